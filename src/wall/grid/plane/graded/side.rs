//! The smooth pieces of a curve between its corners.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::panel::{SidePanel, SidePoint};
use super::smoothness::{SmoothSpan, smooth_spans};
use crate::error::{Error, Result};
use crate::numerics::fourier::Complex;
use crate::problem::Wall;
use crate::wall::grid::RoughPoint;
use crate::wall::grid::plane::fit::{check_ends, finite_point};

/// The points from which a size is read.
const SAMPLES: usize = 32;
/// A side with few derivatives, such as a spline, is split into panels. One that needs a shorter share has a kink.
const SHORTEST_PANEL: f64 = 2e-3;
/// Terms below this share of tolerance × extent are dropped. Crowded nodes magnify them, so it is small.
const NEGLIGIBLE_TERM: f64 = 1e-6;
/// Panels are split off centre, where a kink that would pass unseen is unlikely.
const SPLIT_SHARE: f64 = 0.4873;
/// The direction at an end is that of the chord over this share of the side, since the map may come to rest there.
const END_CHORD: f64 = 1e-4;

/// Z(a), for a *share* a from 0 to 1. It is measured from the wall's anchor.
#[derive(Clone, Debug)]
pub(super) struct Side {
    panels: Vec<SidePanel>,
    /// Empty if a short series follows it.
    spans: Vec<SmoothSpan>,
    /// The side of the user's wall that it is, or is a part of.
    pub(super) owner: usize,
    /// Whether the data jumps at its start.
    pub(super) starts_with_jump: bool,
}

/// Where a side starts.
struct Joint {
    parameter: f64,
    is_jump: bool,
}

impl Side {
    /// The sides between the corners and the `rough_points` of a `wall`, in the order of its `map`.
    pub(super) fn all(
        wall: &Wall,
        map: &dyn Fn(f64) -> [f64; 2],
        rough_points: &[RoughPoint],
        tolerance: f64,
    ) -> Result<Vec<Self>> {
        let corners = wall.corners.iter().map(|&parameter| Joint { parameter, is_jump: false });
        let rough = rough_points.iter().map(|point| Joint { parameter: point.parameter, is_jump: point.is_jump });
        // A jump at a corner comes first and replaces it.
        let mut joints: Vec<Joint> = rough.chain(corners).collect();
        joints.sort_by(|a, b| a.parameter.total_cmp(&b.parameter));
        joints.dedup_by_key(|joint| joint.parameter);
        let samples = (0..SAMPLES).map(|index| finite_point(map, TAU * index as f64 / SAMPLES as f64));
        check_ends(&samples.collect::<Result<Vec<_>>>()?, finite_point(map, TAU)?, wall.rounding)?;
        let side = |(index, joint): (usize, &Joint)| {
            let start = joint.parameter;
            let next = joints[(index + 1) % joints.len()].parameter;
            let width = if next > start { next - start } else { next + TAU - start };
            let point = |share: f64| finite_point(map, if share == 1.0 { next } else { (start + share * width) % TAU });
            let errors = SideErrors::new(&point, wall.rounding, width, tolerance)?;
            let panels = panels(&point, errors.negligible)?.ok_or_else(|| {
                Error::invalid(
                    format!("the curve is not smooth between its corners at s = {start:.6} and s = {next:.6}"),
                    "name every corner, and check its formula",
                )
            })?;
            let is_simple = panels.len() == 1 && panels[0].degree() < SAMPLES;
            let spans = if is_simple { Vec::new() } else { smooth_spans(&point, errors.noise, tolerance)? };
            Ok(Self { panels, spans, owner: wall.side_at(start), starts_with_jump: joint.is_jump })
        };
        joints.iter().enumerate().map(side).collect()
    }

    /// The same curve, walked the other way.
    pub(super) fn reversed(sides: &[Self]) -> Vec<Self> {
        let reversed_span =
            |span: &SmoothSpan| SmoothSpan { shares: 1.0 - span.shares.end..1.0 - span.shares.start, ..*span };
        let reversed = |(index, side): (usize, &Self)| Self {
            panels: side.panels.iter().rev().map(SidePanel::reversed).collect(),
            spans: side.spans.iter().rev().map(reversed_span).collect(),
            owner: side.owner,
            starts_with_jump: sides[(index + 1) % sides.len()].starts_with_jump,
        };
        sides.iter().enumerate().rev().map(reversed).collect()
    }

    /// About how many terms its shape has.
    pub(super) fn terms(&self) -> usize {
        if self.spans.is_empty() { self.panels[0].degree() } else { SAMPLES + self.spans.len() }
    }

    /// The largest size that its smoothness allows on some `shares`.
    pub(super) fn smooth_size(&self, shares: &Range<f64>) -> f64 {
        let met = self.spans.iter().filter(|span| span.shares.start < shares.end && span.shares.end > shares.start);
        met.map(|span| span.size).fold(f64::INFINITY, f64::min)
    }

    pub(super) fn at(&self, share: f64) -> SidePoint {
        self.panels[self.panels[1..].partition_point(|panel| panel.shares.start <= share)].at(share)
    }

    pub(super) fn position(&self, share: f64) -> Complex {
        self.at(share).position
    }

    /// The angle that the fluid, on the left, fills between this side's end and the start of the `next`.
    pub(super) fn angle_to(&self, next: &Self) -> f64 {
        let arriving = self.position(1.0) - self.position(1.0 - END_CHORD);
        let leaving = next.position(END_CHORD) - next.position(0.0);
        PI - (leaving * arriving.conj()).arg()
    }
}

/// The errors that a side's points have, and that its series may have.
struct SideErrors {
    noise: f64,
    negligible: f64,
}

impl SideErrors {
    /// Those of `point` on [0, 1], which stands for a `width` of the parameter.
    fn new(point: &dyn Fn(f64) -> Result<Complex>, rounding: f64, width: f64, tolerance: f64) -> Result<Self> {
        let start = point(0.0)?;
        let samples = (1..=SAMPLES).map(|index| point(index as f64 / SAMPLES as f64)).collect::<Result<Vec<_>>>()?;
        let extent = samples.iter().map(|value| (value - start).norm()).fold(0.0, f64::max);
        // Both the point and its parameter are rounded.
        let noise = 2.0 * rounding * (start.norm() + extent * (1.0 + TAU / width));
        Ok(Self { noise, negligible: noise.max(NEGLIGIBLE_TERM * tolerance * extent) })
    }
}

/// The panels of `point` on [0, 1], without `negligible` terms; `None` if it is not smooth.
fn panels(point: &dyn Fn(f64) -> Result<Complex>, negligible: f64) -> Result<Option<Vec<SidePanel>>> {
    let mut panels = Vec::new();
    let mut open = Vec::from_iter(Some(0.0..1.0));
    while let Some(shares) = open.pop() {
        let length = shares.end - shares.start;
        match SidePanel::fit(point, shares.clone(), negligible)? {
            Some(panel) => panels.push(panel),
            None if length < SHORTEST_PANEL => return Ok(None),
            None => {
                let split = shares.start + SPLIT_SHARE * length;
                open.extend([split..shares.end, shares.start..split]);
            }
        }
    }
    Ok(Some(panels))
}
