//! The trigonometric polynomial through samples of a smooth curve, if they are clean enough for one.
//!
//! Checkpoints and stored studies depend on every digit of what is accepted here.

use super::corners::has_blunt_edge;
use super::fit::{self, CurveFit};
use super::outline::{self, MAX_DOUBT, MIN_SAMPLES};
use crate::numerics::fourier::Complex;

/// With a greater misfit the samples are not those of a smooth curve.
const MAX_MISFIT: f64 = 2e-3;
/// With a smaller misfit, equally spaced parameters are the true ones.
const INTERPOLATED: f64 = 1e-12;

// When not to look for corners, and how closely to look. These are empirical.
/// A fit with so little doubt has no corner.
const CERTAIN: f64 = 1e-9;
/// Nor has one with this misfit, degree and evenness.
const SIMPLE_MISFIT: f64 = 3e-4;
const SIMPLE_DEGREE: usize = 12;
const SIMPLE_EVENNESS: f64 = 0.15;
/// Directions are taken between points that are this many misfits apart, but no further than the next.
const CORNER_MISFITS: f64 = 30.0;
const CORNER_SPACING: f64 = 0.03;
/// A series can meet both points of a blunt edge by bulging between them. Its misfit is then about this many
/// deviations of the noise.
const BLUNT_MISFIT: f64 = 4.0;

/// The curve through points that are about 1 across and have this relative `rounding`.
pub(super) fn fit(points: &[Complex], rounding: f64) -> Option<CurveFit> {
    if points.len() < MIN_SAMPLES {
        return None;
    }
    let mut fit = fit::equally_spaced(points, rounding);
    let is_interpolated = fit.misfit() <= INTERPOLATED.max(8.0 * rounding);
    if !is_interpolated {
        let is_bunched = outline::separate_count(points) < MIN_SAMPLES;
        if is_bunched || outline::disorder(points).is_some() || outline::opening(points).is_some() {
            return None;
        }
        fit = fit::freely_spaced(points, rounding, fit);
    }
    let misfit = fit.misfit();
    // A tight bend may look like a corner, but a few modes fit it without slowing down there, unless it ends an ellipse.
    let degree = fit.series.degree();
    let evenness = fit.series.evenness();
    let is_simple = misfit < SIMPLE_MISFIT && (degree <= 2 || (degree <= SIMPLE_DEGREE && evenness > SIMPLE_EVENNESS));
    let is_settled = is_interpolated || fit.doubt <= CERTAIN || is_simple;
    let has_corner = !is_settled
        && (outline::has_corner(points, (CORNER_MISFITS * misfit).min(CORNER_SPACING))
            || has_blunt_edge(points, misfit / BLUNT_MISFIT));
    (!has_corner && misfit <= MAX_MISFIT && fit.doubt <= MAX_DOUBT && evenness > 0.0).then_some(fit)
}
