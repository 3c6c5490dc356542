//! A curve's effect on itself: a table of the kernel times a fixed interpolation matrix.

use std::ops::Range;

use super::interpolation::Interpolation;
use super::kernel::PlaneKernel;
use super::separations::{PhaseChanges, Separations, runs_within, sum_and_difference};
use crate::numerics::{Matrix, dense};
use crate::wall::grid::plane::{CurveGrid, FourierCurve, OffsetNode};

/// Work space for the sources on one side of the targets.
#[derive(Default)]
pub(super) struct SideWorkspace {
    /// The kernels at the rule's nodes.
    pub(super) values: Matrix<f64>,
    /// One kernel's gradients there.
    pub(super) gradients: Matrix<f64>,
    /// Column j has the effect of the grid's node that is j nodes from each target, kernel after kernel.
    by_distance: Matrix<f64>,
}

/// Work space that is reused from kernel to kernel.
#[derive(Default)]
pub(super) struct BlockWorkspace {
    pub(super) ahead: SideWorkspace,
    behind: SideWorkspace,
}

/// A quadrature rule for a curve's effect on itself, which all its targets share.
pub(super) struct OwnRule {
    changes: PhaseChanges,
    interpolation: Interpolation,
}

impl OwnRule {
    pub(super) fn new(curve: &FourierCurve, grid: &CurveGrid, rule: &[OffsetNode]) -> Self {
        let offsets: Vec<f64> = rule.iter().map(|node| node.offset).collect();
        Self { changes: PhaseChanges::new(curve, &offsets), interpolation: Interpolation::new(grid.points(), rule) }
    }
}

/// A curve's effect on some of its own nodes, the targets.
pub(super) struct OwnBlock<'a> {
    grid: &'a CurveGrid,
    targets: Range<usize>,
    /// To the rule's nodes ahead of each target.
    ahead: Separations,
    behind: Separations,
    /// For each offset, the least squared distance on either side.
    clearances: Vec<f64>,
    interpolation: &'a Interpolation,
}

impl<'a> OwnBlock<'a> {
    pub(super) fn new(curve: &FourierCurve, grid: &'a CurveGrid, targets: Range<usize>, rule: &'a OwnRule) -> Self {
        let [ahead, behind] = Separations::both_ways(curve, grid, targets.clone(), &rule.changes);
        let clearances = ahead.clearances().zip(behind.clearances()).map(|(one, other)| one.min(other)).collect();
        Self { grid, targets, ahead, behind, clearances, interpolation: &rule.interpolation }
    }

    /// Writes the derivatives along the tangents and then the normals that a unit source at each node causes.
    ///
    /// `blocks` has a matrix for each kernel of the `family`, in which this curve's columns start at `first_source`.
    pub(super) fn fill(
        &self,
        family: &PlaneKernel,
        accuracy: f64,
        workspace: &mut BlockWorkspace,
        blocks: &mut [f64],
        first_source: usize,
    ) {
        let BlockWorkspace { ahead, behind } = workspace;
        let Interpolation { even, odd } = self.interpolation;
        let rows = 2 * self.targets.len();
        let distances = even.columns();
        ahead.by_distance.reset(rows, family.count() * distances);
        behind.by_distance.reset(rows, family.count() * distances);
        for run in runs_within(&self.clearances, family.reach(accuracy)) {
            family.evaluate(self.ahead.squares.span(run.clone()), &mut ahead.values);
            family.evaluate(self.behind.squares.span(run.clone()), &mut behind.values);
            for kernel in 0..family.count() {
                self.ahead.gradients_from(run.start, ahead.values.column(kernel), &mut ahead.gradients);
                self.behind.gradients_from(run.start, behind.values.column(kernel), &mut behind.gradients);
                // Sums and differences of the two sides meet the even and the odd part alone, which halves the work.
                sum_and_difference(&mut ahead.gradients, &mut behind.gradients);
                for (side, part) in [(&mut *ahead, even), (&mut *behind, odd)] {
                    let sums = side.by_distance.view_mut().subcols_mut(kernel * distances, distances);
                    dense::multiply_add(sums, 1.0, side.gradients.view(), part.view().subrows(run.start, run.len()));
                }
            }
        }
        sum_and_difference(&mut ahead.by_distance, &mut behind.by_distance);
        let length = blocks.len() / family.count();
        for (kernel, block) in blocks.chunks_exact_mut(length).enumerate() {
            let own = kernel * distances..(kernel + 1) * distances;
            let columns = &mut block[first_source * rows..][..self.grid.points() * rows];
            self.spread(ahead.by_distance.span(own.clone()), behind.by_distance.span(own), columns);
        }
    }

    /// From the tables by distance `ahead` and `behind` to `columns` by source, in which they lie on diagonals.
    fn spread(&self, ahead: &[f64], behind: &[f64], columns: &mut [f64]) {
        let points = self.grid.points();
        let count = self.targets.len();
        let rows = 2 * count;
        for (distance, (ahead, behind)) in ahead.chunks_exact(rows).zip(behind.chunks_exact(rows)).enumerate() {
            for (table, shift) in [(ahead, distance), (behind, points - distance)] {
                let (tangential, normal) = table.split_at(count);
                let mut source = self.targets.start + shift;
                for (target, (tangential, normal)) in tangential.iter().zip(normal).enumerate() {
                    source -= if source >= points { points } else { 0 };
                    let measure = self.grid.measures[source];
                    columns[source * rows + target] = measure * tangential;
                    columns[source * rows + count + target] = measure * normal;
                    source += 1;
                }
            }
        }
    }
}
