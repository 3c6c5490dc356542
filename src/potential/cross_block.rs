//! A curve's effect on the nodes of another, by the trapezoidal rule.

use std::f64::consts::TAU;

use super::interpolation::resampling;
use super::kernel::PlaneKernel;
use super::own_block::SideWorkspace;
use super::separations::{Separations, TargetNode, runs_within};
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, dense};
use crate::wall::grid::plane::{CurveGrid, FourierCurve, OffsetNode};

/// Equally spaced nodes on a curve, for targets on the others.
pub(crate) struct CrossRule {
    /// From the outline's origin.
    pub(crate) sources: Vec<Complex>,
    /// From a source at the grid's nodes to its weighted values at these (rows).
    pub(crate) resampling: Matrix<f64>,
}

impl CrossRule {
    pub(crate) fn new(curve: &FourierCurve, grid: &CurveGrid, nodes: usize) -> Self {
        let spacing = TAU / nodes as f64;
        let rule: Vec<OffsetNode> =
            (0..nodes).map(|node| OffsetNode { offset: spacing * node as f64, weight: spacing }).collect();
        Self {
            sources: curve.jets(nodes).map(|jet| curve.center + jet.position).collect(),
            resampling: resampling(grid, &rule),
        }
    }
}

/// One curve seen from some targets on another.
pub(super) struct CrossBlock<'a> {
    separations: Separations,
    /// For each node of the rule, the least squared distance.
    clearances: Vec<f64>,
    resampling: &'a Matrix<f64>,
}

impl<'a> CrossBlock<'a> {
    pub(super) fn new(targets: &[TargetNode], rule: &'a CrossRule) -> Self {
        let separations = Separations::between(targets, &rule.sources);
        Self { clearances: separations.clearances().collect(), separations, resampling: &rule.resampling }
    }

    /// As [`OwnBlock::fill`](super::own_block::OwnBlock::fill).
    pub(super) fn fill(
        &self,
        family: &PlaneKernel,
        accuracy: f64,
        workspace: &mut SideWorkspace,
        blocks: &mut [f64],
        first_source: usize,
    ) {
        let SideWorkspace { values, gradients, .. } = workspace;
        let rows = self.separations.components.rows();
        let own = first_source * rows..(first_source + self.resampling.columns()) * rows;
        let length = blocks.len() / family.count();
        blocks.chunks_exact_mut(length).for_each(|block| block[own.clone()].fill(0.0));
        for run in runs_within(&self.clearances, family.reach(accuracy)) {
            family.evaluate(self.separations.squares.span(run.clone()), values);
            for (kernel, block) in blocks.chunks_exact_mut(length).enumerate() {
                self.separations.gradients_from(run.start, values.column(kernel), gradients);
                let weights = self.resampling.view().subrows(run.start, run.len());
                dense::multiply_add(dense::view_mut(&mut block[own.clone()], rows), 1.0, gradients.view(), weights);
            }
        }
    }
}
