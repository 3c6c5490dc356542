//! Formulas in case files: parsed, merged into one graph, and compiled to loops over points.

mod graph;
mod operation;
mod parser;
mod place;
mod program;
mod scope;
#[cfg(test)]
mod tests;

pub(crate) use graph::Term;
pub(crate) use parser::Formula;
pub(crate) use place::Place;
pub(crate) use program::Program;
pub(crate) use scope::Scope;
