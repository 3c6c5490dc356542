//! The operators of the lag basis as stored matrices.
//!
//! They fall in size down to the accuracy, so most need few digits. Those are kept in single precision, which halves their
//! memory and the time of every pass through them.

use std::ops::Range;

use faer::MatRef;

use super::matrices::MatrixStrip;
use crate::error::Result;
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, Operator, Real, add_scaled, dense, largest};
use crate::wall::grid::{Reservation, WallGrid};
use crate::wall::lag::LagBasis;

/// The share of the accuracy that rounding to single precision may take, in a run of up to `FEW_STEPS`. The stress on
/// the wall feels noise in the history by 1/√step, so with more steps the share shrinks.
const ROUNDING_SHARE: f64 = 0.03;
const FEW_STEPS: f64 = 128.0;
/// Operators of fewer bytes stay in the cache, and gain nothing from a second product.
const CACHED_BYTES: f64 = 1e6;
/// Smaller entries, and smaller shares of the largest factor on them, are zero. So no product is subnormal, and slow.
const LEAST_ENTRY: f64 = 1e-24;
const LEAST_FACTOR: f64 = 1e-13;

#[inline(always)]
fn rounded(value: f64, least: f64) -> f32 {
    if value.abs() < least { 0.0 } else { value as f32 }
}

/// From the matrices of the Gaussians of `basis`, one after another, to those of its operators.
pub(super) fn mix<T: Real>(matrices: &mut [T], basis: &LagBasis) {
    // The product is done in place, through copies of strips that fit the cache.
    const ROWS: usize = 264;
    const COLUMNS: usize = 12;
    let mixture = basis.mixture().cast::<T>();
    let basis_size = basis.size();
    let entries = matrices.len() / basis_size;
    let mut copy = Vec::new();
    for first in (0..entries).step_by(ROWS) {
        let rows = ROWS.min(entries - first);
        copy.clear();
        matrices.chunks_exact(entries).for_each(|matrix| copy.extend_from_slice(&matrix[first..][..rows]));
        // The mixture is triangular.
        for start in (0..basis_size).step_by(COLUMNS) {
            let end = basis_size.min(start + COLUMNS);
            let target = dense::view_mut(matrices, entries).submatrix_mut(first, start, rows, end - start);
            let weights = mixture.view().submatrix(0, start, end, end - start);
            dense::multiply(target, dense::view(&copy[..rows * end], rows), weights);
        }
    }
}

/// Some of the operators B_q, side by side.
struct BasisPart<S> {
    /// Their q.
    functions: Vec<usize>,
    matrix: Matrix<S>,
}

impl<S: Real> BasisPart<S> {
    fn zeros(functions: Vec<usize>, traces: usize, sources: usize) -> Self {
        Self { matrix: Matrix::zeros(traces, sources * functions.len()), functions }
    }

    fn write(&mut self, strip: &MatrixStrip, sources: usize, round: impl Fn(f64) -> S) {
        for (place, &function) in self.functions.iter().enumerate() {
            strip.write(function, self.matrix.span_mut(place * sources..(place + 1) * sources), &round);
        }
    }

    /// The rows of `factors` that belong to these operators, which have so many each.
    fn select<T: Real, R: Real>(&self, factors: &[T], each: usize, length: usize, round: impl Fn(T) -> R) -> Matrix<R> {
        let rows = each * self.functions.len();
        let mut selected = Vec::with_capacity(rows * factors.len() / length);
        vectorised(
            #[inline(always)]
            || {
                for column in factors.chunks_exact(length) {
                    for function in &self.functions {
                        selected.extend(column[function * each..][..each].iter().map(|&factor| round(factor)));
                    }
                }
            },
        );
        Matrix::from_shape(rows, factors.len() / length, selected)
    }

    /// Column `source` of each operator.
    fn columns_of(&self, source: usize, sources: usize) -> MatRef<'_, S> {
        let traces = self.matrix.rows();
        dense::view(self.matrix.as_slice(), traces * sources).subrows(source * traces, traces)
    }
}

/// Factors in single precision, in a unit that keeps them in range.
struct SingleFactors {
    values: Matrix<f32>,
    unit: f64,
}

/// The map from a moment for each function of the lag basis to the traces Σ B_q moment_q.
pub(super) struct StoredBasis<T> {
    precise: BasisPart<T>,
    single: BasisPart<f32>,
    sources: usize,
    _reservation: Reservation,
}

