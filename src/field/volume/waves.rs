//! Real Fourier series on a rectangle.
//!
//! Coefficients form a matrix with a row for each wave along x and a column for each along y. Along an axis, index 2m
//! is the cosine of mode m and 2m + 1 its sine. Transforms are matrix products, since the period of a series seldom
//! fits the points at which it is wanted.

use std::f64::consts::TAU;

use crate::numerics::{Matrix, dense};

/// A mesh's centre and spacing are rounded to about this share of the spacing.
const QUANTUM: f64 = 1.0 / 64.0;

/// The lowest and the highest corner of a rectangle.
pub(super) type Rectangle = [[f64; 2]; 2];

pub(super) fn sides([low, high]: Rectangle) -> [f64; 2] {
    [high[0] - low[0], high[1] - low[1]]
}

pub(super) fn holds([low, high]: Rectangle, point: [f64; 3]) -> bool {
    (0..2).all(|axis| (low[axis]..=high[axis]).contains(&point[axis]))
}

/// The greatest power of two up to `value`.
pub(super) fn power_of_two(value: f64) -> f64 {
    2f64.powi(value.log2().floor() as i32)
}

/// A square lattice with an odd number of points along each axis.
#[derive(Clone, Copy)]
pub(super) struct Mesh {
    pub(super) center: [f64; 2],
    pub(super) spacing: f64,
    pub(super) counts: [usize; 2],
}

impl Mesh {
    /// Covers `extent` and a `margin` round it. The points have few binary digits, so they are exact far from the origin.
    pub(super) fn new(extent: Rectangle, margin: f64, spacing: f64) -> Self {
        let quantum = power_of_two(QUANTUM * spacing);
        let snap = |value: f64| (value / quantum).round() * quantum;
        let spacing = snap(spacing);
        Self {
            center: [0, 1].map(|axis| snap(0.5 * (extent[0][axis] + extent[1][axis]))),
            spacing,
            counts: sides(extent).map(|side| 2 * ((0.5 * side + margin) / spacing).ceil() as usize + 1),
        }
    }

    pub(super) fn size(&self) -> usize {
        self.counts[0] * self.counts[1]
    }

    pub(super) fn sides(&self) -> [f64; 2] {
        self.counts.map(|count| count as f64 * self.spacing)
    }

    /// The coordinates along each axis, measured from the centre.
    pub(super) fn offsets(&self) -> [Vec<f64>; 2] {
        self.counts.map(|count| (0..count).map(|index| (index as f64 - (count / 2) as f64) * self.spacing).collect())
    }

    pub(super) fn coordinates(&self) -> [Vec<f64>; 2] {
        let offsets = self.offsets();
        [0, 1].map(|axis| offsets[axis].iter().map(|offset| self.center[axis] + offset).collect())
    }

    /// The waves that interpolate values on this mesh.
    pub(super) fn waves(&self) -> PeriodicModes {
        PeriodicModes { periods: self.sides(), highest: self.counts.map(|count| count / 2) }
    }
}

/// The modes from 0 to `highest` of a periodic box.
#[derive(Clone, Copy)]
pub(super) struct PeriodicModes {
    pub(super) periods: [f64; 2],
    pub(super) highest: [usize; 2],
}

impl PeriodicModes {
    pub(super) fn zeros(&self) -> Matrix<f64> {
        Matrix::zeros(2 * self.highest[0] + 2, 2 * self.highest[1] + 2)
    }

    pub(super) fn wavenumber(&self, axis: usize, mode: usize) -> f64 {
        TAU * mode as f64 / self.periods[axis]
    }

    /// Every wave (row) at each of the `offsets` (column), times `weight(axis, mode)`.
    pub(super) fn tables(&self, offsets: &[Vec<f64>; 2], weight: impl Fn(usize, usize) -> f64) -> WaveTables {
        let [along_x, along_y] = [0, 1].map(|axis| {
            let period = self.periods[axis];
            let weights: Vec<f64> = (0..=self.highest[axis]).map(|mode| weight(axis, mode)).collect();
            let mut values = Vec::with_capacity(2 * weights.len() * offsets[axis].len());
            for offset in &offsets[axis] {
                for (mode, weight) in weights.iter().enumerate() {
                    // On a mesh this reduction is exact, which keeps rounding errors from growing with the mode.
                    let length = mode as f64 * offset;
                    let (sine, cosine) = (TAU * (length - period * (length / period).round()) / period).sin_cos();
                    values.extend([weight * cosine, weight * sine]);
                }
            }
            Matrix::from_columns(2 * weights.len(), values)
        });
        WaveTables { along_x, along_y }
    }

    /// The tables with which [`WaveTables::analyse`] finds the coefficients of values on `mesh` that are zero beyond it.
    pub(super) fn analysis(&self, mesh: &Mesh) -> WaveTables {
        self.tables(&mesh.offsets(), |axis, mode| mesh.spacing / self.periods[axis] * if mode == 0 { 1.0 } else { 2.0 })
    }

    /// The coefficients of `scale` times the derivative along `axis`: a cos kx + b sin kx becomes kb cos kx − ka sin kx.
    pub(super) fn derivative(&self, series: &Matrix<f64>, axis: usize, scale: f64) -> Matrix<f64> {
        let mut result = self.zeros();
        // The distance in memory from a cosine to its sine.
        let block = if axis == 0 { 1 } else { series.rows() };
        let step = scale * self.wavenumber(axis, 1);
        let modes = self.highest[axis] + 1;
        let from = series.as_slice();
        let to = result.as_mut_slice();
        let mut index = 0;
        while index < from.len() {
            for mode in 0..modes {
                let wavenumber = step * mode as f64;
                for cosine in index..index + block {
                    to[cosine] = wavenumber * from[cosine + block];
                    to[cosine + block] = -wavenumber * from[cosine];
                }
                index += 2 * block;
            }
        }
        result
    }

    /// Multiplies each coefficient by `factor(k²)`, where k is its wavenumber.
    pub(super) fn filtered(&self, series: &Matrix<f64>, factor: impl Fn(f64) -> f64) -> Matrix<f64> {
        let square = |axis: usize, index: usize| self.wavenumber(axis, index / 2).powi(2);
        Matrix::from_fn(series.rows(), series.columns(), |x, y| series[(x, y)] * factor(square(0, x) + square(1, y)))
    }
}

/// The waves (rows) at some coordinates (columns) along each axis: the matrices X and Y.
pub(super) struct WaveTables {
    along_x: Matrix<f64>,
    along_y: Matrix<f64>,
}

impl WaveTables {
    /// X · values · Yᵀ, which are the coefficients if the tables hold the weights of a quadrature.
    pub(super) fn analyse(&self, values: &Matrix<f64>) -> Matrix<f64> {
        dense::product(self.along_x.times(values).view(), self.along_y.view().transpose())
    }

    /// The sum of a series at every pair of an x and a y: Xᵀ · series · Y.
    pub(super) fn on_lattice(&self, series: &Matrix<f64>) -> Matrix<f64> {
        dense::product(self.along_x.view().transpose(), series.view()).times(&self.along_y)
    }

    /// The sum of a series at the first x and y, at the second, and so on.
    pub(super) fn at_points(&self, series: &Matrix<f64>) -> impl Iterator<Item = f64> {
        let summed = dense::product(series.view().transpose(), self.along_x.view());
        (0..summed.columns()).map(move |point| {
            summed.column(point).iter().zip(self.along_y.column(point)).map(|(sum, wave)| sum * wave).sum()
        })
    }
}
