//! The runs of a study, judged and laid out as tables.

use super::design::{END_TIME, SweepDesign};
use super::notes;
use super::outcome::{Measurements, SweepEnding, SweepOutcome};
use super::truth::TrueVelocity;
use crate::output::files::{Cell, Table};
use crate::settings::Settings;
use crate::study::Findings;

/// End times that agree to this share are the same but for rounding.
const SAME_TIME: f64 = 1e-12;

/// The columns after the settings.
const COLUMNS: [&str; 19] = [
    END_TIME,
    "status",
    "error",
    "order",
    "order_of",
    "order_of_points",
    "seconds",
    "iterations",
    "linear_solves",
    "memory_bytes",
    "assembly_seconds",
    "history_seconds",
    "solves_seconds",
    "evaluation_seconds",
    "equal_steps",
    "total_points",
    "error_estimate",
    "reference",
    "message",
];

/// The setting `memory` must not be taken for the memory that was used.
fn column_of(key: &str) -> &str {
    if key == "memory" { "memory_limit_gb" } else { key }
}

fn setting_cell(text: &str) -> Cell {
    text.parse().map(Cell::Whole).or_else(|_| text.parse().map(Cell::Float)).unwrap_or(text.into())
}

/// The column `status`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RowStatus {
    Ok,
    /// The run is not finite, or its estimate or its error is larger than the data.
    Diverged,
    Failed,
    Missing,
}

impl RowStatus {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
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

    fn error(&self, row: usize) -> Option<f64> {
        Some(self.truth(row)?.error(self.measured(row)?))
    }

    pub(super) fn status(&self, row: usize) -> RowStatus {
        let outgrows = |run: &Measurements| self.truth(row).is_some_and(|truth| truth.error_over_data(run) > 1.0);
        match self.outcomes[row].as_ref().map(|outcome| &outcome.ending) {
            None => RowStatus::Missing,
            Some(SweepEnding::Failed { .. }) => RowStatus::Failed,
            Some(SweepEnding::Finished(run)) if run.estimate <= 1.0 && !outgrows(run) => RowStatus::Ok,
            Some(_) => RowStatus::Diverged,
        }
    }

    /// The p for which the error falls like the value of `axis` to the power −p, from the next coarser row to this.
    fn order(&self, row: usize, axis: usize) -> Option<f64> {
        let error = |row: usize| self.error(row).filter(|error| *error > 0.0 && self.status(row) == RowStatus::Ok);
        let coarser = self.design.coarser(row, axis)?;
        Some((error(coarser.row)? / error(row)?).ln() / coarser.refinement.ln())
    }

    /// The varied settings that have an order.
    fn refined_keys(&self) -> impl Iterator<Item = &'static str> {
        ["steps", "points"].into_iter().filter(|key| self.design.axis(key).is_some())
    }

    /// A setting of `row` as given or as chosen. Unequal steps are counted.
    fn setting(&self, row: usize, key: &str) -> Option<String> {
        match (&self.outcomes[row], self.measured(row)) {
            (_, Some(run)) if key == "steps" => Some(run.steps.to_string()),
            (Some(outcome), _) => outcome.settings.get(key).cloned(),
            (None, _) => self.design.jobs[row].settings.get(key),
        }
    }

    fn cells(&self, row: usize) -> Vec<Cell> {
        let job = &self.design.jobs[row];
        let outcome = self.outcomes[row].as_ref();
        let run = self.measured(row);
        let setting = |key: &&str| setting_cell(&self.setting(row, key).unwrap_or_default());
        let order = |rank: usize| self.order(row, self.design.axis(self.refined_keys().nth(rank)?)?);
        let mut cells: Vec<Cell> = Settings::KEYS.iter().map(setting).collect();
        cells.extend([
            job.problem.end_time.into(),
            self.status(row).name().into(),
            self.error(row).into(),
            order(0).into(),
            self.refined_keys().next().into(),
            order(1).into(),
            outcome.map(|outcome| outcome.seconds).into(),
            run.map(|run| run.iterations).into(),
            run.map(|run| run.solves).into(),
            run.map(|run| run.memory).into(),
            run.map(|run| run.seconds.assembly).into(),
            run.map(|run| run.seconds.history).into(),
            run.map(|run| run.seconds.solves).into(),
            run.map(|run| run.seconds.evaluation).into(),
            outcome.map(|outcome| outcome.settings.contains_key("steps").to_string()).into(),
            run.map(|run| run.points).into(),
            run.map(|run| run.estimate).into(),
            self.truth(row).map(|truth| truth.source.as_str()).into(),
            outcome.map(|outcome| outcome.message.as_str()).into(),
        ]);
        cells
    }

    pub(super) fn table(&self, rows: &[usize]) -> Table {
        let mut table = Table::new(Settings::KEYS.iter().map(|key| column_of(key)).chain(COLUMNS));
        rows.iter().for_each(|&row| table.push(self.cells(row)));
        table
    }

    /// The main columns of `table`, and the settings that all its runs share.
    fn summary(&self, table: &Table, rows: &[usize]) -> (Table, Vec<String>) {
        let mut columns: Vec<&str> = self.design.axes.iter().map(|axis| column_of(&axis.key)).collect();
        let mut shared = Vec::new();
        for key in ["scheme", "steps", "points", "history", "solver", "potential", "precision", "tolerance"] {
            let mut values = rows.iter().filter_map(|&row| self.setting(row, key));
            match values.next().filter(|_| !columns.contains(&key)) {
                Some(first) if values.all(|value| value == first) => shared.push(format!("{key} {first}")),
                // What was chosen differently from run to run bears on the comparison too.
                Some(_) => columns.push(key),
                None => {}
            }
        }
        columns.extend(["status", "error"]);
        columns.extend(["order", "order_of_points"].into_iter().take(self.refined_keys().count()));
        columns.push("seconds");
        let iterates = (0..table.len()).any(|row| table.number(row, "iterations").is_some_and(|count| count > 0.0));
        columns.extend(iterates.then_some("iterations"));
        (table.select(&columns), shared)
    }

    /// The tables of some `rows`, with `suffix` after their names.
    pub(super) fn findings(&self, rows: &[usize], suffix: &str) -> Findings {
        let table = self.table(rows);
        let mut findings = Findings::default();
        let order = self.refined_keys().next().map(|key| format!(", and its order in the {key}")).unwrap_or_default();
        let probes = self.design.jobs[0].problem.probes.len();
        let caption = format!("The relative l² error of the velocity at {probes} probes{order}.");
        let (summary, shared) = self.summary(&table, rows);
        findings.add(&format!("summary{suffix}"), Some(caption), summary);
        findings.notes.extend((!shared.is_empty()).then(|| format!("All runs have {}.", shared.join(", "))));
        findings.notes.extend(notes::of(self, rows));
        #[cfg(feature = "plots")]
        if rows.len() == self.design.jobs.len() {
            let varied = ["steps", "points", "tolerance", END_TIME];
            let along = varied.into_iter().find(|key| self.design.axis(key).is_some()).unwrap_or("steps");
            let labels: Vec<String> = rows.iter().map(|&row| self.design.label(row, along)).collect();
            findings.figures = crate::study::figures::of_study(&table, along, &labels);
        }
        findings.add(&format!("results{suffix}"), None, table);
        findings
    }
}
