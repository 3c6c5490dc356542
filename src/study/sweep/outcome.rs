//! What is kept of one run.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::design::{SettingTexts, SweepJob, setting_texts};
use crate::error::Error;
use crate::simulation::registry::Registry;
use crate::simulation::{Simulation, Solution, StepRecord};
use crate::study::StopCheck;

/// The numbers of a run that reached its end time.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Measurements {
    /// The components of the velocity at each probe in turn.
    pub(super) velocity: Vec<f64>,
    /// The largest speed in the data.
    pub(super) speed: f64,
    /// The error on the wall, over `speed`.
    pub(super) estimate: f64,
    pub(super) steps: usize,
    pub(super) points: usize,
    pub(super) iterations: f64,
    pub(super) solves: usize,
    pub(super) memory: usize,
    #[serde(rename = "split")]
    pub(super) seconds: PhaseSeconds,
    #[serde(default)]
    pub(super) detail: RunDetail,
}

/// What older files lack.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct RunDetail {
    pub(super) history_error: Option<f64>,
    pub(super) potential_error: Option<f64>,
    /// `None` if the history reports none.
    pub(super) history_bytes: Option<usize>,
    pub(super) preparations: Option<usize>,
    pub(super) rejected_steps: Option<usize>,
    /// The parts' own numbers, by their columns.
    pub(super) counters: BTreeMap<String, f64>,
}

impl RunDetail {
    fn of(solution: &Solution) -> Self {
        let report = solution.report();
        let mut counters = logged_means(solution.steps());
        for (part, usage) in [
            ("history", &report.history_usage),
            ("potential", &report.potential_usage),
            ("solver", &report.solver_usage),
        ] {
            counters.extend(usage.counters.iter().map(|(name, value)| (format!("{part}.{name}"), *value)));
        }
        // JSON has no infinity and no NaN.
        counters.retain(|_, value| value.is_finite());
        Self {
            history_error: report.history_error.map(|error| error.min(f64::MAX)),
            potential_error: report.potential_error.map(|error| error.min(f64::MAX)),
            history_bytes: Some(report.history_usage.bytes as usize).filter(|bytes| *bytes > 0),
            preparations: Some(report.costs.preparations),
            rejected_steps: Some(report.rejected_steps),
            counters,
        }
    }
}

/// The mean of each value that the marcher logged, over the accepted steps that have it.
fn logged_means(steps: &[StepRecord]) -> BTreeMap<String, f64> {
    let mut logged: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
    for (name, value) in steps.iter().filter(|step| step.is_accepted).flat_map(|step| &step.logged) {
        logged.entry(name).or_default().push(*value);
    }
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    logged.iter().map(|(name, values)| (format!("scheme.{name}"), mean(values))).collect()
}

/// The seconds in each kind of work. A file holds them as a list.
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "[f64; 4]")]
pub(super) struct PhaseSeconds {
    pub(super) assembly: f64,
    pub(super) history: f64,
    pub(super) solves: f64,
    pub(super) evaluation: f64,
}

