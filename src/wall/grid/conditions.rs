//! The conditions of open and slipping walls, as two equations at each node of a plane wall.
//!
//! Vectors are taken along n and τ. With s the arc length and J a quarter turn left, the fluid feels the traction
//! ν t, where t = (−p/ν, ω) + γ J ∂u/∂s. γ is 2, or 1 at a do-nothing outlet. Every condition has the form
//! A u + B t = data. B holds a length ℓ of a few nodes, which makes both terms speeds of like size on the finest modes.
//!
//! Through a corner, each side's condition counts by that side's share of the curve's speed. The closed sides constrain
//! the flow across *their* direction and not the rounded curve's, which would block a corner of an outlet.

use nalgebra::{Matrix2, RowVector2, Vector2};

use super::{NodePart, Nodes};
use crate::numerics::fourier::Complex;
use crate::problem::{ConditionKind, VectorField, Wall};

/// ℓ over the spacing of the nodes.
const LENGTH_IN_NODES: f64 = 3.0;
/// Along a rounded corner free slip gains as much energy from the curvature as it loses to shear, and on a grid it may
/// gain more. But the normal velocities of both sides fix the velocity at a sharp corner, so the flow is drawn toward
/// that, with this strength. At a sixth of it, a square is unstable.
const CORNER_FRICTION: f64 = 30.0;
/// A side with a smaller share of the speed has no say at a node. Each node that is open at all adds an unknown.
const LEAST_SHARE: f64 = 1e-7;

/// The equations at one node.
#[derive(Clone, Copy, Default)]
pub(crate) struct NodeCondition {
    /// A.
    pub(crate) of_velocity: Matrix2<f64>,
    /// B.
    pub(crate) of_stress: Matrix2<f64>,
    /// γ B.
    pub(crate) of_slope: Matrix2<f64>,
    /// ℓ.
    pub(crate) length: f64,
    /// The shares of the sides that are open, and of those that the fluid sticks to.
    pub(crate) open_share: f64,
    pub(crate) stuck_share: f64,
    /// The length of true wall, over the node's, on which the normal and the tangential traction are data.
    pub(crate) loaded: Vector2<f64>,
}

impl NodeCondition {
    /// Whether the normal velocity is unknown.
    pub(crate) fn is_open(&self) -> bool {
        self.loaded.x > 0.0
    }

    /// Whether the tangential velocity is unknown.
    pub(crate) fn is_free(&self) -> bool {
        self.loaded.y > 0.0
    }
}

/// What the value of a field at one point of a side adds to a node. Both matrices act on its x and y components.
pub(crate) struct DataTerm {
    pub(crate) node: usize,
    pub(crate) position: [f64; 3],
    /// To the right sides of the equations, which for a traction still lack the factor −1/ν.
    pub(crate) to_equations: Matrix2<f64>,
    /// To the components that count, along the side's own normal and tangent, times its length over the node's.
    pub(crate) to_components: Matrix2<f64>,
}

/// A velocity or a traction of one side.
pub(crate) struct SideField<'a> {
    pub(crate) wall: usize,
    pub(crate) field: &'a VectorField,
    pub(crate) terms: Vec<DataTerm>,
}

impl SideField<'_> {
    pub(crate) fn points(&self) -> Vec<[f64; 3]> {
        self.terms.iter().map(|term| term.position).collect()
    }
}

/// The equations at all nodes, and how the data enters them.
#[derive(Default)]
pub(crate) struct WallConditions<'a> {
    pub(crate) nodes: Vec<NodeCondition>,
    pub(crate) velocities: Vec<SideField<'a>>,
    pub(crate) tractions: Vec<SideField<'a>>,
}

/// The rotation by the argument of `direction`.
fn rotation(direction: Complex) -> Matrix2<f64> {
    Matrix2::new(direction.re, -direction.im, direction.im, direction.re) / direction.norm()
}

fn diagonal(normal: f64, tangential: f64) -> Matrix2<f64> {
    Matrix2::new(normal, 0.0, 0.0, tangential)
}

