//! Quadrature on the reference surfaces: a product of two rules, each of which may crowd toward one angle.

use std::f64::consts::TAU;

use crate::boundary::Topology;
use crate::numerics::polynomial::{MAX_GAUSS, gauss};

/// Nodes are numbered with the first angle running fastest. Weights add up to 1.
#[derive(Clone, Debug)]
pub(crate) struct ProductRule {
    pub(crate) angles: [Vec<f64>; 2],
    weights: [Vec<f64>; 2],
}

/// A node of a rule along one angle.
#[derive(Clone, Copy, Debug)]
pub(super) struct AngleNode {
    pub(super) angle: f64,
    pub(super) weight: f64,
}

/// The nodes along each angle that tell apart all modes up to `degrees`.
pub(super) fn counts(topology: Topology, degrees: [usize; 2]) -> [usize; 2] {
    [if topology == Topology::Sphere { degrees[0] + 1 } else { 2 * degrees[0] + 2 }, 2 * degrees[1] + 2]
}

/// Gauss's rule in the cosine, as rising colatitudes.
pub(super) fn colatitudes(count: usize) -> Vec<AngleNode> {
    let large = (count > MAX_GAUSS).then(|| bilby::GaussLegendre::new(count).ok()).flatten();
    let rule: Vec<(f64, f64)> = match &large {
        Some(large) => large.rule().nodes.iter().copied().zip(large.rule().weights.iter().copied()).collect(),
        None => gauss(count).to_vec(),
    };
    let mut rule: Vec<AngleNode> =
        rule.into_iter().map(|(cosine, weight)| AngleNode { angle: cosine.acos(), weight: 0.5 * weight }).collect();
    rule.sort_by(|left, right| left.angle.total_cmp(&right.angle));
    rule
}

impl ProductRule {
    /// The product of a rule along each angle.
    pub(super) fn of(factors: [Vec<AngleNode>; 2]) -> Self {
        Self {
            angles: factors.each_ref().map(|nodes| nodes.iter().map(|node| node.angle).collect()),
            weights: factors.each_ref().map(|nodes| nodes.iter().map(|node| node.weight).collect()),
        }
    }

    /// So many nodes along each angle, spread evenly.
    pub(crate) fn even(topology: Topology, counts: [usize; 2]) -> Self {
        let trapezoid = |count: usize| {
            (0..count)
                .map(|index| AngleNode { angle: TAU * index as f64 / count as f64, weight: 1.0 / count as f64 })
                .collect()
        };
        Self::of([
            if topology == Topology::Sphere { colatitudes(counts[0]) } else { trapezoid(counts[0]) },
            trapezoid(counts[1]),
        ])
    }

    /// Nodes for evaluation alone.
    pub(crate) fn at(angles: [Vec<f64>; 2]) -> Self {
        Self { weights: [0, 1].map(|axis| vec![0.0; angles[axis].len()]), angles }
    }

    pub(crate) fn counts(&self) -> [usize; 2] {
        [self.angles[0].len(), self.angles[1].len()]
    }

    pub(crate) fn size(&self) -> usize {
        self.angles[0].len() * self.angles[1].len()
    }

    /// The two angles of a `node`.
    pub(crate) fn node(&self, node: usize) -> [f64; 2] {
        [self.angles[0][node % self.angles[0].len()], self.angles[1][node / self.angles[0].len()]]
    }

    /// The weight of every node, times `scale`.
    pub(crate) fn weights(&self, scale: f64) -> Vec<f64> {
        self.weights[1]
            .iter()
            .flat_map(|second| self.weights[0].iter().map(move |first| scale * first * second))
            .collect()
    }
}
