//! The harmonic layers between different walls, and of a long curve on itself, by the fast multipole method (Greengard
//! and Rokhlin, J. Comput. Phys. 73, 1987).
//!
//! The velocity is u − iv = −(1/2π) ∮ (ρ + iμ) ds/(z − w). Times the normal, its two parts are the two traces.

use std::f64::consts::TAU;
use std::ops::Range;

use super::series::{Series, SeriesWorkspace, joined, stacked};
use super::sources::{CrossSources, NodeWeights, PairRule, refinement};
use super::tree::{Disk, DiskTree, NodeContent, TreeNode};
use crate::error::Result;
use crate::numerics::dense::{self, map_each};
use crate::numerics::fourier::Complex;
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, add_scaled};
use crate::wall::grid::plane::PlaneGrid;
use crate::wall::grid::{Reservation, WallGrid};

/// The most targets in a leaf of a long curve. Any other is one leaf.
const LEAF: usize = 24;
/// About the operations for a node of the tree: to build it, and for each source. They only decide when to use threads.
const BUILD_OPERATIONS: usize = 2_000_000;
const SOURCE_OPERATIONS: usize = 100_000;

/// A wall, or an arc of a long one.
struct Leaf {
    wall: usize,
    /// Among the wall's nodes, and among those of its rule.
    targets: Range<usize>,
    nodes: Range<usize>,
}

/// The matrices of a leaf, all [`stacked`].
struct LeafMaps {
    /// From its sources to its Laurent series, and from its Taylor series to its traces.
    moments: Matrix<f64>,
    evaluation: Matrix<f64>,
    /// From the sources of each leaf that is near, with its index.
    near: Vec<(usize, Matrix<f64>)>,
}

/// The matrices of a node of the tree.
struct NodeMaps {
    /// The shifts of series to its parent, and from it.
    upward: Matrix<f64>,
    downward: Matrix<f64>,
    leaf: Option<LeafMaps>,
    _reservation: Reservation,
}

pub(super) struct Multipole {
    series: Series,
    tree: DiskTree,
    leaves: Vec<Leaf>,
    /// For each leaf, its rows in its wall's [`CrossSources`].
    rows: Vec<Range<usize>>,
    maps: Vec<NodeMaps>,
}

/// What the matrices are made from.
struct MapBuilder<'a> {
    grid: &'a WallGrid,
    plane: &'a PlaneGrid,
    rules: &'a [PairRule],
    leaves: &'a [Leaf],
    series: &'a Series,
}

fn targets_of(plane: &PlaneGrid, leaf: &Leaf) -> Vec<Complex> {
    let center = plane.outline.curves[leaf.wall].center;
    plane.grids[leaf.wall].positions[leaf.targets.clone()].iter().map(|position| center + position).collect()
}

impl MapBuilder<'_> {
    /// From a `matrix` on the weighted values at the nodes of a `leaf` to one on its sources.
    fn on_sources(&self, leaf: &Leaf, mut matrix: Matrix<f64>) -> Matrix<f64> {
        match &self.rules[leaf.wall].weights {
            NodeWeights::Resampled(resampling) => matrix.times(resampling),
            NodeWeights::Equal(weight) => {
                matrix.as_mut_slice().iter_mut().for_each(|entry| *entry *= weight);
                matrix
            }
        }
    }

    fn leaf(&self, index: usize, node: &TreeNode) -> LeafMaps {
        let leaf = &self.leaves[index];
        let order = self.series.order;
        let grid = &self.plane.grids[leaf.wall];
        let targets = targets_of(self.plane, leaf);
        let factors: Vec<Complex> =
            leaf.targets.clone().map(|node| grid.normals[node] * (-grid.emphases[node] / TAU)).collect();
        let nodes_of = |leaf: &Leaf| &self.rules[leaf.wall].nodes[leaf.nodes.clone()];
        let near = |&other: &usize| {
            let nodes = nodes_of(&self.leaves[other]);
            let kernel =
                stacked(targets.len(), nodes.len(), |row, column| factors[row] / (targets[row] - nodes[column]));
            (other, self.on_sources(&self.leaves[other], kernel))
        };
        // A wall that is one leaf has its own dense matrices.
        let is_summed =
            |other: &&usize| **other != index || matches!(self.rules[leaf.wall].weights, NodeWeights::Equal(_));
        let of_sources = self.series.monomials(node.disk, nodes_of(leaf));
        let of_targets = self.series.monomials(node.disk, &targets);
        LeafMaps {
            moments: self
                .on_sources(leaf, stacked(order, leaf.nodes.len(), |term, node| of_sources[node * order + term])),
            evaluation: stacked(targets.len(), order, |row, term| factors[row] * of_targets[row * order + term]),
            near: node.near.iter().filter(is_summed).map(near).collect(),
        }
    }

    fn node(&self, node: &TreeNode, parent: Disk) -> Result<NodeMaps> {
        let order = self.series.order;
        let shift = self.series.shift(parent, node.disk);
        let leaf = if let NodeContent::Leaf(index) = node.content { Some(self.leaf(index, node)) } else { None };
        let matrices = leaf
            .iter()
            .flat_map(|leaf| leaf.near.iter().map(|(_, block)| block).chain([&leaf.moments, &leaf.evaluation]));
        let entries = 4 * order * order + matrices.map(|matrix| matrix.as_slice().len()).sum::<usize>();
        Ok(NodeMaps {
            upward: stacked(order, order, &shift),
            downward: stacked(order, order, |inner, outer| shift(outer, inner)),
            _reservation: self.grid.budget.reserve::<f64>("the harmonic operators", entries as f64)?,
            leaf,
        })
    }
}

