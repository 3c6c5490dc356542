//! The linear systems of a step, with their stabiliser and preconditioner, cached by step length.

mod forms;
mod steady;
mod stencil;

use std::sync::Arc;
use std::time::Instant;

use forms::{Form, StageSystem};
use steady::{NormalSystem, Steady};
pub use stencil::Stencil;

use crate::error::Result;
use crate::grid::{Reservation, WallGrid};
use crate::lag::{HeatKernels, Slab};
use crate::numerics::{Matrix, Operator, Real, add_scaled, image};
use crate::potential::LayerPotential;
use crate::solver::{LinearSolver, PreparedSolver};

/// The most stencils and step lengths whose operators are kept.
const CACHE: usize = 64;

/// Where the time of a run went, and how much solving it took.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Costs {
    /// Seconds spent on geometry and on forming operators.
    pub assembly: f64,
    /// Seconds spent in the history evaluator.
    pub history: f64,
    /// Seconds spent factoring, solving and applying the operators of steps.
    pub solves: f64,
    /// Seconds spent on the flow at probes and the loads on walls.
    pub evaluation: f64,
    /// The linear solves that the marcher asked for.
    pub linear_solves: usize,
    /// Their iterations in all.
    pub iterations: usize,
    /// How many systems were factored or otherwise prepared.
    pub preparations: usize,
}

/// Runs `work` and adds its seconds to `account`.
pub(crate) fn timed<R>(account: &mut f64, work: impl FnOnce() -> R) -> R {
    let clock = Instant::now();
    let result = work();
    *account += clock.elapsed().as_secs_f64();
    result
}

type Prepared<T> = (Box<dyn PreparedSolver<T>>, Reservation);

/// What is kept for one stencil at one step length. Each part is made when first needed.
struct Entry<T> {
    key: Vec<u64>,
    /// The heat operators on the known values and on the stages.
    heat: [Option<Arc<dyn Operator<T>>>; 2],
    /// The solvers of the coupled and of the tangential system.
    solvers: [Option<Prepared<T>>; 2],
}

pub(crate) struct System<T: Real> {
    pub(crate) potential: Arc<dyn LayerPotential<T>>,
    pub(crate) steady: Arc<Steady<T>>,
    pub(crate) costs: Costs,
    solver: Arc<dyn LinearSolver<T>>,
    pub(crate) tolerance: f64,
    normal: Option<Prepared<T>>,
    /// The most recently used come last.
    entries: Vec<Entry<T>>,
}

impl<T: Real> System<T> {
    pub(crate) fn new(
        potential: Arc<dyn LayerPotential<T>>,
        solver: Arc<dyn LinearSolver<T>>,
        stabilise: bool,
    ) -> Result<Self> {
        let floor = if T::epsilon().as_f64() > 1e-10 { 2e-6 } else { 1e-12 };
        let tolerance = potential.grid().accuracy().max(floor);
        let mut costs = Costs::default();
        let steady = Arc::new(timed(&mut costs.assembly, || Steady::new(potential.as_ref(), tolerance, stabilise))?);
        Ok(Self { potential, steady, costs, solver, tolerance, normal: None, entries: Vec::new() })
    }

    pub(crate) fn grid(&self) -> &Arc<WallGrid> {
        self.potential.grid()
    }

    /// Whether a step's equations are solved by iterating on the vortex source alone.
    pub(crate) fn iterates_on_vortex(&self) -> bool {
        !self.solver.forms_matrix() && self.solver.accepts_reduction() && self.potential.is_dense()
    }

    fn entry(&mut self, length: f64, key: impl Iterator<Item = u64>) -> &mut Entry<T> {
        let key: Vec<u64> = key.chain([length.to_bits()]).collect();
        let entry = match self.entries.iter().rposition(|entry| entry.key == key) {
            Some(index) => self.entries.remove(index),
            None => {
                while self.entries.len() >= CACHE
                    || (self.grid().budget.share_used() > 0.4
                        && self.entries.first().is_some_and(|old| old.key.last() != key.last()))
                {
                    self.entries.remove(0);
                }
                Entry { key, heat: [None, None], solvers: [None, None] }
            }
        };
        self.entries.push(entry);
        let last = self.entries.len() - 1;
        &mut self.entries[last]
    }

    fn cached_heat(
        &mut self,
        length: f64,
        key: &[u64],
        part: usize,
        kernels: impl FnOnce(f64) -> HeatKernels,
    ) -> Result<Arc<dyn Operator<T>>> {
        if let Some(operator) = &self.entry(length, key.iter().copied()).heat[part] {
            return Ok(Arc::clone(operator));
        }
        let lag = self.grid().viscosity() * length;
        let operator = timed(&mut self.costs.assembly, || self.potential.heat(&kernels(lag)))?;
        Ok(Arc::clone(self.entry(length, key.iter().copied()).heat[part].insert(operator)))
    }

    fn stage_operator(&mut self, stencil: &Stencil, length: f64) -> Result<Arc<dyn Operator<T>>> {
        self.cached_heat(length, stencil.key(), 1, |lag| stencil.kernels(lag, stencil.known()..stencil.nodes().len()))
    }

