//! The sum over all slabs.

use std::sync::Arc;

use super::recent::{Footprint, Recent};
use super::{HistoryEvaluator, Request};
use crate::error::Result;
use crate::numerics::{Matrix, Operator, Real, image};
use crate::potential::LayerPotential;
use crate::usage::{Sealed, Usage};
use crate::wall::grid::WallGrid;
use crate::wall::lag::Slab;

/// `direct`: keeps every slab and integrates each at every request, so a step costs more the more have been taken.
pub struct Direct<T> {
    grid: Arc<WallGrid>,
    operator: Arc<dyn Operator<T>>,
    slabs: Recent<T>,
    moments: Matrix<T>,
}

impl<T: Real> Direct<T> {
    /// An empty history.
    pub fn new(potential: Arc<dyn LayerPotential<T>>) -> Result<Self> {
        let grid = Arc::clone(potential.grid());
        let operator = potential.heat(&grid.lag_basis().kernels())?;
        Ok(Self { operator, slabs: Recent::new(grid.viscosity()), moments: Matrix::default(), grid })
    }
}

impl<T: Real> HistoryEvaluator<T> for Direct<T> {
    fn is_exact(&self, _: Sealed) -> bool {
        true
    }

    fn forget_oldest(&mut self, _: Sealed) -> bool {
        self.slabs.pop_oldest().is_some()
    }

    fn usage(&self) -> Usage {
        self.slabs.usage(0, self.moments.bytes())
    }

    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        let stored = (self.slabs.slabs().len() + 1) * slab.coefficients().as_slice().len();
        self.grid.budget.reserve::<T>("the direct history", stored as f64)?;
        self.slabs.push(slab);
        Ok(())
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>> {
        let basis = self.grid.lag_basis();
        self.moments.reset(self.grid.vortex_unknowns(), basis.size() * request.offsets.len());
        self.slabs.add_moments(basis, request.offsets, &mut self.moments)?;
        Ok(image(self.operator.as_ref(), self.moments.as_slice(), self.grid.trace_length()))
    }
}
