//! The flow at one time, anywhere in the fluid.

mod background;
mod field;
mod sample;

pub(crate) use background::{Background, BoundBackground, Stream};
pub(crate) use field::{Field, Sources};
pub use sample::{Load, Sample, Stress};
