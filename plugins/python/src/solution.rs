//! The result of a run, as dictionaries of arrays.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use mixpot::{Export, Quantity, Settings, StepRecord, Usage};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{from_rows, from_turns, from_values};
use crate::errors::OrRaise;
use crate::flow::{self, Flow};
use crate::operator::Operator;
use crate::problem::with;
use crate::supervisor::{Supervisor, Terms};

/// The result of a run.
#[pyclass(module = "mixpot._native", frozen)]
pub(crate) struct Solution {
    pub(crate) solution: Arc<mixpot::Solution>,
    pub(crate) supervisor: Supervisor,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ExportKeys {
    folder: PathBuf,
    field: String,
    grid: Option<Vec<usize>>,
    view: Option<Vec<[f64; 2]>>,
    slice: Option<(usize, f64)>,
    animate: bool,
}

impl Solution {
    fn dimension(&self) -> usize {
        self.solution.flow().grid().dimension()
    }
}

fn usage(usage: &Usage) -> Vec<(String, f64)> {
    usage.counters.iter().cloned().chain([("bytes".to_owned(), usage.bytes as f64)]).collect()
}

#[pymethods]
impl Solution {
    /// The flow at each time that was kept.
    fn snapshots(&self) -> Vec<Flow> {
        let flow = |index| Flow { solution: Arc::clone(&self.solution), index, supervisor: self.supervisor.clone() };
        (0..self.solution.snapshots().len()).map(flow).collect()
    }

    /// The times of the records.
    fn times(&self) -> Vec<f64> {
        self.solution.records().iter().map(|record| record.time).collect()
    }

    /// A row for each record and probe.
    fn probes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let samples: Vec<_> = self.solution.records().iter().flat_map(|record| record.probes.clone()).collect();
        flow::samples(py, &samples, self.dimension())
    }

    /// A row for each record and wall.
    fn loads<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let loads: Vec<_> = self.solution.records().iter().flat_map(|record| record.loads.clone()).collect();
        flow::loads(py, &loads, self.dimension())
    }

    /// A row for each record and free body.
    fn bodies<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let each = || self.solution.records().iter().flat_map(|record| &record.bodies);
        let dimension = self.dimension();
        let columns = PyDict::new(py);
        columns.set_item("wall", each().map(|body| body.wall).collect::<Vec<_>>())?;
        columns.set_item("center", from_rows(py, each().map(|body| body.center), dimension))?;
        columns.set_item("angle", from_turns(py, each().map(|body| body.angle), dimension))?;
        columns.set_item("velocity", from_rows(py, each().map(|body| body.velocity), dimension))?;
        columns.set_item("angular_velocity", from_turns(py, each().map(|body| body.angular_velocity), dimension))?;
        Ok(columns)
    }

    /// A row for each attempt at a step.
    fn steps<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let each = || self.solution.steps().iter();
        let columns = PyDict::new(py);
        columns.set_item("start", from_values(py, each().map(|step| step.start)))?;
        columns.set_item("length", from_values(py, each().map(|step| step.length)))?;
        columns.set_item("accepted", each().map(|step| step.is_accepted).collect::<Vec<_>>())?;
        columns.set_item("residual", from_values(py, each().map(|step| step.residual.unwrap_or(f64::NAN))))?;
        columns.set_item("allowed", from_values(py, each().map(|step| step.allowed.unwrap_or(f64::NAN))))?;
        columns.set_item("linear_solves", each().map(|step| step.linear_solves).collect::<Vec<_>>())?;
        columns.set_item("iterations", each().map(|step| step.iterations).collect::<Vec<_>>())?;
        for name in each().flat_map(|step| &step.logged).map(|(name, _)| name).collect::<BTreeSet<_>>() {
            let value = |step: &StepRecord| {
                step.logged.iter().find(|(logged, _)| logged == name).map_or(f64::NAN, |(_, value)| *value)
            };
            columns.set_item(format!("scheme.{name}"), from_values(py, each().map(value)))?;
        }
        Ok(columns)
    }

    /// The systems that were kept.
    fn systems<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.solution.systems().iter().map(|system| Operator::wrap_system(py, system.clone())).collect()
    }

    /// The fields of a `mixpot.Report`.
    fn report<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let report = self.solution.report();
        let fields = PyDict::new(py);
        macro_rules! copy {
            ($owner:expr, $($field:ident),*) => { $(fields.set_item(stringify!($field), &$owner.$field)?;)* };
        }
        copy!(report, points, steps, rejected_steps, restarts, error_estimate, speed, warnings, notes);
        copy!(report, seconds, memory, history_error, potential_error);
        copy!(report.costs, linear_solves, iterations, preparations);
        let settings = Settings::KEYS.iter().filter_map(|key| Some((key, report.settings.get(key)?)));
        fields.set_item("settings", settings.collect::<Vec<_>>())?;
        let mixpot::Costs { assembly, history, solves, evaluation, .. } = report.costs;
        let phases = [("assembly", assembly), ("history", history), ("solves", solves), ("evaluation", evaluation)];
        fields.set_item("phase_seconds", phases)?;
        fields.set_item("history_usage", usage(&report.history_usage))?;
        fields.set_item("solver_usage", usage(&report.solver_usage))?;
        fields.set_item("contact_time", report.contact.map(|contact| contact.time))?;
        Ok(fields)
    }

    /// Writes the files of `mixpot run --out`, and returns their names.
    fn write(&self, py: Python<'_>, keys: ExportKeys) -> PyResult<Vec<String>> {
        let field: Quantity = keys.field.parse().or_raise(py)?;
        let mut export = Export::new(keys.folder).field(field).animate(keys.animate);
        export = with(with(export, keys.grid, Export::grid), keys.view, Export::view);
        export = with(export, keys.slice, |export, (axis, level)| export.slice(axis, level));
        let solution = Arc::clone(&self.solution);
        let waiter = Supervisor::default();
        let observer = waiter.clone();
        let work = move || Ok(export.write_observed(&solution, |_| observer.verdict()));
        self.supervisor.conclude(py, waiter.run(py, Terms::default(), work)?)
    }
}
