//! The points that a wall seems to need before any pass has been made.

use super::ErrorDecay;
use super::parts::DENSE_POINTS;
use super::plan::given_points;
use crate::error::Result;
use crate::settings::Settings;
use crate::simulation::data::{DataSampler, Scene, TimeScan};
use crate::wall::grid::Nodes;

/// A sample of the data's shape stands for this share of the run.
const SAMPLE_SHARE: f64 = 0.125;

pub(super) fn points_for_shape(scene: &Scene<'_>, wall: usize) -> Result<usize> {
    scene.outline.suggest_points(wall, scene.tolerance, 1.0, &|_, _| Ok(Vec::new()))
}

/// The points that each wall's shape needs, unless they are given.
pub(in crate::simulation) fn points_for_shapes(scene: &Scene<'_>, settings: &Settings) -> Result<Vec<usize>> {
    let points = |wall| given_points(scene, settings, wall).map_or_else(|| points_for_shape(scene, wall), Ok);
    (0..scene.problem.walls.len()).map(points).collect()
}

/// The points that a wall's shape and data need for a `tolerance`. Data counts for less where its error will decay.
pub(super) fn points_for_data(
    scene: &Scene<'_>,
    scan: &TimeScan,
    decay: &ErrorDecay,
    wall: usize,
    tolerance: f64,
) -> Result<usize> {
    let data = |wall: usize, nodes: &Nodes| {
        let sampler = DataSampler::new(scene, nodes, std::iter::once(wall))?;
        let sample = |&time: &f64| {
            let mut values = vec![[0.0; 3]; nodes.positions.len()];
            sampler.relative(time, &mut values)?;
            let stretch = SAMPLE_SHARE * scene.problem.end_time;
            let weight = scene.tolerance / decay.allowed_error(stretch, time + stretch, 0).max(scene.tolerance);
            Ok(values.into_iter().map(|value| value.map(|component| weight * component)).collect())
        };
        scan.shape_times.iter().map(sample).collect()
    };
    scene.outline.suggest_points(wall, tolerance, scan.speed, &data)
}

/// Whether a wall that needs so many `points` has data whose spectrum falls like a power, as at a kink or a jump.
///
/// Then each of the first digits costs more points than the one before. For smooth data they cost the same, and a faint
/// short wave makes only one of them dear.
pub(super) fn is_rough(dimension: usize, points: usize, points_at: impl Fn(f64) -> Result<usize>) -> Result<bool> {
    if points <= DENSE_POINTS {
        return Ok(false);
    }
    let counts = (1..=7).map(|digits| points_at(0.1f64.powi(digits))).collect::<Result<Vec<_>>>()?;
    // A surface's points grow like the square of its degree.
    let growth = 1.5f64.powi(dimension as i32 - 1);
    let dear_digits = counts.windows(2).filter(|pair| pair[1] as f64 > growth * pair[0] as f64 && pair[0] > 24).count();
    Ok(dear_digits >= 2)
}
