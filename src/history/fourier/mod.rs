//! Fourier modes of the smooth part of the history, after Greengard and Strain (Comm. Pure Appl. Math. 43, 1990).

mod layout;
mod modes;

use std::f64::consts::PI;
use std::sync::Arc;

use modes::ModeSet;

use super::recent::{Footprint, Recent, TimeCache};
use super::{HistoryEvaluator, HistoryOptions, Request};
use crate::error::{Error, Result};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::exponential_moments;
use crate::numerics::simd::gaussian;
use crate::numerics::{Matrix, Operator, Real, image};
use crate::potential::LayerPotential;
use crate::usage::{Sealed, Usage};
use crate::wall::grid::WallGrid;
use crate::wall::grid::plane::PlaneGrid;
use crate::wall::lag::{HeatKernels, LagBasis, Slab};

/// The delay is raised to keep the modes below about this many, or so many for each point if that is more.
const MODE_LIMIT: f64 = 3e5;
const MODES_PER_POINT: f64 = 30.0;
/// A given delay may ask for so many times more.
const GIVEN_MODE_EXCESS: f64 = 30.0;
/// The range of the delay, in steps. Both ends are just short of whole numbers, so that rounding keeps no extra slab.
const SHORTEST_DELAY: f64 = 0.999;
const LONGEST_DELAY: f64 = 31.9;
/// The lags that the recent slabs' bases reach are the delay times powers of this, so that a run needs few.
const WINDOW_RATIO: f64 = 3.0;
/// How many bases are kept, and how many of the smaller tables.
const KEPT_WINDOWS: usize = 3;
const KEPT_TABLES: usize = 8;

/// A short lag basis for the recent slabs, and its operator.
struct RecentWindow<T> {
    basis: LagBasis,
    operator: Arc<dyn Operator<T>>,
}

/// Operators belong to the potential.
impl<T> Footprint for Arc<dyn Operator<T>> {
    fn bytes(&self) -> usize {
        0
    }
}

impl<T> Footprint for RecentWindow<T> {
    fn bytes(&self) -> usize {
        self.operator.bytes()
    }
}

/// The lag at which a slab joins the modes, which must then reach the wavenumber √(digits/lag).
///
/// Waves about as short as the grid's balance the two parts, unless that leaves many slabs to sum directly, or makes
/// too many modes.
fn delay_lag(grid: &WallGrid, accuracy: f64, given_delay: Option<f64>) -> Result<f64> {
    let digits = -accuracy.ln();
    let points = grid.vortex_unknowns() as f64;
    let spacing = grid.weights().iter().sum::<f64>() / points;
    let step = grid.viscosity() * grid.typical_step();
    let balanced = (digits * (spacing / PI).powi(2)).clamp(SHORTEST_DELAY * step, LONGEST_DELAY * step);
    let most_modes = MODE_LIMIT.max(MODES_PER_POINT * points);
    let shortest = digits * (grid.geometry.scales().diameter / PI).powi(2) / most_modes;
    let Some(delay) = given_delay else { return Ok(balanced.max(shortest)) };
    let least_delay = shortest / GIVEN_MODE_EXCESS / grid.viscosity();
    if delay < least_delay {
        return Err(Error::invalid(
            format!("the Fourier history would need too many modes for a `delay` of {delay:e}"),
            format!("give more than {least_delay:.1e}, or leave it unset"),
        ));
    }
    Ok(SHORTEST_DELAY * grid.viscosity() * delay)
}

/// One set of modes with its state.
struct ModeHistory<T> {
    set: ModeSet<T>,
    /// |k|² and k/|k| for each mode.
    squares: Vec<f64>,
    directions: Vec<Complex>,
    /// weight · |k| · ∫ e^(−k²s) σ̂(k) ds at the end of the last slab that joined: real and imaginary parts in turn.
    amplitudes: Vec<T>,
    /// By slab, a column for each mode: e^(−k² length) − 1, and then the weights of the slab's coefficients.
    updates: TimeCache<Matrix<T>>,
    /// By age and request, e^(−k² lag) for each mode (rows) at each time.
    fades: TimeCache<Matrix<f64>>,
}

