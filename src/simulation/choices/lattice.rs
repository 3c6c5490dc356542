//! The lattice for advection: its spacing, its extent and its longest step, and how they change when a pass falls short.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::extent::{include_vorticity, stream_path};
use super::plan::{PassErrors, Plan, given_points};
use crate::error::{Error, Result};
use crate::field::convection::LatticeLayout;
use crate::numerics::extension::ExtensionRule;
use crate::numerics::fourier::Complex;
use crate::settings::{MAX_POINTS, Settings};
use crate::simulation::data::Scene;
use crate::wall::grid::WallConditions;

// All constants here are empirical.
/// A stream passes a body about this many times as fast as it goes far away.
const STREAM_SPEEDUP: f64 = 1.5;
/// A layer counts as at most this share of the smallest wall's mean radius.
const THICKEST_LAYER: f64 = 0.3;
/// The highest speed × spacing / viscosity. Flow through a wall is stable up to about 12.
const CELL_REYNOLDS_NUMBER: f64 = 10.0;
/// The error falls at least like the spacing to this power once the flow is smooth on the lattice.
const ORDER: f64 = 7.0;
/// A lattice is refined if it misses the tolerance by this factor, and at once if it misses by `HOPELESS`.
const TOO_COARSE: f64 = 2.0;
const HOPELESS: f64 = 3.0;
/// The least and the most that a refinement divides the spacing by.
const REFINEMENTS: std::ops::Range<f64> = 1.2..1.8;
/// The walls' nodes lie about this × tolerance^`WALL_POWER` cells apart.
const WALL_CELLS: f64 = 1.1;
const WALL_POWER: f64 = 0.027;
/// On a wall with corners they are dear, and crowd where the flow is busy. They lie wider by this factor, and by more on
/// a large wall, whose layers are thicker.
const CORNERED_GAP: f64 = 1.3;
/// Where fluid passes an open wall, waves along it grow if its nodes are too far apart to answer them. They lie at most
/// so many cells apart, or so many times viscosity / speed if that is more.
const OPEN_CELLS: f64 = 0.9;
const OPEN_REYNOLDS_NUMBER: f64 = 9.0;
/// The sources grow by this many speeds while the flow passes the smallest wall, and by more at corners.
const GROWTH: f64 = 0.2;
const CORNER_GROWTH: f64 = 2.0;
const ACCURACIES: std::ops::Range<f64> = 1e-13..1e-5;
/// Viscosity keeps a step stable, whatever the spacing, if speed² × step / viscosity is below this × the square of
/// the Courant number. Collocation in a disk was stable at 2.7 and unstable at 5.4.
const VISCOUS_STEP: f64 = 2.8;
/// Heat may go this share of the smallest wall's mean radius in a step. Longer steps widen the near field.
const STEP_DEPTH: f64 = 0.25;
/// Equal steps are chosen for a flow that is this many times as fast as the data.
const SPEED_MARGIN: f64 = 2.0;
/// The most nodes × steps of a run that is accepted, and of a refinement. A million take a few seconds.
const MOST_WORK: f64 = 2e10;
const MOST_REFINED_WORK: f64 = 5e8;
/// The wake is resolved for so many diameters of the largest body, unless the user says otherwise.
const WAKE_DIAMETERS: f64 = 10.0;
/// The room round the vorticity grows by this factor when it is too small, up to the most.
const ROOM_GROWTH: f64 = 1.6;
const MOST_ROOM: f64 = 4.0;

/// The field names are those of checkpoints.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::simulation) struct LatticePlan {
    pub(in crate::simulation) spacing: f64,
    /// The lowest and the highest corner of the rectangle in which the flow is resolved.
    pub(in crate::simulation) core: [[f64; 2]; 2],
    /// The relative accuracy of the potentials.
    pub(in crate::simulation) accuracy: f64,
    pub(in crate::simulation) longest_step: f64,
    /// The smallest wall's mean radius.
    pub(in crate::simulation) length: f64,
    /// Whether the stream is meant to carry vorticity out of the core.
    pub(in crate::simulation) loses_wake: bool,
    /// The factor on the room round the vorticity.
    room: f64,
    /// The error of the last pass that was refined.
    last_error: Option<f64>,
}

/// The first spacing over the thickness of a boundary layer. The error falls like its fifth power at first, and then like
/// about its seventh.
fn layer_share(tolerance: f64) -> f64 {
    const SHARE: f64 = 0.72;
    const KNEE: f64 = 1e-3;
    SHARE * (tolerance / KNEE).powf(if tolerance > KNEE { 0.2 } else { 0.15 })
}

