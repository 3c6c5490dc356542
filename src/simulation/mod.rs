//! The driver: it chooses what is unset, marches, and begins again if the result falls short.

mod checkpoint;
mod control;
mod data;
mod fading;
mod forecast;
mod march;
mod observe;
mod plan;
mod run;
mod signature;
mod solution;
mod survey;
mod warnings;

use std::fmt;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use checkpoint::Stored;
pub(crate) use signature::Signature;
pub use solution::{Progress, Record, Report, Solution};

use crate::error::{Error, Result};
use crate::numerics::Real;
use crate::problem::Problem;
use crate::registry::{Parts, Registry};
use crate::settings::{Precision, Settings};

impl Problem {
    /// Computes the flow with the built-in parts. [`Simulation`] offers more control.
    pub fn solve(&self, settings: &Settings) -> Result<Solution> {
        Simulation::new(self, settings).run()
    }
}

type Observer<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'a;
type PassObserver<'a> = dyn FnMut(&Settings) + Send + 'a;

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
    observer: Option<Box<Observer<'a>>>,
    on_pass: Option<Box<PassObserver<'a>>>,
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
            observer: None,
            on_pass: None,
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
    pub fn observer(self, observer: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'a) -> Self {
        Self { observer: Some(Box::new(observer)), ..self }
    }

    /// Calls `listener` with the settings, as given or as chosen, whenever the run begins or begins again.
    /// That is the only way to learn those of a run that fails.
    pub fn on_pass(self, listener: impl FnMut(&Settings) + Send + 'a) -> Self {
        Self { on_pass: Some(Box::new(listener)), ..self }
    }

    /// Writes a checkpoint to `path` if the observer stops the run.
    ///
    /// If that fails, it goes to the system's temporary folder; the error says where it is.
    pub fn checkpoint(self, path: impl Into<PathBuf>) -> Self {
        Self { checkpoint: Some(path.into()), ..self }
    }

    /// Also writes the [`checkpoint`](Self::checkpoint) whenever `interval` has passed, and at the end.
    pub fn checkpoint_every(self, interval: Duration) -> Self {
        Self { interval: Some(interval), ..self }
    }

    /// Continues from the checkpoint at `path`, to the same numbers as an unbroken run.
    ///
    /// The problem must be the same but for its probes. Settings that are unset come from the checkpoint, and those
    /// that are set must agree with it, but for `threads` and `memory`.
    pub fn resume(self, path: impl Into<PathBuf>) -> Self {
        Self { resume: Some(path.into()), ..self }
    }

    /// Runs in the precision that the settings name.
    pub fn run(mut self) -> Result<Solution> {
        let (clock, stored) = (Instant::now(), self.read_checkpoint()?);
        match self.settings.precision.unwrap_or_default() {
            Precision::F32 => self.run_in(Parts::<f32>::new(), stored, clock),
            Precision::F64 => self.run_in(Parts::<f64>::new(), stored, clock),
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
        let (clock, stored) = (Instant::now(), self.read_checkpoint()?);
        self.run_in(parts, stored, clock)
    }

    fn read_checkpoint(&mut self) -> Result<Option<Stored>> {
        self.problem.validate()?;
        let Some(path) = &self.resume else { return Ok(None) };
        let stored = Stored::open(path)?;
        self.settings = stored.agree(self.problem, &self.settings)?;
        Ok(Some(stored))
    }

    fn run_in<T: Real>(self, parts: Parts<T>, stored: Option<Stored>, clock: Instant) -> Result<Solution> {
        self.settings.validate()?;
        self.settings.clone().on_threads(|| run::run(self, parts, stored, clock))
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
