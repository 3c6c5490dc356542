//! mixpot's linear maps, for `mixpot.operators` to dress as SciPy's.

use std::sync::Arc;

use mixpot::{Matrix, SourceKind, StepSystem};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{self, Columns};
use crate::errors::{OrRaise, invalid};
use crate::threads::briefly;

const MODULE: &str = "mixpot.operators";

/// A linear map.
#[pyclass(module = "mixpot._native", frozen)]
pub(crate) struct Operator {
    map: Arc<dyn mixpot::Operator<f64>>,
    /// A step's system minds the memory when it forms its matrix.
    system: Option<StepSystem>,
}

impl Operator {
    /// A `mixpot.Operator`.
    pub(crate) fn wrap(py: Python<'_>, map: Arc<dyn mixpot::Operator<f64>>) -> PyResult<Bound<'_, PyAny>> {
        py.import(MODULE)?.getattr("Operator")?.call1((Self { map, system: None },))
    }

    /// A `mixpot.StepSystem`.
    pub(crate) fn wrap_system(py: Python<'_>, system: StepSystem) -> PyResult<Bound<'_, PyAny>> {
        let labels = system.labels();
        let source = |kind: SourceKind| if kind == SourceKind::Pressure { "pressure" } else { "vortex" };
        let columns = PyDict::new(py);
        columns.set_item("stage", labels.iter().map(|label| label.stage).collect::<Vec<_>>())?;
        columns.set_item("fraction", labels.iter().map(|label| label.fraction).collect::<Vec<_>>())?;
        columns.set_item("source", labels.iter().map(|label| source(label.source)).collect::<Vec<_>>())?;
        columns.set_item("index", labels.iter().map(|label| label.index).collect::<Vec<_>>())?;
        let length = system.step_length();
        let operator = Self { map: Arc::clone(system.operator()), system: Some(system) };
        py.import(MODULE)?.getattr("StepSystem")?.call1((operator, length, columns))
    }

    fn inputs(&self, vectors: &Bound<'_, PyAny>) -> PyResult<Matrix<f64>> {
        let inputs = arrays::matrix(vectors, "the operator's input")?;
        let (_, wanted) = self.map.shape();
        if inputs.rows() != wanted {
            let cause = format!("the operator's input has {} rows", inputs.rows());
            return Err(invalid(vectors.py(), cause, format!("give it {wanted}")));
        }
        Ok(inputs)
    }
}

#[pymethods]
impl Operator {
    /// Its rows and columns.
    #[getter]
    fn shape(&self) -> (usize, usize) {
        self.map.shape()
    }

    /// The image of each column.
    fn apply<'py>(&self, py: Python<'py>, vectors: &Bound<'py, PyAny>) -> PyResult<Columns<'py>> {
        let inputs = self.inputs(vectors)?;
        let mut images = Matrix::zeros(self.map.shape().0, inputs.columns());
        if inputs.columns() > 0 {
            briefly(py, || self.map.apply(inputs.as_slice(), images.as_mut_slice()))?;
        }
        Ok(arrays::from_matrix(py, images))
    }

    /// A cheap approximate inverse of each column.
    fn precondition<'py>(&self, py: Python<'py>, vectors: &Bound<'py, PyAny>) -> PyResult<Columns<'py>> {
        let mut vectors = self.inputs(vectors)?;
        briefly(py, || (0..vectors.columns()).for_each(|column| self.map.precondition(vectors.column_mut(column))))?;
        Ok(arrays::from_matrix(py, vectors))
    }

    /// The map as a matrix.
    fn matrix<'py>(&self, py: Python<'py>) -> PyResult<Columns<'py>> {
        let matrix = briefly(py, || self.system.as_ref().map_or_else(|| Ok(self.map.matrix()), StepSystem::matrix))?;
        Ok(arrays::from_matrix(py, matrix.or_raise(py)?))
    }
}
