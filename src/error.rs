//! What can go wrong, with the cause and the remedy.

use std::fmt;
use std::path::PathBuf;

/// The result of any call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Its message names the cause and the remedy.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The input is wrong or asks for something that is not supported.
    #[non_exhaustive]
    Invalid {
        /// What is wrong, and where.
        cause: String,
        /// What to do about it.
        remedy: String,
    },
    /// The wall data pumps fluid into or out of a closed vessel.
    #[non_exhaustive]
    NetFlux {
        /// When it does so.
        time: f64,
        /// The volume that leaves in unit time.
        flux: f64,
    },
    /// The flow was asked for at a point that is not in the fluid.
    #[non_exhaustive]
    OutsideFluid {
        /// The point.
        point: Vec<f64>,
        /// How far it is from the fluid.
        distance: f64,
    },
    /// Data is infinite or not a number where it is needed.
    #[non_exhaustive]
    NotFinite {
        /// Which data.
        what: String,
        /// Where.
        point: Vec<f64>,
        /// When.
        time: f64,
    },
    /// The run would need more memory than it may take.
    #[non_exhaustive]
    TooLarge {
        /// What needs the memory.
        what: String,
        /// The estimate, in bytes.
        bytes: f64,
        /// The limit, in bytes.
        limit: f64,
    },
    /// The solution grew without bound.
    #[non_exhaustive]
    Diverged {
        /// When this was seen.
        time: f64,
        /// The mismatch on the wall over the size of the data; infinite after an overflow.
        growth: f64,
    },
    /// A linear solve did not reach its tolerance.
    #[non_exhaustive]
    NotConverged {
        /// Iterations done; 0 for a direct solver.
        iterations: usize,
        /// The relative residual reached.
        residual: f64,
        /// The relative residual asked for.
        tolerance: f64,
    },
    /// An observer stopped the run.
    #[non_exhaustive]
    Interrupted {
        /// The time reached.
        time: f64,
        /// The checkpoint that was written, if one was asked for.
        checkpoint: Option<PathBuf>,
    },
    /// The run met `max_steps` or `time_limit` before any pass had reached the end time. Had one done so, it would have
    /// been the result, with a warning.
    #[non_exhaustive]
    LimitReached {
        /// The limit and its value.
        limit: String,
        /// The time reached.
        time: f64,
        /// The checkpoint that was written, if one was asked for.
        checkpoint: Option<PathBuf>,
    },
    /// Walls were about to touch. A run that got beyond its start instead ends there, with
    /// [`Report::contact`](crate::Report::contact).
    Contact(Contact),
    /// A file could not be written.
    #[non_exhaustive]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        source: std::io::Error,
    },
}

/// When and where moving walls were about to touch.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contact {
    /// The time.
    pub time: f64,
    /// The middle of the gap. In the plane, z is 0.
    pub point: [f64; 3],
    /// The width of the gap.
    pub gap: f64,
    /// The two walls, counted from 0.
    pub walls: [usize; 2],
}

impl fmt::Display for Contact {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { time, point: [x, y, _], gap, walls } = self;
        let [first, second] = walls.map(|wall| wall + 1);
        write!(
            out,
            "boundaries {first} and {second} are about to touch at t = {time:.6}, {gap:.1e} apart near ({x:.4}, {y:.4}), \
             so the run ends there; keep them further apart, or shorten the run"
        )
    }
}

impl Error {
    /// Wrong input. Both parts are phrases in lower case, without a full stop.
    pub fn invalid(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Invalid { cause: cause.into(), remedy: remedy.into() }
    }

    /// A linear solve that stopped at the relative `residual`, above `tolerance`.
    pub fn not_converged(iterations: usize, residual: f64, tolerance: f64) -> Self {
        Self::NotConverged { iterations, residual, tolerance }
    }

    /// A failure to write `path`.
    pub fn write(path: impl Into<PathBuf>, source: std::io::Error) -> Self {
        Self::Write { path: path.into(), source }
    }

