//! Plane data that ends at the walls: beyond them, and perhaps on them, it is missing or means nothing.

use std::array::from_fn;
use std::f64::consts::TAU;

use super::region::Region;
use super::source::{Source, difference, magnitude};
use crate::error::Result;
use crate::numerics::{add_scaled, largest};
use crate::wall::grid::Outline;

/// Data is probed across a wall in steps of this share of the fluid's length.
const PROBE_STEP: f64 = 1e-3;
/// The places of the probes, in steps into the fluid, and the weights of a fourth difference.
const PROBES: [f64; 6] = [-0.5, 0.5, 1.5, 2.5, 3.5, 4.5];
const FOURTH_DIFFERENCE: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
/// Data ends at the walls if its differences across them are this many times those beside them, and above this share of
/// its size, which is well clear of rounding.
const ROUGHNESS: f64 = 100.0;
const LEAST_ROUGHNESS: f64 = 1e-11;

/// The directions that are tried from a wall into the fluid.
const COMPASS: usize = 8;
/// The cubic and the parabola through values at steps 1, 2, … from a wall, on the wall.
const CUBIC: [f64; 4] = [4.0, -6.0, 4.0, -1.0];
const PARABOLA: [f64; 4] = [3.0, -3.0, 1.0, 0.0];
/// Those steps, over the fluid's length and the fourth root of the tolerance. The cubic follows data that is a hundred times
/// finer than that length. The longer ones serve where the walls are less sharply defined than the shorter.
const LIMIT_STEPS: [f64; 3] = [1e-3, 1e-2, 1e-1];
/// A value on a wall stands if it is this share of the tolerance from its limit.
const AGREEMENT: f64 = 0.1;

fn combination(weights: &[f64], values: &[[f64; 3]]) -> [f64; 3] {
    let mut sum = [0.0; 3];
    weights.iter().zip(values).for_each(|(weight, value)| add_scaled(&mut sum, *weight, value));
    sum
}

/// Whether `source` is not finite just beyond the walls, or jumps or kinks there, at any of the `times`.
pub(super) fn ends_at_walls(region: &Region<'_>, source: &Source, times: &[f64]) -> bool {
    let Some(walls) = region.polygons() else { return false };
    if source.field.grid.is_some() {
        return true;
    }
    let step = (PROBE_STEP * region.length()).max(walls.slack / PROBES[1]);
    let lines = walls.samples().map(|corner| PROBES.map(|place| corner.inward(place * step)));
    // No reference point is known yet, and its value is not used.
    let sampler = source.at(lines.filter(|line| region.contains(line[1]) && region.contains(line[5])).flatten());
    times.iter().any(|&time| {
        let mut across = 0.0_f64;
        let mut beside = 0.0_f64;
        let mut size = 0.0_f64;
        for line in sampler.raw(time).chunks_exact(PROBES.len()) {
            let inner = magnitude(combination(&FOURTH_DIFFERENCE, &line[1..]));
            if inner.is_finite() {
                across = across.max(magnitude(combination(&FOURTH_DIFFERENCE, line)));
                beside = beside.max(inner);
                size = size.max(magnitude(line[PROBES.len() - 1]));
            }
        }
        across > ROUGHNESS * beside + LEAST_ROUGHNESS * size
    })
}

/// Steady data that may be asked for on the walls.
pub(super) struct FluidValues {
    pub(super) source: Source,
    is_confined: bool,
    tolerance: f64,
    /// That of the region.
    length: f64,
}

impl FluidValues {
    pub(super) fn new(region: &Region<'_>, source: Source, tolerance: f64) -> Self {
        Self { is_confined: ends_at_walls(region, &source, &[0.0]), source, tolerance, length: region.length() }
    }

    /// The data at some `points`; on a wall at which it ends, its limit from the fluid.
    pub(super) fn at(&self, outline: &dyn Outline, points: &[[f64; 3]]) -> Result<Vec<[f64; 3]>> {
        let field = &self.source.field;
        let mut values = field.values(points, 0.0);
        if field.dimension == 2 && (self.is_confined || !largest(values.as_flattened()).is_finite()) {
            self.take_limits(outline, points, &mut values);
        }
        match values.iter().position(|value| !magnitude(*value).is_finite()) {
            Some(index) => Err(self.source.not_finite(points[index], 0.0)),
            None => Ok(values),
        }
    }

    /// Replaces those `values` at `points` that lie on a wall and differ from the limit there.
    fn take_limits(&self, outline: &dyn Outline, points: &[[f64; 3]], values: &mut [[f64; 3]]) {
        let steps = LIMIT_STEPS.map(|step| step * self.tolerance.powf(0.25) * self.length);
        let line = |point: &[f64; 3]| steps.iter().find_map(|step| inward_line(outline, *point, *step));
        let lines: Vec<_> = points.iter().map(line).collect();
        let samples = self.source.field.values(lines.iter().flatten().copied().collect::<Vec<_>>().as_flattened(), 0.0);
        let size = samples.iter().copied().map(magnitude).filter(|size| size.is_finite()).fold(0.0, f64::max);
        let on_walls = values.iter_mut().zip(&lines).filter(|(_, line)| line.is_some());
        for ((value, _), line) in on_walls.zip(samples.chunks_exact(CUBIC.len())) {
            let limit = combination(&CUBIC, line);
            let doubt = magnitude(difference(limit, combination(&PARABOLA, line)));
            if magnitude(difference(*value, limit)) > doubt + AGREEMENT * self.tolerance * size {
                *value = limit;
            }
        }
    }
}

/// Points a `step` apart from `point` into the fluid; `None` if no wall is within a step.
fn inward_line(outline: &dyn Outline, point: [f64; 3], step: f64) -> Option<[[f64; 3]; 4]> {
    let moved = |direction: [f64; 3], length: f64| from_fn(|axis| point[axis] + length * direction[axis]);
    let compass = (0..COMPASS).map(|index| (TAU * index as f64 / COMPASS as f64).sin_cos());
    let mut open: Vec<[f64; 3]> = compass.map(|(sine, cosine)| [cosine, sine, 0.0]).collect();
    open.retain(|direction| outline.distance_outside(moved(*direction, step)).is_none());
    let inward = combination(&[1.0; COMPASS], &open);
    let length = inward[0].hypot(inward[1]);
    (open.len() < COMPASS && length > 0.5).then(|| from_fn(|index| moved(inward, (index + 1) as f64 * step / length)))
}
