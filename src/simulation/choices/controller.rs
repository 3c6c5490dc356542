//! The length of the next step.
//!
//! Free steps end at every break in the data. Between two breaks they are powers of two that start at their own
//! multiples, so they land exactly, and the few lengths that occur share their operators.

use serde::{Deserialize, Serialize};

use super::Forecast;
use super::segment::{DEPTH, Segment, StepTimes};

/// A new step length costs about as much as this many steps.
const OPERATOR_COST: u32 = 12;
/// The pace of a run is judged after so many attempts, or far sooner if its data is known to have no bound.
const WINDOW: usize = 4096;
const HASTY_WINDOW: usize = 128;
/// A run is stalled, and is allowed a larger error, if at that pace it would need more steps than this.
const MOST_STEPS: f64 = 4e6;
const MOST_HASTY_STEPS: f64 = 2e4;
/// The most halvings after a rejection, and the most doublings after a success.
const MAX_HALVINGS: u32 = 6;
const MAX_DOUBLINGS: f64 = 3.0;
/// Errors that fall from step to step are trusted to go on falling by this ratio at the most.
const STEEPEST_FALL: f64 = 0.25;

/// The field names are those of checkpoints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::simulation) struct Controller {
    is_adaptive: bool,
    /// The present segment; `None` stands for the whole run.
    #[serde(default)]
    segment: Option<Segment>,
    /// The ticks in the segment, and those that are done.
    ticks: u64,
    position: u64,
    /// The next step has 2^level ticks.
    level: u32,
    /// The length of the first step that was accepted in this segment. The next one begins alike.
    #[serde(default)]
    opening_length: Option<f64>,
    /// A bit for each level that has been tried, and so has its operators.
    tried: u64,
    /// The steps in a row that could have been longer.
    waited: u32,
    /// The attempt before, if it was rejected.
    last_rejection: Option<Rejection>,
    /// The step before, if it was accepted.
    #[serde(default)]
    trend: Option<ErrorTrend>,
    /// The factor on the allowed error. It grows when noise would otherwise stall the run.
    pub(in crate::simulation) slack: f64,
    /// The time at which the present window of attempts began.
    #[serde(default)]
    window_time: f64,
    pub(in crate::simulation) steps: usize,
    pub(in crate::simulation) rejected: usize,
}

/// Checkpoints may hold it as a list, in this order.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Rejection {
    level: u32,
    excess: f64,
}

/// How the errors of equally long steps have changed.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct ErrorTrend {
    level: u32,
    excess: f64,
    /// The last excess over the one before it, if it fell; otherwise 1.
    ratio: f64,
}

impl Controller {
    /// So many equal `steps`, or else free ones.
    pub(in crate::simulation) fn new(steps: Option<usize>) -> Self {
        Self {
            is_adaptive: steps.is_none(),
            segment: None,
            ticks: steps.map_or(1 << DEPTH, |steps| steps as u64),
            position: 0,
            level: if steps.is_none() { DEPTH } else { 0 },
            opening_length: None,
            tried: 0,
            waited: 0,
            last_rejection: None,
            trend: None,
            slack: 1.0,
            window_time: 0.0,
            steps: 0,
            rejected: 0,
        }
    }

    /// Whether a stored state could have come from [`new`](Self::new) with these `steps`.
    pub(in crate::simulation) fn is_sound(&self, steps: Option<usize>, end_time: f64) -> bool {
        let fresh = Self::new(steps);
        let segment = self.segment(end_time);
        let mismatch = segment.end - segment.start - segment.tick * self.ticks as f64;
        self.is_adaptive == fresh.is_adaptive
            && self.position <= self.ticks
            && (if self.is_adaptive { self.ticks == fresh.ticks } else { steps == self.planned_steps() })
            && (0.0 <= segment.start && segment.start < segment.end && segment.end <= end_time)
            && (segment.tick > 0.0 && mismatch.abs() <= 1e-9 * end_time)
            && self.level <= fresh.level
            && self.position.is_multiple_of(1 << self.level)
            && self.last_rejection.is_none_or(|rejection| rejection.level <= DEPTH)
            && self.slack >= 1.0
            && self.steps.max(self.rejected).max(self.waited as usize) < 1 << 31
    }

    pub(in crate::simulation) fn is_adaptive(&self) -> bool {
        self.is_adaptive
    }

    /// The number of equal steps in the whole run.
    pub(in crate::simulation) fn planned_steps(&self) -> Option<usize> {
        (!self.is_adaptive).then(|| self.steps.saturating_add((self.ticks - self.position) as usize))
    }

    fn segment(&self, end_time: f64) -> Segment {
        self.segment.unwrap_or(Segment::whole(end_time, self.ticks))
    }

