//! Dense matrices of radial kernels on plane curves: a table of the kernel times a fixed interpolation matrix.

use std::f64::consts::{PI, TAU};

use super::rule::Rules;
use crate::grid::plane::{Curve, CurveGrid, PlaneGrid};
use crate::lag::LagRule;
use crate::numerics::fourier::Complex;
use crate::numerics::simd::{gaussian, vectorised};
use crate::numerics::{Matrix, Real, dense};

/// Kernels K(r), through the factor k in ∇K = −k(r²) (x − y).
pub(super) enum Radial {
    Harmonic,
    /// The heat kernel at a lag, times a factor.
    Gaussian {
        lag: f64,
        factor: f64,
    },
    /// A sum of those for each column of the rule.
    Mixtures(LagRule),
}

impl Radial {
    fn count(&self) -> usize {
        if let Self::Mixtures(rule) = self { rule.weights.columns() } else { 1 }
    }

    /// The squared distance beyond which it is below `accuracy`.
    fn reach(&self, accuracy: f64) -> f64 {
        if let Self::Gaussian { lag, .. } = self { 4.0 * lag * (4.0 - accuracy.ln()) } else { f64::INFINITY }
    }

    /// k at the squared distances: a column for each kernel.
    pub(super) fn evaluate(&self, squares: &[f64], values: &mut Matrix<f64>) {
        let heat = |lag: f64, factor: f64, squares: &[f64], values: &mut [f64]| {
            gaussian(factor / lag / (8.0 * PI * lag), 0.25 / lag, squares, values);
        };
        values.resize(squares.len(), self.count());
        match self {
            Self::Harmonic => {
                values.as_mut_slice().iter_mut().zip(squares).for_each(|(value, square)| *value = 1.0 / (TAU * square))
            }
            Self::Gaussian { lag, factor } => heat(*lag, *factor, squares, values.as_mut_slice()),
            Self::Mixtures(rule) => {
                // One exponential serves every kernel.
                let mut table = Matrix::default();
                for (chunk, squares) in squares.chunks(128).enumerate() {
                    table.resize(squares.len(), rule.lags.len());
                    rule.lags
                        .iter()
                        .enumerate()
                        .for_each(|(column, &lag)| heat(lag, 1.0, squares, table.column_mut(column)));
                    dense::multiply(
                        values.view_mut().subrows_mut(128 * chunk, squares.len()),
                        table.view(),
                        rule.weights.view(),
                    );
                }
            }
        }
    }
}

/// The separations y − x of sources (columns) from targets (rows).
#[derive(Default)]
pub(super) struct Separations {
    pub(super) squares: Matrix<f64>,
    /// The components along the targets' tangents, and below them those along their normals.
    pub(super) components: Matrix<f64>,
}

impl Separations {
    fn from_components(components: Matrix<f64>) -> Self {
        let (targets, mut squares) = (components.rows() / 2, Vec::with_capacity(components.as_slice().len() / 2));
        for column in 0..components.columns() {
            let (along, across) = components.column(column).split_at(targets);
            squares.extend(along.iter().zip(across).map(|(along, across)| along * along + across * across));
        }
        Self { squares: Matrix::from_columns(targets, squares), components }
    }

    /// From `targets`, each a position and a normal, to `sources`.
    pub(super) fn between(targets: &[(Complex, Complex)], sources: &[Complex]) -> Self {
        let mut components = Vec::with_capacity(2 * targets.len() * sources.len());
        for source in sources {
            components.extend(targets.iter().map(|(position, normal)| ((source - position) * normal.conj()).im));
            components.extend(targets.iter().map(|(position, normal)| ((source - position) * normal.conj()).re));
        }
        Self::from_components(Matrix::from_columns(2 * targets.len(), components))
    }

