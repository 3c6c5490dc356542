//! The velocity of free bodies on walls that stay in place.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::Vector3;

use super::blend::WallNodes;
use crate::numerics::add_scaled;
use crate::problem::{Problem, VectorField};
use crate::wall::grid::Nodes;
use crate::wall::moving::{BodyMotion, centroid, freedoms, rigid_mode};

/// The velocity at some nodes for a unit of one freedom.
struct RigidMode {
    nodes: Range<usize>,
    velocities: Vec<[f64; 3]>,
}

pub(in crate::simulation) struct RigidData {
    modes: Vec<RigidMode>,
    /// On the present step.
    pub(in crate::simulation) motion: Arc<BodyMotion>,
}

impl RigidData {
    /// It has no modes if some wall leaves its place, since the equations then add the velocity themselves.
    pub(super) fn new(problem: &Problem, nodes: &Nodes) -> Self {
        let dimension = problem.dimension();
        let mut modes = Vec::new();
        let free = problem.walls.iter().enumerate().filter(|(_, wall)| wall.free.is_some() && !problem.has_motion());
        for (range, wall) in free {
            let center = centroid(nodes, nodes.ranges[range].clone(), dimension);
            for freedom in 0..freedoms(dimension) {
                let mode = move |point, _| rigid_mode(dimension, freedom, Vector3::from(point) - center).into();
                // Near a corner, the data at a node is a blend of that on the true sides.
                let wall = &wall.clone().velocity_field(VectorField::new::<3>(mode));
                let mut velocities = vec![[0.0; 3]; nodes.ranges[range].len()];
                WallNodes { wall, nodes, range }.velocity().iter().for_each(|field| field(0.0, &mut velocities));
                modes.push(RigidMode { nodes: nodes.ranges[range].clone(), velocities });
            }
        }
        Self { motion: Arc::new(BodyMotion::at_rest(modes.len())), modes }
    }

    fn add(&self, amounts: &[f64], values: &mut [[f64; 3]]) {
        for (mode, &amount) in self.modes.iter().zip(amounts) {
            add_scaled(values[mode.nodes.clone()].as_flattened_mut(), amount, mode.velocities.as_flattened());
        }
    }

    pub(in crate::simulation) fn add_velocity(&self, time: f64, values: &mut [[f64; 3]]) {
        if !self.modes.is_empty() {
            self.add(&self.motion.velocity(time), values);
        }
    }

    pub(in crate::simulation) fn add_rate(&self, time: f64, values: &mut [[f64; 3]]) {
        if !self.modes.is_empty() {
            self.add(&self.motion.acceleration(time), values);
        }
    }
}
