//! The layouts that are tried on a piece, from coarse to fine, and what is learnt from those that fail.

use super::checks::Misfit;
use super::piece::DataPiece;
use super::region::Region;
use super::scan::Event;
use super::sizes::VolumeSizes;
use super::window::{Continuation, Layout, narrowest_radius};
use crate::numerics::extension::ExtensionRule;

/// Data that no mesh fits to this share of its size is refused.
pub(super) const WORST_FIT: f64 = 1e-2;

// The rest are empirical. They decide which meshes are tried and kept; every mesh is checked against the data.
/// The radius of a wide window, over the mean side of the extent.
const WIDE_RADIUS: f64 = 0.1;
/// A wide window is tried only if its radius is this many times the narrowest.
const WIDE_GAIN: f64 = 1.2;
/// A fit is of use below this share of the data's size.
const USEFUL_FIT: f64 = 0.3 * WORST_FIT;
/// A finer mesh is kept if it cuts error × cost to this share.
const WORTHWHILE: f64 = 0.4;
/// Below this share of the data's size, an extension that gains nothing from a mesh so many times finer is at its limit.
const EXTENSION_FLOOR: f64 = 1e-9;
const STALL: f64 = 2.5;
/// A misfit within this many cells of a wall may come from what lies beyond it.
const WALL_CELLS: f64 = 6.0;

/// What is known of the layouts that have failed on a piece.
#[derive(Default)]
pub(super) struct Failures {
    pub(super) best: Option<MissedLayout>,
    /// The narrowest layout that has met an obstacle.
    pub(super) blocked: Option<BlockedLayout>,
}

#[derive(Clone, Copy)]
pub(super) struct MissedLayout {
    pub(super) layout: Layout,
    pub(super) misfit: Misfit,
}

#[derive(Clone, Copy)]
pub(super) struct BlockedLayout {
    pub(super) layout: Layout,
    pub(super) obstacle: Event,
}

impl Failures {
    /// Whether what lies beyond the walls may be their cause, in the plane, where it can be replaced.
    pub(super) fn blame_walls(&self, region: &Region<'_>) -> bool {
        let Some(walls) = region.polygons() else { return false };
        let is_by_wall =
            |MissedLayout { layout, misfit }| walls.distance(misfit.event.point) < WALL_CELLS * layout.spacing;
        self.blocked.is_some() || self.best.is_none_or(is_by_wall)
    }

    /// Whether the best so far has extended the data.
    pub(super) fn favour_extension(&self) -> bool {
        self.best.is_some_and(|best| matches!(best.layout.continuation, Continuation::Extended(_)))
    }

    /// Whether extensions have come down to their rounding, so that a finer `layout` would do no better.
    pub(super) fn has_stalled(&self, layout: Layout, size: f64) -> bool {
        let is_final = |best: MissedLayout| {
            best.misfit.error < EXTENSION_FLOOR * size && best.layout.spacing > STALL * layout.spacing
        };
        self.favour_extension() && self.best.is_some_and(is_final)
    }

    /// Whether a finer `layout` with this `error` is worth its cost. At a kink it is not, once the fit is of use.
    pub(super) fn is_improved_by(&self, layout: Layout, error: f64, size: f64) -> bool {
        self.best.is_none_or(|MissedLayout { layout: coarser, misfit: best }| {
            let cost = if best.error > USEFUL_FIT * size { 1.0 } else { coarser.spacing / layout.spacing };
            error * cost < WORTHWHILE * best.error
        })
    }
}

/// The narrowest layout with this `spacing`: by the rule of an `extension`, or else with the data as it is given.
pub(super) fn narrowest(piece: &DataPiece, spacing: f64, accuracy: f64, extension: Option<ExtensionRule>) -> Layout {
    let given = Continuation::Given { radius: narrowest_radius(spacing, accuracy) };
    Layout::new(piece, spacing, extension.map_or(given, Continuation::Extended))
}

/// Ever finer meshes, of up to `most` points. A wide window comes first, as it leaves smoother data for the walls;
/// a narrow one keeps clear of whatever spoils the data beyond them.
pub(super) fn layouts(
    piece: &DataPiece,
    accuracy: f64,
    extension: Option<ExtensionRule>,
    most: usize,
) -> impl Iterator<Item = Layout> {
    let VolumeSizes { first_cells, refinement, .. } = VolumeSizes::of(piece.extent.dimension);
    let first = piece.extent.longest_side() / first_cells;
    let spacings = std::iter::successors(Some(first), move |spacing| Some(spacing / refinement));
    let narrow = spacings.map(move |spacing| narrowest(piece, spacing, accuracy, extension));
    narrow.take_while(move |layout| layout.mesh().size() <= most).flat_map(move |narrow| {
        let wide =
            Layout::new(piece, narrow.spacing, Continuation::Given { radius: WIDE_RADIUS * piece.extent.mean_side() });
        (extension.is_none() && wide.reach() > WIDE_GAIN * narrow.reach() && wide.mesh().size() <= most)
            .then_some(wide)
            .into_iter()
            .chain([narrow])
    })
}
