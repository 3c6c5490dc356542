//! How to solve a problem: the keys of `[method]` and the flags of the command.

use crate::error::{Error, Result};
use crate::numerics::on_threads;

/// The most steps that a run may take.
pub(crate) const MAX_STEPS: usize = 100_000_000;
/// The fewest points on one boundary.
pub(crate) const MIN_POINTS: usize = 8;
/// The most points on one boundary.
pub(crate) const MAX_POINTS: usize = 1_000_000;
const MAX_THREADS: usize = 1024;
/// A grid's cost grows with the digits far faster than a wall's.
const ADVECTION_TOLERANCE: f64 = 1e-4;

/// The floating-point type of the operators, the history and the solves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Single precision.
    F32,
    /// Double precision.
    #[default]
    F64,
}

impl Precision {
    /// `"f32"` or `"f64"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::F32 => "f32",
            Self::F64 => "f64",
        }
    }

    pub(crate) fn of<T: crate::numerics::Real>() -> Self {
        if size_of::<T>() == size_of::<f32>() { Self::F32 } else { Self::F64 }
    }

    pub(crate) fn smallest_tolerance(self) -> f64 {
        match self {
            Self::F32 => 1e-4,
            Self::F64 => 1e-12,
        }
    }
}

/// Settings by name. What is left unset is chosen to meet the tolerance; what is set is used as given.
///
/// ```
/// let settings = mixpot::Settings::new().scheme("fi:4").steps(100).tolerance(1e-6);
/// assert_eq!(settings.steps, Some(100));
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The error allowed in the velocity, relative to the data. Default 1e-8, or 1e-4 in `f32` and for the
    /// Navier-Stokes equations, or the looser one that the corners allow.
    pub tolerance: Option<f64>,
    /// The marching scheme, such as `radau:5`.
    pub scheme: Option<String>,
    /// The number of equal steps.
    pub steps: Option<usize>,
    /// The number of points on every boundary.
    pub points: Option<usize>,
    /// The history evaluator, such as `soe`.
    pub history: Option<String>,
    /// The linear solver, such as `gmres`.
    pub solver: Option<String>,
    /// The layer potential, which includes the singular quadrature, such as `alpert`.
    pub potential: Option<String>,
    /// The floating-point type. Default `f64`.
    pub precision: Option<Precision>,
    /// The number of threads. Default: all cores.
    pub threads: Option<usize>,
    /// Whether to add the terms that keep long runs bounded. Default: yes.
    pub stabilise: Option<bool>,
    /// The memory that a run may take, in GB. Default 8.
    pub memory: Option<f64>,
    /// The most steps that a pass through the run may take. See [`Error::LimitReached`].
    pub max_steps: Option<usize>,
    /// The seconds after which the run stops, at the end of a step. See [`Error::LimitReached`].
    pub time_limit: Option<f64>,
    /// Whether to subtract the steady residue C of the discrete equations. Default: as `stabilise`.
    pub subtraction: Option<bool>,
    /// Whether to damp the highest modes of the vortex source. Default: as `stabilise`.
    pub filter: Option<bool>,
    /// Whether to eliminate the pressure source before a step's system is solved. Default: yes.
    pub elimination: Option<bool>,
    /// Whether a step's system offers its preconditioner to the solver. Default: yes.
    pub preconditioner: Option<bool>,
    /// Whether to compare the history and the potential with an independent evaluation. Default: if either is not exact.
    pub audit: Option<bool>,
    /// For the Navier-Stokes equations, the scheme for advection, such as `pc:4`.
    pub advection: Option<String>,
    /// For the Navier-Stokes equations, the spacing of the grid.
    pub spacing: Option<f64>,
    /// For the Navier-Stokes equations in a stream, how far the grid follows the wake. Default: 10 diameters.
    pub wake: Option<f64>,
}

macro_rules! setters {
    ($($name:ident: $kind:ty => $value:expr;)*) => {$(
        #[doc = concat!("Sets [`", stringify!($name), "`](field@Self::", stringify!($name), ").")]
        #[must_use]
        pub fn $name(mut self, $name: $kind) -> Self {
            self.$name = Some($value);
            self
        }
    )*};
}

