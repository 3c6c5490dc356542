//! A force as a sum of fixed patterns in space, each times an amplitude that is a polynomial on each panel of time.

use std::sync::Arc;

use super::VolumeContext;
use super::panel::{NODES, TimePanel, coefficients, tails};
use super::response::Amplitudes;
use super::scan::{Event, VolumeScan};
use super::search::FittedWindow;
use super::source::{SourceSampler, greatest};
use crate::error::{Error, Result};
use crate::numerics::{Matrix, add_scaled, dense, largest};
use crate::wall::grid::{Budget, Reservation};

const MAX_PANELS: usize = 50_000;
const MAX_PATTERNS: usize = 1000;
/// Panels below this share of the run lie at a jump or a singularity.
const TINY: f64 = 1e-9;

/// Why a force could not be followed to the end.
pub(super) enum Setback {
    /// The window does not fit the force at this time.
    Misfit(f64),
    Failed(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        match error {
            // A narrower window may avoid the place; if none does, the search says so.
            Error::NotFinite { time, .. } => Self::Misfit(time),
            other => Self::Failed(other),
        }
    }
}

/// Orthonormal snapshots, one after another.
pub(super) struct Patterns {
    pub(super) values: Vec<f64>,
    memory: Vec<Reservation>,
}

struct Tracker<'a, 'b> {
    scan: &'a mut VolumeScan<'b>,
    fit: &'a FittedWindow,
    budget: &'a Arc<Budget>,
    /// The error allowed in the integral of the force over one short panel.
    impulse: f64,
    /// Points at which a panel has failed, each with the window there. Trying a panel on them alone is cheap.
    sentinels: Vec<([f64; 3], f64)>,
    patterns: Patterns,
}

/// Separates the piece of the force that `fit` holds.
pub(super) fn separate(
    context: &VolumeContext<'_>,
    scan: &mut VolumeScan<'_>,
    fit: &FittedWindow,
) -> Result<(Patterns, Amplitudes), Setback> {
    let budget = &context.budget;
    let end_time = context.end_time;
    let length = context.region.depth.min(context.region.radius());
    // The fluid takes about this long to follow a force.
    let response_time = end_time.min(length * length / context.viscosity);
    let _memory = budget.reserve::<f64>("the samples of the force", (3 * NODES * fit.window.length()) as f64)?;
    let longest = if scan.changes.is_empty() { end_time } else { end_time / 4.0 };
    let impulse = 1e-4 * response_time * scan.allowed(&fit.window.piece);
    let patterns = Patterns { values: Vec::new(), memory: Vec::new() };
    let mut tracker = Tracker { scan, fit, budget, impulse, sentinels: Vec::new(), patterns };
    let mut panels = Vec::new();
    let mut start = 0.0;
    let mut tiny_panels = 0;
    while start < end_time {
        let limit = if start + 1.01 * longest < end_time { start + longest } else { end_time };
        let (panel, samples) = tracker.next_panel(start, limit)?;
        let is_tiny = panel.width() < TINY * end_time;
        tiny_panels = if panel.width() < 100.0 * TINY * end_time { tiny_panels + 1 } else { 0 };
        if panels.len() == MAX_PANELS || tiny_panels > 500 {
            return Err(tracker.too_fast(start).into());
        }
        let (entry, size) = greatest(samples.as_slice().iter().map(|value| value.abs()));
        if is_tiny && size > 100.0 * tracker.scan.size {
            let source = &tracker.scan.source;
            let place = source.place(fit.window.point(entry % samples.rows()).0, start);
            return Err(
                Error::invalid(format!("{} grows without bound near {place}", source.name), "keep it finite").into()
            );
        }
        panels.push((panel, coefficients(&tracker.project(panel, samples, is_tiny)?)));
        tracker.sentinels.drain(..tracker.sentinels.len().saturating_sub(16));
        start = panel.end;
    }
    let count = tracker.patterns.values.len() / fit.window.length();
    Ok((tracker.patterns, Amplitudes::driven(count, panels)))
}

impl Tracker<'_, '_> {
    fn allowed(&self) -> f64 {
        self.scan.allowed(&self.fit.window.piece).max(self.fit.shortfall)
    }

    fn too_fast(&self, time: f64) -> Error {
        Error::invalid(
            format!("{} changes too often to follow beyond t = {time:.6e}", self.scan.source.name),
            "shorten the run or loosen the tolerance, and keep noise out of the force",
        )
    }

    /// The error allowed in the polynomials with these coefficients.
    fn slack(&self, panel: TimePanel, series: &Matrix<f64>) -> f64 {
        // Times are rounded, so a steep force has noise in proportion to its slope.
        let noise = 64.0 * f64::EPSILON * panel.end * largest(series.span(1..NODES));
        let rounding = 64.0 * f64::EPSILON * largest(series.column(0));
        self.allowed().max(rounding).max((self.impulse + noise) / panel.width())
    }

    /// The row whose polynomial is worst, and its error over what is allowed.
    fn excess(&self, panel: TimePanel, series: &Matrix<f64>) -> (usize, f64) {
        let (row, tail) = greatest(tails(series));
        (row, tail / self.slack(panel, series))
    }

