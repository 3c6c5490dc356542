//! The dense block of one patch of targets.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::ops::Range;

use super::KernelCounts;
use super::basis::{HartleyModes, SourceBasis, is_short};
use crate::numerics::fourier::Complex;
use crate::numerics::nufft::SpreadingWindow;
use crate::numerics::{Matrix, Real, add_scaled, largest};
use crate::potential::kernel::PlaneKernel;
use crate::potential::own_block::{BlockWorkspace, OwnBlock};
use crate::potential::rule;
use crate::potential::separations::{Separations, TargetNode};
use crate::wall::grid::plane::{CurveGrid, FourierCurve, OffsetNode, PlaneGrid};

/// Targets in a patch of a long curve. A short curve is one patch.
pub(super) const PATCH: usize = 16;
/// A mode of another curve is left out below this share of accuracy × the patch's effect on itself, since many may add up.
const NEGLIGIBLE_SHARE: f64 = 0.05;

pub(super) struct TargetPatch<T> {
    pub(super) targets: Range<usize>,
    /// The basis functions that reach it.
    pub(super) sources: Vec<usize>,
    /// Rows: both traces at the targets, output after output. Columns: the inputs, source after source.
    pub(super) matrix: Matrix<T>,
}

/// What the patches need to know of one curve.
pub(super) struct CurveQuadrature {
    /// Its rule for itself.
    rule: Vec<OffsetNode>,
    /// Its nodes for the other curves.
    nodes: Vec<Complex>,
    /// For a short curve.
    modes: Option<HartleyModes>,
}

impl CurveQuadrature {
    pub(super) fn new(curve: &FourierCurve, grid: &CurveGrid, narrowest: f64, accuracy: f64) -> Self {
        Self {
            rule: rule::graded(grid.own_nodes, narrowest / curve.top_speed, accuracy),
            nodes: curve.jets(grid.cross_nodes).map(|jet| curve.center + jet.position).collect(),
            modes: is_short(grid).then(|| HartleyModes::new(curve, grid)),
        }
    }
}

pub(super) struct PatchBuilder<'a> {
    pub(super) plane: &'a PlaneGrid,
    pub(super) bases: &'a [SourceBasis],
    pub(super) quadratures: Vec<CurveQuadrature>,
    pub(super) family: PlaneKernel,
    pub(super) window: SpreadingWindow,
    pub(super) reach: f64,
    pub(super) accuracy: f64,
    pub(super) counts: KernelCounts,
}

/// The columns of a patch, which are made as their sources turn up.
struct PatchColumns {
    /// For each basis function, the rows of all its kernels.
    blocks: BTreeMap<usize, Vec<f64>>,
    length: usize,
    /// For each kernel, the size below which a mode of another curve is left out.
    negligible: Vec<f64>,
}

impl PatchColumns {
    fn of(&mut self, source: usize) -> &mut [f64] {
        self.blocks.entry(source).or_insert_with(|| vec![0.0; self.length])
    }
}

/// The targets of a patch, and a disk that holds them.
struct PatchTargets {
    nodes: Vec<TargetNode>,
    /// From the outline's origin.
    center: Complex,
    radius: f64,
}

impl PatchTargets {
    fn new(curve: &FourierCurve, grid: &CurveGrid, nodes: Range<usize>) -> Self {
        let positions = &grid.positions[nodes.clone()];
        let mean = positions.iter().sum::<Complex>() / positions.len() as f64;
        Self {
            nodes: nodes.map(|node| TargetNode::new(curve, grid, node)).collect(),
            center: curve.center + mean,
            radius: positions.iter().map(|position| (position - mean).norm()).fold(0.0, f64::max),
        }
    }
}

