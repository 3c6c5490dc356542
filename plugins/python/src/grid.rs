//! The discrete wall, and the operators on it that a history works with.

use std::sync::Arc;

use mixpot::{HeatKernels, LayerPotential, WallGrid};
use pyo3::prelude::*;

use crate::arrays::{self, Columns};
use crate::errors::{OrRaise, invalid};
use crate::operator::Operator;
use crate::slab::{MOST_COEFFICIENTS, Slab};
use crate::threads::briefly;

/// The nodes on the walls, and the sizes of the vectors there.
#[pyclass(module = "mixpot", frozen, get_all)]
pub(crate) struct Grid {
    /// 2 or 3.
    dimension: usize,
    /// The nodes, a row for each.
    positions: Py<PyAny>,
    /// The unit normals, out of the fluid.
    normals: Py<PyAny>,
    /// The length or area that each node stands for.
    weights: Py<PyAny>,
    /// For each wall, the slice of the nodes that lie on it.
    walls: Py<PyAny>,
    /// The length of a pressure source.
    pressure_unknowns: usize,
    /// The length of a vortex source.
    vortex_unknowns: usize,
    /// The length of a vector of traces: the normal part, and then the tangential one.
    trace_length: usize,
    /// The kinematic viscosity.
    viscosity: f64,
    /// The time at which the run ends.
    end_time: f64,
    /// The length of the steps, or a guess at it.
    typical_step: f64,
    /// The relative accuracy that a history needs for the run to meet its tolerance.
    accuracy: f64,
}

impl Grid {
    pub(crate) fn new(py: Python<'_>, grid: &WallGrid) -> PyResult<Self> {
        let dimension = grid.dimension();
        let rows = |vectors: &[[f64; 3]]| arrays::from_rows(py, vectors.iter().copied(), dimension).into_any().unbind();
        let walls = grid.walls().iter().map(|wall| pyo3::types::PySlice::new(py, wall.start as _, wall.end as _, 1));
        Ok(Self {
            dimension,
            positions: rows(grid.positions()),
            normals: rows(grid.normals()),
            weights: arrays::from_values(py, grid.weights().iter().copied()).into_any().unbind(),
            walls: pyo3::types::PyList::new(py, walls)?.into_any().unbind(),
            pressure_unknowns: grid.pressure_unknowns(),
            vortex_unknowns: grid.vortex_unknowns(),
            trace_length: grid.trace_length(),
            viscosity: grid.viscosity(),
            end_time: grid.end_time(),
            typical_step: grid.typical_step(),
            accuracy: grid.accuracy(),
        })
    }
}

/// What a history is made from: the wall, a basis for the lags, and the heat operators.
///
/// A lag is viscosity × elapsed time. The basis holds some thirty functions a_q of it. A history finds the moments
/// ∫ a_q μ d(lag) at each node, and one operator turns them into traces.
#[pyclass(module = "mixpot", frozen)]
pub(crate) struct Potential {
    potential: Arc<dyn LayerPotential<f64>>,
    /// The discrete wall.
    #[pyo3(get)]
    grid: Py<Grid>,
}

impl Potential {
    pub(crate) fn new(py: Python<'_>, potential: Arc<dyn LayerPotential<f64>>) -> PyResult<Self> {
        Ok(Self { grid: Py::new(py, Grid::new(py, potential.grid())?)?, potential })
    }

    fn heat<'py>(&self, py: Python<'py>, kernels: impl FnOnce() -> HeatKernels + Send) -> PyResult<Bound<'py, PyAny>> {
        Operator::wrap(py, briefly(py, || self.potential.heat(&kernels()))?.or_raise(py)?)
    }
}

fn positive(value: &Bound<'_, PyAny>, what: &str) -> PyResult<Vec<f64>> {
    let numbers = arrays::vector(value, what)?;
    if numbers.is_empty() || !numbers.iter().all(|number| *number > 0.0 && number.is_finite()) {
        return Err(invalid(value.py(), format!("{what} cannot be {numbers:?}"), "give positive numbers"));
    }
    Ok(numbers)
}

#[pymethods]
impl Potential {
    /// The number of functions in the basis.
    #[getter]
    fn basis_size(&self) -> usize {
        self.potential.grid().lag_basis().size()
    }

    /// The functions a_q at positive `lags` within the run: a row for each q and a column for each lag.
    fn basis_values<'py>(&self, py: Python<'py>, lags: &Bound<'py, PyAny>) -> PyResult<Columns<'py>> {
        let lags = positive(lags, "`lags`")?;
        Ok(arrays::from_matrix(py, briefly(py, || self.potential.grid().lag_basis().values(&lags))?))
    }

    /// The weights that take a slab's coefficients to its moments, an `elapsed` time after its end: a row for each q
    /// and a column for each degree.
    fn slab_weights<'py>(&self, py: Python<'py>, slab: &Slab, elapsed: f64) -> PyResult<Columns<'py>> {
        if !(elapsed >= 0.0 && elapsed.is_finite()) {
            return Err(invalid(py, format!("`elapsed` cannot be {elapsed}"), "count from the end of the slab"));
        }
        let grid = self.potential.grid();
        Ok(arrays::from_matrix(py, briefly(py, || grid.lag_basis().slab_weights(&slab.0, elapsed, grid.viscosity()))?))
    }

    /// The operator from the moments, one q after another, to the traces.
    fn moment_operator<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.heat(py, || self.potential.grid().lag_basis().kernels())
    }

    /// The operator from the coefficients of a slab, one degree after another, to its traces at each of `times`, which
    /// count from its start.
    fn slab_operator<'py>(&self, degree: usize, length: f64, times: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        if degree >= MOST_COEFFICIENTS || !(length > 0.0 && length.is_finite()) {
            let cause = format!("a slab cannot last {length} and have the degree {degree}");
            return Err(invalid(
                times.py(),
                cause,
                format!("give a positive length and a degree below {MOST_COEFFICIENTS}"),
            ));
        }
        let viscosity = self.potential.grid().viscosity();
        let lags: Vec<f64> = positive(times, "`times`")?.iter().map(|time| viscosity * time).collect();
        self.heat(times.py(), || HeatKernels::slab(degree, viscosity * length, &lags))
    }
}
