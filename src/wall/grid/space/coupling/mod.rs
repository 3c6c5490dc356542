//! How walls that are apart act on one another.
//!
//! With the pull P(|x − y|) of a kernel, the velocity at x of sources at y is
//!
//! ```text
//! ∮ P ((y − x) × J + (y − x) ρ)  =  ∮ P (y × J + y ρ)  −  x × ∮ P J  −  x ∮ P ρ
//! ```
//!
//! So one scalar kernel acts on a few scalar *fields*. Between walls that are apart it is smooth, and is a small matrix
//! between their first modes: the smaller, the further apart they are. Over one pair's range of distances a few
//! functions span the Gaussians of all lags, and a short step's kernels reach the nearest walls alone.

mod pair;
mod port;
mod samplers;
mod shells;

use std::sync::Arc;

use pair::{PairAssembly, WallPair};
pub(crate) use port::{ALL_SERIES, Port, mix_rows};
use samplers::SurfaceSampler;

use super::resolution::{degrees, field_degree};
use super::{Basis, RadialKernel, SpaceGrid};
use crate::error::Result;
use crate::numerics::{Matrix, dense};
use crate::wall::grid::{Budget, Reservation};

const COUPLINGS: &str = "the operators between the surfaces";
/// The share of the grid's accuracy that the blocks of one wall's pairs may lose. Each operator cuts them in its own way, and
/// from about five times this the check of a step takes the difference for an error in time.
const ACCURACY_SHARE: f64 = 0.2;
/// About the numbers that the lists of one pair take, however far apart its walls are.
const NUMBERS_PER_PAIR: f64 = 150.0;

/// The kernels between all walls of different groups, in double precision.
pub(crate) struct Couplings {
    /// One for each wall.
    pub(crate) ports: Vec<Port>,
    pairs: Vec<WallPair>,
    _reservation: Reservation,
}

impl Couplings {
    /// For the harmonic kernel and the given `gaussians`, each of which has an operator of order one.
    pub(super) fn new(space: &SpaceGrid, gaussians: &[RadialKernel], budget: &Arc<Budget>) -> Result<Self> {
        let count = space.grids.len();
        let reservation = budget.reserve::<f64>(COUPLINGS, 0.5 * NUMBERS_PER_PAIR * (count * count) as f64)?;
        let samplers: Vec<_> =
            space.sheets().map(|(sheet, grid)| SurfaceSampler::new(sheet, field_degree(sheet, grid), budget)).collect();
        // The errors of a wall's partners are unrelated, so their squares add up.
        let accuracy = ACCURACY_SHARE * (-space.digits).exp() / (count as f64).sqrt();
        let assembly = PairAssembly { samplers: &samplers, gaussians, accuracy, budget };
        let mut walls = Vec::new();
        for second in 0..count {
            let own = space.companions(second);
            walls.extend((0..second).filter(|first| !own.contains(first)).map(|first| [first, second]));
        }
        let pairs = dense::map_each(walls, usize::MAX, |walls| assembly.pair(walls));
        let pairs = pairs.into_iter().collect::<Result<Vec<_>>>()?;
        let mut sizes = vec![0; count];
        for pair in &pairs {
            for shape in pair.blocks.iter().map(|block| block.shape_for(1.0)) {
                pair.walls.into_iter().zip(shape).for_each(|(wall, size)| sizes[wall] = size.max(sizes[wall]));
            }
        }
        // Copies share the maps to their fields, so they keep the same modes.
        for group in &space.groups {
            for index in 0..group.walls.len() {
                let most = group.placements.iter().map(|copy| sizes[copy.walls[index]]).max().unwrap_or(0);
                group.placements.iter().for_each(|copy| sizes[copy.walls[index]] = most);
            }
        }
        let port = |wall: usize| {
            let SurfaceSampler { sheet, field_degree, .. } = samplers[wall];
            let size = |degree| Basis::new(sheet.basis.topology, degrees(sheet, degree), sheet.basis.girth).size();
            let degree = (1..field_degree).find(|&degree| size(degree) >= sizes[wall]).unwrap_or(field_degree);
            Port::new(sheet, &space.grids[wall], degree, field_degree)
        };
        Ok(Self { ports: (0..count).map(port).collect(), pairs, _reservation: reservation })
    }

    /// The harmonic kernel, with one input and one output.
    pub(crate) fn harmonic(self: &Arc<Self>) -> Exchange {
        Exchange::new(self, 1, 1, |pair| PairTerms {
            terms: vec![BlockTerm { block: 0, shape: pair.blocks[0].shape_for(1.0) }],
            weights: None,
        })
    }

    /// Sums of the Gaussians. For each output, `weights` has a row for each Gaussian and a column for each input.
    pub(crate) fn heat(self: &Arc<Self>, weights: &[Matrix<f64>]) -> Exchange {
        let inputs = weights[0].columns();
        let outputs = weights.len();
        let all = weights.iter().skip(1).fold(weights[0].clone(), |all, more| all.joined(more));
        Exchange::new(self, inputs, outputs, |pair| {
            if pair.expansion.rows() == 0 {
                return PairTerms { terms: Vec::new(), weights: None };
            }
            let own = pair.expansion.times(&all);
            let weight = |block: usize, output: usize, input: usize| own[(block - 1, output * inputs + input)];
            let term = |block: usize| {
                let total = |output: usize| (0..inputs).map(|input| weight(block, output, input).abs()).sum::<f64>();
                BlockTerm { block, shape: pair.blocks[block].shape_for((0..outputs).map(total).fold(0.0, f64::max)) }
            };
            let terms: Vec<_> = (1..pair.blocks.len()).map(term).filter(BlockTerm::matters).collect();
            let weights = Matrix::from_fn(outputs * terms.len(), inputs, |row, input| {
                weight(terms[row / outputs].block, row % outputs, input)
            });
            PairTerms { terms, weights: Some(weights) }
        })
    }
}

