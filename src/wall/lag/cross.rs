//! A few columns that span a matrix, by Gaussian elimination with complete pivoting.

use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, dense};

/// A column is dropped once it is below this share of the accuracy, from where elimination will hardly raise it.
const NEGLIGIBLE: f64 = 0.1;

/// Every column c of a matrix is, to the accuracy, F L⁻¹ c(pivots), where L is the pivots' rows of F.
pub(crate) struct CrossApproximation {
    /// F: the eliminated columns, scaled to 1 at their own pivots. Each is 0 at the earlier ones.
    pub(crate) functions: Matrix<f64>,
    /// The row of each pivot.
    pub(crate) pivots: Vec<usize>,
    /// The magnitude of each pivot.
    pub(crate) sizes: Vec<f64>,
}

impl CrossApproximation {
    /// Eliminates down to pivots of `accuracy`, and at least once.
    pub(crate) fn new(mut residual: Matrix<f64>, accuracy: f64) -> Self {
        let rows = residual.rows();
        let mut functions = Vec::new();
        let mut pivots = Vec::new();
        let mut sizes = Vec::new();
        // The first pass subtracts zeros, and only finds the largest entry.
        let mut function = vec![0.0; rows];
        let mut pivot = 0;
        let mut active: Vec<usize> = (0..residual.columns()).collect();
        while pivots.len() < rows.min(residual.columns()) {
            let mut best_size = 0.0;
            let mut best_column = 0;
            active.retain(|&index| {
                let size = eliminate(residual.column_mut(index), &function, pivot);
                if size > best_size {
                    best_size = size;
                    best_column = index;
                }
                size > NEGLIGIBLE * accuracy
            });
            if best_size <= accuracy && !pivots.is_empty() {
                break;
            }
            let column = residual.column(best_column);
            pivot = column.iter().position(|value| value.abs() == best_size).unwrap_or(0);
            function.iter_mut().zip(column).for_each(|(entry, value)| *entry = value / column[pivot]);
            functions.extend_from_slice(&function);
            pivots.push(pivot);
            sizes.push(best_size);
        }
        Self { functions: Matrix::from_columns(rows, functions), pivots, sizes }
    }

    /// L⁻¹, which takes values at the pivots to the weights of the functions.
    pub(crate) fn interpolation(&self) -> Matrix<f64> {
        let count = self.pivots.len();
        let triangle = Matrix::from_fn(count, count, |pivot, function| self.functions[(self.pivots[pivot], function)]);
        let mut inverse = Matrix::identity(count);
        dense::substitute(dense::Triangle::UnitLower, triangle.view(), inverse.view_mut());
        inverse
    }
}

/// `column −= column[pivot] · function`. Returns the largest magnitude that is left.
fn eliminate(column: &mut [f64], function: &[f64], pivot: usize) -> f64 {
    let factor = -column[pivot];
    // The bits of magnitudes are ordered like whole numbers, whose maximum vectorises.
    f64::from_bits(vectorised(
        #[inline(always)]
        || {
            let mut most = 0;
            for (value, &basis) in column.iter_mut().zip(function) {
                *value = factor.mul_add(basis, *value);
                most = most.max(value.abs().to_bits());
            }
            most
        },
    ))
}
