//! The nodes of one curve.

use std::f64::consts::TAU;
use std::ops::Range;

use super::FourierCurve;
use super::corner_filter::CornerFilter;
use crate::numerics::fourier::{Complex, Transform, wavenumber};
use crate::wall::grid::Nodes;

/// The filter is ½ (k/k_max) to this power, so it spares all but the highest modes. Corners need a wider one.
const FILTER_ORDER: i32 = 32;
const CORNER_FILTER_ORDER: i32 = 24;
/// The error on the wall over the largest mode in a source's tail. On ellipses and stars it was measured at a twentieth.
const TAIL_SHARE: f64 = 0.12;

pub(super) fn filter_order(curve: &FourierCurve) -> i32 {
    if curve.paused().is_some() { CORNER_FILTER_ORDER } else { FILTER_ORDER }
}

/// A node of a quadrature rule in a curve's parameter.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OffsetNode {
    /// From the target's parameter, or from 0 in a rule that serves all targets.
    pub(crate) offset: f64,
    pub(crate) weight: f64,
}

impl OffsetNode {
    /// This node and its image on the other side of the target.
    pub(crate) fn on_both_sides(self) -> [Self; 2] {
        [self, Self { offset: -self.offset, ..self }]
    }
}

/// The nodes of one curve.
#[derive(Clone)]
pub(crate) struct CurveGrid {
    pub(crate) range: Range<usize>,
    /// Measured from the curve's centre.
    pub(crate) positions: Vec<Complex>,
    pub(crate) normals: Vec<Complex>,
    pub(crate) speeds: Vec<f64>,
    /// The weight on each node's sources and traces: speed/top speed on a curve with corners, and otherwise 1.
    pub(crate) emphases: Vec<f64>,
    /// speed/emphasis, which takes a weighted source to source × speed.
    pub(crate) measures: Vec<f64>,
    filter_order: i32,
    pub(super) corners: Option<CornerFilter>,
    pub(crate) transform: Transform,
    /// Equally spaced nodes that resolve the effect of any source on this curve, away from the singularity.
    pub(crate) own_nodes: usize,
    /// The same for its effect on the other curves.
    pub(crate) cross_nodes: usize,
}

impl CurveGrid {
    /// The grid on a `curve` that has this `range` of the `nodes` and is a `gap` away from the nearest other.
    pub(super) fn new(
        curve: &FourierCurve,
        nodes: &Nodes,
        range: Range<usize>,
        gap: f64,
        accuracy: f64,
        corners: Option<CornerFilter>,
    ) -> Self {
        let count = range.len();
        // The trapezoidal rule must resolve the source's highest mode, and the kernel to e^(−nodes · strip) beyond it.
        let resolving = |strip: f64| count / 2 + (-accuracy.ln() / strip).ceil() as usize;
        let speeds: Vec<f64> = nodes.weights[range.clone()].iter().map(|weight| weight * count as f64 / TAU).collect();
        let measures = if curve.paused().is_some() { vec![curve.top_speed; count] } else { speeds.clone() };
        let cross_strip = || curve.cross_strip.unwrap_or_else(|| curve.strip_at(gap).min(curve.strip.max(1.0)));
        Self {
            positions: curve.jets(count).map(|jet| jet.position).collect(),
            normals: nodes.normals[range.clone()].iter().map(|&[x, y, _]| Complex::new(x, y)).collect(),
            emphases: speeds.iter().zip(&measures).map(|(speed, measure)| speed / measure).collect(),
            speeds,
            measures,
            filter_order: filter_order(curve),
            corners,
            transform: Transform::new(count),
            own_nodes: resolving(curve.strip),
            cross_nodes: if gap.is_finite() { resolving(cross_strip()) } else { 0 },
            range,
        }
    }

    pub(crate) fn points(&self) -> usize {
        self.range.len()
    }

    /// The Fourier coefficients of this curve's `values` times the speed.
    pub(crate) fn spectrum(&self, values: impl IntoIterator<Item = Complex>) -> Vec<Complex> {
        let mut spectrum: Vec<Complex> =
            values.into_iter().zip(&self.measures).map(|(value, measure)| value * measure).collect();
        self.transform.analyse(&mut spectrum);
        spectrum
    }

    /// Multiplies the Fourier coefficients of `values` × speed by `symbol` of the wavenumber.
    pub(crate) fn convolve(&self, values: &mut [f64], symbol: impl Fn(f64) -> Complex) {
        let mut spectrum = self.spectrum(values.iter().map(Complex::from));
        spectrum.iter_mut().enumerate().for_each(|(index, value)| *value *= symbol(wavenumber(index, values.len())));
        self.transform.synthesise(&mut spectrum);
        values
            .iter_mut()
            .zip(spectrum)
            .zip(&self.measures)
            .for_each(|((value, new), measure)| *value = new.re / measure);
    }

    /// The symbol of the filter F.
    pub(crate) fn damping(&self, wavenumber: f64) -> f64 {
        0.5 * (wavenumber / (self.points() / 2) as f64).powi(self.filter_order)
    }

    /// The error in velocity × speed from a `source` on all curves: a share of the largest mode in the tail of its
    /// spectrum on this one, plus all that the filter takes if it is `filtered`.
    pub(super) fn unresolved(&self, source: &[f64], filtered: bool) -> f64 {
        let count = self.points();
        // A symmetric shape has gaps in its spectrum, so the tail is a band of modes.
        let tail_start = count / 2 - (count / 20).clamp(1, 8);
        let weighted = source[self.range.clone()].iter().zip(&self.measures).map(|(value, measure)| value * measure);
        let mut tail = 0.0f64;
        let mut damped = 0.0;
        for (mode, coefficient) in self.transform.spectrum(weighted)[..=count / 2].iter().enumerate() {
            let size = 2.0 * coefficient.norm_sqr().sqrt();
            if mode >= tail_start {
                tail = tail.max(size);
            }
            if filtered {
                damped += size * self.damping(mode as f64);
            }
        }
        TAIL_SHARE * tail + damped
    }
}
