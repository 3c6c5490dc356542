//! How narrow a kernel a quadrature rule can see.

use std::f64::consts::PI;

use crate::numerics::polynomial::gauss_on;

/// The least width, in the parameter, down to which `rule` integrates periodic Gaussians to about `accuracy`.
pub(super) fn narrowest(rule: &[(f64, f64)], accuracy: f64) -> f64 {
    const RATIO: f64 = 0.9;
    let is_missed = |width: &f64| {
        let term = |(offset, weight): (f64, f64)| weight * (-(2.0 * (0.5 * offset).sin() / width).powi(2)).exp();
        let exact: f64 = gauss_on(48, 0.0, PI.min(10.0 * width)).map(term).sum();
        (rule.iter().copied().map(term).sum::<f64>() - exact).abs() > 3.0 * accuracy
    };
    // A kernel that is narrower than the accuracy adds nothing.
    let widths = std::iter::successors(Some(2.0), |width| Some(RATIO * width));
    widths.take_while(|width| *width > accuracy).find(is_missed).map_or(0.0, |width| width / RATIO)
}
