//! Layer potentials on surfaces.

mod assembly;
mod blocks;
mod inputs;

use std::sync::Arc;

use assembly::{Assembly, MatrixTerm};
use blocks::{Blocks, Partition};
use inputs::Inputs;

use super::LayerPotential;
use super::combination::{BudgetedMatrix, Combination, check_kernels};
use crate::error::Result;
use crate::numerics::{Matrix, Operator, RaceCell, Real};
use crate::usage::Sealed;
use crate::wall::grid::WallGrid;
use crate::wall::grid::space::RadialKernel;
use crate::wall::lag::HeatKernels;

const NAME: &str = "the surface potential";
const OPERATORS: &str = "the operators of the surfaces";
/// Room is asked for this many matrices of the size of the whole system, beside the blocks of the lag basis.
const WHOLE_MATRICES: f64 = 3.0;

/// `surface`: Galerkin matrices in spherical harmonics or Fourier modes, for surfaces in space.
///
/// Quadrature nodes crowd toward each target, so the accuracy does not depend on the step. The matrices are dense, but
/// fall into blocks if all walls are surfaces of revolution about one axis, or share mirror planes.
pub struct SurfacePotential<T> {
    grid: Arc<WallGrid>,
    /// The blocks of a vector of traces, or of both sources.
    traces: Arc<Partition>,
    /// The blocks of a vortex source.
    vortex: Arc<Partition>,
    /// The blocks of the operators of the lag basis, assembled when first needed.
    stored: RaceCell<Vec<Arc<BudgetedMatrix<T>>>>,
}

impl<T: Real> SurfacePotential<T> {
    /// Refuses a grid in the plane, and one whose operators would not fit in the memory allowed.
    pub fn new(grid: Arc<WallGrid>) -> Result<Self> {
        let space = grid.space(NAME)?;
        let [traces, vortex] = [Inputs::Both, Inputs::Vortex].map(|inputs| Arc::new(Partition::new(space, inputs)));
        let potential = Self { grid, traces, vortex, stored: RaceCell::new() };
        // Refusing now spares the user the assembly of the smaller operators.
        let grid = &potential.grid;
        let entries: usize = potential.shapes(Inputs::Vortex).map(|(rows, columns)| rows * columns).sum();
        let count = (grid.lag_basis().size() * entries) as f64 + WHOLE_MATRICES * (grid.trace_length() as f64).powi(2);
        grid.budget.reserve::<T>(OPERATORS, count)?;
        Ok(potential)
    }

    fn columns(&self, inputs: Inputs) -> &Arc<Partition> {
        if inputs == Inputs::Both { &self.traces } else { &self.vortex }
    }

    /// The rows and columns of each block of one kernel's matrix.
    fn shapes(&self, inputs: Inputs) -> impl Iterator<Item = (usize, usize)> {
        self.traces.blocks.iter().zip(&self.columns(inputs).blocks).map(|(rows, columns)| (rows.len(), columns.len()))
    }

    /// For each block, the matrices of `radials` side by side.
    fn matrices(&self, radials: &[RadialKernel], inputs: Inputs) -> Result<Vec<BudgetedMatrix<T>>> {
        let space = self.grid.space(NAME)?;
        let budget = &self.grid.budget;
        let columns = self.columns(inputs);
        let assembly = Assembly { space, radials, inputs };
        let walls = space.grids.len();
        let reserve = |(rows, columns)| budget.reserve::<T>(OPERATORS, (radials.len() * rows * columns) as f64);
        let reservations = self.shapes(inputs).map(reserve).collect::<Result<Vec<_>>>()?;
        let _workspace = budget.reserve::<T>(OPERATORS, assembly.workspace())?;
        let mut blocks: Vec<Matrix<T>> =
            self.shapes(inputs).map(|(rows, columns)| Matrix::zeros(rows, radials.len() * columns)).collect();
        let mut add = |term: MatrixTerm<T>| {
            let row = self.traces.homes[term.row];
            let column = columns.homes[term.input];
            // Between the classes of the symmetry that all walls share, the terms are rounding errors.
            if row.block == column.block {
                let width = columns.blocks[row.block].len();
                blocks[row.block][(row.index, term.kernel * width + column.index)] += term.value;
            }
        };
        for source in 0..walls {
            for target in 0..walls {
                assembly.add_pair(target, source, &mut add);
            }
        }
        Ok(blocks
            .into_iter()
            .zip(reservations)
            .map(|(matrix, reservation)| BudgetedMatrix { matrix, reservation })
            .collect())
    }

    /// The blocks of the operators of the lag basis.
    fn stored(&self) -> Result<Vec<Arc<BudgetedMatrix<T>>>> {
        let basis = self.grid.lag_basis();
        let radials: Vec<RadialKernel> =
            basis.gaussians().into_iter().map(|(lag, factor)| RadialKernel::Gaussian { lag, factor }).collect();
        let assemble =
            || Ok(self.matrices(&radials, Inputs::Vortex)?.into_iter().map(|block| block.mixed(basis)).collect());
        self.stored.get_or_try(assemble).cloned()
    }

    /// The whole operator, from those of its blocks.
    fn join(&self, operators: Vec<Arc<dyn Operator<T>>>, inputs: Inputs) -> Arc<dyn Operator<T>> {
        Arc::new(Blocks { rows: Arc::clone(&self.traces), columns: Arc::clone(self.columns(inputs)), operators })
    }
}

impl<T: Real> LayerPotential<T> for SurfacePotential<T> {
    fn is_exact(&self, _: Sealed) -> bool {
        true
    }

    fn grid(&self) -> &Arc<WallGrid> {
        &self.grid
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>> {
        let blocks = self.matrices(&[self.grid.space(NAME)?.harmonic()], Inputs::Both)?;
        Ok(self.join(blocks.into_iter().map(|block| Arc::new(block) as _).collect(), Inputs::Both))
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        check_kernels(&self.grid, kernels)?;
        Ok(self.join(Combination::operators(&self.grid, self.stored()?, kernels), Inputs::Vortex))
    }
}

#[cfg(test)]
mod tests;
