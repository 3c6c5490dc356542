//! Heat operators as combinations of the stored operators of the lag basis.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::numerics::RaceCell;
use crate::numerics::{Matrix, Operator, Real, dense};
use crate::wall::grid::{Reservation, WallGrid};
use crate::wall::lag::{HeatKernels, LagBasis};

/// A combination gets a matrix of its own only while less than this share of the memory budget is booked.
const SPARE_SHARE: f64 = 0.7;

/// Refuses kernels that are empty or that the grid's lag basis does not reach.
pub(super) fn check_kernels(grid: &WallGrid, kernels: &HeatKernels) -> Result<()> {
    let longest = grid.viscosity() * grid.end_time();
    if kernels.inputs() * kernels.outputs() > 0 && kernels.longest_lag() <= longest * (1.0 + 1e-7) {
        return Ok(());
    }
    Err(Error::invalid(
        format!("the heat kernels are empty or reach beyond the run's longest lag, {longest:e}"),
        "give them an input and an output, or raise the end time",
    ))
}

/// A matrix with its share of the memory budget.
pub(super) struct BudgetedMatrix<T> {
    pub(super) matrix: Matrix<T>,
    pub(super) reservation: Reservation,
}

impl<T: Real> BudgetedMatrix<T> {
    fn rows(&self) -> usize {
        self.matrix.rows()
    }

    fn columns(&self) -> usize {
        self.matrix.columns()
    }

    /// From the matrices of the Gaussians of `basis`, side by side, to those of its operators.
    pub(super) fn mixed(mut self, basis: &LagBasis) -> Arc<Self> {
        // The product is done in place, through copies of strips that fit the cache.
        const ROWS: usize = 264;
        const COLUMNS: usize = 12;
        let mixture = basis.mixture().cast::<T>();
        let basis_size = basis.size();
        let entries = self.matrix.as_slice().len() / basis_size;
        let mut copy = Vec::new();
        for first in (0..entries).step_by(ROWS) {
            let rows = ROWS.min(entries - first);
            copy.clear();
            self.matrix
                .as_slice()
                .chunks_exact(entries)
                .for_each(|matrix| copy.extend_from_slice(&matrix[first..][..rows]));
            // The mixture is triangular.
            for start in (0..basis_size).step_by(COLUMNS) {
                let end = basis_size.min(start + COLUMNS);
                let target =
                    dense::view_mut(self.matrix.as_mut_slice(), entries).submatrix_mut(first, start, rows, end - start);
                let weights = mixture.view().submatrix(0, start, end, end - start);
                dense::multiply(target, dense::view(&copy[..rows * end], rows), weights);
            }
        }
        Arc::new(self)
    }
}

impl<T: Real> Operator<T> for BudgetedMatrix<T> {
    fn shape(&self) -> (usize, usize) {
        self.matrix.shape()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        dense::apply(output, self.matrix.view(), dense::view(input, self.matrix.columns()));
    }

    fn matrix(&self) -> Matrix<T> {
        self.matrix.clone()
    }
}

/// Output i is the sum over q and j of a weight times the lag basis's operator B_q on input j.
pub(super) struct Combination<T> {
    /// The B_q, side by side.
    stored: Arc<BudgetedMatrix<T>>,
    /// A row for each input; a column for each q, output after output.
    weights: Matrix<T>,
    basis_size: usize,
}

impl<T: Real> Combination<T> {
    /// The operator of `kernels` on each class of sources, from its [`mixed`](BudgetedMatrix::mixed) matrices.
    pub(super) fn operators(
        grid: &WallGrid,
        stored: Vec<Arc<BudgetedMatrix<T>>>,
        kernels: &HeatKernels,
    ) -> Vec<Arc<dyn Operator<T>>> {
        let basis = grid.lag_basis();
        let basis_size = grid.lag_basis().size();
        if basis.has_kernels(kernels) {
            return stored.into_iter().map(|stored| stored as _).collect();
        }
        let weights = basis.express(kernels, 0.0..f64::INFINITY);
        let weight = |input, column: usize| T::of(weights[column / basis_size][(column % basis_size, input)]);
        let weights = Matrix::from_fn(kernels.inputs(), basis_size * kernels.outputs(), weight);
        stored
            .into_iter()
            .map(|stored| Self { stored, weights: weights.clone(), basis_size }.into_operator(grid))
            .collect()
    }

    fn into_operator(self, grid: &WallGrid) -> Arc<dyn Operator<T>> {
        let inputs = self.weights.rows();
        let steps = grid.end_time() / grid.typical_step();
        if 2 * inputs * self.outputs() > self.basis_size || steps < 2.0 * inputs as f64 {
            return Arc::new(self);
        }
        // Its own matrix is so much smaller than the basis's, and used so often, that it is worth any spare memory.
        let (rows, columns) = self.shape();
        match grid.budget.reserve::<T>("the operators of a step", rows as f64 * columns as f64) {
            Ok(reservation) if grid.budget.share_used() < SPARE_SHARE => {
                Arc::new(Deferred { combination: self, matrix: RaceCell::new(), _reservation: reservation })
            }
            _ => Arc::new(self),
        }
    }

    fn outputs(&self) -> usize {
        self.weights.columns() / self.basis_size
    }

    fn unknowns(&self) -> usize {
        self.stored.columns() / self.basis_size
    }
}

impl<T: Real> Operator<T> for Combination<T> {
    fn shape(&self) -> (usize, usize) {
        (self.outputs() * self.stored.rows(), self.weights.rows() * self.unknowns())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let unknowns = self.unknowns();
        let (_, length) = self.shape();
        let mut mixed = Matrix::zeros(unknowns * self.weights.columns(), input.len() / length);
        for (vector, input) in input.chunks_exact(length).enumerate() {
            dense::multiply(
                dense::view_mut(mixed.column_mut(vector), unknowns),
                dense::view(input, unknowns),
                self.weights.view(),
            );
        }
        self.stored.apply(mixed.as_slice(), output);
    }

    fn matrix(&self) -> Matrix<T> {
        let (rows, columns) = self.shape();
        let traces = self.stored.rows();
        let unknowns = self.unknowns();
        let inputs = self.weights.rows();
        let outputs = self.outputs();
        let weights = Matrix::from_fn(self.basis_size, outputs * inputs, |function, pair| {
            self.weights[(pair / outputs, pair % outputs * self.basis_size + function)]
        });
        let mut matrix = Matrix::zeros(rows, columns);
        let mut blocks = Matrix::zeros(traces, outputs * inputs);
        let operators = &self.stored.matrix;
        let by_function = dense::view(operators.as_slice(), traces * unknowns);
        for unknown in 0..unknowns {
            dense::multiply(blocks.view_mut(), by_function.subrows(unknown * traces, traces), weights.view());
            for input in 0..inputs {
                matrix
                    .column_mut(input * unknowns + unknown)
                    .copy_from_slice(blocks.span(input * outputs..(input + 1) * outputs));
            }
        }
        matrix
    }
}

/// A combination whose matrix is stored when it is first applied. A direct solver never applies it.
struct Deferred<T> {
    combination: Combination<T>,
    matrix: RaceCell<Matrix<T>>,
    _reservation: Reservation,
}

impl<T: Real> Operator<T> for Deferred<T> {
    fn shape(&self) -> (usize, usize) {
        self.combination.shape()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let matrix = self.matrix.get_or_compute(|| self.combination.matrix());
        dense::apply(output, matrix.view(), dense::view(input, matrix.columns()));
    }

    fn matrix(&self) -> Matrix<T> {
        self.combination.matrix()
    }
}
