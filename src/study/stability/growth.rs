//! How one Fourier mode on a circle fares after a disturbance.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::grid::WallGrid;
use crate::marcher::Stepper;
use crate::numerics::{Real, largest};
use crate::problem::Problem;
use crate::registry::Registry;
use crate::settings::Settings;
use crate::system::System;

/// The disturbance lasts so many steps, which outlasts the start of any multistep scheme.
const KICK: usize = 24;
/// A run ends early once it has grown to this, which single precision still holds.
const HUGE: f64 = 1e28;
/// It takes so many steps to judge growth, or to be sure that a disturbance has died.
const SHORTEST: usize = 8;

/// The cosine and the sine of a mode at the nodes, each of norm 1 but for the sine of mode 0.
struct Wave([Vec<f64>; 2]);

impl Wave {
    fn new(mode: usize, points: usize) -> Self {
        let scale = (if mode == 0 { 1.0 } else { 2.0 } / points as f64).sqrt();
        let angles = || (0..points).map(|node| TAU * (mode * node % points) as f64 / points as f64);
        Self([f64::cos, f64::sin].map(|part| angles().map(|angle| scale * part(angle)).collect()))
    }

    fn amplitudes<T: Real>(&self, values: &[T]) -> [f64; 2] {
        self.0.each_ref().map(|part| part.iter().zip(values).map(|(part, value)| part * value.as_f64()).sum())
    }

    fn write<T: Real>(&self, [cosine, sine]: [f64; 2], values: &mut [T]) {
        for (node, value) in values.iter_mut().enumerate() {
            *value = T::of(cosine * self.0[0][node] + sine * self.0[1][node]);
        }
    }
}

/// The factor by which the disturbance of `mode` grows in a step, at the end of `settings.steps` steps.
///
/// The exact equations let the vortex source settle on any constant, since the pressure source cancels its flow.
/// What is followed is therefore its change from step to step.
pub(super) fn growth<T: Real>(circle: &Problem, settings: &Settings, registry: &Registry, mode: usize) -> Result<f64> {
    let grid = WallGrid::new(circle, settings)?;
    let steps = settings.steps.unwrap_or(0);
    let name = |key: &str| settings.get(key).unwrap_or_default();
    let marcher = registry.marcher::<T>(&name("scheme"))?;
    let potential = registry.potential::<T>(&name("potential"), grid.clone())?;
    let system =
        System::new(Arc::clone(&potential), registry.solver(&name("solver"))?, settings.stabilise == Some(true))?;
    let mut stepper = Stepper::new(system, registry.history(&name("history"), potential)?);
    let length = grid.typical_step();
    let points = grid.vortex_unknowns();
    let wave = Wave::new(mode, points);
    let data = |time: f64, traces: &mut [f64]| {
        // A chirp holds every frequency that the steps can carry. Mode 0 of the normal velocity would be a net flux.
        let age = (time / length / KICK as f64).min(1.0);
        let envelope = 4.0 * age * (1.0 - age);
        let phase = 0.3 * TAU * KICK as f64 * age * age;
        wave.write([if mode == 0 { 0.0 } else { envelope * phase.sin() }, 0.0], &mut traces[..points]);
        wave.write([envelope * phase.cos(), 0.0], &mut traces[points..]);
        Ok(())
    };
    // Further down, the errors of the history would be followed instead.
    let floor = settings.resolved_tolerance().powf(0.7);
    let mut changes = Vec::with_capacity(steps);
    let mut before = [0.0; 2];
    let mut peak = 0.0f64;
    for step in 0..steps {
        let mut slab = match stepper.attempt(marcher.as_ref(), &data, (step as f64 * length, length), false) {
            Err(Error::Diverged { .. }) if changes.len() < SHORTEST => return Ok(f64::INFINITY),
            Err(Error::Diverged { .. }) => break,
            attempt => attempt?.0,
        };
        // Rounding seeds the other modes, and an unstable one would soon swamp this one.
        for column in slab.coefficients.as_mut_slice().chunks_exact_mut(points) {
            wave.write(wave.amplitudes(column), column);
        }
        let now = wave.amplitudes(&slab.value(1.0));
        let change = (now[0] - before[0]).hypot(now[1] - before[1]);
        before = now;
        peak = peak.max(change);
        changes.extend((step >= KICK).then_some(change));
        let alive = changes.iter().rposition(|change| *change > floor * peak).map_or(0, |last| last + 1);
        if changes.len() >= alive + SHORTEST {
            // What follows its death is noise.
            return Ok(if alive == 0 { 0.0 } else { rate(&changes[..=alive]).min(1.0) });
        }
        if changes.len() >= SHORTEST && change > HUGE {
            break;
        }
        stepper.accept(slab)?;
    }
    Ok(rate(&changes))
}

/// The growth per step from the middle third of two or more `sizes` to their last third. Peaks are compared because
/// a disturbance may oscillate.
fn rate(sizes: &[f64]) -> f64 {
    let end = sizes.len();
    let third = (sizes.len() / 3).max(1);
    (largest(&sizes[end - third..]) / largest(&sizes[end - 2 * third..end - third])).powf(1.0 / third as f64)
}

/// The least growth that a run of so many `steps` tells from none: a factor 4 from its middle third to its last.
/// A steady oscillation, however slow, changes the peak by no more than 3.
pub(super) fn threshold(steps: usize) -> f64 {
    4_f64.powf(1.0 / ((steps - KICK) / 3) as f64)
}