/// One side at one node.
struct SideAtNode {
    part: NodePart,
    kind: ConditionKind,
    /// |dZ/dz|.
    weight: f64,
    /// From the side's normal and tangent to the node's.
    turn: Matrix2<f64>,
    /// α in α (u − g) + (1 − α) ℓ t = 0 along a closed side: ℓ/(ℓ + slip length).
    grip: f64,
}

impl SideAtNode {
    fn new(wall: &Wall, part: NodePart, length: f64) -> Self {
        let kind = wall.kind_of_side(part.side);
        let grip = if let ConditionKind::Slip(slip) = kind { length / (length + slip) } else { 1.0 };
        Self { part, kind, weight: part.factor.norm(), turn: rotation(part.factor.conj()), grip }
    }
}

/// The sides that meet at one node.
struct Junction {
    sides: Vec<SideAtNode>,
    /// The sum of the closed sides' factors.
    closed_factor: Complex,
    /// From x and y to the node's normal and tangent.
    frame: Matrix2<f64>,
    condition: NodeCondition,
}

impl Junction {
    fn new(wall: &Wall, parts: &[NodePart], normal: Complex, length: f64) -> Self {
        let mut sides: Vec<SideAtNode> = parts.iter().map(|part| SideAtNode::new(wall, *part, length)).collect();
        sides.retain(|side| side.kind == ConditionKind::Stick || side.weight > LEAST_SHARE);
        let closed_factor = sides.iter().filter(|side| !side.kind.is_open()).map(|side| side.part.factor).sum();
        let is_closed = sides.iter().all(|side| !side.kind.is_open());
        let closed_factor = if is_closed { Complex::from(1.0) } else { closed_factor };
        let condition = NodeCondition { length, ..NodeCondition::default() };
        let mut junction = Self { sides, closed_factor, frame: rotation(normal.conj()), condition };
        junction.add_up_sides();
        junction
    }

    /// From the normal and tangent of the closed sides together to the node's.
    fn closed_turn(&self) -> Matrix2<f64> {
        if self.closed_factor == Complex::default() { Matrix2::identity() } else { rotation(self.closed_factor.conj()) }
    }

    fn add_up_sides(&mut self) {
        let whole = self.whole_weight();
        let turn = self.closed_turn();
        let mut condition = self.condition;
        for side in &self.sides {
            let share = side.weight / whole;
            let mut of_stress = Matrix2::identity();
            if side.kind.is_open() {
                condition.open_share += share;
                condition.loaded.x += side.weight;
            } else {
                condition.of_velocity += share * turn * diagonal(1.0, side.grip) * turn.transpose();
                condition.of_velocity += self.friction(side) * side.turn.column(0).transpose();
                of_stress = turn * diagonal(0.0, 1.0 - side.grip) * turn.transpose();
            }
            match side.kind {
                ConditionKind::Stick => condition.stuck_share += share,
                _ => condition.loaded.y += side.weight,
            }
            let slope_factor = if side.kind == ConditionKind::Outflow { 1.0 } else { 2.0 };
            condition.of_stress += share * condition.length * of_stress;
            condition.of_slope += slope_factor * share * condition.length * of_stress;
        }
        self.condition = condition;
    }

    fn term(&self, side: &SideAtNode, node: usize, kept: Matrix2<f64>, onward: Matrix2<f64>) -> DataTerm {
        let to_components = side.weight * kept * rotation(side.part.normal.conj());
        DataTerm { node, position: side.part.position, to_equations: onward * to_components, to_components }
    }

    /// What draws the flow along the closed sides toward the normal velocity of one of them, from that velocity.
    fn friction(&self, side: &SideAtNode) -> Vector2<f64> {
        let closed = || self.sides.iter().filter(|side| !side.kind.is_open());
        let slipping: f64 = closed().map(|side| side.weight * (1.0 - side.grip)).sum();
        let strength = CORNER_FRICTION * slipping / closed().map(|side| side.weight).sum::<f64>();
        let tangent = self.closed_turn().column(1).into_owned();
        strength * side.weight / self.whole_weight() * tangent.dot(&side.turn.column(0)) * tangent
    }

    fn whole_weight(&self) -> f64 {
        self.sides.iter().map(|side| side.weight).sum()
    }

