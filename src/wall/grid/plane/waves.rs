//! The walls as seen by plane waves.

use std::f64::consts::TAU;

use super::{PlaneGrid, TRANSFORM_OPERATIONS};
use crate::numerics::dense::map_each;
use crate::numerics::fourier::{Complex, Transform, fast_size};
use crate::numerics::nufft::{Nufft, Scattered};

/// An empirical model of a non-uniform FFT's time, in nanoseconds. It only chooses between methods of equal accuracy.
const COST_PER_MODE: f64 = 7.0;
const COST_PER_POINT: f64 = 200.0;
/// A cap on the highest mode along an axis, which keeps counts from overflowing. The budget refuses such a box anyway.
const MODE_CAP: f64 = 1e7;

/// Equally spaced nodes of one curve, measured from the outline's origin.
pub(crate) struct FineCurve {
    pub(crate) nodes: Vec<Complex>,
    pub(crate) transform: Transform,
}

/// Nodes on which the trapezoidal rule integrates any source against a Gaussian of a given bandwidth.
pub(crate) struct WaveNodes {
    pub(crate) curves: Vec<FineCurve>,
}

impl WaveNodes {
    pub(crate) fn new(plane: &PlaneGrid, wavenumber: f64) -> Self {
        let curves = plane.curves().map(|(curve, grid)| {
            // The bandwidths of the source, the wave and the shape add up.
            let for_shape = grid.own_nodes - grid.points() / 2;
            let count =
                fast_size((grid.points() / 2 + (wavenumber * curve.top_speed) as usize + for_shape).max(grid.points()));
            FineCurve {
                nodes: curve.jets(count).map(|jet| curve.center + jet.position).collect(),
                transform: Transform::new(count),
            }
        });
        Self { curves: curves.collect() }
    }

    /// The weighted values at these nodes of a `source` given by node of the grid.
    pub(crate) fn strengths(&self, plane: &PlaneGrid, source: &(dyn Fn(usize) -> Complex + Sync)) -> Vec<Complex> {
        let curves = plane.grids.iter().zip(&self.curves).collect();
        let strengths = map_each(curves, TRANSFORM_OPERATIONS * plane.points(), |(grid, fine)| {
            let weight = TAU / fine.nodes.len() as f64;
            fine.transform.refine(&grid.spectrum(grid.range.clone().map(|node| source(node) * weight)))
        });
        strengths.concat()
    }
}

/// A periodic box round the walls, with the transforms between its modes and the walls.
pub(crate) struct PeriodicBox {
    pub(crate) periods: [f64; 2],
    pub(crate) highest: [usize; 2],
    nodes: WaveNodes,
    plan: Nufft,
    sources: Scattered,
    targets: Scattered,
}

impl PeriodicBox {
    fn highest(periods: [f64; 2], wavenumber: f64) -> [usize; 2] {
        periods.map(|period| (wavenumber * period / TAU).ceil().min(MODE_CAP) as usize)
    }

    /// The number of modes that a box would have.
    pub(crate) fn size(periods: [f64; 2], wavenumber: f64) -> f64 {
        Self::highest(periods, wavenumber).iter().map(|&highest| 2.0 * highest as f64 + 1.0).product()
    }

    /// About the nanoseconds that one transform would take on so many `points`.
    pub(crate) fn cost(periods: [f64; 2], wavenumber: f64, points: usize) -> f64 {
        COST_PER_MODE * Self::size(periods, wavenumber) + COST_PER_POINT * points as f64
    }

    /// The box with modes up to `wavenumber`. Its `periods` exceed the walls' extent.
    pub(crate) fn new(plane: &PlaneGrid, periods: [f64; 2], wavenumber: f64, accuracy: f64) -> Self {
        let highest = Self::highest(periods, wavenumber);
        let nodes = WaveNodes::new(plane, wavenumber);
        let [corner, _] = plane.outline.relative_bounds();
        let plan = Nufft::new(periods, highest, accuracy);
        let sources = plan.scatter(nodes.curves.iter().flat_map(|curve| &curve.nodes).map(|node| node - corner));
        let targets = plan.scatter(plane.targets().into_iter().map(|node| node - corner));
        Self { periods, highest, nodes, plan, sources, targets }
    }

    /// The wave vector k_x + i k_y of the mode at these indices, which count from the most negative.
    #[inline]
    pub(crate) fn wave(&self, x: usize, y: usize) -> Complex {
        Complex::new(
            (x as f64 - self.highest[0] as f64) * (TAU / self.periods[0]),
            (y as f64 - self.highest[1] as f64) * (TAU / self.periods[1]),
        )
    }

    /// ∮ source · e^(−ik·y) for every mode, with the y index running fastest.
    pub(crate) fn analyse(&self, plane: &PlaneGrid, source: &(dyn Fn(usize) -> Complex + Sync)) -> Vec<Complex> {
        self.plan.analyse(&self.sources, &self.nodes.strengths(plane, source))
    }

    /// Sums modes at the nodes of the grid. `fill` writes those that share an x index.
    pub(crate) fn synthesise(&self, fill: &(dyn Fn(usize, &mut [Complex]) + Sync)) -> Vec<Complex> {
        self.plan.synthesise(&self.targets, fill)
    }
}
