//! A case run with every combination of some settings.

#[cfg(feature = "plots")]
mod charts;
mod columns;
mod design;
mod notes;
mod outcome;
mod probes;
mod results;
mod runner;
mod series;
mod store;
mod truth;

use std::fmt;
use std::path::PathBuf;

use design::{SWITCH_KEYS, SweepDesign, SweepJob};
use results::SweepResults;
use store::RunStore;
use truth::TrueVelocity;

use super::{Findings, Log, StopCheck};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::files::Table;
use crate::settings::check_count;
use crate::simulation::registry::Registry;

const MAX_REPEATS: usize = 1000;

/// A column of the results, to be drawn against another.
struct PlotRequest {
    y: String,
    x: String,
}

impl PlotRequest {
    fn is_possible(&self, results: &Table) -> bool {
        results.columns().contains(&self.y) && results.columns().contains(&self.x)
    }
}

/// Runs a case with every combination of some settings, and measures error, order and cost.
///
/// The table `results` has a row for each run with all that is known of it, and `summary` has its main columns.
/// The error is against a [`reference`](Self::reference) file, or else the exact solution, or else a much finer run.
/// Runs that differ only in `steps` or `points` share their parts, and their points unless those are varied.
///
/// ```
/// use mixpot::{Case, Registry, study::Study};
///
/// let (case, registry) = (Case::parse(Case::STARTER, ".")?, Registry::new());
/// let findings = Study::new(&case, &registry).vary("scheme", ["fi:2"]).vary("steps", [40, 80]).run()?;
/// assert!(findings.table("results")?.number(1, "order") > Some(1.5));
/// # Ok::<(), mixpot::Error>(())
/// ```
#[must_use]
pub struct Study<'a> {
    case: &'a Case,
    registry: &'a Registry,
    varied: Vec<(String, Vec<String>)>,
    reference: Option<PathBuf>,
    folder: Option<PathBuf>,
    accepts_other_builds: bool,
    is_ablation: bool,
    repeats: usize,
    plots: Vec<PlotRequest>,
    log: Log<'a>,
    should_stop: StopCheck<'a>,
}

impl<'a> Study<'a> {
    /// A study of `case`, whose settings hold where they are not varied.
    pub fn new(case: &'a Case, registry: &'a Registry) -> Self {
        Self {
            case,
            registry,
            varied: Vec::new(),
            reference: None,
            folder: None,
            accepts_other_builds: false,
            is_ablation: false,
            repeats: 1,
            plots: Vec::new(),
            log: Box::new(|_| {}),
            should_stop: &|| false,
        }
    }

    /// Crosses the runs with `values` of `end_time` or of one of [`Settings::KEYS`](crate::Settings::KEYS).
    ///
    /// For `history`, `solver` and `potential`, the value `all` stands for every name in the registry that needs no
    /// arguments.
    pub fn vary(mut self, key: &str, values: impl IntoIterator<Item = impl ToString>) -> Self {
        self.varied.push((key.to_owned(), values.into_iter().map(|value| value.to_string()).collect()));
        self
    }

    /// Crosses the runs with `subtraction`, `filter`, `elimination` and `preconditioner`, each on and off, but for
    /// those that are set or varied already. The solver is `gmres` unless it is set, since `dense` has no iterations.
    pub fn ablation(self) -> Self {
        Self { is_ablation: true, ..self }
    }

    /// Does each run so many times, and keeps the fastest.
    pub fn repeats(self, count: usize) -> Self {
        Self { repeats: count, ..self }
    }

    /// Adds a figure of the column `y` of `results` against the column `x`, named `y-against-x`.
    pub fn plot(mut self, y: &str, x: &str) -> Self {
        self.plots.push(PlotRequest { y: y.to_owned(), x: x.to_owned() });
        self
    }

    /// Takes the probes and their true velocities from a file in the layout of `mixpot run --json`.
    ///
    /// A file that records another problem is refused. If it records none, the notes say so.
    pub fn reference(self, path: impl Into<PathBuf>) -> Self {
        Self { reference: Some(path.into()), ..self }
    }

    /// Writes the findings to `folder`, and each run as it ends. Runs of the same problem and settings that this
    /// very program left there are not done again.
    pub fn folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// Also reuses the runs of other builds of the program. Choose it only if no part's code has changed.
    pub fn reuse_other_builds(self) -> Self {
        Self { accepts_other_builds: true, ..self }
    }

    /// Calls `log` with a line of text after each run.
    pub fn log(self, log: impl FnMut(&str) + Send + 'a) -> Self {
        Self { log: Box::new(log), ..self }
    }

    /// Asks `should_stop` after each step, and ends with [`Error::Interrupted`] once it says yes, as it must from then
    /// on. The unfinished run is not stored.
    pub fn stop_when(self, should_stop: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { should_stop, ..self }
    }

