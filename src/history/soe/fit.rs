//! Exponentials that fit the lag basis.

use crate::error::{Error, Result};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::chebyshev_node;
use crate::numerics::simd::{decay, turn, vectorised};
use crate::numerics::{Matrix, dense, largest};
use crate::wall::lag::LagBasis;

// The rates are λ_p = (SLOWEST_RATE · D / longest) e^(i RATE_ANGLE) sinh(u_p), with D = −ln(accuracy) and equally
// spaced u_p. The constants are empirical: they gave about the fewest rates, for 4 to 20 000 steps and all accuracies,
// with weights below 100.
const SLOWEST_RATE: f64 = 0.35;
/// The heat kernel is analytic where the lag has a positive real part, so complex rates fit it with fewer terms than
/// real ones.
const RATE_ANGLE: f64 = 0.5;
/// Rates for each unit of u, over D. They are tried in turn.
const DENSITIES: [f64; 4] = [0.148, 0.18, 0.23, 0.3];
/// The fastest rate is this times density · D / shortest.
const FASTEST_RATE: f64 = 4.0;
/// A penalty of this share of the accuracy on the weights keeps them of order one.
const DAMPING: f64 = 0.1;
/// A fit may miss by so many times the accuracy, and by its own rounding.
const ERROR_SLACK: f64 = 3.0;
const ROUNDING_ERROR: f64 = 3e-14;
/// A phase is cut off here, where it could not be reduced accurately and its exponential has long been zero.
const LARGEST_PHASE: f64 = 1e3;

/// The lag basis on a range of lags s, as the real part of Σ c_p |λ_p| e^(−λ_p s).
pub(super) struct ExponentialFit {
    /// The λ_p.
    pub(super) rates: Vec<Complex>,
    /// For each basis function (columns), the real part and the negated imaginary part of each c_p.
    pub(super) weights: Matrix<f64>,
}

impl ExponentialFit {
    /// Least squares, with more rates until it is right between the samples too.
    pub(super) fn new(basis: &LagBasis, shortest: f64, longest: f64, accuracy: f64) -> Result<Self> {
        let digits = -accuracy.ln();
        let range = (longest / shortest).ln();
        let mut error = f64::INFINITY;
        let slowest = SLOWEST_RATE * digits / longest;
        let direction = Complex::cis(RATE_ANGLE);
        // Chebyshev nodes in ln s.
        let lags = |count: usize| -> Vec<f64> {
            (0..count).map(|index| shortest * (0.5 * range * (1.0 + chebyshev_node(index, count))).exp()).collect()
        };
        for density in DENSITIES {
            let top = (FASTEST_RATE * density * digits / shortest / slowest).asinh();
            let count = (density * digits * top).ceil() as usize + 1;
            let rate = |index: usize| slowest * direction * (top * (index as f64 + 0.5) / count as f64).sinh();
            // Over two samples for each real unknown, and then a check at other lags.
            let fit = Self::with_rates((0..count).map(rate).collect(), basis, &lags(4 * count + 16), accuracy);
            error = fit.error(basis, &lags(2 * count + 7));
            if error <= ERROR_SLACK * accuracy + ROUNDING_ERROR {
                return Ok(fit);
            }
        }
        Err(Error::invalid(
            format!("the sum of exponentials reached {error:.1e} where {accuracy:.1e} is needed"),
            "use another history",
        ))
    }

    /// The weights w that minimise |E w − targets|² + (DAMPING · accuracy)² |w|², with E the [`exponentials`].
    fn with_rates(rates: Vec<Complex>, basis: &LagBasis, lags: &[f64], accuracy: f64) -> Self {
        let terms = 2 * rates.len();
        let rows = lags.len() + 2 * rates.len();
        let mut design = exponentials(&rates, lags, rows);
        (0..terms).for_each(|term| design[(lags.len() + term, term)] = DAMPING * accuracy);
        Self { rates, weights: dense::least_squares(&design, &targets(basis, lags, rows)) }
    }

    /// The largest error at `lags`, each basis function's weighed by the size of its operator.
    fn error(&self, basis: &LagBasis, lags: &[f64]) -> f64 {
        let mut misfit = exponentials(&self.rates, lags, lags.len()).times(&self.weights);
        misfit.add_scaled(-1.0, &targets(basis, lags, lags.len()));
        let errors: Vec<f64> =
            basis.sizes().iter().enumerate().map(|(function, size)| size * largest(misfit.column(function))).collect();
        largest(&errors)
    }
}

/// s a_q(s) for each basis function a_q, at the lags s and with zeros down to `rows`. The factor s makes errors count by
/// the logarithm of the lag.
fn targets(basis: &LagBasis, lags: &[f64], rows: usize) -> Matrix<f64> {
    let values = basis.values(lags);
    Matrix::from_fn(rows, basis.size(), |row, function| lags.get(row).map_or(0.0, |lag| lag * values[(function, row)]))
}

/// The real and imaginary parts of s |λ| e^(−λs) for each rate λ, at the lags s and with zeros down to `rows`.
fn exponentials(rates: &[Complex], lags: &[f64], rows: usize) -> Matrix<f64> {
    let mut table = Matrix::zeros(rows, 2 * rates.len());
    for (pair, rate) in table.as_mut_slice().chunks_exact_mut(2 * rows).zip(rates) {
        let (real, imaginary) = pair.split_at_mut(rows);
        let modulus = rate.norm();
        vectorised(
            #[inline(always)]
            || {
                for ((real, imaginary), lag) in real.iter_mut().zip(imaginary).zip(lags) {
                    let size = modulus * lag * decay(rate.re * lag);
                    let [cosine, sine] = turn((rate.im * lag).min(LARGEST_PHASE));
                    *real = size * cosine;
                    *imaginary = -size * sine;
                }
            },
        );
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wall::lag::Scales;

    #[test]
    fn the_fit_holds_between_its_samples_with_few_rates_and_small_weights() {
        for (dimension, wavenumber, feature) in [(2, 24.0, 0.5), (2, 400.0, 0.02), (3, 30.0, 0.2)] {
            for (longest, accuracy) in [(1e-5, 1e-9), (0.1, 1e-5), (0.5, 4e-15), (5.0, 2e-11), (1e3, 1e-12)] {
                let basis = LagBasis::new(Scales { dimension, wavenumber, feature, diameter: 2.0 }, longest, accuracy);
                for steps in [4.0_f64, 100.0, 1e4, 1e7] {
                    let fit = ExponentialFit::new(&basis, longest / steps, longest, accuracy).unwrap();
                    let lags: Vec<f64> =
                        (0..=999).map(|index| longest * steps.powf(f64::from(-index) / 999.0)).collect();
                    let error = fit.error(&basis, &lags);
                    let case = (dimension, wavenumber, longest, steps);
                    assert!(error < 6.0 * accuracy + 6e-14, "{error:e} for {case:?}");
                    let most = 2.0 - 0.19 * accuracy.ln() * (4.2 * steps).ln();
                    assert!((fit.rates.len() as f64) < most, "{} rates for {case:?}", fit.rates.len());
                    let weight = |(function, size): (usize, &f64)| size * largest(fit.weights.column(function));
                    assert!(basis.sizes().iter().enumerate().map(weight).all(|weight| weight < 100.0), "{case:?}");
                }
            }
        }
    }
}