impl<T: Real> StoredBasis<T> {
    /// All operators of `basis` in the precision of the run, side by side in `matrix`.
    pub(super) fn whole(matrix: Matrix<T>, basis: &LagBasis, reservation: Reservation) -> Self {
        Self {
            sources: matrix.columns() / basis.size(),
            single: BasisPart::zeros(Vec::new(), matrix.rows(), 0),
            precise: BasisPart { functions: (0..basis.size()).collect(), matrix },
            _reservation: reservation,
        }
    }

    /// Room for the operators of a `grid`, on a class with so many `traces` and `sources`.
    pub(super) fn zeros(grid: &WallGrid, traces: usize, sources: usize) -> Result<Self> {
        let sizes = grid.lag_basis().sizes();
        let share = ROUNDING_SHARE * (FEW_STEPS * grid.typical_step() / grid.end_time()).sqrt().min(1.0);
        let limit = share * grid.accuracy() / (0.5 * f64::from(f32::EPSILON));
        let entries = traces as f64 * sources as f64;
        let is_large = entries * (sizes.len() * size_of::<T>()) as f64 > CACHED_BYTES;
        // At a corner the source is unbounded, and its terms cancel where their rounding errors would not.
        let may_round = is_large && size_of::<T>() > size_of::<f32>() && !grid.has_corners();
        let is_single = |function: &usize| may_round && sizes[*function] < limit;
        let (single, precise): (Vec<usize>, Vec<usize>) = (0..sizes.len()).partition(is_single);
        let bytes = precise.len() * size_of::<T>() + single.len() * size_of::<f32>();
        let reservation = grid.budget.reserve::<u8>("the dense operators", bytes as f64 * entries)?;
        Ok(Self {
            precise: BasisPart::zeros(precise, traces, sources),
            single: BasisPart::zeros(single, traces, sources),
            sources,
            _reservation: reservation,
        })
    }

    /// Takes some rows of all operators.
    pub(super) fn write(&mut self, strip: &MatrixStrip) {
        self.precise.write(strip, self.sources, T::of);
        self.single.write(strip, self.sources, |value| rounded(value, LEAST_ENTRY));
    }

    /// The last operator of walls with corners, which keep all in the precision of the run.
    pub(super) fn last_mut(&mut self) -> faer::MatMut<'_, T> {
        let first = self.precise.matrix.columns() - self.sources;
        self.precise.matrix.view_mut().subcols_mut(first, self.sources)
    }

    /// The number of operators.
    pub(super) fn size(&self) -> usize {
        self.precise.functions.len() + self.single.functions.len()
    }

    pub(super) fn traces(&self) -> usize {
        self.precise.matrix.rows()
    }

    pub(super) fn sources(&self) -> usize {
        self.sources
    }

    /// The part of `factors` for the operators in single precision. Each operator has `each` rows of them.
    fn single_factors(&self, factors: &[T], each: usize) -> SingleFactors {
        let unit = largest(factors).clamp(f64::MIN_POSITIVE, f64::MAX);
        let scale = 1.0 / unit;
        let round = |factor: T| rounded(scale * factor.as_f64(), LEAST_FACTOR);
        SingleFactors { values: self.single.select(factors, each, each * self.size(), round), unit }
    }

    fn apply_precise(&self, moments: &[T], traces: &mut [T]) {
        let (_, length) = self.shape();
        if self.single.functions.is_empty() {
            dense::apply(traces, self.precise.matrix.view(), dense::view(moments, length));
        } else if self.precise.functions.is_empty() {
            traces.fill(T::zero());
        } else {
            let own = self.precise.select(moments, self.sources, length, |moment| moment);
            dense::apply(traces, self.precise.matrix.view(), own.view());
        }
    }

    /// As [`apply`](Operator::apply), but with all arithmetic in the precision of the run. That is slower, and linear to
    /// rounding, as iterative solvers need.
    pub(super) fn apply_exactly(&self, moments: &[T], traces: &mut [T]) {
        /// The entries that are widened at a time, which the cache holds.
        const ENTRIES: usize = 8192;
        self.apply_precise(moments, traces);
        let matrix = &self.single.matrix;
        if matrix.columns() > 0 {
            let own = self.single.select(moments, self.sources, self.shape().1, |moment| moment);
            let sum = product_by_pieces(matrix.rows(), &own, ENTRIES, |columns, wide, sum| {
                wide.resize(matrix.rows(), columns.len());
                let pairs = wide.as_mut_slice().iter_mut().zip(matrix.span(columns.clone()));
                vectorised(
                    #[inline(always)]
                    || pairs.for_each(|(wide, narrow)| *wide = T::of(narrow.as_f64())),
                );
                dense::multiply_add(sum.view_mut(), 1.0, wide.view(), own.view().subrows(columns.start, columns.len()));
            });
            add_scaled(traces, 1.0, sum.as_slice());
        }
    }

    /// Calls `take(source, columns)` with that column of Σ w_q B_q, for each column w of `weights`.
    pub(super) fn combine(&self, weights: &Matrix<T>, mut take: impl FnMut(usize, &Matrix<T>)) {
        let precise = self.precise.select(weights.as_slice(), 1, self.size(), |weight| weight);
        let single = self.single_factors(weights.as_slice(), 1);
        let mut columns = Matrix::zeros(self.traces(), weights.columns());
        let mut rest = Matrix::<f32>::zeros(self.traces(), weights.columns());
        for source in 0..self.sources {
            dense::multiply(columns.view_mut(), self.precise.columns_of(source, self.sources), precise.view());
            if !self.single.functions.is_empty() {
                dense::multiply(rest.view_mut(), self.single.columns_of(source, self.sources), single.values.view());
                add_single(columns.as_mut_slice(), single.unit, rest.as_slice());
            }
            take(source, &columns);
        }
    }
}

