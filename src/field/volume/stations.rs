//! The points at which data is first looked at.

use std::f64::consts::TAU;

use super::region::{IRRATIONALS, Region, lattice_point, staggered};
use super::waves::sides;

/// The points across the walls' box.
pub(super) const ACROSS: usize = 168;
/// The points on each ring round bodies.
pub(super) const RING: usize = 128;
/// The radius of the last ring, over that of the walls.
const HORIZON: f64 = 1e8;
/// Up to this many radii of the walls, rings lie as close together as their points do.
const CLOSE_RINGS: f64 = 300.0;
/// Beyond that, each is wider than the last by this share.
const FAR_GROWTH: f64 = 0.2;

/// A point in the fluid, and the distance to its neighbours (zero on a wall).
#[derive(Clone, Copy)]
pub(super) struct Station {
    pub(super) point: [f64; 3],
    pub(super) gap: f64,
    /// The distance from the centre of the walls.
    pub(super) radius: f64,
}

/// Points on the walls, on a lattice over their box and, outside bodies, on ever wider rings.
pub(super) fn stations(region: &Region<'_>) -> Vec<Station> {
    let [x, y] = region.center();
    let [width, height] = sides(region.bounds);
    let station = |point: [f64; 3], gap: f64| Station { point, gap, radius: (point[0] - x).hypot(point[1] - y) };
    let mut stations: Vec<Station> = region.wall_points().map(|point| station(point, 0.0)).collect();
    let lattice = staggered(region.bounds, [ACROSS; 2]);
    let inside = region.mask(&lattice).into_iter().enumerate().filter(|(_, in_fluid)| *in_fluid);
    stations
        .extend(inside.map(|(index, _)| station(lattice_point(&lattice, index), width.max(height) / ACROSS as f64)));
    let mut radius = 0.5 * width.min(height);
    let mut twist = 0.0;
    while region.exterior && radius < HORIZON * region.radius() {
        let growth = if radius < CLOSE_RINGS * region.radius() { TAU / RING as f64 } else { FAR_GROWTH };
        for angle in (0..RING).map(|index| TAU * (index as f64 + twist) / RING as f64) {
            let point = [x + radius * angle.cos(), y + radius * angle.sin(), 0.0];
            if (point[0] - x).abs() > 0.5 * width || (point[1] - y).abs() > 0.5 * height {
                stations.push(Station { point, gap: growth * radius, radius });
            }
        }
        radius *= 1.0 + growth;
        twist = (twist + IRRATIONALS[0]).fract();
    }
    stations
}