    /// Does every run. One that diverges or fails is recorded, and the rest go on.
    pub fn run(mut self) -> Result<Findings> {
        let (mut results, mut store) = self.prepare(&[])?;
        let rows: Vec<usize> = (0..results.outcomes.len()).collect();
        self.fill(&mut results, &mut store, &rows, "")?;
        self.conclude(results, store)
    }

    /// Does share number `index`, counted from 1, of `count` shares of the runs, for [`merge`](Self::merge) to
    /// gather. The names of its tables end in `-index-of-count`. It does no finer run, so it may show no errors.
    pub fn run_shard(mut self, index: usize, count: usize) -> Result<Findings> {
        if !(1..=count).contains(&index) {
            return Err(Error::invalid(format!("there is no shard {index} of {count}"), "count shards from 1"));
        }
        let Some(folder) = self.folder.clone() else {
            return Err(Error::invalid("a shard has nowhere to keep its runs", "give it a folder"));
        };
        let (mut results, mut store) = self.prepare(&[])?;
        let mut rows = results.design.shard(index, count);
        let suffix = format!("-{index}-of-{count}");
        rows.sort_unstable();
        self.fill(&mut results, &mut store, &rows, &suffix)?;
        let findings = results.findings(&rows, &suffix);
        findings.write(folder).map(|()| findings)
    }

    /// Gathers the runs in this study's folder and in `others`, from any build and with any `threads` and `memory`.
    /// Those that are nowhere get the status `missing`. Nothing is run but the finer run,
    /// if there is no other truth.
    pub fn merge(mut self, others: impl IntoIterator<Item = impl Into<PathBuf>>) -> Result<Findings> {
        self.accepts_other_builds = true;
        let (mut results, mut store) = self.prepare(&others.into_iter().map(Into::into).collect::<Vec<_>>())?;
        store.accept_any_resources(&results.design);
        results.outcomes = results.design.jobs.iter().map(|job| store.load(job)).collect::<Result<_>>()?;
        if results.outcomes.iter().all(Option::is_none) {
            let remedy = "merge with the same case, varied values and settings as the shards had";
            let mut cause = "no run of this study was found".to_owned();
            if let Some(miss) = store.nearest(&results.design.jobs[0], &results.design) {
                cause += &format!(" (against the nearest stored run, {})", miss.differences.join(", "));
            }
            return Err(Error::invalid(cause, remedy));
        }
        self.conclude(results, store)
    }

    /// Varies the switches that are still free, in the design that begins with `base`.
    fn add_switches(&mut self, base: &mut SweepJob) {
        let is_free = |key: &&str| {
            base.settings.get(key).is_none() && !self.varied.iter().any(|(name, _)| design::key_named(name) == *key)
        };
        let switches: Vec<&str> = SWITCH_KEYS.into_iter().filter(is_free).collect();
        self.varied.extend(switches.into_iter().map(|key| (key.to_owned(), vec!["true".into(), "false".into()])));
        base.settings.solver.get_or_insert_with(|| "gmres".to_owned());
    }

    /// Checks all that can be checked before the first run.
    fn prepare(&mut self, others: &[PathBuf]) -> Result<(SweepResults, RunStore)> {
        check_count("repeats", Some(self.repeats), 1, MAX_REPEATS)?;
        for plot in &mut self.plots {
            *plot = PlotRequest { y: columns::column_named(&plot.y)?, x: columns::column_named(&plot.x)? };
        }
        let settings = self.case.settings.clone().for_equations(self.case.problem.has_advection);
        let mut base = SweepJob { problem: self.case.problem.clone(), settings };
        let mut truths = Vec::new();
        if let Some(path) = &self.reference {
            let (truth, probes) = TrueVelocity::read(path, base.problem.dimension())?;
            truths = vec![truth];
            base.problem.probes = probes;
        } else if base.problem.probes.is_empty() {
            base.problem.probes = probes::spread_probes(&base.problem)?;
        }
        if self.is_ablation {
            self.add_switches(&mut base);
        }
        let design = SweepDesign::new(base, &self.varied, self.registry)?;
        let mut results = SweepResults { outcomes: vec![None; design.jobs.len()], design, truths };
        for row in 0..results.outcomes.len() {
            let problem = &results.design.jobs[row].problem;
            match (results.truth(row), &self.reference) {
                (Some(_), _) => {}
                (None, None) => results.truths.extend(TrueVelocity::exact(self.case, problem)?),
                (None, Some(path)) => {
                    let file = path.display();
                    let time = results.truths[0].time;
                    let end = problem.end_time;
                    let cause = format!("{file} holds the flow at t = {time}, but a run ends at t = {end}");
                    return Err(Error::invalid(cause, "end the runs at that time, or give another reference"));
                }
            }
        }
        for truth in &results.truths {
            truth.check_problem(&results.design.jobs[0].problem)?;
        }
        let store = RunStore::open(self.folder.as_deref(), others, self.case.fingerprint(), self.accepts_other_builds)?;
        Ok((results, store.of_revision(&self.registry.revision)))
    }
}

impl fmt::Debug for Study<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Study").field("case", self.case).field("varied", &self.varied).finish_non_exhaustive()
    }
}
