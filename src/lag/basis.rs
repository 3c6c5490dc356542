//! A few lags whose operators span those of all lags.

use std::ops::Range;

use super::{HeatKernels, LagRule, Slab, Span};
use crate::numerics::polynomial::{chebyshev_node, chebyshev_table, chebyshev_transform};
use crate::numerics::simd::{decay, vectorised};
use crate::numerics::{Matrix, Real, dense};

/// The width of a table panel in the logarithm of the lag.
const PANEL: f64 = 2.0;

/// What a discrete wall can tell apart.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scales {
    pub(crate) dimension: usize,
    /// The highest wavenumber along the wall that the grid carries.
    pub(crate) wavenumber: f64,
    /// The smallest radius of curvature or half-width of a gap.
    pub(crate) feature: f64,
    /// A bound on the distance between two points of the wall.
    pub(crate) diameter: f64,
}

/// A short basis for the way that the wall's heat operator depends on the lag.
///
/// Let A(s) take a density to the traces of its Gaussian at lag s. For every lag of the run,
/// A(s) = Σ a_q(s) B_q to the grid's accuracy, with a few dozen operators B_q. A history therefore only has to
/// find the *moments* ∫ a_q(s) μ(t − s) ds at each node, and give them to the operator of [`kernels`](Self::kernels).
#[derive(Clone, Debug)]
pub struct LagBasis {
    /// Below this lag, √s A(s) is a smooth function of s.
    floor: f64,
    /// Chebyshev nodes in each panel.
    order: usize,
    /// Chebyshev coefficients of `scale(s) · a_q(s)`: a row for each q, and panel after panel.
    table: Matrix<f64>,
    /// The lags whose Gaussians are assembled.
    lags: Vec<f64>,
    /// B_q is the sum over p of `mixture[(p, q)] · scale(lags[p]) · A(lags[p])`.
    mixture: Matrix<f64>,
    /// About the norm of each B_q.
    sizes: Vec<f64>,
}

impl LagBasis {
    /// The basis for lags up to `longest`, by cross approximation of functions that span the entries of A(s).
    pub(crate) fn new(scales: Scales, longest: f64, accuracy: f64) -> Self {
        let accuracy = accuracy.max(4e-15);
        let longest = longest * (1.0 + 1e-9);
        let digits = -accuracy.ln();
        let wavenumber = 1.2 * scales.wavenumber;
        let nearest = 0.7 * scales.feature;
        let bound = (2.0 / wavenumber.powi(2)).min(nearest * nearest / (4.0 * digits));
        let panels = ((longest / bound).ln() / PANEL).ceil().max(0.0);
        let floor = longest * (-PANEL * panels).exp();
        let order = (digits / 1.15).ceil() as usize + 3;
        let samples: Vec<f64> = (0..(panels as usize + 1) * order)
            .map(|index| match (index / order, 0.5 + 0.5 * chebyshev_node(index % order, order)) {
                (0, fraction) => floor * fraction,
                (panel, fraction) => floor * (PANEL * (panel as f64 - 1.0 + fraction)).exp(),
            })
            .collect();
        let family = family(scales, (wavenumber, nearest), floor, &samples, digits);
        let (functions, pivots, sizes) = cross_approximation(family, accuracy);

        let count = pivots.len();
        let mut table = Matrix::zeros(count, samples.len());
        let transform = chebyshev_transform(order);
        for first in (0..samples.len()).step_by(order) {
            let values = functions.view().subrows(first, order).transpose();
            dense::multiply(table.view_mut().subcols_mut(first, order), values, transform.view().transpose());
        }
        let triangle = Matrix::from_fn(count, count, |pivot, function| functions[(pivots[pivot], function)]);
        let mut inverse = Matrix::identity(count);
        dense::substitute(dense::Triangle::UnitLower, triangle.view(), inverse.view_mut());
        let mixture = Matrix::from_fn(count, count, |lag, function| inverse[(function, lag)]);
        Self { floor, order, table, lags: pivots.iter().map(|&pivot| samples[pivot]).collect(), mixture, sizes }
    }

    /// The number of basis functions.
    pub fn size(&self) -> usize {
        self.lags.len()
    }

    /// The kernels of the operators B_q: one output, and an input for each moment.
    pub fn kernels(&self) -> HeatKernels {
        HeatKernels::gaussians(self.lags.clone(), self.weights())
    }

    fn weights(&self) -> Matrix<f64> {
        let weight = |lag: usize, function| self.mixture[(lag, function)] * scale(self.lags[lag], self.floor);
        Matrix::from_fn(self.size(), self.size(), weight)
    }

