//! Continuous collocation at any nodes.

use super::{Nodes, Step, TimeMarcher};
use crate::error::Result;
use crate::numerics::Real;
use crate::wall::lag::Slab;

/// `collocation:nodes=…`: μ is the polynomial through its value at the start that satisfies the equations at the nodes.
#[derive(Clone, Debug)]
pub struct Collocation {
    nodes: Nodes,
}

impl Collocation {
    /// The scheme at these `nodes`.
    pub fn new(nodes: Nodes) -> Self {
        Self { nodes }
    }
}

impl<T: Real> TimeMarcher<T> for Collocation {
    fn order(&self) -> usize {
        self.nodes.order()
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        step.collocate(self.nodes.stencil(), &step.initial())
    }

    fn can_change_step(&self) -> bool {
        true
    }
}
