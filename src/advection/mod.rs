//! Ways to treat advection, the explicit half of an implicit-explicit scheme for the Navier-Stokes equations.
//!
//! Within a step the advection term is a polynomial in time, and drives a Stokes flow that the
//! [`TimeMarcher`](crate::TimeMarcher) finds. A scheme chooses that polynomial, and may do so several times.
//!
//! ```
//! use mixpot::advection::{Advection, AdvectionStep};
//!
//! /// Heun's method: the trapezoidal rule, predicted by Euler's.
//! struct Heun;
//!
//! impl Advection for Heun {
//!     fn order(&self) -> usize {
//!         2
//!     }
//!
//!     fn advance(&self, step: &mut AdvectionStep<'_>) -> mixpot::Result<()> {
//!         let mut terms = step.earlier(1);
//!         step.solve(&terms)?;
//!         terms.extend(step.evaluate(&[1.0])?);
//!         step.solve(&terms)
//!     }
//! }
//! ```

mod collocation;
mod multistep;
mod step;

pub use collocation::IteratedCollocation;
pub use multistep::{AdamsMoulton, Extrapolation};
pub use step::{AdvectionStep, AdvectionTerm};
pub(crate) use step::{CoupledStep, EARLIER_TERMS};

use crate::error::Result;

/// The Courant number of a scheme that states none. Every built-in one but `extrapolation:5` is stable there.
const CAUTIOUS_COURANT_NUMBER: f64 = 0.1;

/// Chooses the polynomial in time that stands for the advection term on a step.
///
/// A scheme keeps no state: [`AdvectionStep`] offers the earlier terms, so a rejected step or a restart needs no care.
pub trait Advection: Send + Sync {
    /// The order of accuracy that the scheme claims.
    fn order(&self) -> usize;

    /// Calls [`AdvectionStep::solve`] once or more. The last call is the step's result.
    fn advance(&self, step: &mut AdvectionStep<'_>) -> Result<()>;

    /// The largest speed × step / spacing at which it is stable. Steps that the run chooses keep below it.
    fn courant_number(&self) -> f64 {
        CAUTIOUS_COURANT_NUMBER
    }
}
