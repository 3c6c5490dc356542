//! The vortex source on one step.

use std::borrow::Cow;

use crate::numerics::polynomial::legendre;
use crate::numerics::{Matrix, Real, add_scaled};

/// The vortex source μ on one step, as a polynomial in time. Marchers make slabs and histories consume them.
#[derive(Clone, Debug, PartialEq)]
pub struct Slab<T> {
    pub(crate) length: f64,
    pub(crate) coefficients: Matrix<T>,
    pub(crate) pressure_source: Option<Vec<T>>,
}

impl<T: Real> Slab<T> {
    /// A slab that lasts `length`. Column j of `coefficients` multiplies the Legendre polynomial of degree j, whose
    /// variable runs from −1 at the slab's start to 1 at its end.
    pub fn new(length: f64, coefficients: Matrix<T>) -> Self {
        Self { length, coefficients, pressure_source: None }
    }

    /// Attaches the scheme's own pressure source ρ at the end of the slab, to be used for the velocity there.
    /// Otherwise ρ is found from the normal equation whenever it is needed.
    #[must_use]
    pub fn with_pressure_source(mut self, source: &[T]) -> Self {
        self.pressure_source = Some(source.to_vec());
        self
    }

    /// How long it lasts.
    pub fn length(&self) -> f64 {
        self.length
    }

    /// The degree of the polynomial.
    pub fn degree(&self) -> usize {
        self.coefficients.columns().saturating_sub(1)
    }

    /// The Legendre coefficients, one column for each degree.
    pub fn coefficients(&self) -> &Matrix<T> {
        &self.coefficients
    }

    /// The slab of its first `rows` entries. With open walls, μ is followed by a potential.
    pub(crate) fn leading_rows(&self, rows: usize) -> Cow<'_, Self> {
        match rows == self.coefficients.rows() {
            true => Cow::Borrowed(self),
            false => Cow::Owned(Self::new(self.length, self.coefficients.row_block(0..rows))),
        }
    }

    pub(crate) fn in_double_precision(&self) -> Slab<f64> {
        Slab::new(self.length, self.coefficients.cast())
    }

    /// The source at a `fraction` of the slab: 0 is its start and 1 its end.
    pub fn value(&self, fraction: f64) -> Vec<T> {
        let mut basis = vec![0.0; self.coefficients.columns()];
        legendre(2.0 * fraction - 1.0, &mut basis);
        let mut value = vec![T::zero(); self.coefficients.rows()];
        for (degree, &weight) in basis.iter().enumerate() {
            add_scaled(&mut value, weight, self.coefficients.column(degree));
        }
        value
    }
}
