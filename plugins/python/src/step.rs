//! What a marcher in Python sees of one step.
//!
//! mixpot only lends the step, and Python may keep any object. So the object holds a ticket, and the step itself is in a
//! slot of the thread for as long as `advance` runs.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use mixpot::marcher::Traces;
use mixpot::{Registry, Result};
use pyo3::prelude::*;
use scoped_tls_hkt::scoped_thread_local;

use crate::arrays::{self, Columns};
use crate::errors::{OrRaise, invalid};
use crate::operator::Operator;
use crate::slab::{Slab, Stencil};

type LentStep<'a> = mixpot::marcher::Step<'a, f64>;
/// Calls its argument on the step, if it is given the step's ticket.
type Lender<'a> = dyn FnMut(u64, &mut dyn FnMut(&mut LentStep<'_>)) + 'a;

scoped_thread_local!(static mut LENDER: for<'a> &'a mut Lender<'a>);

/// Does `work` with an object that stands for `step` until it returns.
pub(crate) fn lend<R>(step: &mut LentStep<'_>, work: impl FnOnce(Step) -> R) -> R {
    static TICKETS: AtomicU64 = AtomicU64::new(0);
    let ticket = TICKETS.fetch_add(1, Relaxed);
    let object = Step { ticket, start: step.start(), length: step.length(), tolerance: step.tolerance() };
    let mut lender = |shown: u64, visit: &mut dyn FnMut(&mut LentStep<'_>)| {
        if shown == ticket {
            visit(step);
        }
    };
    LENDER.set(&mut lender, || work(object))
}

/// One step of a run, valid within the call of `advance` that it is given to.
///
/// At each stage, the pressure source ρ and the vortex source μ should satisfy `harmonic(ρ) + heat(μ) = forcing`.
/// Arrays have a column for each time, oldest first.
#[pyclass(module = "mixpot", frozen)]
pub(crate) struct Step {
    ticket: u64,
    /// The time at which it starts.
    #[pyo3(get)]
    start: f64,
    /// How long it lasts.
    #[pyo3(get)]
    length: f64,
    /// The relative residual at which to stop an iteration of the scheme's own.
    #[pyo3(get)]
    tolerance: f64,
}

impl Step {
    /// Does `work` on the step, with Python unlocked.
    fn with<R: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut LentStep<'_>) -> Result<R> + Send) -> PyResult<R> {
        let outcome = py.detach(|| {
            let mut work = Some(work);
            let mut outcome = None;
            if LENDER.is_set() {
                LENDER.with(|lender| lender(self.ticket, &mut |step| outcome = work.take().map(|work| work(step))));
            }
            outcome
        });
        let over = || invalid(py, "this step is over", "use a step only within its call of `advance`, on that thread");
        outcome.ok_or_else(over)?.or_raise(py)
    }
}

