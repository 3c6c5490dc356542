//! What is chosen for the settings that are left unset, and how it is raised when a run falls short.

use serde::{Deserialize, Serialize};

use super::data::{Sampler, Scene};
use super::fading::Fading;
use super::march::Errors;
use super::survey::Survey;
use crate::error::Result;
use crate::grid::WallGrid;
use crate::settings::Settings;

const MAX_RESTARTS: usize = 10;
/// A flow that is weaker than this share of the data is not given all its digits.
const WEAKEST: f64 = 1e-4;
/// The most equal steps that are taken unasked.
const MAX_CHOSEN_STEPS: usize = 200_000;
/// Beyond so many points in the plane, dense operators cost more than split ones.
const DENSE_POINTS: usize = 900;
/// Beyond so many unknowns in a step, iterating costs less than factoring.
const DENSE_UNKNOWNS: usize = 2600;
/// Up to so many equal steps, summing them all costs less than fitting exponentials.
const DIRECT_STEPS: usize = 24;

/// The resolution of one pass through the run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Plan {
    pub(super) points: Vec<usize>,
    /// Equal steps; `None` leaves them to the error estimate.
    pub(super) steps: Option<usize>,
    pub(super) restarts: usize,
    /// Whether more points, and more steps, may still help.
    pub(super) may_raise: [bool; 2],
    /// By how much the pass before missed in space and in time.
    excesses: [Option<f64>; 2],
    /// The tolerance that this pass aims at, if that is tighter than the user's.
    #[serde(default)]
    pub(super) tightened: Option<f64>,
}

/// The points that the user gave a wall.
pub(super) fn given_points(scene: &Scene<'_>, settings: &Settings, wall: usize) -> Option<usize> {
    settings.points.or(scene.problem.walls[wall].points)
}

/// The points that each wall's shape needs, unless they are given.
pub(super) fn points_for_shapes(scene: &Scene<'_>, settings: &Settings) -> Result<Vec<usize>> {
    let points = |wall| match given_points(scene, settings, wall) {
        Some(points) => Ok(points),
        None => scene.outline.suggest_points(wall, scene.tolerance, 1.0, &|_, _| Ok(Vec::new())),
    };
    (0..scene.problem.walls.len()).map(points).collect()
}

impl Plan {
    /// The first guess. `order` is that of a marcher that needs equal steps.
    pub(super) fn new(
        scene: &Scene<'_>,
        settings: &Settings,
        (survey, fading): (&Survey, &Fading),
        order: Option<usize>,
    ) -> Result<Self> {
        let data = |wall: usize, points: &[[f64; 3]]| {
            let sampler = Sampler::new(scene, points, [(wall, 0..points.len())].into_iter())?;
            let sample = |&time: &f64| {
                let mut values = vec![[0.0; 3]; points.len()];
                sampler.relative(time, &mut values)?;
                // A sample stands for the stretch up to the next, an eighth of the run.
                let stretch = 0.125 * scene.problem.end_time;
                let weight = scene.tolerance / fading.allowed(stretch, time + stretch, 0).max(scene.tolerance);
                Ok(values.into_iter().map(|value| value.map(|component| weight * component)).collect())
            };
            survey.times.iter().map(sample).collect()
        };
        let points = |wall| match given_points(scene, settings, wall) {
            Some(points) => Ok(points),
            None => scene.outline.suggest_points(wall, scene.tolerance, survey.speed, &data),
        };
        let guess = |order: usize| {
            let steps = scene.tolerance.powf(-0.5 / order.max(1) as f64).min(256.0) as usize;
            steps.max(8 * survey.least_steps())
        };
        Ok(Self {
            points: (0..scene.problem.walls.len()).map(points).collect::<Result<_>>()?,
            steps: settings.steps.or(order.map(guess)),
            restarts: 0,
            may_raise: [true, settings.steps.is_none() && order.is_some()],
            excesses: [None; 2],
            tightened: None,
        })
    }

    pub(super) fn tolerance(&self, scene: &Scene<'_>) -> f64 {
        self.tightened.unwrap_or(scene.tolerance)
    }

