//! The numbers that settings may take.

use super::{Precision, Settings};
use crate::error::{Error, Result};

/// The most steps that a run may take.
pub(crate) const MAX_STEPS: usize = 100_000_000;
/// The fewest points on one boundary.
pub(crate) const MIN_POINTS: usize = 8;
/// The most points on one boundary.
pub(crate) const MAX_POINTS: usize = 1_000_000;
const MAX_THREADS: usize = 1024;

impl Settings {
    /// Refuses numbers that are out of range. Names are checked when they are looked up.
    pub(crate) fn validate(&self) -> Result<()> {
        let precision = self.precision.unwrap_or_default();
        let tolerance = self.resolved_tolerance();
        let smallest = precision.smallest_tolerance();
        if tolerance > 0.0 && tolerance < smallest {
            let other = if precision == Precision::F32 { ", or precision f64" } else { "" };
            return Err(Error::invalid(
                format!("the tolerance {tolerance:e} is below what {} allows", precision.name()),
                format!("use {smallest:e} or more{other}"),
            ));
        }
        if !(smallest..1.0).contains(&tolerance) {
            return Err(Error::invalid(
                format!("the tolerance cannot be {tolerance}"),
                format!("it is relative: give a number from {smallest:e} to below 1"),
            ));
        }
        if let Some(memory) = self.memory.filter(|memory| !(*memory > 0.0 && memory.is_finite())) {
            return Err(Error::invalid(format!("`memory` cannot be {memory}"), "give a positive number of GB"));
        }
        if let Some(seconds) = self.time_limit.filter(|seconds| !(*seconds > 0.0 && seconds.is_finite())) {
            return Err(Error::invalid(
                format!("`time_limit` cannot be {seconds}"),
                "give a positive number of seconds",
            ));
        }
        for (key, length) in [("spacing", self.spacing), ("wake", self.wake)] {
            if let Some(length) = length.filter(|length| !(*length > 0.0 && length.is_finite())) {
                return Err(Error::invalid(format!("`{key}` cannot be {length}"), "give a positive length"));
            }
        }
        check_count("max_steps", self.max_steps, 1, MAX_STEPS)?;
        check_count("steps", self.steps, 1, MAX_STEPS)?;
        check_count("points", self.points, MIN_POINTS, MAX_POINTS)?;
        check_count("threads", self.threads, 1, MAX_THREADS)
    }
}

/// Refuses a count that is set and outside `least..=most`.
pub(crate) fn check_count(key: &str, count: Option<usize>, least: usize, most: usize) -> Result<()> {
    match count {
        Some(count) if !(least..=most).contains(&count) => {
            Err(Error::invalid(format!("`{key}` cannot be {count}"), format!("give a number from {least} to {most}")))
        }
        _ => Ok(()),
    }
}
