//! A history for mixpot: old slabs are merged into blocks, each of which acts like impulses at its Chebyshev nodes.
//!
//! The heat kernel is smooth over a block that is no longer than its age, so it can be interpolated there however rough
//! the source is. Memory and the work for a step grow like the logarithm of the number of steps.

use std::collections::VecDeque;
use std::f64::consts::PI;
use std::sync::Arc;

use mixpot::history::Request;
use mixpot::{
    Error, HistoryEvaluator, LayerPotential, Matrix, Operator, Real, Registry, Result, Slab, Usage, WallGrid,
};

/// Adds the history `chebyshev`.
pub fn register(registry: &mut Registry) {
    registry.add_history(
        "chebyshev",
        |potential, ()| Chebyshev::new(potential),
        |potential, ()| Chebyshev::new(potential),
    );
}

/// An interval of the past.
struct Block {
    length: f64,
    /// A column for each node: the integral of the source times that node's Lagrange polynomial, over the lag.
    impulses: Matrix<f64>,
}

/// `chebyshev`: see the crate's description.
pub struct Chebyshev<T> {
    grid: Arc<WallGrid>,
    /// From moments in the grid's lag basis to traces.
    operator: Arc<dyn Operator<T>>,
    /// The Chebyshev nodes, as fractions of a block.
    nodes: Vec<f64>,
    /// The nodes of the Gauss rule that turns a slab into a block, as fractions of the slab.
    gauss_nodes: Vec<f64>,
    gauss_weights: Vec<f64>,
    /// The slabs that are still too young for that, newest first.
    slabs: VecDeque<Slab<T>>,
    /// What came before them, newest first.
    blocks: VecDeque<Block>,
}

impl<T: Real> Chebyshev<T> {
    /// An empty history.
    pub fn new(potential: Arc<dyn LayerPotential<T>>) -> Result<Self> {
        let grid = Arc::clone(potential.grid());
        // On lags from a to 2a, each further node gains a factor 3 + √8.
        let count = (grid.accuracy().ln() / -(3.0 + 8f64.sqrt()).ln()).ceil() as usize + 1;
        // Exact for a Lagrange polynomial times a slab of the highest degree, 16.
        let gauss = bilby::GaussLegendre::new(count / 2 + 9)
            .map_err(|error| Error::invalid(error.to_string(), "use another history"))?;

        Ok(Self {
            operator: potential.heat(&grid.lag_basis().kernels())?,
            nodes: (0..count).map(|node| 0.5 - 0.5 * (PI * (node as f64 + 0.5) / count as f64).cos()).collect(),
            gauss_nodes: gauss.rule().nodes.iter().map(|node| 0.5 + 0.5 * node).collect(),
            gauss_weights: gauss.rule().weights.iter().map(|weight| 0.5 * weight).collect(),
            slabs: VecDeque::new(),
            blocks: VecDeque::new(),
            grid,
        })
    }

    /// The slabs and blocks that it holds.
    pub fn pieces(&self) -> usize {
        self.slabs.len() + self.blocks.len()
    }

    /// The block that acts like `impulses` at `fractions` of its `length`.
    fn block(&self, length: f64, impulses: &Matrix<f64>, fractions: &[f64]) -> Block {
        let lagrange = |row: usize, node: usize| {
            let others = self.nodes.iter().filter(|other| **other != self.nodes[node]);
            others.map(|other| (fractions[row] - other) / (self.nodes[node] - other)).product()
        };
        Block { length, impulses: impulses.times(&Matrix::from_fn(fractions.len(), self.nodes.len(), lagrange)) }
    }

    fn block_of_slab(&self, slab: &Slab<T>) -> Block {
        let lag = self.grid.viscosity() * slab.length();
        let mut impulses = Vec::new();
        for (&fraction, weight) in self.gauss_nodes.iter().zip(&self.gauss_weights) {
            impulses.extend(slab.value(fraction).into_iter().map(|value| lag * weight * value.as_f64()));
        }
        self.block(slab.length(), &Matrix::from_columns(self.grid.vortex_unknowns(), impulses), &self.gauss_nodes)
    }

    fn merged(&self, older: &Block, newer: &Block) -> Block {
        let length = older.length + newer.length;
        let early = self.nodes.iter().map(|node| node * older.length / length);
        let late = self.nodes.iter().map(|node| (older.length + node * newer.length) / length);
        self.block(length, &older.impulses.joined(&newer.impulses), &early.chain(late).collect::<Vec<_>>())
    }

    /// The moments in the lag basis at `offset` after the last slab: a column for each basis function.
    fn moments(&self, offset: f64) -> Matrix<f64> {
        let basis = self.grid.lag_basis();
        let viscosity = self.grid.viscosity();
        let mut age = offset;
        let mut moments = Matrix::zeros(self.grid.vortex_unknowns(), basis.size());
        for slab in &self.slabs {
            let weights = basis.slab_weights(slab, age, viscosity);
            moments.add_scaled(1.0, &slab.coefficients().cast().times(&weights.transposed()));
            age += slab.length();
        }
        for block in &self.blocks {
            let lags: Vec<f64> =
                self.nodes.iter().map(|node| viscosity * (age + (1.0 - node) * block.length)).collect();
            moments.add_scaled(1.0, &block.impulses.times(&basis.values(&lags).transposed()));
            age += block.length;
        }
        moments
    }
}

impl<T: Real> HistoryEvaluator<T> for Chebyshev<T> {
    fn usage(&self) -> Usage {
        let slabs = self.slabs.iter().map(|slab| size_of_val(slab.coefficients().as_slice()));
        let blocks = self.blocks.iter().map(|block| size_of_val(block.impulses.as_slice()));
        Usage::new().bytes(slabs.chain(blocks).sum()).count("blocks", self.blocks.len() as f64)
    }

    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        self.slabs.push_front(slab.clone());
        // The time since the newest block ended.
        let mut age: f64 = self.slabs.iter().map(Slab::length).sum();
        while let Some(old) = self.slabs.pop_back_if(|oldest| age >= 2.0 * oldest.length()) {
            age = self.slabs.iter().map(Slab::length).sum();
            self.blocks.push_front(self.block_of_slab(&old));
        }
        let mut index = 0;
        while let (Some(newer), Some(older)) = (self.blocks.get(index), self.blocks.get(index + 1)) {
            if newer.length + older.length <= age {
                self.blocks[index + 1] = self.merged(older, newer);
                self.blocks.remove(index);
            } else {
                age += newer.length;
                index += 1;
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>> {
        let mut traces = Matrix::zeros(self.grid.trace_length(), request.offsets.len());
        for (column, &offset) in request.offsets.iter().enumerate() {
            self.operator.apply(self.moments(offset).cast().as_slice(), traces.column_mut(column));
        }
        Ok(traces)
    }
}
