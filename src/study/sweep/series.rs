//! What a convergence series holds fixed. Its rows differ in `steps` or `points` alone.
//!
//! Left to itself the driver picks parts by the size of a run, and an order across such a change would mean little.
//! Short pilot runs make the choice once. They depend on the design alone, so every shard makes the same.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::design::{SweepDesign, SweepJob};
use super::outcome::SweepOutcome;
use crate::settings::Settings;
use crate::simulation::Simulation;
use crate::simulation::registry::Registry;
use crate::study::StopCheck;

/// The parts that a series holds.
const PART_KEYS: [&str; 4] = ["scheme", "history", "solver", "potential"];
/// Enough steps for the driver to choose the history of a long run. Being fixed, they let a series grow later.
const PILOT_STEPS: usize = 32;
/// The cheapest scheme that is stable at any step.
const PILOT_SCHEME: &str = "fi:2";

/// What a pilot run had chosen when it ended.
#[derive(Clone, Default)]
struct PilotChoices {
    /// Unset if it failed before it chose.
    settings: Settings,
    /// For each wall; empty likewise.
    points: Vec<usize>,
}

impl PilotChoices {
    /// Runs `job` until `should_stop` says so after a step. If it fails, so will the rows, and they report why.
    fn of(job: &SweepJob, registry: &Registry, should_stop: StopCheck<'_>) -> Self {
        let mut settings = Settings::new();
        let mut points = Vec::new();
        let simulation = Simulation::new(&job.problem, &Settings { max_steps: None, ..job.settings.clone() })
            .registry(registry)
            .observer(|_| if should_stop() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            .on_pass(|chosen| settings = chosen.clone())
            .on_points(|chosen| points = chosen.to_vec());
        drop(catch_unwind(AssertUnwindSafe(|| simulation.run())));
        Self { settings, points }
    }
}

/// The choices of each series of a design, made when they are first needed.
pub(super) struct SeriesChoices<'a> {
    registry: &'a Registry,
    should_stop: StopCheck<'a>,
    /// By the first row of the series.
    chosen: BTreeMap<usize, PilotChoices>,
    /// The points of each pilot so far. Series that differ only in parts share one.
    points: Vec<(SweepJob, Vec<usize>)>,
}

impl<'a> SeriesChoices<'a> {
    pub(super) fn new(registry: &'a Registry, should_stop: StopCheck<'a>) -> Self {
        Self { registry, should_stop, chosen: BTreeMap::new(), points: Vec::new() }
    }

    /// The job of `row`, with the choices of its series as if they had been given.
    pub(super) fn held_job(&mut self, design: &SweepDesign, row: usize) -> SweepJob {
        let mut job = design.jobs[row].clone();
        if design.refined_keys().next().is_none() {
            return job;
        }
        let series = design.series_of(row);
        if !self.chosen.contains_key(&series) {
            let choices = self.choose(design, series);
            self.chosen.insert(series, choices);
        }
        let PilotChoices { settings, points } = &self.chosen[&series];
        let Settings { scheme, history, solver, potential, .. } = settings.clone();
        job.settings = job.settings.or(&Settings { scheme, history, solver, potential, ..Settings::new() });
        job.set_wall_points(points);
        job
    }

    /// The parts are those for the most points of the `series` that fit in memory.
    fn choose(&mut self, design: &SweepDesign, series: usize) -> PilotChoices {
        let mut job = design.jobs[series].clone();
        if design.axis("steps").is_some() {
            job.settings.steps = (!job.problem.has_advection).then_some(PILOT_STEPS);
        }
        let has_points = job.settings.points.is_some() || job.problem.walls.iter().all(|wall| wall.points.is_some());
        let points = if has_points { Vec::new() } else { self.points_for(&job) };
        job.set_wall_points(&points);
        if PART_KEYS.iter().all(|key| job.settings.get(key).is_some()) {
            return PilotChoices { settings: Settings::new(), points };
        }
        let rows = (0..design.jobs.len()).filter(|&row| design.series_of(row) == series);
        let mut counts: Vec<Option<usize>> = rows.map(|row| design.jobs[row].settings.points).collect();
        counts.sort_unstable();
        counts.dedup();
        let mut pilots = counts.into_iter().rev().map(|count| {
            job.settings.points = count;
            PilotChoices::of(&job, self.registry, &|| true).settings
        });
        PilotChoices { settings: pilots.find(|chosen| chosen.history.is_some()).unwrap_or_default(), points }
    }

    /// Only a whole run shows whether the first guess at the points is enough. It uses built-in parts, so that an
    /// unstable scheme or a lossy history does not sway it.
    fn points_for(&mut self, job: &SweepJob) -> Vec<usize> {
        let Settings { tolerance, precision, spacing, wake, .. } = job.settings;
        let settings =
            Settings { tolerance, precision, spacing, wake, ..Settings::new() }.with_resources_of(&job.settings);
        // Advection is unstable on so few steps.
        let settings =
            if job.problem.has_advection { settings } else { settings.scheme(PILOT_SCHEME).steps(PILOT_STEPS) };
        let pilot = SweepJob { problem: job.problem.clone(), settings };
        let is_same =
            |other: &SweepJob| other.settings == pilot.settings && other.problem.end_time == pilot.problem.end_time;
        if let Some((_, points)) = self.points.iter().find(|(other, _)| is_same(other)) {
            return points.clone();
        }
        let points = PilotChoices::of(&pilot, &Registry::new(), self.should_stop).points;
        self.points.push((pilot, points.clone()));
        points
    }
}

/// Whether a stored `outcome` was made with the choices of the `held` job.
pub(super) fn follows(outcome: &SweepOutcome, held: &SweepJob) -> bool {
    let has_part = |key: &&str| match (outcome.settings.get(*key), held.settings.get(key)) {
        (Some(used), Some(wanted)) => used.eq_ignore_ascii_case(wanted.trim()),
        _ => true,
    };
    let mut walls = held.problem.walls.iter().zip(&outcome.wall_points);
    PART_KEYS.iter().all(has_part)
        && walls.all(|(wall, used)| held.settings.points.or(wall.points).is_none_or(|wanted| wanted == *used))
}

/// For each series, by its first row, the keys that should be held and yet differ between its finished runs.
pub(super) fn changes(design: &SweepDesign, outcomes: &[Option<SweepOutcome>]) -> BTreeMap<usize, Vec<&'static str>> {
    let mut firsts = BTreeMap::new();
    let mut changes: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
    for (row, outcome) in outcomes.iter().enumerate() {
        let Some(outcome) = outcome.as_ref().filter(|outcome| outcome.measured().is_some()) else { continue };
        let series = design.series_of(row);
        let first: &SweepOutcome = firsts.entry(series).or_insert(outcome);
        let points = |outcome: &SweepOutcome| outcome.measured().map(|run| run.points);
        let parts = PART_KEYS.into_iter().filter(|key| first.settings.get(*key) != outcome.settings.get(*key));
        let has_other_points = design.axis("points").is_none() && points(first) != points(outcome);
        for key in parts.chain(has_other_points.then_some("points")) {
            let keys = changes.entry(series).or_default();
            if !keys.contains(&key) {
                keys.push(key);
            }
        }
    }
    changes
}
