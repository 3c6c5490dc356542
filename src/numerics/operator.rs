//! Linear maps that need not be stored.

use super::{Matrix, Real, dense};

/// Unit vectors that are mapped together: enough for a product to run at full speed, and little memory.
const UNIT_BATCH: usize = 64;

/// A linear map.
pub trait Operator<T: Real>: Send + Sync {
    /// The lengths of its output and of its input: rows and columns.
    fn shape(&self) -> (usize, usize);

    /// Overwrites `output` with the images of the vectors in `input`, which follow one another.
    fn apply(&self, input: &[T], output: &mut [T]);

    /// The map as a matrix. By default it is applied to every unit vector.
    fn matrix(&self) -> Matrix<T> {
        let (rows, columns) = self.shape();
        let mut matrix = Matrix::zeros(rows, columns);
        for first in (0..columns).step_by(UNIT_BATCH) {
            let count = UNIT_BATCH.min(columns - first);
            let units =
                Matrix::from_fn(columns, count, |row, unit| if row == first + unit { T::one() } else { T::zero() });
            self.apply(units.as_slice(), matrix.span_mut(first..first + count));
        }
        matrix
    }

    /// Applies a cheap approximate inverse to one vector, in place. By default there is none.
    fn precondition(&self, _vector: &mut [T]) {}
}

impl<T: Real> Operator<T> for Matrix<T> {
    fn shape(&self) -> (usize, usize) {
        (self.rows(), self.columns())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        dense::multiply(dense::view_mut(output, self.rows()), self.view(), dense::view(input, self.columns()));
    }

    fn matrix(&self) -> Matrix<T> {
        self.clone()
    }
}

/// The images of the vectors in `input`, cut into columns of length `rows`.
pub(crate) fn image<T: Real>(operator: &dyn Operator<T>, input: &[T], rows: usize) -> Matrix<T> {
    let (outputs, inputs) = operator.shape();
    let mut output = vec![T::zero(); input.len() / inputs * outputs];
    operator.apply(input, &mut output);
    Matrix::from_columns(rows, output)
}
