//! A step's times, and the source on it.

use std::collections::HashMap;

use pyo3::prelude::*;

use crate::arrays::{self, Columns, Vector};
use crate::errors::{OrRaise, invalid};

/// The times at which a scheme holds the vortex source, in units of the step.
///
/// The last `stages` of the `nodes` lie in (0, 1] and are unknown. One polynomial passes through all, unless the
/// stencil is `piecewise_linear`.
#[pyclass(module = "mixpot", frozen)]
pub(crate) struct Stencil {
    pub(crate) inner: mixpot::marcher::Stencil,
    is_piecewise: bool,
}

#[pymethods]
impl Stencil {
    #[new]
    #[pyo3(signature = (nodes, stages, *, piecewise_linear = false))]
    fn new(nodes: &Bound<'_, PyAny>, stages: usize, piecewise_linear: bool) -> PyResult<Self> {
        use mixpot::marcher::Stencil;
        let make = if piecewise_linear { Stencil::piecewise_linear } else { Stencil::polynomial };
        let inner = make(&arrays::vector(nodes, "`nodes`")?, stages).or_raise(nodes.py())?;
        Ok(Self { inner, is_piecewise: piecewise_linear })
    }

    /// For `pickle` and `copy`, so that a marcher can go to another process.
    fn __getnewargs_ex__(&self) -> ((Vec<f64>, usize), HashMap<&'static str, bool>) {
        ((self.inner.nodes().to_vec(), self.inner.stages()), [("piecewise_linear", self.is_piecewise)].into())
    }

    /// All nodes.
    #[getter]
    fn nodes<'py>(&self, py: Python<'py>) -> Vector<'py> {
        arrays::from_values(py, self.inner.nodes().iter().copied())
    }

    /// The nodes that are stages.
    #[getter]
    fn stage_nodes<'py>(&self, py: Python<'py>) -> Vector<'py> {
        arrays::from_values(py, self.inner.stage_nodes().iter().copied())
    }

    /// The number of stages.
    #[getter]
    fn stages(&self) -> usize {
        self.inner.stages()
    }

    /// The number of nodes before the stages.
    #[getter]
    fn known(&self) -> usize {
        self.inner.known()
    }

    fn __repr__(&self) -> String {
        format!("Stencil({:?}, {})", self.inner.nodes(), self.inner.stages())
    }
}

/// The most coefficients that mixpot takes in a slab.
pub(crate) const MOST_COEFFICIENTS: usize = 17;

/// The vortex source on one step, as a polynomial in time. Column j of `coefficients` is that of Legendre's P_j.
#[pyclass(module = "mixpot", frozen)]
pub(crate) struct Slab(pub(crate) mixpot::Slab<f64>);

#[pymethods]
impl Slab {
    #[new]
    fn new(length: f64, coefficients: &Bound<'_, PyAny>) -> PyResult<Self> {
        let matrix = arrays::matrix(coefficients, "`coefficients`")?;
        if !(length > 0.0 && length.is_finite() && (1..=MOST_COEFFICIENTS).contains(&matrix.columns())) {
            let cause = format!("a slab cannot last {length} and have {} coefficients", matrix.columns());
            let remedy = format!("give a positive length and 1 to {MOST_COEFFICIENTS} columns");
            return Err(invalid(coefficients.py(), cause, remedy));
        }
        Ok(Self(mixpot::Slab::new(length, matrix)))
    }

    /// How long it lasts.
    #[getter]
    fn length(&self) -> f64 {
        self.0.length()
    }

    /// The degree of the polynomial.
    #[getter]
    fn degree(&self) -> usize {
        self.0.degree()
    }

    /// A copy of the coefficients, with a column for each degree.
    #[getter]
    fn coefficients<'py>(&self, py: Python<'py>) -> Columns<'py> {
        arrays::from_matrix(py, self.0.coefficients().clone())
    }

    /// The source at a `fraction` of the slab: 0 is its start and 1 its end.
    fn value<'py>(&self, py: Python<'py>, fraction: f64) -> Vector<'py> {
        arrays::from_values(py, self.0.value(fraction))
    }

    /// The same slab with the scheme's own pressure source at its end.
    fn with_pressure_source(&self, source: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self(self.0.clone().with_pressure_source(&arrays::vector(source, "`source`")?)))
    }

    fn __repr__(&self) -> String {
        format!("<Slab of length {} and degree {}>", self.0.length(), self.0.degree())
    }
}