    /// Each closed side keeps its flux. The tangential velocity is a blend of those of the sides that grip.
    fn velocity_term(&self, side: &SideAtNode, node: usize) -> DataTerm {
        let turn = self.closed_turn();
        let across = (1.0 - self.condition.open_share) / self.closed_factor.norm() * turn.column(0);
        let across = (across + self.friction(side) / side.weight) * RowVector2::new(1.0, 0.0);
        let mut term = self.term(side, node, diagonal(1.0, 0.0), across);
        if side.grip > 0.0 {
            let closed = || self.sides.iter().filter(|side| !side.kind.is_open());
            let factor =
                side.grip * side.part.factor / closed().map(|side| side.grip * side.part.factor).sum::<Complex>();
            let grip = closed().map(|side| side.grip * side.weight).sum::<f64>() / self.whole_weight();
            term.to_equations +=
                turn * diagonal(0.0, grip * factor.norm()) * turn.transpose() * rotation(factor) * self.frame;
        }
        term
    }

    /// Each side keeps its force, and the closed sides bear the pressure of the open ones.
    fn traction_term(&self, side: &SideAtNode, node: usize) -> DataTerm {
        let NodeCondition { of_stress, loaded, .. } = self.condition;
        if !side.kind.is_open() {
            return self.term(side, node, diagonal(0.0, 1.0), of_stress * side.turn);
        }
        let open = self.sides.iter().filter(|side| side.kind.is_open());
        let closed_normal = open.fold(Vector2::x(), |rest, side| rest - side.weight * side.turn.column(0));
        let onward = side.turn + closed_normal * RowVector2::new(1.0 / loaded.x, 0.0);
        self.term(side, node, Matrix2::identity(), of_stress * onward)
    }
}

impl<'a> WallConditions<'a> {
    /// `owners` says on which of the `walls` each range of the `nodes` lies.
    pub(crate) fn new(walls: &'a [Wall], nodes: &Nodes, owners: &[usize]) -> Self {
        let mut conditions = Self::default();
        for (range, &wall) in owners.iter().enumerate() {
            conditions.add_wall(&walls[wall], wall, nodes, range);
        }
        conditions
    }

    /// Those on nodes that cover all `walls`.
    pub(crate) fn of_all(walls: &'a [Wall], nodes: &Nodes) -> Self {
        Self::new(walls, nodes, &(0..walls.len()).collect::<Vec<_>>())
    }

    fn add_wall(&mut self, wall: &'a Wall, index: usize, nodes: &Nodes, range: usize) {
        let own = nodes.ranges[range].clone();
        let whole_part = |node: usize| NodePart {
            node: node - own.start,
            side: 0,
            position: nodes.positions[node],
            normal: Complex::new(nodes.normals[node][0], nodes.normals[node][1]),
            factor: Complex::from(1.0),
        };
        let parts = nodes.parts.get(&range).cloned().unwrap_or_else(|| own.clone().map(whole_part).collect());
        let sides = 0..wall.corners.len().max(1);
        let unfilled = |field: Option<&'a VectorField>| Some(SideField { wall: index, field: field?, terms: vec![] });
        let mut velocities: Vec<_> = sides.clone().map(|side| unfilled(wall.velocity_of_side(side))).collect();
        let mut tractions: Vec<_> = sides.map(|side| unfilled(wall.traction_of_side(side))).collect();
        for parts in parts.chunk_by(|one, other| one.node == other.node) {
            let node = own.start + parts[0].node;
            let [x, y, _] = nodes.normals[node];
            let junction = Junction::new(wall, parts, Complex::new(x, y), LENGTH_IN_NODES * nodes.weights[node]);
            for side in &junction.sides {
                if let Some(velocity) = &mut velocities[side.part.side] {
                    velocity.terms.push(junction.velocity_term(side, node));
                }
                if let Some(traction) = &mut tractions[side.part.side] {
                    traction.terms.push(junction.traction_term(side, node));
                }
            }
            self.nodes.push(junction.condition);
        }
        self.velocities.extend(velocities.into_iter().flatten().filter(|side| !side.terms.is_empty()));
        self.tractions.extend(tractions.into_iter().flatten().filter(|side| !side.terms.is_empty()));
    }
}
