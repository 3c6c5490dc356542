//! Passes through the run until one is good enough.

use std::any::Any;
use std::sync::LazyLock;

use super::checkpoint::{Checkpoint, CheckpointKeeper};
use super::choices::{LatticeChoice, Plan, advection_parts};
use super::data::Scene;
use super::pass::{PassEnding, Passes};
use super::preparation::Preparation;
use super::warnings::{reynolds_note, wall_notes};
use super::{Simulation, Solution, motion};
use crate::error::{Error, Result};
use crate::numerics::Real;
use crate::problem::Problem;
use crate::settings::Settings;
use crate::simulation::registry::{Parts, Registry};
use crate::wall::moving::MovingWalls;
use crate::wall::system::Costs;

/// A more accurate run may meet a contact a little sooner, and is then shortened again, so often at the most.
const CONTACT_RUNS: usize = 3;

pub(super) static BUILT_IN: LazyLock<Registry> = LazyLock::new(Registry::new);

/// Runs with `parts`, which are `Parts<f32>` or `Parts<f64>`. Not being generic, the driver is compiled here once for
/// each precision, and not again in every crate that calls it.
pub(super) fn run(simulation: Simulation<'_>, parts: &dyn Any, stored: Option<Checkpoint>) -> Result<Solution> {
    simulation.settings.validate()?;
    let settings = simulation.settings.clone();
    match (parts.downcast_ref::<Parts<f32>>(), parts.downcast_ref::<Parts<f64>>()) {
        (Some(parts), _) => settings.on_threads(|| run_in(simulation, parts.clone(), stored)),
        (_, Some(parts)) => settings.on_threads(|| run_in(simulation, parts.clone(), stored)),
        _ => unreachable!("`Real` is sealed to f32 and f64"),
    }
}

/// A run in which walls come too close is repeated up to that time, so that its last result meets the tolerance.
fn run_in<T: Real>(mut simulation: Simulation<'_>, parts: Parts<T>, stored: Option<Checkpoint>) -> Result<Solution> {
    let problem = simulation.problem;
    let mut outcome = run_problem(&mut simulation, problem, parts.clone(), stored);
    for _ in 0..CONTACT_RUNS {
        let Err(Error::Contact(contact)) = outcome else { break };
        simulation.checkpoint = None;
        outcome = run_problem(&mut simulation, &motion::shortened(problem, contact.time), parts.clone(), None);
        if let Ok(Solution { report, .. }) = &mut outcome {
            report.warnings.push(contact.to_string());
            report.contact = Some(contact);
        }
    }
    outcome
}

fn run_problem<T: Real>(
    simulation: &mut Simulation<'_>,
    problem: &Problem,
    parts: Parts<T>,
    stored: Option<Checkpoint>,
) -> Result<Solution> {
    let settings = &simulation.settings;
    let registry = simulation.registry.unwrap_or(&BUILT_IN);
    let tolerance = settings.resolved_tolerance();
    let parts = registry.complete(parts, settings)?;
    let keeper =
        simulation.checkpoint.as_deref().map(|path| CheckpointKeeper::new(path, simulation.interval, stored.as_ref()));
    let keeper = keeper.transpose()?;

    let frozen = problem.has_motion().then(|| MovingWalls::frozen(problem, tolerance)).transpose()?;
    let problem = frozen.as_ref().unwrap_or(problem);
    let Preparation { scene, scan, decay, mut plan } = Preparation::new(problem, settings, &parts, stored.as_ref())?;
    if scene.tolerance != tolerance {
        simulation.settings.tolerance = Some(scene.tolerance);
        simulation
            .listeners
            .note(format!("the tolerance is {:e}, as the corners allow little better", scene.tolerance));
    }
    let settings = &simulation.settings;
    let parts = complete_for_advection(parts, &scene, settings, registry)?;
    let lattice = parts.advection.as_ref().map(|scheme| LatticeChoice {
        scene: &scene,
        speed: scan.speed,
        courant_number: scheme.part.courant_number(),
    });
    match (lattice, &plan.lattice) {
        (Some(choice), None) => choice.first(&mut plan, settings)?,
        (_, Some(stored)) if !stored.is_sound(&scene) => {
            return Err(Error::invalid("the checkpoint's grid does not fit this case", "run without resuming"));
        }
        _ => {}
    }
    wall_notes(&scene).chain(reynolds_note(&scene, scan.speed)).for_each(|note| simulation.listeners.note(note));
    let costs = Costs { assembly: simulation.clock.elapsed().as_secs_f64(), ..Costs::default() };
    let mut passes =
        Passes { simulation, registry, parts, scene: &scene, scan: &scan, decay: &decay, lattice, keeper, costs };
    let mut solution = best_solution(&mut passes, plan, stored)?;
    solution.report.notes = std::mem::take(&mut passes.simulation.listeners.notes);
    solution.report.costs = passes.costs;
    solution.report.seconds = passes.simulation.clock.elapsed().as_secs_f64();
    Ok(solution)
}

