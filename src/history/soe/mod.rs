//! A sum of exponentials in time.

mod fit;

use std::sync::Arc;

use self::fit::ExponentialFit;
use super::recent::{Footprint, Recent, TimeCache};
use super::{HistoryEvaluator, HistoryOptions, Request};
use crate::error::Result;
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::{exp_minus_one, exponential_moments};
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, Operator, Real, dense, image};
use crate::potential::LayerPotential;
use crate::usage::{Sealed, Usage};
use crate::wall::grid::WallGrid;
use crate::wall::lag::Slab;

/// A slab joins the sums just before it is a step old, so that rounding cannot hold it back for another.
const DELAY_MARGIN: f64 = 0.999;
/// The fit starts at this share of the run at the latest, which leaves it a range of lags.
const LONGEST_DELAY: f64 = 0.25;
/// The lengths of steps, and the requests, whose factors are kept.
const CACHED_STEPS: usize = 64;
/// A factor with a smaller square is set to zero, since subnormal numbers would slow the products.
const NEGLIGIBLE_SQUARE: f64 = 1e-40;

/// A complex number in the precision of the run.
type Factor<T> = rustfft::num_complex::Complex<T>;

fn rounded<T: Real>(value: Complex) -> Factor<T> {
    Factor::new(T::of(value.re), T::of(value.im))
}

/// What a slab of lag length h does to each sum S: S ← S + (e^(−λh) − 1) S + Σ w_n μ_n.
struct SumUpdate<T> {
    /// e^(−λh) − 1 for each rate. Rounding e^(−λh) itself would bias a slow sum a little at every step.
    changes: Vec<Factor<T>>,
    /// w_n = |λ| ∫ e^(−λs) P_n(1 − 2s/h) ds over the slab: a row for each degree, and two columns for each rate.
    weights: Matrix<T>,
}

impl<T: Real> Footprint for SumUpdate<T> {
    fn bytes(&self) -> usize {
        self.changes.bytes() + self.weights.bytes()
    }
}

impl<T: Real> SumUpdate<T> {
    fn new(rates: &[Complex], length: f64, size: usize) -> Self {
        let mut weights = Matrix::zeros(size, 2 * rates.len());
        let mut moments = vec![Complex::default(); size];
        for (index, rate) in rates.iter().enumerate() {
            exponential_moments(rate * length, &mut moments);
            for (degree, moment) in moments.iter().enumerate() {
                let weight = moment * (rate.norm() * length);
                weights[(degree, 2 * index)] = T::of(weight.re);
                weights[(degree, 2 * index + 1)] = T::of(weight.im);
            }
        }
        Self { changes: rates.iter().map(|rate| rounded(exp_minus_one(-rate * length))).collect(), weights }
    }
}

/// `soe`: slabs that ended a step ago or more live on in a few dozen exponentially fading sums for each unknown.
/// The work for a step is constant, and the state grows like log(end time / step).
pub struct SumOfExponentials<T> {
    grid: Arc<WallGrid>,
    operator: Arc<dyn Operator<T>>,
    recent: Recent<T>,
    /// The age at which a slab joins the sums.
    delay: f64,
    /// Whether younger slabs may be merged. A delay that the user chose keeps them as they are.
    may_merge: bool,
    accuracy: f64,
    rates: Vec<Complex>,
    /// The real and imaginary parts of each |λ| ∫ e^(−λs) μ ds, at the end of the last slab that joined.
    sums: Matrix<T>,
    /// By the length and the degree of a slab.
    updates: TimeCache<SumUpdate<T>>,
    /// By request: e^(−λ lag) for each rate, offset after offset.
    fades: TimeCache<Vec<Factor<T>>>,
    /// From the sums to the moments of the lag basis.
    weights: Matrix<T>,
    /// The sums as they will be at one offset.
    faded: Matrix<T>,
    moments: Matrix<T>,
}

impl<T: Real> SumOfExponentials<T> {
    /// An empty history.
    pub fn new(potential: Arc<dyn LayerPotential<T>>) -> Result<Self> {
        Self::with_options(potential, HistoryOptions::new())
    }

    /// The same with a given delay or accuracy.
    pub fn with_options(potential: Arc<dyn LayerPotential<T>>, options: HistoryOptions) -> Result<Self> {
        let grid = Arc::clone(potential.grid());
        let viscosity = grid.viscosity();
        let accuracy = options.accuracy_on(&grid)?;
        let latest_start = LONGEST_DELAY * grid.end_time();
        let given_delay = options.delay_on(&grid)?;
        let delay = DELAY_MARGIN * given_delay.unwrap_or(grid.typical_step().min(latest_start));
        let fit = ExponentialFit::new(
            grid.lag_basis(),
            viscosity * delay.min(latest_start),
            viscosity * grid.end_time(),
            accuracy,
        )?;
        Ok(Self {
            operator: potential.heat(&grid.lag_basis().kernels())?,
            recent: Recent::new(viscosity),
            delay,
            may_merge: given_delay.is_none(),
            accuracy,
            sums: Matrix::zeros(grid.vortex_unknowns(), 2 * fit.rates.len()),
            weights: fit.weights.cast(),
            rates: fit.rates,
            updates: TimeCache::new(CACHED_STEPS),
            fades: TimeCache::new(CACHED_STEPS),
            faded: Matrix::default(),
            moments: Matrix::default(),
            grid,
        })
    }

