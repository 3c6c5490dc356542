//! Samples that show every feature of a surface, and refuse one that is not simple.

use std::f64::consts::{PI, TAU};

use super::rule::counts;
use super::{Frame, Rule, Sheet, Symmetry};
use crate::boundary::Topology;
use crate::error::{Error, Result};

/// The samples in half a turn that are tried, until they show every feature.
const SAMPLINGS: [usize; 7] = [14, 20, 30, 44, 64, 96, 128];

pub(super) fn degenerate() -> Error {
    Error::invalid(
        "the surface is degenerate: somewhere its map covers no area",
        "give a map whose derivatives along the two angles are nowhere zero or parallel",
    )
}

/// The radius of the largest ball that touches the surface at `frame`, on either side, with no sample inside it.
fn ball(frame: &Frame, samples: &[Frame]) -> f64 {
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

/// Samples ever more finely until every ball is wider than the mesh near it. Where a surface crosses itself, none is.
pub(super) fn sample(mut sheet: Sheet) -> Result<Sheet> {
    let topology = sheet.basis.topology;
    let stretch = sheet.basis.girth.sqrt();
    let least = counts(topology, sheet.basis.degrees);
    for half_turn in SAMPLINGS {
        let turn = 2.0 * half_turn as f64;
        let is_sphere = topology == Topology::Sphere;
        let counts = [if is_sphere { half_turn } else { (turn / stretch) as usize }, (turn * stretch) as usize];
        let counts = [0, 1].map(|axis| counts[axis].max(least[axis]));
        let steps = [if is_sphere { PI } else { TAU } / counts[0] as f64, TAU / counts[1] as f64];
        sheet.sampling = Rule::even(topology, counts);
        sheet.samples = sheet.frames(&sheet.sampling);
        if !sheet.samples.iter().all(|frame| frame.normal.norm() > 1e-4) {
            return Err(degenerate());
        }
        let speeds =
            sheet.samples.iter().enumerate().map(|(node, frame)| sheet.speeds_at(sheet.sampling.node(node), frame));
        sheet.speeds = speeds.collect();
        let mesh = |speeds: &[f64; 2]| (speeds[0] * steps[0]).max(speeds[1] * steps[1]);
        // A stride that visits every part of the surface early, so that a sampling that is too coarse fails soon.
        let mut order = (0..97).flat_map(|start| (start..sheet.samples.len()).step_by(97));
        let feature = order.try_fold(f64::INFINITY, |least, node| {
            let radius = ball(&sheet.samples[node], &sheet.samples);
            (radius >= mesh(&sheet.speeds[node])).then_some(least.min(radius))
        });
        let Some(feature) = feature else { continue };
        let widest = sheet.speeds.iter().map(mesh).fold(0.0, f64::max);
        sheet.radius = sheet.samples.iter().map(|frame| frame.position.norm()).fold(0.0, f64::max) + 0.3 * widest;
        sheet.feature = feature;
        if !is_single(&sheet) {
            break;
        }
        return Ok(Sheet { symmetry: Symmetry::of(&sheet), ..sheet });
    }
    Err(Error::invalid(
        "the surface crosses or touches itself, or has a fold, a tip or a neck too sharp to resolve",
        "give a smooth map that covers the surface once",
    ))
}

/// Whether the surface winds once round a point just inside it, by Gauss's integral. A double cover passes other checks.
fn is_single(sheet: &Sheet) -> bool {
    let frame = &sheet.samples[0];
    let outward = if sheet.encloses_fluid { 1.0 } else { -1.0 };
    let inside = frame.position - 0.9 * outward * ball(frame, &sheet.samples) * frame.normal.normalize();
    let share = |(frame, weight): (&Frame, f64)| {
        weight * (frame.position - inside).dot(&frame.normal) / (frame.position - inside).norm().powi(3)
    };
    let angle: f64 = sheet.samples.iter().zip(sheet.sampling.weights(sheet.measure())).map(share).sum();
    (outward * angle / (4.0 * PI) - 1.0).abs() < 0.5
}
