//! What the user must be told about a finished run.

use super::data::Scene;
use super::march::State;
use super::plan::given_points;
use super::survey::Survey;
use crate::settings::{Precision, Settings};

/// The estimate is taken where the error is largest, so a miss by less than this factor is none.
const MARGIN: f64 = 2.0;

/// `given` are the user's settings and `used` those of the run. `shortest_lag` is the potential's.
pub(super) fn collect(
    scene: &Scene<'_>,
    (given, used): (&Settings, &Settings),
    shortest_lag: f64,
    state: &State,
    survey: &Survey,
) -> Vec<String> {
    let (problem, errors, tolerance) = (scene.problem, &state.errors, scene.tolerance);
    let mut warnings: Vec<String> = problem.walls.iter().flat_map(|wall| wall.warnings.clone()).collect();
    warnings.extend(scene.background.iter().flat_map(|background| background.warnings()));
    warnings.extend(survey.spike().map(|share| {
        format!(
            "the data may be infinite near t = {:.3e}, and the tolerance is relative to its speed there, {:.1e}; look for a \
             division by zero",
            share * problem.end_time,
            state.speed
        )
    }));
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
    if problem.viscosity * state.shortest_step < shortest_lag {
        warnings.push(format!(
            "the potential `{}` loses digits, unseen by the error estimate, at steps below {:.1e} on these points, and \
             the run took one of {:.1e}; use more points, or the potential `graded`",
            used.potential.as_deref().unwrap_or_default(),
            shortest_lag / problem.viscosity,
            state.shortest_step
        ));
    }
    warnings
}
