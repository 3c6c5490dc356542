//! Values beyond the walls for plane data that is known in the fluid alone, by [`Extension`].

use std::sync::Arc;

use super::mesh::{Mesh, lattice_point};
use super::piece::{Beyond, DataPiece};
use super::region::Region;
use crate::error::{Error, Result};
use crate::numerics::Matrix;
use crate::numerics::extension::{CLEARANCE, Extension, ExtensionRule, LatticeRegion, depths};
use crate::numerics::fourier::Complex;
use crate::wall::grid::{Budget, Reservation};

/// Ties lie this many cells apart along the walls, and so far inside the fluid, since on a wall the data may be missing.
const TIE_SPACING: f64 = 0.8;
const TIE_INSET: f64 = 0.03;
/// Where a piece has died away in the fluid, the band fades over this many of its widths.
const TAPER_WIDTHS: f64 = 2.0;
/// It does so like ½ erfc(x), with x from minus to plus this: to about 1e-8 at both ends.
const TAPER_END: f64 = 4.0;
/// The order of the differences. A higher one magnifies rounding too much.
const ORDER: usize = 8;
/// The band's window has an error of about e^(−width / this), which is kept so many factors e below the accuracy.
const WIDTH_PER_DIGIT: f64 = 0.75;
const SPARE_DIGITS: f64 = 4.0;
/// A narrower band would not hold the stencil of a tie and a difference beyond it; in a wider one rounding is all that is left.
const LEAST_WIDTH: f64 = 10.0;
const MOST_WIDTH: f64 = 20.0;

/// How many cells a mesh must reach beyond the extent of a piece.
pub(super) fn margin(rule: ExtensionRule, beyond: Beyond) -> f64 {
    1.0 + rule.width * if beyond == Beyond::Nothing { TAPER_WIDTHS } else { 1.0 }
}

/// The rule for a relative `accuracy`, of no higher order than the data can bear.
pub(super) fn rule(accuracy: f64, highest_order: Option<usize>) -> ExtensionRule {
    let width = (WIDTH_PER_DIGIT * (SPARE_DIGITS - accuracy.ln())).clamp(LEAST_WIDTH, MOST_WIDTH).round();
    ExtensionRule { order: highest_order.unwrap_or(ORDER), width }
}

pub(super) struct WallBand {
    extension: Extension,
    /// The nodes of the mesh at which the data is taken.
    pub(super) known: Vec<usize>,
    /// The points beside the walls at which it is taken too.
    pub(super) ties: Vec<[f64; 3]>,
    /// A factor on each node of the band.
    tapers: Vec<f64>,
    _memory: Reservation,
}

impl WallBand {
    pub(super) fn new(
        region: &Region<'_>,
        piece: &DataPiece,
        mesh: &Mesh,
        rule: ExtensionRule,
        budget: &Arc<Budget>,
    ) -> Result<Self> {
        let Some(walls) = region.polygons() else {
            return Err(Error::invalid("data is not extended in three dimensions", "define it beyond the walls"));
        };
        let counts = [mesh.counts[0], mesh.counts[1]];
        let coordinates = mesh.coordinates();
        let in_cells = |x: f64, y: f64| Complex::new(x - coordinates[0][0], y - coordinates[1][0]) / mesh.spacing;
        let beyond_extent = |node: usize| piece.extent.distance(lattice_point(&coordinates, node)) / mesh.spacing;
        let polygons: Vec<Vec<Complex>> = walls.loops().map(|own| own.map(|[x, y]| in_cells(x, y)).collect()).collect();
        let mut depths = depths(counts, &polygons, region.exterior, rule.width);
        // Without a curl, what lies beyond the extent is of no more use than what lies beyond a wall.
        let ends_at_extent = piece.beyond == Beyond::Irrotational;
        for (node, depth) in depths.iter_mut().enumerate() {
            *depth += walls.slack / mesh.spacing;
            if ends_at_extent {
                *depth = depth.max(piece.extent.depth(lattice_point(&coordinates, node)) / mesh.spacing);
            }
        }
        let room =
            if ends_at_extent { piece.extent } else { mesh.extent().padded(-(rule.order as f64) * mesh.spacing) };
        let mut ties = walls.beside(TIE_SPACING * mesh.spacing, walls.slack + TIE_INSET * mesh.spacing, room);
        if ends_at_extent {
            ties.extend(room.rim((room.longest_side() / (TIE_SPACING * mesh.spacing)) as usize + 1));
        }
        ties.retain(|tie| region.contains(*tie));
        let places: Vec<Complex> = ties.iter().map(|&[x, y, _]| in_cells(x, y)).collect();
        let extension =
            Extension::guided(&LatticeRegion { counts, depths: &depths, ties: &places, rough_points: &[] }, rule);
        let memory = budget.reserve::<f64>("the extension of the data", extension.entries() as f64)?;
        let taper = |&node: &usize| match piece.beyond {
            Beyond::Nothing => {
                0.5 * libm::erfc(TAPER_END * (2.0 * beyond_extent(node) / (TAPER_WIDTHS * rule.width) - 1.0))
            }
            _ => 1.0,
        };
        let tapers = extension.band().iter().map(taper).collect();
        let known = (0..depths.len()).filter(|&node| depths[node] < -CLEARANCE).collect();
        Ok(Self { extension, known, ties, tapers, _memory: memory })
    }

    /// Fills the band of some `values` on the mesh, which are set at the known nodes, given those `at_ties`.
    pub(super) fn fill(&self, values: &mut [f64], at_ties: impl Iterator<Item = f64>) {
        let given: Vec<f64> = self.extension.sources().iter().map(|&node| values[node]).chain(at_ties).collect();
        if given.is_empty() {
            return;
        }
        let band = self.extension.extend(&Matrix::from_columns(given.len(), given));
        for ((&node, value), taper) in self.extension.band().iter().zip(band.as_slice()).zip(&self.tapers) {
            values[node] = taper * value;
        }
    }
}
