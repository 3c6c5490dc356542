//! Signs in the polygon through the samples that they are not those of a smooth closed curve.

use crate::numerics::fourier::Complex;

/// The distance from each point to the next.
pub(super) fn gaps(points: &[Complex]) -> Vec<f64> {
    points.iter().zip(points.iter().cycle().skip(1)).map(|(point, next)| (next - point).norm()).collect()
}

/// The angle through which the polygon turns at each point.
fn turns(points: &[Complex]) -> Vec<f64> {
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
    (widest > 4.0 * gaps[greatest(&gaps)]).then_some(index)
}

/// The points that are at least `spacing` from the last one taken, with their indices.
fn thinned(points: &[Complex], spacing: f64) -> (Vec<usize>, Vec<Complex>) {
    let mut kept = vec![(0, points[0])];
    for (index, &point) in points.iter().enumerate().skip(1) {
        if (point - kept[kept.len() - 1].1).norm() >= spacing {
            kept.push((index, point));
        }
    }
    kept.pop_if(|(index, last)| *index > 0 && (*last - points[0]).norm() < spacing);
    kept.into_iter().unzip()
}

/// How many points there are, if those that all but coincide count as one.
pub(super) fn separate(points: &[Complex]) -> usize {
    thinned(points, 1e-5).0.len()
}

/// The first point at which the polygon doubles back, if it does so at a tenth of its points or more.
pub(super) fn disorder(points: &[Complex]) -> Option<usize> {
    let (indices, points) = thinned(points, 0.01);
    let turns = turns(&points);
    let reversals: Vec<usize> = (0..points.len()).filter(|&index| turns[index].abs() > 2.2).collect();
    (reversals.len() > 2 && 10 * reversals.len() >= points.len()).then(|| indices[reversals[0]])
}

/// A point at which the polygon turns sharply, though it hardly curves on either side, and the angle.
///
/// Points closer than `spacing` are passed over, as noise sets the direction between them.
pub(super) fn corner(points: &[Complex], spacing: f64) -> Option<(usize, f64)> {
    let (indices, points) = thinned(points, spacing);
    let count = points.len();
    let turns = turns(&points);
    let gaps = gaps(&points);
    let length = |index: usize| gaps[index % count] + gaps[(index + count - 1) % count];
    // A corner that falls between two samples shares its angle between them.
    (0..count).filter(|_| count >= 8).find_map(|first| {
        let second = (first + 1) % count;
        let sides = [(first + count - 1) % count, (first + 2) % count];
        let angle = turns[first].abs() + turns[second].abs();
        let curvature = angle / (length(first) + length(second));
        let alone = sides.iter().all(|&side| 6.0 * turns[side].abs() / length(side) < curvature);
        let sharper = if turns[first].abs() > turns[second].abs() { first } else { second };
        (angle > 0.2 && alone).then_some((indices[sharper], angle))
    })
}
