//! Heat kernels integrated against polynomials in time.

use std::ops::Range;

use crate::numerics::polynomial::{gauss_on, legendre, legendre_table};
use crate::numerics::{Matrix, dense};

/// Each panel of a rule spans lags in this ratio, so all converge alike however near they are to lag zero.
const PANEL_RATIO: f64 = 4.0;
/// −ln of the error that a panel's Gauss rule is to reach: that of rounding.
const LOG_ACCURACY: f64 = 35.0;
/// On a panel shorter than this share of the span, its polynomials count as [`SHORT_PANEL_TERMS`] at most. Empirical.
const SHORT_PANEL: f64 = 1.0 / 64.0;
const SHORT_PANEL_TERMS: usize = 6;
/// Nodes for the smooth kernel below the floor, besides one for each polynomial. Empirical.
const FLOOR_NODES: usize = 12;
/// Below the lag r² over this, the Gaussian at distance r is under e^(−40), which is lost in rounding.
const VANISHING_RATIO: f64 = 160.0;
/// Keeps the panels finite in number for a distance of zero.
const LEAST_FLOOR: f64 = 1e-280;

/// Lags and weights that turn integrals over time into sums of Gaussians.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LagRule {
    /// The lags, all positive.
    pub lags: Vec<f64>,
    /// A row for each lag and a column for each integral.
    pub weights: Matrix<f64>,
}

/// An interval of time seen from a later moment, or from one inside it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    /// The lag to its end; negative if the moment lies inside.
    pub(crate) nearest: f64,
    /// Its length, as a lag.
    pub(crate) length: f64,
}

/// A node of a rule on a [`Span`].
struct LagNode {
    lag: f64,
    weight: f64,
    /// The lag less the span's nearest. It is kept apart because subtracting would lose it on a short, old span.
    beyond: f64,
}

impl Span {
    /// Integrates `size` Legendre polynomials on this span, within a `window` of lags, to rounding.
    ///
    /// The kernel may be any mixture of e^(−r²/4s) and e^(−k²s) times powers of the lag s. Below `floor` it must be a
    /// smooth function of s over √s, and it may jump there. Closed forms in exponential integrals exist, but cancel at long lags and high degree.
    pub(crate) fn rule(self, size: usize, floor: f64, window: Range<f64>) -> LagRule {
        let nodes = self.nodes(size, floor, window);
        let places: Vec<f64> = nodes.iter().map(|node| 1.0 - 2.0 * node.beyond / self.length).collect();
        let weights = legendre_table(&places, nodes.iter().map(|node| node.weight).collect(), size);
        LagRule { lags: nodes.into_iter().map(|node| node.lag).collect(), weights }
    }

    /// Gauss rules on panels that shrink geometrically toward `floor`, and below it one in √s.
    fn nodes(self, size: usize, floor: f64, window: Range<f64>) -> Vec<LagNode> {
        let least = self.nearest.max(window.start);
        let farthest = self.nearest + self.length;
        let mut upper = farthest.min(window.end);
        let is_one_panel = least == self.nearest
            && upper == farthest
            && least > farthest / PANEL_RATIO
            && !(least..upper).contains(&floor);
        if is_one_panel {
            let rule = gauss_on(Self::gauss_count(least, self.length, size), 0.0, self.length);
            return rule.map(|(beyond, weight)| LagNode { lag: least + beyond, weight, beyond }).collect();
        }
        let node = |lag: f64, weight: f64| LagNode { lag, weight, beyond: lag - self.nearest };
        let mut nodes = Vec::new();
        while upper > least.max(floor) {
            let lower = least.max(floor).max(upper / PANEL_RATIO);
            let terms = if upper > SHORT_PANEL * self.length { size } else { size.min(SHORT_PANEL_TERMS) };
            let rule = gauss_on(Self::gauss_count(lower, upper - lower, terms), lower, upper);
            nodes.extend(rule.map(|(lag, weight)| node(lag, weight)));
            upper = lower;
        }
        if upper > least {
            // s = u² and ds = 2u du remove the kernel's 1/√s.
            let rule = gauss_on(FLOOR_NODES + size, least.sqrt(), upper.sqrt());
            nodes.extend(rule.map(|(root, weight)| node(root * root, 2.0 * root * weight)));
        }
        nodes
    }

