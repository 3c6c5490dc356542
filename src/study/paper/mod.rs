//! The paper's tables and figures.

mod printed;

use std::fmt;
use std::sync::{Mutex, PoisonError};

use printed::{PRINTED_COLUMNS, PrintedColumn};
use rayon::prelude::*;

use super::{Findings, Log, Spectrum, Study};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::files::Table;
use crate::settings::Settings;
use crate::simulation::registry::{Parts, Registry};
use crate::wall::grid::WallGrid;

/// The radius of the circle in the paper's first two figures.
const RADIUS: f64 = 0.6;
/// GMRES works to a tenth of the tolerance, which gives the paper's 1e-12.
const TOLERANCE: f64 = 1e-11;

/// A column of the paper, and our study of the same runs.
struct RepeatedColumn {
    printed: &'static PrintedColumn,
    study: Findings,
}

/// Regenerates the four tables and three figures of Greengard and Jiang (arXiv 1809.08442).
///
/// The tables `table-1` to `table-4` hold our errors and iterations beside the printed ones. The figures, with
/// their data, are `figure-1` (condition numbers), `figure-2` (eigenvalues) and `figure-3` (the curves).
///
/// ```
/// let registry = mixpot::Registry::new();
/// let findings = mixpot::study::Paper::new(&registry).only(["table-1"]).run()?;
/// assert_eq!(findings.table("table-1")?.number(4, "paper_error"), Some(1.8e-4));
/// # Ok::<(), mixpot::Error>(())
/// ```
#[must_use]
pub struct Paper<'a> {
    registry: &'a Registry,
    settings: Settings,
    items: Vec<String>,
    log: Log<'a>,
}

