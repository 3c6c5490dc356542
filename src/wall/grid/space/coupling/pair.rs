//! The kernels between two surfaces, as matrices between their scalar modes.

use std::sync::Arc;

use super::COUPLINGS;
use super::samplers::{SurfaceSampler, squared_distances};
use super::shells::{ShellTable, ShellTail, tails};
use crate::error::Result;
use crate::numerics::polynomial::chebyshev_node;
use crate::numerics::{Matrix, dense};
use crate::wall::grid::space::radial::harmonic_pulls;
use crate::wall::grid::space::{RadialKernel, Vector};
use crate::wall::grid::{Budget, Reservation};
use crate::wall::lag::CrossApproximation;

/// The nodes of the first surface whose kernels are held at once. They then stay in the cache.
const BATCH: usize = 32;
/// The distances at which the Gaussians are compared: so many for each e-fold of accuracy, and so many more for each
/// e-fold of their range. That is about twice the rank.
const BASE_DISTANCES: f64 = 1.0;
const DISTANCES_PER_FOLD: f64 = 0.7;
/// A spectrum toward the nearest point overstates its mean over all points, which is what counts, at least so much.
const NEAREST_EXCESS: f64 = 4.0;

/// ∮∮ Y(x) k(|x − y|) Y′(y) on the two reference surfaces, for the modes Y of the first (rows) and Y′ of the second.
pub(super) struct KernelBlock {
    pub(super) matrix: Matrix<f64>,
    /// Of the rows and of the columns, in units of the error that is allowed.
    tails: [Vec<ShellTail>; 2],
}

impl KernelBlock {
    /// Keeps the shells of `entries` that are not `negligible`.
    fn new(entries: &[f64], tables: [&ShellTable; 2], negligible: f64) -> Self {
        let rows = tables[0].size();
        let mut squares = tables.map(|table| vec![0.0; table.size()]);
        let [of_rows, of_columns] = &mut squares;
        for (column, of_column) in entries.chunks_exact(rows).zip(of_columns) {
            for (entry, of_row) in column.iter().zip(of_rows.iter_mut()) {
                let square = (entry / negligible).powi(2);
                *of_row += square;
                *of_column += square;
            }
        }
        let tails = [0, 1].map(|side| tails(&squares[side], &tables[side].ends));
        let [height, width] = [0, 1].map(|side| modes_needed(&tails[side], 1.0).unwrap_or(tables[side].size()));
        Self { matrix: Matrix::from_fn(height, width, |row, column| entries[column * rows + row]), tails }
    }

    /// The rows and columns that matter if it is multiplied by `weight`.
    pub(super) fn shape_for(&self, weight: f64) -> [usize; 2] {
        let stored = [self.matrix.rows(), self.matrix.columns()];
        [0, 1].map(|side| modes_needed(&self.tails[side], weight.min(1.0)).unwrap_or(stored[side]))
    }
}

/// The modes before the first tail that is below 1 when multiplied by `weight`.
fn modes_needed(tails: &[ShellTail], weight: f64) -> Option<usize> {
    tails.iter().find(|tail| weight * tail.norm <= 1.0).map(|tail| tail.first_mode)
}

/// The pulls between two surfaces. They are symmetric, so one pair serves both directions.
pub(super) struct WallPair {
    pub(super) walls: [usize; 2],
    /// That of the harmonic kernel, and then those of a few functions of the distance that span all Gaussians.
    pub(super) blocks: Vec<KernelBlock>,
    /// Each Gaussian (columns) as a sum of those functions (rows).
    pub(super) expansion: Matrix<f64>,
    _reservation: Reservation,
}

/// What the pairs of all walls are made from.
pub(super) struct PairAssembly<'a> {
    pub(super) samplers: &'a [SurfaceSampler<'a>],
    pub(super) gaussians: &'a [RadialKernel],
    /// The error that one block may make in the traces of sources of size one.
    pub(super) accuracy: f64,
    pub(super) budget: &'a Arc<Budget>,
}

/// Two surfaces at the nodes of even rules.
struct SampledPair<'a> {
    tables: [&'a ShellTable; 2],
    /// The nodes of the first, measured from the centre of the second.
    points: Vec<Vector>,
}

