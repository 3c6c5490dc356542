//! The dense matrix of the traits. `interop` converts it to and from those of other crates.

use std::ops::{Index, IndexMut, Range};

use faer::{MatMut, MatRef};

use super::{Real, dense};

/// A dense matrix stored by columns. A column is usually a vector on the wall at one time.
///
/// Like a slice, it panics on an index out of range or on sizes that do not match.
///
/// [`as_ndarray`](Self::as_ndarray), [`as_nalgebra`](Self::as_nalgebra) and [`as_faer`](Self::as_faer) lend it to those
/// crates, and `From` converts both ways.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix<T> {
    rows: usize,
    columns: usize,
    values: Vec<T>,
}

impl<T: Real> Matrix<T> {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, values: vec![T::zero(); rows * columns] }
    }

    /// The matrix whose entries are `entry(row, column)`.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut values = Vec::with_capacity(rows * columns);
        for column in 0..columns {
            values.extend((0..rows).map(|row| entry(row, column)));
        }
        Self { rows, columns, values }
    }

    /// The matrix whose columns, of length `rows`, follow one another in `values`.
    pub fn from_columns(rows: usize, values: Vec<T>) -> Self {
        assert!(values.len().is_multiple_of(rows), "{} values do not fill columns of {rows}", values.len());
        Self { rows, columns: values.len() / rows.max(1), values }
    }

    /// Takes over `values`, column after column. Unlike [`from_columns`](Self::from_columns), it keeps the number of
    /// columns when there are no rows.
    pub(crate) fn from_shape(rows: usize, columns: usize, values: Vec<T>) -> Self {
        assert_eq!(values.len(), rows * columns, "the values do not fill the matrix");
        Self { rows, columns, values }
    }

    /// All entries, column after column.
    pub(crate) fn into_values(self) -> Vec<T> {
        self.values
    }

    pub(crate) fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |row, column| if row == column { T::one() } else { T::zero() })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One column.
    pub fn column(&self, column: usize) -> &[T] {
        self.span(column..column + 1)
    }

    /// One column, to write to.
    pub fn column_mut(&mut self, column: usize) -> &mut [T] {
        self.span_mut(column..column + 1)
    }

    /// Several columns, one after another.
    pub fn span(&self, columns: Range<usize>) -> &[T] {
        &self.values[columns.start * self.rows..columns.end * self.rows]
    }

    /// Several columns, to write to.
    pub fn span_mut(&mut self, columns: Range<usize>) -> &mut [T] {
        &mut self.values[columns.start * self.rows..columns.end * self.rows]
    }

    /// All entries, column after column.
    pub fn as_slice(&self) -> &[T] {
        &self.values
    }

    /// All entries, to write to.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// Adds `scale` times `other`, which has the same shape.
    pub fn add_scaled(&mut self, scale: f64, other: &Self) {
        assert_eq!((self.rows, self.columns), (other.rows, other.columns), "the matrices differ in shape");
        add_scaled(&mut self.values, scale, &other.values);
    }

    /// The product of this matrix and `right`.
    pub fn times(&self, right: &Self) -> Self {
        dense::product(self.view(), right.view())
    }

    /// The columns of this matrix followed by those of `right`.
    pub fn joined(&self, right: &Self) -> Self {
        assert_eq!(self.rows, right.rows, "the matrices differ in height");
        Self {
            rows: self.rows,
            columns: self.columns + right.columns,
            values: [&self.values[..], &right.values].concat(),
        }
    }

    /// This matrix with its rows for columns.
    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self[(column, row)])
    }

    /// This matrix in another precision.
    pub fn cast<S: Real>(&self) -> Matrix<S> {
        let values = self.values.iter().map(|value| S::of(value.as_f64())).collect();
        Matrix { rows: self.rows, columns: self.columns, values }
    }

    /// Changes the shape, keeping the allocation, and sets every entry to zero.
    pub(crate) fn reset(&mut self, rows: usize, columns: usize) {
        self.rows = rows;
        self.columns = columns;
        self.values.clear();
        self.values.resize(rows * columns, T::zero());
    }

    /// Changes the shape, keeping the allocation, for a caller that will overwrite every entry.
    pub(crate) fn resize(&mut self, rows: usize, columns: usize) {
        self.rows = rows;
        self.columns = columns;
        self.values.resize(rows * columns, T::zero());
    }

    /// The same entries, cut into columns of another length.
    pub(crate) fn reshaped(self, rows: usize) -> Self {
        Self::from_columns(rows, self.values)
    }

    /// A copy of some rows.
    pub(crate) fn row_block(&self, rows: Range<usize>) -> Self {
        let mut values = Vec::with_capacity(rows.len() * self.columns);
        (0..self.columns).for_each(|column| values.extend_from_slice(&self.column(column)[rows.clone()]));
        Self { rows: rows.len(), columns: self.columns, values }
    }

    pub(crate) fn view(&self) -> MatRef<'_, T> {
        MatRef::from_column_major_slice(&self.values, self.rows, self.columns)
    }

    pub(crate) fn view_mut(&mut self) -> MatMut<'_, T> {
        MatMut::from_column_major_slice_mut(&mut self.values, self.rows, self.columns)
    }
}

/// `target += scale · source`.
#[inline(always)]
pub(crate) fn add_scaled<T: Real>(target: &mut [T], scale: f64, source: &[T]) {
    let scale = T::of(scale);
    target.iter_mut().zip(source).for_each(|(target, &source)| *target += scale * source);
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &T {
        &self.values[column * self.rows..][..self.rows][row]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut T {
        &mut self.values[column * self.rows..][..self.rows][row]
    }
}
