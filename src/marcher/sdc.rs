//! Spectral deferred correction of the second-order predictor-corrector.

use super::multistep::predict_and_correct;
use super::radau::radau_stencil;
use super::{Stencil, Step, TimeMarcher, Traces, check_range};
use crate::error::Result;
use crate::numerics::{Matrix, Real, largest};
use crate::wall::lag::Slab;

/// `sdc:K:J`: substeps of `pc:2` through K Radau nodes, and then J sweeps that correct toward `radau:K`.
///
/// Unless the two sources are barely coupled, a sweep gains a constant factor and not two orders, so the order is 2.
///
/// It logs `sweeps` and, if there are any, `sweep_residual`: the residual that the last one met, over the forcing.
#[derive(Clone, Debug)]
pub struct DeferredCorrection {
    collocation: Stencil,
    /// For each node, straight lines up to it.
    substeps: Vec<Stencil>,
    sweeps: usize,
}

impl DeferredCorrection {
    /// The scheme with 2 to 10 `nodes` and up to 100 `sweeps`.
    pub fn new(nodes: usize, sweeps: usize) -> Result<Self> {
        check_range("the nodes of `sdc`", nodes, 2, 10)?;
        check_range("the sweeps of `sdc`", sweeps, 0, 100)?;
        let collocation = radau_stencil(nodes)?;
        let substeps = (1..=nodes)
            .map(|last| Stencil::piecewise_linear(&collocation.nodes()[..=last], 1))
            .collect::<Result<_>>()?;
        Ok(Self { collocation, substeps, sweeps })
    }

    /// Solves for both sources by substeps. `values` holds the vortex source at the start, and `slope` its rate in steps.
    fn sweep<T: Real>(
        &self,
        step: &mut Step<'_, T>,
        forcing: &Traces<T>,
        mut values: Matrix<T>,
        mut slope: Matrix<T>,
    ) -> Result<[Matrix<T>; 2]> {
        let mut pressures = Matrix::zeros(forcing.normal.rows(), 0);
        for (index, (stencil, ends)) in self.substeps.iter().zip(self.collocation.nodes().windows(2)).enumerate() {
            let last = Matrix::from_columns(values.rows(), values.column(index).to_vec());
            let width = ends[1] - ends[0];
            let mut prediction = last.clone();
            prediction.add_scaled(width, &slope);
            let (pressure, vortex) = predict_and_correct(step, stencil, forcing.column(index), &values, &prediction)?;
            slope = Matrix::from_fn(last.rows(), 1, |row, _| (vortex[(row, 0)] - last[(row, 0)]) / T::of(width));
            pressures = pressures.joined(&pressure);
            values = values.joined(&vortex);
        }
        Ok([pressures, values])
    }
}

impl<T: Real> TimeMarcher<T> for DeferredCorrection {
    fn order(&self) -> usize {
        2
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        step.stepper.system.grid().require_velocities("the scheme `sdc`")?;
        let initial = step.initial();
        let nodes = self.collocation.nodes();
        let zero = Matrix::zeros(initial.rows(), 1);
        let last = nodes.len() - 2;
        // The first prediction continues the last substep of the step before.
        let slope = step.previous().map_or(zero.clone(), |slab| {
            let before = slab.value(nodes[last]);
            let width = (1.0 - nodes[last]) * slab.length() / step.length();
            Matrix::from_fn(initial.rows(), 1, |row, _| (initial[(row, 0)] - before[row]) / T::of(width))
        });
        let forcing = step.forcing(self.collocation.stage_nodes())?;
        let [mut pressures, mut values] = self.sweep(step, &forcing, initial, slope)?;
        step.log("sweeps", self.sweeps as f64);
        let scale = largest(forcing.stacked().as_slice()).max(f64::MIN_POSITIVE);
        for _ in 0..self.sweeps {
            // The error obeys the same equations, with the collocation residual for data.
            let mut residual = forcing.clone();
            residual.subtract(&step.heat(&self.collocation, &values)?);
            residual.subtract(&step.harmonic_at(self.collocation.stage_nodes(), &pressures)?);
            step.log("sweep_residual", largest(residual.stacked().as_slice()) / scale);
            let [pressure_errors, errors] = self.sweep(step, &residual, zero.clone(), zero.clone())?;
            pressures.add_scaled(1.0, &pressure_errors);
            values.add_scaled(1.0, &errors);
        }
        Ok(step.slab(&self.collocation, &values)?.with_pressure_source(pressures.column(last)))
    }

    fn can_change_step(&self) -> bool {
        true
    }
}
