//! A linear solver for mixpot: the singular value decomposition of nalgebra, in double precision.
//!
//! It is far slower than elimination, but gives the shortest solution of a singular system that has one.

use std::sync::Arc;

use mixpot::solver::PreparedSolver;
use mixpot::{Error, LinearSolver, Operator, Real, Registry, Result};
use nalgebra::{DMatrix, DVector};

/// The decomposition's own error can be above the tolerance, so the residual is solved for again.
const MOST_PASSES: usize = 4;

/// Adds the solver `svd`.
pub fn register(registry: &mut Registry) {
    registry.add_solver("svd", |()| Ok(Svd));
}

/// `svd`: applies the pseudo-inverse. Singular values that rounding cannot tell from zero count as zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Svd;

impl<T: Real> LinearSolver<T> for Svd {
    fn prepare(&self, operator: Arc<dyn Operator<T>>, tolerance: f64) -> Result<Box<dyn PreparedSolver<T>>> {
        let (rows, columns) = operator.shape();
        let entries = operator.matrix().cast::<f64>();
        let matrix = DMatrix::from_column_slice(rows, columns, entries.as_slice());
        match Decomposition::new(matrix, T::epsilon().as_f64(), tolerance) {
            Some(decomposition) => Ok(Box::new(decomposition)),
            None => Err(Error::not_converged(0, f64::INFINITY, tolerance)),
        }
    }
}

/// The matrix A = U Σ Vᵀ.
struct Decomposition {
    matrix: DMatrix<f64>,
    /// U.
    left: DMatrix<f64>,
    /// The diagonal of the pseudo-inverse of Σ.
    reciprocals: DVector<f64>,
    /// Vᵀ.
    right: DMatrix<f64>,
    tolerance: f64,
}

impl Decomposition {
    /// `rounding` is the relative error of the entries.
    fn new(matrix: DMatrix<f64>, rounding: f64, tolerance: f64) -> Option<Self> {
        if !matrix.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let factors = matrix.clone().try_svd_unordered(true, true, 5.0 * f64::EPSILON, 100 * matrix.nrows())?;
        let least = 10.0 * rounding * factors.singular_values.max();
        let reciprocals = factors.singular_values.map(|value| if value > least { 1.0 / value } else { 0.0 });
        Some(Self { matrix, left: factors.u?, reciprocals, right: factors.v_t?, tolerance })
    }

    fn refine(&self, right_side: &DVector<f64>) -> Result<DVector<f64>> {
        let mut solution = DVector::zeros(self.matrix.ncols());
        let mut residual = right_side.clone();
        for _ in 0..MOST_PASSES {
            solution += self.right.tr_mul(&self.left.tr_mul(&residual).component_mul(&self.reciprocals));
            residual = right_side - &self.matrix * &solution;
            if residual.norm() <= self.tolerance * right_side.norm() {
                return Ok(solution);
            }
        }
        Err(Error::not_converged(0, residual.norm() / right_side.norm(), self.tolerance))
    }
}

impl<T: Real> PreparedSolver<T> for Decomposition {
    fn solve(&self, right_side: &[T], solution: &mut [T]) -> Result<usize> {
        let found = self.refine(&DVector::from_vec(right_side.iter().map(|entry| entry.as_f64()).collect()))?;
        solution.iter_mut().zip(&found).for_each(|(entry, found)| *entry = T::of(*found));
        Ok(0)
    }
}
