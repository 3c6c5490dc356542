//! Walls in space as fine triangles.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};

use super::mesh::{Extent, IRRATIONALS, Mesh, distance};
use super::polygons::Edge;
use crate::boundary::Topology;
use crate::problem::{Problem, Shape};
use crate::wall::grid::Nodes;

/// A wall has this many rings of triangles to the smallest feature, within the limits that follow.
const RINGS_PER_FEATURE: f64 = 4.0;
const LEAST_RINGS: usize = 32;
const MOST_RINGS: usize = 192;
/// All walls together have about so many triangles at most, unless each has the least.
const MOST_TRIANGLES: usize = 1 << 19;
/// The points that are looked at on each wall.
const WALL_POINTS: usize = 256;
/// After two rounds of sweeps, distances of ten cells are right to a few hundredths of a cell.
const ROUNDS: usize = 2;

type Triangle = [[f64; 3]; 3];

pub(super) struct WallFacets {
    /// Neighbours share their corners to the last digit, so no ray slips between them.
    triangles: Vec<Triangle>,
    /// Some points on every wall.
    pub(super) points: Vec<[f64; 3]>,
    /// Whether some wall is a torus.
    pub(super) has_handles: bool,
}

impl WallFacets {
    /// The `coarse` nodes give the areas of the walls, whose smallest `feature` is given.
    pub(super) fn new(problem: &Problem, coarse: &Nodes, feature: f64) -> Self {
        let mut facets = Self { triangles: Vec::new(), points: Vec::new(), has_handles: false };
        let most = (MOST_TRIANGLES / 4 / problem.walls.len()).isqrt().clamp(LEAST_RINGS, MOST_RINGS);
        for (wall, range) in problem.walls.iter().zip(&coarse.ranges) {
            let Shape::Surface(topology, map) = &wall.shape else { continue };
            let is_sphere = *topology == Topology::Sphere;
            let position = |angles: [f64; 2]| {
                let offset = map(angles);
                from_fn(|axis| wall.anchor[axis] + offset[axis])
            };
            let area: f64 = coarse.weights[range.clone()].iter().sum();
            let rings = ((RINGS_PER_FEATURE * area.sqrt() / feature) as usize).clamp(LEAST_RINGS, most);
            facets.add_surface(is_sphere, rings, position);
            facets.has_handles |= !is_sphere;
            facets.points.extend((0..WALL_POINTS).map(|index| {
                let share = (index as f64 + 0.5) / WALL_POINTS as f64;
                let first = if is_sphere { (1.0 - 2.0 * share).acos() } else { TAU * share };
                position([first, TAU * (index as f64 * IRRATIONALS[0]).fract()])
            }));
        }
        facets
    }

    /// Cuts the first angle into `rings`, the second into twice as many meridians, and each cell into two triangles.
    fn add_surface(&mut self, is_sphere: bool, rings: usize, position: impl Fn([f64; 2]) -> [f64; 3]) {
        let meridians = 2 * rings;
        let circle = |ring: usize| -> Vec<[f64; 3]> {
            let first =
                if is_sphere { PI * (ring as f64 / rings as f64) } else { TAU * (ring % rings) as f64 / rings as f64 };
            let is_pole = is_sphere && ring.is_multiple_of(rings);
            let second = |meridian: usize| if is_pole { 0.0 } else { TAU * meridian as f64 / meridians as f64 };
            (0..=meridians).map(|meridian| position([first, second(meridian % meridians)])).collect()
        };
        let circles: Vec<Vec<[f64; 3]>> = (0..=rings).map(circle).collect();
        for pair in circles.windows(2) {
            for (upper, lower) in pair[0].windows(2).zip(pair[1].windows(2)) {
                self.triangles.extend([[upper[0], upper[1], lower[0]], [upper[1], lower[1], lower[0]]]);
            }
        }
    }

    /// For each of the rising `heights`, the edges in which the plane of that z cuts the walls.
    pub(super) fn sections(&self, heights: &[f64]) -> Vec<Vec<Edge>> {
        let mut sections = vec![Vec::new(); heights.len()];
        for mut triangle in self.triangles.iter().copied() {
            triangle.sort_by(|left, right| left[2].total_cmp(&right[2]));
            let [low, middle, high] = triangle;
            let [first, last] = [low, high].map(|corner| heights.partition_point(|z| *z < corner[2]));
            for (section, &z) in sections[first..last].iter_mut().zip(&heights[first..]) {
                let cut = |from: [f64; 3], to: [f64; 3]| {
                    [0, 1].map(|axis| from[axis] + (z - from[2]) / (to[2] - from[2]) * (to[axis] - from[axis]))
                };
                section.push([cut(low, high), if z < middle[2] { cut(low, middle) } else { cut(middle, high) }]);
            }
        }
        sections
    }