impl From<PhaseSeconds> for [f64; 4] {
    fn from(seconds: PhaseSeconds) -> Self {
        [seconds.assembly, seconds.history, seconds.solves, seconds.evaluation]
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum SweepEnding {
    Finished(Box<Measurements>),
    Diverged,
    /// It stopped for another reason.
    Failed {
        is_input: bool,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SweepOutcome {
    pub(super) ending: SweepEnding,
    /// The warnings, or why it stopped.
    pub(super) message: String,
    /// As given or as chosen.
    pub(super) settings: SettingTexts,
    pub(super) seconds: f64,
    /// The points that each wall was asked to have. A surface may have other nodes.
    #[serde(default)]
    pub(super) wall_points: Vec<usize>,
    /// The [`marching_seconds`](Self::marching_seconds) of the repeats that were slower than this one.
    #[serde(default)]
    slower_repeats: Vec<f64>,
}

impl SweepOutcome {
    /// Runs `job`. Whatever goes wrong, a plug-in's panic included, is a result.
    pub(super) fn of(job: &SweepJob, registry: &Registry, should_stop: StopCheck<'_>) -> Self {
        let clock = Instant::now();
        let mut settings = job.settings.clone();
        let mut wall_points = Vec::new();
        let simulation = Simulation::new(&job.problem, &job.settings)
            .registry(registry)
            .observer(|_| if should_stop() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) });
        let simulation =
            simulation.on_pass(|chosen| settings = chosen.clone()).on_points(|chosen| wall_points = chosen.to_vec());
        let (ending, message) = match catch_unwind(AssertUnwindSafe(|| simulation.run().and_then(comparable))) {
            Ok(Ok(solution)) => {
                (SweepEnding::Finished(Box::new(measure(&solution))), solution.report().warnings.join(" | "))
            }
            Ok(Err(error @ Error::Diverged { .. })) => (SweepEnding::Diverged, error.to_string()),
            Ok(Err(error)) => (SweepEnding::Failed { is_input: error.is_input() }, error.to_string()),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
                (SweepEnding::Failed { is_input: false }, format!("the run panicked: {}", text.unwrap_or("no message")))
            }
        };
        let seconds = clock.elapsed().as_secs_f64();
        Self { ending, message, settings: setting_texts(&settings), seconds, wall_points, slower_repeats: Vec::new() }
    }

    /// The fastest of so many `repeats`, since other work on the machine can only add time. A failure is not repeated.
    pub(super) fn fastest_of(repeats: usize, job: &SweepJob, registry: &Registry, should_stop: StopCheck<'_>) -> Self {
        let mut fastest = Self::of(job, registry, should_stop);
        let mut slower_repeats = Vec::new();
        for _ in 1..repeats {
            let Some(least) = fastest.marching_seconds() else { break };
            let repeat = Self::of(job, registry, should_stop);
            let Some(seconds) = repeat.marching_seconds() else { return repeat };
            slower_repeats.push(seconds.max(least));
            if seconds < least {
                fastest = repeat;
            }
        }
        Self { slower_repeats, ..fastest }
    }

    pub(super) fn repeats(&self) -> usize {
        1 + self.slower_repeats.len()
    }

    /// The seconds without the evaluation of outputs and the audit.
    pub(super) fn marching_seconds(&self) -> Option<f64> {
        Some(self.seconds - self.measured()?.seconds.evaluation)
    }

    /// (slowest − fastest)/fastest among the repeats.
    pub(super) fn seconds_spread(&self) -> Option<f64> {
        Some(self.slower_repeats.iter().copied().reduce(f64::max)? / self.marching_seconds()? - 1.0)
    }

    pub(super) fn measured(&self) -> Option<&Measurements> {
        match &self.ending {
            SweepEnding::Finished(measured) => Some(measured),
            _ => None,
        }
    }
}

/// Refuses a `solution` that lacks the flow at some probe at the end time.
fn comparable(solution: Solution) -> Result<Solution, Error> {
    if let Some(contact) = solution.report().contact {
        return Err(Error::Contact(contact));
    }
    match solution.probes().iter().find(|probe| probe.is_covered()) {
        Some(probe) => {
            let cause = format!("a moving wall covers the probe {:?} at the end time", &probe.position[..2]);
            Err(Error::invalid(cause, "give probes that are in the fluid then"))
        }
        None => Ok(solution),
    }
}

fn measure(solution: &Solution) -> Measurements {
    let report = solution.report();
    let dimension = solution.flow().grid().dimension();
    let costs = &report.costs;
    Measurements {
        velocity: solution.probes().iter().flat_map(|sample| sample.velocity[..dimension].to_vec()).collect(),
        speed: report.speed,
        // JSON has no infinity.
        estimate: report.error_estimate.min(f64::MAX),
        steps: report.steps,
        points: report.points.iter().sum(),
        iterations: report.mean_iterations(),
        solves: costs.linear_solves,
        memory: report.memory as usize,
        seconds: PhaseSeconds {
            assembly: costs.assembly,
            history: costs.history,
            solves: costs.solves,
            evaluation: costs.evaluation,
        },
        detail: RunDetail::of(solution),
    }
}
