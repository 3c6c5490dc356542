//! One pass through the run, on one grid.

use serde::{Deserialize, Serialize};

use super::control::Controller;
use super::data::{Scene, WallData};
use super::fading::Fading;
use super::forecast::Forecast;
use super::observe::Recorder;
use crate::error::{Error, Result};
use crate::lag::Slab;
use crate::marcher::{Check, Stepper, TimeMarcher};
use crate::numerics::{Real, largest};

/// A mismatch on the wall of this many times the data is divergence.
const DIVERGED: f64 = 10.0;

/// What the checks have found, as errors in velocity at the output times over the speed of the data.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Errors {
    /// From the steps.
    pub(super) time: f64,
    /// From the points, for each wall.
    pub(super) space: Vec<f64>,
    /// From rounding in sources that are much larger than the velocity.
    pub(super) rounding: f64,
    /// Whether the pass reached the end time.
    pub(super) is_complete: bool,
}

/// All that a pass carries from step to step, beside the slabs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct State {
    pub(super) controller: Controller,
    pub(super) errors: Errors,
    /// The speed that is 1 in slabs: a power of two, which keeps any data in range of single precision.
    pub(super) unit: f64,
    /// The largest speed in the data so far.
    pub(super) speed: f64,
    /// The largest vortex source at the last check, in units.
    checked_size: f64,
    pub(super) shortest_step: f64,
}

impl State {
    pub(super) fn new(scene: &Scene<'_>, steps: Option<usize>, speed: f64) -> Self {
        Self {
            controller: Controller::new(steps),
            errors: Errors { space: vec![0.0; scene.problem.walls.len()], ..Errors::default() },
            unit: if speed > 1e-290 { speed.log2().round().exp2() } else { 1.0 },
            speed,
            checked_size: 0.0,
            shortest_step: scene.problem.end_time,
        }
    }
}

/// An accepted slab, with its start and end.
pub(super) type Timed<T> = ([f64; 2], Slab<T>);

pub(super) struct March<'a, T: Real> {
    pub(super) forecast: Forecast<'a>,
    pub(super) fading: &'a Fading,
    pub(super) marcher: &'a dyn TimeMarcher<T>,
    pub(super) data: WallData<'a>,
    pub(super) stepper: Stepper<T>,
    pub(super) recorder: Recorder<'a, T>,
    pub(super) state: State,
}

impl<T: Real> March<'_, T> {
    /// Responds to data that does not start from rest.
    pub(super) fn start(&mut self) -> Result<()> {
        let grid = self.stepper.system.grid();
        let mut traces = vec![0.0; grid.trace_length()];
        self.data.traces(grid, self.state.unit, 0.0, &mut traces)?;
        self.stepper.jump(&traces)
    }

    /// Checking equal steps only serves the estimate, so those that will have faded are left out, and long runs check a
    /// sample of the rest.
    fn is_check_due(&self, end: f64, length: f64) -> bool {
        let (controller, system) = (&self.state.controller, &self.stepper.system);
        // Up to 64 checks at first, so that twice the steps never cost less. Without dense operators a check needs iterations.
        let least = if system.potential.is_dense() { 1 } else { 5 };
        let period = ((system.grid().end_time() / length).round() as usize).div_ceil(64).clamp(least, 11);
        controller.is_adaptive()
            || (controller.steps.is_multiple_of(period) && !self.fading.is_forgotten(length, end))
            || self.recorder.next_time() - end < 1.5 * length
            || self.stepper.size() > 4.0 * self.state.checked_size.max(self.state.speed / self.state.unit)
    }

    /// Finds the next slab that is good enough; `None` at the end of the run.
    pub(super) fn advance(&mut self) -> Result<Option<Timed<T>>> {
        let grid = std::sync::Arc::clone(self.stepper.system.grid());
        while let Some(shares) = self.state.controller.next(&self.forecast) {
            let ([start, length, end], unit) = (shares.map(|share| share * grid.end_time()), self.state.unit);
            let (is_checked, data) = (self.is_check_due(end, length), &self.data);
            let traces = |time, traces: &mut [f64]| data.traces(&grid, unit, time, traces);
            let (slab, check) = self.stepper.attempt(self.marcher, &traces, (start, length), is_checked)?;
            self.state.speed = self.data.speed.get();
            let is_accepted = match check {
                Some(check) => self.judge(&slab, &check, end)?,
                None => self.state.controller.judge(0.0, self.marcher.order(), &self.forecast),
            };
            if is_accepted {
                self.state.shortest_step = self.state.shortest_step.min(length);
                return Ok(Some(([start, end], slab)));
            }
        }
        self.state.errors.is_complete = true;
        Ok(None)
    }

    fn judge(&mut self, slab: &Slab<T>, check: &Check, end: f64) -> Result<bool> {
        let State { controller, errors, unit, speed, checked_size, .. } = &mut self.state;
        let (speed, grid) = ((*speed / *unit).max(1e-30), self.stepper.system.grid());
        let relief = self.fading.relief(slab.length(), end, controller.steps);
        let allowed = self.fading.allowed(slab.length(), end, controller.steps);
        let size = largest(slab.coefficients().as_slice());
        let noise = (30.0 * T::epsilon().as_f64() + grid.accuracy()) * size / speed;
        let (mismatch, allowed) = (check.mismatch / speed, allowed * controller.slack + noise);
        if !controller.judge(mismatch / allowed.min(DIVERGED), self.marcher.order(), &self.forecast) {
            return Ok(false);
        }
        if mismatch.is_nan() || mismatch > DIVERGED {
            return Err(Error::Diverged { time: end, growth: mismatch });
        }
        errors.time = errors.time.max((mismatch - noise) / relief);
        errors.rounding = errors.rounding.max(0.2 * noise / relief);
        for (error, unresolved) in errors.space.iter_mut().zip(&check.unresolved) {
            *error = error.max((unresolved / speed - noise) / relief);
        }
        *checked_size = size;
        Ok(true)
    }

    /// Makes a slab part of the past, whether it is new or comes from a checkpoint.
    pub(super) fn accept(&mut self, (times, slab): Timed<T>) -> Result<()> {
        let clock = std::time::Instant::now();
        self.recorder.push(&self.stepper.system, &self.data, &slab, times)?;
        self.stepper.system.costs.evaluation += clock.elapsed().as_secs_f64();
        self.stepper.accept(slab)
    }
}
