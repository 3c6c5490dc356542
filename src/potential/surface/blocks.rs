//! Operators that act on each order of wave about an axis apart.

use std::sync::Arc;

use super::traces::Inputs;
use crate::grid::space::SpaceGrid;
use crate::numerics::{Operator, Real, dense, image};

/// The places in a vector, block after block.
pub(super) struct Partition {
    pub(super) blocks: Vec<Vec<usize>>,
    /// For each place, its block and its place in that.
    pub(super) homes: Vec<(usize, usize)>,
}

impl Partition {
    /// The places of `inputs`, by the order of their wave. Traces are laid out like both sources.
    pub(super) fn by_order(space: &SpaceGrid, inputs: Inputs) -> Self {
        let orders = space.grids.iter().map(|grid| grid.basis.degrees[1] + 1).max().unwrap_or(0);
        let (mut blocks, mut homes) = (vec![Vec::new(); orders], vec![(0, 0); inputs.length(space)]);
        for (wall, grid) in space.grids.iter().enumerate() {
            for (place, mode) in inputs.places(space, wall).into_iter().flatten().zip(grid.basis.modes.iter().cycle()) {
                let order = mode.indices[1];
                homes[place] = (order, blocks[order].len());
                blocks[order].push(place);
            }
        }
        Self { blocks, homes }
    }
}

/// A block-diagonal map from some vectors of sources to some vectors of traces.
pub(super) struct Blocks<T> {
    pub(super) rows: Partition,
    pub(super) columns: Partition,
    pub(super) operators: Vec<Arc<dyn Operator<T>>>,
}

impl<T: Real> Operator<T> for Blocks<T> {
    fn shape(&self) -> (usize, usize) {
        let (rows, columns) = self.operators[0].shape();
        (
            rows / self.rows.blocks[0].len() * self.rows.homes.len(),
            columns / self.columns.blocks[0].len() * self.columns.homes.len(),
        )
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let operations = 64 * input.len() * self.rows.homes.len();
        let images = dense::map_each(
            self.operators.iter().zip(&self.columns.blocks).collect(),
            operations,
            |(operator, places)| {
                let vectors = input.chunks_exact(self.columns.homes.len());
                let own: Vec<T> = vectors.flat_map(|vector| places.iter().map(|&place| vector[place])).collect();
                image(operator.as_ref(), &own, 1)
            },
        );
        for (image, places) in images.iter().zip(&self.rows.blocks) {
            for (vector, own) in
                output.chunks_exact_mut(self.rows.homes.len()).zip(image.as_slice().chunks_exact(places.len()))
            {
                places.iter().zip(own).for_each(|(&place, &value)| vector[place] = value);
            }
        }
    }
}
