//! The flow at one time, as dictionaries of arrays.

use std::sync::Arc;

use mixpot::{Load, Sample};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{self, from_rows, from_turns, from_values};
use crate::grid::Grid;
use crate::supervisor::{Supervisor, Terms};
use crate::threads::briefly;

/// Up to so many points are done at once. More get threads of their own, so that Ctrl-C is answered meanwhile.
const BRIEF_POINTS: usize = 64;

/// One snapshot of a solution.
#[pyclass(module = "mixpot._native", frozen)]
pub(crate) struct Flow {
    pub(crate) solution: Arc<mixpot::Solution>,
    pub(crate) index: usize,
    /// That of the run, whose functions the flow may still call.
    pub(crate) supervisor: Supervisor,
}

impl Flow {
    fn flow(&self) -> &mixpot::Flow {
        &self.solution.snapshots()[self.index]
    }

    fn evaluate<R: Send + 'static>(
        &self,
        py: Python<'_>,
        is_brief: bool,
        work: impl FnOnce(&mixpot::Flow) -> mixpot::Result<R> + Send + 'static,
    ) -> PyResult<R> {
        let solution = Arc::clone(&self.solution);
        let index = self.index;
        let work = move || work(&solution.snapshots()[index]);
        let terms = Terms { threads: self.solution.report().settings.threads, saves: false };
        let outcome = if is_brief { briefly(py, work) } else { Supervisor::default().run(py, terms, || Ok(work())) };
        self.supervisor.conclude(py, outcome?)
    }

    /// A column of coordinates for each point.
    fn points(&self, points: &Bound<'_, PyAny>) -> PyResult<Vec<Vec<f64>>> {
        let points = arrays::matrix(points, "`points`")?;
        Ok((0..points.columns()).map(|index| points.column(index).to_vec()).collect())
    }
}

pub(crate) fn samples<'py>(py: Python<'py>, samples: &[Sample], dimension: usize) -> PyResult<Bound<'py, PyDict>> {
    let columns = PyDict::new(py);
    let each = || samples.iter();
    columns.set_item("position", from_rows(py, each().map(|sample| sample.position), dimension))?;
    columns.set_item("velocity", from_rows(py, each().map(|sample| sample.velocity), dimension))?;
    columns.set_item("pressure", from_values(py, each().map(|sample| sample.pressure)))?;
    columns.set_item("vorticity", from_turns(py, each().map(|sample| sample.vorticity), dimension))?;
    let stream_function = each().map(|sample| sample.stream_function).collect::<Option<Vec<f64>>>();
    if let Some(values) = stream_function.filter(|_| dimension == 2) {
        columns.set_item("stream_function", from_values(py, values))?;
    }
    Ok(columns)
}

pub(crate) fn loads<'py>(py: Python<'py>, loads: &[Load], dimension: usize) -> PyResult<Bound<'py, PyDict>> {
    let columns = PyDict::new(py);
    columns.set_item("force", from_rows(py, loads.iter().map(|load| load.force), dimension))?;
    columns.set_item("torque", from_turns(py, loads.iter().map(|load| load.torque), dimension))?;
    Ok(columns)
}

#[pymethods]
impl Flow {
    /// Its time.
    #[getter]
    fn time(&self) -> f64 {
        self.flow().time()
    }

    /// The discrete wall.
    fn grid(&self, py: Python<'_>) -> PyResult<Grid> {
        Grid::new(py, self.flow().grid())
    }

    /// The pressure source and the vortex source.
    fn sources<'py>(&self, py: Python<'py>) -> [arrays::Vector<'py>; 2] {
        let sources = self.flow().sources();
        [&sources.pressure, &sources.vortex].map(|source| from_values(py, source.iter().copied()))
    }

    /// Whether each column of `points` is in the fluid.
    fn contains(&self, py: Python<'_>, points: &Bound<'_, PyAny>) -> PyResult<Vec<bool>> {
        let points = self.points(points)?;
        self.evaluate(py, true, move |flow| Ok(points.iter().map(|point| flow.contains(point)).collect()))
    }

    /// The flow at each column of `points`.
    fn sample<'py>(&self, py: Python<'py>, points: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
        let points = self.points(points)?;
        let values = self.evaluate(py, points.len() <= BRIEF_POINTS, move |flow| flow.sample(&points))?;
        samples(py, &values, self.flow().grid().dimension())
    }

    /// The force and the torque on each wall.
    fn loads<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        loads(py, &self.evaluate(py, false, mixpot::Flow::loads)?, self.flow().grid().dimension())
    }

    /// The stresses at the nodes of all walls.
    fn stresses<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let walls = self.evaluate(py, false, mixpot::Flow::stresses)?;
        let dimension = self.flow().grid().dimension();
        let each = || walls.iter().flatten();
        let owners = walls.iter().enumerate().flat_map(|(wall, nodes)| std::iter::repeat_n(wall, nodes.len()));
        let columns = PyDict::new(py);
        columns.set_item("wall", owners.collect::<Vec<_>>())?;
        columns.set_item("position", from_rows(py, each().map(|stress| stress.position), dimension))?;
        columns.set_item("normal", from_rows(py, each().map(|stress| stress.normal), dimension))?;
        columns.set_item("weight", from_values(py, each().map(|stress| stress.weight)))?;
        columns.set_item("pressure", from_values(py, each().map(|stress| stress.pressure)))?;
        columns.set_item("traction", from_rows(py, each().map(|stress| stress.traction), dimension))?;
        columns.set_item("shear", from_rows(py, each().map(|stress| stress.shear()), dimension))?;
        Ok(columns)
    }
}