/// `fourier`: slabs older than a short delay live on as Fourier modes, each updated by a recurrence, and the newer ones
/// are summed directly. There are no periodic images, and the work for a step does not grow. In the plane only.
pub struct Fourier<T> {
    potential: Arc<dyn LayerPotential<T>>,
    plane: Arc<PlaneGrid>,
    recent: Recent<T>,
    /// The age at which a slab joins the modes.
    delay: f64,
    accuracy: f64,
    waves: Vec<ModeHistory<T>>,
    /// By the lag that they reach.
    windows: TimeCache<RecentWindow<T>>,
    /// By slab and request: the operator of one recent slab.
    singles: TimeCache<Arc<dyn Operator<T>>>,
}

impl<T: Real> Fourier<T> {
    /// An empty history.
    pub fn new(potential: Arc<dyn LayerPotential<T>>) -> Result<Self> {
        Self::with_options(potential, HistoryOptions::new())
    }

    /// The same with a given delay or accuracy. The accuracy sets the highest wavenumber.
    pub fn with_options(potential: Arc<dyn LayerPotential<T>>, options: HistoryOptions) -> Result<Self> {
        let grid = potential.grid();
        let viscosity = grid.viscosity();
        let plane = Arc::clone(grid.plane("the Fourier history")?);
        let accuracy = options.accuracy_on(grid)?;
        let delay = delay_lag(grid, accuracy, options.delay_on(grid)?)?;
        // Modes that reach the grid's accuracy at this longer lag reach the history's own at the delay.
        let layout_lag = delay * (grid.accuracy().ln() / accuracy.ln());
        let waves = layout::cheapest(grid, &plane, layout_lag)?.into_iter().map(ModeHistory::new).collect();
        Ok(Self {
            potential,
            plane,
            recent: Recent::new(viscosity),
            delay: delay / viscosity,
            accuracy,
            waves,
            windows: TimeCache::new(KEPT_WINDOWS),
            singles: TimeCache::new(KEPT_TABLES),
        })
    }

    fn recent_traces(&mut self, grid: &WallGrid, offsets: &[f64]) -> Result<Matrix<T>> {
        let viscosity = grid.viscosity();
        let slabs = self.recent.slabs();
        // Without stored Gaussians every input costs a transform, so a slab or two are best taken one by one.
        if slabs.is_empty() || (slabs.len() <= 2 && !self.potential.is_dense()) {
            let mut traces = Matrix::zeros(grid.trace_length(), offsets.len());
            for (age, slab) in Recent::aged(slabs) {
                let operator = self.singles.try_get([&[age, slab.length(), slab.degree() as f64], offsets], || {
                    let moments: Vec<f64> =
                        offsets.iter().map(|offset| viscosity * (slab.length() + age + offset)).collect();
                    self.potential.heat(&HeatKernels::slab(slab.degree(), viscosity * slab.length(), &moments))
                })?;
                traces.add_scaled(1.0, &image(operator.as_ref(), slab.coefficients().as_slice(), grid.trace_length()));
            }
            return Ok(traces);
        }
        let needed = (self.recent.duration() + offsets.iter().copied().fold(0.0, f64::max)).max(self.delay);
        let power = (needed / self.delay).log(WINDOW_RATIO).ceil().max(1.0);
        let window = (self.delay * WINDOW_RATIO.powf(power)).min(grid.end_time());
        let RecentWindow { basis, operator } = self.windows.try_get([&[window], &[]], || {
            let basis = LagBasis::new(grid.geometry.scales(), viscosity * window, grid.accuracy());
            self.potential.heat(&basis.kernels()).map(|operator| RecentWindow { basis, operator })
        })?;
        let mut moments = Matrix::zeros(grid.vortex_unknowns(), basis.size() * offsets.len());
        self.recent.add_moments(basis, offsets, &mut moments)?;
        Ok(image(operator.as_ref(), moments.as_slice(), grid.trace_length()))
    }
}

