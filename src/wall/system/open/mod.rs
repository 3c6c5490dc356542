//! The equations of a step where walls are open or slip. `equations` states them.
//!
//! A marcher sees the state in the place of μ, and traces from which ρ has been eliminated: the normal traces of the
//! heat layer, and below them an equation for each entry of the state.

mod along;
mod equations;
mod instant;
mod rates;
mod stages;

use std::sync::Arc;

pub(crate) use equations::OpenEquations;
use equations::WallOperators;
pub(crate) use rates::RateHistory;

use super::{System, timed};
use crate::error::Result;
use crate::numerics::{Matrix, Operator, Real, add_scaled, dense};
use crate::wall::grid::{NodeCondition, WallGrid};

/// The data at one time comes in so many parts, each of the length of a vector of traces: the traces of the velocity
/// less the background's; the right sides of the normal and the tangential equations; the traces of the background.
pub(crate) const DATA_PARTS: usize = 3;

/// The potentials at some times (columns), as the equations need them.
struct WallValues {
    /// V.
    traces: Matrix<f64>,
    /// X and X′.
    states: Matrix<f64>,
    rates: Matrix<f64>,
    /// The moments of μ′ in the lag basis.
    rate_moments: Matrix<f64>,
}

impl<T: Real> System<T> {
    /// Imposes these `conditions` at the nodes in the place of the velocity.
    pub(crate) fn impose(&mut self, conditions: Vec<NodeCondition>) -> Result<()> {
        let wall = Arc::clone(self.grid());
        let equations = timed(&mut self.costs.assembly, || {
            let heat = self.potential.heat(&wall.lag_basis().kernels())?;
            let (rows, columns) = heat.shape();
            let _copy = wall.budget.reserve::<T>("the equations of the open walls", rows as f64 * columns as f64)?;
            let operators =
                WallOperators { wall: &wall, harmonic: self.steady.harmonic.matrix().cast(), heat: heat.matrix() };
            OpenEquations::new(&operators, conditions)
        })?;
        self.open = Some(Arc::new(equations));
        Ok(())
    }
}

impl OpenEquations {
    /// For each equation that holds ω, its number, that of its node among the free ones, and its entry of R_ψ.
    fn vorticity_terms(&self) -> impl Iterator<Item = VorticityTerm> {
        self.equations.iter().enumerate().filter_map(|(row, equation)| {
            let free = self.free_nodes.binary_search(&equation.node).ok()?;
            Some(VorticityTerm { row, free, weight: -equation.row(&self.conditions[equation.node].of_stress).y })
        })
    }

    /// Adds `scale` × R_ψ ψ′ to some `sides`, from the moments of μ′.
    fn add_vorticity(&self, scale: f64, rate_moments: &Matrix<f64>, sides: &mut Matrix<f64>) {
        let mut rates = Matrix::zeros(self.free_nodes.len(), rate_moments.columns());
        dense::apply(rates.as_mut_slice(), self.stream_function.view(), rate_moments.view());
        for VorticityTerm { row, free, weight } in self.vorticity_terms() {
            (0..sides.columns()).for_each(|time| sides[(row, time)] += scale * weight * rates[(free, time)]);
        }
    }

    /// The left sides of the equations, between the normal and the tangential traces of the heat layer.
    fn left_sides(&self, values: &WallValues) -> Matrix<f64> {
        let mut sides = self.of_traces.times(&values.traces);
        dense::multiply_add(sides.view_mut(), 1.0, self.of_state.view(), values.states.view());
        dense::multiply_add(sides.view_mut(), 1.0, self.of_rate.view(), values.rates.view());
        self.add_vorticity(1.0, &values.rate_moments, &mut sides);
        self.between_traces(&sides, &values.traces)
    }

    fn between_traces(&self, sides: &Matrix<f64>, traces: &Matrix<f64>) -> Matrix<f64> {
        let parts = (0..sides.columns()).flat_map(|time| {
            let (normal, tangential) = traces.column(time).split_at(self.points());
            [normal, sides.column(time), tangential]
        });
        Matrix::from_columns(sides.rows() + traces.rows(), parts.flatten().copied().collect())
    }

