//! A few lags whose operators span those of all lags.

use std::f64::consts::TAU;
use std::ops::Range;

use super::cross::CrossApproximation;
use super::family::{KernelFamily, Scales, scale};
use super::{HeatKernels, KernelTerm, LagRule, Slab, Span};
use crate::numerics::polynomial::{chebyshev_node, chebyshev_table, chebyshev_transform};
use crate::numerics::simd::decay;
use crate::numerics::{Matrix, Real, dense};

/// The width of a table panel in the logarithm of the lag.
const PANEL: f64 = 2.0;
/// The kernels are bounded within π/2 of the real axis in ln s. On a panel, their Chebyshev coefficients then fall by
/// e^1.23 a degree, and this is a little under that exponent.
const DECAY_PER_DEGREE: f64 = 1.15;
/// Nodes in a panel beyond what that decay asks for.
const SPARE_NODES: usize = 3;
/// Below this, elimination would find pivots in its own rounding errors.
const BEST_ACCURACY: f64 = 4e-15;
/// In the difference form the family reaches down to this share of the distance √floor. Below it, a Gaussian's gradient
/// is its first few powers of the distance.
const NEAREST_SHARE: f64 = 0.03;
/// Sums of step lengths may pass the end of the run by rounding.
const LONGEST_MARGIN: f64 = 1.0 + 1e-9;

/// A short basis for the way that the wall's heat operator depends on the lag.
///
/// Let A(s) take a density to the traces of its Gaussian at lag s. For every lag of the run,
/// A(s) = Σ a_q(s) B_q to the grid's accuracy, with a few dozen operators B_q. A history therefore only has to
/// find the *moments* ∫ a_q(s) μ(t − s) ds at each node, and give them to the operator of [`kernels`](Self::kernels).
///
/// At a corner the heat layer and its steady limit agree to many digits, so walls with corners take their difference,
/// ∫ A(s) (μ(t − s) − μ(t)) ds over all lags. It is the same sum, with an impulse at lag zero added to each a_q. A history
/// never meets lag zero.
#[derive(Clone, Debug)]
pub struct LagBasis {
    /// Below this lag, √s A(s) is a smooth function of s.
    floor: f64,
    /// From this lag on, the error of the basis is within the grid's accuracy.
    least_true_lag: f64,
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
    /// In the difference form, the weight of μ(t) in each moment, as one column.
    impulses: Option<Matrix<f64>>,
}

impl LagBasis {
    /// The basis for lags up to `longest`, by cross approximation of functions that span the entries of A(s).
    pub(crate) fn new(scales: Scales, longest: f64, accuracy: f64) -> Self {
        let accuracy = accuracy.max(BEST_ACCURACY);
        let longest = longest * LONGEST_MARGIN;
        let digits = -accuracy.ln();
        let family = KernelFamily::new(scales, digits);
        let panels = ((longest / family.smooth_lag()).ln() / PANEL).ceil().max(0.0);
        let floor = longest * (-PANEL * panels).exp();
        let order = (digits / DECAY_PER_DEGREE).ceil() as usize + SPARE_NODES;
        let samples = table_lags(floor, panels as usize, order);
        Self::from_cross(CrossApproximation::new(family.sample(&samples, floor), accuracy), &samples, floor, order)
    }

    /// From the `cross` approximation of functions that are known at the [`table_lags`], its `samples`.
    fn from_cross(cross: CrossApproximation, samples: &[f64], floor: f64, order: usize) -> Self {
        Self {
            floor,
            least_true_lag: 0.0,
            order,
            table: chebyshev_coefficients(&cross.functions, order),
            lags: cross.pivots.iter().map(|&pivot| samples[pivot]).collect(),
            mixture: cross.interpolation().transposed(),
            sizes: cross.sizes,
            impulses: None,
        }
    }

