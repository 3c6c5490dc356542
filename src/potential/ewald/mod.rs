//! Layer potentials without dense matrices.

mod basis;
mod far;
mod near;
mod patch;

use std::fmt;
use std::sync::Arc;

use far::FarPart;
use near::NearPart;

use super::LayerPotential;
use super::combination::check_kernels;
use crate::error::Result;
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::gauss_on;
use crate::numerics::{Matrix, Operator, Real, dense};
use crate::usage::Sealed;
use crate::wall::grid::plane::PlaneGrid;
use crate::wall::grid::{Geometry, WallGrid};
use crate::wall::lag::{HeatKernels, LagRule};

/// About the operations for one point when an operator is applied.
const OPERATIONS: usize = 40_000;
/// An empirical time for one pair of the sparse matrix, in the nanoseconds of [`FarPart::cost`].
const COST_PER_PAIR: f64 = 0.7;
/// The splits that are tried fall in this ratio, from the lag whose root is an eighth of the walls' diameter.
const SPLIT_RATIO: f64 = 0.7;
const SPLITS_TRIED: i32 = 60;
/// Gauss nodes in 1/lag for the harmonic kernel's lags beyond the squared diameter, where the exponent is below ¼.
const TAIL_NODES: usize = 8;

/// How many sources go into a set of kernels, and how many vectors of traces come out.
#[derive(Clone, Copy)]
struct KernelCounts {
    inputs: usize,
    outputs: usize,
}

impl KernelCounts {
    fn of(kernels: &HeatKernels) -> Self {
        Self { inputs: kernels.inputs(), outputs: kernels.outputs() }
    }

    fn total(self) -> usize {
        self.inputs * self.outputs
    }
}

/// `ewald`: for many points in the plane. Every kernel is split at a lag: shorter lags act over a short range and make a
/// sparse matrix, and longer ones are smooth and go through a non-uniform FFT.
pub struct EwaldPotential {
    grid: Arc<WallGrid>,
    plane: Arc<PlaneGrid>,
}

impl fmt::Debug for EwaldPotential {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("EwaldPotential").field("grid", &self.grid).finish_non_exhaustive()
    }
}

impl EwaldPotential {
    /// The potential on a plane grid.
    pub fn new(grid: Arc<WallGrid>) -> Result<Self> {
        let plane = Arc::clone(grid.plane("the Ewald potential")?);
        Ok(Self { grid, plane })
    }

    /// The lag at which to split kernels that end at `longest`, by the cost of applying them: each kernel has a sparse
    /// matrix, and each input and output takes a transform.
    fn split(&self, counts: KernelCounts, longest: f64) -> f64 {
        let accuracy = self.grid.accuracy();
        let cost = |split: f64| {
            let near = COST_PER_PAIR * near::pairs(&self.plane, split, accuracy) * counts.total() as f64;
            if split >= longest {
                return near;
            }
            near + (counts.inputs + counts.outputs) as f64 * FarPart::cost(&self.plane, split..longest, accuracy)
        };
        let top = longest.min(self.plane.scales().diameter.powi(2) / 64.0);
        let candidates = (0..SPLITS_TRIED).map(|index| top * SPLIT_RATIO.powi(index)).map(|split| (cost(split), split));
        candidates.min_by(|(one, _), (other, _)| one.total_cmp(other)).map_or(top, |(_, split)| split)
    }
}

impl<T: Real> LayerPotential<T> for EwaldPotential {
    fn is_exact(&self, _: Sealed) -> bool {
        true
    }

