//! From a user's map to a checked series.

use std::f64::consts::{PI, TAU};

use super::{Basis, Frame, Part, Rule, Sheet, Table, Vector};
use crate::boundary::Topology;
use crate::error::{Error, Result};
use crate::numerics::{Matrix, largest};

type Map<'a> = &'a dyn Fn([f64; 2]) -> [f64; 3];

/// The degrees of the series that are tried.
const DEGREES: [usize; 5] = [6, 16, 32, 64, 96];
/// The samples in half a turn that are tried, until they show every feature.
const SAMPLINGS: [usize; 7] = [14, 20, 30, 44, 64, 96, 128];

/// The nodes along each angle that tell apart all modes up to `degrees`.
pub(super) fn counts(topology: Topology, degrees: [usize; 2]) -> [usize; 2] {
    [if topology == Topology::Sphere { degrees[0] + 1 } else { 2 * degrees[0] + 2 }, 2 * degrees[1] + 2]
}

/// The surface of a `map` whose values have the relative error `rounding`, to well within `tolerance`.
pub(super) fn fit(
    topology: Topology,
    map: Map<'_>,
    rounding: f64,
    tolerance: f64,
    encloses_fluid: bool,
) -> Result<Sheet> {
    let (basis, mut shape, slack) = series(topology, map, rounding, tolerance)?;
    let center = Vector::from_fn(|axis, _| std::mem::take(&mut shape[(0, axis)]));
    let moment = |axis: usize, power: i32| -> f64 {
        let size = |mode: usize| (0..3).map(|column| shape[(mode, column)].powi(2)).sum::<f64>();
        basis.modes.iter().enumerate().map(|(mode, own)| size(mode) * (own.indices[axis] as f64).powi(power)).sum()
    };
    let girth = if topology == Topology::Torus { (moment(1, 2) / moment(0, 2)).sqrt() } else { 1.0 };
    if !(1e-4..1e4).contains(&girth) {
        return Err(degenerate());
    }
    let turning = [0, 1].map(|axis| (moment(axis, 8) / moment(axis, 2)).powf(1.0 / 6.0).max(1.0));
    let basis = Basis::new(topology, basis.degrees, girth);
    let mut sheet = Sheet {
        center,
        slopes: basis.differentiated(&shape, 1.0),
        shape,
        length: 1.0,
        orientation: 1.0,
        encloses_fluid,
        radius: 0.0,
        feature: 0.0,
        axis: None,
        slack,
        turning,
        sampling: Rule::even(topology, counts(topology, basis.degrees.map(|degree| 2 * degree + 4))),
        samples: Vec::new(),
        speeds: Vec::new(),
        basis,
    };
    let (mut area, mut volume) = (0.0, 0.0);
    for (frame, weight) in sheet.frames(&sheet.sampling).iter().zip(sheet.sampling.weights(1.0)) {
        area += weight * frame.normal.norm();
        volume += weight * frame.normal.dot(&frame.position);
    }
    sheet.length = area.sqrt();
    sheet.slopes = sheet.basis.differentiated(&sheet.shape, 1.0 / sheet.length);
    sheet.orientation = if (volume > 0.0) == encloses_fluid { 1.0 } else { -1.0 };
    sample(sheet)
}

fn degenerate() -> Error {
    Error::invalid(
        "the surface is degenerate: somewhere its map covers no area",
        "give a map whose derivatives along the two angles are nowhere zero or parallel",
    )
}

fn points(map: Map<'_>, rule: &Rule) -> Result<Vec<Vector>> {
    let point = |node: usize| match map(rule.node(node)) {
        point if largest(&point) < 1e100 => Ok(Vector::from(point)),
        _ => Err(Error::invalid(
            format!("the surface is not finite at the angles {:?}", rule.node(node)),
            "look for a division by zero, or a root or logarithm of a negative number",
        )),
    };
    (0..rule.size()).map(point).collect()
}

