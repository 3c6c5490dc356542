//! Polynomials on an interval of time, fitted at points that include both ends.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::error::Result;
use crate::numerics::Matrix;
use crate::numerics::dense::{self, Factors};
use crate::numerics::polynomial::legendre;

/// The nodes on a panel, and the Legendre coefficients of a polynomial.
pub(super) const NODES: usize = 17;

/// Takes values at the nodes to Legendre coefficients.
static TRANSFORM: LazyLock<Matrix<f64>> = LazyLock::new(|| {
    let unit = TimePanel { start: -1.0, end: 1.0 };
    let polynomials: Vec<[f64; NODES]> = unit.nodes().map(|time| unit.polynomials(time)).collect();
    Factors::new(Matrix::from_fn(NODES, NODES, |node, degree| polynomials[node][degree])).inverse()
});

#[derive(Clone, Copy)]
pub(super) struct TimePanel {
    pub(super) start: f64,
    pub(super) end: f64,
}

impl TimePanel {
    pub(super) fn width(self) -> f64 {
        self.end - self.start
    }

    /// The Chebyshev-Lobatto nodes. With both ends among them, no jump slips between two panels.
    pub(super) fn nodes(self) -> impl Iterator<Item = f64> {
        let share = |node: usize| 0.5 - 0.5 * (PI * node as f64 / (NODES - 1) as f64).cos();
        (0..NODES - 1).map(move |node| (self.start + self.width() * share(node)).min(self.end)).chain([self.end])
    }

    fn polynomials(self, time: f64) -> [f64; NODES] {
        let mut values = [0.0; NODES];
        legendre((2.0 * (time - self.start) / self.width() - 1.0).clamp(-1.0, 1.0), &mut values);
        values
    }

    /// A vector that is not empty at each node (column).
    pub(super) fn sample(self, mut values: impl FnMut(f64) -> Result<Vec<f64>>) -> Result<Matrix<f64>> {
        let mut all = Vec::new();
        for time in self.nodes() {
            all.extend_from_slice(&values(time)?);
        }
        Ok(Matrix::from_columns(all.len() / NODES, all))
    }

    /// The vector at `time` whose Legendre coefficients are the columns of `series`.
    pub(super) fn value(self, series: &Matrix<f64>, time: f64) -> Vec<f64> {
        dense::product(series.view(), dense::view(&self.polynomials(time), NODES)).as_slice().to_vec()
    }

    /// The coefficients of the same polynomials on `part` of this panel.
    pub(super) fn restrict(self, series: &Matrix<f64>, part: Self) -> Matrix<f64> {
        let polynomials = part.nodes().flat_map(|time| self.polynomials(time)).collect();
        coefficients(&series.times(&Matrix::from_columns(NODES, polynomials)))
    }
}

/// The Legendre coefficients (columns) of `samples` at the nodes.
pub(super) fn coefficients(samples: &Matrix<f64>) -> Matrix<f64> {
    dense::product(samples.view(), TRANSFORM.view().transpose())
}

/// For each row of `series`, an estimate of the error of its polynomial.
pub(super) fn tails(series: &Matrix<f64>) -> impl Iterator<Item = f64> {
    series.column(NODES - 2).iter().zip(series.column(NODES - 1)).map(|(odd, even)| odd.abs().max(even.abs()))
}
