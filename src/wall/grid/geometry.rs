//! What each dimension provides: the continuous walls, and their discretisation.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::DiscreteWalls;
use crate::error::Result;
use crate::numerics::fourier::Complex;
use crate::wall::lag::{HeatKernels, Scales};

/// Quadrature nodes on the walls. In the plane, third components are zero.
#[derive(Clone, Debug, Default)]
pub(crate) struct Nodes {
    pub(crate) positions: Vec<[f64; 3]>,
    /// Unit vectors out of the fluid.
    pub(crate) normals: Vec<[f64; 3]>,
    /// Lengths or areas.
    pub(crate) weights: Vec<f64>,
    /// The nodes of each wall.
    pub(crate) ranges: Vec<Range<usize>>,
    /// By the index of its range, what the data of a wall with corners is summed from.
    pub(crate) parts: BTreeMap<usize, Vec<NodePart>>,
}

impl Nodes {
    /// Mere `positions` on one smooth wall, which serve to sample its data.
    pub(super) fn at(positions: Vec<[f64; 3]>) -> Self {
        Self { ranges: std::iter::once(0..positions.len()).collect(), positions, ..Self::default() }
    }
}

/// One side's part in the data at a node: its velocity u + iv at a point of the true wall, times a factor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NodePart {
    /// Counted from the wall's first.
    pub(crate) node: usize,
    pub(crate) side: usize,
    pub(crate) position: [f64; 3],
    /// That of the true wall.
    pub(crate) normal: Complex,
    pub(crate) factor: Complex,
}

/// The corners of one wall, which include the points where its data is not smooth.
pub(crate) struct CornerSummary {
    pub(crate) count: usize,
    /// The distance from them beyond which the tolerance holds.
    pub(crate) radius: f64,
    /// The least distance at which the curve passes one.
    pub(crate) least_cut: f64,
    /// The error there from rounding them off, over the speed of the data.
    pub(crate) error: f64,
    /// The mismatch that rounding at them leaves in the check of a step, over the same.
    pub(crate) noise: f64,
}

/// From a wall's index and nodes on it alone, the velocity that the potentials must take there at several times of the run.
pub(crate) type DataSamples<'a> = dyn Fn(usize, &Nodes) -> Result<Vec<Vec<[f64; 3]>>> + 'a;

/// A map that works in place on the vortex sources of all stages.
pub(crate) type StageMap = Box<dyn Fn(&mut [f64]) + Send + Sync>;

/// The rank-one term, column × rowᵀ, that removes the null vector from the normal equation of an interior problem.
pub(crate) struct Gauge<T> {
    pub(crate) column: Vec<T>,
    pub(crate) row: Vec<T>,
}

/// The lengths of the pressure source and of the vortex source.
#[derive(Clone, Copy)]
pub(crate) struct Unknowns {
    pub(crate) pressure: usize,
    pub(crate) vortex: usize,
}

/// The walls of a problem, checked to bound a region.
pub(crate) trait Outline: Send + Sync {
    /// How far `point` is from the fluid; `None` if it is in the fluid, on a wall or a rounding error beyond.
    fn distance_outside(&self, point: [f64; 3]) -> Option<f64>;

    /// The smallest radius of curvature or half-width of a gap.
    fn feature(&self) -> f64;

    /// The lowest and highest corner of a box round the walls.
    fn bounds(&self) -> [[f64; 3]; 2];

    /// Nodes for sampling data, with about the given number of `points` on each wall.
    fn nodes(&self, points: &[usize]) -> Nodes;

