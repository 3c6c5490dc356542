//! What the runs are compared with.

use std::path::Path;

use serde::Deserialize;

use super::design::SweepJob;
use super::outcome::{Measurements, SweepOutcome};
use crate::case::{Case, read_text};
use crate::error::{Error, Result};
use crate::numerics::largest;
use crate::problem::Problem;
use crate::settings::Settings;
use crate::study::ProblemRecord;

/// The loosest and the tightest tolerance of a finer run, as digits.
const FEWEST_DIGITS: i32 = 4;
const MOST_DIGITS: i32 = 12;
/// A grid for advection would take hours for more.
const MOST_ADVECTED_DIGITS: i32 = 8;
/// A finer run aims so many digits below the least error, and gives up as many if it fails.
const SPARE_DIGITS: i32 = 2;
/// It serves once the least error is so many times its tolerance.
const ENOUGH_MARGIN: f64 = 10.0;
/// An estimate is good to a small factor, so an error of so many estimates has another cause.
const CONTRADICTION: f64 = 10.0;

/// The true velocity at the probes at one end time.
#[derive(Clone)]
pub(super) struct TrueVelocity {
    pub(super) time: f64,
    velocity: Vec<f64>,
    /// What it is, for the column `reference`.
    pub(super) source: String,
    /// Errors below this share of the data's speed say more about the reference than about the run.
    uncertainty: f64,
    pub(super) origin: TruthOrigin,
}

#[derive(Clone)]
pub(super) enum TruthOrigin {
    /// The exact solution or a finer run, which are of the study's own problem.
    Case,
    /// A file, which may say what problem it solves.
    File(Option<ProblemRecord>),
}

/// What came of the search for a finer run.
pub(super) enum FinerRun {
    Finished(TrueVelocity),
    /// None finished, and this is why the last did not.
    Failed(String),
}

#[derive(Deserialize)]
struct ReferenceFile {
    time: f64,
    probes: Vec<ReferenceProbe>,
    /// The output of the command has this and the next.
    error_estimate: Option<f64>,
    problem: Option<ProblemRecord>,
}

#[derive(Deserialize)]
struct ReferenceProbe {
    position: Vec<f64>,
    velocity: Vec<f64>,
}

fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::hypot)
}

impl TrueVelocity {
    pub(super) fn exact(case: &Case, problem: &Problem) -> Result<Option<Self>> {
        let time = problem.end_time;
        let source = "the exact solution".to_owned();
        let velocity = case.exact_velocity(&problem.probes, time)?.map(|velocity| velocity.concat());
        if velocity.as_ref().is_some_and(|velocity| velocity.len() != problem.probes.len() * problem.dimension()) {
            let remedy = format!("give it {} components", problem.dimension());
            return Err(Error::invalid("the exact velocity does not fit the problem", remedy));
        }
        Ok(velocity.map(|velocity| Self { time, velocity, source, uncertainty: 0.0, origin: TruthOrigin::Case }))
    }

    /// The truth in a file, and its probes.
    pub(super) fn read(path: &Path, dimension: usize) -> Result<(Self, Vec<Vec<f64>>)> {
        let wrong = |cause: &str| {
            let remedy = format!(
                "give JSON as `mixpot run --json` prints it: `time`, and `probes` with a `position` and a `velocity` \
                 of {dimension} numbers each"
            );
            Error::invalid(format!("{} is no reference: {cause}", path.display()), remedy)
        };
        let ReferenceFile { time, probes, error_estimate, problem } =
            serde_json::from_str(&read_text(path)?).map_err(|error| wrong(&error.to_string()))?;
        if probes.is_empty() {
            return Err(wrong("it has no probes"));
        }
        if probes.iter().any(|probe| probe.position.len() != dimension || probe.velocity.len() != dimension) {
            return Err(wrong("its probes do not have the dimension of the case"));
        }
        let (positions, velocities): (_, Vec<_>) = probes.into_iter().map(|at| (at.position, at.velocity)).unzip();
        let source = format!("the file {}", path.display());
        let uncertainty = error_estimate.unwrap_or(0.0);
        Ok((
            Self { time, velocity: velocities.concat(), source, uncertainty, origin: TruthOrigin::File(problem) },
            positions,
        ))
    }