    /// Moves the sums on to the end of `slab`.
    fn absorb(&mut self, slab: &Slab<T>) -> Result<()> {
        let length = self.grid.viscosity() * slab.length();
        let size = slab.degree() + 1;
        let update =
            self.updates.try_get([&[length, size as f64], &[]], || Ok(SumUpdate::new(&self.rates, length, size)))?;
        let unknowns = self.sums.rows();
        for (sum, change) in self.sums.as_mut_slice().chunks_exact_mut(2 * unknowns).zip(&update.changes) {
            let (real, imaginary) = sum.split_at_mut(unknowns);
            for (real, imaginary) in real.iter_mut().zip(imaginary) {
                let increment = *change * Factor::new(*real, *imaginary);
                *real += increment.re;
                *imaginary += increment.im;
            }
        }
        dense::multiply_add(self.sums.view_mut(), 1.0, slab.coefficients().view(), update.weights.view());
        Ok(())
    }
}

/// Multiplies each of the complex `sums`, a pair of columns, by its factor.
fn fade<T: Real>(sums: &Matrix<T>, factors: &[Factor<T>], faded: &mut Matrix<T>) {
    let rows = sums.rows();
    let pairs = sums.as_slice().chunks_exact(2 * rows).zip(faded.as_mut_slice().chunks_exact_mut(2 * rows));
    vectorised(
        #[inline(always)]
        || {
            for ((sum, faded), &Factor { re, im }) in pairs.zip(factors) {
                let (real, imaginary) = sum.split_at(rows);
                let (faded_real, faded_imaginary) = faded.split_at_mut(rows);
                for (((faded_real, faded_imaginary), &real), &imaginary) in
                    faded_real.iter_mut().zip(faded_imaginary).zip(real).zip(imaginary)
                {
                    *faded_real = re * real - im * imaginary;
                    *faded_imaginary = re * imaginary + im * real;
                }
            }
        },
    );
}

impl<T: Real> HistoryEvaluator<T> for SumOfExponentials<T> {
    fn is_exact(&self, _: Sealed) -> bool {
        self.accuracy <= self.grid.accuracy()
    }

    fn usage(&self) -> Usage {
        let tables =
            self.weights.bytes() + self.faded.bytes() + self.moments.bytes() + self.updates.bytes + self.fades.bytes;
        self.recent
            .usage(self.sums.bytes(), tables)
            .count("exponentials", self.rates.len() as f64)
            .count("delay", self.delay)
            .count("accuracy", self.accuracy)
    }

    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        self.recent.push(slab);
        while let Some(old) = self.recent.pop_older(self.delay) {
            self.absorb(&old)?;
        }
        if self.may_merge {
            self.recent.merge_if_crowded(self.grid.accuracy());
        }
        Ok(())
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>> {
        let basis = self.grid.lag_basis();
        let age = self.recent.duration();
        let unknowns = self.sums.rows();
        let size = basis.size();
        if age < self.delay {
            self.moments.reset(unknowns, size * request.offsets.len());
        } else {
            let fades = self.fades.try_get([&[age], request.offsets], || {
                let lags = request.offsets.iter().map(|offset| self.grid.viscosity() * (age + offset));
                let fades = lags.flat_map(|lag| self.rates.iter().map(move |rate| (-rate * lag).exp()));
                let fades =
                    fades.map(|fade| if fade.norm_sqr() < NEGLIGIBLE_SQUARE { Complex::default() } else { fade });
                Ok(fades.map(rounded).collect())
            })?;
            self.moments.resize(unknowns, size * request.offsets.len());
            self.faded.resize(unknowns, self.sums.columns());
            for (offset, fades) in fades.chunks_exact(self.rates.len()).enumerate() {
                fade(&self.sums, fades, &mut self.faded);
                let moments = self.moments.view_mut().subcols_mut(offset * size, size);
                dense::multiply(moments, self.faded.view(), self.weights.view());
            }
        }
        self.recent.add_moments(basis, request.offsets, &mut self.moments)?;
        Ok(image(self.operator.as_ref(), self.moments.as_slice(), self.grid.trace_length()))
    }
}