/// The product of a matrix with so many `rows` and `right`, in pieces of about so many `entries` of that matrix.
///
/// `add(columns, workspace, sum)` adds one piece's share. The order of the sum does not depend on the number of threads.
fn product_by_pieces<S: Real>(
    rows: usize,
    right: &Matrix<S>,
    entries: usize,
    add: impl Fn(Range<usize>, &mut Matrix<S>, &mut Matrix<S>) + Sync + Send,
) -> Matrix<S> {
    const SHARES: usize = 4;
    /// With fewer columns in a piece, or in `right`, a product waits on memory.
    const FEWEST_COLUMNS: usize = 16;
    let width = (entries / rows).max(FEWEST_COLUMNS);
    let shares = (right.rows() / width).clamp(1, SHARES);
    let operations = rows * right.rows() * (2 * right.columns()).max(FEWEST_COLUMNS);
    let mut sums = dense::map_each((0..shares).collect(), operations, |share| {
        let end = (share + 1) * right.rows() / shares;
        let mut sum = Matrix::zeros(rows, right.columns());
        let mut workspace = Matrix::default();
        for first in (share * right.rows() / shares..end).step_by(width) {
            add(first..end.min(first + width), &mut workspace, &mut sum);
        }
        sum
    });
    let mut total = sums.remove(0);
    sums.iter().for_each(|sum| total.add_scaled(1.0, sum));
    total
}

/// `target += unit · source`.
fn add_single<T: Real>(target: &mut [T], unit: f64, source: &[f32]) {
    vectorised(
        #[inline(always)]
        || target.iter_mut().zip(source).for_each(|(target, source)| *target += T::of(unit * source.as_f64())),
    );
}

impl<T: Real> Operator<T> for StoredBasis<T> {
    fn shape(&self) -> (usize, usize) {
        (self.traces(), self.sources * self.size())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        /// So few that the product of a piece stays on one thread.
        const PIECE_ENTRIES: usize = 1 << 19;
        self.apply_precise(input, output);
        if !self.single.functions.is_empty() {
            let SingleFactors { values, unit } = self.single_factors(input, self.sources);
            let matrix = &self.single.matrix;
            let rest = product_by_pieces(matrix.rows(), &values, PIECE_ENTRIES, |columns, _, sum| {
                let left = matrix.view().subcols(columns.start, columns.len());
                dense::multiply_add(sum.view_mut(), 1.0, left, values.view().subrows(columns.start, columns.len()));
            });
            add_single(output, unit, rest.as_slice());
        }
    }

    fn matrix(&self) -> Matrix<T> {
        let mut matrix = Matrix::zeros(self.traces(), self.shape().1);
        let columns = |place: usize| place * self.sources..(place + 1) * self.sources;
        for (place, &function) in self.precise.functions.iter().enumerate() {
            matrix.span_mut(columns(function)).copy_from_slice(self.precise.matrix.span(columns(place)));
        }
        for (place, &function) in self.single.functions.iter().enumerate() {
            add_single(matrix.span_mut(columns(function)), 1.0, self.single.matrix.span(columns(place)));
        }
        matrix
    }
}
