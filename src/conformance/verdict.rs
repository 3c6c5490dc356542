//! What the checks found.

use std::fmt;

use crate::error::Result;
use crate::numerics::Real;
use crate::settings::Precision;

/// One property of a part, and whether it holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// The property, such as `order`.
    pub name: &'static str,
    /// Whether it holds.
    pub passed: bool,
    /// What was measured, such as an order or an error, if anything was.
    pub value: Option<f64>,
    /// The measurement in words and, after a failure, the likely cause.
    pub finding: String,
}

/// All the checks of one part. It prints as a table.
#[derive(Clone, Debug, PartialEq)]
#[must_use = "call `assert_passed` or `passed`"]
pub struct Verdict {
    subject: String,
    checks: Vec<Check>,
}

impl Verdict {
    pub(super) fn new<T: Real>(kind: &str) -> Self {
        Self { subject: format!("the {kind} in {}", Precision::of::<T>().name()), checks: Vec::new() }
    }

    /// Whether every check passed.
    pub fn passed(&self) -> bool {
        self.checks.iter().all(|check| check.passed)
    }

    /// The checks, in the order in which they ran. Later versions may add more.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }

    /// For tests: panics with the whole table unless every check passed.
    #[track_caller]
    pub fn assert_passed(&self) {
        assert!(self.passed(), "{self}");
    }

    /// Adds a check. `advice` is shown if it fails.
    pub(super) fn add(&mut self, name: &'static str, passed: bool, value: Option<f64>, finding: String, advice: &str) {
        let finding = if passed || advice.is_empty() { finding } else { format!("{finding}; {advice}") };
        self.checks.push(Check { name, passed, value, finding });
    }

    /// Adds a check that could not be finished. The error has its own remedy.
    pub(super) fn add_error(&mut self, name: &'static str, error: &crate::Error) {
        self.add(name, false, None, error.to_string(), "");
    }

    /// Adds the check that the quantity `what` is at most `limit`.
    pub(super) fn add_bound(&mut self, name: &'static str, what: &str, value: Result<f64>, limit: f64, advice: &str) {
        match value {
            Ok(value) => {
                let finding = format!("{what} is {value:.1e} (limit {limit:.1e})");
                self.add(name, value <= limit, Some(value), finding, advice);
            }
            Err(error) => self.add_error(name, &error),
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.checks.iter().filter(|check| !check.passed).count() {
            0 => write!(out, "{} passes all {} checks", self.subject, self.checks.len())?,
            failed => write!(out, "{} fails {failed} of {} checks", self.subject, self.checks.len())?,
        }
        let width = self.checks.iter().map(|check| check.name.len()).max().unwrap_or(0);
        self.checks.iter().try_for_each(|Check { name, passed, finding, .. }| {
            write!(out, "\n  {:<6} {name:<width$}  {finding}", if *passed { "ok" } else { "FAILED" })
        })
    }
}
