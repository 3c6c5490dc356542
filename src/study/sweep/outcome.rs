//! What is kept of one run.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::design::{Job, SettingTexts, setting_texts};
use crate::error::Error;
use crate::registry::Registry;
use crate::simulation::{Simulation, Solution};

/// The numbers of a run that reached its end time.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Measured {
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
    /// The seconds in assembly, history, solves and evaluation.
    pub(super) split: [f64; 4],
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Ending {
    Finished(Measured),
    Diverged,
    /// It stopped for another reason.
    Failed {
        is_input: bool,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Outcome {
    pub(super) ending: Ending,
    /// The warnings, or why it stopped.
    pub(super) message: String,
    /// As given or as chosen.
    pub(super) settings: SettingTexts,
    pub(super) seconds: f64,
}

impl Outcome {
    /// Runs `job`. Whatever goes wrong, a plug-in's panic included, is a result.
    pub(super) fn of(job: &Job, registry: &Registry) -> Self {
        let clock = Instant::now();
        let mut settings = job.settings.clone();
        let simulation = Simulation::new(&job.problem, &job.settings).registry(registry);
        let simulation = simulation.on_pass(|chosen| settings = chosen.clone());
        let (ending, message) = match catch_unwind(AssertUnwindSafe(|| simulation.run())) {
            Ok(Ok(solution)) => (Ending::Finished(measure(&solution)), solution.report().warnings.join(" | ")),
            Ok(Err(error @ Error::Diverged { .. })) => (Ending::Diverged, error.to_string()),
            Ok(Err(error)) => (Ending::Failed { is_input: error.is_input() }, error.to_string()),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
                (Ending::Failed { is_input: false }, format!("the run panicked: {}", text.unwrap_or("no message")))
            }
        };
        Self { ending, message, settings: setting_texts(&settings), seconds: clock.elapsed().as_secs_f64() }
    }

    pub(super) fn measured(&self) -> Option<&Measured> {
        match &self.ending {
            Ending::Finished(measured) => Some(measured),
            _ => None,
        }
    }
}

fn measure(solution: &Solution) -> Measured {
    let report = solution.report();
    let dimension = solution.flow().grid().dimension();
    let costs = &report.costs;
    Measured {
        velocity: solution.probes().iter().flat_map(|sample| sample.velocity[..dimension].to_vec()).collect(),
        speed: report.speed,
        // JSON has no infinity.
        estimate: report.error_estimate.min(f64::MAX),
        steps: report.steps,
        points: report.points.iter().sum(),
        iterations: report.mean_iterations(),
        solves: costs.linear_solves,
        memory: report.memory as usize,
        split: [costs.assembly, costs.history, costs.solves, costs.evaluation],
    }
}
