//! Unsteady incompressible flow by the mixed potential method of Greengard and Jiang (arXiv 1809.08442), whose unknowns
//! lie on the walls: Stokes flow in two and three dimensions, and Navier-Stokes flow in the plane.
//!
//! State a [`Problem`], solve it with some [`Settings`], and sample the [`Flow`]. What is left unset is chosen to meet the
//! tolerance; the [`Report`] says what was chosen and warns if it fell short.
//!
//! ```
//! use mixpot::{Problem, Settings, Wall, boundary::Circle};
//!
//! // A disk starts to turn. Much later, the fluid turns with it.
//! let wall = Wall::curve(Circle::new([0.0, 0.0], 1.0)?).velocity(|[x, y], _time| [-y, x]);
//! let solution = Problem::interior().wall(wall).end_time(3.0).solve(&Settings::new().tolerance(1e-8))?;
//! assert!((solution.flow().at([0.5, 0.0])?.velocity[1] - 0.5).abs() < 1e-7);
//! # Ok::<(), mixpot::Error>(())
//! ```
//!
//! | For | Start at |
//! |---|---|
//! | A case file | [`Case`] |
//! | Corners and traced outlines | [`boundary::Polygon`], [`boundary::Sampled`] |
//! | Outlets, tractions and slip | [`Condition`] |
//! | Walls that move | [`Wall::carried`], [`Wall::moving`], [`FreeBody`] |
//! | Advection | [`Problem::navier_stokes`] |
//! | Progress, checkpoints and files | [`Simulation`], [`Export`] |
//!
//! Five traits, generic over `f32` and `f64`, let you swap any part: [`Boundary`], [`LayerPotential`],
//! [`HistoryEvaluator`], [`LinearSolver`] and [`TimeMarcher`]. A sixth, [`Advection`], treats that term in time.
//! Give your own to a [`Simulation`] as [`Parts`], or name it in a [`Registry`] for case files and a [`study`].
//!
//! Values of [`ndarray`], [`nalgebra`] and [`faer`] go in and out through [`Matrix`], [`ToPoints`], [`SampleArrays`] and
//! [`RecordArrays`].
//!
//! The feature `cli`, which is on by default, adds the command line. It includes `plots`, which adds pictures and charts.

pub mod advection;
pub mod boundary;
pub mod case;
#[cfg(feature = "cli")]
pub mod cli;
pub mod conformance;
mod digest;
mod error;
mod field;
pub mod history;
pub mod marcher;
mod numerics;
mod output;
pub mod potential;
mod problem;
mod settings;
mod simulation;
pub mod solver;
pub mod study;
mod usage;
mod wall;

pub use advection::Advection;
pub use boundary::{Boundary, MovingBoundary};
pub use case::Case;
pub use error::{Contact, Error, Result};
pub use field::flow::{Flow, Load, Sample, Stress, WallSources};
pub use field::volume::{Helmholtz, HelmholtzParts, SpaceHelmholtz, SpaceHelmholtzParts};
pub use history::HistoryEvaluator;
pub use marcher::TimeMarcher;
/// The arithmetic of [`Real`].
pub use num_traits;
pub use numerics::{Matrix, Operator, Real};
pub use output::arrays::{RecordArrays, SampleArrays, ToPoints};
pub use output::export::Export;
#[cfg(feature = "plots")]
pub use output::export::Quantity;
pub use output::files::Table;
pub use potential::LayerPotential;
pub use problem::{Condition, FreeBody, Problem, VectorField, Wall};
pub use settings::{Precision, Settings};
pub use simulation::registry::{Arguments, Keywords, NamedArguments, Parts, Registry};
pub use simulation::{BodyState, Progress, Record, Report, Simulation, Solution, StepRecord};
pub use solver::LinearSolver;
pub use usage::Usage;
pub use wall::grid::{SurfacePoint, SurfaceView, WallGrid};
pub use wall::lag::{HeatKernels, LagBasis, LagRule, Slab};
pub use wall::system::{Costs, SourceKind, StepSystem, UnknownLabel};
// The versions that the conversions are written for.
pub use {faer, nalgebra, ndarray};

/// The guides' programs, as tests.
#[cfg(doctest)]
mod guides {
    #[cfg(feature = "cli")]
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/guides/README.md")]
    struct Overview;
    #[doc = include_str!("../docs/guides/marcher.md")]
    struct Marcher;
    #[doc = include_str!("../docs/guides/history.md")]
    struct History;
    #[doc = include_str!("../docs/guides/solver.md")]
    struct Solver;
    #[doc = include_str!("../docs/guides/potential.md")]
    struct Potential;
    #[doc = include_str!("../docs/guides/boundary.md")]
    struct BoundaryGuide;
    #[doc = include_str!("../docs/guides/arrays.md")]
    struct ArraysGuide;
}
