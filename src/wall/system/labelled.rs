//! The system of a step, for people to look at.

use std::fmt;
use std::sync::Arc;

use crate::error::Result;
use crate::numerics::{Matrix, Operator, Real};
use crate::wall::grid::WallGrid;

/// One of the two sources, and the equation that belongs to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceKind {
    /// ρ, and the normal equation.
    Pressure,
    /// μ, and the tangential equation.
    Vortex,
}

/// What a column of a [`StepSystem`] stands for, and the row of the same number.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct UnknownLabel {
    /// The stage, counted from 0.
    pub stage: usize,
    /// The time of the stage, as a fraction of the step.
    pub fraction: f64,
    /// The source.
    pub source: SourceKind,
    /// The place in that source: a node in the plane, and a coefficient in space. See [`WallGrid`].
    pub index: usize,
}

/// The linear system that couples the stages of a step, as the solver is given it.
///
/// Where the harmonic operator is too large to store, the unknown in the place of ρ is what is left of it once it has cancelled the
/// steady flow of μ. Set `elimination` to false for the paper's own unknowns.
#[derive(Clone)]
pub struct StepSystem<T: Real = f64> {
    pub(super) operator: Arc<dyn Operator<T>>,
    pub(super) grid: Arc<WallGrid>,
    pub(super) fractions: Vec<f64>,
    pub(super) length: f64,
    pub(super) holds_pressure: bool,
}

impl<T: Real> StepSystem<T> {
    /// The same system, with its operator in another form.
    pub(crate) fn with_operator<S: Real>(
        self,
        map: impl FnOnce(Arc<dyn Operator<T>>) -> Arc<dyn Operator<S>>,
    ) -> StepSystem<S> {
        let Self { operator, grid, fractions, length, holds_pressure } = self;
        StepSystem { operator: map(operator), grid, fractions, length, holds_pressure }
    }

    /// The system as an operator, with its preconditioner.
    pub fn operator(&self) -> &Arc<dyn Operator<T>> {
        &self.operator
    }

    /// The system as a matrix. One that would exceed the setting `memory` is refused.
    pub fn matrix(&self) -> Result<Matrix<T>> {
        let entries = (self.operator.shape().0 as f64).powi(2);
        self.grid.budget.reserve::<T>("the matrix of a step", super::STEP_MATRIX_COPIES * entries)?;
        Ok(self.operator.matrix())
    }

    /// The wall that it is on.
    pub fn grid(&self) -> &WallGrid {
        &self.grid
    }

    /// The length of the step.
    pub fn step_length(&self) -> f64 {
        self.length
    }

    /// A label for each unknown. There are none for ρ if it has been eliminated.
    pub fn labels(&self) -> Vec<UnknownLabel> {
        let pressures = if self.holds_pressure { self.grid.pressure_unknowns() } else { 0 };
        let sources = [(SourceKind::Pressure, pressures), (SourceKind::Vortex, self.grid.vortex_unknowns())];
        let mut labels = Vec::new();
        for (stage, &fraction) in self.fractions.iter().enumerate() {
            for (source, count) in sources {
                labels.extend((0..count).map(|index| UnknownLabel { stage, fraction, source, index }));
            }
        }
        labels
    }
}

impl<T: Real> fmt::Debug for StepSystem<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("StepSystem")
            .field("shape", &self.operator.shape())
            .field("length", &self.length)
            .finish_non_exhaustive()
    }
}
