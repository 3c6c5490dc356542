//! One step of the walls and the lattice together, as an advection scheme drives it.

use std::cell::RefCell;

use super::Advected;
use crate::advection::{AdvectionTerm, CoupledStep};
use crate::error::{Error, Result};
use crate::field::convection::{LatticeStep, StageData, TermValues, VelocityMeasures};
use crate::marcher::{Attempt, CHECKS, InnerValues, SlabCheck, Stepper, TimeMarcher};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::{gauss_on, lagrange};
use crate::numerics::{Matrix, Real};
use crate::simulation::choices::StepTimes;
use crate::simulation::data::WallData;
use crate::wall::lag::Slab;

/// Without an earlier term to compare the polynomial with, one is evaluated at this fraction.
const WITNESS_FRACTION: f64 = 0.45;

/// The parts of the march that a step uses.
pub(in crate::simulation) struct WallSide<'a, 'b, T: Real> {
    pub(in crate::simulation) stepper: &'a mut Stepper<T>,
    pub(in crate::simulation) marcher: &'a dyn TimeMarcher<T>,
    pub(in crate::simulation) data: &'a WallData<'b>,
    /// The times at which the data was sampled.
    pub(in crate::simulation) sampled: &'a RefCell<Vec<f64>>,
}

/// The data at one fraction of the step, which all sweeps share.
struct SampledData {
    fraction: f64,
    background: Vec<[f64; 3]>,
    at_candidates: Vec<[f64; 3]>,
}

/// The term at the end of the step, for the flow of the last solve.
#[derive(Clone)]
pub(super) struct EndTerm {
    pub(super) values: TermValues,
    pub(super) measures: VelocityMeasures,
}

pub(super) struct Coupling<'a, 'b, 'c, T: Real> {
    advected: &'a mut Advected<'c>,
    wall: WallSide<'a, 'b, T>,
    times: StepTimes,
    pub(super) step: LatticeStep,
    /// The terms of the last solve, and its result.
    pub(super) terms: Vec<AdvectionTerm>,
    attempt: Option<Attempt<T>>,
    end: Option<EndTerm>,
    /// The fractions at which the marcher last asked for the data.
    asked: Vec<f64>,
    sampled_data: Vec<SampledData>,
    logged: Vec<(String, f64)>,
}

fn unsolved() -> Error {
    Error::invalid("the advection scheme has not solved its step", "let it call `AdvectionStep::solve` first")
}

impl<'a, 'b, 'c, T: Real> Coupling<'a, 'b, 'c, T> {
    pub(super) fn new(advected: &'a mut Advected<'c>, wall: WallSide<'a, 'b, T>, times: StepTimes) -> Self {
        let drift = gauss_on(4, times.start, times.end).map(|(time, weight)| weight * advected.stream(time)).sum();
        let step = advected.convection.step(times.length, drift);
        Self {
            advected,
            wall,
            times,
            step,
            terms: Vec::new(),
            attempt: None,
            end: None,
            asked: Vec::new(),
            sampled_data: Vec::new(),
            logged: Vec::new(),
        }
    }

    /// Runs `work` with the traces of the data less the lattice's flow, which is first found at the `fractions`.
    fn with_traces<R>(
        &mut self,
        fractions: &[f64],
        work: impl FnOnce(&mut Stepper<T>, &dyn Fn(f64, &mut [f64]) -> Result<()>) -> Result<R>,
    ) -> Result<(R, Vec<f64>)> {
        self.advected.convection.prepare(&mut self.step, fractions)?;
        let grid = std::sync::Arc::clone(self.wall.stepper.system.grid());
        let unit = self.advected.unit;
        let lattice = RefCell::new((&mut self.advected.convection, &mut self.step, Vec::new()));
        let traces = |time: f64, traces: &mut [f64]| {
            let (convection, step, asked) = &mut *lattice.borrow_mut();
            let fraction = (time - self.times.start) / self.times.length;
            asked.push(fraction);
            self.wall.sampled.borrow_mut().push(time);
            self.wall.data.traces_beside(&grid, unit, time, &convection.on_walls(step, fraction)?, traces)
        };
        let result = work(self.wall.stepper, &traces)?;
        Ok((result, lattice.into_inner().2))
    }