    /// The basis of the difference form. Gaussians span the given `lags`, and two more operators follow them:
    ///
    /// - ∫ s A(s) ds/floor below the floor, with a(s) = 3/(2 √(s · floor)). It has the right first moment on all modes,
    ///   and the right shape on those that are coarser than √floor.
    /// - What acts on μ(t) alone, with a(s) = 0: the lags beyond the longest, and the circulation.
    ///
    /// A short lag s acts on a small difference, so its error may be (1 + `knee`/s) times the `accuracy`.
    pub(crate) fn of_differences(scales: Scales, lags: Range<f64>, knee: f64, accuracy: f64) -> Self {
        /// The errors of all lags add up in the impulse.
        const SHARE: f64 = 0.25;
        /// No lag has a larger error, which the finest modes could not bear.
        const LARGEST_ERROR: f64 = 1e-4;
        let accuracy = (SHARE * accuracy).max(BEST_ACCURACY);
        let longest = lags.end * LONGEST_MARGIN;
        let digits = -accuracy.ln();
        let panels = ((longest / lags.start).ln() / PANEL).round().max(1.0);
        let floor = longest * (-PANEL * panels).exp();
        let feature = scales.feature.min(NEAREST_SHARE * floor.sqrt());
        let family = KernelFamily::new(Scales { wavenumber: (digits / floor).sqrt(), feature, ..scales }, digits);
        let order = (digits / DECAY_PER_DEGREE).ceil() as usize + SPARE_NODES;
        let samples = &table_lags(floor, panels as usize, order)[order..];
        let weights: Vec<f64> = samples.iter().map(|lag| lag / (lag + knee) + accuracy / LARGEST_ERROR).collect();
        let mut table = family.sample(samples, floor);
        table.as_mut_slice().iter_mut().zip(weights.iter().cycle()).for_each(|(value, weight)| *value *= weight);
        let cross = CrossApproximation::new(table, accuracy);
        let count = cross.pivots.len();
        let function = |sample: usize, function: usize| match sample.checked_sub(order) {
            Some(sample) if function < count => cross.functions[(sample, function)] / weights[sample],
            None if function == count => 1.5,
            _ => 0.0,
        };
        let interpolation = cross.interpolation();
        let mixture = |lag: usize, function: usize| match lag.max(function) < count {
            true => interpolation[(function, lag)] * weights[cross.pivots[lag]],
            false => f64::from(lag == function),
        };
        let mut basis = Self {
            floor,
            least_true_lag: floor.max(SHARE * knee),
            order,
            table: chebyshev_coefficients(&Matrix::from_fn(order + samples.len(), count + 2, function), order),
            lags: cross.pivots.iter().map(|&pivot| samples[pivot]).chain([floor, longest]).collect(),
            mixture: Matrix::from_fn(count + 2, count + 2, mixture),
            sizes: [&cross.sizes[..], &[1.0; 2]].concat(),
            impulses: None,
        };
        let totals = basis.integrate(&Span { nearest: 0.0, length: longest }.rule(1, floor, 0.0..f64::INFINITY));
        let impulse = |function: usize, _| if function > count { 1.0 } else { -totals[(function, 0)] };
        basis.impulses = Some(Matrix::from_fn(count + 2, 1, impulse));
        basis
    }