    /// From some `nodes` of a curve to the points at `offsets` in its parameter.
    pub(super) fn along(curve: &Curve, grid: &CurveGrid, nodes: std::ops::Range<usize>, offsets: &[f64]) -> Self {
        let (targets, modes) = (nodes.len(), curve.modes.len());
        // The chord is linear in the real and imaginary parts of e^(iku) − 1.
        let (mut factors, mut changes) =
            (Matrix::zeros(2 * targets, 2 * modes), Vec::with_capacity(2 * modes * offsets.len()));
        for (row, node) in nodes.enumerate() {
            for (mode, [forward, backward]) in
                curve.terms(TAU * node as f64 / grid.points() as f64).into_iter().enumerate()
            {
                for (part, factor) in [forward + backward, Complex::i() * (forward - backward)].into_iter().enumerate()
                {
                    let local = factor * grid.normals[node].conj();
                    (factors[(row, 2 * mode + part)], factors[(targets + row, 2 * mode + part)]) = (local.im, local.re);
                }
            }
        }
        for &offset in offsets {
            changes.extend(Curve::phase_changes(offset).take(modes).flat_map(|change| [change.re, change.im]));
        }
        Self::from_components(factors.times(&Matrix::from_columns(2 * modes, changes)))
    }

    /// The kernel's derivatives along the tangents and the normals, from its `values` on the first sources.
    pub(super) fn gradients(&self, values: &[f64], gradients: &mut Matrix<f64>) {
        let targets = self.squares.rows();
        gradients.resize(2 * targets, values.len() / targets);
        let halves =
            gradients.as_mut_slice().chunks_exact_mut(targets).zip(self.components.as_slice().chunks_exact(targets));
        vectorised(
            #[inline(always)]
            || {
                for (half, (gradients, components)) in halves.enumerate() {
                    for ((gradient, component), value) in
                        gradients.iter_mut().zip(components).zip(&values[half / 2 * targets..])
                    {
                        *gradient = component * value;
                    }
                }
            },
        );
    }
}

/// The weighted trigonometric interpolant on `points` nodes at the offsets of `rule` (rows), split into its parts that
/// are even and odd in the node's index (columns, from 0 to `points / 2`).
fn interpolation(points: usize, rule: &[(f64, f64)]) -> [Matrix<f64>; 2] {
    let half = points / 2 + 1;
    let mut phases = [Matrix::zeros(half, rule.len()), Matrix::zeros(half, rule.len())];
    for (column, &(offset, weight)) in rule.iter().enumerate() {
        for (mode, change) in
            std::iter::once(Complex::default()).chain(Curve::phase_changes(offset)).take(half).enumerate()
        {
            let share = weight * if mode == 0 || 2 * mode == points { 1.0 } else { 2.0 } / points as f64;
            (phases[0][(mode, column)], phases[1][(mode, column)]) = (share * (1.0 + change.re), share * change.im);
        }
    }
    let roots: Vec<Complex> = (0..points).map(|index| Complex::cis(TAU * index as f64 / points as f64)).collect();
    let cosines = Matrix::from_fn(half, half, |mode, node| roots[mode * node % points].re);
    let sines = Matrix::from_fn(half, half, |mode, node| roots[mode * node % points].im);
    [
        dense::product(phases[0].view().transpose(), cosines.view()),
        dense::product(phases[1].view().transpose(), sines.view()),
    ]
}

/// The matrix that takes source values at the nodes to the weighted interpolant at the parameters of `rule` (rows).
pub(crate) fn resampling(grid: &CurveGrid, rule: &[(f64, f64)]) -> Matrix<f64> {
    let (points, [even, odd]) = (grid.points(), interpolation(grid.points(), rule));
    Matrix::from_fn(rule.len(), points, |row, node| {
        let (index, sign) = if 2 * node <= points { (node, 1.0) } else { (points - node, -1.0) };
        (even[(row, index)] + sign * odd[(row, index)]) * grid.speeds[node]
    })
}

fn sum_and_difference(first: &mut Matrix<f64>, second: &mut Matrix<f64>) {
    vectorised(
        #[inline(always)]
        || {
            for (first, second) in first.as_mut_slice().iter_mut().zip(second.as_mut_slice()) {
                (*first, *second) = (*first + *second, *first - *second);
            }
        },
    );
}

#[inline(always)]
fn copy_diagonal<'a>(
    entries: impl Iterator<Item = &'a mut f64>,
    scale: f64,
    values: &[f64],
    first: usize,
    stride: usize,
) {
    entries.enumerate().for_each(|(index, entry)| *entry = scale * values[first + index * stride]);
}