    /// Whether a wall may pass through the faces of `extent`.
    pub(super) fn cross(&self, extent: &Extent) -> bool {
        let is_inside = |triangle: &Triangle| triangle.iter().all(|corner| extent.holds(*corner));
        self.triangles.iter().any(|triangle| bounds(triangle).meets(extent) && !is_inside(triangle))
    }

    /// Lowers the squared distances of the points of `mesh` to those from the walls, at least where these are within `reach`.
    ///
    /// Each point of the mesh keeps the nearest point of a wall that it knows, and sweeps along the axes pass these on.
    pub(super) fn approach(&self, squares: &mut [f64], mesh: &Mesh, reach: f64) {
        let mut feet = NearestPoints::new(mesh);
        let reached = mesh.extent().padded(reach);
        for [first, second, third] in self.triangles.iter().filter(|triangle| bounds(triangle).meets(&reached)) {
            let cuts = (distance(*first, *second).max(distance(*first, *third)) / mesh.spacing).ceil() as usize;
            let cuts = cuts.clamp(1, mesh.counts[0]);
            for (along, across) in (0..=cuts).flat_map(|along| (0..=cuts - along).map(move |across| (along, across))) {
                feet.seed(from_fn(|axis| {
                    let step =
                        along as f64 * (second[axis] - first[axis]) + across as f64 * (third[axis] - first[axis]);
                    let offset = first[axis] - mesh.center[axis] + step / cuts as f64;
                    (offset / mesh.spacing + (mesh.counts[axis] / 2) as f64) as f32
                }));
            }
        }
        (0..3 * ROUNDS).for_each(|sweep| feet.sweep(sweep % 3));
        for (square, in_cells) in squares.iter_mut().zip(feet.squares) {
            *square = square.min(f64::from(in_cells) * mesh.spacing * mesh.spacing);
        }
    }
}

fn bounds(triangle: &Triangle) -> Extent {
    let [first, second, third] = triangle.map(|corner| Extent::around(3, corner, 0.0));
    first.joined(second).joined(third)
}

/// For each point of a mesh, the nearest known point of a wall and the square of its distance, both in cells.
struct NearestPoints {
    counts: [usize; 3],
    points: Vec<[f32; 3]>,
    squares: Vec<f32>,
}

impl NearestPoints {
    fn new(mesh: &Mesh) -> Self {
        let points = vec![[f32::INFINITY; 3]; mesh.size()];
        Self { counts: mesh.counts, points, squares: vec![f32::INFINITY; mesh.size()] }
    }

    fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        x + self.counts[0] * (y + self.counts[1] * z)
    }

    fn offer(&mut self, cell: [usize; 3], point: [f32; 3]) {
        let index = self.index(cell);
        let square = (0..3).map(|axis| (point[axis] - cell[axis] as f32).powi(2)).sum();
        if square < self.squares[index] {
            self.squares[index] = square;
            self.points[index] = point;
        }
    }

    /// Offers a `point` to the corners of its cell, or of the nearest one.
    fn seed(&mut self, point: [f32; 3]) {
        for corner in 0..8 {
            self.offer(from_fn(|axis| (point[axis] as usize + (corner >> axis & 1)).min(self.counts[axis] - 1)), point);
        }
    }

    /// Passes points on along `axis`, and then back.
    fn sweep(&mut self, axis: usize) {
        let counts = self.counts;
        let stride: usize = counts[..axis].iter().product();
        for is_back in [false, true] {
            let line = |own: usize| {
                let steps = usize::from(own == axis)..counts[own];
                steps.map(move |step| if is_back { counts[own] - 1 - step } else { step })
            };
            for z in line(2) {
                for y in line(1) {
                    for x in line(0) {
                        let index = self.index([x, y, z]);
                        self.offer([x, y, z], self.points[if is_back { index + stride } else { index - stride }]);
                    }
                }
            }
        }
    }
}
