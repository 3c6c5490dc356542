//! Numbers that tell one problem from another, although its shapes and data are closures.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use crate::problem::{ConditionKind, Problem, Shape, VectorField, Wall};

const POINTS: usize = 16;
const VOLUME_POINTS: usize = 512;
const TIMES: usize = 128;
/// Steps depend on when the flow is wanted, so these times are a part of the problem.
pub(super) const OUTPUT_TIMES: &str = "the choice of output times";

const END_TIME: &str = "the end time";
/// It comes last, and only with advection, so that the signatures of Stokes flows stay those of earlier releases.
const EQUATIONS: &str = "the choice of equations";

/// For each part of a problem, by name, a scrambled sum of samples and the sum of their sizes.
///
/// Sums are compared to rounding and not by their bits, so that a checkpoint can move between machines.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Signature(Vec<SignaturePart>);

/// Files hold it as a list.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "(String, f64, f64)", into = "(String, f64, f64)")]
struct SignaturePart {
    name: String,
    sum: f64,
    size: f64,
}

impl From<(String, f64, f64)> for SignaturePart {
    fn from((name, sum, size): (String, f64, f64)) -> Self {
        Self { name, sum, size }
    }
}

impl From<SignaturePart> for (String, f64, f64) {
    fn from(part: SignaturePart) -> Self {
        (part.name, part.sum, part.size)
    }
}

impl SignaturePart {
    fn agrees_with(&self, other: &Self) -> bool {
        (other.sum - self.sum).abs() + (other.size - self.size).abs() <= 1e-12 * self.size
    }
}

/// Number `index` of a sequence that fills (0, 1) evenly and never repeats.
fn spread(index: usize, ratio: f64) -> f64 {
    ((index + 1) as f64 * ratio).fract()
}

impl Signature {
    pub(crate) fn of(problem: &Problem) -> Self {
        let mut signature = Self(Vec::new());
        signature.add("the region", &[f64::from(u8::from(problem.exterior))]);
        signature.add("the viscosity", &[problem.viscosity]);
        signature.add(END_TIME, &[problem.end_time]);
        signature.add("the number of boundaries", &[problem.walls.len() as f64]);
        let mut times: Vec<f64> = [&problem.record_times[..], &problem.snapshot_times].concat();
        times.retain(|time| *time <= problem.end_time * (1.0 - 1e-12));
        times.sort_by(f64::total_cmp);
        times.dedup();
        signature.add(OUTPUT_TIMES, &times);
        let mut everywhere = Vec::new();
        for (index, wall) in problem.walls.iter().enumerate() {
            let place = |point: usize| match (&wall.shape, spread(point, 0.618_033_988_749_895)) {
                (Shape::Curve(map), share) => [map(TAU * share)[0], map(TAU * share)[1], 0.0],
                (Shape::Surface(_, map), share) => map([PI * share, TAU * spread(point, 0.754_877_666_246_693)]),
            };
            let mut points: Vec<[f64; 3]> = (0..POINTS).map(place).collect();
            signature.add(&format!("the shape of boundary {}", index + 1), points.as_flattened());
            signature.add(&format!("the place of boundary {}", index + 1), &wall.anchor);
            signature.add(&format!("the points of boundary {}", index + 1), &[wall.points.unwrap_or(0) as f64]);
            points.iter_mut().for_each(|point| crate::numerics::add_scaled(point, 1.0, &wall.anchor));
            signature.add_field(&format!("the velocity of boundary {}", index + 1), &wall.velocity, &points, problem);
            if let (Shape::Curve(map), false) = (&wall.shape, wall.corners.is_empty()) {
                let vertices: Vec<f64> = wall.corners.iter().flat_map(|&corner| map(corner)).collect();
                signature.add(&format!("the corners of boundary {}", index + 1), &vertices);
                for (side, &start) in wall.corners.iter().enumerate() {
                    let width = wall.corners.get(side + 1).unwrap_or(&(wall.corners[0] + TAU)) - start;
                    let place = |point: usize| map((start + width * spread(point, 0.618_033_988_749_895)) % TAU);
                    let points = (0..POINTS).map(place).map(|[x, y]| [wall.anchor[0] + x, wall.anchor[1] + y, 0.0]);
                    let name = format!("the velocity of side {} of boundary {}", side + 1, index + 1);
                    signature.add_field(
                        &name,
                        &wall.velocity_of_side(side).cloned(),
                        &points.collect::<Vec<_>>(),
                        problem,
                    );
                }
            }
            signature.add_conditions(wall, index, problem);
            signature.add_motion(wall, index, problem);
            everywhere.extend(points.into_iter().take(POINTS.div_ceil(problem.walls.len()).max(2)));
        }
        // Points between those on the walls sample the volume, and in unbounded fluid points far beyond them too.
        let between = |index: usize| {
            let from = everywhere[index % everywhere.len()];
            let to = everywhere[(3 * index + 1) % everywhere.len()];
            let reach = if problem.exterior { (index as f64 / 12.0).exp2() } else { 1.0 };
            std::array::from_fn(|axis| {
                from[axis] + reach * spread(index, 0.569_840_290_998_053) * (to[axis] - from[axis])
            })
        };
        signature.add_field("the stream", &problem.stream, &[[0.0; 3]], problem);
        // Outside bodies, data may lie at any distance.
        let size = everywhere.iter().map(|point| (point[0] - everywhere[0][0]).hypot(point[1] - everywhere[0][1]));
        let size = size.fold(0.0, f64::max);
        let [x, y, z] = everywhere[0];
        let around = |index: usize| {
            let radius = 0.3 * size * 1e3f64.powf(index as f64 / VOLUME_POINTS as f64);
            let (sine, cosine) = (TAU * spread(index, 0.618_033_988_749_895)).sin_cos();
            let rise = if problem.dimension() == 3 { 2.0 * spread(index, std::f64::consts::SQRT_2) - 1.0 } else { 0.0 };
            let width = radius * (1.0 - rise * rise).sqrt();
            [x + width * cosine, y + width * sine, z + radius * rise]
        };
        let around = (0..VOLUME_POINTS).filter(|_| problem.exterior).map(around);
        let volume: Vec<[f64; 3]> = (0..VOLUME_POINTS).map(between).chain(around).collect();
        for (name, field) in [("the initial velocity", &problem.initial), ("the force", &problem.force)] {
            signature.add_field(name, field, if field.is_some() { &volume } else { &volume[..1] }, problem);
        }
        if problem.has_advection {
            signature.add(EQUATIONS, &[1.0]);
        }
        signature
    }

