//! The times within a step at which a one-step scheme imposes the equations.

use std::str::FromStr;

use super::{Stencil, check_range};
use crate::error::{Error, Result};
use crate::numerics::polynomial::{gauss_on, radau_nodes};

const MOST_STAGES: usize = 10;
/// Symmetric nodes have an amplification of exactly ±1, but for this much rounding.
const ROUNDING: f64 = 1e-9;

/// Collocation nodes, as fractions of a step. As text they are `radau-3`, `gauss-3`, `lobatto-4` or a list, `0.4/1`.
#[derive(Clone, Debug, PartialEq)]
pub struct Nodes {
    /// The polynomial through 0 and the stages.
    stencil: Stencil,
}

impl Nodes {
    /// 1 to 10 Radau nodes, of which the last is 1.
    pub fn radau(count: usize) -> Result<Self> {
        check_range("the number of Radau nodes", count, 1, MOST_STAGES)?;
        Self::at(&radau_nodes(count))
    }

    /// 1 to 10 Gauss-Legendre nodes.
    pub fn gauss(count: usize) -> Result<Self> {
        check_range("the number of Gauss nodes", count, 1, MOST_STAGES)?;
        let mut nodes: Vec<f64> = gauss_on(count, 0.0, 1.0).map(|(node, _)| node).collect();
        nodes.sort_by(f64::total_cmp);
        Self::at(&nodes)
    }

    /// 2 to 11 Lobatto nodes. The first is 0, where μ is known, so there is one stage fewer.
    pub fn lobatto(count: usize) -> Result<Self> {
        check_range("the number of Lobatto nodes", count, 2, MOST_STAGES + 1)?;
        let rule = bilby::GaussLobatto::new(count).expect("there are at least two nodes");
        let mut nodes: Vec<f64> = rule.rule().nodes.iter().map(|node| 0.5 * (node + 1.0)).collect();
        nodes.sort_by(f64::total_cmp);
        nodes[0] = 0.0;
        nodes[count - 1] = 1.0;
        Self::at(&nodes)
    }

    /// Rising `fractions` in [0, 1]. Nodes that lie so early that errors would grow from step to step are refused.
    pub fn at(fractions: &[f64]) -> Result<Self> {
        let stages = fractions.strip_prefix(&[0.0]).unwrap_or(fractions);
        check_range("the number of nodes after 0", stages.len(), 1, MOST_STAGES)?;
        let stencil = Stencil::polynomial(&[&[0.0], stages].concat(), stages.len()).map_err(|_| {
            Error::invalid(format!("the nodes cannot be {fractions:?}"), "give rising fractions of a step, from 0 to 1")
        })?;
        let nodes = Self { stencil };
        let growth = nodes.amplification().abs();
        if growth > 1.0 + ROUNDING {
            return Err(Error::invalid(
                format!("collocation at {fractions:?} multiplies an error by {growth:.3} in every short step"),
                "move the nodes later, or end them at 1",
            ));
        }
        Ok(nodes)
    }

    /// The nodes after 0.
    pub fn stages(&self) -> &[f64] {
        self.stencil.stage_nodes()
    }

    pub(super) fn stencil(&self) -> &Stencil {
        &self.stencil
    }

    /// R = Π (c − 1)/c over the stages c. A short step fixes μ at the stages, and passes an error at its start on to
    /// its end with this factor.
    fn amplification(&self) -> f64 {
        self.stages().iter().map(|stage| (stage - 1.0) / stage).product()
    }

    /// K + 1 for K stages, less one if |R| = 1, since the errors of all steps then add up. With R = −1 they cancel,
    /// but only on equal steps.
    pub(super) fn order(&self) -> usize {
        self.stages().len() + usize::from(self.amplification().abs() < 1.0 - ROUNDING)
    }
}

/// The numbers in a list such as `0.4/1`.
pub(super) fn numbers(list: &str) -> Option<Vec<f64>> {
    list.split('/').map(|word| word.trim().parse().ok()).collect()
}

impl FromStr for Nodes {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Some(fractions) = numbers(text) {
            return Self::at(&fractions);
        }
        match text.split_once('-').map(|(family, count)| (family, count.parse())) {
            Some(("radau", Ok(count))) => Self::radau(count),
            Some(("gauss", Ok(count))) => Self::gauss(count),
            Some(("lobatto", Ok(count))) => Self::lobatto(count),
            _ => Err(Error::invalid(
                format!("the nodes cannot be `{text}`"),
                "write `radau-3`, `gauss-3`, `lobatto-4`, or fractions of a step such as `0.4/1`",
            )),
        }
    }
}
