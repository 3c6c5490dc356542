//! Where vorticity will be in unbounded fluid.

use crate::error::Result;
use crate::problem::Problem;
use crate::simulation::data::Scene;

/// The times at which the stream is taken.
const STREAM_SAMPLES: usize = 1024;
/// The points along a side of each square in which the data's vorticity is looked for, and the most squares. Each is
/// twice as wide as the last.
const ACROSS: usize = 40;
const SQUARES: i32 = 7;

#[derive(Default)]
pub(super) struct StreamPath {
    /// The least and the greatest distance along each axis that it carries anything, from any time to a later one.
    pub(super) distances: [[f64; 2]; 2],
    /// Its largest speed.
    pub(super) speed: f64,
}

pub(super) fn stream_path(problem: &Problem) -> StreamPath {
    let mut path = StreamPath::default();
    let Some(stream) = problem.stream.as_ref().map(|stream| stream.bind(&[[0.0; 3]])) else { return path };
    let step = problem.end_time / STREAM_SAMPLES as f64;
    // The same for what is carried up to the present.
    let mut present = path.distances;
    let mut velocity = [[0.0; 3]];
    for sample in 0..STREAM_SAMPLES {
        stream((sample as f64 + 0.5) * step, &mut velocity);
        path.speed = path.speed.max(velocity[0][0].hypot(velocity[0][1]));
        for (axis, component) in velocity[0].into_iter().enumerate().take(2) {
            present[0][axis] = (present[0][axis] + step * component).min(0.0);
            present[1][axis] = (present[1][axis] + step * component).max(0.0);
            path.distances[0][axis] = path.distances[0][axis].min(present[0][axis]);
            path.distances[1][axis] = path.distances[1][axis].max(present[1][axis]);
        }
    }
    path
}

/// Widens a `rectangle` round the walls to where the force and the initial data make a vorticity above `least`.
pub(super) fn include_vorticity(scene: &Scene<'_>, rectangle: &mut [[f64; 2]; 2], least: f64) -> Result<()> {
    let problem = scene.problem;
    let Some(background) = scene.background.as_ref().filter(|_| problem.force.is_some() || problem.initial.is_some())
    else {
        return Ok(());
    };
    let [low, high] = *rectangle;
    for doublings in 1..=SQUARES {
        let gap = (high[0] - low[0]).max(high[1] - low[1]) * 2f64.powi(doublings) / ACROSS as f64;
        let coordinate = |axis: usize, index: usize| {
            0.5 * (low[axis] + high[axis]) + gap * (index as f64 - 0.5 * (ACROSS - 1) as f64)
        };
        let points =
            (0..ACROSS * ACROSS).map(|index| [coordinate(0, index % ACROSS), coordinate(1, index / ACROSS), 0.0]);
        let points: Vec<[f64; 3]> = points.filter(|point| scene.outline.distance_outside(*point).is_none()).collect();
        for time in [0.0, 0.1, 0.4, 1.0].map(|share| share * problem.end_time) {
            for sample in background.sample(&points, time)?.iter().filter(|sample| sample.vorticity[2].abs() > least) {
                // Points that an earlier square has covered more closely add nothing.
                let is_new = |axis: usize| {
                    doublings == 1
                        || (sample.position[axis] - coordinate(axis, ACROSS / 2)).abs() > 0.25 * gap * ACROSS as f64
                };
                for axis in (0..2).filter(|_| is_new(0) || is_new(1)) {
                    rectangle[0][axis] = rectangle[0][axis].min(sample.position[axis] - 0.5 * gap);
                    rectangle[1][axis] = rectangle[1][axis].max(sample.position[axis] + 0.5 * gap);
                }
            }
        }
    }
    Ok(())
}
