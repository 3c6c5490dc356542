//! Growth per step against Fourier mode and step size.

mod growth;

use std::fmt;

use rayon::prelude::*;

use super::{Findings, Log, rising_step_sizes};
use crate::boundary::Circle;
use crate::error::{Error, Result};
use crate::output::{Cell, Table};
use crate::problem::{Problem, Wall};
use crate::registry::{Parts, Registry};
use crate::settings::{MIN_POINTS, Precision, Settings, check_count};

const MAX_MODE: usize = 512;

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
}

/// The measurements of one scheme, by step size and then by mode.
struct Map<'a> {
    scheme: &'a str,
    modes: &'a [usize],
    step_sizes: &'a [f64],
    threshold: f64,
    /// A solve that does not converge spoils one cell alone.
    growths: Vec<Option<f64>>,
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

    /// The settings with their defaults, once all input has been checked.
    fn checked_settings(&self) -> Result<Settings> {
        let tolerance = self.settings.precision.unwrap_or_default().smallest_tolerance().max(1e-10);
        let defaults = Settings::new().history("soe").solver("dense").potential("graded").steps(2000);
        let settings =
            self.settings.clone().or(&defaults.tolerance(tolerance).stabilise(self.settings.points.is_some()));
        settings.validate()?;
        check_count("steps", settings.steps, 100, 1_000_000)?;
        let (Some(&top), false) = (self.modes.iter().max(), self.schemes.is_empty()) else {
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
        let registry = self.registry;
        let steps = settings.steps.unwrap_or(0);
        let threshold = growth::threshold(steps);
        let mut findings = Findings::default();
        let region = if self.exterior { Problem::exterior() } else { Problem::interior() };
        let circle = region.wall(Wall::curve(Circle::new([0.0; 2], 1.0)?));
        let mut all = Table::new(["scheme", "step_size", "mode", "growth", "status"]);
        let mut verdicts =
            Table::new(["scheme", "verdict", "unstable_cells", "largest_growth", "at_step_size", "at_mode"]);
        for scheme in &self.schemes {
            let measure = |cell: usize| {
                let size = step_sizes[cell / modes.len()];
                let mode = modes[cell % modes.len()];
                // The stabiliser's filter must not reach the mode unless the user's points put it there.
                let needed = if settings.stabilise == Some(true) { 6 * mode } else { 2 * mode + 2 };
                let settings = settings.clone().scheme(scheme).or(&Settings::new().points(needed.max(MIN_POINTS)));
                let circle = circle.clone().end_time(size * steps as f64);
                let growth = match settings.precision.unwrap_or_default() {
                    Precision::F32 => growth::growth::<f32>(&circle, &settings, registry, mode),
                    Precision::F64 => growth::growth::<f64>(&circle, &settings, registry, mode),
                };
                match growth {
                    Err(Error::NotConverged { .. }) => Ok(None),
                    growth => {
                        growth.map(Some).map_err(|error| error.at(format!("mode {mode} at the step size {size}")))
                    }
                }
            };
            let cells = 0..step_sizes.len() * modes.len();
            let growths = settings.on_threads(|| cells.into_par_iter().map(measure).collect())?;
            let map = Map { scheme, modes, step_sizes: &step_sizes, threshold, growths };
            (self.log)(&format!("{scheme}: {}", map.verdict()));
            map.add_to(&mut findings, &mut all, &mut verdicts);
        }
        let caption = format!("Growth above {threshold:.4} is unstable; {steps} steps cannot tell less from none.");
        findings.add("verdicts", Some(caption), verdicts);
        findings.add("growth", None, all);
        Ok(findings)
    }
}

impl Map<'_> {
    fn status(&self, cell: usize) -> &'static str {
        self.growths[cell].map_or("failed", |growth| if growth <= self.threshold { "stable" } else { "unstable" })
    }

    fn count(&self, status: &str) -> usize {
        (0..self.growths.len()).filter(|&cell| self.status(cell) == status).count()
    }

    fn verdict(&self) -> &'static str {
        ["unstable", "failed"].into_iter().find(|status| self.count(status) > 0).unwrap_or("stable")
    }

    fn add_to(&self, findings: &mut Findings, all: &mut Table, verdicts: &mut Table) {
        let scheme = self.scheme;
        let width = self.modes.len();
        let place = |cell: usize| [Cell::from(self.step_sizes[cell / width]), self.modes[cell % width].into()];
        for (cell, growth) in self.growths.iter().enumerate() {
            let [size, mode] = place(cell);
            all.push(vec![scheme.into(), size, mode, (*growth).into(), self.status(cell).into()]);
        }
        let key = |cell: usize| self.growths[cell].unwrap_or(0.0);
        let worst = (0..self.growths.len()).max_by(|&a, &b| key(a).total_cmp(&key(b))).unwrap_or(0);
        let row = [scheme.into(), self.verdict().into(), self.count("unstable").into(), self.growths[worst].into()];
        verdicts.push(row.into_iter().chain(place(worst)).collect());

        let modes = self.modes.iter().map(|mode| format!("k={mode}"));
        let mut table = Table::new(["step_size".to_owned()].into_iter().chain(modes));
        for (&size, growths) in self.step_sizes.iter().zip(self.growths.chunks(width)) {
            // Further digits are below the accuracy of the measurement.
            let rounded = growths.iter().map(|growth| growth.map(|growth| (1e3 * growth).round() / 1e3).into());
            table.push([size.into()].into_iter().chain(rounded).collect());
        }
        let name = format!("stability-{}", scheme.replace(|letter: char| !letter.is_ascii_alphanumeric(), "-"));
        let title = format!("{scheme} is {}", self.verdict().replace("failed", "undecided"));
        findings.add(&name, Some(format!("{title}. Growth per step, by step size νΔt/r² and Fourier mode k:")), table);
        #[cfg(feature = "plots")]
        findings.figures.push((
            name,
            super::figures::of_stability(title, self.modes, self.step_sizes, &self.growths, self.threshold),
        ));
    }
}

impl fmt::Debug for Stability<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Stability").field("schemes", &self.schemes).finish_non_exhaustive()
    }
}
