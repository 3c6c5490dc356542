//! Operators that act on each class of the walls' symmetry apart.

use std::sync::Arc;

use super::inputs::Inputs;
use crate::grid::space::{SpaceGrid, Symmetry};
use crate::numerics::{Matrix, Operator, Real, dense, image};

/// The places in a vector, block after block.
pub(super) struct Partition {
    pub(super) blocks: Vec<Vec<usize>>,
    /// For each place, its block and its place in that.
    pub(super) homes: Vec<(usize, usize)>,
}

impl Partition {
    /// The places of `inputs`, by class. Traces are laid out like both sources.
    pub(super) fn new(space: &SpaceGrid, inputs: Inputs) -> Self {
        let symmetry = Symmetry::shared(&space.outline.sheets);
        let classes = space.grids.iter().map(|grid| symmetry.classes(&grid.basis)).max().unwrap_or(0);
        let mut blocks = vec![Vec::new(); classes];
        let mut homes = vec![(0, 0); inputs.length(space)];
        for (wall, grid) in space.grids.iter().enumerate() {
            let places = inputs.places(space, wall);
            for (class, block) in blocks.iter_mut().enumerate() {
                for member in symmetry.members(&grid.basis, class, inputs.series()) {
                    homes[places[member]] = (class, block.len());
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
    /// The numbers of vectors that it gives and takes.
    fn vectors(&self) -> (usize, usize) {
        let (rows, columns) = self.operators[0].shape();
        (rows / self.rows.blocks[0].len(), columns / self.columns.blocks[0].len())
    }
}

impl<T: Real> Operator<T> for Blocks<T> {
    fn shape(&self) -> (usize, usize) {
        let (outputs, inputs) = self.vectors();
        (outputs * self.rows.homes.len(), inputs * self.columns.homes.len())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let rows = self.rows.homes.len();
        let columns = self.columns.homes.len();
        let operations = 16 * input.len() * self.rows.blocks[0].len();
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
        let (outputs, inputs) = self.vectors();
        let mut matrix = Matrix::zeros(self.shape().0, self.shape().1);
        for (block, operator) in self.operators.iter().enumerate() {
            let rows = self.rows.spread(block, outputs);
            let own = operator.matrix();
            for (index, column) in self.columns.spread(block, inputs).into_iter().enumerate() {
                let column = matrix.column_mut(column);
                rows.iter().zip(own.column(index)).for_each(|(&row, &entry)| column[row] = entry);
            }
        }
        matrix
    }
}
