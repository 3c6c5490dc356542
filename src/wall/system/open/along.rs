//! Values of the potentials on the wall, and derivatives along it, as matrices.
//!
//! The traces of the velocity are the derivatives along the wall of both potentials. So a potential on a curve is the
//! integral of a trace, plus its value at one node, the *anchor*, which is found by quadrature.

use std::f64::consts::{PI, TAU};

use spec_math::cephes64::expn;

use crate::numerics::fourier::{Complex, wavenumber};
use crate::numerics::{Matrix, add_scaled};
use crate::potential::{CrossRule, graded_rule, resampling};
use crate::wall::grid::WallGrid;
use crate::wall::grid::plane::{CurveGrid, FourierCurve, OffsetNode, PlaneGrid};

/// The rule at an anchor aims at this share of the accuracy, since it costs next to nothing.
const ACCURACY_SHARE: f64 = 0.01;
/// Beyond this exponent a Gaussian is lost in rounding.
const FADED: f64 = 40.0;

/// The width of a local operator, in nodes. It blurs the modes above about 0.6 of the highest.
const WINDOW: f64 = 4.0;
/// The excess layer is this many times the single layer on the highest mode, and falls with this power of the mode.
/// Both are empirical.
const EXCESS: f64 = 2.5;
const EXCESS_ORDER: i32 = 16;

/// A multiplication of the Fourier modes of a curve's values.
pub(super) struct Circulant(Vec<f64>);

impl Circulant {
    /// The Nyquist mode gets the real part of its `symbol`.
    fn new(grid: &CurveGrid, symbol: impl Fn(f64) -> Complex) -> Self {
        let count = grid.points();
        let mut column: Vec<Complex> = (0..count).map(|index| symbol(wavenumber(index, count))).collect();
        grid.transform.synthesise(&mut column);
        Self(column.iter().map(|entry| entry.re / count as f64).collect())
    }

    /// The derivative in the parameter. With corners it is local, since ripples from afar would swamp the values there.
    pub(super) fn derivative(curve: &FourierCurve, grid: &CurveGrid) -> Self {
        let whole = Self::new(grid, |mode| Complex::new(0.0, mode));
        if curve.paused().is_some() { whole.windowed(WINDOW) } else { whole }
    }

    /// A layer like the single one, but of the highest modes alone.
    fn excess_layer(grid: &CurveGrid) -> Self {
        let highest = 0.5 * grid.points() as f64;
        Self::new(grid, |mode| (0.5 * EXCESS / highest * (mode / highest).powi(EXCESS_ORDER)).into()).windowed(WINDOW)
    }

    /// The integral in the parameter, less its linear part and its mean.
    fn integral(grid: &CurveGrid) -> Self {
        Self::new(grid, |mode| Complex::new(0.0, if mode == 0.0 { 0.0 } else { -1.0 / mode }))
    }

    /// The filter F.
    pub(super) fn filter(grid: &CurveGrid) -> Self {
        Self::new(grid, |mode| grid.damping(mode).into())
    }

    /// The single layer of the Nyquist mode k, which is 1/2k. Its derivative vanishes at the nodes.
    fn nyquist_layer(grid: &CurveGrid) -> Self {
        Self::new(grid, |mode| if 2.0 * mode == grid.points() as f64 { 0.5 / mode } else { 0.0 }.into())
    }

    /// Makes it local, by the factor e^(−(j/`width`)²) on the entry j nodes away. Constants keep their image.
    fn windowed(mut self, width: f64) -> Self {
        let count = self.0.len();
        let sum: f64 = self.0.iter().sum();
        for (index, entry) in self.0.iter_mut().enumerate() {
            *entry *= (-(wavenumber(index, count) / width).powi(2)).exp();
        }
        self.0[0] += sum - self.0.iter().sum::<f64>();
        self
    }

    /// Both nodes are counted from the curve's first.
    pub(super) fn entry(&self, target: usize, source: usize) -> f64 {
        self.0[(target + self.0.len() - source) % self.0.len()]
    }
}

