//! Python's functions as mixpot's data and shapes.
//!
//! mixpot's closures cannot fail. After an exception they give NaN, which ends the run, and the supervisor raises it.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mixpot::{Boundary, VectorField};
use pyo3::prelude::*;

use crate::arrays;
use crate::supervisor::Supervisor;

/// A curve is fitted on grids of 2ⁿ equal steps. These are the least and the most steps that are fetched in one call.
const LEAST_GRID: usize = 1 << 10;
const LARGEST_GRID: usize = 1 << 17;
/// The most points of one shape that are remembered: some tens of megabytes.
const MOST_REMEMBERED: usize = 1 << 20;

/// A function of `mixpot._functions`: it takes a row for each point and a time, and gives a row for each point.
#[derive(Clone)]
pub(crate) struct Function {
    callable: Arc<Py<PyAny>>,
    supervisor: Supervisor,
}

impl Function {
    pub(crate) fn new(callable: Py<PyAny>, supervisor: &Supervisor) -> Self {
        Self { callable: Arc::new(callable), supervisor: supervisor.clone() }
    }

    fn values<const IN: usize, const OUT: usize>(&self, points: &[[f64; IN]], time: f64) -> Vec<[f64; OUT]> {
        let values = self.supervisor.call(|py| {
            let points = arrays::from_rows(py, points.iter().copied(), IN);
            arrays::rows(&self.callable.bind(py).call1((points, time))?, "the data")
        });
        values.ok().filter(|values| values.len() == points.len()).unwrap_or_else(|| vec![[f64::NAN; OUT]; points.len()])
    }

    /// One call for all the points that mixpot wants at a time.
    pub(crate) fn field(self, dimension: usize) -> VectorField {
        if dimension == 2 { self.field_in::<2>() } else { self.field_in::<3>() }
    }

    fn field_in<const D: usize>(self) -> VectorField {
        VectorField::vectorised::<D>(move |points, time, values| values.copy_from_slice(&self.values(points, time)))
    }

    pub(crate) fn of_time<const OUT: usize>(self) -> impl Fn(f64) -> [f64; OUT] + Send + Sync + 'static {
        move |time| self.values(&[[0.0; 0]], time)[0]
    }
}

/// A shape, which mixpot asks for one point after another, and for the same points in each pass.
pub(crate) struct RememberedShape<const IN: usize, const OUT: usize> {
    function: Function,
    /// By the bits of the parameters.
    known: Mutex<HashMap<[u64; IN], [f64; OUT]>>,
}

impl<const IN: usize, const OUT: usize> RememberedShape<IN, OUT> {
    pub(crate) fn new(function: Function) -> Self {
        Self { function, known: Mutex::default() }
    }

    fn known(&self) -> MutexGuard<'_, HashMap<[u64; IN], [f64; OUT]>> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The function's own value at `parameters`. If it must be called, it is also asked for the `likely` next ones.
    pub(crate) fn point(&self, parameters: [f64; IN], likely: impl FnOnce() -> Vec<[f64; IN]>) -> [f64; OUT] {
        if let Some(point) = self.known().get(&parameters.map(f64::to_bits)) {
            return *point;
        }
        let mut wanted = likely();
        wanted.push(parameters);
        let points = self.function.values(&wanted, 0.0);
        let mut known = self.known();
        if known.len() > MOST_REMEMBERED {
            known.clear();
        }
        known.extend(wanted.iter().map(|parameters| parameters.map(f64::to_bits)).zip(points.iter().copied()));
        points[wanted.len() - 1]
    }
}

/// A closed curve from a function.
pub(crate) struct Curve {
    pub(crate) shape: RememberedShape<1, 2>,
    pub(crate) corners: Vec<f64>,
}

impl Boundary for Curve {
    fn position(&self, parameter: f64) -> [f64; 2] {
        self.shape.point([parameter], || grid_through(parameter))
    }

    fn corners(&self) -> Vec<f64> {
        self.corners.clone()
    }
}

/// The coarsest grid of 2ⁿ equal steps that holds `parameter`; empty if none does.
fn grid_through(parameter: f64) -> Vec<[f64; 1]> {
    let node = |index: f64, steps: usize| TAU * index / steps as f64;
    let holds = |&steps: &usize| node((parameter / TAU * steps as f64).round(), steps) == parameter;
    let mut grids = (LEAST_GRID.ilog2()..=LARGEST_GRID.ilog2()).map(|level| 1 << level);
    match grids.find(holds).filter(|_| (0.0..TAU).contains(&parameter)) {
        Some(steps) => (0..steps).map(|index| [node(index as f64, steps)]).collect(),
        None => Vec::new(),
    }
}
