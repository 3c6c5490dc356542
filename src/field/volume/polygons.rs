//! Walls in the plane as fine polygons.

use std::ops::Range;

use super::mesh::{Extent, Mesh, distance};
use crate::problem::{Problem, Shape};
use crate::wall::grid::{Nodes, Outline};

/// A polygon has this many sides to the smallest feature, within the limits that follow.
const SIDES_PER_FEATURE: f64 = 8.0;
const LEAST_SIDES: usize = 512;
const MOST_SIDES: usize = 32768;
/// About the points that are looked at on each wall.
const WALL_POINTS: usize = 64;
/// Distances are measured to points on the walls, of which so many lie within the reach.
const POINTS_PER_REACH: f64 = 64.0;

/// The two ends of a straight piece of a wall, or of a wall's section.
pub(super) type Edge = [[f64; 2]; 2];

/// Whether each point of a plane lattice lies in the fluid, given the `edges` of closed walls.
pub(super) fn mask(edges: impl Iterator<Item = Edge>, across: &[f64], up: &[f64], exterior: bool) -> Vec<bool> {
    // First mark the point after each crossing of a wall, then count the crossings along each row.
    let mut mask = vec![false; across.len() * up.len()];
    for [from, to] in edges {
        let [first, last] = [from[1].min(to[1]), from[1].max(to[1])].map(|end| up.partition_point(|y| *y < end));
        for row in first..last {
            let crossing = from[0] + (up[row] - from[1]) / (to[1] - from[1]) * (to[0] - from[0]);
            let column = across.partition_point(|x| *x < crossing);
            if column < across.len() {
                mask[row * across.len() + column] ^= true;
            }
        }
    }
    for row in mask.chunks_exact_mut(across.len()) {
        let mut in_fluid = exterior;
        for cell in row {
            in_fluid ^= *cell;
            *cell = in_fluid;
        }
    }
    mask
}

#[derive(Clone, Copy)]
pub(super) struct PolygonCorner {
    position: [f64; 2],
    /// That of the wall, out of the fluid.
    normal: [f64; 2],
}

impl PolygonCorner {
    /// The point at this `distance` into the fluid.
    pub(super) fn inward(&self, distance: f64) -> [f64; 3] {
        [self.position[0] - distance * self.normal[0], self.position[1] - distance * self.normal[1], 0.0]
    }
}

pub(super) struct WallPolygons {
    polygons: Vec<Vec<PolygonCorner>>,
    /// How far the true walls may reach into them.
    pub(super) slack: f64,
}

fn length(from: [f64; 2], to: [f64; 2]) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1])
}

fn edge_distance([from, to]: Edge, point: [f64; 2]) -> f64 {
    let along: f64 = (0..2).map(|axis| (point[axis] - from[axis]) * (to[axis] - from[axis])).sum();
    let share = (along / length(from, to).powi(2).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    length(point, [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])))
}

fn sides(polygon: &[PolygonCorner]) -> impl Iterator<Item = [PolygonCorner; 2]> {
    polygon.iter().zip(polygon.iter().cycle().skip(1)).map(|(from, to)| [*from, *to])
}

/// The indices of the rising `coordinates` from `low` to `high`.
fn within(coordinates: &[f64], low: f64, high: f64) -> Range<usize> {
    coordinates.partition_point(|place| *place < low)..coordinates.partition_point(|place| *place < high)
}

impl WallPolygons {
    /// The `coarse` nodes give the lengths of the walls.
    pub(super) fn new(problem: &Problem, outline: &dyn Outline, coarse: &Nodes) -> Self {
        let lengths = coarse.ranges.iter().map(|range| coarse.weights[range.clone()].iter().sum::<f64>());
        let counts = lengths
            .map(|length| ((SIDES_PER_FEATURE * length / outline.feature()) as usize).clamp(LEAST_SIDES, MOST_SIDES));
        let nodes = outline.nodes(&counts.collect::<Vec<_>>());
        let corner = |node: usize| PolygonCorner {
            position: [0, 1].map(|axis| nodes.positions[node][axis]),
            normal: [0, 1].map(|axis| nodes.normals[node][axis]),
        };
        let polygons: Vec<Vec<_>> = nodes.ranges.iter().map(|range| range.clone().map(corner).collect()).collect();
        // An arc bulges by an eighth of its length times the angle through which it turns. This is twice that.
        let bulge =
            |[from, to]: [PolygonCorner; 2]| 0.25 * length(from.position, to.position) * length(from.normal, to.normal);
        let mut slack = polygons.iter().flat_map(|polygon| sides(polygon)).map(bulge).fold(0.0, f64::max);
        // The outline rounds off corners, and so adds to the fluid at those that jut into it.
        for (wall, polygon) in problem.walls.iter().zip(&polygons) {
            let Shape::Curve(map) = &wall.shape else { continue };
            for tip in wall.corners.iter().map(|&parameter| map(parameter)) {
                let tip = [0, 1].map(|axis| wall.anchor[axis] + tip[axis]);
                let gap = |[from, to]: &[PolygonCorner; 2]| edge_distance([from.position, to.position], tip);
                let Some(side) = sides(polygon).min_by(|left, right| gap(left).total_cmp(&gap(right))) else {
                    continue;
                };
                if (0..2).map(|axis| (tip[axis] - side[0].position[axis]) * side[0].normal[axis]).sum::<f64>() < 0.0 {
                    slack = slack.max(gap(&side));
                }
            }
        }
        Self { polygons, slack }
    }

