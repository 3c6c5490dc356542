//! One pass through the run, on one grid.

use std::cell::RefCell;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::advected::Advected;
use super::audit::Auditor;
use super::bodies::FreeBodies;
use super::choices::{Controller, ErrorDecay, Forecast, PassErrors, StepTimes};
use super::data::{Scene, TimeScan, WallData};
use super::inspection::{Inspection, StepRecord};
use super::recorder::Recorder;
use super::registry::MakeHistory;
use crate::error::Result;
use crate::marcher::{Attempt, SlabCheck, Stepper, TimeMarcher};
use crate::numerics::{Matrix, Real, add_scaled, largest};
use crate::wall::lag::Slab;

/// A change of the data at a break by less than this share of its speed is rounding.
const LEAST_JUMP: f64 = 1e-12;
/// Equal steps have up to so many checks, so that twice the steps never cost less, and then one in `LONGEST_PERIOD`.
const EQUAL_STEP_CHECKS: usize = 64;
const LONGEST_PERIOD: usize = 11;

/// All that a pass carries from step to step, beside the slabs. The field names are those of checkpoints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct MarchState {
    pub(super) controller: Controller,
    pub(super) errors: PassErrors,
    /// The speed that is 1 in slabs: a power of two, which keeps any data in range of single precision.
    pub(super) unit: f64,
    /// The largest speed in the data so far.
    pub(super) speed: f64,
    /// The largest speed so far on open and slipping walls.
    #[serde(default)]
    pub(super) free_speed: f64,
    /// The largest vortex source at the last check, in units.
    pub(super) checked_size: f64,
    pub(super) shortest_step: f64,
    /// Times still to come at which rejected steps sampled a closure. What they saw must not be lost.
    #[serde(default)]
    pub(super) sampled_ahead: Vec<f64>,
}

impl MarchState {
    pub(super) fn new(scene: &Scene<'_>, steps: Option<usize>, speed: f64) -> Self {
        Self {
            controller: Controller::new(steps),
            errors: PassErrors { space: vec![0.0; scene.problem.walls.len()], ..PassErrors::default() },
            unit: if speed > 1e-290 { speed.log2().round().exp2() } else { 1.0 },
            speed,
            free_speed: 0.0,
            checked_size: 0.0,
            shortest_step: scene.problem.end_time,
            sampled_ahead: Vec::new(),
        }
    }
}

/// An accepted slab, with its place in the run.
pub(super) struct TimedSlab<T> {
    pub(super) times: StepTimes,
    pub(super) slab: Slab<T>,
}

pub(super) struct March<'a, T: Real> {
    pub(super) scan: &'a TimeScan,
    pub(super) forecast: Forecast<'a>,
    pub(super) decay: &'a ErrorDecay,
    pub(super) marcher: &'a dyn TimeMarcher<T>,
    pub(super) data: WallData<'a>,
    pub(super) stepper: Stepper<T>,
    pub(super) recorder: Recorder<'a, T>,
    pub(super) auditor: Option<Auditor<T>>,
    pub(super) advected: Option<Advected<'a>>,
    pub(super) bodies: Option<FreeBodies>,
    pub(super) new_history: MakeHistory<T>,
    /// Whether the run may write a checkpoint.
    pub(super) is_stored: bool,
    pub(super) inspection: Inspection,
    pub(super) state: MarchState,
}