/// The shortest series that matches the map between its nodes too, and a bound on its error.
fn series(topology: Topology, map: Map<'_>, rounding: f64, tolerance: f64) -> Result<(Basis, Matrix<f64>, f64)> {
    // Uneven angles that include both ends, so that no symmetry hides a ripple or a seam.
    const CHECKS: usize = 41;
    let uneven = |end: f64| (0..CHECKS).map(|index| end * (index as f64 / (CHECKS - 1) as f64).powf(1.13)).collect();
    let checks = Rule::at([uneven(if topology == Topology::Sphere { PI } else { TAU }), uneven(TAU)]);
    let truth = points(map, &checks)?;
    let size = 0.5 * truth.iter().map(|point| (point - truth[0]).norm()).fold(0.0, f64::max);
    let noise = rounding * truth.iter().map(Vector::norm).fold(0.0, f64::max);
    if size <= 1e3 * noise || size < 1e-100 {
        return Err(degenerate());
    }
    let (wanted, allowed) =
        ((1e-3 * tolerance.min(1e-4) * size).max(200.0 * noise), (0.1 * tolerance * size).max(1e3 * noise));
    let apart = |first: usize, second: usize| (truth[first] - truth[second]).norm();
    let seam = |index: usize| {
        let (start, end, last) = (index * CHECKS, index * CHECKS + CHECKS - 1, CHECKS - 1);
        let ends = if topology == Topology::Sphere { apart(start, 0).max(apart(end, last)) } else { apart(start, end) };
        ends.max(apart(index, last * CHECKS + index))
    };
    let opening = (0..CHECKS).map(seam).fold(0.0, f64::max);
    if opening > allowed {
        return Err(Error::invalid(
            format!("the surface is not closed: it has an opening of {opening:.1e}"),
            match topology {
                Topology::Sphere => {
                    "make the map 2π-periodic in the longitude, and one point at each of the colatitudes 0 and π"
                }
                Topology::Torus => "make the map 2π-periodic in both angles",
            },
        ));
    }
    let mut error = f64::INFINITY;
    for degree in DEGREES {
        let (full, rule) =
            (Basis::new(topology, [degree; 2], 1.0), Rule::even(topology, counts(topology, [degree + 2; 2])));
        let (values, weights) = (points(map, &rule)?, rule.weights(1.0));
        let coefficients = Table::new(&full, &rule).analyse(3, |node, axis| weights[node] * values[node][axis]);
        let basis = enclosing(&full, &coefficients, 0.02 * wanted);
        let (shape, table) = (basis.converted(&full, &coefficients), Table::new(&basis, &checks));
        let fitted = table.sum(Part::Value, shape.view());
        let miss = |(node, point): (usize, &Vector)| {
            (Vector::from_fn(|axis, _| table.read(&fitted, node, axis)) - point).norm()
        };
        error = truth.iter().enumerate().map(miss).fold(0.0, f64::max);
        if error <= if degree == DEGREES[DEGREES.len() - 1] { allowed } else { wanted } {
            return Ok((basis, shape, 4.0 * error + 16.0 * noise));
        }
    }
    Err(Error::invalid(
        format!("the surface is not smooth enough: the longest series misses it by {:.1e} of its size", error / size),
        "round off edges and tips, make the map smooth at the poles and across the seams, or loosen the tolerance",
    ))
}

/// The smallest basis that holds every coefficient above `threshold`.
fn enclosing(full: &Basis, coefficients: &Matrix<f64>, threshold: f64) -> Basis {
    let counts = |mode: &usize| (0..3).any(|axis| coefficients[(*mode, axis)].abs() > threshold);
    let kept: Vec<[usize; 2]> = (0..full.size()).filter(counts).map(|mode| full.modes[mode].indices).collect();
    let mut degrees = [0, 1].map(|axis| kept.iter().map(|indices| indices[axis]).fold(1, usize::max));
    if full.topology == Topology::Sphere {
        degrees[1] = degrees[0];
    }
    loop {
        let basis = Basis::new(full.topology, degrees, 1.0);
        if kept.iter().all(|&indices| basis.level(indices) <= 1.0) {
            return basis;
        }
        degrees = degrees.map(|degree| degree + 1);
    }
}

/// The radius of the largest ball that touches the surface at `frame`, on either side, with no sample inside it.
fn ball(frame: &Frame, samples: &[Frame]) -> f64 {
    let (normal, mut curvature) = (frame.normal.normalize(), 0.0);
    for sample in samples {
        let offset = sample.position - frame.position;
        let (height, square) = (2.0 * offset.dot(&normal).abs(), offset.norm_squared());
        if height > curvature * square {
            curvature = height / square;
        }
    }
    1.0 / curvature
}

/// Samples ever more finely until every ball is wider than the mesh near it. Where a surface crosses itself, none is.
fn sample(mut sheet: Sheet) -> Result<Sheet> {
    let (topology, stretch) = (sheet.basis.topology, sheet.basis.girth.sqrt());
    let least = counts(topology, sheet.basis.degrees);
    for half_turn in SAMPLINGS {
        let (turn, is_sphere) = (2.0 * half_turn as f64, topology == Topology::Sphere);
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
        return Ok(Sheet { axis: axis(&sheet), ..sheet });
    }
    Err(Error::invalid(
        "the surface crosses or touches itself, or has a fold, a tip or a neck too sharp to resolve",
        "give a smooth map that covers the surface once",
    ))
}

/// The axis of the rotation that advances the second angle, if that is a rotation.
fn axis(sheet: &Sheet) -> Option<Vector> {
    let velocities = sheet.samples.iter().enumerate().map(|(node, frame)| {
        (frame.position, sheet.length * sheet.basis.ring(sheet.sampling.node(node)[0]) * frame.tangents[1])
    });
    let axis = velocities.clone().map(|(position, velocity)| position.cross(&velocity)).sum::<Vector>().normalize();
    velocities
        .clone()
        .all(|(position, velocity)| (velocity - axis.cross(&position)).norm() <= sheet.slack)
        .then_some(axis)
}

/// Whether the surface winds once round a point just inside it, by Gauss's integral. A double cover passes other checks.
fn is_single(sheet: &Sheet) -> bool {
    let (frame, outward) = (&sheet.samples[0], if sheet.encloses_fluid { 1.0 } else { -1.0 });
    let inside = frame.position - 0.9 * outward * ball(frame, &sheet.samples) * frame.normal.normalize();
    let share = |(frame, weight): (&Frame, f64)| {
        weight * (frame.position - inside).dot(&frame.normal) / (frame.position - inside).norm().powi(3)
    };
    let angle: f64 = sheet.samples.iter().zip(sheet.sampling.weights(sheet.measure())).map(share).sum();
    (outward * angle / (4.0 * PI) - 1.0).abs() < 0.5
}
