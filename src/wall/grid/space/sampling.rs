//! Samples that show every feature of a surface, and refuse one that is not simple.

use std::f64::consts::{PI, TAU};

use super::rule::counts;
use super::{ClosedSurface, ProductRule, SurfaceFrame, Symmetry};
use crate::boundary::Topology;
use crate::error::{Error, Result};

/// The samples in half a turn that are tried, until they show every feature.
const SAMPLINGS: [usize; 7] = [14, 20, 30, 44, 64, 96, 128];
/// Where areas are stretched by less than this share of the mean, the map counts as degenerate.
const LEAST_STRETCH: f64 = 1e-4;
/// Samples are visited with this prime stride. It reaches every part early, so a sampling that is too coarse fails soon.
const STRIDE: usize = 97;
/// How far the surface may bulge beyond its samples, in their widest spacings. No bend is tighter than a spacing.
const BULGE: f64 = 0.3;

pub(super) fn degenerate() -> Error {
    Error::invalid(
        "the surface is degenerate: somewhere its map covers no area",
        "give a map whose derivatives along the two angles are nowhere zero or parallel",
    )
}

/// The radius of the largest ball that touches the surface at `frame`, on either side, with no sample inside it.
///
/// The ball through a sample at the offset d has the radius |d|² / (2 |d·n|).
fn ball(frame: &SurfaceFrame, samples: &[SurfaceFrame]) -> f64 {
    let normal = frame.normal.normalize();
    let mut curvature = 0.0;
    for sample in samples {
        let offset = sample.position - frame.position;
        let height = 2.0 * offset.dot(&normal).abs();
        let square = offset.norm_squared();
        if height > curvature * square {
            curvature = height / square;
        }
    }
    1.0 / curvature
}

/// Samples ever more finely until every ball is wider than the spacing near it. Where a surface crosses itself, none is.
pub(super) fn sample(mut sheet: ClosedSurface) -> Result<ClosedSurface> {
    let topology = sheet.basis.topology;
    let stretch = sheet.basis.girth.sqrt();
    let least = counts(topology, sheet.basis.degrees);
    for half_turn in SAMPLINGS {
        let turn = 2.0 * half_turn as f64;
        let is_sphere = topology == Topology::Sphere;
        let counts = [if is_sphere { half_turn } else { (turn / stretch) as usize }, (turn * stretch) as usize];
        let counts = [0, 1].map(|axis| counts[axis].max(least[axis]));
        let steps = [if is_sphere { PI } else { TAU } / counts[0] as f64, TAU / counts[1] as f64];
        sheet.sampling = ProductRule::even(topology, counts);
        sheet.samples = sheet.frames(&sheet.sampling);
        if !sheet.samples.iter().all(|frame| frame.normal.norm() > LEAST_STRETCH) {
            return Err(degenerate());
        }
        let speeds =
            sheet.samples.iter().enumerate().map(|(node, frame)| sheet.speeds_at(sheet.sampling.node(node), frame));
        sheet.speeds = speeds.collect();
        let spacing = |speeds: &[f64; 2]| (speeds[0] * steps[0]).max(speeds[1] * steps[1]);
        let mut order = (0..STRIDE).flat_map(|start| (start..sheet.samples.len()).step_by(STRIDE));
        let feature = order.try_fold(f64::INFINITY, |least, node| {
            let radius = ball(&sheet.samples[node], &sheet.samples);
            (radius >= spacing(&sheet.speeds[node])).then_some(least.min(radius))
        });
        let Some(feature) = feature else { continue };
        let widest = sheet.speeds.iter().map(spacing).fold(0.0, f64::max);
        sheet.radius = sheet.samples.iter().map(|frame| frame.position.norm()).fold(0.0, f64::max) + BULGE * widest;
        sheet.feature = feature;
        if !covers_once(&sheet) {
            break;
        }
        return Ok(ClosedSurface { symmetry: Symmetry::of(&sheet), ..sheet });
    }
    Err(Error::invalid(
        "the surface crosses or touches itself, or has a fold, a tip or a neck too sharp to resolve",
        "give a smooth map that covers the surface once",
    ))
}

/// Whether the surface winds once round a point just inside it, by Gauss's integral ∮ d·n / (4π|d|³).
///
/// A double cover passes the other checks.
fn covers_once(sheet: &ClosedSurface) -> bool {
    let frame = &sheet.samples[0];
    let outward = if sheet.encloses_fluid { 1.0 } else { -1.0 };
    let inside = frame.position - 0.9 * outward * ball(frame, &sheet.samples) * frame.normal.normalize();
    let share = |(frame, weight): (&SurfaceFrame, f64)| {
        weight * (frame.position - inside).dot(&frame.normal) / (frame.position - inside).norm().powi(3)
    };
    let angle: f64 = sheet.samples.iter().zip(sheet.sampling.weights(sheet.measure())).map(share).sum();
    (outward * angle / (4.0 * PI) - 1.0).abs() < 0.5
}