    fn slab(&self) -> Result<Slab<T>> {
        self.attempt.as_ref().map(|attempt| attempt.slab.clone()).ok_or_else(unsolved)
    }

    fn sample_data(&mut self, fraction: f64) -> Result<()> {
        if self.sampled_data.iter().all(|known| known.fraction != fraction) {
            let time = self.times.start + fraction * self.times.length;
            let [background, at_candidates] = self.advected.data_at(time)?;
            self.sampled_data.push(SampledData { fraction, background, at_candidates });
        }
        Ok(())
    }

    /// The velocity at the nodes of the walls where it is not data, from its `traces`.
    fn open_velocities(&self, traces: &[f64]) -> Vec<Complex> {
        let system = &self.wall.stepper.system;
        let normals = system.grid().normals();
        let mut velocities = vec![Complex::default(); normals.len()];
        for (node, [across, along]) in system.open.iter().flat_map(|open| open.free_velocities(traces)) {
            let [x, y, _] = normals[node];
            velocities[node] = self.advected.unit * Complex::new(x, y) * Complex::new(across, along);
        }
        velocities
    }

    /// The term at the end of the step.
    pub(super) fn end_term(&mut self) -> Result<EndTerm> {
        if self.end.is_none() {
            self.evaluate(&[1.0])?;
        }
        self.end.clone().ok_or_else(unsolved)
    }

    /// The speed that a `witness` less the polynomial would add, if their difference acted for this `share` of the step.
    fn defect(&self, witness: &AdvectionTerm, share: f64) -> f64 {
        let nodes: Vec<f64> = self.terms.iter().map(AdvectionTerm::fraction).collect();
        let mut weights = vec![0.0; nodes.len()];
        lagrange(&nodes, witness.fraction, &mut weights);
        let polynomial = weights.into_iter().zip(&self.terms).map(|(weight, term)| (-weight, &term.values));
        let terms: Vec<(f64, &TermValues)> = polynomial.chain([(1.0, &witness.values)]).collect();
        share * self.advected.convection.driven_speed(&terms, self.times.length)
    }

    /// The error in velocity from the polynomial, if the errors of so many `steps` add up.
    ///
    /// A defect at a node is that of the iteration. Elsewhere it is d Π(θ)/Π(θ_w), where Π vanishes at the nodes and d is
    /// the defect at a witness θ_w. Its integral over the whole step adds up, and that over a part does not.
    pub(super) fn error(&mut self, earlier: &[AdvectionTerm], steps: f64) -> Result<f64> {
        let end = AdvectionTerm { fraction: 1.0, values: self.end_term()?.values };
        let nodes: Vec<f64> = self.terms.iter().map(AdvectionTerm::fraction).collect();
        let mut of_iteration = 0.0;
        let mut witness = Some(end.clone());
        if nodes.contains(&1.0) {
            of_iteration = self.defect(&end, steps / nodes.len() as f64);
            witness = earlier.iter().rev().find(|term| !nodes.contains(&term.fraction)).cloned();
        }
        let witness = match witness {
            Some(witness) => witness,
            None if nodes.contains(&WITNESS_FRACTION) => return Ok(of_iteration),
            None => self.evaluate(&[WITNESS_FRACTION])?.remove(0),
        };
        let product = |at: f64| nodes.iter().map(|node| at - node).product::<f64>();
        let integral = |to: f64| {
            gauss_on(nodes.len() / 2 + 1, 0.0, to).map(|(at, weight)| weight * product(at)).sum::<f64>().abs()
        };
        let partial = (1..8).map(|eighth| integral(f64::from(eighth) / 8.0)).fold(steps * integral(1.0), f64::max);
        let of_truncation = self.defect(&witness, partial / product(witness.fraction).abs());
        Ok(of_iteration.max(of_truncation))
    }