    fn grid(&self) -> &Arc<WallGrid> {
        &self.grid
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>> {
        // The harmonic kernel is the heat kernel integrated over all lags; far out, that integrand is smooth in 1/lag.
        let wide = self.grid.geometry.scales().diameter.powi(2);
        let kernels = HeatKernels::slab(0, wide, &[wide]);
        let split = self.split(KernelCounts::of(&kernels), wide);
        let middle = kernels.rule_within(0, split, split..wide);
        let mut lags = middle.lags;
        let mut weights = middle.weights.as_slice().to_vec();
        for (inverse, weight) in gauss_on(TAIL_NODES, 0.0, 1.0) {
            lags.push(wide / inverse);
            weights.push(weight * wide / (inverse * inverse));
        }
        let rule = LagRule { weights: Matrix::from_columns(lags.len(), weights), lags };
        let far = FarPart::new(&self.grid, &self.plane, split, &[rule])?;
        let near = NearPart::new(&self.grid, &self.plane, &kernels, split)?;
        Ok(Arc::new(EwaldHarmonic { plane: Arc::clone(&self.plane), near, far }))
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        check_kernels(&self.grid, kernels)?;
        let longest = kernels.longest_lag() * (1.0 + 1e-12);
        let counts = KernelCounts::of(kernels);
        let split = self.split(counts, longest);
        let rules: Vec<LagRule> =
            (0..counts.outputs).map(|output| kernels.rule_within(output, split, split..f64::INFINITY)).collect();
        let far = (split < longest).then(|| FarPart::new(&self.grid, &self.plane, split, &rules)).transpose()?;
        let near = NearPart::new(&self.grid, &self.plane, kernels, split)?;
        Ok(Arc::new(EwaldHeat { plane: Arc::clone(&self.plane), near, far, counts }))
    }

    fn is_dense(&self) -> bool {
        false
    }
}

struct EwaldHarmonic<T> {
    plane: Arc<PlaneGrid>,
    near: NearPart<T>,
    far: FarPart,
}

impl<T: Real> Operator<T> for EwaldHarmonic<T> {
    fn shape(&self) -> (usize, usize) {
        (2 * self.plane.points(), 2 * self.plane.points())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let plane = self.plane.as_ref();
        let size = plane.points();
        // Both sources go through the sparse matrix as vortex sources; the pressure source's traces are then turned.
        let mut near = vec![T::zero(); 2 * output.len()];
        // As a complex velocity, ∇S[ρ] + ∇⊥S[μ] is (∂x + i∂y) S[ρ − iμ].
        let far = |sources: &[T]| {
            let source = |_, node: usize| Complex::new(sources[node].as_f64(), -sources[size + node].as_f64());
            self.far.gradients(plane, &source).remove(0)
        };
        // One part waits on memory and the other on arithmetic, so they go well together.
        let ((), velocities): ((), Vec<_>) = dense::both(
            OPERATIONS * size,
            || self.near.apply(plane, input, &mut near),
            || input.chunks_exact(2 * size).map(far).collect(),
        );
        for ((traces, near), velocity) in
            output.chunks_exact_mut(2 * size).zip(near.chunks_exact(4 * size)).zip(velocities)
        {
            let (of_pressure, of_vortex) = near.split_at(2 * size);
            for node in 0..size {
                traces[node] = of_pressure[size + node] + of_vortex[node];
                traces[size + node] = of_vortex[size + node] - of_pressure[node];
            }
            plane.add_traces(&velocity, traces);
        }
    }
}

struct EwaldHeat<T> {
    plane: Arc<PlaneGrid>,
    near: NearPart<T>,
    far: Option<FarPart>,
    counts: KernelCounts,
}

impl<T: Real> Operator<T> for EwaldHeat<T> {
    fn shape(&self) -> (usize, usize) {
        (self.counts.outputs * 2 * self.plane.points(), self.counts.inputs * self.plane.points())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let plane = self.plane.as_ref();
        let size = plane.points();
        let Some(far) = &self.far else { return self.near.apply(plane, input, output) };
        let far = |sources: &[T]| {
            far.gradients(plane, &|input, node| Complex::new(0.0, -sources[input * size + node].as_f64()))
        };
        let ((), velocities): ((), Vec<_>) = dense::both(
            OPERATIONS * size,
            || self.near.apply(plane, input, output),
            || input.chunks_exact(self.counts.inputs * size).flat_map(far).collect(),
        );
        for (velocity, traces) in velocities.iter().zip(output.chunks_exact_mut(2 * size)) {
            plane.add_traces(velocity, traces);
        }
    }
}