    /// Whether these are its own [`kernels`](Self::kernels).
    pub(crate) fn has_kernels(&self, kernels: &HeatKernels) -> bool {
        kernels.as_gaussians().is_some_and(|given| given.lags == self.lags && given.weights == self.weights())
    }

    /// The functions a_q at positive `lags` within the run: a row for each q and a column for each lag.
    pub fn values(&self, lags: &[f64]) -> Matrix<f64> {
        let mut values = Matrix::zeros(self.size(), lags.len());
        self.for_panels(lags, |run, first, polynomials| {
            let series = self.table.view().subcols(first, self.order);
            dense::multiply(values.view_mut().subcols_mut(run.start, run.len()), series, polynomials.transpose());
        });
        values
    }

    /// The weights that take a slab's coefficients to its moments at `elapsed` time after its end: a row for each q
    /// and a column for each degree.
    pub fn slab_weights<T: Real>(&self, slab: &Slab<T>, elapsed: f64, viscosity: f64) -> Matrix<f64> {
        let span = Span { nearest: viscosity * elapsed, length: viscosity * slab.length };
        self.integrate(&span.rule(slab.degree() + 1, self.floor, 0.0..f64::INFINITY))
    }

    /// The functions a_q (rows) summed by each column of a rule.
    pub(crate) fn integrate(&self, rule: &LagRule) -> Matrix<f64> {
        let mut sums = Matrix::zeros(self.table.columns(), rule.weights.columns());
        let mut lowest = self.table.columns();
        let mut highest = 0;
        self.for_panels(&rule.lags, |run, first, polynomials| {
            lowest = lowest.min(first);
            highest = highest.max(first + self.order);
            let weights = rule.weights.view().subrows(run.start, run.len());
            dense::multiply_add(sums.view_mut().subrows_mut(first, self.order), 1.0, polynomials.transpose(), weights);
        });
        let used = highest.saturating_sub(lowest);
        dense::product(self.table.view().subcols(lowest, used), sums.view().subrows(lowest, used))
    }

    /// The lags to assemble, each with the factor on its Gaussian that makes the operator of order one.
    pub(crate) fn gaussians(&self) -> Vec<(f64, f64)> {
        self.lags.iter().map(|&lag| (lag, scale(lag, self.floor))).collect()
    }

    /// The weights on the [`gaussians`](Self::gaussians) (rows) in each B_q (columns), which needs the first q alone.
    pub(crate) fn mixture(&self) -> &Matrix<f64> {
        &self.mixture
    }

    /// The part of `kernels` within a `window` of lags, as weights on the B_q: a matrix for each output, with a column
    /// for each input.
    pub(crate) fn express(&self, kernels: &HeatKernels, window: Range<f64>) -> Vec<Matrix<f64>> {
        let rules = (0..kernels.outputs()).map(|output| kernels.rule_within(output, self.floor, window.clone()));
        rules.map(|rule| self.integrate(&rule)).collect()
    }

    pub(crate) fn floor(&self) -> f64 {
        self.floor
    }

