//! The resolution of a pass through the run, and how it is raised when the pass falls short.

use serde::{Deserialize, Serialize};

use super::layout::raised_points;
use super::parts::DENSE_POINTS;
use super::points::{is_rough, points_for_data, points_for_shape};
use super::{ErrorDecay, LatticePlan};
use crate::error::Result;
use crate::settings::{MAX_POINTS, MAX_STEPS, MIN_POINTS, Settings};
use crate::simulation::data::{Scene, TimeScan};
use crate::wall::grid::NodeLayout;

const MAX_RESTARTS: usize = 10;
/// A wall gets more points if it misses the tolerance by this factor, and at once if it misses by `HOPELESS`.
const TOO_COARSE: f64 = 1.5;
const HOPELESS: f64 = 30.0;
/// A flow that is weaker than this share of the data is not given all its digits.
const WEAKEST: f64 = 1e-4;
/// The most equal steps that are taken unasked.
const MAX_CHOSEN_STEPS: usize = 200_000;
/// The points for data with a kink or a jump along a wall, whose tolerance is out of reach. They take about a second.
const ROUGH_POINTS: usize = 384;
/// A traction holds a derivative of the velocity, so the points on such walls aim at this share of the tolerance.
const OPEN_SHARE: f64 = 0.05;

/// What the checks have found, as errors in velocity at the output times over the speed of the data.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::simulation) struct PassErrors {
    /// From the steps.
    pub(in crate::simulation) time: f64,
    /// From the points, for each wall.
    pub(in crate::simulation) space: Vec<f64>,
    /// From rounding in sources that are much larger than the velocity.
    pub(in crate::simulation) rounding: f64,
    /// From the history and from the potential, if they were audited.
    #[serde(default)]
    pub(in crate::simulation) history: Option<f64>,
    #[serde(default)]
    pub(in crate::simulation) potential: Option<f64>,
    /// From the grid for advection.
    #[serde(default)]
    pub(in crate::simulation) grid: f64,
    /// The circulation that has left that grid, over speed × length.
    #[serde(default)]
    pub(in crate::simulation) departed: f64,
    /// Whether the pass reached the end time.
    pub(in crate::simulation) is_complete: bool,
}

impl PassErrors {
    /// The largest that more points or steps would reduce.
    fn of_resolution(&self) -> f64 {
        self.space.iter().copied().fold(self.time, f64::max)
    }

    pub(in crate::simulation) fn largest(&self) -> f64 {
        self.of_resolution().max(self.grid).max(self.rounding).max(self.of_parts())
    }

    fn of_parts(&self) -> f64 {
        self.history.unwrap_or(0.0).max(self.potential.unwrap_or(0.0))
    }

    /// Those that a pass which was given up would probably have reached, if its data had got to a `share` of its size.
    ///
    /// Without this, the walls that fail a little later would each cost a pass of their own.
    pub(in crate::simulation) fn projected(&self, share: f64) -> Self {
        /// The sources go on growing after the data, and data that is still tiny says little of what will come.
        /// Both are empirical.
        const LATER_GROWTH: f64 = 2.0;
        const MOST_GROWTH: f64 = 8.0;
        let growth = if self.is_complete { 1.0 } else { (LATER_GROWTH / share).min(MOST_GROWTH) };
        Self { space: self.space.iter().map(|error| growth * error).collect(), ..self.clone() }
    }

    /// Makes them relative to a speed that is smaller by this `factor`.
    pub(in crate::simulation) fn magnify(&mut self, factor: f64) {
        let errors = self.space.iter_mut().chain([&mut self.time, &mut self.rounding]);
        errors.chain(&mut self.history).chain(&mut self.potential).for_each(|error| *error *= factor);
    }

    /// The error below which no step or point helps, if the history or the potential misses the `tolerance`. Their
    /// errors look like noise to the checks, which would otherwise ask for ever more.
    pub(in crate::simulation) fn floor(&self, tolerance: f64) -> f64 {
        /// The audit is taken only now and then, so the error in between may be larger.
        const MARGIN: f64 = 3.0;
        if self.of_parts() > 0.5 * tolerance { MARGIN * self.of_parts() } else { 0.0 }
    }
}

/// What a pass has shown.
pub(in crate::simulation) struct PassResult<'a> {
    pub(in crate::simulation) errors: &'a PassErrors,
    /// That of the scheme.
    pub(in crate::simulation) order: usize,
    /// The speed of the flow at the outputs, over that of the data.
    pub(in crate::simulation) flow_share: f64,
    /// The least that the precision allows.
    pub(in crate::simulation) least_tolerance: f64,
}

