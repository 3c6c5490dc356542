//! What is special about data that was given on a grid: it is no better than that grid, and ends with it.

use std::sync::Arc;

use super::VolumeContext;
use super::mesh::Extent;
use super::region::Region;
use super::scan::VolumeScan;
use super::source::{greatest, magnitude};
use super::stations::Station;
use crate::error::{Error, Result};
use crate::problem::{GridValues, VectorField};

/// The error of the interpolant is greatest beside the walls, where it is smooth. A series can follow it to this share.
const FOLLOWED_SHARE: f64 = 0.1;
/// A force whose values on the rim of its grid differ by this share of its size is refused.
const WORST_RIM: f64 = 1e-2;
/// The stations along each side of the rim.
const RIM_STATIONS: usize = 128;

/// A `field` as it serves in `region`. A grid drops its values beyond the walls if they are rougher than the rest, as the
/// zeros are that many programs write there.
pub(super) fn adapted(field: &VectorField, region: &Region<'_>) -> VectorField {
    let Some(grid) = &field.grid else { return field.clone() };
    let inner = grid.restricted(&region.inner_mask(&grid.lattice())).filter(|inner| 2.0 * inner.error < grid.error);
    inner.map_or_else(|| Arc::clone(grid), Arc::new).field(region.exterior)
}

/// The rectangle of a `grid`, but for a sliver in which differences would reach beyond it.
pub(super) fn extent(grid: &GridValues) -> Extent {
    let [low, high] = grid.corners().map(|[x, y]| [x, y, 0.0]);
    Extent { dimension: 2, low, high }.padded(-0.01 * grid.spacing())
}

/// Stations in the fluid along the rim of a `grid`.
pub(super) fn rim(grid: &GridValues, region: &Region<'_>) -> Vec<Station> {
    let points = extent(grid).rim(RIM_STATIONS).filter(|point| region.contains(*point));
    points.map(|point| Station { point, gap: grid.spacing(), radius: 0.0 }).collect()
}

/// Holds the data of a `scan` to no more than its grid allows, if it has one, and warns if that is too little.
pub(super) fn allow_for_grid(context: &VolumeContext<'_>, scan: &mut VolumeScan<'_>) {
    let Some(grid) = &scan.source.field.grid else { return };
    scan.uncertainty = FOLLOWED_SHARE * grid.error;
    let remedy = "give a finer grid or more digits";
    warn(context, scan, "is given on a grid that holds it to", grid.error / scan.size.max(scan.uniform), remedy);
}

/// Outside bodies, holds a force to no more than its jump at the rim of its grid, or refuses it.
pub(super) fn allow_for_rim(context: &VolumeContext<'_>, scan: &mut VolumeScan<'_>) -> Result<()> {
    let Some(grid) = scan.source.field.grid.clone().filter(|_| scan.region.exterior) else { return Ok(()) };
    let points = rim(&grid, scan.region).into_iter().map(|station| station.point);
    let (_, jump) = greatest(scan.source.at(points).values(0.0)?.into_iter().map(magnitude));
    let remedy = "widen the grid until the values on its rim are the same";
    if jump > (WORST_RIM * scan.size).max(grid.error) + scan.rounding() {
        return Err(Error::invalid(format!("{} does not become uniform within its grid", scan.source.name), remedy));
    }
    scan.uncertainty = scan.uncertainty.max(jump);
    if jump > grid.error {
        warn(context, scan, "varies on the rim of its grid by", jump / scan.size.max(scan.uniform), remedy);
    }
    Ok(())
}

/// Warns if the data of a `scan` has a `fault` of a larger `share` of its size than the tolerance.
pub(super) fn warn(context: &VolumeContext<'_>, scan: &VolumeScan<'_>, fault: &str, share: f64, remedy: &str) {
    if share > context.tolerance {
        context.warnings.borrow_mut().push(format!(
            "{} {fault} about {share:.0e} of its size, so the tolerance may be missed; {remedy}, or loosen the tolerance",
            scan.source.name
        ));
    }
}
