//! The walk along one side: at a speed equal to the local size, and then smoothed by a unit Gaussian in time.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use super::stretch::Stretch;

/// Beyond this time the Gaussian's tail is lost in rounding.
const REACH: f64 = 9.0;

/// Where the unsmoothed walk changes its rate.
#[derive(Clone, Copy, Debug)]
struct LegKnot {
    time: f64,
    share: f64,
    /// d(share)/d(time) from here on, and its change here.
    rate: f64,
    change: f64,
}

/// The share of the side that has been walked, and its rate.
#[derive(Clone, Copy)]
pub(super) struct LegProgress {
    pub(super) share: f64,
    pub(super) rate: f64,
}

/// How a leg spends its time at a corner: at rest, or creeping at a steady rate.
#[derive(Clone, Copy)]
pub(super) struct Approach {
    pub(super) duration: f64,
    pub(super) rate: f64,
}

impl Approach {
    fn share(self) -> f64 {
        self.duration * self.rate
    }
}

#[derive(Clone, Debug)]
pub(super) struct Leg {
    knots: Vec<LegKnot>,
}

impl Leg {
    /// The leg that starts at time 0 and spends length/size on each of its `stretches`.
    pub(super) fn new(stretches: &[Stretch]) -> Self {
        let mut knots = Vec::with_capacity(stretches.len() + 1);
        let mut last = LegKnot { time: 0.0, share: 0.0, rate: 0.0, change: 0.0 };
        for stretch in stretches {
            let duration = stretch.length() / stretch.size;
            let rate = (stretch.end_share - last.share) / duration;
            knots.push(LegKnot { rate, change: rate - last.rate, ..last });
            last = LegKnot { time: last.time + duration, share: stretch.end_share, rate, change: 0.0 };
        }
        knots.push(LegKnot { rate: 0.0, change: -last.rate, ..last });
        Self { knots }
    }

    /// This leg between two slow stretches, which take their shares of the side from it.
    pub(super) fn with_approaches(&self, first: Approach, last: Approach) -> Self {
        let kept = 1.0 - first.share() - last.share();
        let start = LegKnot { time: 0.0, share: 0.0, rate: first.rate, change: 0.0 };
        let moved = |knot: &LegKnot| LegKnot {
            time: first.duration + knot.time,
            share: first.share() + kept * knot.share,
            rate: kept * knot.rate,
            change: 0.0,
        };
        let mut knots: Vec<LegKnot> = std::iter::once(start).chain(self.knots.iter().map(moved)).collect();
        knots[self.knots.len()].rate = last.rate;
        knots.push(LegKnot {
            time: first.duration + self.duration() + last.duration,
            share: 1.0,
            rate: 0.0,
            change: 0.0,
        });
        let mut before = 0.0;
        knots.iter_mut().for_each(|knot| knot.change = knot.rate - std::mem::replace(&mut before, knot.rate));
        Self { knots }
    }

    pub(super) fn duration(&self) -> f64 {
        self.knots[self.knots.len() - 1].time
    }

    /// The straight line through the knots, plus Σ change · R(−|time − knot|). Here R(u) = uΦ(u) + φ(u) is max(u, 0)
    /// smoothed, with the normal distribution Φ and its density φ.
    pub(super) fn progress(&self, time: f64) -> LegProgress {
        let count_before = |time: f64| self.knots.partition_point(|knot| knot.time <= time);
        let mut progress = match self.knots[..count_before(time)].last() {
            Some(knot) => LegProgress { share: knot.share + knot.rate * (time - knot.time), rate: knot.rate },
            None => LegProgress { share: 0.0, rate: 0.0 },
        };
        for knot in &self.knots[count_before(time - REACH)..count_before(time + REACH)] {
            let distance = (time - knot.time).abs();
            let tail = 0.5 * libm::erfc(FRAC_1_SQRT_2 * distance);
            progress.share += knot.change * ((-0.5 * distance * distance).exp() / TAU.sqrt() - distance * tail);
            progress.rate += knot.change * if knot.time <= time { -tail } else { tail };
        }
        progress
    }
}
