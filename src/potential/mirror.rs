//! Walls that are their own mirror images. Even and odd sources then act apart, which halves the operators.

use std::ops::Range;
use std::sync::Arc;

use crate::grid::Outline;
use crate::grid::plane::PlaneGrid;
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, Operator, Real, image};

/// Whether reflection in one line takes the parameter s of every curve to −s.
fn is_mirrored(plane: &PlaneGrid, accuracy: f64) -> bool {
    let curves = &plane.outline.curves;
    let leading = curves[0].modes.iter().flatten().max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
    let turn = leading.map_or(Complex::default(), |leading| leading.conj() / leading.norm());
    let off_line = |point: &Complex| (point * turn).im.abs();
    curves.iter().all(|curve| {
        let modes = curve
            .modes
            .iter()
            .zip(1..)
            .map(|(pair, wavenumber)| f64::from(wavenumber) * pair.iter().map(off_line).sum::<f64>());
        off_line(&(curve.center - curves[0].center)) + modes.sum::<f64>() <= 0.1 * accuracy * plane.outline.feature()
    })
}

/// Functions on one curve that are even, or odd, by their values at half of the nodes; or all functions.
#[derive(Clone)]
pub(super) struct Half {
    /// The curve's nodes in a whole vector.
    nodes: Range<usize>,
    /// The nodes that are kept, counted from the curve's first.
    pub(super) kept: Range<usize>,
    /// Where they begin in a folded vector.
    pub(super) start: usize,
    /// The factor from a node's value to its image's.
    sign: f64,
}

impl Half {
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

/// Writes a curve's `values` as the sum of an even and an odd part, each with its factor.
#[inline(always)]
fn unfold<T: Real>([even, odd]: [&[T]; 2], [first, second]: [T; 2], values: &mut [T]) {
    (values[0], values[values.len() / 2]) = (first * even[0], first * even[values.len() / 2]);
    let (near, far) = values[1..].split_at_mut(odd.len());
    for ((value, image), (&even, &odd)) in near.iter_mut().zip(far.iter_mut().rev()).zip(even[1..].iter().zip(odd)) {
        *value = first * even + second * odd;
        *image = first * even - second * odd;
    }
}

/// Sources that act apart from all others, and their traces.
pub(super) struct Class {
    /// For each curve.
    pub(super) sources: Vec<Half>,
    /// For each curve, the derivatives along the tangents; then those along the normals.
    pub(super) traces: Vec<Half>,
}

impl Class {
    /// `kept` gives the nodes for a sign, on a curve with so many.
    fn new(plane: &PlaneGrid, sign: f64, kept: impl Fn(f64, usize) -> Range<usize>) -> Self {
        let size = plane.grids.last().map_or(0, |grid| grid.range.end);
        let halves = |signs: &[f64]| {
            let mut halves: Vec<Half> = Vec::new();
            for (part, &sign) in signs.iter().enumerate() {
                for grid in &plane.grids {
                    let nodes = part * size + grid.range.start..part * size + grid.range.end;
                    halves.push(Half { nodes, kept: kept(sign, grid.points()), start: length(&halves), sign });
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
        if !is_mirrored(plane, accuracy) {
            return vec![Self::whole(plane)];
        }
        let kept = |sign: f64, points: usize| if sign > 0.0 { 0..points / 2 + 1 } else { 1..points.div_ceil(2) };
        [1.0, -1.0].map(|sign| Self::new(plane, sign, kept)).into()
    }

    /// The lengths of a folded vector of traces, and of a folded source.
    pub(super) fn shape(&self) -> (usize, usize) {
        (length(&self.traces), length(&self.sources))
    }
}

fn length(halves: &[Half]) -> usize {
    halves.last().map_or(0, |last| last.places().end)
}

/// A map from some sources to some vectors of traces, by an operator for the even class and one for the odd.
pub(super) struct Mirrored<T> {
    classes: Arc<[Class]>,
    operators: Vec<Arc<dyn Operator<T>>>,
}

impl<T: Real> Mirrored<T> {
    pub(super) fn join(classes: &Arc<[Class]>, mut operators: Vec<Arc<dyn Operator<T>>>) -> Arc<dyn Operator<T>> {
        if classes.len() == 1 {
            operators.remove(0)
        } else {
            Arc::new(Self { classes: Arc::clone(classes), operators })
        }
    }

    fn nodes(&self) -> usize {
        self.classes[0].sources.last().map_or(0, |half| half.nodes.end)
    }

    /// Writes whole vectors of traces from the `folded` ones of each class, with their `factors`.
    fn unfold(&self, folded: [&[T]; 2], factors: [T; 2], output: &mut [T]) {
        let [first, second] = [0, 1].map(|class| folded[class].chunks_exact(self.classes[class].shape().0));
        for ((first, second), whole) in first.zip(second).zip(output.chunks_exact_mut(2 * self.nodes())) {
            for (one, other) in self.classes[0].traces.iter().zip(&self.classes[1].traces) {
                let mut parts = [&first[one.places()], &second[other.places()]];
                let mut factors = factors;
                if one.sign < 0.0 {
                    parts = [parts[1], parts[0]];
                    factors = [factors[1], factors[0]];
                }
                unfold(parts, factors, &mut whole[one.nodes.clone()]);
            }
        }
    }
}

impl<T: Real> Operator<T> for Mirrored<T> {
    fn shape(&self) -> (usize, usize) {
        let (rows, columns) = self.operators[0].shape();
        let (traces, sources) = self.classes[0].shape();
        (rows / traces * 2 * self.nodes(), columns / sources * self.nodes())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let [mut even, mut odd] =
            [0, 1].map(|class| Matrix::zeros(self.classes[class].shape().1, input.len() / self.nodes()));
        for (vector, whole) in input.chunks_exact(self.nodes()).enumerate() {
            let even = even.column_mut(vector);
            let odd = odd.column_mut(vector);
            for (one, other) in self.classes[0].sources.iter().zip(&self.classes[1].sources) {
                fold(&whole[one.nodes.clone()], &mut even[one.places()], &mut odd[other.places()]);
            }
        }
        let images = [(0, even), (1, odd)].map(|(class, part)| image(&*self.operators[class], part.as_slice(), 1));
        self.unfold([images[0].as_slice(), images[1].as_slice()], [T::one(); 2], output);
    }

    fn matrix(&self) -> Matrix<T> {
        let mut matrix = Matrix::zeros(self.shape().0, self.shape().1);
        let own = [0, 1].map(|class| self.operators[class].matrix());
        for input in 0..matrix.columns() / self.nodes() {
            for (curve, half) in self.classes[0].sources.iter().enumerate() {
                for node in 0..half.nodes.len() {
                    let share = if (2 * node).is_multiple_of(half.nodes.len()) { 1.0 } else { 0.5 };
                    let [(even, first), (odd, second)] = [0, 1].map(|index| {
                        let class = &self.classes[index];
                        // A node that is its own image has no odd part.
                        let (place, sign) = class.sources[curve].place(node).unwrap_or((0, 0.0));
                        (own[index].column(input * class.shape().1 + place), T::of(share * sign))
                    });
                    let column = matrix.column_mut(input * self.nodes() + half.nodes.start + node);
                    self.unfold([even, odd], [first, second], column);
                }
            }
        }
        matrix
    }
}
