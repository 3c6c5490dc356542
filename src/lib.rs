//! Unsteady Stokes flow by the mixed potential method.

pub mod boundary;
pub mod case;
#[cfg(feature = "cli")]
pub mod cli;
mod digest;
mod error;
mod export;
mod flow;
mod formula;
mod grid;
pub mod history;
mod lag;
pub mod marcher;
mod numerics;
mod output;
#[cfg(feature = "plots")]
mod plot;
pub mod potential;
mod problem;
mod registry;
mod settings;
mod simulation;
pub mod solver;
pub mod study;
mod system;
mod volume;

pub use boundary::Boundary;
pub use case::Case;
pub use error::{Error, Result};
pub use export::Export;
#[cfg(feature = "plots")]
pub use export::Quantity;
pub use flow::{Flow, Load, Sample, Stress};
pub use grid::WallGrid;
pub use history::HistoryEvaluator;
pub use lag::{HeatKernels, LagBasis, LagRule, Slab};
pub use marcher::TimeMarcher;
pub use numerics::{Matrix, Operator, Real};
pub use output::Table;
pub use potential::LayerPotential;
pub use problem::{Problem, VectorField, Wall};
pub use registry::{Arguments, Parts, Registry};
pub use settings::{Precision, Settings};
pub use simulation::{Progress, Record, Report, Simulation, Solution};
pub use solver::LinearSolver;
pub use system::Costs;
pub use volume::{Helmholtz, HelmholtzParts};
