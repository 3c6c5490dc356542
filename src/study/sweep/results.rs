//! The runs of a study, judged and laid out as tables.

use super::design::{Design, END_TIME};
use super::outcome::{Ending, Measured, Outcome};
use super::truth::{Truth, TruthOrigin};
use crate::output::{Cell, Table};
use crate::settings::Settings;
use crate::study::Findings;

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

pub(super) struct Results {
    pub(super) design: Design,
    /// For each job, once it has run.
    pub(super) outcomes: Vec<Option<Outcome>>,
    /// For each end time, once it is known.
    pub(super) truths: Vec<Truth>,
}

impl Results {
    pub(super) fn measured(&self, row: usize) -> Option<&Measured> {
        self.outcomes[row].as_ref()?.measured()
    }

    pub(super) fn truth(&self, row: usize) -> Option<&Truth> {
        let time = self.design.jobs[row].problem.end_time;
        self.truths.iter().find(|truth| (truth.time - time).abs() <= 1e-12 * time)
    }

    fn error(&self, row: usize) -> Option<f64> {
        Some(self.truth(row)?.error(self.measured(row)?))
    }

    pub(super) fn status(&self, row: usize) -> &'static str {
        let outgrows = |run: &Measured| self.truth(row).is_some_and(|truth| truth.error_over_data(run) > 1.0);
        match self.outcomes[row].as_ref().map(|outcome| &outcome.ending) {
            None => "missing",
            Some(Ending::Failed { .. }) => "failed",
            Some(Ending::Finished(run)) if run.estimate <= 1.0 && !outgrows(run) => "ok",
            Some(_) => "diverged",
        }
    }

    /// The p for which the error falls like the value of `axis` to the power −p, from the next coarser row to this.
    fn order(&self, row: usize, axis: usize) -> Option<f64> {
        let error = |row: usize| self.error(row).filter(|error| *error > 0.0 && self.status(row) == "ok");
        let (coarser, ratio) = self.design.coarser(row, axis)?;
        Some((error(coarser)? / error(row)?).ln() / ratio.ln())
    }

    /// The varied settings that have an order.
    fn refined(&self) -> impl Iterator<Item = (&'static str, usize)> {
        ["steps", "points"].into_iter().filter_map(|key| Some((key, self.design.axis(key)?)))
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
        let order = |rank: usize| self.refined().nth(rank).and_then(|(_, axis)| self.order(row, axis));
        let mut cells: Vec<Cell> = Settings::KEYS.iter().map(setting).collect();
        cells.extend([
            job.problem.end_time.into(),
            self.status(row).into(),
            self.error(row).into(),
            order(0).into(),
            self.refined().next().map(|(key, _)| key).into(),
            order(1).into(),
            outcome.map(|outcome| outcome.seconds).into(),
            run.map(|run| run.iterations).into(),
            run.map(|run| run.solves).into(),
            run.map(|run| run.memory).into(),
        ]);
        cells.extend((0..4).map(|part| run.map(|run| run.split[part]).into()));
        cells.extend([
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
        columns.extend(["order", "order_of_points"].into_iter().take(self.refined().count()));
        columns.push("seconds");
        let iterates = (0..table.len()).any(|row| table.number(row, "iterations").is_some_and(|count| count > 0.0));
        columns.extend(iterates.then_some("iterations"));
        (table.select(&columns), shared)
    }

    /// The reasons to think that a reference file is of another problem.
    fn doubts_about(&self, truth: &Truth, rows: &[usize]) -> Vec<String> {
        let TruthOrigin::File(record) = &truth.origin else { return Vec::new() };
        let mut doubts = Vec::new();
        if record.is_none() {
            doubts.push("The file does not record its problem, so the study cannot check that it is this one.".into());
        }
        let runs = rows.iter().filter_map(|&row| Some((row, self.measured(row)?)));
        let Some((row, finest)) = runs.min_by(|(_, a), (_, b)| a.estimate.total_cmp(&b.estimate)) else {
            return doubts;
        };
        if truth.contradicts(finest, self.design.jobs[row].settings.resolved_tolerance()) {
            let cause = match record {
                None => "The file is probably of another problem",
                Some(_) => "The problem is the same, so the run or the file is further off than it estimates",
            };
            doubts.push(format!(
                "The reference disagrees with the finest run by {:.1e} of the largest speed, where that run estimates \
                 its error at {:.1e}. {cause}. Do not rely on these errors and orders.",
                truth.error_over_data(finest),
                finest.estimate,
            ));
        }
        doubts
    }

    fn notes(&self, rows: &[usize]) -> Vec<String> {
        let mut notes = Vec::new();
        for truth in &self.truths {
            notes.push(format!("The error at t = {} is against {}.", truth.time, truth.source));
            notes.extend(self.doubts_about(truth, rows));
        }
        let count = |applies: &dyn Fn(usize, &Truth, &Measured) -> bool| {
            let judged = |row: usize| Some(applies(row, self.truth(row)?, self.measured(row)?));
            rows.iter().filter(|&&row| judged(row) == Some(true)).count()
        };
        let unsure = count(&|_, truth, run| truth.is_too_coarse_for(run));
        if unsure > 0 {
            notes.push(format!("Errors below the reference's own estimated error: {unsure}. Do not rely on them."));
        }
        let limited = count(&|row, truth, run| {
            let settings = &self.design.jobs[row].settings;
            settings.steps.is_some() && truth.error_over_data(run) < 0.1 * settings.resolved_tolerance()
        });
        if limited > 0 && self.design.axis("steps").is_some() {
            notes.push(format!(
                "Errors well below the tolerance: {limited}. It sets the accuracy of the history, the solver and \
                 the points, so tighten it before you read an order from them."
            ));
        }
        for &row in rows.iter().filter(|&&row| self.status(row) == "failed") {
            let message = self.outcomes[row].iter().map(|outcome| &outcome.message);
            notes.extend(message.map(|message| format!("Failed ({}): {message}.", self.design.label(row, ""))));
        }
        notes
    }

    /// The tables of some `rows`, with `suffix` after their names.
    pub(super) fn findings(&self, rows: &[usize], suffix: &str) -> Findings {
        let table = self.table(rows);
        let mut findings = Findings::default();
        let order = self.refined().next().map(|(key, _)| format!(", and its order in the {key}")).unwrap_or_default();
        let probes = self.design.jobs[0].problem.probes.len();
        let caption = format!("The relative l² error of the velocity at {probes} probes{order}.");
        let (summary, shared) = self.summary(&table, rows);
        findings.add(&format!("summary{suffix}"), Some(caption), summary);
        findings.notes.extend((!shared.is_empty()).then(|| format!("All runs have {}.", shared.join(", "))));
        findings.notes.extend(self.notes(rows));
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
