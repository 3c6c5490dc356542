//! Walls in the plane. Points are complex numbers, and each curve is a Fourier series.

mod corner_filter;
mod curve;
mod curve_grid;
mod discrete;
mod fit;
mod gap;
mod graded;
mod neighbours;
mod outline;
mod preconditioner;
mod spectrum;
mod waves;

pub(crate) use curve::{Chord, CurveJet, FourierCurve, ModePair, NearestOnCurve};
pub(crate) use curve_grid::{CurveGrid, OffsetNode};
pub(crate) use discrete::PlaneGrid;
pub(crate) use graded::{least_cut, rough_points};
pub(crate) use outline::PlaneOutline;
pub(crate) use waves::{PeriodicBox, WaveNodes};

/// (√5 − 1)/2. The fractional parts of its multiples spread evenly, and share no symmetry with a shape or a grid.
pub(crate) const GOLDEN_FRACTION: f64 = 0.618_033_988_749_895;
/// About the operations for each point of a pass through a curve's transform. It only decides when to use threads.
const TRANSFORM_OPERATIONS: usize = 10_000;
