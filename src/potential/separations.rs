//! Where the sources of a quadrature lie, as its targets see them.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::numerics::Matrix;
use crate::numerics::fourier::Complex;
use crate::numerics::simd::vectorised;
use crate::wall::grid::plane::{CurveGrid, FourierCurve, ModePair};

/// The stretches of nodes whose squared distances, the `clearances`, are within `reach`.
pub(super) fn runs_within(clearances: &[f64], reach: f64) -> Vec<Range<usize>> {
    /// So many nodes between two stretches cost less than another product.
    const BRIDGED: usize = 6;
    let mut runs: Vec<Range<usize>> = Vec::new();
    for node in (0..clearances.len()).filter(|&node| clearances[node] <= reach) {
        match runs.last_mut() {
            Some(last) if node <= last.end + BRIDGED => last.end = node + 1,
            _ => runs.push(node..node + 1),
        }
    }
    runs
}

/// Replaces (a, b) by (a + b, a − b).
pub(super) fn sum_and_difference(first: &mut Matrix<f64>, second: &mut Matrix<f64>) {
    vectorised(
        #[inline(always)]
        || {
            for (first, second) in first.as_mut_slice().iter_mut().zip(second.as_mut_slice()) {
                let sum = *first + *second;
                *second = *first - *second;
                *first = sum;
            }
        },
    );
}

/// e^(iku) − 1 for the modes k of a curve (rows) and some offsets u (columns).
pub(super) struct PhaseChanges {
    real: Matrix<f64>,
    imaginary: Matrix<f64>,
}

impl PhaseChanges {
    pub(super) fn new(curve: &FourierCurve, offsets: &[f64]) -> Self {
        let mut real = Matrix::zeros(curve.modes.len(), offsets.len());
        let mut imaginary = real.clone();
        for (column, &offset) in offsets.iter().enumerate() {
            for (mode, change) in FourierCurve::phase_changes(offset).take(curve.modes.len()).enumerate() {
                real[(mode, column)] = change.re;
                imaginary[(mode, column)] = change.im;
            }
        }
        Self { real, imaginary }
    }

    /// The components of the chords from some `nodes`: the part that is even in the offset, and the odd one.
    fn chords(&self, curve: &FourierCurve, grid: &CurveGrid, nodes: Range<usize>) -> [Matrix<f64>; 2] {
        let targets = nodes.len();
        // The chord is linear in the real and imaginary parts.
        let mut factors = [(); 2].map(|()| Matrix::zeros(2 * targets, curve.modes.len()));
        for (row, node) in nodes.enumerate() {
            let terms = curve.terms(TAU * node as f64 / grid.points() as f64);
            for (mode, ModePair { forward, backward }) in terms.into_iter().enumerate() {
                for (part, factor) in factors.iter_mut().zip([forward + backward, Complex::i() * (forward - backward)])
                {
                    let local = factor * grid.normals[node].conj();
                    part[(row, mode)] = local.im;
                    part[(targets + row, mode)] = local.re;
                }
            }
        }
        [factors[0].times(&self.real), factors[1].times(&self.imaginary)]
    }
}

/// A node at which traces are wanted.
pub(super) struct TargetNode {
    /// From the outline's origin.
    pub(super) position: Complex,
    pub(super) normal: Complex,
}

impl TargetNode {
    pub(super) fn new(curve: &FourierCurve, grid: &CurveGrid, node: usize) -> Self {
        Self { position: curve.center + grid.positions[node], normal: grid.normals[node] }
    }

    /// The separation of `source`: its real part along the normal, and its imaginary part along the tangent.
    fn local(&self, source: Complex) -> Complex {
        (source - self.position) * self.normal.conj()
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

    pub(super) fn between(targets: &[TargetNode], sources: &[Complex]) -> Self {
        let mut components = Vec::with_capacity(2 * targets.len() * sources.len());
        for source in sources {
            components.extend(targets.iter().map(|target| target.local(*source).im));
            components.extend(targets.iter().map(|target| target.local(*source).re));
        }
        Self::from_components(Matrix::from_columns(2 * targets.len(), components))
    }

    /// From some `nodes` of a curve to the points at `offsets` in its parameter.
    pub(super) fn along(curve: &FourierCurve, grid: &CurveGrid, nodes: Range<usize>, offsets: &[f64]) -> Self {
        let [mut even, odd] = PhaseChanges::new(curve, offsets).chords(curve, grid, nodes);
        even.add_scaled(1.0, &odd);
        Self::from_components(even)
    }

    /// The same for some offsets, and for their negatives.
    pub(super) fn both_ways(
        curve: &FourierCurve,
        grid: &CurveGrid,
        nodes: Range<usize>,
        changes: &PhaseChanges,
    ) -> [Self; 2] {
        let [mut ahead, mut behind] = changes.chords(curve, grid, nodes);
        sum_and_difference(&mut ahead, &mut behind);
        [ahead, behind].map(Self::from_components)
    }

    /// For each source, the least squared distance to a target.
    pub(super) fn clearances(&self) -> impl Iterator<Item = f64> {
        let least = |least: f64, &square: &f64| if square < least { square } else { least };
        (0..self.squares.columns()).map(move |source| self.squares.column(source).iter().fold(f64::INFINITY, least))
    }

    /// k (y − x): the kernel's derivatives along the tangents and the normals, from its `values` on the first sources.
    pub(super) fn gradients(&self, values: &[f64], gradients: &mut Matrix<f64>) {
        self.gradients_from(0, values, gradients);
    }

    /// The same from the source `first` on.
    pub(super) fn gradients_from(&self, first: usize, values: &[f64], gradients: &mut Matrix<f64>) {
        let targets = self.squares.rows();
        gradients.resize(2 * targets, values.len() / targets);
        let components = self.components.span(first..first + gradients.columns());
        let halves = gradients.as_mut_slice().chunks_exact_mut(targets).zip(components.chunks_exact(targets));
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
