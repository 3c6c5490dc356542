//! A few numbers that tell whether a reference file is of the problem in hand.

use serde::{Deserialize, Serialize};

use crate::problem::Problem;
use crate::simulation::Signature;

/// Checksums agree to this share of their size, which allows for rounding on another machine.
const ROUNDING: f64 = 1e-12;
/// The multiples of this ratio have distinct fractional parts, which give each wall a weight of its own.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

/// The checksum of one part of a problem, such as its viscosity.
#[derive(Clone, Serialize, Deserialize)]
struct PartChecksum {
    part: String,
    /// A weighted sum of samples.
    sum: f64,
    /// The sum of their magnitudes.
    size: f64,
}

/// A [`Signature`] without what leaves the flow as it is, and with all walls pooled, so that it is short for any
/// number of them. Parts that are zero or absent are left out.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct ProblemRecord {
    parts: Vec<PartChecksum>,
}

impl ProblemRecord {
    pub(crate) fn of(problem: &Problem) -> Self {
        let mut bare = problem.clone();
        bare.record_times.clear();
        bare.snapshot_times.clear();
        bare.walls.iter_mut().for_each(|wall| wall.points = None);
        let listed: Vec<(String, f64, f64)> = serde_json::to_value(Signature::of(&bare))
            .and_then(serde_json::from_value)
            .expect("a signature is a list of names, each with two finite numbers");

        let mut parts: Vec<PartChecksum> = Vec::new();
        for (name, sum, size) in listed.into_iter().filter(|(_, _, size)| *size > 0.0) {
            let of_wall = name.rsplit_once(" boundary ").and_then(|(head, wall)| Some((head, wall.parse().ok()?)));
            let (part, weight) = match of_wall {
                Some((head, wall)) => (format!("{head} a boundary"), wall_weight(wall)),
                None => (name, 1.0),
            };
            match parts.iter_mut().find(|known| known.part == part) {
                Some(known) => {
                    known.sum += weight * sum;
                    known.size += size;
                }
                None => parts.push(PartChecksum { part, sum: weight * sum, size }),
            }
        }
        Self { parts }
    }

    /// The name of the first part in which `other` differs.
    pub(super) fn difference<'a>(&'a self, other: &'a Self) -> Option<&'a str> {
        self.first_not_in(other).or_else(|| other.first_not_in(self))
    }

    fn first_not_in(&self, other: &Self) -> Option<&str> {
        let agree = |own: &PartChecksum, other: &PartChecksum| {
            own.part == other.part && (own.sum - other.sum).abs() + (own.size - other.size).abs() <= ROUNDING * own.size
        };
        let unmatched = self.parts.iter().find(|own| !other.parts.iter().any(|other| agree(own, other)));
        unmatched.map(|own| own.part.as_str())
    }
}

/// Unequal weights tell a problem from one in which two walls have swapped their data.
fn wall_weight(wall: u32) -> f64 {
    0.5 + (f64::from(wall) * GOLDEN_RATIO).fract()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::boundary::Circle;
    use crate::problem::Wall;

    /// A row of 324 cylinders, of which one slides.
    fn row(sliding: u32) -> ProblemRecord {
        let wall = |index: u32| {
            let wall = Wall::curve(Circle::new([f64::from(index), 0.0], 0.25).unwrap());
            if index == sliding { wall.velocity(|_, time| [time, 0.0]) } else { wall }
        };
        ProblemRecord::of(&(0..324).map(wall).fold(Problem::exterior(), Problem::wall))
    }

    #[test]
    fn many_walls_have_a_short_record_that_tells_them_apart() {
        let text = serde_json::to_string(&row(200)).unwrap();
        assert!(text.len() < 1000, "{text}");
        let stored: ProblemRecord = serde_json::from_str(&text).unwrap();
        assert_eq!(stored.difference(&row(200)), None);
        assert_eq!(stored.difference(&row(201)), Some("the velocity of a boundary"));
    }
}
