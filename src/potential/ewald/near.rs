//! The short-range part of the kernels, as a small dense block for each patch of targets.

use std::f64::consts::TAU;

use super::patch::{Builder, Keeping, PATCH, Patch, SHORT, Sides};
use crate::error::Result;
use crate::grid::plane::{Curve, CurveGrid, PlaneGrid};
use crate::grid::{Geometry, Reservation, WallGrid};
use crate::lag::{HeatKernels, LagBasis, LagRule};
use crate::numerics::dense::map_each;
use crate::numerics::fourier::Transform;
use crate::numerics::nufft::Window;
use crate::numerics::{Matrix, Operator, Real};
use crate::potential::assembly::Radial;

pub(super) struct Near<T> {
    keepings: Vec<Keeping>,
    patches: Vec<Patch<T>>,
    shape: (usize, usize),
    _reservation: Reservation,
}

fn reach(split: f64, accuracy: f64) -> f64 {
    (4.0 * split * (1.0 - accuracy.ln())).sqrt()
}

impl<T: Real> Near<T> {
    /// About how many pairs of a target and a kept source are within reach, from a sample of the targets.
    pub(super) fn pairs(plane: &PlaneGrid, split: f64, accuracy: f64) -> f64 {
        let reach = reach(split, accuracy);
        let size = plane.unknowns().1;
        let sample = |index: usize| {
            let node = (size as f64 * (0.618_033_988_749_895 * index as f64).fract()) as usize;
            let home = plane.grids.partition_point(|grid| grid.range.end <= node);
            let curve = &plane.outline.curves[home];
            let grid = &plane.grids[home];
            let (center, radius) = match grid.points() <= SHORT {
                true => (curve.center, curve.radius),
                false => (
                    curve.center + grid.positions[node - grid.range.start],
                    0.5 * TAU * curve.top_speed * PATCH as f64 / grid.points() as f64,
                ),
            };
            let near = plane
                .curves()
                .filter(|(curve, _)| (curve.center - center).norm_sqr() < (curve.radius + radius + reach).powi(2));
            let count = |(curve, grid): (&Curve, &CurveGrid)| {
                let within = grid
                    .positions
                    .iter()
                    .filter(|position| (curve.center + *position - center).norm_sqr() < (radius + reach).powi(2))
                    .count();
                if within == 0 {
                    0
                } else if grid.points() <= SHORT {
                    grid.points()
                } else {
                    2 * within + 12
                }
            };
            near.map(count).sum::<usize>()
        };
        size as f64 * (0..16).map(sample).sum::<usize>() as f64 / 16.0
    }

    /// The part of `kernels` with lags below `split`.
    pub(super) fn new(grid: &WallGrid, kernels: &HeatKernels, split: f64) -> Result<Self> {
        let plane = grid.plane("the Ewald potential")?;
        let accuracy = grid.accuracy();
        let inputs = kernels.inputs();
        let outputs = kernels.outputs();
        let entries = 2.0 * Self::pairs(plane, split, accuracy) * (inputs * outputs) as f64;
        let reservation = grid.budget.reserve::<T>("the sparse operators", entries)?;

        let basis = LagBasis::new(plane.scales(), split, accuracy);
        let gaussians = basis.gaussians();
        let weights = basis.express(kernels, 0.0..split);
        let weights: Vec<_> = weights.iter().map(|weights| basis.mixture().times(weights)).collect();
        let weight = |lag: usize, kernel: usize| gaussians[lag].1 * weights[kernel % outputs][(lag, kernel / outputs)];
        let lags: Vec<f64> = gaussians.iter().map(|gaussian| gaussian.0).collect();
        let narrowest = 2.0 * lags.iter().copied().fold(f64::INFINITY, f64::min).sqrt();
        let radial = Radial::Mixtures(LagRule { weights: Matrix::from_fn(lags.len(), inputs * outputs, weight), lags });

        let window = Window::new(accuracy);
        let mut keepings = Vec::<Keeping>::new();
        for points in plane.grids.iter().map(CurveGrid::points) {
            let windows =
                (points > SHORT).then(|| (Transform::new(2 * points), window.corrections(points / 2, 2 * points)));
            let start = keepings.last().map_or(0, |keeping| keeping.range.end);
            keepings
                .push(Keeping { range: start..start + if windows.is_some() { 2 * points } else { points }, windows });
        }
        let operations = (400.0 * entries) as usize;
        let sides = map_each(plane.curves().collect(), operations, |(curve, grid)| {
            Sides::new(curve, grid, narrowest, accuracy)
        });
        let builder = Builder {
            plane,
            keepings: &keepings,
            sides,
            radial,
            window,
            reach: reach(split, accuracy),
            accuracy,
            shape: (inputs, outputs),
        };
        let patches = plane.grids.iter().enumerate().flat_map(|(home, grid)| {
            let length = if grid.points() <= SHORT { SHORT } else { PATCH };
            (0..grid.points()).step_by(length).map(move |first| (home, first..(first + length).min(grid.points())))
        });
        let patches = map_each(patches.collect(), operations, |(home, nodes)| builder.patch(home, nodes));
        drop(reservation);
        let entries = patches.iter().map(|patch: &Patch<T>| patch.matrix.as_slice().len()).sum::<usize>();
        let reservation = grid.budget.reserve::<T>("the sparse operators", entries as f64)?;
        Ok(Self { keepings, patches, shape: (inputs, outputs), _reservation: reservation })
    }

    /// Overwrites `output` with the traces of ∇⊥ of the kernels, for each vector in `input`.
    pub(super) fn apply(&self, plane: &PlaneGrid, input: &[T], output: &mut [T]) {
        let size = plane.unknowns().1;
        let (inputs, outputs) = self.shape;
        let vectors = input.len() / (size * inputs);
        let operations = 40 * self.patches.iter().map(|patch| patch.matrix.as_slice().len()).sum::<usize>();
        let kept = map_each(input.chunks_exact(size).collect(), operations, |source| self.keep(plane, source));
        let results = map_each(self.patches.iter().collect(), operations, |patch| {
            let mut gathered = Vec::with_capacity(vectors * patch.matrix.columns());
            for vector in kept.chunks_exact(inputs) {
                patch.sources.iter().for_each(|&source| gathered.extend(vector.iter().map(|kept| kept[source])));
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

    fn keep(&self, plane: &PlaneGrid, source: &[T]) -> Vec<T> {
        let mut kept = Vec::with_capacity(2 * source.len());
        for ((curve, grid), keeping) in plane.curves().zip(&self.keepings) {
            let source = &source[grid.range.clone()];
            let mut spectrum = grid.spectrum(source.iter().map(|value| value.as_f64().into()));
            let Some((transform, corrections)) = &keeping.windows else {
                kept.extend(spectrum.iter().map(|mode| T::of((mode.re - mode.im) / curve.top_speed)));
                continue;
            };
            spectrum
                .iter_mut()
                .enumerate()
                .for_each(|(index, value)| *value *= corrections[index.min(source.len() - index)]);
            kept.extend(transform.refine(&spectrum).iter().map(|value| T::of(value.re)));
        }
        kept
    }
}
