//! A sum of exponentials in time.

use std::sync::Arc;

use super::recent::{Memo, Recent};
use super::{HistoryEvaluator, Request};
use crate::error::{Error, Result};
use crate::grid::WallGrid;
use crate::lag::{LagBasis, Slab};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::{chebyshev_node, exp_minus_one, exponential_moments};
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, Operator, Real, dense, image, largest};
use crate::potential::LayerPotential;

/// The lag basis on a range of lags s, as the real part of Σ c_p |λ_p| e^(−λ_p s).
struct Fit {
    /// The λ_p.
    rates: Vec<Complex>,
    /// For each basis function (columns), the real part and the negated imaginary part of each c_p.
    weights: Matrix<f64>,
}

impl Fit {
    /// Least squares, with more rates until it is right between the samples too.
    fn new(basis: &LagBasis, shortest: f64, longest: f64, accuracy: f64) -> Result<Self> {
        let digits = -accuracy.ln();
        let (range, mut error) = ((longest / shortest).ln(), f64::INFINITY);
        // The heat kernel is analytic where the lag has a positive real part, which puts the rates near a ray at 45°.
        let (slowest, direction) = (0.12 * digits / longest, Complex::cis(0.8));
        let top = (1.1 * digits / shortest / slowest).asinh();
        // The fewest rates seldom do, and only many steps repay a failed attempt.
        for density in [0.13, 0.17, 0.22, 0.3].into_iter().skip(usize::from(longest < 1000.0 * shortest)) {
            let count = (density * digits * top).ceil() as usize + 1;
            let rate = |index: usize| slowest * direction * (top * (index as f64 + 0.5) / count as f64).sinh();
            let rates: Vec<Complex> = (0..count).map(rate).collect();
            let sample = |samples: usize| {
                let lags: Vec<f64> = (0..samples)
                    .map(|index| shortest * (0.5 * range * (1.0 + chebyshev_node(index, samples))).exp())
                    .collect();
                // Errors count by the logarithm of the lag, and a little damping keeps the weights of order one.
                let (mut design, values) = (Matrix::zeros(samples + 2 * count, 2 * count), basis.values(&lags));
                for (index, rate) in rates.iter().enumerate() {
                    for (row, lag) in lags.iter().enumerate() {
                        let term = rate.norm_sqr().sqrt() * lag * (-rate * lag).exp();
                        (design[(row, 2 * index)], design[(row, 2 * index + 1)]) = (term.re, term.im);
                    }
                }
                (0..2 * count).for_each(|column| design[(samples + column, column)] = 0.1 * accuracy);
                let wanted = |row: usize, function| lags.get(row).map_or(0.0, |lag| lag * values[(function, row)]);
                (design, Matrix::from_fn(samples + 2 * count, basis.size(), wanted))
            };
            let (design, wanted) = sample(4 * count + 16);
            let weights = dense::least_squares(&design, &wanted);
            let (design, mut misfit) = sample(2 * count + 7);
            dense::multiply_add(misfit.view_mut(), -1.0, design.view(), weights.view());
            let errors = basis
                .sizes()
                .iter()
                .enumerate()
                .map(|(function, size)| size * largest(&misfit.column(function)[..2 * count + 7]));
            error = errors.fold(0.0, f64::max);
            if error <= 3.0 * accuracy + 3e-14 {
                return Ok(Self { rates, weights });
            }
        }
        Err(Error::invalid(
            format!("the sum of exponentials reached {error:.1e} where {accuracy:.1e} is needed"),
            "use another history",
        ))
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
    fit: Fit,
    /// The real and imaginary parts of each |λ| ∫ e^(−λs) μ ds, at the end of the last slab that joined.
    sums: Matrix<T>,
    /// By slab: e^(−λ length) − 1, and the weights of its coefficients in the sums.
    updates: Memo<(Vec<[T; 2]>, Matrix<T>)>,
    /// By request: e^(−λ lag) for each rate, offset after offset.
    fades: Memo<Vec<[T; 2]>>,
    /// The fit's weights, and the sums as they will be at one offset.
    weights: Matrix<T>,
    faded: Matrix<T>,
    moments: Matrix<T>,
}

impl<T: Real> SumOfExponentials<T> {
    /// An empty history.
    pub fn new(potential: Arc<dyn LayerPotential<T>>) -> Result<Self> {
        let grid = Arc::clone(potential.grid());
        let (viscosity, delay) = (grid.viscosity(), 0.999 * grid.typical_step().min(0.25 * grid.end_time()));
        let fit = Fit::new(grid.lag_basis(), viscosity * delay, viscosity * grid.end_time(), grid.accuracy())?;
        Ok(Self {
            operator: potential.heat(&grid.lag_basis().kernels())?,
            recent: Recent::new(viscosity),
            delay,
            sums: Matrix::zeros(grid.vortex_unknowns(), 2 * fit.rates.len()),
            weights: fit.weights.cast(),
            fit,
            updates: Memo::new(64),
            fades: Memo::new(64),
            faded: Matrix::default(),
            moments: Matrix::default(),
            grid,
        })
    }

