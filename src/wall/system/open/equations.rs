//! The parts of the equations of open and slipping walls that do not depend on the step.
//!
//! The flow is u = ∇φ + ∇⊥ψ, with p/ν = −φ′ and ω = −ψ′, where ′ is the derivative in the lag. The heat layer is in its
//! difference form, with the traces V. A normal traction needs φ′, so the *state* X is μ followed by Φ, the potential
//! of ρ at the open nodes. ρ then follows at any instant: its normal trace is given at the closed nodes, and its
//! potential at the open ones. What is left is an equation for each entry of the state,
//!
//! ```text
//! R_V V + R_0 X + R_1 X′ + R_ψ ψ′ = data,
//! ```
//!
//! the tangential one at every node and then the normal one at the open nodes.

use nalgebra::{Matrix2, Vector2};

use super::along::{Circulant, CurveAnchor, TargetNodes};
use crate::error::Result;
use crate::numerics::dense::{self, Factors};
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, Real, add_scaled};
use crate::wall::grid::plane::PlaneGrid;
use crate::wall::grid::{NodeCondition, Reservation, WallGrid};

/// About how many matrices of the size of the harmonic operator are alive while these are formed.
const HARMONIC_COPIES: f64 = 6.0;

/// One equation: a node, and which of its two.
#[derive(Clone, Copy)]
pub(super) struct Equation {
    pub(super) node: usize,
    /// 0 for the normal equation, and 1 for the tangential one.
    pub(super) component: usize,
    /// The factor on it, as on a trace: the node's emphasis, with a minus for the tangential one.
    pub(super) factor: f64,
}

impl Equation {
    /// Its row of one of its node's matrices.
    pub(super) fn row(&self, matrix: &Matrix2<f64>) -> Vector2<f64> {
        self.factor * matrix.row(self.component).transpose()
    }
}

/// How ρ follows from its normal trace at the closed nodes and from Φ at the open ones.
pub(super) struct MixedProblem {
    /// To ρ.
    pub(super) source: Matrix<f64>,
    /// To the constant in φ.
    pub(super) level: Matrix<f64>,
}

pub(crate) struct OpenEquations {
    pub(super) conditions: Vec<NodeCondition>,
    pub(super) equations: Vec<Equation>,
    /// The nodes whose normal velocity is unknown, and those whose tangential velocity is.
    pub(super) open_nodes: Vec<usize>,
    pub(super) free_nodes: Vec<usize>,
    pub(super) emphases: Vec<f64>,
    /// The length that makes Φ a speed.
    pub(super) scale: f64,
    /// The traces of ρ.
    pub(super) harmonic: Matrix<f64>,
    /// From ρ to S_L[ρ], and from μ to the potential of ∇⊥S_L[Pμ], at the open nodes and over the scale.
    pub(super) single: Matrix<f64>,
    pub(super) conjugate: Matrix<f64>,
    pub(super) mixed: MixedProblem,
    /// The effect on the equations, through ρ, of its normal trace at the closed nodes.
    pub(super) of_closed: Matrix<f64>,
    /// R_V, R_0 and R_1.
    pub(super) of_traces: Matrix<f64>,
    pub(super) of_state: Matrix<f64>,
    pub(super) of_rate: Matrix<f64>,
    /// From the moments of the lag basis to ψ at the free nodes.
    pub(super) stream_function: Matrix<f64>,
    _reservation: Reservation,
}

/// The matrix of a `map` on vectors of this `length`.
fn matrix_of(length: usize, map: impl Fn(&mut [f64])) -> Matrix<f64> {
    let mut matrix = Matrix::identity(length);
    matrix.as_mut_slice().chunks_exact_mut(length).for_each(map);
    matrix
}

/// Each curve's anchor is its fastest free node, which is far from any corner.
fn anchors(wall: &WallGrid, plane: &PlaneGrid, free_nodes: &[usize]) -> Vec<Option<CurveAnchor>> {
    let anchor = |curve: usize| {
        let own = free_nodes.iter().filter(|node| plane.grids[curve].range.contains(node));
        let fastest = own.max_by(|a, b| wall.weights()[**a].total_cmp(&wall.weights()[**b]))?;
        Some(CurveAnchor::new(wall, plane, curve, *fastest))
    };
    (0..plane.grids.len()).map(anchor).collect()
}

/// What the equations are formed from.
pub(super) struct WallOperators<'a, T> {
    pub(super) wall: &'a WallGrid,
    /// From ρ and μ to the traces of their steady flow.
    pub(super) harmonic: Matrix<f64>,
    /// Those of the lag basis, side by side.
    pub(super) heat: Matrix<T>,
}

