//! Walls that are their own mirror images. Even and odd sources then act apart, which halves the operators.

use std::ops::Range;
use std::sync::Arc;

use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, Operator, Real, image};
use crate::wall::grid::Outline;
use crate::wall::grid::plane::PlaneGrid;

/// Whether reflection in one line takes the parameter s of every curve to −s.
///
/// It does if all coefficients, and the centres, lie along that line. The largest coefficient gives its direction.
fn is_mirrored(plane: &PlaneGrid, accuracy: f64) -> bool {
    let curves = &plane.outline.curves;
    let coefficients = curves[0].modes.iter().flat_map(|pair| [pair.forward, pair.backward]);
    let leading = coefficients.max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
    let turn = leading.map_or(Complex::default(), |leading| leading.conj() / leading.norm());
    let off_line = |point: &Complex| (point * turn).im.abs();
    curves.iter().all(|curve| {
        let modes = curve
            .modes
            .iter()
            .zip(1..)
            .map(|(pair, wavenumber)| f64::from(wavenumber) * (off_line(&pair.forward) + off_line(&pair.backward)));
        off_line(&(curve.center - curves[0].center)) + modes.sum::<f64>() <= 0.1 * accuracy * plane.outline.feature()
    })
}

/// Functions on one curve that are even, or odd, by their values at half of the nodes; or all functions.
#[derive(Clone)]
pub(super) struct FoldedCurve {
    /// The curve's nodes in a whole vector.
    nodes: Range<usize>,
    /// The nodes that are kept, counted from the curve's first.
    pub(super) kept: Range<usize>,
    /// Where they begin in a folded vector.
    pub(super) start: usize,
    /// The factor from a node's value to its image's.
    sign: f64,
}

impl FoldedCurve {
    /// Where they are in a folded vector.
    fn places(&self) -> Range<usize> {
        self.start..self.start + self.kept.len()
    }

    /// The place in a folded vector that stands for a `node` of the curve, and the factor between their values.
    pub(super) fn place(&self, node: usize) -> Option<(usize, f64)> {
        let candidates = [(node, 1.0), (self.nodes.len() - node, self.sign)];
        let (node, factor) = candidates.into_iter().find(|(node, _)| self.kept.contains(node))?;
        Some((self.start + node - self.kept.start, factor))
    }
}

/// Splits a curve's `values` into their even and odd parts. The first node is its own image, as is a middle one.
#[inline(always)]
fn fold<T: Real>(values: &[T], even: &mut [T], odd: &mut [T]) {
    even[0] = values[0];
    even[values.len() / 2] = values[values.len() / 2];
    let pairs = values[1..].iter().zip(values.iter().rev());
    for ((even, odd), (&value, &image)) in even[1..].iter_mut().zip(odd).zip(pairs) {
        *even = T::of(0.5) * (value + image);
        *odd = T::of(0.5) * (value - image);
    }
}

/// Folded values that count with a factor.
#[derive(Clone, Copy)]
struct ScaledPart<'a, T> {
    values: &'a [T],
    factor: T,
}

/// Writes a curve's `values` as the sum of an even and an odd part.
#[inline(always)]
fn unfold<T: Real>(even: ScaledPart<'_, T>, odd: ScaledPart<'_, T>, values: &mut [T]) {
    let middle = values.len() / 2;
    values[0] = even.factor * even.values[0];
    values[middle] = even.factor * even.values[middle];
    let (near, far) = values[1..].split_at_mut(odd.values.len());
    let parts = even.values[1..].iter().zip(odd.values);
    for ((value, image), (&even_value, &odd_value)) in near.iter_mut().zip(far.iter_mut().rev()).zip(parts) {
        *value = even.factor * even_value + odd.factor * odd_value;
        *image = even.factor * even_value - odd.factor * odd_value;
    }
}

/// Sources that act apart from all others, and their traces.
pub(super) struct SymmetryClass {
    /// For each curve.
    pub(super) sources: Vec<FoldedCurve>,
    /// For each curve, the derivatives along the tangents; then those along the normals.
    pub(super) traces: Vec<FoldedCurve>,
}

impl SymmetryClass {
    /// `kept` gives the nodes for a sign, on a curve with so many.
    fn new(plane: &PlaneGrid, sign: f64, kept: impl Fn(f64, usize) -> Range<usize>) -> Self {
        let size = plane.points();
        let halves = |signs: &[f64]| {
            let mut halves: Vec<FoldedCurve> = Vec::new();
            for (part, &sign) in signs.iter().enumerate() {
                for grid in &plane.grids {
                    let nodes = part * size + grid.range.start..part * size + grid.range.end;
                    halves.push(FoldedCurve { nodes, kept: kept(sign, grid.points()), start: length(&halves), sign });
                }
            }
            halves
        };
        // The mirror reverses the tangents.
        Self { sources: halves(&[sign]), traces: halves(&[-sign, sign]) }
    }

    /// All sources.
    pub(super) fn whole(plane: &PlaneGrid) -> Self {
        Self::new(plane, 0.0, |_, points| 0..points)
    }

