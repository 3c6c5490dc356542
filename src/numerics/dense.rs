//! Matrix products and factorisations. faer is instantiated here alone, once for each precision.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place};
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::{Matrix, Real};

/// Below this many operations, waking another thread costs more than it saves.
const PARALLEL_OPERATIONS: usize = 30_000_000;

/// Matrices of more bytes than these come from the last cache, and from main memory.
const INNER_CACHE: usize = 2 << 20;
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
        items.into_par_iter().map(work).collect()
    }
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
    /// Both triangular solves with the result of `factor`.
    fn substitute(factors: MatRef<'_, Self>, right: MatMut<'_, Self>);
}

macro_rules! algebra {
    ($($scalar:ty),*) => {$(
        impl Algebra for $scalar {
            #[inline(never)]
            fn product(target: MatMut<'_, Self>, add: bool, left: MatRef<'_, Self>, right: MatRef<'_, Self>, scale: Self) {
                let threads = parallelism(2 * left.nrows() * left.ncols() * right.ncols().max(8));
                let mode = if add { Accum::Add } else { Accum::Replace };
                faer::linalg::matmul::matmul(target, mode, left, right, scale, threads);
            }

            #[inline(never)]
            fn factor(matrix: MatMut<'_, Self>) -> Vec<usize> {
                let size = matrix.nrows();
                let threads = parallelism(size.pow(3) / 30);
                let (mut order, mut inverse) = (vec![0; size], vec![0; size]);
                let needed = factor::lu_in_place_scratch::<usize, Self>(size, size, threads, Default::default());
                let mut scratch = MemBuffer::new(needed);
                factor::lu_in_place(matrix, &mut order, &mut inverse, threads, MemStack::new(&mut scratch), Default::default());
                order
            }

            #[inline(never)]
            fn substitute(factors: MatRef<'_, Self>, mut right: MatMut<'_, Self>) {
                let threads = parallelism(factors.nrows().pow(2) * right.ncols());
                solve_unit_lower_triangular_in_place(factors, right.as_mut(), threads);
                solve_upper_triangular_in_place(factors, right, threads);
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
    let column_bytes = left.nrows() * size_of::<T>();
    match (column_bytes * left.ncols(), right.ncols()) {
        (OUTER_CACHE.., ..=16) => stream(target, left, right),
        (INNER_CACHE.., 3..=16) if threads_for(16 * left.nrows() * left.ncols()) == 1 => {
            let width = (INNER_CACHE / 16 / column_bytes).max(32);
            for first in (0..left.ncols()).step_by(width) {
                let part = left.subcols(first, width.min(left.ncols() - first));
                // The product reads across the columns, which the prefetcher cannot follow, so they are fetched first.
                for column in part.col_iter() {
                    column.iter().step_by(64 / size_of::<T>()).for_each(|entry| _ = std::hint::black_box(*entry));
                }
                T::product(
                    view_mut(target, left.nrows()),
                    first > 0,
                    part,
                    right.subrows(first, part.ncols()),
                    T::one(),
                );
            }
        }
        _ => multiply(view_mut(target, left.nrows()), left, right),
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

/// Solves `lower · x = right` in place.
pub(crate) fn solve_lower(lower: MatRef<'_, f64>, right: MatMut<'_, f64>) {
    solve_lower_triangular_in_place(lower, right, Par::Seq);
}

/// The x that minimises |`matrix` · x − `right`|, for a tall matrix of full rank.
pub(crate) fn least_squares(matrix: &Matrix<f64>, right: &Matrix<f64>) -> Matrix<f64> {
    use faer::linalg::qr::no_pivoting::{factor as qr, solve};
    let (rows, columns, threads) = (matrix.rows(), matrix.columns(), Par::Seq);
    let block = qr::recommended_block_size::<f64>(rows, columns);
    let (mut factors, mut reflectors, mut solution) = (matrix.clone(), Matrix::zeros(block, columns), right.clone());
    let factoring = qr::qr_in_place_scratch::<f64>(rows, columns, block, threads, Default::default());
    let solving = solve::solve_lstsq_in_place_scratch::<f64>(rows, columns, block, right.columns(), threads);
    let mut scratch = MemBuffer::new(factoring.or(solving));
    let stack = MemStack::new(&mut scratch);
    qr::qr_in_place(factors.view_mut(), reflectors.view_mut(), threads, stack, Default::default());
    solve::solve_lstsq_in_place(factors.view(), reflectors.view(), factors.view(), solution.view_mut(), threads, stack);
    Matrix::from_fn(columns, right.columns(), |row, column| solution[(row, column)])
}

/// The eigenvalues and the falling singular values of a square matrix; `None` if either iteration fails.
pub(crate) fn spectrum(matrix: &Matrix<f64>) -> Option<(Vec<super::fourier::Complex>, Vec<f64>)> {
    Some((matrix.view().eigenvalues().ok()?, matrix.view().singular_values().ok()?))
}

/// The LU factors of a square matrix.
pub(crate) struct Factors<T> {
    factors: Matrix<T>,
    order: Vec<usize>,
}

impl<T: Real> Factors<T> {
    pub(crate) fn new(mut matrix: Matrix<T>) -> Self {
        let order = T::factor(matrix.view_mut());
        Self { factors: matrix, order }
    }

    /// Solves for every column of `right`.
    pub(crate) fn solve(&self, right: &[T], solution: &mut [T]) {
        let size = self.order.len();
        for (solution, right) in solution.chunks_exact_mut(size).zip(right.chunks_exact(size)) {
            solution.iter_mut().zip(&self.order).for_each(|(entry, &row)| *entry = right[row]);
        }
        T::substitute(self.factors.view(), view_mut(solution, size));
    }

    pub(crate) fn inverse(&self) -> Matrix<T> {
        let mut inverse = Matrix::zeros(self.order.len(), self.order.len());
        self.solve(Matrix::identity(self.order.len()).as_slice(), inverse.as_mut_slice());
        inverse
    }
}
