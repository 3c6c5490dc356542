//! The short-range part of the kernels, as a small dense block for each patch of targets.

use std::f64::consts::TAU;

use super::KernelCounts;
use super::basis::{SHORT, SourceBasis, is_short};
use super::patch::{CurveQuadrature, PATCH, PatchBuilder, TargetPatch};
use crate::error::Result;
use crate::numerics::dense::map_each;
use crate::numerics::fourier::Complex;
use crate::numerics::nufft::SpreadingWindow;
use crate::numerics::{Matrix, Operator, Real};
use crate::potential::kernel::PlaneKernel;
use crate::wall::grid::plane::{CurveGrid, FourierCurve, GOLDEN_FRACTION, PlaneGrid};
use crate::wall::grid::{Geometry, Reservation, WallGrid};
use crate::wall::lag::{HeatKernels, LagBasis, LagRule};

/// The targets from which the size of the sparse matrix is estimated.
const SAMPLES: usize = 16;
/// About the windows of a long curve that overhang the ends of the stretch within reach.
const OVERHANG: usize = 12;
/// About the operations for an entry of the sparse matrix. They only decide when to use threads.
const BUILD_OPERATIONS: f64 = 400.0;
const APPLY_OPERATIONS: usize = 40;

pub(super) struct NearPart<T> {
    bases: Vec<SourceBasis>,
    patches: Vec<TargetPatch<T>>,
    counts: KernelCounts,
    _reservation: Reservation,
}

/// The distance r at which e^(−r²/4 split) has fallen to accuracy/e.
fn reach(split: f64, accuracy: f64) -> f64 {
    (4.0 * split * (1.0 - accuracy.ln())).sqrt()
}

/// About how many basis functions of one curve come within `distance` of `center`.
fn functions_within(curve: &FourierCurve, grid: &CurveGrid, center: Complex, distance: f64) -> usize {
    if (curve.center - center).norm_sqr() >= (curve.radius + distance).powi(2) {
        return 0;
    }
    let is_within = |position: &&Complex| (curve.center + *position - center).norm_sqr() < distance.powi(2);
    match grid.positions.iter().filter(is_within).count() {
        0 => 0,
        _ if is_short(grid) => grid.points(),
        nodes => 2 * nodes + OVERHANG,
    }
}

/// About how many pairs of a target and a basis function are within reach, from a sample of the targets.
pub(super) fn pairs(plane: &PlaneGrid, split: f64, accuracy: f64) -> f64 {
    let reach = reach(split, accuracy);
    let size = plane.points() as f64;
    let sample = |index: usize| -> usize {
        let node = (size * (GOLDEN_FRACTION * index as f64).fract()) as usize;
        let home = plane.grids.partition_point(|grid| grid.range.end <= node);
        let curve = &plane.outline.curves[home];
        let grid = &plane.grids[home];
        // A disk round the target's patch.
        let mut center = curve.center;
        let mut radius = curve.radius;
        if !is_short(grid) {
            center += grid.positions[node - grid.range.start];
            radius = 0.5 * TAU * curve.top_speed * PATCH as f64 / grid.points() as f64;
        }
        plane.curves().map(|(curve, grid)| functions_within(curve, grid, center, radius + reach)).sum()
    };
    size * (0..SAMPLES).map(sample).sum::<usize>() as f64 / SAMPLES as f64
}

/// The part of `kernels` with lags below `split`, as sums of a few Gaussians: a column for each output, input after input.
fn short_lags(plane: &PlaneGrid, kernels: &HeatKernels, split: f64, accuracy: f64) -> LagRule {
    let counts = KernelCounts::of(kernels);
    let basis = LagBasis::new(plane.scales(), split, accuracy);
    let (lags, factors): (Vec<f64>, Vec<f64>) = basis.gaussians().into_iter().unzip();
    let by_output: Vec<_> =
        basis.express(kernels, 0.0..split).iter().map(|weights| basis.mixture().times(weights)).collect();
    let weight =
        |lag: usize, kernel: usize| factors[lag] * by_output[kernel % counts.outputs][(lag, kernel / counts.outputs)];
    LagRule { weights: Matrix::from_fn(lags.len(), counts.total(), weight), lags }
}

