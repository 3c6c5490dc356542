//! Exponential Adams methods, on steps of any lengths. Until they have enough earlier terms, they collocate.

use super::{Advection, AdvectionStep, IteratedCollocation};
use crate::error::Result;
use crate::marcher::check_range;

/// The Courant numbers of `extrapolation` and of `pc`, from order 1 on.
const EXTRAPOLATION_LIMITS: [f64; 5] = [0.1, 0.2, 0.2, 0.11, 0.05];
const CORRECTED_LIMITS: [f64; 5] = [0.2, 0.4, 0.4, 0.3, 0.15];

fn starter(name: &str, order: usize) -> Result<IteratedCollocation> {
    check_range(&format!("the order of the advection `{name}`"), order, 1, EXTRAPOLATION_LIMITS.len())?;
    IteratedCollocation::new(order.max(3) - 1, 2)
}

/// `extrapolation:P`: the polynomial through the last P terms, as in the Adams-Bashforth method.
#[derive(Clone, Debug)]
pub struct Extrapolation {
    order: usize,
    starter: IteratedCollocation,
}

impl Extrapolation {
    /// The scheme of an `order` from 1 to 5.
    pub fn new(order: usize) -> Result<Self> {
        Ok(Self { order, starter: starter("extrapolation", order)? })
    }
}

impl Advection for Extrapolation {
    fn order(&self) -> usize {
        self.order
    }

    fn advance(&self, step: &mut AdvectionStep<'_>) -> Result<()> {
        let earlier = step.earlier(self.order);
        if earlier.len() < self.order { self.starter.advance(step) } else { step.solve(&earlier) }
    }

    fn courant_number(&self) -> f64 {
        EXTRAPOLATION_LIMITS[self.order - 1]
    }
}

/// `pc:P`: predicts as [`Extrapolation`] does, and corrects once with the polynomial through the predicted term at the
/// end and the last P − 1.
#[derive(Clone, Debug)]
pub struct AdamsMoulton {
    order: usize,
    starter: IteratedCollocation,
}

impl AdamsMoulton {
    /// The scheme of an `order` from 1 to 5.
    pub fn new(order: usize) -> Result<Self> {
        Ok(Self { order, starter: starter("pc", order)? })
    }
}

impl Advection for AdamsMoulton {
    fn order(&self) -> usize {
        self.order
    }

    fn advance(&self, step: &mut AdvectionStep<'_>) -> Result<()> {
        let mut terms = step.earlier(self.order);
        if terms.len() < self.order {
            return self.starter.advance(step);
        }
        step.solve(&terms)?;
        terms.extend(step.evaluate(&[1.0])?);
        step.solve(&terms[1..])
    }

    fn courant_number(&self) -> f64 {
        CORRECTED_LIMITS[self.order - 1]
    }
}
