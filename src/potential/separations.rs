//! Where the sources of a quadrature lie, as its targets see them.

use std::f64::consts::TAU;

use crate::numerics::Matrix;
use crate::numerics::fourier::Complex;
use crate::numerics::simd::vectorised;
use crate::wall::grid::plane::{CurveGrid, FourierCurve, ModePair};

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
    pub(super) fn along(
        curve: &FourierCurve,
        grid: &CurveGrid,
        nodes: std::ops::Range<usize>,
        offsets: &[f64],
    ) -> Self {
        let targets = nodes.len();
        let modes = curve.modes.len();
        // The chord is linear in the real and imaginary parts of e^(iku) − 1.
        let mut factors = Matrix::zeros(2 * targets, 2 * modes);
        let mut changes = Vec::with_capacity(2 * modes * offsets.len());
        for (row, node) in nodes.enumerate() {
            let terms = curve.terms(TAU * node as f64 / grid.points() as f64);
            for (mode, ModePair { forward, backward }) in terms.into_iter().enumerate() {
                for (part, factor) in [forward + backward, Complex::i() * (forward - backward)].into_iter().enumerate()
                {
                    let local = factor * grid.normals[node].conj();
                    factors[(row, 2 * mode + part)] = local.im;
                    factors[(targets + row, 2 * mode + part)] = local.re;
                }
            }
        }
        for &offset in offsets {
            changes.extend(FourierCurve::phase_changes(offset).take(modes).flat_map(|change| [change.re, change.im]));
        }
        Self::from_components(factors.times(&Matrix::from_columns(2 * modes, changes)))
    }

    /// k (y − x): the kernel's derivatives along the tangents and the normals, from its `values` on the first sources.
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
