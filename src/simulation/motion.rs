//! What a run does differently where walls move.

use std::sync::Arc;

use super::choices::StepTimes;
use super::data::{Scene, WallData};
use super::march::{March, TimedSlab};
use crate::error::{Error, Result};
use crate::field::flow::{Flow, Sample};
use crate::field::moving::MovingField;
use crate::marcher::MovingStepper;
use crate::numerics::fourier::Complex;
use crate::numerics::{Real, largest};
use crate::problem::Problem;
use crate::settings::Settings;
use crate::wall::grid::{Outline, WallGrid};
use crate::wall::lag::Slab;
use crate::wall::moving::{MovingEquations, MovingOptions, MovingWalls, WallKinematics};
use crate::wall::system::Switches;

/// Beyond so many unknowns in a step, iterating costs less than factoring for one solve.
const DENSE_UNKNOWNS: usize = 600;

/// `problem` up to an earlier `end_time`.
pub(super) fn shortened(problem: &Problem, end_time: f64) -> Problem {
    let mut problem = problem.clone().end_time(end_time);
    for times in [&mut problem.record_times, &mut problem.snapshot_times] {
        times.retain(|time| *time < end_time);
    }
    problem
}

/// The parts for moving walls on this `grid`, in the place of the `usual` ones. Every step is assembled and solved anew.
pub(super) fn parts(scene: &Scene<'_>, grid: &WallGrid, usual: Settings) -> Settings {
    let stages = (1.5 - 0.55 * scene.tolerance.log10()).round().clamp(3.0, 7.0) as usize;
    let is_small = stages * grid.vortex_unknowns() <= DENSE_UNKNOWNS || scene.problem.has_free_bodies();
    usual.scheme(&format!("radau:{stages}")).history("fourier").solver(if is_small { "dense" } else { "gmres" })
}

/// Refuses the settings that are `used` if they need fixed walls.
pub(super) fn check_parts(used: &Settings) -> Result<()> {
    let refusal = |part: String, remedy: &str| Error::invalid(format!("{part} cannot serve moving walls"), remedy);
    if let Some(name) = used.history.as_deref().filter(|name| !["direct", "fourier"].contains(name)) {
        return Err(refusal(format!("the history `{name}`"), "name `fourier` or `direct`, without arguments"));
    }
    if let Some(name) = used.potential.as_deref().filter(|name| *name != "graded") {
        return Err(refusal(format!("the potential `{name}`"), "leave it unset"));
    }
    let switches = Switches::of(used);
    if !(switches.subtraction && switches.elimination) || used.audit == Some(true) {
        let settings = "an `audit`, or turning off `stabilise`, `subtraction` or `elimination`,";
        return Err(refusal(settings.into(), "leave those unset"));
    }
    Ok(())
}

/// The equations on the `grid` of time 0, for the settings that are `used` and slabs in this `unit`.
pub(super) fn stepper<T: Real>(
    scene: &Scene<'_>,
    grid: &Arc<WallGrid>,
    used: &Settings,
    unit: f64,
) -> Result<MovingStepper<T>> {
    let breaks = scene.breaks.clone();
    let background = scene.background.clone().map(|background| {
        Box::new(move |points: &[[f64; 3]], time: f64| {
            let mut velocities = vec![[0.0; 3]; points.len()];
            background.bind(points)?(breaks.limit_from_before(time), 1.0, &mut velocities).map(|()| velocities)
        }) as _
    });
    let points: Vec<usize> = grid.walls().iter().map(|nodes| nodes.len()).collect();
    let walls = MovingWalls::new(scene.problem, scene.tolerance, &points)?;
    let options = MovingOptions {
        merges: used.history.as_deref() != Some("direct"),
        filter: Switches::of(used).filter,
        unit,
        background,
    };
    MovingEquations::new(walls, grid, options).map(MovingStepper::new)
}

