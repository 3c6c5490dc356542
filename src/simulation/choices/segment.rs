//! A stretch of the run between two breaks in the data, measured in whole ticks.

use serde::{Deserialize, Serialize};

/// A segment has 2^DEPTH ticks when the steps are free.
pub(super) const DEPTH: u32 = 46;

/// When a step starts and ends. Its `length` is their difference to rounding, and the same for all steps of a kind, so
/// that these share their operators.
#[derive(Clone, Copy, Debug)]
pub(in crate::simulation) struct StepTimes {
    pub(in crate::simulation) start: f64,
    pub(in crate::simulation) end: f64,
    pub(in crate::simulation) length: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Segment {
    pub(super) start: f64,
    pub(super) end: f64,
    /// The length of one tick.
    pub(super) tick: f64,
}

impl Segment {
    /// The whole run, in so many `ticks`.
    pub(super) fn whole(end_time: f64, ticks: u64) -> Self {
        Self { start: 0.0, end: end_time, tick: 1.0 / ticks as f64 * end_time }
    }

    /// A segment for free steps. Its length is rounded, so that equally spaced breaks give equal ticks.
    pub(super) fn dyadic(start: f64, end: f64, end_time: f64) -> Self {
        let quantum = 4.0 * f64::EPSILON * end_time;
        let length = ((end - start) / quantum).round().max(1.0) * quantum;
        Self { start, end, tick: length / (1u64 << DEPTH) as f64 }
    }

    /// The time after this `share` of it.
    pub(super) fn time(&self, share: f64) -> f64 {
        if share == 1.0 { self.end } else { self.start + share * (self.end - self.start) }
    }

    /// The length of 2^`level` ticks.
    pub(super) fn length(&self, level: u32) -> f64 {
        (1u64 << level) as f64 * self.tick
    }

    /// The level whose steps are nearest to `length`, after `round` is applied to the logarithm.
    pub(super) fn level_of(&self, length: f64, round: fn(f64) -> f64) -> u32 {
        (round((length / self.tick).log2()) as u32).min(DEPTH)
    }
}
