//! The Gaussians from the sources on one wall to some targets on another, in low rank.

use super::sources::NodeWeights;
use crate::numerics::{Matrix, dense};
use crate::potential::kernel::PlaneKernel;
use crate::potential::separations::Separations;
use crate::wall::lag::CrossApproximation;

/// Entries are kept to this share of the accuracy, over the root of the number of sources whose errors add up.
const ENTRY_SHARE: f64 = 0.3;
/// Below this, elimination would find its pivots in rounding errors.
const LEAST_ENTRY: f64 = 1e-16;

/// The matrix of the Gaussian q is `synthesis` · C_q · `analysis`, where C_q is a few of its own rows and columns.
///
/// The columns of `synthesis` are themselves traces of flows. So the error is smooth, however close the targets stand,
/// as it must be at a corner.
pub(super) struct LowRankBlock {
    pub(super) analysis: Matrix<f64>,
    /// The C_q, side by side.
    pub(super) cores: Matrix<f64>,
    pub(super) synthesis: Matrix<f64>,
}

/// The matrices of s G(s) at the `lags` s, side by side.
fn gaussians(separations: &Separations, weights: &NodeWeights, lags: &[f64]) -> Matrix<f64> {
    let (sources, weight) = match weights {
        NodeWeights::Resampled(matrix) => (matrix.columns(), 1.0),
        NodeWeights::Equal(weight) => (separations.squares.columns(), *weight),
    };
    let mut matrices = Matrix::zeros(separations.components.rows(), sources * lags.len());
    let mut values = Matrix::default();
    let mut gradients = Matrix::default();
    for (index, &lag) in lags.iter().enumerate() {
        PlaneKernel::Gaussian { lag, factor: weight * lag }.evaluate(separations.squares.as_slice(), &mut values);
        separations.gradients(values.as_slice(), &mut gradients);
        let matrix = matrices.span_mut(index * sources..(index + 1) * sources);
        match weights {
            NodeWeights::Resampled(resampling) => {
                dense::multiply(dense::view_mut(matrix, gradients.rows()), gradients.view(), resampling.view())
            }
            NodeWeights::Equal(_) => matrix.copy_from_slice(gradients.as_slice()),
        }
    }
    matrices
}

impl LowRankBlock {
    /// That of s G(s) at the `lags` s; `None` if it is negligible. Each target's traces are weighted by its emphasis.
    pub(super) fn new(
        separations: &Separations,
        weights: &NodeWeights,
        emphases: &[f64],
        lags: &[f64],
        accuracy: f64,
    ) -> Option<Self> {
        let whole = gaussians(separations, weights, lags);
        let sources = whole.columns() / lags.len();
        let least = (ENTRY_SHARE * accuracy / (sources as f64).sqrt()).max(LEAST_ENTRY);
        if crate::numerics::largest(whole.as_slice()) <= least {
            return None;
        }
        let rows = CrossApproximation::new(whole.clone(), least);
        let rank = rows.pivots.len();
        let kept = |row: usize, lag: usize, source: usize| whole[(rows.pivots[row], lag * sources + source)];
        let by_source =
            Matrix::from_fn(sources, rank * lags.len(), |source, column| kept(column % rank, column / rank, source));
        let columns = CrossApproximation::new(by_source, least);
        let width = columns.pivots.len();
        let cores = Matrix::from_fn(rank, width * lags.len(), |row, column| {
            kept(row, column / width, columns.pivots[column % width])
        });
        let mut synthesis = rows.functions.times(&rows.interpolation());
        synthesis
            .as_mut_slice()
            .iter_mut()
            .zip(emphases.iter().cycle())
            .for_each(|(trace, emphasis)| *trace *= emphasis);
        Some(Self { analysis: columns.functions.times(&columns.interpolation()).transposed(), cores, synthesis })
    }

    pub(super) fn entries(&self) -> usize {
        [&self.analysis, &self.cores, &self.synthesis].iter().map(|matrix| matrix.as_slice().len()).sum()
    }
}
