//! The operators of a sphere, on which each mode keeps to itself.
//!
//! Let a kernel's single layer on the unit sphere have the eigenvalue S, and the derivative D along the radius. Seen from
//! inside, a field without divergence has the normal trace κS and the tangential trace S + D, a gradient field has the
//! tangential trace −(S + D), and a pressure source has the traces D and κS.

use std::f64::consts::PI;

use super::{ClosedSurface, RadialKernel};
use crate::numerics::polynomial::{gauss_on, legendre};

/// A Gaussian is integrated in two panels with so many nodes, and in one more for each so many degrees.
const PANEL_NODES: usize = 28;
const PANEL_DEGREES: usize = 16;

/// The principal values of one kernel on one degree.
#[derive(Clone, Copy, Default)]
pub(crate) struct SphereSymbol {
    /// The normal trace of a pressure source.
    pub(crate) normal: f64,
    /// The normal trace of a field without divergence, and the tangential trace of a pressure source.
    pub(crate) coupling: f64,
    /// The tangential trace of a field without divergence. That of a gradient field is its negative.
    pub(crate) tangential: f64,
}

/// The symbols of a `kernel` for so many `degrees`, on the sphere with the area and the side of the fluid of `sheet`.
pub(crate) fn sphere_symbols(sheet: &ClosedSurface, kernel: RadialKernel, degrees: usize) -> Vec<SphereSymbol> {
    let Eigenvalues { single, outward } = match kernel {
        RadialKernel::Harmonic { .. } => Eigenvalues::harmonic(degrees),
        RadialKernel::Gaussian { lag, factor } => {
            Eigenvalues::gaussian(lag / sheet.length.powi(2), factor / sheet.length.powi(2), degrees)
        }
    };
    let side = if sheet.encloses_fluid { 1.0 } else { -1.0 };
    let symbol = |degree: usize| SphereSymbol {
        normal: side * outward[degree],
        coupling: sheet.orientation * ((degree * (degree + 1)) as f64).sqrt() * single[degree],
        // No tangential field has the degree 0.
        tangential: if degree == 0 { 0.0 } else { side * (single[degree] + outward[degree]) },
    };
    (0..degrees).map(symbol).collect()
}

/// S and D for each degree l.
struct Eigenvalues {
    single: Vec<f64>,
    outward: Vec<f64>,
}

impl Eigenvalues {
    /// S = 1/(2l + 1) and D = −S/2.
    fn harmonic(degrees: usize) -> Self {
        let single: Vec<f64> = (0..degrees).map(|degree| 1.0 / (2 * degree + 1) as f64).collect();
        Self { outward: single.iter().map(|single| -0.5 * single).collect(), single }
    }

    /// By the Funk-Hecke formula S = ∫ 2π G(c) P_l(cos θ) sin θ dθ, for `factor` times the Gaussian G of the `lag` s and the
    /// chord c = 2 sin(θ/2). D has the further factor −c²/4s.
    fn gaussian(lag: f64, factor: f64, degrees: usize) -> Self {
        let mut sums = Self { single: vec![0.0; degrees], outward: vec![0.0; degrees] };
        let mut polynomials = vec![0.0; degrees];
        let peak = 2.0 * PI * factor / (4.0 * PI * lag).powf(1.5);
        let panels = 2 + degrees / PANEL_DEGREES;
        let reach = RadialKernel::Gaussian { lag, factor }.reach().sqrt();
        let width = 2.0 * (0.5 * reach).min(1.0).asin() / panels as f64;
        let rule =
            (0..panels).flat_map(|panel| gauss_on(PANEL_NODES, panel as f64 * width, (panel + 1) as f64 * width));
        for (angle, weight) in rule {
            let (sine, cosine) = (0.5 * angle).sin_cos();
            let exponent = sine * sine / lag;
            let term = 2.0 * sine * cosine * weight * peak * (-exponent).exp();
            legendre(1.0 - 2.0 * sine * sine, &mut polynomials);
            crate::numerics::add_scaled(&mut sums.single, term, &polynomials);
            crate::numerics::add_scaled(&mut sums.outward, -exponent * term, &polynomials);
        }
        sums
    }
}
