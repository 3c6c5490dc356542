//! Matrix products and factorisations. faer is instantiated here alone, once for each precision.

mod factors;
#[cfg(test)]
mod tests;
mod tiles;

pub(crate) use factors::{Factors, Triangle, least_squares, substitute};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::{Matrix, Real};

/// Below this many operations, waking another thread costs more than it saves.
const PARALLEL_OPERATIONS: usize = 30_000_000;

/// From this many operations on, faer's product is the faster, unless it is narrow.
const LARGE_PRODUCT: usize = 40_000_000;
/// Matrices of more bytes come from main memory.
const OUTER_CACHE: usize = 32 << 20;

/// The threads that are worth using for so many operations.
pub(crate) fn threads_for(operations: usize) -> usize {
    if operations > PARALLEL_OPERATIONS { rayon::current_num_threads() } else { 1 }
}

fn parallelism(operations: usize) -> Par {
    if threads_for(operations) > 1 { Par::rayon(0) } else { Par::Seq }
}

/// Maps `items` in order, on several threads if the `operations` in all are worth it.
pub(crate) fn map_each<I: Send, O: Send>(
    items: Vec<I>,
    operations: usize,
    work: impl Fn(I) -> O + Sync + Send,
) -> Vec<O> {
    if parallelism(operations) == Par::Seq {
        items.into_iter().map(work).collect()
    } else {
        // Left to itself, rayon cuts so coarsely that one thread often finishes alone.
        let longest = items.len().div_ceil(32 * rayon::current_num_threads());
        items.into_par_iter().with_max_len(longest.max(1)).map(work).collect()
    }
}

/// Does two jobs, side by side if the `operations` in all are worth it.
pub(crate) fn both<A: Send, B: Send>(
    operations: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if threads_for(operations) > 1 { rayon::join(first, second) } else { (first(), second()) }
}

/// Calls `work(index, chunk)` on the chunks of `values`, on several threads if the `operations` in all are worth it.
pub(crate) fn for_chunks<V: Send>(
    values: &mut [V],
    size: usize,
    operations: usize,
    work: impl Fn(usize, &mut [V]) + Sync + Send,
) {
    map_each(values.chunks_mut(size).enumerate().collect(), operations, |(index, chunk)| work(index, chunk));
}

/// The dense algebra that each precision brings.
pub(crate) trait Algebra: Sized + 'static {
    /// `target = scale · left · right`, plus the old target if `add`.
    fn product(target: MatMut<'_, Self>, add: bool, left: MatRef<'_, Self>, right: MatRef<'_, Self>, scale: Self);
    /// LU with partial pivoting, in place. Returns the order of the rows.
    fn factor(matrix: MatMut<'_, Self>) -> Vec<usize>;
}

macro_rules! algebra {
    ($($scalar:ty),*) => {$(
        impl Algebra for $scalar {
            #[inline(never)]
            fn product(mut target: MatMut<'_, Self>, add: bool, left: MatRef<'_, Self>, right: MatRef<'_, Self>, scale: Self) {
                let rows = left.nrows();
                let terms = left.ncols();
                let columns = right.ncols();
                let operations = 2 * rows * terms * columns.max(8);
                let threads = parallelism(operations);
                // faer has special loops for a factor that is a vector.
                let is_general = rows.min(terms).min(columns) > 1;
                if is_general && threads == Par::Seq && (operations < LARGE_PRODUCT || columns <= tiles::NARROW) {
                    if let Some(target) = target.as_mut().try_as_col_major_mut() {
                        return pulp::Arch::new().dispatch(tiles::Product { target, add, left, right, scale });
                    }
                }
                let mode = if add { Accum::Add } else { Accum::Replace };
                faer::linalg::matmul::matmul(target, mode, left, right, scale, threads);
            }

            #[inline(never)]
            fn factor(matrix: MatMut<'_, Self>) -> Vec<usize> {
                let size = matrix.nrows();
                let threads = parallelism(size.pow(3) / 30);
                let mut order = vec![0; size];
                let mut inverse = vec![0; size];
                let needed = factor::lu_in_place_scratch::<usize, Self>(size, size, threads, Default::default());
                let mut scratch = MemBuffer::new(needed);
                factor::lu_in_place(matrix, &mut order, &mut inverse, threads, MemStack::new(&mut scratch), Default::default());
                order
            }
        }
    )*};
}
algebra!(f32, f64);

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
    T::product(target, false, left, right, T::one());
}

/// `target += scale · left · right`.
pub(crate) fn multiply_add<T: Real>(target: MatMut<'_, T>, scale: f64, left: MatRef<'_, T>, right: MatRef<'_, T>) {
    T::product(target, true, left, right, T::of(scale));
}

/// `target = left · right` for a stored `left`, read in the order that suits the cache which holds it.
pub(crate) fn apply<T: Real>(target: &mut [T], left: MatRef<'_, T>, right: MatRef<'_, T>) {
    let entries = left.nrows() * left.ncols();
    if right.ncols() <= tiles::NARROW && (entries * size_of::<T>() >= OUTER_CACHE || threads_for(16 * entries) > 1) {
        stream(target, left, right);
    } else {
        multiply(view_mut(target, left.nrows()), left, right);
    }
}

/// `target = left · right` for a huge `left` and a narrow `right`. Reading a few whole columns at a time suits the
/// prefetcher, which halves the time.
fn stream<T: Real>(target: &mut [T], left: MatRef<'_, T>, right: MatRef<'_, T>) {
    const SHARES: usize = 8;
    let width = if right.ncols() <= 8 { 8 } else { 16 };
    let shares = map_each((0..SHARES).collect(), usize::MAX, |share| {
        let [first, end] = [share, share + 1].map(|share| share * left.ncols() / SHARES);
        let mut sum = Matrix::zeros(left.nrows(), right.ncols());
        for first in (first..end).step_by(width) {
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