    /// The last solve, with its check if it `is_checked`.
    pub(super) fn finish(&mut self, is_checked: bool) -> Result<Attempt<T>> {
        let slab = self.slab()?;
        let start = self.times.start;
        let mut check: Option<SlabCheck> = None;
        if is_checked {
            check = Some(self.with_traces(&CHECKS, |stepper, traces| stepper.check_stored(traces, start, &slab))?.0);
        }
        let mut attempt = self.attempt.take().ok_or_else(unsolved)?;
        attempt.logged.append(&mut self.logged);
        Ok(Attempt { check, ..attempt })
    }
}

impl<T: Real> CoupledStep for Coupling<'_, '_, '_, T> {
    fn solve(&mut self, terms: &[AdvectionTerm]) -> Result<()> {
        if !terms.iter().all(|term| self.advected.convection.fits(&term.values)) {
            return Err(Error::invalid(
                "the advection scheme gave a term of another grid",
                "let it keep no terms between steps",
            ));
        }
        self.terms = terms.to_vec();
        self.end = None;
        self.step.drive(
            terms.iter().map(AdvectionTerm::fraction).collect(),
            terms.iter().map(|term| term.values.clone()).collect(),
        );
        let StepTimes { start, length, .. } = self.times;
        let marcher = self.wall.marcher;
        let asked = std::mem::take(&mut self.asked);
        let (attempt, asked) =
            self.with_traces(&asked, |stepper, traces| stepper.attempt(marcher, traces, start, length, false))?;
        self.attempt = Some(attempt);
        self.asked = asked;
        Ok(())
    }

    fn evaluate(&mut self, fractions: &[f64]) -> Result<Vec<AdvectionTerm>> {
        let slab = self.slab()?;
        let StepTimes { start, length, .. } = self.times;
        let (InnerValues { pressure_sources: sources, traces }, _) =
            self.with_traces(fractions, |stepper, traces| stepper.inner_values(traces, start, &slab, fractions))?;
        let open_velocities = |index: usize| traces.as_ref().map(|traces| self.open_velocities(traces.column(index)));
        let at_open_nodes: Vec<_> =
            (0..fractions.len()).map(|index| open_velocities(index).unwrap_or_default()).collect();
        let mut pressure_sources = Matrix::zeros(sources.rows(), sources.columns());
        pressure_sources.add_scaled(self.advected.unit, &sources);
        fractions.iter().try_for_each(|&fraction| self.sample_data(fraction))?;
        let stage = |(index, &fraction): (usize, &f64)| {
            let SampledData { background, at_candidates, .. } =
                self.sampled_data.iter().find(|known| known.fraction == fraction)?;
            let stream = self.advected.stream(start + fraction * length);
            Some(StageData {
                fraction,
                pressure_source: pressure_sources.column(index),
                background,
                stream,
                at_candidates,
                at_open_nodes: &at_open_nodes[index],
            })
        };
        let stages: Vec<StageData<'_>> = fractions.iter().enumerate().filter_map(stage).collect();
        let vortex = self.advected.in_own_units(&slab, sources.rows());
        let (terms, measures) = self.advected.convection.evaluate(&mut self.step, &vortex, &stages)?;
        if fractions.last() == Some(&1.0) {
            self.end = terms.last().map(|values| EndTerm { values: values.clone(), measures });
        }
        Ok(fractions.iter().zip(terms).map(|(&fraction, values)| AdvectionTerm { fraction, values }).collect())
    }

    fn log(&mut self, name: &str, value: f64) {
        self.logged.retain(|(known, _)| known != name);
        self.logged.push((name.to_owned(), value));
    }
}
