//! Walls that are their own mirror images. Even and odd sources then act apart, which halves the operators.

use std::ops::Range;
use std::sync::Arc;

use crate::grid::Outline;
use crate::grid::plane::PlaneGrid;
use crate::numerics::fourier::Complex;
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, Operator, Real, add_scaled, image};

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
    /// The kept nodes that are not their own images.
    fn paired(&self) -> Range<usize> {
        1..self.nodes.len().div_ceil(2)
    }

    /// The place in a folded vector that stands for a `node` of the curve, and the factor between their values.
    pub(super) fn place(&self, node: usize) -> Option<(usize, f64)> {
        let candidates = [(node, 1.0), (self.nodes.len() - node, self.sign)];
        let (node, factor) = candidates.into_iter().find(|(node, _)| self.kept.contains(node))?;
        Some((self.start + node - self.kept.start, factor))
    }

    /// Writes this part of a `whole` vector.
    #[inline(always)]
    fn fold<T: Real>(&self, whole: &[T], folded: &mut [T]) {
        let (values, folded) = (&whole[self.nodes.clone()], &mut folded[self.start..][..self.kept.len()]);
        let (sign, half, last) = (T::of(self.sign), T::of(0.5), folded.len() - 1);
        (folded[0], folded[last]) = (values[0], values[self.kept.end - 1]);
        let pairs = values[self.paired()].iter().zip(values.iter().rev());
        for (entry, (&value, &image)) in folded[1 - self.kept.start..].iter_mut().zip(pairs) {
            *entry = half * (value + sign * image);
        }
    }

    /// Adds `scale` times a `folded` vector to a `whole` one.
    #[inline(always)]
    fn unfold<T: Real>(&self, folded: &[T], scale: f64, whole: &mut [T]) {
        let (values, folded) = (&mut whole[self.nodes.clone()], &folded[self.start..][..self.kept.len()]);
        add_scaled(&mut values[self.kept.clone()], scale, folded);
        let (scale, paired) = (T::of(scale * self.sign), &folded[1 - self.kept.start..][..self.paired().len()]);
        values.iter_mut().rev().zip(paired).for_each(|(image, &value)| *image += scale * value);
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
    halves.last().map_or(0, |last| last.start + last.kept.len())
}

/// A map from some sources to some vectors of traces, by an operator for each class.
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

    /// Adds `scale` times some `folded` vectors of traces to as many whole ones.
    fn unfold(&self, class: &Class, folded: &[T], scale: f64, output: &mut [T]) {
        let vectors = folded.chunks_exact(class.shape().0).zip(output.chunks_exact_mut(2 * self.nodes()));
        vectorised(
            #[inline(always)]
            || {
                for (folded, whole) in vectors {
                    for half in &class.traces {
                        half.unfold(folded, scale, whole);
                    }
                }
            },
        );
    }
}

impl<T: Real> Operator<T> for Mirrored<T> {
    fn shape(&self) -> (usize, usize) {
        let ((rows, columns), (traces, sources)) = (self.operators[0].shape(), self.classes[0].shape());
        (rows / traces * 2 * self.nodes(), columns / sources * self.nodes())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        output.fill(T::zero());
        let mut folded = Vec::new();
        for (class, operator) in self.classes.iter().zip(&self.operators) {
            folded.resize(input.len() / self.nodes() * class.shape().1, T::zero());
            let vectors = input.chunks_exact(self.nodes()).zip(folded.chunks_exact_mut(class.shape().1));
            vectorised(
                #[inline(always)]
                || {
                    for (whole, folded) in vectors {
                        for half in &class.sources {
                            half.fold(whole, folded);
                        }
                    }
                },
            );
            self.unfold(class, image(operator.as_ref(), &folded, 1).as_slice(), 1.0, output);
        }
    }

    fn matrix(&self) -> Matrix<T> {
        let mut matrix = Matrix::zeros(self.shape().0, self.shape().1);
        for (class, operator) in self.classes.iter().zip(&self.operators) {
            let own = operator.matrix();
            for (half, node) in
                class.sources.iter().flat_map(|half| (0..half.nodes.len()).map(move |node| (half, node)))
            {
                let Some((place, sign)) = half.place(node) else { continue };
                let share = if (2 * node).is_multiple_of(half.nodes.len()) { sign } else { 0.5 * sign };
                for input in 0..matrix.columns() / self.nodes() {
                    let column = matrix.column_mut(input * self.nodes() + half.nodes.start + node);
                    self.unfold(class, own.column(input * class.shape().1 + place), share, column);
                }
            }
        }
        matrix
    }
}
