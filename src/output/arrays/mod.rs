//! Conversions to and from the values of ndarray, nalgebra and faer.

mod matrix;
mod points;
mod results;

pub use points::ToPoints;
pub use results::{RecordArrays, SampleArrays};