    /// The traces alone, from `sides` in the layout of the left sides.
    pub(crate) fn traces_of(&self, sides: &Matrix<f64>) -> Matrix<f64> {
        let skipped = |row: usize| if row < self.points() { 0 } else { self.state_length() };
        Matrix::from_fn(2 * self.points(), sides.columns(), |row, time| sides[(row + skipped(row), time)])
    }

    /// The `data` at some times less the `history`, whose μ′ has these `rate_moments`, in the layout of the left sides.
    pub(crate) fn forcing(&self, data: &Matrix<f64>, history: Option<PastPotentials<'_>>) -> Matrix<f64> {
        let points = self.points();
        let mut known = data.row_block(4 * points..6 * points);
        history.iter().for_each(|history| known.add_scaled(1.0, history.traces));
        let mut closed = Matrix::from_fn(points, data.columns(), |node, time| {
            if self.conditions[node].is_open() { 0.0 } else { self.emphases[node] * data[(2 * points + node, time)] }
        });
        let mut sides = Matrix::from_fn(self.state_length(), data.columns(), |row, time| {
            let equation = self.equations[row];
            equation.factor * data[((2 + equation.component) * points + equation.node, time)]
        });
        dense::multiply_add(sides.view_mut(), -1.0, self.of_closed.view(), closed.view());
        dense::multiply_add(sides.view_mut(), -1.0, self.of_traces.view(), known.view());
        history.iter().for_each(|history| self.add_vorticity(-1.0, history.rate_moments, &mut sides));
        let mut traces = Matrix::zeros(2 * points, data.columns());
        traces.add_scaled(-1.0, &known);
        (0..data.columns()).for_each(|time| add_scaled(traces.column_mut(time), 1.0, closed.column_mut(time)));
        self.between_traces(&sides, &traces)
    }

    /// For each equation, the error in velocity that a unit residual makes on a step of this `lag`.
    ///
    /// A traction ν t acts on the depth that heat reaches, √lag, and a pressure on lag/feature, both up to the size of
    /// the walls. Its equation holds the length ℓ instead.
    fn weights(&self, wall: &WallGrid, lag: f64) -> Vec<f64> {
        let shear_depth = lag.sqrt().min(self.scale);
        let depths = [shear_depth.min(lag / wall.outline.feature()), shear_depth];
        let longest_on = |nodes: &std::ops::Range<usize>| {
            let longest = self.conditions[nodes.clone()].iter().map(|condition| condition.length).fold(0.0, f64::max);
            std::iter::repeat_n(longest, nodes.len())
        };
        let longest: Vec<f64> = wall.walls().iter().flat_map(longest_on).collect();
        let weight = |equation: &equations::Equation| {
            let condition = &self.conditions[equation.node];
            let of_stress = condition.of_stress.row(equation.component) * longest[equation.node] / condition.length;
            let of_velocity = condition.of_velocity.row(equation.component).norm();
            1.0 / (of_velocity + of_stress[0].abs() / depths[0] + of_stress[1].abs() / depths[1])
        };
        self.equations.iter().map(weight).collect()
    }

    /// The largest error in velocity from `residuals` in the layout of the left sides, which last for a `lag`.
    pub(crate) fn mismatch(&self, wall: &WallGrid, residuals: &Matrix<f64>, lag: f64) -> f64 {
        let mut sides = residuals.row_block(self.points()..self.points() + self.state_length());
        let weights = self.weights(wall, lag);
        sides.as_mut_slice().iter_mut().zip(weights.iter().cycle()).for_each(|(side, weight)| *side *= weight);
        crate::numerics::largest(sides.as_slice())
    }
}

/// What the finished steps add at some times.
pub(crate) struct PastPotentials<'a> {
    pub(crate) traces: &'a Matrix<f64>,
    pub(crate) rate_moments: &'a Matrix<f64>,
}

/// An entry of R_ψ.
struct VorticityTerm {
    row: usize,
    /// The number of the node among the free ones.
    free: usize,
    weight: f64,
}