/// The longest stable step of a scheme with this `courant` number.
pub(in crate::simulation) fn stable_step(courant: f64, spacing: f64, speed: f64, viscosity: f64) -> f64 {
    courant * (spacing / speed).max(VISCOUS_STEP * courant * viscosity / (speed * speed))
}

/// Settings that name the parts which suit advection, beside any `scheme` of the user's, which may need `equal_steps`.
/// The wall holds only a few slabs, so they are summed directly.
pub(in crate::simulation) fn advection_parts(tolerance: f64, scheme: Option<&str>, equal_steps: bool) -> Settings {
    /// Below each of these tolerances, one more stage than two pays.
    const THRESHOLDS: [f64; 2] = [5e-4, 5e-8];
    let given = scheme.and_then(|name| name.strip_prefix("radau:")?.trim().parse::<usize>().ok());
    let stages = given.unwrap_or(2 + THRESHOLDS.iter().filter(|threshold| tolerance < **threshold).count()).min(8);
    let advection = if equal_steps { "pc:4".to_owned() } else { format!("collocation:{stages}:2") };
    Settings::new().scheme(&format!("radau:{stages}")).advection(&advection).history("direct")
}

impl LatticePlan {
    pub(in crate::simulation) fn layout(&self, scene: &Scene<'_>) -> LatticeLayout {
        let rule = ExtensionRule::for_accuracy(scene.tolerance);
        LatticeLayout {
            core: self.core.map(|[x, y]| Complex::new(x, y)),
            is_unbounded: scene.problem.exterior,
            spacing: self.spacing,
            accuracy: self.accuracy,
            rule,
            step_lag: scene.problem.viscosity * self.longest_step,
        }
    }

    /// Whether a stored plan could have been made.
    pub(in crate::simulation) fn is_sound(&self, scene: &Scene<'_>) -> bool {
        let [low, high] = scene.outline.bounds();
        let holds_walls = (0..2).all(|axis| {
            self.core[0][axis] <= low[axis] + self.spacing && self.core[1][axis] >= high[axis] - self.spacing
        });
        holds_walls
            && [self.spacing, self.longest_step, self.length].iter().all(|size| *size > 0.0 && size.is_finite())
            && (1e-15..1e-2).contains(&self.accuracy)
    }

    fn work(&self, scene: &Scene<'_>) -> f64 {
        self.layout(scene).nodes() * scene.problem.end_time / self.longest_step
    }
}

/// What the lattice depends on.
#[derive(Clone, Copy)]
pub(in crate::simulation) struct LatticeChoice<'a> {
    pub(in crate::simulation) scene: &'a Scene<'a>,
    /// The largest speed in the data.
    pub(in crate::simulation) speed: f64,
    /// That of the advection scheme.
    pub(in crate::simulation) courant_number: f64,
}

