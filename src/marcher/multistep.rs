//! The paper's schemes with one stage, which interpolate through earlier steps.

use super::radau::radau_stencil;
use super::{Stencil, Step, TimeMarcher, check_range};
use crate::error::Result;
use crate::numerics::polynomial::lagrange;
use crate::numerics::{Matrix, Real};
use crate::wall::lag::Slab;

/// The polynomial through `order` equally spaced values.
fn equally_spaced(order: usize) -> Result<Stencil> {
    let nodes: Vec<f64> = (0..order).map(|node| node as f64 + 2.0 - order as f64).collect();
    Stencil::polynomial(&nodes, 1)
}

/// `fi:P`: solves both equations together at the end of each step.
#[derive(Clone, Debug)]
pub struct FullyImplicit {
    stencil: Stencil,
    /// Collocation of the same order, for the first steps.
    starter: Stencil,
}

impl FullyImplicit {
    /// The scheme of an `order` from 2 to 6.
    pub fn new(order: usize) -> Result<Self> {
        check_range("the order of `fi`", order, 2, 6)?;
        Ok(Self { stencil: equally_spaced(order)?, starter: radau_stencil(order - 1)? })
    }
}

impl<T: Real> TimeMarcher<T> for FullyImplicit {
    fn order(&self) -> usize {
        self.stencil.nodes().len()
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        match step.earlier(self.stencil.known()) {
            Some(known) => step.collocate(&self.stencil, &known),
            None => step.collocate(&self.starter, &step.initial()),
        }
    }
}

/// `pc:P`: extrapolates the vortex source, solves the normal equation for the pressure source, and then solves the tangential
/// equation for the vortex source. Order 4 is unstable.
#[derive(Clone, Debug)]
pub struct PredictorCorrector {
    stencil: Stencil,
    starter: Stencil,
    /// The weights of the last `order` values in the prediction.
    predictor: Matrix<f64>,
}

impl PredictorCorrector {
    /// The scheme of an `order` from 2 to 4.
    pub fn new(order: usize) -> Result<Self> {
        check_range("the order of `pc`", order, 2, 4)?;
        let mut predictor = Matrix::zeros(order, 1);
        lagrange(&(0..order).map(|node| node as f64).collect::<Vec<_>>(), order as f64, predictor.as_mut_slice());
        Ok(Self { stencil: equally_spaced(order)?, starter: radau_stencil(order - 1)?, predictor })
    }
}

impl<T: Real> TimeMarcher<T> for PredictorCorrector {
    fn order(&self) -> usize {
        self.stencil.nodes().len()
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        step.stepper.system.grid().require_velocities("the scheme `pc`")?;
        let order = self.predictor.rows();
        let Some(earlier) = step.earlier(order) else { return step.collocate(&self.starter, &step.initial()) };
        let known = Matrix::from_columns(earlier.rows(), earlier.span(1..order).to_vec());
        let forcing = step.forcing(&[1.0])?;
        let (pressure, vortex) =
            predict_and_correct(step, &self.stencil, forcing, &known, &earlier.times(&self.predictor.cast()))?;
        Ok(step.slab(&self.stencil, &known.joined(&vortex))?.with_pressure_source(pressure.as_slice()))
    }
}

/// The pressure and vortex sources at the one stage of `stencil`, from a `prediction` of the latter.
pub(super) fn predict_and_correct<T: Real>(
    step: &mut Step<'_, T>,
    stencil: &Stencil,
    mut forcing: super::Traces<T>,
    known: &Matrix<T>,
    prediction: &Matrix<T>,
) -> Result<(Matrix<T>, Matrix<T>)> {
    forcing.subtract(&step.heat(stencil, known)?);
    let prediction = step.temper(prediction, known.column(known.columns() - 1))?;
    let from_prediction = step.heat(stencil, &Matrix::zeros(known.rows(), known.columns()).joined(&prediction))?;
    forcing.normal.add_scaled(-1.0, &from_prediction.normal);
    let pressure = step.solve_normal_at(stencil.stage_nodes(), &forcing.normal)?;
    forcing.tangential.add_scaled(-1.0, &step.harmonic_at(stencil.stage_nodes(), &pressure)?.tangential);
    Ok((pressure, step.solve_tangential(stencil, &forcing.tangential)?))
}
