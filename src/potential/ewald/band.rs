//! The short lags of a long curve's effect on itself, as a small dense block for each patch of targets.
//!
//! The source is taken in windows on a grid twice as fine, so that its interpolation is local.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::split::{part_accuracy, reach};
use crate::error::Result;
use crate::numerics::dense::{self, map_each};
use crate::numerics::fourier::{Complex, Transform};
use crate::numerics::nufft::SpreadingWindow;
use crate::numerics::{Matrix, Operator, add_scaled};
use crate::potential::kernel::PlaneKernel;
use crate::potential::rule;
use crate::potential::separations::Separations;
use crate::potential::shapes::ShapeClass;
use crate::wall::grid::plane::{CurveGrid, FourierCurve, OffsetNode, PlaneGrid};
use crate::wall::grid::{Geometry, Reservation, WallGrid};
use crate::wall::lag::{HeatKernels, LagBasis, LagRule};

/// Targets in a patch.
const PATCH: usize = 16;
/// About the operations to build a target's row of one kernel, and to apply an entry. They only decide when to use threads.
const BUILD_OPERATIONS: usize = 50_000;
const APPLY_OPERATIONS: usize = 8;

struct BandPatch {
    targets: Range<usize>,
    /// The windows that reach it.
    windows: Vec<Range<usize>>,
    /// Rows: both traces at the targets, for each output. Columns: the kernels, window after window.
    matrix: Matrix<f64>,
    reservation: Reservation,
}

/// The blocks of several kernels on one curve.
struct CurveBand {
    plane: Arc<PlaneGrid>,
    patches: Vec<BandPatch>,
    outputs: usize,
    fine: Transform,
    /// For each |k|, the factor that undoes the window's smoothing.
    corrections: Vec<f64>,
}

/// The band of the Gaussians that span all short lags.
pub(super) struct BandBasis {
    basis: LagBasis,
    band: Arc<CurveBand>,
}

impl BandBasis {
    /// For lags up to the `longest`.
    pub(super) fn new(class: &ShapeClass, longest: f64) -> Result<Self> {
        let basis = LagBasis::new(class.plane.scales(), longest, part_accuracy(&class.grid));
        let (lags, factors): (Vec<f64>, Vec<f64>) = basis.gaussians().into_iter().unzip();
        let weights = Matrix::from_fn(lags.len(), lags.len(), |lag, kernel| factors[lag] * f64::from(lag == kernel));
        Ok(Self { basis, band: Arc::new(CurveBand::new(class, LagRule { lags, weights }, longest)?) })
    }

    /// The part of `kernels` with lags below `split`. Few kernels get a band of their own, if there is memory.
    pub(super) fn operator(&self, grid: &WallGrid, kernels: &HeatKernels, split: f64) -> Arc<dyn Operator<f64>> {
        let expressed = self.basis.express(kernels, 0.0..split);
        let weights: Vec<Matrix<f64>> = expressed.iter().map(|weights| self.basis.mixture().times(weights)).collect();
        let are_few = 2 * kernels.inputs() * kernels.outputs() <= self.basis.size();
        Arc::new(match are_few.then(|| self.band.summed(grid, &weights).ok()).flatten() {
            Some(band) => BandOperator { band: Arc::new(band), weights: vec![Matrix::identity(kernels.inputs())] },
            None => BandOperator { band: Arc::clone(&self.band), weights },
        })
    }
}

struct PatchBuilder<'a> {
    curve: &'a FourierCurve,
    grid: &'a CurveGrid,
    rule: Vec<OffsetNode>,
    family: PlaneKernel,
    window: SpreadingWindow,
    reach: f64,
}

