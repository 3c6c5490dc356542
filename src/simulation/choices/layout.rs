//! Which walls get a parameter of the solver's choosing.

use super::parts::DENSE_POINTS;
use super::plan::{Plan, given_points};
use crate::settings::Settings;
use crate::simulation::data::{Scene, TimeScan};
use crate::wall::grid::NodeLayout;
use crate::wall::grid::plane::rough_points;

/// A smooth wall keeps its parameter up to so many points, and beyond unless another saves this factor.
const CHEAP_POINTS: usize = 144;
const LEAST_SAVING: usize = 2;
/// About the points that a corner takes, for each e-fold of the tolerance.
const CORNER_POINTS_PER_DIGIT: f64 = 4.0;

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
        let mut points = plan.points.clone();
        for (index, (wall, points)) in problem.walls.iter().zip(&mut points).enumerate() {
            let rough = || rough_points(wall, index, &self.scan.shape_times, self.scan.speed);
            if !wall.corners.is_empty() {
                layout.rough_points.extend(rough());
                continue;
            }
            if given_points(self.scene, self.settings, index).is_some() || (*points <= CHEAP_POINTS && !has_corners) {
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
