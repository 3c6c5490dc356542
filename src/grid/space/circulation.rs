//! The uniform vortex sources on tori whose steady flow circulates round a loop in the fluid.

use std::f64::consts::{PI, TAU};

use super::{Rule, Sheet, Vector};
use crate::boundary::Topology;

/// Points and line elements along one angle of a torus, `depth` behind the wall.
fn ring(sheet: &Sheet, axis: usize, depth: f64, spacing: f64) -> Vec<(Vector, Vector)> {
    let count = (TAU * sheet.top_speeds()[axis] / spacing).ceil() as usize;
    let mut angles = [vec![0.0], vec![0.0]];
    angles[axis] = (0..count).map(|index| TAU * index as f64 / count as f64).collect();
    let frames = sheet.frames(&Rule::at(angles));
    let point =
        |index: usize| sheet.center + frames[index % count].position + depth * frames[index % count].normal.normalize();
    (0..count).map(|index| (0.5 * (point(index) + point(index + 1)), point(index + 1) - point(index))).collect()
}

/// Gauss's linking number.
fn linking(first: &[(Vector, Vector)], second: &[(Vector, Vector)]) -> f64 {
    let pairs =
        first.iter().flat_map(|first| second.iter().map(move |second| (first.0 - second.0, first.1.cross(&second.1))));
    (pairs.map(|(offset, area)| offset.dot(&area) / offset.norm().powi(3)).sum::<f64>() / (4.0 * PI)).round()
}

/// Orthonormal vectors that span those sources, in the two uniform fields of each torus in turn.
///
/// By Ampère's law, a source's circulation round a loop is its strength times the number of times that they link.
/// Which sources link depends on how a torus is twisted, knotted or threaded through another.
pub(super) fn circulating(sheets: &[Sheet]) -> Vec<Vec<f64>> {
    let tori = || sheets.iter().filter(|sheet| sheet.basis.topology == Topology::Torus);
    let fields = || tori().flat_map(|sheet| [(sheet, 0), (sheet, 1)]);
    let spacing = 0.2 * tori().map(|sheet| sheet.feature).fold(f64::INFINITY, f64::min);
    let strength = |sheet: &Sheet, axis: usize| sheet.measure() / sheet.length * [1.0, -1.0 / sheet.basis.girth][axis];
    let sources: Vec<_> = fields()
        .map(|(sheet, axis)| (ring(sheet, axis, 0.5 * sheet.feature, spacing), strength(sheet, axis)))
        .collect();
    let dot = |first: &[f64], second: &[f64]| first.iter().zip(second).map(|(a, b)| a * b).sum::<f64>();
    let mut span: Vec<Vec<f64>> = Vec::new();
    for path in fields().map(|(sheet, axis)| ring(sheet, axis, 0.0, spacing)) {
        let mut row: Vec<f64> = sources.iter().map(|(source, strength)| strength * linking(&path, source)).collect();
        let before = dot(&row, &row);
        for known in &span {
            let overlap = dot(&row, known);
            crate::numerics::add_scaled(&mut row, -overlap, known);
        }
        let after = dot(&row, &row);
        if after > 1e-20 * before {
            span.push(row.iter().map(|entry| entry / after.sqrt()).collect());
        }
    }
    span
}
