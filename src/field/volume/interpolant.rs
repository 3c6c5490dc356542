//! Polynomials in time that stand in for a costly vector.

use std::collections::{HashMap, VecDeque};

use super::panel::{TimePanel, coefficients, tails};
use crate::error::Result;
use crate::numerics::{Matrix, largest};

/// The most numbers that are kept, unless the least panels hold more.
const CAPACITY: usize = 1 << 22;
/// The stages of a step, and its retries, go to and fro between neighbouring panels.
const LEAST_PANELS: usize = 3;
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
    /// The panels that have a series, from the least to the most recently used.
    kept: VecDeque<[u64; 2]>,
}

impl TimeInterpolant {
    /// On each of `panels`, or up to `end_time` if there are none, the vector is a polynomial and decaying exponentials.
    pub(super) fn new(panels: impl Iterator<Item = TimePanel>, end_time: f64, allowed: f64) -> Self {
        let mut roots: Vec<TimePanel> = panels.collect();
        if roots.is_empty() {
            roots.push(TimePanel { start: 0.0, end: end_time });
        }
        Self { roots, allowed, known: HashMap::new(), kept: VecDeque::new() }
    }

    pub(super) fn value(&mut self, time: f64, compute: &dyn Fn(f64) -> Vec<f64>) -> Result<Vec<f64>> {
        let root = self.roots[self.roots.partition_point(|panel| panel.end < time).min(self.roots.len() - 1)];
        let mut panel = root;
        loop {
            let key = [panel.start.to_bits(), panel.end.to_bits()];
            if !self.known.contains_key(&key) {
                let series = self.fit(root, panel, compute)?;
                self.known.insert(key, series);
            }
            let middle = panel.start + 0.5 * panel.width();
            match &self.known[&key] {
                Some(series) => {
                    let value = panel.value(series, time);
                    self.keep(key, (CAPACITY / series.as_slice().len()).max(LEAST_PANELS));
                    return Ok(value);
                }
                None if time <= middle => panel.end = middle,
                None => panel.start = middle,
            }
        }
    }

    /// Notes that the panel with this `key` was used last, and forgets the stalest if there are more than `most`.
    fn keep(&mut self, key: [u64; 2], most: usize) {
        if let Some(index) = self.kept.iter().rposition(|kept| *kept == key) {
            self.kept.remove(index);
        }
        self.kept.push_back(key);
        for stale in self.kept.drain(..self.kept.len().saturating_sub(most)) {
            self.known.remove(&stale);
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
