//! The named arguments of the built-in parts.

use super::{Keywords, NamedArguments};
use crate::error::Result;
use crate::history::HistoryOptions;
use crate::marcher::{Collocation, Sweeps};

impl NamedArguments for HistoryOptions {
    const KEYS: &[&str] = &["accuracy", "delay"];

    fn read(given: &Keywords<'_>) -> Result<Self> {
        Ok(Self { accuracy: given.value("accuracy")?, delay: given.value("delay")? })
    }
}

const USUAL_NODES: &str = "radau-3";

impl NamedArguments for Collocation {
    const KEYS: &[&str] = &["nodes"];

    fn read(given: &Keywords<'_>) -> Result<Self> {
        given.text("nodes").unwrap_or(USUAL_NODES).parse().map(Self::new)
    }
}

impl NamedArguments for Sweeps {
    const KEYS: &[&str] = &["nodes", "preconditioner", "sweeps"];

    fn read(given: &Keywords<'_>) -> Result<Self> {
        let nodes = given.text("nodes").unwrap_or(USUAL_NODES).parse()?;
        let scheme = Self::new(nodes, &given.text("preconditioner").unwrap_or("lu").parse()?)?;
        match given.value("sweeps")? {
            Some(count) => scheme.sweeps(count),
            None => Ok(scheme),
        }
    }
}