/// The quadrature over one curve, for the potentials at an anchor.
struct AnchorRule {
    /// From the rule's nodes to the anchor.
    separations: Vec<Complex>,
    tangents: Vec<Complex>,
    resampling: Matrix<f64>,
}

impl AnchorRule {
    fn on_own_curve(wall: &WallGrid, curve: &FourierCurve, grid: &CurveGrid, anchor: usize) -> Self {
        let parameter = TAU * anchor as f64 / grid.points() as f64;
        let finest = 2.0 * wall.lag_basis().floor().sqrt() / curve.top_speed;
        let half = graded_rule(grid.own_nodes, finest, ACCURACY_SHARE * wall.accuracy());
        let rule: Vec<OffsetNode> = half.iter().flat_map(|node| node.on_both_sides()).collect();
        let terms = curve.terms(parameter);
        let chords: Vec<_> = rule.iter().map(|node| FourierCurve::chord(&terms, node.offset)).collect();
        let shifted: Vec<_> = rule.iter().map(|node| OffsetNode { offset: parameter + node.offset, ..*node }).collect();
        Self {
            separations: chords.iter().map(|chord| -chord.vector).collect(),
            tangents: chords.iter().map(|chord| chord.end_tangent).collect(),
            resampling: resampling(grid, &shifted),
        }
    }

    /// The `anchor` is measured from the outline's origin.
    fn on_other_curve(curve: &FourierCurve, grid: &CurveGrid, anchor: Complex) -> Self {
        let CrossRule { sources, resampling } = CrossRule::new(curve, grid, grid.cross_nodes);
        Self {
            separations: sources.iter().map(|source| anchor - source).collect(),
            tangents: curve.jets(sources.len()).map(|jet| jet.tangent).collect(),
            resampling,
        }
    }
}

/// The heat kernels of the operators of the lag basis (columns) at the `squares` of some distances. The last is that
/// of all lags up to the longest, and not its difference from the steady limit.
fn heat_kernels(wall: &WallGrid, squares: &[f64]) -> Matrix<f64> {
    let basis = wall.lag_basis();
    let gaussians = basis.gaussians();
    let kernel = |row: usize, column: usize| {
        let (lag, factor) = gaussians[column];
        let exponent = 0.25 * squares[row] / lag;
        let value = match gaussians.len() - column {
            _ if exponent > FADED => 0.0,
            1 => expn(1, exponent),
            2 => expn(2, exponent),
            _ => factor / lag * (-exponent).exp(),
        };
        0.25 / PI * value
    };
    Matrix::from_fn(squares.len(), gaussians.len(), kernel).times(basis.mixture())
}

/// The potentials at the anchor of one curve, of a unit source at each node (columns).
pub(super) struct CurveAnchor {
    node: usize,
    /// S_L[ρ].
    pub(super) single: Vec<f64>,
    /// The potential whose gradient is ∇⊥S_L[μ], for μ without circulation. It is the double layer of ∫ μ ds.
    pub(super) conjugate: Vec<f64>,
    /// For each operator of the lag basis (rows), the heat layer.
    pub(super) heat: Matrix<f64>,
}

impl CurveAnchor {
    /// At a `node` of the curve number `home`.
    pub(super) fn new(wall: &WallGrid, plane: &PlaneGrid, home: usize, node: usize) -> Self {
        let position = plane.targets()[node];
        let mut anchor =
            Self { node, single: vec![], conjugate: vec![], heat: Matrix::zeros(wall.lag_basis().size(), 0) };
        for (index, (curve, grid)) in plane.curves().enumerate() {
            let rule = match index == home {
                true => AnchorRule::on_own_curve(wall, curve, grid, node - grid.range.start),
                false => AnchorRule::on_other_curve(curve, grid, position),
            };
            anchor.add_curve(wall, grid, &rule);
        }
        anchor
    }

