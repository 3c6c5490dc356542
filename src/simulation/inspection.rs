//! What is kept of a pass for those who look inside it.

use std::sync::Arc;

use super::choices::StepTimes;
use crate::error::Result;
use crate::marcher::Stepper;
use crate::numerics::{Matrix, Operator, Real, image};
use crate::problem::Problem;
use crate::wall::system::StepSystem;

/// The most attempts whose records are kept, which take about 100 MB.
pub(super) const MAX_STEP_RECORDS: usize = 1_000_000;

/// One attempt at a step.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StepRecord {
    /// The time at which it starts.
    pub start: f64,
    /// How long it lasts.
    pub length: f64,
    /// Whether it became part of the result.
    pub is_accepted: bool,
    /// Its largest mismatch with the wall data between the stages, over the speed of the data.
    /// `None` for an equal step that was not checked, and for a step from a checkpoint.
    pub residual: Option<f64>,
    /// The residual that it was allowed. Equal steps are accepted regardless.
    pub allowed: Option<f64>,
    /// The linear solves that the marcher asked for.
    pub linear_solves: usize,
    /// Their iterations in all.
    pub iterations: usize,
    /// What the marcher gave to [`Step::log`](crate::marcher::Step::log).
    pub logged: Vec<(String, f64)>,
}

#[derive(Default)]
pub(super) struct Inspection {
    pub(super) steps: Vec<StepRecord>,
    pub(super) systems: Vec<StepSystem>,
    /// The times whose systems are still wanted.
    system_times: Vec<f64>,
    /// The most bytes that the history has reported.
    pub(super) history_bytes: u64,
}

impl Inspection {
    pub(super) fn new(problem: &Problem) -> Self {
        Self {
            system_times: problem.system_times.iter().map(|time| time.min(problem.end_time)).collect(),
            ..Self::default()
        }
    }

    pub(super) fn add_step(&mut self, record: StepRecord) {
        if self.steps.len() < MAX_STEP_RECORDS {
            self.steps.push(record);
        }
    }

    /// Keeps the system of a step that has just been solved, if it is wanted.
    pub(super) fn keep_system<T: Real>(&mut self, stepper: &mut Stepper<T>, step: StepTimes) -> Result<()> {
        let wanted = self.system_times.len();
        self.system_times.retain(|time| *time > step.end);
        if self.system_times.len() < wanted {
            let system = stepper.system.last_solved(step.length)?;
            self.systems.extend(system.map(|system| system.with_operator(|own| Arc::new(InDoublePrecision(own)))));
        }
        Ok(())
    }
}

/// An operator of the run's precision, on vectors in double precision.
struct InDoublePrecision<T: Real>(Arc<dyn Operator<T>>);

impl<T: Real> Operator<f64> for InDoublePrecision<T> {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) {
        let input: Vec<T> = input.iter().copied().map(T::of).collect();
        output.copy_from_slice(image(self.0.as_ref(), &input, output.len()).cast().as_slice());
    }

    fn matrix(&self) -> Matrix<f64> {
        self.0.matrix().cast()
    }

    fn precondition(&self, vector: &mut [f64]) {
        let mut own: Vec<T> = vector.iter().copied().map(T::of).collect();
        self.0.precondition(&mut own);
        vector.iter_mut().zip(own).for_each(|(entry, own)| *entry = own.as_f64());
    }
}