impl LatticeChoice<'_> {
    /// The speed, or where nothing moves one that is too low to matter.
    fn speed(&self, length: f64) -> f64 {
        self.speed.max(1e-6 * self.scene.problem.viscosity / length)
    }

    /// For each wall on so many `points`, its mean radius and a large distance between two nodes: the geometric
    /// mean of the largest and the average.
    fn walls(&self, points: &[usize]) -> Vec<[f64; 2]> {
        let nodes = self.scene.outline.nodes(points);
        let measure = |weights: &[f64]| {
            let length: f64 = weights.iter().sum();
            [length / TAU, (crate::numerics::largest(weights) * length / weights.len() as f64).sqrt()]
        };
        nodes.ranges.iter().map(|range| measure(&nodes.weights[range.clone()])).collect()
    }

    /// For each wall on so many `points`, the largest distance between two open nodes; zero if it has none.
    fn open_gaps(&self, points: &[usize]) -> Vec<f64> {
        let problem = self.scene.problem;
        if !problem.has_conditions() {
            return vec![0.0; points.len()];
        }
        let nodes = self.scene.outline.nodes(points);
        let conditions = WallConditions::of_all(&problem.walls, &nodes).nodes;
        let gap = |node: usize| if conditions[node].open_share > 0.5 { nodes.weights[node] } else { 0.0 };
        nodes.ranges.iter().map(|range| range.clone().map(gap).fold(0.0, f64::max)).collect()
    }

    /// Gives a first `plan` its lattice, or refuses one that is too large.
    pub(in crate::simulation) fn first(&self, plan: &mut Plan, settings: &Settings) -> Result<()> {
        let Scene { problem, tolerance, .. } = self.scene;
        let length = self.walls(&plan.points).iter().map(|[radius, _]| *radius).fold(f64::INFINITY, f64::min);
        let speed = self.speed(length);
        let passing = speed.max(STREAM_SPEEDUP * stream_path(problem).speed);
        let layer = (problem.viscosity * problem.end_time.min(length / passing)).sqrt().min(THICKEST_LAYER * length);
        let spacing = (layer_share(*tolerance) * layer).min(CELL_REYNOLDS_NUMBER * problem.viscosity / speed);
        // Under a steady pressure gradient the sources grow like the time, and the velocity is a difference of them.
        let growth =
            1.0 + if self.scene.has_corners() { CORNER_GROWTH } else { GROWTH } * speed * problem.end_time / length;
        let lattice = LatticePlan {
            spacing: settings.spacing.unwrap_or(spacing),
            core: [[0.0; 2]; 2],
            accuracy: (0.1 * tolerance / growth).clamp(ACCURACIES.start, ACCURACIES.end),
            longest_step: 0.0,
            length,
            loses_wake: false,
            room: 1.0,
            last_error: None,
        };
        if lattice.spacing > length {
            let cause = format!(
                "the spacing {} is coarser than the smallest wall, whose mean radius is {length:.2e}",
                lattice.spacing
            );
            return Err(Error::invalid(cause, "give a smaller one, or leave it unset"));
        }
        let lattice = self.fit(plan, lattice, settings)?;
        let work = lattice.work(self.scene);
        if work > MOST_WORK && settings.spacing.is_none() {
            let nodes = lattice.layout(self.scene).nodes();
            let reynolds = 2.0 * speed * length / problem.viscosity;
            return Err(Error::invalid(
                format!(
                    "at a Reynolds number of {reynolds:.1e}, advection needs {nodes:.1e} grid points and {:.1e} steps, which would take days",
                    work / nodes
                ),
                "shorten the run, loosen the tolerance or raise the viscosity; or set `spacing` to run it anyway",
            ));
        }
        lattice.layout(self.scene).check_memory(settings.memory_bytes())?;
        plan.lattice = Some(lattice);
        Ok(())
    }

    /// Completes a `lattice` that has its spacing and room, and gives the `plan` the points and the steps that it needs.
    fn fit(&self, plan: &mut Plan, mut lattice: LatticePlan, settings: &Settings) -> Result<LatticePlan> {
        let problem = self.scene.problem;
        let speed = self.speed(lattice.length);
        let stable = |speed: f64| stable_step(self.courant_number, lattice.spacing, speed, problem.viscosity);
        let for_near_field = ((STEP_DEPTH * lattice.length).powi(2) / problem.viscosity).min(problem.end_time);
        lattice.longest_step = stable(speed).min(for_near_field);
        if let Some(steps) = &mut plan.steps {
            if settings.steps.is_none() {
                *steps =
                    (*steps).max((problem.end_time / stable(SPEED_MARGIN * speed).min(for_near_field)).ceil() as usize);
            }
            lattice.longest_step = problem.end_time / *steps as f64;
        }
        let open_gaps = self.open_gaps(&plan.points);
        let most_open_gap = (OPEN_CELLS * lattice.spacing).max(OPEN_REYNOLDS_NUMBER * problem.viscosity / speed);
        for (wall, [radius, gap]) in self.walls(&plan.points).into_iter().enumerate() {
            if given_points(self.scene, settings, wall).is_none() {
                let widening =
                    self.scene.outline.corners(wall).map_or(1.0, |_| CORNERED_GAP * (radius / lattice.length).sqrt());
                let cells = WALL_CELLS * self.scene.tolerance.powf(WALL_POWER) * widening;
                let needed =
                    plan.points[wall] as f64 * (gap / (cells * lattice.spacing)).max(open_gaps[wall] / most_open_gap);
                plan.points[wall] = plan.points[wall].max((needed.min(MAX_POINTS as f64) as usize).next_multiple_of(4));
            }
        }
        let [low, high] = self.scene.outline.bounds();
        lattice.core = [[low[0], low[1]], [high[0], high[1]]];
        if problem.exterior {
            self.make_room(&mut lattice, &plan.points, settings)?;
        }
        Ok(lattice)
    }

    /// Widens the core round the bodies to hold the vorticity of the data, its path in the stream, and its spreading.
    fn make_room(&self, lattice: &mut LatticePlan, points: &[usize], settings: &Settings) -> Result<()> {
        let Scene { problem, tolerance, .. } = self.scene;
        let radius = self.walls(points).iter().map(|[radius, _]| *radius).fold(0.0, f64::max);
        let wake = settings.wake.unwrap_or(2.0 * WAKE_DIAMETERS * radius);
        let least = tolerance * self.speed(lattice.length) / lattice.length;
        include_vorticity(self.scene, &mut lattice.core, least)?;
        let path = stream_path(problem).distances;
        let longest = crate::numerics::largest(path.as_flattened());
        lattice.loses_wake = longest > wake;
        let share = (wake / longest).min(1.0);
        let spreading = (4.0 * problem.viscosity * share * problem.end_time * -tolerance.ln()).sqrt().min(wake);
        // Vortices also push each other aside, the more so in a long wake.
        let room = lattice.room * (spreading + if lattice.loses_wake { radius } else { 0.5 * radius });
        let band = (lattice.layout(self.scene).rule.width + 1.0) * lattice.spacing;
        for (side, sign) in [-1.0, 1.0].into_iter().enumerate() {
            for axis in [0, 1] {
                let travel = share * path[side][axis].abs();
                let is_upstream =
                    lattice.loses_wake && travel == 0.0 && share * path[1 - side][axis].abs() > 0.9 * wake;
                let of_stream = problem.viscosity * -tolerance.ln() * problem.end_time / longest;
                let room = if is_upstream { room.min(radius + of_stream) } else { room }.max(band);
                lattice.core[side][axis] += sign * if lattice.loses_wake { travel.max(room) } else { travel + room };
            }
        }
        Ok(())
    }

    /// Whether a pass should be given up for one with a better lattice.
    pub(in crate::simulation) fn is_hopeless(&self, plan: &Plan, settings: &Settings, errors: &PassErrors) -> bool {
        let Some(lattice) = plan.lattice.as_ref().filter(|_| plan.may_refine()) else { return false };
        let may_refine = || self.finer_spacing(lattice, settings, errors).is_some();
        errors.grid > HOPELESS * self.scene.tolerance && may_refine()
    }

    fn finer_spacing(&self, lattice: &LatticePlan, settings: &Settings, errors: &PassErrors) -> Option<f64> {
        let excess = errors.grid / self.scene.tolerance;
        // A pass that was given up had not met its worst moment.
        let growth = if errors.is_complete { 1.2 } else { 2.5 };
        let factor = (growth * excess).powf(1.0 / ORDER).clamp(REFINEMENTS.start, REFINEMENTS.end);
        let is_stuck = errors.is_complete && lattice.last_error.is_some_and(|before| errors.grid > 0.7 * before);
        let is_affordable = lattice.work(self.scene) * factor.powi(3) < MOST_REFINED_WORK;
        (excess > TOO_COARSE && settings.spacing.is_none() && !is_stuck && is_affordable)
            .then(|| lattice.spacing / factor)
    }

    /// The plan for the pass after one by `plan`, with a finer or a wider lattice if its `errors` ask for that. `next`
    /// is what the walls and the steps ask for.
    pub(in crate::simulation) fn next(
        &self,
        plan: &Plan,
        next: Option<Plan>,
        settings: &Settings,
        errors: &PassErrors,
    ) -> Result<Option<Plan>> {
        let Some(mut lattice) = plan.lattice.clone().filter(|_| plan.may_refine()) else { return Ok(next) };
        let spacing = self.finer_spacing(&lattice, settings, errors);
        let is_cramped =
            errors.departed > TOO_COARSE * self.scene.tolerance && !lattice.loses_wake && lattice.room < MOST_ROOM;
        let is_cramped = is_cramped && lattice.work(self.scene) * ROOM_GROWTH.powi(2) < MOST_REFINED_WORK;
        if spacing.is_none() && !is_cramped && next.is_none() {
            return Ok(None);
        }
        if let Some(spacing) = spacing {
            lattice.spacing = spacing;
            lattice.last_error = errors.is_complete.then_some(errors.grid);
        } else if is_cramped {
            lattice.room *= ROOM_GROWTH;
        }
        // On a lattice that is too coarse, the walls see its noise.
        let mut next = next.filter(|_| spacing.is_none()).unwrap_or_else(|| plan.repeated());
        next.lattice = Some(self.fit(&mut next, lattice, settings)?);
        Ok(Some(next))
    }
}