    /// The time reached in a run that ends at `end_time`.
    pub(in crate::simulation) fn time(&self, end_time: f64) -> f64 {
        self.segment(end_time).time(self.position as f64 / self.ticks as f64)
    }

    /// Moves the end of the run to a later time. Equal steps keep their length, or shrink just enough to end there.
    pub(in crate::simulation) fn extend(&mut self, old_end: f64, new_end: f64) {
        let old = self.segment(old_end);
        self.segment = Some(old);
        if !self.is_adaptive {
            let now = self.time(old_end);
            let steps = (new_end - now) / old.tick;
            let is_whole = (steps - steps.round()).abs() * old.tick <= 8.0 * f64::EPSILON * new_end;
            let steps = if is_whole { steps.round() } else { steps.ceil() }.max(1.0);
            let tick = if is_whole { old.tick } else { (new_end - now) / steps };
            self.segment = Some(Segment { start: now, end: new_end, tick });
            self.ticks = steps as u64;
            self.position = 0;
        }
    }

    /// The next step; `None` at the end of the run.
    pub(in crate::simulation) fn next(&mut self, forecast: &Forecast<'_>) -> Option<StepTimes> {
        let start = self.time(forecast.end_time);
        if start >= forecast.end_time || (!self.is_adaptive && self.position == self.ticks) {
            return None;
        }
        if self.is_adaptive {
            let next_break = forecast.scan.breaks.next_after(start);
            if self.position == self.ticks || next_break < self.segment(forecast.end_time).end {
                self.begin(Segment::dyadic(start, next_break, forecast.end_time), forecast);
            }
            if !forecast.keeps_operators {
                self.tried = u64::MAX;
            }
            self.choose_level(start, forecast);
        }
        let segment = self.segment(forecast.end_time);
        let end = segment.time((self.position + (1 << self.level)) as f64 / self.ticks as f64);
        Some(StepTimes { start, end, length: segment.length(self.level) })
    }

    fn begin(&mut self, segment: Segment, forecast: &Forecast<'_>) {
        if segment.tick != self.segment(forecast.end_time).tick {
            self.tried = 0;
        }
        // Trying a longer opening now and then keeps one hard break from slowing all that follow.
        let factor = if self.steps.is_multiple_of(3) { 2.0 } else { 1.0 };
        self.level = self.opening_length.map_or(DEPTH, |length| segment.level_of(factor * length, f64::round));
        self.segment = Some(segment);
        self.position = 0;
        self.waited = 0;
        self.last_rejection = None;
        self.trend = None;
    }

    /// The level of the shortest step that may be taken.
    fn lowest_level(&self, forecast: &Forecast<'_>) -> u32 {
        let shortest = forecast.shortest_allowed.max(forecast.end_time / (1u64 << DEPTH) as f64);
        self.segment(forecast.end_time).level_of(shortest, f64::ceil)
    }

    fn choose_level(&mut self, now: f64, forecast: &Forecast<'_>) {
        let segment = self.segment(forecast.end_time);
        while self.level > 0 && !forecast.allows(now, segment.length(self.level)) {
            self.level -= 1;
        }
        if !self.has_tried(self.level) {
            self.level = self.cheapest_level(now, forecast);
        }
        self.level = self.level.max(self.lowest_level(forecast).min(self.position.trailing_zeros()));
    }

    /// The present level or a lower one. Steps that the segment will need anyway may spare a set of operators now.
    fn cheapest_level(&self, now: f64, forecast: &Forecast<'_>) -> u32 {
        let segment = self.segment(forecast.end_time);
        let finest = segment.level_of(forecast.shortest(now..segment.end), |level| (level + 1e-6).floor());
        let cost = |level: &u32| {
            let new_lengths = (finest.min(*level)..=*level).filter(|level| !self.has_tried(*level)).count().min(4);
            forecast.steps(now..segment.end, segment.length(*level)) + f64::from(OPERATOR_COST) * new_lengths as f64
        };
        let levels = (self.level.saturating_sub(3).max(finest.min(self.level))..=self.level).rev();
        levels.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(self.level)
    }

    fn has_tried(&self, level: u32) -> bool {
        self.tried >> level & 1 == 1
    }