impl Multipole {
    pub(super) fn new(grid: &WallGrid, plane: &PlaneGrid) -> Result<Self> {
        let rules = PairRule::of_all(plane);
        let mut leaves = Vec::new();
        let mut rows = Vec::new();
        for (wall, (nodes, rule)) in plane.grids.iter().zip(&rules).enumerate() {
            let points = nodes.points();
            if let NodeWeights::Resampled(_) = rule.weights {
                leaves.push(Leaf { wall, targets: 0..points, nodes: 0..rule.nodes.len() });
                rows.push(0..points);
                continue;
            }
            let parts = points.div_ceil(LEAF);
            for part in 0..parts {
                let targets = part * points / parts..(part + 1) * points / parts;
                let fine = refinement(nodes) * targets.start..refinement(nodes) * targets.end;
                rows.push(fine.clone());
                leaves.push(Leaf { wall, targets, nodes: fine });
            }
        }
        let disk = |leaf: &Leaf| {
            let targets = targets_of(plane, leaf);
            let points = targets.iter().chain(&rules[leaf.wall].nodes[leaf.nodes.clone()]);
            Disk::round(points.map(|&center| Disk { center, radius: 0.0 }))
        };
        let tree = DiskTree::new(&leaves.iter().map(disk).collect::<Vec<_>>());
        let series = Series::new(grid.accuracy());
        let builder = MapBuilder { grid, plane, rules: &rules, leaves: &leaves, series: &series };
        let maps = map_each(tree.nodes.iter().collect(), BUILD_OPERATIONS * tree.nodes.len(), |node| {
            builder.node(node, tree.nodes[node.parent].disk)
        });
        let maps = maps.into_iter().collect::<Result<_>>()?;
        Ok(Self { series, tree, leaves, rows, maps })
    }

    /// Adds the traces of each vector in `input`, which is a pressure source and a vortex source.
    pub(super) fn add_traces(&self, plane: &PlaneGrid, input: &[f64], output: &mut [f64]) {
        let sources = CrossSources::new(plane, input);
        let of_leaf =
            |leaf: usize| sources.on(self.leaves[leaf].wall).subrows(self.rows[leaf].start, self.rows[leaf].len());
        let nodes = &self.tree.nodes;
        let operations = |level: &Range<usize>| SOURCE_OPERATIONS * level.len() * sources.columns();
        let mut moments = vec![Matrix::default(); nodes.len()];
        for level in self.tree.levels[1..].iter().rev() {
            let found = map_each(level.clone().collect(), operations(level), |index| {
                let mut product = Matrix::zeros(2 * self.series.order, sources.columns());
                match (nodes[index].content, &self.maps[index].leaf) {
                    (NodeContent::Leaf(leaf), Some(maps)) => {
                        dense::multiply(product.view_mut(), maps.moments.view(), of_leaf(leaf))
                    }
                    (NodeContent::Children(children), _) => children.into_iter().for_each(|child| {
                        dense::multiply_add(
                            product.view_mut(),
                            1.0,
                            self.maps[child].upward.view(),
                            moments[child].view(),
                        )
                    }),
                    (NodeContent::Leaf(_), None) => {}
                }
                joined(&product)
            });
            moments.splice(level.clone(), found);
        }
        let mut locals = vec![Matrix::zeros(self.series.order, sources.columns())];
        for level in &self.tree.levels[1..] {
            let found = map_each(level.clone().collect(), operations(level), |index| {
                let local = self.local_series(index, &locals[nodes[index].parent], &moments);
                let Some(maps) = &self.maps[index].leaf else { return local };
                // A leaf has no children, so its traces take the place of its series.
                let mut product = maps.evaluation.times(&local);
                for (other, block) in &maps.near {
                    dense::multiply_add(product.view_mut(), 1.0, block.view(), of_leaf(*other));
                }
                joined(&product)
            });
            locals.extend(found);
        }
        for (node, traces) in nodes.iter().zip(&locals) {
            let NodeContent::Leaf(leaf) = node.content else { continue };
            let Leaf { wall, targets, .. } = &self.leaves[leaf];
            let first = plane.grids[*wall].range.start + targets.start;
            for (sum, found) in
                output.chunks_exact_mut(plane.points()).zip(traces.as_slice().chunks_exact(targets.len()))
            {
                add_scaled(&mut sum[first..], 1.0, found);
            }
        }
    }

    /// The Taylor series of one node, from that of its `parent` and the `moments` of all.
    fn local_series(&self, index: usize, parent: &Matrix<f64>, moments: &[Matrix<f64>]) -> Matrix<f64> {
        let nodes = &self.tree.nodes;
        let mut local = joined(&self.maps[index].downward.times(parent));
        let mut space = SeriesWorkspace::default();
        vectorised(
            #[inline(always)]
            || {
                for &other in &nodes[index].far {
                    self.series.add_far(nodes[index].disk, nodes[other].disk, &moments[other], &mut local, &mut space);
                }
            },
        );
        local
    }
}