    /// A name that is none of the `known` ones; the remedy suggests the nearest.
    pub(crate) fn unknown<S: AsRef<str>>(kind: &str, name: &str, known: &[S]) -> Self {
        let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
        let lower: String = name.to_lowercase().chars().take(64).collect();
        let nearest = known
            .iter()
            .map(|candidate| (strsim::damerau_levenshtein(&lower, candidate), candidate))
            .min()
            .filter(|(distance, _)| *distance <= 1 + lower.len() / 4 && *distance < lower.len());
        let choices = known.join(", ");
        let remedy = match nearest {
            Some((_, candidate)) => format!("did you mean `{candidate}`? The choices are {choices}"),
            None => format!("use one of {choices}"),
        };
        Self::invalid(format!("unknown {kind} `{name}`"), remedy)
    }

    /// Puts `place` (a file and line, say) before the cause of wrong input.
    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        match self {
            Self::Invalid { cause, remedy } => Self::invalid(format!("{place}: {cause}"), remedy),
            other => other,
        }
    }

    /// Whether the input is at fault (exit status 2) rather than the run (exit status 1).
    pub fn is_input(&self) -> bool {
        !matches!(
            self,
            Self::Diverged { .. }
                | Self::NotConverged { .. }
                | Self::Interrupted { .. }
                | Self::LimitReached { .. }
                | Self::Contact(_)
                | Self::Write { .. }
        )
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid { cause, remedy } => write!(out, "{cause}; {remedy}"),
            Self::NetFlux { time, flux } => write!(
                out,
                "the wall velocity carries a net flux of {flux:.3e} out of the fluid at t = {time:.6}; \
                 an enclosed incompressible fluid allows none, so balance inflow and outflow"
            ),
            Self::OutsideFluid { point, distance } => write!(
                out,
                "the probe {point:?} lies {distance:.3e} outside the fluid; move it into the fluid or onto a wall"
            ),
            Self::NotFinite { what, point, time } => write!(
                out,
                "{what} is not finite at {point:?}, t = {time:.6}; \
                 look for a division by zero, or a root or logarithm of a negative number"
            ),
            Self::TooLarge { what, bytes, limit } => write!(
                out,
                "{what} would need about {:.3} GB of memory and the limit is {:.3} GB; \
                 use fewer points, a looser tolerance or another solver, or raise `memory`",
                bytes / 1e9,
                limit / 1e9
            ),
            Self::Diverged { time, growth } => {
                write!(out, "the run diverged by t = {time:.6}: ")?;
                if growth.is_finite() {
                    write!(out, "the mismatch on the wall is {growth:.1e} times the data")?;
                } else {
                    write!(out, "the solution overflowed")?;
                }
                write!(out, "; use a stable scheme such as radau:5, or more steps or points")
            }
            Self::NotConverged { iterations, residual, tolerance } => write!(
                out,
                "a linear solve did not converge: the residual is {residual:.1e} after {iterations} iterations, \
                 and {tolerance:.1e} was needed; try another solver, more points or a looser tolerance"
            ),
            Self::Interrupted { time, checkpoint } => {
                write!(out, "the run was interrupted at t = {time:.6}")?;
                checkpoint.iter().try_for_each(|path| write!(out, "; resume it from {}", path.display()))
            }
            Self::LimitReached { limit, time, checkpoint } => {
                write!(out, "the run met its limit {limit} at t = {time:.6}; raise the limit or loosen the tolerance")?;
                checkpoint.iter().try_for_each(|path| write!(out, ", or resume it from {}", path.display()))
            }
            Self::Contact(contact) => contact.fmt(out),
            Self::Write { path, source } => {
                write!(out, "cannot write {}: {source}; choose a writable folder with free space", path.display())
            }
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Write { source, .. } => Some(source),
            _ => None,
        }
    }
}
