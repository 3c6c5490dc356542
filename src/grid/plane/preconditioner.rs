//! The inverse of the stage system of a flat wall, applied by FFT on each curve.

use super::{CurveGrid, PlaneGrid};
use crate::grid::{Geometry, StageMap, flat_symbol};
use crate::lag::{HeatKernels, LagRule};
use crate::numerics::Matrix;
use crate::numerics::dense::{Factors, map_each};
use crate::numerics::fourier::Complex;

/// The inverse for one value of the speed, and the share that each node takes of it.
struct Level {
    inverses: Vec<Matrix<f64>>,
    shares: Vec<f64>,
}

/// The wavenumber along the wall is that in the parameter over the speed, so the inverse is interpolated in the speed.
fn levels(grid: &CurveGrid, rules: &[LagRule], filtered: bool) -> Vec<Level> {
    let (slowest, fastest) =
        grid.speeds.iter().fold((f64::MAX, 0.0f64), |(low, high), speed| (low.min(*speed), high.max(*speed)));
    let gaps = if fastest < 1.01 * slowest { 0 } else { ((fastest / slowest).ln() / 0.4).ceil() as usize };
    let ratio = (fastest / slowest).powf(1.0 / gaps.max(1) as f64);
    let level = |index: usize| {
        let speed = slowest * ratio.powi(index as i32);
        let inverse = |mode: usize| {
            let damping = if filtered { grid.damping(mode as f64) } else { 0.0 };
            Factors::new(flat_symbol(rules, mode as f64 / speed, damping)).inverse()
        };
        let share = |local: &f64| {
            let square = (speed / local).powi(2);
            let neighbour = if *local < speed { ratio.powi(2) } else { ratio.powi(-2) };
            if gaps == 0 { 1.0 } else { ((square - neighbour) / (1.0 - neighbour)).max(0.0) }
        };
        Level {
            inverses: (0..=grid.points() / 2).map(inverse).collect(),
            shares: grid.speeds.iter().map(share).collect(),
        }
    };
    (0..=gaps).map(level).collect()
}

pub(super) fn stage_inverse(plane: &PlaneGrid, kernels: &HeatKernels, filtered: bool) -> StageMap {
    let stages = kernels.outputs();
    let size = plane.unknowns().1;
    let floor = plane.scales().wavenumber.powi(-2);
    let rules: Vec<LagRule> = (0..stages).map(|stage| kernels.rule_within(stage, floor, 0.0..f64::INFINITY)).collect();
    let curves = map_each(plane.grids.iter().collect(), 10_000 * stages * size, |grid| {
        (grid.clone(), levels(grid, &rules, filtered))
    });
    Box::new(move |sources| {
        let mut parts: Vec<_> = curves.iter().map(|curve| (curve, Vec::with_capacity(stages))).collect();
        for mut stage in sources.chunks_exact_mut(size) {
            parts.iter_mut().for_each(|((grid, _), part)| part.extend(stage.split_off_mut(..grid.points())));
        }
        map_each(parts, 10_000 * size, |((grid, levels), mut part)| invert(grid, levels, &mut part));
    })
}

/// Applies one curve's inverse to its source at all `stages`.
fn invert(grid: &CurveGrid, levels: &[Level], stages: &mut [&mut [f64]]) {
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
