//! The frame round one march: its parts, its checkpoints, its limits and its report.

use std::sync::Arc;
use std::time::Instant;

use super::advected::{Advected, tie_candidates};
use super::audit::Auditor;
use super::bodies::FreeBodies;
use super::checkpoint::{Checkpoint, CheckpointKeeper, Header};
use super::choices::{DENSE_POINTS, ErrorDecay, Forecast, LatticeChoice, PartChoice, PassResult, Plan};
use super::data::{Scene, TimeScan, WallData};
use super::driver::BUILT_IN;
use super::inspection::{Inspection, MAX_STEP_RECORDS, StepRecord};
use super::march::{March, MarchState};
use super::recorder::Recorder;
use super::warnings::Evidence;
use super::{Progress, Report, Simulation, Solution, motion};
use crate::error::{Error, Result};
use crate::history::Remembering;
use crate::marcher::{Stepper, TimeMarcher};
use crate::numerics::Real;
use crate::settings::{Precision, Settings};
use crate::simulation::registry::{MakeHistory, Parts, Registry};
use crate::usage::{Sealed, Usage};
use crate::wall::grid::{Dimension, NodeLayout, WallConditions, WallGrid};
use crate::wall::system::{Costs, Switches, System, timed};

/// Free steps are guessed to be this many times as many as the data's pace asks for at the least.
const STEPS_OVER_LEAST: usize = 16;
/// A potential that cannot integrate short steps still gets at least so many, since a rough result beats none.
const FEWEST_STEPS: f64 = 16.0;

pub(super) enum PassEnding {
    Done(Box<Solution>),
    /// Another pass should follow. There is a solution if this one reached the end.
    Again {
        next: Box<Plan>,
        solution: Option<Box<Solution>>,
    },
}

/// What all passes of a run share.
pub(super) struct Passes<'a, 's, T: Real> {
    pub(super) simulation: &'a mut Simulation<'s>,
    pub(super) registry: &'a Registry,
    pub(super) parts: Parts<T>,
    pub(super) scene: &'a Scene<'a>,
    pub(super) scan: &'a TimeScan,
    pub(super) decay: &'a ErrorDecay,
    /// `None` in a Stokes run.
    pub(super) lattice: Option<LatticeChoice<'a>>,
    pub(super) keeper: Option<CheckpointKeeper>,
    /// Those of the passes so far.
    pub(super) costs: Costs,
}

/// The parts of one pass, and the settings that name them all.
struct BuiltParts<T: Real> {
    stepper: Stepper<T>,
    marcher: Arc<dyn TimeMarcher<T>>,
    new_history: MakeHistory<T>,
    used: Settings,
}