    /// Some corners of every polygon.
    pub(super) fn samples(&self) -> impl Iterator<Item = &PolygonCorner> {
        self.polygons.iter().flat_map(|polygon| polygon.iter().step_by(polygon.len() / WALL_POINTS))
    }

    /// The corners of each polygon.
    pub(super) fn loops(&self) -> impl Iterator<Item = impl Iterator<Item = [f64; 2]>> {
        self.polygons.iter().map(|polygon| polygon.iter().map(|corner| corner.position))
    }

    pub(super) fn edges(&self) -> impl Iterator<Item = Edge> {
        self.polygons.iter().flat_map(|polygon| sides(polygon)).map(|side| side.map(|corner| corner.position))
    }

    /// The points in `room` that lie `spacing` apart along the walls, and `inset` from them.
    pub(super) fn beside(&self, spacing: f64, inset: f64, room: Extent) -> Vec<[f64; 3]> {
        let mut points = Vec::new();
        for polygon in &self.polygons {
            let mut next = 0.0;
            for [from, to] in sides(polygon).map(|side| side.map(|corner| corner.inward(inset))) {
                let length = distance(from, to);
                let count = ((length - next) / spacing).ceil().max(0.0);
                if Extent::around(2, from, length).meets(&room) {
                    let shares = (0..count as usize).map(|index| (next + index as f64 * spacing) / length);
                    points
                        .extend(shares.map(|share| [0, 1, 2].map(|axis| from[axis] + share * (to[axis] - from[axis]))));
                }
                next += count * spacing - length;
            }
        }
        points.retain(|point| room.holds(*point));
        points
    }

    pub(super) fn distance(&self, [x, y, _]: [f64; 3]) -> f64 {
        self.edges().map(|edge| edge_distance(edge, [x, y])).fold(f64::INFINITY, f64::min)
    }

    /// Clears the `mask` of a `lattice` within `clearance` of the polygons.
    pub(super) fn clear(&self, mask: &mut [bool], lattice: &[Vec<f64>], clearance: f64) {
        for edge @ [from, to] in self.edges() {
            let [columns, rows] = [0, 1].map(|axis| {
                within(&lattice[axis], from[axis].min(to[axis]) - clearance, from[axis].max(to[axis]) + clearance)
            });
            for row in rows {
                for column in columns.clone() {
                    mask[row * lattice[0].len() + column] &=
                        edge_distance(edge, [lattice[0][column], lattice[1][row]]) > clearance;
                }
            }
        }
    }

    /// Lowers the squared distances of the points of `mesh` to those from the walls, at least where these are within `reach`.
    pub(super) fn approach(&self, squares: &mut [f64], mesh: &Mesh, reach: f64) {
        let coordinates = mesh.coordinates();
        let step = reach / POINTS_PER_REACH;
        let mut last = [f64::INFINITY; 2];
        let reached = mesh.extent().padded(reach);
        let at = |[x, y]: [f64; 2]| Extent::around(2, [x, y, 0.0], 0.0);
        for [from, to] in self.edges().filter(|[from, to]| at(*from).joined(at(*to)).meets(&reached)) {
            let pieces = (length(from, to) / step).ceil().max(1.0);
            for piece in 0..pieces as usize {
                let point = [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * piece as f64 / pieces);
                if length(last, point) < step {
                    continue;
                }
                last = point;
                approach_point(squares, &coordinates[0], &coordinates[1], point, reach);
            }
        }
    }
}

/// Lowers the squared distances on a lattice to those from `point`, in a square of half-width `reach`.
fn approach_point(squares: &mut [f64], across: &[f64], up: &[f64], point: [f64; 2], reach: f64) {
    let columns = within(across, point[0] - reach, point[0] + reach);
    for row in within(up, point[1] - reach, point[1] + reach) {
        let rise = up[row] - point[1];
        let line = &mut squares[row * across.len()..][columns.clone()];
        for (square, x) in line.iter_mut().zip(&across[columns.clone()]) {
            let run = x - point[0];
            *square = square.min(run * run + rise * rise);
        }
    }
}