    /// The traces at the stages of a step's own vortex source, from the `values` at the known nodes or at all nodes.
    pub(crate) fn heat(&mut self, stencil: &Stencil, length: f64, values: &Matrix<T>) -> Result<Matrix<T>> {
        let known = stencil.known();
        let rows = self.grid().trace_length();
        let mut traces = match known {
            0 => Matrix::zeros(rows, stencil.stages()),
            _ => {
                let operator = self.cached_heat(length, stencil.key(), 0, |lag| stencil.kernels(lag, 0..known))?;
                timed(&mut self.costs.solves, || image(operator.as_ref(), values.span(0..known), rows))
            }
        };
        if values.columns() > known {
            let operator = self.stage_operator(stencil, length)?;
            let stages = values.span(known..values.columns());
            timed(&mut self.costs.solves, || {
                traces.add_scaled(1.0, &image(operator.as_ref(), stages, rows));
                self.steady.add_diagonal(stages, &mut traces)
            })?;
        }
        Ok(traces)
    }

    /// The traces of a slab at `fractions` of itself, with the jump and without the stabiliser, and its values there.
    pub(crate) fn slab_traces(&mut self, slab: &Slab<T>, fractions: &[f64]) -> Result<(Matrix<T>, Matrix<T>)> {
        let degree = slab.degree();
        let normal = self.grid().pressure_unknowns();
        let key: Vec<u64> =
            [u64::MAX, degree as u64].into_iter().chain(fractions.iter().map(|fraction| fraction.to_bits())).collect();
        let kernels = |lag: f64| {
            HeatKernels::slab(degree, lag, &fractions.iter().map(|fraction| fraction * lag).collect::<Vec<_>>())
        };
        let operator = self.cached_heat(slab.length(), &key, 0, kernels)?;
        let rows = self.grid().trace_length();
        let mut traces =
            timed(&mut self.costs.solves, || image(operator.as_ref(), slab.coefficients().as_slice(), rows));
        let values =
            Matrix::from_columns(rows - normal, fractions.iter().flat_map(|&fraction| slab.value(fraction)).collect());
        (0..fractions.len())
            .for_each(|column| add_scaled(&mut traces.column_mut(column)[normal..], 0.5, values.column(column)));
        Ok((traces, values))
    }

    fn prepare(&mut self, operator: Arc<dyn Operator<T>>, workspace: f64) -> Result<Prepared<T>> {
        let entries = if self.solver.forms_matrix() { (operator.shape().0 as f64).powi(2) } else { 0.0 };
        self.grid().budget.reserve::<T>("the matrix of a step", entries * workspace)?;
        let reservation = self.grid().budget.reserve::<T>("the matrix of a step", entries)?;
        self.costs.preparations += 1;
        Ok((timed(&mut self.costs.solves, || self.solver.prepare(operator, self.tolerance))?, reservation))
    }

    fn count_solve(
        costs: &mut Costs,
        solver: &dyn PreparedSolver<T>,
        right_side: &[T],
        solution: &mut [T],
    ) -> Result<()> {
        costs.iterations += timed(&mut costs.solves, || solver.solve(right_side, solution))?;
        costs.linear_solves += 1;
        Ok(())
    }

    fn solve_form(&mut self, stencil: &Stencil, length: f64, form: Form, right_side: &Matrix<T>) -> Result<Matrix<T>> {
        let slot = usize::from(form == Form::Tangential);
        let key = || stencil.key().iter().copied();
        if self.entry(length, key()).solvers[slot].is_none() {
            let kernels = stencil.kernels(self.grid().viscosity() * length, stencil.known()..stencil.nodes().len());
            let system =
                StageSystem::new(Arc::clone(&self.steady), self.stage_operator(stencil, length)?, kernels, form);
            let prepared = self.prepare(Arc::new(system), 3.0)?;
            self.entry(length, key()).solvers[slot] = Some(prepared);
        }
        let mut solution = Matrix::zeros(right_side.rows(), right_side.columns());
        if let Some((solver, _)) = self.entries.last().and_then(|entry| entry.solvers[slot].as_ref()) {
            Self::count_solve(&mut self.costs, solver.as_ref(), right_side.as_slice(), solution.as_mut_slice())?;
        }
        Ok(solution)
    }

    /// The vortex source at the stages that, with some pressure source, has these `traces` there.
    pub(crate) fn solve_coupled(&mut self, stencil: &Stencil, length: f64, traces: &Matrix<T>) -> Result<Matrix<T>> {
        let form = if !self.solver.accepts_reduction() {
            Form::Whole
        } else if self.potential.is_dense() || !self.steady.is_stabilised() || self.grid().dimension() != 2 {
            let reduced = timed(&mut self.costs.solves, || self.steady.eliminate(traces))?;
            return self.solve_form(stencil, length, Form::Reduced, &reduced);
        } else {
            Form::Deficit
        };
        Ok(self.solve_form(stencil, length, form, traces)?.row_block(self.grid().pressure_unknowns()..traces.rows()))
    }

    /// The vortex source at the stages that alone has these `tangential` traces there.
    pub(crate) fn solve_tangential(
        &mut self,
        stencil: &Stencil,
        length: f64,
        tangential: &Matrix<T>,
    ) -> Result<Matrix<T>> {
        self.solve_form(stencil, length, Form::Tangential, tangential)
    }

    /// The pressure sources with these `normal` traces, by the user's solver.
    pub(crate) fn solve_normal(&mut self, normal: &Matrix<T>) -> Result<Matrix<T>> {
        let prepared = match self.normal.take() {
            Some(prepared) => prepared,
            None => self.prepare(Arc::new(NormalSystem(Arc::clone(&self.steady.harmonic))), 1.0)?,
        };
        let (solver, _) = self.normal.insert(prepared);
        let mut sources = Matrix::zeros(normal.rows(), normal.columns());
        for column in 0..normal.columns() {
            Self::count_solve(&mut self.costs, solver.as_ref(), normal.column(column), sources.column_mut(column))?;
        }
        Ok(sources)
    }
}
