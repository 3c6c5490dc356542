//! The points at which data is first looked at.

use std::array::from_fn;
use std::f64::consts::TAU;

use super::mesh::{IRRATIONALS, distance, lattice_point};
use super::region::Region;

/// The radius of the last shell, over that of the walls.
const HORIZON: f64 = 1e8;

/// A point in the fluid, and the distance to its neighbours (zero on a wall).
#[derive(Clone, Copy)]
pub(super) struct Station {
    pub(super) point: [f64; 3],
    pub(super) gap: f64,
    /// The distance from the centre of the walls.
    pub(super) radius: f64,
}

/// Points on the walls, on a lattice over their box and, outside bodies, on ever wider rings or shells. For data that
/// `is_confined` to the fluid, they keep clear of the walls.
pub(super) fn stations(region: &Region<'_>, is_confined: bool) -> Vec<Station> {
    let sizes = region.sizes();
    let bounds = region.bounds;
    let center = region.center();
    let station = |point: [f64; 3], gap: f64| Station { point, gap, radius: distance(center, point) };
    let mut stations: Vec<Station> =
        region.wall_points(is_confined).into_iter().map(|point| station(point, 0.0)).collect();
    let lattice = bounds.staggered([sizes.across; 3]);
    let mask = if is_confined { region.inner_mask(&lattice) } else { region.mask(&lattice) };
    let inside = mask.into_iter().enumerate().filter(|(_, in_fluid)| *in_fluid);
    let gap = bounds.longest_side() / sizes.across as f64;
    stations.extend(inside.map(|(index, _)| station(lattice_point(&lattice, index), gap)));
    let mut radius = 0.5 * bounds.sides()[..bounds.dimension].iter().copied().fold(f64::INFINITY, f64::min);
    let mut twist = 0.0;
    // The angle between neighbours on a ring, or on a shell.
    let angle = if bounds.dimension == 2 { TAU / sizes.shell as f64 } else { (2.0 * TAU / sizes.shell as f64).sqrt() };
    while region.exterior && radius < HORIZON * region.radius() {
        let growth = if radius < sizes.close_shells * region.radius() { angle } else { sizes.far_growth };
        for index in 0..sizes.shell {
            let direction = direction(bounds.dimension, index as f64 + twist, sizes.shell);
            let point = from_fn(|axis| center[axis] + radius * direction[axis]);
            if !bounds.holds(point) {
                stations.push(Station { point, gap: growth * radius, radius });
            }
        }
        radius *= 1.0 + growth;
        twist = (twist + IRRATIONALS[0]).fract();
    }
    stations
}

/// The unit vector at a `place` from 0 to `count` on a circle, or on a spiral whose whole steps cover a sphere evenly.
fn direction(dimension: usize, place: f64, count: usize) -> [f64; 3] {
    let share = place / count as f64;
    let height = if dimension == 2 { 0.0 } else { 1.0 - 2.0 * share };
    let (sine, cosine) = (TAU * if dimension == 2 { share } else { place * IRRATIONALS[0] }).sin_cos();
    let width = (1.0 - height * height).sqrt();
    [width * cosine, width * sine, height]
}
