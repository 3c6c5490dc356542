//! One curve's sources at the nodes of two rules: the grid's own for distant points, and Gauss panels for near ones.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use crate::numerics::Matrix;
use crate::numerics::RaceCell;
use crate::numerics::fourier::{Complex, Transform, fast_size, wavenumber};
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
        Self { nodes: (0..grid.points()).map(node).collect(), harmonic, heat: vec![RaceCell::new(); bands] }
    }
}

/// Replaces `values` by their integral along the curve, less its linear part and its mean.
pub(super) fn integrate(grid: &CurveGrid, values: &mut [f64]) {
    grid.convolve(values, |wavenumber| Complex::new(0.0, if wavenumber == 0.0 { 0.0 } else { -1.0 / wavenumber }));
    values.iter_mut().zip(&grid.measures).for_each(|(value, measure)| *value *= measure);
}

/// Equal panels in the parameter.
pub(super) struct Panels {
    pub(super) rule: SourceRule,
    pub(super) disks: Vec<PanelDisk>,
    transform: Transform,
    /// For each Gauss node, the factors that shift the grid's modes to it.
    shifts: Vec<Complex>,
}

impl Panels {
    pub(super) fn new(curve: &FourierCurve, grid: &CurveGrid, trapezoid: &SourceRule, accuracy: f64) -> Self {
        // A panel's polynomial must follow the grid's highest modes, and the curve itself.
        let for_sources =
            grid.points() as f64 * (-accuracy.ln() / DIGITS_PER_PANEL).clamp(FEWEST_PER_POINT, MOST_PER_POINT);
        // The faces of a thin wedge narrow the curve's strip, but near panels are cut up anyway.
        let for_shape = PANELS_PER_STRIP * TAU / curve.paused().map_or(curve.strip, |walk| walk.strip());
        let count = fast_size(for_sources.max(for_shape).max(FEWEST_PANELS).ceil() as usize);
        let width = TAU / count as f64;
        let points = grid.points();
        let node = |(parameter, weight): (f64, f64)| {
            let CurveJet { position, tangent, .. } = curve.jet(parameter);
            SourceNode { position, tangent, weight }
        };
        let rules = (0..count).flat_map(|panel| gauss_on(PANEL, width * panel as f64, width * (panel + 1) as f64));
        let nodes: Vec<_> = rules.map(node).collect();
        let disk = |nodes: &[SourceNode]| {
            let fastest = nodes.iter().map(|node| node.tangent.norm_sqr()).fold(0.0, f64::max).sqrt();
            let middle = 0.5 * (nodes[PANEL / 2 - 1].position + nodes[PANEL / 2].position);
            PanelDisk { middle, half_length: 0.5 * width * fastest }
        };
        let shift = |(offset, _): (f64, f64)| {
            let phases: Vec<Complex> =
                FourierCurve::phase_changes(offset).take(points / 2).map(|change| change + 1.0).collect();
            (0..points).map(move |index| match index {
                0 => Complex::from(1.0),
                _ if 2 * index <= points => phases[index - 1],
                _ => phases[points - index - 1].conj(),
            })
        };
        let mut panels = Self {
            disks: nodes.chunks_exact(PANEL).map(disk).collect(),
            rule: SourceRule { nodes, harmonic: Matrix::default(), heat: vec![RaceCell::new(); trapezoid.heat.len()] },
            transform: Transform::new(count),
            shifts: gauss_on(PANEL, 0.0, width).flat_map(shift).collect(),
        };
        panels.rule.harmonic = panels.resample(grid, &trapezoid.harmonic);
        panels
    }

    /// Interpolates an even number of functions (rows) from the grid to the panels' nodes.
    ///
    /// The nodes that share a place in their panels are equally spaced, so each place takes one short transform.
    pub(super) fn resample(&self, grid: &CurveGrid, values: &Matrix<f64>) -> Matrix<f64> {
        let points = grid.points();
        let count = self.disks.len();
        let rows = values.rows();
        let bin = |index: usize| (wavenumber(index, points) as isize).rem_euclid(count as isize) as usize;
        let bins: Vec<usize> = (0..points).map(bin).collect();
        // Two functions share a complex transform. Their units differ, so each is scaled to keep its own digits.
        let mut sizes = vec![1e-290; rows];
        for column in values.as_slice().chunks_exact(rows) {
            sizes.iter_mut().zip(column).for_each(|(size, value)| *size += value.abs());
        }
        let pair = |row: usize| {
            let first = 1.0 / sizes[row];
            let second = 1.0 / sizes[row + 1];
            (0..points).map(move |node| Complex::new(first * values[(row, node)], second * values[(row + 1, node)]))
        };
        let mut spectra: Vec<Complex> = (0..rows).step_by(2).flat_map(pair).collect();
        grid.transform.analyse(&mut spectra);
        let mut result = Matrix::zeros(rows, count * PANEL);
        let mut folded = vec![Complex::default(); count * rows / 2];
        for (place, shifts) in self.shifts.chunks_exact(points).enumerate() {
            folded.fill(Complex::default());
            for (folded, spectrum) in folded.chunks_exact_mut(count).zip(spectra.chunks_exact(points)) {
                spectrum.iter().zip(shifts).zip(&bins).for_each(|((mode, shift), &bin)| folded[bin] += mode * shift);
                if points.is_multiple_of(2) {
                    // The Nyquist mode is shared between its two signs.
                    let half = 0.5 * spectrum[points / 2];
                    let shift = shifts[points / 2];
                    let bin = bins[points / 2];
                    folded[bin] -= half * shift;
                    folded[(count - bin) % count] += half * shift.conj();
                }
            }
            self.transform.synthesise(&mut folded);
            for panel in 0..count {
                let pairs = result.column_mut(panel * PANEL + place).chunks_exact_mut(2).zip(sizes.chunks_exact(2));
                for ((pair, sizes), values) in pairs.zip(folded.chunks_exact(count)) {
                    pair[0] = sizes[0] * values[panel].re;
                    pair[1] = sizes[1] * values[panel].im;
                }
            }
        }
        result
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
    let terms = weights.map(|(node, weight)| weight / if place == node { 1e-100 } else { place - node });
    let scale = 1.0 / terms.iter().sum::<f64>();
    terms.map(|term| term * scale)
}
