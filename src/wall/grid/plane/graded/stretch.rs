//! A curve as short stretches, each with the *size* of the features that the flow has there.

use std::ops::Range;

use crate::numerics::fourier::Complex;

/// A stretch is halved while it is longer than this share of its size. As the size is at most the radius of curvature,
/// it is also the most that the tangent turns.
const LONGEST_SHARE: f64 = 0.2;
const MAX_HALVINGS: usize = 24;
/// The stretches to begin with, besides one for each term of the curve's series.
const FEWEST_STRETCHES: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch {
    pub(super) side: usize,
    /// The share of its side at which it ends.
    pub(super) end_share: f64,
    pub(super) start: Complex,
    pub(super) end: Complex,
    pub(super) size: f64,
}

impl Stretch {
    /// Cuts up a `side` whose `position` is a series with so many `terms`, until no stretch is long for its size:
    /// the least of its radius of curvature and of `size_at` its middle and its shares.
    pub(super) fn along(
        side: usize,
        terms: usize,
        position: &dyn Fn(f64) -> Complex,
        size_at: &dyn Fn(Complex, &Range<f64>) -> f64,
    ) -> Vec<Self> {
        let count = FEWEST_STRETCHES + terms;
        let shortest = 0.5f64.powi(MAX_HALVINGS as i32) / count as f64;
        let mut open: Vec<_> =
            (0..count).rev().map(|at| at as f64 / count as f64..(at + 1) as f64 / count as f64).collect();
        let mut stretches = Vec::new();
        while let Some(shares) = open.pop() {
            let halfway = 0.5 * (shares.start + shares.end);
            let [start, middle, end] = [shares.start, halfway, shares.end].map(position);
            let length = (middle - start).norm() + (end - middle).norm();
            let turn = 2.0 * ((end - middle) * (middle - start).conj()).arg().abs();
            let size = size_at(middle, &shares).min(length / turn);
            if length > LONGEST_SHARE * size && shares.end - shares.start > shortest {
                open.extend([halfway..shares.end, shares.start..halfway]);
            } else {
                stretches.push(Self { side, end_share: shares.end, start, end, size });
            }
        }
        stretches
    }

    pub(super) fn length(&self) -> f64 {
        (self.end - self.start).norm()
    }

    pub(super) fn distance_to(&self, point: Complex) -> f64 {
        let chord = self.end - self.start;
        let along = (((point - self.start) * chord.conj()).re / chord.norm_sqr()).clamp(0.0, 1.0);
        (point - self.start - chord * along).norm()
    }

    /// Whether each has the ends of the other on different sides, by more than rounding.
    pub(super) fn crosses(&self, other: &Self) -> bool {
        let separates = |line: &Self, ends: &Self| {
            let chord = line.end - line.start;
            let [first, second] = [ends.start, ends.end].map(|end| ((end - line.start) * chord.conj()).im);
            first * second <= 0.0 && (first - second).abs() > 1e-9 * line.length() * ends.length()
        };
        separates(self, other) && separates(other, self)
    }
}

pub(super) fn total_length<'a>(stretches: impl IntoIterator<Item = &'a Stretch>) -> f64 {
    stretches.into_iter().map(Stretch::length).sum()
}

/// Lowers the sizes round a closed curve until none grows faster than the arc length.
pub(super) fn limit_growth(stretches: &mut [Stretch]) {
    let count = stretches.len();
    let forward = (0..2 * count).map(|index| [index, index + 1]);
    for pair in forward.clone().chain(forward.rev().map(|[first, second]| [second, first])) {
        let [from, to] = pair.map(|index| index % count);
        let reached = stretches[from].size + 0.5 * (stretches[from].length() + stretches[to].length());
        stretches[to].size = stretches[to].size.min(reached);
    }
}
