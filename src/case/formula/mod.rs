//! Formulas in case files: parsed, merged into one graph, compiled to loops over points, and bounded in time.

mod derivative;
mod enclosure;
mod features;
mod function;
mod graph;
mod interval;
mod operation;
mod parser;
mod place;
mod program;
mod scope;
mod tabulated;
mod tape;
#[cfg(test)]
mod tests;

pub(crate) use graph::Term;
pub(crate) use parser::Formula;
pub(crate) use place::Place;
pub(crate) use program::Program;
pub(crate) use scope::Scope;
pub(crate) use tabulated::{Reading, TableInterpolation, Tabulated};
