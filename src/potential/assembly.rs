//! Dense matrices of radial kernels on plane curves: a table of the kernel times a fixed interpolation matrix.

use std::f64::consts::{PI, TAU};

use crate::grid::plane::{Curve, CurveGrid};
use crate::lag::LagRule;
use crate::numerics::fourier::Complex;
use crate::numerics::simd::{gaussian, vectorised};
use crate::numerics::{Matrix, dense};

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
    pub(super) fn count(&self) -> usize {
        if let Self::Mixtures(rule) = self { rule.weights.columns() } else { 1 }
    }

    /// The squared distance beyond which it is below `accuracy`.
    pub(super) fn reach(&self, accuracy: f64) -> f64 {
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
        let targets = components.rows() / 2;
        let mut squares = Vec::with_capacity(components.as_slice().len() / 2);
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
        let targets = nodes.len();
        let modes = curve.modes.len();
        // The chord is linear in the real and imaginary parts of e^(iku) − 1.
        let mut factors = Matrix::zeros(2 * targets, 2 * modes);
        let mut changes = Vec::with_capacity(2 * modes * offsets.len());
        for (row, node) in nodes.enumerate() {
            for (mode, [forward, backward]) in
                curve.terms(TAU * node as f64 / grid.points() as f64).into_iter().enumerate()
            {
                for (part, factor) in [forward + backward, Complex::i() * (forward - backward)].into_iter().enumerate()
                {
                    let local = factor * grid.normals[node].conj();
                    factors[(row, 2 * mode + part)] = local.im;
                    factors[(targets + row, 2 * mode + part)] = local.re;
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
            phases[0][(mode, column)] = share * (1.0 + change.re);
            phases[1][(mode, column)] = share * change.im;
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
    let points = grid.points();
    let [even, odd] = interpolation(grid.points(), rule);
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

/// Work space that is reused from kernel to kernel.
#[derive(Default)]
pub(super) struct Scratch {
    pub(super) values: [Matrix<f64>; 2],
    pub(super) tables: [Matrix<f64>; 2],
    parts: [Matrix<f64>; 2],
}

/// A curve's effect on its own first nodes, the targets.
pub(super) struct OwnBlock<'a> {
    grid: &'a CurveGrid,
    /// Ahead of each target, and behind it.
    sides: [Separations; 2],
    /// For each offset, the least squared distance from there on.
    clearances: Vec<f64>,
    interpolation: [Matrix<f64>; 2],
}

impl<'a> OwnBlock<'a> {
    pub(super) fn new(curve: &Curve, grid: &'a CurveGrid, targets: usize, rule: &[(f64, f64)]) -> Self {
        let sides = [1.0, -1.0].map(|sign| {
            Separations::along(
                curve,
                grid,
                0..targets,
                &rule.iter().map(|(offset, _)| sign * offset).collect::<Vec<_>>(),
            )
        });
        let mut clearances = vec![0.0; rule.len()];
        let mut least = f64::INFINITY;
        for (column, clearance) in clearances.iter_mut().enumerate().rev() {
            let squares = sides.iter().flat_map(|side| side.squares.column(column));
            least = squares.fold(least, |least, &square| if square < least { square } else { least });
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
        let points = self.grid.points();
        let reach = radial.reach(accuracy);
        let used = self.clearances.partition_point(|clearance| *clearance <= reach);
        let Scratch { values, tables, parts } = scratch;
        for (side, values) in self.sides.iter().zip(values.iter_mut()) {
            radial.evaluate(side.squares.span(0..used), values);
        }
        let targets = self.sides[0].squares.rows();
        let rows = self.sides[0].components.rows();
        let mut result = vec![0.0; rows];
        for kernel in 0..radial.count() {
            for side in 0..2 {
                self.sides[side].gradients(values[side].column(kernel), &mut tables[side]);
            }
            // Sums and differences of the two sides meet the even and the odd part alone, which halves the work.
            let [sums, differences] = &mut *tables;
            sum_and_difference(sums, differences);
            for ((part, table), interpolation) in parts.iter_mut().zip(&*tables).zip(&self.interpolation) {
                part.resize(rows, interpolation.columns());
                dense::multiply(part.view_mut(), table.view(), interpolation.view().subrows(0, used));
            }
            let [ahead, behind] = &mut *parts;
            sum_and_difference(ahead, behind);
            // Column j of `ahead` is for the sources j nodes ahead of the targets, so a source's entries lie on diagonals.
            for (source, speed) in self.grid.speeds.iter().enumerate() {
                let ends = [source.saturating_sub(points / 2), source + 1, source + points.div_ceil(2), targets];
                let [first, second, third, last] = ends.map(|end| end.min(targets));
                let (tangential, normal) = result.split_at_mut(targets);
                let mut copy = |range: std::ops::Range<usize>, side: &Matrix<f64>, (base, slope): (usize, isize)| {
                    for target in range {
                        let column = side.column(base.wrapping_add_signed(slope * target as isize));
                        tangential[target] = speed * column[target];
                        normal[target] = speed * column[targets + target];
                    }
                };
                copy(0..first, behind, (points - source, 1));
                copy(first..second, ahead, (source, -1));
                copy(second..third, behind, (source.wrapping_neg(), 1));
                copy(third..last, ahead, (source + points, -1));
                column(kernel, source, &result);
            }
        }
    }
}
