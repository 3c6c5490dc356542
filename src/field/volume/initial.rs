//! The flow that an initial velocity leaves.
//!
//! Only its vorticity is kept. What that leaves out is the gradient of a harmonic function in the fluid, which the
//! pressure source supplies at once. So outside bodies the velocity may decay slowly, as a vortex's does.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::VolumeContext;
use super::expansion::Expansion;
use super::particular::Particular;
use super::piece::{Beyond, DataPiece};
use super::response::Amplitudes;
use super::scan::VolumeScan;
use super::search::{FittedWindow, cover};
use super::source::{Source, difference, greatest, magnitude};
use super::stations::{RING, Station};
use super::waves::{Rectangle, power_of_two};
use crate::error::{Error, Result};
use crate::field::flow::Background;
use crate::numerics::{add_scaled, largest};

/// Far away, a velocity has settled if it varies by less than this share of its size.
const SETTLED: f64 = 0.1;
/// The points on a circle round which the circulation is taken.
const CIRCLE_POINTS: usize = 12;
/// Its radius, over its distance from the bodies' centre. With those points, a potential flow shows only rounding.
const CIRCLE_SHARE: f64 = 0.03;
/// Circles lie beyond this many radii of the walls, and so are wholly in the fluid.
const CLEAR_RADII: f64 = 1.05;
/// A mean swirl below this share of the error allowed counts as none.
const NEGLIGIBLE_SWIRL: f64 = 0.01;

/// The central difference of fourth order: offsets in steps, and their weights.
const OFFSETS: [f64; 4] = [-2.0, -1.0, 1.0, 2.0];
const WEIGHTS: [f64; 4] = [1.0 / 12.0, -8.0 / 12.0, 8.0 / 12.0, -1.0 / 12.0];
/// About its steps in the gap between two stations.
const STEPS_PER_GAP: f64 = 1024.0;
/// A bound on its rounding error, in units of ε × size / step.
const DIFFERENCE_NOISE: f64 = 32.0;
/// The divergence is not held to a tighter tolerance than this.
const LEAST_TOLERANCE: f64 = 1e-8;
/// A suspect is measured again this many steps away, where the stencils do not overlap.
const SHIFT: f64 = 9.0;

/// The flows of the initial velocity `source`, where the `stream` has this value at the start.
pub(super) fn flows(context: &VolumeContext<'_>, source: Source, stream: [f64; 3]) -> Result<Vec<Arc<dyn Background>>> {
    let mut scan = VolumeScan::new(context, source)?;
    if context.region.exterior {
        context.warnings.borrow_mut().extend(check_far_field(&scan, stream, context.tolerance)?);
    }
    if scan.is_uniform() {
        return Ok(Vec::new());
    }
    check_divergence(&scan, context.tolerance)?;
    let extent = if context.region.exterior { rotational_extent(&scan)? } else { context.region.bounds };
    let fits = cover(context, &mut scan, DataPiece::whole(&context.region, extent, Beyond::Irrotational), &[0.0])?;
    let flow = |FittedWindow { window, warning, .. }| {
        let expansion = Arc::new(Expansion::new(context, &window, &window.snapshot(0.0)?, Amplitudes::released())?);
        context.warnings.borrow_mut().extend(warning);
        Ok(Arc::new(Particular { expansion, speed: scan.size }) as _)
    };
    fits.into_iter().map(flow).collect()
}

/// Refuses a velocity that far away is neither the stream nor rest.
fn check_far_field(scan: &VolumeScan<'_>, stream: [f64; 3], tolerance: f64) -> Result<Option<String>> {
    let ring = scan.source.at(scan.stations.iter().rev().take(RING).map(|station| station.point));
    let (departures, mut far) = ring.split(0.0)?;
    // The mean over a ring is blind to a vortex, a source and every multipole.
    departures.iter().for_each(|departure| add_scaled(&mut far, 1.0 / RING as f64, departure));
    let allowed = tolerance * (scan.size + magnitude(stream));
    let settles = largest(departures.as_flattened()) <= SETTLED * scan.size + scan.rounding();
    if settles && magnitude(difference(far, stream)) <= allowed {
        return Ok(None);
    }
    let name = scan.source.name;
    let stream = &stream[..2];
    if settles && magnitude(far) <= allowed {
        return Ok(Some(format!(
            "{name} is at rest far away while the stream starts at {stream:?}, so the stream is added to it at once; \
             include the stream in `initial` to say so"
        )));
    }
    let behaviour =
        if settles { format!("tends to [{:.3e}, {:.3e}]", far[0], far[1]) } else { "does not settle".into() };
    Err(Error::invalid(
        format!("far from the bodies {name} {behaviour}, but the stream starts at {stream:?}"),
        "`initial` is the whole velocity: make it tend to the stream, or set `stream` to match",
    ))
}

