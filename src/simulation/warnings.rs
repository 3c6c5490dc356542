//! What the user must be told about a finished run.

use super::data::Scene;
use super::march::State;
use super::plan::given_points;
use crate::grid::WallGrid;
use crate::settings::{Precision, Settings};

/// The estimate is taken where the error is largest, so a miss by less than this factor is none.
const MARGIN: f64 = 2.0;

/// `given` are the user's settings and `used` those of the run.
pub(super) fn collect(
    scene: &Scene<'_>,
    (given, used): (&Settings, &Settings),
    grid: &WallGrid,
    state: &State,
) -> Vec<String> {
    let (problem, errors, tolerance) = (scene.problem, &state.errors, scene.tolerance);
    let mut warnings: Vec<String> = problem.walls.iter().flat_map(|wall| wall.warnings.clone()).collect();
    warnings.extend(scene.background.iter().flat_map(|background| background.warnings()));
    let mut missed = |error: f64, cause: &str, remedy: &str| {
        if error > MARGIN * tolerance {
            warnings.push(format!(
                "the tolerance {tolerance:e} may be missed: {cause} an error of about {error:.1e} on the wall; {remedy}"
            ));
        }
    };
    let remedy = match (given.steps, used.steps) {
        (Some(_), _) => "take more steps, or leave them unset",
        (None, Some(_)) => "use a scheme of higher order that can change its step, such as radau:5",
        (None, None) => "look for noise in the data, or a jump just before an output time",
    };
    missed(errors.time, "the steps leave", remedy);
    if let Some((wall, &error)) = errors.space.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1)) {
        let remedy = match given_points(scene, given, wall) {
            Some(_) => "give it more points, or leave them unset",
            None => "smooth its shape and its data, or allow more `memory` and set `points`",
        };
        missed(error, &format!("the points on {} leave", problem.walls[wall].name(wall)), remedy);
    }
    let remedy = match used.precision {
        Some(Precision::F32) => "use precision f64",
        _ => "shorten the run, since the sources grow with the time under a steady pressure gradient",
    };
    missed(errors.rounding, "rounding leaves", remedy);
    let reach = (problem.viscosity * state.shortest_step).sqrt();
    let spacing = grid.weights().iter().copied().fold(0.0, f64::max);
    if used.potential.as_deref() == Some("alpert") && reach < spacing {
        warnings.push(format!(
            "Alpert's rule loses digits, unseen by the error estimate, since heat spreads by {reach:.1e} in a step and the \
             points are {spacing:.1e} apart; use the potential `graded`"
        ));
    }
    warnings
}
