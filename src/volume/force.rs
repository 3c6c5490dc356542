//! The flow that a body force drives.

use std::sync::Arc;

use super::particular::{Expansion, Particular};
use super::source::{Sampler, Source};
use super::survey::Survey;
use super::timeline::{Setback, separate};
use super::{Context, pattern, search};
use crate::error::{Error, Result};
use crate::flow::{Background, BoundBackground, Sample};

/// How often the mesh may be chosen again because the force turns out harder at some time.
const MAX_ATTEMPTS: usize = 16;

/// The flows of the force's uniform part and of the rest.
pub(super) fn flows(context: &Context<'_>, source: Source) -> Result<Vec<Arc<dyn Background>>> {
    let mut survey = Survey::new(&context.region, source, context.accuracy)?;
    let uniform = Arc::new(Hydrostatic { sampler: survey.source.at([]), center: context.region.center() });
    if survey.is_uniform() {
        return Ok(vec![uniform]);
    }
    let (end_time, length) = (context.end_time, context.region.depth.min(context.region.radius()));
    let response_time = end_time.min(length * length / context.viscosity);
    let mut times = vec![survey.peak.time];
    while times.len() <= MAX_ATTEMPTS {
        let extent = survey.extent()?;
        let fit = search::fit(&mut survey, (extent, true), &times, &context.budget)?;
        let (patterns, amplitudes) = match separate(&mut survey, &fit, response_time, end_time, &context.budget) {
            Ok(separated) => separated,
            Err(Setback::Failed(error)) => return Err(error),
            Err(Setback::Misfit(time)) => {
                survey.include(time)?;
                times.push(time);
                continue;
            }
        };
        let window = &fit.window;
        let patterns = patterns.values.chunks_exact(window.length()).map(|snapshot| pattern(context, window, snapshot));
        let ends: Vec<f64> = amplitudes.panels().map(|panel| panel.end).collect();
        let expansion = Arc::new(Expansion::new(context, &window.mesh, patterns, amplitudes)?);
        let stations = survey.stations.iter().step_by(survey.stations.len().div_ceil(64)).map(|station| station.point);
        let moments = ends.iter().copied().step_by(ends.len().div_ceil(12)).chain([survey.peak.time, end_time]);
        let unhindered = expansion.top_speed(&stations.chain([survey.peak.point]).collect::<Vec<_>>(), moments)?;
        // Walls hold the fluid back to about the speed in a channel.
        let speed = unhindered.min(survey.size * end_time.min(0.5 * context.region.depth.powi(2) / context.viscosity));
        return Ok(vec![uniform, Arc::new(Particular { expansion, speed, warnings: Vec::from_iter(fit.warning) })]);
    }
    Err(Error::invalid(
        format!("no volume grid fits {} at all times, such as t = {:.6e}", survey.source.name, times[MAX_ATTEMPTS]),
        "make it smoother in space, or loosen the tolerance",
    ))
}

/// A uniform force, which the pressure balances.
struct Hydrostatic {
    sampler: Sampler,
    center: [f64; 2],
}

impl Background for Hydrostatic {
    fn bind(&self, _points: &[[f64; 3]]) -> Result<BoundBackground> {
        Ok(Box::new(|_, _, _| Ok(())))
    }

    fn rate(&self, points: &[[f64; 3]], _time: f64) -> Result<Vec<[f64; 3]>> {
        Ok(vec![[0.0; 3]; points.len()])
    }

    fn sample(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<Sample>> {
        // At a jump this takes the earlier side, as the rest of the force does.
        let (_, force) = self.sampler.split(time * (1.0 - 4.0 * f64::EPSILON))?;
        let sample = |&position: &[f64; 3]| Sample {
            position,
            pressure: (0..2).map(|axis| force[axis] * (position[axis] - self.center[axis])).sum(),
            stream_function: Some(0.0),
            ..Sample::default()
        };
        Ok(points.iter().map(sample).collect())
    }
}
