//! The steps of a march with advection.

use std::cell::RefCell;
use std::sync::Arc;

use super::{Advected, WallSide};
use crate::error::{Error, Result};
use crate::history::Remembering;
use crate::marcher::Attempt;
use crate::numerics::Real;
use crate::simulation::choices::{PassErrors, StepTimes};
use crate::simulation::march::March;
use crate::usage::Sealed;
use crate::wall::lag::Slab;

impl Advected<'_> {
    /// Raises the `errors` to those that are known `now`, on the way to an `output`.
    fn add_errors(&self, errors: &mut PassErrors, now: f64, output: f64) {
        errors.grid = errors.grid.max(self.lattice_error(now, output.max(now)) / self.speed);
        errors.time = errors.time.max(self.memory.scheme_error / self.speed);
        errors.departed = errors.departed.max(self.convection.departed_circulation() / (self.speed * self.plan.length));
    }
}

impl<T: Real> March<'_, T> {
    /// Tries a step with advection; `None` in a Stokes run.
    pub(in crate::simulation) fn attempt_advected(
        &mut self,
        times: StepTimes,
        is_checked: bool,
        sampled: &RefCell<Vec<f64>>,
    ) -> Option<Result<Attempt<T>>> {
        let wall = WallSide { stepper: &mut self.stepper, marcher: self.marcher, data: &self.data, sampled };
        Some(self.advected.as_mut()?.attempt(wall, times, is_checked))
    }

    /// An error if the flow has outrun its lattice by this `time`. The errors of the pass then ask for a finer one.
    pub(in crate::simulation) fn check_lattice(&mut self, time: f64) -> Result<()> {
        let Some(advected) = self.advected.as_ref().filter(|advected| advected.is_outrun()) else { return Ok(()) };
        self.state.errors.grid = self.state.errors.grid.max(1.0);
        let spacing = advected.plan.spacing;
        let remedy = if self.state.controller.is_adaptive() {
            "give a smaller `spacing`, or raise the viscosity"
        } else {
            "give more `steps`, and if that does not help a smaller `spacing`"
        };
        Err(Error::invalid(
            format!(
                "by t = {time:.4e} the flow has outrun its grid: waves of twice the spacing, {spacing:.2e}, swamp it"
            ),
            remedy,
        ))
    }

    /// Ends a step on the lattice, after the wall has taken its `slab`, and makes the wall forget what it handed over.
    /// The first `output` since the step's start is at that time.
    pub(in crate::simulation) fn accept_advected(
        &mut self,
        slab: &Slab<T>,
        times: StepTimes,
        output: f64,
    ) -> Result<()> {
        let Some(advected) = &mut self.advected else { return Ok(()) };
        let vortex = advected.in_own_units(slab, self.stepper.system.grid().vortex_unknowns());
        let is_new = advected.tried.is_some();
        let handed = advected.accept(&vortex, times)?;
        let advected: &Advected<'_> = advected;
        if is_new {
            advected.add_errors(&mut self.state.errors, times.end, output);
        }
        if handed == 0 {
            return Ok(());
        }
        if !(0..handed).all(|_| self.stepper.history.forget_oldest(Sealed)) {
            // A history that cannot forget begins again with the slabs that are left.
            let history = (self.new_history)(Arc::clone(&self.stepper.system.potential))?;
            self.stepper.history = Box::new(Remembering::new(history));
            advected.held().try_for_each(|slab| self.stepper.history.push(&slab))?;
        }
        self.stepper.replace_rates(advected.held());
        self.auditor.iter_mut().for_each(|auditor| auditor.replace_past(advected.held()));
        Ok(())
    }
}
