//! The nodes at which each curve's source is summed for targets on the other walls.

use std::f64::consts::TAU;

use faer::MatRef;

use crate::numerics::Matrix;
use crate::numerics::dense::{self, map_each};
use crate::numerics::fourier::{Complex, Transform};
use crate::potential::CrossRule;
use crate::potential::shapes::is_long;
use crate::wall::grid::plane::{CurveGrid, FourierCurve, PlaneGrid};

/// About the operations to resample one point. They only decide when to use threads.
const POINT_OPERATIONS: usize = 20_000;

/// A curve's trapezoidal rule.
pub(super) struct PairRule {
    /// From the outline's origin.
    pub(super) nodes: Vec<Complex>,
    pub(super) weights: NodeWeights,
}

/// How sources become the weighted values at some nodes.
pub(super) enum NodeWeights {
    /// By a matrix with a row for each node.
    Resampled(Matrix<f64>),
    /// [`CrossSources`] gives them at the nodes, which all have this weight.
    Equal(f64),
}

/// The nodes of a long curve's rule between two of its grid's. They lie symmetrically about those, so the rule also takes
/// the principal value on the curve itself.
pub(super) fn refinement(grid: &CurveGrid) -> usize {
    grid.cross_nodes.max(grid.own_nodes + 4).div_ceil(grid.points())
}

impl PairRule {
    pub(super) fn of_all(plane: &PlaneGrid) -> Vec<Self> {
        map_each(plane.curves().collect(), POINT_OPERATIONS * plane.points(), |(curve, grid)| Self::new(curve, grid))
    }

    fn new(curve: &FourierCurve, grid: &CurveGrid) -> Self {
        if !is_long(curve, grid) {
            let CrossRule { sources, resampling } = CrossRule::new(curve, grid, grid.cross_nodes);
            return Self { nodes: sources, weights: NodeWeights::Resampled(resampling) };
        }
        let count = refinement(grid) * grid.points();
        let node = |index: usize| curve.center + curve.jet(TAU * (index as f64 + 0.5) / count as f64).position;
        Self {
            nodes: (0..count).map(node).collect(),
            weights: NodeWeights::Equal(TAU * curve.top_speed / count as f64),
        }
    }
}

/// Some sources (columns) on each wall: at its grid's nodes or, on a long curve, at those of its rule.
pub(super) struct CrossSources<'a> {
    plane: &'a PlaneGrid,
    given: MatRef<'a, f64>,
    fine: Vec<Option<Matrix<f64>>>,
}

impl<'a> CrossSources<'a> {
    pub(super) fn new(plane: &'a PlaneGrid, sources: &'a [f64]) -> Self {
        let size = plane.points();
        let refine = |(curve, grid)| is_long(curve, grid).then(|| refined(curve, grid, sources, size));
        Self { plane, given: dense::view(sources, size), fine: plane.curves().map(refine).collect() }
    }

    pub(super) fn columns(&self) -> usize {
        self.given.ncols()
    }

    pub(super) fn on(&self, wall: usize) -> MatRef<'_, f64> {
        let nodes = &self.plane.grids[wall].range;
        self.fine[wall].as_ref().map_or_else(|| self.given.subrows(nodes.start, nodes.len()), Matrix::view)
    }
}

/// Source × speed/top speed at the nodes of a long curve's rule, for each source of this `size`.
fn refined(curve: &FourierCurve, grid: &CurveGrid, sources: &[f64], size: usize) -> Matrix<f64> {
    let count = refinement(grid) * grid.points();
    let transform = Transform::new(2 * count);
    let mut fine = Matrix::zeros(count, sources.len() / size);
    let operations = POINT_OPERATIONS * fine.as_slice().len() / 32;
    dense::for_chunks(fine.as_mut_slice(), count, operations, |column, fine| {
        let source = sources[column * size..][grid.range.clone()].iter();
        let values = transform.refine(&grid.spectrum(source.map(|value| Complex::from(value / curve.top_speed))));
        fine.iter_mut().zip(values.chunks_exact(2)).for_each(|(fine, pair)| *fine = pair[1].re);
    });
    fine
}
