//! A look at the wall data before the march: how large it is, and when it changes quickly.

use std::collections::VecDeque;

use super::data::{Sampler, Scene, WallData};
use crate::error::{Error, Result};
use crate::numerics::polynomial::{chebyshev_node, chebyshev_transform};
use crate::numerics::{Matrix, dense, largest};

/// The run is first cut into so many panels of so many Chebyshev nodes. A pulse between these times goes unseen.
const PANELS: usize = 32;
const NODES: usize = 12;
const MAX_PANELS: usize = 2048;
const SHORTEST_PANEL: f64 = 1e-5;
/// A step may be this many times as long as a panel that it touches.
const REACH: f64 = 4.0;

/// A stretch of the run. Times are shares of the run.
pub(super) struct Panel {
    pub(super) start: f64,
    pub(super) length: f64,
    /// The size of each Chebyshev coefficient of the data.
    pub(super) series: [f64; NODES],
}

impl Panel {
    pub(super) fn longest_step(&self) -> f64 {
        REACH * self.length
    }
}

pub(super) struct Survey {
    /// The largest speed found.
    pub(super) speed: f64,
    /// Times that show the data's shapes on the walls.
    pub(super) times: Vec<f64>,
    /// Panels that cover the run, in order; none before the scan.
    pub(super) panels: Vec<Panel>,
}

impl Survey {
    /// Finds the speed, and refuses data that is not finite or has a net flux.
    pub(super) fn new(scene: &Scene<'_>, points: &[usize]) -> Result<Self> {
        let (nodes, end_time) = (scene.outline.nodes(points), scene.problem.end_time);
        let spread = (1..8).map(|index| (index as f64 * 0.618_033_988_749_895).fract() * end_time);
        let times: Vec<f64> = [end_time].into_iter().chain(spread).chain([0.0]).collect();
        let speed = scene.background.as_ref().map_or(0.0, |background| background.speed());
        let data = WallData::new(scene, &nodes, points, speed)?;
        times[1..times.len() - 1].iter().try_for_each(|&time| data.watch(time))?;
        // Data is taken a rounding error inside the run, where a pole at either end is huge but finite.
        for (near, end) in [((1.0 - 1e-10) * end_time, end_time), (1e-15 * end_time, 0.0)] {
            let before = data.watch(near).map(|()| data.speed.get())?;
            if data.watch(end).map(|()| data.speed.get())? > 4.0 * before {
                return Err(Error::invalid(
                    format!("the data is not finite at t = {end}"),
                    "look for a division by zero",
                ));
            }
        }
        Ok(Self { speed: data.speed.get(), times, panels: Vec::new() })
    }

    /// Halves panels in time until a polynomial roughly follows the data on each, so that no step leaps over a pulse.
    pub(super) fn scan(&mut self, scene: &Scene<'_>) -> Result<()> {
        let count = if scene.problem.dimension() == 2 { 13 } else { 8 };
        let (nodes, end_time) = (scene.outline.nodes(&vec![count; scene.problem.walls.len()]), scene.problem.end_time);
        let (mut sampler, transform) = (Sampler::on_nodes(scene, &nodes)?, chebyshev_transform(NODES));
        sampler.tabulate()?;
        let mut samples = Matrix::zeros(3 * nodes.weights.len(), NODES);
        let mut open: VecDeque<_> =
            (0..PANELS).map(|index| (index as f64 / PANELS as f64, 1.0 / PANELS as f64)).collect();
        let (mut peak, known_speed) = (None, self.speed);
        while let Some((start, length)) = open.pop_front() {
            for node in 0..NODES {
                let time = end_time * (start + 0.5 * length * (1.0 + chebyshev_node(node, NODES)));
                sampler.relative(time, samples.column_mut(node).as_chunks_mut().0)?;
                if largest(samples.column(node)) > self.speed {
                    (self.speed, peak) = (largest(samples.column(node)), Some(time));
                }
            }
            let series = dense::product(samples.view(), transform.view().transpose());
            let (tail, variation) = (largest(series.span(NODES - 2..NODES)), largest(series.span(1..NODES)));
            let is_rough = tail > (scene.tolerance * self.speed).max(0.01 * variation);
            if is_rough && length > SHORTEST_PANEL && self.panels.len() + open.len() < MAX_PANELS {
                open.extend([(start, 0.5 * length), (start + 0.5 * length, 0.5 * length)]);
            } else {
                let series = std::array::from_fn(|degree| largest(series.column(degree)));
                self.panels.push(Panel { start, length, series });
            }
        }
        self.panels.sort_by(|a, b| a.start.total_cmp(&b.start));
        self.times.extend(peak.filter(|_| self.speed > 2.0 * known_speed));
        Ok(())
    }

    /// The number of the panel that holds this share of the run.
    pub(super) fn panel_at(&self, share: f64) -> usize {
        self.panels.partition_point(|panel| panel.start + panel.length <= share)
    }

    /// Whether a step may cover this stretch, given as shares of the run.
    pub(super) fn allows(&self, start: f64, length: f64) -> bool {
        let mut touched = self.panels[self.panel_at(start)..].iter().take_while(|panel| panel.start < start + length);
        touched.all(|panel| length <= panel.longest_step())
    }

    /// The share of the run at which the data is far larger, on the shortest panels, than on any longer one.
    ///
    /// A pole does that, and the sample that comes nearest to it would set the scale of the tolerance.
    pub(super) fn spike(&self) -> Option<f64> {
        let size = |panel: &Panel| panel.series.iter().sum::<f64>();
        let usual =
            self.panels.iter().filter(|panel| panel.length > 16.0 * SHORTEST_PANEL).map(size).reduce(f64::max)?;
        let highest = self.panels.iter().max_by(|a, b| size(a).total_cmp(&size(b)))?;
        (highest.length <= SHORTEST_PANEL && size(highest) > 4.0 * usual).then_some(highest.start)
    }

    /// The number of steps that the data's pace asks for at the least.
    pub(super) fn least_steps(&self) -> usize {
        (self.panels.len() as f64 / REACH) as usize
    }
}
