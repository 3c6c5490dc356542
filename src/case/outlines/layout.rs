//! From the points of a file, as they are listed, to outlines that each go once round.

use super::FileOutline;
use crate::boundary::recover_order;
use crate::error::{Error, Result};

/// With no line between them, outlines are told apart by a leap this many times as wide as any gap before it.
const LEAP: f64 = 3.0;
/// It must also be this many times as wide as the gap after it, which is more than the diagonal of a pixel.
const PACE: f64 = 1.5;
/// An outline is closed if its ends are at most this many times its widest gap apart.
const CLOSING: f64 = 2.0;
/// The two sides of an airfoil start and end within this share of its chord from each other.
const SIDE_SLACK: f64 = 0.15;
/// Fewer points than this may be monotonic, or seem to close, by chance.
const FEWEST: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct ListedPoint {
    pub(super) line: usize,
    pub(super) position: [f64; 2],
}

impl ListedPoint {
    fn distance(self, other: Self) -> f64 {
        (self.position[0] - other.position[0]).hypot(self.position[1] - other.position[1])
    }
}

/// The outline through `points`, which the file lists in these `listings`.
fn outline<'a>(points: impl Iterator<Item = &'a ListedPoint>, listings: &[&[ListedPoint]]) -> FileOutline {
    let (lines, points) = points.map(|point| (point.line, point.position)).unzip();
    let listings = listings.iter().filter_map(|listing| Some(listing.first()?.line..=listing.last()?.line)).collect();
    FileOutline { points, lines, listings, ..FileOutline::default() }
}

pub(super) fn outlines(points: Vec<ListedPoint>) -> Result<Vec<FileOutline>> {
    // Lednicer's layout puts the numbers of points on the two sides first.
    let has_counts =
        points.first().is_some_and(|first| first.position.iter().all(|count| *count >= 2.0 && count.fract() == 0.0));
    if let Some(outline) = two_sided(&points).or_else(|| two_sided(points.get(1..).filter(|_| has_counts)?)) {
        return Ok(vec![outline]);
    }
    if let Some(outline) = unsorted(&points)? {
        return Ok(vec![outline]);
    }
    Ok(closed_parts(&points).into_iter().map(|part| outline(part.iter(), &[part])).collect())
}

/// The outline of two sides that are both listed from one end to the other.
fn two_sided(points: &[ListedPoint]) -> Option<FileOutline> {
    let gap = |after: usize| points[after - 1].distance(points[after]);
    let leap = (1..points.len()).max_by(|&left, &right| gap(left).total_cmp(&gap(right)))?;
    let (first, second) = points.split_at(leap);
    let slack = SIDE_SLACK * gap(leap);
    let is_side_by_side = first.len().min(second.len()) >= FEWEST / 2
        && first[0].distance(second[0]) < slack
        && first[leap - 1].distance(second[second.len() - 1]) < slack
        && (1..points.len()).all(|after| after == leap || 2.0 * gap(after) < gap(leap));
    is_side_by_side.then(|| outline(first.iter().rev().chain(second), &[first, second]))
}

/// The outline of points that are sorted by x or by y.
fn unsorted(points: &[ListedPoint]) -> Result<Option<FileOutline>> {
    let positions: Vec<[f64; 2]> = points.iter().map(|point| point.position).collect();
    let is_sorted = |axis: usize| {
        let values = positions.iter().map(|position| position[axis]);
        let is_monotonic = values.clone().is_sorted() || values.rev().is_sorted();
        points.len() >= FEWEST && is_monotonic && positions[0][axis] != positions[points.len() - 1][axis]
    };
    let Some(axis) = (0..2).find(|&axis| is_sorted(axis)).map(|axis| ["x", "y"][axis]) else { return Ok(None) };
    let order = recover_order(&positions).ok_or_else(|| {
        let cause = format!("the points are sorted by {axis}, and their order round the curve cannot be recovered");
        Error::invalid(cause, "list them as they follow one another round the curve")
    })?;
    let is_as_listed = order.windows(2).filter(|pair| pair[0].abs_diff(pair[1]) != 1).count() <= 1;
    let note =
        format!("the points are sorted by {axis}, and were put in order round the curve; `mixpot walls` shows it");
    let outline = outline(order.iter().map(|&index| &points[index]), &[points]);
    Ok((!is_as_listed).then_some(FileOutline { notes: vec![note], ..outline }))
}

/// The closed outlines that follow one another, or else all the points as one.
fn closed_parts(points: &[ListedPoint]) -> Vec<&[ListedPoint]> {
    // Some files have a blank line after every point.
    let usual_step = points.windows(2).map(|pair| pair[1].line - pair[0].line).min().unwrap_or(1);
    let mut parts = Vec::new();
    let mut start = 0;
    let mut widest: f64 = 0.0;
    let mut length = 0.0;
    for last in 0..points.len() {
        let closing = points[last].distance(points[start]);
        let is_closed = last >= start + 2 && closing <= CLOSING * widest && 2.0 * closing < length;
        let Some(&next) = points.get(last + 1) else {
            parts.push(&points[start..]);
            return if is_closed { parts } else { vec![points] };
        };
        let leap = points[last].distance(next);
        let is_parted = next.line > points[last].line + usual_step;
        // A spur of pixels, or a pen that dwells, closes too, but the outline then goes on at its usual pace.
        let pace = points.get(last + 2).map_or(0.0, |&after| next.distance(after));
        let has_returned = closing == 0.0 && leap > widest;
        let is_long = last + 1 >= start + FEWEST;
        let has_leapt = leap > PACE * pace && (has_returned || (is_long && leap > LEAP * widest));
        if is_closed && leap > closing && (is_parted || has_leapt) {
            parts.push(&points[start..=last]);
            start = last + 1;
            widest = 0.0;
            length = 0.0;
        } else {
            widest = widest.max(leap);
            length += leap;
        }
    }
    parts
}
