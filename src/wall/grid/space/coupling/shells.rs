//! Scalar series whose modes are sorted by degree, so that a coarser series is the start of a finer one.

use crate::numerics::Matrix;
use crate::numerics::simd::vectorised;
use crate::wall::grid::space::resolution::degrees;
use crate::wall::grid::space::rule::counts;
use crate::wall::grid::space::{Basis, BasisTable, ClosedSurface, ProductRule, SeriesKind, SurfaceFrame};

/// The modes up to some degree at the nodes of a rule. A *shell* is the modes that one more degree adds.
///
/// Values and coefficients are matrices with a row for each of many functions.
pub(super) struct ShellTable {
    table: BasisTable,
    /// The modes of `table`, shell after shell.
    order: Vec<usize>,
    /// Where each shell ends among them.
    pub(super) ends: Vec<usize>,
    /// With positions from the surface's centre.
    pub(super) frames: Vec<SurfaceFrame>,
    pub(super) weights: Vec<f64>,
}

/// The smallest rule that finds the modes up to the degree `kept` in functions of the degree `bandwidth`.
pub(super) fn exact_rule(sheet: &ClosedSurface, kept: usize, bandwidth: usize) -> ProductRule {
    let [kept, bandwidth] = [kept, bandwidth].map(|degree| degrees(sheet, degree));
    let topology = sheet.basis.topology;
    ProductRule::even(topology, counts(topology, [0, 1].map(|axis| ((kept[axis] + bandwidth[axis]) / 2).max(1))))
}

impl ShellTable {
    pub(super) fn new(sheet: &ClosedSurface, degree: usize, rule: &ProductRule) -> Self {
        let basis = Basis::new(sheet.basis.topology, degrees(sheet, degree), sheet.basis.girth);
        let limits: Vec<[usize; 2]> = (0..=degree).map(|shell| degrees(sheet, shell)).collect();
        let shell_of = |indices: [usize; 2]| limits.partition_point(|&limit| !basis.is_within(indices, limit));
        let shells: Vec<usize> = basis.modes.iter().map(|mode| shell_of(mode.indices)).collect();
        // The sort is stable, so the order within a shell does not depend on the degree.
        let mut order: Vec<usize> = (0..basis.size()).collect();
        order.sort_by_key(|&mode| shells[mode]);
        Self {
            table: BasisTable::new(&basis, rule),
            ends: (0..=degree).map(|shell| order.partition_point(|&mode| shells[mode] <= shell)).collect(),
            order,
            frames: sheet.frames(rule),
            weights: rule.weights(1.0),
        }
    }

    pub(super) fn size(&self) -> usize {
        self.order.len()
    }

    /// The coefficients of functions with these `values` at the nodes, which it overwrites.
    pub(super) fn analyse(&self, values: &mut Matrix<f64>) -> Matrix<f64> {
        self.weigh(values);
        let coefficients = self.table.gather_rows(&[SeriesKind::Scalar], values);
        let mut sorted = Vec::with_capacity(coefficients.as_slice().len());
        self.order.iter().for_each(|&mode| sorted.extend_from_slice(coefficients.column(mode)));
        Matrix::from_columns(values.rows(), sorted)
    }

    /// Multiplies `values` by the weights of the nodes.
    fn weigh(&self, values: &mut Matrix<f64>) {
        let rows = values.rows();
        vectorised(
            #[inline(always)]
            || {
                for (column, weight) in values.as_mut_slice().chunks_exact_mut(rows).zip(&self.weights) {
                    column.iter_mut().for_each(|value| *value *= weight);
                }
            },
        );
    }

    /// The values at the nodes of the series with these `coefficients`.
    pub(super) fn sum(&self, coefficients: &Matrix<f64>) -> Matrix<f64> {
        let mut unsorted = Matrix::zeros(coefficients.rows(), self.size());
        for (place, &mode) in self.order.iter().enumerate() {
            unsorted.column_mut(mode).copy_from_slice(coefficients.column(place));
        }
        self.table.sum_rows(&[SeriesKind::Scalar], &unsorted)
    }
}

/// The norm of all terms from some mode on.
#[derive(Clone, Copy)]
pub(super) struct ShellTail {
    pub(super) first_mode: usize,
    pub(super) norm: f64,
}

/// The tails from the start of each shell, given the `squares` of the terms of each mode and the shells' `ends`.
pub(super) fn tails(squares: &[f64], ends: &[usize]) -> Vec<ShellTail> {
    let mut tails = Vec::with_capacity(ends.len());
    let mut sum = 0.0;
    for (shell, &end) in ends.iter().enumerate().rev() {
        let first_mode = if shell == 0 { 0 } else { ends[shell - 1] };
        sum += squares[first_mode..end].iter().sum::<f64>();
        tails.push(ShellTail { first_mode, norm: sum.sqrt() });
    }
    tails.reverse();
    tails
}
