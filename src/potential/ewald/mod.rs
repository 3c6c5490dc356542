//! Layer potentials without dense matrices.

mod far;
mod near;
mod patch;

use std::sync::Arc;

use far::Far;
use near::Near;

use super::LayerPotential;
use super::combination::check_kernels;
use crate::error::Result;
use crate::grid::WallGrid;
use crate::grid::plane::PlaneGrid;
use crate::lag::{HeatKernels, LagRule};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::gauss_on;
use crate::numerics::{Matrix, Operator, Real, dense};

/// About the operations for one point when an operator is applied.
const OPERATIONS: usize = 40_000;

/// `ewald`: for many points in the plane. Every kernel is split at a lag: shorter lags act over a short range and make a
/// sparse matrix, and longer ones are smooth and go through a non-uniform FFT.
#[derive(Debug)]
pub struct EwaldPotential {
    grid: Arc<WallGrid>,
}

impl EwaldPotential {
    /// The potential on a plane grid.
    pub fn new(grid: Arc<WallGrid>) -> Result<Self> {
        grid.plane("the Ewald potential")?;
        Ok(Self { grid })
    }

    /// The lag at which to split `inputs` × `outputs` kernels that end at `longest`, by the cost of applying them.
    fn split(&self, plane: &PlaneGrid, (inputs, outputs): (usize, usize), longest: f64) -> f64 {
        let accuracy = self.grid.accuracy();
        let scales = self.grid.geometry.scales();
        let cost = |split: &f64| {
            let near = 0.7 * Near::<f64>::pairs(plane, *split, accuracy) * (inputs * outputs) as f64;
            near + if *split < longest {
                (inputs + outputs) as f64 * Far::cost(plane, *split..longest, accuracy)
            } else {
                0.0
            }
        };
        let top = longest.min(scales.diameter.powi(2) / 64.0);
        let candidates = (0..60).map(|index| top * 0.7f64.powi(index)).map(|split| (cost(&split), split));
        candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(top, |best| best.1)
    }
}

impl<T: Real> LayerPotential<T> for EwaldPotential {
    fn grid(&self) -> &Arc<WallGrid> {
        &self.grid
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>> {
        let plane = self.grid.plane("the Ewald potential")?;
        // The harmonic kernel is the heat kernel integrated over all lags; far out, that integrand is smooth in 1/lag.
        let wide = self.grid.geometry.scales().diameter.powi(2);
        let split = self.split(plane, (1, 1), wide);
        let kernels = HeatKernels::slab(0, wide, &[wide]);
        let middle = kernels.rule_within(0, split, split..wide);
        let mut lags = middle.lags;
        let mut weights = middle.weights.as_slice().to_vec();
        for (inverse, weight) in gauss_on(8, 0.0, 1.0) {
            lags.push(wide / inverse);
            weights.push(weight * wide / (inverse * inverse));
        }
        let far = Far::new(&self.grid, split, &[LagRule { weights: Matrix::from_columns(lags.len(), weights), lags }])?;
        Ok(Arc::new(Harmonic { near: Near::new(&self.grid, &kernels, split)?, far, grid: Arc::clone(&self.grid) }))
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        check_kernels(&self.grid, kernels)?;
        let longest = kernels.longest_lag() * (1.0 + 1e-12);
        let shape = (kernels.inputs(), kernels.outputs());
        let split = self.split(self.grid.plane("the Ewald potential")?, shape, longest);
        let rules: Vec<LagRule> =
            (0..shape.1).map(|output| kernels.rule_within(output, split, split..f64::INFINITY)).collect();
        let far = (split < longest).then(|| Far::new(&self.grid, split, &rules)).transpose()?;
        Ok(Arc::new(Heat { near: Near::new(&self.grid, kernels, split)?, far, shape, grid: Arc::clone(&self.grid) }))
    }

    fn is_dense(&self) -> bool {
        false
    }
}

struct Harmonic<T> {
    grid: Arc<WallGrid>,
    near: Near<T>,
    far: Far,
}

impl<T: Real> Operator<T> for Harmonic<T> {
    fn shape(&self) -> (usize, usize) {
        (self.grid.trace_length(), self.grid.trace_length())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let (size, Some(plane)) = (self.grid.vortex_unknowns(), self.grid.downcast::<PlaneGrid>()) else { return };
        // Both sources go through the sparse matrix as vortex sources; the pressure source's traces are then turned.
        let mut near = vec![T::zero(); 2 * output.len()];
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
            for node in 0..size {
                traces[node] = near[size + node] + near[2 * size + node];
                traces[size + node] = near[3 * size + node] - near[node];
            }
            plane.add_traces(&velocity, traces);
        }
    }
}

struct Heat<T> {
    grid: Arc<WallGrid>,
    near: Near<T>,
    far: Option<Far>,
    /// Inputs and outputs.
    shape: (usize, usize),
}

impl<T: Real> Operator<T> for Heat<T> {
    fn shape(&self) -> (usize, usize) {
        (self.shape.1 * self.grid.trace_length(), self.shape.0 * self.grid.vortex_unknowns())
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let (size, Some(plane)) = (self.grid.vortex_unknowns(), self.grid.downcast::<PlaneGrid>()) else { return };
        let Some(far) = &self.far else { return self.near.apply(plane, input, output) };
        let far = |sources: &[T]| {
            far.gradients(plane, &|input, node| Complex::new(0.0, -sources[input * size + node].as_f64()))
        };
        let ((), velocities): ((), Vec<_>) = dense::both(
            OPERATIONS * size,
            || self.near.apply(plane, input, output),
            || input.chunks_exact(self.shape().1).flat_map(far).collect(),
        );
        for (velocity, traces) in velocities.iter().zip(output.chunks_exact_mut(2 * size)) {
            plane.add_traces(velocity, traces);
        }
    }
}
