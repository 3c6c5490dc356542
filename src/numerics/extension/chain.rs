//! The Cholesky factors of a sparse matrix whose graph is long and thin, as that of a band round a wall is.
//!
//! Ordered by their distance in the graph from one end, the unknowns fall into *levels* that meet only the next. The
//! matrix is then block tridiagonal, and its factor is block bidiagonal with dense blocks.

use std::collections::BTreeMap;
use std::ops::Range;

use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Par, Side};

use crate::numerics::{Matrix, dense};

/// A symmetric matrix: for each row, its entries by column.
pub(super) type SparseRows = Vec<BTreeMap<usize, f64>>;

struct ChainLevel {
    /// Its unknowns, as places in the order.
    places: Range<usize>,
    /// The diagonal block of L.
    diagonal: Matrix<f64>,
    /// The block of L to the left of it; without columns at the start of a chain.
    coupling: Matrix<f64>,
}

/// L with A = L Lᵀ.
pub(super) struct ChainFactors {
    /// The unknown at each place.
    order: Vec<usize>,
    levels: Vec<ChainLevel>,
}

/// The levels of the unknowns that `first` is connected to, which are marked as `seen`.
fn levels_from(matrix: &SparseRows, first: usize, seen: &mut [bool]) -> Vec<Vec<usize>> {
    let mut levels = Vec::new();
    let mut level = vec![first];
    seen[first] = true;
    while !level.is_empty() {
        let neighbours = level.iter().flat_map(|&unknown| matrix[unknown].keys().copied());
        let next = neighbours.filter(|&other| !std::mem::replace(&mut seen[other], true)).collect();
        levels.push(std::mem::replace(&mut level, next));
    }
    levels
}

fn block(matrix: &SparseRows, rows: &[usize], columns: Range<usize>, places: &[usize]) -> Matrix<f64> {
    let mut block = Matrix::zeros(rows.len(), columns.len());
    for (row, &unknown) in rows.iter().enumerate() {
        for (&other, &entry) in matrix[unknown].iter().filter(|(other, _)| columns.contains(&places[**other])) {
            block[(row, places[other] - columns.start)] = entry;
        }
    }
    block
}

impl ChainFactors {
    /// The factors of `matrix` + `shift` × I; `None` if that is not positive definite to rounding.
    pub(super) fn new(matrix: &SparseRows, shift: f64) -> Option<Self> {
        let mut factors = Self { order: Vec::new(), levels: Vec::new() };
        let mut seen = vec![false; matrix.len()];
        let mut places = vec![usize::MAX; matrix.len()];
        for first in 0..matrix.len() {
            let chain = if seen[first] { Vec::new() } else { levels_from(matrix, first, &mut seen) };
            for (index, unknowns) in chain.iter().enumerate() {
                let own = factors.order.len()..factors.order.len() + unknowns.len();
                unknowns.iter().zip(own.clone()).for_each(|(&unknown, place)| places[unknown] = place);
                factors.order.extend(unknowns);
                let mut rest = block(matrix, unknowns, own.clone(), &places);
                (0..own.len()).for_each(|row| rest[(row, row)] += shift);
                let mut coupling = Matrix::zeros(own.len(), 0);
                if let Some(before) = factors.levels.last().filter(|_| index > 0) {
                    coupling = block(matrix, unknowns, before.places.clone(), &places);
                    let transposed = coupling.view_mut().transpose_mut();
                    solve_lower_triangular_in_place(before.diagonal.view(), transposed, Par::Seq);
                    dense::multiply_add(rest.view_mut(), -1.0, coupling.view(), coupling.view().transpose());
                }
                let cholesky = rest.view().llt(Side::Lower).ok()?;
                rest.view_mut().copy_from(cholesky.L());
                factors.levels.push(ChainLevel { places: own, diagonal: rest, coupling });
            }
        }
        Some(factors)
    }

    /// The numbers that it holds.
    pub(super) fn entries(&self) -> usize {
        self.levels.iter().map(|level| level.diagonal.as_slice().len() + level.coupling.as_slice().len()).sum()
    }

    /// Replaces each column b of `values` by L⁻ᵀ L⁻¹ b.
    pub(super) fn solve(&self, values: &mut Matrix<f64>) {
        let mut sorted =
            Matrix::from_fn(values.rows(), values.columns(), |place, column| values[(self.order[place], column)]);
        for ChainLevel { places, diagonal, coupling } in &self.levels {
            let (above, below) = sorted.view_mut().split_at_row_mut(places.start);
            let mut own = below.subrows_mut(0, places.len());
            if coupling.columns() > 0 {
                let before = above.as_ref().subrows(places.start - coupling.columns(), coupling.columns());
                dense::multiply_add(own.as_mut(), -1.0, coupling.view(), before);
            }
            solve_lower_triangular_in_place(diagonal.view(), own, Par::Seq);
        }
        for ChainLevel { places, diagonal, coupling } in self.levels.iter().rev() {
            let (above, below) = sorted.view_mut().split_at_row_mut(places.start);
            let mut own = below.subrows_mut(0, places.len());
            solve_upper_triangular_in_place(diagonal.view().transpose(), own.as_mut(), Par::Seq);
            if coupling.columns() > 0 {
                let before = above.subrows_mut(places.start - coupling.columns(), coupling.columns());
                dense::multiply_add(before, -1.0, coupling.view().transpose(), own.as_ref());
            }
        }
        for column in 0..values.columns() {
            self.order
                .iter()
                .zip(sorted.column(column))
                .for_each(|(&unknown, &value)| values[(unknown, column)] = value);
        }
    }
}
