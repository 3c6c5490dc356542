//! Which walls get a parameter of the solver's choosing, and what their corners and neighbours ask.

use super::parts::DENSE_POINTS;
use super::plan::{Plan, given_points};
use crate::problem::Problem;
use crate::settings::Settings;
use crate::simulation::data::{Scene, TimeScan};
use crate::wall::grid::plane::rough_points;
use crate::wall::grid::{NodeLayout, Outline};

/// Smooth walls keep their parameters while none needs more points, and beyond unless another saves this factor.
const CHEAP_POINTS: usize = 144;
const LEAST_SAVING: usize = 2;
/// About the points that a corner takes, for each e-fold of the tolerance.
const CORNER_POINTS_PER_DIGIT: f64 = 4.0;

/// A tolerance that nobody gave is at least this many times the error that the corners leave, and at most the next.
const CORNER_MARGIN: f64 = 2.0;
const LOOSEST_UNASKED: f64 = 0.01;

/// The power of ten that takes the place of the usual tolerance, if none is set and the corners put that out of reach.
pub(in crate::simulation) fn tolerance_for_corners(
    problem: &Problem,
    settings: &Settings,
    outline: &dyn Outline,
) -> Option<f64> {
    let errors = (0..problem.walls.len()).filter_map(|wall| outline.corners(wall)).map(|corners| corners.error);
    let least = CORNER_MARGIN * errors.fold(0.0, f64::max);
    let is_needed = settings.tolerance.is_none() && least > settings.resolved_tolerance();
    is_needed.then(|| (1.0 / 10f64.powf(-least.log10().ceil())).min(LOOSEST_UNASKED))
}

/// The points to try next on a `wall` whose `points` left an error that is `excess` times the `tolerance`.
///
/// A first guess takes nearby bodies to disturb the flow little, so a wall that fails gets at least what the worst of
/// them could ask. A large error tells little of the rate at which it falls, which on a circle they set.
pub(super) fn raised_points(scene: &Scene<'_>, wall: usize, points: usize, tolerance: f64, excess: f64) -> usize {
    let outline = &scene.outline;
    let ample = outline.ample_points(wall, tolerance);
    let mut raised = outline.raise_points(points, tolerance, excess);
    if raised >= 2 * points && ample > points && outline.is_circle(wall) {
        let further = outline.ample_points(wall, tolerance / excess) - ample;
        raised = raised.min(points + further);
    }
    raised.max(ample)
}

/// What the layout of the nodes depends on.
pub(in crate::simulation) struct LayoutChoice<'a> {
    pub(in crate::simulation) scene: &'a Scene<'a>,
    pub(in crate::simulation) settings: &'a Settings,
    pub(in crate::simulation) scan: &'a TimeScan,
    /// The points that each wall's shape needs as it is given.
    pub(in crate::simulation) shape_points: &'a [usize],
    /// Whether the parts allow a smooth wall another parameter, and whether they would serve corners.
    pub(in crate::simulation) may_crowd: bool,
    pub(in crate::simulation) may_add_corners: bool,
}

impl LayoutChoice<'_> {
    /// A better layout than that of a first `plan`. Without corners, walls change only if each then fits the dense
    /// matrices that such nodes need.
    pub(in crate::simulation) fn layout(&self, plan: &Plan) -> NodeLayout {
        let Scene { problem, outline, tolerance, .. } = self.scene;
        let mut layout = NodeLayout::default();
        let has_corners = problem.walls.iter().any(|wall| !wall.corners.is_empty());
        if problem.dimension() != 2 || !(has_corners || self.may_crowd) {
            return layout;
        }
        // Both sides of a narrow gap need crowding, or neither gains.
        let is_cheap = !has_corners && plan.points.iter().all(|points| *points <= CHEAP_POINTS);
        let mut points = plan.points.clone();
        for (index, (wall, points)) in problem.walls.iter().zip(&mut points).enumerate() {
            let rough = || rough_points(wall, index, &self.scan.shape_times, self.scan.speed);
            if !wall.corners.is_empty() {
                layout.rough_points.extend(rough());
                continue;
            }
            if given_points(self.scene, self.settings, index).is_some() || is_cheap {
                continue;
            }
            let for_shape = self.shape_points[index];
            let is_hopeless = plan.rough_walls.contains(&index);
            let is_data_dear = is_hopeless || *points > for_shape.max(CHEAP_POINTS);
            let rough = if is_data_dear && (has_corners || self.may_add_corners) { rough() } else { Vec::new() };
            let for_corners = (rough.len() as f64 * CORNER_POINTS_PER_DIGIT * -tolerance.ln()) as usize;
            if !rough.is_empty() && (is_hopeless || for_corners < *points) {
                *points = for_corners;
                layout.rough_points.extend(rough);
            } else if !is_hopeless && *points <= LEAST_SAVING * for_shape {
                let crowded = outline.crowded_points(index, *tolerance);
                if let Some(fewer) = crowded.filter(|fewer| LEAST_SAVING * fewer < for_shape) {
                    *points = fewer;
                    layout.crowded_walls.push(index);
                }
            }
        }
        let changed = layout.crowded_walls.iter().copied().chain(layout.rough_points.iter().map(|point| point.wall));
        let all_fit = changed.map(|wall| points[wall]).all(|points| points <= DENSE_POINTS);
        if has_corners || all_fit { layout } else { NodeLayout::default() }
    }
}
