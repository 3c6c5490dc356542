//! What advection needs of the wall beside its slabs.

use super::stepper::{Stepper, WallTraces};
use crate::error::Result;
use crate::numerics::{Matrix, Real};
use crate::wall::lag::Slab;
use crate::wall::system::RateHistory;

impl<T: Real> Stepper<T> {
    /// ρ at some `fractions` of a `slab` that would begin now, at the time `start`. It meets the normal equation there.
    pub(crate) fn pressure_sources(
        &mut self,
        data: &WallTraces<'_>,
        start: f64,
        slab: &Slab<T>,
        fractions: &[f64],
    ) -> Result<Matrix<f64>> {
        let mut rest = self.forcing(data, start, slab.length(), fractions)?;
        let (traces, _) =
            self.system.slab_traces(&slab.leading_rows(self.system.grid().vortex_unknowns()), fractions)?;
        let normal = 0..self.system.grid().pressure_unknowns();
        rest = rest.row_block(normal.clone());
        rest.add_scaled(-1.0, &traces.row_block(normal));
        let Some(open) = &self.system.open else { return Ok(self.system.steady.pressure_sources(&rest)?.cast()) };
        let states =
            Matrix::from_columns(self.current.len(), fractions.iter().flat_map(|&at| slab.value(at)).collect());
        Ok(open.pressure_source(&rest.cast(), &states.cast()).sources)
    }

    /// With open or slipping walls, makes the `slabs` of μ, which may be computed lazily, the whole past of the vorticity.
    pub(crate) fn replace_rates(&mut self, slabs: impl Iterator<Item = Slab<T>>) {
        if let Some(rates) = &mut self.rates {
            *rates = RateHistory::new(self.system.potential.grid());
            slabs.for_each(|slab| rates.push(&slab));
        }
    }
}
