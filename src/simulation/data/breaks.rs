//! The times at which the data may jump or kink.

use std::ops::Range;

use crate::problem::{Break, FIRST_INSTANT, SAME_INSTANT};

/// The breaks of a run in order, with its start first and its end last.
#[derive(Clone)]
pub(in crate::simulation) struct Breaks(Vec<Break>);

impl Breaks {
    /// Just the start and the end.
    pub(in crate::simulation) fn none(end_time: f64) -> Self {
        let first = FIRST_INSTANT * end_time;
        let last = end_time * (1.0 - 4.0 * f64::EPSILON);
        Self(vec![
            Break { time: 0.0, before: first, after: first },
            Break { time: end_time, before: last, after: last },
        ])
    }

    fn end_time(&self) -> f64 {
        self.0[self.0.len() - 1].time
    }

    /// Adds breaks. Those that are the same instant become one, whose sides lie beyond them all.
    pub(super) fn add(&mut self, more: impl IntoIterator<Item = Break>) {
        let end_time = self.end_time();
        self.0.extend(more.into_iter().filter(|new| new.time > 0.0 && new.time < end_time));
        self.0.sort_by(|a, b| a.time.total_cmp(&b.time));
        self.0.dedup_by(|later, kept| {
            let is_same = later.time - kept.time <= SAME_INSTANT * end_time;
            if is_same {
                kept.before = kept.before.min(later.before);
                kept.after = kept.after.max(later.after);
                kept.time = if later.time == end_time { end_time } else { kept.time };
            }
            is_same
        });
    }

    pub(super) fn times(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|at| at.time)
    }

    fn slack(&self) -> f64 {
        0.5 * SAME_INSTANT * self.end_time()
    }

    /// The break at `time`, if there is one.
    pub(super) fn at(&self, time: f64) -> Option<Break> {
        let next = self.0.get(self.0.partition_point(|at| at.time < time - self.slack()))?;
        (next.time <= time + self.slack()).then_some(*next)
    }

    /// The break at which a step that ends at `time` ends, to rounding.
    pub(in crate::simulation) fn ending(&self, time: f64) -> Option<Break> {
        self.at(time).filter(|at| (at.time - time).abs() <= 16.0 * f64::EPSILON * time)
    }

    /// The breaks between two `times` and at neither.
    pub(in crate::simulation) fn within(&self, times: Range<f64>) -> &[Break] {
        let first = self.0.partition_point(|at| at.time <= times.start + self.slack());
        &self.0[first..self.0.partition_point(|at| at.time < times.end - self.slack()).max(first)]
    }

    /// The time of the first break after `time`, or of the end.
    pub(in crate::simulation) fn next_after(&self, time: f64) -> f64 {
        self.within(time..f64::INFINITY).first().map_or(self.end_time(), |at| at.time)
    }

    /// The time of the last break before `time`, or of the start.
    pub(in crate::simulation) fn last_before(&self, time: f64) -> f64 {
        self.within(f64::NEG_INFINITY..time).last().map_or(0.0, |at| at.time)
    }

    /// When to take the data for `time`: just before, so that a jump at the end of a step belongs to the next.
    pub(in crate::simulation) fn limit_from_before(&self, time: f64) -> f64 {
        let just_before = time.min(self.end_time()) * (1.0 - 4.0 * f64::EPSILON);
        match self.at(time) {
            Some(at) if at.time > 0.0 && time <= at.last_time() => just_before.min(at.before),
            _ => just_before.max(self.0[0].after),
        }
    }
}
