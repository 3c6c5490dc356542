//! What can be proved about the way that data changes in time.

use crate::error::Result;

/// Times that are closer than this share of the run count as one instant.
pub(crate) const SAME_INSTANT: f64 = 1e-13;
/// Data is taken this share of the run after its start, where `exp(-1/t)` and `t/t` have their limits.
pub(crate) const FIRST_INSTANT: f64 = 1e-30;

/// Number `index` of a sequence that fills (0, 1) evenly, and matches no period and no lattice.
pub(crate) fn scattered_share(index: usize) -> f64 {
    const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
    (index as f64 * GOLDEN_RATIO).fract()
}

/// Data that can be bounded over intervals of time, as formulas and tables can. A closure can only be sampled.
pub(crate) trait BoundedInTime: Send + Sync {
    /// The features of the data at `points`, from time 0 to the end of the run.
    fn features(&self, points: &[[f64; 3]], aim: &FeatureAim) -> Result<TimeFeatures>;
}

/// How closely data must be followed.
#[derive(Clone, Copy)]
pub(crate) struct FeatureAim {
    pub(crate) end_time: f64,
    /// Relative to the size of the data.
    pub(crate) tolerance: f64,
    /// A size that the data is known to reach.
    pub(crate) size: f64,
}

/// An instant at which data may jump or kink.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Break {
    pub(crate) time: f64,
    /// A time at which the data has its limit from before.
    pub(crate) before: f64,
    /// A time at which the data has its limit from after.
    pub(crate) after: f64,
}

impl Break {
    /// The break at `time`, whose sides are far enough apart for data that rounds the time differently.
    pub(crate) fn at(time: f64) -> Self {
        const MARGIN: f64 = 8.0 * f64::EPSILON;
        Self { time, before: time * (1.0 - MARGIN), after: time * (1.0 + MARGIN) }
    }

    /// The last time that still counts as the break itself, and so takes the data from before it.
    pub(crate) fn last_time(&self) -> f64 {
        self.after.max(self.time * (1.0 + 16.0 * f64::EPSILON))
    }

    /// The first time that takes the data from after the break.
    pub(crate) fn first_time_after(&self) -> f64 {
        self.last_time() * (1.0 + 8.0 * f64::EPSILON)
    }
}

/// An interval on which the data has no feature much narrower than the interval itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SmoothInterval {
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// Whether the data is constant on it, to the tolerance.
    pub(crate) is_flat: bool,
}

impl SmoothInterval {
    pub(crate) fn length(&self) -> f64 {
        self.end - self.start
    }

    pub(crate) fn middle(&self) -> f64 {
        self.start + 0.5 * self.length()
    }

    /// Times whose values show all that the data does on the interval.
    pub(crate) fn sample_times(&self) -> impl Iterator<Item = f64> + use<> {
        // The narrowest feature that the bounds let pass is about a quarter of the interval wide.
        const SAMPLES: usize = 6;
        let count = if self.is_flat { 1 } else { SAMPLES };
        let interval = *self;
        (0..count).map(move |index| interval.start + interval.length() * (index as f64 + 0.5) / count as f64)
    }
}

/// When data switches, and how fast it may vary in between.
#[derive(Clone, Debug, Default)]
pub(crate) struct TimeFeatures {
    pub(crate) breaks: Vec<Break>,
    /// They cover the run in order, unless the data does not depend on time.
    pub(crate) intervals: Vec<SmoothInterval>,
    /// When the data was largest, if that exceeds the size that was known.
    pub(crate) peak_time: Option<f64>,
    /// Where the data seems to be infinite.
    pub(crate) pole: Option<f64>,
    /// The length of the intervals that had no bound when the work allowed for them was spent.
    pub(crate) unbounded_length: Option<f64>,
}
