//! Triangular solves, LU and least squares, by faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::qr::{col_pivoting, no_pivoting};
use faer::{MatMut, MatRef, Par};

use super::view_mut;
use crate::numerics::{Matrix, Real};

/// The part of a square matrix that is solved with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Triangle {
    /// Below the diagonal, with ones on it.
    UnitLower,
    Upper,
}

/// Solves `triangle of matrix · x = right` in place.
pub(crate) fn substitute<T: Real>(triangle: Triangle, matrix: MatRef<'_, T>, right: MatMut<'_, T>) {
    T::substitute(triangle, matrix, right);
}

/// The factors of PA = LU, for a square matrix A.
pub(crate) struct Factors<T> {
    /// L below the diagonal, and U on and above it.
    factors: Matrix<T>,
    /// Row i of PA is row `order[i]` of A.
    order: Vec<usize>,
}

impl<T: Real> Factors<T> {
    pub(crate) fn new(mut matrix: Matrix<T>) -> Self {
        Self { order: T::factor(matrix.view_mut()), factors: matrix }
    }

    /// x = U⁻¹L⁻¹Pb for every column b of `right`.
    pub(crate) fn solve(&self, right: &[T], solution: &mut [T]) {
        let size = self.order.len();
        for (solution, right) in solution.chunks_exact_mut(size).zip(right.chunks_exact(size)) {
            solution.iter_mut().zip(&self.order).for_each(|(entry, &row)| *entry = right[row]);
        }
        for triangle in [Triangle::UnitLower, Triangle::Upper] {
            substitute(triangle, self.factors.view(), view_mut(solution, size));
        }
    }

    /// B A⁻¹ for a matrix B on the `left`. Its transpose is Pᵀ L⁻ᵀ U⁻ᵀ Bᵀ.
    pub(crate) fn divide(&self, left: MatRef<'_, T>) -> Matrix<T> {
        // With the unknowns in reverse order, Uᵀ is an upper triangle again, and Lᵀ a lower one.
        let size = self.order.len();
        let last = size - 1;
        let turned = Matrix::from_fn(size, size, |row, column| self.factors[(last - column, last - row)]);
        let mut values = Matrix::from_fn(size, left.nrows(), |row, column| left[(column, last - row)]);
        for triangle in [Triangle::Upper, Triangle::UnitLower] {
            substitute(triangle, turned.view(), values.view_mut());
        }
        let mut places = vec![0; size];
        self.order.iter().enumerate().for_each(|(place, &row)| places[row] = last - place);
        Matrix::from_fn(left.nrows(), size, |row, column| values[(places[column], row)])
    }

    pub(crate) fn inverse(&self) -> Matrix<T> {
        let mut inverse = Matrix::zeros(self.order.len(), self.order.len());
        self.solve(Matrix::identity(self.order.len()).as_slice(), inverse.as_mut_slice());
        inverse
    }
}

/// The x that minimises |Ax − b| for each column b of `right`, where A is a tall `matrix` of full rank:
/// x = R⁻¹Qᵀb with A = QR.
pub(crate) fn least_squares(matrix: &Matrix<f64>, right: &Matrix<f64>) -> Matrix<f64> {
    let qr = QrFactors::blocked(matrix).unwrap_or_else(|| QrFactors::pivoted(matrix));
    qr.solve(right)
}

/// The factors of AP = QR.
struct QrFactors {
    /// R on and above the diagonal, and the vectors of Q's Householder reflections below it.
    factors: Matrix<f64>,
    /// The triangles that join those reflections into blocks.
    blocks: Matrix<f64>,
    /// Column j of AP is column `order[j]` of A.
    order: Vec<usize>,
}

impl QrFactors {
    fn unfactored(matrix: &Matrix<f64>) -> Self {
        let block_size = no_pivoting::factor::recommended_block_size::<f64>(matrix.rows(), matrix.columns());
        Self {
            factors: matrix.clone(),
            blocks: Matrix::zeros(block_size, matrix.columns()),
            order: (0..matrix.columns()).collect(),
        }
    }

    /// The fast way, with P = 1. faer skips a column that lies within 16 · rows roundings of the span of those before
    /// it. R is then no triangle, and the result is `None`.
    fn blocked(matrix: &Matrix<f64>) -> Option<Self> {
        use no_pivoting::factor::{qr_in_place, qr_in_place_scratch};
        let mut qr = Self::unfactored(matrix);
        let needed =
            qr_in_place_scratch::<f64>(matrix.rows(), matrix.columns(), qr.blocks.rows(), Par::Seq, Default::default());
        let mut scratch = MemBuffer::new(needed);
        let stack = MemStack::new(&mut scratch);
        let found = qr_in_place(qr.factors.view_mut(), qr.blocks.view_mut(), Par::Seq, stack, Default::default());
        (found.rank == matrix.columns()).then_some(qr)
    }

    /// The slower way, which keeps every column. Fits that are damped at the level of rounding need it.
    fn pivoted(matrix: &Matrix<f64>) -> Self {
        use col_pivoting::factor::{qr_in_place, qr_in_place_scratch};
        let mut qr = Self::unfactored(matrix);
        let mut inverse_order = qr.order.clone();
        let mut scratch = MemBuffer::new(qr_in_place_scratch::<usize, f64>(
            matrix.rows(),
            matrix.columns(),
            qr.blocks.rows(),
            Par::Seq,
            Default::default(),
        ));
        qr_in_place(
            qr.factors.view_mut(),
            qr.blocks.view_mut(),
            &mut qr.order,
            &mut inverse_order,
            Par::Seq,
            MemStack::new(&mut scratch),
            Default::default(),
        );
        qr
    }

    /// x = PR⁻¹Qᵀb for every column b of `right`.
    fn solve(&self, right: &Matrix<f64>) -> Matrix<f64> {
        use no_pivoting::solve::{solve_lstsq_in_place, solve_lstsq_in_place_scratch};
        let unknowns = self.order.len();
        let needed =
            solve_lstsq_in_place_scratch::<f64>(right.rows(), unknowns, self.blocks.rows(), right.columns(), Par::Seq);
        let mut scratch = MemBuffer::new(needed);
        let stack = MemStack::new(&mut scratch);
        let mut permuted = right.clone();
        let factors = self.factors.view();
        solve_lstsq_in_place(factors, self.blocks.view(), factors, permuted.view_mut(), Par::Seq, stack);
        let mut solution = Matrix::zeros(unknowns, right.columns());
        for column in 0..right.columns() {
            for (row, &unknown) in self.order.iter().enumerate() {
                solution[(unknown, column)] = permuted[(row, column)];
            }
        }
        solution
    }
}
