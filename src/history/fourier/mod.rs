//! The history in bands of lags, each at a pace of its own, with the oldest in Fourier modes.
//!
//! At the lag s the heat kernel is smooth on the scale √s in space and s in time. So sources older than a delay are
//! held by few modes (Greengard and Lin, Appl. Comput. Harmon. Anal. 9, 2000), which need to be touched only once in
//! that delay. The delay follows the spacing of the nodes and not the step, since below that scale the nodes are fewer
//! than the modes. Shorter lags are summed by the potential, in bands that are each four times as quick as the next.

mod axis;
mod bands;
mod forecast;
mod layout;
mod modes;
mod periodic;
mod product;
mod summed;
mod wall;

use std::sync::Arc;

use bands::LagBands;
use modes::ModeHistory;
use summed::SummedPart;

use super::recent::Recent;
use super::{HistoryEvaluator, HistoryOptions, Request};
use crate::error::Result;
use crate::numerics::{Matrix, Real};
use crate::potential::LayerPotential;
use crate::usage::{Sealed, Usage};
use crate::wall::grid::WallGrid;
use crate::wall::lag::Slab;

/// `fourier`: slabs older than a short delay live on as Fourier modes, each updated by a recurrence, and the newer ones
/// are summed by the potential. There are no periodic images. The work for a step grows neither with the length of the
/// run nor as the steps shrink.
pub struct Fourier<T> {
    grid: Arc<WallGrid>,
    /// The slabs that have not yet joined the modes.
    recent: Recent<T>,
    bands: LagBands<T>,
    summed: SummedPart<T>,
    waves: Vec<ModeHistory<T>>,
    /// Whether any slab has joined the modes.
    has_modes: bool,
    /// The least age at which one does.
    delay: f64,
    accuracy: f64,
}

impl<T: Real> Fourier<T> {
    /// An empty history.
    pub fn new(potential: Arc<dyn LayerPotential<T>>) -> Result<Self> {
        Self::with_options(potential, HistoryOptions::new())
    }

    /// The same with a given delay or accuracy. The accuracy sets the highest wavenumber.
    pub fn with_options(potential: Arc<dyn LayerPotential<T>>, options: HistoryOptions) -> Result<Self> {
        let grid = Arc::clone(potential.grid());
        let accuracy = options.accuracy_on(&grid)?;
        let delay_lag = layout::delay_lag(&grid, potential.is_dense(), accuracy, options.delay_on(&grid)?)?;
        // Modes that reach the grid's accuracy at this longer lag reach the history's own at the delay.
        let layout_lag = delay_lag * (grid.accuracy().ln() / accuracy.ln());
        let delay = delay_lag / grid.viscosity();
        Ok(Self {
            recent: Recent::new(grid.viscosity()),
            bands: LagBands::new(&grid, delay),
            summed: SummedPart::new(potential, delay),
            waves: layout::cheapest(&grid, layout_lag)?.into_iter().map(ModeHistory::new).collect(),
            has_modes: false,
            delay,
            accuracy,
            grid,
        })
    }
}

impl<T: Real> HistoryEvaluator<T> for Fourier<T> {
    fn is_exact(&self, _: Sealed) -> bool {
        self.accuracy <= self.grid.accuracy()
    }

    fn usage(&self) -> Usage {
        let total = |of: fn(&ModeHistory<T>) -> usize| self.waves.iter().map(of).sum::<usize>();
        let transforms = total(ModeHistory::booked_bytes);
        let tables = total(ModeHistory::table_bytes) + transforms + self.bands.forecast_bytes();
        Usage { booked: transforms as u64, ..self.recent.usage(total(ModeHistory::state_bytes), tables) }
            .count("modes", total(ModeHistory::modes) as f64)
            .count("delay", self.delay)
            .count("accuracy", self.accuracy)
    }

    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        for old in self.bands.push(&mut self.recent, slab) {
            self.waves.iter_mut().try_for_each(|waves| waves.absorb(self.grid.viscosity(), &old))?;
            self.has_modes = true;
        }
        Ok(())
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>> {
        let Self { grid, recent, bands, summed, waves, .. } = self;
        let offsets = request.offsets;
        let mut traces = Matrix::zeros(grid.trace_length(), offsets.len());
        if offsets.is_empty() {
            return Ok(traces);
        }
        if self.has_modes {
            let add_modes = |offsets: &[f64], traces: &mut Matrix<T>| {
                let age = recent.duration();
                let lags: Vec<f64> = offsets.iter().map(|offset| grid.viscosity() * (age + offset)).collect();
                waves.iter().for_each(|waves| waves.add_traces(grid, &lags, traces));
                Ok(())
            };
            bands.add_oldest(offsets, &mut traces, add_modes)?;
        }
        bands.add_recent(offsets, &mut traces, |slabs, offsets, traces| summed.add(recent, slabs, offsets, traces))?;
        Ok(traces)
    }
}
