//! Walls in the plane. Points are complex numbers, and each curve is a Fourier series.

mod curve;
mod discrete;
mod fit;
mod outline;
mod preconditioner;
mod waves;

pub(crate) use curve::Curve;
pub(crate) use discrete::{CurveGrid, PlaneGrid};
pub(crate) use outline::PlaneOutline;
pub(crate) use waves::{PeriodicBox, WaveNodes};
