//! The order of points that were sorted along an axis. The shortest tour of a well-sampled curve follows the curve.

use super::outline::{crossing, gaps, median, thinned, turns};
use super::stretch::ShapeStretch;
use crate::numerics::fourier::Complex;

/// Each sweep over the tour costs the square of this.
const MAX_POINTS: usize = 5000;
const MAX_SWEEPS: usize = 50;
/// The pairs of points that all sweeps of one tour may try. Only a cloud, which has no order to find, needs more.
const MAX_PAIRS: usize = 200_000_000;
/// A believable tour turns by more than this angle, in radians, at no more than four points and a twentieth of the rest.
const SHARP_TURN: f64 = 1.0;
/// Turns are taken over this many typical gaps if there are so many points, which passes over the steps of pixels.
const PIXEL_GAPS: f64 = 2.5;
const MANY_POINTS: usize = 60;

/// The indices of sorted `points` in their order round the curve, without repeats. `None` if no tour is believable.
pub(crate) fn recover_order(points: &[[f64; 2]]) -> Option<Vec<usize>> {
    if !(4..=MAX_POINTS).contains(&points.len()) {
        return None;
    }
    let points: Vec<Complex> = points.iter().map(|&[x, y]| Complex::new(x, y)).collect();
    let distinct: Vec<usize> = (0..points.len()).filter(|&index| !points[..index].contains(&points[index])).collect();
    // Stretching parts the two sides of a slender shape.
    let tours = [ShapeStretch::default(), ShapeStretch::of_cloud(&points)].into_iter().flat_map(|stretch| {
        let stretched = stretch.of_all(&points);
        [two_sides(&stretched, &distinct), nearest_first(&stretched, &distinct)].map(|tour| shortened(&stretched, tour))
    });
    let polygon = |tour: &[usize]| tour.iter().map(|&index| points[index]).collect::<Vec<_>>();
    let turning = |tour: &[usize]| turns(&polygon(tour)).iter().map(|turn| turn.abs()).sum::<f64>();
    let tour = tours.min_by(|left, right| turning(left).total_cmp(&turning(right)))?;
    let polygon = polygon(&tour);
    let spacing = if tour.len() < MANY_POINTS { 0.0 } else { PIXEL_GAPS * median(gaps(&polygon)) };
    let turns = turns(&thinned(&polygon, spacing).points);
    let sharp = turns.iter().filter(|turn| turn.abs() > SHARP_TURN).count();
    (sharp <= 4 + turns.len() / 20 && crossing(&polygon).is_none()).then_some(tour)
}

/// Out along the points that lie to the left of those sorted near them, and back along the others.
fn two_sides(points: &[Complex], sorted: &[usize]) -> Vec<usize> {
    let along = (points[sorted[sorted.len() - 1]] - points[sorted[0]]).conj();
    let height = |place: usize| (points[sorted[place.min(sorted.len() - 1)]] * along).im;
    let is_left = |place: &usize| 2.0 * height(*place) > height(place.saturating_sub(1)) + height(place + 1);
    let (out, back): (Vec<usize>, Vec<usize>) = (0..sorted.len()).partition(is_left);
    out.into_iter().chain(back.into_iter().rev()).map(|place| sorted[place]).collect()
}

/// Always on to the nearest point that is left.
fn nearest_first(points: &[Complex], indices: &[usize]) -> Vec<usize> {
    let mut tour = indices.to_vec();
    for done in 1..tour.len() {
        let square = |place: &usize| (points[tour[*place]] - points[tour[done - 1]]).norm_sqr();
        let nearest = (done..tour.len()).min_by(|left, right| square(left).total_cmp(&square(right)));
        tour.swap(done, nearest.unwrap_or(done));
    }
    tour
}

/// A cheap proof, for most pairs of places in a `tour`, that neither change in [`shortened`] can gain.
fn is_out_of_reach(points: &[Complex], tour: &[usize], first: usize, second: usize) -> bool {
    /// By the triangle inequality, a gain needs the places within four of the longest side that changes.
    const SIDES: f64 = 4.0;
    let at = |place: usize| points[tour[if place < tour.len() { place } else { place - tour.len() }]];
    let side = |place: usize| (at(place + 1) - at(place)).norm_sqr();
    (at(first) - at(second)).norm_sqr() > SIDES * SIDES * side(first).max(side(first + 1)).max(side(second))
}

/// Reverses stretches of the tour and moves single points, while either shortens it.
fn shortened(points: &[Complex], mut tour: Vec<usize>) -> Vec<usize> {
    let count = tour.len();
    for _ in 0..MAX_SWEEPS.min(MAX_PAIRS / count.pow(2)) {
        let before = tour.clone();
        for first in 0..count {
            for second in 0..count {
                if is_out_of_reach(points, &tour, first, second) || (second + count + 1 - first) % count <= 3 {
                    continue;
                }
                let gap =
                    |from: usize, to: usize| (points[tour[from % count]] - points[tour[to % count]]).norm_sqr().sqrt();
                let now = (gap(first, first + 1) + gap(second, second + 1)) * (1.0 - 1e-12);
                let moved = gap(first, first + 2) + gap(second, first + 1) + gap(first + 1, second + 1);
                if gap(first, second) + gap(first + 1, second + 1) < now {
                    tour[first.min(second) + 1..=first.max(second)].reverse();
                } else if moved < now + gap(first + 1, first + 2) * (1.0 - 1e-12) {
                    let from = (first + 1) % count;
                    let point = tour.remove(from);
                    tour.insert(if from < second { second } else { second + 1 }, point);
                }
            }
        }
        if tour == before {
            break;
        }
    }
    tour
}