fn entries<T: Real>(patches: &[TargetPatch<T>]) -> usize {
    patches.iter().map(|patch| patch.matrix.as_slice().len()).sum()
}

impl<T: Real> NearPart<T> {
    /// The part of `kernels` with lags below `split`.
    pub(super) fn new(grid: &WallGrid, plane: &PlaneGrid, kernels: &HeatKernels, split: f64) -> Result<Self> {
        let accuracy = grid.accuracy();
        let counts = KernelCounts::of(kernels);
        let expected_entries = 2.0 * pairs(plane, split, accuracy) * counts.total() as f64;
        let estimate = grid.budget.reserve::<T>("the sparse operators", expected_entries)?;
        let operations = (BUILD_OPERATIONS * expected_entries) as usize;

        let rule = short_lags(plane, kernels, split, accuracy);
        let narrowest = 2.0 * rule.lags.iter().copied().fold(f64::INFINITY, f64::min).sqrt();
        let window = SpreadingWindow::new(accuracy);
        let bases = SourceBasis::for_each_curve(plane, &window);
        let quadratures = map_each(plane.curves().collect(), operations, |(curve, grid)| {
            CurveQuadrature::new(curve, grid, narrowest, accuracy)
        });
        let builder = PatchBuilder {
            plane,
            bases: &bases,
            quadratures,
            family: PlaneKernel::Mixtures(rule),
            window,
            reach: reach(split, accuracy),
            accuracy,
            counts,
        };
        let patches = plane.grids.iter().enumerate().flat_map(|(home, grid)| {
            let length = if is_short(grid) { SHORT } else { PATCH };
            (0..grid.points()).step_by(length).map(move |first| (home, first..(first + length).min(grid.points())))
        });
        let patches = map_each(patches.collect(), operations, |(home, nodes)| builder.patch(home, nodes));
        drop(estimate);
        let reservation = grid.budget.reserve::<T>("the sparse operators", entries(&patches) as f64)?;
        Ok(Self { bases, patches, counts, _reservation: reservation })
    }

    /// Overwrites `output` with the traces of ∇⊥ of the kernels, for each vector in `input`.
    pub(super) fn apply(&self, plane: &PlaneGrid, input: &[T], output: &mut [T]) {
        let size = plane.points();
        let KernelCounts { inputs, outputs } = self.counts;
        let vectors = input.len() / (size * inputs);
        let operations = APPLY_OPERATIONS * entries(&self.patches);
        let coefficients =
            map_each(input.chunks_exact(size).collect(), operations, |source| self.expand(plane, source));
        let results = map_each(self.patches.iter().collect(), operations, |patch| {
            let mut gathered = Vec::with_capacity(vectors * patch.matrix.columns());
            for vector in coefficients.chunks_exact(inputs) {
                patch.sources.iter().for_each(|&source| gathered.extend(vector.iter().map(|input| input[source])));
            }
            let mut result = vec![T::zero(); vectors * patch.matrix.rows()];
            patch.matrix.apply(&gathered, &mut result);
            result
        });
        for (patch, result) in self.patches.iter().zip(results) {
            for (part, values) in
                output.chunks_exact_mut(size).zip(result.chunks_exact(patch.targets.len())).take(2 * outputs * vectors)
            {
                part[patch.targets.clone()].copy_from_slice(values);
            }
        }
    }

    /// The coefficients of a `source` in the bases of all curves.
    fn expand(&self, plane: &PlaneGrid, source: &[T]) -> Vec<T> {
        let mut coefficients = Vec::with_capacity(2 * source.len());
        for ((curve, grid), basis) in plane.curves().zip(&self.bases) {
            basis.expand(curve, grid, &source[grid.range.clone()], &mut coefficients);
        }
        coefficients
    }
}