/// A rectangle round the bodies and all the vorticity, found from the circulation round small circles.
fn rotational_extent(scan: &VolumeScan<'_>) -> Result<Rectangle> {
    let region = scan.region;
    let directions = (0..CIRCLE_POINTS).map(|index| (TAU * index as f64 / CIRCLE_POINTS as f64).sin_cos());
    let directions: Vec<(f64, f64)> = directions.collect();
    let (outer, inner): (Vec<Station>, Vec<Station>) =
        scan.stations.iter().partition(|station| station.radius > CLEAR_RADII * region.radius());
    let circles = outer.iter().flat_map(|&Station { point: [x, y, _], radius, .. }| {
        directions
            .iter()
            .map(move |(sine, cosine)| [x + CIRCLE_SHARE * radius * cosine, y + CIRCLE_SHARE * radius * sine, 0.0])
    });
    let values = scan.source.at(circles).values(0.0)?;
    let swirls = |(station, circle): &(&Station, &[[f64; 3]])| {
        let along = circle.iter().zip(&directions).map(|([x, y, _], (sine, cosine))| y * cosine - x * sine);
        let (_, variation) = greatest(circle.iter().map(|value| magnitude(difference(*value, circle[0]))));
        let misplacement = f64::EPSILON * magnitude(station.point) / (CIRCLE_SHARE * station.radius);
        let threshold =
            (NEGLIGIBLE_SWIRL * scan.accuracy).max(1e-15) * scan.size + scan.rounding() + misplacement * variation;
        along.sum::<f64>().abs() / CIRCLE_POINTS as f64 > threshold
    };
    let rotational = outer.iter().zip(values.chunks_exact(CIRCLE_POINTS)).filter(swirls).map(|(station, _)| *station);
    scan.enclose(
        inner.into_iter().chain(rotational),
        "has vorticity that does not die away far from the bodies",
        "make its stream function decay, for instance by a factor exp(-(x^2 + y^2)/R^2)",
    )
}

/// What finite differences show at a station.
#[derive(Clone, Copy, Default)]
struct MeasuredGradient {
    divergence: f64,
    /// The largest derivative.
    steepest: f64,
    /// The rounding error of both.
    noise: f64,
}

/// The gradient at each of `stations`, moved by `shift` steps. Where it is not finite, it counts as zero.
fn gradients(scan: &VolumeScan<'_>, stations: &[Station], shift: [f64; 2]) -> Vec<MeasuredGradient> {
    let step = |station: &Station| power_of_two(station.gap / STEPS_PER_GAP);
    let points = stations.iter().flat_map(|station| {
        let [x, y] = [0, 1].map(|axis| station.point[axis] + shift[axis] * step(station));
        let offsets = OFFSETS.map(|offset| offset * step(station));
        [offsets.map(|offset| [x + offset, y, 0.0]), offsets.map(|offset| [x, y + offset, 0.0])]
    });
    let values = scan.source.at(points.flatten()).raw(0.0);
    let differentiate = |(station, values): (&Station, &[[f64; 3]])| {
        let mut gradient = [[0.0; 3]; 2];
        for (derivative, values) in gradient.iter_mut().zip(values.chunks_exact(OFFSETS.len())) {
            for (weight, value) in WEIGHTS.iter().zip(values) {
                add_scaled(derivative, weight / step(station), value);
            }
        }
        let steepest = largest(gradient.as_flattened());
        if !steepest.is_finite() {
            return MeasuredGradient::default();
        }
        let size = scan.size + scan.uniform + magnitude(station.point) * steepest;
        let noise = DIFFERENCE_NOISE * f64::EPSILON * size / step(station);
        MeasuredGradient { divergence: gradient[0][0] + gradient[1][1], steepest, noise }
    };
    stations.iter().zip(values.chunks_exact(2 * OFFSETS.len())).map(differentiate).collect()
}

/// Refuses a velocity whose divergence in the fluid is above the tolerance, relative to its steepest gradient.
fn check_divergence(scan: &VolumeScan<'_>, tolerance: f64) -> Result<()> {
    let stations: Vec<Station> = scan.stations.iter().copied().filter(|station| station.gap > 0.0).collect();
    let measured = gradients(scan, &stations, [0.0; 2]);
    let (_, steepest) = greatest(measured.iter().map(|gradient| gradient.steepest));
    let allowed = tolerance.max(LEAST_TOLERANCE) * steepest;
    let offends = |gradient: &MeasuredGradient| gradient.divergence.abs() > allowed + gradient.noise;
    let mut suspects: Vec<usize> = (0..stations.len()).filter(|&index| offends(&measured[index])).collect();
    suspects.sort_by(|&left, &right| measured[right].divergence.abs().total_cmp(&measured[left].divergence.abs()));
    // A stencil that straddles a kink shows a divergence that its neighbours do not.
    let is_real = |station: Station| {
        scan.region.contains(station.point)
            && [[SHIFT, 0.0], [0.0, SHIFT]].iter().all(|shift| offends(&gradients(scan, &[station], *shift)[0]))
    };
    let Some(worst) = suspects.into_iter().find(|&index| is_real(stations[index])) else { return Ok(()) };
    let place = scan.source.place(stations[worst].point, 0.0);
    Err(Error::invalid(
        format!("{} has a divergence of {:.3e} at {place}", scan.source.name, measured[worst].divergence),
        "the fluid is incompressible: take the velocity from a stream function ψ, as (∂ψ/∂y, −∂ψ/∂x)",
    ))
}