impl<T: Real> Passes<'_, '_, T> {
    fn build(&self, plan: &Plan, decay: &ErrorDecay, stored: Option<&Checkpoint>) -> Result<BuiltParts<T>> {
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
    fn auditor(&self, stepper: &Stepper<T>) -> Result<Option<Auditor<T>>> {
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

    /// The settings of a pass, as reports give them.
    fn reported(&self, plan: &Plan, used: &Settings) -> Settings {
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

    /// One pass by `plan`, from the start or from a `stored` state.
    pub(super) fn run(&mut self, plan: &Plan, stored: Option<Checkpoint>) -> Result<PassEnding> {
        let scene = self.scene;
        let end_time = scene.problem.end_time;
        let decay = &self.decay.with_tolerance(plan.tolerance(scene));
        if let Some(most) = self.simulation.settings.max_steps.filter(|most| plan.steps > Some(*most)) {
            let limit = format!("`max_steps` = {most}, as it needs {} equal steps,", plan.steps.unwrap_or(0));
            return Err(Error::LimitReached { limit, time: 0.0, checkpoint: None });
        }
        self.simulation.listeners.tell_points(&plan.points);
        let BuiltParts { mut stepper, marcher, new_history, used } = self.build(plan, decay, stored.as_ref())?;
        let reported = self.reported(plan, &used);
        self.simulation.listeners.tell_pass(&reported);
        let grid = Arc::clone(stepper.system.grid());
        let held = scene.background.as_ref().map_or(0, |background| background.memory());
        let _memory = grid.budget.reserve::<u8>("the volume flow", held as f64)?;
        let state = match &stored {
            Some(stored) => stored.state(&used)?,
            None => MarchState::new(scene, plan.steps, plan.speed.unwrap_or(self.scan.speed)),
        };
        if scene.problem.has_motion() {
            stepper.moving = Some(motion::stepper(scene, &grid, &used, state.unit)?);
        }
        let mut forecast = Forecast::new(self.scan, decay, end_time, marcher.order());
        forecast.keeps_operators = stepper.moving.is_none();
        forecast.shortest_allowed =
            (stepper.system.potential.shortest_lag() / grid.viscosity()).min(end_time / FEWEST_STEPS);
        let mut seconds = 0.0;
        let auditor = timed(&mut seconds, || self.auditor(&stepper))?;
        stepper.system.costs.evaluation += seconds;
        let candidates = plan.lattice.as_ref().map(|lattice| (lattice, tie_candidates(&grid, lattice)));
        let advected = candidates.as_ref().zip(self.parts.advection.as_ref()).map(|((lattice, candidates), scheme)| {
            let speeds = [state.unit, plan.speed.unwrap_or(self.scan.speed)];
            timed(&mut stepper.system.costs.assembly, || {
                Advected::new(scene, &grid, lattice, candidates, Arc::clone(&scheme.part), speeds)
            })
        });
        let mut march = March {
            advected: advected.transpose()?,
            bodies: FreeBodies::new(scene, grid.geometry.nodes(), marcher.order()),
            new_history,
            is_stored: self.keeper.is_some(),
            scan: self.scan,
            forecast,
            auditor,
            inspection: Inspection::new(scene.problem),
            decay,
            marcher: marcher.as_ref(),
            data: WallData::new(scene, grid.geometry.nodes(), &plan.points, state.speed)?,
            stepper,
            recorder: Recorder::new(scene, Arc::clone(&grid), state.unit, self.simulation.settings.threads),
            state,
        };
        let outcome = self.march(&mut march, plan, &used, stored);
        self.costs = march.stepper.system.costs;
        outcome?;
        self.conclude(march, plan, &used)
    }

    /// Marches to the end, or until the points prove hopeless.
    fn march(
        &mut self,
        march: &mut March<'_, T>,
        plan: &Plan,
        used: &Settings,
        stored: Option<Checkpoint>,
    ) -> Result<()> {
        self.keeper.iter_mut().for_each(CheckpointKeeper::begin_pass);
        march.data.sampler.tabulate()?;
        march.start()?;
        if let Some(stored) = stored {
            self.replay(march, stored)?;
        }
        while let Some(timed) = march.advance()? {
            let settings = &self.simulation.settings;
            let errors = &march.state.errors;
            if plan.is_hopeless(self.scene, settings, errors)
                || self.lattice.is_some_and(|choice| choice.is_hopeless(plan, settings, errors))
            {
                break;
            }
            self.keeper.iter_mut().for_each(|keeper| keeper.push(&timed));
            march.accept(timed)?;
            self.after_step(plan, used, march)?;
        }
        Ok(())
    }

    fn replay(&mut self, march: &mut March<'_, T>, mut stored: Checkpoint) -> Result<()> {
        if let Some(advected) = &mut march.advected {
            let time = march.state.controller.time(self.scene.problem.end_time);
            march.recorder.adopt(advected.restore(stored.header.advection.take(), time)?);
        }
        let grid = Arc::clone(march.stepper.system.grid());
        let is_rechecked = stored.extended_from.is_some() && march.advected.is_none();
        if let Some(old_end) = stored.extended_from {
            let steps = stored.header.plan.steps.map(|steps| format!(", in {steps} steps in all")).unwrap_or_default();
            self.simulation
                .listeners
                .note(format!("the run is extended from t = {old_end} to {}{steps}", grid.end_time()));
        }
        let mut steps = 0;
        let rows = march.stepper.system.state_length() + march.bodies.as_ref().map_or(0, FreeBodies::rows);
        stored.replay(&grid, rows, |timed| {
            if is_rechecked {
                march.recheck(&timed, steps)?;
            }
            steps += 1;
            let record = StepRecord {
                start: timed.times.start,
                length: timed.times.length,
                is_accepted: true,
                ..StepRecord::default()
            };
            march.inspection.add_step(record);
            self.keeper.iter_mut().for_each(|keeper| keeper.push(&timed));
            march.accept(timed)
        })
    }

    fn header(&self, plan: &Plan, used: &Settings, march: &March<'_, T>) -> Header {
        let mut header = Header::new(self.simulation.problem, &self.simulation.settings, used, plan, &march.state);
        header.advection = march.advected.as_ref().map(|advected| advected.stored(&march.recorder.records));
        header
    }

    /// The limit that the run has met, if any.
    fn limit_reached(&self, steps: usize) -> Option<String> {
        let settings = &self.simulation.settings;
        let seconds = self.simulation.clock.elapsed().as_secs_f64();
        let of_steps = settings.max_steps.filter(|most| steps >= *most).map(|most| format!("`max_steps` = {most}"));
        of_steps.or(settings.time_limit.filter(|most| seconds >= *most).map(|most| format!("`time_limit` = {most} s")))
    }

    /// Tells the observer, stops at a limit, and writes a checkpoint if one is due.
    fn after_step(&mut self, plan: &Plan, used: &Settings, march: &March<'_, T>) -> Result<()> {
        let state = &march.state;
        let end_time = self.scene.problem.end_time;
        let time = state.controller.time(end_time);
        let progress = Progress { time, end_time, steps: state.controller.steps, restarts: plan.restarts };
        let is_interrupted = self.simulation.listeners.tell_progress(&progress).is_break();
        let limit = self.limit_reached(progress.steps).filter(|_| time < end_time);
        let is_stopped = is_interrupted || limit.is_some();
        let mut checkpoint = None;
        if self.keeper.as_ref().is_some_and(|keeper| is_stopped || keeper.is_due()) {
            let header = self.header(plan, used, march);
            let listeners = &mut self.simulation.listeners;
            match &mut self.keeper {
                Some(keeper) if is_stopped => checkpoint = Some(keeper.rescue(&header, listeners)?),
                Some(keeper) => keeper.save(&header, listeners)?,
                None => {}
            }
        }
        match limit {
            _ if is_interrupted => Err(Error::Interrupted { time, checkpoint }),
            Some(limit) => Err(Error::LimitReached { limit, time, checkpoint }),
            None => Ok(()),
        }
    }

    /// Decides whether another pass follows, and reports on this one.
    fn conclude(&mut self, mut march: March<'_, T>, plan: &Plan, used: &Settings) -> Result<PassEnding> {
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
