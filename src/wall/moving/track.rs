//! The vortex sheets that a wall sheds during a step: a quadrature rule in the lag, with the wall's place at each node.

use std::ops::Range;
use std::sync::Arc;

use super::course::CurvePlace;
use super::{BodyMotion, MovingWalls};
use crate::numerics::Matrix;
use crate::numerics::polynomial::{gauss_on, legendre};

/// Panels in √lag grow by this ratio.
const PANEL_RATIO: f64 = 3.0;
/// A panel is at most this times viscosity/speed long, on which the wall moves by a few widths of a vortex.
const PANEL_TRAVEL: f64 = 3.0;
/// However fast the wall, so many panels serve for its travel. The check of a step sees what they then miss.
const MOST_PANELS: f64 = 64.0;
/// A panel gets this share of the nodes that the bound from its Bernstein ellipse asks for. It is empirical.
const NODE_SHARE: f64 = 0.75;

/// The times of a step, and how the walls move then.
#[derive(Clone)]
pub(crate) struct StepSpan {
    pub(crate) start: f64,
    /// 0 for a jump.
    pub(crate) length: f64,
    pub(crate) bodies: Arc<BodyMotion>,
    /// For each wall, the top speed of a node.
    pub(crate) speeds: Vec<f64>,
}

/// A part of a step, seen from a later time.
#[derive(Clone)]
pub(crate) struct Shedding<'a> {
    pub(crate) span: &'a StepSpan,
    /// The time since the start of the step.
    pub(crate) age: f64,
    pub(crate) fractions: Range<f64>,
    /// The rate of shedding, for each unit of the fraction, has so many Legendre coefficients on the whole step.
    pub(crate) inputs: usize,
}

/// The sheets of one wall.
pub(crate) struct SheetTrack {
    /// They rise. The one lag 0 stands for the harmonic layers.
    pub(crate) lags: Vec<f64>,
    pub(crate) places: Vec<CurvePlace>,
    /// The strength of each sheet (rows) for each input.
    pub(crate) weights: Matrix<f64>,
    /// The distance that the wall travels in a unit of lag.
    pub(crate) pace: f64,
}

impl SheetTrack {
    /// A sheet that lies on the wall at `place`.
    pub(crate) fn bound(place: &CurvePlace) -> Self {
        Self { lags: vec![0.0], places: vec![place.clone()], weights: Matrix::identity(1), pace: 0.0 }
    }
}

impl Shedding<'_> {
    /// Gauss panels in √lag for one `wall`, right to e^(−`digits`) for kernels that have no feature below the root `first`.
    pub(crate) fn track(
        &self,
        walls: &MovingWalls,
        wall: usize,
        viscosity: f64,
        first: f64,
        digits: f64,
    ) -> SheetTrack {
        let StepSpan { start, length, ref bodies, ref speeds } = *self.span;
        let pace = speeds[wall] / viscosity;
        if length == 0.0 {
            let places = vec![walls.place(wall, start, bodies)];
            return SheetTrack { lags: vec![viscosity * self.age], places, weights: Matrix::identity(1), pace };
        }
        let root = |fraction: f64| (viscosity * (self.age - fraction * length).max(0.0)).sqrt();
        let mut low = root(self.fractions.end);
        let last = root(self.fractions.start);
        let longest = (PANEL_TRAVEL / pace).max((last - low) / MOST_PANELS);
        let mut nodes = Vec::new();
        while low < last {
            let high = last.min(first.max(PANEL_RATIO * low)).min(low + longest);
            // The integrand is singular at the root 0, unless it is entire on the first panel.
            let ratio = ((high + low) / (high - low)).max(2.0).min(2.0 * longest / (high - low)).min(1e3);
            let count = NODE_SHARE * digits / (2.0 * ratio.acosh()) + 0.5 * (self.inputs + 1) as f64;
            nodes.extend(gauss_on(count.ceil() as usize, low, high));
            low = high;
        }
        let mut weights = Matrix::zeros(self.inputs, nodes.len());
        let mut places = Vec::with_capacity(nodes.len());
        for (index, &(root, weight)) in nodes.iter().enumerate() {
            let offset = self.age - root * root / viscosity;
            legendre(2.0 * offset / length - 1.0, weights.column_mut(index));
            weights.column_mut(index).iter_mut().for_each(|value| *value *= 2.0 * root * weight / (viscosity * length));
            places.push(walls.place(wall, start + offset, bodies));
        }
        SheetTrack {
            lags: nodes.iter().map(|(root, _)| root * root).collect(),
            places,
            weights: weights.transposed(),
            pace,
        }
    }
}
