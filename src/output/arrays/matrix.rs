//! [`Matrix`] as a matrix of another crate, and back. Entry (i, j) stays entry (i, j).

use faer::{Mat, MatMut, MatRef};
use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut, Dim, RawStorage};
use ndarray::{Array2, ArrayBase, ArrayView2, ArrayViewMut2, Data, Ix2, ShapeBuilder};

use crate::numerics::{Matrix, Real};

const FILLED: &str = "a matrix has a value for each entry";

/// Views for other crates. None copies.
impl<T: Real> Matrix<T> {
    /// A view for ndarray, in Fortran order.
    pub fn as_ndarray(&self) -> ArrayView2<'_, T> {
        ArrayView2::from_shape((self.rows(), self.columns()).f(), self.as_slice()).expect(FILLED)
    }

    /// A view for ndarray, to write to.
    pub fn as_ndarray_mut(&mut self) -> ArrayViewMut2<'_, T> {
        ArrayViewMut2::from_shape((self.rows(), self.columns()).f(), self.as_mut_slice()).expect(FILLED)
    }

    /// A view for nalgebra.
    pub fn as_nalgebra(&self) -> DMatrixView<'_, T> {
        DMatrixView::from_slice(self.as_slice(), self.rows(), self.columns())
    }

    /// A view for nalgebra, to write to.
    pub fn as_nalgebra_mut(&mut self) -> DMatrixViewMut<'_, T> {
        let rows = self.rows();
        let columns = self.columns();
        DMatrixViewMut::from_slice(self.as_mut_slice(), rows, columns)
    }

    /// A view for faer.
    pub fn as_faer(&self) -> MatRef<'_, T> {
        self.view()
    }

    /// A view for faer, to write to.
    pub fn as_faer_mut(&mut self) -> MatMut<'_, T> {
        self.view_mut()
    }
}

/// Keeps the allocation. The array is in Fortran order.
impl<T: Real> From<Matrix<T>> for Array2<T> {
    fn from(matrix: Matrix<T>) -> Self {
        Self::from_shape_vec((matrix.rows(), matrix.columns()).f(), matrix.into_values()).expect(FILLED)
    }
}

/// Keeps the allocation.
impl<T: Real> From<Matrix<T>> for DMatrix<T> {
    fn from(matrix: Matrix<T>) -> Self {
        Self::from_vec(matrix.rows(), matrix.columns(), matrix.into_values())
    }
}

/// Copies, since faer pads its columns.
impl<T: Real> From<Matrix<T>> for Mat<T> {
    fn from(matrix: Matrix<T>) -> Self {
        Self::from_fn(matrix.rows(), matrix.columns(), |row, column| matrix[(row, column)])
    }
}

/// Keeps the allocation of an array in Fortran order, and copies any other.
impl<T: Real> From<Array2<T>> for Matrix<T> {
    fn from(array: Array2<T>) -> Self {
        if !array.t().is_standard_layout() {
            return Self::from(&array);
        }
        let (rows, columns) = array.dim();
        // An array that was sliced in place still owns the entries before and after its own.
        let (mut values, offset) = array.into_raw_vec_and_offset();
        values.drain(..offset.unwrap_or(0));
        values.truncate(rows * columns);
        Self::from_shape(rows, columns, values)
    }
}

/// Copies an array or a view.
impl<T: Real, S: Data<Elem = T>> From<&ArrayBase<S, Ix2>> for Matrix<T> {
    fn from(array: &ArrayBase<S, Ix2>) -> Self {
        Self::from_fn(array.nrows(), array.ncols(), |row, column| array[(row, column)])
    }
}

/// Keeps the allocation.
impl<T: Real> From<DMatrix<T>> for Matrix<T> {
    fn from(matrix: DMatrix<T>) -> Self {
        Self::from_shape(matrix.nrows(), matrix.ncols(), matrix.data.into())
    }
}

/// Copies a matrix, a vector or a view.
impl<T: Real, R: Dim, C: Dim, S: RawStorage<T, R, C>> From<&nalgebra::Matrix<T, R, C, S>> for Matrix<T> {
    fn from(matrix: &nalgebra::Matrix<T, R, C, S>) -> Self {
        Self::from_fn(matrix.nrows(), matrix.ncols(), |row, column| matrix[(row, column)])
    }
}

/// Copies, since faer pads its columns.
impl<T: Real> From<Mat<T>> for Matrix<T> {
    fn from(matrix: Mat<T>) -> Self {
        Self::from(&matrix)
    }
}

/// Copies.
impl<T: Real> From<&Mat<T>> for Matrix<T> {
    fn from(matrix: &Mat<T>) -> Self {
        Self::from(matrix.as_ref())
    }
}

/// Copies.
impl<T: Real> From<MatRef<'_, T>> for Matrix<T> {
    fn from(matrix: MatRef<'_, T>) -> Self {
        Self::from_fn(matrix.nrows(), matrix.ncols(), |row, column| matrix[(row, column)])
    }
}
