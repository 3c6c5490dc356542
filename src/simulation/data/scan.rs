//! A look at the data before the march: how large it is, when it breaks, and when it changes quickly.

use super::blend::WallNodes;
use super::panels::{REACH, ScanPanel};
use super::witnesses::Witnesses;
use super::{Breaks, DataSampler, Scene, WallData};
use crate::error::{Error, Result};
use crate::numerics::largest;
use crate::problem::{Break, FeatureAim, TimeFeatures, Wall, scattered_share};
use crate::simulation::choices::StepTimes;
use crate::wall::grid::{Nodes, WallConditions};

/// The most times, besides the first nine, at which the shape of the data on the walls is looked at.
const MAX_SHAPE_TIMES: usize = 32;
/// Formulas are bounded at about so many points of all walls, and at twice the points that each shape needs.
const BOUNDED_POINTS: usize = 256;
/// Data has a pole if it is this many times larger at an instant than near it.
pub(super) const POLE_GROWTH: f64 = 4.0;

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
    pub(super) witnesses: Witnesses,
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
