//! The past of the vortex source, as a source for each of a few Gaussians.

use crate::numerics::{Matrix, dense};
use crate::wall::grid::space::RadialKernel;
use crate::wall::lag::{LagBasis, Order, Past, Scales};

/// A target that is farther than this share of the heat's reach is treated as if it were that near.
const LARGEST_FEATURE: f64 = 0.1;

/// The heat potential is the sum of the single layers of these Gaussians.
pub(super) struct Moments {
    pub(super) lags: Vec<f64>,
    /// A vortex source for each lag.
    pub(super) values: Matrix<f64>,
    /// The same for the potential's derivative with respect to the lag, which is its Laplacian.
    pub(super) rates: Matrix<f64>,
}

impl Moments {
    /// For the targets that `basis` was made for.
    pub(super) fn new(past: &Past, basis: &LagBasis) -> Self {
        let gaussians = basis.kernels().rule(0, 1.0);
        let coefficients = past.coefficients();
        let [values, rates] = [Order::Value, Order::Rate].map(|order| {
            let weights = gaussians.weights.times(&past.weights(order, basis.floor(), |rule| basis.integrate(rule)));
            dense::product(coefficients.view(), weights.view().transpose())
        });
        Self { lags: gaussians.lags, values, rates }
    }

    /// For targets at `distance` or more from a wall.
    pub(super) fn beyond(past: &Past, distance: f64, accuracy: f64) -> Self {
        let longest = past.longest_lag();
        // A Gaussian is the integral of its gradient from where it has faded, so the basis must reach that far.
        let diameter = RadialKernel::Gaussian { lag: longest, factor: 1.0 }.reach().sqrt();
        let scales =
            Scales { dimension: 3, wavenumber: 0.0, feature: distance.min(LARGEST_FEATURE * diameter), diameter };
        Self::new(past, &LagBasis::new(scales, longest, accuracy))
    }

    pub(super) fn radials(&self) -> impl Iterator<Item = RadialKernel> {
        self.lags.iter().map(|&lag| RadialKernel::Gaussian { lag, factor: 1.0 })
    }
}
