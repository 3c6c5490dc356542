//! The points of the walls at which the extension takes the fluid's own velocity.
//!
//! Without them, flow through a wall is unstable once speed × spacing / viscosity is above about 5: waves that run along
//! the wall are short, so the extension fades them before they reach it.

use super::lattice::FlowLattice;
use super::stencils::{LatticeReach, PointStencils};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::lagrange;
use crate::wall::grid::Nodes;
use crate::wall::grid::plane::PlaneGrid;

/// Ties keep so many cells from each other, and from corners, where the velocity may jump.
const GAP: f64 = 0.5;
const CORNER_GAP: f64 = 1.5;
/// On an open wall the velocity is interpolated between so many nodes.
const OPEN_NODES: usize = 8;
/// Closer to a corner than about this share of its size, the velocity on an open wall is noisy.
const LEAST_EMPHASIS: f64 = 0.02;

/// Points along the walls, at most a cell apart and equally spaced in the parameter, of which some become ties.
pub(crate) struct TieCandidates<'a> {
    pub(crate) points: &'a Nodes,
    /// Whether the velocity is data at each of the points.
    pub(crate) is_data: Vec<bool>,
    /// Whether the fluid may pass at each node of the walls; empty if it sticks to all.
    pub(crate) is_open: Vec<bool>,
}

/// Where the velocity at a tie comes from.
enum Tie {
    Data { candidate: usize },
    Open { nodes: [usize; OPEN_NODES], weights: [f64; OPEN_NODES] },
}

/// What is known of the velocity on the walls at one time.
pub(super) struct WallVelocities<'a> {
    /// The data at the candidates.
    pub(super) data: &'a [[f64; 3]],
    /// The lattice's own at its nodes.
    pub(super) of_lattice: &'a [Complex],
    /// The whole velocity less the lattice's at the nodes of the walls. It is empty if none is open.
    pub(super) beside_lattice: Vec<Complex>,
}

pub(super) struct WallTies {
    ties: Vec<Tie>,
    pub(super) places: Vec<Complex>,
    pub(super) stencils: PointStencils,
}

impl TieCandidates<'_> {
    fn tie(&self, plane: &PlaneGrid, wall: usize, candidate: usize) -> Option<Tie> {
        if self.is_data[candidate] {
            return Some(Tie::Data { candidate });
        }
        let own = &self.points.ranges[wall];
        let range = &plane.grids[wall].range;
        let place = ((candidate - own.start) * range.len()) as f64 / own.len() as f64;
        let offsets: [f64; OPEN_NODES] = std::array::from_fn(|index| (index + 1) as f64 - (OPEN_NODES / 2) as f64);
        let nodes =
            offsets.map(|offset| range.start + (place.floor() + offset).rem_euclid(range.len() as f64) as usize);
        let mut weights = [0.0; OPEN_NODES];
        lagrange(&offsets, place.fract(), &mut weights);
        let is_known = |&node: &usize| self.is_open[node] && plane.emphases[node] > LEAST_EMPHASIS;
        nodes.iter().all(is_known).then_some(Tie::Open { nodes, weights })
    }
}

impl WallTies {
    /// Those of the `candidates` that are clear of each other and of the singular `corners`.
    pub(super) fn new(
        candidates: &TieCandidates<'_>,
        plane: &PlaneGrid,
        lattice: &FlowLattice,
        corners: &[Complex],
        reach: LatticeReach,
    ) -> Self {
        let mut ties = Vec::new();
        let mut places: Vec<Complex> = Vec::new();
        for (wall, range) in candidates.points.ranges.iter().enumerate() {
            for candidate in range.clone() {
                let place = lattice.place(candidates.points.positions[candidate]);
                let is_clear = corners.iter().all(|corner| (place - corner).norm() > CORNER_GAP)
                    && places.last().is_none_or(|last| (last - place).norm() > GAP);
                if let Some(tie) = candidates.tie(plane, wall, candidate).filter(|_| is_clear) {
                    ties.push(tie);
                    places.push(place);
                }
            }
        }
        Self { ties, stencils: PointStencils::interpolating(lattice, &places, reach), places }
    }

    /// The velocity at each tie. The nodes of an open wall may be too sparse for the lattice's share, which is added apart.
    pub(super) fn velocities(&self, known: &WallVelocities<'_>) -> Vec<Complex> {
        let has_open = !known.beside_lattice.is_empty();
        let of_lattice = if has_open { self.stencils.gather(known.of_lattice) } else { Vec::new() };
        let velocity = |(index, tie): (usize, &Tie)| match tie {
            Tie::Data { candidate } => Complex::new(known.data[*candidate][0], known.data[*candidate][1]),
            Tie::Open { nodes, weights } => {
                let terms = nodes.iter().zip(weights).map(|(&node, weight)| weight * known.beside_lattice[node]);
                of_lattice[index] + terms.sum::<Complex>()
            }
        };
        self.ties.iter().enumerate().map(velocity).collect()
    }
}
