//! A curve's own share of the pressure and the vorticity at its first node, from which those along it follow.

use std::f64::consts::{PI, TAU};

use crate::flow::Sources;
use crate::grid::plane::{Curve, CurveGrid};
use crate::lag::{LagRule, Order};
use crate::numerics::simd::gaussian;
use crate::numerics::{Matrix, dense};
use crate::potential::{graded_rule, resampling};

pub(super) struct OwnShare<'a> {
    sources: &'a Sources,
    /// For each block of the past, its rule for rates.
    rules: Vec<LagRule>,
    coefficients: Matrix<f64>,
}

impl<'a> OwnShare<'a> {
    pub(super) fn new(sources: &'a Sources) -> Self {
        let rules = sources.past.rules(Order::Rate, sources.grid.lag_basis().floor()).collect();
        Self { sources, rules, coefficients: sources.past.coefficients() }
    }

    /// The pressure and the vorticity.
    pub(super) fn at_first_node(&self, curve: &Curve, grid: &CurveGrid) -> [f64; 2] {
        let shortest = self.rules.iter().flat_map(|rule| &rule.lags).copied().fold(f64::INFINITY, f64::min);
        let half =
            graded_rule(grid.own_nodes, 2.0 * shortest.sqrt() / curve.top_speed, 0.01 * self.sources.grid.accuracy());
        let rule: Vec<(f64, f64)> =
            half.iter().flat_map(|&(offset, weight)| [(offset, weight), (-offset, weight)]).collect();
        let terms = curve.terms(0.0);
        let squares: Vec<f64> = rule.iter().map(|(offset, _)| Curve::chord(&terms, *offset).0.norm_sqr()).collect();

        // A column for the logarithm, and one for each coefficient of the past.
        let mut kernels = Matrix::zeros(rule.len(), 1 + self.coefficients.columns());
        kernels.column_mut(0).iter_mut().zip(&squares).for_each(|(kernel, square)| *kernel = 0.5 / TAU * square.ln());
        let mut table = Matrix::default();
        let mut first = 1;
        for LagRule { lags, weights } in &self.rules {
            table.resize(rule.len(), lags.len());
            for (column, lag) in lags.iter().enumerate() {
                gaussian(0.25 / (PI * lag), 0.25 / lag, &squares, table.column_mut(column));
            }
            dense::multiply(kernels.view_mut().subcols_mut(first, weights.columns()), table.view(), weights.view());
            first += weights.columns();
        }
        let weights = dense::product(resampling(grid, &rule).view().transpose(), kernels.view());
        let sum = |column: usize, source: &[f64]| -> f64 {
            weights.column(column).iter().zip(&source[grid.range.clone()]).map(|(weight, value)| weight * value).sum()
        };
        let heat = (1..weights.columns()).map(|column| sum(column, self.coefficients.column(column - 1)));
        [sum(0, &self.sources.pressure_source_rate), -heat.sum::<f64>()]
    }
}