    /// Refuses a file that says that it solves another problem than `problem`.
    pub(super) fn check_problem(&self, problem: &Problem) -> Result<()> {
        let TruthOrigin::File(Some(record)) = &self.origin else { return Ok(()) };
        match ProblemRecord::of(problem).difference(record) {
            None => Ok(()),
            Some(part) => Err(Error::invalid(
                format!("{} is the solution of another problem: {part} differs", self.source),
                "give a reference of this case or, if the flow is the same, delete `problem` from the file",
            )),
        }
    }

    /// A run of `job`'s problem with every choice left to a tolerance well below the errors of all `runs`.
    pub(super) fn finer(
        job: &SweepJob,
        runs: &[&Measurements],
        mut outcome_of: impl FnMut(&SweepJob) -> Result<SweepOutcome>,
    ) -> Result<FinerRun> {
        let mut finer = SweepJob { problem: job.problem.clone(), settings: Settings::new() };
        finer.problem.walls.iter_mut().for_each(|wall| wall.points = None);
        finer.settings = finer.settings.with_resources_of(&job.settings);
        finer.settings.wake = job.settings.wake;
        let most_digits = if job.problem.has_advection { MOST_ADVECTED_DIGITS } else { MOST_DIGITS };
        let least = |error: &dyn Fn(&Measurements) -> f64| runs.iter().map(|run| error(run)).fold(1.0, f64::min);
        let digits_below =
            |error: f64| ((f64::from(SPARE_DIGITS) - error.log10()).ceil() as i32).clamp(FEWEST_DIGITS, most_digits);
        // The estimates are those on the wall, so the errors at the probes may yet prove smaller.
        let mut digits = digits_below(least(&|run| run.estimate));
        let mut best = None;
        loop {
            let tolerance = 1.0 / 10_f64.powi(digits);
            finer.settings.tolerance = Some(tolerance);
            let outcome = outcome_of(&finer)?;
            let Some(Measurements { velocity, estimate, steps, points, .. }) = outcome.measured() else {
                if best.is_some() || digits == FEWEST_DIGITS {
                    return Ok(best.map_or(FinerRun::Failed(outcome.message), FinerRun::Finished));
                }
                digits = (digits - SPARE_DIGITS).max(FEWEST_DIGITS);
                continue;
            };
            let scheme = outcome.settings.get("scheme").map_or("", String::as_str);
            let source = format!("a finer run (tolerance {tolerance:e}: {steps} steps of {scheme} on {points} points)");
            let truth = Self {
                time: job.problem.end_time,
                velocity: velocity.clone(),
                source,
                uncertainty: *estimate,
                origin: TruthOrigin::Case,
            };
            let error = least(&|run| truth.error_over_data(run));
            if error >= ENOUGH_MARGIN * tolerance || digits == most_digits {
                return Ok(FinerRun::Finished(truth));
            }
            digits = digits_below(error).max(digits + 1);
            best = Some(truth);
        }
    }

    fn differences<'a>(&'a self, run: &'a Measurements) -> impl Iterator<Item = f64> + 'a {
        run.velocity.iter().zip(&self.velocity).map(|(found, truth)| found - truth)
    }

    /// The l² error over the l² norm of the truth; absolute if that is zero.
    pub(super) fn error(&self, run: &Measurements) -> f64 {
        let size = norm(self.velocity.iter().copied());
        norm(self.differences(run)) / if size > 0.0 { size } else { 1.0 }
    }

    /// The largest error over the largest speed in the data or in the truth.
    pub(super) fn error_over_data(&self, run: &Measurements) -> f64 {
        let speed = run.speed.max(largest(&self.velocity)).max(f64::MIN_POSITIVE);
        largest(&self.differences(run).collect::<Vec<_>>()) / speed
    }

    /// Whether `run` is much further from the reference than the estimates of both, and its `tolerance`, allow.
    pub(super) fn contradicts(&self, run: &Measurements, tolerance: f64) -> bool {
        self.error_over_data(run) > CONTRADICTION * (run.estimate + self.uncertainty).max(tolerance)
    }

    /// Whether the reference may be no better than `run`.
    pub(super) fn is_too_coarse_for(&self, run: &Measurements) -> bool {
        self.error_over_data(run) < self.uncertainty
    }
}
