//! The parts of one pass, chosen, checked and built.

use super::audit::Auditor;
use super::checkpoint::Checkpoint;
use super::choices::{DENSE_POINTS, ErrorDecay, Forecast, PartChoice, Plan};
use super::driver::BUILT_IN;
use super::motion;
use super::pass::Passes;
use crate::error::{Error, Result};
use crate::history::Remembering;
use crate::marcher::{Stepper, TimeMarcher};
use crate::numerics::Real;
use crate::settings::{Precision, Settings};
use crate::simulation::registry::{MakeHistory, Parts};
use crate::usage::Sealed;
use crate::wall::grid::{Dimension, WallConditions, WallGrid};
use crate::wall::system::{Costs, Switches, System};
use std::sync::Arc;
use std::time::Instant;

/// Free steps are guessed to be this many times as many as the data's pace asks for at the least.
const STEPS_OVER_LEAST: usize = 16;

/// The parts of one pass, and the settings that name them all.
pub(super) struct BuiltParts<T: Real> {
    pub(super) stepper: Stepper<T>,
    pub(super) marcher: Arc<dyn TimeMarcher<T>>,
    pub(super) new_history: MakeHistory<T>,
    pub(super) used: Settings,
}

impl<T: Real> Passes<'_, '_, T> {
    pub(super) fn build(&self, plan: &Plan, decay: &ErrorDecay, stored: Option<&Checkpoint>) -> Result<BuiltParts<T>> {
        let clock = Instant::now();
        let scene = self.scene;
        let settings = Settings { steps: plan.steps, ..self.simulation.settings.clone() };
        let typical_steps =
            plan.steps.unwrap_or((STEPS_OVER_LEAST * self.scan.least_steps()).max(scene.problem.forced_steps()));
        let mut aims = settings.clone().steps(typical_steps).tolerance(plan.tolerance(scene));
        if let Some(lattice) = &plan.lattice {
            // Corners make the operators far more accurate than the growth of the sources asks for.
            let tolerance =
                if scene.has_corners() { scene.tolerance } else { scene.tolerance.min(10.0 * lattice.accuracy) };
            aims = aims.steps((scene.problem.end_time / lattice.longest_step).ceil() as usize).tolerance(tolerance);
        }
        let grid = WallGrid::with_points(
            scene.problem,
            &aims,
            &scene.outline,
            &plan.points,
            Forecast::finest_time(scene, self.scan, self.decay),
        )?;
        let given_potential = self.parts.potential.as_ref().map(|new| (new.part)(Arc::clone(&grid))).transpose()?;
        // Schemes that need equal steps mostly have one stage.
        let stages = |own: &dyn TimeMarcher<T>| if own.can_change_step() { own.order().max(2) - 1 } else { 1 };
        let choice = PartChoice {
            grid: &grid,
            scan: self.scan,
            decay,
            equal_steps: plan.steps,
            given_stages: self.parts.marcher.as_ref().map(|own| stages(own.part.as_ref())),
            given_density: given_potential
                .as_ref()
                .map(|own| own.is_dense())
                .or((scene.problem.has_conditions() || scene.problem.has_motion()).then_some(true)),
            may_iterate: self
                .parts
                .solver
                .as_ref()
                .is_none_or(|own| !own.part.forms_matrix() && own.part.accepts_reduction())
                && self.parts.is_coupled()
                && Switches::of(&settings) == Switches::stabilised(true),
            is_graded: grid.has_corners() || !plan.layout.crowded_walls.is_empty(),
        };
        let mut names = stored.map_or_else(|| Ok(choice.names()), Checkpoint::parts)?;
        if stored.is_none()
            && plan.lattice.is_some()
            && names.potential.as_deref() == Some(Dimension::of(2).dense_potential)
        {
            // Thousands of solves repay any factoring.
            names = names.solver("dense");
        }
        if stored.is_none() && scene.problem.has_motion() {
            names = motion::parts(scene, &grid, names);
        }
        let Parts {
            marcher: Some(marcher),
            solver: Some(solver),
            history: Some(history),
            potential: Some(potential),
            advection,
        } = self.registry.complete(self.parts.clone(), &names)?
        else {
            return Err(Error::invalid("a part has no name", "set the scheme, history, solver and potential"));
        };
        let stabilise = settings.stabilise.unwrap_or(true);
        let used =
            settings.scheme(&marcher.name).solver(&solver.name).history(&history.name).potential(&potential.name);
        let used = Settings { advection: advection.map(|scheme| scheme.name), ..used };
        let used = used.tolerance(scene.tolerance).precision(Precision::of::<T>()).stabilise(stabilise);
        if scene.problem.has_motion() {
            motion::check_parts(&used)?;
        }
        let potential = given_potential.map_or_else(|| (potential.part)(Arc::clone(&grid)), Ok)?;
        if !potential.is_exact(Sealed) {
            grid.require_smooth(&format!("the potential `{}`", used.potential.as_deref().unwrap_or_default()))?;
        }
        if !potential.is_dense() {
            grid.require_velocities(&format!("the potential `{}`", used.potential.as_deref().unwrap_or_default()))?;
        }
        if !solver.part.forms_matrix() {
            grid.require_velocities(&format!("the iterative solver `{}`", solver.name))?;
        }
        if !(solver.part.forms_matrix() || (solver.part.accepts_reduction() && Switches::of(&used).preconditioner)) {
            grid.require_smooth(&format!("without a preconditioner, the iterative solver `{}`", solver.name))?;
        }
        let mut system = System::new(Arc::clone(&potential), solver.part, Switches::of(&used))?;
        let new_history = history.part;
        let mut history = new_history(potential)?;
        if plan.lattice.is_some() {
            history = Box::new(Remembering::new(history));
        }
        if scene.problem.has_conditions() {
            system.impose(WallConditions::of_all(&scene.problem.walls, grid.geometry.nodes()).nodes)?;
        }
        system.costs = Costs { assembly: self.costs.assembly + clock.elapsed().as_secs_f64(), ..self.costs };
        Ok(BuiltParts {
            stepper: Stepper::new(system, history).serving(marcher.part.as_ref()),
            marcher: marcher.part,
            new_history,
            used,
        })
    }

    /// An auditor, unless the history and the potential are exact or the user has said otherwise.
    pub(super) fn auditor(&self, stepper: &Stepper<T>) -> Result<Option<Auditor<T>>> {
        let potential = &stepper.system.potential;
        let is_exact = potential.is_exact(Sealed) && stepper.history.is_exact(Sealed);
        if !self.simulation.settings.audit.unwrap_or(!is_exact) {
            return Ok(None);
        }
        let grid = potential.grid();
        let dimension = Dimension::of(grid.dimension());
        let fast_parts =
            dimension.fast_parts.filter(|_| !potential.is_dense() || grid.vortex_unknowns() > DENSE_POINTS);
        let name = fast_parts.map_or(dimension.dense_potential, |fast| fast.potential);
        let reference = (!potential.is_exact(Sealed)).then(|| BUILT_IN.potential(name, Arc::clone(grid)));
        Auditor::new(Arc::clone(potential), reference.transpose()?).map(Some)
    }
}
