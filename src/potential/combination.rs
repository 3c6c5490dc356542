//! Heat operators as combinations of the stored operators of a few Gaussians.

use std::sync::{Arc, OnceLock};

use crate::error::{Error, Result};
use crate::grid::{Reservation, WallGrid};
use crate::lag::HeatKernels;
use crate::numerics::{Matrix, Operator, Real, dense};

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
pub(super) struct Stored<T>(pub(super) Matrix<T>, pub(super) Reservation);

impl<T: Real> Operator<T> for Stored<T> {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        dense::apply(output, self.0.view(), dense::view(input, self.0.columns()));
    }

    fn matrix(&self) -> Matrix<T> {
        self.0.clone()
    }
}

/// Output i is the sum over Gaussians q and inputs j of a weight times the Gaussian's operator on input j.
pub(super) struct Combination<T> {
    /// The Gaussians' matrices, side by side.
    gaussians: Arc<Stored<T>>,
    /// A row for each input; a column for each Gaussian, output after output.
    weights: Matrix<T>,
    count: usize,
}

impl<T: Real> Combination<T> {
    /// The operator of `kernels`, from the matrices of the Gaussians of the grid's lag basis.
    pub(super) fn operator(
        grid: &WallGrid,
        gaussians: Arc<Stored<T>>,
        kernels: &HeatKernels,
    ) -> Result<Arc<dyn Operator<T>>> {
        let (count, weights) = (grid.lag_basis().size(), grid.lag_basis().express(kernels, 0.0..f64::INFINITY));
        let weight = |input, column: usize| T::of(weights[column / count][(column % count, input)]);
        let combination =
            Self { gaussians, weights: Matrix::from_fn(kernels.inputs(), count * kernels.outputs(), weight), count };
        let steps = grid.end_time() / grid.typical_step();
        if 2 * kernels.inputs() * kernels.outputs() > count || steps < 2.0 * kernels.inputs() as f64 {
            return Ok(Arc::new(combination));
        }
        // Its own matrix is so much smaller than the Gaussians', and used so often, that it is worth any spare memory.
        let (rows, columns) = combination.shape();
        Ok(match grid.budget.reserve::<T>("the operators of a step", rows as f64 * columns as f64) {
            Ok(reservation) if grid.budget.share_used() < 0.7 => {
                Arc::new(Deferred { combination, matrix: OnceLock::new(), _reservation: reservation })
            }
            _ => Arc::new(combination),
        })
    }

    fn outputs(&self) -> usize {
        self.weights.columns() / self.count
    }

    fn unknowns(&self) -> usize {
        self.gaussians.0.columns() / self.count
    }
}

impl<T: Real> Operator<T> for Combination<T> {
    fn shape(&self) -> (usize, usize) {
        (self.outputs() * self.gaussians.0.rows(), self.weights.rows() * self.unknowns())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let (unknowns, length) = (self.unknowns(), self.shape().1);
        let mut mixed = Matrix::zeros(unknowns * self.weights.columns(), input.len() / length);
        for (vector, input) in input.chunks_exact(length).enumerate() {
            dense::multiply(
                dense::view_mut(mixed.column_mut(vector), unknowns),
                dense::view(input, unknowns),
                self.weights.view(),
            );
        }
        self.gaussians.apply(mixed.as_slice(), output);
    }

    fn matrix(&self) -> Matrix<T> {
        let ((rows, columns), traces) = (self.shape(), self.gaussians.0.rows());
        let (unknowns, inputs, outputs) = (self.unknowns(), self.weights.rows(), self.outputs());
        let weights = Matrix::from_fn(self.count, outputs * inputs, |gaussian, pair| {
            self.weights[(pair / outputs, pair % outputs * self.count + gaussian)]
        });
        let (mut matrix, mut blocks) = (Matrix::zeros(rows, columns), Matrix::zeros(traces, outputs * inputs));
        let by_gaussian = dense::view(self.gaussians.0.as_slice(), traces * unknowns);
        for unknown in 0..unknowns {
            dense::multiply(blocks.view_mut(), by_gaussian.subrows(unknown * traces, traces), weights.view());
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
    matrix: OnceLock<Matrix<T>>,
    _reservation: Reservation,
}

impl<T: Real> Operator<T> for Deferred<T> {
    fn shape(&self) -> (usize, usize) {
        self.combination.shape()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        // Nothing waits on the cell: forming the matrix may hand this thread other work that needs it.
        let matrix = self.matrix.get().unwrap_or_else(|| {
            let matrix = self.combination.matrix();
            self.matrix.get_or_init(|| matrix)
        });
        dense::apply(output, matrix.view(), dense::view(input, matrix.columns()));
    }

    fn matrix(&self) -> Matrix<T> {
        self.combination.matrix()
    }
}
