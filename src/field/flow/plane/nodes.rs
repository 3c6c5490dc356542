//! One curve's sources at the nodes of its rules: trapezoidal ones for distant points, and Gauss panels for near ones.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use super::resampler::Resampler;
use crate::numerics::Matrix;
use crate::numerics::RaceCell;
use crate::numerics::fourier::{Complex, fast_size};
use crate::numerics::polynomial::{gauss, gauss_on};
use crate::wall::grid::plane::{CurveGrid, CurveJet, FourierCurve};

/// Nodes in a panel.
pub(super) const PANEL: usize = 16;
/// Panels for each point of the grid: the exponent of the accuracy over this, within the bounds below. All are empirical.
const DIGITS_PER_PANEL: f64 = 55.0;
const FEWEST_PER_POINT: f64 = 0.25;
const MOST_PER_POINT: f64 = 0.6;
/// Panels for each length of the curve's `strip` in the parameter, and in all.
const PANELS_PER_STRIP: f64 = 0.6;
const FEWEST_PANELS: f64 = 6.0;

/// The rows of [`SourceRule::harmonic`]: ρ, ∂ρ/∂t and the integral of ρ along the curve.
pub(super) const SOURCE_ROW: usize = 0;
pub(super) const RATE_ROW: usize = 1;
pub(super) const INTEGRAL_ROW: usize = 2;
/// In the difference form, Pμ and the integral of its rate; otherwise zeros.
pub(super) const VORTEX_ROW: usize = 3;
pub(super) const DIPOLE_RATE_ROW: usize = 4;
/// A row of zeros follows, since functions are resampled in pairs.
pub(super) const HARMONIC_ROWS: usize = 6;

/// The sources of the harmonic layers on all curves, and their rates.
pub(super) struct HarmonicSources<'a> {
    pub(super) pressure: &'a [f64],
    pub(super) pressure_rate: &'a [f64],
    /// Pμ, whose steady flow is subtracted in the difference form.
    pub(super) vortex: Vec<f64>,
    pub(super) vortex_rate: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct SourceNode {
    /// From the curve's centre, or from a target's foot on it.
    pub(super) position: Complex,
    /// The derivative of the position in the parameter.
    pub(super) tangent: Complex,
    /// In the parameter.
    pub(super) weight: f64,
}

/// Where a panel lies.
#[derive(Clone, Copy)]
pub(super) struct PanelDisk {
    /// From the curve's centre.
    pub(super) middle: Complex,
    pub(super) half_length: f64,
}

/// A quadrature rule on a curve, with the sources there. All sources include the speed.
pub(super) struct SourceRule {
    pub(super) nodes: Vec<SourceNode>,
    /// What the harmonic layer needs (rows), at each node.
    pub(super) harmonic: Matrix<f64>,
    /// For each band of distance, the series of the heat kernels times μ (rows), at each node.
    pub(super) heat: Vec<RaceCell<Matrix<f64>>>,
    /// The way to its nodes from the grid's, unless they are the same.
    pub(super) resampler: Option<Resampler>,
}

impl SourceRule {
    pub(super) fn trapezoid(grid: &CurveGrid, sources: &HarmonicSources<'_>, bands: usize) -> Self {
        let node = |index: usize| SourceNode {
            position: grid.positions[index],
            tangent: Complex::i() * grid.normals[index] * grid.speeds[index],
            weight: TAU / grid.points() as f64,
        };
        let [integral, dipole_rate] = [sources.pressure, &sources.vortex_rate].map(|source| {
            let mut integral = source[grid.range.clone()].to_vec();
            integrate(grid, &mut integral);
            integral
        });
        let with_speed = |source: &[f64], node: usize| source[grid.range.start + node] * grid.measures[node];
        let harmonic = Matrix::from_fn(HARMONIC_ROWS, grid.points(), |row, node| match row {
            SOURCE_ROW => with_speed(sources.pressure, node),
            RATE_ROW => with_speed(sources.pressure_rate, node),
            INTEGRAL_ROW => integral[node],
            VORTEX_ROW => with_speed(&sources.vortex, node),
            DIPOLE_RATE_ROW => dipole_rate[node],
            _ => 0.0,
        });
        Self {
            nodes: (0..grid.points()).map(node).collect(),
            harmonic,
            heat: vec![RaceCell::new(); bands],
            resampler: None,
        }
    }

