//! Signs in the polygon through the samples that they are not those of a smooth closed curve.

use crate::numerics::fourier::Complex;

/// Fewer samples than this say too little about a curve, though they may be a polygon.
pub(super) const MIN_SAMPLES: usize = 8;
/// The most that a curve may be in doubt between its samples, over its size.
pub(super) const MAX_DOUBT: f64 = 3e-2;

// These are empirical. Lengths are shares of the curve's size, and angles are in radians.
/// A gap this many times as wide as any other is an opening.
const OPENING: f64 = 4.0;
/// Points closer than this count as one.
const COINCIDENT: f64 = 1e-5;
/// The order of points closer than this is not judged, as noise may swap them.
const ORDER_SPACING: f64 = 0.01;
/// The polygon doubles back where it turns by more than this.
const REVERSAL: f64 = 2.2;
/// A corner turns by more than this.
pub(super) const CORNER_ANGLE: f64 = 0.2;
/// It curves this many times as sharply as the polygon beside it.
const CORNER_CONTRAST: f64 = 6.0;
/// Fewer points than this cannot tell a corner from a bend.
const CORNER_POINTS: usize = 8;

/// Some of the points.
pub(super) struct ThinnedPoints {
    /// Their places among all.
    indices: Vec<usize>,
    pub(super) points: Vec<Complex>,
}

/// The distance from each point to the next.
pub(super) fn gaps(points: &[Complex]) -> Vec<f64> {
    points.iter().zip(points.iter().cycle().skip(1)).map(|(point, next)| (next - point).norm()).collect()
}

/// The angle through which the polygon turns at each point.
pub(super) fn turns(points: &[Complex]) -> Vec<f64> {
    let count = points.len();
    let side = |index: usize| points[(index + 1) % count] - points[index % count];
    (0..count).map(|index| (side(index) * side(index + count - 1).conj()).arg()).collect()
}

/// The index of the greatest value.
pub(super) fn greatest(values: &[f64]) -> usize {
    (0..values.len()).max_by(|&left, &right| values[left].total_cmp(&values[right])).unwrap_or(0)
}

/// The point after which comes a gap far wider than any other.
pub(super) fn opening(points: &[Complex]) -> Option<usize> {
    let mut gaps = gaps(points);
    let index = greatest(&gaps);
    let widest = std::mem::take(&mut gaps[index]);
    (widest > OPENING * gaps[greatest(&gaps)]).then_some(index)
}

/// The points that are at least `spacing` from the last one taken.
pub(super) fn thinned(points: &[Complex], spacing: f64) -> ThinnedPoints {
    let mut indices = vec![0];
    for (index, &point) in points.iter().enumerate().skip(1) {
        if (point - points[indices[indices.len() - 1]]).norm() >= spacing {
            indices.push(index);
        }
    }
    indices.pop_if(|last| *last > 0 && (points[*last] - points[0]).norm() < spacing);
    ThinnedPoints { points: indices.iter().map(|&index| points[index]).collect(), indices }
}

/// How many points there are, if those that all but coincide count as one.
pub(super) fn separate_count(points: &[Complex]) -> usize {
    thinned(points, COINCIDENT).points.len()
}

/// The first point at which the polygon doubles back, if it does so at a tenth of its points or more.
pub(super) fn disorder(points: &[Complex]) -> Option<usize> {
    let ThinnedPoints { indices, points } = thinned(points, ORDER_SPACING);
    let turns = turns(&points);
    let reversals: Vec<usize> = (0..points.len()).filter(|&index| turns[index].abs() > REVERSAL).collect();
    (reversals.len() > 2 && 10 * reversals.len() >= points.len()).then(|| indices[reversals[0]])
}

/// Whether the polygon turns sharply at some point, though it hardly curves on either side.
///
/// Points closer than `spacing` are passed over, as noise sets the direction between them.
pub(super) fn has_corner(points: &[Complex], spacing: f64) -> bool {
    let points = thinned(points, spacing).points;
    let count = points.len();
    let turns = turns(&points);
    let gaps = gaps(&points);
    let length = |index: usize| gaps[index % count] + gaps[(index + count - 1) % count];
    // A corner that falls between two samples shares its angle between them.
    (0..count).filter(|_| count >= CORNER_POINTS).any(|first| {
        let second = (first + 1) % count;
        let sides = [(first + count - 1) % count, (first + 2) % count];
        let angle = turns[first].abs() + turns[second].abs();
        let curvature = angle / (length(first) + length(second));
        let alone = sides.iter().all(|&side| CORNER_CONTRAST * turns[side].abs() / length(side) < curvature);
        angle > CORNER_ANGLE && alone
    })
}

/// A point after which the polygon crosses one of its other sides.
pub(super) fn crossing(points: &[Complex]) -> Option<usize> {
    let count = points.len();
    let separates = |side: usize, other: usize| {
        let along = (points[(side + 1) % count] - points[side]).conj();
        let height = |index: usize| ((points[index % count] - points[side]) * along).im;
        height(other) * height(other + 1) < 0.0
    };
    let gaps = gaps(points);
    let crosses = |side: usize, other: usize| {
        // Rounding alone decides which way the sides of one straight line lie from each other.
        let is_near = (points[side] - points[other]).norm_sqr() < (gaps[side] + gaps[other]).powi(2);
        is_near && (other + 1) % count != side && separates(side, other) && separates(other, side)
    };
    (0..count).find(|&side| (side + 2..count).any(|other| crosses(side, other)))
}

/// The middle one of some values, or zero if there are none.
pub(super) fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}
