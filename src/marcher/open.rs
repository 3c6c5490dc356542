//! The forcing, the check and the jumps of a step where walls are open or slip.

use super::stepper::{CHECKS, SlabCheck, Stepper, WallTraces};
use crate::error::Result;
use crate::numerics::{Matrix, Real};
use crate::wall::lag::Slab;
use crate::wall::system::{OpenEquations, PastPotentials, timed};

impl<T: Real> Stepper<T> {
    /// The data at `offsets` from the time `start`, less the finished steps, whose traces the `history` has given.
    pub(super) fn open_forcing(
        &mut self,
        open: &OpenEquations,
        data: &WallTraces<'_>,
        start: f64,
        offsets: &[f64],
        history: &Matrix<T>,
    ) -> Result<Matrix<T>> {
        let mut values = Matrix::zeros(self.system.data_length(), offsets.len());
        for (column, offset) in offsets.iter().enumerate() {
            data(start + offset, values.column_mut(column))?;
        }
        let grid = self.system.potential.grid();
        let current = Matrix::from_fn(grid.vortex_unknowns(), 1, |node, _| self.current[node].as_f64());
        Ok(timed(&mut self.system.costs.history, || {
            let moments = self.rates.as_ref().map(|rates| rates.moments(grid, offsets, &current));
            let traces = history.cast();
            let past = moments.as_ref().map(|rate_moments| PastPotentials { traces: &traces, rate_moments });
            open.forcing(&values, past).cast()
        }))
    }

    /// Checks a `slab` against the forcing at the checks, which becomes the `residual`.
    pub(super) fn open_check(
        &mut self,
        open: &OpenEquations,
        slab: &Slab<T>,
        mut residual: Matrix<f64>,
    ) -> Result<SlabCheck> {
        residual.add_scaled(-1.0, &open.of_slab(&mut self.system, slab, &CHECKS)?);
        let states: Matrix<f64> =
            Matrix::from_columns(self.current.len(), CHECKS.map(|at| slab.value(at)).concat()).cast();
        let sources = open.pressure_source(&residual, &states).sources;
        let grid = self.system.grid();
        let last = CHECKS.len() - 1;
        let vortex = &states.column(last)[..grid.vortex_unknowns()];
        Ok(SlabCheck {
            mismatch: self.open_mismatch(open, &residual, slab.length()),
            unresolved: grid.geometry.unresolved(sources.column(last), vortex, true),
            free_speed: open.free_speed(&residual, &sources),
        })
    }

    /// The error in velocity from `residuals` on a step of this `length`. The part of them that does not cancel within
    /// a step adds up over the whole run.
    pub(crate) fn open_mismatch(&self, open: &OpenEquations, residuals: &Matrix<f64>, length: f64) -> f64 {
        let grid = self.system.grid();
        open.mismatch(grid, residuals, grid.viscosity() * length.max(self.system.drift * grid.end_time()))
    }

    /// Adds a `jump` to the state.
    pub(crate) fn shift(&mut self, jump: &[f64]) {
        self.current.iter_mut().zip(jump).for_each(|(value, jump)| *value += T::of(*jump));
        self.recent.clear();
    }
}
