//! The flow that an initial velocity leaves.
//!
//! Only its vorticity is kept. What that leaves out is the gradient of a harmonic function in the fluid, which the
//! pressure source supplies at once. So outside bodies the velocity may decay slowly, as a vortex's does.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::VolumeContext;
use super::expansion::Expansion;
use super::gridded;
use super::mesh::{Extent, power_of_two};
use super::particular::Particular;
use super::piece::{Beyond, DataPiece};
use super::response::Amplitudes;
use super::scan::VolumeScan;
use super::search::{FittedWindow, cover};
use super::source::{Source, difference, greatest, magnitude};
use super::stations::Station;
use crate::error::{Error, Result};
use crate::field::flow::Background;
use crate::numerics::{add_scaled, largest};
use crate::problem::GridValues;

/// Far away, a velocity has settled if it varies by less than this share of its size.
const SETTLED: f64 = 0.1;
/// The mean velocity on the rim of a grid may differ from the stream by this share, since the bodies are felt there.
const RIM_STREAM: f64 = 0.1;
/// Values on a grid are refused if their divergence is above this share of the steepest gradient.
const WORST_DIVERGENCE: f64 = 0.2;
/// The error in a derivative of values on a grid, in units of their own error over the spacing.
const GRID_NOISE: f64 = 4.0;
/// The points on a circle round which the circulation is taken.
const CIRCLE_POINTS: usize = 12;
/// Its radius, over its distance from the bodies' centre. With those points, a potential flow shows only rounding.
const CIRCLE_SHARE: f64 = 0.03;
/// Circles lie this many times their radius outside the walls' box, and so are wholly in the fluid.
const CLEARANCE: f64 = 1.6;
/// The planes in which vorticity turns the fluid; the first alone is that of a plane flow.
const PLANES: [[usize; 2]; 3] = [[0, 1], [1, 2], [2, 0]];
/// The stations whose surroundings are sampled at a time, which bounds the memory of a formula.
const BATCH: usize = 1024;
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
    gridded::allow_for_grid(context, &mut scan);
    let grid = scan.source.field.grid.clone();
    if context.region.exterior {
        context.warnings.borrow_mut().extend(check_far_field(
            &scan,
            stream,
            if grid.is_some() { RIM_STREAM } else { context.tolerance },
        )?);
    }
    if scan.is_uniform() {
        return Ok(Vec::new());
    }
    let region = &context.region;
    let is_covered = |station: &Station| grid.as_ref().is_none_or(|grid| gridded::extent(grid).holds(station.point));
    let stations: Vec<Station> = scan.stations.iter().copied().filter(|at| at.gap > 0.0 && is_covered(at)).collect();
    let measured: Vec<_> = stations.chunks(BATCH).flat_map(|batch| gradients(&scan, batch, [0.0; 3])).collect();
    check_divergence(&scan, &stations, &measured, if grid.is_some() { WORST_DIVERGENCE } else { context.tolerance })?;
    if let Some(grid) = &grid {
        check_grid(context, &scan, grid, &measured)?;
    }
    // A potential flow is singular inside bodies, which in space would take a huge mesh to find that nothing is left.
    if region.is_simply_connected_space() && is_irrotational(&measured, context.accuracy) {
        return Ok(Vec::new());
    }
    let whole = match grid {
        _ if !region.exterior => scan.whole()?,
        Some(grid) => DataPiece::whole(region, gridded::extent(&grid), Beyond::Irrotational),
        None => DataPiece::whole(region, rotational_extent(&scan)?, Beyond::Irrotational),
    };
    let fits = cover(context, &mut scan, whole, &[0.0])?;
    let flow = |FittedWindow { window, warning, .. }| {
        let expansion = Arc::new(Expansion::new(context, &window, &window.snapshot(0.0)?, Amplitudes::released())?);
        context.warnings.borrow_mut().extend(warning);
        Ok(Arc::new(Particular { expansion, speed: scan.size }) as _)
    };
    fits.into_iter().map(flow).collect()
}

