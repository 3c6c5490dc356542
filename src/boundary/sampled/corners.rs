//! Corners and straight sides, as the polygon through an outline's points shows them.

use super::noise::{STRAIGHT, Scatter};
use super::outline::{CORNER_ANGLE, gaps, turns};
use super::stretch::ShapeStretch;
use crate::numerics::fourier::Complex;

// These are empirical. Lengths are shares of the outline's size, and angles are in radians.
/// Directions are taken between points that are this many deviations of the noise apart, but no further than the next.
const ARM_DEVIATIONS: f64 = 20.0;
const LONGEST_ARM: f64 = 0.08;
/// A corner turns this many times as much as the curvature beside it and the noise account for.
const CONTRAST: f64 = 4.0;
/// However far away a neighbour is, this share of its turn is expected: it may start a fillet of few points.
const LEAST_WEIGHT: f64 = 0.6;
/// A blunt edge is at most this wide, and turns by at least the next at either end.
const BLUNT_WIDTH: f64 = 0.05;
const BLUNT_TURN: f64 = 0.9;
/// Points that are added to a straight side are at most this share of it apart.
const FILL_SHARE: f64 = 0.1;
/// No smooth bend is sampled so coarsely that it turns by this much at one point.
const SHARP: f64 = 1.4;
/// With noise of a greater deviation, only a sharp turn is a corner.
const HEAVY_NOISE: f64 = 2e-3;
/// A straight side is this many times as long as the first step of the bend that follows it.
const LONG_SIDE: f64 = 2.0;

/// The points at which a polygon turns, if it plainly is one: it turns clearly at each, and either has points along
/// most of its sides or turns sharply throughout.
pub(super) fn of_polygon(points: &[Complex]) -> Option<Vec<usize>> {
    let turns = turns(points);
    let vertices: Vec<usize> = (0..points.len()).filter(|&index| turns[index].abs() > STRAIGHT).collect();
    let turn_by = |angle: f64| vertices.iter().all(|&vertex| turns[vertex].abs() > angle);
    let bare_sides = vertices.iter().filter(|&vertex| turns[(vertex + 1) % points.len()].abs() > STRAIGHT).count();
    let is_plain = turn_by(SHARP) || (turn_by(CORNER_ANGLE) && 2 * bare_sides <= vertices.len());
    (vertices.len() >= 3 && is_plain).then_some(vertices)
}

/// How far apart points with this `deviation` must be to give a direction.
pub(super) fn arm(deviation: f64) -> f64 {
    (ARM_DEVIATIONS * deviation).min(LONGEST_ARM)
}

/// Six points in a row, an arm's length apart or more. The third is the one under study.
struct Neighbourhood {
    points: [Complex; 6],
    /// Which are corners at the far end of a long side, whose turns say nothing of the curvature.
    is_far_corner: [bool; 6],
}

impl Neighbourhood {
    fn gap(&self, after: usize) -> f64 {
        (self.points[after + 1] - self.points[after]).norm()
    }

    fn turn(&self, at: usize) -> f64 {
        if self.is_far_corner[at] {
            return 0.0;
        }
        ((self.points[at + 1] - self.points[at]) * (self.points[at] - self.points[at - 1]).conj()).arg().abs()
    }

    /// The turn that noise of this `deviation` typically makes.
    fn noise(&self, at: usize, deviation: f64) -> f64 {
        deviation * (1.0 / self.gap(at - 1) + 1.0 / self.gap(at))
    }

    /// The turn at one point that the curvature at a `neighbour` would make, with the `deviation` of the points.
    fn expected(&self, at: usize, neighbour: usize, deviation: f64) -> f64 {
        let length = |at: usize| self.gap(at - 1) + self.gap(at);
        self.turn(neighbour) * (length(at) / length(neighbour)).max(LEAST_WEIGHT) + self.noise(at, deviation)
    }

    /// Whether the point turns far more than the curve beside it, alone or, as at a blunt edge, with the next point.
    fn stands_out(&self, deviation: f64) -> bool {
        let before = CONTRAST * self.expected(2, 1, deviation);
        let is_alone = self.turn(2) > CONTRAST * self.expected(2, 3, deviation);
        let is_paired = self.turn(2) + self.turn(3) > before + CONTRAST * self.expected(3, 4, deviation);
        self.turn(2) > before && (is_alone || is_paired)
    }
}