/// The [`OpenEquations::stream_function`], from the normal traces of the heat layer and of the `steady` flow of Pμ.
fn stream_function<T: Real>(targets: &TargetNodes<'_>, heat: &Matrix<T>, steady: &Matrix<f64>) -> Matrix<f64> {
    let points = steady.columns();
    let integration = targets.integration();
    let mut values = dense::product(integration.cast().view(), heat.view().subrows(0, points)).cast::<f64>();
    let functions = heat.columns() / points;
    let last = values.view_mut().subcols_mut((functions - 1) * points, points);
    dense::multiply_add(last, 1.0, integration.view(), steady.view().subrows(0, points));
    add_scaled(values.span_mut((functions - 1) * points..functions * points), 1.0, targets.highest_modes().as_slice());
    for function in 0..functions {
        let at_anchors = targets.at_anchors(|anchor, source| anchor.heat[(function, source)]);
        let columns = function * points..(function + 1) * points;
        add_scaled(values.span_mut(columns), 1.0, at_anchors.as_slice());
    }
    values
}

/// A potential at the `targets` over the `scale`, from the `traces` of its gradient and its values `at_anchors`.
fn potential(targets: &TargetNodes<'_>, traces: &Matrix<f64>, at_anchors: &Matrix<f64>, scale: f64) -> Matrix<f64> {
    let points = traces.columns();
    let mut values = Matrix::zeros(targets.nodes.len(), points);
    values.add_scaled(1.0 / scale, at_anchors);
    let tangential = traces.view().subrows(points, points);
    dense::multiply_add(values.view_mut(), -1.0 / scale, targets.integration().view(), tangential);
    values
}

impl MixedProblem {
    /// With open nodes, ρ has no net source: that would be idle in a vessel, and outside bodies it would make the
    /// pressure unbounded. The constant in φ takes its place as an unknown.
    fn new(wall: &WallGrid, harmonic: &Matrix<f64>, single: &Matrix<f64>, open_nodes: &[usize], scale: f64) -> Self {
        let points = harmonic.columns();
        let gauge = wall.geometry.gauge();
        let mean = if open_nodes.is_empty() { Matrix::zeros(1, points) } else { Matrix::from_columns(1, gauge.row) };
        let mut centring = Matrix::identity(points);
        centring.add_scaled(-1.0, &Matrix::from_columns(points, gauge.column).times(&mean));
        let mut matrix = harmonic.row_block(0..points).times(&centring);
        let single = single.times(&centring);
        for (row, &node) in open_nodes.iter().enumerate() {
            (0..points).for_each(|source| matrix[(node, source)] = single[(row, source)] + mean[(0, source)]);
        }
        let inverse = Factors::new(matrix).inverse();
        let mut level = Matrix::zeros(1, points);
        level.add_scaled(scale, &mean.times(&inverse));
        Self { source: centring.times(&inverse), level }
    }
}

impl OpenEquations {
    pub(super) fn new<T: Real>(operators: &WallOperators<'_, T>, conditions: Vec<NodeCondition>) -> Result<Self> {
        let wall = operators.wall;
        let plane = wall.plane_with_corners("an open or slipping wall")?;
        let points = plane.points();
        let open_nodes: Vec<usize> = (0..points).filter(|&node| conditions[node].is_open()).collect();
        let free_nodes: Vec<usize> = (0..points).filter(|&node| conditions[node].is_free()).collect();
        let entries =
            HARMONIC_COPIES * (2 * points).pow(2) as f64 + (free_nodes.len() * operators.heat.columns()) as f64;
        let reservation = wall.budget.reserve::<f64>("the equations of the open walls", entries)?;
        let tangential = (0..points).map(|node| Equation { node, component: 1, factor: -plane.emphases[node] });
        let normal = open_nodes.iter().map(|&node| Equation { node, component: 0, factor: plane.emphases[node] });

        let projection = matrix_of(points, |source| wall.geometry.keep_gradient_part(source));
        let harmonic = Matrix::from_columns(2 * points, operators.harmonic.span(0..points).to_vec());
        let steady = dense::product(operators.harmonic.view().subcols(points, points), projection.view());
        let anchors = anchors(wall, plane, &free_nodes);
        let open = TargetNodes { plane, nodes: &open_nodes, anchors: &anchors };
        let scale = plane.outline.diameter() / 4.0;
        let mut single = open.at_anchors(|anchor, source| anchor.single[source]);
        single.add_scaled(1.0, &open.nyquist_layer());
        let single = potential(&open, &harmonic, &single, scale);
        let conjugate = open.at_anchors(|anchor, source| anchor.conjugate[source]).times(&projection);
        let mut equations = Self {
            equations: tangential.chain(normal).collect(),
            emphases: plane.emphases.clone(),
            scale,
            conjugate: potential(&open, &steady, &conjugate, scale),
            mixed: MixedProblem::new(wall, &harmonic, &single, &open_nodes, scale),
            stream_function: stream_function(&TargetNodes { nodes: &free_nodes, ..open }, &operators.heat, &steady),
            single,
            harmonic,
            conditions,
            open_nodes,
            free_nodes,
            of_closed: Matrix::default(),
            of_traces: Matrix::default(),
            of_state: Matrix::default(),
            of_rate: Matrix::default(),
            _reservation: reservation,
        };
        equations.eliminate_pressure_source(wall, plane);
        equations.of_rate = equations.pressure_terms();
        Ok(equations)
    }

