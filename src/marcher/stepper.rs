//! The state between steps.

use std::collections::VecDeque;

use super::step::check_shape;
use super::{MovingStepper, Step, TimeMarcher, USUAL_EARLIER_SLABS};
use crate::error::{Error, Result};
use crate::history::{HistoryEvaluator, Request};
use crate::numerics::{Matrix, Real, add_scaled, largest};
use crate::wall::lag::Slab;
use crate::wall::system::{RateHistory, System, timed};

/// The fractions of a step at which the equations are checked. For every Radau rule, some lie well between its nodes.
pub(crate) const CHECKS: [f64; 3] = [0.03, 0.45, 0.965];

/// Writes the traces of the wall data at a time or, where walls move, its velocity at each node.
pub(crate) type WallTraces<'a> = dyn Fn(f64, &mut [f64]) -> Result<()> + 'a;

/// How good a slab is. The flow obeys the equations in the fluid exactly, so all its error shows on the wall.
pub(crate) struct SlabCheck {
    /// The largest mismatch in velocity between the stages.
    pub(crate) mismatch: f64,
    /// For each wall, the error in velocity from having too few points.
    pub(crate) unresolved: Vec<f64>,
    /// The largest speed on open and slipping walls.
    pub(crate) free_speed: f64,
}

/// A step that has been tried.
pub(crate) struct Attempt<T> {
    pub(crate) slab: Slab<T>,
    pub(crate) check: Option<SlabCheck>,
    /// What the marcher gave to [`Step::log`].
    pub(crate) logged: Vec<(String, f64)>,
}

/// A slab that is past, with the vortex source at its start.
pub(super) struct EarlierSlab<T> {
    pub(super) initial: Vec<T>,
    pub(super) slab: Slab<T>,
}

pub(crate) struct Stepper<T: Real> {
    pub(crate) system: System<T>,
    pub(crate) history: Box<dyn HistoryEvaluator<T>>,
    /// Where walls move, it takes the place of the history and of the operators of the system.
    pub(crate) moving: Option<MovingStepper<T>>,
    /// What the vorticity on open and slipping walls needs of the past.
    pub(super) rates: Option<RateHistory>,
    /// The vortex source now, and with open walls the rest of the state.
    pub(super) current: Vec<T>,
    /// The latest slabs since the last jump.
    pub(super) recent: VecDeque<EarlierSlab<T>>,
    /// The most that `recent` holds.
    pub(super) kept_slabs: usize,
}

impl<T: Real> Stepper<T> {
    pub(crate) fn new(system: System<T>, history: Box<dyn HistoryEvaluator<T>>) -> Self {
        let current = vec![T::zero(); system.state_length()];
        let rates = system.open.as_ref().map(|_| RateHistory::new(system.grid()));
        Self { current, rates, moving: None, system, history, recent: VecDeque::new(), kept_slabs: USUAL_EARLIER_SLABS }
    }

    /// Keeps as many slabs as `marcher` reads.
    pub(crate) fn serving(self, marcher: &dyn TimeMarcher<T>) -> Self {
        Self { kept_slabs: marcher.earlier_slabs_needed().max(USUAL_EARLIER_SLABS), ..self }
    }

    /// Responds to a `change` in the traces of the data. In no time the heat layer gives its jump, ½μ, and nothing else.
    pub(crate) fn jump(&mut self, change: &[f64]) -> Result<()> {
        let reduced = self.system.steady.eliminate(&Matrix::from_columns(change.len(), change.to_vec()).cast())?;
        add_scaled(&mut self.current, 2.0, reduced.as_slice());
        self.recent.clear();
        Ok(())
    }

    pub(super) fn forcing(
        &mut self,
        data: &WallTraces<'_>,
        start: f64,
        length: f64,
        fractions: &[f64],
    ) -> Result<Matrix<T>> {
        if let Some(moving) = &mut self.moving {
            moving.turn_to(start, length);
            return moving.forcing(&mut self.system, data, fractions);
        }
        let offsets: Vec<f64> = fractions.iter().map(|fraction| fraction * length).collect();
        let mut forcing = timed(&mut self.system.costs.history, || self.history.evaluate(&Request::new(&offsets)))?;
        let mut traces = vec![0.0; self.system.grid().trace_length()];
        check_shape("the history's answer", &forcing, traces.len(), offsets.len())?;
        if let Some(open) = self.system.open.clone() {
            return self.open_forcing(&open, data, start, &offsets, &forcing);
        }
        for (column, offset) in offsets.iter().enumerate() {
            data(start + offset, &mut traces)?;
            forcing
                .column_mut(column)
                .iter_mut()
                .zip(&traces)
                .for_each(|(entry, &trace)| *entry = T::of(trace) - *entry);
        }
        Ok(forcing)
    }