impl Settings {
    /// The keys that [`set`](Self::set) takes.
    pub const KEYS: &'static [&'static str] = &[
        "tolerance",
        "scheme",
        "steps",
        "points",
        "history",
        "solver",
        "potential",
        "precision",
        "threads",
        "stabilise",
        "memory",
        "max_steps",
        "time_limit",
        "subtraction",
        "filter",
        "elimination",
        "preconditioner",
        "audit",
        "advection",
        "spacing",
        "wake",
    ];

    /// The keys that say what a run may spend, and so may change when it is resumed.
    pub(crate) const RESOURCES: [&'static str; 4] = ["threads", "memory", "max_steps", "time_limit"];

    /// Nothing set.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        tolerance: f64 => tolerance;
        scheme: &str => scheme.to_owned();
        steps: usize => steps;
        points: usize => points;
        history: &str => history.to_owned();
        solver: &str => solver.to_owned();
        potential: &str => potential.to_owned();
        precision: Precision => precision;
        threads: usize => threads;
        stabilise: bool => stabilise;
        memory: f64 => memory;
        max_steps: usize => max_steps;
        time_limit: f64 => time_limit;
        subtraction: bool => subtraction;
        filter: bool => filter;
        elimination: bool => elimination;
        preconditioner: bool => preconditioner;
        audit: bool => audit;
        advection: &str => advection.to_owned();
        spacing: f64 => spacing;
        wake: f64 => wake;
    }

    /// Sets one of [`KEYS`](Self::KEYS) from text. Letter case does not matter.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let key = key.trim().to_lowercase();
        let value = value.trim().to_lowercase();
        let wrong = |wanted: &str| Error::invalid(format!("`{key}` cannot be `{value}`"), format!("give {wanted}"));
        let number = || value.parse::<f64>().map_err(|_| wrong("a number, such as 1e-6"));
        let flag = || value.parse::<bool>().map_err(|_| wrong("true or false"));
        let count = || {
            let whole = value.parse::<f64>().ok().filter(|count| *count >= 0.0 && count.fract() == 0.0);
            whole.map(|count| count as usize).ok_or_else(|| wrong("a positive whole number"))
        };
        match key.as_str() {
            "tolerance" => self.tolerance = Some(number()?),
            "memory" => self.memory = Some(number()?),
            "time_limit" => self.time_limit = Some(number()?),
            "max_steps" => self.max_steps = Some(count()?),
            "steps" => self.steps = Some(count()?),
            "points" => self.points = Some(count()?),
            "threads" => self.threads = Some(count()?),
            "scheme" => self.scheme = Some(value),
            "history" => self.history = Some(value),
            "solver" => self.solver = Some(value),
            "potential" => self.potential = Some(value),
            "stabilise" => self.stabilise = Some(flag()?),
            "subtraction" => self.subtraction = Some(flag()?),
            "filter" => self.filter = Some(flag()?),
            "elimination" => self.elimination = Some(flag()?),
            "preconditioner" => self.preconditioner = Some(flag()?),
            "audit" => self.audit = Some(flag()?),
            "advection" => self.advection = Some(value),
            "spacing" => self.spacing = Some(number()?),
            "wake" => self.wake = Some(number()?),
            "precision" => {
                let known = [Precision::F32, Precision::F64].into_iter().find(|known| known.name() == value);
                self.precision = Some(known.ok_or_else(|| wrong("f32 or f64"))?);
            }
            _ => return Err(Error::unknown("setting", &key, Self::KEYS)),
        }
        Ok(())
    }

    /// One of [`KEYS`](Self::KEYS) as text that [`set`](Self::set) takes; `None` if it is unset or unknown.
    pub fn get(&self, key: &str) -> Option<String> {
        match key {
            "tolerance" => self.tolerance.map(|tolerance| format!("{tolerance:e}")),
            "memory" => self.memory.map(|memory| memory.to_string()),
            "time_limit" => self.time_limit.map(|seconds| seconds.to_string()),
            "max_steps" => self.max_steps.map(|steps| steps.to_string()),
            "steps" => self.steps.map(|steps| steps.to_string()),
            "points" => self.points.map(|points| points.to_string()),
            "threads" => self.threads.map(|threads| threads.to_string()),
            "scheme" => self.scheme.clone(),
            "history" => self.history.clone(),
            "solver" => self.solver.clone(),
            "potential" => self.potential.clone(),
            "stabilise" => self.stabilise.map(|stabilise| stabilise.to_string()),
            "subtraction" => self.subtraction.map(|is_on| is_on.to_string()),
            "filter" => self.filter.map(|is_on| is_on.to_string()),
            "elimination" => self.elimination.map(|is_on| is_on.to_string()),
            "preconditioner" => self.preconditioner.map(|is_on| is_on.to_string()),
            "audit" => self.audit.map(|is_on| is_on.to_string()),
            "advection" => self.advection.clone(),
            "spacing" => self.spacing.map(|spacing| spacing.to_string()),
            "wake" => self.wake.map(|wake| wake.to_string()),
            "precision" => self.precision.map(|precision| precision.name().to_owned()),
            _ => None,
        }
    }

    /// These settings, with `fallback`'s where they are unset.
    #[must_use]
    pub fn or(self, fallback: &Self) -> Self {
        let fallback = fallback.clone();
        Self {
            tolerance: self.tolerance.or(fallback.tolerance),
            scheme: self.scheme.or(fallback.scheme),
            steps: self.steps.or(fallback.steps),
            points: self.points.or(fallback.points),
            history: self.history.or(fallback.history),
            solver: self.solver.or(fallback.solver),
            potential: self.potential.or(fallback.potential),
            precision: self.precision.or(fallback.precision),
            threads: self.threads.or(fallback.threads),
            stabilise: self.stabilise.or(fallback.stabilise),
            memory: self.memory.or(fallback.memory),
            max_steps: self.max_steps.or(fallback.max_steps),
            time_limit: self.time_limit.or(fallback.time_limit),
            subtraction: self.subtraction.or(fallback.subtraction),
            filter: self.filter.or(fallback.filter),
            elimination: self.elimination.or(fallback.elimination),
            preconditioner: self.preconditioner.or(fallback.preconditioner),
            audit: self.audit.or(fallback.audit),
            advection: self.advection.or(fallback.advection),
            spacing: self.spacing.or(fallback.spacing),
            wake: self.wake.or(fallback.wake),
        }
    }

    /// These settings, with the [`RESOURCES`](Self::RESOURCES) of `other`.
    pub(crate) fn with_resources_of(self, other: &Self) -> Self {
        let &Self { threads, memory, max_steps, time_limit, .. } = other;
        Self { threads, memory, max_steps, time_limit, ..self }
    }

    /// These settings, with the tolerance that a problem has by default if it `has_advection`.
    pub(crate) fn for_equations(self, has_advection: bool) -> Self {
        Self { tolerance: self.tolerance.or(has_advection.then_some(ADVECTION_TOLERANCE)), ..self }
    }

    pub(crate) fn resolved_tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(self.precision.unwrap_or_default().smallest_tolerance().max(1e-8))
    }

    pub(crate) fn memory_bytes(&self) -> f64 {
        self.memory.unwrap_or(8.0) * 1e9
    }

    /// Does `work` on the number of threads that is set.
    pub(crate) fn on_threads<R: Send>(&self, work: impl FnOnce() -> Result<R> + Send) -> Result<R> {
        on_threads(self.threads, work)
    }

    /// Refuses numbers that are out of range. Names are checked when they are looked up.
    pub(crate) fn validate(&self) -> Result<()> {
        let precision = self.precision.unwrap_or_default();
        let tolerance = self.resolved_tolerance();
        let smallest = precision.smallest_tolerance();
        if tolerance > 0.0 && tolerance < smallest {
            let other = if precision == Precision::F32 { ", or precision f64" } else { "" };
            return Err(Error::invalid(
                format!("the tolerance {tolerance:e} is below what {} allows", precision.name()),
                format!("use {smallest:e} or more{other}"),
            ));
        }
        if !(smallest..1.0).contains(&tolerance) {
            return Err(Error::invalid(
                format!("the tolerance cannot be {tolerance}"),
                format!("it is relative: give a number from {smallest:e} to below 1"),
            ));
        }
        if let Some(memory) = self.memory.filter(|memory| !(*memory > 0.0 && memory.is_finite())) {
            return Err(Error::invalid(format!("`memory` cannot be {memory}"), "give a positive number of GB"));
        }
        if let Some(seconds) = self.time_limit.filter(|seconds| !(*seconds > 0.0 && seconds.is_finite())) {
            return Err(Error::invalid(
                format!("`time_limit` cannot be {seconds}"),
                "give a positive number of seconds",
            ));
        }
        for (key, length) in [("spacing", self.spacing), ("wake", self.wake)] {
            if let Some(length) = length.filter(|length| !(*length > 0.0 && length.is_finite())) {
                return Err(Error::invalid(format!("`{key}` cannot be {length}"), "give a positive length"));
            }
        }
        check_count("max_steps", self.max_steps, 1, MAX_STEPS)?;
        check_count("steps", self.steps, 1, MAX_STEPS)?;
        check_count("points", self.points, MIN_POINTS, MAX_POINTS)?;
        check_count("threads", self.threads, 1, MAX_THREADS)
    }
}

/// Refuses a count that is set and outside `least..=most`.
pub(crate) fn check_count(key: &str, count: Option<usize>, least: usize, most: usize) -> Result<()> {
    match count {
        Some(count) if !(least..=most).contains(&count) => {
            Err(Error::invalid(format!("`{key}` cannot be {count}"), format!("give a number from {least} to {most}")))
        }
        _ => Ok(()),
    }
}