impl PatchBuilder<'_> {
    pub(super) fn patch<T: Real>(&self, home: usize, nodes: Range<usize>) -> TargetPatch<T> {
        let curve = &self.plane.outline.curves[home];
        let grid = &self.plane.grids[home];
        let rows = 2 * nodes.len();
        let kernels = self.counts.total();
        let mut columns =
            PatchColumns { blocks: Default::default(), length: rows * kernels, negligible: vec![0.0; kernels] };
        match &self.quadratures[home].modes {
            Some(modes) => self.add_own_modes(home, modes, &mut columns),
            None => self.add_own_windows(home, nodes.clone(), &mut columns),
        }
        let targets = PatchTargets::new(curve, grid, nodes.clone());
        for other in self.plane.outline.curves_near(targets.center, targets.radius + self.reach) {
            if other != home {
                self.add_other(other, &targets, &mut columns);
            }
        }
        let mut values = Vec::with_capacity(columns.blocks.len() * columns.length);
        columns.blocks.values().for_each(|block| values.extend(block.iter().map(|&value| T::of(value))));
        TargetPatch {
            targets: grid.range.start + nodes.start..grid.range.start + nodes.end,
            sources: columns.blocks.into_keys().collect(),
            matrix: Matrix::from_columns(rows * self.counts.outputs, values),
        }
    }

    /// The gradients of every kernel: a column for each source, with the kernels one below another.
    fn gradients(&self, separations: &Separations) -> Matrix<f64> {
        let mut values = Matrix::default();
        let mut table = Matrix::default();
        let rows = separations.components.rows();
        self.family.evaluate(separations.squares.as_slice(), &mut values);
        let mut stacked = Matrix::zeros(rows * values.columns(), separations.squares.columns());
        for kernel in 0..values.columns() {
            separations.gradients(values.column(kernel), &mut table);
            (0..table.columns()).for_each(|source| {
                stacked.column_mut(source)[kernel * rows..][..rows].copy_from_slice(table.column(source))
            });
        }
        stacked
    }

    /// Shares `gradients` out among the windows of a long curve. The result is by cell, not yet wrapped round.
    fn onto_windows(&self, cells: usize, nodes: &[OffsetNode], gradients: &Matrix<f64>) -> BTreeMap<isize, Vec<f64>> {
        let mut shares = BTreeMap::new();
        let mut values = vec![0.0; self.window.width];
        for (column, OffsetNode { offset, weight }) in nodes.iter().enumerate() {
            let first = self.window.place(offset * cells as f64 / TAU, &mut values);
            for (cell, value) in (first..).zip(&values) {
                let share = shares.entry(cell).or_insert_with(|| vec![0.0; gradients.rows()]);
                add_scaled(share, weight * value, gradients.column(column));
            }
        }
        shares
    }

    /// A short curve's effect on itself.
    fn add_own_modes(&self, home: usize, modes: &HartleyModes, columns: &mut PatchColumns) {
        let grid = &self.plane.grids[home];
        let rows = 2 * grid.points();
        let own = OwnBlock::new(&self.plane.outline.curves[home], grid, grid.points(), &self.quadratures[home].rule);
        let mut block = Matrix::zeros(columns.length, grid.points());
        own.columns(&self.family, self.accuracy, &mut BlockWorkspace::default(), |kernel, source, values| {
            block.column_mut(source)[kernel * rows..][..rows].copy_from_slice(values);
        });
        let block = block.times(&modes.on_grid);
        for (mode, source) in self.bases[home].range.clone().enumerate() {
            columns.blocks.insert(source, block.column(mode).to_vec());
            for (bound, values) in columns.negligible.iter_mut().zip(block.column(mode).chunks_exact(rows)) {
                *bound = bound.max(NEGLIGIBLE_SHARE * self.accuracy * largest(values));
            }
        }
    }

    /// A long curve's effect on a patch of itself, wherever it comes within reach.
    fn add_own_windows(&self, home: usize, nodes: Range<usize>, columns: &mut PatchColumns) {
        let curve = &self.plane.outline.curves[home];
        let grid = &self.plane.grids[home];
        let windows = &self.bases[home].range;
        let spacing = TAU / grid.points() as f64;
        let middle = (nodes.start + nodes.end) / 2;
        let bound = self.reach + spacing * curve.top_speed * (nodes.len() + 2) as f64;
        let is_near = |OffsetNode { offset, .. }: &OffsetNode| {
            let node =
                (middle as isize + (offset / spacing).round() as isize).rem_euclid(grid.points() as isize) as usize;
            (grid.positions[node] - grid.positions[middle]).norm_sqr() < bound * bound
        };
        let rule: Vec<OffsetNode> =
            self.quadratures[home].rule.iter().flat_map(|node| node.on_both_sides()).filter(is_near).collect();
        let separations =
            Separations::along(curve, grid, nodes.clone(), &rule.iter().map(|node| node.offset).collect::<Vec<_>>());
        for (cell, share) in self.onto_windows(windows.len(), &rule, &self.gradients(&separations)) {
            for (row, node) in nodes.clone().enumerate() {
                let column =
                    columns.of(windows.start + (cell + 2 * node as isize).rem_euclid(windows.len() as isize) as usize);
                (row..share.len()).step_by(nodes.len()).for_each(|entry| column[entry] += share[entry]);
            }
        }
    }

    /// Another curve's effect on the `targets`.
    fn add_other(&self, index: usize, targets: &PatchTargets, columns: &mut PatchColumns) {
        let grid = &self.plane.grids[index];
        let basis = &self.bases[index];
        let nodes = &self.quadratures[index].nodes;
        let spacing = TAU / nodes.len() as f64;
        let near = nodes
            .iter()
            .enumerate()
            .filter(|(_, node)| (*node - targets.center).norm_sqr() < (targets.radius + self.reach).powi(2));
        let (near, sources): (Vec<usize>, Vec<Complex>) = near.map(|(index, node)| (index, *node)).unzip();
        if near.is_empty() {
            return;
        }
        let gradients = self.gradients(&Separations::between(&targets.nodes, &sources));
        if let Some(HartleyModes { weighted, .. }) = &self.quadratures[index].modes {
            let block =
                gradients.times(&Matrix::from_fn(near.len(), grid.points(), |row, mode| weighted[(near[row], mode)]));
            for (mode, source) in basis.range.clone().enumerate() {
                let mut kernels = block.column(mode).chunks_exact(2 * targets.nodes.len()).zip(&columns.negligible);
                if kernels.any(|(values, bound)| largest(values) > *bound) {
                    columns.blocks.insert(source, block.column(mode).to_vec());
                }
            }
        } else {
            let rule: Vec<OffsetNode> =
                near.iter().map(|&node| OffsetNode { offset: spacing * node as f64, weight: spacing }).collect();
            for (cell, share) in self.onto_windows(basis.range.len(), &rule, &gradients) {
                let source = basis.range.start + cell.rem_euclid(basis.range.len() as isize) as usize;
                add_scaled(columns.of(source), 1.0, &share);
            }
        }
    }
}
