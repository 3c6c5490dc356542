//! Heat operators as combinations of the stored operators of the lag basis.

use std::sync::Arc;

use super::stored::{StoredBasis, mix};
use crate::error::{Error, Result};
use crate::numerics::RaceCell;
use crate::numerics::{Matrix, Operator, Real, dense};
use crate::wall::grid::{Budget, Reservation, WallGrid};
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
    /// From the matrices of the Gaussians of `basis`, side by side, to its operators.
    pub(super) fn mixed(mut self, basis: &LagBasis) -> Arc<StoredBasis<T>> {
        mix(self.matrix.as_mut_slice(), basis);
        Arc::new(StoredBasis::whole(self.matrix, basis, self.reservation))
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
    stored: Arc<StoredBasis<T>>,
    /// A row for each input; a column for each q, output after output.
    weights: Matrix<T>,
    basis_size: usize,
}

impl<T: Real> Combination<T> {
    /// The operator of `kernels` on each class of sources.
    pub(super) fn operators(
        grid: &WallGrid,
        stored: Vec<Arc<StoredBasis<T>>>,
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
        Arc::new(Deferred { combination: self, budget: Arc::clone(&grid.budget), matrix: RaceCell::new() })
    }

    fn outputs(&self) -> usize {
        self.weights.columns() / self.basis_size
    }

    fn unknowns(&self) -> usize {
        self.stored.sources()
    }
}

impl<T: Real> Operator<T> for Combination<T> {
    fn shape(&self) -> (usize, usize) {
        (self.outputs() * self.stored.traces(), self.weights.rows() * self.unknowns())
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
        self.stored.apply_exactly(mixed.as_slice(), output);
    }

    fn matrix(&self) -> Matrix<T> {
        let (rows, columns) = self.shape();
        let unknowns = self.unknowns();
        let inputs = self.weights.rows();
        let outputs = self.outputs();
        let weights = Matrix::from_fn(self.basis_size, outputs * inputs, |function, pair| {
            self.weights[(pair / outputs, pair % outputs * self.basis_size + function)]
        });
        let mut matrix = Matrix::zeros(rows, columns);
        self.stored.combine(&weights, |unknown, blocks| {
            for input in 0..inputs {
                matrix
                    .column_mut(input * unknowns + unknown)
                    .copy_from_slice(blocks.span(input * outputs..(input + 1) * outputs));
            }
        });
        matrix
    }
}

/// A combination whose matrix is stored when it is first applied, if there is room. A direct solver never applies it.
struct Deferred<T> {
    combination: Combination<T>,
    budget: Arc<Budget>,
    matrix: RaceCell<Option<BudgetedMatrix<T>>>,
}

impl<T: Real> Deferred<T> {
    fn store(&self) -> Option<BudgetedMatrix<T>> {
        let (rows, columns) = self.shape();
        let reservation = self.budget.reserve::<T>("the operators of a step", rows as f64 * columns as f64).ok()?;
        (self.budget.share_used() < SPARE_SHARE)
            .then(|| BudgetedMatrix { matrix: self.combination.matrix(), reservation })
    }
}

impl<T: Real> Operator<T> for Deferred<T> {
    fn shape(&self) -> (usize, usize) {
        self.combination.shape()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        match self.matrix.get_or_compute(|| self.store()) {
            Some(matrix) => matrix.apply(input, output),
            None => self.combination.apply(input, output),
        }
    }

    fn matrix(&self) -> Matrix<T> {
        self.combination.matrix()
    }
}
