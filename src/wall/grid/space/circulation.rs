//! The uniform vortex sources on tori whose steady flow circulates round a loop in the fluid.

use std::f64::consts::{PI, TAU};

use super::{ClosedSurface, ProductRule, Vector};
use crate::boundary::Topology;

/// The length of a loop's segments, over the smallest feature. The linking number is rounded, so it can be coarse.
const SPACING: f64 = 0.2;
/// A vector that keeps less than this share of its squared norm under orthogonalisation depends on the others.
const DEPENDENT: f64 = 1e-20;

/// One side of a closed polygon.
struct LineElement {
    middle: Vector,
    /// From its start to its end.
    step: Vector,
}

/// A uniform source on a torus, as the line vortex behind the wall that has the same circulations.
struct LineVortex {
    path: Vec<LineElement>,
    strength: f64,
}

/// A loop along one angle of a torus, `depth` behind the wall.
fn ring(sheet: &ClosedSurface, axis: usize, depth: f64, spacing: f64) -> Vec<LineElement> {
    let count = (TAU * sheet.top_speeds()[axis] / spacing).ceil() as usize;
    let mut angles = [vec![0.0], vec![0.0]];
    angles[axis] = (0..count).map(|index| TAU * index as f64 / count as f64).collect();
    let frames = sheet.frames(&ProductRule::at(angles));
    let point =
        |index: usize| sheet.center + frames[index % count].position + depth * frames[index % count].normal.normalize();
    (0..count)
        .map(|index| LineElement {
            middle: 0.5 * (point(index) + point(index + 1)),
            step: point(index + 1) - point(index),
        })
        .collect()
}

/// Gauss's linking number, ∮∮ (x − y)·(dx × dy) / (4π|x − y|³).
fn linking(first: &[LineElement], second: &[LineElement]) -> f64 {
    let mut sum = 0.0;
    for x in first {
        for y in second {
            let offset = x.middle - y.middle;
            sum += offset.dot(&x.step.cross(&y.step)) / offset.norm().powi(3);
        }
    }
    (sum / (4.0 * PI)).round()
}

/// Orthonormal vectors that span those sources, in the two uniform fields of each torus in turn.
///
/// By Ampère's law, a source's circulation round a loop is its strength times the number of times that they link.
/// Which sources link depends on how a torus is twisted, knotted or threaded through another.
pub(super) fn circulating(sheets: &[ClosedSurface]) -> Vec<Vec<f64>> {
    let tori = || sheets.iter().filter(|sheet| sheet.basis.topology == Topology::Torus);
    let fields = || tori().flat_map(|sheet| [(sheet, 0), (sheet, 1)]);
    let spacing = SPACING * tori().map(|sheet| sheet.feature).fold(f64::INFINITY, f64::min);
    let strength =
        |sheet: &ClosedSurface, axis: usize| sheet.measure() / sheet.length * [1.0, -1.0 / sheet.basis.girth][axis];
    let sources: Vec<_> = fields()
        .map(|(sheet, axis)| LineVortex {
            path: ring(sheet, axis, 0.5 * sheet.feature, spacing),
            strength: strength(sheet, axis),
        })
        .collect();
    let circulations = fields().map(|(sheet, axis)| {
        let path = ring(sheet, axis, 0.0, spacing);
        sources.iter().map(|source| source.strength * linking(&path, &source.path)).collect()
    });
    orthonormal_span(circulations)
}

/// Gram and Schmidt's method, which passes over dependent `rows`.
fn orthonormal_span(rows: impl Iterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
    let dot = |first: &[f64], second: &[f64]| first.iter().zip(second).map(|(a, b)| a * b).sum::<f64>();
    let mut span: Vec<Vec<f64>> = Vec::new();
    for mut row in rows {
        let before = dot(&row, &row);
        for known in &span {
            let overlap = dot(&row, known);
            crate::numerics::add_scaled(&mut row, -overlap, known);
        }
        let after = dot(&row, &row);
        if after > DEPENDENT * before {
            span.push(row.iter().map(|entry| entry / after.sqrt()).collect());
        }
    }
    span
}
