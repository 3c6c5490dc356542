//! The past divided by age. A band takes sources a block at a time, and its traces are forecast from one block to the next.

use std::ops::Range;

use super::forecast::BandForecast;
use crate::error::Result;
use crate::history::recent::Recent;
use crate::numerics::{Matrix, Real};
use crate::wall::grid::WallGrid;
use crate::wall::lag::{Past, Slab};

/// The ratio of the delays of neighbouring bands. A band holds up to twice as many blocks.
const BAND_RATIO: f64 = 4.0;
/// With more slabs than this in the newest band, a band is split off. Its blocks then hold at least 8 steps, which
/// about pays for a forecast.
const CROWD: usize = 64;
/// The longest block, and the longest forecast, over the delay. Both are just above 1, so that a delay of almost a
/// whole number of steps makes blocks of that number.
const LONGEST_BLOCK: f64 = 1.01;
const LONGEST_FORECAST: f64 = 1.02;
/// No band has a shorter delay, as a share of the run. No step is shorter.
const SHORTEST_DELAY: f64 = 1e-15;

/// Consecutive slabs, none of which ended less than a delay ago.
struct LagBand<T> {
    delay: f64,
    slabs: usize,
    /// The length of the last block that it took, which is about the time until it next changes.
    pace: f64,
    forecast: Option<BandForecast<T>>,
}

impl<T: Real> LagBand<T> {
    fn new(delay: f64) -> Self {
        Self { delay, slabs: 0, pace: 0.0, forecast: None }
    }
}

/// Which of the recent slabs each band holds.
pub(super) struct LagBands<T> {
    /// Newest first. The first has no delay, and the last passes its slabs on to the modes.
    bands: Vec<LagBand<T>>,
    accuracy: f64,
    least_delay: f64,
    /// The time until the end of the run.
    remaining: f64,
}

impl<T: Real> LagBands<T> {
    /// No slabs yet, with modes that take them after `delay`.
    pub(super) fn new(grid: &WallGrid, delay: f64) -> Self {
        let least_delay = (SHORTEST_DELAY * grid.end_time()).max(super::layout::least_lag(grid) / grid.viscosity());
        let bands = vec![LagBand::new(0.0), LagBand::new(delay)];
        Self { bands, accuracy: grid.accuracy(), least_delay, remaining: grid.end_time() }
    }

    pub(super) fn forecast_bytes(&self) -> usize {
        self.bands.iter().flat_map(|band| &band.forecast).map(BandForecast::bytes).sum()
    }

    /// Appends `slab` to the `recent` ones, and takes from them those that are due to join the modes, oldest first.
    pub(super) fn push(&mut self, recent: &mut Recent<T>, slab: &Slab<T>) -> Vec<Slab<T>> {
        recent.push(slab);
        self.remaining -= slab.length();
        self.bands[0].slabs += 1;
        self.bands.iter_mut().flat_map(|band| &mut band.forecast).for_each(|forecast| forecast.advance(slab.length()));
        self.hand_on(recent);
        while self.bands[0].slabs > CROWD && self.bands[1].delay >= BAND_RATIO * self.least_delay {
            self.bands.insert(1, LagBand::new(self.bands[1].delay / BAND_RATIO));
            self.hand_on(recent);
        }
        let due = self.bands.last_mut().map_or(0, |oldest| std::mem::take(&mut oldest.slabs));
        (0..due).filter_map(|_| recent.pop_oldest()).collect()
    }

    /// Moves blocks from each band to the next. A band gives only when it has just taken, so that its forecast is
    /// made once for both.
    fn hand_on(&mut self, recent: &mut Recent<T>) {
        let mut start = 0;
        for giver in 0..self.bands.len() - 1 {
            let before = self.bands[giver].slabs;
            loop {
                let end = start + self.bands[giver].slabs;
                let count = self.due_slabs(recent, start..end, self.bands[giver + 1].delay);
                if count == 0 {
                    break;
                }
                self.bands[giver].slabs -= count;
                let taker = &mut self.bands[giver + 1];
                taker.pace = recent.join(end - count..end, self.accuracy);
                taker.slabs += 1;
                taker.forecast = None;
            }
            if self.bands[giver].slabs == before {
                return;
            }
            start += self.bands[giver].slabs;
        }
    }

