//! Galerkin matrices: the traces of every mode at each node, then their sums against every mode.

use super::inputs::Inputs;
use crate::grid::space::{Radial, Series, SpaceGrid, Symmetry, Vector};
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
    /// The most numbers that are held beside the result.
    pub(super) fn workspace(self) -> f64 {
        let modes = self.space.grids.iter().map(|grid| grid.basis.size()).max().unwrap_or(0);
        let rings = self.space.grids.iter().map(|grid| grid.rule.counts()[0]).max().unwrap_or(0);
        let nodes = if Symmetry::shared(&self.space.outline.sheets).mixes(1) { rings } else { BATCH };
        (self.radials.len() * 3 * self.inputs.series().len() * modes * nodes) as f64
    }

    /// The three traces (columns, kernel after kernel) at a `target` node of each mode (rows) of the surface `source`.
    fn traces_at(self, target: (usize, usize), source: usize) -> Matrix<f64> {
        let tests = self.space.outline.sheets[target.0].tests(&self.space.grids[target.0].frames[target.1]);
        let trace = |velocity: Vector| Vector::from(tests.map(|test| test.dot(&velocity)));
        // The velocity is the pull times (y − x) × J or (y − x) ρ.
        match self.inputs {
            Inputs::Vortex => self.space.integrals(target, source, self.radials, |frame, offset| {
                frame.tangents.map(|tangent| trace(offset.cross(&tangent)))
            }),
            Inputs::Both => self.space.integrals(target, source, self.radials, |frame, offset| {
                [offset.cross(&frame.tangents[0]), offset.cross(&frame.tangents[1]), offset].map(trace)
            }),
        }
    }

    /// Calls `add(row, kernel, input, term)` with the terms of the entries between two surfaces.
    ///
    /// Within a class of their symmetry, a node's term stands for those of all its images.
    pub(super) fn add_pair<T: Real>(self, target: usize, source: usize, mut add: impl FnMut(usize, usize, usize, T)) {
        let sheets = &self.space.outline.sheets;
        let targets = &self.space.grids[target];
        let sources = &self.space.grids[source];
        let symmetry = Symmetry::shared([&sheets[target], &sheets[source]]);
        let (originals, images) = symmetry.orbits(targets.basis.topology, &targets.rule);
        let mut nodes: Vec<(usize, f64)> = originals.into_iter().map(|node| (node, 0.0)).collect();
        images.iter().zip(&targets.weights).for_each(|(image, weight)| nodes[image.original].1 += weight);
        let places = self.inputs.places(self.space, source);
        let trace_places = Inputs::Both.places(self.space, target);
        let (tangential, normal) = trace_places.split_at(targets.vortex.len());
        // The normal part has one test, and the tangential part two that each see both its halves.
        let parts = [(0..1, &[Series::Scalar][..], normal), (1..3, Inputs::Vortex.series(), tangential)];
        for batch in nodes.chunks(nodes.len().div_ceil(nodes.len().div_ceil(BATCH))) {
            let traces = dense::map_each(batch.to_vec(), usize::MAX, |(node, _)| {
                self.traces_at((target, node), source).cast::<T>()
            });
            let modes: Vec<_> = batch.iter().map(|(node, _)| targets.table.at(*node)).collect();
            for class in 0..symmetry.classes(&targets.basis).min(symmetry.classes(&sources.basis)) {
                let columns = symmetry.members(&sources.basis, class, self.inputs.series());
                for (tests, series, rows_at) in parts.clone() {
                    let rows = symmetry.members(&targets.basis, class, series);
                    let tested: Vec<_> =
                        tests.flat_map(|test| (0..batch.len()).map(move |node| (test, node))).collect();
                    let modes = Matrix::from_fn(rows.len(), tested.len(), |row, index| {
                        let (test, node) = tested[index];
                        T::of(batch[node].1 * modes[node][test][rows[row]])
                    });
                    for radial in (0..self.radials.len()).filter(|_| !rows.is_empty()) {
                        let traces = tested.iter().map(|&(test, node)| traces[node].column(3 * radial + test));
                        let own: Vec<T> = traces.flat_map(|traces| columns.iter().map(|&mode| traces[mode])).collect();
                        let mut block = dense::product(modes.view(), dense::view(&own, columns.len()).transpose());
                        if symmetry.mixes(class) {
                            block = turned_mean(&block);
                        }
                        for (column, &mode) in columns.iter().enumerate() {
                            let terms = rows.iter().zip(block.column(column));
                            terms.for_each(|(&row, &term)| add(rows_at[row], radial, places[mode], term));
                        }
                    }
                }
            }
        }
    }
}

/// The mean over all rotations of a `block` whose rows and columns are cosines and then sines.
fn turned_mean<T: Real>(block: &Matrix<T>) -> Matrix<T> {
    let rows = block.rows();
    let columns = block.columns();
    Matrix::from_fn(rows, columns, |row, column| {
        let own = block[(row, column)];
        let partner = block[((row + rows / 2) % rows, (column + columns / 2) % columns)];
        T::of(0.5) * if (2 * row < rows) == (2 * column < columns) { own + partner } else { own - partner }
    })
}