/// Work space that is reused from kernel to kernel.
#[derive(Default)]
pub(super) struct Scratch {
    values: [Matrix<f64>; 2],
    tables: [Matrix<f64>; 2],
    parts: [Matrix<f64>; 2],
}

/// A curve's effect on itself.
pub(super) struct OwnBlock<'a> {
    grid: &'a CurveGrid,
    /// Ahead of each target, and behind it.
    sides: [Separations; 2],
    /// For each offset, the least squared distance from there on.
    clearances: Vec<f64>,
    interpolation: [Matrix<f64>; 2],
}

impl<'a> OwnBlock<'a> {
    pub(super) fn new(curve: &Curve, grid: &'a CurveGrid, rule: &[(f64, f64)]) -> Self {
        let sides = [1.0, -1.0].map(|sign| {
            Separations::along(
                curve,
                grid,
                0..grid.points(),
                &rule.iter().map(|(offset, _)| sign * offset).collect::<Vec<_>>(),
            )
        });
        let (mut clearances, mut least) = (vec![0.0; rule.len()], f64::INFINITY);
        for (column, clearance) in clearances.iter_mut().enumerate().rev() {
            least = sides[0]
                .squares
                .column(column)
                .iter()
                .fold(least, |least, &square| if square < least { square } else { least });
            *clearance = least;
        }
        Self { grid, sides, clearances, interpolation: interpolation(grid.points(), rule) }
    }

    /// Calls `column(kernel, node, values)` with the derivatives along the tangents and then the normals that a unit
    /// source at each node causes.
    pub(super) fn columns(
        &self,
        radial: &Radial,
        accuracy: f64,
        scratch: &mut Scratch,
        mut column: impl FnMut(usize, usize, &[f64]),
    ) {
        let (points, reach) = (self.grid.points(), radial.reach(accuracy));
        let used = self.clearances.partition_point(|clearance| *clearance <= reach);
        let Scratch { values, tables, parts } = scratch;
        for (side, values) in self.sides.iter().zip(values.iter_mut()) {
            radial.evaluate(side.squares.span(0..used), values);
        }
        let mut result = vec![0.0; 2 * points];
        for kernel in 0..radial.count() {
            for side in 0..2 {
                self.sides[side].gradients(values[side].column(kernel), &mut tables[side]);
            }
            // Sums and differences of the two sides meet the even and the odd part alone, which halves the work.
            let [sums, differences] = &mut *tables;
            sum_and_difference(sums, differences);
            for ((part, table), interpolation) in parts.iter_mut().zip(&*tables).zip(&self.interpolation) {
                part.resize(2 * points, interpolation.columns());
                dense::multiply(part.view_mut(), table.view(), interpolation.view().subrows(0, used));
            }
            let [ahead, behind] = &mut *parts;
            sum_and_difference(ahead, behind);
            // Column j of `ahead` is for the sources j nodes ahead of the targets, so a source's entries lie on diagonals.
            for (source, speed) in self.grid.speeds.iter().enumerate() {
                for (half, result) in result.chunks_exact_mut(points).enumerate() {
                    let (ahead, behind) = (&ahead.as_slice()[half * points..], &behind.as_slice()[half * points..]);
                    let (rows, most, least) = (2 * points, points / 2, (points - 1) / 2);
                    let (before, after) = result.split_at_mut(source + 1);
                    let (near_before, near_after) = (most.min(source) + 1, least.min(after.len()));
                    let (far_before, near_before) = before.split_at_mut(before.len() - near_before);
                    let (near_after, far_after) = after.split_at_mut(near_after);
                    let (wrapped_ahead, wrapped_behind) = ((source + 1) * rows + points - 1, (points - source) * rows);
                    copy_diagonal(near_before.iter_mut().rev(), *speed, ahead, source, rows - 1);
                    copy_diagonal(far_after.iter_mut().rev(), *speed, ahead, wrapped_ahead, rows - 1);
                    copy_diagonal(near_after.iter_mut(), *speed, behind, rows + source + 1, rows + 1);
                    copy_diagonal(far_before.iter_mut(), *speed, behind, wrapped_behind, rows + 1);
                }
                column(kernel, source, &result);
            }
        }
    }
}

