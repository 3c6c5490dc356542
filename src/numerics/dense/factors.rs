//! Triangular solves, LU and least squares. Small ones keep clear of faer's general product, as `tiles` explains.

use faer::{MatMut, MatRef};

use super::{multiply_add, product, view_mut};
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, Real, add_scaled};

/// Recursion ends at so many columns.
const LEAF: usize = 8;
/// The reflections that are applied together.
const REFLECTIONS: usize = 16;
/// Larger matrices are factored by faer.
const SMALL: usize = 512;

/// The part of a square matrix that is solved with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Triangle {
    /// Below the diagonal, with ones on it.
    UnitLower,
    Upper,
}

fn entries<T>(matrix: MatMut<'_, T>, column: usize) -> &mut [T] {
    matrix.col_mut(column).try_as_col_major_mut().expect("matrices are stored by columns").as_slice_mut()
}

/// Solves `triangle of matrix · x = right` in place.
pub(crate) fn substitute<T: Real>(triangle: Triangle, matrix: MatRef<'_, T>, right: MatMut<'_, T>) {
    if matrix.nrows() <= LEAF {
        return substitute_leaf(triangle, matrix, right);
    }
    let half = (matrix.nrows() / 2).next_multiple_of(LEAF);
    let (first, above, below, last) = matrix.split_at(half, half);
    let (top, bottom) = right.split_at_row_mut(half);
    let ([earlier, coupling, later], mut known, mut rest) = match triangle {
        Triangle::UnitLower => ([first, below, last], top, bottom),
        Triangle::Upper => ([last, above, first], bottom, top),
    };
    substitute(triangle, earlier, known.as_mut());
    multiply_add(rest.as_mut(), -1.0, coupling, known.as_ref());
    substitute(triangle, later, rest);
}

fn substitute_leaf<T: Real>(triangle: Triangle, matrix: MatRef<'_, T>, mut right: MatMut<'_, T>) {
    let size = matrix.nrows();
    // An upper triangle read backward is a lower one. Padding gives the loops a fixed length, so they unroll.
    let place = |index: usize| if triangle == Triangle::Upper { size - 1 - index } else { index };
    let mut lower = [[T::zero(); LEAF]; LEAF];
    let mut scales = [T::one(); LEAF];
    for row in 0..size {
        (0..row).for_each(|column| lower[row][column] = matrix[(place(row), place(column))]);
        if triangle == Triangle::Upper {
            scales[row] = matrix[(place(row), place(row))].recip();
        }
    }
    for column in 0..right.ncols() {
        let entries = entries(right.as_mut(), column);
        let mut solution = [T::zero(); LEAF];
        for row in (0..LEAF).take_while(|row| *row < size) {
            let rest = (0..row).fold(entries[place(row)], |rest, known| rest - lower[row][known] * solution[known]);
            solution[row] = scales[row] * rest;
            entries[place(row)] = solution[row];
        }
    }
}

/// LU of a tall `panel` with partial pivoting. Row i is swapped with the row `swaps[i]` below it.
fn eliminate<T: Real>(mut panel: MatMut<'_, T>, swaps: &mut [usize]) {
    if swaps.len() <= LEAF {
        return vectorised(
            #[inline(always)]
            || eliminate_leaf(panel, swaps),
        );
    }
    let half = (swaps.len() / 2).next_multiple_of(LEAF);
    let (mut left, mut right) = panel.as_mut().split_at_col_mut(half);
    let (early, late) = swaps.split_at_mut(half);
    eliminate(left.as_mut(), early);
    swap_rows(right.as_mut(), early);
    let (first, below) = left.split_at_row_mut(half);
    let (mut above, mut last) = right.split_at_row_mut(half);
    substitute(Triangle::UnitLower, first.as_ref(), above.as_mut());
    multiply_add(last.as_mut(), -1.0, below.as_ref(), above.as_ref());
    eliminate(last, late);
    swap_rows(below, late);
}

#[inline(always)]
fn eliminate_leaf<T: Real>(mut panel: MatMut<'_, T>, swaps: &mut [usize]) {
    for (index, swap) in swaps.iter_mut().enumerate() {
        let size = |value: &T| value.as_f64().abs().to_bits() as i64;
        let column = &entries(panel.as_mut(), index)[index..];
        let most = column.iter().fold(0, |most, value| most.max(size(value)));
        *swap = column.iter().position(|value| size(value) == most).unwrap_or(0);
        (0..panel.ncols()).for_each(|column| entries(panel.as_mut(), column).swap(index, index + *swap));
        let (done, mut later) = panel.as_mut().split_at_col_mut(index + 1);
        let (pivot, multipliers) = entries(done, index).split_at_mut(index + 1);
        let scale = pivot[index].recip();
        multipliers.iter_mut().for_each(|multiplier| *multiplier *= scale);
        for column in 0..later.ncols() {
            let (top, rest) = entries(later.as_mut(), column).split_at_mut(index + 1);
            let factor = top[index];
            rest.iter_mut().zip(&*multipliers).for_each(|(entry, &multiplier)| *entry -= factor * multiplier);
        }
    }
}

