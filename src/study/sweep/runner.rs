//! Doing the runs of a study, or finding them on disk.

use super::design::SweepJob;
use super::outcome::{SweepEnding, SweepOutcome};
use super::results::SweepResults;
use super::series::{self, SeriesChoices};
use super::store::RunStore;
use super::truth::{FinerRun, TrueVelocity};
use super::{Findings, PlotRequest, Study, notes};
use crate::error::{Error, Result};
use crate::output::files::write_bytes;
use crate::study::check_stop;

impl Study<'_> {
    /// Forgets the stored runs of `rows` that another study made with other choices, no audit or fewer repeats.
    /// Runs of other builds cannot be made again, so where those are wanted the choices may differ.
    fn drop_unfit_runs(&mut self, results: &mut SweepResults, choices: &mut SeriesChoices<'_>, rows: &[usize]) {
        let SweepResults { design, outcomes, .. } = results;
        let mut unsettled: Vec<usize> = series::changes(design, outcomes).into_keys().collect();
        let mut dropped = 0;
        for &row in rows {
            let is_unfit = |outcome: &mut SweepOutcome| {
                let Some(run) = outcome.measured() else { return false };
                let lacks_audit = design.adds_audit(row) && run.detail.history_error.is_none();
                outcome.repeats() < self.repeats || (lacks_audit && !self.accepts_other_builds)
            };
            dropped += usize::from(outcomes[row].take_if(is_unfit).is_some());
            unsettled.extend(outcomes[row].is_none().then(|| design.series_of(row)));
        }
        for &row in rows.iter().filter(|&&row| !self.accepts_other_builds && unsettled.contains(&design.series_of(row)))
        {
            let strays = |outcome: &mut SweepOutcome| !series::follows(outcome, &choices.held_job(design, row));
            dropped += usize::from(outcomes[row].take_if(strays).is_some());
        }
        if dropped > 0 {
            (self.log)(&format!(
                "{dropped} finished runs had other parts, no audit or fewer repeats, and are done again"
            ));
        }
    }

    /// Loads or does the runs of `rows`, and keeps their table on disk up to date.
    pub(super) fn fill(
        &mut self,
        results: &mut SweepResults,
        store: &mut RunStore,
        rows: &[usize],
        suffix: &str,
    ) -> Result<()> {
        for &row in rows {
            results.outcomes[row] = store.load(&results.design.jobs[row])?;
        }
        let mut choices = SeriesChoices::new(self.registry, self.should_stop);
        self.drop_unfit_runs(results, &mut choices, rows);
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
            let mut job = choices.held_job(&results.design, row);
            check_stop(self.should_stop)?;
            if results.design.adds_audit(row) {
                job.settings.audit = Some(true);
            }
            let outcome = SweepOutcome::fastest_of(self.repeats, &job, self.registry, self.should_stop);
            check_stop(self.should_stop)?;
            // A run is stored by the settings that were given, so a merge finds it without choosing anything.
            store.save(&results.design.jobs[row], &outcome)?;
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
            if results.truth(row).is_some() || !results.status(row).has_result() || tried_times.contains(&time) {
                continue;
            }
            tried_times.push(time);
            let same_time = (0..jobs.len()).filter(|&other| jobs[other].problem.end_time == time);
            let runs: Vec<_> = same_time.filter_map(|other| results.measured(other)).collect();
            let outcome_of = |finer: &SweepJob| match store.load(finer)? {
                Some(outcome) => Ok(outcome),
                None => {
                    (self.log)(&format!("making a reference at tolerance {:e}", finer.settings.resolved_tolerance()));
                    let outcome = SweepOutcome::of(finer, self.registry, self.should_stop);
                    check_stop(self.should_stop)?;
                    store.save(finer, &outcome).map(|()| outcome)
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
    pub(super) fn conclude(mut self, mut results: SweepResults, mut store: RunStore) -> Result<Findings> {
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
        let table = findings.table("results")?;
        let (plots, unknown): (Vec<_>, Vec<_>) = self.plots.into_iter().partition(|plot| plot.is_possible(table));
        #[cfg(feature = "plots")]
        {
            findings.figures = super::charts::of(&results, table, &plots);
        }
        #[cfg(not(feature = "plots"))]
        drop(plots);
        for PlotRequest { y, x } in unknown {
            findings
                .notes
                .push(format!("`{y}` is not drawn against `{x}`: no run has such a counter. See results.csv."));
        }
        if let Some(folder) = &self.folder {
            findings.write(folder)?;
        }
        Ok(findings)
    }
}