    pub(crate) fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    /// Calls `visit` for each run of `lags` in one panel, with the panel's first column in the table and the Chebyshev
    /// polynomials (columns) at those lags over their scale.
    fn for_panels(&self, lags: &[f64], mut visit: impl FnMut(Range<usize>, usize, faer::MatRef<'_, f64>)) {
        let last = self.table.columns() / self.order - 1;
        let locate = |&lag: &f64| {
            let position =
                if lag <= self.floor || last == 0 { lag / self.floor } else { 1.0 + (lag / self.floor).ln() / PANEL };
            let panel = (position as usize).min(last);
            (panel, 2.0 * (position - panel as f64) - 1.0)
        };
        let (panels, places): (Vec<usize>, Vec<f64>) = lags.iter().map(locate).unzip();
        let factors = lags.iter().map(|&lag| 1.0 / scale(lag, self.floor)).collect();
        let polynomials = chebyshev_table(&places, factors, self.order);
        let mut start = 0;
        for run in panels.chunk_by(usize::eq) {
            visit(start..start + run.len(), run[0] * self.order, polynomials.view().subrows(start, run.len()));
            start += run.len();
        }
    }
}

/// The factor that turns a density in the lag into a bounded, smooth function.
fn scale(lag: f64, floor: f64) -> f64 {
    if lag < floor { (lag * floor).sqrt() } else { lag }
}

/// Functions of the lag (columns) at the `samples` (rows), each with an integral of order one: the responses of a
/// flat wall to each wavenumber and to each bump, and the Gaussian's gradient at each distance from `nearest` up.
fn family(scales: Scales, (wavenumber, nearest): (f64, f64), floor: f64, samples: &[f64], digits: f64) -> Matrix<f64> {
    let longest = samples[samples.len() - 1];
    // Chebyshev nodes in log(1 + x/bend): even where the functions are polynomials in x, geometric beyond.
    let spread = |from: f64, to: f64, bend: f64, density: f64| {
        let range = ((to - from).max(0.0) / bend).ln_1p();
        let count = (density * digits * (0.45 + 0.17 * range)).ceil() as usize + 2;
        (0..count).map(move |index| from + bend * (range * (0.5 + 0.5 * chebyshev_node(index, count))).exp_m1())
    };
    let roots: Vec<f64> = samples.iter().map(|&lag| scale(lag, floor) / lag.sqrt()).collect();
    let mut values = Vec::new();
    let mut add = |function: &dyn Fn(&mut [f64])| {
        let start = values.len();
        values.resize(start + samples.len(), 0.0);
        function(&mut values[start..]);
    };
    for square in spread(0.0, wavenumber * wavenumber, 4.0 / longest, 1.0) {
        let size = (square + scales.feature.powi(-2).min(1.0 / longest)).sqrt();
        add(&|column| {
            crate::numerics::simd::gaussian(0.5 * size, square, samples, column);
            column.iter_mut().zip(&roots).for_each(|(value, root)| *value *= root);
        });
    }
    let least = nearest * nearest;
    let most = scales.diameter.powi(2).min(4.0 * (digits + 5.0) * longest);
    // Off the wall no waves are carried, and the distances alone must span the family.
    for square in spread(least, most, least, if wavenumber > 0.0 { 1.0 } else { 1.8 }).filter(|_| most > least) {
        add(&|column| {
            vectorised(
                #[inline(always)]
                || {
                    for ((value, &lag), root) in column.iter_mut().zip(samples).zip(&roots) {
                        let x = 0.25 * square / lag;
                        let power = if scales.dimension == 2 { x } else { x * x.sqrt() };
                        *value = power * decay(x) * root / lag.sqrt();
                    }
                },
            );
        });
    }
    for width in spread(least, scales.diameter.powi(2), least, 0.3) {
        add(&|column| {
            for ((value, &lag), root) in column.iter_mut().zip(samples).zip(&roots) {
                let share = width / (width + 4.0 * lag);
                let power = if scales.dimension == 2 { share * share.sqrt() } else { share * share };
                *value = root * power / width.sqrt();
            }
        });
    }
    Matrix::from_columns(samples.len(), values)
}

/// Gaussian elimination with complete pivoting, down to pivots of `accuracy`. Returns the eliminated columns, scaled
/// to 1 at their pivots, with the pivots' rows and sizes.
fn cross_approximation(mut residual: Matrix<f64>, accuracy: f64) -> (Matrix<f64>, Vec<usize>, Vec<f64>) {
    let rows = residual.rows();
    let columns = residual.columns();
    let mut functions = Vec::new();
    let mut pivots = Vec::new();
    let mut sizes = Vec::new();
    let mut function = vec![0.0; rows];
    let mut pivot = 0;
    let mut active: Vec<usize> = (0..columns).collect();
    while pivots.len() < rows.min(columns) {
        let mut best = (0.0, 0);
        active.retain(|&index| {
            let column = residual.column_mut(index);
            let factor = -column[pivot];
            // The bits of magnitudes are ordered like whole numbers, whose maximum vectorises.
            let size = f64::from_bits(vectorised(
                #[inline(always)]
                || {
                    let mut most = 0;
                    for (value, &basis) in column.iter_mut().zip(&function) {
                        *value = factor.mul_add(basis, *value);
                        most = most.max(value.abs().to_bits());
                    }
                    most
                },
            ));
            if size > best.0 {
                best = (size, index);
            }
            size > 0.1 * accuracy
        });
        if best.0 <= accuracy && !pivots.is_empty() {
            break;
        }
        let column = residual.column(best.1);
        pivot = column.iter().position(|value| value.abs() == best.0).unwrap_or(0);
        function.iter_mut().zip(column).for_each(|(entry, value)| *entry = value / column[pivot]);
        functions.extend_from_slice(&function);
        pivots.push(pivot);
        sizes.push(best.0);
    }
    (Matrix::from_columns(rows, functions), pivots, sizes)
}
