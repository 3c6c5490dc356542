//! Cholesky's method for a matrix that is banded but for a few full rows, as that of a periodic spline is.

use crate::numerics::fourier::Complex;

/// A symmetric matrix. Each row is kept from the diagonal leftwards, as far as it has entries.
pub(super) struct EnvelopeMatrix {
    rows: Vec<Vec<f64>>,
}

impl EnvelopeMatrix {
    pub(super) fn zeros(size: usize) -> Self {
        Self { rows: vec![vec![0.0]; size] }
    }

    /// Adds to an entry on or below the diagonal, and ignores one above it.
    pub(super) fn add(&mut self, row: usize, column: usize, value: f64) {
        let Some(offset) = row.checked_sub(column) else { return };
        let entries = &mut self.rows[row];
        entries.resize(entries.len().max(offset + 1), 0.0);
        entries[offset] += value;
    }

    /// Solves by A = L Lᵀ, which fills in nothing outside the envelope. `None` unless A is positive definite.
    pub(super) fn solve(mut self, mut right: Vec<Complex>) -> Option<Vec<Complex>> {
        for row in 0..right.len() {
            let (above, rest) = self.rows.split_at_mut(row);
            let entries = &mut rest[0];
            for offset in (1..entries.len()).rev() {
                let other = &above[row - offset];
                let known: f64 = entries[offset + 1..].iter().zip(&other[1..]).map(|(own, its)| own * its).sum();
                entries[offset] = (entries[offset] - known) / other[0];
                right[row] = right[row] - right[row - offset] * entries[offset];
            }
            let pivot = entries[0] - entries[1..].iter().map(|entry| entry * entry).sum::<f64>();
            if pivot.is_nan() || pivot <= 64.0 * f64::EPSILON * entries[0] {
                return None;
            }
            entries[0] = pivot.sqrt();
            right[row] /= entries[0];
        }
        for (row, entries) in self.rows.iter().enumerate().rev() {
            right[row] /= entries[0];
            for (offset, entry) in entries.iter().enumerate().skip(1) {
                right[row - offset] = right[row - offset] - right[row] * entry;
            }
        }
        Some(right)
    }
}
