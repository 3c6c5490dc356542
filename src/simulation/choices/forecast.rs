//! The steps that the wall data is expected to ask for. It guides the choice of steps; their checks decide.

use std::ops::Range;

use super::ErrorDecay;
use crate::simulation::data::{ScanPanel, Scene, TimeScan};

/// A step's mismatch, in units of the first Chebyshev coefficient of the data that its polynomial lacks.
const MISMATCH: f64 = 2.0;
/// The rounding error of those coefficients, over the speed.
const ROUNDING: f64 = 1e-14;
const MAX_HALVINGS: i32 = 24;
/// The panels that are looked ahead. More change no choice, and would cost the square of the rows of a table.
const HORIZON: usize = 4096;

pub(in crate::simulation) struct Forecast<'a> {
    pub(super) scan: &'a TimeScan,
    pub(super) end_time: f64,
    /// No step is made shorter than this, whatever its error.
    pub(in crate::simulation) shortest_allowed: f64,
    /// No step is made longer than this.
    pub(in crate::simulation) longest_allowed: f64,
    /// Whether a length of step costs less once it has been used. Where walls move it does not.
    pub(in crate::simulation) keeps_operators: bool,
    /// For each panel of the scan, the longest step expected to pass there.
    longest: Vec<f64>,
}

/// What is left of a panel, and the longest step there.
struct PanelRest {
    length: f64,
    longest_step: f64,
}

impl<'a> Forecast<'a> {
    /// The forecast for a scheme of this `order`. On a step that is r times as long as a panel, the Chebyshev
    /// coefficient of degree k is about r^k times the panel's.
    pub(in crate::simulation) fn new(scan: &'a TimeScan, decay: &ErrorDecay, end_time: f64, order: usize) -> Self {
        let longest_on = |panel: &ScanPanel| {
            let degree = order.clamp(1, panel.series.len() - 2);
            let size_of = |degree: usize| panel.series[degree] - ROUNDING * scan.speed;
            let passes = |length: &f64| {
                let ratio = length / panel.length();
                let end = (panel.start / length + 1.0 + 1e-9).floor() * length;
                let lacking = size_of(degree).max(ratio * size_of(degree + 1)) * ratio.powi(degree as i32);
                MISMATCH * lacking <= scan.speed * decay.allowed_error(*length, end, 0)
            };
            let mut lengths = (0..MAX_HALVINGS).map(|halvings| panel.longest_step() * 0.5f64.powi(halvings));
            lengths.find(passes).unwrap_or(panel.length())
        };
        Self {
            scan,
            end_time,
            shortest_allowed: 0.0,
            keeps_operators: true,
            longest_allowed: f64::INFINITY,
            longest: scan.panels.iter().map(longest_on).collect(),
        }
    }

    /// The shortest time on which the flow at an output may change: that of the data, or a part of the time since a break.
    pub(in crate::simulation) fn finest_time(scene: &Scene<'_>, scan: &'a TimeScan, decay: &ErrorDecay) -> f64 {
        /// The order of a typical scheme, and the share of the time since a break.
        const ORDER: usize = 6;
        const SHARE: f64 = 0.25;
        let problem = scene.problem;
        let for_data = Self::new(scan, decay, problem.end_time, ORDER).shortest(0.0..problem.end_time);
        let times = problem.outputs().into_iter().map(|output| output.time).filter(|time| *time > 0.0);
        times.map(|time| SHARE * (time - scan.breaks.last_before(time))).fold(for_data, f64::min)
    }

    /// Whether a step of this `length` may start `now`.
    pub(super) fn allows(&self, now: f64, length: f64) -> bool {
        length <= self.longest_allowed && self.scan.allows(now, length)
    }

    fn stretches(&self, times: Range<f64>) -> impl Iterator<Item = PanelRest> {
        let panels = self.scan.panels.iter().zip(&self.longest).skip(self.scan.panel_at(times.start)).take(HORIZON);
        panels.take_while(move |(panel, _)| panel.start < times.end).map(move |(panel, &longest_step)| PanelRest {
            length: panel.end - panel.start.max(times.start),
            longest_step,
        })
    }

    /// The steps that these `times` take, if none is longer than `length`.
    pub(super) fn steps(&self, times: Range<f64>, length: f64) -> f64 {
        self.stretches(times).map(|stretch| stretch.length / stretch.longest_step.min(length)).sum()
    }

    /// The shortest step within `times`.
    pub(super) fn shortest(&self, times: Range<f64>) -> f64 {
        self.stretches(times).fold(self.end_time, |shortest, stretch| stretch.longest_step.min(shortest))
    }
}
