//! The flow of sources on plane curves.

mod foot;
mod nodes;
mod own;
mod panel;
mod piece;
mod radial;
mod resampler;
mod stresses;
mod sum;
mod tree;

use std::sync::Arc;

use piece::PointValues;
use sum::PlaneSummation;
use tree::TargetTree;

use super::{Field, Load, Sample, Sources, Stress};
use crate::error::Result;
use crate::numerics::RaceCell;
use crate::numerics::dense::map_each;
use crate::numerics::fourier::Complex;

/// Tables for up to this many points are small enough to keep with every snapshot.
const KEPT_POINTS: usize = 256;
/// About the operations for one node at one target. They only decide when to use threads.
const NODE_OPERATIONS: usize = 300;
/// A wall emits fluid if its mean pressure source is above this multiple of the allowed error.
const EMISSION_THRESHOLD: f64 = 10.0;

pub(super) struct PlaneField {
    sources: Arc<Sources>,
    summation: RaceCell<PlaneSummation>,
}

impl PlaneField {
    pub(super) fn new(sources: Sources) -> Self {
        Self { sources: Arc::new(sources), summation: RaceCell::new() }
    }

    /// Runs `work`, which has so many `targets`, with the tables for sums.
    fn with_summation<R>(&self, targets: usize, work: impl FnOnce(&PlaneSummation) -> R) -> Result<R> {
        let plane = self.sources.grid.plane_with_corners("this field")?;
        let build = || PlaneSummation::new(&self.sources, plane);
        let keeps = self.sources.grid.vortex_unknowns() <= KEPT_POINTS && targets <= KEPT_POINTS;
        Ok(if keeps { work(self.summation.get_or_compute(build)) } else { work(&build()) })
    }

    /// The stream function is single-valued unless a wall holds a net pressure source, which emits fluid.
    fn has_stream_function(&self) -> bool {
        let Sources { grid, pressure_source, allowed_error, .. } = self.sources.as_ref();
        let mut pressure_source = pressure_source.clone();
        grid.geometry.unweigh(&mut pressure_source);
        grid.walls().iter().all(|nodes| {
            let weights = &grid.weights()[nodes.clone()];
            let flux: f64 =
                weights.iter().zip(&pressure_source[nodes.clone()]).map(|(weight, source)| weight * source).sum();
            flux.abs() <= EMISSION_THRESHOLD * allowed_error * weights.iter().sum::<f64>()
        })
    }
}

impl Field for PlaneField {
    fn sample(&self, points: &[[f64; 3]]) -> Result<Vec<Sample>> {
        let values = self.with_summation(points.len(), |summation| {
            let outline = &summation.plane.outline;
            let mut targets: Vec<Complex> = points.iter().map(|point| outline.relative(*point)).collect();
            if summation.plane.has_corners {
                targets = map_each(targets, NODE_OPERATIONS * summation.plane.points() * points.len(), |target| {
                    outline.within_corners(target)
                });
            }
            TargetTree::new(summation, self.sources.grid.accuracy()).evaluate(&targets)
        })?;
        let has_stream_function = self.has_stream_function();
        let sample = |(&position, values): (&[f64; 3], PointValues)| Sample {
            position,
            velocity: [values.velocity.re, values.velocity.im, 0.0],
            pressure: values.pressure + self.sources.pressure_level,
            vorticity: [0.0, 0.0, values.vorticity],
            stream_function: has_stream_function.then_some(values.stream_function),
        };
        Ok(points.iter().zip(values).map(sample).collect())
    }

    fn stresses(&self) -> Result<Vec<Vec<Stress>>> {
        self.stresses_with(|summation, wall| {
            let curve = &summation.plane.outline.curves[wall];
            let grid = &summation.plane.grids[wall];
            let targets: Vec<Complex> = grid.positions.iter().map(|position| curve.center + position).collect();
            TargetTree::new(summation, self.sources.grid.accuracy()).evaluate(&targets)
        })
    }

    fn loads(&self) -> Result<Vec<Load>> {
        let stresses = self.stresses_with(|summation, wall| self.integrated_by_sides(summation, wall))?;
        Ok(stresses.iter().map(|stresses| Load::of(stresses)).collect())
    }
}