    /// Tries a step, which changes nothing but caches, and checks it if asked.
    pub(crate) fn attempt(
        &mut self,
        marcher: &dyn TimeMarcher<T>,
        data: &WallTraces<'_>,
        start: f64,
        length: f64,
        check: bool,
    ) -> Result<Attempt<T>> {
        self.moving.iter_mut().for_each(|moving| moving.turn_to(start, length));
        let mut step =
            Step { stepper: self, data, start, length, is_checked: check, check_forcing: None, logged: Vec::new() };
        let slab = marcher.advance(&mut step)?;
        let Step { check_forcing: forcing, logged, .. } = step;
        check_shape(
            "the marcher's slab",
            slab.coefficients(),
            self.current.len(),
            slab.coefficients().columns().clamp(1, 17),
        )?;
        let pressure_fits =
            slab.pressure_source.as_ref().is_none_or(|source| source.len() == self.system.grid().pressure_unknowns());
        if slab.length() != length || !pressure_fits {
            return Err(Error::invalid("the marcher's slab does not fit the step", "make it with `Step::slab`"));
        }
        if !largest(slab.coefficients().as_slice()).is_finite() {
            return Err(Error::Diverged { time: start + length, growth: f64::INFINITY });
        }
        let check = match forcing {
            Some(forcing) => Some(self.check(&slab, forcing)?),
            None if !check => None,
            None => Some(self.check_stored(data, start, &slab)?),
        };
        Ok(Attempt { slab, check, logged })
    }

    /// Checks a slab that would begin now, at the time `start`.
    pub(crate) fn check_stored(&mut self, data: &WallTraces<'_>, start: f64, slab: &Slab<T>) -> Result<SlabCheck> {
        let forcing = self.forcing(data, start, slab.length(), &CHECKS)?;
        self.check(slab, forcing)
    }

    fn check(&mut self, slab: &Slab<T>, mut residual: Matrix<T>) -> Result<SlabCheck> {
        if let Some(open) = self.system.open.clone() {
            return self.open_check(&open, slab, residual.cast());
        }
        if let Some(moving) = &mut self.moving {
            return moving.check(&mut self.system, slab, &residual);
        }
        let (traces, values) = self.system.slab_traces(slab, &CHECKS)?;
        residual.add_scaled(-1.0, &traces);
        let steady = &self.system.steady;
        let last = CHECKS.len() - 1;
        let reduced = steady.reduce_residual(&residual, &values)?.cast();
        let pressure =
            steady.pressure_sources(&Matrix::from_columns(residual.rows(), residual.column(last).to_vec()))?;
        let geometry = &self.system.grid().geometry;
        Ok(SlabCheck {
            mismatch: (0..CHECKS.len()).map(|column| geometry.speed(reduced.column(column))).fold(0.0, f64::max),
            unresolved: geometry.unresolved(
                pressure.cast().as_slice(),
                values.cast().column(last),
                steady.switches.filter,
            ),
            free_speed: 0.0,
        })
    }

    /// The largest entry of the vortex source now.
    pub(crate) fn size(&self) -> f64 {
        largest(&self.current)
    }

    /// Makes `slab` part of the past.
    pub(crate) fn accept(&mut self, slab: Slab<T>) -> Result<()> {
        let vortex = slab.leading_rows(self.system.grid().vortex_unknowns());
        timed(&mut self.system.costs.history, || match &mut self.moving {
            Some(moving) => moving.equations.push(&slab.in_double_precision()),
            None => self.history.push(&vortex),
        })?;
        self.rates.iter_mut().for_each(|rates| rates.push(&vortex));
        let initial = std::mem::replace(&mut self.current, slab.value(1.0));
        if self.recent.len() == self.kept_slabs {
            self.recent.pop_front();
        }
        self.recent.push_back(EarlierSlab { initial, slab });
        Ok(())
    }
}