    /// Adds nothing for a wall that the fluid sticks to, whose signature thus stays that of earlier releases.
    fn add_conditions(&mut self, wall: &Wall, index: usize, problem: &Problem) {
        let Shape::Curve(map) = &wall.shape else { return };
        if wall.kinds().all(|kind| kind == ConditionKind::Stick) {
            return;
        }
        let kinds: Vec<f64> = wall.kinds().flat_map(ConditionKind::as_numbers).collect();
        self.add(&format!("the condition on boundary {}", index + 1), &kinds);
        let starts = if wall.corners.is_empty() { &[0.0] } else { &wall.corners[..] };
        for (side, &start) in starts.iter().enumerate() {
            let width = starts.get(side + 1).unwrap_or(&(starts[0] + TAU)) - start;
            let place = |point: usize| map((start + width * spread(point, 0.618_033_988_749_895)) % TAU);
            let points = (0..POINTS).map(place).map(|[x, y]| [wall.anchor[0] + x, wall.anchor[1] + y, 0.0]);
            let name = format!("the traction of side {} of boundary {}", side + 1, index + 1);
            self.add_field(&name, &wall.traction_of_side(side).cloned(), &points.collect::<Vec<_>>(), problem);
        }
    }

    /// Adds nothing for a wall that stays in place.
    fn add_motion(&mut self, wall: &Wall, index: usize, problem: &Problem) {
        let name = format!("the motion of boundary {}", index + 1);
        if wall.is_driven() {
            let parameters: Vec<_> =
                (0..POINTS).map(|point| [TAU * spread(point, 0.618_033_988_749_895), 0.0, 0.0]).collect();
            self.add(&name, &[f64::from(u8::from(wall.velocity.is_some()))]);
            self.add_field(&name, &wall.motion.pose, &[[0.0; 3]], problem);
            self.add_field(&name, &wall.motion.deformation, &parameters, problem);
        }
        if let Some(body) = &wall.free {
            self.add(&name, &[body.density, body.stiffness, f64::from(u8::from(body.is_small))]);
            self.add_field(&name, &body.force, &[[0.0; 3]], problem);
            self.add_field(&name, &body.torque, &[[0.0; 3]], problem);
        }
    }

    fn add(&mut self, name: &str, samples: &[f64]) {
        let usable = || samples.iter().enumerate().filter(|(_, sample)| sample.abs() < 1e150);
        let sum = usable().map(|(index, sample)| sample * (0.5 + spread(index, std::f64::consts::SQRT_2))).sum();
        self.0.push(SignaturePart { name: name.to_owned(), sum, size: usable().map(|(_, sample)| sample.abs()).sum() });
    }

    fn add_field(&mut self, name: &str, field: &Option<VectorField>, points: &[[f64; 3]], problem: &Problem) {
        let mut samples = vec![[0.0; 3]; TIMES * points.len()];
        if let Some(field) = field.as_ref().map(|field| field.bind(points)) {
            for (index, values) in samples.chunks_exact_mut(points.len()).enumerate() {
                field(problem.end_time * spread(index, 0.618_033_988_749_895), values);
            }
        }
        self.add(name, samples.as_flattened());
    }

    /// The end time of the problem.
    pub(super) fn end_time(&self) -> f64 {
        self.0.iter().find(|part| part.name == END_TIME).map_or(f64::NAN, |part| part.size)
    }

    /// The names of the parts in which `other` differs.
    pub(super) fn differences<'a>(&'a self, other: &Self) -> impl Iterator<Item = &'a str> {
        let agrees = |index: usize| other.0.get(index).is_some_and(|part| self.0[index].agrees_with(part));
        let own = (0..self.0.len()).filter(move |&index| !agrees(index)).map(|index| self.0[index].name.as_str());
        own.chain((other.0.len() > self.0.len()).then_some(EQUATIONS))
    }

    /// The name of the first part in which `other` differs.
    pub(crate) fn difference(&self, other: &Self) -> Option<&str> {
        self.differences(other).next()
    }
}
