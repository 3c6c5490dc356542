//! A step's own share of the equations, and the system of its stages.

use std::sync::Arc;

use super::rates::PolynomialWeights;
use super::{OpenEquations, VorticityTerm, WallValues};
use crate::error::Result;
use crate::numerics::polynomial::gauss_on;
use crate::numerics::{Matrix, Real, add_scaled, dense, largest};
use crate::wall::lag::Slab;
use crate::wall::system::cache::BudgetedSolver;
use crate::wall::system::forms::Form;
use crate::wall::system::{STEP_MATRIX_COPIES, Stencil, System, timed};

impl Stencil {
    /// The mean over a step of the polynomial that vanishes at the stages, over its largest value. It is the share of
    /// a residual in the traction that stays in the flow as momentum, and 0 at Radau and Gauss nodes.
    fn drift(&self) -> f64 {
        let residual = |time: f64| self.stage_nodes().iter().map(|stage| time - stage).product::<f64>();
        let rule = || gauss_on(self.stages() + 1, 0.0, 1.0);
        let values: Vec<f64> = rule().map(|(time, _)| residual(time)).collect();
        rule().map(|(time, weight)| weight * residual(time)).sum::<f64>().abs() / largest(&values)
    }
}

fn refuse_substeps<T: Real>(system: &System<T>, stencil: &Stencil) -> Result<()> {
    if stencil.is_piecewise {
        system.grid().require_velocities("a scheme with a piecewise linear stencil")
    } else {
        Ok(())
    }
}

impl OpenEquations {
    /// The left sides for polynomials with these `weights`, and a column of `amplitudes` for each.
    fn of_polynomials(
        &self,
        traces: Matrix<f64>,
        amplitudes: &Matrix<f64>,
        weights: &PolynomialWeights,
    ) -> Matrix<f64> {
        let moments = dense::product(amplitudes.view().subrows(0, self.points()), weights.moments.view());
        self.left_sides(&WallValues {
            traces,
            states: amplitudes.times(&weights.values),
            rates: amplitudes.times(&weights.rates),
            rate_moments: moments.reshaped(self.stream_function.columns()),
        })
    }

    /// As [`System::heat`], for `values` of the state.
    pub(crate) fn heat<T: Real>(
        &self,
        system: &mut System<T>,
        stencil: &Stencil,
        length: f64,
        values: &Matrix<T>,
    ) -> Result<Matrix<T>> {
        refuse_substeps(system, stencil)?;
        let points = self.points();
        let vortex = values.row_block(0..points);
        let mut traces: Matrix<f64> = system.heat(stencil, length, &vortex)?.cast();
        // The filter is a part of R_0.
        for stage in 0..values.columns() - stencil.known() {
            let filtered = system.steady.filtered(vortex.column(stencil.known() + stage)).cast();
            add_scaled(&mut traces.column_mut(stage)[points..], -1.0, filtered.as_slice());
        }
        let given = stencil.coefficients().span(0..values.columns()).to_vec();
        let coefficients = Matrix::from_columns(stencil.nodes().len(), given);
        let weights = PolynomialWeights::new(system.grid(), &coefficients, length, stencil.stage_nodes());
        Ok(timed(&mut system.costs.solves, || self.of_polynomials(traces, &values.cast(), &weights).cast()))
    }

    /// The left sides for a `slab` of the state, at `fractions` of itself.
    pub(crate) fn of_slab<T: Real>(
        &self,
        system: &mut System<T>,
        slab: &Slab<T>,
        fractions: &[f64],
    ) -> Result<Matrix<f64>> {
        let (traces, _) = system.slab_traces(&slab.leading_rows(self.points()), fractions)?;
        let legendre = Matrix::identity(slab.degree() + 1);
        let weights = PolynomialWeights::new(system.grid(), &legendre, slab.length(), fractions);
        Ok(timed(&mut system.costs.solves, || {
            self.of_polynomials(traces.cast(), &slab.coefficients().cast(), &weights)
        }))
    }

