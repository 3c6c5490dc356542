//! Polynomials in time that stand in for a costly vector.

use std::collections::HashMap;

use super::panel::{TimePanel, coefficients, tails};
use crate::error::Result;
use crate::numerics::{Matrix, largest};

/// The most numbers that are kept.
const CAPACITY: usize = 1 << 22;
/// This many widths from its root's start, a panel resolves every exponential, and what is left is rounding.
const SETTLED_WIDTHS: f64 = 4.0;
/// Panels below this share of the time are not halved, as their nodes would merge.
const LEAST_WIDTH: f64 = 1e-14;
/// The relative error that rounding leaves in a series.
const ROUNDING: f64 = 2e-14;

/// Panels are halved until a polynomial fits. A value depends on its time alone and not on what was asked before,
/// so a resumed run sees the same numbers.
pub(super) struct TimeInterpolant {
    roots: Vec<TimePanel>,
    allowed: f64,
    /// By the bits of a panel's ends, its series; `None` if it has been halved.
    known: HashMap<[u64; 2], Option<Matrix<f64>>>,
    stored: usize,
}

impl TimeInterpolant {
    /// On each of `panels`, or up to `end_time` if there are none, the vector is a polynomial and decaying exponentials.
    pub(super) fn new(panels: impl Iterator<Item = TimePanel>, end_time: f64, allowed: f64) -> Self {
        let mut roots: Vec<TimePanel> = panels.collect();
        if roots.is_empty() {
            roots.push(TimePanel { start: 0.0, end: end_time });
        }
        Self { roots, allowed, known: HashMap::new(), stored: 0 }
    }

    pub(super) fn value(&mut self, time: f64, compute: &dyn Fn(f64) -> Vec<f64>) -> Result<Vec<f64>> {
        if self.stored > CAPACITY {
            self.known.retain(|_, series| series.is_none());
            self.stored = 0;
        }
        let root = self.roots[self.roots.partition_point(|panel| panel.end < time).min(self.roots.len() - 1)];
        let mut panel = root;
        loop {
            let key = [panel.start.to_bits(), panel.end.to_bits()];
            if !self.known.contains_key(&key) {
                let series = self.fit(root, panel, compute)?;
                self.stored += series.as_ref().map_or(0, |series| series.as_slice().len());
                self.known.insert(key, series);
            }
            let middle = panel.start + 0.5 * panel.width();
            match &self.known[&key] {
                Some(series) => return Ok(panel.value(series, time)),
                None if time <= middle => panel.end = middle,
                None => panel.start = middle,
            }
        }
    }

    /// The series on a `panel` within `root`, or `None` if the panel must be halved.
    fn fit(&self, root: TimePanel, panel: TimePanel, compute: &dyn Fn(f64) -> Vec<f64>) -> Result<Option<Matrix<f64>>> {
        let series = coefficients(&panel.sample(|time| Ok(compute(time)))?);
        let is_last =
            panel.start - root.start >= SETTLED_WIDTHS * panel.width() || panel.width() < LEAST_WIDTH * root.end;
        let allowed = self.allowed.max(ROUNDING * largest(series.as_slice()));
        Ok((is_last || tails(&series).all(|tail| tail <= allowed)).then_some(series))
    }
}
