//! The traces of the slabs that have not yet joined the modes, from the potential's operators.

use std::ops::Range;
use std::sync::Arc;

use crate::error::Result;
use crate::history::recent::{Footprint, Recent, TimeCache};
use crate::numerics::{Matrix, Operator, Real, image};
use crate::potential::LayerPotential;
use crate::wall::lag::{HeatKernels, LagBasis};

/// The lags that the short bases reach are the delay times powers of this, so that a run needs few.
const WINDOW_RATIO: f64 = 3.0;
/// How many bases are kept, and how many operators of single slabs.
const KEPT_WINDOWS: usize = 3;
const KEPT_SINGLES: usize = 8;
/// Without stored Gaussians every input costs a transform, so up to this many slabs are best taken one by one.
const MOST_SINGLES: usize = 2;

/// A lag basis for the recent slabs, and its operator.
struct RecentWindow<T> {
    basis: LagBasis,
    operator: Arc<dyn Operator<T>>,
}

/// Operators belong to the potential.
impl<T> Footprint for Arc<dyn Operator<T>> {
    fn bytes(&self) -> usize {
        0
    }
}

impl<T> Footprint for RecentWindow<T> {
    fn bytes(&self) -> usize {
        self.operator.bytes()
    }
}

pub(super) struct SummedPart<T> {
    potential: Arc<dyn LayerPotential<T>>,
    delay: f64,
    /// By the time that they reach back.
    windows: TimeCache<RecentWindow<T>>,
    /// By slab and request: the operator of one slab.
    singles: TimeCache<Arc<dyn Operator<T>>>,
    moments: Matrix<T>,
}

impl<T: Real> SummedPart<T> {
    /// For slabs that join the modes after `delay`.
    pub(super) fn new(potential: Arc<dyn LayerPotential<T>>, delay: f64) -> Self {
        let windows = TimeCache::new(KEPT_WINDOWS);
        Self { potential, delay, windows, singles: TimeCache::new(KEPT_SINGLES), moments: Matrix::default() }
    }

    /// Adds the traces at `offsets` of some `slabs` of the `recent` ones, counted from the newest.
    pub(super) fn add(
        &mut self,
        recent: &mut Recent<T>,
        slabs: Range<usize>,
        offsets: &[f64],
        traces: &mut Matrix<T>,
    ) -> Result<()> {
        let is_dense = self.potential.is_dense();
        if slabs.is_empty() || (slabs.end <= MOST_SINGLES && !is_dense) {
            return self.add_singly(recent, slabs, offsets, traces);
        }
        let grid = self.potential.grid();
        // A dense potential forms every operator from those of the grid's own basis, so a shorter one saves nothing.
        let window = if is_dense { grid.end_time() } else { self.window(recent, offsets).min(grid.end_time()) };
        let RecentWindow { basis, operator } = self.windows.try_get([&[window], &[]], || {
            let basis = match window < grid.end_time() && !grid.has_corners() {
                true => LagBasis::new(grid.geometry.scales(), grid.viscosity() * window, grid.accuracy()),
                false => grid.lag_basis().clone(),
            };
            self.potential.heat(&basis.kernels()).map(|operator| RecentWindow { basis, operator })
        })?;
        self.moments.reset(grid.vortex_unknowns(), basis.size() * offsets.len());
        recent.add_moments_of(slabs, basis, offsets, &mut self.moments)?;
        traces.add_scaled(1.0, &image(operator.as_ref(), self.moments.as_slice(), grid.trace_length()));
        Ok(())
    }

    /// A time that reaches from the oldest of the `recent` slabs to all `offsets`.
    fn window(&self, recent: &Recent<T>, offsets: &[f64]) -> f64 {
        let needed = recent.duration() + offsets.iter().copied().fold(0.0, f64::max);
        self.delay * WINDOW_RATIO.powf((needed / self.delay).log(WINDOW_RATIO).ceil().max(1.0))
    }

    fn add_singly(
        &mut self,
        recent: &Recent<T>,
        slabs: Range<usize>,
        offsets: &[f64],
        traces: &mut Matrix<T>,
    ) -> Result<()> {
        let viscosity = self.potential.grid().viscosity();
        for (age, slab) in Recent::aged(recent.slabs()).take(slabs.end).skip(slabs.start) {
            let operator = self.singles.try_get([&[age, slab.length(), slab.degree() as f64], offsets], || {
                let instants: Vec<f64> =
                    offsets.iter().map(|offset| viscosity * (slab.length() + age + offset)).collect();
                self.potential.heat(&HeatKernels::slab(slab.degree(), viscosity * slab.length(), &instants))
            })?;
            traces.add_scaled(1.0, &image(operator.as_ref(), slab.coefficients().as_slice(), traces.rows()));
        }
        Ok(())
    }
}
