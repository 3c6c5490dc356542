//! Points in the fluid, off the mesh, at which a series is compared with a piece of the data.

use std::collections::BTreeMap;

use super::mesh::{Extent, Mesh, lattice_point};
use super::piece::{Beyond, DataPiece};
use super::scan::{Event, VolumeScan};
use super::source::{SourceSampler, greatest, magnitude};
use super::waves::{PeriodicModes, WaveTables};
use crate::error::Result;
use crate::numerics::Matrix;

/// The most points that are not on the lattice.
const MAX_SPOTS: usize = 1024;
/// A station is closer than the lattice if its gap is below this share of the spacing.
const CLOSE_GAP: f64 = 0.25;

/// How far a series is from the data in the fluid, and where it is farthest.
#[derive(Clone, Copy, Default)]
pub(super) struct Misfit {
    pub(super) error: f64,
    pub(super) event: Event,
}

/// The points of a lattice, and then some spots.
pub(super) struct Checks {
    /// Those of the lattice's points that are in the fluid.
    indices: Vec<usize>,
    on_lattice: WaveTables,
    on_spots: WaveTables,
    /// The piece's share of the data at each point.
    weights: Vec<f64>,
    sampler: SourceSampler,
    /// Whether the piece has a share anywhere in the fluid.
    pub(super) meet_piece: bool,
}

impl Checks {
    /// The `mesh` covers the piece's extent and a `margin`.
    pub(super) fn new(scan: &VolumeScan<'_>, piece: &DataPiece, mesh: &Mesh, margin: f64) -> Self {
        // Where the piece should have died away, that is checked too.
        let margin = if piece.beyond == Beyond::Nothing { margin } else { 0.0 };
        let checked = piece.extent.padded(margin);
        let least = scan.region.sizes().across;
        let lattice = checked.staggered(checked.sides().map(|side| ((side / mesh.spacing) as usize).max(least)));
        let mask = if scan.is_confined { scan.region.inner_mask(&lattice) } else { scan.region.mask(&lattice) };
        let indices: Vec<usize> = (0..mask.len()).filter(|&index| mask[index]).collect();
        let spots = spots(scan, piece, checked, mesh.spacing);
        let tables = |lines: Vec<Vec<f64>>| {
            let offsets = |(line, center): (&Vec<f64>, f64)| line.iter().map(|place| place - center).collect();
            PeriodicModes::of(mesh).tables(&lines.iter().zip(mesh.center).map(offsets).collect::<Vec<_>>(), |_, _| 1.0)
        };
        let on_spots = tables((0..mesh.dimension).map(|axis| spots.iter().map(|spot| spot[axis]).collect()).collect());
        let points: Vec<[f64; 3]> = indices.iter().map(|&index| lattice_point(&lattice, index)).chain(spots).collect();
        let weights: Vec<f64> = points.iter().map(|point| piece.weight(*point)).collect();
        let meet_piece = weights.iter().any(|weight| *weight > 0.0);
        Self { indices, on_lattice: tables(lattice), on_spots, weights, sampler: scan.source.at(points), meet_piece }
    }

    /// Compares the `series` of each component with the data at `time`, and tells the `scan` how large that is.
    pub(super) fn misfit(&self, series: &[Matrix<f64>], time: f64, scan: &mut VolumeScan<'_>) -> Result<Misfit> {
        let mut errors = self.sampler.values(time)?;
        let (_, size) = greatest(errors.iter().copied().map(magnitude));
        scan.size = scan.size.max(size);
        for (axis, series) in series.iter().enumerate() {
            let lattice = self.on_lattice.on_lattice(series);
            let fitted = self.indices.iter().map(|&index| lattice.as_slice()[index]);
            let fitted = fitted.chain(self.on_spots.at_points(series));
            for ((error, weight), fitted) in errors.iter_mut().zip(&self.weights).zip(fitted) {
                error[axis] = weight * error[axis] - fitted;
            }
        }
        let (worst, error) = greatest(errors.into_iter().map(magnitude));
        Ok(Misfit { error, event: Event { point: self.sampler.points[worst], time } })
    }
}

/// A point, and the size of the data that was seen there.
#[derive(Clone, Copy)]
struct Sighting {
    point: [f64; 3],
    size: f64,
}

/// Where the scan has looked more closely than a lattice does, the point of each cell at which it saw the most.
fn spots(scan: &VolumeScan<'_>, piece: &DataPiece, extent: Extent, spacing: f64) -> Vec<[f64; 3]> {
    let close = scan.stations.iter().zip(&scan.departures).filter(|(station, _)| station.gap < CLOSE_GAP * spacing);
    let seen = close.map(|(station, &size)| Sighting { point: station.point, size });
    let peak = Sighting { point: scan.peak.point, size: scan.size };
    let mut cells = BTreeMap::new();
    for Sighting { point, size } in seen.chain([peak]).filter(|seen| extent.holds(seen.point)) {
        let sighting = Sighting { point, size: size * piece.weight(point) };
        let cell = [0, 1, 2].map(|axis| ((point[axis] - extent.low[axis]) / spacing) as u64);
        let best = cells.entry(cell).or_insert(sighting);
        if sighting.size > best.size {
            *best = sighting;
        }
    }
    let mut spots: Vec<Sighting> = cells.into_values().collect();
    spots.sort_by(|left, right| right.size.total_cmp(&left.size));
    spots.into_iter().take(MAX_SPOTS).map(|spot| spot.point).collect()
}
