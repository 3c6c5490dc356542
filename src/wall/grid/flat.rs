//! The stage system of a flat wall, from which preconditioners are made.

use std::f64::consts::PI;

use crate::numerics::Matrix;
use crate::numerics::simd::gaussian;
use crate::wall::lag::LagRule;

/// On a flat wall, eliminating ρ leaves ½ − ½ ∫ k e^(−k²s)/√(πs) w(s) ds for the wavenumber k and the kernel weight w.
///
/// `rules` has the integral over the lag s for each stage (rows), with a weight for each stage's source (columns).
/// `damping` is the filter's symbol, which joins the jump ½ on the diagonal.
pub(super) fn flat_symbol(rules: &[LagRule], wavenumber: f64, damping: f64) -> Matrix<f64> {
    let mut symbol = Matrix::zeros(rules.len(), rules.len());
    for (stage, rule) in rules.iter().enumerate() {
        let mut response = vec![0.0; rule.lags.len()];
        gaussian(wavenumber, wavenumber * wavenumber, &rule.lags, &mut response);
        response.iter_mut().zip(&rule.lags).for_each(|(response, lag)| *response /= (PI * lag).sqrt());
        for input in 0..rules.len() {
            symbol[(stage, input)] =
                -0.5 * response.iter().zip(rule.weights.column(input)).map(|(a, b)| a * b).sum::<f64>();
        }
        symbol[(stage, stage)] += 0.5 + damping;
    }
    symbol
}
