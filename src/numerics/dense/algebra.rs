//! faer's generic routines, instantiated once for each precision: they are slow to compile.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, MatMut, MatRef, Par};

use super::{Triangle, product_operations, threads_for, tiles};

/// From this many operations on, a product goes to faer unless it is narrow. See `cargo bench -- products`.
const LARGE_PRODUCT: usize = 400_000;
/// The 2n³/3 operations of LU are divided by this before threads are chosen, since those wait on one another at each
/// panel. It is empirical, and starts them at about a thousand unknowns.
const LU_OPERATIONS_DIVISOR: usize = 20;

fn parallelism(operations: usize) -> Par {
    if threads_for(operations) > 1 { Par::rayon(0) } else { Par::Seq }
}

/// Whether a product on one thread is left to `tiles`. faer has special loops for a factor that is a vector.
fn suits_tiles<T>(left: MatRef<'_, T>, right: MatRef<'_, T>) -> bool {
    let has_vector = left.nrows().min(left.ncols()).min(right.ncols()) <= 1;
    !has_vector && (product_operations(left, right) < LARGE_PRODUCT || right.ncols() <= tiles::NARROW)
}

/// The dense algebra that each precision brings.
pub(crate) trait Algebra: Sized + 'static {
    /// Replaces `target` by `scale · left · right`, or adds that to it.
    fn product(target: MatMut<'_, Self>, mode: Accum, left: MatRef<'_, Self>, right: MatRef<'_, Self>, scale: Self);
    /// LU with partial pivoting, in place. Returns the order of the rows.
    fn factor(matrix: MatMut<'_, Self>) -> Vec<usize>;
    /// Solves `triangle of matrix · x = right` in place.
    fn substitute(triangle: Triangle, matrix: MatRef<'_, Self>, right: MatMut<'_, Self>);
}

macro_rules! algebra {
    ($scalar:ty) => {
        impl Algebra for $scalar {
            #[inline(never)]
            fn product(
                mut target: MatMut<'_, Self>,
                mode: Accum,
                left: MatRef<'_, Self>,
                right: MatRef<'_, Self>,
                scale: Self,
            ) {
                let threads = parallelism(product_operations(left, right));
                match target.as_mut().try_as_col_major_mut() {
                    Some(target) if threads == Par::Seq && suits_tiles(left, right) => {
                        tiles::multiply(target, mode, left, right, scale)
                    }
                    _ => matmul(target, mode, left, right, scale, threads),
                }
            }

            #[inline(never)]
            fn factor(matrix: MatMut<'_, Self>) -> Vec<usize> {
                let size = matrix.nrows();
                let threads = parallelism(2 * size.pow(3) / 3 / LU_OPERATIONS_DIVISOR);
                let mut order = vec![0; size];
                let mut inverse_order = vec![0; size];
                let needed = lu_in_place_scratch::<usize, Self>(size, size, threads, Default::default());
                let mut scratch = MemBuffer::new(needed);
                let stack = MemStack::new(&mut scratch);
                lu_in_place(matrix, &mut order, &mut inverse_order, threads, stack, Default::default());
                order
            }

            #[inline(never)]
            fn substitute(triangle: Triangle, matrix: MatRef<'_, Self>, right: MatMut<'_, Self>) {
                // A triangle has half the entries of its square.
                let threads = parallelism(product_operations(matrix, right.as_ref()) / 2);
                match triangle {
                    Triangle::UnitLower => solve_unit_lower_triangular_in_place(matrix, right, threads),
                    Triangle::Upper => solve_upper_triangular_in_place(matrix, right, threads),
                }
            }
        }
    };
}
algebra!(f32);
algebra!(f64);
