//! From a user's map to a checked series.

use std::f64::consts::{PI, TAU};

use super::rule::counts;
use super::sampling::{degenerate, sample};
use super::{Basis, BasisTable, ClosedSurface, ModePart, ProductRule, Symmetry, Vector};
use crate::boundary::Topology;
use crate::error::{Error, Result};
use crate::numerics::{Matrix, largest};

type SurfaceMap<'a> = &'a dyn Fn([f64; 2]) -> [f64; 3];

/// The degrees of the series that are tried.
const DEGREES: [usize; 5] = [6, 16, 32, 64, 96];
/// The points along each angle at which a series is compared with the map.
const CHECKS: usize = 41;
/// Their angles grow like this power of their index, so that no symmetry hides a ripple or a seam.
const CHECK_POWER: f64 = 1.13;
/// A torus that is longer than this one way round, over the other, counts as degenerate.
const MAX_GIRTH: f64 = 1e4;
/// The error to aim for, as a share of the tolerance times the size. Normals and curvatures magnify it.
const WANTED_SHARE: f64 = 1e-3;
/// A looser tolerance than this does not loosen that aim.
const LOOSEST_TOLERANCE: f64 = 1e-4;
/// The error that is allowed if even the longest series misses the aim, as the same kind of share.
const ALLOWED_SHARE: f64 = 0.1;
/// Floors on those two errors, in rounding errors of the map. Empirical.
const WANTED_NOISE: f64 = 200.0;
const ALLOWED_NOISE: f64 = 1e3;
/// Coefficients below this share of the wanted error are dropped. Many of them add up.
const NEGLIGIBLE: f64 = 0.02;

/// The series of a map.
struct FittedMap {
    basis: Basis,
    /// A column for each coordinate.
    coefficients: Matrix<f64>,
    /// A bound on its distance from the map.
    slack: f64,
}

/// The surface of a `map` whose values have the relative error `rounding`, to well within `tolerance`.
pub(super) fn fit(
    topology: Topology,
    map: SurfaceMap<'_>,
    rounding: f64,
    tolerance: f64,
    encloses_fluid: bool,
) -> Result<ClosedSurface> {
    let FittedMap { basis, coefficients: mut shape, slack } = series(topology, map, rounding, tolerance)?;
    let center = Vector::from_fn(|axis, _| std::mem::take(&mut shape[(0, axis)]));
    // Σ |coefficient|² × index^power along one angle. With the power 2 it measures the mean square speed.
    let moment = |axis: usize, power: i32| -> f64 {
        let size = |mode: usize| (0..3).map(|column| shape[(mode, column)].powi(2)).sum::<f64>();
        basis.modes.iter().enumerate().map(|(mode, own)| size(mode) * (own.indices[axis] as f64).powi(power)).sum()
    };
    let girth = if topology == Topology::Torus { (moment(1, 2) / moment(0, 2)).sqrt() } else { 1.0 };
    if !(1.0 / MAX_GIRTH..MAX_GIRTH).contains(&girth) {
        return Err(degenerate());
    }
    // The high power lets small ripples count, as they do in the tangents.
    let turning = [0, 1].map(|axis| (moment(axis, 8) / moment(axis, 2)).powf(1.0 / 6.0).max(1.0));
    let basis = Basis::new(topology, basis.degrees, girth);
    let mut sheet = ClosedSurface {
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
        sampling: ProductRule::even(topology, counts(topology, basis.degrees.map(|degree| 2 * degree + 4))),
        samples: Vec::new(),
        speeds: Vec::new(),
        basis,
    };
    scale_and_orient(&mut sheet);
    sample(sheet)
}

/// Sets the length from the area, and the orientation from the sign of the volume, ⅓ ∮ x·n.
fn scale_and_orient(sheet: &mut ClosedSurface) {
    let mut area = 0.0;
    let mut volume = 0.0;
    for (frame, weight) in sheet.frames(&sheet.sampling).iter().zip(sheet.sampling.weights(1.0)) {
        area += weight * frame.normal.norm();
        volume += weight * frame.normal.dot(&frame.position);
    }
    sheet.length = area.sqrt();
    sheet.slopes = sheet.basis.differentiated(&sheet.shape, 1.0 / sheet.length);
    sheet.orientation = if (volume > 0.0) == sheet.encloses_fluid { 1.0 } else { -1.0 };
}

