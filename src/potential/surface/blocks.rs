//! Operators that act on each group of walls apart, and on each class of its symmetry.

use std::sync::Arc;

use super::inputs::Inputs;
use crate::numerics::{Matrix, Operator, Real, dense, image};
use crate::wall::grid::space::{SpaceGrid, Symmetry, WallGroup};

/// The operations that one entry counts for when threads are chosen, since it comes from memory. Empirical.
const ENTRY_COST: usize = 16;

/// The places in a vector, block after block. A block is one class of one group of walls.
pub(super) struct Partition {
    pub(super) blocks: Vec<SharedBlock>,
    /// Where each place of the vector lies among the blocks.
    pub(super) homes: Vec<BlockPlace>,
}

/// The places of a block in each copy of its group.
pub(super) struct SharedBlock {
    copies: Vec<Vec<usize>>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct BlockPlace {
    pub(super) block: usize,
    pub(super) index: usize,
}

impl SharedBlock {
    pub(super) fn size(&self) -> usize {
        self.copies[0].len()
    }
}

/// A block for each class of the symmetry of a `group`.
fn by_class(space: &SpaceGrid, group: &WallGroup, inputs: Inputs) -> Vec<SharedBlock> {
    let symmetry = Symmetry::shared(group.walls.iter().map(|&wall| &space.outline.sheets[wall]));
    let classes = group.walls.iter().map(|&wall| symmetry.classes(&space.grids[wall].basis)).max().unwrap_or(0);
    let block = |class: usize| {
        let of_wall = |&wall: &usize| {
            let places = inputs.places(space, wall);
            let members = symmetry.members(&space.grids[wall].basis, class, inputs.series());
            members.into_iter().map(move |member| places[member])
        };
        let copies = group.placements.iter().map(|copy| copy.walls.iter().flat_map(of_wall).collect());
        SharedBlock { copies: copies.collect() }
    };
    (0..classes).map(block).collect()
}

/// On a sphere, a block for each degree. Every mode of that degree is a copy.
fn by_degree(space: &SpaceGrid, group: &WallGroup, inputs: Inputs) -> Vec<SharedBlock> {
    let basis = &space.grids[group.walls[0]].basis;
    let mut blocks: Vec<_> = (0..=basis.degrees[0]).map(|_| SharedBlock { copies: Vec::new() }).collect();
    for places in group.placements.iter().map(|copy| inputs.places(space, copy.walls[0])) {
        for (index, mode) in basis.modes.iter().enumerate() {
            blocks[mode.indices[0]].copies.push(places[index..].iter().step_by(basis.size()).copied().collect());
        }
    }
    blocks
}

impl Partition {
    /// The places of `inputs`. Traces are laid out like both sources.
    pub(super) fn new(space: &SpaceGrid, inputs: Inputs) -> Self {
        let mut blocks = Vec::new();
        for group in &space.groups {
            blocks.extend(if group.is_sphere {
                by_degree(space, group, inputs)
            } else {
                by_class(space, group, inputs)
            });
        }
        let mut homes = vec![BlockPlace::default(); inputs.length(space)];
        for (block, shared) in blocks.iter().enumerate() {
            for (index, &place) in shared.copies.iter().flat_map(|places| places.iter().enumerate()) {
                homes[place] = BlockPlace { block, index };
            }
        }
        Self { blocks, homes }
    }

    /// Where the places of one `block` lie in so many whole `vectors`, copy after copy.
    fn spread(&self, block: usize, vectors: usize) -> impl Iterator<Item = usize> {
        let length = self.homes.len();
        self.blocks[block].copies.iter().flat_map(move |places| {
            (0..vectors).flat_map(move |vector| places.iter().map(move |place| vector * length + place))
        })
    }
}

/// A block-diagonal map from some vectors of sources to some vectors of traces.
pub(super) struct Blocks<T> {
    pub(super) rows: Arc<Partition>,
    pub(super) columns: Arc<Partition>,
    pub(super) operators: Vec<Arc<dyn Operator<T>>>,
}

impl<T: Real> Blocks<T> {
    /// The number of vectors of traces that it gives.
    fn outputs(&self) -> usize {
        let (rows, _) = self.operators[0].shape();
        rows / self.rows.blocks[0].size()
    }

    /// The number of vectors of sources that it takes.
    fn inputs(&self) -> usize {
        let (_, columns) = self.operators[0].shape();
        columns / self.columns.blocks[0].size()
    }
}

impl<T: Real> Operator<T> for Blocks<T> {
    fn shape(&self) -> (usize, usize) {
        (self.outputs() * self.rows.homes.len(), self.inputs() * self.columns.homes.len())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let sources = input.len() / self.columns.homes.len();
        let traces = output.len() / self.rows.homes.len();
        let operations = ENTRY_COST * input.len() * self.rows.blocks[0].size();
        let images = dense::map_each(self.operators.iter().enumerate().collect(), operations, |(block, operator)| {
            let mut own = Vec::new();
            self.columns.spread(block, sources).for_each(|place| own.push(input[place]));
            image(operator.as_ref(), &own, 1)
        });
        for (block, image) in images.iter().enumerate() {
            self.rows.spread(block, traces).enumerate().for_each(|(at, place)| output[place] = image.as_slice()[at]);
        }
    }

    fn matrix(&self) -> Matrix<T> {
        let (rows, columns) = self.shape();
        let mut matrix = Matrix::zeros(rows, columns);
        for (block, operator) in self.operators.iter().enumerate() {
            let own = operator.matrix();
            let rows: Vec<usize> = self.rows.spread(block, self.outputs()).collect();
            for (index, column) in self.columns.spread(block, self.inputs()).enumerate() {
                let rows = &rows[index / own.columns() * own.rows()..];
                let column = matrix.column_mut(column);
                rows.iter().zip(own.column(index % own.columns())).for_each(|(&row, &entry)| column[row] = entry);
            }
        }
        matrix
    }
}