impl PatchBuilder<'_> {
    /// For each window that comes within reach of some `nodes`, the traces there of every kernel.
    fn columns(&self, nodes: Range<usize>) -> BTreeMap<usize, Vec<f64>> {
        let points = self.grid.points() as isize;
        let positions = &self.grid.positions;
        let spacing = TAU / points as f64;
        let middle = (nodes.start + nodes.end) / 2;
        let bound = self.reach + spacing * self.curve.top_speed * (nodes.len() + 2) as f64;
        let is_near = |OffsetNode { offset, .. }: &OffsetNode| {
            let node = (middle as isize + (offset / spacing).round() as isize).rem_euclid(points) as usize;
            (positions[node] - positions[middle]).norm_sqr() < bound * bound
        };
        let rule: Vec<OffsetNode> = self.rule.iter().flat_map(|node| node.on_both_sides()).filter(is_near).collect();
        let offsets: Vec<f64> = rule.iter().map(|node| node.offset).collect();
        let gradients = self.gradients(&Separations::along(self.curve, self.grid, nodes.clone(), &offsets));
        let mut columns = BTreeMap::new();
        for (cell, share) in self.onto_windows(&rule, &gradients) {
            for (row, node) in nodes.clone().enumerate() {
                let window = (cell + 2 * node as isize).rem_euclid(2 * points) as usize;
                let column = columns.entry(window).or_insert_with(|| vec![0.0; share.len()]);
                (row..share.len()).step_by(nodes.len()).for_each(|entry| column[entry] += share[entry]);
            }
        }
        columns
    }

    /// The gradients of every kernel: a column for each source, with the kernels one below another.
    fn gradients(&self, separations: &Separations) -> Matrix<f64> {
        let mut values = Matrix::default();
        let mut table = Matrix::default();
        let rows = separations.components.rows();
        self.family.evaluate(separations.squares.as_slice(), &mut values);
        let mut stacked = Matrix::zeros(rows * values.columns(), separations.squares.columns());
        for kernel in 0..values.columns() {
            separations.gradients(values.column(kernel), &mut table);
            (0..table.columns()).for_each(|source| {
                stacked.column_mut(source)[kernel * rows..][..rows].copy_from_slice(table.column(source))
            });
        }
        stacked
    }

    /// Shares `gradients` out among the windows. The result is by cell from the target's, not yet wrapped round.
    fn onto_windows(&self, nodes: &[OffsetNode], gradients: &Matrix<f64>) -> BTreeMap<isize, Vec<f64>> {
        let mut shares = BTreeMap::new();
        let mut values = vec![0.0; self.window.width];
        for (column, OffsetNode { offset, weight }) in nodes.iter().enumerate() {
            let first = self.window.place(offset * (2 * self.grid.points()) as f64 / TAU, &mut values);
            for (cell, value) in (first..).zip(&values) {
                let share = shares.entry(cell).or_insert_with(|| vec![0.0; gradients.rows()]);
                add_scaled(share, weight * value, gradients.column(column));
            }
        }
        shares
    }
}

impl CurveBand {
    /// That of the `kernels`, which end at the `longest` lag.
    fn new(class: &ShapeClass, kernels: LagRule, longest: f64) -> Result<Self> {
        let curve = &class.plane.outline.curves[0];
        let grid = &class.plane.grids[0];
        let accuracy = part_accuracy(&class.grid);
        let points = grid.points();
        let narrowest = 2.0 * kernels.lags.iter().copied().fold(f64::INFINITY, f64::min).sqrt();
        let builder = PatchBuilder {
            curve,
            grid,
            rule: rule::graded(grid.own_nodes, narrowest / curve.top_speed, accuracy),
            family: PlaneKernel::Mixtures(kernels),
            window: SpreadingWindow::new(accuracy),
            reach: reach(longest, accuracy),
        };
        let patch = |first: usize| {
            let targets = first..(first + PATCH).min(points);
            let columns = builder.columns(targets.clone());
            let reached: Vec<usize> = columns.keys().copied().collect();
            let runs = reached.chunk_by(|window, next| window + 1 == *next);
            let values = columns.into_values().collect::<Vec<_>>().concat();
            Ok(BandPatch {
                windows: runs.map(|run| run[0]..run[0] + run.len()).collect(),
                reservation: class.grid.budget.reserve::<f64>("the sparse operators", values.len() as f64)?,
                matrix: Matrix::from_columns(2 * targets.len(), values),
                targets,
            })
        };
        let operations = BUILD_OPERATIONS * points * builder.family.count();
        Ok(Self {
            plane: Arc::clone(&class.plane),
            patches: map_each((0..points).step_by(PATCH).collect(), operations, patch)
                .into_iter()
                .collect::<Result<_>>()?,
            outputs: 1,
            fine: Transform::new(2 * points),
            corrections: builder.window.corrections(points / 2, 2 * points),
        })
    }