    /// The basis for the Gaussian's gradient at all distances from `nearest` on, and lags up to `longest`.
    pub(crate) fn off_the_wall(nearest: f64, longest: f64, accuracy: f64) -> Self {
        /// The ratio of one distance of the family to the last, less 1, times the digits.
        const DISTANCE_STEP: f64 = 0.5;
        let longest = longest * LONGEST_MARGIN;
        let digits = -accuracy.ln();
        let panels = ((4.0 * digits * longest / (nearest * nearest)).ln() / PANEL).ceil().max(1.0);
        let floor = longest * (-PANEL * panels).exp();
        let order = (digits / DECAY_PER_DEGREE).ceil() as usize + SPARE_NODES;
        let samples = table_lags(floor, panels as usize, order);
        let distances =
            std::iter::successors(Some(nearest), |distance| Some(distance * (1.0 + DISTANCE_STEP / digits)));
        let squares: Vec<f64> = distances
            .map(|distance| distance * distance)
            .take_while(|square| *square < 5.0 * digits * longest)
            .collect();
        // r |∇G| is r² e^(−r²/4s)/(8πs²).
        let gradient = |sample: usize, distance: usize| {
            let exponent = squares[distance] / (4.0 * samples[sample]);
            scale(samples[sample], floor) / samples[sample] * exponent * decay(exponent) / TAU
        };
        Self::from_cross(
            CrossApproximation::new(Matrix::from_fn(samples.len(), squares.len(), gradient), accuracy),
            &samples,
            floor,
            order,
        )
    }

    /// In the difference form, the weight of the present source in each moment, as one column.
    pub(crate) fn impulses(&self) -> Option<&Matrix<f64>> {
        self.impulses.as_ref()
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

    /// `kernels` as plain integrals over lags. That changes only the difference form's own, whose last two Gaussians
    /// stand for ∫ s A(s) ds/floor below the floor and for ∫ A(s) ds over the whole run.
    pub(crate) fn spelled_out(&self, kernels: &HeatKernels) -> HeatKernels {
        if self.impulses.is_none() || !self.has_kernels(kernels) {
            return kernels.clone();
        }
        let size = self.size();
        let count = size - 2;
        let polynomial = |input: usize, coefficients: &[f64]| {
            let coefficient = |degree: usize, column: usize| if column == input { coefficients[degree] } else { 0.0 };
            let span = Span { nearest: 0.0, length: self.lags[input] };
            KernelTerm::Polynomials(span, Matrix::from_fn(coefficients.len(), size, coefficient))
        };
        let gaussians = LagRule { lags: self.lags[..count].to_vec(), weights: self.weights().row_block(0..count) };
        let terms =
            vec![KernelTerm::Gaussians(gaussians), polynomial(count, &[0.5, -0.5]), polynomial(count + 1, &[1.0])];
        HeatKernels::new(size, vec![terms])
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
        let weights_of = |output: usize| {
            let mut weights = self.integrate(&kernels.rule_within(output, self.floor, window.clone()));
            if let Some(impulses) = self.impulses.as_ref().filter(|_| window.contains(&0.0)) {
                weights.add_scaled(1.0, &impulses.times(&kernels.present(output)));
            }
            weights
        };
        (0..kernels.outputs()).map(weights_of).collect()
    }

    pub(crate) fn floor(&self) -> f64 {
        self.floor
    }

    /// The least lag at which a part may put the true Gaussian in the place of this basis.
    pub(crate) fn least_true_lag(&self) -> f64 {
        self.least_true_lag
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

/// `order` Chebyshev nodes in s from 0 to `floor`, and as many in ln s on each of the `panels` above it.
fn table_lags(floor: f64, panels: usize, order: usize) -> Vec<f64> {
    let fractions = (0..order).map(|node| 0.5 + 0.5 * chebyshev_node(node, order));
    let mut lags: Vec<f64> = fractions.clone().map(|fraction| floor * fraction).collect();
    for panel in 0..panels {
        lags.extend(fractions.clone().map(|fraction| floor * (PANEL * (panel as f64 + fraction)).exp()));
    }
    lags
}

/// The coefficients, panel after panel, of `functions` (columns) that are known at the [`table_lags`]: a row for each.
fn chebyshev_coefficients(functions: &Matrix<f64>, order: usize) -> Matrix<f64> {
    let mut table = Matrix::zeros(functions.columns(), functions.rows());
    let transform = chebyshev_transform(order);
    for first in (0..functions.rows()).step_by(order) {
        let values = functions.view().subrows(first, order).transpose();
        dense::multiply(table.view_mut().subcols_mut(first, order), values, transform.view().transpose());
    }
    table
}
