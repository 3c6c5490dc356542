//! The inverse of the stage system of a flat wall, applied by FFT on each curve.

use super::{CurveGrid, PlaneGrid, TRANSFORM_OPERATIONS};
use crate::numerics::dense::{Factors, map_each};
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, add_scaled};
use crate::wall::grid::{Geometry, StageMap, flat_symbol};
use crate::wall::lag::{HeatKernels, LagRule};

/// A curve whose speed varies by less than this ratio needs one level.
const UNIFORM_RATIO: f64 = 1.01;
/// The widest step between levels in the logarithm of the speed. It is empirical, and affects the iterations alone.
const LEVEL_SPACING: f64 = 0.4;

/// The inverse for one value of the speed, and the share that each node takes of it.
struct SpeedLevel {
    /// For each |k|, a matrix on the stages.
    inverses: Vec<Matrix<f64>>,
    shares: Vec<f64>,
}

/// The wavenumber along the wall is that in the parameter over the speed, so the inverse is interpolated in the speed:
/// linearly in 1/speed², between levels in geometric progression.
fn levels(grid: &CurveGrid, rules: &[LagRule], filtered: bool) -> Vec<SpeedLevel> {
    let slowest = grid.speeds.iter().copied().fold(f64::MAX, f64::min);
    let fastest = grid.speeds.iter().copied().fold(0.0, f64::max);
    let intervals =
        if fastest < UNIFORM_RATIO * slowest { 0 } else { ((fastest / slowest).ln() / LEVEL_SPACING).ceil() as usize };
    let ratio = (fastest / slowest).powf(1.0 / intervals.max(1) as f64);
    let level = |index: usize| {
        let speed = slowest * ratio.powi(index as i32);
        let inverse = |mode: usize| {
            let damping = if filtered { grid.damping(mode as f64) } else { 0.0 };
            Factors::new(flat_symbol(rules, mode as f64 / speed, damping)).inverse()
        };
        let share = |local: &f64| {
            let square = (speed / local).powi(2);
            let neighbour = if *local < speed { ratio.powi(2) } else { ratio.powi(-2) };
            if intervals == 0 { 1.0 } else { ((square - neighbour) / (1.0 - neighbour)).max(0.0) }
        };
        SpeedLevel {
            inverses: (0..=grid.points() / 2).map(inverse).collect(),
            shares: grid.speeds.iter().map(share).collect(),
        }
    };
    (0..=intervals).map(level).collect()
}

pub(super) fn stage_inverse(plane: &PlaneGrid, kernels: &HeatKernels, filtered: bool) -> StageMap {
    let stages = kernels.outputs();
    let size = plane.points();
    let floor = plane.scales().wavenumber.powi(-2);
    let rules: Vec<LagRule> = (0..stages).map(|stage| kernels.rule_within(stage, floor, 0.0..f64::INFINITY)).collect();
    let curves = map_each(plane.grids.iter().collect(), TRANSFORM_OPERATIONS * stages * size, |grid| {
        (grid.clone(), levels(grid, &rules, filtered))
    });
    Box::new(move |sources| {
        let mut parts: Vec<_> = curves.iter().map(|curve| (curve, Vec::with_capacity(stages))).collect();
        for mut stage in sources.chunks_exact_mut(size) {
            parts.iter_mut().for_each(|((grid, _), part)| part.extend(stage.split_off_mut(..grid.points())));
        }
        map_each(parts, TRANSFORM_OPERATIONS * size, |((grid, levels), mut part)| invert(grid, levels, &mut part));
    })
}

/// Applies one curve's inverse to its source at all `stages`.
fn invert(grid: &CurveGrid, levels: &[SpeedLevel], stages: &mut [&mut [f64]]) {
    let count = grid.points();
    let mut spectra = Vec::with_capacity(stages.len() * count);
    for stage in stages.iter_mut() {
        spectra.extend(grid.spectrum(stage.iter().map(Complex::from)));
        stage.fill(0.0);
    }
    let mut mixed = vec![Complex::default(); spectra.len()];
    for level in levels {
        for (index, value) in mixed.iter_mut().enumerate() {
            let stage = index / count;
            let mode = index % count;
            let inverse = &level.inverses[mode.min(count - mode)];
            *value = (0..stages.len()).map(|input| inverse[(stage, input)] * spectra[input * count + mode]).sum();
        }
        grid.transform.synthesise(&mut mixed);
        for (stage, mixed) in stages.iter_mut().zip(mixed.chunks_exact(count)) {
            for (node, value) in stage.iter_mut().enumerate() {
                *value += level.shares[node] * mixed[node].re / grid.speeds[node];
            }
        }
    }
}

/// The Hilbert transform J on each curve, whose symbol is i sign(k).
fn hilbert_transform(plane: &PlaneGrid, values: &[f64]) -> Vec<f64> {
    let mut values = values.to_vec();
    let sign = |wavenumber: f64| if wavenumber == 0.0 { 0.0 } else { wavenumber.signum() };
    plane.convolve(&mut values, |_, wavenumber| Complex::new(0.0, sign(wavenumber)));
    values
}

/// Solves a flat wall's deficit system in place, for the normal and tangential `traces` (f, g) at all stages.
///
/// There the tangential trace of ρ is −Jρ/2, and the heat layer less its steady limit has the normal trace −J(S − F)μ,
/// where S is the reduced system and F the filter. So Sμ = Jf + g, and ρ = 2 (f + J(S − F)μ).
pub(super) fn invert_deficit(plane: &PlaneGrid, stage_inverse: &StageMap, traces: &mut [f64]) {
    let size = plane.points();
    let mut reduced = Vec::with_capacity(traces.len() / 2);
    for stage in traces.chunks_exact(2 * size) {
        let (normal, tangential) = stage.split_at(size);
        reduced.extend(
            hilbert_transform(plane, normal).iter().zip(tangential).map(|(turned, tangential)| turned + tangential),
        );
    }
    let mut vortex = reduced.clone();
    stage_inverse(&mut vortex);
    let sources = vortex.chunks_exact(size).zip(reduced.chunks_exact_mut(size));
    for (stage, (vortex, reduced)) in traces.chunks_exact_mut(2 * size).zip(sources) {
        let (normal, tangential) = stage.split_at_mut(size);
        let mut filtered = vortex.to_vec();
        plane.filter(&mut filtered);
        add_scaled(reduced, -1.0, &filtered);
        for (normal, turned) in normal.iter_mut().zip(hilbert_transform(plane, reduced)) {
            *normal = 2.0 * (*normal + turned);
        }
        tangential.copy_from_slice(vortex);
    }
}
