//! The matrices of radial kernels on all curves, a strip of rows at a time.
//!
//! The targets of a strip are neighbours, so a narrow Gaussian reaches them from few nodes, and their tables stay in the cache.

use std::ops::Range;

use super::cross_block::{CrossBlock, CrossRule};
use super::kernel::PlaneKernel;
use super::mirror::SymmetryClass;
use super::own_block::{BlockWorkspace, OwnBlock, OwnRule};
use super::rule::{KernelRules, cross_nodes};
use super::separations::TargetNode;
use crate::numerics::{Matrix, add_scaled, dense};
use crate::wall::grid::plane::{CurveGrid, FourierCurve, PlaneGrid};

/// The targets in a strip. More would be reached from more nodes, and fewer would slow the products. It is empirical.
const STRIP_TARGETS: usize = 16;
/// The last strip of a curve takes up to so many more, which would make a poor strip of their own.
const SPARE_TARGETS: usize = 7;
/// The source is unbounded at a corner, so there a Gaussian is followed until it is this much smaller.
const CORNER_FADING: f64 = 1e-4;
/// About the operations for an entry of a matrix, for each point. It only decides whether to use threads.
const OPERATIONS_PER_POINT: usize = 4;

/// Some rows of a strip, and where they start in their class's matrix.
#[derive(Clone, Default)]
struct RowSpan {
    rows: Range<usize>,
    start: usize,
}

/// The rows of one class's matrices that belong to a few targets.
#[derive(Default)]
pub(super) struct MatrixStrip {
    /// The derivatives along the tangents and below them those along the normals, kernel after kernel.
    values: Matrix<f64>,
    spans: [RowSpan; 2],
    /// The shape of one kernel's whole matrix.
    traces: usize,
    sources: usize,
}

impl MatrixStrip {
    /// Writes these rows of one `kernel` into its whole `matrix`.
    pub(super) fn write<S>(&self, kernel: usize, matrix: &mut [S], round: impl Fn(f64) -> S) {
        let own = self.values.span(kernel * self.sources..(kernel + 1) * self.sources);
        for (values, column) in own.chunks_exact(self.values.rows()).zip(matrix.chunks_exact_mut(self.traces)) {
            for RowSpan { rows, start } in &self.spans {
                let pairs = column[*start..].iter_mut().zip(&values[rows.clone()]);
                pairs.for_each(|(entry, value)| *entry = round(*value));
            }
        }
    }
}

/// Some neighbouring nodes of one curve.
struct StripTargets {
    curve: usize,
    nodes: Range<usize>,
}

/// What one thread needs for a strip.
#[derive(Default)]
struct StripWorkspace {
    blocks: BlockWorkspace,
    /// The rows on all sources, kernel after kernel.
    whole: Matrix<f64>,
    /// Those on each class.
    strips: Vec<MatrixStrip>,
}

/// A quadrature rule, and the families of kernels that use it.
struct SharedRule<R> {
    rule: R,
    families: Vec<usize>,
}

/// One rule for each distinct value among the families' `choices`.
fn shared_rules<R>(choices: &[usize], rule: impl Fn(usize) -> R) -> Vec<SharedRule<R>> {
    let mut families: Vec<usize> = (0..choices.len()).collect();
    families.sort_by_key(|&family| choices[family]);
    let groups = families.chunk_by(|&first, &second| choices[first] == choices[second]);
    groups.map(|group| SharedRule { rule: rule(choices[group[0]]), families: group.to_vec() }).collect()
}

/// The matrices that take vortex sources to the traces of ∇⊥K, for some kernels K.
pub(super) struct PlaneAssembly<'a> {
    pub(super) plane: &'a PlaneGrid,
    /// All stand for equally many kernels.
    pub(super) families: &'a [PlaneKernel],
    pub(super) classes: &'a [SymmetryClass],
    /// Each curve's rules for itself.
    pub(super) rules: &'a dyn Fn(&FourierCurve, &CurveGrid) -> KernelRules,
    pub(super) accuracy: f64,
}