/// The part of one of a pair's blocks that is used.
struct BlockTerm {
    block: usize,
    shape: [usize; 2],
}

impl BlockTerm {
    fn matters(&self) -> bool {
        self.shape[0] * self.shape[1] > 0
    }
}

/// A matrix of kernels as a sum over one pair's blocks.
struct PairTerms {
    terms: Vec<BlockTerm>,
    /// A column for each input, and a row for each output, term after term. `None` stands for 1.
    weights: Option<Matrix<f64>>,
}

/// A pair as one of its walls sees it.
struct PairLink {
    pair: usize,
    /// Which of the pair's walls this one is.
    side: usize,
    terms: Arc<PairTerms>,
}

/// A matrix of kernels between the fields of all walls of different groups.
pub(crate) struct Exchange {
    couplings: Arc<Couplings>,
    pub(crate) inputs: usize,
    outputs: usize,
    /// For each wall, the pairs that matter.
    links: Vec<Vec<PairLink>>,
    /// The entries of all blocks that are used.
    entries: usize,
}

impl Exchange {
    fn new(couplings: &Arc<Couplings>, inputs: usize, outputs: usize, terms: impl Fn(&WallPair) -> PairTerms) -> Self {
        let mut links: Vec<Vec<PairLink>> = couplings.ports.iter().map(|_| Vec::new()).collect();
        let mut entries = 0;
        for (index, pair) in couplings.pairs.iter().enumerate() {
            let terms = Arc::new(terms(pair));
            entries += terms.terms.iter().map(|term| term.shape[0] * term.shape[1]).sum::<usize>();
            for (side, &wall) in pair.walls.iter().enumerate().filter(|_| terms.terms.iter().any(BlockTerm::matters)) {
                links[wall].push(PairLink { pair: index, side, terms: Arc::clone(&terms) });
            }
        }
        Self { couplings: Arc::clone(couplings), inputs, outputs, links, entries }
    }

    /// Maps the fields that `emit` gives for each wall to those that each gets from the others, and hands those to
    /// `absorb`. A wall that no kernel reaches is left out of both, and has no result.
    ///
    /// Fields have a column for each mode. Their rows are `count` runs, each of all inputs or of all outputs.
    pub(crate) fn apply<R: Send>(
        &self,
        count: usize,
        emit: impl Fn(usize) -> Matrix<f64> + Sync + Send,
        absorb: impl Fn(usize, &Matrix<f64>) -> R + Sync + Send,
    ) -> Vec<Option<R>> {
        let walls: Vec<usize> = (0..self.links.len()).collect();
        let operations = 4 * self.entries * count * self.outputs;
        let is_reached = |wall: usize| !self.links[wall].is_empty();
        let fields = dense::map_each(walls.clone(), operations, |wall| is_reached(wall).then(|| emit(wall)));
        let fields: Vec<Matrix<f64>> = fields.into_iter().map(Option::unwrap_or_default).collect();
        dense::map_each(walls, operations, |wall| {
            is_reached(wall).then(|| absorb(wall, &self.received(wall, count, &fields)))
        })
    }

    /// The sum at one `wall` of the `fields` of its partners.
    fn received(&self, wall: usize, count: usize, fields: &[Matrix<f64>]) -> Matrix<f64> {
        let rows = self.outputs * count;
        let mut sum = Matrix::zeros(rows, self.couplings.ports[wall].size());
        let mut mixed = Matrix::default();
        let mut picked = Vec::new();
        for PairLink { pair, side, terms } in &self.links[wall] {
            let pair = &self.couplings.pairs[*pair];
            let far_side = 1 - side;
            let given = &fields[pair.walls[far_side]];
            if let Some(weights) = &terms.weights {
                let modes = terms.terms.iter().map(|term| term.shape[far_side]).max().unwrap_or(0);
                mixed.resize(weights.rows(), count * modes);
                dense::multiply(mixed.view_mut(), weights.view(), dense::view(given.span(0..modes), self.inputs));
            }
            for (index, BlockTerm { block, shape }) in terms.terms.iter().enumerate() {
                let source = if terms.weights.is_some() {
                    picked.resize(rows * shape[far_side], 0.0);
                    pick_rows(&mixed, index * self.outputs, self.outputs, &mut picked);
                    &picked
                } else {
                    given.span(0..shape[far_side])
                };
                let block = pair.blocks[*block].matrix.view().submatrix(0, 0, shape[0], shape[1]);
                let block = if *side == 0 { block.transpose() } else { block };
                dense::multiply_add(sum.view_mut().subcols_mut(0, shape[*side]), 1.0, dense::view(source, rows), block);
            }
        }
        sum
    }
}

/// Fills `picked` with `count` rows of `matrix` from `first` on, column after column.
fn pick_rows(matrix: &Matrix<f64>, first: usize, count: usize, picked: &mut [f64]) {
    // The runs are too short for a call to copy each.
    for row in 0..count {
        let from = matrix.as_slice().chunks_exact(matrix.rows()).map(|column| column[first + row]);
        picked.chunks_exact_mut(count).zip(from).for_each(|(to, from)| to[row] = from);
    }
}
