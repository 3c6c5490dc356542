//! From numbers of points to degrees, and the degree that a field needs.

use super::{ClosedSurface, SheetGrid, SurfaceFrame};
use crate::boundary::Topology;
use crate::error::Result;

const LEAST_DEGREE: usize = 2;
/// The degrees of the grids on which a spectrum is looked at, in turn.
const TRIAL_DEGREES: [usize; 4] = [17, 29, 47, 71];

/// The degrees along the two angles whose geometric mean is about `degree`. A slender or wavy torus gets more along it.
pub(super) fn degrees(sheet: &ClosedSurface, degree: usize) -> [usize; 2] {
    if sheet.basis.topology == Topology::Sphere {
        return [degree; 2];
    }
    let girth = sheet.basis.girth;
    // An empirical rule: up to a girth of 2 either way, only the turning of the tangents counts.
    let slender = (0.5 * girth).max(1.0) / (0.5 / girth).max(1.0);
    let stretch = (slender * sheet.turning[1] / sheet.turning[0]).powf(0.25);
    [degree as f64 / stretch, degree as f64 * stretch].map(|degree| (degree.round() as usize).max(LEAST_DEGREE))
}

pub(super) fn point_count(sheet: &ClosedSurface, degree: usize) -> usize {
    SheetGrid::counts(sheet, degrees(sheet, degree)).iter().product()
}

/// The degrees of the coarsest grid with at least so many `points`.
pub(super) fn degrees_for(sheet: &ClosedSurface, points: usize) -> [usize; 2] {
    degrees(sheet, (LEAST_DEGREE..).find(|&degree| point_count(sheet, degree) >= points).unwrap_or(LEAST_DEGREE))
}

/// The degree of the Cartesian components of the sources on `grid`, and of their moments.
///
/// They are a mode times a tangent and a position, which adds twice the degree of the shape, and one on a sphere.
pub(super) fn field_degree(sheet: &ClosedSurface, grid: &SheetGrid) -> usize {
    let added = |axis: usize| if sheet.is_round() { 1 } else { 2 * sheet.basis.degrees[axis] };
    let is_enough = |degrees: [usize; 2]| (0..2).all(|axis| degrees[axis] >= grid.basis.degrees[axis] + added(axis));
    (LEAST_DEGREE..).find(|&degree| is_enough(degrees(sheet, degree))).unwrap_or(LEAST_DEGREE)
}

/// The least degree beyond which the traces of some `velocities` have a mean size below `threshold`.
pub(super) fn bandwidth(
    sheet: &ClosedSurface,
    threshold: f64,
    velocities: impl Fn(&[SurfaceFrame]) -> Result<Vec<Vec<[f64; 3]>>>,
) -> Result<usize> {
    let mut needed = 0;
    // Each grid is trusted with two thirds of its degrees; the rest show whether aliasing matters.
    for trial in TRIAL_DEGREES {
        let grid = SheetGrid::new(sheet, degrees(sheet, trial), 0);
        let size = grid.basis.size();
        let mut traces = vec![0.0; 3 * grid.basis.size()];
        let mut squares = vec![0.0f64; trial + 1];
        for velocity in velocities(&grid.frames)? {
            let (normal, tangential) = traces.split_at_mut(size);
            grid.project(sheet, &velocity, normal, tangential);
            let mut shells = vec![0.0; trial + 1];
            for (mode, trace) in grid.basis.modes.iter().cycle().zip(&traces) {
                shells[(grid.basis.level(mode.indices) * trial as f64).round() as usize] += trace * trace;
            }
            squares.iter_mut().zip(shells).for_each(|(most, shell)| *most = most.max(shell));
        }
        needed = squares.iter().rposition(|square| square.sqrt() > threshold).unwrap_or(0);
        if 3 * needed <= 2 * trial {
            break;
        }
    }
    Ok(needed)
}
