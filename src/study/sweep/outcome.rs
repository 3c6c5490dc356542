//! What is kept of one run.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::design::{SettingTexts, SweepJob, setting_texts};
use crate::error::Error;
use crate::simulation::registry::Registry;
use crate::simulation::{Simulation, Solution};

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
    Finished(Measurements),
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
}

impl SweepOutcome {
    /// Runs `job`. Whatever goes wrong, a plug-in's panic included, is a result.
    pub(super) fn of(job: &SweepJob, registry: &Registry) -> Self {
        let clock = Instant::now();
        let mut settings = job.settings.clone();
        let simulation = Simulation::new(&job.problem, &job.settings).registry(registry);
        let simulation = simulation.on_pass(|chosen| settings = chosen.clone());
        let (ending, message) = match catch_unwind(AssertUnwindSafe(|| simulation.run())) {
            Ok(Ok(solution)) => (SweepEnding::Finished(measure(&solution)), solution.report().warnings.join(" | ")),
            Ok(Err(error @ Error::Diverged { .. })) => (SweepEnding::Diverged, error.to_string()),
            Ok(Err(error)) => (SweepEnding::Failed { is_input: error.is_input() }, error.to_string()),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
                (SweepEnding::Failed { is_input: false }, format!("the run panicked: {}", text.unwrap_or("no message")))
            }
        };
        Self { ending, message, settings: setting_texts(&settings), seconds: clock.elapsed().as_secs_f64() }
    }

    pub(super) fn measured(&self) -> Option<&Measurements> {
        match &self.ending {
            SweepEnding::Finished(measured) => Some(measured),
            _ => None,
        }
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
    }
}
