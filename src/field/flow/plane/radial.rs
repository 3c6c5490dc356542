//! The heat kernels of the whole past, as Chebyshev series in the logarithm of the distance.

use std::f64::consts::PI;

use crate::numerics::RaceCell;
use crate::numerics::polynomial::{chebyshev_node, chebyshev_transform};
use crate::numerics::simd::gaussian;
use crate::numerics::{Matrix, dense};
use crate::wall::lag::{LagRule, Order, Past};

/// The width of a band in log r. A Gaussian is bounded within π/4 of the real axis there.
const WIDTH: f64 = 0.7;
/// The edges of the bands below the knee. There the kernels are a + b log r, plus terms in r² that fade quickly.
const INNER: [f64; 7] = [-126.0, -62.0, -30.0, -14.0, -6.0, -2.0, 0.0];
/// The knee is the distance that heat travels within the newest slab, over this.
const KNEE_RATIO: f64 = 30.0;
/// Two more terms of a series gain this much in the exponent of its error, on a band of that width.
const DIGITS_PER_TWO_TERMS: f64 = 3.1;
/// The bands go on until the widest Gaussian's exponent is this much beyond the accuracy's.
const SPARE_DIGITS: f64 = 8.0;
/// Lags below r² over this add nothing at the distance r: their Gaussians are below e^(−40).
const FADED_RATIO: f64 = 160.0;

/// The heat kernel K of the past and two of its derivatives, each times μ.
#[derive(Default)]
pub(super) struct HeatValues {
    pub(super) value: f64,
    /// −r ∂K/∂r.
    pub(super) slope: f64,
    /// ∂K/∂(lag).
    pub(super) rate: f64,
}

/// Bands of distance. Each has three series: of the kernel K, of −r ∂K/∂r, and of ∂K/∂(lag).
pub(super) struct DistanceBands {
    /// Terms in a series.
    pub(super) order: usize,
    /// log r at a small share of the distance that heat travels within the newest slab.
    knee: f64,
    transform: Matrix<f64>,
    /// For each band, the three kernels term after term (rows), for each coefficient of the past (columns).
    weights: Vec<RaceCell<Matrix<f64>>>,
    /// The past for all bands above the knee.
    outer: RaceCell<Vec<GaussianBlock>>,
}

impl DistanceBands {
    pub(super) fn new(past: &Past, accuracy: f64) -> Self {
        let digits = -accuracy.ln();
        let order = 2 * (digits / DIGITS_PER_TWO_TERMS).ceil() as usize;
        let knee = (past.smooth_lag().sqrt() / KNEE_RATIO).ln();
        let reach = 0.5 * (4.0 * (digits + SPARE_DIGITS) * past.longest_lag()).ln();
        let count = INNER.len() - 1 + ((reach - knee) / WIDTH).ceil() as usize;
        Self {
            order,
            knee,
            transform: chebyshev_transform(order),
            weights: (0..count).map(|_| RaceCell::new()).collect(),
            outer: RaceCell::new(),
        }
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
        self.weights[band].get_or_compute(|| self.fit(band, past))
    }

    /// Samples the three kernels at the Chebyshev nodes of a `band`, and transforms them to series.
    fn fit(&self, band: usize, past: &Past) -> Matrix<f64> {
        let edge = |band: usize| INNER.get(band).copied().unwrap_or_else(|| WIDTH * (band + 1 - INNER.len()) as f64);
        let low = self.knee + edge(band);
        let width = edge(band + 1) - edge(band);
        let order = self.order;
        let square = |node: usize| (2.0 * low + width * (1.0 + chebyshev_node(node, order))).exp();
        let squares: Vec<f64> = (0..order).map(square).collect();
        let inner = (band + 1 < INNER.len()).then(|| blocks(past, low));
        let blocks = inner.as_ref().unwrap_or_else(|| self.outer.get_or_compute(|| blocks(past, self.knee)));
        // The slope's kernel has a factor r², which joins the transform.
        let sloped = Matrix::from_fn(order, order, |term, node| self.transform[(term, node)] * squares[node]);
        let mut table = Matrix::default();
        let mut samples = Vec::new();
        for GaussianBlock { rates, weights } in blocks {
            table.resize(rates.len(), order);
            (0..order).for_each(|node| gaussian(1.0, squares[node], rates, table.column_mut(node)));
            samples.extend_from_slice(dense::product(table.view().transpose(), weights.view()).as_slice());
        }
        let samples = Matrix::from_columns(3 * order, samples);
        let part = |kind: usize| samples.view().subrows(kind * order, order);
        let transforms = [&self.transform, &sloped, &self.transform];
        let series: [Matrix<f64>; 3] = std::array::from_fn(|kind| dense::product(transforms[kind].view(), part(kind)));
        Matrix::from_fn(3 * order, samples.columns(), |row, column| series[row % 3][(row / 3, column)])
    }
}

/// One block of the past as a sum of e^(−rate r²).
struct GaussianBlock {
    rates: Vec<f64>,
    /// For each coefficient, a column for each of the three kernels; the second lacks its factor r².
    weights: Matrix<f64>,
}

/// The blocks of `past` for distances with this `logarithm` or more.
fn blocks(past: &Past, logarithm: f64) -> Vec<GaussianBlock> {
    let floor = (2.0 * logarithm).exp() / FADED_RATIO;
    let block = |(value, change): (LagRule, LagRule)| {
        let rates: Vec<f64> = change.lags.iter().map(|lag| 0.25 / lag).collect();
        let weight = |row: usize, column: usize| match column % 3 {
            2 => change.weights[(row, column / 3)],
            _ if row >= value.lags.len() => 0.0,
            0 => value.weights[(row, column / 3)],
            _ => value.weights[(row, column / 3)] * 2.0 * rates[row],
        };
        let scaled = |row, column| weight(row, column) * rates[row] * (1.0 / PI);
        GaussianBlock { weights: Matrix::from_fn(rates.len(), 3 * value.weights.columns(), scaled), rates }
    };
    past.rules(Order::Value, floor).zip(past.rules(Order::Rate, floor)).map(block).collect()
}

/// Sums the three interleaved series in `terms` at `place`, by Clenshaw's recurrence.
#[inline]
pub(super) fn sum_series(terms: &[f64], place: f64) -> HeatValues {
    let mut next = [0.0; 3];
    let mut after = [0.0; 3];
    for term in terms[3..].rchunks_exact(3) {
        let current = std::array::from_fn(|kind| (term[kind] - after[kind]) + 2.0 * place * next[kind]);
        after = next;
        next = current;
    }
    let [value, slope, rate] = std::array::from_fn(|kind| terms[kind] - after[kind] + place * next[kind]);
    HeatValues { value, slope, rate }
}
