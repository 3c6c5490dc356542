//! The columns of a study's tables.

use std::collections::BTreeSet;

use super::design::END_TIME;
use super::outcome::Measurements;
use super::results::SweepResults;
use crate::error::{Error, Result};
use crate::output::files::{Cell, Table};
use crate::settings::Settings;

/// So many settings come first and the others last, so that no column moves when a setting is added.
const LEADING_KEYS: usize = 11;
/// The columns between them. The parts' own counters follow at the end.
const MEASURED: [&str; 28] = [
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
    "history_error",
    "potential_error",
    "history_bytes",
    "marching_seconds",
    "repeats",
    "seconds_spread",
    "total_iterations",
    "preparations",
    "rejected_steps",
];
/// A counter's column is one of these and its name.
const COUNTER_PREFIXES: [&str; 4] = ["history.", "potential.", "solver.", "scheme."];

/// The setting `memory` must not be taken for the memory that was used.
pub(super) fn column_of(key: &str) -> &str {
    if key == "memory" { "memory_limit_gb" } else { key }
}

fn fixed_columns() -> Vec<&'static str> {
    let (leading, trailing) = Settings::KEYS.split_at(LEADING_KEYS);
    leading.iter().chain(&MEASURED).chain(trailing).map(|key| column_of(key)).collect()
}

/// The column that `name` means. Whether a counter exists shows only after the runs.
pub(super) fn column_named(name: &str) -> Result<String> {
    let name = name.trim();
    if COUNTER_PREFIXES.iter().any(|prefix| name.starts_with(prefix)) {
        return Ok(name.to_owned());
    }
    let column = name.to_lowercase().replace('-', "_");
    let known = fixed_columns();
    if known.contains(&column.as_str()) { Ok(column) } else { Err(Error::unknown("column", name, &known)) }
}

fn setting_cell(text: &str) -> Cell {
    text.parse().map(Cell::Whole).or_else(|_| text.parse().map(Cell::Float)).unwrap_or(text.into())
}

fn measured_cell(run: &Measurements, column: &str) -> Cell {
    let detail = &run.detail;
    match column {
        "iterations" => run.iterations.into(),
        "linear_solves" => run.solves.into(),
        "total_iterations" => ((run.iterations * run.solves as f64).round() as usize).into(),
        "memory_bytes" => run.memory.into(),
        "assembly_seconds" => run.seconds.assembly.into(),
        "history_seconds" => run.seconds.history.into(),
        "solves_seconds" => run.seconds.solves.into(),
        "evaluation_seconds" => run.seconds.evaluation.into(),
        "total_points" => run.points.into(),
        "error_estimate" => run.estimate.into(),
        "history_error" => detail.history_error.into(),
        "potential_error" => detail.potential_error.into(),
        "history_bytes" => detail.history_bytes.into(),
        "preparations" => detail.preparations.into(),
        "rejected_steps" => detail.rejected_steps.into(),
        counter => match detail.counters.get(counter) {
            Some(&count) if count.fract() == 0.0 && count.abs() < f64::from(u32::MAX) => Cell::Whole(count as i64),
            other => other.copied().into(),
        },
    }
}

impl SweepResults {
    /// A setting of `row` as given or as chosen. Unequal steps are counted.
    pub(super) fn setting(&self, row: usize, key: &str) -> Option<String> {
        match (&self.outcomes[row], self.measured(row)) {
            (_, Some(run)) if key == "steps" => Some(run.steps.to_string()),
            (Some(outcome), _) => outcome.settings.get(key).cloned(),
            (None, _) => self.design.jobs[row].settings.get(key),
        }
    }

    fn cell(&self, row: usize, column: &str) -> Cell {
        if let Some(key) = Settings::KEYS.iter().find(|key| column_of(key) == column) {
            return setting_cell(&self.setting(row, key).unwrap_or_default());
        }
        let outcome = self.outcomes[row].as_ref();
        let order = |rank: usize| self.order(row, self.design.axis(self.design.refined_keys().nth(rank)?)?);
        match column {
            END_TIME => self.design.jobs[row].problem.end_time.into(),
            "status" => self.status(row).name().into(),
            "error" => self.error(row).into(),
            "order" => order(0).into(),
            "order_of" => self.design.refined_keys().next().into(),
            "order_of_points" => order(1).into(),
            "reference" => self.truth(row).map(|truth| truth.source.as_str()).into(),
            "seconds" => outcome.map(|outcome| outcome.seconds).into(),
            "marching_seconds" => outcome.and_then(|outcome| outcome.marching_seconds()).into(),
            "repeats" => outcome.map(|outcome| outcome.repeats()).into(),
            "seconds_spread" => outcome.and_then(|outcome| outcome.seconds_spread()).into(),
            "equal_steps" => outcome.map(|outcome| outcome.settings.contains_key("steps").to_string()).into(),
            "message" => outcome.map(|outcome| outcome.message.as_str()).into(),
            _ => self.measured(row).map_or(Cell::Empty, |run| measured_cell(run, column)),
        }
    }

    pub(super) fn table(&self, rows: &[usize]) -> Table {
        let runs = rows.iter().filter_map(|&row| self.measured(row));
        let counters: BTreeSet<&str> = runs.flat_map(|run| run.detail.counters.keys()).map(String::as_str).collect();
        let columns: Vec<&str> = fixed_columns().into_iter().chain(counters).collect();
        let mut table = Table::new(columns.iter().copied());
        rows.iter().for_each(|&row| table.push(columns.iter().map(|column| self.cell(row, column)).collect()));
        table
    }

    /// The column to compare times by. An audit is part of the evaluation, and no cost of the method.
    pub(super) fn time_column(&self) -> &'static str {
        let is_audited = |row: usize| self.measured(row).is_some_and(|run| run.detail.history_error.is_some());
        if (0..self.outcomes.len()).any(is_audited) { "marching_seconds" } else { "seconds" }
    }

    /// The main columns of `table`, and the settings that all its runs share.
    pub(super) fn summary(&self, table: &Table, rows: &[usize]) -> (Table, Vec<String>) {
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
        let is_used = |column: &&str| (0..table.len()).any(|row| table.number(row, column) > Some(0.0));
        columns.extend(["status", "error"]);
        columns.extend(["order", "order_of_points"].into_iter().take(self.design.refined_keys().count()));
        columns.extend(["history_error", "potential_error"].into_iter().filter(is_used));
        columns.push(self.time_column());
        if self.design.axis("history").is_some() {
            columns.extend(["history_seconds", "history_bytes", "memory_bytes"]);
        }
        columns.extend(["seconds_spread", "iterations"].into_iter().filter(is_used));
        columns.extend(table.columns().iter().map(String::as_str).filter(|column| column.starts_with("scheme.")));
        (table.select(&columns), shared)
    }
}
