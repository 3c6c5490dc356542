//! A look at the data before the march: how large it is, when it breaks, and when it changes quickly.

use std::collections::VecDeque;

use super::blend::WallNodes;
use super::witnesses::Witnesses;
use super::{Breaks, DataSampler, Scene, WallData};
use crate::error::{Error, Result};
use crate::numerics::polynomial::{chebyshev_node, chebyshev_transform};
use crate::numerics::{Matrix, dense, largest};
use crate::problem::{Break, FeatureAim, SAME_INSTANT, TimeFeatures, Wall, scattered_share};
use crate::simulation::choices::StepTimes;
use crate::wall::grid::{Dimension, Nodes, WallConditions};

/// The run is first cut into at least so many panels of so many Chebyshev nodes.
const PANELS: f64 = 32.0;
const NODES: usize = 12;
/// The most halvings of panels, and the share of the run below which none is halved.
const MAX_SPLITS: usize = 2016;
const SHORTEST_PANEL: f64 = 1e-5;
/// A step may be this many times as long as a panel that it touches.
const REACH: f64 = 4.0;
/// Closures are also sampled at so many scattered times, which no period of the data can match.
const SCATTERED_SAMPLES: usize = 1024;
/// The most times, besides the first nine, at which the shape of the data on the walls is looked at.
const MAX_SHAPE_TIMES: usize = 32;
/// Formulas are bounded at about so many points of all walls, and at twice the points that each shape needs.
const BOUNDED_POINTS: usize = 256;
/// Data has a pole if it is this many times larger at an instant than near it.
const POLE_GROWTH: f64 = 4.0;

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
    fn size(&self) -> f64 {
        self.series.iter().sum()
    }
}

pub(in crate::simulation) struct TimeScan {
    /// The largest speed found.
    pub(in crate::simulation) speed: f64,
    /// The same without the speed that tractions are guessed to cause.
    pub(in crate::simulation) wall_speed: f64,
    pub(in crate::simulation) breaks: Breaks,
    /// Times that show the data's shapes on the walls.
    pub(in crate::simulation) shape_times: Vec<f64>,
    /// Panels that cover the run, in order; none if the steps are given.
    pub(in crate::simulation) panels: Vec<ScanPanel>,
    /// Whether some data is a closure, which has no bounds.
    pub(in crate::simulation) has_closures: bool,
    /// Where the data seems to be infinite.
    pub(in crate::simulation) pole: Option<f64>,
    /// See [`TimeFeatures::unbounded_length`].
    pub(in crate::simulation) unbounded_length: Option<f64>,
    witnesses: Witnesses,
    longest_step: f64,
}

impl TimeScan {
    /// Looks at the data on so many `points`, and gives the `scene` its breaks. Data that is not finite or has a net
    /// flux is refused. Panels are made only if the steps are free.
    pub(in crate::simulation) fn new(scene: &mut Scene<'_>, points: &[usize], has_free_steps: bool) -> Result<Self> {
        let problem = scene.problem;
        let scattered = (1..8).map(|index| scattered_share(index) * problem.end_time);
        let mut scan = Self {
            speed: scene.background.as_ref().map_or(0.0, |background| background.speed()),
            wall_speed: 0.0,
            breaks: scene.breaks.clone(),
            shape_times: [problem.end_time].into_iter().chain(scattered).chain([0.0]).collect(),
            panels: Vec::new(),
            has_closures: problem.data().any(|field| field.bounds.is_none()),
            pole: None,
            unbounded_length: None,
            witnesses: Witnesses::default(),
            longest_step: problem.longest_step.unwrap_or(f64::INFINITY),
        };
        scan.look_at_ends(scene, points)?;
        scan.breaks.add(problem.break_times.iter().map(|&time| Break::at(time)));
        let peaks = scan.bound_formulas(scene, points)?;
        if scan.has_closures {
            scan.witnesses.add_samples(scan.shape_times.clone());
        }
        scan.add_shape_times(peaks);
        scene.breaks = scan.breaks.clone();
        let nodes = scene.outline.nodes(points);
        let data = WallData::new(scene, &nodes, points, scan.speed)?;
        scan.shape_times[9..].iter().try_for_each(|&time| data.watch(time))?;
        scan.speed = data.speed.get();
        scan.wall_speed = scan.speed;
        scan.look_at_tractions(&data.sampler, &nodes)?;
        drop(data);
        if has_free_steps {
            scan.make_panels(scene)?;
        }
        if scan.add_sampled_jumps(scene)? {
            scene.breaks = scan.breaks.clone();
            if has_free_steps {
                scan.make_panels(scene)?;
            }
        }
        Ok(scan)
    }

    /// Data is taken a rounding error inside the run, where a pole at either end is huge but finite.
    fn look_at_ends(&mut self, scene: &Scene<'_>, points: &[usize]) -> Result<()> {
        let nodes = scene.outline.nodes(points);
        let end_time = scene.problem.end_time;
        let data = WallData::new(scene, &nodes, points, self.speed)?;
        let speed_with = |time: f64| data.watch(time).map(|()| data.speed.get());
        self.shape_times[1..self.shape_times.len() - 1].iter().try_for_each(|&time| data.watch(time))?;
        for (near, end) in [((1.0 - 1e-10) * end_time, end_time), (1e-15 * end_time, 0.0)] {
            if POLE_GROWTH * speed_with(near)? < speed_with(end)? {
                return Err(Error::invalid(
                    format!("the data is not finite at t = {end}"),
                    "look for a division by zero",
                ));
            }
        }
        self.speed = data.speed.get();
        Ok(())
    }

