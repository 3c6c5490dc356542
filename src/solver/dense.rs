//! Gaussian elimination.

use std::sync::Arc;

use super::{LinearSolver, PreparedSolver};
use crate::error::{Error, Result};
use crate::numerics::dense::Factors;
use crate::numerics::{Operator, Real, largest};

/// A solution whose rounding alone leaves more than this share of the right side has no digits to trust.
const MAX_RESIDUAL: f64 = 0.01;

/// `dense`: factors the matrix once, with partial pivoting.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Dense;

impl Dense {
    /// The solver.
    pub fn new() -> Self {
        Self
    }
}

struct Factored<T> {
    factors: Factors<T>,
    largest_entry: f64,
    tolerance: f64,
}

impl<T: Real> LinearSolver<T> for Dense {
    fn prepare(&self, operator: Arc<dyn Operator<T>>, tolerance: f64) -> Result<Box<dyn PreparedSolver<T>>> {
        let matrix = operator.matrix();
        Ok(Box::new(Factored { largest_entry: largest(matrix.as_slice()), factors: Factors::new(matrix), tolerance }))
    }
}

impl<T: Real> PreparedSolver<T> for Factored<T> {
    fn solve(&self, right_side: &[T], solution: &mut [T]) -> Result<usize> {
        self.factors.solve(right_side, solution);
        // Elimination leaves a residual of the size of rounding in matrix × solution; a singular matrix makes that large.
        let residual = T::epsilon().as_f64() * self.largest_entry * largest(solution);
        let scale = largest(right_side);
        if residual <= MAX_RESIDUAL * scale {
            Ok(0)
        } else {
            Err(Error::not_converged(0, residual / scale, self.tolerance))
        }
    }
}
