//! The runs that a study consists of.

use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::settings::Settings;
use crate::simulation::registry::{Parts, Registry};

/// Not a setting, but a flag of the command all the same.
pub(super) const END_TIME: &str = "end_time";
/// The settings that describe the machine. Shards may differ in them.
pub(super) const RESOURCE_KEYS: [&str; 4] = Settings::RESOURCES;
/// The additions to the paper's system, each of which may be left out.
pub(super) const SWITCH_KEYS: [&str; 4] = ["subtraction", "filter", "elimination", "preconditioner"];
/// The settings that have an order of convergence.
const REFINED_KEYS: [&str; 2] = ["steps", "points"];
/// The settings for which `all` stands for the names in the registry. Nearly every scheme needs arguments.
const LISTED_KEYS: [&str; 4] = ["history", "solver", "potential", "advection"];
const MAX_RUNS: usize = 100_000;

/// The settings that are set, by key, as [`Settings::get`] spells them.
pub(super) type SettingTexts = BTreeMap<String, String>;

pub(super) fn setting_texts(settings: &Settings) -> SettingTexts {
    Settings::KEYS.iter().filter_map(|&key| Some((key.to_owned(), settings.get(key)?))).collect()
}

/// The key that a user means by `name`.
pub(super) fn key_named(name: &str) -> String {
    name.trim().to_lowercase().replace('-', "_")
}

/// One run.
#[derive(Clone)]
pub(super) struct SweepJob {
    pub(super) problem: Problem,
    pub(super) settings: Settings,
}

impl SweepJob {
    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        if key != END_TIME {
            return self.settings.set(key, value);
        }
        let wrong = |_| Error::invalid(format!("`{key}` cannot be `{value}`"), "give a positive number");
        self.problem.end_time = value.trim().parse().map_err(wrong)?;
        Ok(())
    }

    /// Gives each wall its number of `points`, if there are any.
    pub(super) fn set_wall_points(&mut self, points: &[usize]) {
        self.problem.walls.iter_mut().zip(points).for_each(|(wall, &count)| wall.points = Some(count));
    }

    fn get(&self, key: &str) -> String {
        self.settings.get(key).unwrap_or_else(|| self.problem.end_time.to_string())
    }

    /// Refuses what is wrong whatever the other settings are.
    fn check(&self, registry: &Registry) -> Result<()> {
        self.problem.validate()?;
        Settings { precision: None, ..self.settings.clone() }.validate()?;
        registry.complete(Parts::<f64>::new(), &self.settings).map(drop)
    }
}

/// A varied setting, with its values as [`Settings::get`] spells them.
pub(super) struct VariedSetting {
    pub(super) key: String,
    pub(super) values: Vec<String>,
}

pub(super) struct CoarserRow {
    pub(super) row: usize,
    /// The finer row's value over this one's.
    pub(super) refinement: f64,
}

/// Every combination of the values of some axes. The last axis changes fastest from row to row.
pub(super) struct SweepDesign {
    pub(super) axes: Vec<VariedSetting>,
    pub(super) jobs: Vec<SweepJob>,
    /// The forms of the parts that `all` could not stand for, since they need arguments.
    pub(super) left_out: Vec<String>,
}

impl SweepDesign {
    pub(super) fn new(base: SweepJob, varied: &[(String, Vec<String>)], registry: &Registry) -> Result<Self> {
        let mut design = Self { axes: Vec::new(), jobs: vec![base], left_out: Vec::new() };
        for (key, values) in varied {
            let key = key_named(key);
            let values = design.expanded(&key, values, registry);
            design.cross(key, &values)?;
        }
        design.jobs.iter().try_for_each(|job| job.check(registry))?;
        Ok(design)
    }

    /// The `values` of `key`, with the names in the `registry` in the place of `all`.
    fn expanded(&mut self, key: &str, values: &[String], registry: &Registry) -> Vec<String> {
        let is_part = |name: &str| {
            let mut settings = Settings::new();
            settings.set(key, name).is_ok() && registry.complete(Parts::<f64>::new(), &settings).is_ok()
        };
        let given: Vec<String> = values.iter().map(|value| value.trim().to_lowercase()).collect();
        let place = given.iter().position(|value| value == "all");
        let Some(place) = place.filter(|_| LISTED_KEYS.contains(&key) && !is_part("all")) else {
            return values.to_vec();
        };
        let mut names: Vec<String> = Vec::new();
        for form in registry.names().into_iter().filter(|(kind, _)| *kind == key).flat_map(|(_, forms)| forms) {
            let name_in = |text: &str| text.split([':', '[']).next().unwrap_or_default().to_owned();
            let name = name_in(&form);
            if !is_part(&name) {
                self.left_out.extend(given.iter().all(|value| name_in(value) != name).then_some(form));
            } else if !names.contains(&name) && !given.contains(&name) {
                names.push(name);
            }
        }
        [&values[..place], &names, &values[place + 1..]].concat()
    }

