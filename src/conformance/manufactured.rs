//! Wall data made from chosen sources, so that a marcher's error is known and none of it comes from the grid.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::{by_precision, distance};
use crate::boundary::Ellipse;
use crate::error::{Error, Result};
use crate::history::Direct;
use crate::marcher::{Stepper, TimeMarcher};
use crate::numerics::polynomial::legendre_projection;
use crate::numerics::{Matrix, Operator, Real, image};
use crate::potential::{DensePotential, LayerPotential};
use crate::problem::{Problem, Wall};
use crate::settings::Settings;
use crate::solver::Dense;
use crate::wall::grid::WallGrid;
use crate::wall::lag::Slab;
use crate::wall::system::{Switches, System};

const POINTS: usize = 20;
/// The radians through which the vortex source turns in the run, which lasts one unit of time.
const FREQUENCY: f64 = 5.0;

fn angle(node: usize) -> f64 {
    TAU * node as f64 / POINTS as f64
}

fn pressure_source<T: Real>(time: f64) -> Vec<T> {
    (0..POINTS).map(|node| T::of((3.0 * time).cos() * (angle(node).sin() + 0.3 * (2.0 * angle(node)).cos()))).collect()
}

/// How a run is cut into steps.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pace {
    Equal,
    /// Steps that halve, stay and grow fourfold, in a cycle of four.
    Unequal,
    /// Equal steps, each after an attempt that is thrown away.
    Retried,
    /// Equal steps, none of which is shown the ones before.
    Forgetful,
}

/// A problem in an ellipse whose sources are smooth, of size one, and not zero at the start.
pub(super) struct Manufactured<T: Real> {
    potential: Arc<dyn LayerPotential<T>>,
    system: System<T>,
    /// From moments in the lag basis to traces.
    heat: Arc<dyn Operator<T>>,
    /// The true vortex source over the whole run.
    vortex: Slab<T>,
}

impl<T: Real> Manufactured<T> {
    pub(super) fn new(viscosity: f64) -> Result<Self> {
        let problem = Problem::interior().wall(Wall::curve(Ellipse::new([0.0; 2], [1.0, 0.8])?)).viscosity(viscosity);
        let grid = WallGrid::new(&problem, &Settings::new().points(POINTS).tolerance(by_precision::<T>(1e-6, 1e-12)))?;
        let in_time = legendre_projection(17, (-1.0, 1.0), (2, 32), |x, values| {
            (values[0], values[1]) = (0.5 * FREQUENCY * (x + 1.0)).sin_cos();
        });
        // Source × speed has three modes, which the stabiliser does not reach.
        let in_space = Matrix::from_fn(POINTS, 2, |node, part| {
            let waves = 0.6 * (angle(node) - 1.5 * part as f64).cos() + 0.3 * (2.0 * angle(node) + part as f64).sin();
            (0.2 + waves) * 0.9 * angle(1) / grid.weights()[node]
        });
        let potential: Arc<dyn LayerPotential<T>> = Arc::new(DensePotential::graded(Arc::clone(&grid))?);
        Ok(Self {
            system: System::new(Arc::clone(&potential), Arc::new(Dense::new()), Switches::stabilised(true))?,
            heat: potential.heat(&grid.lag_basis().kernels())?,
            vortex: Slab::new(1.0, in_space.times(&in_time.transposed()).cast()),
            potential,
        })
    }

    fn traces(&self, time: f64, traces: &mut [f64]) -> Result<()> {
        let grid = self.potential.grid();
        let steady = &self.system.steady;
        let weights = grid.lag_basis().slab_weights(&self.vortex, time - 1.0, grid.viscosity());
        let moments = self.vortex.coefficients().times(&weights.transposed().cast());
        let mut sum = image(self.heat.as_ref(), moments.as_slice(), traces.len());
        steady.add_diagonal(&self.vortex.value(time), &mut sum)?;
        sum.add_scaled(1.0, &steady.harmonic.of_pressure(&pressure_source(time)));
        traces.copy_from_slice(sum.cast().as_slice());
        Ok(())
    }

    /// The largest error in the sources at the ends of the steps in the run's second half; infinite after an overflow.
    pub(super) fn error(&self, marcher: &dyn TimeMarcher<T>, steps: usize, pace: Pace) -> Result<f64> {
        let system = System::new(Arc::clone(&self.potential), Arc::new(Dense::new()), Switches::stabilised(true))?;
        let mut stepper = Stepper::new(system, Box::new(Direct::new(Arc::clone(&self.potential))?)).serving(marcher);
        // At the start the heat layer gives its jump, ½μ, and nothing else.
        let jump = self.vortex.value(0.0).into_iter().map(|source| 0.5 * source.as_f64());
        stepper.jump(&std::iter::repeat_n(0.0, POINTS).chain(jump).collect::<Vec<_>>())?;
        let shares = if pace == Pace::Unequal { [2.0, 1.0, 1.0, 4.0] } else { [1.0; 4] };
        let shares = || shares.into_iter().cycle().take(steps);
        let total = shares().sum::<f64>();
        let data = |time: f64, traces: &mut [f64]| self.traces(time, traces);
        let mut time = 0.0;
        let mut error = 0.0f64;
        for length in shares().map(|share| share / total) {
            if pace == Pace::Retried {
                let tried = if marcher.can_change_step() { 0.5 * length } else { length };
                stepper.attempt(marcher, &data, time, tried, false)?;
            }
            let slab = match stepper.attempt(marcher, &data, time, length, false) {
                Err(Error::Diverged { .. }) => return Ok(f64::INFINITY),
                attempt => attempt?.slab,
            };
            time += length;
            if time > 0.5 {
                let pressure = slab.pressure_source.iter().map(|source| distance(source, &pressure_source::<T>(time)));
                error = pressure.fold(error.max(distance(&slab.value(1.0), &self.vortex.value(time))), f64::max);
            }
            stepper.accept(slab)?;
            if pace == Pace::Forgetful {
                stepper.jump(&[0.0; 2 * POINTS])?;
            }
        }
        Ok(error)
    }
}
