//! From a user's map to a checked series.

use std::f64::consts::{PI, TAU};

use super::rule::counts;
use super::sampling::{degenerate, sample};
use super::{Basis, Part, Rule, Sheet, Symmetry, Table, Vector};
use crate::boundary::Topology;
use crate::error::{Error, Result};
use crate::numerics::{Matrix, largest};

type Map<'a> = &'a dyn Fn([f64; 2]) -> [f64; 3];

/// The degrees of the series that are tried.
const DEGREES: [usize; 5] = [6, 16, 32, 64, 96];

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
        symmetry: Symmetry::default(),
        slack,
        turning,
        sampling: Rule::even(topology, counts(topology, basis.degrees.map(|degree| 2 * degree + 4))),
        samples: Vec::new(),
        speeds: Vec::new(),
        basis,
    };
    let mut area = 0.0;
    let mut volume = 0.0;
    for (frame, weight) in sheet.frames(&sheet.sampling).iter().zip(sheet.sampling.weights(1.0)) {
        area += weight * frame.normal.norm();
        volume += weight * frame.normal.dot(&frame.position);
    }
    sheet.length = area.sqrt();
    sheet.slopes = sheet.basis.differentiated(&sheet.shape, 1.0 / sheet.length);
    sheet.orientation = if (volume > 0.0) == encloses_fluid { 1.0 } else { -1.0 };
    sample(sheet)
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
    let wanted = (1e-3 * tolerance.min(1e-4) * size).max(200.0 * noise);
    let allowed = (0.1 * tolerance * size).max(1e3 * noise);
    let apart = |first: usize, second: usize| (truth[first] - truth[second]).norm();
    let seam = |index: usize| {
        let start = index * CHECKS;
        let end = index * CHECKS + CHECKS - 1;
        let last = CHECKS - 1;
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
        let full = Basis::new(topology, [degree; 2], 1.0);
        let rule = Rule::even(topology, counts(topology, [degree + 2; 2]));
        let values = points(map, &rule)?;
        let weights = rule.weights(1.0);
        let coefficients = Table::new(&full, &rule).analyse(3, |node, axis| weights[node] * values[node][axis]);
        let basis = enclosing(&full, &coefficients, 0.02 * wanted);
        let shape = basis.converted(&full, &coefficients);
        let table = Table::new(&basis, &checks);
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
