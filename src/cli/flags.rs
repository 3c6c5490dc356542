//! The flags that override a case file.

use std::path::Path;

use clap::Args;

use crate::case::Case;
use crate::error::Result;
use crate::settings::Settings;
use crate::simulation::registry::Registry;

#[derive(Args)]
#[command(next_help_heading = "Settings (chosen to meet the tolerance unless given)")]
pub(super) struct Flags {
    /// The error allowed, relative to the data [default: 1e-8, or 1e-4 in f32 and for Navier-Stokes]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    tolerance: Option<String>,
    /// radau:K, fi:P, pc:P, sdc:K:J, collocation:nodes=gauss-3, ...; `mixpot list` shows all
    #[arg(long, value_name = "NAME")]
    scheme: Option<String>,
    /// The number of equal steps
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    steps: Option<String>,
    /// The number of points on every boundary
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    points: Option<String>,
    /// direct, fourier or soe; the last two take parameters, as in soe:accuracy=1e-4:delay=0.01
    #[arg(long, value_name = "NAME")]
    history: Option<String>,
    /// dense, gmres or gmres-plain
    #[arg(long, value_name = "NAME")]
    solver: Option<String>,
    /// graded, alpert or ewald; surface in three dimensions
    #[arg(long, value_name = "NAME")]
    potential: Option<String>,
    /// f32 or f64 [default: f64]
    #[arg(long, value_name = "TYPE")]
    precision: Option<String>,
    /// The number of threads [default: all cores]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    threads: Option<String>,
    /// Whether to add the terms that keep long runs bounded [default: true]
    #[arg(long, value_name = "BOOL")]
    stabilise: Option<String>,
    /// Whether to subtract the steady residue C of the discrete equations [default: as --stabilise]
    #[arg(long, value_name = "BOOL")]
    subtraction: Option<String>,
    /// Whether to damp the highest modes of the vortex source [default: as --stabilise]
    #[arg(long, value_name = "BOOL")]
    filter: Option<String>,
    /// Whether to eliminate the pressure source before a step's system is solved [default: true]
    #[arg(long, value_name = "BOOL")]
    elimination: Option<String>,
    /// Whether a step's system offers its preconditioner to the solver [default: true]
    #[arg(long, value_name = "BOOL")]
    preconditioner: Option<String>,
    /// Whether to compare the history and the potential with an independent evaluation [default: for plug-ins]
    #[arg(long, value_name = "BOOL")]
    audit: Option<String>,
    /// For Navier-Stokes: collocation:K:J, pc:P or extrapolation:P
    #[arg(long, value_name = "NAME")]
    advection: Option<String>,
    /// For Navier-Stokes, the spacing of the grid
    #[arg(long, value_name = "H", allow_hyphen_values = true)]
    spacing: Option<String>,
    /// For Navier-Stokes in a stream, how far the grid follows the wake [default: 10 diameters]
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true)]
    wake: Option<String>,
    /// The memory that the run may take [default: 8]
    #[arg(long, value_name = "GB", allow_hyphen_values = true)]
    memory: Option<String>,
    /// Stop a run that needs more steps than this
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    max_steps: Option<String>,
    /// Stop a run after so many seconds
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    time_limit: Option<String>,
    /// The time at which the run ends
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub(super) end_time: Option<f64>,
}

impl Flags {
    pub(super) fn settings(&self) -> Result<Settings> {
        let texts = [
            ("tolerance", &self.tolerance),
            ("scheme", &self.scheme),
            ("steps", &self.steps),
            ("points", &self.points),
            ("history", &self.history),
            ("solver", &self.solver),
            ("potential", &self.potential),
            ("precision", &self.precision),
            ("threads", &self.threads),
            ("stabilise", &self.stabilise),
            ("subtraction", &self.subtraction),
            ("filter", &self.filter),
            ("elimination", &self.elimination),
            ("preconditioner", &self.preconditioner),
            ("audit", &self.audit),
            ("advection", &self.advection),
            ("spacing", &self.spacing),
            ("wake", &self.wake),
            ("memory", &self.memory),
            ("max_steps", &self.max_steps),
            ("time_limit", &self.time_limit),
        ];
        let mut settings = Settings::new();
        for (key, text) in texts {
            text.iter().try_for_each(|text| settings.set(key, text))?;
        }
        Ok(settings)
    }

    /// The case at `path`, with these flags in force.
    pub(super) fn read_case(&self, path: &Path, registry: &Registry) -> Result<Case> {
        let settings = self.settings()?;
        let mut case = Case::read_with(path, registry.shapes())?;
        case.settings = settings.or(&case.settings);
        if let Some(end_time) = self.end_time {
            case.problem = case.problem.end_time(end_time);
        }
        Ok(case)
    }
}
