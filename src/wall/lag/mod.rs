//! The time side of the heat potential.
//!
//! A *lag* is viscosity × elapsed time, so it has the units of an area. The heat kernel at lag s is the Gaussian
//! G(r, s) = (4πs)^(−d/2) e^(−r²/4s) in d dimensions, and every heat potential is an integral of it over lags.

mod basis;
mod cross;
mod family;
mod kernels;
mod past;
mod slab;

pub use basis::LagBasis;
pub(crate) use cross::CrossApproximation;
pub(crate) use family::Scales;
pub use kernels::{HeatKernels, LagRule};
pub(crate) use kernels::{KernelTerm, Span};
pub(crate) use past::{Order, Past};
pub use slab::Slab;