    fn add_curve(&mut self, wall: &WallGrid, grid: &CurveGrid, rule: &AnchorRule) {
        let squares: Vec<f64> = rule.separations.iter().map(Complex::norm_sqr).collect();
        let harmonic = Matrix::from_fn(2, squares.len(), |kind, node| match kind {
            0 => -0.5 / TAU * squares[node].ln(),
            _ => (rule.tangents[node] * rule.separations[node].conj()).im / (TAU * squares[node]),
        });
        let harmonic = harmonic.times(&rule.resampling);
        let nodes = 0..grid.points();
        self.single.extend(nodes.clone().map(|node| harmonic[(0, node)]));
        let integral = Circulant::integral(grid);
        let mut conjugate = vec![0.0; grid.points()];
        for node in nodes.clone() {
            let jump = if grid.range.start + node == self.node { 0.5 } else { 0.0 };
            let row: Vec<f64> =
                nodes.clone().map(|source| integral.entry(node, source) * grid.measures[source]).collect();
            add_scaled(&mut conjugate, harmonic[(1, node)] / grid.measures[node] - jump, &row);
        }
        self.conjugate.extend(conjugate);
        self.heat = self.heat.joined(&heat_kernels(wall, &squares).transposed().times(&rule.resampling));
    }
}

/// Some nodes, in rising order, at which potentials are wanted.
pub(super) struct TargetNodes<'a> {
    pub(super) plane: &'a PlaneGrid,
    pub(super) nodes: &'a [usize],
    /// For each curve that holds one of them.
    pub(super) anchors: &'a [Option<CurveAnchor>],
}

impl TargetNodes<'_> {
    /// The matrix that takes a source to the change from the anchor to each target of a `circulant` of source × speed.
    fn since_anchors(&self, circulant: fn(&CurveGrid) -> Circulant) -> Matrix<f64> {
        let mut matrix = Matrix::zeros(self.nodes.len(), self.plane.points());
        for (grid, anchor) in self.plane.grids.iter().zip(self.anchors) {
            let Some(anchor) = anchor else { continue };
            let circulant = circulant(grid);
            let first = grid.range.start;
            for (row, node) in self.nodes.iter().enumerate().filter(|(_, node)| grid.range.contains(node)) {
                for (source, measure) in grid.measures.iter().enumerate() {
                    let change = circulant.entry(node - first, source) - circulant.entry(anchor.node - first, source);
                    matrix[(row, first + source)] = measure * change;
                }
            }
        }
        matrix
    }

    /// The integral of a trace in arc length, from the anchor to each target.
    pub(super) fn integration(&self) -> Matrix<f64> {
        self.since_anchors(Circulant::integral)
    }

    /// What that leaves out of the single layer.
    pub(super) fn nyquist_layer(&self) -> Matrix<f64> {
        self.since_anchors(Circulant::nyquist_layer)
    }

    /// What is added to ψ on the highest modes of μ. Derivatives and integrals on the grid fail there, and at a corner
    /// they may give the vorticity of such a mode the wrong sign, which would make it grow.
    pub(super) fn highest_modes(&self) -> Matrix<f64> {
        let mut matrix = self.nyquist_layer();
        for (_, grid) in self.plane.curves().filter(|(curve, _)| curve.paused().is_some()) {
            let excess = Circulant::excess_layer(grid);
            let first = grid.range.start;
            for (row, node) in self.nodes.iter().enumerate().filter(|(_, node)| grid.range.contains(node)) {
                for (source, measure) in grid.measures.iter().enumerate() {
                    matrix[(row, first + source)] += measure * excess.entry(node - first, source);
                }
            }
        }
        matrix
    }

    /// The matrix whose entry for a target and a source is `value` of the target's anchor and that source.
    pub(super) fn at_anchors(&self, value: impl Fn(&CurveAnchor, usize) -> f64) -> Matrix<f64> {
        let curve_of = |node: &usize| self.plane.grids.partition_point(|grid| grid.range.end <= *node);
        let anchors: Vec<_> = self.nodes.iter().map(|node| self.anchors[curve_of(node)].as_ref()).collect();
        Matrix::from_fn(anchors.len(), self.plane.points(), |row, source| {
            anchors[row].map_or(0.0, |anchor| value(anchor, source))
        })
    }
}