impl<T: Real> ModeHistory<T> {
    fn new(set: ModeSet<T>) -> Self {
        Self {
            squares: set.modes.iter().map(|mode| mode.vector.norm_sqr()).collect(),
            directions: set.modes.iter().map(|mode| mode.vector / mode.vector.norm()).collect(),
            amplitudes: vec![T::zero(); 2 * set.modes.len()],
            updates: TimeCache::new(KEPT_TABLES),
            fades: TimeCache::new(KEPT_TABLES),
            set,
        }
    }

    /// Advances each amplitude over a `slab` whose length is the lag h:
    /// a += (e^(−k²h) − 1) a + weight · |k| ∫ e^(−k²s) σ̂(k) ds, with s from 0 to h back from the slab's end.
    fn absorb(&mut self, plane: &PlaneGrid, viscosity: f64, slab: &Slab<T>) -> Result<()> {
        let length = viscosity * slab.length();
        let size = slab.degree() + 1;
        let update = self.updates.try_get([&[length, size as f64], &[]], || {
            let mut update = Vec::new();
            let mut moments = vec![Complex::default(); size];
            for (square, mode) in self.squares.iter().zip(&self.set.modes) {
                exponential_moments((square * length).into(), &mut moments);
                update.push(T::of((-square * length).exp_m1()));
                update.extend(moments.iter().map(|moment| T::of(mode.weight * square.sqrt() * length * moment.re)));
            }
            Ok(Matrix::from_columns(size + 1, update))
        })?;
        let modes = self.set.analyse(plane, slab.coefficients());
        for (row, amplitude) in self.amplitudes.iter_mut().enumerate() {
            let update = update.column(row / 2);
            *amplitude +=
                update[0] * *amplitude + (0..size).map(|degree| update[degree + 1] * modes[(row, degree)]).sum();
        }
        Ok(())
    }
}

impl<T: Real> HistoryEvaluator<T> for Fourier<T> {
    fn is_exact(&self, _: Sealed) -> bool {
        self.accuracy <= self.potential.grid().accuracy()
    }

    /// The transforms between the wall and the modes are left out: they are booked in the grid's budget.
    fn usage(&self) -> Usage {
        let total = |of: fn(&ModeHistory<T>) -> usize| self.waves.iter().map(of).sum::<usize>();
        let tables =
            total(|waves| waves.squares.bytes() + waves.directions.bytes() + waves.updates.bytes + waves.fades.bytes);
        let transforms = total(|waves| waves.set.reservation.bytes());
        Usage {
            booked: transforms as u64,
            ..self.recent.usage(total(|waves| waves.amplitudes.bytes()), tables + transforms)
        }
        .count("modes", total(|waves| waves.squares.len()) as f64)
        .count("delay", self.delay)
        .count("accuracy", self.accuracy)
    }

    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        self.recent.push(slab);
        while let Some(old) = self.recent.pop_older(self.delay) {
            self.waves
                .iter_mut()
                .try_for_each(|waves| waves.absorb(&self.plane, self.potential.grid().viscosity(), &old))?;
        }
        Ok(())
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>> {
        let grid = Arc::clone(self.potential.grid());
        let age = self.recent.duration();
        let mut traces = self.recent_traces(&grid, request.offsets)?;
        for waves in self.waves.iter_mut().filter(|_| age >= self.delay) {
            let fades = waves.fades.try_get([&[age], request.offsets], || {
                let mut fades = Matrix::zeros(waves.squares.len(), request.offsets.len());
                for (column, offset) in request.offsets.iter().enumerate() {
                    gaussian(1.0, grid.viscosity() * (age + offset), &waves.squares, fades.column_mut(column));
                }
                Ok(fades)
            })?;
            waves.set.add_traces(&self.plane, &waves.amplitudes, &waves.directions, fades, &mut traces);
        }
        Ok(traces)
    }
}
