//! The short-range part of the kernels, as a small dense block for each patch of targets.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::error::Result;
use crate::grid::plane::{Curve, CurveGrid, PlaneGrid};
use crate::grid::{Geometry, Reservation, WallGrid};
use crate::lag::{HeatKernels, LagBasis, LagRule};
use crate::numerics::dense::map_each;
use crate::numerics::fourier::{Complex, Transform};
use crate::numerics::nufft::Window;
use crate::numerics::{Matrix, Operator, Real};
use crate::potential::assembly::{OwnBlock, Radial, Scratch, Separations, resampling};
use crate::potential::rule;

/// A curve with up to this many points is one patch, and its source is kept as values at its nodes. A longer one's is kept
/// as the weights of windows on a grid twice as fine, so that interpolation is local.
const SHORT: usize = 64;
/// Targets in a patch of a long curve.
const PATCH: usize = 16;

struct Patch<T> {
    targets: Range<usize>,
    /// Indices into the kept sources.
    sources: Vec<usize>,
    /// Rows: both traces at the targets, output after output. Columns: the inputs, source after source.
    matrix: Matrix<T>,
}

/// How one curve's source is kept.
struct Keeping {
    range: Range<usize>,
    /// For a long curve, the fine transform and the corrections for the window.
    windows: Option<(Transform, Vec<f64>)>,
}

pub(super) struct Near<T> {
    keepings: Vec<Keeping>,
    patches: Vec<Patch<T>>,
    shape: (usize, usize),
    _reservation: Reservation,
}

fn reach(split: f64, accuracy: f64) -> f64 {
    (4.0 * split * (1.0 - accuracy.ln())).sqrt()
}

impl<T: Real> Near<T> {
    /// About how many pairs of a target and a kept source are within reach, from a sample of the targets.
    pub(super) fn pairs(plane: &PlaneGrid, split: f64, accuracy: f64) -> f64 {
        let (reach, size) = (reach(split, accuracy), plane.unknowns().1);
        let sample = |index: usize| {
            let node = (size as f64 * (0.618_033_988_749_895 * index as f64).fract()) as usize;
            let home = plane.grids.partition_point(|grid| grid.range.end <= node);
            let (curve, grid) = (&plane.outline.curves[home], &plane.grids[home]);
            let (center, radius) = match grid.points() <= SHORT {
                true => (curve.center, curve.radius),
                false => (
                    curve.center + grid.positions[node - grid.range.start],
                    0.5 * TAU * curve.top_speed * PATCH as f64 / grid.points() as f64,
                ),
            };
            let near = plane
                .curves()
                .filter(|(curve, _)| (curve.center - center).norm_sqr() < (curve.radius + radius + reach).powi(2));
            let count = |(curve, grid): (&Curve, &CurveGrid)| {
                let within = grid
                    .positions
                    .iter()
                    .filter(|position| (curve.center + *position - center).norm_sqr() < (radius + reach).powi(2))
                    .count();
                if within == 0 {
                    0
                } else if grid.points() <= SHORT {
                    grid.points()
                } else {
                    2 * within + 12
                }
            };
            near.map(count).sum::<usize>()
        };
        size as f64 * (0..16).map(sample).sum::<usize>() as f64 / 16.0
    }

