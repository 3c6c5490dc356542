//! Linear solvers. They know nothing of flow.

mod dense;
mod gmres;

use std::sync::Arc;

pub use dense::Dense;
pub use gmres::Gmres;

use crate::error::Result;
use crate::numerics::{Operator, Real};
use crate::usage::Usage;

/// A way to solve square linear systems. Each operator is prepared once and then solved many times.
pub trait LinearSolver<T: Real>: Send + Sync {
    /// Prepares to solve with `operator`, to a residual of `tolerance` times the right-hand side.
    fn prepare(&self, operator: Arc<dyn Operator<T>>, tolerance: f64) -> Result<Box<dyn PreparedSolver<T>>>;

    /// Whether the solver may be given a smaller or better conditioned equivalent of a system. By default it may.
    fn accepts_reduction(&self) -> bool {
        true
    }

    /// Whether the solver asks for the operator's matrix, so that memory can be checked first. By default it does.
    fn forms_matrix(&self) -> bool {
        true
    }

    /// Its memory and any counts of its own, for reports and studies. By default there are none.
    fn usage(&self) -> Usage {
        Usage::new()
    }
}

impl<T: Real> LinearSolver<T> for Arc<dyn LinearSolver<T>> {
    fn prepare(&self, operator: Arc<dyn Operator<T>>, tolerance: f64) -> Result<Box<dyn PreparedSolver<T>>> {
        self.as_ref().prepare(operator, tolerance)
    }

    fn accepts_reduction(&self) -> bool {
        self.as_ref().accepts_reduction()
    }

    fn forms_matrix(&self) -> bool {
        self.as_ref().forms_matrix()
    }

    fn usage(&self) -> Usage {
        self.as_ref().usage()
    }
}

/// A solver that is ready for one operator.
pub trait PreparedSolver<T: Real>: Send + Sync {
    /// Overwrites `solution`, and returns the number of iterations (0 for a direct method).
    ///
    /// Missing the tolerance is an error: see [`Error::not_converged`](crate::Error::not_converged).
    fn solve(&self, right_side: &[T], solution: &mut [T]) -> Result<usize>;
}
