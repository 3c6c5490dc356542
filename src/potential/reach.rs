//! How narrow a kernel a quadrature rule can see.

use std::f64::consts::PI;

use crate::numerics::polynomial::gauss_on;
use crate::wall::grid::plane::OffsetNode;

/// The least width, in the parameter, down to which `rule` integrates periodic Gaussians to about `accuracy`.
///
/// The Gaussians are e^(−(2 sin(u/2)/width)²), and their true integrals come from a long Gauss rule over ten widths.
pub(super) fn narrowest(rule: &[OffsetNode], accuracy: f64) -> f64 {
    const RATIO: f64 = 0.9;
    let is_missed = |width: &f64| {
        let gaussian = |offset: f64| (-(2.0 * (0.5 * offset).sin() / width).powi(2)).exp();
        let exact: f64 =
            gauss_on(48, 0.0, PI.min(10.0 * width)).map(|(offset, weight)| weight * gaussian(offset)).sum();
        let found: f64 = rule.iter().map(|node| node.weight * gaussian(node.offset)).sum();
        (found - exact).abs() > 3.0 * accuracy
    };
    // A kernel that is narrower than the accuracy adds nothing.
    let widths = std::iter::successors(Some(2.0), |width| Some(RATIO * width));
    widths.take_while(|width| *width > accuracy).find(is_missed).map_or(0.0, |width| width / RATIO)
}
