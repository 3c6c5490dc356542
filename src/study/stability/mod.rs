//! Growth per step against Fourier mode and step size.

mod growth;
mod map;

use std::fmt;

use map::GrowthMap;
use rayon::prelude::*;

use super::{Findings, Log, StopCheck, check_stop, rising_step_sizes};
use crate::boundary::Circle;
use crate::error::{Error, Result};
use crate::output::files::Table;
use crate::problem::{Problem, Wall};
use crate::settings::{MIN_POINTS, Precision, Settings, check_count};
use crate::simulation::registry::{Parts, Registry};

const MAX_MODE: usize = 512;
/// So many steps find a growth of 0.2% a step.
const DEFAULT_STEPS: usize = 2000;
/// Fewer steps leave too few after the disturbance to judge by.
const MIN_STEPS: usize = 100;
const MAX_STEPS: usize = 1_000_000;
/// It is tight, so that a disturbance can be followed through seven digits of decay.
const DEFAULT_TOLERANCE: f64 = 1e-10;
/// This puts a mode at a third of the highest, where the stabiliser's filter is below rounding.
const UNFILTERED_POINTS_PER_MODE: usize = 6;

/// Disturbs one Fourier mode at a time on a circle, marches on with no data, and measures the growth per step.
///
/// The circle has radius 1 and the fluid viscosity 1, so a step size stands for νΔt/r². The table `verdicts` has a
/// row for each scheme, and `growth` one for each scheme, step size and mode.
///
/// ```
/// let registry = mixpot::Registry::new();
/// let findings = mixpot::study::Stability::new(["pc:3", "pc:4"], &registry).modes([8]).step_sizes([0.1]).run()?;
/// let verdicts = findings.table("verdicts")?;
/// assert_eq!([0, 1].map(|row| verdicts.text(row, "verdict")), [Some("stable"), Some("unstable")]);
/// # Ok::<(), mixpot::Error>(())
/// ```
#[must_use]
pub struct Stability<'a> {
    schemes: Vec<String>,
    registry: &'a Registry,
    settings: Settings,
    modes: Vec<usize>,
    step_sizes: Vec<f64>,
    exterior: bool,
    log: Log<'a>,
    should_stop: StopCheck<'a>,
}

impl<'a> Stability<'a> {
    /// A map for each of `schemes`, of 11 modes from 0 to 32 and 7 step sizes from 1e-4 to 100.
    pub fn new(schemes: impl IntoIterator<Item = impl ToString>, registry: &'a Registry) -> Self {
        Self {
            schemes: schemes.into_iter().map(|scheme| scheme.to_string().trim().to_lowercase()).collect(),
            registry,
            settings: Settings::new(),
            modes: vec![0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32],
            step_sizes: vec![1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0, 100.0],
            exterior: false,
            log: Box::new(|_| {}),
            should_stop: &|| false,
        }
    }

    /// Sets the Fourier modes.
    pub fn modes(self, modes: impl IntoIterator<Item = usize>) -> Self {
        Self { modes: modes.into_iter().collect(), ..self }
    }

    /// Sets the step sizes.
    pub fn step_sizes(self, sizes: impl IntoIterator<Item = f64>) -> Self {
        Self { step_sizes: sizes.into_iter().collect(), ..self }
    }

    /// Puts the fluid outside the circle.
    pub fn exterior(self) -> Self {
        Self { exterior: true, ..self }
    }

    /// Sets all but the scheme. More `steps` than the default 2000 find weaker growth.
    ///
    /// By default each mode has as few points as it needs and no stabiliser, so the result is the scheme's own.
    /// With `points` the stabiliser is on unless it is set, as in a run.
    pub fn settings(self, settings: &Settings) -> Self {
        Self { settings: settings.clone(), ..self }
    }

    /// Calls `log` with a line of text after each scheme.
    pub fn log(self, log: impl FnMut(&str) + Send + 'a) -> Self {
        Self { log: Box::new(log), ..self }
    }

    /// Asks `should_stop` before each mode and step size, and ends with [`Error::Interrupted`] once it says yes.
    pub fn stop_when(self, should_stop: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { should_stop, ..self }
    }

