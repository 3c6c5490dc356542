//! Which points of a lattice lie in the fluid, and how far from it the others are.

use super::facets::WallFacets;
use super::mesh::{Extent, Mesh, distance};
use super::polygons::{self, WallPolygons};
use super::sizes::VolumeSizes;
use crate::problem::Problem;
use crate::wall::grid::Outline;

/// The points with which a wall's length or area is measured.
const COARSE_POINTS: usize = 256;
/// A narrow vessel counts as no longer than this many times its depth.
const LENGTH_IN_DEPTHS: f64 = 20.0;
/// Data that ends at the walls is taken this share of the length from them or more, since the user's walls and ours differ.
const CLEARANCE: f64 = 1e-4;

enum FlatWalls {
    Plane(WallPolygons),
    Space(WallFacets),
}

/// The fluid, with its walls as fine polygons or triangles.
pub(super) struct Region<'a> {
    outline: &'a dyn Outline,
    walls: FlatWalls,
    pub(super) exterior: bool,
    /// A box round the walls.
    pub(super) bounds: Extent,
    /// Area over perimeter, or volume over area: the half-width of a channel. Infinite outside bodies.
    pub(super) depth: f64,
}

impl<'a> Region<'a> {
    pub(super) fn new(problem: &Problem, outline: &'a dyn Outline) -> Self {
        let dimension = problem.dimension();
        let coarse = outline.nodes(&vec![COARSE_POINTS; problem.walls.len()]);
        let [low, high] = outline.bounds();
        // By the divergence theorem, the area or the volume is ∮ x nₓ.
        let strip = |node: usize| (coarse.positions[node][0] - low[0]) * coarse.normals[node][0] * coarse.weights[node];
        let depth = (0..coarse.weights.len()).map(strip).sum::<f64>() / coarse.weights.iter().sum::<f64>();
        Self {
            outline,
            walls: match dimension {
                2 => FlatWalls::Plane(WallPolygons::new(problem, outline, &coarse)),
                _ => FlatWalls::Space(WallFacets::new(problem, &coarse, outline.feature())),
            },
            exterior: problem.exterior,
            bounds: Extent { dimension, low, high },
            depth: if problem.exterior { f64::INFINITY } else { depth.abs() },
        }
    }

    pub(super) fn dimension(&self) -> usize {
        self.bounds.dimension
    }

    pub(super) fn sizes(&self) -> &'static VolumeSizes {
        VolumeSizes::of(self.dimension())
    }

    pub(super) fn center(&self) -> [f64; 3] {
        self.bounds.center()
    }

    /// The radius of a circle or a sphere round the walls.
    pub(super) fn radius(&self) -> f64 {
        0.5 * distance(self.bounds.low, self.bounds.high)
    }

    /// Whether `point` is in the fluid, by the true walls.
    pub(super) fn contains(&self, point: [f64; 3]) -> bool {
        self.outline.distance_outside(point).is_none()
    }

    /// Whether it lies in space, and every loop in it can shrink to a point.
    pub(super) fn is_simply_connected_space(&self) -> bool {
        matches!(&self.walls, FlatWalls::Space(facets) if !facets.has_handles)
    }

    /// Whether it lies in space, and no wall passes through the faces of `extent`.
    pub(super) fn leaves_clear(&self, extent: &Extent) -> bool {
        matches!(&self.walls, FlatWalls::Space(facets) if !facets.cross(extent))
    }

    /// The walls, if they lie in the plane.
    pub(super) fn polygons(&self) -> Option<&WallPolygons> {
        match &self.walls {
            FlatWalls::Plane(polygons) => Some(polygons),
            FlatWalls::Space(_) => None,
        }
    }

    /// A length of which a small share fits into the fluid.
    pub(super) fn length(&self) -> f64 {
        self.radius().min(LENGTH_IN_DEPTHS * self.depth)
    }

    /// Some points on every wall or, for data that `is_confined` to the fluid, just beside it.
    pub(super) fn wall_points(&self, is_confined: bool) -> Vec<[f64; 3]> {
        match &self.walls {
            FlatWalls::Plane(walls) if is_confined => {
                let beside = walls.samples().map(|corner| corner.inward(walls.slack + CLEARANCE * self.length()));
                beside.filter(|point| self.contains(*point)).collect()
            }
            FlatWalls::Plane(walls) => walls.samples().map(|corner| corner.inward(0.0)).collect(),
            FlatWalls::Space(facets) => facets.points.clone(),
        }
    }

    /// As [`mask`](Self::mask), but in the plane without the points that may lie on a wall.
    pub(super) fn inner_mask(&self, lattice: &[Vec<f64>]) -> Vec<bool> {
        let mut mask = self.mask(lattice);
        if let Some(walls) = self.polygons() {
            walls.clear(&mut mask, lattice, walls.slack + CLEARANCE * self.length());
        }
        mask
    }

    /// Whether each point of a `lattice` is in the fluid, with x running fastest. The coordinates must rise.
    pub(super) fn mask(&self, lattice: &[Vec<f64>]) -> Vec<bool> {
        match &self.walls {
            FlatWalls::Plane(walls) => polygons::mask(walls.edges(), &lattice[0], &lattice[1], self.exterior),
            FlatWalls::Space(facets) => {
                let plane = |edges: Vec<_>| polygons::mask(edges.into_iter(), &lattice[0], &lattice[1], self.exterior);
                facets.sections(&lattice[2]).into_iter().flat_map(plane).collect()
            }
        }
    }

    /// The distance from each point of `mesh` to the fluid; infinite, perhaps, if it is above `reach`.
    pub(super) fn distances(&self, mesh: &Mesh, reach: f64) -> Vec<f64> {
        let mask = self.mask(&mesh.coordinates());
        let mut squares: Vec<f64> =
            mask.into_iter().map(|in_fluid| if in_fluid { 0.0 } else { f64::INFINITY }).collect();
        match &self.walls {
            FlatWalls::Plane(polygons) => polygons.approach(&mut squares, mesh, reach),
            FlatWalls::Space(facets) => facets.approach(&mut squares, mesh, reach),
        }
        squares.into_iter().map(f64::sqrt).collect()
    }
}
