//! Which points of a lattice lie in the fluid, and how far from it the others are.

use super::waves::{Mesh, Rectangle, sides};
use crate::problem::Problem;
use crate::wall::grid::Outline;

/// The points with which a wall's length is measured.
const COARSE_POINTS: usize = 256;
/// A polygon has this many sides to the smallest feature, within the limits that follow.
const SIDES_PER_FEATURE: f64 = 8.0;
const LEAST_SIDES: usize = 512;
const MOST_SIDES: usize = 32768;
/// About the points that are looked at on each wall.
const WALL_POINTS: usize = 64;
/// Distances are measured to points on the walls, of which so many lie within the reach.
const POINTS_PER_REACH: f64 = 64.0;
/// One over the golden ratio and over the plastic number. Their multiples spread evenly and never repeat.
pub(super) const IRRATIONALS: [f64; 2] = [0.618_034, 0.754_878];

/// The fluid, with its walls as fine polygons.
pub(super) struct Region<'a> {
    outline: &'a dyn Outline,
    polygons: Vec<Vec<[f64; 2]>>,
    pub(super) exterior: bool,
    /// A box round the walls.
    pub(super) bounds: Rectangle,
    /// Area over perimeter: the half-width of a channel. Infinite outside bodies.
    pub(super) depth: f64,
}

impl<'a> Region<'a> {
    pub(super) fn new(problem: &Problem, outline: &'a dyn Outline) -> Self {
        let coarse = outline.nodes(&vec![COARSE_POINTS; problem.walls.len()]);
        let lengths = coarse.ranges.iter().map(|range| coarse.weights[range.clone()].iter().sum::<f64>());
        let counts = lengths
            .map(|length| ((SIDES_PER_FEATURE * length / outline.feature()) as usize).clamp(LEAST_SIDES, MOST_SIDES));
        let nodes = outline.nodes(&counts.collect::<Vec<_>>());
        let polygons = nodes.ranges.iter().map(|range| nodes.positions[range.clone()].iter().map(|&[x, y, _]| [x, y]));
        let bounds = outline.bounds().map(|[x, y, _]| [x, y]);
        // By the divergence theorem, the area is ∮ x nₓ.
        let strip =
            |node: usize| (nodes.positions[node][0] - bounds[0][0]) * nodes.normals[node][0] * nodes.weights[node];
        let depth = (0..nodes.weights.len()).map(strip).sum::<f64>() / nodes.weights.iter().sum::<f64>();
        Self {
            outline,
            polygons: polygons.map(Iterator::collect).collect(),
            exterior: problem.exterior,
            bounds,
            depth: if problem.exterior { f64::INFINITY } else { depth },
        }
    }

    pub(super) fn center(&self) -> [f64; 2] {
        [0, 1].map(|axis| 0.5 * (self.bounds[0][axis] + self.bounds[1][axis]))
    }

    /// The radius of a circle round the walls.
    pub(super) fn radius(&self) -> f64 {
        let [width, height] = sides(self.bounds);
        0.5 * width.hypot(height)
    }

    /// Whether `point` is in the fluid, by the true walls.
    pub(super) fn contains(&self, point: [f64; 3]) -> bool {
        self.outline.distance_outside(point).is_none()
    }

    /// Some points on every wall.
    pub(super) fn wall_points(&self) -> impl Iterator<Item = [f64; 3]> {
        self.polygons
            .iter()
            .flat_map(|polygon| polygon.iter().step_by(polygon.len() / WALL_POINTS))
            .map(|&[x, y]| [x, y, 0.0])
    }

    fn edges(&self) -> impl Iterator<Item = (&[f64; 2], &[f64; 2])> {
        self.polygons.iter().flat_map(|polygon| polygon.iter().zip(polygon.iter().cycle().skip(1)))
    }

    /// Whether each point of a lattice is in the fluid, with x running fastest. The coordinates must rise.
    pub(super) fn mask(&self, [across, up]: &[Vec<f64>; 2]) -> Vec<bool> {
        // First mark the point after each crossing of a wall, then count the crossings along each row.
        let mut mask = vec![false; across.len() * up.len()];
        for (from, to) in self.edges() {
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
            let mut in_fluid = self.exterior;
            for cell in row {
                in_fluid ^= *cell;
                *cell = in_fluid;
            }
        }
        mask
    }

    /// The distance from each point of `mesh` to the fluid; infinite, perhaps, if it is above `reach`.
    pub(super) fn distances(&self, mesh: &Mesh, reach: f64) -> Vec<f64> {
        let coordinates = mesh.coordinates();
        let mut squares: Vec<f64> =
            self.mask(&coordinates).into_iter().map(|in_fluid| if in_fluid { 0.0 } else { f64::INFINITY }).collect();
        let step = reach / POINTS_PER_REACH;
        let mut last = [f64::INFINITY; 2];
        let misses = |from: &[f64; 2], to: &[f64; 2], axis: usize| {
            let half = 0.5 * mesh.sides()[axis] + reach;
            from[axis].min(to[axis]) > mesh.center[axis] + half || from[axis].max(to[axis]) < mesh.center[axis] - half
        };
        for (from, to) in self.edges().filter(|(from, to)| !misses(from, to, 0) && !misses(from, to, 1)) {
            let pieces = ((to[0] - from[0]).hypot(to[1] - from[1]) / step).ceil().max(1.0);
            for piece in 0..pieces as usize {
                let point = [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * piece as f64 / pieces);
                if (point[0] - last[0]).hypot(point[1] - last[1]) < step {
                    continue;
                }
                last = point;
                approach(&mut squares, &coordinates, point, reach);
            }
        }
        squares.into_iter().map(f64::sqrt).collect()
    }
}

/// Lowers the squared distances on a lattice to those from `point`, in a square of half-width `reach`.
fn approach(squares: &mut [f64], [across, up]: &[Vec<f64>; 2], point: [f64; 2], reach: f64) {
    let within = |coordinates: &[f64], center: f64| {
        let index = |end: f64| coordinates.partition_point(|coordinate| *coordinate < end);
        index(center - reach)..index(center + reach)
    };
    let columns = within(across, point[0]);
    for row in within(up, point[1]) {
        let rise = up[row] - point[1];
        let line = &mut squares[row * across.len()..][columns.clone()];
        for (square, x) in line.iter_mut().zip(&across[columns.clone()]) {
            let run = x - point[0];
            *square = square.min(run * run + rise * rise);
        }
    }
}

/// One rising coordinate in each of `counts` equal parts of the sides. They are irregular, so no wave hides among them.
pub(super) fn staggered(extent: Rectangle, counts: [usize; 2]) -> [Vec<f64>; 2] {
    [0, 1].map(|axis| {
        let step = sides(extent)[axis] / counts[axis] as f64;
        let place = |index: usize| index as f64 + ((index + 1) as f64 * IRRATIONALS[axis]).fract();
        (0..counts[axis]).map(|index| extent[0][axis] + step * place(index)).collect()
    })
}

/// The point of a lattice with this `index`, with x running fastest.
pub(super) fn lattice_point([across, up]: &[Vec<f64>; 2], index: usize) -> [f64; 3] {
    [across[index % across.len()], up[index / across.len()], 0.0]
}
