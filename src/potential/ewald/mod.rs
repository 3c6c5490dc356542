//! Layer potentials at a cost that is linear in the walls.
//!
//! Every heat kernel is split at one lag. Longer lags are smooth, and go through a non-uniform FFT (`far`). Shorter ones
//! reach a wall's neighbours alone, through blocks of low rank (`pairs`). A wall's effect on itself is the dense
//! potential's, less what the transform adds, or on a long curve a `band` of short lags. The harmonic layers need no split,
//! and go through a `multipole` tree. All work is in double precision.

mod band;
mod distances;
mod far;
mod harmonic;
mod heat;
mod multipole;
mod pair;
mod pairs;
mod series;
mod sources;
mod split;
#[cfg(test)]
mod tests;
mod tree;
mod walls;

use std::fmt;
use std::sync::Arc;

use harmonic::EwaldHarmonic;
use heat::EwaldHeat;
use walls::SplitWalls;

use super::combination::check_kernels;
use super::{DensePotential, LayerPotential, WallShapes};
use crate::error::Result;
use crate::numerics::{Matrix, Operator, Real};
use crate::usage::Sealed;
use crate::wall::grid::WallGrid;
use crate::wall::lag::HeatKernels;

/// `ewald`: for many walls or many points in the plane. Heat kernels are split at a lag: shorter lags couple a wall to
/// itself and its neighbours, and longer ones are smooth and go through a non-uniform FFT. The harmonic layers go
/// through the fast multipole method.
pub struct EwaldPotential {
    walls: Arc<SplitWalls>,
}

impl fmt::Debug for EwaldPotential {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("EwaldPotential").field("grid", &self.walls.grid).finish_non_exhaustive()
    }
}

impl EwaldPotential {
    /// The potential on a plane grid.
    pub fn new(grid: Arc<WallGrid>) -> Result<Self> {
        let plane = Arc::clone(grid.plane_with_corners("the Ewald potential")?);
        let split = split::cheapest(&grid, &plane);
        Ok(Self { walls: Arc::new(SplitWalls::new(grid, plane, split)?) })
    }
}

impl<T: Real> LayerPotential<T> for EwaldPotential {
    fn is_exact(&self, _: Sealed) -> bool {
        true
    }

    fn grid(&self) -> &Arc<WallGrid> {
        &self.walls.grid
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>> {
        let whole = Some(Arc::clone(&self.walls.grid));
        Ok(Arc::new(Rounded { exact: Box::new(EwaldHarmonic::new(&self.walls)?), harmonic_of: whole }))
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        check_kernels(&self.walls.grid, kernels)?;
        Ok(Arc::new(Rounded { exact: Box::new(EwaldHeat::new(&self.walls, kernels)?), harmonic_of: None }))
    }

    fn is_dense(&self) -> bool {
        false
    }

    fn wall_shapes(&self, _: Sealed) -> Option<Arc<WallShapes>> {
        Some(Arc::clone(&self.walls.shapes))
    }
}

/// An operator in double precision, for vectors in any.
struct Rounded {
    exact: Box<dyn Operator<f64>>,
    /// The grid, if this is its harmonic operator, whose matrix is far cheaper to assemble than to probe.
    harmonic_of: Option<Arc<WallGrid>>,
}

impl<T: Real> Operator<T> for Rounded {
    fn shape(&self) -> (usize, usize) {
        self.exact.shape()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let input: Vec<f64> = input.iter().map(|value| value.as_f64()).collect();
        let mut image = vec![0.0; output.len()];
        self.exact.apply(&input, &mut image);
        output.iter_mut().zip(image).for_each(|(entry, value)| *entry = T::of(value));
    }

    fn matrix(&self) -> Matrix<T> {
        let assemble = |grid: &Arc<WallGrid>| DensePotential::<T>::graded(Arc::clone(grid)).ok()?.harmonic().ok();
        match self.harmonic_of.as_ref().and_then(assemble) {
            Some(dense) => dense.matrix(),
            None => self.exact.matrix().cast(),
        }
    }
}