    /// R_V times `traces` (columns). At a node that sticks, its row of the tangential part is a unit vector.
    fn of_many_traces<T: Real>(&self, traces: &Matrix<T>) -> Matrix<T> {
        let points = self.points();
        let of_traces = self.of_traces.cast::<T>();
        let mut sides = dense::product(of_traces.view().subcols(0, points), traces.view().subrows(0, points));
        let rows: Vec<usize> = self.vorticity_terms().map(|term| term.row).collect();
        let of_tangential = Matrix::from_fn(rows.len(), points, |row, node| of_traces[(rows[row], points + node)]);
        let of_free = dense::product(of_tangential.view(), traces.view().subrows(points, points));
        let stuck: Vec<usize> = (0..points).filter(|&node| !self.conditions[node].is_free()).collect();
        for column in 0..traces.columns() {
            let sides = sides.column_mut(column);
            let tangential = &traces.column(column)[points..];
            stuck.iter().for_each(|&node| sides[node] += tangential[node]);
            rows.iter().zip(of_free.column(column)).for_each(|(&row, &value)| sides[row] += value);
        }
        sides
    }

    /// The matrix of the stages, from that of the `heat` layer's traces. Each equation is multiplied by its `scales`.
    fn stage_matrix<T: Real>(&self, heat: Matrix<T>, weights: &PolynomialWeights, scales: &[f64]) -> Matrix<T> {
        let points = self.points();
        let size = self.state_length();
        let free = self.free_nodes.len();
        let stages = weights.values.rows();
        let functions = weights.moments.columns() / stages;
        let of_heat = self.of_many_traces(&heat.reshaped(2 * points));
        let by_pair = Matrix::from_fn(functions, stages * stages, |function, pair| {
            weights.moments[(pair / stages, pair % stages * functions + function)]
        });
        let vorticity = dense::product(dense::view(self.stream_function.as_slice(), free * points), by_pair.view());
        let terms: Vec<VorticityTerm> = self.vorticity_terms().collect();
        let mut entries = Vec::with_capacity((stages * size).pow(2));
        let mut sides = vec![0.0; size];
        for (input, unknown) in (0..stages).flat_map(|input| (0..size).map(move |unknown| (input, unknown))) {
            for stage in 0..stages {
                sides.fill(0.0);
                if unknown < points {
                    let of_heat = of_heat.column((input * points + unknown) * stages + stage);
                    sides.iter_mut().zip(of_heat).for_each(|(side, value)| *side = value.as_f64());
                    let vorticity = &vorticity.column(input * stages + stage)[unknown * free..];
                    terms.iter().for_each(|term| sides[term.row] += term.weight * vorticity[term.free]);
                }
                add_scaled(&mut sides, f64::from(input == stage), self.of_state.column(unknown));
                add_scaled(&mut sides, weights.rates[(input, stage)], self.of_rate.column(unknown));
                entries.extend(sides.iter().zip(scales).map(|(side, scale)| T::of(side * scale)));
            }
        }
        Matrix::from_columns(stages * size, entries)
    }

    /// The state at the stages that has these left `sides` there, and is zero at the known nodes.
    pub(crate) fn solve<T: Real>(
        &self,
        system: &mut System<T>,
        stencil: &Stencil,
        length: f64,
        sides: &Matrix<T>,
    ) -> Result<Matrix<T>> {
        refuse_substeps(system, stencil)?;
        let grid = Arc::clone(system.grid());
        let scales = self.weights(&grid, grid.viscosity() * length);
        let key = stencil.key(length);
        if system.cache.step(key).solver(Form::Reduced).is_none() {
            let entries = ((stencil.stages() * self.state_length()) as f64).powi(2);
            grid.budget.reserve::<T>("the matrix of a step", STEP_MATRIX_COPIES * entries)?;
            let heat = system.stage_operator(stencil, length)?;
            let of_stages = stencil.coefficients().span(stencil.known()..stencil.nodes().len()).to_vec();
            let coefficients = Matrix::from_columns(stencil.nodes().len(), of_stages);
            let weights = PolynomialWeights::new(&grid, &coefficients, length, stencil.stage_nodes());
            let matrix = timed(&mut system.costs.solves, || self.stage_matrix(heat.matrix(), &weights, &scales));
            let prepared = system.prepare(Arc::new(matrix), STEP_MATRIX_COPIES)?;
            *system.cache.step(key).solver(Form::Reduced) = Some(prepared);
        }
        system.drift = stencil.drift();
        let mut scaled = sides.clone();
        scaled.as_mut_slice().iter_mut().zip(scales.iter().cycle()).for_each(|(side, scale)| *side *= T::of(*scale));
        let mut states = Matrix::zeros(sides.rows(), sides.columns());
        if let Some(BudgetedSolver { solver, .. }) = system.cache.step(key).solver(Form::Reduced) {
            System::count_solve(&mut system.costs, solver.as_ref(), scaled.as_slice(), states.as_mut_slice())?;
        }
        Ok(states)
    }
}
