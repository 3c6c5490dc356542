//! A sum of exponentials in time.

mod fit;

use std::sync::Arc;

use self::fit::Fit;
use super::recent::{Memo, Recent};
use super::{HistoryEvaluator, Request};
use crate::error::Result;
use crate::grid::WallGrid;
use crate::lag::Slab;
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::{exp_minus_one, exponential_moments};
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, Operator, Real, dense, image};
use crate::potential::LayerPotential;

/// `soe`: slabs that ended a step ago or more live on in a few dozen exponentially fading sums for each unknown.
/// The work for a step is constant, and the state grows like log(end time / step).
pub struct SumOfExponentials<T> {
    grid: Arc<WallGrid>,
    operator: Arc<dyn Operator<T>>,
    recent: Recent<T>,
    /// The age at which a slab joins the sums.
    delay: f64,
    rates: Vec<Complex>,
    /// The real and imaginary parts of each |λ| ∫ e^(−λs) μ ds, at the end of the last slab that joined.
    sums: Matrix<T>,
    /// By slab: e^(−λ length) − 1, and the weights of its coefficients in the sums.
    updates: Memo<(Vec<[T; 2]>, Matrix<T>)>,
    /// By request: e^(−λ lag) for each rate, offset after offset.
    fades: Memo<Vec<[T; 2]>>,
    weights: Matrix<T>,
    /// The sums as they will be at one offset.
    faded: Matrix<T>,
    moments: Matrix<T>,
}

impl<T: Real> SumOfExponentials<T> {
    /// An empty history.
    pub fn new(potential: Arc<dyn LayerPotential<T>>) -> Result<Self> {
        let grid = Arc::clone(potential.grid());
        let viscosity = grid.viscosity();
        let delay = 0.999 * grid.typical_step().min(0.25 * grid.end_time());
        let fit = Fit::new(grid.lag_basis(), viscosity * delay, viscosity * grid.end_time(), grid.accuracy())?;
        Ok(Self {
            operator: potential.heat(&grid.lag_basis().kernels())?,
            recent: Recent::new(viscosity),
            delay,
            sums: Matrix::zeros(grid.vortex_unknowns(), 2 * fit.rates.len()),
            weights: fit.weights.cast(),
            rates: fit.rates,
            updates: Memo::new(64),
            fades: Memo::new(64),
            faded: Matrix::default(),
            moments: Matrix::default(),
            grid,
        })
    }

    fn absorb(&mut self, slab: &Slab<T>) -> Result<()> {
        let length = self.grid.viscosity() * slab.length();
        let size = slab.degree() + 1;
        let (changes, weights) = self.updates.try_get([&[length, size as f64], &[]], || {
            let mut weights = Matrix::zeros(size, self.sums.columns());
            let mut moments = vec![Complex::default(); size];
            for (index, rate) in self.rates.iter().enumerate() {
                exponential_moments(rate * length, &mut moments);
                for (degree, moment) in moments.iter().enumerate() {
                    let weight = moment * (rate.norm() * length);
                    weights[(degree, 2 * index)] = T::of(weight.re);
                    weights[(degree, 2 * index + 1)] = T::of(weight.im);
                }
            }
            // Rounding e^(−λ length) itself would bias a slow sum a little at every step.
            let changes = self.rates.iter().map(|rate| exp_minus_one(-rate * length));
            Ok((changes.map(|change| [T::of(change.re), T::of(change.im)]).collect(), weights))
        })?;
        let unknowns = self.sums.rows();
        for (sum, &[along, across]) in self.sums.as_mut_slice().chunks_exact_mut(2 * unknowns).zip(changes) {
            let (real, imaginary) = sum.split_at_mut(unknowns);
            for (real, imaginary) in real.iter_mut().zip(imaginary) {
                (*real, *imaginary) =
                    (*real + (along * *real - across * *imaginary), *imaginary + (along * *imaginary + across * *real));
            }
        }
        dense::multiply_add(self.sums.view_mut(), 1.0, slab.coefficients().view(), weights.view());
        Ok(())
    }
}

/// Multiplies each of the complex `sums`, a pair of columns, by its factor.
fn fade<T: Real>(sums: &Matrix<T>, factors: &[[T; 2]], faded: &mut Matrix<T>) {
    let rows = sums.rows();
    let pairs = sums.as_slice().chunks_exact(2 * rows).zip(faded.as_mut_slice().chunks_exact_mut(2 * rows));
    vectorised(
        #[inline(always)]
        || {
            for ((sum, faded), &[along, across]) in pairs.zip(factors) {
                let (real, imaginary) = sum.split_at(rows);
                let (first, second) = faded.split_at_mut(rows);
                for (((first, second), &real), &imaginary) in first.iter_mut().zip(second).zip(real).zip(imaginary) {
                    *first = along * real - across * imaginary;
                    *second = along * imaginary + across * real;
                }
            }
        },
    );
}

impl<T: Real> HistoryEvaluator<T> for SumOfExponentials<T> {
    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        self.recent.push(slab);
        while let Some(old) = self.recent.pop_older(self.delay) {
            self.absorb(&old)?;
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
                // Subnormal numbers would slow the products.
                let fades = fades.map(|fade| if fade.norm_sqr() < 1e-40 { Complex::default() } else { fade });
                Ok(fades.map(|fade| [T::of(fade.re), T::of(fade.im)]).collect())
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
