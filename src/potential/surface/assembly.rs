//! Galerkin matrices: the traces of every mode at each node, then their sums against every mode.

use std::ops::Range;

use super::inputs::Inputs;
use crate::numerics::{Matrix, Real, dense};
use crate::wall::grid::space::{
    ALL_SERIES, BasisTable, Orbits, ProductRule, RadialKernel, SeriesKind, SheetGrid, SpaceGrid, SphereSymbol,
    Symmetry, Vector, WallGroup, WallNode, sphere_symbols,
};

/// The nodes whose traces are held at once.
const BATCH: usize = 128;
/// The source modes whose traces are transformed at once. They then stay in the cache.
const MODE_BATCH: usize = 32;

/// The matrices of some kernels.
#[derive(Clone, Copy)]
pub(super) struct Assembly<'a> {
    pub(super) space: &'a SpaceGrid,
    pub(super) radials: &'a [RadialKernel],
    pub(super) inputs: Inputs,
}

/// Terms of the entries in one column of a kernel's matrix.
pub(super) struct ColumnTerms<'a, T> {
    pub(super) kernel: usize,
    /// Its place among the inputs.
    pub(super) input: usize,
    /// The place of each value in a vector of traces.
    pub(super) rows: &'a [usize],
    pub(super) values: &'a [T],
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
        let of_group = |group: &WallGroup| {
            let grids = || group.walls.iter().map(|&wall| &self.space.grids[wall]);
            let modes = grids().map(|grid| grid.basis.size()).max().unwrap_or(0);
            let rings = grids().map(|grid| grid.rule.counts()[0]).max().unwrap_or(0);
            let symmetry = Symmetry::shared(group.walls.iter().map(|&wall| &self.space.outline.sheets[wall]));
            modes * if symmetry.mixes_waves(1) { rings } else { BATCH }
        };
        let largest = self.space.groups.iter().filter(|group| !group.is_sphere).map(of_group).max().unwrap_or(0);
        (self.radials.len() * 3 * self.inputs.series().len() * largest) as f64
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
    pub(super) fn add_pair<T: Real>(self, target: usize, source: usize, mut add: impl FnMut(ColumnTerms<'_, T>)) {
        let sheets = &self.space.outline.sheets;
        let targets = &self.space.grids[target];
        let sources = &self.space.grids[source];
        let symmetry = Symmetry::shared([&sheets[target], &sheets[source]]);
        let classes = symmetry.classes(&targets.basis).min(symmetry.classes(&sources.basis));
        if classes == 1 {
            return self.add_by_rings(target, source, add);
        }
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
                    let rows: Vec<usize> = rows.iter().map(|&row| equation.rows[row]).collect();
                    for kernel in 0..self.radials.len() {
                        let traces = batch.traces(&equation.tests, kernel, &columns);
                        let mut block = dense::product(modes.view(), dense::view(&traces, columns.len()).transpose());
                        if symmetry.mixes_waves(class) {
                            block = turned_mean(&block);
                        }
                        for (column, &mode) in columns.iter().enumerate() {
                            add(ColumnTerms { kernel, input: inputs[mode], rows: &rows, values: block.column(column) });
                        }
                    }
                }
            }
        }
    }

    /// Calls `add` with the entries of a sphere on itself. All modes of a degree have those of the zonal one.
    pub(super) fn add_sphere<T: Real>(self, wall: usize, mut add: impl FnMut(ColumnTerms<'_, T>)) {
        let basis = &self.space.grids[wall].basis;
        let inputs = self.inputs.places(self.space, wall);
        let traces = Inputs::Both.places(self.space, wall);
        for (kernel, &radial) in self.radials.iter().enumerate() {
            let symbols = sphere_symbols(&self.space.outline.sheets[wall], radial, basis.degrees[0] + 1);
            for (degree, SphereSymbol { normal, coupling, tangential }) in symbols.into_iter().enumerate() {
                let rows = [0, 1, 2].map(|series| traces[series * basis.size() + degree]);
                let columns = [[-tangential, 0.0, 0.0], [0.0, tangential, coupling], [0.0, coupling, normal]];
                for (&input, values) in inputs[degree..].iter().step_by(basis.size()).zip(columns) {
                    add(ColumnTerms { kernel, input, rows: &rows, values: &values.map(T::of) });
                }
            }
        }
    }

    /// As [`add_pair`](Self::add_pair), without symmetry. All nodes of a ring then take part, so the sums are taken one angle at a time.
    fn add_by_rings<T: Real>(self, target: usize, source: usize, mut add: impl FnMut(ColumnTerms<'_, T>)) {
        let targets = &self.space.grids[target];
        let inputs = self.inputs.places(self.space, source);
        let rows = Inputs::Both.places(self.space, target);
        let [colatitudes, longitudes] = &targets.rule.angles;
        let step = (BATCH / longitudes.len()).max(1);
        for (index, angles) in colatitudes.chunks(step).enumerate() {
            let table = BasisTable::new(&targets.basis, &ProductRule::at([angles.to_vec(), longitudes.clone()]));
            let firsts = (0..longitudes.len()).map(|meridian| meridian * colatitudes.len() + index * step);
            let nodes: Vec<usize> = firsts.flat_map(|first| first..first + angles.len()).collect();
            let traces = dense::map_each(nodes.clone(), usize::MAX, |node| {
                self.traces_at(WallNode { wall: target, node }, source)
            });
            for kernel in 0..self.radials.len() {
                let entries = |first: usize| {
                    let modes = first..inputs.len().min(first + MODE_BATCH);
                    let mut values = Vec::with_capacity(3 * modes.len() * nodes.len());
                    for (traces, &node) in traces.iter().zip(&nodes) {
                        // The normal trace comes last among the series.
                        for own in [1, 2, 0].map(|test| &traces.column(3 * kernel + test)[modes.clone()]) {
                            values.extend(own.iter().map(|trace| targets.weights[node] * trace));
                        }
                    }
                    table.gather_rows(&ALL_SERIES, &Matrix::from_columns(3 * modes.len(), values)).transposed().cast()
                };
                let firsts = (0..inputs.len()).step_by(MODE_BATCH).collect();
                let blocks: Vec<Matrix<T>> = dense::map_each(firsts, inputs.len() * rows.len() * nodes.len(), entries);
                let columns = blocks.iter().flat_map(|block| block.as_slice().chunks_exact(rows.len()));
                for (values, &input) in columns.zip(&inputs) {
                    add(ColumnTerms { kernel, input, rows: &rows, values });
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