/// One value for the points and one for the steps. Checkpoints may hold it as a list, in this order.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct SpaceAndTime<V> {
    space: V,
    time: V,
}

/// The field names are those of checkpoints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::simulation) struct Plan {
    pub(in crate::simulation) points: Vec<usize>,
    /// Equal steps; `None` leaves them to the error estimate.
    pub(in crate::simulation) steps: Option<usize>,
    pub(in crate::simulation) restarts: usize,
    /// Whether more may still help.
    may_raise: SpaceAndTime<bool>,
    /// The factors by which the pass before missed the tolerance.
    excesses: SpaceAndTime<Option<f64>>,
    /// The tolerance that this pass aims at, if that is tighter than the user's.
    #[serde(default)]
    tightened: Option<f64>,
    /// The walls whose data is too rough for any affordable number of points.
    #[serde(default)]
    pub(in crate::simulation) rough_walls: Vec<usize>,
    #[serde(default)]
    pub(in crate::simulation) layout: NodeLayout,
    /// The speed that tractions gave the fluid in an earlier pass, if that was far below the guess.
    #[serde(default)]
    pub(in crate::simulation) speed: Option<f64>,
    #[serde(default)]
    pub(in crate::simulation) lattice: Option<LatticePlan>,
}

/// The points that the user gave a wall.
pub(in crate::simulation) fn given_points(scene: &Scene<'_>, settings: &Settings, wall: usize) -> Option<usize> {
    settings.points.or(scene.problem.walls[wall].points)
}

impl Plan {
    /// The first guess. `order` is that of a marcher that needs equal steps.
    pub(in crate::simulation) fn new(
        scene: &Scene<'_>,
        settings: &Settings,
        scan: &TimeScan,
        decay: &ErrorDecay,
        order: Option<usize>,
        layout: NodeLayout,
    ) -> Result<Self> {
        let mut points = Vec::new();
        let mut rough_walls = Vec::new();
        for wall in 0..scene.problem.walls.len() {
            if let Some(given) = given_points(scene, settings, wall) {
                points.push(given);
                continue;
            }
            let points_at = |tolerance| points_for_data(scene, scan, decay, wall, tolerance);
            let is_smooth_and_open = scene.problem.has_conditions() && scene.outline.corners(wall).is_none();
            let mut count = points_at(scene.tolerance * if is_smooth_and_open { OPEN_SHARE } else { 1.0 })?;
            let for_shape = if count > DENSE_POINTS { points_for_shape(scene, wall)? } else { count };
            if count > 2 * for_shape && is_rough(scene.problem.dimension(), count, points_at)? {
                count = for_shape.max(ROUGH_POINTS);
                rough_walls.push(wall);
            }
            points.push(count);
        }
        // Half the digits are aimed at first: a cheap pass tells how many steps the rest need.
        let guess = |order: usize| {
            let steps = scene.tolerance.powf(-0.5 / order.max(1) as f64).min(256.0) as usize;
            steps.max(8 * scan.least_steps()).max(scene.problem.forced_steps())
        };
        Ok(Self {
            points,
            steps: settings.steps.or(order.map(guess)),
            restarts: 0,
            may_raise: SpaceAndTime { space: true, time: settings.steps.is_none() && order.is_some() },
            excesses: SpaceAndTime::default(),
            tightened: None,
            rough_walls,
            layout,
            speed: None,
            lattice: None,
        })
    }

    /// Whether a stored plan could be one for so many `walls`.
    pub(in crate::simulation) fn is_sound(&self, walls: usize) -> bool {
        self.points.len() == walls
            && self.points.iter().all(|points| (MIN_POINTS..=MAX_POINTS).contains(points))
            && self.steps.is_none_or(|steps| (1..=MAX_STEPS).contains(&steps))
            && self.layout.is_sound(walls)
            && self.speed.is_none_or(|speed| speed > 0.0 && speed.is_finite())
            && self.restarts < 1000
            && self.tightened.is_none_or(|tolerance| (1e-12..1.0).contains(&tolerance))
    }

    pub(in crate::simulation) fn tolerance(&self, scene: &Scene<'_>) -> f64 {
        self.tightened.unwrap_or(scene.tolerance)
    }

    /// The error that more points or steps should reach.
    fn aim(&self, scene: &Scene<'_>, errors: &PassErrors) -> f64 {
        self.tolerance(scene).max(errors.floor(self.tolerance(scene))).max(scene.corner_error()).max(errors.grid)
    }

    /// This plan, for one more pass.
    pub(in crate::simulation) fn repeated(&self) -> Self {
        Self { restarts: self.restarts + 1, ..self.clone() }
    }