    /// How many of the oldest of these `slabs` make a block that a band with this `delay` can take now.
    fn due_slabs(&self, recent: &Recent<T>, slabs: Range<usize>, delay: f64) -> usize {
        let aged: Vec<(f64, &Slab<T>)> = Recent::aged(recent.slabs()).take(slabs.end).skip(slabs.start).collect();
        let mut length = 0.0;
        let fits = |(_, slab): &&(f64, &Slab<T>)| {
            length += slab.length();
            length <= LONGEST_BLOCK * delay
        };
        let fitting = aged.iter().rev().take_while(fits).count();
        let coefficients: usize = aged[aged.len() - fitting..].iter().map(|(_, slab)| slab.degree() + 1).sum();
        // A block with more coefficients than its slabs is not worth the wait.
        let count = if coefficients > Past::block_size(self.accuracy) { fitting } else { aged.len().min(1) };
        aged.get(aged.len() - count).filter(|(age, _)| *age >= delay).map_or(0, |_| count)
    }

    /// Adds the traces of the modes at `offsets`. `add` does so at any offsets.
    pub(super) fn add_oldest(
        &mut self,
        offsets: &[f64],
        traces: &mut Matrix<T>,
        mut add: impl FnMut(&[f64], &mut Matrix<T>) -> Result<()>,
    ) -> Result<()> {
        match self.add_forecast(self.bands.len() - 1, offsets, traces, &mut add)? {
            true => Ok(()),
            false => add(offsets, traces),
        }
    }

    /// Adds the traces of the recent slabs at `offsets`. `add` does so for a range of them, counted from the newest.
    pub(super) fn add_recent(
        &mut self,
        offsets: &[f64],
        traces: &mut Matrix<T>,
        mut add: impl FnMut(Range<usize>, &[f64], &mut Matrix<T>) -> Result<()>,
    ) -> Result<()> {
        let mut end: usize = self.bands.iter().map(|band| band.slabs).sum();
        for band in (1..self.bands.len() - 1).rev() {
            let start = end - self.bands[band].slabs;
            let add_band = |offsets: &[f64], traces: &mut Matrix<T>| add(start..end, offsets, traces);
            if start < end && !self.add_forecast(band, offsets, traces, add_band)? {
                break;
            }
            end = start;
        }
        // The bands from the first without a forecast on share one sum.
        add(0..end, offsets, traces)
    }

    /// Adds the traces of a `band` from its forecast, unless it has none that reaches `offsets` and a new one would
    /// take more calls of `add` than it saves.
    fn add_forecast(
        &mut self,
        band: usize,
        offsets: &[f64],
        traces: &mut Matrix<T>,
        add: impl FnOnce(&[f64], &mut Matrix<T>) -> Result<()>,
    ) -> Result<bool> {
        let LagBand { delay, pace, forecast, .. } = &mut self.bands[band];
        let latest = offsets.iter().copied().fold(0.0, f64::max);
        if !forecast.as_ref().is_some_and(|forecast| forecast.reaches(latest)) {
            // The kernels are known only for lags within the run.
            let span = (LONGEST_FORECAST * *delay).min(self.remaining);
            let size = Past::block_size(self.accuracy);
            let expected_offsets = offsets.len() as f64 * pace.min(span) / latest;
            if latest > span || expected_offsets <= size as f64 {
                return Ok(false);
            }
            *forecast = Some(BandForecast::new(span, traces.rows(), size, add)?);
        }
        forecast.iter().for_each(|forecast| forecast.add(offsets, traces));
        Ok(true)
    }
}
