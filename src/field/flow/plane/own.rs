//! A curve's own share of the pressure and the vorticity at its first node, from which those along it follow.

use std::f64::consts::{PI, TAU};

use super::piece::PointValues;
use crate::field::flow::Sources;
use crate::numerics::simd::gaussian;
use crate::numerics::{Matrix, dense};
use crate::potential::{graded_rule, resampling};
use crate::wall::grid::plane::{CurveGrid, FourierCurve, OffsetNode};
use crate::wall::lag::{LagRule, Order};

/// The kernels of rates are nearly singular, so their rule aims at this share of the accuracy. It is empirical.
const ACCURACY_SHARE: f64 = 0.01;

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

    /// The pressure (1/2π) ∮ log r ∂ρ/∂t and the vorticity −∂S_H\[μ\]/∂(lag). The other values are left at zero.
    pub(super) fn at_first_node(&self, curve: &FourierCurve, grid: &CurveGrid) -> PointValues {
        let shortest = self.rules.iter().flat_map(|rule| &rule.lags).copied().fold(f64::INFINITY, f64::min);
        let half = graded_rule(
            grid.own_nodes,
            2.0 * shortest.sqrt() / curve.top_speed,
            ACCURACY_SHARE * self.sources.grid.accuracy(),
        );
        let rule: Vec<OffsetNode> = half.iter().flat_map(|node| node.on_both_sides()).collect();
        let terms = curve.terms(0.0);
        let squares: Vec<f64> =
            rule.iter().map(|node| FourierCurve::chord(&terms, node.offset).vector.norm_sqr()).collect();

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
        PointValues {
            pressure: sum(0, &self.sources.pressure_source_rate),
            vorticity: -heat.sum::<f64>(),
            ..PointValues::default()
        }
    }
}
