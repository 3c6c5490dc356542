//! Galerkin matrices: the traces of every mode at each node, then their sums against every mode.

use std::ops::Range;

use super::inputs::Inputs;
use crate::numerics::{Matrix, Real, dense};
use crate::wall::grid::space::{Orbits, RadialKernel, SeriesKind, SheetGrid, SpaceGrid, Symmetry, Vector, WallNode};

/// The nodes whose traces are held at once.
const BATCH: usize = 128;

/// The matrices of some kernels.
#[derive(Clone, Copy)]
pub(super) struct Assembly<'a> {
    pub(super) space: &'a SpaceGrid,
    pub(super) radials: &'a [RadialKernel],
    pub(super) inputs: Inputs,
}

/// One term of an entry of a kernel's matrix.
pub(super) struct MatrixTerm<T> {
    /// Its place in a vector of traces.
    pub(super) row: usize,
    pub(super) kernel: usize,
    /// Its place among the inputs.
    pub(super) input: usize,
    pub(super) value: T,
}

/// A target node that stands for all its images, with their weights added up.
#[derive(Clone, Copy)]
struct Representative {
    node: usize,
    weight: f64,
}

/// The normal or the tangential equation on one surface.
struct TestedEquation<'a> {
    /// Which of a node's three traces it tests.
    tests: Range<usize>,
    /// The series that it tests them against.
    series: &'static [SeriesKind],
    /// The places of those in a vector of traces.
    rows: &'a [usize],
}

/// What is known at a batch of target nodes.
struct NodeBatch<'a, T> {
    nodes: &'a [Representative],
    /// The traces of every source mode, as [`Assembly::traces_at`] gives them.
    traces: Vec<Matrix<T>>,
    /// For each of the three traces, the value of every mode that tests it.
    modes: Vec<[Vec<f64>; 3]>,
}

impl<T: Real> NodeBatch<'_, T> {
    /// Weight × mode, for the chosen `modes` (rows), and for each of `tests` at each node (columns).
    fn weighted_modes(&self, tests: &Range<usize>, modes: &[usize]) -> Matrix<T> {
        Matrix::from_fn(modes.len(), tests.len() * self.nodes.len(), |row, column| {
            let test = tests.start + column / self.nodes.len();
            let node = column % self.nodes.len();
            T::of(self.nodes[node].weight * self.modes[node][test][modes[row]])
        })
    }

    /// The traces of the chosen source `modes` under one `kernel`, laid out in the same way.
    fn traces(&self, tests: &Range<usize>, kernel: usize, modes: &[usize]) -> Vec<T> {
        let columns = tests.clone().flat_map(|test| self.traces.iter().map(move |node| node.column(3 * kernel + test)));
        columns.flat_map(|traces| modes.iter().map(|&mode| traces[mode])).collect()
    }
}

impl Assembly<'_> {
    /// The most numbers that are held beside the result.
    pub(super) fn workspace(self) -> f64 {
        let modes = self.space.grids.iter().map(|grid| grid.basis.size()).max().unwrap_or(0);
        let rings = self.space.grids.iter().map(|grid| grid.rule.counts()[0]).max().unwrap_or(0);
        let nodes = if Symmetry::shared(&self.space.outline.sheets).mixes_waves(1) { rings } else { BATCH };
        (self.radials.len() * 3 * self.inputs.series().len() * modes * nodes) as f64
    }

    /// The three traces (columns, kernel after kernel) at a `target` node of each mode (rows) of the surface `source`.
    fn traces_at(self, target: WallNode, source: usize) -> Matrix<f64> {
        let tests = self.space.outline.sheets[target.wall].tests(&self.space.grids[target.wall].frames[target.node]);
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

    /// Calls `add` with the terms of the entries between two surfaces.
    ///
    /// An entry is Σ weight × (target mode) · (trace of the source mode) over the target's nodes. Within a class of
    /// the surfaces' symmetry, a node's term stands for those of all its images.
    pub(super) fn add_pair<T: Real>(self, target: usize, source: usize, mut add: impl FnMut(MatrixTerm<T>)) {
        let sheets = &self.space.outline.sheets;
        let targets = &self.space.grids[target];
        let sources = &self.space.grids[source];
        let symmetry = Symmetry::shared([&sheets[target], &sheets[source]]);
        let classes = symmetry.classes(&targets.basis).min(symmetry.classes(&sources.basis));
        let inputs = self.inputs.places(self.space, source);
        let trace_places = Inputs::Both.places(self.space, target);
        let (tangential, normal) = trace_places.split_at(targets.vortex.len());
        let equations = [
            TestedEquation { tests: 0..1, series: &[SeriesKind::Scalar], rows: normal },
            TestedEquation { tests: 1..3, series: Inputs::Vortex.series(), rows: tangential },
        ];
        let nodes = representatives(&symmetry, targets);
        let batches = nodes.len().div_ceil(BATCH);
        for nodes in nodes.chunks(nodes.len().div_ceil(batches)) {
            let batch = self.batch::<T>(target, source, nodes);
            for class in 0..classes {
                let columns = symmetry.members(&sources.basis, class, self.inputs.series());
                for equation in &equations {
                    let rows = symmetry.members(&targets.basis, class, equation.series);
                    if rows.is_empty() {
                        continue;
                    }
                    let modes = batch.weighted_modes(&equation.tests, &rows);
                    for kernel in 0..self.radials.len() {
                        let traces = batch.traces(&equation.tests, kernel, &columns);
                        let mut block = dense::product(modes.view(), dense::view(&traces, columns.len()).transpose());
                        if symmetry.mixes_waves(class) {
                            block = turned_mean(&block);
                        }
                        for (column, &mode) in columns.iter().enumerate() {
                            for (&row, &value) in rows.iter().zip(block.column(column)) {
                                add(MatrixTerm { row: equation.rows[row], kernel, input: inputs[mode], value });
                            }
                        }
                    }
                }
            }
        }
    }

    fn batch<T: Real>(self, target: usize, source: usize, nodes: &[Representative]) -> NodeBatch<'_, T> {
        let traces = dense::map_each(nodes.to_vec(), usize::MAX, |Representative { node, .. }| {
            self.traces_at(WallNode { wall: target, node }, source).cast()
        });
        let table = &self.space.grids[target].table;
        NodeBatch { nodes, traces, modes: nodes.iter().map(|own| table.at(own.node)).collect() }
    }
}

/// One node of each orbit on `grid`.
fn representatives(symmetry: &Symmetry, grid: &SheetGrid) -> Vec<Representative> {
    let Orbits { originals, images } = symmetry.orbits(grid.basis.topology, &grid.rule);
    let mut nodes: Vec<_> = originals.into_iter().map(|node| Representative { node, weight: 0.0 }).collect();
    for (image, weight) in images.iter().zip(&grid.weights) {
        nodes[image.original].weight += weight;
    }
    nodes
}

/// The mean over all rotations of a `block` whose rows and columns are cosines and then sines.
///
/// It takes [A B; C D] to ½ [A + D, B − C; C − B, A + D].
fn turned_mean<T: Real>(block: &Matrix<T>) -> Matrix<T> {
    let rows = block.rows();
    let columns = block.columns();
    Matrix::from_fn(rows, columns, |row, column| {
        let own = block[(row, column)];
        let partner = block[((row + rows / 2) % rows, (column + columns / 2) % columns)];
        T::of(0.5) * if (2 * row < rows) == (2 * column < columns) { own + partner } else { own - partner }
    })
}
