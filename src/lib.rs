//! Unsteady Stokes flow by the mixed potential method.

pub mod boundary;
pub mod case;
mod digest;
mod error;
mod formula;
mod numerics;
mod output;
#[cfg(feature = "plots")]
mod plot;
mod problem;
mod settings;

pub use boundary::Boundary;
pub use case::Case;
pub use error::{Error, Result};
pub use numerics::{Matrix, Real};
pub use output::Table;
pub use problem::{Problem, VectorField, Wall};
pub use settings::{Precision, Settings};