fn to_traces(py: Python<'_>, traces: Traces<f64>) -> PyResult<Bound<'_, PyAny>> {
    let parts = (arrays::from_matrix(py, traces.normal), arrays::from_matrix(py, traces.tangential));
    py.import("mixpot.parts")?.getattr("Traces")?.call1(parts)
}

#[pymethods]
impl Step {
    /// μ at the start, as one column.
    fn initial<'py>(&self, py: Python<'py>) -> PyResult<Columns<'py>> {
        Ok(arrays::from_matrix(py, self.with(py, |step| Ok(step.initial()))?))
    }

    /// μ at the last `count` step boundaries, ending with the start; `None` until enough equal steps have passed.
    fn earlier<'py>(&self, py: Python<'py>, count: usize) -> PyResult<Option<Columns<'py>>> {
        Ok(self.with(py, |step| Ok(step.earlier(count)))?.map(|values| arrays::from_matrix(py, values)))
    }

    /// The slab before this one, unless the run starts or the data jumps here.
    fn previous(&self, py: Python<'_>) -> PyResult<Option<Slab>> {
        self.with(py, |step| Ok(step.previous().cloned().map(Slab)))
    }

    /// The last `count` slabs, of any lengths, oldest first. There are fewer after the start or a jump of the data.
    fn earlier_slabs(&self, py: Python<'_>, count: usize) -> PyResult<Vec<Slab>> {
        self.with(py, |step| Ok(step.earlier_slabs(count)?.into_iter().cloned().map(Slab).collect()))
    }

    /// A `prediction` of μ made safe to use explicitly: it keeps the `last` value on the finest modes.
    fn temper<'py>(&self, prediction: &Bound<'py, PyAny>, last: &Bound<'py, PyAny>) -> PyResult<Columns<'py>> {
        let py = last.py();
        let prediction = arrays::matrix(prediction, "`prediction`")?;
        let last = arrays::matrix(last, "`last`")?;
        Ok(arrays::from_matrix(py, self.with(py, |step| step.temper(&prediction, last.as_slice()))?))
    }

    /// The wall data less the history, at `fractions` of the step. It is the costly call: ask once for all stages.
    fn forcing<'py>(&self, py: Python<'py>, fractions: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let fractions = arrays::vector(fractions, "`fractions`")?;
        to_traces(py, self.with(py, |step| step.forcing(&fractions))?)
    }

    /// The traces at the stages of this step's μ, from its `values` at all nodes, or at the known ones alone.
    fn heat<'py>(&self, py: Python<'py>, stencil: &Stencil, values: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let values = arrays::matrix(values, "`values`")?;
        to_traces(py, self.with(py, |step| step.heat(&stencil.inner, &values))?)
    }

    /// The traces of each column of ρ. Walls that move need the `fractions` of the step that the columns belong to.
    #[pyo3(signature = (sources, fractions = None))]
    fn harmonic<'py>(
        &self,
        sources: &Bound<'py, PyAny>,
        fractions: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = sources.py();
        let sources = arrays::matrix(sources, "`sources`")?;
        let traces = match fractions.map(|fractions| arrays::vector(fractions, "`fractions`")).transpose()? {
            Some(fractions) => self.with(py, |step| step.harmonic_at(&fractions, &sources)),
            None => self.with(py, |step| step.harmonic(&sources)),
        };
        to_traces(py, traces?)
    }

    /// μ at the stages, from both equations together, with μ zero at the known nodes.
    fn solve<'py>(&self, py: Python<'py>, stencil: &Stencil, traces: &Bound<'py, PyAny>) -> PyResult<Columns<'py>> {
        let part = |name: &str| arrays::matrix(&traces.getattr(name)?, &format!("`traces.{name}`"));
        let traces = Traces::new(part("normal")?, part("tangential")?);
        Ok(arrays::from_matrix(py, self.with(py, |step| step.solve(&stencil.inner, &traces))?))
    }

    /// ρ, from the normal equation alone. Walls that move need the `fractions` of the step that the columns belong to.
    #[pyo3(signature = (normal, fractions = None))]
    fn solve_normal<'py>(
        &self,
        normal: &Bound<'py, PyAny>,
        fractions: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Columns<'py>> {
        let py = normal.py();
        let normal = arrays::matrix(normal, "`normal`")?;
        let sources = match fractions.map(|fractions| arrays::vector(fractions, "`fractions`")).transpose()? {
            Some(fractions) => self.with(py, |step| step.solve_normal_at(&fractions, &normal)),
            None => self.with(py, |step| step.solve_normal(&normal)),
        };
        Ok(arrays::from_matrix(py, sources?))
    }

    /// μ at the stages, from the tangential equation alone, with μ zero at the known nodes.
    fn solve_tangential<'py>(&self, stencil: &Stencil, tangential: &Bound<'py, PyAny>) -> PyResult<Columns<'py>> {
        let py = tangential.py();
        let tangential = arrays::matrix(tangential, "`tangential`")?;
        Ok(arrays::from_matrix(py, self.with(py, |step| step.solve_tangential(&stencil.inner, &tangential))?))
    }

    /// The slab of the polynomial through `values` at all nodes of `stencil`.
    fn slab(&self, py: Python<'_>, stencil: &Stencil, values: &Bound<'_, PyAny>) -> PyResult<Slab> {
        let values = arrays::matrix(values, "`values`")?;
        self.with(py, |step| step.slab(&stencil.inner, &values).map(Slab))
    }

    /// A whole implicit step: the slab that takes the `known` values and satisfies both equations at the stages.
    fn collocate(&self, py: Python<'_>, stencil: &Stencil, known: &Bound<'_, PyAny>) -> PyResult<Slab> {
        let known = arrays::matrix(known, "`known`")?;
        self.with(py, |step| step.collocate(&stencil.inner, &known).map(Slab))
    }

    /// The slab that a built-in `scheme` such as "radau:3" gives, with which a multistep scheme may start.
    fn advance_with(&self, py: Python<'_>, scheme: &str) -> PyResult<Slab> {
        static BUILT_IN: LazyLock<Registry> = LazyLock::new(Registry::new);
        self.with(py, |step| BUILT_IN.marcher::<f64>(scheme)?.advance(step).map(Slab))
    }

    /// The linear system that `solve` hands to the solver for this `stencil`.
    fn system<'py>(&self, py: Python<'py>, stencil: &Stencil) -> PyResult<Bound<'py, PyAny>> {
        Operator::wrap_system(py, self.with(py, |step| step.system(&stencil.inner))?)
    }

    /// Records a value of the scheme's own, which becomes the column `scheme.NAME` of the steps and of a study.
    fn log(&self, py: Python<'_>, name: &str, value: f64) -> PyResult<()> {
        self.with(py, |step| {
            step.log(name, value);
            Ok(())
        })
    }
}
