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
const MAX_RUNS: usize = 100_000;

/// The settings that are set, by key, as [`Settings::get`] spells them.
pub(super) type SettingTexts = BTreeMap<String, String>;

pub(super) fn setting_texts(settings: &Settings) -> SettingTexts {
    Settings::KEYS.iter().filter_map(|&key| Some((key.to_owned(), settings.get(key)?))).collect()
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
}

impl SweepDesign {
    pub(super) fn new(base: SweepJob, varied: &[(String, Vec<String>)], registry: &Registry) -> Result<Self> {
        let mut design = Self { axes: Vec::new(), jobs: vec![base] };
        for (key, values) in varied {
            design.cross(key.trim().to_lowercase().replace('-', "_"), values)?;
        }
        design.jobs.iter().try_for_each(|job| job.check(registry))?;
        Ok(design)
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

    /// How many rows apart two neighbouring values of `axis` are.
    fn stride(&self, axis: usize) -> usize {
        self.axes[axis + 1..].iter().map(|later| later.values.len()).product()
    }

    /// Which of the values of `axis` `row` has.
    fn value_index(&self, row: usize, axis: usize) -> usize {
        row / self.stride(axis) % self.axes[axis].values.len()
    }

    /// The varied settings of `row`, but for the key `except`. Names of parts speak for themselves.
    pub(super) fn label(&self, row: usize, except: &str) -> String {
        let mut words = Vec::new();
        for (axis, VariedSetting { key, values }) in self.axes.iter().enumerate().filter(|(_, axis)| axis.key != except)
        {
            let value = &values[self.value_index(row, axis)];
            let is_name = value.parse::<f64>().is_err() && value.parse::<bool>().is_err();
            words.push(if is_name { value.clone() } else { format!("{key} {value}") });
        }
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
