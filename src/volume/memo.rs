//! Polynomials in time that stand in for a costly vector wherever it is asked for often.

use super::panel::{NODES, Panel, coefficients, tails};
use crate::error::Result;
use crate::numerics::{Matrix, largest};

enum Knowledge {
    /// The vector has been computed this many times on the panel.
    Visits(usize),
    Series(Matrix<f64>),
}

/// A panel is fitted once it has cost as much as the fit will, and halved if that fails. So the work is at most doubled.
pub(super) struct Memo {
    panels: Vec<(Panel, Knowledge)>,
    allowed: f64,
}

impl Memo {
    /// The vector is smooth on each of `panels`, or up to `end_time` if there are none.
    pub(super) fn new(panels: impl Iterator<Item = Panel>, end_time: f64, allowed: f64) -> Self {
        let mut panels: Vec<_> = panels.map(|panel| (panel, Knowledge::Visits(0))).collect();
        if panels.is_empty() {
            panels.push((Panel { start: 0.0, end: end_time }, Knowledge::Visits(0)));
        }
        Self { panels, allowed }
    }

    pub(super) fn value(&mut self, time: f64, compute: &dyn Fn(f64) -> Vec<f64>) -> Result<Vec<f64>> {
        let index = self.panels.partition_point(|(panel, _)| panel.end < time).min(self.panels.len() - 1);
        let (panel, knowledge) = &mut self.panels[index];
        let panel = *panel;
        match knowledge {
            Knowledge::Series(series) => return Ok(panel.value(series, time)),
            Knowledge::Visits(visits) if *visits < NODES => *visits += 1,
            Knowledge::Visits(_) => {
                let series = coefficients(&panel.sample(|time| Ok(compute(time)))?);
                if tails(&series).fold(0.0, f64::max) <= self.allowed.max(2e-14 * largest(series.as_slice())) {
                    *knowledge = Knowledge::Series(series);
                } else {
                    let middle = panel.start + 0.5 * panel.width();
                    let halves = [Panel { end: middle, ..panel }, Panel { start: middle, ..panel }];
                    self.panels.splice(index..=index, halves.map(|half| (half, Knowledge::Visits(0))));
                }
            }
        }
        Ok(compute(time))
    }
}
