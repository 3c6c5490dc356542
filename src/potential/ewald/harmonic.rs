//! The harmonic layers of both sources.

use std::sync::Arc;

use super::multipole::Multipole;
use super::walls::SplitWalls;
use crate::error::Result;
use crate::numerics::Operator;
use crate::potential::LayerPotential;
use crate::potential::shapes::{ShapeOperator, ValueCounts};

pub(super) struct EwaldHarmonic {
    walls: Arc<SplitWalls>,
    /// That of each wall with dense matrices on itself.
    own: Vec<ShapeOperator>,
    rest: Option<Arc<Multipole>>,
}

impl EwaldHarmonic {
    pub(super) fn new(walls: &Arc<SplitWalls>) -> Result<Self> {
        let own = walls.shapes.each(|_, class| class.dense.as_ref().map(|dense| dense.harmonic()).transpose())?;
        Ok(Self { walls: Arc::clone(walls), own, rest: walls.multipole()? })
    }
}

impl Operator<f64> for EwaldHarmonic {
    fn shape(&self) -> (usize, usize) {
        (2 * self.walls.plane.points(), 2 * self.walls.plane.points())
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) {
        output.fill(0.0);
        if input.iter().all(|value| *value == 0.0) {
            return;
        }
        self.walls.shapes.add_images(&self.own, ValueCounts { inputs: 2, outputs: 2 }, input, output);
        if let Some(rest) = &self.rest {
            rest.add_traces(&self.walls.plane, input, output);
        }
    }
}
