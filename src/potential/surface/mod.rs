//! Layer potentials on surfaces.

mod assembly;
mod blocks;
mod traces;

use std::sync::{Arc, Mutex, PoisonError};

use assembly::Assembly;
use blocks::{Blocks, Partition};
use traces::Inputs;

use super::LayerPotential;
use super::combination::{Combination, Stored, check_kernels};
use crate::error::Result;
use crate::grid::WallGrid;
use crate::grid::space::{Radial, SpaceGrid};
use crate::lag::HeatKernels;
use crate::numerics::{Matrix, Operator, Real};

const NAME: &str = "the surface potential";
const OPERATORS: &str = "the operators of the surfaces";

/// `surface`: Galerkin matrices in spherical harmonics or Fourier modes, for surfaces in space.
///
/// Quadrature nodes crowd toward each target, so the accuracy does not depend on the step. The matrices are dense, unless
/// all walls are surfaces of revolution about one axis: then each order of wave round it has a block of its own.
pub struct SurfacePotential<T> {
    grid: Arc<WallGrid>,
    is_coaxial: bool,
    /// The blocks of the operators of the lag basis, assembled when first needed.
    gaussians: Mutex<Vec<Arc<Stored<T>>>>,
}

impl<T: Real> SurfacePotential<T> {
    /// Refuses a grid in the plane, and one whose operators would not fit in the memory allowed.
    pub fn new(grid: Arc<WallGrid>) -> Result<Self> {
        let space = grid.space(NAME)?;
        let sheets = &space.outline.sheets;
        let is_coaxial = sheets.iter().all(|first| sheets.iter().all(|second| first.common_axis(second).is_some()));
        // Refusing now spares the user the assembly of the smaller operators.
        let heat: usize = shapes(space, is_coaxial, Inputs::Vortex).iter().map(|(rows, columns)| rows * columns).sum();
        let count = grid.lag_basis().size() as f64 * heat as f64 + 2.0 * (grid.trace_length() as f64).powi(2);
        grid.budget.reserve::<T>(OPERATORS, count)?;
        Ok(Self { grid, is_coaxial, gaussians: Mutex::default() })
    }

    /// For each block, the matrices of `radials` side by side.
    fn matrices(&self, radials: &[Radial], inputs: Inputs) -> Result<Vec<Arc<Stored<T>>>> {
        let (space, budget) = (self.grid.space(NAME)?, &self.grid.budget);
        let (assembly, shapes) = (Assembly { space, radials, inputs }, shapes(space, self.is_coaxial, inputs));
        let reserve =
            |&(rows, columns): &(usize, usize)| budget.reserve::<T>(OPERATORS, (rows * columns * radials.len()) as f64);
        let reservations = shapes.iter().map(reserve).collect::<Result<Vec<_>>>()?;
        let _workspace = budget.reserve::<f64>(OPERATORS, assembly.workspace())?;
        let matrices = if self.is_coaxial {
            let [rows, columns] = [Inputs::Both, inputs].map(|inputs| Partition::by_order(space, inputs).homes);
            let mut blocks: Vec<_> =
                shapes.iter().map(|&(rows, columns)| Matrix::zeros(rows, radials.len() * columns)).collect();
            for (target, source) in assembly.pairs() {
                assembly.revolve(target, source, |row, radial, input, entry| {
                    let (order, row) = rows[row];
                    blocks[order][(row, radial * shapes[order].1 + columns[input].1)] = T::of(entry);
                });
            }
            blocks
        } else {
            vec![assembly.dense()]
        };
        Ok(matrices
            .into_iter()
            .zip(reservations)
            .map(|(matrix, reservation)| Arc::new(Stored(matrix, reservation)))
            .collect())
    }

    fn gaussians(&self) -> Result<Vec<Arc<Stored<T>>>> {
        let mut gaussians = self.gaussians.lock().unwrap_or_else(PoisonError::into_inner);
        if gaussians.is_empty() {
            let basis = self.grid.lag_basis().gaussians().into_iter();
            let radials: Vec<Radial> = basis.map(|(lag, factor)| Radial::Gaussian { lag, factor }).collect();
            *gaussians = self.matrices(&radials, Inputs::Vortex)?;
        }
        Ok(gaussians.clone())
    }

    /// The whole operator, from those of its blocks.
    fn join(&self, mut operators: Vec<Arc<dyn Operator<T>>>, inputs: Inputs) -> Result<Arc<dyn Operator<T>>> {
        if !self.is_coaxial {
            return Ok(operators.remove(0));
        }
        let space = self.grid.space(NAME)?;
        let [rows, columns] = [Inputs::Both, inputs].map(|inputs| Partition::by_order(space, inputs));
        Ok(Arc::new(Blocks { rows, columns, operators }))
    }
}

/// The rows and columns of each block of one kernel's matrix.
fn shapes(space: &SpaceGrid, is_coaxial: bool, inputs: Inputs) -> Vec<(usize, usize)> {
    if !is_coaxial {
        return vec![(Inputs::Both.length(space), inputs.length(space))];
    }
    let [rows, columns] = [Inputs::Both, inputs].map(|inputs| Partition::by_order(space, inputs).blocks);
    rows.iter().zip(&columns).map(|(rows, columns)| (rows.len(), columns.len())).collect()
}

impl<T: Real> LayerPotential<T> for SurfacePotential<T> {
    fn grid(&self) -> &Arc<WallGrid> {
        &self.grid
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>> {
        let blocks = self.matrices(&[self.grid.space(NAME)?.harmonic()], Inputs::Both)?;
        self.join(blocks.into_iter().map(|block| block as Arc<dyn Operator<T>>).collect(), Inputs::Both)
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        check_kernels(&self.grid, kernels)?;
        let blocks =
            self.gaussians()?.into_iter().map(|gaussians| Combination::operator(&self.grid, gaussians, kernels));
        self.join(blocks.collect::<Result<_>>()?, Inputs::Vortex)
    }
}

#[cfg(test)]
mod tests;
