//! Real Fourier series on a rectangle or a box.
//!
//! Coefficients form a matrix with a row for each wave along x, and a column for each along y or, in space, for each
//! pair along y and z. So do values on a lattice. Along an axis, index 2m is the cosine of mode m and 2m + 1 its sine.
//! Transforms are matrix products, since the period of a series seldom fits the points at which it is wanted.

use std::f64::consts::TAU;

use faer::MatRef;

use super::mesh::Mesh;
use crate::numerics::{Matrix, dense};

/// A series is summed at so many scattered points at a time, which bounds the memory of its partial sums.
const POINTS_AT_A_TIME: usize = 256;

/// The modes from 0 to `highest` of a periodic box.
#[derive(Clone, Copy)]
pub(super) struct PeriodicModes {
    pub(super) dimension: usize,
    pub(super) periods: [f64; 3],
    pub(super) highest: [usize; 3],
}

impl PeriodicModes {
    /// The waves that interpolate values on `mesh`.
    pub(super) fn of(mesh: &Mesh) -> Self {
        Self { dimension: mesh.dimension, periods: mesh.sides(), highest: mesh.counts.map(|count| count / 2) }
    }

    /// The cosines and sines along each axis.
    pub(super) fn counts(&self) -> [usize; 3] {
        std::array::from_fn(|axis| if axis < self.dimension { 2 * self.highest[axis] + 2 } else { 1 })
    }

    /// The distance in memory from a cosine along each axis to its sine.
    pub(super) fn strides(&self) -> [usize; 3] {
        let [across, up, _] = self.counts();
        [1, across, across * up]
    }

    pub(super) fn zeros(&self) -> Matrix<f64> {
        let [across, up, deep] = self.counts();
        Matrix::zeros(across, up * deep)
    }

    pub(super) fn wavenumber(&self, axis: usize, mode: usize) -> f64 {
        if mode == 0 { 0.0 } else { TAU * mode as f64 / self.periods[axis] }
    }

    /// Every wave (row) at each of the `offsets` (column) along each axis, times `weight(axis, mode)`.
    pub(super) fn tables(&self, offsets: &[Vec<f64>], weight: impl Fn(usize, usize) -> f64) -> WaveTables {
        let table = |(axis, offsets): (usize, &Vec<f64>)| {
            let period = self.periods[axis];
            let weights: Vec<f64> = (0..=self.highest[axis]).map(|mode| weight(axis, mode)).collect();
            let mut values = Vec::with_capacity(2 * weights.len() * offsets.len());
            for offset in offsets {
                for (mode, weight) in weights.iter().enumerate() {
                    // On a mesh this reduction is exact, which keeps rounding errors from growing with the mode.
                    let length = mode as f64 * offset;
                    let (sine, cosine) = (TAU * (length - period * (length / period).round()) / period).sin_cos();
                    values.extend([weight * cosine, weight * sine]);
                }
            }
            Matrix::from_columns(2 * weights.len(), values)
        };
        WaveTables(offsets.iter().enumerate().map(table).collect())
    }

    /// The tables with which [`WaveTables::analyse`] finds the coefficients of values on `mesh` that are zero beyond it.
    /// Where the mesh is longer than the period, the images of the values add up.
    pub(super) fn analysis(&self, mesh: &Mesh) -> WaveTables {
        self.tables(&mesh.offsets(), |axis, mode| mesh.spacing / self.periods[axis] * if mode == 0 { 1.0 } else { 2.0 })
    }

    /// Adds `scale` times the derivative of `series` along `axis` to `sum`: a cos kx + b sin kx gives kb cos kx − ka sin kx.
    fn add_derivative(&self, sum: &mut Matrix<f64>, scale: f64, series: &Matrix<f64>, axis: usize) {
        let block = self.strides()[axis];
        let step = scale * self.wavenumber(axis, 1);
        let modes = self.highest[axis] + 1;
        let from = series.as_slice();
        let to = sum.as_mut_slice();
        let mut index = 0;
        while index < from.len() {
            for mode in 0..modes {
                let wavenumber = step * mode as f64;
                for cosine in index..index + block {
                    to[cosine] += wavenumber * from[cosine + block];
                    to[cosine + block] -= wavenumber * from[cosine];
                }
                index += 2 * block;
            }
        }
    }

    pub(super) fn divergence(&self, field: &[Matrix<f64>]) -> Matrix<f64> {
        let mut sum = self.zeros();
        field.iter().enumerate().for_each(|(axis, series)| self.add_derivative(&mut sum, 1.0, series, axis));
        sum
    }

