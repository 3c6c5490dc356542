//! Between the sources of one surface and the scalar fields through which it meets the others.

use nalgebra::SMatrix;

use super::shells::{ShellTable, exact_rule};
use crate::numerics::Matrix;
use crate::numerics::simd::vectorised;
use crate::wall::grid::space::{BasisTable, ClosedSurface, SeriesKind, SheetGrid, SurfaceFrame};

/// The three kinds of series, in the order of their components at a node.
pub(crate) const ALL_SERIES: [SeriesKind; 3] = [SeriesKind::Gradient, SeriesKind::Turned, SeriesKind::Scalar];

/// The transforms of one surface.
///
/// They work on many vectors at once, a row for each. The rows of several components or fields follow one another.
pub(crate) struct Port {
    /// The highest degree that any pair keeps.
    degree: usize,
    shells: ShellTable,
    /// The modes of the sources, at the same nodes.
    sources: BasisTable,
}

impl Port {
    /// For fields of `field_degree`, of which the modes up to `degree` are used.
    pub(super) fn new(sheet: &ClosedSurface, grid: &SheetGrid, degree: usize, field_degree: usize) -> Self {
        let rule = exact_rule(sheet, degree, field_degree);
        Self { degree, shells: ShellTable::new(sheet, degree, &rule), sources: BasisTable::new(&grid.basis, &rule) }
    }

    /// The modes of a field.
    pub(crate) fn size(&self) -> usize {
        self.shells.size()
    }

    /// What `at` gives at each of its nodes: the map from a source's two tangential components and its scalar one to
    /// some fields.
    pub(crate) fn factors<const FIELDS: usize>(
        &self,
        at: impl Fn(&SurfaceFrame) -> SMatrix<f64, FIELDS, 3>,
    ) -> Vec<SMatrix<f64, FIELDS, 3>> {
        self.shells.frames.iter().map(at).collect()
    }

    /// The modes of the fields that [`factors`](Self::factors) make of sources whose `coefficients` are [`ALL_SERIES`].
    pub(crate) fn emit<const FIELDS: usize>(
        &self,
        coefficients: &Matrix<f64>,
        factors: &[SMatrix<f64, FIELDS, 3>],
    ) -> Matrix<f64> {
        let sources = self.sources.sum_rows(&ALL_SERIES, coefficients);
        let fields: Vec<usize> = (0..FIELDS).collect();
        self.shells.analyse(&mut mix_rows(&sources, &[0, 1, 2], &fields, |node| &factors[node]))
    }

    /// The fields with these `modes` at the nodes of this surface's `grid`.
    pub(crate) fn at_nodes(&self, sheet: &ClosedSurface, grid: &SheetGrid, modes: &Matrix<f64>) -> Matrix<f64> {
        ShellTable::new(sheet, self.degree, &grid.rule).sum(modes)
    }
}

/// In each column of `values`, applies the rows `to` and the columns `from` of its `factors` to equal runs of rows.
pub(crate) fn mix_rows<'a, const ROWS: usize, const COLUMNS: usize>(
    values: &Matrix<f64>,
    from: &[usize],
    to: &[usize],
    factors: impl Fn(usize) -> &'a SMatrix<f64, ROWS, COLUMNS>,
) -> Matrix<f64> {
    let count = values.rows() / from.len();
    let mut mixed = Matrix::zeros(count * to.len(), values.columns());
    vectorised(
        #[inline(always)]
        || {
            for column in 0..values.columns() {
                let factors = &factors(column).data.0;
                let sums = mixed.column_mut(column);
                let terms = values.column(column);
                for (run, &row) in to.iter().enumerate() {
                    let sums = &mut sums[run * count..][..count];
                    for (run, &column) in from.iter().enumerate().filter(|(_, column)| factors[**column][row] != 0.0) {
                        let factor = factors[column][row];
                        let terms = &terms[run * count..][..count];
                        for index in 0..count {
                            sums[index] += factor * terms[index];
                        }
                    }
                }
            }
        },
    );
    mixed
}