fn points(map: SurfaceMap<'_>, rule: &ProductRule) -> Result<Vec<Vector>> {
    let point = |node: usize| match map(rule.node(node)) {
        point if largest(&point) < 1e100 => Ok(Vector::from(point)),
        _ => Err(Error::invalid(
            format!("the surface is not finite at the angles {:?}", rule.node(node)),
            "look for a division by zero, or a root or logarithm of a negative number",
        )),
    };
    (0..rule.size()).map(point).collect()
}

/// The shortest series that matches the map between its nodes too.
fn series(topology: Topology, map: SurfaceMap<'_>, rounding: f64, tolerance: f64) -> Result<FittedMap> {
    let uneven =
        |end: f64| (0..CHECKS).map(|index| end * (index as f64 / (CHECKS - 1) as f64).powf(CHECK_POWER)).collect();
    let checks = ProductRule::at([uneven(if topology == Topology::Sphere { PI } else { TAU }), uneven(TAU)]);
    let truth = points(map, &checks)?;
    let size = 0.5 * truth.iter().map(|point| (point - truth[0]).norm()).fold(0.0, f64::max);
    let noise = rounding * truth.iter().map(Vector::norm).fold(0.0, f64::max);
    if size <= ALLOWED_NOISE * noise || size < 1e-100 {
        return Err(degenerate());
    }
    let wanted = (WANTED_SHARE * tolerance.min(LOOSEST_TOLERANCE) * size).max(WANTED_NOISE * noise);
    let allowed = (ALLOWED_SHARE * tolerance * size).max(ALLOWED_NOISE * noise);
    check_closed(topology, &truth, allowed)?;
    let mut error = f64::INFINITY;
    for degree in DEGREES {
        let full = Basis::new(topology, [degree; 2], 1.0);
        let rule = ProductRule::even(topology, counts(topology, [degree + 2; 2]));
        let values = points(map, &rule)?;
        let weights = rule.weights(1.0);
        let coefficients = BasisTable::new(&full, &rule).analyse(3, |node, axis| weights[node] * values[node][axis]);
        let basis = enclosing(&full, &coefficients, NEGLIGIBLE * wanted);
        let shape = basis.converted(&full, &coefficients);
        let table = BasisTable::new(&basis, &checks);
        let fitted = table.sum(ModePart::Value, shape.view());
        let miss = |(node, point): (usize, &Vector)| {
            (Vector::from_fn(|axis, _| table.read(&fitted, node, axis)) - point).norm()
        };
        error = truth.iter().enumerate().map(miss).fold(0.0, f64::max);
        let is_longest = degree == DEGREES[DEGREES.len() - 1];
        if error <= if is_longest { allowed } else { wanted } {
            // The factors allow for larger errors between the checks.
            return Ok(FittedMap { basis, coefficients: shape, slack: 4.0 * error + 16.0 * noise });
        }
    }
    Err(Error::invalid(
        format!("the surface is not smooth enough: the longest series misses it by {:.1e} of its size", error / size),
        "round off edges and tips, make the map smooth at the poles and across the seams, or loosen the tolerance",
    ))
}

/// Refuses a map whose `points` at the checks leave a seam or a pole open by more than is `allowed`.
fn check_closed(topology: Topology, points: &[Vector], allowed: f64) -> Result<()> {
    const LAST: usize = CHECKS - 1;
    let at = |first: usize, second: usize| points[second * CHECKS + first];
    let gap = |index: usize| {
        let along_first = match topology {
            Topology::Sphere => (at(0, index) - at(0, 0)).norm().max((at(LAST, index) - at(LAST, 0)).norm()),
            Topology::Torus => (at(0, index) - at(LAST, index)).norm(),
        };
        along_first.max((at(index, 0) - at(index, LAST)).norm())
    };
    let opening = (0..CHECKS).map(gap).fold(0.0, f64::max);
    if opening <= allowed {
        return Ok(());
    }
    let remedy = match topology {
        Topology::Sphere => {
            "make the map 2π-periodic in the longitude, and one point at each of the colatitudes 0 and π"
        }
        Topology::Torus => "make the map 2π-periodic in both angles",
    };
    Err(Error::invalid(format!("the surface is not closed: it has an opening of {opening:.1e}"), remedy))
}

/// The smallest basis that holds every coefficient above `threshold`.
fn enclosing(full: &Basis, coefficients: &Matrix<f64>, threshold: f64) -> Basis {
    let matters = |mode: &usize| (0..3).any(|axis| coefficients[(*mode, axis)].abs() > threshold);
    let kept: Vec<[usize; 2]> = (0..full.size()).filter(matters).map(|mode| full.modes[mode].indices).collect();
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
