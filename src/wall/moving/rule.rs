//! Quadrature rules in a curve's parameter that serve all sheets of a track.

use std::f64::consts::TAU;

use super::SheetTrack;
use crate::numerics::Matrix;
use crate::potential::{graded_rule, resampling};
use crate::wall::grid::plane::{CurveGrid, FourierCurve, OffsetNode};

/// Counts of nodes and of modes are rounded up to multiples of this, so that few rules are needed.
const COUNT_STEP: usize = 8;
/// A sheet that has slid along the wall by one width of its vortices costs a graded rule so many more digits.
const DIGITS_PER_WIDTH: f64 = 6.0;
/// The accuracy that stands for more digits would underflow.
const MOST_DIGITS: f64 = 600.0;
/// Sheets count as far from a target until they have come this share of the way to it.
const APPROACH_SHARE: f64 = 0.25;

/// What tells the rules of one wall apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum RuleKind {
    /// So many equally spaced nodes.
    Even(usize),
    /// As dense as `nodes` far from the offset 0, and crowding toward it down to the width 2^`depth`.
    Graded { nodes: usize, depth: i32, digits: u32 },
}

/// The equally spaced nodes that integrate the sheets of a `track` to e^(−`digits`), for targets at `distance` from a
/// `curve` with so many `points`. The harmonic kernel converges there at the rate `strip`(distance).
///
/// A sheet is resolved if it is far enough or wide enough. The upper half of a source's modes is below the tolerance.
pub(crate) fn nodes_for(
    curve: &FourierCurve,
    points: usize,
    track: &SheetTrack,
    distance: f64,
    digits: f64,
    strip: impl Fn(f64) -> f64,
) -> usize {
    let by_width = |lag: f64| if lag > 0.0 { curve.gaussian_bandwidth(lag, digits) } else { f64::INFINITY };
    let mut needed = by_width(track.lags[0]);
    let travel = track.pace * track.lags[track.lags.len() - 1];
    if distance > 0.0 {
        let approach = travel.min(APPROACH_SHARE * distance);
        let of_near = if approach < travel { by_width(approach / track.pace) } else { 0.0 };
        needed = needed.min((digits / strip(distance - approach)).max(of_near));
    }
    (needed.min(1e9) as usize + points / 4 + 2).max(points)
}

impl RuleKind {
    pub(crate) fn even(nodes: usize, points: usize) -> Self {
        Self::Even(if nodes == points { points } else { nodes.next_multiple_of(COUNT_STEP) })
    }

    /// For targets at `distance` from the `curve`, which may be 0. A graded rule is centred on the nearest point.
    pub(crate) fn near(curve: &FourierCurve, points: usize, track: &SheetTrack, distance: f64, digits: f64) -> Self {
        let nodes = nodes_for(curve, points, track, 2.0 * curve.feature, digits, |_| curve.strip);
        let width = distance.max(2.0 * track.lags[0].sqrt()) / curve.top_speed;
        let depth = if width > 0.0 { width.log2().floor().min(0.0) } else { 0.0 };
        let slide = track.pace * track.lags[track.lags.len() - 1].sqrt();
        let own_digits = (digits + DIGITS_PER_WIDTH * slide).min(MOST_DIGITS);
        // About the nodes that grading adds: those of the change of variable, of the geometric part and of the tail.
        let geometric = (TAU / nodes as f64 / depth.exp2()).ln().max(0.0);
        let added = own_digits * (2.5 + 0.4 * geometric);
        let strip = |distance| curve.strip_at(distance).min(curve.strip.max(1.0));
        let even = nodes_for(curve, points, track, distance, digits, strip);
        match (even as f64) < nodes as f64 + added {
            true => Self::even(even, points),
            false => Self::Graded {
                nodes: nodes.next_multiple_of(COUNT_STEP),
                depth: depth as i32,
                digits: (own_digits.ceil() as u32).next_multiple_of(2),
            },
        }
    }
}

pub(crate) struct OffsetRule {
    /// The parts of e^(ik · offset) − 1 at each offset (rows), for k from 1.
    pub(super) real_changes: Matrix<f64>,
    pub(super) imaginary_changes: Matrix<f64>,
    /// From a source at the nodes, counted from the offset 0, to its density times the weight at each offset.
    pub(crate) resampling: Matrix<f64>,
    /// Whether the offsets are the nodes themselves, so that `resampling` is diagonal.
    pub(super) is_plain: bool,
}

impl OffsetRule {
    /// The modes that a rule for the curves of `track` should hold.
    pub(crate) fn modes_for(track: &SheetTrack) -> usize {
        track.places.iter().map(|place| place.modes.len()).max().unwrap_or(0).next_multiple_of(COUNT_STEP)
    }

    /// The rule of this `kind` on a `grid`, for curves of up to so many `modes`. It acts on source × speed.
    pub(crate) fn new(kind: RuleKind, grid: &CurveGrid, modes: usize) -> Self {
        let nodes: Vec<OffsetNode> = match kind {
            RuleKind::Even(count) => {
                let weight = TAU / count as f64;
                (0..count).map(|node| OffsetNode { offset: weight * node as f64, weight }).collect()
            }
            RuleKind::Graded { nodes, depth, digits } => {
                let half = graded_rule(nodes, f64::from(depth).exp2(), (-f64::from(digits)).exp());
                half.into_iter().flat_map(OffsetNode::on_both_sides).collect()
            }
        };
        let mut real_changes = Matrix::zeros(nodes.len(), modes);
        let mut imaginary_changes = real_changes.clone();
        for (row, node) in nodes.iter().enumerate() {
            for (mode, change) in FourierCurve::phase_changes(node.offset).take(modes).enumerate() {
                real_changes[(row, mode)] = change.re;
                imaginary_changes[(row, mode)] = change.im;
            }
        }
        let mut resampling = resampling(grid, &nodes);
        for (node, measure) in grid.measures.iter().enumerate() {
            resampling.column_mut(node).iter_mut().for_each(|entry| *entry /= measure);
        }
        Self { real_changes, imaginary_changes, resampling, is_plain: kind == RuleKind::Even(grid.points()) }
    }

    pub(crate) fn size(&self) -> usize {
        self.resampling.rows()
    }
}
