//! All that is decided before the first pass: the walls, what their data does in time, and the nodes.

use super::bodies::FreeBodies;
use super::checkpoint::Checkpoint;
use super::choices::{ErrorDecay, LayoutChoice, Plan, points_for_shapes, tolerance_for_corners};
use super::data::{Breaks, Scene, TimeScan};
use super::preview;
use super::registry::Parts;
use crate::error::{Error, Result};
use crate::field::flow::locate;
use crate::numerics::Real;
use crate::problem::Problem;
use crate::settings::{Precision, Settings};
use crate::wall::grid::{self, NodeLayout, Outline};
use crate::wall::system::Switches;

pub(super) struct Preparation<'a> {
    /// Its tolerance is looser than the usual one if none was set and the corners put that out of reach.
    pub(super) scene: Scene<'a>,
    pub(super) scan: TimeScan,
    pub(super) decay: ErrorDecay,
    pub(super) plan: Plan,
}

impl<'a> Preparation<'a> {
    /// For a run with these `parts`, which may continue a `stored` one. Moving walls are frozen in the `problem`.
    pub(super) fn new<T: Real>(
        problem: &'a Problem,
        settings: &Settings,
        parts: &Parts<T>,
        stored: Option<&Checkpoint>,
    ) -> Result<Self> {
        let tolerance = settings.resolved_tolerance();
        let precision = settings.precision.unwrap_or(Precision::of::<T>());
        let looser =
            |outline: &dyn Outline| tolerance_for_corners(problem, settings, outline).filter(|_| stored.is_none());
        let again = |tolerance: f64| Self::new(problem, &settings.clone().tolerance(tolerance), parts, stored);
        let outline = grid::outline_with(problem, tolerance, precision, &NodeLayout::default())?;
        if let Some(tolerance) = looser(outline.as_ref()) {
            return again(tolerance);
        }
        for probe in &problem.probes {
            match locate(outline.as_ref(), problem.dimension(), probe) {
                Err(Error::OutsideFluid { .. }) if problem.has_motion() => {}
                located => _ = located?,
            }
        }
        let background = match problem.has_motion() {
            true => preview::background(problem, outline.as_ref(), settings)?,
            false => crate::field::volume::background(problem, outline.as_ref(), settings)?,
        };
        let mut scene = Scene { problem, background, outline, tolerance, breaks: Breaks::none(problem.end_time) };
        let points = points_for_shapes(&scene, settings)?;
        let mut scan = TimeScan::new(&mut scene, &points, settings.steps.is_none())?;
        if let Some(bodies) =
            problem.has_free_bodies().then(|| FreeBodies::new(&scene, &scene.outline.nodes(&points), 2)).flatten()
        {
            scan.speed = scan.speed.max(bodies.guess_speed(&scan, problem.end_time)?);
        }
        let decay = ErrorDecay::new(&scene, &scene.outline.nodes(&points), scan.speed)?;
        let marcher = parts.marcher.as_ref().map(|marcher| &marcher.part);
        let order_of_equal_steps = marcher.filter(|marcher| !marcher.can_change_step()).map(|marcher| marcher.order());
        let new_plan =
            |scene: &Scene<'_>, layout| Plan::new(scene, settings, &scan, &decay, order_of_equal_steps, layout);
        let mut plan = match stored {
            Some(stored) => stored.header.plan.clone(),
            None => new_plan(&scene, NodeLayout::default())?,
        };
        if problem.has_motion() {
            let points = preview::look_ahead(&scene, &scan, settings, &plan.points)?;
            plan.points = if stored.is_none() { points } else { plan.points };
        } else if stored.is_none() {
            let choice = LayoutChoice {
                scene: &scene,
                settings,
                scan: &scan,
                shape_points: &points,
                may_crowd: parts.allows_crowding(),
                may_add_corners: parts.is_coupled()
                    && precision == Precision::F64
                    && Switches::of(settings) == Switches::stabilised(true),
            };
            plan.layout = choice.layout(&plan);
        }
        if plan.layout != NodeLayout::default() {
            scene.outline = grid::outline_with(problem, tolerance, precision, &plan.layout)?;
            if let Some(tolerance) = looser(scene.outline.as_ref()) {
                return again(tolerance);
            }
            if stored.is_none() {
                plan = new_plan(&scene, plan.layout)?;
            }
        }
        if let Some(old_end) = stored.and_then(|stored| stored.extended_from) {
            check_extension(&scene, precision, &plan, old_end)?;
        }
        Ok(Self { decay: decay.with_corners(&scene), scene, scan, plan })
    }
}

/// Refuses to extend a run from its `old_end` if the longer one needs wider cuts, since its slabs belong to another curve.
fn check_extension(scene: &Scene<'_>, precision: Precision, plan: &Plan, old_end: f64) -> Result<()> {
    if scene.corner_error() == 0.0 {
        return Ok(());
    }
    let shorter = scene.problem.clone().end_time(old_end);
    let before = grid::outline_with(&shorter, scene.tolerance, precision, &plan.layout)?;
    if before.nodes(&plan.points).positions == scene.outline.nodes(&plan.points).positions {
        return Ok(());
    }
    Err(Error::invalid(
        "the run cannot be extended, since a longer one must round off its corners more widely",
        "run it from the start with the later end time",
    ))
}

/// The grid on which a run would begin.
#[cfg(feature = "cli")]
pub(crate) fn first_grid(
    problem: &Problem,
    settings: &Settings,
    registry: &super::registry::Registry,
) -> Result<std::sync::Arc<grid::WallGrid>> {
    problem.validate()?;
    settings.validate()?;
    if problem.has_motion() {
        return grid::WallGrid::new(problem, settings);
    }
    let settings = settings.clone().for_equations(problem.has_advection);
    let parts = registry.complete(Parts::<f64>::new(), &settings)?;
    let Preparation { scene, plan, .. } = Preparation::new(problem, &settings, &parts, None)?;
    grid::WallGrid::with_points(
        problem,
        &settings.tolerance(scene.tolerance),
        &scene.outline,
        &plan.points,
        f64::INFINITY,
    )
}