    fn absorb(&mut self, slab: &Slab<T>) -> Result<()> {
        let (length, size) = (self.grid.viscosity() * slab.length(), slab.degree() + 1);
        let (changes, weights) = self.updates.try_get([&[length, size as f64], &[]], || {
            let (mut weights, mut moments) = (Matrix::zeros(size, self.sums.columns()), vec![Complex::default(); size]);
            for (index, rate) in self.fit.rates.iter().enumerate() {
                exponential_moments(rate * length, &mut moments);
                for (degree, moment) in moments.iter().enumerate() {
                    let weight = moment * (rate.norm() * length);
                    (weights[(degree, 2 * index)], weights[(degree, 2 * index + 1)]) =
                        (T::of(weight.re), T::of(weight.im));
                }
            }
            // Rounding e^(−λ length) itself would bias a slow sum a little at every step.
            let changes = self.fit.rates.iter().map(|rate| exp_minus_one(-rate * length));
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
                let ((real, imaginary), (first, second)) = (sum.split_at(rows), faded.split_at_mut(rows));
                for (((first, second), &real), &imaginary) in first.iter_mut().zip(second).zip(real).zip(imaginary) {
                    (*first, *second) = (along * real - across * imaginary, along * imaginary + across * real);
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
        let (basis, age, fit) = (self.grid.lag_basis(), self.recent.duration(), &self.fit);
        let (unknowns, size) = (self.sums.rows(), basis.size());
        if age < self.delay {
            self.moments.reset(unknowns, size * request.offsets.len());
        } else {
            let fades = self.fades.try_get([&[age], request.offsets], || {
                let lags = request.offsets.iter().map(|offset| self.grid.viscosity() * (age + offset));
                let fades = lags.flat_map(|lag| fit.rates.iter().map(move |rate| (-rate * lag).exp()));
                // Subnormal numbers would slow the products.
                let fades = fades.map(|fade| if fade.norm_sqr() < 1e-40 { Complex::default() } else { fade });
                Ok(fades.map(|fade| [T::of(fade.re), T::of(fade.im)]).collect())
            })?;
            self.moments.resize(unknowns, size * request.offsets.len());
            self.faded.resize(unknowns, self.sums.columns());
            for (offset, fades) in fades.chunks_exact(fit.rates.len()).enumerate() {
                fade(&self.sums, fades, &mut self.faded);
                let moments = self.moments.view_mut().subcols_mut(offset * size, size);
                dense::multiply(moments, self.faded.view(), self.weights.view());
            }
        }
        self.recent.add_moments(basis, request.offsets, &mut self.moments)?;
        Ok(image(self.operator.as_ref(), self.moments.as_slice(), self.grid.trace_length()))
    }
}
