//! The operators and solvers of recent steps.

use std::sync::Arc;

use super::forms::Form;
use crate::numerics::{Operator, Real};
use crate::solver::PreparedSolver;
use crate::wall::grid::{Budget, Reservation};

/// The most stencils and step lengths whose operators are kept.
const CAPACITY: usize = 64;
/// While more than this share of the memory budget is booked, the operators of other step lengths are dropped.
const CROWDED_SHARE: f64 = 0.4;

/// A prepared solver with the memory that is booked for its matrix.
pub(super) struct BudgetedSolver<T: Real> {
    pub(super) solver: Box<dyn PreparedSolver<T>>,
    pub(super) _reservation: Reservation,
}

/// What tells the operators of one step from those of another.
#[derive(Clone, Copy)]
pub(super) struct StepKey<'a> {
    /// The bits of a stencil, or of a slab's degree and the times asked of it.
    pub(super) pattern: &'a [u64],
    pub(super) length: f64,
}

/// The values that a heat operator acts on.
#[derive(Clone, Copy)]
pub(super) enum HeatInput {
    Known,
    Stages,
}

/// What is kept for one stencil at one step length. Each part is made when first needed.
pub(super) struct CachedStep<T: Real> {
    pattern: Vec<u64>,
    length: f64,
    known_heat: Option<Arc<dyn Operator<T>>>,
    stage_heat: Option<Arc<dyn Operator<T>>>,
    coupled_solver: Option<BudgetedSolver<T>>,
    tangential_solver: Option<BudgetedSolver<T>>,
}

impl<T: Real> CachedStep<T> {
    fn new(key: StepKey<'_>) -> Self {
        Self {
            pattern: key.pattern.to_vec(),
            length: key.length,
            known_heat: None,
            stage_heat: None,
            coupled_solver: None,
            tangential_solver: None,
        }
    }

    fn has_length(&self, length: f64) -> bool {
        self.length.to_bits() == length.to_bits()
    }

    pub(super) fn heat(&mut self, input: HeatInput) -> &mut Option<Arc<dyn Operator<T>>> {
        match input {
            HeatInput::Known => &mut self.known_heat,
            HeatInput::Stages => &mut self.stage_heat,
        }
    }

    /// A run uses one form of the coupled system throughout, so those share a place.
    pub(super) fn solver(&mut self, form: Form) -> &mut Option<BudgetedSolver<T>> {
        match form {
            Form::Whole | Form::Reduced | Form::Deficit => &mut self.coupled_solver,
            Form::Tangential => &mut self.tangential_solver,
        }
    }
}

pub(super) struct StepCache<T: Real> {
    budget: Arc<Budget>,
    /// The most recently used come last.
    steps: Vec<CachedStep<T>>,
}

impl<T: Real> StepCache<T> {
    pub(super) fn new(budget: Arc<Budget>) -> Self {
        Self { budget, steps: Vec::new() }
    }

    /// What is kept under `key`, which may be nothing yet.
    pub(super) fn step(&mut self, key: StepKey<'_>) -> &mut CachedStep<T> {
        let step = match self.steps.iter().rposition(|step| step.has_length(key.length) && step.pattern == key.pattern)
        {
            Some(index) => self.steps.remove(index),
            None => {
                self.make_room(key.length);
                CachedStep::new(key)
            }
        };
        self.steps.push(step);
        let last = self.steps.len() - 1;
        &mut self.steps[last]
    }

    /// Drops the least recently used, for a step of this `length`.
    fn make_room(&mut self, length: f64) {
        while let Some(oldest) = self.steps.first() {
            let is_in_the_way = self.budget.share_used() > CROWDED_SHARE && !oldest.has_length(length);
            if self.steps.len() < CAPACITY && !is_in_the_way {
                break;
            }
            self.steps.remove(0);
        }
    }
}