    /// Replaces each job by one for each of `texts`, the values of `key`.
    fn cross(&mut self, key: String, texts: &[String]) -> Result<()> {
        let keys = [Settings::KEYS, &[END_TIME]].concat();
        if !keys.contains(&key.as_str()) {
            return Err(Error::unknown("setting", &key, &keys));
        }
        if self.axis(&key).is_some() {
            return Err(Error::invalid(format!("`{key}` is varied twice"), "give all its values in one list"));
        }
        let count = self.jobs.len().saturating_mul(texts.len());
        if !(1..=MAX_RUNS).contains(&count) {
            let remedy = format!("give values that make from 1 to {MAX_RUNS} runs");
            return Err(Error::invalid(format!("varying `{key}` makes {count} runs"), remedy));
        }
        let mut jobs = Vec::with_capacity(count);
        for job in &self.jobs {
            for text in texts {
                let mut job = job.clone();
                job.set(&key, text)?;
                jobs.push(job);
            }
        }
        let values: Vec<String> = jobs[..texts.len()].iter().map(|job| job.get(&key)).collect();
        let mut seen = std::collections::HashSet::new();
        if let Some(value) = values.iter().find(|value| !seen.insert(*value)) {
            return Err(Error::invalid(format!("`{key}` takes the value {value} twice"), "give each value once"));
        }
        self.axes.push(VariedSetting { key, values });
        self.jobs = jobs;
        Ok(())
    }

    pub(super) fn axis(&self, key: &str) -> Option<usize> {
        self.axes.iter().position(|axis| axis.key == key)
    }

    /// The varied settings that have an order.
    pub(super) fn refined_keys(&self) -> impl Iterator<Item = &'static str> {
        REFINED_KEYS.into_iter().filter(|key| self.axis(key).is_some())
    }

    /// The first of the rows that differ from `row` only in the [`refined_keys`](Self::refined_keys).
    pub(super) fn series_of(&self, row: usize) -> usize {
        let axes = REFINED_KEYS.into_iter().filter_map(|key| self.axis(key));
        row - axes.map(|axis| self.value_index(row, axis) * self.stride(axis)).sum::<usize>()
    }

    /// Whether `row` is audited though nobody asked. Histories are compared by their audits, the built-in ones too.
    pub(super) fn adds_audit(&self, row: usize) -> bool {
        self.axis("history").is_some() && self.jobs[row].settings.audit.is_none()
    }

    /// How many rows apart two neighbouring values of `axis` are.
    fn stride(&self, axis: usize) -> usize {
        self.axes[axis + 1..].iter().map(|later| later.values.len()).product()
    }

    /// Which of the values of `axis` `row` has.
    fn value_index(&self, row: usize, axis: usize) -> usize {
        row / self.stride(axis) % self.axes[axis].values.len()
    }

    /// The varied settings of `row`, but for the key `except`. Names of parts speak for themselves, and
    /// only the switches that are off are named.
    pub(super) fn label(&self, row: usize, except: &str) -> String {
        let mut words = Vec::new();
        let mut switches = Vec::new();
        for (axis, VariedSetting { key, values }) in self.axes.iter().enumerate().filter(|(_, axis)| axis.key != except)
        {
            let value = &values[self.value_index(row, axis)];
            let is_name = value.parse::<f64>().is_err() && value.parse::<bool>().is_err();
            if SWITCH_KEYS.contains(&key.as_str()) {
                switches.push((value == "false").then(|| format!("no {key}")));
            } else {
                words.push(if is_name { value.clone() } else { format!("{key} {value}") });
            }
        }
        if !switches.is_empty() && switches.iter().all(Option::is_none) {
            words.push("nothing left out".to_owned());
        }
        words.extend(switches.into_iter().flatten());
        words.join(", ")
    }

    /// The row that differs from `row` only in having the next smaller value of `axis`.
    pub(super) fn coarser(&self, row: usize, axis: usize) -> Option<CoarserRow> {
        let stride = self.stride(axis);
        let own = self.value_index(row, axis);
        let sizes = self.axes[axis].values.iter().map(|value| value.parse().ok()).collect::<Option<Vec<f64>>>()?;
        let smaller = (0..sizes.len()).filter(|&other| sizes[other] < sizes[own]);
        let other = smaller.max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]))?;
        Some(CoarserRow { row: row - own * stride + other * stride, refinement: sizes[own] / sizes[other] })
    }

    /// The rows of shard number `index` (from 1) of `count`. They are dealt out by size, so that the work is even.
    pub(super) fn shard(&self, index: usize, count: usize) -> Vec<usize> {
        let size = |settings: &Settings| settings.steps.unwrap_or(1) as u64 * settings.points.unwrap_or(1) as u64;
        let mut rows: Vec<usize> = (0..self.jobs.len()).collect();
        rows.sort_by_key(|&row| size(&self.jobs[row].settings));
        rows.into_iter().skip(index - 1).step_by(count).collect()
    }
}
