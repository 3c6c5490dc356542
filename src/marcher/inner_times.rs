//! What advection needs of the wall beside its slabs.

use super::stepper::{Stepper, WallTraces};
use crate::error::Result;
use crate::numerics::{Matrix, Real};
use crate::wall::lag::Slab;
use crate::wall::system::RateHistory;

/// The walls at some times (columns) within a step.
pub(crate) struct InnerValues {
    /// ρ.
    pub(crate) pressure_sources: Matrix<f64>,
    /// With open or slipping walls, the traces of the whole velocity, which hold at the open nodes.
    pub(crate) traces: Option<Matrix<f64>>,
}

impl<T: Real> Stepper<T> {
    /// The values at some `fractions` of a `slab` that would begin now, at the time `start`. ρ meets the normal equation
    /// there.
    pub(crate) fn inner_values(
        &mut self,
        data: &WallTraces<'_>,
        start: f64,
        slab: &Slab<T>,
        fractions: &[f64],
    ) -> Result<InnerValues> {
        let forcing = self.forcing(data, start, slab.length(), fractions)?;
        let (of_slab, _) =
            self.system.slab_traces(&slab.leading_rows(self.system.grid().vortex_unknowns()), fractions)?;
        let normal = 0..self.system.grid().pressure_unknowns();
        let mut rest = forcing.row_block(normal.clone());
        rest.add_scaled(-1.0, &of_slab.row_block(normal));
        let Some(open) = &self.system.open else {
            let pressure_sources = self.system.steady.pressure_sources(&rest)?.cast();
            return Ok(InnerValues { pressure_sources, traces: None });
        };
        let states =
            Matrix::from_columns(self.current.len(), fractions.iter().flat_map(|&at| slab.value(at)).collect());
        let pressure_sources = open.pressure_source(&rest.cast(), &states.cast()).sources;
        let mut traces = open.harmonic_traces(&pressure_sources);
        traces.add_scaled(1.0, &of_slab.cast());
        traces.add_scaled(-1.0, &open.traces_of(&forcing.cast()));
        Ok(InnerValues { pressure_sources, traces: Some(traces) })
    }

    /// With open or slipping walls, makes the `slabs` of μ, which may be computed lazily, the whole past of the vorticity.
    pub(crate) fn replace_rates(&mut self, slabs: impl Iterator<Item = Slab<T>>) {
        if let Some(rates) = &mut self.rates {
            *rates = RateHistory::new(self.system.potential.grid());
            slabs.for_each(|slab| rates.push(&slab));
        }
    }
}
