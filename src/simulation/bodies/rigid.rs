//! One free body: its inertia, Newton's law, and a rough model of the fluid's answer.

use nalgebra::{Matrix3, Vector3};

use crate::error::{Error, Result};
use crate::field::flow::Load;
use crate::problem::{FreeBody, Problem, VectorField};
use crate::wall::grid::Nodes;
use crate::wall::moving::{centroid, freedoms, rigid_mode};

/// Where a free body is and how it moves. Vectors have three components; in the plane, z points out of it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BodyState {
    /// Its wall, counted from 0.
    pub wall: usize,
    /// Its centroid. In small motion this includes the displacement, although the wall stays in place.
    pub center: [f64; 3],
    /// The angle by which it has turned since time 0, along its axis.
    pub angle: [f64; 3],
    /// The velocity of the centroid.
    pub velocity: [f64; 3],
    /// The angular velocity.
    pub angular_velocity: [f64; 3],
}

/// For one freedom, the load is about −(inertia ∂t + memory ∂t^½ + drag + stiffness ∂t⁻¹) velocity.
#[derive(Clone, Copy)]
pub(super) struct Impedance {
    pub(super) inertia: f64,
    pub(super) memory: f64,
    pub(super) drag: f64,
    pub(super) stiffness: f64,
    /// The speed on the wall for a unit of this freedom.
    pub(super) lever: f64,
}

impl Impedance {
    /// The speed on the wall that a `load` causes in this `time`.
    pub(super) fn speed(&self, load: f64, time: f64) -> f64 {
        self.lever * load.abs() / (self.inertia / time + self.memory / time.sqrt() + self.drag + self.stiffness * time)
    }
}

pub(super) struct RigidBody {
    pub(super) wall: usize,
    pub(super) given: FreeBody,
    name: String,
    dimension: usize,
    center: Vector3<f64>,
    mass: f64,
    inertia: Matrix3<f64>,
    /// The largest distance from the centroid.
    pub(super) radius: f64,
    pub(super) impedances: Vec<Impedance>,
}

impl RigidBody {
    /// The `given` body of a `wall`, which the `nodes` resolve.
    ///
    /// The model has the added mass and the Basset term of a round body, each spread over this wall.
    pub(super) fn new(problem: &Problem, wall: usize, given: &FreeBody, nodes: &Nodes) -> Self {
        let dimension = problem.dimension();
        let range = nodes.ranges[wall].clone();
        let center = centroid(nodes, range.clone(), dimension);
        let arm = |node: usize| Vector3::from(nodes.positions[node]) - center;
        let cone =
            |node: usize| -given.density * nodes.weights[node] * arm(node).dot(&Vector3::from(nodes.normals[node]));
        let mass = range.clone().map(cone).sum::<f64>() / dimension as f64;
        let moment = |node: usize| {
            cone(node) * (Matrix3::identity() * arm(node).norm_squared() - arm(node) * arm(node).transpose())
        };
        let inertia = range.clone().map(moment).sum::<Matrix3<f64>>() / (dimension + 2) as f64;
        let radius = range.clone().map(|node| arm(node).norm()).fold(0.0, f64::max);
        let impedance = |freedom: usize| {
            let mode = |node: usize| rigid_mode(dimension, freedom, arm(node));
            let across =
                |node: usize| nodes.weights[node] * mode(node).dot(&Vector3::from(nodes.normals[node])).powi(2);
            let across: f64 = range.clone().map(across).sum();
            let whole: f64 = range.clone().map(|node| nodes.weights[node] * mode(node).norm_squared()).sum();
            let is_shift = freedom < dimension;
            let axis = freedom + 3 - freedoms(dimension).min(freedom + 3);
            Impedance {
                inertia: if is_shift { mass } else { inertia[(axis, axis)] } + across * radius / (dimension - 1) as f64,
                memory: problem.viscosity.sqrt() * (whole + 2.0 * across),
                drag: problem.viscosity * whole / radius,
                stiffness: if is_shift { given.stiffness } else { 0.0 },
                lever: if is_shift { 1.0 } else { radius },
            }
        };
        let impedances = (0..freedoms(dimension)).map(impedance).collect();
        let name = problem.walls[wall].name(wall);
        Self { wall, given: given.clone(), name, dimension, center, mass, inertia, radius, impedances }
    }

    /// The shifts and the turns among the `values` of its freedoms.
    fn vectors(&self, values: &[f64]) -> [Vector3<f64>; 2] {
        let (shifts, turns) = values[..freedoms(self.dimension)].split_at(self.dimension);
        let mut vectors = [Vector3::zeros(); 2];
        vectors[0].as_mut_slice()[..shifts.len()].copy_from_slice(shifts);
        vectors[1].as_mut_slice()[3 - turns.len()..].copy_from_slice(turns);
        vectors
    }

    /// The external force and torque at `time`, by freedom.
    pub(super) fn drive(&self, time: f64) -> Result<Vec<f64>> {
        let at =
            |field: &Option<VectorField>| field.as_ref().map_or([0.0; 3], |field| field.values(&[[0.0; 3]], time)[0]);
        let turns = freedoms(self.dimension) - self.dimension;
        let drive = [&at(&self.given.force)[..self.dimension], &at(&self.given.torque)[..turns]].concat();
        match drive.iter().all(|value| value.abs() < 1e150) {
            true => Ok(drive),
            false => Err(Error::NotFinite {
                what: format!("the force or the torque on {}", self.name),
                point: self.center.as_slice()[..self.dimension].to_vec(),
                time,
            }),
        }
    }

    /// Inertia × `acceleration` less the spring's force and the fluid's `load`, by freedom. The wall has been `carried`
    /// by some displacement, which lags behind the `displacement` while that is being sought.
    pub(super) fn imbalance(
        &self,
        acceleration: &[f64],
        displacement: &[f64],
        carried: &[f64],
        load: &Load,
    ) -> Vec<f64> {
        let [linear, angular] = self.vectors(acceleration);
        let pivot = if self.given.is_small { self.center } else { self.center + self.vectors(carried)[0] };
        let of_fluid = Vector3::from(load.force);
        let force = self.mass * linear + self.given.stiffness * self.vectors(displacement)[0] - of_fluid;
        let torque = self.inertia * angular - Vector3::from(load.torque) + pivot.cross(&of_fluid);
        [&force.as_slice()[..self.dimension], &torque.as_slice()[3 + self.dimension - freedoms(self.dimension)..]]
            .concat()
    }

    pub(super) fn state(&self, displacement: &[f64], velocity: &[f64]) -> BodyState {
        let [shift, angle] = self.vectors(displacement);
        let [velocity, angular_velocity] = self.vectors(velocity).map(Into::into);
        BodyState {
            wall: self.wall,
            center: (self.center + shift).into(),
            angle: angle.into(),
            velocity,
            angular_velocity,
        }
    }
}
