//! Heat layers on ellipses by closed forms in time and brute force in space. No built-in potential works this way.

use std::f64::consts::{PI, TAU};

use spec_math::cephes64::expn;

use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::gauss_on;

/// The inputs of every kernel here.
pub(super) const INPUTS: usize = 3;
/// Beyond this exponent, the exponential integrals are near underflow and count as zero.
const MAX_EXPONENT: f64 = 700.0;
/// The nodes of the trapezoidal rule for a target on another wall.
const FAR_NODES: i32 = 200;
/// For a target on the wall: the panels on each side, which halve toward it, and the Gauss nodes on each.
const PANELS: i32 = 24;
const PANEL_NODES: usize = 16;

/// For a squared distance r², the sum over lags s of each input's weight times e^(−r²/4s) / s², or in space
/// times the Gaussian over 2s.
pub(super) type Kernel<'a> = dyn Fn(f64) -> [f64; INPUTS] + 'a;

/// That of the first Legendre polynomials on a slab of this `length`, at a `moment` after its start. Both are lags.
pub(super) fn slab_kernel(length: f64, moment: f64, square: f64) -> [f64; INPUTS] {
    // ∫₀ᵇ s^(j−2) e^(−r²/4s) ds = b^(j−1) E_j(r²/4b), where E_j is the exponential integral.
    let up_to = |lag: f64| match 0.25 * square / lag {
        x if lag > 0.0 && x < MAX_EXPONENT => [4.0 * (-x).exp() / square, expn(1, x), lag * expn(2, x)],
        _ => [0.0; 3],
    };
    on_slab(length, moment, up_to)
}

/// A kernel's integrals against the first Legendre polynomials on a slab, from those against 1, s and s² `up_to` a lag s.
pub(super) fn on_slab(length: f64, moment: f64, up_to: impl Fn(f64) -> [f64; INPUTS]) -> [f64; INPUTS] {
    let whole = up_to(moment);
    let later = up_to(moment - length);
    let [constant, linear, quadratic] = std::array::from_fn(|power| whole[power] - later[power]);
    // The polynomials' variable is end − slope · s.
    let end = 2.0 * moment / length - 1.0;
    let slope = 2.0 / length;
    let squared = end * end * constant - 2.0 * end * slope * linear + slope * slope * quadratic;
    [constant, end * constant - slope * linear, 1.5 * squared - 0.5 * constant]
}

/// An ellipse that carries a known vortex source for each input.
pub(super) struct Carrier {
    pub(super) center: [f64; 2],
    pub(super) semi_axes: [f64; 2],
    /// The points that the potential under test is given on it.
    pub(super) points: usize,
}

impl Carrier {
    fn parameter(&self, [x, y, _]: [f64; 3]) -> f64 {
        ((y - self.center[1]) / self.semi_axes[1]).atan2((x - self.center[0]) / self.semi_axes[0])
    }

    /// Source × speed.
    fn strength(&self, input: usize, parameter: f64) -> f64 {
        self.semi_axes[1] * (0.3 + 0.7 * ((input + 1) as f64 * parameter + 0.4).cos())
    }

    /// The source of `input` at a `point` of the ellipse.
    pub(super) fn source(&self, input: usize, point: [f64; 3]) -> f64 {
        let parameter = self.parameter(point);
        let [wide, high] = self.semi_axes;
        self.strength(input, parameter) / (wide * parameter.sin()).hypot(high * parameter.cos())
    }

    /// The velocity u + iv that the sources of all inputs make at `target`: the principal value if it `is_own` point.
    ///
    /// It is ∮ i d × kernel(|d|²) × strength / (8π) over the parameter, where d runs from the source to the target.
    pub(super) fn velocity(&self, kernel: &Kernel<'_>, target: [f64; 3], is_own: bool) -> Complex {
        let start = self.parameter(target);
        let [wide, high] = self.semi_axes;
        let term = |parameter: f64, separation: Complex| {
            let values = kernel(separation.norm_sqr()).into_iter().enumerate();
            let sum: f64 = values.map(|(input, value)| value * self.strength(input, parameter)).sum();
            Complex::i() * separation * sum / (8.0 * PI)
        };
        if !is_own {
            let target = Complex::new(target[0] - self.center[0], target[1] - self.center[1]);
            let at =
                |parameter: f64| term(parameter, target - Complex::new(wide * parameter.cos(), high * parameter.sin()));
            return (0..FAR_NODES).map(|node| at(TAU * f64::from(node) / f64::from(FAR_NODES))).sum::<Complex>() * TAU
                / f64::from(FAR_NODES);
        }
        let at = |offset: f64| {
            let (sine, cosine) = (start + 0.5 * offset).sin_cos();
            term(start + offset, 2.0 * (0.5 * offset).sin() * Complex::new(wide * sine, -high * cosine))
        };
        let edge = |panel: i32| if panel == PANELS { 0.0 } else { PI * 0.5f64.powi(panel) };
        let nodes = (0..PANELS).flat_map(|panel| gauss_on(PANEL_NODES, edge(panel + 1), edge(panel)));
        nodes.map(|(offset, weight)| weight * (at(offset) + at(-offset))).sum()
    }
}
