//! Passes through the run until one is good enough.

use std::sync::{Arc, LazyLock};
use std::time::Instant;

use super::checkpoint::{Header, Journal, Stored};
use super::data::{Scene, WallData};
use super::fading::Fading;
use super::forecast::Forecast;
use super::march::{March, State};
use super::observe::Recorder;
use super::plan::{Plan, given_points, points_for_shapes};
use super::survey::Survey;
use super::{Progress, Report, Simulation, Solution, warnings};
use crate::error::{Error, Result};
use crate::flow::locate;
use crate::grid::{self, WallGrid};
use crate::marcher::Stepper;
use crate::numerics::Real;
use crate::registry::{Parts, Registry};
use crate::settings::{Precision, Settings};
use crate::system::{Costs, System};

static BUILT_IN: LazyLock<Registry> = LazyLock::new(Registry::new);

/// A pass is given up as soon as its points miss the tolerance by this factor.
const HOPELESS: f64 = 30.0;

pub(super) fn run<T: Real>(
    simulation: Simulation<'_>,
    parts: Parts<T>,
    mut stored: Option<Stored>,
    clock: Instant,
) -> Result<Solution> {
    crate::numerics::heap::prepare();
    let (problem, settings) = (simulation.problem, simulation.settings.clone());
    let (registry, tolerance) = (simulation.registry.unwrap_or(&BUILT_IN), settings.resolved_tolerance());
    let parts = registry.complete(parts, &settings)?;
    if let (Some(path), Some(_)) = (&simulation.checkpoint, simulation.interval) {
        Journal::prepare(path)?;
    }
    let outline = grid::outline(problem, tolerance)?;
    problem.probes.iter().try_for_each(|probe| locate(outline.as_ref(), problem.dimension(), probe).map(drop))?;
    let background = crate::volume::background(problem, outline.as_ref(), &settings)?;
    let scene = Scene { problem, background, outline, tolerance };
    let points = points_for_shapes(&scene, &settings)?;
    let mut survey = Survey::new(&scene, &points)?;
    if settings.steps.is_none() {
        survey.scan(&scene)?;
    }
    let fading = &Fading::new(&scene, &scene.outline.nodes(&points), survey.speed)?;
    let equal_steps = parts.marcher.as_ref().filter(|(_, marcher)| !marcher.can_change_step());
    let mut plan = match &stored {
        Some(stored) => stored.header.plan.clone(),
        None => Plan::new(&scene, &settings, (&survey, fading), equal_steps.map(|(_, marcher)| marcher.order()))?,
    };
    let costs = Costs { assembly: clock.elapsed().as_secs_f64(), ..Costs::default() };
    let mut driver =
        Driver { simulation, registry, parts, scene: &scene, survey: &survey, fading, costs, saved: clock };
    let mut coarser: Option<Plan> = None;
    loop {
        match (driver.pass(&plan, stored.take()), coarser.take()) {
            (Ok(Outcome::Done(mut solution)), _) => {
                solution.report.seconds = clock.elapsed().as_secs_f64();
                return Ok(*solution);
            }
            (Ok(Outcome::Raise(next)), _) => coarser = Some(std::mem::replace(&mut plan, next)),
            // The coarser result, with its warning, is better than none.
            (Err(Error::TooLarge { .. }), Some(coarser)) => plan = coarser.settled(),
            (Err(error), _) => return Err(error),
        }
    }
}

enum Outcome {
    Done(Box<Solution>),
    Raise(Plan),
}

struct Driver<'a, 's, T: Real> {
    simulation: Simulation<'s>,
    registry: &'a Registry,
    parts: Parts<T>,
    scene: &'a Scene<'a>,
    survey: &'a Survey,
    fading: &'a Fading,
    /// Those of the passes so far.
    costs: Costs,
    /// When the last checkpoint was written.
    saved: Instant,
}

/// The stepper and the marcher of a pass, and the settings that name all its parts.
type Built<T> = (Stepper<T>, Arc<dyn crate::TimeMarcher<T>>, Settings);

impl<T: Real> Driver<'_, '_, T> {
    fn build(&self, (plan, fading): (&Plan, &Fading), stored: Option<&Stored>) -> Result<Built<T>> {
        let (scene, clock) = (self.scene, Instant::now());
        let mut settings = Settings { steps: plan.steps, ..self.simulation.settings.clone() };
        let typical_steps = plan.steps.unwrap_or(16 * self.survey.least_steps());
        let aims = settings.clone().steps(typical_steps).tolerance(plan.tolerance(scene));
        let grid = WallGrid::with_points(scene.problem, &aims, &scene.outline, &plan.points)?;
        let own_potential = self.parts.potential.as_ref().map(|(_, new)| new(Arc::clone(&grid))).transpose()?;
        // Schemes that need equal steps mostly have one stage.
        let stages =
            self.parts.marcher.as_ref().map(|(_, own)| if own.can_change_step() { own.order().max(2) - 1 } else { 1 });
        let operations = |stages: usize| {
            let forecast = Forecast::new(self.survey, fading, scene.problem.end_time, stages + 1);
            forecast.operations(stages, grid.vortex_unknowns())
        };
        let defaults = match stored {
            Some(stored) => stored.parts()?,
            None => plan.defaults(
                &grid,
                plan.tolerance(scene),
                stages,
                own_potential.as_ref().map(|own| own.is_dense()),
                &operations,
            ),
        };
        let Parts { marcher: Some(marcher), solver: Some(solver), history: Some(history), potential: Some(potential) } =
            self.registry.complete(self.parts.clone(), &defaults)?
        else {
            return Err(Error::invalid("a part has no name", "set the scheme, history, solver and potential"));
        };
        settings = settings.scheme(&marcher.0).solver(&solver.0).history(&history.0).potential(&potential.0);
        let (potential, stabilise) =
            (own_potential.map_or_else(|| potential.1(grid), Ok)?, settings.stabilise.unwrap_or(true));
        let mut system = System::new(Arc::clone(&potential), solver.1, stabilise)?;
        let history = history.1(potential)?;
        system.costs = Costs { assembly: self.costs.assembly + clock.elapsed().as_secs_f64(), ..self.costs };
        let settings = settings.tolerance(scene.tolerance).precision(Precision::of::<T>()).stabilise(stabilise);
        Ok((Stepper::new(system, history), marcher.1, settings))
    }