    /// Raises the speed to about that which the tractions cause.
    fn look_at_tractions(&mut self, sampler: &DataSampler<'_>, nodes: &Nodes) -> Result<()> {
        let mut values = vec![[0.0; 3]; nodes.weights.len()];
        for &time in self.shape_times.iter().filter(|_| sampler.open.is_some()) {
            sampler.relative(time, &mut values)?;
            self.speed = self.speed.max(largest(values.as_flattened()));
        }
        Ok(())
    }

    /// Takes in what is proved of each formula and table. Returns the times of their peaks.
    fn bound_formulas(&mut self, scene: &Scene<'_>, points: &[usize]) -> Result<Vec<f64>> {
        let problem = scene.problem;
        let aim = FeatureAim { end_time: problem.end_time, tolerance: scene.tolerance, size: self.speed };
        let counts: Vec<usize> = points.iter().map(|count| (2 * count).max(BOUNDED_POINTS / points.len())).collect();
        let nodes = scene.outline.nodes(&counts);
        let mut all: Vec<TimeFeatures> = scene.background.iter().flat_map(|flow| flow.time_features()).collect();
        let walls = problem.walls.iter().enumerate().map(|(range, wall)| WallNodes { wall, nodes: &nodes, range });
        let on_walls = walls.flat_map(WallNodes::fields).map(|own| (own.field, own.points));
        for (field, points) in on_walls.chain(problem.stream.iter().map(|stream| (stream, vec![[0.0; 3]]))) {
            if let Some(bounds) = &field.bounds {
                all.push(bounds.features(&points, &aim)?);
            }
        }
        let conditions = problem.has_conditions().then(|| WallConditions::of_all(&problem.walls, &nodes));
        for side in conditions.iter().flat_map(|conditions| &conditions.tractions) {
            // A traction is no speed, so it is measured against itself.
            let aim = FeatureAim { size: 0.0, ..aim };
            all.extend(side.field.bounds.as_ref().map(|bounds| bounds.features(&side.points(), &aim)).transpose()?);
        }
        for driver in problem.walls.iter().flat_map(Wall::drivers) {
            let Some(bounds) = &driver.field.bounds else { continue };
            // It is no speed either, and a wall that moves may never be at these points when they are singular.
            let features = bounds.features(&driver.points, &FeatureAim { size: 0.0, ..aim })?;
            all.push(TimeFeatures { pole: None, ..features });
        }
        self.breaks.add(all.iter().flat_map(|features| features.breaks.iter().copied()));
        for features in &all {
            self.witnesses.add_bounded(features);
            self.pole = self.pole.or(features.pole);
            self.unbounded_length = self.unbounded_length.or(features.unbounded_length);
        }
        Ok(all.iter().filter_map(|features| features.peak_time).collect())
    }

    /// A pulse may have a shape on the wall that the data has at no other time.
    fn add_shape_times(&mut self, mut peaks: Vec<f64>) {
        let ends: Vec<f64> = self.breaks.times().collect();
        let between_breaks = ends.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).filter(|_| ends.len() > 2);
        let others: Vec<f64> = between_breaks.chain(self.witnesses.pulse_times()).collect();
        peaks.sort_by(f64::total_cmp);
        peaks.dedup();
        for times in [peaks, others] {
            self.shape_times.extend(times.iter().step_by(times.len().div_ceil(MAX_SHAPE_TIMES).max(1)));
        }
    }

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
    fn make_panels(&mut self, scene: &Scene<'_>) -> Result<()> {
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
    fn add_sampled_jumps(&mut self, scene: &Scene<'_>) -> Result<bool> {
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

    /// The number of the panel that holds `time`.
    pub(in crate::simulation) fn panel_at(&self, time: f64) -> usize {
        self.panels.partition_point(|panel| panel.end <= time + 4.0 * f64::EPSILON * time)
    }

    /// Whether a free step may have this `start` and `length`.
    pub(in crate::simulation) fn allows(&self, start: f64, length: f64) -> bool {
        let least = length * (1.0 - 1e-6);
        let mut touched = self.panels[self.panel_at(start)..].iter().take_while(|panel| panel.start < start + least);
        least <= self.longest_step && touched.all(|panel| least <= panel.longest_step())
    }

    /// The times at which a `step` must be compared with the data, besides its own.
    pub(in crate::simulation) fn witnesses(&self, step: StepTimes) -> Vec<f64> {
        let mut times = self.witnesses.within(step);
        // Equal steps cannot end at the breaks.
        for inner in self.breaks.within(step.start..step.end) {
            let until = self.breaks.next_after(inner.time).min(step.end);
            times.extend([inner.time, inner.first_time_after(), 0.5 * (inner.time + until)]);
        }
        times
    }

    /// The largest size of the data up to `time`, over that in the whole run; 1 if the steps are given.
    pub(in crate::simulation) fn share_reached(&self, time: f64) -> f64 {
        let size = |panels: &[ScanPanel]| panels.iter().map(ScanPanel::size).fold(f64::MIN_POSITIVE, f64::max);
        size(&self.panels[..self.panels.len().min(self.panel_at(time) + 1)]) / size(&self.panels)
    }

    /// The number of steps that the data's pace asks for at the least.
    pub(in crate::simulation) fn least_steps(&self) -> usize {
        (self.panels.len() as f64 / REACH) as usize
    }
}
