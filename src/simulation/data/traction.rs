//! The data of open and slipping walls: tractions less the background's, and the right sides of their equations.
//!
//! A pressure that is the same on all open walls drives no flow. Their mean pressure is therefore kept out of the
//! march and added to the results, so that an atmospheric pressure costs no digits.

use nalgebra::Vector2;

use super::Scene;
use crate::error::{Error, Result};
use crate::field::flow::Sample;
use crate::problem::BoundField;
use crate::wall::grid::{DataTerm, NodeCondition, Nodes, SideField, WallConditions};

/// The background's pressure is a difference quotient, which is noise before this share of the run.
const FIRST_PRESSURE: f64 = 1e-6;
/// Where nothing drives a flow, the speed is that which this share of the mean pressure would drive.
const IDLE_SHARE: f64 = 1e-6;

/// A field of one side, tied to its points.
struct BoundSide<'a> {
    side: SideField<'a>,
    bound: BoundField,
}

impl<'a> BoundSide<'a> {
    fn new(side: SideField<'a>) -> Self {
        Self { bound: side.field.bind(&side.points()), side }
    }

    /// Gives each term to `add`, with the value of the field, which messages call by its `name`.
    fn sum(
        &self,
        scene: &Scene<'_>,
        name: &str,
        time: f64,
        mut add: impl FnMut(&DataTerm, Vector2<f64>),
    ) -> Result<()> {
        let mut values = vec![[0.0; 3]; self.side.terms.len()];
        (self.bound)(time, &mut values);
        for (term, [x, y, _]) in self.side.terms.iter().zip(values) {
            // Far larger numbers would overflow in products.
            if !(x.abs() < 1e150 && y.abs() < 1e150) {
                let what = format!("the {name} of {}", scene.problem.walls[self.side.wall].name(self.side.wall));
                return Err(Error::NotFinite { what, point: term.position[..2].to_vec(), time });
            }
            add(term, Vector2::new(x, y));
        }
        Ok(())
    }
}

/// The tractions at one time, less those of the background's pressure and vorticity.
struct NodeTractions {
    /// At each node, the normal and the tangential traction, times the length of wall that bears them over the node's.
    components: Vec<Vector2<f64>>,
    /// B times the traction.
    in_equations: Vec<Vector2<f64>>,
    mean_pressure: f64,
}

/// The data of a problem with open or slipping walls, at fixed nodes.
pub(in crate::simulation) struct OpenData<'a> {
    scene: &'a Scene<'a>,
    nodes: &'a Nodes,
    conditions: Vec<NodeCondition>,
    velocities: Vec<BoundSide<'a>>,
    tractions: Vec<BoundSide<'a>>,
    /// The nodes at which some traction is data.
    free_nodes: Vec<usize>,
    /// About the speed that a unit of pressure and of shear stress give the fluid.
    mobility: Vector2<f64>,
}

/// In a channel of length L and half-width d, a pressure moves the fluid by 1/(L/T + 2νL/d²) within the time T, and a
/// shear stress by min(√(νT), d)/ν. A guess that is too low costs less than one too high, so half of that is taken.
fn mobility(scene: &Scene<'_>) -> Vector2<f64> {
    let [low, high] = scene.outline.bounds();
    let length = (high[0] - low[0]).hypot(high[1] - low[1]);
    let depth = scene.outline.feature();
    let viscosity = scene.problem.viscosity;
    let end_time = scene.problem.end_time;
    let of_pressure = 1.0 / (length / end_time + 2.0 * viscosity * length / (depth * depth));
    0.5 * Vector2::new(of_pressure, (viscosity * end_time).sqrt().min(depth) / viscosity)
}

impl<'a> OpenData<'a> {
    /// `walls` says on which wall each range of the `nodes` lies.
    pub(super) fn new(scene: &'a Scene<'a>, nodes: &'a Nodes, walls: &[usize]) -> Self {
        let conditions = WallConditions::new(&scene.problem.walls, nodes, walls);
        Self {
            scene,
            nodes,
            velocities: conditions.velocities.into_iter().map(BoundSide::new).collect(),
            tractions: conditions.tractions.into_iter().map(BoundSide::new).collect(),
            free_nodes: (0..conditions.nodes.len()).filter(|&node| conditions.nodes[node].is_free()).collect(),
            conditions: conditions.nodes,
            mobility: mobility(scene),
        }
    }