fn swap_rows<T>(mut matrix: MatMut<'_, T>, swaps: &[usize]) {
    for column in 0..matrix.ncols() {
        let entries = entries(matrix.as_mut(), column);
        swaps.iter().enumerate().for_each(|(row, below)| entries.swap(row, row + below));
    }
}

/// The LU factors of a square matrix.
pub(crate) struct Factors<T> {
    factors: Matrix<T>,
    order: Vec<usize>,
}

impl<T: Real> Factors<T> {
    pub(crate) fn new(mut matrix: Matrix<T>) -> Self {
        let size = matrix.rows();
        if size > SMALL {
            return Self { order: T::factor(matrix.view_mut()), factors: matrix };
        }
        let mut swaps = vec![0; size];
        let mut order = Vec::from_iter(0..size);
        eliminate(matrix.view_mut(), &mut swaps);
        swap_rows(view_mut(&mut order, size), &swaps);
        Self { factors: matrix, order }
    }

    /// Solves for every column of `right`.
    pub(crate) fn solve(&self, right: &[T], solution: &mut [T]) {
        let size = self.order.len();
        for (solution, right) in solution.chunks_exact_mut(size).zip(right.chunks_exact(size)) {
            solution.iter_mut().zip(&self.order).for_each(|(entry, &row)| *entry = right[row]);
        }
        for triangle in [Triangle::UnitLower, Triangle::Upper] {
            substitute(triangle, self.factors.view(), view_mut(solution, size));
        }
    }

    pub(crate) fn inverse(&self) -> Matrix<T> {
        let mut inverse = Matrix::zeros(self.order.len(), self.order.len());
        self.solve(Matrix::identity(self.order.len()).as_slice(), inverse.as_mut_slice());
        inverse
    }
}

/// The x that minimises |`matrix` · x − `right`|, for a tall matrix of full rank.
pub(crate) fn least_squares(matrix: &Matrix<f64>, right: &Matrix<f64>) -> Matrix<f64> {
    let rows = matrix.rows();
    let columns = matrix.columns();
    let mut both = matrix.joined(right);
    for first in (0..columns).step_by(REFLECTIONS) {
        let count = REFLECTIONS.min(columns - first);
        let (panel, rest) = both
            .view_mut()
            .submatrix_mut(first, first, rows - first, columns + right.columns() - first)
            .split_at_col_mut(count);
        let mut normals = Matrix::zeros(rows - first, count);
        let mut images = Matrix::zeros(rows - first, count);
        triangulate(panel, normals.view_mut(), images.view_mut());
        reflect(normals.view(), images.view(), rest);
    }
    let mut solution = Matrix::from_fn(columns, right.columns(), |row, column| both[(row, columns + column)]);
    substitute(Triangle::Upper, both.view().submatrix(0, 0, columns, columns), solution.view_mut());
    solution
}

/// Applies a product of Householder reflections, which is 1 − `images` · `normals`ᵀ.
fn reflect(normals: MatRef<'_, f64>, images: MatRef<'_, f64>, target: MatMut<'_, f64>) {
    let overlaps = product(normals.transpose(), target.as_ref());
    multiply_add(target, -1.0, images, overlaps.view());
}

/// Reflects a tall `panel` so that its top is the triangle of QR, and writes the reflections over zeros.
fn triangulate(panel: MatMut<'_, f64>, normals: MatMut<'_, f64>, images: MatMut<'_, f64>) {
    if panel.ncols() == 1 {
        let length = panel.norm_l2();
        let column = entries(panel, 0);
        let normal = entries(normals, 0);
        let length = length.copysign(column[0]);
        if length != 0.0 {
            let scale = 1.0 / (column[0] + length);
            let factor = 1.0 + column[0] / length;
            normal.iter_mut().zip(&*column).for_each(|(entry, value)| *entry = scale * value);
            normal[0] = 1.0;
            column[0] = -length;
            add_scaled(entries(images, 0), factor, normal);
        }
        return;
    }
    let half = panel.ncols() / 2;
    let [(left, mut right), (mut early, late), (mut early_images, late_images)] =
        [panel.split_at_col_mut(half), normals.split_at_col_mut(half), images.split_at_col_mut(half)];
    triangulate(left, early.as_mut(), early_images.as_mut());
    reflect(early.as_ref(), early_images.as_ref(), right.as_mut());
    let [right, mut late, mut late_images, early_images] =
        [right, late, late_images, early_images].map(|part| part.split_at_row_mut(half).1);
    triangulate(right, late.as_mut(), late_images.as_mut());
    reflect(late.as_ref(), late_images.as_ref(), early_images);
}
