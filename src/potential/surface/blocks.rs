//! Operators that act on each class of the walls' symmetry apart.

use std::sync::Arc;

use super::inputs::Inputs;
use crate::numerics::{Matrix, Operator, Real, dense, image};
use crate::wall::grid::space::{SpaceGrid, Symmetry};

/// The operations that one entry counts for when threads are chosen, since it comes from memory. Empirical.
const ENTRY_COST: usize = 16;

/// The places in a vector, block after block.
pub(super) struct Partition {
    pub(super) blocks: Vec<Vec<usize>>,
    /// Where each place of the vector lies among the blocks.
    pub(super) homes: Vec<BlockPlace>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct BlockPlace {
    pub(super) block: usize,
    pub(super) index: usize,
}

impl Partition {
    /// The places of `inputs`, by class. Traces are laid out like both sources.
    pub(super) fn new(space: &SpaceGrid, inputs: Inputs) -> Self {
        let symmetry = Symmetry::shared(&space.outline.sheets);
        let classes = space.grids.iter().map(|grid| symmetry.classes(&grid.basis)).max().unwrap_or(0);
        let mut blocks = vec![Vec::new(); classes];
        let mut homes = vec![BlockPlace::default(); inputs.length(space)];
        for (wall, grid) in space.grids.iter().enumerate() {
            let places = inputs.places(space, wall);
            for (class, block) in blocks.iter_mut().enumerate() {
                for member in symmetry.members(&grid.basis, class, inputs.series()) {
                    homes[places[member]] = BlockPlace { block: class, index: block.len() };
                    block.push(places[member]);
                }
            }
        }
        Self { blocks, homes }
    }

    /// Where the places of one `block` lie in so many whole `vectors`.
    fn spread(&self, block: usize, vectors: usize) -> Vec<usize> {
        let starts = (0..vectors).map(|vector| vector * self.homes.len());
        starts.flat_map(|start| self.blocks[block].iter().map(move |place| start + place)).collect()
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
        rows / self.rows.blocks[0].len()
    }

    /// The number of vectors of sources that it takes.
    fn inputs(&self) -> usize {
        let (_, columns) = self.operators[0].shape();
        columns / self.columns.blocks[0].len()
    }
}

impl<T: Real> Operator<T> for Blocks<T> {
    fn shape(&self) -> (usize, usize) {
        (self.outputs() * self.rows.homes.len(), self.inputs() * self.columns.homes.len())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let rows = self.rows.homes.len();
        let columns = self.columns.homes.len();
        let operations = ENTRY_COST * input.len() * self.rows.blocks[0].len();
        let images = dense::map_each(self.operators.iter().enumerate().collect(), operations, |(block, operator)| {
            let own: Vec<T> = self.columns.spread(block, input.len() / columns).iter().map(|&at| input[at]).collect();
            image(operator.as_ref(), &own, 1)
        });
        for (block, image) in images.iter().enumerate() {
            let places = self.rows.spread(block, output.len() / rows);
            places.into_iter().zip(image.as_slice()).for_each(|(place, &value)| output[place] = value);
        }
    }

    fn matrix(&self) -> Matrix<T> {
        let (rows, columns) = self.shape();
        let mut matrix = Matrix::zeros(rows, columns);
        for (block, operator) in self.operators.iter().enumerate() {
            let rows = self.rows.spread(block, self.outputs());
            let own = operator.matrix();
            for (index, column) in self.columns.spread(block, self.inputs()).into_iter().enumerate() {
                let column = matrix.column_mut(column);
                rows.iter().zip(own.column(index)).for_each(|(&row, &entry)| column[row] = entry);
            }
        }
        matrix
    }
}
