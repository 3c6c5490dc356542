//! Unsteady Stokes flow by the mixed potential method.

mod error;
mod settings;

pub use error::{Error, Result};
pub use settings::{Precision, Settings};
