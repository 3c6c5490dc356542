//! Cuts a run into intervals on which a formula is proved smooth, and finds the times at which it switches.

use std::collections::VecDeque;
use std::ops::Range;

use super::interval::Interval;
use super::program::Program;
use super::tape::Branch;
use crate::error::Result;
use crate::numerics::largest;
use crate::problem::{BoundedInTime, Break, FIRST_INSTANT, FeatureAim, SAME_INSTANT, SmoothInterval, TimeFeatures};

/// The share of the tolerance that may go unseen.
const UNSEEN: f64 = 0.1;
/// On the complex disc a formula may reach this many times its size. A Gaussian pulse exceeds that on any interval of
/// more than four of its widths, even if its height is 1e-13 of the data's.
const GROWTH: f64 = 1e3;
/// The work allowed, which takes a few seconds: intervals, besides the rows of tables, and operations on bounds.
const MAX_INTERVALS: usize = 1 << 18;
const MAX_OPERATIONS: usize = 200_000_000;
/// Data has a pole if it still grows by `POLE_GROWTH` on intervals shorter than this share of the run.
const POLE_WIDTH: f64 = 1e-10;
const POLE_GROWTH: f64 = 4.0;
/// No sample is asked for within this share of the run from a pole.
const POLE_CLEARANCE: f64 = 1e-6;

/// The ranges of the terms of position alone on a group of points, and on each half of it.
struct PointGroup {
    first: usize,
    columns: Vec<Interval>,
    halves: Vec<PointGroup>,
}

impl PointGroup {
    /// `values` holds each term at every point.
    fn new(values: &[Vec<f64>], points: Range<usize>) -> Self {
        let first = points.start;
        if points.len() == 1 || values.is_empty() {
            let columns = values.iter().map(|column| Interval::point(column[first])).collect();
            return Self { first, columns, halves: Vec::new() };
        }
        let middle = first + points.len() / 2;
        let [early, late] = [first..middle, middle..points.end].map(|half| Self::new(values, half));
        let columns = early.columns.iter().zip(&late.columns).map(|(early, late)| early.hull(*late)).collect();
        Self { first, columns, halves: vec![early, late] }
    }
}

/// What the bounds say of an interval.
#[derive(Clone, Copy)]
enum Finding {
    Flat,
    Smooth,
    /// There is no bound at the point of this number.
    Doubtful(usize),
}

struct FeatureSearch<'a> {
    program: &'a Program,
    points: &'a [[f64; 3]],
    aim: FeatureAim,
    /// The largest value that was seen on intervals too long to lie at a pole.
    broad_size: f64,
    operations: usize,
    features: TimeFeatures,
}

impl BoundedInTime for Program {
    fn features(&self, points: &[[f64; 3]], aim: &FeatureAim) -> Result<TimeFeatures> {
        if !self.tape.depends_on_time() || points.is_empty() {
            return Ok(TimeFeatures::default());
        }
        let features = TimeFeatures::default();
        let mut search =
            FeatureSearch { program: self, points, aim: *aim, broad_size: aim.size, operations: 0, features };
        let between_knots = search.cut_at_knots()?;
        search.refine(between_knots, &PointGroup::new(&self.columns(points), 0..points.len()));
        let mut features = search.features;
        features.intervals.sort_by(|a, b| a.start.total_cmp(&b.start));
        features.pole = features.peak_time.filter(|_| search.aim.size > POLE_GROWTH * search.broad_size);
        if let Some(pole) = features.pole {
            // There is nothing to resolve at a pole, and a sample might hit it.
            features.intervals.retain(|interval| (interval.middle() - pole).abs() > POLE_CLEARANCE * aim.end_time);
            features.peak_time = None;
        }
        Ok(features)
    }
}

