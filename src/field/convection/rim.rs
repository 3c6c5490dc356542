//! The rim of a lattice in unbounded fluid. From the edge inward it has three zones: where the flux u² fades, so that it
//! is periodic; where the force fades, so that the first zone makes none; and where a sponge hands vorticity to the wake.

use super::lattice::FlowLattice;
use super::stencils::LatticeReach;

/// The cells over which the flux fades, for each e-fold of the accuracy. Those of the other two zones follow.
const FLUX_CELLS: f64 = 1.0;
const FORCE_CELLS: f64 = 8.0;
const SPONGE_CELLS: f64 = 8.0;

/// A factor at each node for each zone.
pub(super) struct LatticeRim {
    pub(super) flux: Vec<f64>,
    pub(super) force: Vec<f64>,
    /// The sponge's rate, over speed/spacing.
    pub(super) sponge: Vec<f64>,
}

/// A step from 0 to 1 as `share` goes from 0 to 1, which misses its ends by e^(−`sharpness`).
fn rise(share: f64, sharpness: f64) -> f64 {
    match 2.0 * share - 1.0 {
        ..=-1.0 => 0.0,
        1.0.. => 1.0,
        place => 0.5 * libm::erfc(-place * (2.0 * sharpness / (1.0 + (1.0 - place * place).sqrt())).sqrt()),
    }
}

impl LatticeRim {
    /// Its width in cells.
    pub(super) fn width(reach: LatticeReach) -> f64 {
        FLUX_CELLS * reach.digits + FORCE_CELLS + SPONGE_CELLS
    }

    pub(super) fn new(lattice: &FlowLattice, reach: LatticeReach) -> Self {
        /// The zones of the force and the sponge need only be gentle.
        const MILD: f64 = 3.0;
        let product = |profile: &dyn Fn(f64) -> f64| -> Vec<f64> {
            let [across, up] = lattice
                .counts
                .map(|count| (0..count).map(|node| profile(node.min(count - 1 - node) as f64)).collect::<Vec<_>>());
            up.iter().flat_map(|up| across.iter().map(move |across| across * up)).collect()
        };
        let flux_cells = FLUX_CELLS * reach.digits;
        let kept = product(&|inset| rise((inset - flux_cells) / (FORCE_CELLS + SPONGE_CELLS), MILD));
        Self {
            flux: product(&|inset| rise(inset / flux_cells, 0.5 * reach.digits)),
            force: product(&|inset| rise((inset - flux_cells) / FORCE_CELLS, MILD)),
            sponge: kept.into_iter().map(|kept| 1.0 - kept).collect(),
        }
    }
}