    /// The band of the sums of its kernels by the `weights` of each output, which have a column for each input.
    fn summed(&self, grid: &WallGrid, weights: &[Matrix<f64>]) -> Result<Self> {
        let outputs = weights.len();
        let weights = Matrix::from_fn(weights[0].rows(), outputs * weights[0].columns(), |kernel, column| {
            weights[column % outputs][(kernel, column / outputs)]
        });
        let patch = |patch: &BandPatch| {
            let rows = patch.matrix.rows();
            let windows = patch.matrix.as_slice().chunks_exact(rows * weights.rows());
            let reservation = grid
                .budget
                .reserve::<f64>("the sparse operators", (windows.len() * rows * weights.columns()) as f64)?;
            let values =
                windows.flat_map(|window| dense::product(dense::view(window, rows), weights.view()).into_values());
            let matrix = Matrix::from_columns(rows * outputs, values.collect());
            Ok(BandPatch { targets: patch.targets.clone(), windows: patch.windows.clone(), matrix, reservation })
        };
        Ok(Self {
            plane: Arc::clone(&self.plane),
            patches: self.patches.iter().map(patch).collect::<Result<_>>()?,
            outputs,
            fine: self.fine.clone(),
            corrections: self.corrections.clone(),
        })
    }

    /// The coefficients of `source` × speed in the windows.
    fn expand(&self, source: &[f64]) -> impl Iterator<Item = f64> {
        let mut spectrum = self.plane.grids[0].spectrum(source.iter().map(Complex::from));
        for (index, value) in spectrum.iter_mut().enumerate() {
            *value *= self.corrections[index.min(source.len() - index)];
        }
        self.fine.refine(&spectrum).into_iter().map(|value| value.re)
    }
}

struct BandOperator {
    band: Arc<CurveBand>,
    /// For each output, the weight of each of the band's kernels (rows) on each input (columns).
    weights: Vec<Matrix<f64>>,
}

impl Operator<f64> for BandOperator {
    fn shape(&self) -> (usize, usize) {
        let points = self.band.plane.points();
        (2 * points * self.weights.len() * self.band.outputs, points * self.weights[0].columns())
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) {
        let band = self.band.as_ref();
        let points = band.plane.points();
        let kernels = self.weights[0].rows();
        let images = output.len() / (2 * points * band.outputs);
        let entries = band.patches.iter().map(|patch| patch.reservation.bytes()).sum::<usize>() / size_of::<f64>();
        let operations = APPLY_OPERATIONS * entries * images;
        // Each kernel's source in each window, for each image.
        let mut mixed = Matrix::zeros(2 * points * kernels, images);
        dense::for_chunks(
            mixed.as_mut_slice(),
            2 * points * kernels * self.weights.len(),
            operations,
            |vector, mixed| {
                let sources = input[vector * self.shape().1..][..self.shape().1].chunks_exact(points);
                let windows: Vec<f64> = sources.flat_map(|source| band.expand(source)).collect();
                for (mixed, weights) in mixed.chunks_exact_mut(2 * points * kernels).zip(&self.weights) {
                    let windows = dense::view(&windows, 2 * points).transpose();
                    dense::multiply(dense::view_mut(mixed, kernels), weights.view(), windows);
                }
            },
        );
        let results = map_each(band.patches.iter().collect(), operations, |patch| {
            let mut traces = Matrix::zeros(patch.matrix.rows(), images);
            let mut first = 0;
            for run in &patch.windows {
                let count = run.len() * kernels;
                let sources = mixed.view().subrows(run.start * kernels, count);
                dense::multiply_add(traces.view_mut(), 1.0, patch.matrix.view().subcols(first, count), sources);
                first += count;
            }
            traces
        });
        for (patch, result) in band.patches.iter().zip(results) {
            for (traces, values) in
                output.chunks_exact_mut(points).zip(result.as_slice().chunks_exact(patch.targets.len()))
            {
                traces[patch.targets.clone()].copy_from_slice(values);
            }
        }
    }
}
