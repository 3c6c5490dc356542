//! The lag at which kernels are split, from a model of the nanoseconds in a step. Its constants are empirical, and
//! affect the time alone.

use super::far::FarPart;
use crate::potential::shapes::is_long;
use crate::wall::grid::WallGrid;
use crate::wall::grid::plane::{GOLDEN_FRACTION, PlaneGrid};

/// The splits that are tried fall in this ratio, from the longest lag, which leaves no far part.
const SPLIT_RATIO: f64 = 0.8;
const SPLITS_TRIED: i32 = 120;
/// The nodes whose neighbours are counted.
const SAMPLES: usize = 24;
/// For a node and a neighbouring wall, and for a node and one within reach on the same long curve.
const NEIGHBOUR_COST: f64 = 2500.0;
const BAND_COST: f64 = 600.0;
/// The transforms in a step, weighted by what they were measured to take: for the history, and for the stages if they reach beyond the split.
const HISTORY_TRANSFORMS: f64 = 50.0;
const STAGE_TRANSFORMS: f64 = 120.0;
/// The steps that matter are taken to be so many times the grid's typical one.
const STEP_MARGIN: f64 = 8.0;
/// Kernels may pass the end of the run by rounding.
const LONGEST_MARGIN: f64 = 1.0 + 1e-6;

/// The accuracy of each part of a split kernel. Their errors add up, and the far part's cancels a wall's own.
pub(super) fn part_accuracy(grid: &WallGrid) -> f64 {
    const SHARE: f64 = 0.4;
    /// Beyond this, rounding takes over.
    const BEST: f64 = 4e-15;
    (SHARE * grid.accuracy()).max(BEST)
}

/// The distance r at which e^(−r²/4 lag) has fallen to the accuracy.
pub(super) fn reach(lag: f64, accuracy: f64) -> f64 {
    (-4.0 * lag * accuracy.ln()).sqrt()
}

/// The cost for one `node` of all that lies within `distance` of it.
fn near_cost(plane: &PlaneGrid, node: usize, distance: f64) -> f64 {
    let home = plane.grids.partition_point(|grid| grid.range.end <= node);
    let curve = &plane.outline.curves[home];
    let grid = &plane.grids[home];
    let mut center = curve.center;
    let mut distance = distance;
    let mut cost = 0.0;
    if is_long(curve, grid) {
        let position = grid.positions[node - grid.range.start];
        let within = grid.positions.iter().filter(|other| (*other - position).norm_sqr() < distance * distance);
        cost += BAND_COST * within.count() as f64;
        center += position;
    } else {
        distance += curve.radius;
    }
    let is_neighbour = |&other: &usize| {
        let curve = &plane.outline.curves[other];
        other != home && (curve.center - center).norm() < distance + curve.radius
    };
    cost + NEIGHBOUR_COST * plane.outline.curves_near(center, distance).into_iter().filter(is_neighbour).count() as f64
}

pub(super) fn cheapest(grid: &WallGrid, plane: &PlaneGrid) -> f64 {
    let accuracy = part_accuracy(grid);
    let size = plane.points() as f64;
    let longest = grid.viscosity() * grid.end_time();
    let step = (STEP_MARGIN * grid.viscosity() * grid.typical_step()).min(longest);
    let cost = |split: f64| {
        let sample = |index: usize| (size * (GOLDEN_FRACTION * index as f64).fract()) as usize;
        let near: f64 = (0..SAMPLES).map(|index| near_cost(plane, sample(index), reach(split, accuracy))).sum();
        let far = |end: f64| if split < end { FarPart::cost(plane, split..end, accuracy) } else { 0.0 };
        near * size / SAMPLES as f64 + HISTORY_TRANSFORMS * far(longest) + STAGE_TRANSFORMS * far(step)
    };
    // Beyond the squared diameter, the transform's box is as small as it can be.
    let top = (LONGEST_MARGIN * longest).min(grid.geometry.scales().diameter.powi(2));
    let candidates = (0..SPLITS_TRIED).map(|index| top * SPLIT_RATIO.powi(index)).map(|split| (cost(split), split));
    let split = candidates.min_by(|(one, _), (other, _)| one.total_cmp(other)).map_or(top, |(_, split)| split);
    // The difference form knows no single Gaussian below its floor.
    if grid.has_corners() { split.max(grid.lag_basis().floor()) } else { split }
}
