//! An independent look at a history and a potential that are not known to be exact.
//!
//! A step's check uses the same history and potential as its solve, so it cannot see their errors. The audit evaluates
//! the heat potential of the same slabs in another way, a few times in a run.

use std::sync::Arc;

use crate::error::Result;
use crate::history::Request;
use crate::marcher::Stepper;
use crate::numerics::{Matrix, Operator, Real, dense, image, largest};
use crate::potential::LayerPotential;
use crate::wall::lag::{HeatKernels, Order, Past, Slab};

/// Old slabs are merged so closely that their sum is that of `direct`, to rounding.
const MERGING_ACCURACY: f64 = 1e-15;
/// The fractions of a step at which the history is compared. The newest slab weighs most near the start, and a history
/// that interpolates in time may be right at both ends.
const FRACTIONS: [f64; 3] = [0.03, 0.45, 1.0];

/// Differences in velocity on the wall, in the units of the slabs.
pub(super) struct AuditFinding {
    pub(super) history: f64,
    pub(super) potential: Option<f64>,
}

/// A potential, with its operator of the lag basis.
struct WithBasis<T: Real> {
    potential: Arc<dyn LayerPotential<T>>,
    basis: Arc<dyn Operator<T>>,
}

impl<T: Real> WithBasis<T> {
    fn new(potential: Arc<dyn LayerPotential<T>>) -> Result<Self> {
        Ok(Self { basis: potential.heat(&potential.grid().lag_basis().kernels())?, potential })
    }

    /// The traces of the past, from its `moments`.
    fn of_past(&self, moments: &Matrix<T>) -> Matrix<T> {
        image(self.basis.as_ref(), moments.as_slice(), self.potential.grid().trace_length())
    }

    /// The traces of the past and of a `slab` at its end.
    fn of_all(&self, moments: &Matrix<T>, slab: &Slab<T>) -> Result<Matrix<T>> {
        let lag = self.potential.grid().viscosity() * slab.length();
        let local = self.potential.heat(&HeatKernels::slab(slab.degree(), lag, &[lag]))?;
        let mut traces = self.of_past(moments);
        traces.add_scaled(1.0, &image(local.as_ref(), slab.coefficients().as_slice(), traces.rows()));
        Ok(traces)
    }
}

/// A built-in potential to compare with, and the harmonic operators of both.
struct SecondOpinion<T: Real> {
    reference: WithBasis<T>,
    own_harmonic: Arc<dyn Operator<T>>,
    reference_harmonic: Arc<dyn Operator<T>>,
}

pub(super) struct Auditor<T: Real> {
    past: Past,
    own: WithBasis<T>,
    second_opinion: Option<SecondOpinion<T>>,
}

impl<T: Real> Auditor<T> {
    /// Makes these `slabs` the whole past.
    pub(super) fn replace_past(&mut self, slabs: impl Iterator<Item = Slab<T>>) {
        self.past = Past::new(self.own.potential.grid().viscosity(), MERGING_ACCURACY);
        slabs.for_each(|slab| self.push(&slab));
    }

    /// `reference` is a built-in potential on the same grid, if the run's `own` is to be audited too.
    pub(super) fn new(own: Arc<dyn LayerPotential<T>>, reference: Option<Arc<dyn LayerPotential<T>>>) -> Result<Self> {
        let compare = |reference: Arc<dyn LayerPotential<T>>| -> Result<_> {
            let reference_harmonic = reference.harmonic()?;
            Ok(SecondOpinion {
                reference: WithBasis::new(reference)?,
                own_harmonic: own.harmonic()?,
                reference_harmonic,
            })
        };
        let second_opinion = reference.map(compare).transpose()?;
        Ok(Self {
            past: Past::new(own.grid().viscosity(), MERGING_ACCURACY),
            own: WithBasis::new(own)?,
            second_opinion,
        })
    }

    pub(super) fn push(&mut self, slab: &Slab<T>) {
        self.past.push(slab);
    }

    /// The moments ∫ a_q(s) μ(t − s) ds of the accepted slabs, at the time t that lies `length` after their end.
    fn moments(&self, length: f64) -> Matrix<T> {
        let grid = self.own.potential.grid();
        let basis = grid.lag_basis();
        let past = self.past.continued(&Slab::new(length, Matrix::<f64>::zeros(grid.vortex_unknowns(), 1)), 1.0);
        let weights = past.weights(Order::Value, basis.floor(), |rule| basis.integrate(rule));
        dense::product(past.coefficients().view(), weights.view().transpose()).cast()
    }

    /// Compares on a `slab` that has just been tried, at whose end the wall `data` has these traces.
    pub(super) fn examine(&self, stepper: &mut Stepper<T>, slab: &Slab<T>, data: &Matrix<T>) -> Result<AuditFinding> {
        let system = &stepper.system;
        let grid = system.grid();
        let speed_of = |difference: &Matrix<T>| -> Result<f64> {
            let tangential = system.steady.eliminate(difference)?.cast();
            let normal = largest(difference.row_block(0..grid.pressure_unknowns()).as_slice());
            Ok((0..tangential.columns())
                .map(|column| grid.geometry.speed(tangential.column(column)))
                .fold(normal, f64::max))
        };
        let offsets = FRACTIONS.map(|fraction| fraction * slab.length());
        let mut difference = stepper.history.evaluate(&Request::new(&offsets))?;
        crate::marcher::check_shape("the history's answer", &difference, grid.trace_length(), offsets.len())?;
        let [early, middle, at_end] = offsets.map(|offset| self.moments(offset));
        difference.add_scaled(-1.0, &self.own.of_past(&early.joined(&middle).joined(&at_end)));
        let history = speed_of(&difference)?;
        let Some(second) = &self.second_opinion else { return Ok(AuditFinding { history, potential: None }) };

        let mut difference = self.own.of_all(&at_end, slab)?;
        let mut rest = data.clone();
        rest.add_scaled(-1.0, &difference);
        difference.add_scaled(-1.0, &second.reference.of_all(&at_end, slab)?);
        // The harmonic operator acts on ρ, and on −Pμ where C is subtracted.
        let mut sources = system.steady.pressure_sources(&rest)?.as_slice().to_vec();
        let factor = if system.steady.switches.subtraction { -T::one() } else { T::zero() };
        sources.extend(system.steady.projected(&slab.value(1.0)).as_slice().iter().map(|&source| factor * source));
        difference.add_scaled(1.0, &image(second.own_harmonic.as_ref(), &sources, grid.trace_length()));
        difference.add_scaled(-1.0, &image(second.reference_harmonic.as_ref(), &sources, grid.trace_length()));
        Ok(AuditFinding { history, potential: Some(speed_of(&difference)?) })
    }
}
