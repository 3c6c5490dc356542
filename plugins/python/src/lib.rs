//! The native half of the Python package `mixpot`: conversions, and the calls in both directions.
//!
//! Python is never locked while mixpot works, so any of its threads may call back. The classes that users see are
//! mostly in `python/mixpot`, and `python/mixpot/_native.pyi` has the types of those here.

#![cfg(feature = "extension")]

mod arrays;
mod data;
mod errors;
mod findings;
mod flow;
mod grid;
mod operator;
mod parts;
mod problem;
mod session;
mod slab;
mod solution;
mod step;
mod supervisor;
mod threads;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the command `mixpot`, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>, revision: &str) -> u8 {
    py.detach(|| mixpot::cli::main_with(mixpot::Registry::new().set_revision(revision), &arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_class::<findings::Findings>()?;
    module.add_class::<flow::Flow>()?;
    module.add_class::<grid::Grid>()?;
    module.add_class::<grid::Potential>()?;
    module.add_class::<operator::Operator>()?;
    module.add_class::<session::Case>()?;
    module.add_class::<session::Session>()?;
    module.add_class::<slab::Slab>()?;
    module.add_class::<slab::Stencil>()?;
    module.add_class::<solution::Solution>()?;
    module.add_class::<step::Step>()
}
