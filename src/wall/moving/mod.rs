//! The equations on walls that move.
//!
//! On a fixed wall the heat layer is a bound vortex sheet less the Lamb-Oseen vortices that it has shed. Here the wall
//! y(α, t) moves, and the vortices stay where they were shed. With m = μ × speed, and b its mean over α on each body,
//!
//! ```text
//! u = ∇S_L[ρ] + ∇⊥S_L[b] − ∫∫ K(x − y(α, t′), ν(t − t′)) ∂t m dα dt′,    K(r, s) = i r (1 − e^(−|r|²/4s))/(2π|r|²).
//! ```
//!
//! Points are complex numbers, measured from the origin of the outline at time 0. Every source is held as its density
//! in α over the speed that the curve had then, so that grid's filter and estimates serve for the whole run.

mod blocks;
mod bodies;
mod cloud;
mod contact;
mod course;
mod equations;
mod frame;
mod kernel;
mod present;
mod rates;
mod rule;
mod stage;
mod state;
mod track;
mod wake;
mod walls;

pub(crate) use blocks::{ROOTS_PER_DISTANCE, SheetAssembler};
pub(crate) use bodies::{BodyMotion, centroid, freedoms, rigid_mode};
pub(crate) use cloud::VortexCloud;
pub(crate) use equations::{MovingEquations, MovingOptions};
pub(crate) use frame::WallFrame;
pub(crate) use kernel::{KernelSums, SheetTarget};
pub(crate) use rule::{OffsetRule, RuleKind, nodes_for};
pub(crate) use state::{MovingState, WallKinematics};
pub(crate) use track::{Shedding, SheetTrack, StepSpan};
pub(crate) use walls::MovingWalls;
