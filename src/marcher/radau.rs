//! Continuous collocation at the Radau nodes.

use super::{Stencil, Step, TimeMarcher, check_range};
use crate::error::Result;
use crate::numerics::Real;
use crate::numerics::polynomial::radau_nodes;
use crate::wall::lag::Slab;

/// The polynomial through the start of the step and its Radau nodes, which are the stages.
pub(super) fn radau_stencil(stages: usize) -> Result<Stencil> {
    Stencil::polynomial(&[&[0.0], &radau_nodes(stages)[..]].concat(), stages)
}

/// `radau:K`: solves the equations at K Radau nodes together. Its order is at least K + 1.
#[derive(Clone, Debug)]
pub struct Radau {
    stencil: Stencil,
}

impl Radau {
    /// The scheme with 2 to 10 `stages`.
    pub fn new(stages: usize) -> Result<Self> {
        check_range("the stages of `radau`", stages, 2, 10)?;
        Ok(Self { stencil: radau_stencil(stages)? })
    }

    /// Its stencil, for schemes that solve the same equations in another way.
    pub fn stencil(&self) -> &Stencil {
        &self.stencil
    }
}

impl<T: Real> TimeMarcher<T> for Radau {
    fn order(&self) -> usize {
        self.stencil.stages() + 1
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        step.collocate(&self.stencil, &step.initial())
    }

    fn can_change_step(&self) -> bool {
        true
    }
}
