//! The times at which the flow is wanted.

use super::{END_SLACK, Problem};

#[derive(Clone, Copy)]
pub(crate) struct OutputTime {
    pub(crate) time: f64,
    pub(crate) is_record: bool,
    pub(crate) is_snapshot: bool,
}

impl Problem {
    /// The steps that `longest_step` asks for.
    pub(crate) fn forced_steps(&self) -> usize {
        self.longest_step.map_or(0, |longest| (self.end_time / longest).ceil() as usize)
    }

    /// The output times, rising to the end time.
    pub(crate) fn outputs(&self) -> Vec<OutputTime> {
        let snapped = |time: f64| if time > self.end_time * (1.0 - END_SLACK) { self.end_time } else { time.abs() };
        let record = |&time: &f64| OutputTime { time: snapped(time), is_record: true, is_snapshot: false };
        let snapshot = |&time: &f64| OutputTime { time: snapped(time), is_record: false, is_snapshot: true };
        let mut outputs = vec![OutputTime { time: self.end_time, is_record: true, is_snapshot: true }];
        outputs.extend(self.record_times.iter().map(record).chain(self.snapshot_times.iter().map(snapshot)));
        outputs.sort_by(|a, b| a.time.total_cmp(&b.time));
        outputs.dedup_by(|later, kept| {
            let is_same = later.time == kept.time;
            kept.is_record |= is_same && later.is_record;
            kept.is_snapshot |= is_same && later.is_snapshot;
            is_same
        });
        outputs
    }
}