    /// The settings with their defaults, once all input has been checked.
    fn checked_settings(&self) -> Result<Settings> {
        let tolerance = self.settings.precision.unwrap_or_default().smallest_tolerance().max(DEFAULT_TOLERANCE);
        let defaults = Settings::new().history("soe").solver("dense").potential("graded").steps(DEFAULT_STEPS);
        let settings =
            self.settings.clone().or(&defaults.tolerance(tolerance).stabilise(self.settings.points.is_some()));
        settings.validate()?;
        check_count("steps", settings.steps, MIN_STEPS, MAX_STEPS)?;
        let Some(&top) = self.modes.iter().max().filter(|_| !self.schemes.is_empty()) else {
            return Err(Error::invalid("there is nothing to measure", "give at least one scheme and one mode"));
        };
        check_count("mode", Some(top), 0, MAX_MODE)?;
        if let Some(points) = settings.points.filter(|points| *points <= 2 * top) {
            let remedy = format!("give more than {} points, or lower modes", 2 * top);
            return Err(Error::invalid(format!("{points} points cannot carry mode {top}"), remedy));
        }
        for scheme in &self.schemes {
            self.registry.complete(Parts::<f64>::new(), &settings.clone().scheme(scheme))?;
        }
        Ok(settings)
    }

    /// Measures every mode at every step size.
    pub fn run(mut self) -> Result<Findings> {
        let settings = self.checked_settings()?;
        let step_sizes = rising_step_sizes(self.step_sizes)?;
        self.modes.sort_unstable();
        self.modes.dedup();
        let modes = &self.modes[..];
        let steps = settings.steps.unwrap_or(DEFAULT_STEPS);
        let threshold = growth::threshold(steps);
        let registry = self.registry;
        let region = if self.exterior { Problem::exterior() } else { Problem::interior() };
        let circle = region.wall(Wall::curve(Circle::new([0.0; 2], 1.0)?));

        let mut findings = Findings::default();
        let mut growth_table = Table::new(GrowthMap::CELL_COLUMNS);
        let mut verdicts = Table::new(GrowthMap::VERDICT_COLUMNS);
        for scheme in &self.schemes {
            let settings = settings.clone().scheme(scheme);
            let mut map = GrowthMap { scheme, modes, step_sizes: &step_sizes, threshold, growths: Vec::new() };
            let cells = (0..step_sizes.len() * modes.len()).into_par_iter();
            let measure_cell = |cell| {
                check_stop(self.should_stop)?;
                measure(&circle, &settings, registry, map.step_size(cell), map.mode(cell))
            };
            map.growths = settings.on_threads(|| cells.map(measure_cell).collect())?;
            (self.log)(&format!("{scheme}: {}", map.verdict()));
            map.cell_rows().for_each(|row| growth_table.push(row));
            verdicts.push(map.verdict_row());
            map.add_to(&mut findings);
        }
        let caption = format!("Growth above {threshold:.4} is unstable; {steps} steps cannot tell less from none.");
        findings.add("verdicts", Some(caption), verdicts);
        findings.add("growth", None, growth_table);
        Ok(findings)
    }
}

/// The growth per step of `mode` at one `step_size`, or `None` if a solve does not converge.
fn measure(
    circle: &Problem,
    settings: &Settings,
    registry: &Registry,
    step_size: f64,
    mode: usize,
) -> Result<Option<f64>> {
    let is_stabilised = settings.stabilise == Some(true);
    let needed = if is_stabilised { UNFILTERED_POINTS_PER_MODE * mode } else { 2 * mode + 2 };
    let settings = settings.clone().or(&Settings::new().points(needed.max(MIN_POINTS)));
    let circle = circle.clone().end_time(step_size * settings.steps.unwrap_or(DEFAULT_STEPS) as f64);
    let growth = match settings.precision.unwrap_or_default() {
        Precision::F32 => growth::growth::<f32>(&circle, &settings, registry, mode),
        Precision::F64 => growth::growth::<f64>(&circle, &settings, registry, mode),
    };
    match growth {
        Ok(growth) => Ok(Some(growth)),
        Err(Error::NotConverged { .. }) => Ok(None),
        Err(error) => Err(error.at(format!("mode {mode} at the step size {step_size}"))),
    }
}

impl fmt::Debug for Stability<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Stability").field("schemes", &self.schemes).finish_non_exhaustive()
    }
}
