//! The heat kernels of the whole past, as polynomials in the logarithm of the distance.

use std::f64::consts::PI;
use std::ops::Range;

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
/// A band is visited if a logarithm is within this of it, so that rounding loses none at an edge.
const EDGE_MARGIN: f64 = 1e-9;

/// Bands of distance. Each has three series: of the kernel K, of −r ∂K/∂r, and of ∂K/∂(lag).
pub(super) struct DistanceBands {
    /// Terms in a series.
    order: usize,
    /// log r at a small share of the distance that heat travels within the newest slab.
    knee: f64,
    /// log r where each band starts, and where the last ends.
    edges: Vec<f64>,
    transform: Matrix<f64>,
    to_powers: Matrix<f64>,
    /// For each band, the three kernels term after term from the highest (rows), for each coefficient of the past.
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
        let edge = |band: usize| INNER.get(band).copied().unwrap_or_else(|| WIDTH * (band + 1 - INNER.len()) as f64);
        Self {
            order,
            knee,
            edges: (0..=count).map(|band| knee + edge(band)).collect(),
            transform: chebyshev_transform(order),
            to_powers: to_powers(order),
            weights: (0..count).map(|_| RaceCell::new()).collect(),
            outer: RaceCell::new(),
        }
    }

    #[inline(always)]
    pub(super) fn count(&self) -> usize {
        self.weights.len()
    }

    /// The terms of all three series.
    #[inline(always)]
    pub(super) fn series_length(&self) -> usize {
        3 * self.order
    }

    /// The bands that hold the distances whose logarithms lie between two. None lies beyond heat's reach.
    #[inline(always)]
    pub(super) fn between(&self, nearest: f64, farthest: f64) -> Range<usize> {
        self.locate(nearest - EDGE_MARGIN)..self.locate(farthest + EDGE_MARGIN).saturating_add(1).min(self.count())
    }

    #[inline(always)]
    fn locate(&self, logarithm: f64) -> usize {
        let above = logarithm - self.knee;
        if above < 0.0 {
            return INNER[1..].partition_point(|edge| *edge <= above);
        }
        ((above * (1.0 / WIDTH)) as u32 as usize).saturating_add(INNER.len() - 1)
    }

    /// The logarithms of the distances in a `band`.
    #[inline(always)]
    pub(super) fn span(&self, band: usize) -> Range<f64> {
        self.edges[band]..self.edges[band + 1]
    }

    pub(super) fn weights(&self, band: usize, past: &Past) -> &Matrix<f64> {
        self.weights[band].get_or_compute(|| self.fit(band, past))
    }

    /// Samples the three kernels at the Chebyshev nodes of a `band`, and transforms them to series.
    fn fit(&self, band: usize, past: &Past) -> Matrix<f64> {
        let Range { start: low, end: high } = self.span(band);
        let width = high - low;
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
        // Folding this into the transforms would magnify their rounding errors.
        let series = series.map(|series| self.to_powers.times(&series));
        Matrix::from_fn(3 * order, samples.columns(), |row, column| series[row % 3][(order - 1 - row / 3, column)])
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

/// The matrix that takes `order` Chebyshev coefficients to those of the powers, by T_(n+1) = 2x T_n − T_(n−1).
///
/// Its entries grow like (1 + √2)ⁿ, and the coefficients of a band fall faster, so no digits are lost.
fn to_powers(order: usize) -> Matrix<f64> {
    let mut powers = Matrix::identity(order);
    for degree in 2..order {
        for power in 0..=degree {
            let raised = power.checked_sub(1).map_or(0.0, |lower| 2.0 * powers[(lower, degree - 1)]);
            powers[(power, degree)] = raised - powers[(power, degree - 2)];
        }
    }
    powers
}
