//! A quadrature for mixpot: Gauss-Legendre panels that halve in length toward the target.
//!
//! It keeps its accuracy at steps in which heat moves a thousandth of the points' spacing, where Alpert's rule
//! needs a whole one.

use std::f64::consts::PI;
use std::sync::Arc;

use mixpot::potential::DensePotential;
use mixpot::{Error, Real, Registry, Result, WallGrid};

/// How often the panel next to the target is halved.
const LEVELS: i32 = 14;

/// Adds the potential `panels:N`, with N nodes on a panel.
pub fn register(registry: &mut Registry) {
    registry.add_potential("panels", potential, potential);
}

/// The layer potential with 2 to 32 `nodes` on each panel. The default tolerance needs about 12.
pub fn potential<T: Real>(grid: Arc<WallGrid>, nodes: usize) -> Result<DensePotential<T>> {
    let gauss = (2..=32).contains(&nodes).then(|| bilby::GaussLegendre::new(nodes).ok()).flatten();
    let gauss = gauss.ok_or_else(|| Error::invalid(format!("a panel cannot have {nodes} nodes"), "give 2 to 32"))?;
    DensePotential::with_rule(grid, move |points| {
        // Away from the target, a panel spans at most four spacings of the points.
        let count = points.div_ceil(8);
        let width = PI / count as f64;
        let near = (1..=LEVELS).rev().map(|level| width * 0.5f64.powi(level));
        let edges: Vec<f64> =
            [0.0].into_iter().chain(near).chain((1..=count).map(|edge| width * edge as f64)).collect();
        let panel = |ends: &[f64]| {
            let middle = 0.5 * (ends[0] + ends[1]);
            let half = 0.5 * (ends[1] - ends[0]);
            let rule = gauss.rule().nodes.iter().zip(&gauss.rule().weights);
            rule.map(move |(node, weight)| (middle + half * node, half * weight))
        };
        edges.windows(2).flat_map(panel).collect()
    })
}
