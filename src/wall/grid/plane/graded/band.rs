//! The Fourier series of a walk round corners, cut off so gently that the corners keep their shape.
//!
//! A side with few derivatives, such as a spline, gives the series a long tail. A sharp cut would spread ripples round the
//! whole curve, and they would outgrow the curve's own speed at a corner. The window ½ erfc((k − K)/Δ) is a convolution
//! with the envelope e^(−Δ²s²/4), so what it changes stays where it was.

use std::f64::consts::{SQRT_2, TAU};

use super::walk::PausedWalk;
use crate::error::{Error, Result};
use crate::numerics::fourier::{Complex, Transform};
use crate::wall::grid::plane::fit::MAX_SAMPLES;
use crate::wall::grid::plane::{FourierCurve, ModePair};

/// The envelope's standard deviation in the time of the walk. A narrower one needs more modes, whose rounding errors
/// show at the corners.
const ENVELOPE: f64 = 0.6;
/// The window takes 1e-5 at so many Δ below K, and leaves only rounding at twice as many above.
const FLANK: f64 = 3.0;
/// The frequencies in the time of the walk that are always kept, as they shape the corners.
const CORNER_BAND: f64 = 7.0;
/// The window may move the curve by this share of tolerance × radius, or else by the next share of the radius.
const MOVE_SHARE: f64 = 0.03;
const LEAST_MOVE: f64 = 1e-13;
/// The series ends with terms of this share of the least cut. Ripples that the nodes cannot follow make a march unstable.
const NEGLIGIBLE_TERM: f64 = 1e-8;
const FIRST_SAMPLES: usize = 256;

/// The series of a `walk` with this mean `radius`, for a `tolerance`.
pub(super) fn windowed_series(walk: &PausedWalk, radius: f64, tolerance: f64) -> Result<FourierCurve> {
    let per_frequency = walk.period / TAU;
    let width = SQRT_2 / ENVELOPE * per_frequency;
    let allowed = radius * (MOVE_SHARE * tolerance).max(LEAST_MOVE);
    let least_cut = walk.corners.iter().map(|corner| corner.cut).fold(tolerance * radius, f64::min);
    let noise = 4.0 * f64::EPSILON * radius;
    let negligible = (0.25 * f64::EPSILON * radius).max(NEGLIGIBLE_TERM * least_cut);
    let mut count = FIRST_SAMPLES;
    while count <= MAX_SAMPLES {
        let mut values: Vec<Complex> = (0..count).map(|node| walk.position(TAU * node as f64 / count as f64)).collect();
        Transform::new(count).analyse(&mut values);
        let size = |mode: usize| values[mode].norm() + values[count - mode].norm();
        let mut tail = 0.0;
        let needed = (1..count / 2).rev().find(|&mode| {
            tail += size(mode);
            tail > allowed
        });
        let edge = (needed.unwrap_or(0) as f64).max(CORNER_BAND * per_frequency) + FLANK * width;
        if 2.0 * (edge + 2.0 * FLANK * width) > count as f64 || 4 * needed.unwrap_or(0) > count {
            count *= 2;
            continue;
        }
        let kept = |mode: usize, value: Complex| 0.5 * libm::erfc((mode as f64 - edge) / width) * value;
        let pair = |mode| ModePair { forward: kept(mode, values[mode]), backward: kept(mode, values[count - mode]) };
        let mut modes: Vec<ModePair> = (1..count / 2).map(pair).collect();
        let moved = |(mode, pair): (usize, &ModePair)| size(mode) - pair.forward.norm() - pair.backward.norm();
        let slack = 2.0 * (1..).zip(&modes).map(moved).sum::<f64>() + 16.0 * noise;
        let matters = |pair: &ModePair| pair.forward.norm().max(pair.backward.norm()) > negligible;
        modes.truncate(modes.iter().rposition(matters).map_or(0, |last| last + 1));
        return Ok(FourierCurve { center: values[0], modes, slack, ..FourierCurve::default() });
    }
    Err(Error::invalid(
        format!("the curve has too many corners, or too rough sides: {MAX_SAMPLES} samples do not resolve it"),
        "loosen the tolerance, or simplify or smooth the curve",
    ))
}
