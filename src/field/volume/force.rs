//! The flow that a body force drives.

use std::sync::Arc;

use super::VolumeContext;
use super::expansion::Expansion;
use super::gridded;
use super::particular::Particular;
use super::scan::VolumeScan;
use super::search::{FittedWindow, cover};
use super::source::{Source, SourceSampler};
use super::timeline::{Setback, separate};
use crate::error::{Error, Result};
use crate::field::flow::{Background, BoundBackground, Sample};
use crate::numerics::{add_scaled, largest};
use crate::problem::{FeatureAim, SmoothInterval, TimeFeatures};

/// How often the mesh may be chosen again because the force turns out harder at some time.
const MAX_ATTEMPTS: usize = 16;

/// The flows of a force's uniform part and of each piece of the rest.
pub(super) struct ForcedFlows {
    uniform: Hydrostatic,
    pub(super) pieces: Vec<Arc<Expansion>>,
    speed: f64,
}

impl ForcedFlows {
    pub(super) fn into_backgrounds(self) -> Vec<Arc<dyn Background>> {
        let mut flows: Vec<Arc<dyn Background>> = vec![Arc::new(self.uniform)];
        flows.extend(
            self.pieces.into_iter().map(|expansion| Arc::new(Particular { expansion, speed: self.speed }) as _),
        );
        flows
    }
}

pub(super) fn flows(context: &VolumeContext<'_>, source: Source) -> Result<ForcedFlows> {
    let mut scan = VolumeScan::new(context, source)?;
    gridded::allow_for_grid(context, &mut scan);
    gridded::allow_for_rim(context, &mut scan)?;
    let mut features = look_closely(context, &mut scan)?;
    let uniform = Hydrostatic { sampler: scan.source.at([]), center: context.region.center() };
    if scan.is_uniform() {
        // Through open walls even a uniform force drives a flow.
        context.force_features.replace(context.has_openings.then_some(features));
        return Ok(ForcedFlows { uniform, pieces: Vec::new(), speed: 0.0 });
    }
    let mut times = vec![scan.peak.time];
    while times.len() <= MAX_ATTEMPTS {
        let whole = scan.whole()?;
        let fits = cover(context, &mut scan, whole, &times)?;
        let warnings: Vec<String> = fits.iter().filter_map(|fit| fit.warning.clone()).collect();
        match expand(context, &mut scan, fits) {
            Ok(pieces) => {
                context.warnings.borrow_mut().extend(warnings);
                if scan.source.field.bounds.is_none() {
                    features.intervals = fitted_intervals(&pieces);
                }
                context.force_features.replace(Some(features));
                let speed = speed(context, &scan, &pieces)?;
                return Ok(ForcedFlows { uniform, pieces: pieces.into_iter().map(Arc::new).collect(), speed });
            }
            Err(Setback::Failed(error)) => return Err(error),
            Err(Setback::Misfit(time)) => {
                scan.include(time)?;
                times.push(time);
            }
        }
    }
    Err(Error::invalid(
        format!("no volume grid fits {} at all times, such as t = {:.6e}", scan.source.name, times[MAX_ATTEMPTS]),
        "make it smoother in space, or loosen the tolerance",
    ))
}

/// Shows the scan every time that a pulse could hide at: by the bounds of a formula, or by what the user says of a
/// closure.
fn look_closely(context: &VolumeContext<'_>, scan: &mut VolumeScan<'_>) -> Result<TimeFeatures> {
    /// The scan returns to each point about so often in the run, so it has seen intervals that are longer.
    const VISITS: f64 = 32.0;
    let end_time = context.end_time;
    let mut features = TimeFeatures::default();
    if let Some(bounds) = &scan.source.field.bounds {
        let points: Vec<[f64; 3]> = scan.stations.iter().map(|station| station.point).collect();
        features = bounds.features(&points, &FeatureAim { end_time, tolerance: context.accuracy, size: scan.size })?;
    }
    let mut times: Vec<f64> = features
        .intervals
        .iter()
        .filter(|interval| interval.length() < 6.0 * end_time / VISITS)
        .flat_map(SmoothInterval::sample_times)
        .collect();
    let mut breaks: Vec<f64> =
        context.break_times.iter().copied().filter(|time| *time < end_time).chain([0.0, end_time]).collect();
    breaks.sort_by(f64::total_cmp);
    times.extend(breaks.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).filter(|_| breaks.len() > 2));
    if let Some(longest) = context.longest_step {
        let spacing = 0.25 * longest;
        times.extend((0..(end_time / spacing) as usize).map(|index| (index as f64 + 0.5) * spacing));
    }
    scan.follow_at(times)?;
    // A force is no speed, so its peak says nothing about the walls.
    Ok(TimeFeatures { peak_time: None, ..features })
}

/// The panels in time of the piece that has most, in thirds, since their polynomials are of high degree.
fn fitted_intervals(pieces: &[Expansion]) -> Vec<SmoothInterval> {
    let panels = pieces.iter().map(|piece| piece.amplitudes.panels()).max_by_key(ExactSizeIterator::len);
    let thirds = panels.into_iter().flatten().flat_map(|panel| {
        let time = move |third: f64| panel.start + third / 3.0 * panel.width();
        [0.0, 1.0, 2.0].map(|third| SmoothInterval { start: time(third), end: time(third + 1.0), is_flat: false })
    });
    thirds.collect()
}

/// The flow of each piece.
fn expand(
    context: &VolumeContext<'_>,
    scan: &mut VolumeScan<'_>,
    fits: Vec<FittedWindow>,
) -> Result<Vec<Expansion>, Setback> {
    let mut pieces = Vec::new();
    for fit in fits {
        let (patterns, amplitudes) = separate(context, scan, &fit)?;
        if amplitudes.count() > 0 {
            pieces.push(Expansion::new(context, &fit.window, &patterns.values, amplitudes)?);
        }
    }
    Ok(pieces)
}

/// About the largest speed that the force gives the fluid.
fn speed(context: &VolumeContext<'_>, scan: &VolumeScan<'_>, pieces: &[Expansion]) -> Result<f64> {
    let stations = scan.stations.iter().step_by(scan.stations.len().div_ceil(64)).map(|station| station.point);
    let points: Vec<[f64; 3]> = stations.chain([scan.peak.point]).collect();
    let panels = pieces.iter().map(|piece| piece.amplitudes.panels()).max_by_key(ExactSizeIterator::len);
    let ends: Vec<f64> = panels.into_iter().flatten().map(|panel| panel.end).collect();
    let spread = ends.iter().copied().step_by(ends.len() / 12 + 1);
    let times: Vec<f64> = spread.chain([scan.peak.time, context.end_time]).collect();
    let length = context.region.dimension() * points.len();
    let mut velocities = vec![0.0; length * times.len()];
    for expansion in pieces {
        let targets = expansion.targets(&points, true)?;
        for (sum, &time) in velocities.chunks_exact_mut(length).zip(&times) {
            add_scaled(sum, 1.0, &expansion.velocity(&targets, time));
        }
    }
    // Walls hold the fluid back to about the speed in a channel.
    let in_channel = scan.size * context.end_time.min(0.5 * context.region.depth.powi(2) / context.viscosity);
    Ok(largest(&velocities).min(in_channel))
}

/// A uniform force, which the pressure balances.
struct Hydrostatic {
    sampler: SourceSampler,
    center: [f64; 3],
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
            pressure: (0..3).map(|axis| force[axis] * (position[axis] - self.center[axis])).sum(),
            stream_function: Some(0.0),
            ..Sample::default()
        };
        Ok(points.iter().map(sample).collect())
    }
}