    /// The rule that repeats a `pattern` of offsets and weights on `count` equal stretches of the parameter.
    pub(super) fn repeated(
        curve: &FourierCurve,
        grid: &CurveGrid,
        trapezoid: &Self,
        count: usize,
        pattern: &[(f64, f64)],
    ) -> Self {
        let node = |index: usize| {
            let (offset, weight) = pattern[index % pattern.len()];
            let CurveJet { position, tangent, .. } =
                curve.jet(TAU * (index / pattern.len()) as f64 / count as f64 + offset);
            SourceNode { position, tangent, weight }
        };
        let offsets: Vec<f64> = pattern.iter().map(|(offset, _)| *offset).collect();
        let resampler = Resampler::new(grid.points(), count, &offsets);
        Self {
            nodes: (0..count * pattern.len()).map(node).collect(),
            harmonic: resampler.resample(grid, &trapezoid.harmonic),
            heat: vec![RaceCell::new(); trapezoid.heat.len()],
            resampler: Some(resampler),
        }
    }
}

/// Replaces `values` by their integral along the curve, less its linear part and its mean.
pub(super) fn integrate(grid: &CurveGrid, values: &mut [f64]) {
    grid.convolve(values, |wavenumber| Complex::new(0.0, if wavenumber == 0.0 { 0.0 } else { -1.0 / wavenumber }));
    values.iter_mut().zip(&grid.measures).for_each(|(value, measure)| *value *= measure);
}

/// Equal panels in the parameter.
pub(super) struct GaussPanels {
    pub(super) rule: SourceRule,
    pub(super) disks: Vec<PanelDisk>,
}

impl GaussPanels {
    pub(super) fn new(curve: &FourierCurve, grid: &CurveGrid, trapezoid: &SourceRule, accuracy: f64) -> Self {
        // A panel's polynomial must follow the grid's highest modes, and the curve itself.
        let for_sources =
            grid.points() as f64 * (-accuracy.ln() / DIGITS_PER_PANEL).clamp(FEWEST_PER_POINT, MOST_PER_POINT);
        // The faces of a thin wedge narrow the curve's strip, but near panels are cut up anyway.
        let for_shape = PANELS_PER_STRIP * TAU / curve.paused().map_or(curve.strip, |walk| walk.strip());
        let count = fast_size(for_sources.max(for_shape).max(FEWEST_PANELS).ceil() as usize);
        let width = TAU / count as f64;
        let rule =
            SourceRule::repeated(curve, grid, trapezoid, count, &gauss_on(PANEL, 0.0, width).collect::<Vec<_>>());
        let disk = |nodes: &[SourceNode]| {
            let fastest = nodes.iter().map(|node| node.tangent.norm_sqr()).fold(0.0, f64::max).sqrt();
            let middle = 0.5 * (nodes[PANEL / 2 - 1].position + nodes[PANEL / 2].position);
            PanelDisk { middle, half_length: 0.5 * width * fastest }
        };
        Self { disks: rule.nodes.chunks_exact(PANEL).map(disk).collect(), rule }
    }
}

/// The Lagrange polynomials of a panel's nodes at `place` in [−1, 1], by the barycentric formula.
///
/// For Gauss nodes x_j with weights w_j, the barycentric weights are (−1)^j √((1 − x_j²) w_j).
pub(super) fn interpolation(place: f64) -> [f64; PANEL] {
    static WEIGHTS: OnceLock<[(f64, f64); PANEL]> = OnceLock::new();
    let weights = WEIGHTS.get_or_init(|| {
        std::array::from_fn(|index| {
            let (node, weight) = gauss(PANEL)[index];
            (node, ((1.0 - node * node) * weight).sqrt() * if index % 2 == 0 { 1.0 } else { -1.0 })
        })
    });
    let mut terms = [0.0; PANEL];
    for (term, &(node, weight)) in terms.iter_mut().zip(weights) {
        *term = weight / if place == node { 1e-100 } else { place - node };
    }
    let scale = 1.0 / terms.iter().sum::<f64>();
    terms.iter_mut().for_each(|term| *term *= scale);
    terms
}
