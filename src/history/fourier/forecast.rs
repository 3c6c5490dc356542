//! The traces of old sources as polynomials in the time ahead.

use crate::error::Result;
use crate::numerics::polynomial::{chebyshev, chebyshev_node, chebyshev_transform};
use crate::numerics::{Matrix, Real, dense};

/// Sums of step lengths may pass the end of a forecast by rounding.
const SPAN_MARGIN: f64 = 1.0 + 1e-9;

/// A Chebyshev series in time. For sources that are at least as old as its span is long, the terms fall by 3 + √8 a
/// degree, however rough those sources are.
pub(super) struct BandForecast<T> {
    span: f64,
    /// The time since it was made.
    elapsed: f64,
    /// A row for each trace and a column for each degree.
    coefficients: Matrix<T>,
}

impl<T: Real> BandForecast<T> {
    /// `size` terms for so many `rows` of traces over the next `span`. `add` adds the traces at some offsets from now.
    pub(super) fn new(
        span: f64,
        rows: usize,
        size: usize,
        add: impl FnOnce(&[f64], &mut Matrix<T>) -> Result<()>,
    ) -> Result<Self> {
        let offsets: Vec<f64> = (0..size).map(|node| 0.5 * span * (1.0 + chebyshev_node(node, size))).collect();
        let mut values = Matrix::zeros(rows, size);
        add(&offsets, &mut values)?;
        let coefficients = dense::product(values.cast::<f64>().view(), chebyshev_transform(size).view().transpose());
        Ok(Self { span, elapsed: 0.0, coefficients: coefficients.cast() })
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(self.coefficients.as_slice())
    }

    /// Moves the present on by `time`.
    pub(super) fn advance(&mut self, time: f64) {
        self.elapsed += time;
    }

    pub(super) fn reaches(&self, offset: f64) -> bool {
        self.elapsed + offset <= SPAN_MARGIN * self.span
    }

    /// Adds the series at each of `offsets` from the present to a column of `traces`.
    pub(super) fn add(&self, offsets: &[f64], traces: &mut Matrix<T>) {
        let mut polynomials = Matrix::zeros(self.coefficients.columns(), offsets.len());
        for (column, offset) in offsets.iter().enumerate() {
            chebyshev(2.0 * (self.elapsed + offset) / self.span - 1.0, polynomials.column_mut(column));
        }
        dense::multiply_add(traces.view_mut(), 1.0, self.coefficients.view(), polynomials.cast().view());
    }
}