    /// The background counts if a `background_time` is given, and so do any `added` samples at all nodes.
    fn tractions(&self, time: f64, background_time: Option<f64>, added: &[Sample]) -> Result<NodeTractions> {
        let mut components = vec![Vector2::zeros(); self.conditions.len()];
        let mut in_equations = components.clone();
        for side in &self.tractions {
            side.sum(self.scene, "traction", time, |term, value| {
                components[term.node] += term.to_components * value;
                in_equations[term.node] += term.to_equations * value;
            })?;
        }
        let mut subtract = |components: &mut [Vector2<f64>], node: usize, traction: Vector2<f64>| {
            components[node] -= self.conditions[node].loaded.component_mul(&traction);
            in_equations[node] -= self.conditions[node].of_stress * traction;
        };
        if let Some((background, time)) = self.scene.background.as_ref().zip(background_time) {
            let points: Vec<[f64; 3]> = self.free_nodes.iter().map(|&node| self.nodes.positions[node]).collect();
            let samples = if points.is_empty() { Vec::new() } else { background.sample(&points, time)? };
            for (&node, sample) in self.free_nodes.iter().zip(samples) {
                let shear = -self.scene.problem.viscosity * sample.vorticity[2];
                subtract(&mut components, node, Vector2::new(sample.pressure, shear));
            }
        }
        for (node, sample) in self.free_nodes.iter().filter_map(|&node| Some((node, added.get(node)?))) {
            subtract(
                &mut components,
                node,
                Vector2::new(sample.pressure, -self.scene.problem.viscosity * sample.vorticity[2]),
            );
        }
        let integral = |value: &dyn Fn(usize) -> f64| -> f64 {
            self.free_nodes.iter().map(|&node| self.nodes.weights[node] * value(node)).sum()
        };
        let open_length = integral(&|node| self.conditions[node].loaded.x);
        let mean_pressure = if open_length > 0.0 { integral(&|node| components[node].x) / open_length } else { 0.0 };
        self.free_nodes.iter().for_each(|&node| subtract(&mut components, node, Vector2::new(mean_pressure, 0.0)));
        Ok(NodeTractions { components, in_equations, mean_pressure })
    }

    /// Adds about the velocity that the tractions cause to some `values`, for a look at their size, shape and pace.
    /// A stream and an initial velocity show in the velocity already.
    pub(super) fn add_equivalent_velocity(&self, time: f64, values: &mut [[f64; 3]]) -> Result<()> {
        let problem = self.scene.problem;
        let background_time = problem.force.as_ref().map(|_| time.max(FIRST_PRESSURE * problem.end_time));
        let tractions = self.tractions(time, background_time, &[])?;
        let idle = Vector2::new(IDLE_SHARE * tractions.mean_pressure, 0.0);
        for &node in &self.free_nodes {
            let traction = tractions.components[node] + self.conditions[node].loaded.component_mul(&idle);
            let velocity = self.mobility.component_mul(&traction);
            let [x, y, _] = self.nodes.normals[node];
            values[node][0] += x * velocity.x - y * velocity.y;
            values[node][1] += y * velocity.x + x * velocity.y;
        }
        Ok(())
    }

    /// The pressure that the march leaves out at `time`.
    pub(in crate::simulation) fn mean_pressure(&self, time: f64, added: &[Sample]) -> Result<f64> {
        let time = self.scene.breaks.limit_from_before(time);
        Ok(self.tractions(time, Some(time), added)?.mean_pressure)
    }

    /// Writes the right sides of the normal equations at `time`, and then those of the tangential ones.
    pub(super) fn right_sides(&self, time: f64, added: &[Sample], sides: &mut [f64]) -> Result<()> {
        let time = self.scene.breaks.limit_from_before(time);
        let mut values = self.tractions(time, Some(time), added)?.in_equations;
        values.iter_mut().for_each(|value| *value /= -self.scene.problem.viscosity);
        for side in &self.velocities {
            side.sum(self.scene, "velocity", time, |term, value| values[term.node] += term.to_equations * value)?;
        }
        let (normal, tangential) = sides.split_at_mut(values.len());
        for (node, value) in values.iter().enumerate() {
            normal[node] = value.x;
            tangential[node] = value.y;
        }
        Ok(())
    }
}
