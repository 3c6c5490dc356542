//! Rules along one angle whose nodes crowd toward a target.
//!
//! The *count* N(x) is the integral of the wanted density of nodes. An even rule in N has that density in the angle x.

use std::f64::consts::{PI, TAU};

use super::ProductRule;
use super::rule::{AngleNode, colatitudes};
use crate::boundary::Topology;

/// Newton's method squares an error that is measured in nodes, so one more step from this one leaves only rounding.
const LAST_MISS: f64 = 1e-7;
/// Bisection alone would reach rounding in fewer steps.
const MAX_NEWTON_STEPS: usize = 100;

/// The nodes in a unit of angle at an offset x from `center`: `even` + `crowding`/√(`width`² + 4 sin²(x/2)).
#[derive(Clone, Copy, Debug)]
pub(super) struct NodeDensity {
    pub(super) center: f64,
    pub(super) width: f64,
    pub(super) crowding: f64,
    pub(super) even: f64,
}

/// The count up to an angle, and its derivative there.
#[derive(Clone, Copy)]
struct NodeCount {
    angle: f64,
    count: f64,
    density: f64,
}

/// The rule with these densities along the two angles.
pub(super) fn graded(topology: Topology, [first, second]: [NodeDensity; 2]) -> ProductRule {
    ProductRule::of([if topology == Topology::Sphere { first.polar() } else { first.periodic() }, second.periodic()])
}

impl NodeDensity {
    /// The crowded part at an `offset`.
    pub(super) fn peak(&self, offset: f64) -> f64 {
        self.crowding / (self.width.powi(2) + 4.0 * (0.5 * offset).sin().powi(2)).sqrt()
    }

    /// The integral of the crowded part up to an `offset`.
    ///
    /// It is 2 × crowding × ∫ dφ/√(a² cos²φ + b² sin²φ) up to half the offset, with a the width and b² = a² + 4.
    /// Landen's transformation takes a and b to their arithmetic and geometric means, until they agree.
    fn peak_count(&self, offset: f64) -> f64 {
        let mut first = self.width;
        let mut second = self.width.hypot(2.0);
        let mut angle = 0.5 * offset;
        let mut scale = 2.0;
        while (first - second).abs() > 1e-15 * first {
            let (sine, cosine) = angle.sin_cos();
            angle = 2.0 * angle
                + ((second - first) * sine * cosine / (first * cosine * cosine + second * sine * sine)).atan();
            let geometric_mean = (first * second).sqrt();
            first = 0.5 * (first + second);
            second = geometric_mean;
            scale *= 0.5;
        }
        self.crowding * scale * angle / first
    }

    /// The midpoint rule in the count, once round from opposite the centre. A weight is ΔN / (2π × density).
    fn periodic(&self) -> Vec<AngleNode> {
        let total = self.even * PI + self.peak_count(PI);
        let half = total.ceil();
        let counts = (0..half as usize).map(|index| (index as f64 + 0.5) * total / half);
        let side = invert(counts, |angle| NodeCount {
            angle,
            count: self.even * angle + self.peak_count(angle),
            density: self.even + self.peak(angle),
        });
        let node = |sign: f64, offset: &NodeCount| AngleNode {
            angle: self.center + sign * offset.angle,
            weight: total / (half * offset.density * TAU),
        };
        let before = side.iter().rev().map(|offset| node(-1.0, offset));
        before.chain(side.iter().map(|offset| node(1.0, offset))).collect()
    }

    /// With a mirror image of the peak beyond each pole, the count is an odd function of the colatitude a there. So
    /// θ = πN/N(π) can serve as a colatitude itself, in whose cosine Gauss's rule converges geometrically.
    /// A weight is Gauss's times (sin a / sin θ) da/dθ.
    fn polar(&self) -> Vec<AngleNode> {
        let total = self.even * PI + self.peak_count(TAU);
        let rule = colatitudes(total.ceil() as usize + 1);
        let nodes = invert(rule.iter().map(|node| node.angle * total / PI), |angle| {
            let from_peak = angle - self.center;
            let from_image = angle + self.center;
            NodeCount {
                angle,
                count: self.even * angle + self.peak_count(from_peak) + self.peak_count(from_image),
                density: self.even + self.peak(from_peak) + self.peak(from_image),
            }
        });
        let weigh = |(NodeCount { angle, density, .. }, gauss): (NodeCount, AngleNode)| AngleNode {
            angle,
            weight: gauss.weight * angle.sin() / gauss.angle.sin() * total / (PI * density),
        };
        nodes.into_iter().zip(rule).map(weigh).collect()
    }
}

/// Where in (0, π) the count takes each of the rising `counts`, by Newton's method within a bracket.
fn invert(counts: impl Iterator<Item = f64>, count_at: impl Fn(f64) -> NodeCount) -> Vec<NodeCount> {
    let mut guess = count_at(0.0);
    let solve = |wanted: f64| {
        let mut low = guess.angle;
        let mut high = PI;
        for _ in 0..MAX_NEWTON_STEPS {
            let miss = wanted - guess.count;
            if miss > 0.0 {
                low = guess.angle;
            } else {
                high = guess.angle;
            }
            let newton = guess.angle + miss / guess.density;
            let is_last = miss.abs() < LAST_MISS;
            guess = count_at(if is_last || (low..=high).contains(&newton) { newton } else { 0.5 * (low + high) });
            if is_last {
                break;
            }
        }
        guess
    };
    counts.map(solve).collect()
}
