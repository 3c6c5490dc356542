//! The short lags between different walls: a block for each patch of targets and each wall within its reach.

use std::ops::Range;
use std::sync::Arc;

use super::distances::{GapBasis, least_lag};
use super::pair::LowRankBlock;
use super::sources::{CrossSources, NodeWeights, PairRule};
use super::split::{part_accuracy, reach};
use crate::error::Result;
use crate::numerics::dense::{self, map_each};
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, RaceCell, add_scaled};
use crate::potential::separations::{Separations, TargetNode};
use crate::wall::grid::plane::PlaneGrid;
use crate::wall::grid::{Reservation, WallGrid};
use crate::wall::lag::{HeatKernels, LagRule};

/// The most targets in a patch, and the most nodes of a long curve in a block.
const PATCH: usize = 96;
/// Gaps share a basis within this ratio, which leaves each a Gaussian or two too many.
const GAP_RATIO: f64 = 1.25;
/// More classes of gaps than any accuracy and any legal gap can fill.
const GAP_CLASSES: usize = 160;
/// About the operations to build a target's blocks, and to apply an entry to a vector. They only decide when to use threads.
const BUILD_OPERATIONS: usize = 1_000_000;
const APPLY_OPERATIONS: usize = 8;

/// One wall's effect on a patch.
struct NeighbourBlock {
    wall: usize,
    /// Among the wall's nodes, or its fine nodes if it is long.
    sources: Range<usize>,
    gap_class: usize,
    block: LowRankBlock,
}

struct TargetPatch {
    targets: Range<usize>,
    neighbours: Vec<NeighbourBlock>,
    reservation: Reservation,
}

/// `count` things, cut into equal parts of at most [`PATCH`].
fn patches(count: usize) -> impl Iterator<Item = Range<usize>> {
    let parts = count.div_ceil(PATCH);
    (0..parts).map(move |part| part * count / parts..(part + 1) * count / parts)
}

pub(super) struct NearPairs {
    patches: Vec<TargetPatch>,
    /// Class c serves gaps from the reach over `GAP_RATIO`^(c + 1) up. Only those that occur are made.
    bases: Vec<RaceCell<GapBasis>>,
    split: f64,
    accuracy: f64,
}

impl NearPairs {
    pub(super) fn new(grid: &WallGrid, plane: &PlaneGrid, split: f64) -> Result<Self> {
        let bases = (0..GAP_CLASSES).map(|_| RaceCell::new()).collect();
        let mut pairs = Self { patches: Vec::new(), bases, split, accuracy: part_accuracy(grid) };
        if plane.grids.len() > 1 {
            let operations = BUILD_OPERATIONS * plane.points();
            let rules = PairRule::of_all(plane);
            let walls = plane.grids.iter().enumerate();
            let all = walls.flat_map(|(wall, grid)| patches(grid.points()).map(move |nodes| (wall, nodes))).collect();
            let made = map_each(all, operations, |(wall, nodes)| pairs.patch(grid, plane, &rules, wall, nodes));
            pairs.patches = made.into_iter().collect::<Result<_>>()?;
        }
        Ok(pairs)
    }

    fn least_gap(&self, class: usize) -> f64 {
        reach(self.split, self.accuracy) / GAP_RATIO.powi(class as i32 + 1)
    }

    fn basis(&self, class: usize) -> &GapBasis {
        self.bases[class].get_or_compute(|| GapBasis::new(self.least_gap(class), self.split, self.accuracy))
    }

    /// The blocks of some `nodes` of the wall `home`.
    fn patch(
        &self,
        whole: &WallGrid,
        plane: &PlaneGrid,
        rules: &[PairRule],
        home: usize,
        nodes: Range<usize>,
    ) -> Result<TargetPatch> {
        let reach = reach(self.split, self.accuracy);
        let grid = &plane.grids[home];
        let targets: Vec<TargetNode> =
            nodes.clone().map(|node| TargetNode::new(&plane.outline.curves[home], grid, node)).collect();
        let center = targets.iter().map(|target| target.position).sum::<Complex>() / targets.len() as f64;
        let bound = reach + targets.iter().map(|target| (target.position - center).norm()).fold(0.0, f64::max);
        let mut neighbours = Vec::new();
        for wall in plane.outline.curves_near(center, bound).into_iter().filter(|wall| *wall != home) {
            let PairRule { nodes: all, weights } = &rules[wall];
            let is_near = |node: &usize| (all[*node] - center).norm_sqr() < bound * bound;
            let mut add = |near: &[usize], sources: Range<usize>, weights: &dyn Fn() -> NodeWeights| {
                let separations =
                    Separations::between(&targets, &near.iter().map(|&node| all[node]).collect::<Vec<_>>());
                let gap = separations.squares.as_slice().iter().copied().fold(f64::INFINITY, f64::min).sqrt();
                if gap < reach {
                    let gap_class = ((reach / gap).log(GAP_RATIO) as usize).min(GAP_CLASSES - 1);
                    let lags = &self.basis(gap_class).lags;
                    let emphases = &grid.emphases[nodes.clone()];
                    let block = LowRankBlock::new(&separations, &weights(), emphases, lags, self.accuracy);
                    neighbours.extend(block.map(|block| NeighbourBlock { wall, sources, gap_class, block }));
                }
            };
            let near: Vec<usize> = (0..all.len()).filter(is_near).collect();
            match weights {
                NodeWeights::Resampled(matrix) => {
                    let rows =
                        || Matrix::from_fn(near.len(), matrix.columns(), |row, column| matrix[(near[row], column)]);
                    add(&near, 0..matrix.columns(), &|| NodeWeights::Resampled(rows()));
                }
                NodeWeights::Equal(weight) => {
                    let runs = near.chunk_by(|node, next| node + 1 == *next);
                    for part in runs.flat_map(|run| patches(run.len()).map(|part| &run[part])) {
                        add(part, part[0]..part[0] + part.len(), &|| NodeWeights::Equal(*weight));
                    }
                }
            }
        }
        let entries: usize = neighbours.iter().map(|neighbour| neighbour.block.entries()).sum();
        let reservation = whole.budget.reserve::<f64>("the operators between neighbours", entries as f64)?;
        Ok(TargetPatch {
            targets: grid.range.start + nodes.start..grid.range.start + nodes.end,
            neighbours,
            reservation,
        })
    }
}

