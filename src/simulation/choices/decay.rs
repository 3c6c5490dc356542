//! How much of an error on the wall is still felt at the next output time.

use crate::error::Result;
use crate::numerics::largest;
use crate::simulation::Record;
use crate::simulation::data::{DataSampler, Scene};
use crate::wall::grid::{Dimension, Nodes};

/// However soon an error decays, a step may not miss the data by more than this, or its check could not be trusted.
const COARSEST: f64 = 0.01;
/// Where the walls are at rest, the flow is taken to have decayed to this share of its speed.
const QUIETEST: f64 = 1e-6;
/// The stress on the wall feels the slope of the error in the step that holds an output, so that step is held this much tighter.
const STRESS_MARGIN: f64 = 16.0;
/// The errors of at least so many steps are expected to add up.
const FEWEST_STEPS: usize = 32;
/// Counting on only this share of the rate of decay keeps the sum over the steps bounded.
const RATE_SHARE: f64 = 0.7;
/// Keeps the exponential finite.
const MAX_EXPONENT: f64 = 200.0;
/// Probes where the fluid is almost still beside a moving wall count as this share of that wall's speed.
const STILL_PROBES: f64 = 0.1;

#[derive(Clone, Copy)]
struct OutputSpeed {
    time: f64,
    /// The speed of the walls then, over the largest speed.
    share: f64,
}

#[derive(Clone)]
pub(in crate::simulation) struct ErrorDecay {
    pub(in crate::simulation) tolerance: f64,
    /// The rate at which every flow between walls at rest dies out, at the least.
    rate: f64,
    /// Whether errors fade at all. Those in the path of a free body do not.
    fades: bool,
    /// The mismatch that rounding at the corners leaves on any step.
    noise: f64,
    outputs: Vec<OutputSpeed>,
}

/// A lower bound on the first Stokes eigenvalue inside the first wall. Holes only raise it.
fn least_eigenvalue(nodes: &Nodes, dimension: usize) -> f64 {
    let outflow = |node: usize| {
        let along = |axis: usize| (nodes.positions[node][axis] - nodes.positions[0][axis]) * nodes.normals[node][axis];
        nodes.weights[node] * (0..3).map(along).sum::<f64>()
    };
    let content = nodes.ranges[0].clone().map(outflow).sum::<f64>().abs() / dimension as f64;
    (Dimension::of(dimension).least_eigenvalue)(content)
}

impl ErrorDecay {
    /// `nodes` resolve the walls, and `speed` is the largest in the data.
    pub(in crate::simulation) fn new(scene: &Scene<'_>, nodes: &Nodes, speed: f64) -> Result<Self> {
        let problem = scene.problem;
        let sampler = DataSampler::on_nodes(scene, nodes)?;
        let may_grow = problem.walls[0].motion.deformation.is_some();
        // Between walls that are open or slip, a flow may never die out, and advection may feed an error.
        let eigenvalue = if problem.exterior || problem.has_conditions() || problem.has_advection || may_grow {
            0.0
        } else {
            least_eigenvalue(nodes, problem.dimension())
        };
        let mut velocity = vec![[0.0; 3]; nodes.weights.len()];
        let speed_at = |time: f64| {
            sampler.walls(time, &mut velocity)?;
            Ok(OutputSpeed { time, share: (largest(velocity.as_flattened()) / speed.max(1e-300)).clamp(QUIETEST, 1.0) })
        };
        let times = problem.outputs().into_iter().map(|output| output.time).filter(|time| *time > 0.0);
        let outputs = times.map(speed_at).collect::<Result<_>>()?;
        Ok(Self {
            tolerance: scene.tolerance,
            rate: problem.viscosity * eigenvalue,
            fades: !problem.has_free_bodies(),
            noise: 0.0,
            outputs,
        })
    }

    /// The same, once the `scene` has all its corners.
    pub(in crate::simulation) fn with_corners(self, scene: &Scene<'_>) -> Self {
        let corners = (0..scene.problem.walls.len()).filter_map(|wall| scene.outline.corners(wall));
        Self { noise: corners.map(|corners| corners.noise).fold(0.0, f64::max), ..self }
    }

    pub(in crate::simulation) fn with_tolerance(&self, tolerance: f64) -> Self {
        Self { tolerance, ..self.clone() }
    }

    /// The speed of the flow at the probes and the output times, over the largest `speed` in the data.
    pub(in crate::simulation) fn flow_share(&self, records: &[Record], speed: f64) -> f64 {
        let walls = self.outputs.iter().map(|output| output.share).fold(0.0, f64::max);
        let computed = records.iter().filter(|record| record.time > 0.0);
        let probes = computed.flat_map(|record| &record.probes).filter(|probe| !probe.is_covered());
        let probes = probes.map(|probe| largest(&probe.velocity));
        probes.reduce(f64::max).map_or(1.0, |probes| (probes / speed.max(1e-300)).max(STILL_PROBES * walls))
    }

    fn next_output(&self, length: f64, end: f64) -> OutputSpeed {
        let start = end - length + (1e-6 * length).max(16.0 * f64::EPSILON * end);
        let next = self.outputs.partition_point(|output| output.time <= start);
        self.outputs[next.min(self.outputs.len() - 1)]
    }

    /// The factor by which the error of a step may exceed the tolerance, if it has this `length` h and `end`, and
    /// follows n `steps`. With a the time from its end to the next output, it is the product of those
    /// of these two that exceed 1:
    ///
    /// - a/(2nh), since anywhere an error fades like its duration over its age, and those of all steps add up;
    /// - e^(0.7 λa − 1), times the walls' share of the speed at that output, since in a vessel it decays at the rate λ.
    ///
    /// Both hold at once: a short error gives the slowest mode the size λh, and λa e^(−0.3 λa) is at most 1.23.
    pub(in crate::simulation) fn allowance(&self, length: f64, end: f64, steps: usize) -> f64 {
        let output = self.next_output(length, end);
        let age = output.time - end;
        let diluted = age / length / (2 * steps).max(FEWEST_STEPS) as f64;
        let decayed = output.share * (RATE_SHARE * self.rate * age - 1.0).min(MAX_EXPONENT).exp();
        if self.fades { diluted.max(1.0) * decayed.max(1.0) } else { 1.0 }
    }

    /// Whether even an error as large as the data would have decayed below the tolerance.
    pub(in crate::simulation) fn is_forgotten(&self, length: f64, end: f64) -> bool {
        self.tolerance * self.allowance(length, end, usize::MAX / 2) > 1.0
    }

    /// The error that such a step may make, over the speed of the data.
    pub(in crate::simulation) fn allowed_error(&self, length: f64, end: f64, steps: usize) -> f64 {
        if self.next_output(length, end).time - end < 0.5 * length {
            return (self.tolerance / STRESS_MARGIN).max(self.noise);
        }
        (self.tolerance * self.allowance(length, end, steps)).min(COARSEST.max(self.tolerance)).max(self.noise)
    }
}