    /// The length of the state, which is the number of equations.
    pub(crate) fn state_length(&self) -> usize {
        self.equations.len()
    }

    pub(super) fn points(&self) -> usize {
        self.conditions.len()
    }

    /// A u + γ B J ∂u/∂s, from the traces of u.
    ///
    /// What is differentiated is y = u conj(n) × speed, which stays smooth through the corners. With z the curve and a
    /// dot for its parameter, conj(n) ∂u/∂s = (ẏ − y conj(z̈/ż))/speed².
    fn velocity_terms(&self, plane: &PlaneGrid) -> Matrix<f64> {
        let points = self.points();
        let mut terms = Matrix::zeros(self.state_length(), 2 * points);
        for (curve, grid) in plane.curves() {
            let derivative = Circulant::derivative(curve, grid);
            let bends: Vec<Complex> = curve.jets(grid.points()).map(|jet| (jet.bend / jet.tangent).conj()).collect();
            for (row, equation) in self.equations.iter().enumerate().filter(|(_, at)| grid.range.contains(&at.node)) {
                let condition = &self.conditions[equation.node];
                let target = equation.node - grid.range.start;
                let of_velocity = equation.row(&condition.of_velocity) / grid.emphases[target];
                terms[(row, equation.node)] = of_velocity.x;
                terms[(row, points + equation.node)] = -of_velocity.y;
                let of_slope = equation.row(&condition.of_slope) / grid.speeds[target].powi(2);
                for (source, node) in grid.range.clone().enumerate().filter(|_| condition.is_free()) {
                    let own = if source == target { bends[target] } else { Complex::default() };
                    let turned = Complex::i() * (derivative.entry(target, source) - own) * grid.measures[source];
                    terms[(row, node)] += of_slope.x * turned.re + of_slope.y * turned.im;
                    terms[(row, points + node)] += of_slope.x * turned.im - of_slope.y * turned.re;
                }
            }
        }
        terms
    }

    /// Forms R_V and R_0. The filter damps μ in the tangential equations, and ρ in the normal ones.
    fn eliminate_pressure_source(&mut self, wall: &WallGrid, plane: &PlaneGrid) {
        let points = self.points();
        self.of_traces = self.velocity_terms(plane);
        let mut of_source = self.of_traces.times(&self.harmonic);
        for grid in &plane.grids {
            let filter = Circulant::filter(grid);
            let first = grid.range.start;
            for (row, &node) in self.open_nodes.iter().enumerate().filter(|(_, node)| grid.range.contains(node)) {
                let factor = self.conditions[node].open_share / grid.measures[node - first];
                for (source, measure) in grid.measures.iter().enumerate() {
                    of_source[(points + row, first + source)] += factor * measure * filter.entry(node - first, source);
                }
            }
        }
        self.of_closed = of_source.times(&self.mixed.source);
        self.of_state = Matrix::zeros(self.state_length(), self.state_length());
        let filter = matrix_of(points, |source| wall.geometry.filter(source));
        (0..points).for_each(|node| self.of_state.column_mut(node)[..points].copy_from_slice(filter.column(node)));
        for (index, &node) in self.open_nodes.iter().enumerate() {
            self.of_state.column_mut(points + index).swap_with_slice(self.of_closed.column_mut(node));
        }
        add_scaled(self.of_traces.span_mut(0..points), -1.0, self.of_closed.as_slice());
    }

    /// R_1, from φ′ = Φ′ less the potential of the steady flow of Pμ′, which the difference form subtracts.
    fn pressure_terms(&self) -> Matrix<f64> {
        let points = self.points();
        let mut terms = Matrix::zeros(self.state_length(), self.state_length());
        for (row, equation) in self.equations.iter().enumerate() {
            let Ok(open) = self.open_nodes.binary_search(&equation.node) else { continue };
            let weight = self.scale * equation.row(&self.conditions[equation.node].of_stress).x;
            terms[(row, points + open)] = weight;
            (0..points).for_each(|source| terms[(row, source)] = -weight * self.conjugate[(open, source)]);
        }
        terms
    }
}
