//! Trigonometric interpolation from a curve's nodes to those of a quadrature rule.

use std::f64::consts::TAU;

use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, dense};
use crate::wall::grid::plane::{CurveGrid, FourierCurve, OffsetNode};

/// The weighted trigonometric interpolant on `points` nodes at the offsets of `rule` (rows), split into its parts that
/// are even and odd in the node's index (columns, from 0 to `points / 2`).
pub(super) struct Interpolation {
    pub(super) even: Matrix<f64>,
    pub(super) odd: Matrix<f64>,
}

impl Interpolation {
    /// The node at the parameter s counts at the offset u by Σ c_k (cos ku cos ks + sin ku sin ks)/points, where c_k is 1
    /// for the mean and the Nyquist mode, and otherwise 2.
    pub(super) fn new(points: usize, rule: &[OffsetNode]) -> Self {
        let half = points / 2 + 1;
        let mut offset_cosines = Matrix::zeros(half, rule.len());
        let mut offset_sines = Matrix::zeros(half, rule.len());
        for (column, &OffsetNode { offset, weight }) in rule.iter().enumerate() {
            for (mode, change) in
                std::iter::once(Complex::default()).chain(FourierCurve::phase_changes(offset)).take(half).enumerate()
            {
                let share = weight * if mode == 0 || 2 * mode == points { 1.0 } else { 2.0 } / points as f64;
                offset_cosines[(mode, column)] = share * (1.0 + change.re);
                offset_sines[(mode, column)] = share * change.im;
            }
        }
        let roots: Vec<Complex> = (0..points).map(|index| Complex::cis(TAU * index as f64 / points as f64)).collect();
        let cosines = Matrix::from_fn(half, half, |mode, node| roots[mode * node % points].re);
        let sines = Matrix::from_fn(half, half, |mode, node| roots[mode * node % points].im);
        Self {
            even: dense::product(offset_cosines.view().transpose(), cosines.view()),
            odd: dense::product(offset_sines.view().transpose(), sines.view()),
        }
    }
}

/// The matrix that takes source values at the nodes to the weighted interpolant at the parameters of `rule` (rows).
pub(crate) fn resampling(grid: &CurveGrid, rule: &[OffsetNode]) -> Matrix<f64> {
    let points = grid.points();
    let Interpolation { even, odd } = Interpolation::new(points, rule);
    Matrix::from_fn(rule.len(), points, |row, node| {
        let (index, sign) = if 2 * node <= points { (node, 1.0) } else { (points - node, -1.0) };
        (even[(row, index)] + sign * odd[(row, index)]) * grid.measures[node]
    })
}
