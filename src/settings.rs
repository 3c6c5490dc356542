//! How to solve a problem: the keys of `[method]` and the flags of the command.

mod ranges;
mod text;

pub(crate) use ranges::{MAX_POINTS, MAX_STEPS, MIN_POINTS, check_count};

use crate::error::Result;
use crate::numerics::on_threads;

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
    /// The most steps that a pass through the run may take. See [`LimitReached`](crate::Error::LimitReached).
    pub max_steps: Option<usize>,
    /// The seconds after which the run stops, at the end of a step. See [`LimitReached`](crate::Error::LimitReached).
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
}
