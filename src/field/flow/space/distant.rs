//! The vorticity at the nodes that comes from the walls of other groups.

use nalgebra::SMatrix;

use super::moments::Moments;
use crate::error::Result;
use crate::numerics::Matrix;
use crate::wall::grid::space::{ALL_SERIES, ClosedSurface, SpaceGrid, SurfaceFrame, Vector};
use crate::wall::grid::{Geometry, WallGrid};

/// The fields are y div J − L, and div J.
const FIELDS: usize = 4;

/// From the two components of L and from div J to the fields.
fn emission(sheet: &ClosedSurface, frame: &SurfaceFrame) -> SMatrix<f64, FIELDS, 3> {
    let [first, second] = frame.tangents.map(|tangent| (-tangent).push(0.0));
    sheet.measure() * SMatrix::from_columns(&[first, second, (sheet.center + frame.position).push(1.0)])
}

/// With each Gaussian's pull P, it is ∮ P ((y − x) div J − L), where L is twice the lag times the source of the Laplacian.
///
/// The `moments` are those of the run's own lag basis.
pub(super) fn distant_vorticity(grid: &WallGrid, space: &SpaceGrid, moments: &Moments) -> Result<Vec<Vector>> {
    let nodes = space.nodes();
    let mut vorticities = vec![Vector::zeros(); nodes.weights.len()];
    let Some(couplings) = space.couplings(grid.lag_basis(), &grid.budget)? else { return Ok(vorticities) };
    let gaussians = grid.lag_basis().gaussians();
    let emit = |wall: usize| {
        let own = &space.grids[wall];
        let sheet = &space.outline.sheets[wall];
        let divergences = own.divergence(sheet, &moments.values);
        let coefficient = |gaussian: usize, mode: usize| {
            let (lag, factor) = gaussians[gaussian];
            match mode.checked_sub(own.vortex.len()) {
                None => 2.0 * lag * moments.rates[(own.vortex.start + mode, gaussian)] / factor,
                Some(mode) => divergences[(mode, gaussian)] / factor,
            }
        };
        let coefficients = Matrix::from_fn(gaussians.len(), ALL_SERIES.len() * own.basis.size(), coefficient);
        let port = &couplings.ports[wall];
        port.emit(&coefficients, &port.factors(|frame| emission(sheet, frame)))
    };
    let at_nodes = |wall: usize, modes: &Matrix<f64>| {
        couplings.ports[wall].at_nodes(&space.outline.sheets[wall], &space.grids[wall], modes)
    };
    let received = couplings.heat(&[Matrix::identity(gaussians.len())]).apply(FIELDS, emit, at_nodes);
    for (((sheet, own), range), fields) in space.sheets().zip(&nodes.ranges).zip(received) {
        let Some(fields) = fields else { continue };
        for (node, (vorticity, frame)) in vorticities[range.clone()].iter_mut().zip(&own.frames).enumerate() {
            let (moment, divergence) = fields.column(node).split_at(3);
            *vorticity = Vector::from_column_slice(moment) - divergence[0] * (sheet.center + frame.position);
        }
    }
    Ok(vorticities)
}
