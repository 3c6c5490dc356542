//! Boxes and lattices, in the plane or in space.
//!
//! A *lattice* is a list of rising coordinates for each axis. Its points are numbered with x running fastest.
//! In the plane, third coordinates and sides are zero and third counts are one.

use std::array::from_fn;

/// A mesh's centre and spacing are rounded to about this share of the spacing.
const QUANTUM: f64 = 1.0 / 64.0;
/// One over the golden ratio, over the plastic number and over √2. Their multiples spread evenly and never repeat.
pub(super) const IRRATIONALS: [f64; 3] = [0.618_034, 0.754_878, std::f64::consts::FRAC_1_SQRT_2];

/// The greatest power of two up to `value`.
pub(super) fn power_of_two(value: f64) -> f64 {
    2f64.powi(value.log2().floor() as i32)
}

pub(super) fn distance(from: [f64; 3], to: [f64; 3]) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1]).hypot(to[2] - from[2])
}

/// The geometric mean of some `sides`.
pub(super) fn mean_side(sides: &[f64]) -> f64 {
    sides.iter().product::<f64>().powf(1.0 / sides.len() as f64)
}

/// The point of a `lattice` with this `index`.
pub(super) fn lattice_point(lattice: &[Vec<f64>], mut index: usize) -> [f64; 3] {
    let mut point = [0.0; 3];
    for (coordinate, line) in point.iter_mut().zip(lattice) {
        *coordinate = line[index % line.len()];
        index /= line.len();
    }
    point
}

/// A rectangle or a box, along the axes.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) dimension: usize,
    pub(super) low: [f64; 3],
    pub(super) high: [f64; 3],
}

impl Extent {
    /// The square or cube that reaches `radius` from its `center`.
    pub(super) fn around(dimension: usize, center: [f64; 3], radius: f64) -> Self {
        Self { dimension, low: center, high: center }.padded(radius)
    }

    pub(super) fn padded(self, margin: f64) -> Self {
        let along = |axis: usize| if axis < self.dimension { margin } else { 0.0 };
        Self {
            low: from_fn(|axis| self.low[axis] - along(axis)),
            high: from_fn(|axis| self.high[axis] + along(axis)),
            ..self
        }
    }

    /// The least extent that holds both.
    pub(super) fn joined(self, other: Self) -> Self {
        let low = from_fn(|axis| self.low[axis].min(other.low[axis]));
        Self { low, high: from_fn(|axis| self.high[axis].max(other.high[axis])), ..self }
    }

    /// What both have in common, if they [meet](Self::meets).
    pub(super) fn clipped(self, other: Self) -> Self {
        let low = from_fn(|axis| self.low[axis].max(other.low[axis]));
        Self { low, high: from_fn(|axis| self.high[axis].min(other.high[axis])), ..self }
    }

