//! What a reader of a study's tables should know.

use std::collections::BTreeMap;

use super::outcome::Measurements;
use super::results::{RowStatus, SweepResults};
use super::series;
use super::store::RunStore;
use super::truth::{TrueVelocity, TruthOrigin};

/// The history and the solver work to this share of the tolerance, so smaller errors may be theirs.
const PARTS_ACCURACY: f64 = 0.1;

/// The notes on some `rows` of `results`.
pub(super) fn of(results: &SweepResults, rows: &[usize]) -> Vec<String> {
    let mut notes = Vec::new();
    for truth in &results.truths {
        notes.push(format!("The error at t = {} is against {}.", truth.time, truth.source));
        notes.extend(doubts_about(truth, results, rows));
    }
    let mut below_reference = 0;
    let mut below_tolerance = 0;
    for &row in rows {
        let Some((truth, run)) = results.truth(row).zip(results.measured(row)) else { continue };
        let settings = &results.design.jobs[row].settings;
        let floor = PARTS_ACCURACY * settings.resolved_tolerance();
        below_reference += usize::from(truth.is_too_coarse_for(run));
        below_tolerance += usize::from(settings.steps.is_some() && truth.error_over_data(run) < floor);
    }
    if below_reference > 0 {
        notes
            .push(format!("Errors below the reference's own estimated error: {below_reference}. Do not rely on them."));
    }
    if below_tolerance > 0 && results.design.axis("steps").is_some() {
        notes.push(format!(
            "Errors well below the tolerance: {below_tolerance}. It sets the accuracy of the history, the solver and \
             the points, so tighten it before you read an order from them."
        ));
    }
    notes.extend(on_inexact_parts(results, rows));
    notes.extend(on_changing_series(results));
    if !results.design.left_out.is_empty() {
        let forms = results.design.left_out.join(", ");
        notes.push(format!("`all` leaves out what needs arguments: {forms}. List it beside `all`, with its numbers."));
    }
    for &row in rows.iter().filter(|&&row| results.status(row) == RowStatus::Failed) {
        if let Some(outcome) = &results.outcomes[row] {
            notes.push(format!("Failed ({}): {}.", results.design.label(row, ""), outcome.message));
        }
    }
    notes
}

/// A note for each history and potential that misses the tolerance in some of the `rows`.
fn on_inexact_parts(results: &SweepResults, rows: &[usize]) -> Vec<String> {
    let mut errors: BTreeMap<String, Vec<f64>> = BTreeMap::new();
    for &row in rows {
        for (key, error) in results.inexact_parts(row) {
            let name = results.setting(row, key).unwrap_or_default();
            errors.entry(format!("{key} `{name}`")).or_default().push(error);
        }
    }
    let note = |(part, errors): (String, Vec<f64>)| {
        let worst = errors.iter().copied().fold(0.0, f64::max);
        let count = errors.len();
        format!("The {part} misses the tolerance in {count} of the runs, by an error of up to {worst:.1e} on the wall.")
    };
    errors.into_iter().map(note).collect()
}

/// Stored runs of another build or another study may not share the choices of their series.
fn on_changing_series(results: &SweepResults) -> Option<String> {
    let mut keys: Vec<&str> = series::changes(&results.design, &results.outcomes).into_values().flatten().collect();
    keys.sort_unstable();
    keys.dedup();
    (!keys.is_empty()).then(|| {
        format!(
            "Stored runs of one series differ in: {}. That bears on their orders and times. To make them alike, run \
             the study again without merging and without reusing other builds.",
            keys.join(", ")
        )
    })
}

/// How many runs a merge lacks, and why the first of them was not found, if a stored run comes close.
pub(super) fn on_missing_runs(results: &SweepResults, store: &RunStore) -> Vec<String> {
    let Some(first) = results.outcomes.iter().position(Option::is_none) else { return Vec::new() };
    let missing = results.outcomes.iter().filter(|outcome| outcome.is_none()).count();
    let mut notes = vec![format!("Missing runs: {missing}. Run their shards, or the study without merging.")];
    let design = &results.design;
    if let Some(miss) = store.nearest(&design.jobs[first], design).filter(|miss| !miss.is_unrelated) {
        let label = design.label(first, "");
        notes.push(format!("A stored run would serve for {label}, but {}.", miss.differences.join(", ")));
    }
    notes
}

/// The finished run with the least estimate, and its row.
fn finest<'a>(results: &'a SweepResults, rows: &[usize]) -> Option<(usize, &'a Measurements)> {
    let runs = rows.iter().filter_map(|&row| Some((row, results.measured(row)?)));
    runs.min_by(|(_, first), (_, second)| first.estimate.total_cmp(&second.estimate))
}

/// The reasons to distrust a reference file.
fn doubts_about(truth: &TrueVelocity, results: &SweepResults, rows: &[usize]) -> Vec<String> {
    let TruthOrigin::File(record) = &truth.origin else { return Vec::new() };
    let mut doubts = Vec::new();
    if record.is_none() {
        doubts.push("The file does not record its problem, so the study cannot check that it is this one.".into());
    }
    if let Some((row, run)) = finest(results, rows)
        && truth.contradicts(run, results.design.jobs[row].settings.resolved_tolerance())
    {
        let cause = match record {
            None => "The file is probably of another problem",
            Some(_) => "The problem is the same, so the run or the file is further off than it estimates",
        };
        doubts.push(format!(
            "The reference disagrees with the finest run by {:.1e} of the largest speed, where that run estimates its \
             error at {:.1e}. {cause}. Do not rely on these errors and orders.",
            truth.error_over_data(run),
            run.estimate,
        ));
    }
    doubts
}
