//! Heat layers on ellipsoids by closed forms in time and brute force in space. No built-in potential works this way.

use std::f64::consts::{PI, TAU};

use super::quadrature::{INPUTS, Kernel, on_slab};
use crate::numerics::polynomial::gauss_on;
use crate::wall::grid::space::Vector;

/// A rule is polar about the point nearest to the target, with so many nodes on each ring.
const RING_NODES: usize = 20;
/// The Gauss nodes from pole to pole for a target on another wall.
const FAR_RINGS: usize = 10;
/// For a target on the wall: the panels, which halve toward it, and the Gauss nodes on each.
const PANELS: i32 = 8;
const PANEL_NODES: usize = 7;

/// The pulls −K′(r)/r of the first Legendre polynomials on a slab of this `length`, at a `moment` after its start.
pub(super) fn slab_pulls(length: f64, moment: f64, square: f64) -> [f64; INPUTS] {
    // The pull of the lags s up to b, with the weight sʲ, is (r²/4)ʲ Γ(3/2 − j, r²/4b) / (2 π^(3/2) r³).
    let up_to = |lag: f64| {
        if lag <= 0.0 {
            return [0.0; INPUTS];
        }
        let root = (0.25 * square / lag).sqrt();
        let bell = (-root * root).exp();
        let half = PI.sqrt() * libm::erfc(root);
        let gammas = [0.5 * half + root * bell, 0.25 * square * half, square * square * (bell / root - half) / 8.0];
        gammas.map(|gamma| gamma / (2.0 * PI * square * (PI * square).sqrt()))
    };
    on_slab(length, moment, up_to)
}

/// An ellipsoid that carries a known vortex source for each input.
pub(super) struct EllipsoidCarrier {
    pub(super) center: [f64; 3],
    pub(super) semi_axes: [f64; 3],
    /// The points that the potential under test is given on it.
    pub(super) points: usize,
}

impl EllipsoidCarrier {
    /// A linear field v at a `point`. The source of `input` is v × n, which any grid holds exactly.
    pub(super) fn generator(&self, input: usize, point: Vector) -> Vector {
        let offset = point - Vector::from(self.center);
        Vector::from_fn(|axis, _| 0.3 * (axis as f64 - input as f64) + offset[(axis + input) % 3] - 0.5 * offset.y)
    }

    /// The velocity that the sources of all inputs make at `target`: the principal value if it `is_own` point.
    ///
    /// It is ∮ pull(|d|²) d × J, where d runs from the target to the source.
    pub(super) fn velocity(&self, pulls: &Kernel<'_>, target: Vector, is_own: bool) -> Vector {
        let center = Vector::from(self.center);
        let axes = Vector::from(self.semi_axes);
        let pole = (target - center).component_div(&axes).normalize();
        let first = pole.cross(&Vector::ith(pole.iamin(), 1.0)).normalize();
        let second = pole.cross(&first);
        let edge = |panel: i32| if panel == PANELS { 0.0 } else { PI * 0.5f64.powi(panel) };
        let rings: Vec<(f64, f64)> = if is_own {
            (0..PANELS).flat_map(|panel| gauss_on(PANEL_NODES, edge(panel + 1), edge(panel))).collect()
        } else {
            gauss_on(FAR_RINGS, 0.0, PI).collect()
        };
        let around: Vec<Vector> = (0..RING_NODES)
            .map(|node| (TAU * node as f64 / RING_NODES as f64).sin_cos())
            .map(|(sine, cosine)| cosine * first + sine * second)
            .collect();
        let mut velocity = Vector::zeros();
        for (angle, weight) in rings {
            let (sine, cosine) = angle.sin_cos();
            for unit in around.iter().map(|around| cosine * pole + sine * around) {
                let point = center + unit.component_mul(&axes);
                // The normal into the body, times the area.
                let area = -weight * sine * TAU / RING_NODES as f64 * axes.product() * unit.component_div(&axes);
                let pulls = pulls((point - target).norm_squared()).into_iter().enumerate();
                let field: Vector = pulls.map(|(input, pull)| pull * self.generator(input, point)).sum();
                velocity += (point - target).cross(&field.cross(&area));
            }
        }
        velocity
    }
}
