//! The parameter of a curve with corners: a walk that pauses at each.
//!
//! Side j has the share a_j(u) at the time u, and the curve is z(u) = Z_0(0) + Σ (Z_j(a_j(u)) − Z_j(0)), with periodic
//! images. It is smooth, since the shares are, and the longer a pause, the closer it comes to the corner.

use std::f64::consts::TAU;

use super::corner::{Corner, Singularity};
use super::leg::{Approach, Leg};
use super::side::Side;
use super::stretch::Stretch;
use crate::numerics::fourier::Complex;

/// The periods to either side whose legs are felt. A period is at least 2π, and the smoothing reaches 9.
pub(super) const IMAGES: [f64; 5] = [-2.0, -1.0, 0.0, 1.0, 2.0];
/// Half a pause lasts from this long, in steps of this length, until the cut is reached.
const SHORTEST_WAIT: f64 = 1.0;
const WAIT_STEP: f64 = 1.0 / 32.0;
/// A creep lasts until the rest of the leg adds no more than this share to the cut. It is empirical.
const FADED_SHARE: f64 = 0.005;
/// A Gaussian is bounded while the logarithm of the distance has an imaginary part below about this.
const GAUSSIAN_STRIP: f64 = 1.0;
/// A side that makes less than this share of the curve's velocity has no part in its data.
const NEGLIGIBLE_PART: f64 = 1e-14;

/// One side's part in the data at a point of the curve.
pub(crate) struct SidePart {
    /// The side of the user's wall.
    pub(crate) side: usize,
    /// Where its velocity is taken, from the wall's anchor.
    pub(crate) position: Complex,
    /// The side's own unit normal there.
    pub(crate) normal: Complex,
    /// The factor on that velocity u + iv.
    pub(crate) factor: Complex,
}

#[derive(Clone, Debug)]
struct TimedSide {
    side: Side,
    leg: Leg,
    start: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct PausedWalk {
    sides: Vec<TimedSide>,
    pub(super) period: f64,
    /// The most e-folds by which the distance to a corner changes in unit time.
    pub(super) steepness: f64,
    /// Corner j is where side j starts.
    pub(crate) corners: Vec<Corner>,
}

impl PausedWalk {
    pub(super) fn new(sides: &[Side], stretches: &[Stretch], corners: Vec<Corner>) -> Self {
        let mut walk = Self { sides: Vec::new(), period: 0.0, steepness: 0.0, corners };
        for (index, (side, own)) in sides.iter().zip(stretches.chunk_by(|a, b| a.side == b.side)).enumerate() {
            let leg = Leg::new(own);
            let next = (index + 1) % sides.len();
            let first = walk.approach(index, &|wait| leg.progress(-wait).share, &|share| {
                (side.position(share) - side.position(0.0)).norm()
            });
            let last = walk.approach(next, &|wait| 1.0 - leg.progress(leg.duration() + wait).share, &|share| {
                (side.position(1.0 - share) - side.position(1.0)).norm()
            });
            let leg = leg.with_approaches(first, last);
            let start = walk.period;
            walk.period += leg.duration();
            walk.sides.push(TimedSide { side: side.clone(), leg, start });
        }
        walk
    }

    /// The approach to a `corner`. After waiting there for some time, a leg has a share of its side `left`, which is at
    /// some `distance` from the corner.
    ///
    /// Waiting until that is the cut turns the curve abruptly. Where the sources are unbounded they peak just there, so
    /// the leg waits a little longer and creeps meanwhile, at the rate that leaves the cut as R(0) × rate.
    fn approach(&mut self, corner: usize, left: &dyn Fn(f64) -> f64, distance: &dyn Fn(f64) -> f64) -> Approach {
        let Corner { cut, singularity, .. } = self.corners[corner];
        let wait_until = |is_done: &dyn Fn(f64) -> bool| {
            let mut waits = (0..).map(|step| SHORTEST_WAIT + WAIT_STEP * f64::from(step));
            waits.find(|&wait| is_done(left(wait))).unwrap_or(SHORTEST_WAIT)
        };
        let wait = wait_until(&|share| distance(share) <= cut);
        self.steepness = self.steepness.max((distance(left(wait - WAIT_STEP)) / distance(left(wait))).ln() / WAIT_STEP);
        if singularity == Singularity::None {
            return Approach { duration: wait, rate: 0.0 };
        }
        Approach { duration: wait_until(&|share| share <= FADED_SHARE * left(wait)), rate: TAU.sqrt() * left(wait) }
    }

    /// The imaginary part of the parameter within which the approach to each corner keeps a Gaussian bounded.
    pub(crate) fn strip(&self) -> f64 {
        GAUSSIAN_STRIP / self.steepness * TAU / self.period
    }

    /// z at a `parameter` from 0 to 2π, from the wall's anchor.
    pub(super) fn position(&self, parameter: f64) -> Complex {
        let mut position = self.corners[0].position;
        for image in IMAGES {
            let time = (parameter / TAU + image) * self.period;
            let at_rest = if image > 0.0 { 1.0 } else { 0.0 };
            for TimedSide { side, leg, start } in &self.sides {
                let share = leg.progress(time - start).share;
                if share != at_rest {
                    position += side.position(share) - side.position(at_rest);
                }
            }
        }
        position
    }

    /// The parts of the data g at a `parameter`, from conj(g) dz = Σ conj(g_j) dZ_j. So each side keeps its flux and
    /// its circulation, and no corner leaks.
    pub(crate) fn parts(&self, parameter: f64) -> Vec<SidePart> {
        let mut parts = Vec::new();
        for image in IMAGES {
            for TimedSide { side, leg, start } in &self.sides {
                let progress = leg.progress((parameter / TAU + image) * self.period - start);
                if progress.rate != 0.0 {
                    let point = side.at(progress.share);
                    let factor = point.tangent.conj() * progress.rate;
                    let normal = -Complex::i() * point.tangent / point.tangent.norm().max(f64::MIN_POSITIVE);
                    parts.push(SidePart { side: side.owner, position: point.position, normal, factor });
                }
            }
        }
        let whole: Complex = parts.iter().map(|part| part.factor).sum();
        parts.iter_mut().for_each(|part| part.factor /= whole);
        parts.retain(|part| part.factor.norm() > NEGLIGIBLE_PART);
        parts
    }
}