impl<T: Real> March<'_, T> {
    /// The traces of the data at each of `times`, in units.
    pub(super) fn traces(&self, times: &[f64]) -> Result<Matrix<f64>> {
        let grid = self.stepper.system.grid();
        let mut traces = Matrix::zeros(self.stepper.system.data_length(), times.len());
        for (column, &time) in times.iter().enumerate() {
            self.data.traces(grid, self.state.unit, time, traces.column_mut(column))?;
        }
        Ok(traces)
    }

    /// That of the marcher, or of the advection scheme if it is lower.
    pub(super) fn order(&self) -> usize {
        self.advected.iter().map(|advected| advected.scheme.order()).fold(self.marcher.order(), usize::min)
    }

    /// The speed of the data, in units.
    pub(super) fn speed(&self) -> f64 {
        (self.state.speed / self.state.unit).max(1e-30)
    }

    /// Responds to data that does not start from rest.
    pub(super) fn start(&mut self) -> Result<()> {
        self.recorder.record_start(&self.stepper.system)?;
        self.accept_bodies();
        let data = self.traces(&[0.0])?;
        self.refuse_impulse(data.as_slice(), 0.0)?;
        if self.stepper.moving.is_some() {
            return self.jump_moving(None, 0.0, LEAST_JUMP * self.speed());
        }
        match self.stepper.system.open.clone() {
            Some(open) => self.start_open(&open, data.as_slice()),
            None => self.stepper.jump(data.as_slice()),
        }
    }

    /// Responds to a jump of the data at `time`, if there is one. After any break, free steps forget the ones before.
    fn cross(&mut self, time: f64) -> Result<()> {
        let end_time = self.stepper.system.grid().end_time();
        let Some(at) = self.scan.breaks.ending(time).filter(|at| at.time < end_time) else { return Ok(()) };
        let sides = self.traces(&[at.time, at.first_time_after()])?;
        let mut change = sides.column(1).to_vec();
        add_scaled(&mut change, -1.0, sides.column(0));
        if largest(&change) > LEAST_JUMP * self.speed() || self.state.controller.is_adaptive() {
            self.refuse_impulse(&change, at.time)?;
            match self.stepper.system.open.clone() {
                Some(open) => self.jump_open(&open, &change, [at.time, at.first_time_after()]),
                None if self.stepper.moving.is_some() => {
                    self.jump_moving(Some(at.time), at.first_time_after(), LEAST_JUMP * self.speed())?
                }
                None => self.stepper.jump(&change)?,
            }
        }
        Ok(())
    }

    /// Checking equal steps only serves the estimate, so those that will have decayed are left out, and long runs check
    /// a sample of the rest.
    fn is_check_due(&self, step: StepTimes) -> bool {
        let system = &self.stepper.system;
        // Without dense operators a check needs iterations.
        let shortest_period = if system.potential.is_dense() { 1 } else { 5 };
        let steps = (system.grid().end_time() / step.length).round() as usize;
        let period = steps.div_ceil(EQUAL_STEP_CHECKS).clamp(shortest_period, LONGEST_PERIOD);
        let is_sampled = self.state.controller.steps.is_multiple_of(period);
        let follows_break = !self.scan.breaks.within((step.start - 0.5 * step.length).max(0.0)..step.end).is_empty();
        self.state.controller.is_adaptive()
            || ((is_sampled || follows_break) && !self.decay.is_forgotten(step.length, step.end))
            || self.recorder.next_time() - step.end < 1.5 * step.length
            || self.stepper.size() > 4.0 * self.state.checked_size.max(self.speed())
    }

    /// Tries a step of the flow alone, and notes the times at which the data is `sampled`.
    pub(super) fn attempt_flow(
        &mut self,
        times: StepTimes,
        is_checked: bool,
        sampled: &RefCell<Vec<f64>>,
    ) -> Result<Attempt<T>> {
        let grid = Arc::clone(self.stepper.system.grid());
        let data = |time, values: &mut [f64]| {
            sampled.borrow_mut().push(time);
            self.data.for_stepper(&grid, self.state.unit, time, values)
        };
        self.stepper.attempt(self.marcher, &data, times.start, times.length, is_checked)
    }

    /// Checks a `slab` of the flow that would begin now.
    pub(super) fn check_flow(&mut self, times: StepTimes, slab: &Slab<T>) -> Result<SlabCheck> {
        let grid = Arc::clone(self.stepper.system.grid());
        let data = |time, values: &mut [f64]| self.data.for_stepper(&grid, self.state.unit, time, values);
        self.stepper.check_stored(&data, times.start, slab)
    }

    /// Finds the next slab that is good enough; `None` at the end of the run.
    pub(super) fn advance(&mut self) -> Result<Option<TimedSlab<T>>> {
        self.forecast.longest_allowed = self.advected.as_ref().map_or(f64::INFINITY, Advected::longest_step);
        while let Some(times) = self.state.controller.next(&self.forecast) {
            let sampled = RefCell::new(Vec::new());
            let is_checked = self.is_check_due(times);
            let before = self.stepper.system.costs;
            let special = self.attempt_advected(times, is_checked, &sampled).or_else(|| self.attempt_free(times));
            let attempt = special.unwrap_or_else(|| self.attempt_flow(times, is_checked, &sampled));
            let Attempt { slab, check, logged } = attempt.map_err(|error| self.first_contact(times.start, error))?;
            let record = self.judge(&slab, check.as_ref(), times)?;
            let is_accepted = record.is_accepted;
            let linear_solves = self.stepper.system.costs.linear_solves - before.linear_solves;
            let iterations = self.stepper.system.costs.iterations - before.iterations;
            self.inspection.add_step(StepRecord { linear_solves, iterations, logged, ..record });
            if is_accepted {
                self.inspection.keep_system(&mut self.stepper, times)?;
                self.state.sampled_ahead.retain(|time| *time > times.end);
                self.state.shortest_step = self.state.shortest_step.min(times.length);
                let slab = self.bodies.as_ref().map(|bodies| bodies.join(&slab, self.state.unit)).unwrap_or(slab);
                return Ok(Some(TimedSlab { times, slab }));
            }
            if self.scan.has_closures {
                self.state.sampled_ahead.extend(sampled.into_inner());
            }
        }
        self.state.errors.is_complete = true;
        Ok(None)
    }

    /// Makes a slab part of the past, whether it is new or comes from a checkpoint.
    pub(super) fn accept(&mut self, mut timed: TimedSlab<T>) -> Result<()> {
        if self.bodies.is_some() {
            timed.slab = self.unjoin(&timed);
        }
        self.record_moving(&timed)?;
        let clock = std::time::Instant::now();
        let output = self.recorder.next_time();
        let grid = self.stepper.system.grid();
        let mut added = |output, fraction| {
            self.advected
                .as_mut()
                .map(|advected| advected.added_flow(grid, output, fraction, self.is_stored))
                .transpose()
        };
        self.recorder.push(&self.stepper.system, &self.data, &timed, &mut added)?;
        self.accept_bodies();
        let points = self.stepper.system.grid().vortex_unknowns();
        self.auditor.iter_mut().for_each(|auditor| auditor.push(&timed.slab.leading_rows(points)));
        self.stepper.system.costs.evaluation += clock.elapsed().as_secs_f64();
        let for_lattice = self.advected.is_some().then(|| timed.slab.clone());
        self.stepper.accept(timed.slab)?;
        for_lattice.iter().try_for_each(|slab| self.accept_advected(slab, timed.times, output))?;
        let of_wake = self.stepper.moving.as_ref().map_or(0, |moving| moving.equations.wake_bytes() as u64);
        self.inspection.history_bytes = self.inspection.history_bytes.max(self.stepper.history.usage().bytes + of_wake);
        self.cross(timed.times.end)
    }
}
