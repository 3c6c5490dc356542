//! Galerkin matrices: the traces of every mode at each node, then their sums against every mode.

use std::ops::Range;

use super::traces::{Inputs, traces_at};
use crate::grid::Geometry;
use crate::grid::space::{Radial, SheetGrid, SpaceGrid};
use crate::numerics::{Matrix, Real, dense};

/// The nodes whose traces are held at once.
const BATCH: usize = 128;

/// The matrices of some kernels.
#[derive(Clone, Copy)]
pub(super) struct Assembly<'a> {
    pub(super) space: &'a SpaceGrid,
    pub(super) radials: &'a [Radial],
    pub(super) inputs: Inputs,
}

impl Assembly<'_> {
    /// The most double-precision numbers that are held beside the result.
    pub(super) fn workspace(self) -> f64 {
        let each = |grid: &SheetGrid| 9 * grid.basis.size() * BATCH.max(grid.rule.counts()[0]);
        (self.radials.len() * self.space.grids.iter().map(each).max().unwrap_or(0)) as f64
    }

    /// The matrices side by side.
    pub(super) fn dense<T: Real>(self) -> Matrix<T> {
        let (width, sheets) = (self.inputs.length(self.space), &self.space.outline.sheets);
        let mut matrices = Matrix::zeros(Inputs::Both.length(self.space), self.radials.len() * width);
        for (target, source) in self.pairs() {
            match sheets[target].common_axis(&sheets[source]) {
                Some(_) => self.revolve(target, source, |row, radial, input, entry| {
                    matrices[(row, radial * width + input)] = T::of(entry);
                }),
                None => self.add_block(target, source, &mut matrices),
            }
        }
        matrices
    }

    /// Every target surface with every source surface.
    pub(super) fn pairs(self) -> impl Iterator<Item = (usize, usize)> {
        let count = self.space.grids.len();
        (0..count * count).map(move |pair| (pair % count, pair / count))
    }

    /// Where among the traces the modes of the surface `target` start, for each of the three tests.
    fn first_rows(self, target: usize) -> [usize; 3] {
        let grid = &self.space.grids[target];
        let tangential = self.space.unknowns().0 + grid.vortex.start;
        [grid.pressure.start, tangential, tangential]
    }

    /// [`traces_at`] each of `nodes` (columns), times its weight.
    fn traces<T: Real>(self, target: usize, source: usize, nodes: Range<usize>, traces: &mut Matrix<T>) {
        let length: usize = self.inputs.places(self.space, source).iter().map(Range::len).sum();
        let length = 3 * self.radials.len() * length;
        traces.reset(length, nodes.len());
        dense::for_chunks(traces.as_mut_slice(), length, usize::MAX, |index, traces| {
            let (node, weight) = (nodes.start + index, self.space.grids[target].weights[nodes.start + index]);
            let exact = traces_at(self.space, (target, node), source, self.radials, self.inputs);
            traces.iter_mut().zip(exact.as_slice()).for_each(|(trace, exact)| *trace = T::of(weight * exact));
        });
    }

    fn add_block<T: Real>(self, target: usize, source: usize, matrices: &mut Matrix<T>) {
        let (grid, places) = (&self.space.grids[target], self.inputs.places(self.space, source));
        let (width, length) = (self.inputs.length(self.space), places.iter().map(Range::len).sum::<usize>());
        let (batches, mut traces) = (grid.frames.len().div_ceil(BATCH), Matrix::<T>::default());
        for batch in 0..batches {
            let nodes = batch * grid.frames.len() / batches..(batch + 1) * grid.frames.len() / batches;
            self.traces(target, source, nodes.clone(), &mut traces);
            let modes: Vec<_> = nodes.map(|node| grid.table.at(node)).collect();
            for (test, first_row) in self.first_rows(target).into_iter().enumerate() {
                let modes =
                    Matrix::from_fn(modes[0][test].len(), modes.len(), |mode, node| T::of(modes[node][test][mode]));
                for radial in 0..self.radials.len() {
                    let mut first = (3 * radial + test) * length;
                    for place in &places {
                        let block = matrices.view_mut().submatrix_mut(
                            first_row,
                            radial * width + place.start,
                            modes.rows(),
                            place.len(),
                        );
                        dense::multiply_add(
                            block,
                            1.0,
                            modes.view(),
                            traces.view().subrows(first, place.len()).transpose(),
                        );
                        first += place.len();
                    }
                }
            }
        }
    }

    /// Calls `put(row, kernel, input, entry)` for two surfaces with a common axis, which couple equal orders alone.
    ///
    /// Turning a node about the axis mixes each cosine with its sine, so the first meridian gives the sum over all.
    pub(super) fn revolve(self, target: usize, source: usize, mut put: impl FnMut(usize, usize, usize, f64)) {
        let (targets, sources) = (&self.space.grids[target], &self.space.grids[source]);
        let ([rings, meridians], mut traces) = (targets.rule.counts(), Matrix::<f64>::default());
        self.traces(target, source, 0..rings, &mut traces);
        let places: Vec<usize> = self.inputs.places(self.space, source).into_iter().flatten().collect();
        let modes: Vec<_> = (0..rings).map(|node| targets.table.at(node)).collect();
        let (first_rows, size) = (self.first_rows(target), targets.basis.size());
        for order in 0..=targets.basis.degrees[1].min(sources.basis.degrees[1]) {
            // The normal part has one test, and the tangential part two that each see both its halves.
            for (tests, halves) in [(0..1, 1), (1..3, 2)] {
                let rows = targets.basis.of_order(order, halves * size);
                let columns = sources.basis.of_order(order, places.len());
                let tested = |index: usize| (tests.start + index / rings, index % rings);
                let modes = Matrix::from_fn(rows.len(), tests.len() * rings, |row, index| {
                    let (test, ring) = tested(index);
                    meridians as f64 * modes[ring][test][rows[row]]
                });
                for radial in 0..self.radials.len() {
                    let block = modes.times(&Matrix::from_fn(modes.columns(), columns.len(), |index, column| {
                        let (test, ring) = tested(index);
                        traces[((3 * radial + test) * places.len() + columns[column], ring)]
                    }));
                    for (column, row) in
                        (0..columns.len()).flat_map(|column| (0..rows.len()).map(move |row| (column, row)))
                    {
                        let entry = if order == 0 { block[(row, column)] } else { turned_mean(&block, row, column) };
                        put(first_rows[tests.start] + rows[row], radial, places[columns[column]], entry);
                    }
                }
            }
        }
    }
}

/// An entry of the mean over all rotations of a `block` whose rows and columns are cosines and then sines.
fn turned_mean(block: &Matrix<f64>, row: usize, column: usize) -> f64 {
    let (rows, columns) = (block.rows(), block.columns());
    let sign = if (2 * row < rows) == (2 * column < columns) { 1.0 } else { -1.0 };
    0.5 * (block[(row, column)] + sign * block[((row + rows / 2) % rows, (column + columns / 2) % columns)])
}
