//! The dense block of one patch of targets.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::ops::Range;

use crate::grid::plane::{Curve, CurveGrid, PlaneGrid};
use crate::numerics::fourier::{Complex, Transform};
use crate::numerics::nufft::Window;
use crate::numerics::{Matrix, Real, add_scaled, largest};
use crate::potential::assembly::{OwnBlock, Radial, Scratch, Separations, resampling};
use crate::potential::rule;

/// A curve with up to this many points is one patch, and its source is kept as Hartley modes, few of which reach other
/// curves. A longer one's is kept as the weights of windows on a grid twice as fine, so that interpolation is local.
pub(super) const SHORT: usize = 64;
/// Targets in a patch of a long curve.
pub(super) const PATCH: usize = 16;

pub(super) struct Patch<T> {
    pub(super) targets: Range<usize>,
    /// Indices into the kept sources.
    pub(super) sources: Vec<usize>,
    /// Rows: both traces at the targets, output after output. Columns: the inputs, source after source.
    pub(super) matrix: Matrix<T>,
}

/// How one curve's source is kept.
pub(super) struct Keeping {
    pub(super) range: Range<usize>,
    /// For a long curve, the fine transform and the corrections for the window.
    pub(super) windows: Option<(Transform, Vec<f64>)>,
}

/// What the patches need to know of one curve.
pub(super) struct Sides {
    /// Its rule for itself.
    rule: Vec<(f64, f64)>,
    /// Its nodes for the other curves.
    nodes: Vec<Complex>,
    /// For a short curve, each kept mode (columns) at the nodes of its grid, and weighted at `nodes`.
    modes: Option<[Matrix<f64>; 2]>,
}

impl Sides {
    pub(super) fn new(curve: &Curve, grid: &CurveGrid, narrowest: f64, accuracy: f64) -> Self {
        let points = grid.points();
        let modes = (points <= SHORT).then(|| {
            let wave = |index: usize| Complex::cis(TAU * index as f64 / points as f64);
            let waves: Vec<f64> = (0..points).map(wave).map(|wave| curve.top_speed * (wave.re + wave.im)).collect();
            let on_grid = Matrix::from_fn(points, points, |node, mode| waves[node * mode % points] / grid.speeds[node]);
            let weighted = resampling(grid, &grid.cross_rule()).times(&on_grid);
            [on_grid, weighted]
        });
        Self {
            rule: rule::graded(grid.own_nodes, narrowest / curve.top_speed, accuracy),
            nodes: curve.jets(grid.cross_nodes).map(|jet| curve.center + jet[0]).collect(),
            modes,
        }
    }
}

pub(super) struct Builder<'a> {
    pub(super) plane: &'a PlaneGrid,
    pub(super) keepings: &'a [Keeping],
    pub(super) sides: Vec<Sides>,
    pub(super) radial: Radial,
    pub(super) window: Window,
    pub(super) reach: f64,
    pub(super) accuracy: f64,
    pub(super) shape: (usize, usize),
}

/// The columns of a patch, which are made as their sources turn up.
struct Columns {
    /// For each kept source, the rows of all its kernels.
    blocks: BTreeMap<usize, Vec<f64>>,
    length: usize,
    /// For each kernel, the size below which a mode of another curve is left out.
    negligible: Vec<f64>,
}

impl Columns {
    fn of(&mut self, source: usize) -> &mut [f64] {
        self.blocks.entry(source).or_insert_with(|| vec![0.0; self.length])
    }
}

