//! The kernels from the sheets of a track to one target.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::{OffsetRule, SheetTrack};
use crate::numerics::fourier::Complex;
use crate::numerics::simd::{decay, logarithm, vectorised};
use crate::numerics::{Matrix, dense};
use crate::wall::grid::plane::ModePair;

/// Below this, (1 − e^(−x))/x is taken from three terms of its series, since the difference loses digits.
const SERIES_LIMIT: f64 = 1e-4;

/// (1 − e^(−x))/x, given e^(−x).
#[inline(always)]
pub(super) fn core_share(x: f64, gaussian: f64) -> f64 {
    let series = x.mul_add(x.mul_add(1.0 / 6.0, -0.5), 1.0);
    if x < SERIES_LIMIT { series } else { (1.0 - gaussian) / x }
}

pub(crate) struct SheetTarget {
    pub(crate) point: Complex,
    /// Velocities are given as their components along this unit vector n, and along −τ.
    pub(crate) normal: Complex,
    /// The parameter from which the rule's offsets count.
    pub(crate) foot: f64,
    /// The way to the target from that point of the curve, where subtracting the two would be too rough.
    pub(crate) clearance: Option<Complex>,
}

/// Room for the work on one target after another.
#[derive(Default)]
pub(crate) struct KernelSums {
    chords: [Vec<f64>; 2],
    kernels: Vec<f64>,
}

/// Writes the `chords` of a curve with these `modes` from the parameter whose phase is `first` to each offset of `rule`,
/// and returns its point at that parameter.
#[inline(always)]
fn find_chords(modes: &[ModePair], first: Complex, rule: &OffsetRule, chords: &mut [Vec<f64>; 2]) -> Complex {
    let [across, up] = chords;
    across.fill(0.0);
    up.fill(0.0);
    let mut phase = Complex::from(1.0);
    let mut point = Complex::default();
    for (mode, pair) in modes.iter().enumerate() {
        phase *= first;
        if *pair == ModePair::default() {
            continue;
        }
        let sum = pair.forward * phase + pair.backward * phase.conj();
        let difference = pair.forward * phase - pair.backward * phase.conj();
        point += sum;
        let changes = rule.real_changes.column(mode).iter().zip(rule.imaginary_changes.column(mode));
        for ((x, y), (real, imaginary)) in across.iter_mut().zip(up.iter_mut()).zip(changes) {
            *x = real.mul_add(sum.re, imaginary.mul_add(-difference.im, *x));
            *y = real.mul_add(sum.im, imaginary.mul_add(difference.re, *y));
        }
    }
    point
}

impl KernelSums {
    /// Writes to `sums`, for each input of the `track`, three columns over the offsets of `rule`: the two components of
    /// K, and the heat kernel G. At the lag 0 they are the point vortex and −ln r/2π. Unless `parts` is 3, the last is
    /// left out.
    pub(crate) fn write(
        &mut self,
        track: &SheetTrack,
        rule: &OffsetRule,
        target: &SheetTarget,
        parts: usize,
        sums: &mut [f64],
    ) {
        let size = rule.size();
        let Self { chords, kernels } = self;
        chords.iter_mut().for_each(|chords| chords.resize(size, 0.0));
        // Each lag's third column is overwritten by the next lag if it is not wanted.
        kernels.resize((parts * track.lags.len() + 1) * size, 0.0);
        let phase = Complex::cis(target.foot);
        vectorised(
            #[inline(always)]
            || {
                let mut on_curve = Complex::default();
                for (index, (&lag, place)) in track.lags.iter().zip(&track.places).enumerate() {
                    if index == 0 || !Arc::ptr_eq(&place.modes, &track.places[index - 1].modes) {
                        on_curve = find_chords(&place.modes, phase, rule, chords);
                    }
                    let way = target.clearance.unwrap_or(target.point - place.center - place.turn * on_curve);
                    let way = way * target.normal.conj();
                    let turn = place.turn * target.normal.conj();
                    let (normal, rest) = kernels[index * parts * size..].split_at_mut(size);
                    let (tangential, scalar) = rest.split_at_mut(size);
                    let outputs = normal.iter_mut().zip(tangential).zip(scalar);
                    let separations = chords[0].iter().zip(&chords[1]).map(
                        #[inline(always)]
                        |(x, y)| {
                            [
                                x.mul_add(-turn.re, y.mul_add(turn.im, way.re)),
                                x.mul_add(-turn.im, y.mul_add(-turn.re, way.im)),
                            ]
                        },
                    );
                    if lag == 0.0 {
                        for (((normal, tangential), scalar), [x, y]) in outputs.zip(separations) {
                            let square = x.mul_add(x, y * y).max(f64::MIN_POSITIVE);
                            let factor = -1.0 / (TAU * square);
                            *normal = factor * y;
                            *tangential = factor * x;
                            *scalar = logarithm(square) * (-0.25 / PI);
                        }
                        continue;
                    }
                    let rate = 0.25 / lag;
                    let height = rate / PI;
                    for (((normal, tangential), scalar), [x, y]) in outputs.zip(separations) {
                        let exponent = rate * x.mul_add(x, y * y);
                        let gaussian = decay(exponent);
                        let factor = -0.5 * height * core_share(exponent, gaussian);
                        *normal = factor * y;
                        *tangential = factor * x;
                        *scalar = height * gaussian;
                    }
                }
            },
        );
        let kernels = dense::view(&kernels[..parts * size * track.lags.len()], parts * size);
        dense::multiply(dense::view_mut(sums, parts * size), kernels, track.weights.view());
    }

    /// The integrals of the three kernels against `densities`, which have a column over the offsets for each input.
    pub(crate) fn integrals(
        &mut self,
        track: &SheetTrack,
        rule: &OffsetRule,
        target: &SheetTarget,
        densities: &Matrix<f64>,
    ) -> Vec<[f64; 3]> {
        let mut sums = vec![0.0; 3 * rule.size() * track.weights.columns()];
        self.write(track, rule, target, 3, &mut sums);
        let mut inputs = sums.chunks_exact(3 * rule.size()).cycle();
        let of_density = |column: usize| {
            let kernels = inputs.next().unwrap_or_default();
            std::array::from_fn(|part| dot(&kernels[part * rule.size()..][..rule.size()], densities.column(column)))
        };
        (0..densities.columns()).map(of_density).collect()
    }
}

/// Σ `left` · `right`, in four partial sums so that it runs on vectors.
pub(super) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (left_blocks, left_rest) = left.as_chunks::<4>();
    let (right_blocks, right_rest) = right.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (left, right) in left_blocks.iter().zip(right_blocks) {
        (0..4).for_each(|lane| sums[lane] += left[lane] * right[lane]);
    }
    sums.iter().sum::<f64>() + left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum::<f64>()
}
