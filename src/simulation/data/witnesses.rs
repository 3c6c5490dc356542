//! Times at which a step must agree with the data, besides its own stages, so that it cannot leap over a pulse.

use crate::problem::{SmoothInterval, TimeFeatures};
use crate::simulation::choices::StepTimes;

#[derive(Default)]
pub(super) struct Witnesses {
    /// For each formula, intervals that cover the run in order.
    partitions: Vec<Vec<SmoothInterval>>,
    /// Times at which closures were sampled, in order.
    samples: Vec<f64>,
}

impl Witnesses {
    pub(super) fn add_bounded(&mut self, features: &TimeFeatures) {
        let is_same = |known: &Vec<SmoothInterval>| known[..] == features.intervals[..];
        if !features.intervals.is_empty() && !self.partitions.iter().any(is_same) {
            self.partitions.push(features.intervals.clone());
        }
    }

    pub(super) fn add_samples(&mut self, times: impl IntoIterator<Item = f64>) {
        self.samples.extend(times);
        self.samples.sort_by(f64::total_cmp);
        self.samples.dedup();
    }

    /// Those within a step. An interval that is as long as the step has none: the step's own samples show it all.
    pub(super) fn within(&self, step: StepTimes) -> Vec<f64> {
        let first = self.samples.partition_point(|time| *time <= step.start);
        let mut times: Vec<f64> = self.samples[first..].iter().copied().take_while(|time| *time < step.end).collect();
        for intervals in &self.partitions {
            let first = intervals.partition_point(|interval| interval.end <= step.start);
            let touched = intervals[first..].iter().take_while(|interval| interval.start < step.end);
            let short = touched.filter(|interval| interval.length() < 0.99 * step.length);
            times.extend(
                short.flat_map(SmoothInterval::sample_times).filter(|time| (step.start..step.end).contains(time)),
            );
        }
        times
    }

    /// The middles of intervals that are far shorter than those a few places to either side, where pulses lie.
    pub(super) fn pulse_times(&self) -> impl Iterator<Item = f64> {
        const SIDE: usize = 8;
        let is_dip = |window: &&[SmoothInterval]| {
            let length = window[SIDE].length();
            window.iter().all(|other| other.length() > 0.9 * length) && window[2 * SIDE].length() > 1.5 * length
        };
        let dips = self.partitions.iter().flat_map(|intervals| intervals.windows(2 * SIDE + 1)).filter(is_dip);
        dips.map(|window| window[SIDE].middle())
    }
}