/// Warns of what is dropped of a velocity on a `grid`: its divergence and, outside bodies, its vorticity beyond the grid.
fn check_grid(
    context: &VolumeContext<'_>,
    scan: &VolumeScan<'_>,
    grid: &GridValues,
    measured: &[MeasuredGradient],
) -> Result<()> {
    let (_, steepest) = greatest(measured.iter().map(|gradient| gradient.steepest));
    let (_, divergence) = greatest(measured.iter().map(|gradient| gradient.divergence.abs() - gradient.noise));
    let fault = "has a divergence, which is dropped, of";
    gridded::warn(context, scan, fault, divergence / steepest, "give a velocity without one");
    let region = scan.region;
    if region.exterior {
        if !(gridded::extent(grid).holds(region.bounds.low) && gridded::extent(grid).holds(region.bounds.high)) {
            let cause = format!("the grid of {} does not reach round the bodies", scan.source.name);
            return Err(Error::invalid(cause, "widen it, and use the same units as for the walls"));
        }
        let on_rim = gradients(scan, &gridded::rim(grid, region), [0.0; 3]);
        let (_, curl) = greatest(on_rim.iter().map(|gradient| gradient.curl - gradient.noise));
        gridded::warn(context, scan, "has a vorticity on the rim of its grid of", curl / steepest, "widen the grid");
    }
    Ok(())
}

/// Refuses a velocity that far away is neither the stream nor rest.
fn check_far_field(scan: &VolumeScan<'_>, stream: [f64; 3], tolerance: f64) -> Result<Option<String>> {
    let count = scan.region.sizes().shell;
    let ring = scan.source.at(scan.stations.iter().rev().take(count).map(|station| station.point));
    let (departures, mut far) = ring.split(0.0)?;
    // The mean over a ring is blind to a vortex, a source and every multipole.
    departures.iter().for_each(|departure| add_scaled(&mut far, 1.0 / count as f64, departure));
    let allowed = tolerance * (scan.size + magnitude(stream));
    let settles = largest(departures.as_flattened()) <= SETTLED * scan.size + scan.rounding();
    if settles && magnitude(difference(far, stream)) <= allowed {
        return Ok(None);
    }
    let name = scan.source.name;
    let dimension = scan.region.dimension();
    let stream = &stream[..dimension];
    if settles && magnitude(far) <= allowed {
        return Ok(Some(format!(
            "{name} is at rest far away while the stream starts at {stream:?}, so the stream is added to it at once; \
             include the stream in `initial` to say so"
        )));
    }
    let limit: Vec<String> = far[..dimension].iter().map(|part| format!("{part:.3e}")).collect();
    let behaviour = if settles { format!("tends to [{}]", limit.join(", ")) } else { "does not settle".into() };
    Err(Error::invalid(
        format!("far from the bodies {name} {behaviour}, but the stream starts at {stream:?}"),
        "`initial` is the whole velocity: make it tend to the stream, or set `stream` to match",
    ))
}

/// An extent round the bodies and all the vorticity, found from the circulation round small circles.
fn rotational_extent(scan: &VolumeScan<'_>) -> Result<Extent> {
    let region = scan.region;
    let directions: [_; CIRCLE_POINTS] = from_fn(|index| (TAU * index as f64 / CIRCLE_POINTS as f64).sin_cos());
    let is_clear =
        |station: &&Station| region.bounds.distance(station.point) > CLEARANCE * CIRCLE_SHARE * station.radius;
    let (outer, mut enclosed): (Vec<Station>, Vec<Station>) = scan.stations.iter().partition(is_clear);
    for &[first, second] in PLANES.iter().filter(|plane| plane.iter().all(|axis| *axis < region.dimension())) {
        let circle = |station: &Station| {
            directions.map(|(sine, cosine)| {
                let mut point = station.point;
                point[first] += CIRCLE_SHARE * station.radius * cosine;
                point[second] += CIRCLE_SHARE * station.radius * sine;
                point
            })
        };
        let swirls = |(station, circle): &(&Station, &[[f64; 3]])| {
            let along = circle
                .iter()
                .zip(directions)
                .map(|(value, (sine, cosine))| value[second] * cosine - value[first] * sine);
            let (_, variation) = greatest(circle.iter().map(|value| magnitude(difference(*value, circle[0]))));
            let misplacement = f64::EPSILON * magnitude(station.point) / (CIRCLE_SHARE * station.radius);
            let threshold =
                (NEGLIGIBLE_SWIRL * scan.accuracy).max(1e-15) * scan.size + scan.rounding() + misplacement * variation;
            along.sum::<f64>().abs() / CIRCLE_POINTS as f64 > threshold
        };
        for batch in outer.chunks(BATCH) {
            let values = scan.source.at(batch.iter().flat_map(circle)).values(0.0)?;
            let rotational = batch.iter().zip(values.chunks_exact(CIRCLE_POINTS)).filter(swirls);
            enclosed.extend(rotational.map(|(station, _)| *station));
        }
    }
    scan.enclose(
        enclosed.into_iter(),
        "has vorticity that does not die away far from the bodies",
        "make its stream function decay, for instance by a factor exp(-(x^2 + y^2)/R^2)",
    )
}

