//! Numerical tools that know nothing of flow.

pub(crate) mod dense;
pub(crate) mod fourier;
mod matrix;
mod real;

pub use matrix::Matrix;
pub(crate) use matrix::add_scaled;
pub use real::Real;
pub(crate) use real::largest;