/// The blocks of one set of kernels.
pub(super) struct PairOperator {
    pairs: Arc<NearPairs>,
    inputs: usize,
    outputs: usize,
    /// For each class of gaps that the kernels cross: a row for each input, and a column for each Gaussian, output
    /// after output.
    weights: Vec<Option<Matrix<f64>>>,
    /// For a single kernel, the sum of each block's cores, by patch.
    summed_cores: Option<Vec<Vec<Matrix<f64>>>>,
}

impl PairOperator {
    pub(super) fn new(pairs: Arc<NearPairs>, kernels: &HeatKernels) -> Self {
        let inputs = kernels.inputs();
        let outputs = kernels.outputs();
        let mut is_used = [false; GAP_CLASSES];
        pairs.patches.iter().flat_map(|patch| &patch.neighbours).for_each(|block| is_used[block.gap_class] = true);
        let closest = is_used.iter().rposition(|is_used| *is_used).unwrap_or(0);
        let least = least_lag(pairs.least_gap(closest), pairs.accuracy);
        let rules: Vec<LagRule> =
            (0..outputs).map(|output| kernels.rule_within(output, least, least..pairs.split)).collect();
        let weights_of = |class: usize| {
            let basis = is_used[class].then(|| pairs.basis(class))?;
            let count = basis.lags.len();
            let each: Vec<Option<Matrix<f64>>> = rules.iter().map(|rule| basis.express(rule)).collect();
            let weight = |input: usize, column: usize| {
                each[column / count].as_ref().map_or(0.0, |weights| weights[(column % count, input)])
            };
            each.iter().any(Option::is_some).then(|| Matrix::from_fn(inputs, count * outputs, weight))
        };
        let weights: Vec<_> = (0..GAP_CLASSES).map(weights_of).collect();
        let summed = |NeighbourBlock { block, gap_class, .. }: &NeighbourBlock| {
            let Some(weights) = &weights[*gap_class] else { return Matrix::default() };
            let cores = dense::view(block.cores.as_slice(), block.cores.rows() * block.analysis.rows());
            dense::product(cores, dense::view(weights.as_slice(), weights.columns())).reshaped(block.cores.rows())
        };
        let summed_cores = (inputs * outputs == 1)
            .then(|| pairs.patches.iter().map(|patch| patch.neighbours.iter().map(summed).collect()).collect());
        Self { pairs, inputs, outputs, weights, summed_cores }
    }

    /// Adds the traces of ∇⊥ of the kernels, for each vector in `input`.
    pub(super) fn add_traces(&self, plane: &PlaneGrid, input: &[f64], output: &mut [f64]) {
        if self.weights.iter().all(Option::is_none) {
            return;
        }
        let size = plane.points();
        let entries =
            self.pairs.patches.iter().map(|patch| patch.reservation.bytes()).sum::<usize>() / size_of::<f64>();
        let operations = APPLY_OPERATIONS * entries * output.len() / size;
        let sources = CrossSources::new(plane, input);
        let patches = &self.pairs.patches;
        let results = map_each((0..patches.len()).collect(), operations, |patch| self.traces_at(patch, &sources));
        for (patch, result) in patches.iter().zip(results) {
            for (traces, values) in
                output.chunks_exact_mut(size).zip(result.as_slice().chunks_exact(patch.targets.len()))
            {
                add_scaled(&mut traces[patch.targets.clone()], 1.0, values);
            }
        }
    }

    /// The traces at one patch, given the `sources` of each wall.
    fn traces_at(&self, index: usize, sources: &CrossSources<'_>) -> Matrix<f64> {
        let patch = &self.pairs.patches[index];
        let columns = sources.columns();
        let images = columns / self.inputs * self.outputs;
        let mut traces = Matrix::zeros(2 * patch.targets.len(), images);
        let mut modes = Matrix::default();
        let mut mixed = Matrix::default();
        let mut at_pivots = Matrix::default();
        for (place, NeighbourBlock { wall, sources: rows, gap_class, block }) in patch.neighbours.iter().enumerate() {
            let Some(weights) = &self.weights[*gap_class] else { continue };
            let rank = block.analysis.rows();
            modes.resize(rank, columns);
            dense::multiply(modes.view_mut(), block.analysis.view(), sources.on(*wall).subrows(rows.start, rows.len()));
            at_pivots.resize(block.cores.rows(), images);
            if let Some(cores) = &self.summed_cores {
                dense::multiply(at_pivots.view_mut(), cores[index][place].view(), modes.view());
            } else {
                mixed.resize(block.cores.columns(), images);
                let vectors = modes.as_slice().chunks_exact(rank * self.inputs);
                for (mixed, modes) in mixed.as_mut_slice().chunks_exact_mut(rank * weights.columns()).zip(vectors) {
                    dense::multiply(dense::view_mut(mixed, rank), dense::view(modes, rank), weights.view());
                }
                dense::multiply(at_pivots.view_mut(), block.cores.view(), mixed.view());
            }
            dense::multiply_add(traces.view_mut(), 1.0, block.synthesis.view(), at_pivots.view());
        }
        traces
    }
}
