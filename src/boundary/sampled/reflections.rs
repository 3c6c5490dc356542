//! Least squares by Householder reflections, in an order of operations that must never change.
//!
//! Sliding a curve along itself changes no distance, so a fit magnifies roundings into its parameter about 1e8 times.
//! Checkpoints and stored studies know a wall by that parameter. Any other QR, however good, makes them refuse their case.

use faer::{MatMut, MatRef};

use crate::numerics::dense::{multiply, multiply_add};
use crate::numerics::{Matrix, add_scaled};

/// The reflections that are applied together.
const REFLECTIONS: usize = 16;
/// Back substitution recurses down to so many rows.
const LEAF: usize = 8;
/// The most columns in a product. Wider ones may go to a kernel that sums in another order.
const STRIP: usize = 16;

/// The x that minimises |`matrix` · x − `right`|, for a tall matrix of full rank and one column `right`.
pub(super) fn least_squares(matrix: &Matrix<f64>, right: &Matrix<f64>) -> Matrix<f64> {
    let rows = matrix.rows();
    let columns = matrix.columns();
    let mut both = matrix.joined(right);
    for first in (0..columns).step_by(REFLECTIONS) {
        let count = REFLECTIONS.min(columns - first);
        let remaining = both.view_mut().submatrix_mut(first, first, rows - first, columns + 1 - first);
        let (panel, rest) = remaining.split_at_col_mut(count);
        let mut normals = Matrix::zeros(rows - first, count);
        let mut images = Matrix::zeros(rows - first, count);
        triangulate(panel, normals.view_mut(), images.view_mut());
        reflect(normals.view(), images.view(), rest);
    }
    let mut solution = Matrix::from_fn(columns, 1, |row, _| both[(row, columns)]);
    substitute(both.view().submatrix(0, 0, columns, columns), solution.view_mut());
    solution
}

fn first_column(matrix: MatMut<'_, f64>) -> &mut [f64] {
    matrix.col_mut(0).try_as_col_major_mut().expect("matrices are stored by columns").as_slice_mut()
}

/// Applies a product of reflections, which is 1 − `images` · `normals`ᵀ.
fn reflect(normals: MatRef<'_, f64>, images: MatRef<'_, f64>, mut target: MatMut<'_, f64>) {
    let columns = target.ncols();
    // The strips are about equal, since a single column has a kernel of its own too.
    let strips = columns.div_ceil(STRIP);
    for strip in 0..strips {
        let first = strip * columns / strips;
        let part = target.as_mut().subcols_mut(first, (strip + 1) * columns / strips - first);
        let mut overlaps = Matrix::zeros(normals.ncols(), part.ncols());
        multiply(overlaps.view_mut(), normals.transpose(), part.as_ref());
        multiply_add(part, -1.0, images, overlaps.view());
    }
}

/// Reflects a tall `panel` so that its top is the triangle of QR, and writes the reflections over zeros.
fn triangulate(panel: MatMut<'_, f64>, normals: MatMut<'_, f64>, images: MatMut<'_, f64>) {
    if panel.ncols() == 1 {
        let length = panel.norm_l2();
        let column = first_column(panel);
        let normal = first_column(normals);
        let length = length.copysign(column[0]);
        if length != 0.0 {
            let scale = 1.0 / (column[0] + length);
            normal.iter_mut().zip(&*column).for_each(|(entry, value)| *entry = scale * value);
            normal[0] = 1.0;
            add_scaled(first_column(images), 1.0 + column[0] / length, normal);
            column[0] = -length;
        }
        return;
    }
    let half = panel.ncols() / 2;
    let (left, mut right) = panel.split_at_col_mut(half);
    let (mut early, late) = normals.split_at_col_mut(half);
    let (mut early_images, late_images) = images.split_at_col_mut(half);
    triangulate(left, early.as_mut(), early_images.as_mut());
    reflect(early.as_ref(), early_images.as_ref(), right.as_mut());
    let [right, mut late, mut late_images, early_images] =
        [right, late, late_images, early_images].map(|part| part.split_at_row_mut(half).1);
    triangulate(right, late.as_mut(), late_images.as_mut());
    reflect(late.as_ref(), late_images.as_ref(), early_images);
}

/// Solves `upper triangle of matrix · x = right` in place.
fn substitute(matrix: MatRef<'_, f64>, right: MatMut<'_, f64>) {
    let size = matrix.nrows();
    if size <= LEAF {
        let entries = first_column(right);
        for row in (0..size).rev() {
            let less = |rest: f64, known: usize| rest - matrix[(row, known)] * entries[known];
            entries[row] = matrix[(row, row)].recip() * (row + 1..size).rev().fold(entries[row], less);
        }
        return;
    }
    let half = (size / 2).next_multiple_of(LEAF);
    let (first, coupling, _, last) = matrix.split_at(half, half);
    let (mut top, mut bottom) = right.split_at_row_mut(half);
    substitute(last, bottom.as_mut());
    multiply_add(top.as_mut(), -1.0, coupling, bottom.as_ref());
    substitute(first, top);
}
