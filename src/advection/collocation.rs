//! Collocation at the Radau nodes, by sweeps.

use super::{Advection, AdvectionStep};
use crate::error::Result;
use crate::marcher::check_range;
use crate::numerics::polynomial::radau_nodes;

/// The prediction passes through so many earlier terms. More would magnify the shortest waves.
const PREDICTION_TERMS: usize = 3;
/// A cylinder in a stream is unstable at a quarter more. More than two sweeps add little to it.
const COURANT_NUMBER_PER_SWEEP: f64 = 0.6;

/// `collocation:K:J`: the term is extrapolated, and then J times replaced by the polynomial through the start and K
/// Radau nodes. It costs least with the marcher `radau:K`, whose stages are the same.
#[derive(Clone, Debug)]
pub struct IteratedCollocation {
    nodes: Vec<f64>,
    sweeps: usize,
}

impl IteratedCollocation {
    /// The scheme with 2 to 8 `stages` and 1 to 20 `sweeps`.
    pub fn new(stages: usize, sweeps: usize) -> Result<Self> {
        check_range("the stages of the advection `collocation`", stages, 2, 8)?;
        check_range("the sweeps of the advection `collocation`", sweeps, 1, 20)?;
        Ok(Self { nodes: radau_nodes(stages), sweeps })
    }
}

impl Advection for IteratedCollocation {
    /// Each sweep adds one to the order of the prediction, up to that of the stages.
    fn order(&self) -> usize {
        (PREDICTION_TERMS + self.sweeps).min(self.nodes.len() + 1)
    }

    fn advance(&self, step: &mut AdvectionStep<'_>) -> Result<()> {
        let earlier = step.earlier(PREDICTION_TERMS);
        step.solve(&earlier)?;
        // A poor prediction is far off in the shortest waves, which the sweeps mend slowly.
        for _ in 0..self.sweeps + (PREDICTION_TERMS - earlier.len()) * self.nodes.len() {
            let stages = step.evaluate(&self.nodes)?;
            step.solve(&[step.earlier(1), stages].concat())?;
        }
        Ok(())
    }

    fn courant_number(&self) -> f64 {
        COURANT_NUMBER_PER_SWEEP * self.sweeps.min(2) as f64
    }
}
