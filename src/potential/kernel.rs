//! Radial kernels in the plane.

use std::f64::consts::{PI, TAU};

use crate::numerics::simd::gaussian;
use crate::numerics::{Matrix, dense};
use crate::wall::lag::LagRule;

/// A Gaussian is followed this much further in its exponent than the accuracy asks, since its gradient has a factor r.
const SPARE_DIGITS: f64 = 4.0;
/// Beyond this exponent a Gaussian is lost in rounding.
const FADED: f64 = 40.0;
/// Distances that are tabulated at a time, so that the table stays in the cache.
const CHUNK: usize = 128;

/// Kernels K(r), through the factor k in ∇K = −k(r²) (x − y).
pub(super) enum PlaneKernel {
    /// K = −log r/2π, so k = 1/(2πr²).
    Harmonic,
    /// The heat kernel at a lag s, times a factor: K = e^(−r²/4s)/(4πs), so k = K/2s.
    Gaussian { lag: f64, factor: f64 },
    /// The heat kernel times s/lag, integrated over the lags s up to `lag`: k = E₁(r²/4 lag)/(8π lag).
    FirstMoment { lag: f64 },
    /// Minus the heat kernel, integrated over all lags beyond `lag`: k = (e^(−r²/4 lag) − 1)/(2πr²).
    Tail { lag: f64 },
    /// A sum of Gaussians for each column of the rule.
    Mixtures(LagRule),
}

impl PlaneKernel {
    /// How many kernels it stands for.
    pub(super) fn count(&self) -> usize {
        if let Self::Mixtures(rule) = self { rule.weights.columns() } else { 1 }
    }

    /// The squared distance beyond which it is below `accuracy`.
    pub(super) fn reach(&self, accuracy: f64) -> f64 {
        match self {
            Self::Gaussian { lag, .. } | Self::FirstMoment { lag } => 4.0 * lag * (SPARE_DIGITS - accuracy.ln()),
            _ => f64::INFINITY,
        }
    }

    /// k at the squared distances: a column for each kernel.
    pub(super) fn evaluate(&self, squares: &[f64], values: &mut Matrix<f64>) {
        let heat = |lag: f64, factor: f64, squares: &[f64], values: &mut [f64]| {
            gaussian(factor / lag / (8.0 * PI * lag), 0.25 / lag, squares, values);
        };
        values.resize(squares.len(), self.count());
        let pairs = values.as_mut_slice().iter_mut().zip(squares);
        match self {
            Self::Harmonic => pairs.for_each(|(value, square)| *value = 1.0 / (TAU * square)),
            Self::FirstMoment { lag } => pairs.for_each(|(value, square)| {
                let exponent = 0.25 * square / lag;
                *value = if exponent < FADED { spec_math::cephes64::expn(1, exponent) / (8.0 * PI * lag) } else { 0.0 };
            }),
            Self::Tail { lag } => {
                pairs.for_each(|(value, square)| *value = (-0.25 * square / lag).exp_m1() / (TAU * square))
            }
            Self::Gaussian { lag, factor } => heat(*lag, *factor, squares, values.as_mut_slice()),
            Self::Mixtures(rule) => {
                // One exponential serves every kernel.
                let mut table = Matrix::default();
                for (chunk, squares) in squares.chunks(CHUNK).enumerate() {
                    table.resize(squares.len(), rule.lags.len());
                    rule.lags
                        .iter()
                        .enumerate()
                        .for_each(|(column, &lag)| heat(lag, 1.0, squares, table.column_mut(column)));
                    dense::multiply(
                        values.view_mut().subrows_mut(CHUNK * chunk, squares.len()),
                        table.view(),
                        rule.weights.view(),
                    );
                }
            }
        }
    }
}
