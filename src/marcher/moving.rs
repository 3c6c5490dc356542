//! The forcing, the solves and the check of a step where walls move.

use std::sync::Arc;

use super::Stencil;
use super::stepper::{CHECKS, SlabCheck, WallTraces};
use crate::error::Result;
use crate::numerics::{Matrix, Operator, Real, largest};
use crate::solver::PreparedSolver;
use crate::wall::grid::StageMap;
use crate::wall::lag::Slab;
use crate::wall::moving::{MovingEquations, WallFrame};
use crate::wall::system::{System, timed};

/// The matrix of a step, with the inverse for a flat wall at rest as its preconditioner.
struct MovingOperator<T> {
    matrix: Matrix<T>,
    inverse: Option<StageMap>,
}

impl<T: Real> Operator<T> for MovingOperator<T> {
    fn shape(&self) -> (usize, usize) {
        self.matrix.shape()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        self.matrix.apply(input, output);
    }

    fn matrix(&self) -> Matrix<T> {
        self.matrix.clone()
    }

    fn precondition(&self, vector: &mut [T]) {
        let Some(inverse) = &self.inverse else { return };
        let mut values: Vec<f64> = vector.iter().map(|value| value.as_f64()).collect();
        inverse(&mut values);
        vector.iter_mut().zip(values).for_each(|(entry, value)| *entry = T::of(value));
    }
}

struct StencilSolver<T> {
    stencil: Stencil,
    is_coupled: bool,
    solver: Box<dyn PreparedSolver<T>>,
}

/// The equations of moving walls, in the precision of the run and with its solver.
pub(crate) struct MovingStepper<T> {
    pub(crate) equations: MovingEquations,
    /// Those of the present step.
    solvers: Vec<StencilSolver<T>>,
}

impl<T: Real> MovingStepper<T> {
    pub(crate) fn new(equations: MovingEquations) -> Self {
        Self { equations, solvers: Vec::new() }
    }

    /// Turns to the step from `start` for `length`, on which the walls follow the present free bodies.
    pub(crate) fn begin(&mut self, start: f64, length: f64) {
        self.equations.begin(start, length);
        self.solvers.clear();
    }

    /// The same, unless it is on that step.
    pub(crate) fn turn_to(&mut self, start: f64, length: f64) {
        if !self.equations.is_on(start, length) {
            self.begin(start, length);
        }
    }

    /// `values` are given at the known nodes of `stencil`, or at all.
    pub(super) fn heat(&mut self, system: &mut System<T>, stencil: &Stencil, values: &Matrix<T>) -> Result<Matrix<T>> {
        let values = values.joined(&Matrix::zeros(values.rows(), stencil.nodes().len() - values.columns())).cast();
        Ok(timed(&mut system.costs.assembly, || self.equations.heat(stencil, &values))?.cast())
    }

    /// Applies `map` to each of `columns`, with the walls as they are at its one of `fractions`.
    pub(super) fn at_each(
        &mut self,
        fractions: &[f64],
        columns: &Matrix<T>,
        map: fn(&WallFrame, &Matrix<f64>) -> Matrix<f64>,
    ) -> Result<Matrix<T>> {
        let mut images = Vec::new();
        for (column, frame) in self.equations.frames(fractions)?.iter().enumerate() {
            images.extend(
                map(frame, &Matrix::from_columns(columns.rows(), columns.column(column).to_vec()).cast()).into_values(),
            );
        }
        Ok(Matrix::from_columns(images.len() / fractions.len(), images).cast())
    }

    /// The source at the stages that leaves this `slip` there if `is_coupled`, and otherwise has it as its tangential trace.
    pub(super) fn solve(
        &mut self,
        system: &mut System<T>,
        stencil: &Stencil,
        length: f64,
        is_coupled: bool,
        slip: &Matrix<T>,
    ) -> Result<Matrix<T>> {
        let known = self.solvers.iter().position(|own| own.stencil == *stencil && own.is_coupled == is_coupled);
        if known.is_none() {
            let matrix = timed(&mut system.costs.assembly, || self.equations.matrix(stencil, is_coupled))?.cast();
            let grid = system.grid();
            let switches = system.steady.switches;
            let inverse = (is_coupled && switches.preconditioner && !system.solver.forms_matrix()).then(|| {
                grid.geometry.stage_inverse(&stencil.stage_kernels(grid.viscosity() * length), switches.filter)
            });
            let operator = Arc::new(MovingOperator { matrix, inverse });
            let solver = timed(&mut system.costs.solves, || system.solver.prepare(operator, system.tolerance))?;
            system.costs.preparations += 1;
            self.solvers.push(StencilSolver { stencil: stencil.clone(), is_coupled, solver });
        }
        let solver = &self.solvers[known.unwrap_or(self.solvers.len() - 1)].solver;
        let mut solution = Matrix::zeros(slip.rows(), slip.columns());
        system.costs.iterations +=
            timed(&mut system.costs.solves, || solver.solve(slip.as_slice(), solution.as_mut_slice()))?;
        system.costs.linear_solves += 1;
        Ok(solution)
    }

    pub(super) fn check(&mut self, system: &mut System<T>, slab: &Slab<T>, forcing: &Matrix<T>) -> Result<SlabCheck> {
        let slab = slab.in_double_precision();
        let residuals =
            timed(&mut system.costs.assembly, || self.equations.residuals(&slab, &CHECKS, &forcing.cast()))?;
        let last = &residuals[CHECKS.len() - 1];
        let vortex = slab.value(CHECKS[CHECKS.len() - 1]);
        let unresolved =
            system.grid().geometry.unresolved(&last.pressure_source, &vortex, system.steady.switches.filter);
        Ok(SlabCheck {
            mismatch: largest(&residuals.iter().map(|residual| residual.slip).collect::<Vec<_>>()),
            unresolved: unresolved.into_iter().map(|error| error.max(last.imbalance)).collect(),
            free_speed: 0.0,
        })
    }

    pub(super) fn forcing(
        &mut self,
        system: &mut System<T>,
        data: &WallTraces<'_>,
        fractions: &[f64],
    ) -> Result<Matrix<T>> {
        Ok(timed(&mut system.costs.history, || self.equations.forcing(data, fractions))?.cast())
    }
}
