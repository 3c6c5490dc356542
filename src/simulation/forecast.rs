//! The steps that the wall data is expected to ask for. It guides the choice of steps; their checks decide.

use super::fading::Fading;
use super::survey::Survey;

/// A step's mismatch, in units of the first Chebyshev coefficient of the data that its polynomial lacks.
const MISMATCH: f64 = 2.0;

pub(super) struct Forecast<'a> {
    pub(super) survey: &'a Survey,
    /// For each panel of the survey, the longest step expected to pass there, as a share of the run.
    longest: Vec<f64>,
}

impl<'a> Forecast<'a> {
    /// The forecast for a scheme of this `order`.
    pub(super) fn new(survey: &'a Survey, fading: &Fading, end_time: f64, order: usize) -> Self {
        let longest = survey.panels.iter().map(|panel| {
            let degree = order.clamp(1, panel.series.len() - 2);
            let (size, next) = (panel.series[degree], panel.series[degree + 1]);
            let rounding = 1e-14 * survey.speed;
            let passes = |length: &f64| {
                let (ratio, end) = (length / panel.length, (panel.start / length + 1.0).floor() * length);
                let lacking = (size - rounding).max(ratio * (next - rounding)) * ratio.powi(degree as i32);
                MISMATCH * lacking <= survey.speed * fading.allowed(end_time * length, end_time * end, 0)
            };
            (0..24).map(|halvings| panel.longest_step() * 0.5f64.powi(halvings)).find(passes).unwrap_or(panel.length)
        });
        Self { survey, longest: longest.collect() }
    }

    /// For each panel after the share `start` of the run, its length and its longest step.
    fn ahead(&self, start: f64) -> impl Iterator<Item = (f64, f64)> {
        let panels = self.survey.panels.iter().zip(&self.longest).skip(self.survey.panel_at(start));
        panels.map(move |(panel, longest)| (panel.length.min(panel.start + panel.length - start), *longest))
    }

    /// The steps from `start` to the end, if none is longer than `length`.
    pub(super) fn steps(&self, start: f64, length: f64) -> f64 {
        self.ahead(start).map(|(span, longest)| span / longest.min(length)).sum()
    }

    /// About the operations of a whole run on a plane wall with so many `unknowns`, by a direct solver.
    pub(super) fn operations(&self, stages: usize, unknowns: usize) -> f64 {
        let (stages, unknowns) = (stages as f64, unknowns as f64);
        // One pass over some forty Gaussians; the constant stands for the work that does not depend on the wall.
        let pass = 160.0 * unknowns * unknowns + 2e5;
        let each_length = stages * (stages + 4.0) * pass + stages * stages * (stages + 2.0) * unknowns.powi(3);
        let each_step = 1.5 * (stages + 5.0) * pass;
        let operations = |doublings: i32| {
            let longest = self.shortest(0.0) * 2f64.powi(doublings);
            f64::from(doublings.min(6) + 1) * each_length + self.steps(0.0, longest) * each_step
        };
        [0, 1, 2, 3, 4, 24].into_iter().map(operations).fold(f64::INFINITY, f64::min)
    }

    /// The shortest step from `start` on.
    pub(super) fn shortest(&self, start: f64) -> f64 {
        self.ahead(start).fold(1.0, |shortest, (_, longest)| longest.min(shortest))
    }
}