/// Fills the matrices, side by side in `matrices`, that take a vortex source to the traces of ∇⊥K for each kernel.
/// `rules` gives each curve's rules for itself.
pub(super) fn assemble<T: Real>(
    plane: &PlaneGrid,
    radials: &[Radial],
    rules: &dyn Fn(&Curve, &CurveGrid) -> Rules,
    accuracy: f64,
    matrices: &mut Matrix<T>,
) {
    let size = matrices.rows() / 2;
    let (positions, normals) = (plane.targets(), plane.grids.iter().flat_map(|grid| &grid.normals));
    let targets: Vec<(Complex, Complex)> = positions.into_iter().zip(normals.copied()).collect();
    for (curve, grid) in plane.curves() {
        let (Rules { rules, choices }, points, first) = (rules(curve, grid), grid.points(), grid.range.start);
        let others: Vec<usize> = (0..size).filter(|node| !grid.range.contains(node)).collect();
        let cross = (!others.is_empty()).then(|| {
            let spacing = TAU / grid.cross_nodes as f64;
            let trapezoid: Vec<(f64, f64)> =
                (0..grid.cross_nodes).map(|node| (spacing * node as f64, spacing)).collect();
            let sources: Vec<Complex> = curve.jets(grid.cross_nodes).map(|jet| curve.center + jet[0]).collect();
            let separations =
                Separations::between(&others.iter().map(|&node| targets[node]).collect::<Vec<_>>(), &sources);
            let clearance = separations.squares.as_slice().iter().copied().fold(f64::INFINITY, f64::min);
            (separations, clearance, resampling(grid, &trapezoid))
        });
        let fill = |own: &OwnBlock<'_>, radial: &Radial, matrices: &mut [T], scratch: &mut Scratch| {
            own.columns(radial, accuracy, scratch, |kernel, source, values| {
                let column = &mut matrices[2 * size * (kernel * size + first + source)..][..2 * size];
                for (half, values) in column.chunks_exact_mut(size).zip(values.chunks_exact(points)) {
                    half[first..].iter_mut().zip(values).for_each(|(entry, &value)| *entry = T::of(value));
                }
            });
            let Some((separations, _, resampling)) = cross.as_ref().filter(|cross| cross.1 <= radial.reach(accuracy))
            else {
                return;
            };
            radial.evaluate(separations.squares.as_slice(), &mut scratch.values[0]);
            for kernel in 0..radial.count() {
                separations.gradients(scratch.values[0].column(kernel), &mut scratch.tables[0]);
                let block = scratch.tables[0].times(resampling);
                for source in 0..points {
                    let column = &mut matrices[2 * size * (kernel * size + first + source)..][..2 * size];
                    for (half, values) in
                        column.chunks_exact_mut(size).zip(block.column(source).chunks_exact(others.len()))
                    {
                        others.iter().zip(values).for_each(|(&node, &value)| half[node] = T::of(value));
                    }
                }
            }
        };
        // Kernels that share a rule share its tables, and are dealt out to the threads in turn.
        let nodes: usize = choices.iter().map(|&choice| rules[choice].len()).sum();
        let operations =
            points * (points * (4 * nodes + 60 * radials.len()) + 4 * radials.len() * others.len() * grid.cross_nodes);
        let (mut jobs, mut rest) = (Vec::new(), matrices.as_mut_slice());
        for (radial, choice) in radials.iter().zip(choices) {
            let (own, later) = rest.split_at_mut(2 * size * size * radial.count());
            jobs.push((choice, radial, own));
            rest = later;
        }
        jobs.sort_by_key(|job| job.0);
        let shares = dense::threads_for(operations).min(radials.len());
        let mut hands: Vec<Vec<_>> = (0..shares).map(|_| Vec::new()).collect();
        jobs.into_iter().enumerate().for_each(|(index, job)| hands[index % shares].push(job));
        dense::map_each(hands, operations, |mut hand| {
            let mut scratch = Scratch::default();
            for jobs in hand.chunk_by_mut(|first, second| first.0 == second.0) {
                let own = OwnBlock::new(curve, grid, &rules[jobs[0].0]);
                jobs.iter_mut().for_each(|(_, radial, matrices)| fill(&own, radial, matrices, &mut scratch));
            }
        });
    }
}