    /// The even and the odd sources, if the walls have a mirror, and otherwise all.
    pub(super) fn finest(plane: &PlaneGrid, accuracy: f64) -> Vec<Self> {
        if plane.has_corners || !is_mirrored(plane, accuracy) {
            return vec![Self::whole(plane)];
        }
        let kept = |sign: f64, points: usize| if sign > 0.0 { 0..points / 2 + 1 } else { 1..points.div_ceil(2) };
        [1.0, -1.0].map(|sign| Self::new(plane, sign, kept)).into()
    }

    /// The length of a folded vector of traces.
    pub(super) fn trace_length(&self) -> usize {
        length(&self.traces)
    }

    /// The length of a folded source.
    pub(super) fn source_length(&self) -> usize {
        length(&self.sources)
    }
}

fn length(halves: &[FoldedCurve]) -> usize {
    halves.last().map_or(0, |last| last.places().end)
}

/// The places of the two classes of a wall with a mirror.
const EVEN: usize = 0;
const ODD: usize = 1;

/// A map from some sources to some vectors of traces, by an operator for the even class and one for the odd.
pub(super) struct Mirrored<T> {
    classes: Arc<[SymmetryClass]>,
    operators: Vec<Arc<dyn Operator<T>>>,
}

impl<T: Real> Mirrored<T> {
    pub(super) fn join(
        classes: &Arc<[SymmetryClass]>,
        mut operators: Vec<Arc<dyn Operator<T>>>,
    ) -> Arc<dyn Operator<T>> {
        if classes.len() == 1 {
            operators.remove(0)
        } else {
            Arc::new(Self { classes: Arc::clone(classes), operators })
        }
    }

    fn nodes(&self) -> usize {
        self.classes[EVEN].sources.last().map_or(0, |half| half.nodes.end)
    }

    /// Writes whole vectors of traces from the folded ones that even and odd sources cause.
    fn unfold(&self, of_even: ScaledPart<'_, T>, of_odd: ScaledPart<'_, T>, output: &mut [T]) {
        let even_vectors = of_even.values.chunks_exact(self.classes[EVEN].trace_length());
        let odd_vectors = of_odd.values.chunks_exact(self.classes[ODD].trace_length());
        for ((even_vector, odd_vector), whole) in
            even_vectors.zip(odd_vectors).zip(output.chunks_exact_mut(2 * self.nodes()))
        {
            for (even, odd) in self.classes[EVEN].traces.iter().zip(&self.classes[ODD].traces) {
                let of_even = ScaledPart { values: &even_vector[even.places()], ..of_even };
                let of_odd = ScaledPart { values: &odd_vector[odd.places()], ..of_odd };
                let values = &mut whole[even.nodes.clone()];
                // Along the tangents, an even source has an odd trace.
                if even.sign < 0.0 { unfold(of_odd, of_even, values) } else { unfold(of_even, of_odd, values) }
            }
        }
    }
}

impl<T: Real> Operator<T> for Mirrored<T> {
    fn shape(&self) -> (usize, usize) {
        let (rows, columns) = self.operators[EVEN].shape();
        let traces = self.classes[EVEN].trace_length();
        let sources = self.classes[EVEN].source_length();
        (rows / traces * 2 * self.nodes(), columns / sources * self.nodes())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let [mut even, mut odd] =
            [EVEN, ODD].map(|class| Matrix::zeros(self.classes[class].source_length(), input.len() / self.nodes()));
        for (vector, whole) in input.chunks_exact(self.nodes()).enumerate() {
            let even = even.column_mut(vector);
            let odd = odd.column_mut(vector);
            for (one, other) in self.classes[EVEN].sources.iter().zip(&self.classes[ODD].sources) {
                fold(&whole[one.nodes.clone()], &mut even[one.places()], &mut odd[other.places()]);
            }
        }
        let of_even = image(self.operators[EVEN].as_ref(), even.as_slice(), 1);
        let of_odd = image(self.operators[ODD].as_ref(), odd.as_slice(), 1);
        let [of_even, of_odd] =
            [&of_even, &of_odd].map(|part| ScaledPart { values: part.as_slice(), factor: T::one() });
        self.unfold(of_even, of_odd, output);
    }

    fn matrix(&self) -> Matrix<T> {
        let (rows, columns) = self.shape();
        let mut matrix = Matrix::zeros(rows, columns);
        let own = [EVEN, ODD].map(|class| self.operators[class].matrix());
        for input in 0..matrix.columns() / self.nodes() {
            for (curve, half) in self.classes[EVEN].sources.iter().enumerate() {
                for node in 0..half.nodes.len() {
                    let share = if (2 * node).is_multiple_of(half.nodes.len()) { 1.0 } else { 0.5 };
                    let [of_even, of_odd] = [EVEN, ODD].map(|index| {
                        let class = &self.classes[index];
                        // A node that is its own image has no odd part.
                        let (place, sign) = class.sources[curve].place(node).unwrap_or((0, 0.0));
                        ScaledPart {
                            values: own[index].column(input * class.source_length() + place),
                            factor: T::of(share * sign),
                        }
                    });
                    let column = matrix.column_mut(input * self.nodes() + half.nodes.start + node);
                    self.unfold(of_even, of_odd, column);
                }
            }
        }
        matrix
    }
}
