//! A quasi-Newton method that remembers its Jacobian.

use crate::numerics::{Matrix, add_scaled};

/// A change of the residual with less than this share outside the earlier ones contradicts them, and replaces them.
const LEAST_NOVELTY: f64 = 1e-3;

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

/// Broyden's second method with projected updates. On a linear problem it ends within as many steps as unknowns, and
/// then solves any other with the same matrix at once.
pub(super) struct SecantMethod {
    /// Approximates the inverse Jacobian.
    inverse: Matrix<f64>,
    /// An orthonormal basis of the changes of the residual on which it is exact.
    directions: Vec<Vec<f64>>,
}

impl SecantMethod {
    /// For so many `unknowns`, with a Jacobian that is about the identity.
    pub(super) fn new(unknowns: usize) -> Self {
        Self { inverse: Matrix::identity(unknowns), directions: Vec::new() }
    }

    /// What should be subtracted from the unknowns for this `residual`.
    pub(super) fn correction(&self, residual: &[f64]) -> Vec<f64> {
        self.inverse.times(&Matrix::from_columns(residual.len(), residual.to_vec())).into_values()
    }

    /// Keeps the Jacobian as a guess alone, since the problem has changed.
    pub(super) fn doubt(&mut self) {
        self.directions.clear();
    }

    /// Learns that a `step` of the unknowns gave this `change` of the residual:
    /// H += (step − H change) qᵀ/(q · change), where q is the new part of the change.
    pub(super) fn learn(&mut self, step: &[f64], change: &[f64]) {
        let mut novel = change.to_vec();
        for direction in self.directions.iter().chain(&self.directions) {
            let share = dot(direction, &novel);
            add_scaled(&mut novel, -share, direction);
        }
        if dot(&novel, &novel) < LEAST_NOVELTY.powi(2) * dot(change, change) {
            self.doubt();
            novel = change.to_vec();
        }
        let size = dot(&novel, &novel).sqrt();
        if !size.is_normal() {
            return;
        }
        novel.iter_mut().for_each(|entry| *entry /= size);
        let mut defect = step.to_vec();
        add_scaled(&mut defect, -1.0, &self.correction(change));
        for (column, entry) in novel.iter().enumerate() {
            add_scaled(self.inverse.column_mut(column), entry / size, &defect);
        }
        self.directions.push(novel);
    }
}
