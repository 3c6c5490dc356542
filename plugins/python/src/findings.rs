//! The results of studies and of conformance checks.

use std::path::PathBuf;

use mixpot::conformance::Verdict;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::OrRaise;
use crate::threads::briefly;

/// The tables, notes and figures of an experiment.
#[pyclass(module = "mixpot._native", frozen)]
pub(crate) struct Findings(pub(crate) mixpot::study::Findings);

#[pymethods]
impl Findings {
    /// The name of each table, with its caption if it is one for people.
    fn captions(&self) -> Vec<(&str, Option<&str>)> {
        self.0.captions().collect()
    }

    /// A table as CSV, whose numbers are exact.
    fn csv(&self, py: Python<'_>, name: &str) -> PyResult<String> {
        Ok(self.0.table(name).or_raise(py)?.to_csv())
    }

    /// What a reader of the tables should know.
    fn notes(&self) -> Vec<String> {
        self.0.notes().to_vec()
    }

    /// The tables for people and the notes: as text, as Markdown and as LaTeX.
    fn pages(&self) -> [String; 3] {
        [self.0.to_string(), self.0.to_markdown(), self.0.to_latex()]
    }

    /// Writes the tables and the figures.
    fn write(&self, py: Python<'_>, folder: PathBuf) -> PyResult<()> {
        briefly(py, || self.0.write(folder))?.or_raise(py)
    }
}

/// The text of a `verdict`, and the columns of its checks.
pub(crate) fn verdict<'py>(py: Python<'py>, verdict: &Verdict) -> PyResult<(String, Bound<'py, PyDict>)> {
    let each = || verdict.checks().iter();
    let columns = PyDict::new(py);
    columns.set_item("name", each().map(|check| check.name).collect::<Vec<_>>())?;
    columns.set_item("passed", each().map(|check| check.passed).collect::<Vec<_>>())?;
    columns.set_item("value", each().map(|check| check.value.unwrap_or(f64::NAN)).collect::<Vec<_>>())?;
    columns.set_item("finding", each().map(|check| &check.finding).collect::<Vec<_>>())?;
    Ok((verdict.to_string(), columns))
}