    /// A first guess at the points that `wall` needs for a relative `tolerance`, where the data has the size `speed`.
    fn suggest_points(&self, wall: usize, tolerance: f64, speed: f64, data: &DataSamples<'_>) -> Result<usize>;

    /// The points that `wall` needs if the bodies near it disturb the flow as much as bodies can.
    fn ample_points(&self, _wall: usize, _tolerance: f64) -> usize {
        0
    }

    /// Whether `wall` is a circle, for which [`ample_points`](Self::ample_points) has the true rate of convergence.
    fn is_circle(&self, _wall: usize) -> bool {
        false
    }

    /// The fewest points with which the march on `wall` is stable.
    fn least_points(&self, _wall: usize) -> usize {
        0
    }

    /// About the points that the shape of a smooth `wall` would need if the solver chose its parameter.
    fn crowded_points(&self, _wall: usize, _tolerance: f64) -> Option<usize> {
        None
    }

    fn corners(&self, _wall: usize) -> Option<CornerSummary> {
        None
    }

    /// The points to try next on a wall whose `points` left an error that is `excess` times the `tolerance`.
    fn raise_points(&self, points: usize, tolerance: f64, excess: f64) -> usize;

    /// The discrete walls, whose integrals will be right to `accuracy`. Few steps will be shorter than `finest_lag`.
    fn discretise(self: Arc<Self>, points: &[usize], accuracy: f64, finest_lag: f64) -> DiscreteWalls;
}

/// The discrete walls: how sources and traces are laid out in vectors.
///
/// A vector of traces is the normal part and then the tangential part. They are laid out like the pressure source and
/// the vortex source, scaled so that each jump across the wall is half the identity.
pub(crate) trait Geometry: Send + Sync {
    fn nodes(&self) -> &Nodes;

    /// The segments or faces that join the nodes of a `wall`, each as its corners, counted from that wall's first node.
    fn cells(&self, wall: usize) -> Vec<Vec<usize>>;

    fn unknowns(&self) -> Unknowns;

    fn scales(&self) -> Scales;

    /// Whether the built-in potential treats the walls apart, so that no matrix of the whole system is at hand.
    fn is_scattered(&self) -> bool {
        false
    }

    /// The traces of a `velocity` given at the nodes.
    fn project(&self, velocity: &[[f64; 3]], traces: &mut [f64]);

    fn gauge(&self) -> Gauge<f64>;

    /// Multiplies each mode of a vortex source by `factor` of the filter's symbol there. `factor` is 0 at 0.
    fn filter_by(&self, factor: fn(f64) -> f64, source: &mut [f64]);

    /// Applies the filter F, which acts on the highest modes alone and reaches ½, to a vortex source.
    fn filter(&self, source: &mut [f64]) {
        self.filter_by(|symbol| symbol, source);
    }

    /// Keeps the part of a vortex source whose steady flow is a gradient, so that a pressure source can cancel it.
    fn keep_gradient_part(&self, source: &mut [f64]);

    /// An approximate inverse of the stage system with these `kernels` after the pressure source is eliminated.
    fn stage_inverse(&self, kernels: &HeatKernels, filtered: bool) -> StageMap;

    /// Whether [`precondition_deficit`](Self::precondition_deficit) does anything.
    fn preconditions_deficit(&self) -> bool {
        false
    }

    /// Applies an approximate inverse of the stage system in its deficit form to the `traces` at all stages.
    /// `stage_inverse` is the map from [`stage_inverse`](Self::stage_inverse).
    fn precondition_deficit(&self, _stage_inverse: &StageMap, _traces: &mut [f64]) {}

    /// Undoes the weights that a source has on curves with corners.
    fn unweigh(&self, _source: &mut [f64]) {}

    /// The size of some vortex `sources`, to which their errors of rounding and quadrature are proportional.
    fn source_size(&self, sources: &[f64]) -> f64 {
        crate::numerics::largest(sources)
    }

    /// The largest speed in a vector of tangential traces.
    fn speed(&self, tangential: &[f64]) -> f64;

    /// For each wall, an estimate of the error in velocity that comes from having too few points for these sources.
    fn unresolved(&self, pressure_source: &[f64], vortex_source: &[f64], filtered: bool) -> Vec<f64>;
}
