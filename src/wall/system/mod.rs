//! The linear systems of a step, with their stabiliser and preconditioner, cached by step length.

mod cache;
mod forms;
mod harmonic;
mod labelled;
mod open;
mod steady;
mod stencil;
mod switches;
mod walls;

use std::sync::Arc;
use std::time::Instant;

use cache::{BudgetedSolver, HeatInput, StepCache, StepKey};
use forms::{Form, StageSystem};
use harmonic::NormalSystem;
pub use labelled::{SourceKind, StepSystem, UnknownLabel};
pub(crate) use open::{DATA_PARTS, OpenEquations, PastPotentials, RateHistory};
use steady::Steady;
pub use stencil::Stencil;
pub(crate) use switches::Switches;
use walls::SeparateWalls;

use crate::error::Result;
use crate::numerics::{Matrix, Operator, Real, add_scaled, image};
use crate::potential::LayerPotential;
use crate::solver::{LinearSolver, PreparedSolver};
use crate::wall::grid::WallGrid;
use crate::wall::lag::{HeatKernels, Slab};

/// The tightest tolerances that an iterative solve can be relied on to reach, in each precision.
const SINGLE_SOLVE_FLOOR: f64 = 2e-6;
const DOUBLE_SOLVE_FLOOR: f64 = 1e-12;
/// While the matrix of a step is formed and factored, about this many of its size are alive.
const STEP_MATRIX_COPIES: f64 = 3.0;
/// The first word in the key of a slab's operator. A stencil's key starts with its number of stages.
const SLAB_TAG: u64 = u64::MAX;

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

pub(crate) struct System<T: Real> {
    pub(crate) potential: Arc<dyn LayerPotential<T>>,
    pub(crate) steady: Arc<Steady<T>>,
    pub(crate) costs: Costs,
    pub(crate) solver: Arc<dyn LinearSolver<T>>,
    pub(crate) tolerance: f64,
    /// The equations, if some wall is open or slips.
    pub(crate) open: Option<Arc<OpenEquations>>,
    /// With such walls, the share of a residual of the last solve that stays in the flow.
    pub(crate) drift: f64,
    normal: Option<BudgetedSolver<T>>,
    /// The preconditioner, unless it is a flat wall's.
    walls: Option<Arc<SeparateWalls>>,
    cache: StepCache<T>,
    /// The stencil and the form of the last solve.
    last_solve: Option<(Stencil, Form)>,
}

impl<T: Real> System<T> {
    pub(crate) fn new(
        potential: Arc<dyn LayerPotential<T>>,
        solver: Arc<dyn LinearSolver<T>>,
        switches: Switches,
    ) -> Result<Self> {
        let floor = if T::epsilon().as_f64() > 1e-10 { SINGLE_SOLVE_FLOOR } else { DOUBLE_SOLVE_FLOOR };
        let tolerance = potential.grid().accuracy().max(floor);
        let mut costs = Costs::default();
        let mut steady = timed(&mut costs.assembly, || Steady::new(potential.as_ref(), tolerance, switches))?;
        let iterates = !(solver.forms_matrix() && steady.is_stored());
        let walls = iterates.then(|| SeparateWalls::suiting(potential.as_ref(), tolerance, switches));
        let walls = walls.transpose()?.flatten().map(Arc::new);
        walls.iter().for_each(|walls| steady.precondition_by(Arc::clone(walls).normal_inverse()));
        let steady = Arc::new(steady);
        let cache = StepCache::new(Arc::clone(&potential.grid().budget));
        Ok(Self {
            potential,
            steady,
            costs,
            solver,
            tolerance,
            open: None,
            drift: 0.0,
            normal: None,
            walls,
            cache,
            last_solve: None,
        })
    }

    pub(crate) fn grid(&self) -> &Arc<WallGrid> {
        self.potential.grid()
    }

    /// The rows of a slab.
    pub(crate) fn state_length(&self) -> usize {
        self.open.as_ref().map_or(self.grid().vortex_unknowns(), |open| open.state_length())
    }

    /// The length of the data at one time.
    pub(crate) fn data_length(&self) -> usize {
        self.grid().trace_length() * if self.open.is_some() { DATA_PARTS } else { 1 }
    }

