//! The data as samples show it: panels on which a polynomial roughly follows it, and the jumps and poles between them.

use std::collections::VecDeque;

use super::scan::POLE_GROWTH;
use super::{DataSampler, Scene, TimeScan};
use crate::error::Result;
use crate::numerics::polynomial::{chebyshev_node, chebyshev_transform};
use crate::numerics::{Matrix, dense, largest};
use crate::problem::{Break, SAME_INSTANT, scattered_share};
use crate::wall::grid::{Dimension, Nodes};

/// The run is first cut into at least so many panels of so many Chebyshev nodes.
const PANELS: f64 = 32.0;
const NODES: usize = 12;
/// The most halvings of panels, and the share of the run below which none is halved.
const MAX_SPLITS: usize = 2016;
const SHORTEST_PANEL: f64 = 1e-5;
/// A step may be this many times as long as a panel that it touches.
pub(super) const REACH: f64 = 4.0;
/// Closures are also sampled at so many scattered times, which no period of the data can match.
const SCATTERED_SAMPLES: usize = 1024;

/// A stretch of the run on which a polynomial roughly follows the data.
pub(in crate::simulation) struct ScanPanel {
    pub(in crate::simulation) start: f64,
    pub(in crate::simulation) end: f64,
    /// The size of each Chebyshev coefficient of the data.
    pub(in crate::simulation) series: [f64; NODES],
}

impl ScanPanel {
    pub(in crate::simulation) fn length(&self) -> f64 {
        self.end - self.start
    }

    pub(in crate::simulation) fn longest_step(&self) -> f64 {
        REACH * self.length()
    }

    /// A bound on the data.
    pub(super) fn size(&self) -> f64 {
        self.series.iter().sum()
    }
}

impl TimeScan {
    /// Nodes that are few, but show when the data changes.
    fn coarse_nodes(scene: &Scene<'_>) -> Nodes {
        let count = Dimension::of(scene.problem.dimension()).scan_points;
        scene.outline.nodes(&vec![count; scene.problem.walls.len()])
    }

    /// The run, cut at its breaks and then into equal parts.
    fn first_panels(&self, end_time: f64) -> VecDeque<ScanPanel> {
        let ends: Vec<f64> = self.breaks.times().collect();
        let mut panels = VecDeque::new();
        for pair in ends.windows(2) {
            let parts = (((pair[1] - pair[0]) / end_time * PANELS).ceil() as usize).next_power_of_two();
            let time = |part: usize| {
                if part == parts { pair[1] } else { pair[0] + (pair[1] - pair[0]) * (part as f64 / parts as f64) }
            };
            panels.extend((0..parts).map(|part| ScanPanel {
                start: time(part),
                end: time(part + 1),
                series: [0.0; NODES],
            }));
        }
        panels
    }

    /// Halves panels until a polynomial roughly follows the data on each.
    pub(super) fn make_panels(&mut self, scene: &Scene<'_>) -> Result<()> {
        let end_time = scene.problem.end_time;
        let nodes = Self::coarse_nodes(scene);
        let mut sampler = DataSampler::on_nodes(scene, &nodes)?;
        sampler.tabulate()?;
        let known_speed = self.speed;
        let mut speed = self.speed;
        let mut peak = None;
        let mut sampled = Vec::new();
        let mut sample = |time: f64, values: &mut [f64]| -> Result<f64> {
            sampler.relative(time, values.as_chunks_mut().0)?;
            sampled.push(time);
            if largest(values) > speed {
                speed = largest(values);
                peak = Some(time);
            }
            Ok(speed)
        };
        let mut samples = Matrix::zeros(3 * nodes.weights.len(), NODES);
        for index in (1..=SCATTERED_SAMPLES).filter(|_| self.has_closures) {
            sample(scattered_share(index) * end_time, samples.column_mut(0))?;
        }
        let transform = chebyshev_transform(NODES);
        let mut open = self.first_panels(end_time);
        let mut splits = 0;
        self.panels.clear();
        while let Some(panel) = open.pop_front() {
            for node in 0..NODES {
                let time = panel.start + 0.5 * panel.length() * (1.0 + chebyshev_node(node, NODES));
                self.speed = sample(time, samples.column_mut(node))?;
            }
            let series = dense::product(samples.view(), transform.view().transpose());
            let tail = largest(series.span(NODES - 2..NODES));
            let variation = largest(series.span(1..NODES));
            let is_rough = tail > (scene.tolerance * self.speed).max(0.01 * variation);
            if is_rough && panel.length() > SHORTEST_PANEL * end_time && splits < MAX_SPLITS {
                let middle = panel.start + 0.5 * panel.length();
                open.extend([ScanPanel { end: middle, ..panel }, ScanPanel { start: middle, ..panel }]);
                splits += 1;
            } else {
                self.panels
                    .push(ScanPanel { series: std::array::from_fn(|degree| largest(series.column(degree))), ..panel });
            }
        }
        self.panels.sort_by(|a, b| a.start.total_cmp(&b.start));
        self.shape_times.extend(peak.filter(|_| self.speed > 2.0 * known_speed));
        if self.has_closures {
            self.witnesses.add_samples(sampled);
            self.pole = self.pole.or(self.sampled_pole(end_time));
        }
        Ok(())
    }

    /// Where the data is far larger, on the shortest panels, than on any longer one.
    fn sampled_pole(&self, end_time: f64) -> Option<f64> {
        let shortest = SHORTEST_PANEL * end_time;
        let usual = self
            .panels
            .iter()
            .filter(|panel| panel.length() > 16.0 * shortest)
            .map(ScanPanel::size)
            .reduce(f64::max)?;
        let highest = self.panels.iter().max_by(|a, b| a.size().total_cmp(&b.size()))?;
        let is_at_break = self.breaks.at(highest.start).is_some() && self.breaks.at(highest.end).is_some();
        (highest.length() <= shortest && !is_at_break && highest.size() > POLE_GROWTH * usual).then_some(highest.start)
    }

    /// Looks for jumps that nobody declared: at the output times, and on panels that halving could not smooth.
    /// Returns whether there are any.
    pub(super) fn add_sampled_jumps(&mut self, scene: &Scene<'_>) -> Result<bool> {
        let end_time = scene.problem.end_time;
        let instant = 0.25 * SAME_INSTANT * end_time;
        let outputs = scene.problem.outputs().into_iter().map(|output| output.time);
        let inner = outputs.filter(|time| self.breaks.at(*time).is_none()).map(|time| time - instant..time + instant);
        let shortest = self.panels.iter().filter(|panel| panel.length() <= SHORTEST_PANEL * end_time);
        let undeclared =
            shortest.filter(|panel| self.breaks.at(panel.start).is_none() && self.breaks.at(panel.end).is_none());
        let suspects: Vec<_> = inner.chain(undeclared.map(|panel| panel.start..panel.end + instant)).collect();
        if suspects.is_empty() || self.pole.is_some() {
            return Ok(false);
        }
        let nodes = Self::coarse_nodes(scene);
        let sampler = DataSampler::on_nodes(scene, &nodes)?;
        let mut jumps = Vec::new();
        for times in suspects {
            jumps.extend(sampler.find_jump(times, scene.tolerance.max(1e-9) * self.speed).map(Break::at));
        }
        let is_found = !jumps.is_empty();
        self.breaks.add(jumps);
        Ok(is_found)
    }
}