    /// The nodes n for a panel from `lower`, with `size` polynomials. The kernel is bounded where the lag has a positive
    /// real part, so the error is about ρ^(size − 2n), with ln ρ = acosh(1 + 2 lower / width).
    fn gauss_count(lower: f64, width: f64, size: usize) -> usize {
        (0.5 * (LOG_ACCURACY / (1.0 + 2.0 * lower / width).acosh() + size as f64)).ceil() as usize
    }
}

/// One term of the sum that makes a row of kernels.
#[derive(Clone, Debug)]
pub(crate) enum KernelTerm {
    /// Polynomials on a span: Legendre coefficients, a column for each input.
    Polynomials(Span, Matrix<f64>),
    /// Single Gaussians.
    Gaussians(LagRule),
}

/// A matrix of heat kernels: output i is the sum over inputs j of ∫ w_ij(s) G(r, s) ds, applied to input j.
///
/// For a step, the inputs are the values or coefficients of the vortex source and the outputs are the stage times.
#[derive(Clone, Debug)]
pub struct HeatKernels {
    inputs: usize,
    rows: Vec<Vec<KernelTerm>>,
}

impl HeatKernels {
    pub(crate) fn new(inputs: usize, rows: Vec<Vec<KernelTerm>>) -> Self {
        Self { inputs, rows }
    }

    /// The kernels of one slab: an input for each Legendre coefficient up to `degree`, and an output for each of the
    /// `instants`, which count from the slab's start and may lie beyond its end. `length` and `instants` are lags.
    pub fn slab(degree: usize, length: f64, instants: &[f64]) -> Self {
        let row = |instant: &f64| {
            vec![KernelTerm::Polynomials(Span { nearest: instant - length, length }, Matrix::identity(degree + 1))]
        };
        Self::new(degree + 1, instants.iter().map(row).collect())
    }

    /// One output, and an input for each column of `weights`: the sum of those weights times the Gaussians at `lags`.
    pub fn gaussians(lags: Vec<f64>, weights: Matrix<f64>) -> Self {
        assert_eq!(lags.len(), weights.rows(), "each lag needs a row of weights");
        Self::new(weights.columns(), vec![vec![KernelTerm::Gaussians(LagRule { lags, weights })]])
    }

    /// These kernels less the sums of Gaussians in a rule for each output.
    pub(crate) fn less(&self, rules: &[LagRule]) -> Self {
        let mut rows = self.rows.clone();
        for (row, rule) in rows.iter_mut().zip(rules).filter(|(_, rule)| !rule.lags.is_empty()) {
            let mut opposite = rule.clone();
            opposite.weights.as_mut_slice().iter_mut().for_each(|weight| *weight = -*weight);
            row.push(KernelTerm::Gaussians(opposite));
        }
        Self::new(self.inputs, rows)
    }

    /// The lags and weights, if these are [`gaussians`](Self::gaussians).
    pub(crate) fn as_gaussians(&self) -> Option<&LagRule> {
        match self.rows.as_slice() {
            [row] => match row.as_slice() {
                [KernelTerm::Gaussians(rule)] => Some(rule),
                _ => None,
            },
            _ => None,
        }
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.rows.len()
    }

    /// Whether a kernel reaches up to the present, and so is singular at distance zero.
    pub fn is_singular(&self) -> bool {
        self.rows.iter().flatten().any(|term| matches!(term, KernelTerm::Polynomials(span, _) if span.nearest <= 0.0))
    }

