//! What a run gives back.

use super::{BodyState, StepRecord};
use crate::error::Contact;
use crate::field::flow::{Flow, Load, Sample};
use crate::settings::Settings;
use crate::usage::Usage;
use crate::wall::system::{Costs, StepSystem};

/// The result of a run.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) records: Vec<Record>,
    pub(super) snapshots: Vec<Flow>,
    pub(super) steps: Vec<StepRecord>,
    pub(super) systems: Vec<StepSystem>,
    pub(super) report: Report,
}

impl Solution {
    /// The flow at the end time.
    pub fn flow(&self) -> &Flow {
        &self.snapshots[self.snapshots.len() - 1]
    }

    /// The flow at the probes at the end time.
    pub fn probes(&self) -> &[Sample] {
        &self.records[self.records.len() - 1].probes
    }

    /// The force and the torque on each wall at the end time.
    pub fn loads(&self) -> &[Load] {
        &self.records[self.records.len() - 1].loads
    }

    /// The state of each free body at the end time.
    pub fn bodies(&self) -> &[BodyState] {
        &self.records[self.records.len() - 1].bodies
    }

    /// A record for each time given to [`Problem::record_at`](crate::Problem::record_at) and for the end, in order.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// The flow at each time given to [`Problem::snapshot_at`](crate::Problem::snapshot_at) and at the end, in order.
    pub fn snapshots(&self) -> &[Flow] {
        &self.snapshots
    }

    /// Every attempt at a step in the last pass, rejected ones too, in order. The first million are kept.
    pub fn steps(&self) -> &[StepRecord] {
        &self.steps
    }

    /// The systems of the steps that hold the times given to [`Problem::keep_system_at`](crate::Problem::keep_system_at).
    ///
    /// Each is the last one in μ that the marcher solved on that step. A step from a checkpoint has none, so the first
    /// that is solved stands in for it.
    pub fn systems(&self) -> &[StepSystem] {
        &self.systems
    }

    /// How it was computed and how far it can be trusted.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

/// The probes and the loads at one time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// The time.
    pub time: f64,
    /// The flow at each probe. One that a moving wall hides is [covered](Sample::is_covered).
    pub probes: Vec<Sample>,
    /// The load on each wall.
    pub loads: Vec<Load>,
    /// The state of each free body.
    pub bodies: Vec<BodyState>,
}

/// The settings, accuracy and cost of a run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// Every setting, as given or as chosen. `steps` is unset if they were unequal, and `points` if the walls differ.
    pub settings: Settings,
    /// The points on each wall.
    pub points: Vec<usize>,
    /// The steps that make up the result.
    pub steps: usize,
    /// The steps that were tried and found too long.
    pub rejected_steps: usize,
    /// How often the run began again with more points or steps.
    pub restarts: usize,
    /// The estimated error in velocity at the output times, over [`speed`](Self::speed).
    ///
    /// It is measured on the walls and between the stages, where the error is largest.
    pub error_estimate: f64,
    /// The largest speed in the data, which the tolerance is relative to.
    pub speed: f64,
    /// What the user should know, such as a tolerance that was missed.
    pub warnings: Vec<String>,
    /// Where and when moving walls were about to touch, if the run ended there before its end time. It is a warning too.
    pub contact: Option<Contact>,
    /// What the user may like to know, though it casts no doubt on the result.
    pub notes: Vec<String>,
    /// Where the time went, restarts included.
    pub costs: Costs,
    /// The wall time for set-up, marching and evaluation.
    pub seconds: f64,
    /// The most bytes that the large arrays held at once, with those that plug-ins report.
    pub memory: u64,
    /// What the history said of itself at the end, with the most bytes that it held after any step.
    pub history_usage: Usage,
    /// What the potential said of itself at the end.
    pub potential_usage: Usage,
    /// What the solver said of itself at the end.
    pub solver_usage: Usage,
    /// If the run was audited, the largest difference between its history and `direct` on the same slabs, as a
    /// velocity on the wall over [`speed`](Self::speed).
    pub history_error: Option<f64>,
    /// Likewise between its potential and a built-in one, unless it is one itself.
    pub potential_error: Option<f64>,
}

impl Report {
    /// Iterations for each linear solve; 0 for a direct solver.
    pub fn mean_iterations(&self) -> f64 {
        self.costs.iterations as f64 / self.costs.linear_solves.max(1) as f64
    }
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The time reached. It falls back when the run begins again with more points or steps.
    pub time: f64,
    /// The time at which the run ends.
    pub end_time: f64,
    /// The steps taken.
    pub steps: usize,
    /// How often the run has begun again.
    pub restarts: usize,
}
