//! The distance between two curves.

use std::f64::consts::TAU;

use super::FourierCurve;

/// Each step of a ternary search keeps two thirds, so these leave 6e-5 of the interval.
const SEARCH_STEPS: usize = 24;

/// How two curves lie.
pub(super) enum CurveGap {
    /// The fluid is between them. This is their distance, or a lower bound if they are far apart.
    Apart(f64),
    Crossing,
    /// One lies wholly outside the fluid of the other.
    OutsideFluid,
}

/// Where the circles round two bodies are further apart than this for each, their distance stands for the gap.
pub(super) fn far_apart(curve: &FourierCurve) -> f64 {
    0.5 * curve.radius
}

/// Only the `first` curve may enclose the fluid.
pub(super) fn between(first: &FourierCurve, second: &FourierCurve) -> CurveGap {
    let apart = (first.center - second.center).norm() - first.radius - second.radius;
    if !first.encloses_fluid && apart > far_apart(first).max(far_apart(second)) {
        return CurveGap::Apart(apart);
    }
    let (Some(one_way), Some(other_way)) = (least_distance(second, first), least_distance(first, second)) else {
        return CurveGap::OutsideFluid;
    };
    let least = one_way.min(other_way);
    if least > first.slack + second.slack { CurveGap::Apart(least) } else { CurveGap::Crossing }
}

/// The least signed distance of a point of `own` from `other`; `None` if all lie outside the fluid of `other`.
fn least_distance(own: &FourierCurve, other: &FourierCurve) -> Option<f64> {
    let shift = own.center - other.center;
    let distances: Vec<f64> = own.samples.iter().map(|sample| other.nearest(sample + shift).distance).collect();
    if distances.iter().all(|distance| *distance < 0.0) {
        return None;
    }
    let count = distances.len();
    let spacing = TAU / count as f64;
    let distance_at = |parameter: f64| other.nearest(own.jet(parameter).position + shift).distance;
    let mut least = distances.iter().copied().fold(f64::INFINITY, f64::min);
    for (index, &here) in distances.iter().enumerate() {
        let is_dip = here <= distances[(index + 1) % count].min(distances[(index + count - 1) % count]);
        // In a gap narrower than the samples' spacing, the closest approach may lie well between them.
        if is_dip && here < spacing * own.top_speed {
            let index = index as f64;
            least = least.min(ternary_minimum(distance_at, spacing * (index - 1.0), spacing * (index + 1.0)));
        }
    }
    Some(least)
}

/// The least value of a `function` with one dip between `low` and `high`.
fn ternary_minimum(function: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    let mut least = f64::INFINITY;
    for _ in 0..SEARCH_STEPS {
        let left = (2.0 * low + high) / 3.0;
        let right = (low + 2.0 * high) / 3.0;
        let at_left = function(left);
        let at_right = function(right);
        if at_left < at_right {
            high = right;
        } else {
            low = left;
        }
        least = least.min(at_left.min(at_right));
    }
    least
}
