//! The end of a pass: whether another follows, and its report.

use super::advected::Advected;
use super::choices::{PassResult, Plan};
use super::inspection::MAX_STEP_RECORDS;
use super::march::March;
use super::pass::{PassEnding, Passes};
use super::warnings::Evidence;
use super::{Report, Solution};
use crate::error::Result;
use crate::numerics::Real;
use crate::settings::{Precision, Settings};
use crate::usage::Usage;
use crate::wall::grid::NodeLayout;

impl<T: Real> Passes<'_, '_, T> {
    /// The settings of a pass, as reports give them.
    pub(super) fn reported(&self, plan: &Plan, used: &Settings) -> Settings {
        let given = &self.simulation.settings;
        Settings {
            // Given points would keep the user's parameter, and so not repeat this run.
            points: Some(plan.points[0]).filter(|first| {
                plan.points.iter().all(|points| points == first)
                    && (given.points.is_some() || plan.layout == NodeLayout::default())
            }),
            spacing: plan.lattice.as_ref().map(|lattice| lattice.spacing),
            threads: given.threads.or_else(|| Some(rayon::current_num_threads())),
            memory: Some(given.memory_bytes() / 1e9),
            ..used.clone()
        }
    }

    /// Decides whether another pass follows, and reports on this one.
    pub(super) fn conclude(&mut self, mut march: March<'_, T>, plan: &Plan, used: &Settings) -> Result<PassEnding> {
        let slower = march.settle_speed(plan);
        let plan = slower.as_ref().unwrap_or(plan);
        let order = march.order();
        let has_singular_corners = march.advected.as_ref().is_some_and(Advected::has_singular_corners);
        let last_header =
            (self.keeper.is_some() && self.simulation.interval.is_some()).then(|| self.header(plan, used, &march));
        let March { state, stepper, recorder, decay, inspection, .. } = march;
        let grid = stepper.system.grid();
        let shortest_sound_step = stepper.system.potential.shortest_lag() / grid.viscosity();
        let result = PassResult {
            errors: &state.errors.projected(self.scan.share_reached(state.controller.time(grid.end_time()))),
            order,
            flow_share: decay.flow_share(&recorder.records, state.speed),
            least_tolerance: Precision::of::<T>().smallest_tolerance(),
        };
        let given = &self.simulation.settings;
        let is_too_loose = plan.steps.is_none() && state.errors.time > decay.tolerance;
        let next =
            plan.next(self.scene, given, &result).or(slower.as_ref().filter(|_| is_too_loose).map(Plan::repeated));
        let next = match self.lattice {
            Some(choice) => choice.next(plan, next, given, &state.errors)?,
            None => next,
        };
        let evidence =
            Evidence { scene: self.scene, scan: self.scan, plan, state: &state, given, used, shortest_sound_step };
        let notes = evidence.advection_notes(has_singular_corners);
        let history_usage = Usage { bytes: inspection.history_bytes, ..stepper.history.usage() };
        let potential_usage = stepper.system.potential.usage();
        let solver_usage = stepper.system.solver.usage();
        let of_history = history_usage.bytes.saturating_sub(history_usage.booked);
        let unbooked = of_history.saturating_add(potential_usage.bytes).saturating_add(solver_usage.bytes);
        let report = Report {
            warnings: evidence.warnings(),
            settings: self.reported(plan, used),
            points: grid.walls().iter().map(|nodes| nodes.len()).collect(),
            steps: state.controller.steps,
            rejected_steps: state.controller.rejected,
            restarts: plan.restarts,
            error_estimate: state.errors.largest().max(self.scene.corner_error()),
            speed: state.speed,
            memory: grid.budget.peak().saturating_add(unbooked),
            history_usage,
            potential_usage,
            solver_usage,
            history_error: state.errors.history,
            potential_error: state.errors.potential,
            ..Report::default()
        };
        let mut solution = Box::new(Solution {
            records: recorder.records,
            snapshots: recorder.snapshots,
            steps: inspection.steps,
            systems: inspection.systems,
            report,
        });
        if let Some(next) = next {
            return Ok(PassEnding::Again {
                next: Box::new(next),
                solution: state.errors.is_complete.then_some(solution),
            });
        }
        if solution.steps.len() == MAX_STEP_RECORDS {
            self.simulation.listeners.note(format!("only the first {MAX_STEP_RECORDS} steps have records"));
        }
        notes.for_each(|note| self.simulation.listeners.note(note));
        if let Some(header) = last_header {
            // A finished run is worth more than its last checkpoint.
            let saved =
                self.keeper.iter_mut().try_for_each(|keeper| keeper.save(&header, &mut self.simulation.listeners));
            solution.report.warnings.extend(saved.err().map(|error| error.to_string()));
        }
        Ok(PassEnding::Done(solution))
    }
}