    /// Accepts or rejects the step, whose error was `excess` times what is allowed and falls with this `order`.
    pub(in crate::simulation) fn judge(&mut self, excess: f64, order: usize, forecast: &Forecast<'_>) -> bool {
        self.tried |= 1 << self.level;
        let is_accepted = !self.is_adaptive || excess <= 1.0 || self.level <= self.lowest_level(forecast);
        if is_accepted {
            if self.position == 0 {
                self.opening_length = Some(self.segment(forecast.end_time).length(self.level));
            }
            self.position += 1 << self.level;
            self.steps += 1;
            let fall = self.follow_trend(excess);
            if self.last_rejection.take().is_none() && self.is_adaptive {
                self.lengthen(excess, (order + 1) as f64 + fall.log2(), forecast);
            }
        } else {
            self.rejected += 1;
            self.trend = None;
            self.shorten(excess, order);
        }
        let attempts = if forecast.scan.unbounded_length.is_some() { HASTY_WINDOW } else { WINDOW };
        if self.is_adaptive && (self.steps + self.rejected).is_multiple_of(attempts) {
            self.watch_for_stall(attempts, forecast);
        }
        is_accepted
    }

    /// The ratio by which the errors have fallen on each of the last two steps. One fall may be an oscillation.
    fn follow_trend(&mut self, excess: f64) -> f64 {
        let excess = if excess.is_finite() { excess.max(1e-30) } else { 1.0 };
        let before = self.trend.filter(|trend| trend.level == self.level);
        let ratio = before.map_or(1.0, |before| (excess / before.excess).min(1.0));
        self.trend = Some(ErrorTrend { level: self.level, excess, ratio });
        before.map_or(1.0, |before| before.ratio.max(ratio).clamp(STEEPEST_FALL, 1.0))
    }

    /// A run that passes many breaks is slow, but not stalled. The slack grows ever faster, so that noise of any
    /// size is soon passed.
    fn watch_for_stall(&mut self, attempts: usize, forecast: &Forecast<'_>) {
        let now = self.time(forecast.end_time);
        let window = std::mem::replace(&mut self.window_time, now)..now;
        let most_steps = if attempts == HASTY_WINDOW { MOST_HASTY_STEPS } else { MOST_STEPS };
        let is_slow = window.end - window.start < attempts as f64 / most_steps * forecast.end_time;
        let is_stalled = is_slow && forecast.scan.breaks.within(window).len() < attempts / 64;
        self.slack =
            if is_stalled { (4.0 * self.slack * self.slack.sqrt()).min(1e12) } else { (0.5 * self.slack).max(1.0) };
    }

    /// Halves the step log₂(1.5 excess)/order times.
    fn shorten(&mut self, excess: f64, order: usize) {
        // Near a jump the error falls far more slowly than the scheme's order says.
        let observed_order = |before: Rejection| {
            (before.excess / excess).log2() / f64::from(before.level.max(self.level + 1) - self.level)
        };
        let order = self.last_rejection.map_or(f64::INFINITY, observed_order).max(1.0).min(order.max(1) as f64);
        self.last_rejection = Some(Rejection { level: self.level, excess: excess.min(1e300) });
        let halvings = ((1.5 * excess).log2() / order).ceil() as u32;
        self.level = self.level.saturating_sub(halvings.clamp(1, MAX_HALVINGS));
        if self.level > 0 && !self.has_tried(self.level) && self.has_tried(self.level - 1) {
            self.level -= 1;
        }
        self.waited = 0;
    }

    /// Doubles the step up to log₂(0.5/excess)/`growth` times, if that pays for any new operators.
    ///
    /// `growth` is log₂ of the factor on the excess for each doubling: the order, one more since the allowed error shrinks
    /// as the step grows, and less if the errors are falling.
    fn lengthen(&mut self, excess: f64, growth: f64, forecast: &Forecast<'_>) {
        let doublings = ((0.5 / excess.max(1e-30)).log2() / growth.max(2.0)).clamp(0.0, MAX_DOUBLINGS) as u32;
        self.waited = if doublings > 0 { self.waited + 1 } else { 0 };
        let segment = self.segment(forecast.end_time);
        let now = self.time(forecast.end_time);
        let steps_left = |level| forecast.steps(now..forecast.end_time, segment.length(level));
        let is_worth_operators = |level: u32| {
            let is_forecast_wrong = self.waited >= 8 * OPERATOR_COST;
            // Just below a length that has its operators, a few more steps will reach that one.
            let is_clear_gain = (level > self.level + 1 && !self.has_tried(level + 1)) || self.waited >= OPERATOR_COST;
            is_forecast_wrong
                || (is_clear_gain && steps_left(self.level) - steps_left(level) >= f64::from(OPERATOR_COST))
        };
        let pays = |&level: &u32| {
            (self.has_tried(level) || is_worth_operators(level)) && forecast.allows(now, segment.length(level))
        };
        // A leap to a length that has its operators risks only one step, so it may go a little further.
        let is_bold = doublings > 1 && self.has_tried(self.level + doublings + 1);
        let highest = (self.level + doublings + u32::from(is_bold)).min(self.position.trailing_zeros()).min(DEPTH);
        if let Some(level) = (self.level + 1..=highest).rev().find(pays) {
            self.level = level;
            self.waited = 0;
        }
    }
}
