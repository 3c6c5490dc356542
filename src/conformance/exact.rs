//! A whole run against a flow in closed form.

use super::{Verdict, by_precision, distance};
use crate::boundary::Ellipse;
use crate::error::Result;
use crate::numerics::{Real, largest};
use crate::problem::{Problem, Wall};
use crate::settings::Settings;
use crate::simulation::Simulation;
use crate::simulation::registry::Parts;
use crate::wall::grid;

/// The viscosity, in units of the wall's radius and the end time.
const VISCOSITY: f64 = 0.5;

/// A line vortex that diffuses from outside the unit circle, plus an oscillating strain. Both start from rest.
fn velocity([x, y]: [f64; 2], time: f64) -> [f64; 2] {
    let across = x - 1.6;
    let up = y - 0.7;
    let square = across * across + up * up;
    let swirl = if time > 0.0 { 4.0 * (-square / (4.0 * VISCOSITY * time)).exp() / square } else { 0.0 };
    let strain = 0.5 * (3.0 * time).sin();
    [strain * x - swirl * up, swirl * across - strain * y]
}

/// The relative error in velocity at the end of a run inside `wall`, a little way from it.
pub(super) fn flow_error<T: Real>(wall: Wall, parts: Parts<T>, settings: &Settings) -> Result<f64> {
    let outline = grid::outline(&Problem::interior().wall(wall.clone()), settings.resolved_tolerance())?;
    let [low, high] = outline.bounds();
    let radius = 0.5 * (high[0] - low[0]).hypot(high[1] - low[1]);
    let exact = move |x: f64, y: f64, time: f64| {
        velocity([(x - 0.5 * (low[0] + high[0])) / radius, (y - 0.5 * (low[1] + high[1])) / radius], time)
    };
    let wall = match wall.dimension() {
        2 => wall.velocity(move |[x, y], time| exact(x, y, time)),
        _ => wall.velocity(move |[x, y, _], time| [exact(x, y, time)[0], exact(x, y, time)[1], 0.0]),
    };
    let problem = Problem::interior().wall(wall).viscosity(VISCOSITY * radius * radius);
    let solution = Simulation::new(&problem, settings).run_with(parts)?;
    let grid = solution.flow().grid();
    let depth = 0.5 * outline.feature();
    let nodes = grid.positions().iter().zip(grid.normals()).step_by(grid.positions().len().div_ceil(12));
    let points: Vec<[f64; 3]> =
        nodes.map(|(position, normal)| std::array::from_fn(|axis| position[axis] - depth * normal[axis])).collect();
    let found: Vec<f64> = solution.flow().sample(&points)?.iter().flat_map(|sample| sample.velocity).collect();
    let expected: Vec<f64> =
        points.iter().map(|point| exact(point[0], point[1], 1.0)).flat_map(|[u, v]| [u, v, 0.0]).collect();
    Ok(distance(&found, &expected) / largest(&expected))
}

/// Adds the check `flow`: a run in an ellipse with `parts` and so many `steps` must be right to `limit`.
pub(super) fn add_flow<T: Real>(verdict: &mut Verdict, parts: Parts<T>, steps: usize, limit: f64) {
    let settings = Settings::new().scheme("radau:5").steps(steps).points(48).tolerance(by_precision::<T>(1e-4, 1e-8));
    let error = Ellipse::new([0.3, -0.2], [0.8, 0.6]).and_then(|wall| flow_error(Wall::curve(wall), parts, &settings));
    let what = format!("after {steps} steps, the error against an exact flow");
    verdict.add_bound("flow", &what, error, limit, "a whole run with this part gives a wrong velocity");
}

/// As [`add_flow`], for parts that leave the scheme to us.
pub(super) fn add_accurate_flow<T: Real>(verdict: &mut Verdict, parts: Parts<T>) {
    add_flow_within(verdict, parts, 0.0);
}

/// The same for a part that may be off by `tolerance`.
pub(super) fn add_flow_within<T: Real>(verdict: &mut Verdict, parts: Parts<T>, tolerance: f64) {
    add_flow(verdict, parts, 10, by_precision::<T>(1e-4, 1e-6).max(tolerance));
}
