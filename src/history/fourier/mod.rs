//! Fourier modes of the smooth part of the history, after Greengard and Strain (Comm. Pure Appl. Math. 43, 1990).

mod modes;

use std::f64::consts::PI;
use std::sync::Arc;

use modes::ModeSet;

use super::recent::{Memo, Recent};
use super::{HistoryEvaluator, Request};
use crate::error::Result;
use crate::grid::WallGrid;
use crate::lag::{HeatKernels, LagBasis, Slab};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::exponential_moments;
use crate::numerics::simd::gaussian;
use crate::numerics::{Matrix, Operator, Real, image};
use crate::potential::LayerPotential;

/// The delay is raised to keep the modes below about this many, or a few dozen for each point.
const MODE_LIMIT: f64 = 3e5;

/// One set of modes with its state.
struct Waves<T> {
    set: ModeSet<T>,
    squares: Vec<f64>,
    directions: Vec<Complex>,
    /// weight · |k| · ∫ e^(−k²s) σ̂(k) ds at the end of the last slab that joined: real and imaginary parts in turn.
    amplitudes: Vec<T>,
    /// By slab, a column for each mode: e^(−k² length) − 1, and then the weights of the slab's coefficients.
    updates: Memo<Matrix<T>>,
    fades: Memo<Matrix<f64>>,
}

/// `fourier`: slabs older than a short delay live on as Fourier modes, each updated by a recurrence, and the newer ones
/// are summed directly. There are no periodic images, and the work for a step does not grow. In the plane only.
pub struct Fourier<T> {
    potential: Arc<dyn LayerPotential<T>>,
    recent: Recent<T>,
    /// The age at which a slab joins the modes.
    delay: f64,
    waves: Vec<Waves<T>>,
    /// By the lag that they reach: a short basis for the recent slabs, and its operator.
    windows: Memo<(LagBasis, Arc<dyn Operator<T>>)>,
    /// By slab and request: the operator of one recent slab.
    singles: Memo<Arc<dyn Operator<T>>>,
}

impl<T: Real> Fourier<T> {
    /// An empty history.
    pub fn new(potential: Arc<dyn LayerPotential<T>>) -> Result<Self> {
        let grid = potential.grid();
        let viscosity = grid.viscosity();
        let digits = -grid.accuracy().ln();
        let points = grid.vortex_unknowns() as f64;
        // Waves about as short as the grid's balance the two parts, unless that leaves many slabs to sum directly.
        let spacing = grid.weights().iter().sum::<f64>() / points;
        let step = viscosity * grid.typical_step();
        let balanced = (digits * (spacing / PI).powi(2)).clamp(0.999 * step, 31.9 * step);
        let delay =
            balanced.max(digits * (grid.geometry.scales().diameter / PI).powi(2) / MODE_LIMIT.max(30.0 * points));
        let waves = ModeSet::choose(grid, delay)?.into_iter().map(|set| Waves {
            squares: set.modes.iter().map(|mode| mode.0.norm_sqr()).collect(),
            directions: set.modes.iter().map(|mode| mode.0 / mode.0.norm()).collect(),
            amplitudes: vec![T::zero(); 2 * set.modes.len()],
            updates: Memo::new(8),
            fades: Memo::new(8),
            set,
        });
        let waves = waves.collect();
        Ok(Self {
            potential,
            recent: Recent::new(viscosity),
            delay: delay / viscosity,
            waves,
            windows: Memo::new(3),
            singles: Memo::new(8),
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
        let window = (self.delay * 3f64.powf((needed / self.delay).log(3.0).ceil().max(1.0))).min(grid.end_time());
        let (basis, operator) = self.windows.try_get([&[window], &[]], || {
            let basis = LagBasis::new(grid.geometry.scales(), viscosity * window, grid.accuracy());
            self.potential.heat(&basis.kernels()).map(|operator| (basis, operator))
        })?;
        let mut moments = Matrix::zeros(grid.vortex_unknowns(), basis.size() * offsets.len());
        self.recent.add_moments(basis, offsets, &mut moments)?;
        Ok(image(operator.as_ref(), moments.as_slice(), grid.trace_length()))
    }
}

impl<T: Real> Waves<T> {
    fn absorb(&mut self, grid: &WallGrid, slab: &Slab<T>) -> Result<()> {
        let length = grid.viscosity() * slab.length();
        let size = slab.degree() + 1;
        let update = self.updates.try_get([&[length, size as f64], &[]], || {
            let mut update = Vec::new();
            let mut moments = vec![Complex::default(); size];
            for (square, (_, weight)) in self.squares.iter().zip(&self.set.modes) {
                exponential_moments((square * length).into(), &mut moments);
                update.push(T::of((-square * length).exp_m1()));
                update.extend(moments.iter().map(|moment| T::of(weight * square.sqrt() * length * moment.re)));
            }
            Ok(Matrix::from_columns(size + 1, update))
        })?;
        let modes = self.set.analyse(grid.plane("the Fourier history")?, slab.coefficients());
        for (row, amplitude) in self.amplitudes.iter_mut().enumerate() {
            let update = update.column(row / 2);
            *amplitude +=
                update[0] * *amplitude + (0..size).map(|degree| update[degree + 1] * modes[(row, degree)]).sum();
        }
        Ok(())
    }
}

impl<T: Real> HistoryEvaluator<T> for Fourier<T> {
    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        self.recent.push(slab);
        while let Some(old) = self.recent.pop_older(self.delay) {
            self.waves.iter_mut().try_for_each(|waves| waves.absorb(self.potential.grid(), &old))?;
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
            waves.set.add_traces(
                grid.plane("the Fourier history")?,
                (&waves.amplitudes, &waves.directions),
                fades,
                &mut traces,
            );
        }
        Ok(traces)
    }
}