    /// The part of `kernels` with lags below `split`.
    pub(super) fn new(grid: &WallGrid, kernels: &HeatKernels, split: f64) -> Result<Self> {
        let (plane, accuracy) = (grid.plane("the Ewald potential")?, grid.accuracy());
        let (inputs, outputs) = (kernels.inputs(), kernels.outputs());
        let entries = 2.0 * Self::pairs(plane, split, accuracy) * (inputs * outputs) as f64;
        let reservation = grid.budget.reserve::<T>("the sparse operators", entries)?;

        let basis = LagBasis::new(plane.scales(), split, accuracy);
        let (gaussians, weights) = (basis.gaussians(), basis.express(kernels, 0.0..split));
        let weights: Vec<_> = weights.iter().map(|weights| basis.mixture().times(weights)).collect();
        let weight = |lag: usize, kernel: usize| gaussians[lag].1 * weights[kernel % outputs][(lag, kernel / outputs)];
        let lags: Vec<f64> = gaussians.iter().map(|gaussian| gaussian.0).collect();
        let narrowest = 2.0 * lags.iter().copied().fold(f64::INFINITY, f64::min).sqrt();
        let radial = Radial::Mixtures(LagRule { weights: Matrix::from_fn(lags.len(), inputs * outputs, weight), lags });

        let (window, mut keepings) = (Window::new(accuracy), Vec::<Keeping>::new());
        for points in plane.grids.iter().map(CurveGrid::points) {
            let windows =
                (points > SHORT).then(|| (Transform::new(2 * points), window.corrections(points / 2, 2 * points)));
            let start = keepings.last().map_or(0, |keeping| keeping.range.end);
            keepings
                .push(Keeping { range: start..start + if windows.is_some() { 2 * points } else { points }, windows });
        }
        let operations = (400.0 * entries) as usize;
        let sides = map_each(plane.curves().collect(), operations, |(curve, grid)| {
            let nodes = curve.jets(grid.cross_nodes).map(|jet| curve.center + jet[0]).collect();
            (rule::graded(grid.own_nodes, narrowest / curve.top_speed, accuracy), nodes)
        });
        let builder = Builder {
            plane,
            keepings: &keepings,
            sides,
            radial,
            window,
            reach: reach(split, accuracy),
            accuracy,
            shape: (inputs, outputs),
        };
        let patches = plane.grids.iter().enumerate().flat_map(|(home, grid)| {
            let length = if grid.points() <= SHORT { SHORT } else { PATCH };
            (0..grid.points()).step_by(length).map(move |first| (home, first..(first + length).min(grid.points())))
        });
        let patches = map_each(patches.collect(), operations, |(home, nodes)| builder.patch(home, nodes));
        Ok(Self { keepings, patches, shape: (inputs, outputs), _reservation: reservation })
    }

    /// Overwrites `output` with the traces of ∇⊥ of the kernels, for each vector in `input`.
    pub(super) fn apply(&self, plane: &PlaneGrid, input: &[T], output: &mut [T]) {
        let (size, (inputs, outputs)) = (plane.unknowns().1, self.shape);
        let vectors = input.len() / (size * inputs);
        let operations = 40 * self.patches.iter().map(|patch| patch.matrix.as_slice().len()).sum::<usize>();
        let kept = map_each(input.chunks_exact(size).collect(), operations, |source| self.keep(plane, source));
        let results = map_each(self.patches.iter().collect(), operations, |patch| {
            let mut gathered = Vec::with_capacity(vectors * patch.matrix.columns());
            for vector in kept.chunks_exact(inputs) {
                patch.sources.iter().for_each(|&source| gathered.extend(vector.iter().map(|kept| kept[source])));
            }
            let mut result = vec![T::zero(); vectors * patch.matrix.rows()];
            patch.matrix.apply(&gathered, &mut result);
            result
        });
        for (patch, result) in self.patches.iter().zip(results) {
            for (part, values) in
                output.chunks_exact_mut(size).zip(result.chunks_exact(patch.targets.len())).take(2 * outputs * vectors)
            {
                part[patch.targets.clone()].copy_from_slice(values);
            }
        }
    }

    fn keep(&self, plane: &PlaneGrid, source: &[T]) -> Vec<T> {
        let mut kept = Vec::with_capacity(2 * source.len());
        for (grid, keeping) in plane.grids.iter().zip(&self.keepings) {
            let source = &source[grid.range.clone()];
            let Some((transform, corrections)) = &keeping.windows else {
                kept.extend_from_slice(source);
                continue;
            };
            let mut spectrum = grid.spectrum(source.iter().map(|value| value.as_f64().into()));
            spectrum
                .iter_mut()
                .enumerate()
                .for_each(|(index, value)| *value *= corrections[index.min(source.len() - index)]);
            kept.extend(transform.refine(&spectrum).iter().map(|value| T::of(value.re)));
        }
        kept
    }
}

/// A curve's rule for itself, and its nodes for the other curves.
type Sides = (Vec<(f64, f64)>, Vec<Complex>);

struct Builder<'a> {
    plane: &'a PlaneGrid,
    keepings: &'a [Keeping],
    sides: Vec<Sides>,
    radial: Radial,
    window: Window,
    reach: f64,
    accuracy: f64,
    shape: (usize, usize),
}

/// The columns of a patch, which are made as their sources turn up.
struct Columns {
    /// For each kept source, the rows of all its kernels.
    blocks: std::collections::BTreeMap<usize, Vec<f64>>,
    length: usize,
}

