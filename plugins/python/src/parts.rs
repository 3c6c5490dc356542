//! Marchers, solvers and histories in Python, as mixpot's. `mixpot._adapters` has checked and completed them.

use std::sync::Arc;

use mixpot::history::Request;
use mixpot::solver::PreparedSolver;
use mixpot::{HistoryEvaluator, LayerPotential, LinearSolver, Matrix, Result, TimeMarcher, Usage};
use pyo3::prelude::*;

use crate::errors::invalid;
use crate::grid::Potential;
use crate::operator::Operator;
use crate::slab::Slab;
use crate::supervisor::Supervisor;
use crate::{arrays, step};

/// A Python object that mixpot calls.
pub(crate) struct Part<K> {
    pub(crate) keys: K,
    pub(crate) supervisor: Supervisor,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct MarcherKeys {
    advance: Py<PyAny>,
    order: usize,
    can_change_step: bool,
    earlier_slabs_needed: usize,
}

impl TimeMarcher<f64> for Part<MarcherKeys> {
    fn order(&self) -> usize {
        self.keys.order
    }

    fn advance(&self, step: &mut mixpot::marcher::Step<'_, f64>) -> Result<mixpot::Slab<f64>> {
        step::lend(step, |step| {
            self.supervisor.call_part(|py| {
                let result = self.keys.advance.bind(py).call1((step,))?;
                match result.cast::<Slab>() {
                    Ok(slab) => Ok(slab.get().0.clone()),
                    Err(_) => {
                        let cause = format!("`advance` returned a `{}`", result.get_type().name()?);
                        Err(invalid(py, cause, "return the result of `step.slab` or `step.collocate`"))
                    }
                }
            })
        })
    }

    fn can_change_step(&self) -> bool {
        self.keys.can_change_step
    }

    fn earlier_slabs_needed(&self) -> usize {
        self.keys.earlier_slabs_needed
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct SolverKeys {
    prepare: Py<PyAny>,
    usage: Py<PyAny>,
    accepts_reduction: bool,
    forms_matrix: bool,
}

impl LinearSolver<f64> for Part<SolverKeys> {
    fn prepare(&self, map: Arc<dyn mixpot::Operator<f64>>, tolerance: f64) -> Result<Box<dyn PreparedSolver<f64>>> {
        let prepare = |py: Python<'_>| self.keys.prepare.call1(py, (Operator::wrap(py, map)?, tolerance));
        let keys = PreparedKeys { solve: self.supervisor.call_part(prepare)? };
        Ok(Box::new(Part { keys, supervisor: self.supervisor.clone() }))
    }

    fn accepts_reduction(&self) -> bool {
        self.keys.accepts_reduction
    }

    fn forms_matrix(&self) -> bool {
        self.keys.forms_matrix
    }

    fn usage(&self) -> Usage {
        usage(&self.keys.usage, &self.supervisor)
    }
}

struct PreparedKeys {
    /// Returns the solution and the iterations.
    solve: Py<PyAny>,
}

impl PreparedSolver<f64> for Part<PreparedKeys> {
    fn solve(&self, right_side: &[f64], solution: &mut [f64]) -> Result<usize> {
        self.supervisor.call_part(|py| {
            let result = self.keys.solve.bind(py).call1((arrays::from_values(py, right_side.iter().copied()),))?;
            let values = arrays::vector(&result.get_item(0)?, "the solver's solution")?;
            if values.len() != solution.len() {
                let cause = format!("the solver's solution has {} entries", values.len());
                return Err(invalid(py, cause, format!("return a vector of {}", solution.len())));
            }
            solution.copy_from_slice(&values);
            result.get_item(1)?.extract()
        })
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct HistoryKeys {
    push: Py<PyAny>,
    evaluate: Py<PyAny>,
    usage: Py<PyAny>,
}

/// The constructor of the histories that `new` makes from a potential.
pub(crate) fn histories(
    new: Py<PyAny>,
    supervisor: Supervisor,
) -> impl Fn(Arc<dyn LayerPotential<f64>>) -> Result<Part<HistoryKeys>> + Send + Sync + 'static {
    move |potential| {
        let keys = supervisor.call_part(|py| new.bind(py).call1((Potential::new(py, potential)?,))?.extract())?;
        Ok(Part { keys, supervisor: supervisor.clone() })
    }
}

impl HistoryEvaluator<f64> for Part<HistoryKeys> {
    fn push(&mut self, slab: &mixpot::Slab<f64>) -> Result<()> {
        self.supervisor.call_part(|py| self.keys.push.call1(py, (Slab(slab.clone()),)).map(drop))
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<f64>> {
        self.supervisor.call_part(|py| {
            let offsets = arrays::from_values(py, request.offsets.iter().copied());
            arrays::matrix(&self.keys.evaluate.bind(py).call1((offsets,))?, "the history's answer")
        })
    }

    fn usage(&self) -> Usage {
        usage(&self.keys.usage, &self.supervisor)
    }
}

/// `report` returns pairs of a name and a number, of which `bytes` is the memory.
fn usage(report: &Py<PyAny>, supervisor: &Supervisor) -> Usage {
    let pairs = supervisor.call(|py| report.bind(py).call0()?.extract::<Vec<(String, f64)>>()).unwrap_or_default();
    pairs.into_iter().fold(Usage::new(), |usage, (name, value)| match name.as_str() {
        "bytes" => usage.bytes(value as usize),
        _ => usage.count(&name, value),
    })
}
