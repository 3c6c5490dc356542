//! A look ahead at the places that moving walls will take.

use std::sync::Arc;

use super::choices::given_points;
use super::data::{DataSampler, Scene, TimeScan};
use crate::boundary::Circle;
use crate::error::{Error, Result};
use crate::field::flow::Background;
use crate::field::volume;
use crate::problem::{Problem, Wall};
use crate::settings::Settings;
use crate::wall::grid::{self, Outline};
use crate::wall::moving::MovingWalls;

/// The equally spaced times at which given motion is looked at before the run.
const PREVIEW_TIMES: usize = 61;
/// The points at which the reach of a moving vessel is measured.
const ENVELOPE_POINTS: usize = 256;
/// Data that is smooth cannot tell a hole of this share of the walls' extent from none.
const SPECK_SHARE: f64 = 1e-4;
/// A wall may jump by this share of its size at a break, which is rounding.
const LEAST_LEAP: f64 = 1e-9;
/// A net flux is looked for on this many times the points that the shapes need.
const FLUX_REFINEMENTS: [usize; 2] = [4, 7];

/// The times at which given motion is looked at, in order.
fn preview_times(scene: &Scene<'_>, scan: &TimeScan) -> Vec<f64> {
    let spread = (1..=PREVIEW_TIMES).map(|index| scene.problem.end_time * (index as f64 / PREVIEW_TIMES as f64));
    let mut times: Vec<f64> = spread.chain(scan.shape_times.iter().copied()).filter(|time| *time > 0.0).collect();
    times.sort_by(f64::total_cmp);
    times
}

/// Refuses walls that leap, break, touch or squeeze the fluid, and returns the `points` raised to what the shapes and
/// the gaps will need. Free bodies may yet get out of the way, so with them only the run tells about gaps.
pub(super) fn look_ahead(
    scene: &Scene<'_>,
    scan: &TimeScan,
    settings: &Settings,
    points: &[usize],
) -> Result<Vec<usize>> {
    let mut points = points.to_vec();
    let problem = scene.problem;
    let walls = MovingWalls::new(problem, scene.tolerance, &points)?;
    let bodies = walls.bodies_at_rest();
    for at in scan.breaks.within(0.0..problem.end_time) {
        walls.check_continuity([at.before, at.after], LEAST_LEAP)?;
    }
    walls.check_continuity([0.0, scan.breaks.limit_from_before(0.0)], LEAST_LEAP)?;
    let times = preview_times(scene, scan);
    if !problem.exterior {
        refuse_flux(scene, scan, &points, &times)?;
    }
    if problem.walls.iter().any(|wall| wall.moves() && !wall.is_driven()) {
        return Ok(points);
    }
    let mut before = 0.0;
    for time in times {
        walls.check_contact(before..time, &bodies)?;
        let outline = walls.outline_at(&walls.places(time, &bodies), time)?;
        for (wall, points) in
            points.iter_mut().enumerate().filter(|(wall, _)| given_points(scene, settings, *wall).is_none())
        {
            *points = outline.suggest_points(wall, scene.tolerance, 1.0, &|_, _| Ok(Vec::new()))?.max(*points);
        }
        before = time;
    }
    Ok(points)
}

/// Refuses a net flux at one of `times` that two fine grids agree on.
fn refuse_flux(scene: &Scene<'_>, scan: &TimeScan, points: &[usize], times: &[f64]) -> Result<()> {
    let mut fluxes = Vec::new();
    let mut length = 0.0;
    for factor in FLUX_REFINEMENTS {
        let points: Vec<usize> = points.iter().map(|count| factor * count + 1).collect();
        let walls = MovingWalls::new(scene.problem, scene.tolerance, &points)?;
        let nodes = scene.outline.nodes(&points);
        length = nodes.weights.iter().sum();
        let sampler = DataSampler::on_nodes(scene, &nodes)?;
        let mut velocities = vec![[0.0; 3]; nodes.weights.len()];
        let flux =
            |&time: &f64| sampler.walls(time, &mut velocities).map(|()| walls.flux(&nodes.ranges, &velocities, time));
        fluxes.push(times.iter().map(flux).collect::<Result<Vec<_>>>()?);
    }
    let allowed = scene.tolerance.min(1e-6) * scan.speed * length;
    let is_true =
        |index: &usize| fluxes[1][*index].abs() > allowed.max(100.0 * (fluxes[0][*index] - fluxes[1][*index]).abs());
    (0..times.len())
        .find(is_true)
        .map_or(Ok(()), |index| Err(Error::NetFlux { time: times[index], flux: fluxes[1][index] }))
}

/// The background flow of a `problem` whose walls have this `outline` at time 0.
///
/// It must hold wherever the fluid will be, so it is found for the fixed walls alone. A circle takes the place of a
/// vessel that moves. In unbounded fluid, two specks at the corners of the `outline` give the scale.
pub(super) fn background(
    problem: &Problem,
    outline: &dyn Outline,
    settings: &Settings,
) -> Result<Option<Arc<dyn Background>>> {
    if problem.force.is_none() && problem.initial.is_none() {
        return volume::background(problem, outline, settings);
    }
    let tolerance = settings.resolved_tolerance();
    let mut envelope = problem.clone();
    envelope.walls.retain(|wall| !wall.moves());
    if !problem.exterior && problem.walls[0].moves() {
        let walls = MovingWalls::new(problem, tolerance, &vec![ENVELOPE_POINTS; problem.walls.len()])?;
        envelope.walls.insert(0, Wall::curve(walls.circle_round_vessel(problem.end_time)?));
    } else if envelope.walls.is_empty() {
        let [low, high] = outline.bounds();
        let radius = SPECK_SHARE * (high[0] - low[0]).hypot(high[1] - low[1]);
        envelope.walls = vec![
            Wall::curve(Circle::new([low[0], low[1]], radius)?),
            Wall::curve(Circle::new([high[0], high[1]], radius)?),
        ];
    }
    volume::background(&envelope, grid::outline(&envelope, tolerance)?.as_ref(), settings)
}