    /// This plan, never to be raised.
    pub(in crate::simulation) fn settled(self) -> Self {
        Self { may_raise: SpaceAndTime::default(), ..self }
    }

    /// Whether the grid for advection may still be changed.
    pub(super) fn may_refine(&self) -> bool {
        self.may_raise.space && self.restarts < MAX_RESTARTS
    }

    fn may_add_points(&self, scene: &Scene<'_>, settings: &Settings, wall: usize) -> bool {
        self.may_raise.space && self.rough_walls.is_empty() && given_points(scene, settings, wall).is_none()
    }

    /// Whether the points miss by so much that the pass should be given up for one with more.
    pub(in crate::simulation) fn is_hopeless(
        &self,
        scene: &Scene<'_>,
        settings: &Settings,
        errors: &PassErrors,
    ) -> bool {
        let limit = HOPELESS * self.aim(scene, errors);
        errors
            .space
            .iter()
            .enumerate()
            .any(|(wall, error)| *error > limit && self.may_add_points(scene, settings, wall))
            && self.with_more_points(scene, settings, errors).points != self.points
    }

    /// The plan for another pass, if this one's errors are too large and it can be bettered.
    pub(in crate::simulation) fn next(
        &self,
        scene: &Scene<'_>,
        settings: &Settings,
        result: &PassResult<'_>,
    ) -> Option<Self> {
        let mut next = self.raised(scene, settings, result).or_else(|| {
            let tighter = self.tighter(scene, settings, result)?;
            Some(tighter.raised(scene, settings, result).unwrap_or(tighter))
        })?;
        next.restarts = self.restarts + 1;
        Some(if next.restarts >= MAX_RESTARTS { next.settled() } else { next })
    }

    fn raised(&self, scene: &Scene<'_>, settings: &Settings, result: &PassResult<'_>) -> Option<Self> {
        let mut next = self.with_more_points(scene, settings, result.errors);
        next.add_steps(result.errors.time / self.aim(scene, result.errors), result);
        (next.points != self.points || next.steps != self.steps).then_some(next)
    }

    /// A tighter tolerance, if the flow at the outputs is so weak that it has lost digits, or if the sources grew more
    /// than the operators allow for.
    fn tighter(&self, scene: &Scene<'_>, settings: &Settings, result: &PassResult<'_>) -> Option<Self> {
        let resolution = result.errors.of_resolution() / scene.tolerance;
        let rounding = result.errors.rounding / scene.tolerance;
        let share = result.flow_share.clamp(WEAKEST, 1.0);
        let is_free = settings.steps.is_none() && self.tightened.is_none() && self.may_raise.space && resolution < 2.0;
        let tolerance = (scene.tolerance * share / (4.0 * rounding).max(1.0)).max(result.least_tolerance);
        let is_needed = resolution.max(2.0 * rounding) > 2.5 * share && tolerance < 0.5 * scene.tolerance;
        (is_free && is_needed && self.lattice.is_none() && result.errors.floor(scene.tolerance) == 0.0)
            .then(|| Self { tightened: Some(tolerance), ..self.clone() })
    }

    fn with_more_points(&self, scene: &Scene<'_>, settings: &Settings, errors: &PassErrors) -> Self {
        let tolerance = self.aim(scene, errors);
        let mut next = self.clone();
        let mut worst = 0.0f64;
        for (wall, (points, error)) in next.points.iter_mut().zip(&errors.space).enumerate() {
            if *error > TOO_COARSE * tolerance && self.may_add_points(scene, settings, wall) {
                *points = raised_points(scene, wall, *points, tolerance, error / tolerance);
                worst = worst.max(error / tolerance);
            }
        }
        if next.points != self.points {
            // A pass that was given up early may not have met its worst moment, so one setback proves nothing.
            let is_stuck = self.excesses.space.is_some_and(|before| worst > 0.5 * before) && self.restarts >= 3;
            next.may_raise.space = !is_stuck;
            next.excesses.space = Some(worst);
        }
        next
    }

    /// Multiplies equal steps by (1.5 `excess`)^(1/order), within limits.
    fn add_steps(&mut self, excess: f64, result: &PassResult<'_>) {
        if let Some(steps) = self.steps.filter(|_| self.may_raise.time && excess > 1.0 && result.errors.is_complete) {
            let factor = (1.5 * excess).powf(1.0 / result.order.max(1) as f64).clamp(1.3, 16.0);
            self.steps = Some(((steps as f64 * factor) as usize).min(MAX_CHOSEN_STEPS.max(steps)));
            let is_stuck = self.excesses.time.is_some_and(|before| excess > 0.9 * before) && steps > 4096;
            self.may_raise.time = !is_stuck;
            self.excesses.time = Some(excess);
        }
    }
}
