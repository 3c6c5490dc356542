//! The runs of a study, judged.

use super::design::SweepDesign;
use super::notes;
use super::outcome::{Measurements, SweepEnding, SweepOutcome};
use super::truth::TrueVelocity;
use crate::study::Findings;

/// End times that agree to this share are the same but for rounding.
const SAME_TIME: f64 = 1e-12;

/// The column `status`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RowStatus {
    Ok,
    /// The run finished, but its history or its potential misses the tolerance.
    Inexact,
    /// The run is not finite, or its estimate or its error is larger than the data.
    Diverged,
    Failed,
    Missing,
}

impl RowStatus {
    /// Whether the run's error and costs mean something.
    pub(super) fn has_result(self) -> bool {
        matches!(self, Self::Ok | Self::Inexact)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Inexact => "inexact",
            Self::Diverged => "diverged",
            Self::Failed => "failed",
            Self::Missing => "missing",
        }
    }
}

pub(super) struct SweepResults {
    pub(super) design: SweepDesign,
    /// For each job, once it has run.
    pub(super) outcomes: Vec<Option<SweepOutcome>>,
    /// For each end time, once it is known.
    pub(super) truths: Vec<TrueVelocity>,
}

impl SweepResults {
    pub(super) fn measured(&self, row: usize) -> Option<&Measurements> {
        self.outcomes[row].as_ref()?.measured()
    }

    pub(super) fn truth(&self, row: usize) -> Option<&TrueVelocity> {
        let time = self.design.jobs[row].problem.end_time;
        self.truths.iter().find(|truth| (truth.time - time).abs() <= SAME_TIME * time)
    }

    pub(super) fn error(&self, row: usize) -> Option<f64> {
        Some(self.truth(row)?.error(self.measured(row)?))
    }

    /// The parts of `row` whose audit found more than the tolerance, by key, with their errors.
    pub(super) fn inexact_parts(&self, row: usize) -> Vec<(&'static str, f64)> {
        let Some(Measurements { detail, .. }) = self.measured(row) else { return Vec::new() };
        let tolerance = self.design.jobs[row].settings.resolved_tolerance();
        let errors = [("history", detail.history_error), ("potential", detail.potential_error)];
        errors.into_iter().filter_map(|(key, error)| Some((key, error.filter(|error| *error > tolerance)?))).collect()
    }

    pub(super) fn status(&self, row: usize) -> RowStatus {
        let outgrows = |run: &Measurements| self.truth(row).is_some_and(|truth| truth.error_over_data(run) > 1.0);
        match self.outcomes[row].as_ref().map(|outcome| &outcome.ending) {
            None => RowStatus::Missing,
            Some(SweepEnding::Failed { .. }) => RowStatus::Failed,
            Some(SweepEnding::Finished(run)) if run.estimate <= 1.0 && !outgrows(run) => {
                if self.inexact_parts(row).is_empty() { RowStatus::Ok } else { RowStatus::Inexact }
            }
            Some(_) => RowStatus::Diverged,
        }
    }

    /// The p for which the error falls like the value of `axis` to the power −p, from the next coarser row to this.
    pub(super) fn order(&self, row: usize, axis: usize) -> Option<f64> {
        let error = |row: usize| self.error(row).filter(|error| *error > 0.0 && self.status(row).has_result());
        let coarser = self.design.coarser(row, axis)?;
        Some((error(coarser.row)? / error(row)?).ln() / coarser.refinement.ln())
    }

    /// The tables of some `rows`, with `suffix` after their names.
    pub(super) fn findings(&self, rows: &[usize], suffix: &str) -> Findings {
        let table = self.table(rows);
        let mut findings = Findings::default();
        let order =
            self.design.refined_keys().next().map(|key| format!(", and its order in the {key}")).unwrap_or_default();
        let probes = self.design.jobs[0].problem.probes.len();
        let caption = format!("The relative l² error of the velocity at {probes} probes{order}.");
        let (summary, shared) = self.summary(&table, rows);
        findings.add(&format!("summary{suffix}"), Some(caption), summary);
        findings.notes.extend((!shared.is_empty()).then(|| format!("All runs have {}.", shared.join(", "))));
        findings.notes.extend(notes::of(self, rows));
        findings.add(&format!("results{suffix}"), None, table);
        findings
    }
}