    /// The weights w_ij(0) of one `output` i: what each input adds to the source at that very moment.
    pub(crate) fn present(&self, output: usize) -> Matrix<f64> {
        let mut present = Matrix::zeros(1, self.inputs);
        for term in &self.rows[output] {
            let KernelTerm::Polynomials(span, coefficients) = term else { continue };
            if span.nearest <= 0.0 && span.nearest + span.length > 0.0 {
                let mut polynomials = Matrix::zeros(1, coefficients.rows());
                legendre(1.0 + 2.0 * span.nearest / span.length, polynomials.as_mut_slice());
                present.add_scaled(1.0, &polynomials.times(coefficients));
            }
        }
        present
    }

    /// The longest lag in any kernel.
    pub fn longest_lag(&self) -> f64 {
        let longest = |term: &KernelTerm| match term {
            KernelTerm::Polynomials(span, _) => span.nearest + span.length,
            KernelTerm::Gaussians(rule) => rule.lags.iter().copied().fold(0.0, f64::max),
        };
        self.rows.iter().flatten().map(longest).fold(0.0, f64::max)
    }

    /// The kernels of one `output` as sums of Gaussians, right to rounding at distances from `smallest_distance` up.
    pub fn rule(&self, output: usize, smallest_distance: f64) -> LagRule {
        self.rule_within(output, (smallest_distance.powi(2) / VANISHING_RATIO).max(LEAST_FLOOR), 0.0..f64::INFINITY)
    }

    /// As [`Span::rule`].
    pub(crate) fn rule_within(&self, output: usize, floor: f64, window: Range<f64>) -> LagRule {
        let mut lags = Vec::new();
        let mut transposed = Vec::new();
        for term in &self.rows[output] {
            match term {
                KernelTerm::Polynomials(span, coefficients) => {
                    let rule = span.rule(coefficients.rows(), floor, window.clone());
                    let weights = dense::product(coefficients.view().transpose(), rule.weights.view().transpose());
                    transposed.extend_from_slice(weights.as_slice());
                    lags.extend(rule.lags);
                }
                KernelTerm::Gaussians(rule) => {
                    for (row, lag) in rule.lags.iter().enumerate().filter(|(_, lag)| window.contains(lag)) {
                        transposed.extend((0..self.inputs).map(|input| rule.weights[(row, input)]));
                        lags.push(*lag);
                    }
                }
            }
        }
        let weights = Matrix::from_fn(lags.len(), self.inputs, |row, input| transposed[row * self.inputs + input]);
        LagRule { lags, weights }
    }
}

#[cfg(test)]
mod tests {
    use spec_math::cephes64::expn;

    use super::*;

    #[test]
    fn time_integrals_equal_the_exponential_integrals() {
        // ∫₀ᵇ s^(j−2) e^(−r²/4s) ds = b^(j−1) E_j(r²/4b), and the Legendre polynomials are 1, 1 − 2s/b, ...
        let length = 0.07;
        let rule = HeatKernels::slab(2, length, &[length]).rule(0, 1e-7);
        for distance in [1e-7f64, 1e-3, 0.2, 1.5] {
            let x = distance * distance / (4.0 * length);
            let powers = [(-x).exp() / x, expn(1, x), expn(2, x)].map(|integral| integral / length);
            let exact = [powers[0], powers[0] - 2.0 * powers[1], powers[0] - 6.0 * powers[1] + 6.0 * powers[2]];
            for (degree, exact) in exact.into_iter().enumerate() {
                let kernel = rule.lags.iter().map(|lag| (-x * length / lag).exp() / (lag * lag));
                let sum: f64 = kernel.zip(rule.weights.column(degree)).map(|(kernel, weight)| kernel * weight).sum();
                assert!(
                    (sum - exact).abs() * distance * distance < 2e-13,
                    "r = {distance}, degree {degree}: {sum} against {exact}"
                );
            }
        }
    }
}
