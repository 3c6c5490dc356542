//! How accurate the operators must be.

use super::Outline;
use super::plane::least_cut;
use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::settings::{Precision, Settings};

/// The share of the tolerance that operators and histories may use up.
const OPERATOR_SHARE: f64 = 0.1;
/// Operators are at least this accurate, however loose the tolerance.
const LOOSEST_ACCURACY: f64 = 1e-5;
/// Bounds on the floor of the lags, as shares of the run and of its finest time.
const LEAST_FLOOR: f64 = 1e-12;
const HIGHEST_FLOOR: f64 = 1e-3;
/// At the floor, the flow is the vortex source's change over that lag. Operators find it to this relative accuracy.
const FLOOR_ACCURACY: f64 = 0.01;

/// The relative accuracy that operators need: a share of the tolerance over the growth of the sources.
///
/// Under a steady pressure gradient the sources grow like the time, and the velocity is a difference of them. The growth
/// is taken as 1 + νT max(1/(2 feature)², 10/width²), where the two rates are rough ones for a channel and a vessel.
pub(super) fn operator_accuracy(
    problem: &Problem,
    settings: &Settings,
    outline: &dyn Outline,
    floor: Option<f64>,
) -> f64 {
    let [low, high] = outline.bounds();
    let width = (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max);
    let rate = (0.25 / outline.feature().powi(2)).max(10.0 / (width * width));
    let growth = 1.0 + problem.viscosity * problem.end_time * rate;
    // The stream function on a slipping wall is a difference too, of terms that are larger by width/√(νT).
    let for_slip = width / (problem.viscosity * problem.end_time).sqrt();
    let growth = if problem.has_conditions() { growth.max(for_slip) } else { growth };
    let rounding = if settings.precision == Some(Precision::F32) { 3e-8 } else { 4e-15 };
    let for_corners =
        floor.map_or(f64::INFINITY, |floor| FLOOR_ACCURACY * floor / (problem.viscosity * problem.end_time));
    (OPERATOR_SHARE * settings.resolved_tolerance() / growth).min(for_corners).clamp(rounding, LOOSEST_ACCURACY)
}

/// Refuses corners that must be followed more closely than the precision allows.
pub(super) fn check_precision(problem: &Problem, settings: &Settings, outline: &dyn Outline) -> Result<()> {
    let is_single = settings.precision == Some(Precision::F32);
    let rounding = if is_single { f64::from(f32::EPSILON) } else { 0.5 * f64::EPSILON };
    let stable = least_cut(rounding, problem.viscosity * problem.end_time);
    let is_too_close = |wall: &usize| outline.corners(*wall).is_some_and(|corners| corners.least_cut < stable);
    let Some(wall) = (0..problem.walls.len()).find(is_too_close) else { return Ok(()) };
    let (precision, remedy) = if is_single { ("f32", "use precision f64") } else { ("f64", "shorten the run") };
    let name = problem.walls[wall].name(wall);
    Err(Error::invalid(format!("precision {precision} cannot follow the corners of {name} for so long a run"), remedy))
}

/// The lag below which the heat layer of walls with corners is known by its first moment alone; `None` if all walls
/// are smooth and have their velocity given.
///
/// On data that changes over the `lag` τ, modes finer than √floor are then wrong by floor/τ, and at the distance d they are
/// felt by √floor/d. The floor makes that product the tolerance.
pub(super) fn lag_floor(problem: &Problem, tolerance: f64, outline: &dyn Outline, lag: f64) -> Option<f64> {
    let radii = (0..problem.walls.len()).filter_map(|wall| outline.corners(wall)).map(|corners| corners.radius);
    let radii = radii.chain(problem.has_conditions().then_some(f64::INFINITY));
    let distance = radii.reduce(f64::min)?.min(outline.feature()).min(lag.sqrt());
    let floor = (tolerance * lag).max((tolerance * lag * distance).powf(2.0 / 3.0));
    Some(floor.clamp(LEAST_FLOOR * lag, HIGHEST_FLOOR * lag).max(LEAST_FLOOR * problem.viscosity * problem.end_time))
}

/// The lag below which the basis of the difference form may lose digits, for operators of this `accuracy`.
///
/// The lag s acts on a change of the source that is s/τ of its size at most, where τ is the finest `lag` of the flow. Under
/// a steady pressure gradient it is s/νT. Several walls whose velocity is given get 0, since `ewald` may split their kernels
/// at any lag.
pub(super) fn lag_knee(problem: &Problem, tolerance: f64, lag: f64, accuracy: f64) -> f64 {
    if problem.walls.len() > 1 && !problem.has_conditions() {
        return 0.0;
    }
    (lag * OPERATOR_SHARE * tolerance / accuracy).min(problem.viscosity * problem.end_time)
}