    pub(super) fn meets(&self, other: &Self) -> bool {
        (0..self.dimension).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    pub(super) fn holds(&self, point: [f64; 3]) -> bool {
        (0..self.dimension).all(|axis| (self.low[axis]..=self.high[axis]).contains(&point[axis]))
    }

    /// How far `point` lies outside.
    pub(super) fn distance(&self, point: [f64; 3]) -> f64 {
        let beyond = |axis: usize| (self.low[axis] - point[axis]).max(point[axis] - self.high[axis]).max(0.0);
        (0..self.dimension).map(|axis| beyond(axis).powi(2)).sum::<f64>().sqrt()
    }

    /// That distance or, inside, minus the distance to the nearest face.
    pub(super) fn depth(&self, point: [f64; 3]) -> f64 {
        let beyond = |axis: usize| (self.low[axis] - point[axis]).max(point[axis] - self.high[axis]);
        (0..self.dimension).map(beyond).fold(f64::NEG_INFINITY, f64::max).min(0.0) + self.distance(point)
    }

    /// So many points along each side of a rectangle.
    pub(super) fn rim(self, count: usize) -> impl Iterator<Item = [f64; 3]> {
        let Self { low, high, .. } = self;
        (0..count).flat_map(move |index| {
            let [x, y] = [0, 1].map(|axis| low[axis] + (high[axis] - low[axis]) * (index as f64 + 0.5) / count as f64);
            [[x, low[1], 0.0], [x, high[1], 0.0], [low[0], y, 0.0], [high[0], y, 0.0]]
        })
    }

    pub(super) fn center(&self) -> [f64; 3] {
        from_fn(|axis| 0.5 * (self.low[axis] + self.high[axis]))
    }

    pub(super) fn sides(&self) -> [f64; 3] {
        from_fn(|axis| self.high[axis] - self.low[axis])
    }

    pub(super) fn longest_side(&self) -> f64 {
        self.sides().into_iter().fold(0.0, f64::max)
    }

    pub(super) fn mean_side(&self) -> f64 {
        mean_side(&self.sides()[..self.dimension])
    }

    /// A lattice with one coordinate in each of `counts` equal parts of the sides. They are irregular, so no wave hides
    /// among them.
    pub(super) fn staggered(&self, counts: [usize; 3]) -> Vec<Vec<f64>> {
        let line = |axis: usize| {
            let step = self.sides()[axis] / counts[axis] as f64;
            let place = |index: usize| index as f64 + ((index + 1) as f64 * IRRATIONALS[axis]).fract();
            (0..counts[axis]).map(|index| self.low[axis] + step * place(index)).collect()
        };
        (0..self.dimension).map(line).collect()
    }
}

/// A square or cubic lattice with an odd number of points along each axis.
#[derive(Clone, Copy)]
pub(super) struct Mesh {
    pub(super) dimension: usize,
    pub(super) center: [f64; 3],
    pub(super) spacing: f64,
    pub(super) counts: [usize; 3],
}

impl Mesh {
    /// Covers `extent`. The points have few binary digits, so they are exact far from the origin.
    pub(super) fn new(extent: Extent, spacing: f64) -> Self {
        let quantum = power_of_two(QUANTUM * spacing);
        let snap = |value: f64| (value / quantum).round() * quantum;
        Self { dimension: extent.dimension, center: extent.center().map(snap), spacing: snap(spacing), counts: [1; 3] }
            .resized(extent)
    }

    /// The mesh with the same centre and spacing that is as large as `extent`.
    pub(super) fn resized(self, extent: Extent) -> Self {
        Self { counts: extent.sides().map(|side| 2 * (0.5 * side / self.spacing).ceil() as usize + 1), ..self }
    }

    pub(super) fn size(&self) -> usize {
        self.counts.iter().fold(1, |size, count| size.saturating_mul(*count))
    }

    /// The periods of a series that interpolates values on it.
    pub(super) fn sides(&self) -> [f64; 3] {
        from_fn(|axis| if axis < self.dimension { self.counts[axis] as f64 * self.spacing } else { 0.0 })
    }

    pub(super) fn extent(&self) -> Extent {
        let corner = |sign: f64| from_fn(|axis| self.center[axis] + sign * 0.5 * self.sides()[axis]);
        Extent { dimension: self.dimension, low: corner(-1.0), high: corner(1.0) }
    }

    /// Its lattice, measured from the centre.
    pub(super) fn offsets(&self) -> Vec<Vec<f64>> {
        let line =
            |&count: &usize| (0..count).map(|index| (index as f64 - (count / 2) as f64) * self.spacing).collect();
        self.counts[..self.dimension].iter().map(line).collect()
    }

    pub(super) fn coordinates(&self) -> Vec<Vec<f64>> {
        let line = |(offsets, center): (Vec<f64>, f64)| offsets.iter().map(|offset| center + offset).collect();
        self.offsets().into_iter().zip(self.center).map(line).collect()
    }
}
