//! The moments of the rate of the vortex source, from which the vorticity on the wall follows.

use crate::numerics::polynomial::legendre_derivative;
use crate::numerics::{Matrix, Real, dense};
use crate::wall::grid::WallGrid;
use crate::wall::lag::{HeatKernels, Order, Past, Slab};

/// The finished steps. A history gives no rates, and a difference of its values would lose the digits and the jumps.
pub(crate) struct RateHistory {
    past: Past,
}

impl RateHistory {
    pub(crate) fn new(grid: &WallGrid) -> Self {
        Self { past: Past::new(grid.viscosity(), grid.accuracy()) }
    }

    /// Appends a slab of μ.
    pub(crate) fn push<T: Real>(&mut self, slab: &Slab<T>) {
        self.past.push(slab);
    }

    /// ∫ a_q(s) μ′(t − s) ds at the times t that lie at `offsets` after the last slab: a column for each. From then on
    /// μ is taken to stay at `current`, which includes any jump.
    pub(crate) fn moments(&self, grid: &WallGrid, offsets: &[f64], current: &Matrix<f64>) -> Matrix<f64> {
        let basis = grid.lag_basis();
        let coefficients = self.past.coefficients();
        let sources = if coefficients.columns() == 0 { current.clone() } else { current.joined(&coefficients) };
        let mut weights = Matrix::zeros(sources.columns(), basis.size() * offsets.len());
        for (time, offset) in offsets.iter().enumerate() {
            let age = grid.viscosity() * offset;
            let blocks = self.past.rules_after(age, Order::Rate, basis.floor()).map(|rule| basis.integrate(&rule));
            let mut first = 0;
            for block in std::iter::once(basis.values(&[age])).chain(blocks) {
                let place = weights.view_mut().submatrix_mut(first, time * basis.size(), block.columns(), basis.size());
                { place }.copy_from(block.view().transpose());
                first += block.columns();
            }
        }
        sources.times(&weights).reshaped(sources.rows() * basis.size())
    }
}

/// How polynomials on a step enter the equations at some fractions of it.
pub(super) struct PolynomialWeights {
    /// From the polynomials (rows) to their values at the fractions (columns), and to their rates in the lag.
    pub(super) values: Matrix<f64>,
    pub(super) rates: Matrix<f64>,
    /// To the moments of their rates: a column for each function of the lag basis, fraction after fraction.
    pub(super) moments: Matrix<f64>,
}

impl PolynomialWeights {
    /// For polynomials (columns) with these Legendre `coefficients`, on a step of this `length`.
    pub(super) fn new(grid: &WallGrid, coefficients: &Matrix<f64>, length: f64, fractions: &[f64]) -> Self {
        let size = coefficients.rows();
        let lag = grid.viscosity() * length;
        let mut slopes = Matrix::zeros(size, coefficients.columns());
        dense::multiply_add(slopes.view_mut(), 2.0 / lag, legendre_derivative(size).view(), coefficients.view());
        let mut legendre = Matrix::zeros(size, fractions.len());
        for (time, fraction) in fractions.iter().enumerate() {
            crate::numerics::polynomial::legendre(2.0 * fraction - 1.0, legendre.column_mut(time));
        }
        let instants: Vec<f64> = fractions.iter().map(|fraction| fraction * lag).collect();
        let moments = grid.lag_basis().express(&HeatKernels::slab(size - 1, lag, &instants), 0.0..f64::INFINITY);
        let moments = moments
            .iter()
            .fold(Matrix::zeros(slopes.columns(), 0), |all, moments| all.joined(&moments.times(&slopes).transposed()));
        Self {
            values: coefficients.transposed().times(&legendre),
            rates: slopes.transposed().times(&legendre),
            moments,
        }
    }
}