impl Builder<'_> {
    pub(super) fn patch<T: Real>(&self, home: usize, nodes: Range<usize>) -> Patch<T> {
        let curve = &self.plane.outline.curves[home];
        let grid = &self.plane.grids[home];
        let rows = 2 * nodes.len();
        let kernels = self.shape.0 * self.shape.1;
        let mut columns =
            Columns { blocks: Default::default(), length: rows * kernels, negligible: vec![0.0; kernels] };
        let center = nodes.clone().map(|node| grid.positions[node]).sum::<Complex>() / nodes.len() as f64;
        let radius = nodes.clone().map(|node| (grid.positions[node] - center).norm()).fold(0.0, f64::max);
        if let Some([on_grid, _]) = &self.sides[home].modes {
            let mut block = Matrix::zeros(columns.length, grid.points());
            OwnBlock::new(curve, grid, grid.points(), &self.sides[home].rule).columns(
                &self.radial,
                self.accuracy,
                &mut Scratch::default(),
                |kernel, source, values| block.column_mut(source)[kernel * rows..][..rows].copy_from_slice(values),
            );
            let block = block.times(on_grid);
            for (mode, source) in self.keepings[home].range.clone().enumerate() {
                columns.blocks.insert(source, block.column(mode).to_vec());
                for (bound, values) in columns.negligible.iter_mut().zip(block.column(mode).chunks_exact(rows)) {
                    *bound = bound.max(0.05 * self.accuracy * largest(values));
                }
            }
        } else {
            self.add_own(home, nodes.clone(), &mut columns);
        }
        let targets: Vec<(Complex, Complex)> =
            nodes.clone().map(|node| (curve.center + grid.positions[node], grid.normals[node])).collect();
        for (index, other) in self.plane.outline.curves.iter().enumerate() {
            if index != home
                && (other.center - curve.center - center).norm_sqr() < (other.radius + radius + self.reach).powi(2)
            {
                self.add_other(index, &targets, (curve.center + center, radius), &mut columns);
            }
        }
        let mut values = Vec::with_capacity(columns.blocks.len() * columns.length);
        columns.blocks.values().for_each(|block| values.extend(block.iter().map(|&value| T::of(value))));
        Patch {
            targets: grid.range.start + nodes.start..grid.range.start + nodes.end,
            sources: columns.blocks.into_keys().collect(),
            matrix: Matrix::from_columns(rows * self.shape.1, values),
        }
    }

    /// The gradients of every kernel: a column for each source, with the kernels one below another.
    fn gradients(&self, separations: &Separations) -> Matrix<f64> {
        let mut values = Matrix::default();
        let mut table = Matrix::default();
        let rows = separations.components.rows();
        self.radial.evaluate(separations.squares.as_slice(), &mut values);
        let mut stacked = Matrix::zeros(rows * values.columns(), separations.squares.columns());
        for kernel in 0..values.columns() {
            separations.gradients(values.column(kernel), &mut table);
            (0..table.columns()).for_each(|source| {
                stacked.column_mut(source)[kernel * rows..][..rows].copy_from_slice(table.column(source))
            });
        }
        stacked
    }

    /// Shares `gradients` out among the windows of a long curve. Each node is a parameter and a weight. The result is by
    /// cell, not yet wrapped round.
    fn onto_windows(&self, cells: usize, nodes: &[(f64, f64)], gradients: &Matrix<f64>) -> BTreeMap<isize, Vec<f64>> {
        let mut shares = BTreeMap::new();
        let mut values = vec![0.0; self.window.width];
        for (column, (parameter, weight)) in nodes.iter().enumerate() {
            let first = self.window.place(parameter * cells as f64 / TAU, &mut values);
            for (cell, value) in (first..).zip(&values) {
                let share = shares.entry(cell).or_insert_with(|| vec![0.0; gradients.rows()]);
                add_scaled(share, weight * value, gradients.column(column));
            }
        }
        shares
    }

    /// A long curve's effect on a patch of itself, wherever it comes within reach.
    fn add_own(&self, home: usize, nodes: Range<usize>, columns: &mut Columns) {
        let curve = &self.plane.outline.curves[home];
        let grid = &self.plane.grids[home];
        let kept = &self.keepings[home].range;
        let spacing = TAU / grid.points() as f64;
        let middle = (nodes.start + nodes.end) / 2;
        let bound = self.reach + spacing * curve.top_speed * (nodes.len() + 2) as f64;
        let is_near = |(offset, _): &(f64, f64)| {
            let node =
                (middle as isize + (offset / spacing).round() as isize).rem_euclid(grid.points() as isize) as usize;
            (grid.positions[node] - grid.positions[middle]).norm_sqr() < bound * bound
        };
        let rule: Vec<(f64, f64)> = self.sides[home]
            .rule
            .iter()
            .flat_map(|&(offset, weight)| [(offset, weight), (-offset, weight)])
            .filter(is_near)
            .collect();
        let separations =
            Separations::along(curve, grid, nodes.clone(), &rule.iter().map(|node| node.0).collect::<Vec<_>>());
        for (cell, share) in self.onto_windows(kept.len(), &rule, &self.gradients(&separations)) {
            for (row, node) in nodes.clone().enumerate() {
                let column =
                    columns.of(kept.start + (cell + 2 * node as isize).rem_euclid(kept.len() as isize) as usize);
                (row..share.len()).step_by(nodes.len()).for_each(|entry| column[entry] += share[entry]);
            }
        }
    }

    /// Another curve's effect on the `targets`, which lie in a disk.
    fn add_other(
        &self,
        index: usize,
        targets: &[(Complex, Complex)],
        (center, radius): (Complex, f64),
        columns: &mut Columns,
    ) {
        let grid = &self.plane.grids[index];
        let keeping = &self.keepings[index];
        let nodes = &self.sides[index].nodes;
        let spacing = TAU / nodes.len() as f64;
        let near =
            nodes.iter().enumerate().filter(|(_, node)| (*node - center).norm_sqr() < (radius + self.reach).powi(2));
        let (near, sources): (Vec<usize>, Vec<Complex>) = near.map(|(index, node)| (index, *node)).unzip();
        if near.is_empty() {
            return;
        }
        let gradients = self.gradients(&Separations::between(targets, &sources));
        if let Some([_, weighted]) = &self.sides[index].modes {
            let block =
                gradients.times(&Matrix::from_fn(near.len(), grid.points(), |row, mode| weighted[(near[row], mode)]));
            for (mode, source) in keeping.range.clone().enumerate() {
                let mut kernels = block.column(mode).chunks_exact(2 * targets.len()).zip(&columns.negligible);
                if kernels.any(|(values, bound)| largest(values) > *bound) {
                    columns.blocks.insert(source, block.column(mode).to_vec());
                }
            }
        } else {
            let rule: Vec<(f64, f64)> = near.iter().map(|&node| (spacing * node as f64, spacing)).collect();
            for (cell, share) in self.onto_windows(keeping.range.len(), &rule, &gradients) {
                let source = keeping.range.start + cell.rem_euclid(keeping.range.len() as isize) as usize;
                add_scaled(columns.of(source), 1.0, &share);
            }
        }
    }
}
