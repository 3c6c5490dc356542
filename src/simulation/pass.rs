//! The frame round one march: its start, its checkpoints and its limits.

use std::sync::Arc;

use super::advected::{Advected, tie_candidates};
use super::assembly::BuiltParts;
use super::bodies::FreeBodies;
use super::checkpoint::{Checkpoint, CheckpointKeeper, Header};
use super::choices::{ErrorDecay, Forecast, LatticeChoice, Plan};
use super::data::{Scene, TimeScan, WallData};
use super::inspection::{Inspection, StepRecord};
use super::march::{March, MarchState};
use super::recorder::Recorder;
use super::{Progress, Simulation, Solution, motion};
use crate::error::{Error, Result};
use crate::numerics::Real;
use crate::settings::Settings;
use crate::simulation::registry::{Parts, Registry};
use crate::wall::system::{Costs, timed};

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

impl<T: Real> Passes<'_, '_, T> {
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
            let of_lattice = march.check_lattice(timed.times.end);
            let settings = &self.simulation.settings;
            let errors = &march.state.errors;
            if plan.is_hopeless(self.scene, settings, errors)
                || self.lattice.is_some_and(|choice| choice.is_hopeless(plan, settings, errors))
            {
                break;
            }
            of_lattice?;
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

    pub(super) fn header(&self, plan: &Plan, used: &Settings, march: &March<'_, T>) -> Header {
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
}