impl Columns {
    fn of(&mut self, source: usize) -> &mut [f64] {
        self.blocks.entry(source).or_insert_with(|| vec![0.0; self.length])
    }
}

impl Builder<'_> {
    fn patch<T: Real>(&self, home: usize, nodes: Range<usize>) -> Patch<T> {
        let (curve, grid, rows) = (&self.plane.outline.curves[home], &self.plane.grids[home], 2 * nodes.len());
        let mut columns = Columns { blocks: Default::default(), length: rows * self.shape.0 * self.shape.1 };
        let center = nodes.clone().map(|node| grid.positions[node]).sum::<Complex>() / nodes.len() as f64;
        let radius = nodes.clone().map(|node| (grid.positions[node] - center).norm()).fold(0.0, f64::max);
        if self.keepings[home].windows.is_none() {
            OwnBlock::new(curve, grid, grid.points(), &self.sides[home].0).columns(
                &self.radial,
                self.accuracy,
                &mut Scratch::default(),
                |kernel, source, values| {
                    columns.of(self.keepings[home].range.start + source)[kernel * rows..][..rows]
                        .copy_from_slice(values);
                },
            );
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
        let values = columns.blocks.values().flatten().map(|&value| T::of(value)).collect();
        Patch {
            targets: grid.range.start + nodes.start..grid.range.start + nodes.end,
            sources: columns.blocks.into_keys().collect(),
            matrix: Matrix::from_columns(rows * self.shape.1, values),
        }
    }

    /// The gradients of every kernel: a column for each source, with the kernels one below another.
    fn gradients(&self, separations: &Separations) -> Matrix<f64> {
        let (mut values, mut table, rows) = (Matrix::default(), Matrix::default(), separations.components.rows());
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
    fn onto_windows(
        &self,
        cells: usize,
        nodes: &[(f64, f64)],
        gradients: &Matrix<f64>,
    ) -> std::collections::BTreeMap<isize, Vec<f64>> {
        let (mut shares, mut values) = (std::collections::BTreeMap::new(), vec![0.0; self.window.width]);
        for (column, (parameter, weight)) in nodes.iter().enumerate() {
            let first = self.window.place(parameter * cells as f64 / TAU, &mut values);
            for (cell, value) in (first..).zip(&values) {
                let share = shares.entry(cell).or_insert_with(|| vec![0.0; gradients.rows()]);
                crate::numerics::add_scaled(share, weight * value, gradients.column(column));
            }
        }
        shares
    }

    /// A long curve's effect on a patch of itself, wherever it comes within reach.
    fn add_own(&self, home: usize, nodes: Range<usize>, columns: &mut Columns) {
        let (curve, grid, kept) =
            (&self.plane.outline.curves[home], &self.plane.grids[home], &self.keepings[home].range);
        let (spacing, middle) = (TAU / grid.points() as f64, (nodes.start + nodes.end) / 2);
        let bound = self.reach + spacing * curve.top_speed * (nodes.len() + 2) as f64;
        let is_near = |(offset, _): &(f64, f64)| {
            let node =
                (middle as isize + (offset / spacing).round() as isize).rem_euclid(grid.points() as isize) as usize;
            (grid.positions[node] - grid.positions[middle]).norm_sqr() < bound * bound
        };
        let rule: Vec<(f64, f64)> = self.sides[home]
            .0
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
        let (grid, keeping, nodes) = (&self.plane.grids[index], &self.keepings[index], &self.sides[index].1);
        let spacing = TAU / nodes.len() as f64;
        let near =
            nodes.iter().enumerate().filter(|(_, node)| (*node - center).norm_sqr() < (radius + self.reach).powi(2));
        let (rule, sources): (Vec<(f64, f64)>, Vec<Complex>) =
            near.map(|(index, node)| ((spacing * index as f64, spacing), *node)).unzip();
        if rule.is_empty() {
            return;
        }
        let gradients = self.gradients(&Separations::between(targets, &sources));
        if keeping.windows.is_none() {
            let block = gradients.times(&resampling(grid, &rule));
            keeping
                .range
                .clone()
                .enumerate()
                .for_each(|(node, source)| columns.of(source).copy_from_slice(block.column(node)));
        } else {
            for (cell, share) in self.onto_windows(keeping.range.len(), &rule, &gradients) {
                let source = keeping.range.start + cell.rem_euclid(keeping.range.len() as isize) as usize;
                crate::numerics::add_scaled(columns.of(source), 1.0, &share);
            }
        }
    }
}