    /// Whether a step's equations are solved by iterating on the vortex source alone.
    pub(crate) fn iterates_on_vortex(&self) -> bool {
        !self.solver.forms_matrix() && self.coupled_form() != Form::Whole && self.steady.is_stored()
    }

    /// `kernels` is given the step's length as a lag.
    fn cached_heat(
        &mut self,
        key: StepKey<'_>,
        input: HeatInput,
        kernels: impl FnOnce(f64) -> HeatKernels,
    ) -> Result<Arc<dyn Operator<T>>> {
        if let Some(operator) = self.cache.step(key).heat(input) {
            return Ok(Arc::clone(operator));
        }
        let lag = self.grid().viscosity() * key.length;
        let operator = timed(&mut self.costs.assembly, || self.potential.heat(&kernels(lag)))?;
        Ok(Arc::clone(self.cache.step(key).heat(input).insert(operator)))
    }

    fn stage_operator(&mut self, stencil: &Stencil, length: f64) -> Result<Arc<dyn Operator<T>>> {
        self.cached_heat(stencil.key(length), HeatInput::Stages, |lag| stencil.stage_kernels(lag))
    }

    /// The traces at the stages of a step's own vortex source, from the `values` at the known nodes or at all nodes.
    pub(crate) fn heat(&mut self, stencil: &Stencil, length: f64, values: &Matrix<T>) -> Result<Matrix<T>> {
        let known = stencil.known();
        let rows = self.grid().trace_length();
        let mut traces = match known {
            0 => Matrix::zeros(rows, stencil.stages()),
            _ => {
                let operator =
                    self.cached_heat(stencil.key(length), HeatInput::Known, |lag| stencil.kernels(lag, 0..known))?;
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
        let pattern: Vec<u64> =
            [SLAB_TAG, degree as u64].into_iter().chain(fractions.iter().map(|fraction| fraction.to_bits())).collect();
        let kernels = |lag: f64| {
            HeatKernels::slab(degree, lag, &fractions.iter().map(|fraction| fraction * lag).collect::<Vec<_>>())
        };
        let operator =
            self.cached_heat(StepKey { pattern: &pattern, length: slab.length() }, HeatInput::Known, kernels)?;
        let rows = self.grid().trace_length();
        let mut traces =
            timed(&mut self.costs.solves, || image(operator.as_ref(), slab.coefficients().as_slice(), rows));
        let values =
            Matrix::from_columns(rows - normal, fractions.iter().flat_map(|&fraction| slab.value(fraction)).collect());
        (0..fractions.len()).for_each(|column| {
            add_scaled(&mut traces.column_mut(column)[normal..], self.steady.jump, values.column(column))
        });
        Ok((traces, values))
    }

    /// Prepares the solver, if there is memory for so many `copies` of the matrix meanwhile.
    fn prepare(&mut self, operator: Arc<dyn Operator<T>>, copies: f64) -> Result<BudgetedSolver<T>> {
        let entries = if self.solver.forms_matrix() { (operator.shape().0 as f64).powi(2) } else { 0.0 };
        self.grid().budget.reserve::<T>("the matrix of a step", entries * copies)?;
        let reservation = self.grid().budget.reserve::<T>("the matrix of a step", entries)?;
        self.costs.preparations += 1;
        let solver = timed(&mut self.costs.solves, || self.solver.prepare(operator, self.tolerance))?;
        Ok(BudgetedSolver { solver, _reservation: reservation })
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

    fn stage_system(&mut self, stencil: &Stencil, length: f64, form: Form) -> Result<Arc<dyn Operator<T>>> {
        let kernels = stencil.stage_kernels(self.grid().viscosity() * length);
        let heat = self.stage_operator(stencil, length)?;
        let iterates = !self.solver.forms_matrix() && self.solver.accepts_reduction() && form != Form::Tangential;
        let walls = self.walls.as_ref().filter(|_| iterates && self.steady.switches.preconditioner);
        let inverse =
            timed(&mut self.costs.solves, || walls.map(|walls| walls.stage_inverse(&kernels, form)).transpose())?;
        Ok(Arc::new(StageSystem::new(Arc::clone(&self.steady), heat, kernels, form).preconditioned_by(inverse)))
    }

    fn labelled_in(&mut self, stencil: &Stencil, length: f64, form: Form) -> Result<StepSystem<T>> {
        Ok(StepSystem {
            operator: self.stage_system(stencil, length, form)?,
            grid: Arc::clone(self.grid()),
            fractions: stencil.stage_nodes().to_vec(),
            length,
            holds_pressure: matches!(form, Form::Whole | Form::Deficit),
        })
    }

    /// The system of [`solve_coupled`](Self::solve_coupled).
    pub(crate) fn labelled(&mut self, stencil: &Stencil, length: f64) -> Result<StepSystem<T>> {
        self.labelled_in(stencil, length, self.coupled_form())
    }

    /// The system in μ that was solved last, on a step of this `length`.
    pub(crate) fn last_solved(&mut self, length: f64) -> Result<Option<StepSystem<T>>> {
        self.last_solve.clone().map(|(stencil, form)| self.labelled_in(&stencil, length, form)).transpose()
    }

    fn solve_form(&mut self, stencil: &Stencil, length: f64, form: Form, right_side: &Matrix<T>) -> Result<Matrix<T>> {
        let key = stencil.key(length);
        if self.cache.step(key).solver(form).is_none() {
            let system = self.stage_system(stencil, length, form)?;
            let prepared = self.prepare(system, STEP_MATRIX_COPIES)?;
            *self.cache.step(key).solver(form) = Some(prepared);
        }
        if self.last_solve.as_ref().is_none_or(|(last, last_form)| last != stencil || *last_form != form) {
            self.last_solve = Some((stencil.clone(), form));
        }
        let mut solution = Matrix::zeros(right_side.rows(), right_side.columns());
        if let Some(BudgetedSolver { solver, .. }) = self.cache.step(key).solver(form) {
            Self::count_solve(&mut self.costs, solver.as_ref(), right_side.as_slice(), solution.as_mut_slice())?;
        }
        Ok(solution)
    }

    /// Without matrices, eliminating ρ takes an inner solve in every iteration, which the deficit form avoids.
    fn coupled_form(&self) -> Form {
        let switches = self.steady.switches;
        if !(self.solver.accepts_reduction() && switches.elimination) {
            Form::Whole
        } else if !self.steady.is_stored()
            && switches.subtraction
            && switches.filter
            && self.grid().geometry.preconditions_deficit()
        {
            Form::Deficit
        } else {
            Form::Reduced
        }
    }

    /// The vortex source at the stages that, with some pressure source, has these `traces` there.
    pub(crate) fn solve_coupled(&mut self, stencil: &Stencil, length: f64, traces: &Matrix<T>) -> Result<Matrix<T>> {
        let form = self.coupled_form();
        if form == Form::Reduced {
            let reduced = timed(&mut self.costs.solves, || self.steady.eliminate(traces))?;
            return self.solve_form(stencil, length, form, &reduced);
        }
        Ok(self.solve_form(stencil, length, form, traces)?.row_block(self.grid().pressure_unknowns()..traces.rows()))
    }

    /// The vortex source at the stages that alone has these `tangential` traces there.
    pub(crate) fn solve_tangential(
        &mut self,
        stencil: &Stencil,
        length: f64,
        tangential: &Matrix<T>,
    ) -> Result<Matrix<T>> {
        self.grid().require_smooth("a scheme that solves the two equations in turn, as `pc` and `sdc` do,")?;
        self.solve_form(stencil, length, Form::Tangential, tangential)
    }

    /// The pressure sources with these `normal` traces, by the user's solver.
    pub(crate) fn solve_normal(&mut self, normal: &Matrix<T>) -> Result<Matrix<T>> {
        let prepared = match self.normal.take() {
            Some(prepared) => prepared,
            None => {
                let harmonic = Arc::clone(&self.steady.harmonic);
                self.prepare(Arc::new(NormalSystem { harmonic, sources: 1, inverse: None }), 1.0)?
            }
        };
        let BudgetedSolver { solver, .. } = self.normal.insert(prepared);
        let mut sources = Matrix::zeros(normal.rows(), normal.columns());
        for column in 0..normal.columns() {
            Self::count_solve(&mut self.costs, solver.as_ref(), normal.column(column), sources.column_mut(column))?;
        }
        Ok(sources)
    }
}
