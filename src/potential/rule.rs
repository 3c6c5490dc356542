//! Quadrature rules for a curve's effect on itself.
//!
//! A rule is a list of offsets u in (0, π] from the target's parameter, with weights. Each is used on both sides, which
//! also takes the principal value.

use std::f64::consts::{PI, TAU};

use super::kernel::PlaneKernel;
use crate::wall::grid::plane::{CurveGrid, FourierCurve, OffsetNode};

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

// The graded rule's margins are empirical.
/// Its step aims at this much more than the exponent of the accuracy.
const STEP_DIGITS: f64 = 3.0;
/// The change of variable costs this many nodes round the curve for each unit of that exponent.
const NODES_PER_DIGIT: f64 = 0.8;
/// The nodes stay geometric for this far in log u below the narrowest kernel.
const KNEE_MARGIN: f64 = 1.5;
/// Nodes end where their weight is below this share of accuracy × the shortest length that matters.
const LAST_WEIGHT: f64 = 0.03;

/// Equally spaced nodes aim at this much more than the exponent of the accuracy, since a gradient has a factor r.
const GAUSSIAN_DIGITS: f64 = 2.0;
/// Gaussians share a midpoint rule if they need at least this share of its nodes. It trades tables against their length.
const GROUP_SHARE: f64 = 0.6;

/// Alpert's rule on a grid of `points`, or of a multiple where they are too few to hold it.
pub(super) fn alpert(points: usize) -> Vec<OffsetNode> {
    let count = points * (2 * ALPERT_REACH).div_ceil(points);
    let grid = (ALPERT_REACH..=count / 2).map(|index| (index as f64, if 2 * index == count { 0.5 } else { 1.0 }));
    let spacing = TAU / count as f64;
    ALPERT
        .into_iter()
        .chain(grid)
        .map(|(node, weight)| OffsetNode { offset: node * spacing, weight: weight * spacing })
        .collect()
}

/// The trapezoidal rule in a variable that crowds the nodes toward the target.
///
/// Far from it they are as dense as `nodes` round the whole curve. Nearer, they are geometric down to `finest`, the
/// narrowest width of a kernel, so that every width is integrated alike; below that they thin out doubly exponentially.
///
/// With softplus(x) = log(1 + eˣ), the offset at the equally spaced variable t is
///
/// ```text
/// u = scale · (softplus(b) − softplus(b − period)),    b = t − e^(knee − t) + e^(knee − period + t),
/// ```
///
/// and the weight is step · du/dt. So u is linear in t between 0 and `period`, exponential below 0, and doubly
/// exponential below `knee`. It reaches π at half the period, about which the map is symmetric.
pub(crate) fn graded(nodes: usize, finest: f64, accuracy: f64) -> Vec<OffsetNode> {
    let digits = -accuracy.ln();
    let finest = finest.min(1.0);
    // A Gaussian is bounded within π/4 of the real axis in log u, so the error is about e^(−π²/(2 step)).
    let step = 0.5 * PI * PI / (digits + STEP_DIGITS);
    let scale = TAU / (nodes as f64 + NODES_PER_DIGIT * digits) / step;
    let period = TAU / scale;
    let knee = (finest / scale).ln().min(-1.0) - KNEE_MARGIN;
    let softplus = |x: f64| x.max(0.0) + (-x.abs()).exp().ln_1p();
    let sigmoid = |x: f64| 1.0 / (1.0 + (-x).exp());
    let node = |index: usize| {
        let even = 0.5 * period - step * (index as f64 + 0.5);
        let near = (knee - even).exp();
        let far = (knee - period + even).exp();
        let bent = even - near + far;
        let slope = (sigmoid(bent) - sigmoid(bent - period)) * (1.0 + near + far);
        OffsetNode { offset: scale * (softplus(bent) - softplus(bent - period)), weight: scale * step * slope }
    };
    let smallest = LAST_WEIGHT * accuracy * finest.min(TAU / nodes as f64).max(1e-4 * finest.sqrt());
    let mut rule: Vec<OffsetNode> = (0..).map(node).take_while(|node| node.weight > smallest).collect();
    rule.reverse();
    rule
}

/// The midpoint rule with `nodes` round the whole curve, up to the offset `reach`.
pub(super) fn midpoint(nodes: usize, reach: f64) -> Vec<OffsetNode> {
    let half = nodes.div_ceil(2);
    let spacing = PI / half as f64;
    (0..half)
        .map(|index| OffsetNode { offset: spacing * (index as f64 + 0.5), weight: spacing })
        .take_while(|node| node.offset < reach + spacing)
        .collect()
}

