//! The sizes on which a side with few derivatives looks smooth, so that nodes crowd at a spline's knots or an airfoil's nose.
//!
//! Spans are halved until the Chebyshev terms of degree n ≥ 2 ln(1/tolerance) turn the tangent by a negligible angle. So
//! high a degree spares analytic bends, which the curvature already accounts for.

use std::ops::Range;

use super::panel::chebyshev_terms;
use crate::error::Result;
use crate::numerics::fourier::Complex;

const DEGREE: usize = 64;
const DEGREES_PER_DIGIT: f64 = 2.0;
/// The angle that one such term may have, over the tolerance. The nodes miss many more terms than these.
const ANGLE_SHARE: f64 = 0.002;
/// A span is sampled this share of its width beyond each end, so that nothing hides between two.
const OVERLAP: f64 = 0.25;
/// The size over the chord of a smooth span.
const SIZE_OVER_CHORD: f64 = 1.4;
const SHORTEST_SPAN: f64 = 1e-4;

/// A part of a side, and the size that its smoothness allows.
#[derive(Clone, Debug)]
pub(super) struct SmoothSpan {
    pub(super) shares: Range<f64>,
    pub(super) size: f64,
}

/// The spans of `point` on [0, 1], in order. Terms below the `noise` do not count.
pub(super) fn smooth_spans(
    point: &dyn Fn(f64) -> Result<Complex>,
    noise: f64,
    tolerance: f64,
) -> Result<Vec<SmoothSpan>> {
    let first = ((-DEGREES_PER_DIGIT * tolerance.ln()) as usize).clamp(DEGREE / 4, 3 * DEGREE / 4);
    let mut spans = Vec::new();
    let mut open = Vec::from_iter(Some(0.0..1.0));
    while let Some(shares) = open.pop() {
        let width: f64 = shares.end - shares.start;
        let middle = shares.start + 0.5 * width;
        let wider = (shares.start - OVERLAP * width).max(0.0)..(shares.end + OVERLAP * width).min(1.0);
        let terms = chebyshev_terms(point, &wider, DEGREE)?;
        let length = (point(middle)? - point(shares.start)?).norm() + (point(shares.end)? - point(middle)?).norm();
        let negligible = noise.max(ANGLE_SHARE * tolerance * 0.5 * length / first as f64);
        if width > SHORTEST_SPAN && terms[first..].iter().any(|term| term.norm() > negligible) {
            open.extend([middle..shares.end, shares.start..middle]);
        } else {
            spans.push(SmoothSpan { shares, size: SIZE_OVER_CHORD * length });
        }
    }
    Ok(spans)
}
