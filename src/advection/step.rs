//! What a scheme for advection sees of one step.

use std::fmt;

use crate::error::{Error, Result};
use crate::field::convection::TermValues;

/// The ends of so many steps keep their terms.
pub(crate) const EARLIER_TERMS: usize = 7;
/// The most terms that a polynomial may pass through.
const MAX_TERMS: usize = 12;

/// The advection term on the whole grid at one time. Copies share their values.
#[derive(Clone)]
pub struct AdvectionTerm {
    pub(crate) fraction: f64,
    pub(crate) values: TermValues,
}

impl AdvectionTerm {
    /// Its time, in units of the step: 0 is the start, 1 the end, and earlier times are negative.
    pub fn fraction(&self) -> f64 {
        self.fraction
    }

    /// The sum of one or more `terms`, each times its weight, placed at a `fraction` of the step.
    pub fn combine(fraction: f64, terms: &[(f64, &Self)]) -> Result<Self> {
        let values = TermValues::sum(terms.iter().map(|(weight, term)| (*weight, &term.values)));
        let values = values.ok_or_else(|| Error::invalid("`combine` got no terms", "give it one or more"))?;
        Ok(Self { fraction, values })
    }
}

impl fmt::Debug for AdvectionTerm {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("AdvectionTerm").field("fraction", &self.fraction).finish_non_exhaustive()
    }
}

/// The walls and the grid on one step, in either precision.
pub(crate) trait CoupledStep {
    fn solve(&mut self, terms: &[AdvectionTerm]) -> Result<()>;

    fn evaluate(&mut self, fractions: &[f64]) -> Result<Vec<AdvectionTerm>>;

    fn log(&mut self, name: &str, value: f64);
}

/// One step of a Navier-Stokes run.
pub struct AdvectionStep<'a> {
    pub(crate) coupled: &'a mut dyn CoupledStep,
    pub(crate) start: f64,
    pub(crate) length: f64,
    /// Oldest first.
    pub(crate) earlier: &'a [AdvectionTerm],
}

impl AdvectionStep<'_> {
    /// The time at which it starts.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// How long it lasts.
    pub fn length(&self) -> f64 {
        self.length
    }

    /// The terms at the ends of the last `count` steps, oldest first, so that the last is at the start of this one.
    ///
    /// At most 7 are kept. There are none on the first step and after a break in the data, and one more after each step.
    pub fn earlier(&self, count: usize) -> Vec<AdvectionTerm> {
        self.earlier[self.earlier.len().saturating_sub(count)..].to_vec()
    }

    /// Finds the Stokes flow that the polynomial through `terms` drives on this step. With no terms there is no advection.
    pub fn solve(&mut self, terms: &[AdvectionTerm]) -> Result<()> {
        let fractions: Vec<f64> = terms.iter().map(AdvectionTerm::fraction).collect();
        let rises = fractions.windows(2).all(|pair| pair[0] < pair[1]) && fractions.iter().all(|at| at.is_finite());
        if !rises || terms.len() > MAX_TERMS {
            let cause = format!("the advection scheme gave terms at the fractions {fractions:?}");
            return Err(Error::invalid(cause, format!("give up to {MAX_TERMS}, in the order of their times")));
        }
        self.coupled.solve(terms)
    }

    /// The terms of the flow of the last [`solve`](Self::solve), at rising `fractions` of the step in (0, 1].
    pub fn evaluate(&mut self, fractions: &[f64]) -> Result<Vec<AdvectionTerm>> {
        let rises = fractions.windows(2).all(|pair| pair[0] < pair[1]);
        if !(rises && fractions.first().is_some_and(|first| *first > 0.0) && fractions.last() <= Some(&1.0)) {
            let cause = format!("the advection scheme asked for terms at {fractions:?}");
            return Err(Error::invalid(cause, "give rising fractions of the step in (0, 1]"));
        }
        self.coupled.evaluate(fractions)
    }

    /// Records a value of the scheme's own in this step's [`StepRecord`](crate::StepRecord).
    pub fn log(&mut self, name: &str, value: f64) {
        self.coupled.log(name, value);
    }
}

impl fmt::Debug for AdvectionStep<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("AdvectionStep")
            .field("start", &self.start)
            .field("length", &self.length)
            .finish_non_exhaustive()
    }
}
