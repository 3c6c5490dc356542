//! Matrix products and factorisations.

mod algebra;
mod factors;
#[cfg(test)]
mod tests;
mod threads;
mod tiles;

pub(crate) use algebra::Algebra;
pub(crate) use factors::{Factors, Triangle, least_squares, substitute};
use faer::{Accum, MatMut, MatRef};
pub(crate) use threads::{for_chunks, map_each, threads_for};

use super::{Matrix, Real};

/// Matrices of more bytes are taken to come from main memory: a usual size for a processor's last cache.
const OUTER_CACHE: usize = 32 << 20;
/// A product with fewer columns waits on memory, and takes about as long as one with this many.
const MEMORY_BOUND_COLUMNS: usize = 8;

/// The operations that a product is worth in time.
fn product_operations<T>(left: MatRef<'_, T>, right: MatRef<'_, T>) -> usize {
    2 * left.nrows() * left.ncols() * right.ncols().max(MEMORY_BOUND_COLUMNS)
}

/// `values` as the columns of a matrix with `rows` rows.
pub(crate) fn view<T>(values: &[T], rows: usize) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(values, rows, values.len() / rows.max(1))
}

/// As [`view`], to write to.
pub(crate) fn view_mut<T>(values: &mut [T], rows: usize) -> MatMut<'_, T> {
    let columns = values.len() / rows.max(1);
    MatMut::from_column_major_slice_mut(values, rows, columns)
}

/// `target = left · right`.
pub(crate) fn multiply<T: Real>(target: MatMut<'_, T>, left: MatRef<'_, T>, right: MatRef<'_, T>) {
    T::product(target, Accum::Replace, left, right, T::one());
}

/// `target += scale · left · right`.
pub(crate) fn multiply_add<T: Real>(target: MatMut<'_, T>, scale: f64, left: MatRef<'_, T>, right: MatRef<'_, T>) {
    T::product(target, Accum::Add, left, right, T::of(scale));
}

/// `target = left · right` for a stored `left`, read in the order that suits the cache which holds it.
pub(crate) fn apply<T: Real>(target: &mut [T], left: MatRef<'_, T>, right: MatRef<'_, T>) {
    let entries = left.nrows() * left.ncols();
    let is_huge = entries * size_of::<T>() >= OUTER_CACHE || threads_for(2 * MEMORY_BOUND_COLUMNS * entries) > 1;
    if is_huge && right.ncols() <= tiles::NARROW {
        stream(target, left, right);
    } else {
        multiply(view_mut(target, left.nrows()), left, right);
    }
}

/// `target = left · right` for a huge `left` and a narrow `right`. Reading a few whole columns at a time suits the
/// prefetcher, which halves the time.
fn stream<T: Real>(target: &mut [T], left: MatRef<'_, T>, right: MatRef<'_, T>) {
    // The shares are fixed, so that the sum does not depend on the number of threads.
    const SHARES: usize = 8;
    // Columns of `left` to read together; the choice is empirical.
    let width = if right.ncols() <= MEMORY_BOUND_COLUMNS { 8 } else { 16 };
    let shares = map_each((0..SHARES).collect(), usize::MAX, |share| {
        let start = share * left.ncols() / SHARES;
        let end = (share + 1) * left.ncols() / SHARES;
        let mut sum = Matrix::zeros(left.nrows(), right.ncols());
        for first in (start..end).step_by(width) {
            let count = width.min(end - first);
            multiply_add(sum.view_mut(), 1.0, left.subcols(first, count), right.subrows(first, count));
        }
        sum
    });
    target.fill(T::zero());
    shares.iter().for_each(|share| super::add_scaled(target, 1.0, share.as_slice()));
}

/// `left · right`.
pub(crate) fn product<T: Real>(left: MatRef<'_, T>, right: MatRef<'_, T>) -> Matrix<T> {
    let mut result = Matrix::zeros(left.nrows(), right.ncols());
    multiply(result.view_mut(), left, right);
    result
}

/// The eigenvalues and the falling singular values of a square matrix; `None` if either iteration fails.
pub(crate) fn spectrum(matrix: &Matrix<f64>) -> Option<(Vec<super::fourier::Complex>, Vec<f64>)> {
    Some((matrix.view().eigenvalues().ok()?, matrix.view().singular_values().ok()?))
}