/// The corners of a curve whose points have some scatter, in rising order.
///
/// A tight bend with few points looks like a corner, but no longer once the outline is stretched to be round.
pub(super) fn find(points: &[Complex], Scatter { deviation, roughness }: Scatter) -> Vec<usize> {
    let count = points.len();
    let arm = arm(deviation);
    let reach = |step: usize| {
        let first_beyond = |from: usize| {
            let mut others = (1..count).map(|steps| (from + steps * step) % count);
            others.find(|&other| (points[other] - points[from]).norm_sqr() >= arm * arm).unwrap_or(from)
        };
        (0..count).map(first_beyond).collect::<Vec<_>>()
    };
    let ahead = reach(1);
    let behind = reach(count - 1);
    let stretch = ShapeStretch::of_polygon(points);
    let least_turn = if deviation > HEAVY_NOISE { SHARP } else { CORNER_ANGLE };
    let is_corner = |index: usize, back: &[usize], on: &[usize], known: &[usize]| {
        let row = [back[back[index]], back[index], index, on[index], on[on[index]], on[on[on[index]]]];
        let mut plain = Neighbourhood { points: row.map(|index| points[index]), is_far_corner: [false; 6] };
        plain.is_far_corner[1] = known.binary_search(&row[1]).is_ok() && plain.gap(1) > LONG_SIDE * plain.gap(2);
        plain.is_far_corner[3] = known.binary_search(&row[3]).is_ok() && plain.gap(2) > LONG_SIDE * plain.gap(1);
        let round = Neighbourhood { points: plain.points.map(|point| stretch.of(point)), ..plain };
        let is_sharp = plain.turn(2).min(round.turn(2)) > SHARP && plain.gap(1).min(plain.gap(2)) > 2.0 * arm;
        // A corner that falls between two points shares its angle between them.
        let is_clear = plain.turn(2) + plain.turn(3) > least_turn && plain.turn(2) > STRAIGHT;
        // Stretching magnifies the noise, which is all the turning that straight flanks have.
        let is_straight = |at: usize| plain.turn(at) < 2.0 * plain.noise(at, deviation);
        let has_straight_flanks = is_straight(1) && (is_straight(3) || is_straight(4));
        is_sharp
            || (is_clear
                && plain.stands_out(deviation.max(roughness))
                && (has_straight_flanks || round.stands_out(0.0)))
    };

    // Within an arm's length of a corner, it is the point that lies furthest out.
    let is_outermost = |&index: &usize| {
        let detour =
            |via: usize| (points[via] - points[behind[index]]).norm() + (points[via] - points[ahead[index]]).norm();
        let between =
            (1..count).map(|steps| (behind[index] + steps) % count).take_while(|&other| other != ahead[index]);
        between.max_by(|&left, &right| detour(left).total_cmp(&detour(right))) == Some(index)
    };
    let found = |known: &[usize]| -> Vec<usize> {
        let is_candidate =
            |&index: &usize| is_corner(index, &behind, &ahead, known) || is_corner(index, &ahead, &behind, known);
        (0..count).filter(is_candidate).filter(is_outermost).collect()
    };
    let plain_corners = found(&[]);
    let mut corners = [found(&plain_corners), plain_corners].concat();
    corners.sort_unstable();
    corners.dedup();
    corners.dedup_by(|later, earlier| *later - *earlier < (ahead[*earlier] + count - *earlier) % count);
    corners
}

/// Whether two corners close together end a slender body.
pub(super) fn has_blunt_edge(points: &[Complex], deviation: f64) -> bool {
    let turns = turns(points);
    let corners = find(points, Scatter { deviation, roughness: 0.0 });
    corners.iter().zip(corners.iter().cycle().skip(1)).any(|(&first, &second)| {
        first != second
            && (points[first] - points[second]).norm() < BLUNT_WIDTH
            && turns[first].abs().min(turns[second].abs()) > BLUNT_TURN
    })
}

/// Adds points where a straight side meets a bend whose points are much closer, as a spline would swing out there.
pub(super) fn fill_straight_sides(run: &[Complex], is_closed: bool, deviation: f64) -> Vec<Complex> {
    let count = run.len();
    let gaps = gaps(run);
    let turns = turns(run);
    let is_inner = |index: usize| is_closed || (1..count - 1).contains(&(index % count));
    let length = |index: usize| gaps[index % count] + gaps[(index + count - 1) % count];
    let curvature = |index: usize| turns[index % count].abs() / length(index);
    // A side runs into a bend along its tangent if the polygon turns there no more than at the bend's next point.
    let first_step = |side: usize, end: usize, next: usize, step: f64| {
        let turn = turns[next % count].abs();
        let is_bend = is_inner(end) && is_inner(next) && turn * step > ARM_DEVIATIONS * deviation;
        let is_tangent = turns[end % count].abs() < 0.75 * turn && CONTRAST * curvature(end) < curvature(next) * 1.5;
        (is_bend && is_tangent && gaps[side] > LONG_SIDE * step).then_some(step)
    };
    let mut filled = Vec::new();
    for side in 0..count {
        filled.push(run[side]);
        if !is_closed && side + 1 == count {
            break;
        }
        let before = side + count - 1;
        let ends = [
            first_step(side, side, before, gaps[before % count]),
            first_step(side, side + 1, side + 2, gaps[(side + 1) % count]),
        ];
        // The other end must be straight too, or the side is a chord of a gentler bend.
        let is_flat = |end: usize| !is_inner(end) || turns[end % count].abs() * gaps[side] < ARM_DEVIATIONS * deviation;
        if !(ends[0].is_some() || is_flat(side)) || !(ends[1].is_some() || is_flat(side + 1)) {
            continue;
        }
        let graded = |first: Option<f64>| {
            let shares = std::iter::successors(first.map(|step| step / gaps[side]), |share| {
                Some(share + (0.4 * share + first? / gaps[side]).min(FILL_SHARE))
            });
            shares.take_while(|share| *share < 0.45).collect::<Vec<_>>()
        };
        let shares = graded(ends[0]).into_iter().chain(graded(ends[1]).into_iter().rev().map(|share| 1.0 - share));
        filled.extend(shares.map(|share| run[side] + (run[(side + 1) % count] - run[side]) * share));
    }
    filled
}
