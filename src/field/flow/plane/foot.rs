//! A target close to a curve, and the graded pieces that integrate toward it.

use std::f64::consts::TAU;
use std::ops::Range;

use super::nodes::SourceNode;
use crate::numerics::fourier::Complex;
use crate::wall::grid::plane::{Chord, CurveJet, FourierCurve, ModePair};

/// A Gauss panel is right to rounding at this many half lengths from its middle.
pub(super) const CLEARANCE: f64 = 1.8;
/// The ratio of the ends of a piece that is that far from a point on the curve.
const GRADING: f64 = 3.3;
/// Within this share of a curve's feature, a target is placed along the normal, since subtracting points loses digits.
const ON_WALL: f64 = 1e-6;

/// A target seen from the nearest point of a curve, which keeps the digits of short distances.
pub(super) struct CurveFoot {
    parameter: f64,
    terms: Vec<ModePair>,
    /// From the nearest point to the target.
    pub(super) offset: Complex,
}

impl CurveFoot {
    /// For a target that is `local` to the centre of `shape`. One on the wall is lifted `least_distance` into the fluid.
    pub(super) fn new(shape: &FourierCurve, local: Complex, least_distance: f64) -> Self {
        let nearest = shape.nearest(local);
        let CurveJet { position, tangent, .. } = shape.jet(nearest.parameter);
        let offset = if nearest.distance > ON_WALL * shape.feature {
            local - position
        } else {
            Complex::i() * tangent / tangent.norm() * nearest.distance.max(least_distance)
        };
        Self { parameter: nearest.parameter, terms: shape.terms(nearest.parameter), offset }
    }

    /// The node at an `offset` in the parameter, measured from the foot.
    pub(super) fn node(&self, offset: f64, weight: f64) -> SourceNode {
        let Chord { vector, end_tangent } = FourierCurve::chord(&self.terms, offset);
        SourceNode { position: vector, tangent: end_tangent, weight }
    }

    /// The offsets in the parameter that one `panel` of so many covers, the shorter way round.
    pub(super) fn span_of(&self, panel: usize, panels: usize) -> Range<f64> {
        let count = panels as f64;
        let width = TAU / count;
        // Neighbours must compute their shared end alike, even across the parameter's seam.
        let index = panel as f64 + count * ((self.parameter / width - panel as f64 - 0.5) / count).round();
        index * width - self.parameter..(index + 1.0) * width - self.parameter
    }

    /// Cuts a `span` of offsets into pieces that shrink toward the foot until each is clear of the target.
    pub(super) fn clear_pieces(&self, span: Range<f64>) -> Vec<Range<f64>> {
        let holds_foot = span.start < 0.0 && span.end > 0.0;
        let mut open = if holds_foot { vec![span.start..0.0, 0.0..span.end] } else { vec![span] };
        let mut pieces = Vec::new();
        while let Some(piece) = open.pop() {
            match self.cut(&piece) {
                Some(cut) => open.extend([piece.start..cut, cut..piece.end]),
                None => pieces.push(piece),
            }
        }
        pieces
    }

    /// Where to cut a `piece` on one side of the foot, unless it is clear of the target or too short to cut.
    fn cut(&self, piece: &Range<f64>) -> Option<f64> {
        let middle = 0.5 * (piece.start + piece.end);
        let length = piece.end - piece.start;
        let inner = piece.start.abs().min(piece.end.abs());
        let outer = piece.start.abs().max(piece.end.abs());
        let Chord { vector, end_tangent } = FourierCurve::chord(&self.terms, middle);
        let is_near = (self.offset - vector).norm_sqr() < (0.5 * CLEARANCE * length).powi(2) * end_tangent.norm_sqr();
        let can_be_cut = length > 1e-6 * outer && length > 1e-100;
        // A geometric cut that would leave a sliver gives way to halving.
        let cut = if outer > 1.2 * GRADING * inner { (outer / GRADING).copysign(middle) } else { middle };
        (is_near && can_be_cut).then_some(cut)
    }
}
