//! The heat kernels of the whole past, as Chebyshev series in the logarithm of the distance.

use std::f64::consts::PI;
use std::sync::OnceLock;

use crate::lag::{LagRule, Order, Past};
use crate::numerics::polynomial::{chebyshev_node, chebyshev_transform};
use crate::numerics::simd::gaussian;
use crate::numerics::{Matrix, dense};

/// The width of a band in log r. A Gaussian is bounded within π/4 of the real axis there.
const WIDTH: f64 = 0.7;
/// The edges of the bands below the knee. There the kernels are a + b log r, plus terms in r² that fade quickly.
const INNER: [f64; 7] = [-126.0, -62.0, -30.0, -14.0, -6.0, -2.0, 0.0];

/// Bands of distance. Each has three series: of the kernel K, of −r ∂K/∂r, and of ∂K/∂(lag).
pub(super) struct Bands {
    /// Terms in a series.
    pub(super) order: usize,
    /// log r at a small share of the distance that heat travels within the newest slab.
    knee: f64,
    transform: Matrix<f64>,
    /// For each band, the three kernels term after term (rows), for each coefficient of the past (columns).
    weights: Vec<OnceLock<Matrix<f64>>>,
}

impl Bands {
    pub(super) fn new(past: &Past, accuracy: f64) -> Self {
        let digits = -accuracy.ln();
        let (order, knee) = (2 * (digits / 3.1).ceil() as usize, (past.smooth_lag().sqrt() / 30.0).ln());
        let reach = 0.5 * (4.0 * (digits + 8.0) * past.longest_lag()).ln();
        let count = INNER.len() - 1 + ((reach - knee) / WIDTH).ceil() as usize;
        Self { order, knee, transform: chebyshev_transform(order), weights: vec![OnceLock::new(); count] }
    }

    pub(super) fn count(&self) -> usize {
        self.weights.len()
    }

    /// The band of the distance with this `logarithm`, and the place in it from −1 to 1. `None` beyond heat's reach.
    #[inline]
    pub(super) fn locate(&self, logarithm: f64) -> Option<(usize, f64)> {
        let above = (logarithm - self.knee).max(INNER[0]);
        if above < 0.0 {
            let band = INNER.partition_point(|edge| *edge <= above) - 1;
            return Some((band, 2.0 * (above - INNER[band]) / (INNER[band + 1] - INNER[band]) - 1.0));
        }
        let position = above * (1.0 / WIDTH);
        let whole = (position as usize).min(self.count());
        let band = whole + INNER.len() - 1;
        (band < self.count()).then_some((band, 2.0 * (position - whole as f64) - 1.0))
    }

    pub(super) fn weights(&self, band: usize, past: &Past) -> &Matrix<f64> {
        self.weights[band].get_or_init(|| {
            let edge =
                |band: usize| INNER.get(band).copied().unwrap_or_else(|| WIDTH * (band + 1 - INNER.len()) as f64);
            let (low, width, order) = (self.knee + edge(band), edge(band + 1) - edge(band), self.order);
            let square = |node: usize| (2.0 * low + width * (1.0 + chebyshev_node(node, order))).exp();
            let squares: Vec<f64> = (0..order).map(square).collect();
            let sums = |rule: &LagRule, with_slope: bool| {
                let mut kernels = Matrix::zeros(if with_slope { 2 * order } else { order }, rule.lags.len());
                for (column, lag) in rule.lags.iter().enumerate() {
                    let (values, slopes) = kernels.column_mut(column).split_at_mut(order);
                    let rate = 0.25 / lag;
                    gaussian(rate / PI, rate, &squares, values);
                    for ((slope, value), square) in slopes.iter_mut().zip(values).zip(&squares) {
                        *slope = 2.0 * rate * square * *value;
                    }
                }
                kernels.times(&rule.weights)
            };
            let floor = squares[0] / 160.0;
            let values = past.weights(Order::Value, floor, |rule| sums(rule, true));
            let rates = past.weights(Order::Rate, floor, |rule| sums(rule, false));
            let parts = [values.view().subrows(0, order), values.view().subrows(order, order), rates.view()];
            let series = parts.map(|part| dense::product(self.transform.view(), part));
            Matrix::from_fn(3 * order, values.columns(), |row, column| series[row % 3][(row / 3, column)])
        })
    }
}

/// Sums the three interleaved series in `terms` at `place`, by Clenshaw's recurrence.
#[inline]
pub(super) fn sum_series(terms: &[f64], place: f64) -> [f64; 3] {
    let (mut next, mut after) = ([0.0; 3], [0.0; 3]);
    for term in terms[3..].rchunks_exact(3) {
        (next, after) = (std::array::from_fn(|kind| (term[kind] - after[kind]) + 2.0 * place * next[kind]), next);
    }
    std::array::from_fn(|kind| terms[kind] - after[kind] + place * next[kind])
}
