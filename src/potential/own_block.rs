//! A curve's effect on itself: a table of the kernel times a fixed interpolation matrix.

use std::ops::Range;

use super::interpolation::Interpolation;
use super::kernel::PlaneKernel;
use super::separations::Separations;
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, dense};
use crate::wall::grid::plane::{CurveGrid, FourierCurve, OffsetNode};

/// Replaces (a, b) by (a + b, a − b).
fn sum_and_difference(first: &mut Matrix<f64>, second: &mut Matrix<f64>) {
    vectorised(
        #[inline(always)]
        || {
            for (first, second) in first.as_mut_slice().iter_mut().zip(second.as_mut_slice()) {
                let sum = *first + *second;
                *second = *first - *second;
                *first = sum;
            }
        },
    );
}

/// Work space for the sources on one side of the targets.
#[derive(Default)]
pub(super) struct SideWorkspace {
    /// The kernels at the rule's nodes.
    pub(super) values: Matrix<f64>,
    /// One kernel's gradients there.
    pub(super) gradients: Matrix<f64>,
    /// Column j has the effect of the grid's node that is j nodes from each target.
    by_distance: Matrix<f64>,
}

/// Work space that is reused from kernel to kernel.
#[derive(Default)]
pub(super) struct BlockWorkspace {
    pub(super) ahead: SideWorkspace,
    behind: SideWorkspace,
}

/// A curve's effect on its own first nodes, the targets.
pub(super) struct OwnBlock<'a> {
    grid: &'a CurveGrid,
    /// To the rule's nodes ahead of each target.
    ahead: Separations,
    behind: Separations,
    /// For each offset, the least squared distance from there on.
    clearances: Vec<f64>,
    interpolation: Interpolation,
}

impl<'a> OwnBlock<'a> {
    pub(super) fn new(curve: &FourierCurve, grid: &'a CurveGrid, targets: usize, rule: &[OffsetNode]) -> Self {
        let side = |sign: f64| {
            let offsets: Vec<f64> = rule.iter().map(|node| sign * node.offset).collect();
            Separations::along(curve, grid, 0..targets, &offsets)
        };
        let ahead = side(1.0);
        let behind = side(-1.0);
        let mut clearances = vec![0.0; rule.len()];
        let mut least = f64::INFINITY;
        for (column, clearance) in clearances.iter_mut().enumerate().rev() {
            let squares = ahead.squares.column(column).iter().chain(behind.squares.column(column));
            least = squares.fold(least, |least, &square| if square < least { square } else { least });
            *clearance = least;
        }
        Self { grid, ahead, behind, clearances, interpolation: Interpolation::new(grid.points(), rule) }
    }

    /// Calls `column(kernel, node, values)` with the derivatives along the tangents and then the normals that a unit
    /// source at each node causes.
    pub(super) fn columns(
        &self,
        family: &PlaneKernel,
        accuracy: f64,
        workspace: &mut BlockWorkspace,
        mut column: impl FnMut(usize, usize, &[f64]),
    ) {
        let reach = family.reach(accuracy);
        let used = self.clearances.partition_point(|clearance| *clearance <= reach);
        let BlockWorkspace { ahead, behind } = workspace;
        family.evaluate(self.ahead.squares.span(0..used), &mut ahead.values);
        family.evaluate(self.behind.squares.span(0..used), &mut behind.values);
        let rows = self.ahead.components.rows();
        let interpolate = |side: &mut SideWorkspace, part: &Matrix<f64>| {
            side.by_distance.resize(rows, part.columns());
            dense::multiply(side.by_distance.view_mut(), side.gradients.view(), part.view().subrows(0, used));
        };
        let mut result = vec![0.0; rows];
        for kernel in 0..family.count() {
            self.ahead.gradients(ahead.values.column(kernel), &mut ahead.gradients);
            self.behind.gradients(behind.values.column(kernel), &mut behind.gradients);
            // Sums and differences of the two sides meet the even and the odd part alone, which halves the work.
            sum_and_difference(&mut ahead.gradients, &mut behind.gradients);
            interpolate(ahead, &self.interpolation.even);
            interpolate(behind, &self.interpolation.odd);
            sum_and_difference(&mut ahead.by_distance, &mut behind.by_distance);
            for source in 0..self.grid.points() {
                self.gather(source, &ahead.by_distance, &behind.by_distance, &mut result);
                column(kernel, source, &result);
            }
        }
    }

    /// Collects the effect of one `source`, which lies on diagonals of the tables by distance `ahead` and `behind`.
    #[inline]
    fn gather(&self, source: usize, ahead: &Matrix<f64>, behind: &Matrix<f64>, result: &mut [f64]) {
        let points = self.grid.points();
        let targets = result.len() / 2;
        let measure = self.grid.measures[source];
        let (tangential, normal) = result.split_at_mut(targets);
        let mut copy = |target: usize, column: &[f64]| {
            tangential[target] = measure * column[target];
            normal[target] = measure * column[targets + target];
        };
        let among_targets = |nodes: Range<usize>| nodes.start.min(targets)..nodes.end.min(targets);
        // Beyond half a turn either way, the source is nearer across the parameter's seam.
        let half_turn_back = source.saturating_sub(points / 2);
        let half_turn_on = source + points.div_ceil(2);
        for target in among_targets(0..half_turn_back) {
            copy(target, behind.column(points - source + target));
        }
        for target in among_targets(half_turn_back..source + 1) {
            copy(target, ahead.column(source - target));
        }
        for target in among_targets(source + 1..half_turn_on) {
            copy(target, behind.column(target - source));
        }
        for target in among_targets(half_turn_on..targets) {
            copy(target, ahead.column(source + points - target));
        }
    }
}
