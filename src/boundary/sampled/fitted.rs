//! The curve that a fit gives.

use std::f64::consts::TAU;

use super::outline;
use super::series::CurveSeries;
use super::spline::Spline;
use crate::numerics::fourier::Complex;

/// The points at which a curve is checked for crossing itself.
const CROSSING_POINTS: usize = 2048;

#[derive(Clone, Debug)]
pub(super) enum FittedCurve {
    Smooth(CurveSeries),
    /// Each piece runs from its corner to the next. The first corner is at 0.
    Cornered {
        corners: Vec<f64>,
        pieces: Vec<Spline>,
    },
}

impl FittedCurve {
    pub(super) fn position(&self, parameter: f64) -> Complex {
        match self {
            Self::Smooth(series) => series.at(parameter).position,
            Self::Cornered { corners, pieces } => {
                let parameter = parameter.rem_euclid(TAU);
                let index = corners[1..].partition_point(|&corner| corner <= parameter);
                let length = corners.get(index + 1).unwrap_or(&TAU) - corners[index];
                pieces[index].at((parameter - corners[index]) / length).position
            }
        }
    }

    pub(super) fn corners(&self) -> &[f64] {
        match self {
            Self::Smooth(_) => &[],
            Self::Cornered { corners, .. } => corners,
        }
    }

    pub(super) fn scaled(mut self, factor: f64) -> Self {
        let scale = |coefficients: &mut [Complex]| coefficients.iter_mut().for_each(|value| *value *= factor);
        match &mut self {
            Self::Smooth(series) => scale(&mut series.coefficients),
            Self::Cornered { pieces, .. } => pieces.iter_mut().for_each(|piece| scale(&mut piece.coefficients)),
        }
        self
    }

    /// A place at which the curve crosses itself.
    pub(super) fn crossing(&self) -> Option<Complex> {
        let step = TAU / CROSSING_POINTS as f64;
        let points: Vec<Complex> = (0..CROSSING_POINTS).map(|index| self.position(step * index as f64)).collect();
        outline::crossing(&points).map(|index| points[index])
    }
}

/// A curve, and how well it matches its samples, in shares of its size.
#[derive(Clone, Debug)]
pub(super) struct FittedOutline {
    pub(super) curve: FittedCurve,
    pub(super) misfit: f64,
    /// An estimate of how far the curve may stray between the samples.
    pub(super) doubt: f64,
}
