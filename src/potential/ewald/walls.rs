//! What all operators of one grid share. Each part is made when it is first needed.

use std::sync::Arc;

use super::band::BandBasis;
use super::multipole::Multipole;
use super::pairs::{NearPairs, PairOperator};
use crate::error::Result;
use crate::numerics::{Operator, RaceCell};
use crate::potential::shapes::WallShapes;
use crate::wall::grid::WallGrid;
use crate::wall::grid::plane::PlaneGrid;
use crate::wall::lag::HeatKernels;

pub(super) struct SplitWalls {
    pub(super) grid: Arc<WallGrid>,
    pub(super) plane: Arc<PlaneGrid>,
    pub(super) shapes: Arc<WallShapes>,
    /// The lag at which heat kernels are split.
    pub(super) split: f64,
    pairs: RaceCell<Arc<NearPairs>>,
    /// For each class of shapes that is long.
    bands: Vec<RaceCell<Arc<BandBasis>>>,
    multipole: RaceCell<Option<Arc<Multipole>>>,
}

impl SplitWalls {
    pub(super) fn new(grid: Arc<WallGrid>, plane: Arc<PlaneGrid>, split: f64) -> Result<Self> {
        let shapes = Arc::new(WallShapes::new(&grid, &plane)?);
        let bands = vec![RaceCell::new(); shapes.classes.len()];
        Ok(Self { grid, plane, shapes, split, pairs: RaceCell::new(), bands, multipole: RaceCell::new() })
    }

    /// Whether there is one wall, and it has dense matrices. Nothing is then split.
    pub(super) fn is_one_block(&self) -> bool {
        self.plane.grids.len() == 1 && self.shapes.classes[0].dense.is_some()
    }

    /// The short lags of `kernels` between different walls.
    pub(super) fn between_walls(&self, kernels: &HeatKernels) -> Result<PairOperator> {
        let pairs = self.pairs.get_or_try(|| NearPairs::new(&self.grid, &self.plane, self.split).map(Arc::new))?;
        Ok(PairOperator::new(Arc::clone(pairs), kernels))
    }

    /// The short lags of `kernels` on the long curve of one `class`.
    pub(super) fn along_curve(&self, class: usize, kernels: &HeatKernels) -> Result<Arc<dyn Operator<f64>>> {
        let band =
            self.bands[class].get_or_try(|| BandBasis::new(&self.shapes.classes[class], self.split).map(Arc::new))?;
        Ok(band.operator(&self.grid, kernels, self.split))
    }

    /// The harmonic layers, but for the effect on itself of each wall that has dense matrices; `None` if that is all.
    pub(super) fn multipole(&self) -> Result<Option<Arc<Multipole>>> {
        let make = || (!self.is_one_block()).then(|| Multipole::new(&self.grid, &self.plane).map(Arc::new)).transpose();
        self.multipole.get_or_try(make).cloned()
    }
}