impl PairAssembly<'_> {
    pub(super) fn pair(&self, walls: [usize; 2]) -> Result<WallPair> {
        let samplers = walls.map(|wall| &self.samplers[wall]);
        let [first, second] = samplers.map(|sampler| sampler.sheet);
        let shift = first.center - second.center;
        // A velocity is the pull times a distance, integrated over an area.
        let mean_distance = shift.norm().hypot(first.radius).hypot(second.radius);
        let negligible = self.accuracy / (mean_distance * first.measure().max(second.measure()));
        let tables = [
            samplers[0].table_toward(second, NEAREST_EXCESS * negligible)?,
            samplers[1].table_toward(first, NEAREST_EXCESS * negligible)?,
        ];
        let tables = tables.each_ref().map(Arc::as_ref);
        let sampled = SampledPair { tables, points: tables[0].frames.iter().map(|at| at.position + shift).collect() };
        let GaussianSpan { pivots, mixture, expansion } = self.span(sampled.square_range(), negligible);
        let entries = tables[0].size() * tables[1].size();
        let workspace = 2 * (pivots.len() + 1) * entries + tables[1].size() * sampled.points.len();
        let workspace = self.budget.reserve::<f64>(COUPLINGS, workspace as f64)?;
        let mut blocks = vec![KernelBlock::new(sampled.project(&harmonic_pulls).as_slice(), tables, negligible)];
        if !pivots.is_empty() {
            let operations = pivots.len() * tables[1].size() * sampled.points.len() * tables[1].frames.len();
            let project = |radial: RadialKernel| sampled.project(&|squares, pulls| radial.pulls(squares, pulls));
            let projected = dense::map_each(pivots, operations, project).into_iter().flat_map(Matrix::into_values);
            let functions = Matrix::from_columns(entries, projected.collect()).times(&mixture);
            let block = |function: &[f64]| KernelBlock::new(function, tables, negligible);
            blocks.extend(functions.as_slice().chunks_exact(entries).map(block));
        }
        drop(workspace);
        let stored: usize = blocks.iter().map(|block| block.matrix.as_slice().len()).sum();
        let reservation = self.budget.reserve::<f64>(COUPLINGS, (stored + expansion.as_slice().len()) as f64)?;
        Ok(WallPair { walls, blocks, expansion, _reservation: reservation })
    }

    /// The span of the Gaussians' pulls between two squared distances, by cross approximation.
    fn span(&self, [least, most]: [f64; 2], negligible: f64) -> GaussianSpan {
        let range = 0.5 * (most / least).ln();
        let count = (-self.accuracy.ln() * (BASE_DISTANCES + DISTANCES_PER_FOLD * range)).ceil() as usize;
        let squares: Vec<f64> =
            (0..count).map(|at| least * (range * (1.0 + chebyshev_node(at, count))).exp()).collect();
        let mut pulls = Matrix::zeros(count, self.gaussians.len());
        self.gaussians.iter().enumerate().for_each(|(index, radial)| radial.pulls(&squares, pulls.column_mut(index)));
        if crate::numerics::largest(pulls.as_slice()) <= negligible {
            return GaussianSpan::default();
        }
        let cross = CrossApproximation::new(pulls.transposed(), negligible);
        GaussianSpan {
            pivots: cross.pivots.iter().map(|&pivot| self.gaussians[pivot]).collect(),
            mixture: cross.interpolation().transposed(),
            expansion: cross.functions.transposed(),
        }
    }
}

/// Functions of the distance, each smaller than the last, that span the Gaussians' pulls.
#[derive(Default)]
struct GaussianSpan {
    /// The Gaussians that they are made of.
    pivots: Vec<RadialKernel>,
    /// The weights of those (rows) in each function (columns).
    mixture: Matrix<f64>,
    /// As in [`WallPair`].
    expansion: Matrix<f64>,
}

impl SampledPair<'_> {
    /// The least and the greatest squared distance between nodes.
    fn square_range(&self) -> [f64; 2] {
        // The bits of positive numbers are ordered like whole numbers, which are quicker to compare.
        let mut range = [u64::MAX, 0];
        for points in self.points.chunks(BATCH) {
            for square in squared_distances(points, self.tables[1]).as_slice() {
                range = [range[0].min(square.to_bits()), range[1].max(square.to_bits())];
            }
        }
        range.map(f64::from_bits)
    }

    /// The matrix of the kernel that `pulls` writes at squared distances, by one surface's transform and then the other's.
    fn project(&self, pulls: &(dyn Fn(&[f64], &mut [f64]) + Sync)) -> Matrix<f64> {
        let [first, second] = self.tables;
        let mut halfway = Vec::with_capacity(second.size() * self.points.len());
        let mut values = Matrix::default();
        for points in self.points.chunks(BATCH) {
            let squares = squared_distances(points, second);
            values.resize(squares.rows(), squares.columns());
            pulls(squares.as_slice(), values.as_mut_slice());
            halfway.extend_from_slice(second.analyse(&mut values).transposed().as_slice());
        }
        first.analyse(&mut Matrix::from_columns(second.size(), halfway)).transposed()
    }
}
