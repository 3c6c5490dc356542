//! Marching schemes. They know nothing of geometry, dimension, history or solver.

mod collocation;
mod inner_times;
mod moving;
mod multistep;
mod nodes;
mod open;
mod radau;
mod sdc;
mod step;
mod stepper;
mod sweeps;

pub use collocation::Collocation;
pub(crate) use inner_times::InnerValues;
pub(crate) use moving::MovingStepper;
pub use multistep::{FullyImplicit, PredictorCorrector};
pub use nodes::Nodes;
pub use radau::Radau;
pub use sdc::DeferredCorrection;
pub(crate) use step::check_shape;
pub use step::{Step, Traces};
pub(crate) use stepper::{Attempt, CHECKS, SlabCheck, Stepper};
pub use sweeps::{SweepPreconditioner, Sweeps};

pub use crate::wall::system::Stencil;

use crate::error::{Error, Result};
use crate::numerics::Real;
use crate::wall::lag::Slab;

/// So many slabs are kept for any marcher: enough for the longest stencil.
const USUAL_EARLIER_SLABS: usize = 16;

/// Turns the wall data, the history and the operators of one step into the next slab.
///
/// A marcher keeps no state: [`Step`] offers the earlier values, so a rejected step or a restart needs no care.
pub trait TimeMarcher<T: Real>: Send + Sync {
    /// The order of accuracy that the scheme claims.
    fn order(&self) -> usize;

    /// The vortex source on `step`.
    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>>;

    /// Whether the step may change from one to the next. By default it may not, and all steps are equal.
    fn can_change_step(&self) -> bool {
        false
    }

    /// How many slabs back it reads. At least 16 are kept in any case, and `usize::MAX` keeps all.
    fn earlier_slabs_needed(&self) -> usize {
        USUAL_EARLIER_SLABS
    }
}

impl<T: Real> TimeMarcher<T> for std::sync::Arc<dyn TimeMarcher<T>> {
    fn order(&self) -> usize {
        self.as_ref().order()
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        self.as_ref().advance(step)
    }

    fn can_change_step(&self) -> bool {
        self.as_ref().can_change_step()
    }

    fn earlier_slabs_needed(&self) -> usize {
        self.as_ref().earlier_slabs_needed()
    }
}

/// Refuses a scheme's parameter outside its range.
pub(crate) fn check_range(what: &str, value: usize, least: usize, most: usize) -> Result<()> {
    match (least..=most).contains(&value) {
        true => Ok(()),
        false => {
            Err(Error::invalid(format!("{what} cannot be {value}"), format!("give a number from {least} to {most}")))
        }
    }
}
