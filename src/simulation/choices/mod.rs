//! Every choice that the driver makes for the user, with its tuning constants.
//!
//! | File | Choice |
//! |---|---|
//! | `plan` | The points, the number of equal steps, and whether to begin again with more |
//! | `parts` | The scheme, history, solver and potential, by models of their cost |
//! | `lattice`, `extent` | The grid for advection, and the parts that suit it |
//! | `decay` | The error that a step may make |
//! | `forecast` | The steps that the data will probably need |
//! | `controller` | The length of the next step |

mod controller;
mod decay;
mod extent;
mod forecast;
mod lattice;
mod layout;
mod parts;
mod plan;
mod points;
mod segment;

pub(super) use controller::Controller;
pub(super) use decay::ErrorDecay;
pub(super) use forecast::Forecast;
pub(super) use lattice::{LatticeChoice, LatticePlan, advection_parts, stable_step};
pub(super) use layout::{LayoutChoice, tolerance_for_corners};
pub(super) use parts::{DENSE_POINTS, PartChoice};
pub(super) use plan::{PassErrors, PassResult, Plan, given_points};
pub(super) use points::points_for_shapes;
pub(super) use segment::StepTimes;
