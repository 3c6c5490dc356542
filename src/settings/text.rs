//! Settings as text, for flags, case files and checkpoints.

use super::{Precision, Settings};
use crate::error::{Error, Result};

impl Settings {
    /// Sets one of [`KEYS`](Self::KEYS) from text. Letter case does not matter.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let key = key.trim().to_lowercase();
        let value = value.trim().to_lowercase();
        let wrong = |wanted: &str| Error::invalid(format!("`{key}` cannot be `{value}`"), format!("give {wanted}"));
        let number = || value.parse::<f64>().map_err(|_| wrong("a number, such as 1e-6"));
        let flag = || value.parse::<bool>().map_err(|_| wrong("true or false"));
        let count = || {
            let whole = value.parse::<f64>().ok().filter(|count| *count >= 0.0 && count.fract() == 0.0);
            whole.map(|count| count as usize).ok_or_else(|| wrong("a positive whole number"))
        };
        match key.as_str() {
            "tolerance" => self.tolerance = Some(number()?),
            "memory" => self.memory = Some(number()?),
            "time_limit" => self.time_limit = Some(number()?),
            "max_steps" => self.max_steps = Some(count()?),
            "steps" => self.steps = Some(count()?),
            "points" => self.points = Some(count()?),
            "threads" => self.threads = Some(count()?),
            "scheme" => self.scheme = Some(value),
            "history" => self.history = Some(value),
            "solver" => self.solver = Some(value),
            "potential" => self.potential = Some(value),
            "stabilise" => self.stabilise = Some(flag()?),
            "subtraction" => self.subtraction = Some(flag()?),
            "filter" => self.filter = Some(flag()?),
            "elimination" => self.elimination = Some(flag()?),
            "preconditioner" => self.preconditioner = Some(flag()?),
            "audit" => self.audit = Some(flag()?),
            "advection" => self.advection = Some(value),
            "spacing" => self.spacing = Some(number()?),
            "wake" => self.wake = Some(number()?),
            "precision" => {
                let known = [Precision::F32, Precision::F64].into_iter().find(|known| known.name() == value);
                self.precision = Some(known.ok_or_else(|| wrong("f32 or f64"))?);
            }
            _ => return Err(Error::unknown("setting", &key, Self::KEYS)),
        }
        Ok(())
    }

    /// One of [`KEYS`](Self::KEYS) as text that [`set`](Self::set) takes; `None` if it is unset or unknown.
    pub fn get(&self, key: &str) -> Option<String> {
        match key {
            "tolerance" => self.tolerance.map(|tolerance| format!("{tolerance:e}")),
            "memory" => self.memory.map(|memory| memory.to_string()),
            "time_limit" => self.time_limit.map(|seconds| seconds.to_string()),
            "max_steps" => self.max_steps.map(|steps| steps.to_string()),
            "steps" => self.steps.map(|steps| steps.to_string()),
            "points" => self.points.map(|points| points.to_string()),
            "threads" => self.threads.map(|threads| threads.to_string()),
            "scheme" => self.scheme.clone(),
            "history" => self.history.clone(),
            "solver" => self.solver.clone(),
            "potential" => self.potential.clone(),
            "stabilise" => self.stabilise.map(|stabilise| stabilise.to_string()),
            "subtraction" => self.subtraction.map(|is_on| is_on.to_string()),
            "filter" => self.filter.map(|is_on| is_on.to_string()),
            "elimination" => self.elimination.map(|is_on| is_on.to_string()),
            "preconditioner" => self.preconditioner.map(|is_on| is_on.to_string()),
            "audit" => self.audit.map(|is_on| is_on.to_string()),
            "advection" => self.advection.clone(),
            "spacing" => self.spacing.map(|spacing| spacing.to_string()),
            "wake" => self.wake.map(|wake| wake.to_string()),
            "precision" => self.precision.map(|precision| precision.name().to_owned()),
            _ => None,
        }
    }
}
