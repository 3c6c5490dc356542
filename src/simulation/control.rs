//! The choice of steps.
//!
//! Time is counted in whole ticks. Unequal steps are powers of two that start at their own multiples, so the run ends
//! exactly, and the few lengths that occur share their operators.

use serde::{Deserialize, Serialize};

use super::forecast::Forecast;

/// The run has 2^DEPTH ticks when the steps are free.
const DEPTH: u32 = 46;
/// A new step length costs about as much as this many steps.
const PATIENCE: u32 = 12;
/// The attempts in which a run must advance by a thousandth before it is allowed a larger error.
const WINDOW: usize = 4096;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Controller {
    is_adaptive: bool,
    ticks: u64,
    position: u64,
    /// The next step has 2^level ticks.
    level: u32,
    /// A bit for each level that has been tried, and so has its operators.
    tried: u64,
    /// The steps in a row that could have been longer.
    waited: u32,
    /// The level and the excess of the attempt before, if it was rejected.
    last_rejection: Option<(u32, f64)>,
    /// The factor on the allowed error. It grows when noise would otherwise stall the run.
    pub(super) slack: f64,
    window_start: u64,
    pub(super) steps: usize,
    pub(super) rejected: usize,
}

impl Controller {
    /// So many equal `steps`, or else free ones.
    pub(super) fn new(steps: Option<usize>) -> Self {
        Self {
            is_adaptive: steps.is_none(),
            ticks: steps.map_or(1 << DEPTH, |steps| steps as u64),
            position: 0,
            level: if steps.is_none() { DEPTH } else { 0 },
            tried: 0,
            waited: 0,
            last_rejection: None,
            slack: 1.0,
            window_start: 0,
            steps: 0,
            rejected: 0,
        }
    }

    /// Whether a stored state could have come from [`new`](Self::new) with these `steps`.
    pub(super) fn is_sound(&self, steps: Option<usize>) -> bool {
        let fresh = Self::new(steps);
        (self.is_adaptive, self.ticks) == (fresh.is_adaptive, fresh.ticks)
            && self.level <= fresh.level
            && (self.window_start..=self.ticks).contains(&self.position)
            && self.position.is_multiple_of(1 << self.level)
            && self.last_rejection.is_none_or(|(level, _)| level <= DEPTH)
            && self.slack >= 1.0
            && self.steps.max(self.rejected).max(self.waited as usize) < 1 << 31
    }

    pub(super) fn is_adaptive(&self) -> bool {
        self.is_adaptive
    }

    /// The share of the run that is done.
    pub(super) fn done(&self) -> f64 {
        self.position as f64 / self.ticks as f64
    }

    fn share(&self, level: u32) -> f64 {
        (1u64 << level) as f64 / self.ticks as f64
    }

    /// The start, the length and the end of the next step, as shares of the run; `None` at the end.
    pub(super) fn next(&mut self, forecast: &Forecast<'_>) -> Option<[f64; 3]> {
        if self.is_adaptive {
            while self.level > 0 && !forecast.survey.allows(self.done(), self.share(self.level)) {
                self.level -= 1;
            }
            if !self.has_tried(self.level) {
                self.level = self.cheapest_level(forecast);
            }
        }
        let end = (self.position + (1 << self.level)) as f64 / self.ticks as f64;
        (self.position < self.ticks).then(|| [self.done(), self.share(self.level), end])
    }

    /// The present level or a lower one. Steps that will be needed later anyway may spare a set of operators now.
    fn cheapest_level(&self, forecast: &Forecast<'_>) -> u32 {
        let finest = (forecast.shortest(self.done()) * self.ticks as f64).log2().max(0.0) as u32;
        let cost = |level: u32| {
            let fresh = (finest.min(level)..=level).filter(|level| !self.has_tried(*level)).count().min(4);
            forecast.steps(self.done(), self.share(level)) + f64::from(PATIENCE) * fresh as f64
        };
        let levels = (self.level.saturating_sub(3).max(finest.min(self.level))..=self.level).rev();
        levels.map(|level| (cost(level), level)).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(self.level, |best| best.1)
    }

    fn has_tried(&self, level: u32) -> bool {
        self.tried >> level & 1 == 1
    }

    /// Accepts or rejects the step, whose error was `excess` times what is allowed and falls with this `order`.
    pub(super) fn judge(&mut self, excess: f64, order: usize, forecast: &Forecast<'_>) -> bool {
        self.tried |= 1 << self.level;
        let is_accepted = !self.is_adaptive || excess <= 1.0 || self.level == 0;
        if is_accepted {
            (self.position, self.steps) = (self.position + (1 << self.level), self.steps + 1);
            if self.last_rejection.take().is_none() && self.is_adaptive {
                self.lengthen(excess, order, forecast);
            }
        } else {
            self.rejected += 1;
            self.shorten(excess, order);
        }
        if self.is_adaptive && (self.steps + self.rejected).is_multiple_of(WINDOW) {
            let is_stalled =
                self.position - std::mem::replace(&mut self.window_start, self.position) < self.ticks / 1000;
            self.slack = if is_stalled { 4.0 * self.slack } else { (0.5 * self.slack).max(1.0) };
        }
        is_accepted
    }

    fn shorten(&mut self, excess: f64, order: usize) {
        // Near a jump the error falls far more slowly than the scheme's order says.
        let seen =
            |(level, before): (u32, f64)| (before / excess).log2() / f64::from(level.max(self.level + 1) - self.level);
        let order = self.last_rejection.map_or(f64::INFINITY, seen).max(1.0).min(order.max(1) as f64);
        self.last_rejection = Some((self.level, excess.min(1e300)));
        self.level = self.level.saturating_sub((((1.5 * excess).log2() / order).ceil() as u32).clamp(1, 6));
        if self.level > 0 && !self.has_tried(self.level) && self.has_tried(self.level - 1) {
            self.level -= 1;
        }
        self.waited = 0;
    }

    fn lengthen(&mut self, excess: f64, order: usize, forecast: &Forecast<'_>) {
        // The allowed error shrinks as the step grows, which adds one to the order.
        let gain = ((0.5 / excess.max(1e-30)).log2() / (order + 1) as f64).clamp(0.0, 3.0) as u32;
        self.waited = if gain > 0 { self.waited + 1 } else { 0 };
        let highest = (self.level + gain).min(self.position.trailing_zeros()).min(DEPTH);
        let steps = |level| forecast.steps(self.done(), self.share(level));
        let pays = |&level: &u32| {
            let is_worth_operators = || {
                let saves = || steps(self.level) - steps(level) >= f64::from(PATIENCE);
                // A long wait shows that the forecast is wrong.
                self.waited >= 8 * PATIENCE || ((level > self.level + 1 || self.waited >= PATIENCE) && saves())
            };
            (self.has_tried(level) || is_worth_operators()) && forecast.survey.allows(self.done(), self.share(level))
        };
        if let Some(level) = (self.level + 1..=highest).rev().find(pays) {
            (self.level, self.waited) = (level, 0);
        }
    }
}