/// The flow at a `fraction` of the present step, which is at `time`. See [`MovingEquations::state`].
pub(super) fn field<T: Real>(
    equations: &mut MovingEquations,
    data: &WallData<'_>,
    slab: &Slab<T>,
    [fraction, time]: [f64; 2],
    is_repeated: bool,
) -> Result<MovingField> {
    let scene = data.scene();
    let complex = |vectors: Vec<[f64; 3]>| vectors.into_iter().map(|[x, y, _]| Complex::new(x, y)).collect();
    let mut background: Vec<Sample> = Vec::new();
    let state = equations.state(&slab.in_double_precision(), fraction, is_repeated, |points| {
        let mut velocities = vec![[0.0; 3]; points.len()];
        let mut background_rates = velocities.clone();
        let mut of_background = velocities.clone();
        data.sampler.walls(time, &mut velocities)?;
        if let Some(flow) = &scene.background {
            background = flow.sample(points, scene.breaks.limit_from_before(time))?;
            background_rates = flow.rate(points, scene.breaks.limit_from_before(time))?;
            of_background = background.iter().map(|sample| sample.velocity).collect();
        }
        Ok(WallKinematics {
            velocities: complex(velocities),
            rates: complex(data.sampler.wall_rate(time)?),
            background: complex(of_background),
            background_rates: complex(background_rates),
        })
    })?;
    Ok(MovingField { state, background })
}

/// The flow of a `field` at `time`, on the grid that its walls have then.
pub(super) fn flow(scene: &Scene<'_>, field: MovingField, time: f64, threads: Option<usize>) -> Result<Flow> {
    let assembler = &field.state.assembler;
    let frame = &field.state.frame.geometry;
    let points: Vec<usize> = assembler.grid.walls().iter().map(|nodes| nodes.len()).collect();
    let outline: Arc<dyn Outline> = frame.outline.clone();
    let settings = Settings::new().tolerance(scene.tolerance);
    let grid =
        WallGrid::with_points(&assembler.walls.problem_at(&frame.places), &settings, &outline, &points, f64::INFINITY)?;
    let sources = field.sources();
    let data_time = scene.breaks.limit_from_before(time);
    Ok(Flow::of_field(time, grid, sources, Arc::new(field), scene.background.clone(), data_time, threads))
}

impl<T: Real> March<'_, T> {
    /// Responds to a jump of the data from the time `before`, or from rest, to the time `after`.
    pub(super) fn jump_moving(&mut self, before: Option<f64>, after: f64, least: f64) -> Result<()> {
        let Some(moving) = &mut self.stepper.moving else { return Ok(()) };
        let velocities = |time, values: &mut [f64]| self.data.velocities(self.state.unit, time, values);
        let jump = moving.equations.jump(&velocities, before, after, least)?.unwrap_or_default();
        if !largest(&jump).is_finite() {
            return Err(Error::Diverged { time: after, growth: f64::INFINITY });
        }
        self.stepper.shift(&jump);
        Ok(())
    }

    /// If an `error` in the step from `start` is that walls are too close, the one that says when they first came close.
    pub(super) fn first_contact(&self, start: f64, error: Error) -> Error {
        match (&error, &self.stepper.moving) {
            (Error::Contact(contact), Some(moving)) => {
                moving.equations.check_contact(start..contact.time).err().unwrap_or(error)
            }
            _ => error,
        }
    }

    /// Records the outputs within a slab, unless it brings walls too close.
    pub(super) fn record_moving(&mut self, timed: &TimedSlab<T>) -> Result<()> {
        let Some(moving) = &mut self.stepper.moving else { return Ok(()) };
        let clock = std::time::Instant::now();
        let scene = self.data.scene();
        let StepTimes { start, end, length } = timed.times;
        moving.turn_to(start, length);
        if end < scene.problem.end_time {
            moving.equations.check_contact(start..end)?;
        }
        while let Some((output, fraction)) = self.recorder.next_within(timed.times) {
            let field = field(&mut moving.equations, &self.data, &timed.slab, [fraction, output.time], false)?;
            self.recorder.keep_flow(output, flow(scene, field, output.time, self.recorder.threads)?)?;
        }
        self.stepper.system.costs.evaluation += clock.elapsed().as_secs_f64();
        Ok(())
    }
}