impl<'a> Paper<'a> {
    /// The names of the tables and figures.
    pub const ITEMS: &'static [&'static str] =
        &["table-1", "table-2", "table-3", "table-4", "figure-1", "figure-2", "figure-3"];

    /// All of them, by the paper's methods: Alpert's rule, the Fourier history, plain GMRES to 1e-12, no stabiliser.
    pub fn new(registry: &'a Registry) -> Self {
        let items = Self::ITEMS.iter().map(ToString::to_string).collect();
        Self { registry, settings: Settings::new(), items, log: Box::new(|_| {}) }
    }

    /// Makes only some of the [`ITEMS`](Self::ITEMS).
    pub fn only(self, items: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { items: items.into_iter().map(|item| item.to_string()).collect(), ..self }
    }

    /// Puts other parts or settings in the place of the paper's. The schemes and the steps belong to the tables.
    pub fn settings(self, settings: &Settings) -> Self {
        Self { settings: settings.clone(), ..self }
    }

    /// Calls `log` with a line of text after each run.
    pub fn log(self, log: impl FnMut(&str) + Send + 'a) -> Self {
        Self { log: Box::new(log), ..self }
    }

    /// Does the runs.
    pub fn run(mut self) -> Result<Findings> {
        if let Some(item) = self.items.iter().find(|item| !Self::ITEMS.contains(&item.as_str())) {
            return Err(Error::unknown("table or figure", item, Self::ITEMS));
        }
        if self.settings.scheme.is_some() || self.settings.steps.is_some() {
            return Err(Error::invalid("the paper's tables fix `scheme` and `steps`", "vary them in a study instead"));
        }
        let tolerance = self.settings.precision.unwrap_or_default().smallest_tolerance().max(TOLERANCE);
        let own = Settings::new().potential("alpert").history("fourier").solver("gmres-plain").tolerance(tolerance);
        self.settings = self.settings.or(&own.stabilise(false));
        self.settings.validate()?;
        self.registry.complete(Parts::<f64>::new(), &self.settings)?;
        let mut findings = Findings::default();
        let studies = self.studies()?;
        for &item in Self::ITEMS.iter().filter(|item| self.wants(item)) {
            match (item, printed::caption(item)) {
                (_, Some(caption)) => add_table(&mut findings, item, caption, &studies)?,
                ("figure-1", None) => self.add_condition_numbers(&mut findings, item)?,
                ("figure-2", None) => self.add_eigenvalues(&mut findings, item)?,
                _ => self.add_curves(&mut findings, item)?,
            }
        }
        let parts = ["potential", "history", "solver", "tolerance", "stabilise"];
        let parts = parts.map(|key| format!("{key} {}", self.settings.get(key).unwrap_or_default()));
        findings.notes.push(format!("Computed with {}.", parts.join(", ")));
        Ok(findings)
    }

    fn wants(&self, item: &str) -> bool {
        self.items.iter().any(|wanted| wanted == item)
    }

    /// The runs of the tables that are wanted. Their times are not reported, so they may compete for the cores.
    fn studies(&mut self) -> Result<Vec<RepeatedColumn>> {
        let wanted: Vec<&PrintedColumn> = PRINTED_COLUMNS.iter().filter(|column| self.wants(column.table)).collect();
        let settings = &self.settings;
        let registry = self.registry;
        let log = Mutex::new(&mut self.log);
        let repeat = |printed: &'static PrintedColumn| {
            let mut case = Case::parse(printed.case, ".")?;
            // All columns share one pool of threads.
            case.settings = Settings { threads: None, ..settings.clone() };
            let tell = |line: &str| {
                let mut log = log.lock().unwrap_or_else(PoisonError::into_inner);
                log(&format!("{}, {} {line}", printed.table, printed.curve));
            };
            let steps = (0..printed.errors.len()).map(|row| printed.steps(row));
            let study = Study::new(&case, registry).vary("scheme", [printed.scheme]).vary("steps", steps).log(tell);
            Ok(RepeatedColumn { printed, study: study.run()? })
        };
        settings.on_threads(|| wanted.into_par_iter().map(repeat).collect())
    }

    fn spectrum(&self, points: usize) -> Result<Spectrum<'a>> {
        Ok(Spectrum::circle(RADIUS, self.registry)?.settings(&self.settings.clone().points(points)))
    }

    fn add_condition_numbers(&self, findings: &mut Findings, name: &str) -> Result<()> {
        let sizes = [1e-3, 2e-3, 5e-3, 1e-2, 2e-2, 5e-2, 0.1, 0.2, 0.5, 1.0];
        let table = self.spectrum(128)?.step_sizes(sizes).run()?.table("condition")?.clone();
        let title = "Figure 1: conditioning on a circle of radius 0.6, with 128 points";
        #[cfg(feature = "plots")]
        findings.add_figure(name, super::figures::condition_chart(title, &table));
        let shown = table.select(&["step_size", "zero_eigenvalues", "condition", "asymptotic"]);
        findings.add(name, Some(format!("{title}.")), shown);
        Ok(())
    }

    fn add_eigenvalues(&self, findings: &mut Findings, name: &str) -> Result<()> {
        let mut table = Table::new(["points", "index", "magnitude", "asymptotic"]);
        let mut systems = Vec::new();
        for points in [64, 128] {
            let spectrum = self.spectrum(points)?.run()?;
            for row in spectrum.table("eigenvalues")?.select(&["index", "magnitude", "asymptotic"]).rows() {
                table.push([&[points.into()], &row[..]].concat());
            }
            systems.push(spectrum);
        }
        #[cfg(feature = "plots")]
        {
            let title = "Figure 2: nonzero eigenvalues on a circle of radius 0.6, Δt = 0.1";
            findings.add_figure(name, super::figures::eigenvalue_chart(title, &systems, "unknowns")?);
        }
        findings.add(name, None, table);
        Ok(())
    }

    fn add_curves(&self, findings: &mut Findings, name: &str) -> Result<()> {
        let mut table = Table::new(["curve", "x", "y"]);
        // The first two columns are those of the ellipse and of the hexagram.
        for column in &PRINTED_COLUMNS[..2] {
            let grid = WallGrid::new(&Case::parse(column.case, ".")?.problem, &self.settings)?;
            grid.positions().iter().for_each(|&[x, y, _]| table.push(vec![column.curve.into(), x.into(), y.into()]));
        }
        #[cfg(feature = "plots")]
        findings.add_figure(name, super::figures::curve_chart("Figure 3: the curves and their points", &table));
        findings.add(name, None, table);
        Ok(())
    }
}

fn add_table(findings: &mut Findings, name: &str, caption: &str, studies: &[RepeatedColumn]) -> Result<()> {
    let columns =
        ["curve", "scheme", "steps", "iterations", "paper_iterations", "error", "paper_error", "over_paper", "order"];
    let mut table = Table::new(columns);
    for RepeatedColumn { printed, study } in studies.iter().filter(|column| column.printed.table == name) {
        let results = study.table("results")?;
        let scheme = printed.scheme;
        for row in 0..printed.errors.len() {
            let steps = printed.steps(row);
            let error = results.number(row, "error");
            table.push(vec![
                printed.curve.into(),
                scheme.into(),
                steps.into(),
                results.number(row, "iterations").into(),
                printed.iterations[row].into(),
                error.into(),
                printed.errors[row].into(),
                error.map(|error| error / printed.errors[row]).into(),
                results.number(row, "order").into(),
            ]);
            if let Some(status) = results.text(row, "status").filter(|status| *status != "ok") {
                let cause = results.text(row, "message").unwrap_or_default();
                findings.notes.push(format!("In {name}, {scheme} with {steps} steps {status}: {cause}."));
            }
        }
    }
    findings.add(name, Some(caption.into()), table);
    Ok(())
}

impl fmt::Debug for Paper<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Paper").field("items", &self.items).field("settings", &self.settings).finish_non_exhaustive()
    }
}