impl FeatureSearch<'_> {
    /// The run, cut at the rows of every table. A knot that is too weak to matter is no break, so steps may pass it.
    fn cut_at_knots(&mut self) -> Result<VecDeque<Interval>> {
        let end_time = self.aim.end_time;
        let mut times = vec![FIRST_INSTANT * end_time, end_time];
        for table in self.program.tape.tables() {
            for knot in table.knots(end_time)? {
                times.push(knot.time);
                if knot.strength > UNSEEN * self.aim.tolerance {
                    self.features.breaks.push(Break::at(knot.time));
                }
            }
        }
        times.sort_by(f64::total_cmp);
        times.dedup();
        Ok(times.windows(2).map(|ends| Interval::between(ends[0], ends[1])).collect())
    }

    /// Splits intervals until each has a bound. Long ones go first, so that the size of the data is soon known.
    fn refine(&mut self, mut open: VecDeque<Interval>, everywhere: &PointGroup) {
        let most_intervals = MAX_INTERVALS + 4 * open.len();
        while let Some(times) = open.pop_front() {
            let length = times.high - times.low;
            let mut interval = SmoothInterval { start: times.low, end: times.high, is_flat: false };
            if self.features.intervals.len() + open.len() > most_intervals || self.operations > MAX_OPERATIONS {
                self.features.unbounded_length.get_or_insert(length);
                self.features.intervals.push(interval);
                continue;
            }
            let finding = self.examine(times, everywhere);
            interval.is_flat = matches!(finding, Finding::Flat);
            // Data that is not finite is refused when it is sampled.
            if !matches!(finding, Finding::Doubtful(point) if self.note_size(point, &interval).is_finite()) {
                self.features.intervals.push(interval);
            } else if let Some(last) = self.last_time_before_switch(times) {
                self.features.breaks.push(Break::at(last));
                // A switch such as sign(t − 1) passes through a third value, so two numbers are left out.
                let next = last.next_up().next_up().min(times.high);
                let sides = [Interval::between(times.low, last), Interval::between(next, times.high)];
                open.extend(sides.into_iter().filter(|side| side.low < side.high));
            } else if length > SAME_INSTANT * self.aim.end_time {
                open.extend([times.low, times.high].map(|end| Interval::between(end, interval.middle())));
            } else {
                self.features.intervals.push(interval);
            }
        }
    }

    /// Bounds the formula on a whole `group` of points, or failing that on each half of it.
    fn examine(&mut self, times: Interval, group: &PointGroup) -> Finding {
        let swing_weight = UNSEEN * self.aim.tolerance / GROWTH;
        let allowed = UNSEEN * self.aim.tolerance * self.aim.size;
        let mut is_flat = true;
        let mut is_smooth = true;
        self.operations += self.program.tape.len();
        for component in self.program.tape.enclose(times, &group.columns, swing_weight) {
            is_flat &= component.roughness(1.0) <= allowed;
            is_smooth &= component.roughness(swing_weight) <= allowed;
        }
        if !is_smooth && group.halves.is_empty() {
            return Finding::Doubtful(group.first);
        }
        if !is_smooth {
            is_flat = true;
            for half in &group.halves {
                match self.examine(times, half) {
                    Finding::Flat => {}
                    Finding::Smooth => is_flat = false,
                    doubtful => return doubtful,
                }
            }
        }
        if is_flat { Finding::Flat } else { Finding::Smooth }
    }

    /// The size of the data at a `point` in the middle of an `interval`. The largest is the scale of the tolerance.
    fn note_size(&mut self, point: usize, interval: &SmoothInterval) -> f64 {
        let size = largest(&self.program.at(self.points[point], interval.middle()));
        if size > self.aim.size && size.is_finite() {
            self.aim.size = size;
            self.features.peak_time = Some(interval.middle());
            if interval.length() > POLE_WIDTH * self.aim.end_time {
                self.broad_size = size;
            }
        }
        size
    }

    /// If the ends of an interval lie on different branches, bisection finds a switch between them to the last digit.
    fn last_time_before_switch(&mut self, times: Interval) -> Option<f64> {
        let tape = &self.program.tape;
        let first = tape.branches(times.low);
        let differs =
            |(early, late): (&Branch, Branch)| early.number != late.number && (early.is_clear || late.is_clear);
        let switch = first.iter().zip(tape.branches(times.high)).position(differs)?;
        let Interval { mut low, mut high } = times;
        loop {
            let middle = low + 0.5 * (high - low);
            if middle <= low || middle >= high {
                return Some(low);
            }
            self.operations += tape.len();
            *(if tape.branches(middle)[switch].number == first[switch].number { &mut low } else { &mut high }) = middle;
        }
    }
}
