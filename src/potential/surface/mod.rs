//! Layer potentials on surfaces.

mod assembly;
mod blocks;
mod fields;
mod inputs;
mod scattered;

use std::sync::Arc;

use assembly::{Assembly, ColumnTerms};
use blocks::{Blocks, Partition};
use fields::WallFields;
use inputs::Inputs;
use scattered::ScatteredWalls;

use super::LayerPotential;
use super::combination::{BudgetedMatrix, Combination, check_kernels};
use super::stored::StoredBasis;
use crate::error::Result;
use crate::numerics::{Matrix, Operator, RaceCell, Real};
use crate::usage::Sealed;
use crate::wall::grid::WallGrid;
use crate::wall::grid::space::{Couplings, Exchange, RadialKernel, WallGroup};
use crate::wall::lag::HeatKernels;

const NAME: &str = "the surface potential";
const OPERATORS: &str = "the operators of the surfaces";
/// Room is asked for this many matrices of the size of the whole system, beside the blocks of the lag basis.
const WHOLE_MATRICES: f64 = 3.0;

/// `surface`: Galerkin matrices in spherical harmonics or Fourier modes, for surfaces in space.
///
/// Quadrature nodes crowd toward each target, so the accuracy does not depend on the step. A wall's own matrices fall into
/// blocks if it is a surface of revolution or has mirror planes, and equal walls share them. Walls that are apart act on one
/// another through as few modes as their distance allows. The potential is then not [dense](LayerPotential::is_dense).
pub struct SurfacePotential<T> {
    grid: Arc<WallGrid>,
    /// The blocks of a vector of traces, or of both sources.
    traces: Arc<Partition>,
    /// The blocks of a vortex source.
    vortex: Arc<Partition>,
    /// The blocks of the operators of the lag basis, assembled when first needed.
    stored: RaceCell<Vec<Arc<StoredBasis<T>>>>,
    /// How the walls meet those of other groups, found when first needed.
    fields: RaceCell<Arc<Vec<WallFields>>>,
}

impl<T: Real> SurfacePotential<T> {
    /// Refuses a grid in the plane, and one whose operators would not fit in the memory allowed.
    pub fn new(grid: Arc<WallGrid>) -> Result<Self> {
        let space = grid.space(NAME)?;
        let [traces, vortex] = [Inputs::Both, Inputs::Vortex].map(|inputs| Arc::new(Partition::new(space, inputs)));
        let potential = Self { grid, traces, vortex, stored: RaceCell::new(), fields: RaceCell::new() };
        // Refusing now spares the user the assembly of the smaller operators.
        let grid = &potential.grid;
        let entries: usize = potential.shapes(Inputs::Vortex).map(|(rows, columns)| rows * columns).sum();
        let whole = if potential.is_dense() { WHOLE_MATRICES * (grid.trace_length() as f64).powi(2) } else { 0.0 };
        grid.budget.reserve::<T>(OPERATORS, (grid.lag_basis().size() * entries) as f64 + whole)?;
        Ok(potential)
    }

    fn columns(&self, inputs: Inputs) -> &Arc<Partition> {
        if inputs == Inputs::Both { &self.traces } else { &self.vortex }
    }

    /// The rows and columns of each block of one kernel's matrix.
    fn shapes(&self, inputs: Inputs) -> impl Iterator<Item = (usize, usize)> {
        self.traces.blocks.iter().zip(&self.columns(inputs).blocks).map(|(rows, columns)| (rows.size(), columns.size()))
    }

    /// For each block, the matrices of `radials` side by side.
    fn matrices(&self, radials: &[RadialKernel], inputs: Inputs) -> Result<Vec<BudgetedMatrix<T>>> {
        let space = self.grid.space(NAME)?;
        let budget = &self.grid.budget;
        let columns = self.columns(inputs);
        let assembly = Assembly { space, radials, inputs };
        let reserve = |(rows, columns)| budget.reserve::<T>(OPERATORS, (radials.len() * rows * columns) as f64);
        let reservations = self.shapes(inputs).map(reserve).collect::<Result<Vec<_>>>()?;
        let _workspace = budget.reserve::<T>(OPERATORS, assembly.workspace())?;
        let mut blocks: Vec<Matrix<T>> =
            self.shapes(inputs).map(|(rows, columns)| Matrix::zeros(rows, radials.len() * columns)).collect();
        let mut add = |terms: ColumnTerms<'_, T>| {
            let column = columns.homes[terms.input];
            let width = columns.blocks[column.block].size();
            let entries = blocks[column.block].column_mut(terms.kernel * width + column.index);
            for (row, &value) in terms.rows.iter().map(|&row| self.traces.homes[row]).zip(terms.values) {
                // Between the classes of the symmetry that a group's walls share, the terms are rounding errors.
                if row.block == column.block {
                    entries[row.index] += value;
                }
            }
        };
        for WallGroup { walls, is_sphere, .. } in &space.groups {
            if *is_sphere {
                assembly.add_sphere(walls[0], &mut add);
                continue;
            }
            for &source in walls {
                walls.iter().for_each(|&target| assembly.add_pair(target, source, &mut add));
            }
        }
        Ok(blocks
            .into_iter()
            .zip(reservations)
            .map(|(matrix, reservation)| BudgetedMatrix { matrix, reservation })
            .collect())
    }

    /// The blocks of the operators of the lag basis.
    fn stored(&self) -> Result<Vec<Arc<StoredBasis<T>>>> {
        let basis = self.grid.lag_basis();
        let radials = RadialKernel::of_basis(basis);
        let assemble =
            || Ok(self.matrices(&radials, Inputs::Vortex)?.into_iter().map(|block| block.mixed(basis)).collect());
        self.stored.get_or_try(assemble).cloned()
    }

    /// The whole operator, from those of its blocks and the `exchange` between groups.
    fn join(
        &self,
        operators: Vec<Arc<dyn Operator<T>>>,
        inputs: Inputs,
        exchange: impl FnOnce(&Arc<Couplings>) -> Exchange,
    ) -> Result<Arc<dyn Operator<T>>> {
        let space = self.grid.space(NAME)?;
        let own = Blocks { rows: Arc::clone(&self.traces), columns: Arc::clone(self.columns(inputs)), operators };
        let budget = &self.grid.budget;
        let Some(couplings) = space.couplings(self.grid.lag_basis(), budget)? else { return Ok(Arc::new(own)) };
        let walls = Arc::clone(self.fields.get_or_try(|| WallFields::of_all(space, couplings, budget).map(Arc::new))?);
        Ok(Arc::new(ScatteredWalls { own, exchange: exchange(couplings), walls, space: Arc::clone(space), inputs }))
    }

    /// The weights on the Gaussians of the lag basis (rows) for each input (columns), for each output of `kernels`.
    fn gaussian_weights(&self, kernels: &HeatKernels) -> Vec<Matrix<f64>> {
        let basis = self.grid.lag_basis();
        if basis.has_kernels(kernels) {
            return vec![basis.mixture().clone()];
        }
        basis.express(kernels, 0.0..f64::INFINITY).iter().map(|weights| basis.mixture().times(weights)).collect()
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
        self.join(blocks.into_iter().map(|block| Arc::new(block) as _).collect(), Inputs::Both, Couplings::harmonic)
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        check_kernels(&self.grid, kernels)?;
        let operators = Combination::operators(&self.grid, self.stored()?, kernels);
        self.join(operators, Inputs::Vortex, |couplings| couplings.heat(&self.gaussian_weights(kernels)))
    }

    fn is_dense(&self) -> bool {
        !self.grid.geometry.is_scattered()
    }
}

#[cfg(test)]
mod tests;