/// What finite differences show at a station.
#[derive(Clone, Copy, Default)]
struct MeasuredGradient {
    divergence: f64,
    /// The largest component of the curl.
    curl: f64,
    /// The largest derivative.
    steepest: f64,
    /// The error of each, from rounding and from a grid.
    noise: f64,
}

/// The gradient at each of `stations`, moved by `shift` steps. Where it is not finite, it counts as zero.
fn gradients(scan: &VolumeScan<'_>, stations: &[Station], shift: [f64; 3]) -> Vec<MeasuredGradient> {
    let dimension = scan.region.dimension();
    let of_grid = scan.source.field.grid.as_ref().map_or(0.0, |grid| GRID_NOISE * grid.error / grid.spacing());
    let step = |station: &Station| power_of_two(station.gap / STEPS_PER_GAP);
    let points = stations.iter().flat_map(|station| {
        let center: [f64; 3] = from_fn(|axis| station.point[axis] + shift[axis] * step(station));
        let moved = move |along: usize, offset: f64| {
            from_fn(|axis| center[axis] + if axis == along { offset * step(station) } else { 0.0 })
        };
        (0..dimension).map(move |along| OFFSETS.map(|offset| moved(along, offset)))
    });
    let values = scan.source.at(points.flatten()).raw(0.0);
    let differentiate = |(station, values): (&Station, &[[f64; 3]])| {
        let mut gradient = [[0.0; 3]; 3];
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
        let noise = DIFFERENCE_NOISE * f64::EPSILON * size / step(station) + of_grid;
        let curl = magnitude(PLANES.map(|[first, second]| gradient[first][second] - gradient[second][first]));
        MeasuredGradient { divergence: gradient[0][0] + gradient[1][1] + gradient[2][2], curl, steepest, noise }
    };
    stations.iter().zip(values.chunks_exact(dimension * OFFSETS.len())).map(differentiate).collect()
}

/// Whether the curl is below the `accuracy` at every station, relative to the gradient there.
fn is_irrotational(measured: &[MeasuredGradient], accuracy: f64) -> bool {
    measured.iter().all(|gradient| gradient.curl <= NEGLIGIBLE_SWIRL * accuracy * gradient.steepest + gradient.noise)
}

/// Refuses a velocity whose divergence in the fluid is above the tolerance, relative to its steepest gradient.
fn check_divergence(
    scan: &VolumeScan<'_>,
    stations: &[Station],
    measured: &[MeasuredGradient],
    tolerance: f64,
) -> Result<()> {
    let dimension = scan.region.dimension();
    let (_, steepest) = greatest(measured.iter().map(|gradient| gradient.steepest));
    let allowed = tolerance.max(LEAST_TOLERANCE) * steepest;
    let offends = |gradient: &MeasuredGradient| gradient.divergence.abs() > allowed + gradient.noise;
    let mut suspects: Vec<usize> = (0..stations.len()).filter(|&index| offends(&measured[index])).collect();
    suspects.sort_by(|&left, &right| measured[right].divergence.abs().total_cmp(&measured[left].divergence.abs()));
    // A stencil that straddles a kink shows a divergence that its neighbours do not.
    let is_real = |station: Station| {
        let shift = |along: usize| from_fn(|axis| if axis == along { SHIFT } else { 0.0 });
        scan.region.contains(station.point)
            && (0..dimension).all(|along| offends(&gradients(scan, &[station], shift(along))[0]))
    };
    let Some(worst) = suspects.into_iter().find(|&index| is_real(stations[index])) else { return Ok(()) };
    let place = scan.source.place(stations[worst].point, 0.0);
    Err(Error::invalid(
        format!("{} has a divergence of {:.3e} at {place}", scan.source.name, measured[worst].divergence),
        match dimension {
            2 => "the fluid is incompressible: take the velocity from a stream function ψ, as (∂ψ/∂y, −∂ψ/∂x)",
            _ => "the fluid is incompressible: take the velocity as the curl of a vector potential",
        },
    ))
}
