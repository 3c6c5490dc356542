//! The driver: it chooses what is unset, marches, and begins again if the result falls short.

mod advected;
mod assembly;
mod audit;
mod bodies;
mod checkpoint;
mod choices;
mod conclusion;
mod data;
mod driver;
mod inspection;
mod judge;
mod listeners;
mod march;
mod motion;
mod open;
mod pass;
mod preparation;
mod preview;
mod recorder;
pub(crate) mod registry;
mod signature;
mod solution;
mod warnings;

use std::fmt;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

pub use bodies::BodyState;
use checkpoint::Checkpoint;
pub use inspection::StepRecord;
use listeners::Listeners;
#[cfg(feature = "cli")]
pub(crate) use preparation::first_grid;
pub(crate) use signature::Signature;
pub use solution::{Progress, Record, Report, Solution};

use crate::error::{Error, Result};
use crate::numerics::Real;
use crate::problem::Problem;
use crate::settings::{Precision, Settings};
use crate::simulation::registry::{Parts, Registry};

impl Problem {
    /// Computes the flow with the built-in parts. [`Simulation`] offers more control.
    pub fn solve(&self, settings: &Settings) -> Result<Solution> {
        Simulation::new(self, settings).run()
    }
}

/// A run with plug-ins, an observer or checkpoints.
///
/// ```
/// use mixpot::{Case, Parts, Simulation, history::Direct, marcher::FullyImplicit};
///
/// let case = Case::parse(Case::STARTER, ".")?;
/// let parts = Parts::<f32>::new().marcher(FullyImplicit::new(3)?).history(Direct::new);
/// let solution = Simulation::new(&case.problem, &case.settings.tolerance(1e-3).steps(20)).run_with(parts)?;
/// assert_eq!(solution.report().steps, 20);
/// # Ok::<(), mixpot::Error>(())
/// ```
#[must_use]
pub struct Simulation<'a> {
    problem: &'a Problem,
    settings: Settings,
    registry: Option<&'a Registry>,
    listeners: Listeners<'a>,
    /// When the run began.
    clock: Instant,
    checkpoint: Option<PathBuf>,
    interval: Option<Duration>,
    resume: Option<PathBuf>,
}

impl<'a> Simulation<'a> {
    /// A run of `problem`.
    pub fn new(problem: &'a Problem, settings: &Settings) -> Self {
        let settings = settings.clone();
        Self {
            problem,
            settings,
            registry: None,
            listeners: Listeners::default(),
            clock: Instant::now(),
            checkpoint: None,
            interval: None,
            resume: None,
        }
    }

    /// Looks up the names in the settings in `registry`.
    pub fn registry(self, registry: &'a Registry) -> Self {
        Self { registry: Some(registry), ..self }
    }

    /// Calls `observer` after every step. If it breaks, the run ends with [`Error::Interrupted`].
    pub fn observer(mut self, observer: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'a) -> Self {
        self.listeners.on_progress = Some(Box::new(observer));
        self
    }

    /// Calls `listener` with the settings, as given or as chosen, whenever the run begins or begins again.
    /// That is the only way to learn those of a run that fails.
    pub fn on_pass(mut self, listener: impl FnMut(&Settings) + Send + 'a) -> Self {
        self.listeners.on_pass = Some(Box::new(listener));
        self
    }

    /// Calls `listener` with the points for each wall as soon as a pass has chosen them, before the work on them begins.
    pub fn on_points(mut self, listener: impl FnMut(&[usize]) + Send + 'a) -> Self {
        self.listeners.on_points = Some(Box::new(listener));
        self
    }

    /// Calls `listener` with each of the [`Report::notes`] as it arises, which may be in a run that never finishes.
    pub fn on_note(mut self, listener: impl FnMut(&str) + Send + 'a) -> Self {
        self.listeners.on_note = Some(Box::new(listener));
        self
    }

    /// Writes a checkpoint to `path` if the observer or a limit stops the run.
    ///
    /// If that fails, it goes to the system's temporary folder; the error says where it is. Another run's checkpoint
    /// that has come further is first copied to a numbered name, with a note.
    pub fn checkpoint(self, path: impl Into<PathBuf>) -> Self {
        Self { checkpoint: Some(path.into()), ..self }
    }

    /// Also writes the [`checkpoint`](Self::checkpoint) whenever `interval` has passed, and at the end.
    pub fn checkpoint_every(self, interval: Duration) -> Self {
        Self { interval: Some(interval), ..self }
    }

    /// Continues from the checkpoint at `path`, to the same numbers as an unbroken run.
    ///
    /// The problem must be the same but for its probes, and for a later end time, to which the run is then extended.
    /// Settings that are unset come from the checkpoint, and those
    /// that are set must agree with it, but for `threads`, `memory` and the limits.
    pub fn resume(self, path: impl Into<PathBuf>) -> Self {
        Self { resume: Some(path.into()), ..self }
    }

    /// Runs in the precision that the settings name.
    pub fn run(mut self) -> Result<Solution> {
        let stored = self.begin()?;
        match self.settings.precision.unwrap_or_default() {
            Precision::F32 => driver::run(self, &Parts::<f32>::new(), stored),
            Precision::F64 => driver::run(self, &Parts::<f64>::new(), stored),
        }
    }

    /// Runs with `parts` in place of those that the settings name, and in their precision.
    pub fn run_with<T: Real>(mut self, parts: Parts<T>) -> Result<Solution> {
        let precision = Precision::of::<T>();
        if let Some(other) = self.settings.precision.replace(precision).filter(|given| *given != precision) {
            return Err(Error::invalid(
                format!("the settings ask for {} but the parts are in {}", other.name(), precision.name()),
                "leave `precision` unset",
            ));
        }
        let stored = self.begin()?;
        driver::run(self, &parts, stored)
    }

    /// Starts the clock, and reads the checkpoint to resume from, which completes the settings.
    fn begin(&mut self) -> Result<Option<Checkpoint>> {
        self.clock = Instant::now();
        self.problem.validate()?;
        let mut stored = self.resume.as_deref().map(Checkpoint::open).transpose()?;
        if let Some(stored) = &mut stored {
            self.settings = stored.adopt(self.problem, &self.settings)?;
        }
        self.settings = self.settings.clone().for_equations(self.problem.has_advection);
        Ok(stored)
    }
}

impl fmt::Debug for Simulation<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Simulation")
            .field("problem", self.problem)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
