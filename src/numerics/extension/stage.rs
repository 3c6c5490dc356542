//! One least-squares problem for the values on a band.

use std::collections::BTreeMap;

use super::chain::{ChainFactors, SparseRows};
use crate::numerics::Matrix;

/// The normal equations are singular to rounding, so this is added to their diagonal, and more if that will not do.
/// It holds the values back from where they would go by a smooth field, and leaves rows of about its root times that.
const LEAST_SHIFT: f64 = 1e-11;
const SHIFT_GROWTH: f64 = 30.0;

/// A weight on a node, or on a tie, whose numbers follow those of the nodes.
#[derive(Clone, Copy)]
pub(super) struct RowEntry {
    pub(super) index: usize,
    pub(super) weight: f64,
}

/// One row of the least-squares problem, on the unknowns and on the given values.
pub(super) struct ExtensionRow {
    pub(super) free: Vec<RowEntry>,
    pub(super) given: Vec<RowEntry>,
}

pub(super) struct ExtensionStage {
    rows: Vec<ExtensionRow>,
    factors: ChainFactors,
    unknowns: usize,
}

impl ExtensionStage {
    pub(super) fn new(rows: Vec<ExtensionRow>, unknowns: usize) -> Self {
        let mut normal: SparseRows = vec![BTreeMap::new(); unknowns];
        for ExtensionRow { free, .. } in &rows {
            for (one, other) in free.iter().flat_map(|one| free.iter().map(move |other| (one, other))) {
                *normal[one.index].entry(other.index).or_default() += one.weight * other.weight;
            }
        }
        let mut shift = LEAST_SHIFT;
        loop {
            match ChainFactors::new(&normal, shift) {
                Some(factors) => return Self { rows, factors, unknowns },
                None => shift *= SHIFT_GROWTH,
            }
        }
    }

    /// About the numbers that it holds.
    pub(super) fn entries(&self) -> usize {
        self.factors.entries() + 2 * self.rows.iter().map(|row| row.free.len() + row.given.len()).sum::<usize>()
    }

    /// The unknowns x = x₀ − (AᵀA + shift)⁻¹ Aᵀ (A x₀ + B g) for each column g that is `given`, from a `guess` x₀ or zero.
    pub(super) fn solve(&self, given: &Matrix<f64>, guess: Option<&Matrix<f64>>) -> Matrix<f64> {
        let sum = |entries: &[RowEntry], values: &[f64]| -> f64 {
            entries.iter().map(|entry| entry.weight * values[entry.index]).sum()
        };
        let mut values = Matrix::zeros(self.unknowns, given.columns());
        for column in 0..given.columns() {
            let values = values.column_mut(column);
            for row in self.rows.iter().filter(|row| guess.is_some() || !row.given.is_empty()) {
                let left = sum(&row.given, given.column(column))
                    + guess.map_or(0.0, |guess| sum(&row.free, guess.column(column)));
                row.free.iter().for_each(|entry| values[entry.index] -= entry.weight * left);
            }
        }
        self.factors.solve(&mut values);
        if let Some(guess) = guess {
            values.add_scaled(1.0, guess);
        }
        values
    }
}
