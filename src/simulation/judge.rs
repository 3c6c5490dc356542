//! Whether a step is good enough, and what it adds to the errors of its pass.

use super::advected::Advected;
use super::choices::StepTimes;
use super::inspection::StepRecord;
use super::march::{March, MarchState, TimedSlab};
use crate::error::{Error, Result};
use crate::marcher::SlabCheck;
use crate::numerics::polynomial::{chebyshev_node, lagrange};
use crate::numerics::{Matrix, Real, largest};
use crate::wall::lag::Slab;

/// A mismatch on the wall of this many times the data is divergence.
const DIVERGED: f64 = 10.0;
/// A check has noise of this many rounding errors in the vortex source, and about a fifth of that reaches the flow.
const ROUNDING_ERRORS: f64 = 30.0;
const NOISE_IN_FLOW: f64 = 0.2;
/// An audit is made in each of so many parts of the run, and whenever the steps or the rejections have doubled.
const AUDITS: f64 = 16.0;

impl<T: Real> March<'_, T> {
    /// The error that a check cannot tell from rounding, over the speed.
    fn noise(&self, slab: &Slab<T>) -> f64 {
        let relative = ROUNDING_ERRORS * T::epsilon().as_f64() + self.stepper.system.grid().accuracy();
        let grid = self.stepper.system.grid();
        let size = match grid.has_corners() {
            true => {
                grid.geometry.source_size(slab.leading_rows(grid.vortex_unknowns()).coefficients().cast().as_slice())
            }
            false => largest(slab.coefficients().as_slice()),
        };
        relative * size / self.speed()
    }

    /// The error that a step may make, over the speed, besides its noise.
    pub(super) fn allowed(&self, step: StepTimes) -> f64 {
        let MarchState { controller, errors, .. } = &self.state;
        let allowed = self.decay.allowed_error(step.length, step.end, controller.steps) * controller.slack;
        allowed.max(errors.floor(self.decay.tolerance))
    }

    /// Audits the history and the potential, if that is due at a step which `is_failing` or not.
    fn audit(&mut self, slab: &Slab<T>, step: StepTimes, is_failing: bool) -> Result<()> {
        let Some(auditor) = &self.auditor else { return Ok(()) };
        let controller = &self.state.controller;
        let part_of = |time: f64| (AUDITS * time / self.stepper.system.grid().end_time()).floor();
        let count = if is_failing { controller.rejected + 1 } else { controller.steps };
        if count.is_power_of_two() || (!is_failing && part_of(step.end) > part_of(step.start)) {
            let clock = std::time::Instant::now();
            let data = self.traces(&[step.end])?.cast();
            let vortex = slab.leading_rows(self.stepper.system.grid().vortex_unknowns());
            let finding = auditor.examine(&mut self.stepper, &vortex, &data)?;
            // The slab of a failing step may be far too large, and then says nothing of the potential.
            let relative =
                |known: Option<f64>, found: f64| (found / self.speed()).min(f64::MAX).max(known.unwrap_or(0.0));
            let history = relative(self.state.errors.history, finding.history);
            let is_sane = largest(slab.coefficients().as_slice()) < DIVERGED * self.stepper.size().max(self.speed());
            let potential = finding.potential.filter(|_| is_sane || !is_failing);
            let potential = potential.map(|found| relative(self.state.errors.potential, found));
            self.state.errors.history = Some(history);
            self.state.errors.potential = potential.or(self.state.errors.potential);
            self.stepper.system.costs.evaluation += clock.elapsed().as_secs_f64();
        }
        Ok(())
    }

    /// Accepts or rejects a slab. The record that says so lacks the costs.
    pub(super) fn judge(&mut self, slab: &Slab<T>, check: Option<&SlabCheck>, times: StepTimes) -> Result<StepRecord> {
        self.state.speed = self.data.speed.get();
        let allowance = self.decay.allowance(times.length, times.end, self.state.controller.steps);
        let seen = check.map_or(0.0, |check| check.mismatch);
        let is_failing = |march: &Self| {
            march.state.controller.is_adaptive() && seen / march.speed() > march.allowed(times) + march.noise(slab)
        };
        self.audit(slab, times, is_failing(self))?;
        let negligible = seen.max(0.5 * self.allowed(times) * self.speed());
        let unseen = if is_failing(self) { 0.0 } else { self.unseen_data(times, negligible)? };
        self.state.speed = self.data.speed.get();
        let mismatch = if unseen > seen { unseen } else { seen } / self.speed();
        let allowed = (self.allowed(times) + self.noise(slab)).min(DIVERGED);
        let of_advection = self
            .advected
            .as_ref()
            .map_or(0.0, |advected| advected.step_error() / self.state.speed.max(f64::MIN_POSITIVE));
        let advection_excess = of_advection / (self.decay.tolerance * self.state.controller.slack);
        let excess = if advection_excess > mismatch / allowed { advection_excess } else { mismatch / allowed };
        let is_accepted = self.state.controller.judge(excess, self.order(), &self.forecast);
        if is_accepted {
            if seen.is_nan() || seen / self.speed() > DIVERGED {
                return Err(Error::Diverged { time: times.end, growth: seen / self.speed() });
            }
            if of_advection.is_nan() || of_advection > DIVERGED {
                return Err(Error::Diverged { time: times.end, growth: of_advection });
            }
            self.add_errors(slab, check, mismatch, allowance);
        }
        let residual = check.map(|_| mismatch);
        Ok(StepRecord {
            start: times.start,
            length: times.length,
            is_accepted,
            residual,
            allowed: Some(allowed),
            ..StepRecord::default()
        })
    }

    fn add_errors(&mut self, slab: &Slab<T>, check: Option<&SlabCheck>, mut mismatch: f64, allowance: f64) {
        let free_speed = check.map_or(0.0, |check| check.free_speed * self.state.unit);
        if free_speed > self.state.speed {
            // The speed that tractions cause was only guessed, and the errors so far are relative to the guess.
            let factor = self.state.speed / free_speed;
            self.state.errors.magnify(factor);
            mismatch *= factor;
            self.state.speed = free_speed;
            self.data.speed.set(free_speed);
        }
        self.state.free_speed = self.state.free_speed.max(free_speed);
        let noise = self.noise(slab);
        let speed = self.speed();
        let of_lattice = self.advected.as_ref().map_or(0.0, Advected::wall_noise) / self.state.unit;
        let errors = &mut self.state.errors;
        errors.time = errors.time.max((mismatch - noise) / allowance);
        let Some(check) = check else { return };
        errors.rounding = errors.rounding.max(NOISE_IN_FLOW * noise / allowance);
        for (error, unresolved) in errors.space.iter_mut().zip(&check.unresolved) {
            *error = error.max(((unresolved - of_lattice) / speed - noise) / allowance);
        }
        self.state.checked_size = largest(slab.coefficients().as_slice());
    }

    /// The largest speed in the data that a step's own samples may have missed; zero if it is below `negligible`.
    ///
    /// The stages and the checks determine a polynomial of one degree above the scheme's order. What is left over is
    /// g − Πg at the witnesses, where Π interpolates by such a polynomial, less the part that ρ takes up at any speed.
    fn unseen_data(&self, step: StepTimes, negligible: f64) -> Result<f64> {
        /// The witnesses that are held at once.
        const BATCH: usize = 64;
        let mut witnesses = self.scan.witnesses(step);
        witnesses.extend(self.state.sampled_ahead.iter().filter(|time| (step.start..step.end).contains(time)));
        if witnesses.is_empty() {
            return Ok(0.0);
        }
        let count = self.marcher.order().clamp(1, 14) + 2;
        let nodes: Vec<f64> = (0..count).map(|node| 0.5 + 0.5 * chebyshev_node(node, count)).collect();
        let at_nodes = self.traces(&nodes.iter().map(|node| step.start + node * step.length).collect::<Vec<_>>())?;
        let system = &self.stepper.system;
        let mut unseen = 0.0f64;
        for times in witnesses.chunks(BATCH) {
            let mut weights = Matrix::zeros(count, times.len());
            for (column, time) in times.iter().enumerate() {
                lagrange(&nodes, (time - step.start) / step.length, weights.column_mut(column));
            }
            let mut defects = self.traces(times)?;
            defects.add_scaled(-1.0, &at_nodes.times(&weights));
            if let Some(open) = &system.open {
                unseen = unseen.max(self.stepper.open_mismatch(open, &open.forcing(&defects, None), step.length));
                continue;
            }
            let large = (0..times.len())
                .map(|column| defects.column(column))
                .filter(|defect| largest(defect) > 0.5 * negligible);
            let large = Matrix::from_columns(defects.rows(), large.flatten().copied().collect());
            if large.columns() > 0 {
                let reduced = system.steady.eliminate(&large.cast())?.cast();
                let speeds = (0..reduced.columns()).map(|column| system.grid().geometry.speed(reduced.column(column)));
                unseen = speeds.fold(unseen, f64::max);
            }
        }
        Ok(if unseen > negligible { unseen } else { 0.0 })
    }

    /// Measures a stored slab again, for outputs that it was not made for. So many `steps` came before it.
    pub(super) fn recheck(&mut self, timed: &TimedSlab<T>, steps: usize) -> Result<()> {
        let times = &timed.times;
        let slab = &self.unjoin(timed);
        let check = self.check_flow(*times, slab)?;
        let mismatch = check.mismatch.max(self.unseen_data(*times, check.mismatch)?) / self.speed();
        self.add_errors(slab, Some(&check), mismatch, self.decay.allowance(times.length, times.end, steps));
        Ok(())
    }
}
