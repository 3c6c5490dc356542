//! How a scheme represents the vortex source within a step.

use std::ops::Range;

use super::cache::StepKey;
use crate::error::{Error, Result};
use crate::numerics::Matrix;
use crate::numerics::polynomial::{lagrange, legendre_projection};
use crate::wall::lag::{HeatKernels, KernelTerm, Span};

const MAX_NODES: usize = 17;

/// The times at which a scheme holds values of the vortex source, and how it interpolates between them.
///
/// Nodes rise and are in units of the step: 0 is its start, 1 its end, and −1 the start of an equal step before it. The
/// last few are the *stages*, where the values are unknown and the equations are imposed. Keep a node at 0: on fine
/// modes the equations act like a differential equation for the source, which must therefore be continuous.
#[derive(Clone, Debug, PartialEq)]
pub struct Stencil {
    nodes: Vec<f64>,
    stages: usize,
    pub(crate) is_piecewise: bool,
    /// The Legendre coefficients on the step (rows) of each node's Lagrange polynomial (columns).
    coefficients: Matrix<f64>,
    /// The stencil as bits, by which its operators are cached.
    key: Vec<u64>,
}

impl Stencil {
    /// One polynomial through all `nodes`, of which the last `stages` lie in (0, 1].
    pub fn polynomial(nodes: &[f64], stages: usize) -> Result<Self> {
        Self::new(nodes, stages, false)
    }

    /// Straight lines between the `nodes`, which start at 0: substeps within the step.
    pub fn piecewise_linear(nodes: &[f64], stages: usize) -> Result<Self> {
        if nodes.first() != Some(&0.0) {
            return Err(Error::invalid(
                format!("the piecewise linear stencil {nodes:?} does not start at 0"),
                "put its first node there",
            ));
        }
        Self::new(nodes, stages, true)
    }

    fn new(nodes: &[f64], stages: usize, is_piecewise: bool) -> Result<Self> {
        let count = nodes.len();
        let rises = nodes.windows(2).all(|pair| pair[0] < pair[1]) && nodes.iter().all(|node| node.is_finite());
        if !(rises
            && count <= MAX_NODES
            && (1..=count).contains(&stages)
            && nodes[count - stages] > 0.0
            && nodes[count - 1] <= 1.0)
        {
            return Err(Error::invalid(
                format!("the nodes {nodes:?} with {stages} stages are not a stencil"),
                format!("give up to {MAX_NODES} rising nodes that end with the stages, at least one, in (0, 1]"),
            ));
        }
        let coefficients = legendre_projection(count, (-1.0, 1.0), (count, count), |x, values| {
            lagrange(nodes, 0.5 * (x + 1.0), values)
        });
        let key = [stages as u64, u64::from(is_piecewise)]
            .into_iter()
            .chain(nodes.iter().map(|node| node.to_bits()))
            .collect();
        Ok(Self { nodes: nodes.to_vec(), stages, is_piecewise, coefficients, key })
    }

    /// All nodes.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The nodes that are stages.
    pub fn stage_nodes(&self) -> &[f64] {
        &self.nodes[self.known()..]
    }

    /// The number of stages.
    pub fn stages(&self) -> usize {
        self.stages
    }

    /// The number of nodes before the stages, whose values are known.
    pub fn known(&self) -> usize {
        self.nodes.len() - self.stages
    }

    pub(crate) fn coefficients(&self) -> &Matrix<f64> {
        &self.coefficients
    }

    pub(super) fn key(&self, length: f64) -> StepKey<'_> {
        StepKey { pattern: &self.key, length }
    }

    /// The kernels from the stages to themselves.
    pub(crate) fn stage_kernels(&self, lag: f64) -> HeatKernels {
        self.kernels(lag, self.known()..self.nodes.len())
    }

    /// The kernels from the values at the nodes `inputs` to the stages, on a step whose length is `lag`.
    pub(super) fn kernels(&self, lag: f64, inputs: Range<usize>) -> HeatKernels {
        let row = |&stage: &f64| {
            let span = |from: f64, to: f64| Span { nearest: (stage - to) * lag, length: (to - from) * lag };
            if !self.is_piecewise {
                let coefficients =
                    Matrix::from_columns(self.nodes.len(), self.coefficients.span(inputs.clone()).to_vec());
                return vec![KernelTerm::Polynomials(span(0.0, 1.0), coefficients)];
            }
            let line = |(left, ends): (usize, &[f64])| {
                // Legendre coefficients of the hats on a substep: (1 − x)/2 for its left end, (1 + x)/2 for its right.
                let hat = |degree: usize, input: usize| match (inputs.start + input).checked_sub(left) {
                    Some(0) if degree == 1 => -0.5,
                    Some(0 | 1) => 0.5,
                    _ => 0.0,
                };
                KernelTerm::Polynomials(span(ends[0], ends[1]), Matrix::from_fn(2, inputs.len(), hat))
            };
            self.nodes.windows(2).enumerate().filter(|(_, ends)| ends[1] <= stage).map(line).collect()
        };
        HeatKernels::new(inputs.len(), self.stage_nodes().iter().map(row).collect())
    }
}
