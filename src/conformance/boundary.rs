//! The checks of a boundary.

use std::f64::consts::TAU;

use super::{Verdict, by_precision, distance, exact};
use crate::boundary::{Boundary, Surface};
use crate::numerics::{Real, largest};
use crate::problem::{Problem, Wall};
use crate::settings::Settings;
use crate::simulation::registry::Parts;
use crate::wall::grid;

const SAMPLES: usize = 256;
/// That of the run, which is loose to keep intricate shapes quick.
const TOLERANCE: f64 = 1e-3;

/// Checks a curve. A check that fails ends the list, since each needs those before it.
///
/// | Check | What must hold |
/// |---|---|
/// | `no state` | Points are finite, and do not depend on the order in which they are asked for. |
/// | `closed` | The parameters 0 and 2π give the same point. |
/// | `smooth and simple` | A Fourier series resolves it for the default tolerance. It does not stop or cross itself. |
/// | `flow` | A whole run inside it meets an exact flow. |
pub fn boundary<T: Real>(curve: impl Boundary<T> + 'static) -> Verdict {
    let point = |index: usize| curve.position(T::of(TAU * index as f64 / SAMPLES as f64)).map(T::as_f64);
    let forward: Vec<[f64; 2]> = (0..=SAMPLES).map(point).collect();
    let mut backward: Vec<[f64; 2]> = (0..=SAMPLES).rev().map(point).collect();
    backward.reverse();
    check::<T>(Wall::curve(curve), &forward, &backward)
}

/// Checks a surface as [`boundary`] checks a curve: `smooth and simple`, which includes being closed, and `flow`.
pub fn surface<T: Real>(surface: impl Surface<T> + 'static) -> Verdict {
    let mut verdict = Verdict::new::<T>("surface");
    add_shape::<T>(&mut verdict, Wall::surface(surface));
    verdict
}

fn check<T: Real>(wall: Wall, forward: &[[f64; 2]], backward: &[[f64; 2]]) -> Verdict {
    let mut verdict = Verdict::new::<T>("boundary");
    let limit = by_precision::<T>(1e-5, 1e-9);
    let size = largest(forward.as_flattened()).clamp(f64::MIN_POSITIVE, f64::MAX);
    let change = distance(forward.as_flattened(), backward.as_flattened()) / size;
    let advice = "`position` must be finite and depend on the parameter alone";
    verdict.add_bound("no state", "the relative change on a second walk", Ok(change), limit, advice);
    if verdict.passed() {
        let gap = distance(&forward[0], &forward[SAMPLES]) / size;
        let advice = "the parameter runs once round the curve from 0 to 2π";
        verdict.add_bound("closed", "the relative gap between its ends", Ok(gap), limit, advice);
    }
    if verdict.passed() {
        add_shape::<T>(&mut verdict, wall);
    }
    verdict
}

fn add_shape<T: Real>(verdict: &mut Verdict, wall: Wall) {
    let name = "smooth and simple";
    let problem = Problem::interior().wall(wall.clone());
    let feature = match grid::outline(&problem, by_precision::<T>(1e-4, 1e-8)) {
        Ok(outline) => outline.feature(),
        Err(error) => return verdict.add_error(name, &error),
    };
    verdict.add(name, true, Some(feature), format!("its tightest bend or neck has the radius {feature:.1e}"), "");
    let error = exact::flow_error(wall, Parts::<T>::new(), &Settings::new().tolerance(TOLERANCE));
    let advice = "round its sharpest bends, or spread its parameter more evenly";
    verdict.add_bound("flow", "the error against an exact flow", error, 3.0 * TOLERANCE, advice);
}
