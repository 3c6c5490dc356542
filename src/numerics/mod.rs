//! Numerical tools that know nothing of flow.

pub(crate) mod dense;
pub(crate) mod differentiate;
pub(crate) mod extension;
pub(crate) mod fourier;
mod matrix;
pub(crate) mod nufft;
mod operator;
pub(crate) mod polynomial;
mod race_cell;
mod real;
pub(crate) mod simd;
mod threads;

pub use matrix::Matrix;
pub(crate) use matrix::add_scaled;
pub use operator::Operator;
pub(crate) use operator::image;
pub(crate) use race_cell::RaceCell;
pub use real::Real;
pub(crate) use real::largest;
pub(crate) use threads::on_threads;
