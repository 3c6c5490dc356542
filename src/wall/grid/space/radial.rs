//! The kernels in space, as functions of the squared distance.

use std::f64::consts::PI;

use crate::numerics::polynomial::gauss;
use crate::numerics::simd::{gaussian, vectorised};
use crate::wall::lag::LagBasis;

/// Beyond this exponent a Gaussian is taken for zero.
const FADED: f64 = 42.0;
/// The harmonic kernel's shortest lags are integrated by the positive half of Gauss's rule with this many nodes.
const ROOT_NODES: usize = 10;

/// A Gaussian's width in units of √lag. Over that length it falls by a factor of about ten.
const WIDTH: f64 = 3.0;
/// Below this exponent the closed form of the long lags' pull cancels, and its Taylor series is used.
const TAYLOR_LIMIT: f64 = 0.25;
/// At that limit, the first term that is left out is below rounding.
const TAYLOR_TERMS: i32 = 12;

/// A kernel K(r). Its *pull* is −K′(r)/r, so that its gradient at x is the pull times y − x.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RadialKernel {
    /// `factor` times the heat kernel at `lag`.
    Gaussian { lag: f64, factor: f64 },
    /// 1/(4πr), which is the heat kernel integrated over all lags. On a wall, √lag times the Gaussian's operator is a
    /// smooth function of the lag, so a few Gaussians stand for the lags below `cut`. What results has no singularity,
    /// and its integral is the principal value.
    Harmonic { cut: f64 },
}

impl RadialKernel {
    /// The Gaussians that a lag `basis` is made of.
    pub(crate) fn of_basis(basis: &LagBasis) -> Vec<Self> {
        basis.gaussians().into_iter().map(|(lag, factor)| Self::Gaussian { lag, factor }).collect()
    }

    /// The length over which it varies at its centre.
    pub(crate) fn width(self) -> f64 {
        WIDTH
            * match self {
                Self::Gaussian { lag, .. } => lag.sqrt(),
                Self::Harmonic { cut } => short_lags(cut).map(|(lag, _)| lag).fold(cut, f64::min).sqrt(),
            }
    }

    /// The least [`width`](Self::width) among `radials`.
    pub(crate) fn narrowest(radials: &[Self]) -> f64 {
        radials.iter().map(|radial| radial.width()).fold(f64::INFINITY, f64::min)
    }

    /// The squared distance from which it is zero.
    pub(crate) fn reach(self) -> f64 {
        match self {
            Self::Gaussian { lag, .. } => 4.0 * FADED * lag,
            Self::Harmonic { .. } => f64::INFINITY,
        }
    }

    /// Writes the pull at the squared distances `squares`. That of the heat kernel at the lag s is the kernel over 2s.
    pub(crate) fn pulls(self, squares: &[f64], pulls: &mut [f64]) {
        match self {
            Self::Gaussian { lag, factor } => gaussian(0.5 * factor * peak(lag) / lag, 0.25 / lag, squares, pulls),
            Self::Harmonic { cut } => {
                pulls.iter_mut().zip(squares).for_each(|(pull, &square)| *pull = long_pull(cut, square));
                let mut terms = vec![0.0; squares.len()];
                for (lag, factor) in short_lags(cut) {
                    Self::Gaussian { lag, factor }.pulls(squares, &mut terms);
                    crate::numerics::add_scaled(pulls, 1.0, &terms);
                }
            }
        }
    }
}

/// Writes the pull 1/(4πr³) of the harmonic kernel, for targets off the wall.
pub(super) fn harmonic_pulls(squares: &[f64], pulls: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || pulls.iter_mut().zip(squares).for_each(|(pull, square)| *pull = 0.25 / (PI * square * square.sqrt())),
    );
}

/// The heat kernel at distance zero, (4π lag)^(−3/2).
fn peak(lag: f64) -> f64 {
    1.0 / (4.0 * PI * lag * (4.0 * PI * lag).sqrt())
}

/// Lags and weights for the integral up to `cut`, by Gauss's rule in the root of the lag.
fn short_lags(cut: f64) -> impl Iterator<Item = (f64, f64)> {
    let positive = gauss(ROOT_NODES).iter().filter(|(root, _)| *root > 0.0);
    positive.map(move |(root, weight)| (cut * root * root, 2.0 * cut * root * weight))
}

/// The pull of erf(r/√(4 cut))/(4πr), the heat kernel integrated from `cut` up.
///
/// With x = r²/(4 cut), it is (erf √x − 2 √(x/π) e^(−x)) / (4πr³).
fn long_pull(cut: f64, square: f64) -> f64 {
    let exponent = 0.25 * square / cut;
    let whole = 1.0 / (4.0 * PI * square * square.sqrt());
    if exponent >= FADED {
        whole
    } else if exponent > TAYLOR_LIMIT {
        whole * (libm::erf(exponent.sqrt()) - 2.0 * (exponent / PI).sqrt() * (-exponent).exp())
    } else {
        // Σ (−x)ⁿ / (n! (2n + 3)), by Horner's rule.
        let series = (0..TAYLOR_TERMS)
            .rev()
            .fold(0.0, |sum, power| 1.0 / f64::from(2 * power + 3) - exponent * sum / f64::from(power + 1));
        peak(cut) * series
    }
}