    /// The curl of a `field`. In the plane a single component points along z: the curl of (u, v) is ∂v/∂x − ∂u/∂y, and
    /// that of ψ is (∂ψ/∂y, −∂ψ/∂x).
    pub(super) fn curl(&self, field: &[Matrix<f64>]) -> Vec<Matrix<f64>> {
        let (given, wanted) = match field.len() {
            1 => (2..3, 0..2),
            2 => (0..2, 2..3),
            _ => (0..3, 0..3),
        };
        let component = |axis: usize| {
            let mut sum = self.zeros();
            for (sign, along, of) in [(1.0, (axis + 1) % 3, (axis + 2) % 3), (-1.0, (axis + 2) % 3, (axis + 1) % 3)] {
                if given.contains(&of) {
                    self.add_derivative(&mut sum, sign, &field[of - given.start], along);
                }
            }
            sum
        };
        wanted.map(component).collect()
    }

    /// Multiplies each coefficient by `factor(k²)`, where k is its wavenumber.
    pub(super) fn filtered(&self, series: &Matrix<f64>, factor: impl Fn(f64) -> f64) -> Matrix<f64> {
        let square = |axis: usize, index: usize| self.wavenumber(axis, index / 2).powi(2);
        let [across, up, _] = self.counts();
        let squares: Vec<f64> = (0..across).step_by(2).map(|row| square(0, row)).collect();
        let mut result = series.clone();
        for column in 0..result.columns() {
            let rest = square(1, column % up) + square(2, column / up);
            for (pair, square) in result.column_mut(column).chunks_exact_mut(2).zip(&squares) {
                let factor = factor(square + rest);
                pair.iter_mut().for_each(|coefficient| *coefficient *= factor);
            }
        }
        result
    }
}

/// The waves (rows) at some coordinates (columns) along each axis.
pub(super) struct WaveTables(Vec<Matrix<f64>>);

impl WaveTables {
    /// The coefficients of `values` on the lattice, if the tables hold the weights of a quadrature.
    pub(super) fn analyse(&self, values: &Matrix<f64>) -> Matrix<f64> {
        along_each_axis(&self.0.iter().map(Matrix::view).collect::<Vec<_>>(), values)
    }

    /// The sum of a series at every point of the lattice.
    pub(super) fn on_lattice(&self, series: &Matrix<f64>) -> Matrix<f64> {
        along_each_axis(&self.0.iter().map(|table| table.view().transpose()).collect::<Vec<_>>(), series)
    }

    /// The sum of a series at the first coordinate of each axis, at the second, and so on.
    pub(super) fn at_points(&self, series: &Matrix<f64>) -> Vec<f64> {
        let dot = |left: &[f64], right: &[f64]| left.iter().zip(right).map(|(left, right)| left * right).sum::<f64>();
        let count = self.0[0].columns();
        let mut sums = Vec::with_capacity(count);
        for first in (0..count).step_by(POINTS_AT_A_TIME) {
            let along_x = self.0[0].view().subcols(first, POINTS_AT_A_TIME.min(count - first));
            let summed = dense::product(series.view().transpose(), along_x);
            sums.extend((0..summed.columns()).map(|point| {
                let along_y = self.0[1].column(first + point);
                let along_z = self.0.get(2).map_or(&[1.0][..], |table| table.column(first + point));
                let lines = summed.column(point).chunks_exact(along_y.len());
                lines.zip(along_z).map(|(line, wave)| wave * dot(line, along_y)).sum::<f64>()
            }));
        }
        sums
    }
}

/// Applies one of the `maps` along each axis of `values`: X · values · Yᵀ in each plane of x and y, and then Z across them.
fn along_each_axis(maps: &[MatRef<'_, f64>], values: &Matrix<f64>) -> Matrix<f64> {
    let rows = maps[0].nrows();
    let along_x = dense::product(maps[0], values.view());
    let planes = along_x.as_slice().chunks_exact(rows * maps[1].ncols());
    let mut along_y = Matrix::zeros(rows * maps[1].nrows(), planes.len());
    for (index, plane) in planes.enumerate() {
        dense::multiply(
            dense::view_mut(along_y.column_mut(index), rows),
            dense::view(plane, rows),
            maps[1].transpose(),
        );
    }
    match maps.get(2) {
        Some(along_z) => dense::product(along_y.view(), along_z.transpose()).reshaped(rows),
        None => along_y.reshaped(rows),
    }
}
