//! A few Gaussians that span all short lags, as seen across a gap.

use super::split::reach;
use crate::numerics::polynomial::chebyshev_node;
use crate::numerics::simd::decay;
use crate::numerics::{Matrix, dense, largest};
use crate::wall::lag::{CrossApproximation, LagRule};

/// Samples for each e-fold of the accuracy, and as many again for each e-fold of their range: over twice the rank.
const SAMPLE_DENSITY: f64 = 0.7;
/// Lags and distances are sampled until the Gaussian is so many e-folds below the accuracy.
const SPARE_FOLDS: f64 = 4.0;
/// A penalty of this share of the accuracy on the weights keeps them of order one.
const DAMPING: f64 = 0.01;
/// A kernel below this share of the accuracy is left out.
const NEGLIGIBLE_SHARE: f64 = 0.3;

/// At distances from a gap up, any sum of Gaussians with lags below the split is a sum of those at `lags`.
pub(super) struct GapBasis {
    pub(super) lags: Vec<f64>,
    /// The squared distances at which kernels are fitted.
    squares: Vec<f64>,
    accuracy: f64,
}

/// 2π r s |∇G| = x e^(−x) with x = r²/4s: the velocity from a length r of wall and an e-fold of lags s.
fn influence(square: f64, lag: f64) -> f64 {
    let exponent = 0.25 * square / lag;
    exponent * decay(exponent)
}

/// Chebyshev nodes in the logarithm.
fn samples(least: f64, most: f64, digits: f64) -> Vec<f64> {
    let range = (most / least).ln();
    let count = (SAMPLE_DENSITY * digits * (1.0 + range)).ceil() as usize;
    (0..count).map(|index| least * (0.5 * range * (1.0 + chebyshev_node(index, count))).exp()).collect()
}

/// The lag below which no Gaussian crosses a `gap`.
pub(super) fn least_lag(gap: f64, accuracy: f64) -> f64 {
    0.25 * gap * gap / (SPARE_FOLDS - accuracy.ln())
}

impl GapBasis {
    /// The `gap` is within the reach of the `split`.
    pub(super) fn new(gap: f64, split: f64, accuracy: f64) -> Self {
        let digits = -accuracy.ln();
        let lags = samples(least_lag(gap, accuracy), split, digits);
        let squares = samples(gap * gap, reach(split, accuracy).powi(2) + 4.0 * split * SPARE_FOLDS, digits);
        let table = Matrix::from_fn(lags.len(), squares.len(), |lag, square| influence(squares[square], lags[lag]));
        let pivots = CrossApproximation::new(table, accuracy).pivots;
        Self { lags: pivots.into_iter().map(|pivot| lags[pivot]).collect(), squares, accuracy }
    }

    /// The weights on s G(s) at its lags s (rows) for each column of `rule`, by least squares; `None` if all vanish.
    pub(super) fn express(&self, rule: &LagRule) -> Option<Matrix<f64>> {
        let fitted = self.squares.len();
        let rows = fitted + self.lags.len();
        let gaussian = |row: usize, column: usize| match self.squares.get(row) {
            Some(&square) => influence(square, rule.lags[column]) / rule.lags[column],
            None => 0.0,
        };
        if rule.lags.is_empty() {
            return None;
        }
        let kernels = Matrix::from_fn(rows, rule.lags.len(), gaussian).times(&rule.weights);
        if largest(kernels.as_slice()) < NEGLIGIBLE_SHARE * self.accuracy {
            return None;
        }
        let design = Matrix::from_fn(rows, self.lags.len(), |row, column| match self.squares.get(row) {
            Some(&square) => influence(square, self.lags[column]),
            None => DAMPING * self.accuracy * f64::from(row == fitted + column),
        });
        Some(dense::least_squares(&design, &kernels))
    }
}
