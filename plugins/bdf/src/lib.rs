//! The backward differentiation formula of order 4, with variable steps, as a marcher for mixpot.
//!
//! μ is the quartic through four earlier step boundaries and the end of the step, where the equations are imposed. On
//! fine modes, where they act like a differential equation, that is BDF4 with variable coefficients.

use mixpot::marcher::{Radau, Stencil, Step};
use mixpot::{Matrix, Real, Registry, Result, Slab, TimeMarcher};

const ORDER: usize = 4;
/// Nodes lie at least this share of the step apart. Closer ones would amplify errors when the step grows.
const LEAST_GAP: f64 = 0.5;
/// Enough to find such nodes after the step has grown eightfold twice.
const EARLIER_SLABS: usize = 96;

/// The scheme `bdf4`.
#[derive(Clone, Debug)]
pub struct Bdf4 {
    /// Collocation of the same order, for steps with too short a past.
    starter: Radau,
}

impl Bdf4 {
    /// The scheme.
    pub fn new() -> Result<Self> {
        Ok(Self { starter: Radau::new(ORDER - 1)? })
    }
}

impl<T: Real> TimeMarcher<T> for Bdf4 {
    fn order(&self) -> usize {
        ORDER
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        let mut nodes = vec![0.0, 1.0];
        let mut known = step.initial();
        let mut node = 0.0;
        for slab in step.earlier_slabs(EARLIER_SLABS)?.into_iter().rev() {
            // Ratios of lengths are powers of two, so a pattern of steps repeats its nodes to the bit and is cached.
            node -= slab.length() / step.length();
            if known.columns() < ORDER && nodes[0] - node >= LEAST_GAP {
                nodes.insert(0, node);
                known = Matrix::from_columns(known.rows(), slab.value(0.0)).joined(&known);
            }
        }
        let is_starting = known.columns() < ORDER;
        step.log("starting", f64::from(is_starting));
        if is_starting { self.starter.advance(step) } else { step.collocate(&Stencil::polynomial(&nodes, 1)?, &known) }
    }

    fn can_change_step(&self) -> bool {
        true
    }

    fn earlier_slabs_needed(&self) -> usize {
        EARLIER_SLABS
    }
}

/// Adds the name `bdf4`.
pub fn register(registry: &mut Registry) {
    registry.add_marcher("bdf4", |()| Bdf4::new());
}