    /// The plan for a tighter pass, if the flow at the outputs is only this `share` of the data's speed and so has lost
    /// digits, or if the sources grew more than the operators allow for. `least` is the precision's least tolerance.
    pub(super) fn tighter(
        &self,
        scene: &Scene<'_>,
        settings: &Settings,
        (errors, order): (&Errors, usize),
        (share, least): (f64, f64),
    ) -> Option<Self> {
        let resolution = errors.space.iter().copied().fold(errors.time, f64::max) / scene.tolerance;
        let (rounding, share) = (errors.rounding / scene.tolerance, share.clamp(WEAKEST, 1.0));
        let is_free = settings.steps.is_none() && self.tightened.is_none() && self.may_raise[0] && resolution < 2.0;
        let tolerance = (scene.tolerance * share / (4.0 * rounding).max(1.0)).max(least);
        let is_needed = resolution.max(2.0 * rounding) > 2.5 * share && tolerance < 0.5 * scene.tolerance;
        let plan = (is_free && is_needed).then(|| Self { tightened: Some(tolerance), ..self.clone() })?;
        Some(plan.raised(scene, settings, errors, order).unwrap_or(Self { restarts: self.restarts + 1, ..plan }))
    }

    /// The plan for another pass, if this one's relative `errors` are too large and it can be bettered.
    pub(super) fn raised(&self, scene: &Scene<'_>, settings: &Settings, errors: &Errors, order: usize) -> Option<Self> {
        let (mut next, tolerance) = (Self { restarts: self.restarts + 1, ..self.clone() }, self.tolerance(scene));
        let mut worst = 0.0f64;
        for (wall, (points, error)) in next.points.iter_mut().zip(&errors.space).enumerate() {
            if self.may_raise[0] && *error > 1.5 * tolerance && given_points(scene, settings, wall).is_none() {
                *points = scene.outline.raise_points(*points, tolerance, error / tolerance);
                worst = worst.max(error / tolerance);
            }
        }
        if next.points != self.points {
            // A pass that was given up early may not have met its worst moment, so one setback proves nothing.
            let is_stuck = self.excesses[0].is_some_and(|before| worst > 0.5 * before) && self.restarts >= 3;
            (next.may_raise[0], next.excesses[0]) = (!is_stuck, Some(worst));
        }
        let excess = errors.time / tolerance;
        if let Some(steps) = self.steps.filter(|_| self.may_raise[1] && excess > 1.0 && errors.is_complete) {
            let factor = (1.5 * excess).powf(1.0 / order.max(1) as f64).clamp(1.3, 16.0);
            next.steps = Some(((steps as f64 * factor) as usize).min(MAX_CHOSEN_STEPS.max(steps)));
            let is_stuck = self.excesses[1].is_some_and(|before| excess > 0.9 * before) && steps > 4096;
            (next.may_raise[1], next.excesses[1]) = (!is_stuck, Some(excess));
        }
        if next.restarts == MAX_RESTARTS {
            next.may_raise = [false; 2];
        }
        (next.points != self.points || next.steps != self.steps).then_some(next)
    }

    /// This plan, never to be raised.
    pub(super) fn settled(self) -> Self {
        Self { may_raise: [false; 2], ..self }
    }

    /// The names of the cheapest parts on `grid`. `stages` is about that of the user's marcher, if there is one.
    /// `operations` forecasts the cost of a run with so many stages.
    pub(super) fn defaults(
        &self,
        grid: &WallGrid,
        tolerance: f64,
        stages: Option<usize>,
        is_dense: Option<bool>,
        operations: &dyn Fn(usize) -> f64,
    ) -> Settings {
        let (unknowns, digits) = (grid.vortex_unknowns(), -tolerance.log10());
        let is_dense = is_dense.unwrap_or(grid.dimension() == 3 || unknowns <= DENSE_POINTS);
        // Factoring costs the cube of the stages, so larger walls take fewer stages and more steps.
        let most = if unknowns <= 100 { 7.0 } else { 5.0 };
        let mut own_stages = (1.5 + 0.55 * digits).round().clamp(3.0, most) as usize;
        if self.steps.is_none() && stages.is_none() && is_dense && grid.dimension() == 2 {
            // The forecast knows the data alone, and the flow may be harder, so few stages are not tried.
            let costs = (own_stages.max(4) - 1..=own_stages + 2).map(|stages| (operations(stages), stages));
            let costs = costs.filter(|(_, stages)| stages * unknowns <= DENSE_UNKNOWNS);
            own_stages = costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(own_stages, |best| best.1);
        }
        let history = match self.steps {
            _ if !is_dense && grid.dimension() == 2 => "fourier",
            Some(steps) if steps <= DIRECT_STEPS => "direct",
            _ => "soe",
        };
        let solver =
            if is_dense && stages.unwrap_or(own_stages) * unknowns <= DENSE_UNKNOWNS { "dense" } else { "gmres" };
        let potential = match (grid.dimension(), is_dense) {
            (2, true) => "graded",
            (2, false) => "ewald",
            _ => "surface",
        };
        Settings::new().scheme(&format!("radau:{own_stages}")).history(history).solver(solver).potential(potential)
    }
}
