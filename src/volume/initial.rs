//! The flow that an initial velocity leaves.
//!
//! Only its vorticity is kept. What that leaves out is the gradient of a harmonic function in the fluid, which the
//! pressure source supplies at once. So outside bodies the velocity may decay slowly, as a vortex's does.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::Context;
use super::expansion::Expansion;
use super::particular::Particular;
use super::piece::{Beyond, Piece};
use super::response::Amplitudes;
use super::search::{Fit, cover};
use super::source::{Source, difference, greatest, magnitude};
use super::stations::{RING, Station};
use super::survey::Survey;
use super::waves::{Rectangle, power_of_two};
use crate::error::{Error, Result};
use crate::flow::Background;
use crate::numerics::{add_scaled, largest};

/// The flows of the initial velocity `source`, where the `stream` has this value at the start.
pub(super) fn flows(context: &Context<'_>, source: Source, stream: [f64; 3]) -> Result<Vec<Arc<dyn Background>>> {
    let mut survey = Survey::new(context, source)?;
    if context.region.exterior {
        context.warnings.borrow_mut().extend(check_far_field(&survey, stream, context.tolerance)?);
    }
    if survey.is_uniform() {
        return Ok(Vec::new());
    }
    check_divergence(&survey, context.tolerance)?;
    let extent = if context.region.exterior { rotational_extent(&survey)? } else { context.region.bounds };
    let fits = cover(context, &mut survey, Piece::whole(&context.region, extent, Beyond::Irrotational), &[0.0])?;
    let flow = |Fit { window, warning, .. }| {
        let expansion = Arc::new(Expansion::new(context, &window, &window.snapshot(0.0)?, Amplitudes::released())?);
        context.warnings.borrow_mut().extend(warning);
        Ok(Arc::new(Particular { expansion, speed: survey.size }) as _)
    };
    fits.into_iter().map(flow).collect()
}

/// Refuses a velocity that far away is neither the stream nor rest.
fn check_far_field(survey: &Survey<'_>, stream: [f64; 3], tolerance: f64) -> Result<Option<String>> {
    let ring = survey.source.at(survey.stations.iter().rev().take(RING).map(|station| station.point));
    let (departures, mut far) = ring.split(0.0)?;
    // The mean over a ring is blind to a vortex, a source and every multipole.
    departures.iter().for_each(|departure| add_scaled(&mut far, 1.0 / RING as f64, departure));
    let allowed = tolerance * (survey.size + magnitude(stream));
    let settles = largest(departures.as_flattened()) <= 0.1 * survey.size + survey.rounding();
    if settles && magnitude(difference(far, stream)) <= allowed {
        return Ok(None);
    }
    let name = survey.source.name;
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
fn rotational_extent(survey: &Survey<'_>) -> Result<Rectangle> {
    const POINTS: usize = 12;
    const SHARE: f64 = 0.03;
    let region = survey.region;
    let directions = (0..POINTS).map(|index| (TAU * index as f64 / POINTS as f64).sin_cos());
    let directions: Vec<(f64, f64)> = directions.collect();
    let (outer, inner): (Vec<Station>, Vec<Station>) =
        survey.stations.iter().partition(|station| station.radius > 1.05 * region.radius());
    let circles = outer.iter().flat_map(|&Station { point: [x, y, _], radius, .. }| {
        directions.iter().map(move |(sine, cosine)| [x + SHARE * radius * cosine, y + SHARE * radius * sine, 0.0])
    });
    let values = survey.source.at(circles).values(0.0)?;
    let swirls = |(station, circle): &(&Station, &[[f64; 3]])| {
        let along = circle.iter().zip(&directions).map(|([x, y, _], (sine, cosine))| y * cosine - x * sine);
        let variation = greatest(circle.iter().map(|value| magnitude(difference(*value, circle[0])))).1;
        let misplacement = f64::EPSILON * magnitude(station.point) / (SHARE * station.radius);
        let threshold =
            (0.01 * survey.accuracy).max(1e-15) * survey.size + survey.rounding() + misplacement * variation;
        along.sum::<f64>().abs() / POINTS as f64 > threshold
    };
    let rotational = outer.iter().zip(values.chunks_exact(POINTS)).filter(swirls).map(|(station, _)| *station);
    survey.enclose(
        inner.into_iter().chain(rotational),
        "has vorticity that does not die away far from the bodies",
        "make its stream function decay, for instance by a factor exp(-(x^2 + y^2)/R^2)",
    )
}

/// Refuses a velocity whose divergence in the fluid is above the tolerance, relative to its steepest gradient.
fn check_divergence(survey: &Survey<'_>, tolerance: f64) -> Result<()> {
    const STENCIL: [(f64, f64); 4] = [(-2.0, 1.0 / 12.0), (-1.0, -8.0 / 12.0), (1.0, 8.0 / 12.0), (2.0, -1.0 / 12.0)];
    let step = |station: &Station| power_of_two(station.gap / 1024.0);
    // For each station, moved by `shift` steps: the divergence, the steepest derivative and their rounding error.
    let measure = |stations: &[Station], shift: [f64; 2]| -> Vec<[f64; 3]> {
        let points = stations.iter().flat_map(|station| {
            let [x, y] = [0, 1].map(|axis| station.point[axis] + shift[axis] * step(station));
            let offsets = STENCIL.map(|(offset, _)| offset * step(station));
            [offsets.map(|offset| [x + offset, y, 0.0]), offsets.map(|offset| [x, y + offset, 0.0])]
        });
        let values = survey.source.at(points.flatten()).raw(0.0);
        let differentiate = |(station, values): (&Station, &[[f64; 3]])| {
            let mut gradient = [[0.0; 3]; 2];
            for (index, value) in values.iter().enumerate() {
                add_scaled(&mut gradient[index / 4], STENCIL[index % 4].1 / step(station), value);
            }
            let steepest = largest(gradient.as_flattened());
            let noise = 32.0 * f64::EPSILON * (survey.size + survey.uniform + magnitude(station.point) * steepest);
            if steepest.is_finite() {
                [gradient[0][0] + gradient[1][1], steepest, noise / step(station)]
            } else {
                [0.0; 3]
            }
        };
        stations.iter().zip(values.chunks_exact(8)).map(differentiate).collect()
    };
    let stations: Vec<Station> = survey.stations.iter().copied().filter(|station| station.gap > 0.0).collect();
    let measured = measure(&stations, [0.0; 2]);
    let allowed = tolerance.max(1e-8) * greatest(measured.iter().map(|[_, steepest, _]| *steepest)).1;
    let offends = |[divergence, _, noise]: &[f64; 3]| divergence.abs() > allowed + noise;
    let mut suspects: Vec<_> = stations.iter().zip(&measured).filter(|(_, measured)| offends(measured)).collect();
    suspects.sort_by(|left, right| right.1[0].abs().total_cmp(&left.1[0].abs()));
    // A stencil that straddles a kink shows a divergence that its neighbours do not.
    let is_real = |station: Station| {
        survey.region.contains(station.point)
            && [[9.0, 0.0], [0.0, 9.0]].iter().all(|shift| offends(&measure(&[station], *shift)[0]))
    };
    match suspects.into_iter().find(|(station, _)| is_real(**station)) {
        Some((station, [divergence, ..])) => Err(Error::invalid(
            format!(
                "{} has a divergence of {divergence:.3e} at {}",
                survey.source.name,
                survey.source.place(station.point, 0.0)
            ),
            "the fluid is incompressible: take the velocity from a stream function ψ, as (∂ψ/∂y, −∂ψ/∂x)",
        )),
        None => Ok(()),
    }
}
