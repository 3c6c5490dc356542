//! How one Fourier mode on a circle fares after a disturbance.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::marcher::Stepper;
use crate::numerics::{Real, largest};
use crate::problem::Problem;
use crate::settings::Settings;
use crate::simulation::registry::Registry;
use crate::wall::grid::WallGrid;
use crate::wall::system::{Switches, System};

/// The disturbance lasts so many steps, which outlasts the start of any multistep scheme.
const DISTURBED_STEPS: usize = 24;
/// Its frequency rises from 0 to this many cycles for a step, a little beyond the ½ that steps can carry.
const TOP_FREQUENCY: f64 = 0.6;
/// A run ends early once it has grown to this, which single precision still holds.
const BLOW_UP: f64 = 1e28;
/// It takes so many steps to judge growth, or to be sure that a disturbance has died.
const STEPS_TO_JUDGE: usize = 8;
/// A disturbance has died at the tolerance to this power, relative to its peak. The power is empirical: further down,
/// the errors of the history would be followed instead.
const NOISE_POWER: f64 = 0.7;
/// Peaks that differ by this factor show growth. A steady oscillation, however slow, changes them by no more than 3.
const TELLING_FACTOR: f64 = 4.0;

/// The coefficients of the cosine and the sine of a mode.
#[derive(Clone, Copy, Default)]
struct ModeAmplitudes {
    cosine: f64,
    sine: f64,
}

/// The cosine and the sine of a mode at the nodes, each of norm 1 but for the sine of mode 0.
struct CircleMode {
    cosine: Vec<f64>,
    sine: Vec<f64>,
}

impl CircleMode {
    fn new(mode: usize, points: usize) -> Self {
        let scale = (if mode == 0 { 1.0 } else { 2.0 } / points as f64).sqrt();
        let angles = || (0..points).map(|node| TAU * (mode * node % points) as f64 / points as f64);
        Self {
            cosine: angles().map(|angle| scale * angle.cos()).collect(),
            sine: angles().map(|angle| scale * angle.sin()).collect(),
        }
    }

    fn amplitudes<T: Real>(&self, values: &[T]) -> ModeAmplitudes {
        let dot = |wave: &[f64]| wave.iter().zip(values).map(|(wave, value)| wave * value.as_f64()).sum();
        ModeAmplitudes { cosine: dot(&self.cosine), sine: dot(&self.sine) }
    }

    fn write<T: Real>(&self, amplitudes: ModeAmplitudes, values: &mut [T]) {
        for (node, value) in values.iter_mut().enumerate() {
            *value = T::of(amplitudes.cosine * self.cosine[node] + amplitudes.sine * self.sine[node]);
        }
    }
}

/// Writes the normal and then the tangential wall data after so many `steps`: the chirp 4a(1 − a) (sin φ, cos φ),
/// where a is the share of the disturbance that has passed and the phase φ grows like a².
fn write_disturbance(wave: &CircleMode, mode: usize, steps: f64, traces: &mut [f64]) {
    let age = (steps / DISTURBED_STEPS as f64).min(1.0);
    let envelope = 4.0 * age * (1.0 - age);
    let phase = 0.5 * TOP_FREQUENCY * TAU * DISTURBED_STEPS as f64 * age * age;
    // Mode 0 of the normal velocity would be a net flux.
    let normal = if mode == 0 { 0.0 } else { envelope * phase.sin() };
    let (normal_trace, tangential_trace) = traces.split_at_mut(wave.cosine.len());
    wave.write(ModeAmplitudes { cosine: normal, sine: 0.0 }, normal_trace);
    wave.write(ModeAmplitudes { cosine: envelope * phase.cos(), sine: 0.0 }, tangential_trace);
}

/// The factor by which the disturbance of `mode` grows in a step, at the end of `settings.steps` steps.
///
/// The exact equations let the vortex source settle on any constant, since the pressure source cancels its flow.
/// What is followed is therefore its change from step to step.
pub(super) fn growth<T: Real>(circle: &Problem, settings: &Settings, registry: &Registry, mode: usize) -> Result<f64> {
    let grid = WallGrid::new(circle, settings)?;
    let name = |key: &str| settings.get(key).unwrap_or_default();
    let marcher = registry.marcher::<T>(&name("scheme"))?;
    let potential = registry.potential::<T>(&name("potential"), grid.clone())?;
    let system = System::new(Arc::clone(&potential), registry.solver(&name("solver"))?, Switches::of(settings))?;
    let mut stepper = Stepper::new(system, registry.history(&name("history"), potential)?).serving(marcher.as_ref());

    let steps = settings.steps.unwrap_or(0);
    let length = grid.typical_step();
    let points = grid.vortex_unknowns();
    let wave = CircleMode::new(mode, points);
    let data = |time: f64, traces: &mut [f64]| {
        write_disturbance(&wave, mode, time / length, traces);
        Ok(())
    };
    let noise = settings.resolved_tolerance().powf(NOISE_POWER);
    // The changes in the steps after the disturbance.
    let mut changes = Vec::with_capacity(steps);
    let mut before = ModeAmplitudes::default();
    let mut peak = 0.0f64;
    for step in 0..steps {
        let mut slab = match stepper.attempt(marcher.as_ref(), &data, step as f64 * length, length, false) {
            Err(Error::Diverged { .. }) if changes.len() < STEPS_TO_JUDGE => return Ok(f64::INFINITY),
            Err(Error::Diverged { .. }) => break,
            attempt => attempt?.slab,
        };
        // Rounding seeds the other modes, and an unstable one would soon swamp this one.
        for column in slab.coefficients.as_mut_slice().chunks_exact_mut(points) {
            wave.write(wave.amplitudes(column), column);
        }
        let now = wave.amplitudes(&slab.value(1.0));
        let change = (now.cosine - before.cosine).hypot(now.sine - before.sine);
        before = now;
        peak = peak.max(change);
        if step >= DISTURBED_STEPS {
            changes.push(change);
        }
        let lifetime = changes.iter().rposition(|change| *change > noise * peak).map_or(0, |last| last + 1);
        if changes.len() >= lifetime + STEPS_TO_JUDGE {
            // It has died, and what follows is noise.
            return Ok(if lifetime == 0 { 0.0 } else { rate(&changes[..=lifetime]).min(1.0) });
        }
        if changes.len() >= STEPS_TO_JUDGE && change > BLOW_UP {
            break;
        }
        stepper.accept(slab)?;
    }
    Ok(rate(&changes))
}

/// The growth per step in two or more `sizes`: (peak of their last n / peak of the n before)^(1/n), where n is a
/// third of their number. Peaks are compared because a disturbance may oscillate.
fn rate(sizes: &[f64]) -> f64 {
    let end = sizes.len();
    let third = (end / 3).max(1);
    let middle_peak = largest(&sizes[end - 2 * third..end - third]);
    let last_peak = largest(&sizes[end - third..]);
    (last_peak / middle_peak).powf(1.0 / third as f64)
}

/// The least [`rate`] that a run of so many `steps` tells from 1.
pub(super) fn threshold(steps: usize) -> f64 {
    let third = (steps - DISTURBED_STEPS) / 3;
    TELLING_FACTOR.powf(1.0 / third as f64)
}