    fn pass(&mut self, plan: &Plan, stored: Option<Stored>) -> Result<Outcome> {
        let (scene, given) = (self.scene, self.simulation.settings.clone());
        let fading = &self.fading.with_tolerance(plan.tolerance(scene));
        let (stepper, marcher, settings) = self.build((plan, fading), stored.as_ref())?;
        let resolved = Settings {
            points: plan.points.iter().all(|points| *points == plan.points[0]).then_some(plan.points[0]),
            threads: given.threads.or_else(|| Some(rayon::current_num_threads())),
            memory: Some(given.memory_bytes() / 1e9),
            ..settings.clone()
        };
        self.simulation.on_pass.iter_mut().for_each(|listener| listener(&resolved));
        let grid = Arc::clone(stepper.system.grid());
        let held = scene.background.as_ref().map_or(0, |background| background.memory());
        let _memory = grid.budget.reserve::<u8>("the volume flow", held as f64)?;
        let state = match &stored {
            Some(stored) => stored.state(&settings)?,
            None => State::new(scene, plan.steps, self.survey.speed),
        };
        let mut march = March {
            forecast: Forecast::new(self.survey, fading, scene.problem.end_time, marcher.order()),
            fading,
            marcher: marcher.as_ref(),
            data: WallData::new(scene, grid.geometry.nodes(), &plan.points, state.speed)?,
            stepper,
            recorder: Recorder::new(scene, state.unit, grid.accuracy()),
            state,
        };
        let mut journal = self.simulation.checkpoint.as_deref().map(Journal::new);
        march.data.sampler.tabulate()?;
        march.start()?;
        if let Some(stored) = stored {
            stored.replay(&grid, |timed| {
                journal.iter_mut().for_each(|journal| journal.push(&timed));
                march.accept(timed)
            })?;
        }
        let raised = |march: &March<'_, T>| plan.raised(scene, &given, &march.state.errors, marcher.order());
        while let Some(timed) = march.advance()? {
            let is_hopeless = |(wall, error): (usize, &f64)| {
                *error > HOPELESS * plan.tolerance(scene) && given_points(scene, &given, wall).is_none()
            };
            let is_hopeless = plan.may_raise[0] && march.state.errors.space.iter().enumerate().any(is_hopeless);
            if is_hopeless && raised(&march).is_some() {
                break;
            }
            journal.iter_mut().for_each(|journal| journal.push(&timed));
            march.accept(timed)?;
            self.after_step(plan, &settings, &march.state, journal.as_mut())?;
        }
        self.costs = march.stepper.system.costs;
        let sizes =
            (fading.share(&march.recorder.records, march.state.speed), Precision::of::<T>().smallest_tolerance());
        let tighter = || plan.tighter(scene, &given, (&march.state.errors, marcher.order()), sizes);
        if let Some(next) = raised(&march).or_else(tighter) {
            return Ok(Outcome::Raise(next));
        }
        // A finished run is worth more than its last checkpoint.
        let unsaved = journal.filter(|_| self.simulation.interval.is_some()).and_then(|mut journal| {
            journal.save(&Header::new(scene.problem, &given, &settings, plan, &march.state)).err()
        });
        let State { controller, errors, speed, .. } = &march.state;
        let shortest_lag = march.stepper.system.potential.shortest_lag();
        let mut report = Report {
            warnings: warnings::collect(scene, (&given, &settings), shortest_lag, &march.state, self.survey),
            settings: resolved,
            points: grid.walls().iter().map(|nodes| nodes.len()).collect(),
            steps: controller.steps,
            rejected_steps: controller.rejected,
            restarts: plan.restarts,
            error_estimate: errors.space.iter().fold(errors.time.max(errors.rounding), |most, error| most.max(*error)),
            speed: *speed,
            costs: self.costs,
            seconds: 0.0,
            memory: grid.budget.peak(),
        };
        report.warnings.extend(unsaved.map(|error| error.to_string()));
        let Recorder { records, snapshots, .. } = march.recorder;
        Ok(Outcome::Done(Box::new(Solution { records, snapshots, report })))
    }

    /// Tells the observer, and writes a checkpoint if one is due.
    fn after_step(
        &mut self,
        plan: &Plan,
        settings: &Settings,
        state: &State,
        journal: Option<&mut Journal>,
    ) -> Result<()> {
        let (end_time, steps) = (self.scene.problem.end_time, state.controller.steps);
        let progress = Progress { time: end_time * state.controller.done(), end_time, steps, restarts: plan.restarts };
        let is_stopped = self.simulation.observer.as_mut().is_some_and(|observer| observer(&progress).is_break());
        let header = || Header::new(self.scene.problem, &self.simulation.settings, settings, plan, state);
        if is_stopped {
            let checkpoint = journal.map(|journal| journal.rescue(&header())).transpose()?;
            return Err(Error::Interrupted { time: progress.time, checkpoint });
        }
        if let (Some(journal), true) =
            (journal, self.simulation.interval.is_some_and(|wait| self.saved.elapsed() >= wait))
        {
            journal.save(&header())?;
            self.saved = Instant::now();
        }
        Ok(())
    }
}
