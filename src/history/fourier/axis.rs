//! The heat kernel along one axis, as a sum of waves that holds for a whole range of lags and has no images.
//!
//! e^(−x²/4s)/√(4πs) = ∫ e^(−k²s) cos(kx) dk/π over k > 0. The rule is the midpoint rule in u = αk + β asinh(k/κ). Its
//! nodes are evenly spaced where the oscillation sets their spacing, and crowd toward zero, where long lags live. So
//! their number grows only like the logarithm of the longest lag.

use std::f64::consts::{PI, TAU};

use crate::numerics::Matrix;
use crate::numerics::polynomial::{bandwidth, chebyshev_node, chebyshev_transform};

/// κ² × the longest lag, over the digits. It makes the nodes fewest, within a few percent for any range of lags.
const BEND_EXPONENT: f64 = 0.5;
/// Digits beyond the accuracy's, since the errors of all axes and lags add up.
const SPARE_DIGITS: f64 = 2.0;
/// However faded a wave is, it is interpolated this well.
const LOOSEST_ACCURACY: f64 = 0.01;
/// Newton's method comes from below on a concave function, and needs few of these from the node before.
const NEWTON_STEPS: usize = 8;

/// What a set of waves must carry.
#[derive(Clone, Copy)]
pub(super) struct WaveRange<'a> {
    pub(super) shortest_lag: f64,
    pub(super) longest_lag: f64,
    /// The highest wavenumber.
    pub(super) top: f64,
    /// Its share of the integrand at each wavenumber, which does not rise.
    pub(super) share: &'a dyn Fn(f64) -> f64,
    /// How far that share spreads the kernel.
    pub(super) blur: f64,
    pub(super) accuracy: f64,
}

/// The waves along one axis: a cosine and a sine for each wavenumber.
pub(super) struct WaveAxis {
    pub(super) wavenumbers: Vec<f64>,
    /// In ∫ dk/π.
    pub(super) weights: Vec<f64>,
    /// Half of the walls' extent.
    pub(super) half_width: f64,
    /// The Chebyshev polynomials that follow every wave over that extent, as well as its fading asks for.
    pub(super) order: usize,
}

impl WaveAxis {
    /// The rule for walls of this `extent`.
    ///
    /// Its error is ∫ e^(−k²s + ikx − 2πiu) dk, and is bounded on the hyperbola k = κ sinh(v + iπ/4). With 2πα ≥ x, the
    /// exponent there is at most (κ²s − π²β)/2, which gives β.
    pub(super) fn new(extent: f64, range: WaveRange<'_>) -> Self {
        let digits = SPARE_DIGITS - range.accuracy.ln();
        let even = (extent + range.blur) / TAU;
        let crowded = (2.0 + BEND_EXPONENT) * digits / (PI * PI);
        let bend = (BEND_EXPONENT * digits / range.longest_lag).sqrt();
        let place = |wavenumber: f64| even * wavenumber + crowded * (wavenumber / bend).asinh();
        let density = |wavenumber: f64| even + crowded / wavenumber.hypot(bend);
        let next = |wavenumber: &mut f64, node: usize| {
            for _ in 0..NEWTON_STEPS {
                *wavenumber += (node as f64 + 0.5 - place(*wavenumber)) / density(*wavenumber);
            }
            Some(*wavenumber)
        };
        let wavenumbers: Vec<f64> = (0..place(range.top).ceil() as usize).scan(0.0, next).collect();
        let order = |&wavenumber: &f64| {
            let size = (range.share)(wavenumber) * (-wavenumber * wavenumber * range.shortest_lag).exp();
            bandwidth(0.5 * extent * wavenumber, (range.accuracy / size).min(LOOSEST_ACCURACY)) + 1
        };
        Self {
            weights: wavenumbers.iter().map(|&wavenumber| 1.0 / (PI * density(wavenumber))).collect(),
            half_width: 0.5 * extent,
            order: wavenumbers.iter().map(order).max().unwrap_or(1),
            wavenumbers,
        }
    }

    pub(super) fn waves(&self) -> usize {
        2 * self.wavenumbers.len()
    }

    /// The Chebyshev coefficients (rows) of cos kx and sin kx for one wavenumber after another (columns).
    pub(super) fn series(&self) -> Matrix<f64> {
        let values = Matrix::from_fn(self.order, self.waves(), |node, wave| {
            let phase = self.wavenumbers[wave / 2] * self.half_width * chebyshev_node(node, self.order);
            if wave % 2 == 0 { phase.cos() } else { phase.sin() }
        });
        chebyshev_transform(self.order).times(&values)
    }

    /// The same for their derivatives, −k sin kx and k cos kx, given those [`series`](Self::series).
    pub(super) fn slopes(&self, series: &Matrix<f64>) -> Matrix<f64> {
        Matrix::from_fn(self.order, self.waves(), |degree, wave| {
            let sign = if wave % 2 == 0 { -1.0 } else { 1.0 };
            sign * self.wavenumbers[wave / 2] * series[(degree, wave ^ 1)]
        })
    }
}