/// What a midpoint rule needs to integrate one Gaussian.
struct MidpointNeed {
    kernel: usize,
    /// Round the whole curve.
    nodes: f64,
    /// The offset beyond which the Gaussian has faded.
    reach: f64,
}

/// The offset beyond which a Gaussian at `lag` is below e^(−`digits`), which it is at the chord 2 √(digits · lag).
///
/// Within two features of a point the curve is one arc, no longer than the circle's with that radius. A tenth is held
/// back from that range, and from the least speed, since both come from samples.
fn gaussian_reach(curve: &FourierCurve, lag: f64, digits: f64) -> f64 {
    let sine = (digits * lag).sqrt() / curve.feature;
    if sine < 0.9 { 2.0 * curve.feature * sine.asin() / (0.9 * curve.least_speed) } else { PI }
}

/// The equally spaced nodes that integrate a Gaussian at `lag` against any source, to e^(−`digits`).
fn gaussian_nodes(curve: &FourierCurve, grid: &CurveGrid, lag: f64, digits: f64) -> f64 {
    (grid.points() / 2) as f64 + curve.gaussian_bandwidth(lag, digits)
}

/// The equally spaced nodes that integrate a `family` for targets on other curves. A Gaussian that is wider than the gap
/// needs fewer than the harmonic kernel; they fall by powers of [`GROUP_SHARE`], so that kernels share their rules.
pub(super) fn cross_nodes(curve: &FourierCurve, grid: &CurveGrid, family: &PlaneKernel, accuracy: f64) -> usize {
    let PlaneKernel::Gaussian { lag, .. } = family else { return grid.cross_nodes };
    let needed = gaussian_nodes(curve, grid, *lag, GAUSSIAN_DIGITS - accuracy.ln());
    let counts = std::iter::successors(Some(grid.cross_nodes as f64), |count| Some(GROUP_SHARE * count));
    counts.take_while(|count| *count >= needed).last().map_or(grid.cross_nodes, |count| count.ceil() as usize)
}

/// A few rules, and for each kernel the index of its own.
pub(super) struct KernelRules {
    pub(super) rules: Vec<Vec<OffsetNode>>,
    pub(super) choices: Vec<usize>,
}

impl KernelRules {
    /// One rule for all of `count` kernels.
    pub(super) fn shared(rule: Vec<OffsetNode>, count: usize) -> Self {
        Self { rules: vec![rule], choices: vec![0; count] }
    }

    /// The first rule for any further kernels, up to `count` in all. For Gaussians that is the graded one.
    pub(super) fn extended(mut self, count: usize) -> Self {
        self.choices.resize(count, 0);
        self
    }

    /// For Gaussians at `lags`: a midpoint rule that fits each one's width, or the graded rule where that is shorter.
    pub(super) fn for_gaussians(curve: &FourierCurve, grid: &CurveGrid, lags: &[f64], accuracy: f64) -> Self {
        let digits = GAUSSIAN_DIGITS - accuracy.ln();
        let narrowest = 2.0 * lags.iter().copied().fold(f64::INFINITY, f64::min).sqrt();
        let mut rules = Self::shared(graded(grid.own_nodes, narrowest / curve.top_speed, accuracy), lags.len());
        let need = |(kernel, &lag): (usize, &f64)| MidpointNeed {
            kernel,
            nodes: gaussian_nodes(curve, grid, lag, digits),
            reach: gaussian_reach(curve, lag, digits),
        };
        let mut needs: Vec<MidpointNeed> = lags.iter().enumerate().map(need).collect();
        needs.sort_by(|a, b| b.nodes.total_cmp(&a.nodes));
        let graded_length = rules.rules[0].len() as f64;
        let mut rest = &needs[..];
        while let Some(&MidpointNeed { nodes: most, .. }) = rest.first() {
            let (group, later) = rest.split_at(rest.partition_point(|need| need.nodes >= GROUP_SHARE * most));
            let reach = group.iter().map(|need| need.reach).fold(0.0, f64::max);
            if most * reach.min(PI) / TAU < graded_length {
                group.iter().for_each(|need| rules.choices[need.kernel] = rules.rules.len());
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

    fn integral(rule: &[OffsetNode], even: impl Fn(f64) -> f64) -> f64 {
        rule.iter().map(|node| 2.0 * node.weight * even(node.offset)).sum()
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