impl PlaneAssembly<'_> {
    /// The numbers that it holds at once, besides its rules.
    pub(super) fn workspace(&self) -> f64 {
        let kernels: usize = self.families.iter().map(PlaneKernel::count).sum();
        let entries = 2 * (STRIP_TARGETS + SPARE_TARGETS) * kernels * self.plane.points();
        (entries * self.classes.len() * self.threads()) as f64
    }

    fn threads(&self) -> usize {
        dense::threads_for(
            self.plane.points().saturating_pow(3).saturating_mul(OPERATIONS_PER_POINT * self.families.len()),
        )
    }

    /// Gives every strip to `take`, with the index of its class, after `combine` has had its values.
    pub(super) fn run(&self, combine: &(dyn Fn(&mut [f64]) + Sync), take: &mut dyn FnMut(usize, &MatrixStrip)) {
        let Self { plane, families, classes, accuracy, .. } = *self;
        let own_rules = |(curve, grid): (&FourierCurve, &CurveGrid)| {
            let KernelRules { rules, choices } = (self.rules)(curve, grid);
            shared_rules(&choices, |choice| OwnRule::new(curve, grid, &rules[choice]))
        };
        let cross_rules = |(curve, grid): (&FourierCurve, &CurveGrid)| {
            let seen = families.iter().filter(|_| plane.grids.len() > 1);
            let counts: Vec<usize> = seen.map(|family| cross_nodes(curve, grid, family, accuracy)).collect();
            shared_rules(&counts, |count| CrossRule::new(curve, grid, count))
        };
        let own = plane.curves().map(own_rules).collect();
        let negligible = if plane.has_corners { CORNER_FADING * accuracy } else { accuracy };
        let rules = WallRules { plane, families, negligible, own, cross: plane.curves().map(cross_rules).collect() };
        let mut workspaces: Vec<StripWorkspace> = (0..self.threads()).map(|_| StripWorkspace::default()).collect();
        for batch in self.targets().chunks(workspaces.len()) {
            let jobs: Vec<_> = batch.iter().zip(&mut workspaces).collect();
            let operations = if jobs.len() > 1 { usize::MAX } else { 0 };
            dense::map_each(jobs, operations, |(targets, workspace)| {
                if let [only] = workspace.strips.as_mut_slice() {
                    // A single class took the memory of the last rows, which the cache still holds.
                    workspace.whole = std::mem::take(&mut only.values);
                }
                rules.fill(targets, workspace);
                fold(plane, classes, targets, workspace);
                workspace.strips.iter_mut().for_each(|strip| combine(strip.values.as_mut_slice()));
            });
            for workspace in &workspaces[..batch.len()] {
                workspace.strips.iter().enumerate().for_each(|(class, strip)| take(class, strip));
            }
        }
    }

    /// The first class keeps every node that another one does.
    fn targets(&self) -> Vec<StripTargets> {
        let mut all = Vec::new();
        for (curve, half) in self.classes[0].sources.iter().enumerate() {
            let mut start = 0;
            while start < half.kept.end {
                let full = start + STRIP_TARGETS;
                let end = if full + SPARE_TARGETS < half.kept.end { full } else { half.kept.end };
                all.push(StripTargets { curve, nodes: start..end });
                start = end;
            }
        }
        all
    }
}

/// The rules of each curve, for itself and for the others.
struct WallRules<'a> {
    plane: &'a PlaneGrid,
    families: &'a [PlaneKernel],
    /// The size below which a kernel is left out.
    negligible: f64,
    own: Vec<Vec<SharedRule<OwnRule>>>,
    cross: Vec<Vec<SharedRule<CrossRule>>>,
}

impl WallRules<'_> {
    /// Computes the rows of the `targets` on all sources.
    fn fill(&self, targets: &StripTargets, workspace: &mut StripWorkspace) {
        let StripWorkspace { blocks, whole, .. } = workspace;
        let curve = &self.plane.outline.curves[targets.curve];
        let grid = &self.plane.grids[targets.curve];
        let width = self.families[0].count() * self.plane.points();
        let columns = |family: usize| family * width..(family + 1) * width;
        whole.resize(2 * targets.nodes.len(), self.families.len() * width);
        for SharedRule { rule, families } in &self.own[targets.curve] {
            let block = OwnBlock::new(curve, grid, targets.nodes.clone(), rule);
            for &family in families {
                let values = whole.span_mut(columns(family));
                block.fill(&self.families[family], self.negligible, blocks, values, grid.range.start);
            }
        }
        let nodes: Vec<TargetNode> = targets.nodes.clone().map(|node| TargetNode::new(curve, grid, node)).collect();
        for other in (0..self.cross.len()).filter(|other| *other != targets.curve) {
            let first_source = self.plane.grids[other].range.start;
            for SharedRule { rule, families } in &self.cross[other] {
                let block = CrossBlock::new(&nodes, rule);
                for &family in families {
                    let values = whole.span_mut(columns(family));
                    block.fill(&self.families[family], self.negligible, &mut blocks.ahead, values, first_source);
                }
            }
        }
        if self.plane.has_corners {
            let emphases = grid.emphases[targets.nodes.clone()].repeat(2);
            for traces in whole.as_mut_slice().chunks_exact_mut(emphases.len()) {
                traces.iter_mut().zip(&emphases).for_each(|(trace, emphasis)| *trace *= emphasis);
            }
        }
    }
}

/// From the rows of the `targets` on all sources to those on each class.
fn fold(plane: &PlaneGrid, classes: &[SymmetryClass], targets: &StripTargets, workspace: &mut StripWorkspace) {
    let StripWorkspace { whole, strips, .. } = workspace;
    let StripTargets { curve, nodes } = targets;
    strips.resize_with(classes.len(), MatrixStrip::default);
    for (class, strip) in classes.iter().zip(strips) {
        strip.traces = class.trace_length();
        strip.sources = class.source_length();
        strip.spans = [0, 1].map(|part| {
            let half = &class.traces[part * plane.grids.len() + curve];
            let first = nodes.start.max(half.kept.start);
            let row = part * nodes.len() + first - nodes.start;
            let count = nodes.end.min(half.kept.end).saturating_sub(first);
            RowSpan { rows: row..row + count, start: half.start + first - half.kept.start }
        });
        if classes.len() == 1 {
            strip.values = std::mem::take(whole);
            continue;
        }
        let kernels = whole.columns() / plane.points();
        strip.values.reset(whole.rows(), kernels * strip.sources);
        for kernel in 0..kernels {
            for (half, grid) in class.sources.iter().zip(&plane.grids) {
                for (node, source) in grid.range.clone().enumerate() {
                    let Some((place, sign)) = half.place(node) else { continue };
                    let folded = strip.values.column_mut(kernel * strip.sources + place);
                    add_scaled(folded, sign, whole.column(kernel * plane.points() + source));
                }
            }
        }
    }
}
