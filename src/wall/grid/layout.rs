//! What a run has decided about where the nodes go. Checkpoints hold it.

use serde::{Deserialize, Serialize};

/// The default keeps the parameter of every smooth wall, and grades toward the corners of the others.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct NodeLayout {
    /// The smooth walls whose parameter the solver chooses.
    pub(crate) crowded_walls: Vec<usize>,
    pub(crate) rough_points: Vec<RoughPoint>,
}

/// A point of a plane wall at which its data is not smooth. It is treated as a corner.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RoughPoint {
    pub(crate) wall: usize,
    /// That of the user's map.
    pub(crate) parameter: f64,
    /// Whether the velocity itself jumps, and not only a derivative.
    pub(crate) is_jump: bool,
}

impl NodeLayout {
    /// Whether a stored layout could be one for so many `walls`.
    pub(crate) fn is_sound(&self, walls: usize) -> bool {
        let is_on_wall =
            |point: &RoughPoint| point.wall < walls && (0.0..std::f64::consts::TAU).contains(&point.parameter);
        self.crowded_walls.iter().all(|wall| *wall < walls) && self.rough_points.iter().all(is_on_wall)
    }
}
