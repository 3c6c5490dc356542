//! A case run with every combination of some settings.

mod design;
mod notes;
mod outcome;
mod probes;
mod results;
mod store;
mod truth;

use std::fmt;
use std::path::PathBuf;

use design::{SweepDesign, SweepJob};
use outcome::{SweepEnding, SweepOutcome};
use results::{RowStatus, SweepResults};
use store::RunStore;
use truth::{FinerRun, TrueVelocity};

use super::{Findings, Log};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::files::write_bytes;
use crate::simulation::registry::Registry;

/// Runs a case with every combination of some settings, and measures error, order and cost.
///
/// The table `results` has a row for each run with all that is known of it, and `summary` has its main columns.
/// The error is against a [`reference`](Self::reference) file, or else the exact solution, or else a much finer run.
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
    log: Log<'a>,
}

impl<'a> Study<'a> {
    /// A study of `case`, whose settings hold where they are not varied.
    pub fn new(case: &'a Case, registry: &'a Registry) -> Self {
        let varied = Vec::new();
        let log = Box::new(|_: &str| {});
        Self { case, registry, varied, reference: None, folder: None, accepts_other_builds: false, log }
    }

    /// Crosses the runs with `values` of `end_time` or of one of [`Settings::KEYS`](crate::Settings::KEYS).
    pub fn vary(mut self, key: &str, values: impl IntoIterator<Item = impl ToString>) -> Self {
        self.varied.push((key.to_owned(), values.into_iter().map(|value| value.to_string()).collect()));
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

    /// Checks all that can be checked before the first run.
    fn prepare(&self, others: &[PathBuf]) -> Result<(SweepResults, RunStore)> {
        let mut base = SweepJob { problem: self.case.problem.clone(), settings: self.case.settings.clone() };
        let mut truths = Vec::new();
        if let Some(path) = &self.reference {
            let (truth, probes) = TrueVelocity::read(path, base.problem.dimension())?;
            truths = vec![truth];
            base.problem.probes = probes;
        } else if base.problem.probes.is_empty() {
            base.problem.probes = probes::spread_probes(&base.problem)?;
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
        Ok((results, store))
    }

    fn run_and_save(&self, job: &SweepJob, store: &RunStore) -> Result<SweepOutcome> {
        let outcome = SweepOutcome::of(job, self.registry);
        store.save(job, &outcome).map(|()| outcome)
    }

    /// Loads or does the runs of `rows`, and keeps their table on disk up to date.
    fn fill(&mut self, results: &mut SweepResults, store: &mut RunStore, rows: &[usize], suffix: &str) -> Result<()> {
        for &row in rows {
            results.outcomes[row] = store.load(&results.design.jobs[row])?;
        }
        let pending: Vec<usize> = rows.iter().copied().filter(|&row| results.outcomes[row].is_none()).collect();
        let kept = rows.len() - pending.len();
        if kept > 0 {
            (self.log)(&format!("{kept} of {} runs are finished already", rows.len()));
        }
        if !self.accepts_other_builds && store.from_other_builds > 0 {
            let count = store.from_other_builds;
            (self.log)(&format!("{count} finished runs come from another build of the program and are done again"));
        }
        for (done, &row) in pending.iter().enumerate() {
            let outcome = self.run_and_save(&results.design.jobs[row], store)?;
            let seconds = results.outcomes[row].insert(outcome).seconds;
            if let Some(folder) = &self.folder {
                write_bytes(&folder.join(format!("results{suffix}.csv")), results.table(rows).to_csv())?;
            }
            let label = results.design.label(row, "");
            let status = results.status(row).name();
            (self.log)(&format!("[{}/{}] {label}: {status} after {seconds:.2} s", kept + done + 1, rows.len()));
        }
        Ok(())
    }

    /// Makes a finer run for each end time that has a good run and no truth. Returns notes on those that fail.
    fn add_finer_truths(&mut self, results: &mut SweepResults, store: &mut RunStore) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        let mut tried_times = Vec::new();
        let jobs = &results.design.jobs;
        for (row, job) in jobs.iter().enumerate() {
            let time = job.problem.end_time;
            if results.truth(row).is_some() || results.status(row) != RowStatus::Ok || tried_times.contains(&time) {
                continue;
            }
            tried_times.push(time);
            let same_time = (0..jobs.len()).filter(|&other| jobs[other].problem.end_time == time);
            let runs: Vec<_> = same_time.filter_map(|other| results.measured(other)).collect();
            let outcome_of = |finer: &SweepJob| match store.load(finer)? {
                Some(outcome) => Ok(outcome),
                None => {
                    (self.log)(&format!("making a reference at tolerance {:e}", finer.settings.resolved_tolerance()));
                    self.run_and_save(finer, store)
                }
            };
            match TrueVelocity::finer(job, &runs, outcome_of)? {
                FinerRun::Finished(truth) => results.truths.push(truth),
                FinerRun::Failed(cause) => {
                    notes.push(format!("No error is known at t = {time}. The finer run failed: {cause}."));
                }
            }
        }
        Ok(notes)
    }

    /// Finds the truths that are still unknown, and writes everything.
    fn conclude(mut self, mut results: SweepResults, mut store: RunStore) -> Result<Findings> {
        let done: Vec<&SweepOutcome> = results.outcomes.iter().flatten().collect();
        if done.iter().all(|outcome| matches!(outcome.ending, SweepEnding::Failed { is_input: true })) {
            return Err(Error::invalid("every run was refused", format!("for the first, {}", done[0].message)));
        }
        let mut remarks = notes::on_missing_runs(&results, &store);
        if self.accepts_other_builds && store.from_other_builds > 0 {
            remarks.push(format!("Runs from another build of the program: {}.", store.from_other_builds));
        }
        remarks.extend(self.add_finer_truths(&mut results, &mut store)?);

        let rows: Vec<usize> = (0..results.outcomes.len()).collect();
        let mut findings = results.findings(&rows, "");
        findings.notes.extend(remarks);
        if let Some(folder) = &self.folder {
            findings.write(folder)?;
        }
        Ok(findings)
    }
}

impl fmt::Debug for Study<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Study").field("case", self.case).field("varied", &self.varied).finish_non_exhaustive()
    }
}