/// Adds the parts that a Navier-Stokes run lacks, and refuses its settings in a Stokes run.
fn complete_for_advection<T: Real>(
    parts: Parts<T>,
    scene: &Scene<'_>,
    settings: &Settings,
    registry: &Registry,
) -> Result<Parts<T>> {
    if !scene.problem.has_advection {
        let given = [
            ("advection", parts.advection.is_some()),
            ("spacing", settings.spacing.is_some()),
            ("wake", settings.wake.is_some()),
        ];
        return match given.into_iter().find(|(_, is_given)| *is_given) {
            Some((key, _)) => Err(Error::invalid(
                format!("`{key}` is set, but Stokes's equations have no advection"),
                "set `equations = \"navier-stokes\"`, or leave it unset",
            )),
            None => Ok(parts),
        };
    }
    let marcher = parts.marcher.as_ref();
    let names = advection_parts(
        scene.tolerance,
        marcher.map(|own| own.name.as_str()),
        marcher.is_some_and(|own| !own.part.can_change_step()),
    );
    let parts = registry.complete(parts, &names)?;
    match parts
        .advection
        .as_ref()
        .map(|scheme| scheme.part.courant_number())
        .filter(|number| !(1e-6..1e6).contains(number))
    {
        Some(number) => Err(Error::invalid(
            format!("the advection scheme's Courant number cannot be {number}"),
            "give a positive one",
        )),
        None => Ok(parts),
    }
}

/// Where a finer pass meets a limit, the coarser result, with its warning, is better than none.
fn best_solution<T: Real>(
    passes: &mut Passes<'_, '_, T>,
    mut plan: Plan,
    mut stored: Option<Checkpoint>,
) -> Result<Solution> {
    let mut coarser_plan: Option<Plan> = None;
    let mut coarser_solution: Option<Box<Solution>> = None;
    let excuse = |error: &Error| format!("this is the result of a coarser pass, since {error}");
    let mut refusal: Option<String> = None;
    loop {
        match passes.run(&plan, stored.take()) {
            Ok(PassEnding::Done(mut solution)) => {
                solution.report.warnings.extend(refusal);
                return Ok(*solution);
            }
            Ok(PassEnding::Again { next, solution }) => {
                coarser_plan = Some(std::mem::replace(&mut plan, *next));
                coarser_solution = solution.or(coarser_solution);
            }
            Err(error @ (Error::TooLarge { .. } | Error::LimitReached { .. })) => {
                if let Some(mut solution) = coarser_solution {
                    solution.report.warnings.push(excuse(&error));
                    return Ok(*solution);
                }
                let is_memory = matches!(error, Error::TooLarge { .. });
                refusal = Some(excuse(&error));
                plan = coarser_plan.take().filter(|_| is_memory).ok_or(error)?.settled();
            }
            Err(error) => return Err(error),
        }
    }
}