    /// The end of nearly the longest panel that suits the sentinels. At a jump, bisection finds it to the last digit.
    fn reach(&self, start: f64, limit: f64) -> Result<f64> {
        if self.sentinels.is_empty() {
            return Ok(limit);
        }
        let sampler = self.scan.source.at(self.sentinels.iter().map(|(point, _)| *point));
        let weighted = |time: f64| -> Result<Vec<f64>> {
            let values = sampler.values(time)?.into_iter().zip(&self.sentinels);
            Ok(values.flat_map(|(value, (_, weight))| value.map(|part| weight * part)).collect())
        };
        let mut good = start;
        let mut bad = limit;
        let mut end = limit;
        loop {
            let panel = TimePanel { start, end };
            let excess = self.excess(panel, &coefficients(&panel.sample(weighted)?)).1;
            *(if excess <= 0.5 { &mut good } else { &mut bad }) = end;
            end = 0.5 * (good + bad);
            if (0.02..=0.5).contains(&excess) || end <= good || end >= bad {
                return Ok(if good > start { good } else { bad });
            }
        }
    }

    /// A change that the scan saw within `panel` and its polynomials miss; and whether their tails hide that.
    fn missed(&self, panel: TimePanel) -> Result<Option<(Event, bool)>> {
        let changes = &self.scan.changes;
        let first = changes.partition_point(|event| event.time <= panel.start);
        let events = &changes[first..changes.partition_point(|event| event.time < panel.end).max(first)];
        if events.is_empty() {
            return Ok(None);
        }
        let flat = |sampler: &SourceSampler, time: f64| -> Result<Vec<f64>> {
            let values = sampler.values(time)?.into_iter().zip(&sampler.points);
            Ok(values
                .flat_map(|(value, point)| value.map(|part| part * self.fit.window.piece.weight(*point)))
                .collect())
        };
        let sampler = self.scan.source.at(events.iter().map(|event| event.point));
        let series = coefficients(&panel.sample(|time| flat(&sampler, time))?);
        let (row, excess) = self.excess(panel, &series);
        let slack = self.slack(panel, &series);
        if excess > 1.0 {
            return Ok(Some((events[row / 3], false)));
        }
        for (index, event) in events.iter().enumerate() {
            let mut error = flat(&self.scan.source.at([event.point]), event.time)?;
            add_scaled(&mut error, -1.0, &panel.value(&series.row_block(3 * index..3 * index + 3), event.time));
            if largest(&error) > 10.0 * slack {
                return Ok(Some((*event, true)));
            }
        }
        Ok(None)
    }

    /// A panel from `start` on which the force is resolved, with the snapshots at its nodes.
    fn next_panel(&mut self, start: f64, mut limit: f64) -> Result<(TimePanel, Matrix<f64>)> {
        for _ in 0..200 {
            let panel = TimePanel { start, end: self.reach(start, limit)? };
            let culprit = if let Some((event, is_hidden)) = self.missed(panel)? {
                limit = if is_hidden { event.time } else { panel.end };
                (event.point, self.fit.window.piece.weight(event.point))
            } else {
                let samples = panel.sample(|time| self.fit.window.snapshot(time))?;
                let (row, excess) = self.excess(panel, &coefficients(&samples));
                if excess <= 1.0 {
                    return Ok((panel, samples));
                }
                limit = panel.end;
                self.fit.window.point(row)
            };
            if !self.sentinels.contains(&culprit) {
                self.sentinels.push(culprit);
            } else if limit == panel.end {
                limit = (start + 0.5 * panel.width()).max(start.next_up());
            }
        }
        Err(self.too_fast(start))
    }

    /// The amplitudes of the snapshots `rest`, after adding the patterns that they need.
    fn project(&mut self, panel: TimePanel, mut rest: Matrix<f64>, is_tiny: bool) -> Result<Matrix<f64>, Setback> {
        let window = &self.fit.window;
        let length = rest.rows();
        let times = panel.nodes().collect::<Vec<_>>();
        let samples = rest.clone();
        let remove = |patterns: &[f64], from: &mut [f64]| {
            let shares = dense::product(dense::view(patterns, length).transpose(), dense::view(from, length));
            dense::multiply_add(dense::view_mut(from, length), -1.0, dense::view(patterns, length), shares.view());
        };
        // The second pass removes what rounding left of the first.
        (0..2).for_each(|_| remove(&self.patterns.values, rest.as_mut_slice()));
        let (node, size) = greatest((0..NODES).map(|node| largest(samples.column(node))));
        if size > 20.0 * self.scan.size && !is_tiny {
            window.misfit(samples.column(node), times[node], self.scan)?;
        }
        loop {
            let (node, left) = greatest((0..NODES).map(|node| largest(rest.column(node))));
            if left <= (0.5 * self.allowed()).max(16.0 * f64::EPSILON * size) {
                let patterns = dense::view(&self.patterns.values, length).transpose();
                return Ok(dense::product(patterns, samples.view()));
            }
            let misfit = window.misfit(samples.column(node), times[node], self.scan)?;
            if misfit.error > 2.0 * self.scan.allowed_misfit(&window.piece, &window.mesh).max(self.fit.shortfall) {
                return Err(Setback::Misfit(times[node]));
            }
            if self.patterns.memory.len() == MAX_PATTERNS {
                return Err(self.too_fast(panel.start).into());
            }
            self.patterns.memory.push(self.budget.reserve::<f64>("the patterns of the force", length as f64)?);
            let mut pattern: Vec<f64> = rest.column(node).iter().map(|value| value / left).collect();
            remove(&self.patterns.values, &mut pattern);
            let norm = pattern.iter().map(|value| value * value).sum::<f64>().sqrt();
            pattern.iter_mut().for_each(|value| *value /= norm);
            remove(&pattern, rest.as_mut_slice());
            self.patterns.values.extend(pattern);
        }
    }
}
