//! How much of an error on the wall is still felt at the next output time.

use super::Record;
use super::data::{Sampler, Scene};
use super::observe::outputs;
use crate::error::Result;
use crate::grid::Nodes;
use crate::numerics::largest;

/// However soon an error fades, a step may not miss the data by more than this, or its check could not be trusted.
const COARSEST: f64 = 0.01;
/// Where the walls are at rest, the flow is taken to have decayed to this share of its speed.
const QUIETEST: f64 = 1e-6;
/// The stress on the wall feels the slope of the error in the step that holds an output, so that step is held this much tighter.
const STRESS_MARGIN: f64 = 16.0;

#[derive(Clone)]
pub(super) struct Fading {
    tolerance: f64,
    /// The rate at which every flow between walls at rest dies out, at the least.
    rate: f64,
    /// The output times, each with the speed of the walls then, over the largest speed.
    outputs: Vec<(f64, f64)>,
}

/// A lower bound on the first Stokes eigenvalue inside the first wall. Holes only raise it.
///
/// In the plane it is Ashbaugh and Laugesen's bound for the buckling of a plate; in space, Faber and Krahn's.
fn least_eigenvalue(nodes: &Nodes, dimension: usize) -> f64 {
    use std::f64::consts::PI;
    let outflow = |node: usize| {
        let along = |axis: usize| (nodes.positions[node][axis] - nodes.positions[0][axis]) * nodes.normals[node][axis];
        nodes.weights[node] * (0..3).map(along).sum::<f64>()
    };
    let content = nodes.ranges[0].clone().map(outflow).sum::<f64>().abs() / dimension as f64;
    if dimension == 2 { 14.3 * PI / content } else { PI * PI / (0.75 * content / PI).powf(2.0 / 3.0) }
}

impl Fading {
    /// `nodes` resolve the walls, and `speed` is the largest in the data.
    pub(super) fn new(scene: &Scene<'_>, nodes: &Nodes, speed: f64) -> Result<Self> {
        let (problem, sampler) = (scene.problem, Sampler::on_nodes(scene, nodes)?);
        let eigenvalue = if problem.exterior { 0.0 } else { least_eigenvalue(nodes, problem.dimension()) };
        let mut velocity = vec![[0.0; 3]; nodes.weights.len()];
        let output = |time: f64| {
            sampler.walls(time, &mut velocity)?;
            Ok((time, (largest(velocity.as_flattened()) / speed.max(1e-300)).clamp(QUIETEST, 1.0)))
        };
        let outputs = outputs(problem).iter().map(|output| output.time).map(output).collect::<Result<_>>()?;
        Ok(Self { tolerance: scene.tolerance, rate: problem.viscosity * eigenvalue, outputs })
    }

    pub(super) fn with_tolerance(&self, tolerance: f64) -> Self {
        Self { tolerance, ..self.clone() }
    }

    /// The speed of the flow at the outputs, over the largest `speed` in the data: that at the probes, unless they lie where
    /// the fluid is almost still beside a moving wall.
    pub(super) fn share(&self, records: &[Record], speed: f64) -> f64 {
        let walls = self.outputs.iter().map(|output| output.1).fold(0.0, f64::max);
        let probes = records.iter().flat_map(|record| &record.probes).map(|probe| largest(&probe.velocity));
        probes.reduce(f64::max).map_or(1.0, |probes| (probes / speed.max(1e-300)).max(0.1 * walls))
    }

    fn next_output(&self, length: f64, end: f64) -> (f64, f64) {
        let next = self.outputs.partition_point(|output| output.0 <= end - length * (1.0 - 1e-6));
        self.outputs[next.min(self.outputs.len() - 1)]
    }

    /// The factor by which a step's error may exceed the tolerance. The step has this `length` and `end`, and so many
    /// `steps` came before it.
    pub(super) fn relief(&self, length: f64, end: f64, steps: usize) -> f64 {
        let (time, share) = self.next_output(length, end);
        // Anywhere, an error fades like its duration over its age, and those of all steps add up.
        let diluted = (time - end) / length / (2 * steps).max(32) as f64;
        // In a vessel it also decays. Counting on less than the whole rate keeps the sum over the steps bounded.
        let decayed = share * (0.7 * self.rate * (time - end) - 1.0).min(200.0).exp();
        diluted.max(decayed).max(1.0)
    }

    /// Whether even an error as large as the data would have faded below the tolerance.
    pub(super) fn is_forgotten(&self, length: f64, end: f64) -> bool {
        self.tolerance * self.relief(length, end, usize::MAX / 2) > 1.0
    }

    /// The error that such a step may make, over the speed of the data.
    pub(super) fn allowed(&self, length: f64, end: f64, steps: usize) -> f64 {
        if self.next_output(length, end).0 - end < 0.5 * length {
            return self.tolerance / STRESS_MARGIN;
        }
        (self.tolerance * self.relief(length, end, steps)).min(COARSEST.max(self.tolerance))
    }
}
