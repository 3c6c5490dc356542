//! Quadrature rules for a curve's effect on itself.
//!
//! A rule is a list of offsets u in (0, π] from the target's parameter, with weights. Each is used on both sides, which
//! also takes the principal value.

use std::f64::consts::{PI, TAU};

use crate::grid::plane::{Curve, CurveGrid};

/// Nodes and weights, in grid spacings, of the 16th-order rule for logarithmic singularities of B. K. Alpert,
/// "Hybrid Gauss-trapezoidal quadrature rules", SIAM J. Sci. Comput. 20 (1999).
const ALPERT: [(f64, f64); 15] = [
    (0.0008371529832014113, 0.0031909190866262344),
    (0.01239382725542637, 0.02423621380426338),
    (0.06009290785739468, 0.07740135521653088),
    (0.1805991249601928, 0.1704889420286369),
    (0.41428325990280307, 0.30291234785113086),
    (0.796474773111243, 0.46522208349146166),
    (1.3489938824670589, 0.6401489637096769),
    (2.0734716602643952, 0.8051212946181061),
    (2.9479049390314938, 0.9362411945698647),
    (3.9281292522486115, 1.0143597753690752),
    (4.957203086563112, 1.0351677210536567),
    (5.9863601139774945, 1.0203086249846103),
    (6.997957704791519, 1.004798397441514),
    (7.999888757524622, 1.0003950173523093),
    (8.99999875430612, 1.0000071494225369),
];
/// Alpert's nodes replace the grid points nearer than this many spacings.
const ALPERT_REACH: usize = 10;

/// Alpert's rule on a grid of `points`, or of a multiple where they are too few to hold it.
pub(super) fn alpert(points: usize) -> Vec<(f64, f64)> {
    let count = points * (2 * ALPERT_REACH).div_ceil(points);
    let grid = (ALPERT_REACH..=count / 2).map(|index| (index as f64, if 2 * index == count { 0.5 } else { 1.0 }));
    let spacing = TAU / count as f64;
    ALPERT.into_iter().chain(grid).map(|(node, weight)| (node * spacing, weight * spacing)).collect()
}

/// The trapezoidal rule in a variable that crowds the nodes toward the target.
///
/// Far from it they are as dense as `nodes` round the whole curve. Nearer, they are geometric down to `finest`, the
/// narrowest width of a kernel, so that every width is integrated alike; below that they thin out doubly exponentially.
pub(crate) fn graded(nodes: usize, finest: f64, accuracy: f64) -> Vec<(f64, f64)> {
    let digits = -accuracy.ln();
    let finest = finest.min(1.0);
    // A Gaussian is bounded within π/4 of the real axis in log u.
    let step = 0.5 * PI * PI / (digits + 3.0);
    let scale = TAU / (nodes as f64 + 0.8 * digits) / step;
    let period = TAU / scale;
    let knee = (finest / scale).ln().min(-1.0) - 1.5;
    let softplus = |x: f64| x.max(0.0) + (-x.abs()).exp().ln_1p();
    let sigmoid = |x: f64| 1.0 / (1.0 + (-x).exp());
    let node = |index: usize| {
        let even = 0.5 * period - step * (index as f64 + 0.5);
        let near = (knee - even).exp();
        let far = (knee - period + even).exp();
        let bent = even - near + far;
        let slope = (sigmoid(bent) - sigmoid(bent - period)) * (1.0 + near + far);
        (scale * (softplus(bent) - softplus(bent - period)), scale * step * slope)
    };
    let smallest = 0.03 * accuracy * finest.min(TAU / nodes as f64).max(1e-4 * finest.sqrt());
    let mut rule: Vec<(f64, f64)> = (0..).map(node).take_while(|(_, weight)| *weight > smallest).collect();
    rule.reverse();
    rule
}

/// The midpoint rule with `nodes` round the whole curve, up to the offset `reach`.
pub(super) fn midpoint(nodes: usize, reach: f64) -> Vec<(f64, f64)> {
    let half = nodes.div_ceil(2);
    let spacing = PI / nodes.div_ceil(2) as f64;
    (0..half)
        .map(|index| (spacing * (index as f64 + 0.5), spacing))
        .take_while(|node| node.0 < reach + spacing)
        .collect()
}

/// A few rules, and for each kernel the index of its own.
pub(super) struct Rules {
    pub(super) rules: Vec<Vec<(f64, f64)>>,
    pub(super) choices: Vec<usize>,
}

impl Rules {
    /// One rule for all of `count` kernels.
    pub(super) fn shared(rule: Vec<(f64, f64)>, count: usize) -> Self {
        Self { rules: vec![rule], choices: vec![0; count] }
    }

    /// For Gaussians at `lags`: a midpoint rule that fits each one's width, or the graded rule where that is shorter.
    pub(super) fn for_gaussians(curve: &Curve, grid: &CurveGrid, lags: &[f64], accuracy: f64) -> Self {
        let digits = 2.0 - accuracy.ln();
        let narrowest = 2.0 * lags.iter().copied().fold(f64::INFINITY, f64::min).sqrt();
        let mut rules = Self::shared(graded(grid.own_nodes, narrowest / curve.top_speed, accuracy), lags.len());
        let slowest = 0.9 * curve.least_speed;
        // Within two features of a point the curve is one arc, no longer than the circle's with that radius.
        let reach = |lag: f64| match (digits * lag).sqrt() / curve.feature {
            sine if sine < 0.9 => 2.0 * curve.feature * sine.asin() / slowest,
            _ => PI,
        };
        let nodes = |lag: f64| (grid.points() / 2) as f64 + curve.gaussian_bandwidth(lag, digits);
        let mut order: Vec<(f64, usize)> = lags.iter().map(|&lag| nodes(lag)).zip(0..).collect();
        order.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut rest = &order[..];
        while let Some(&(most, _)) = rest.first() {
            let (group, later) = rest.split_at(rest.partition_point(|(nodes, _)| *nodes >= 0.6 * most));
            let reach = group.iter().map(|(_, index)| reach(lags[*index])).fold(0.0, f64::max);
            if most * reach.min(PI) / TAU < rules.rules[0].len() as f64 {
                group.iter().for_each(|(_, index)| rules.choices[*index] = rules.rules.len());
                rules.rules.push(midpoint(most.ceil() as usize, reach));
            }
            rest = later;
        }
        rules
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn integral(rule: &[(f64, f64)], even: impl Fn(f64) -> f64) -> f64 {
        rule.iter().map(|(offset, weight)| 2.0 * weight * even(*offset)).sum()
    }

    #[test]
    fn both_rules_integrate_a_logarithm() {
        for rule in [alpert(64), alpert(65), graded(16, 1e-2, 1e-13)] {
            let value = integral(&rule, |offset| (0.5 * offset).sin().powi(2).ln() * (3.0 * offset).cos());
            approx::assert_abs_diff_eq!(value, -TAU / 3.0, epsilon = 1e-12);
        }
    }

    #[test]
    fn the_graded_rule_integrates_gaussians_of_every_width() {
        let rule = graded(24, 1e-6, 1e-12);
        for width in [1e-6, 3e-5, 1e-3, 0.05, 0.3] {
            let value = integral(&rule, |offset| (offset / width).powi(2) * (-(offset / width).powi(2)).exp() / width);
            approx::assert_relative_eq!(value, 0.5 * PI.sqrt(), max_relative = 1e-11);
        }
    }
}
