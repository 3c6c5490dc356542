//! A step with free bodies: their motion is sought by solving the flow again and again.

use std::sync::Arc;

use super::{FreeBodies, SecantMethod};
use crate::error::{Error, Result};
use crate::marcher::{Attempt, SlabCheck};
use crate::numerics::polynomial::lagrange;
use crate::numerics::{Matrix, Real, add_scaled, largest};
use crate::simulation::choices::StepTimes;
use crate::simulation::march::{March, TimedSlab};
use crate::wall::lag::Slab;
use crate::wall::moving::BodyMotion;

/// The share of a step's allowed error that the iteration, and the walls' lagging behind the bodies, may each use.
const ITERATION_SHARE: f64 = 0.05;
const LAG_SHARE: f64 = 0.25;
/// The iteration gives up after so many solves in a row without a better residual: it has met the noise.
const PATIENCE: usize = 4;
const MOST_SOLVES: usize = 200;
/// The walls are moved after the bodies at most so often, in free steps and in equal ones.
const MOST_PASSES: [usize; 2] = [6, 30];
/// A free step is too long if a wall would have to move by this share of its radius to follow its body.
const LARGEST_LAG: f64 = 0.2;
/// A step that cannot be tried is rejected as if its error were this many times too large.
const BLIND_EXCESS: f64 = 100.0;
/// Newton's law is checked at this fraction, where the flow is too. What it misses there changes sign between the
/// nodes, so only a share of it shows in the velocity.
const CHECK: f64 = 0.45;
const CHECK_SHARE: f64 = 0.25;

/// The flow that goes with some motion of the bodies.
struct BalancedFlow<T> {
    attempt: Attempt<T>,
    /// The error that the iteration has left in the velocity.
    error: f64,
    /// What it has left of Newton's law at each node (rows), for each freedom.
    imbalances: Matrix<f64>,
}

impl<T: Real> March<'_, T> {
    /// Gives the walls the velocities of a `motion`.
    fn drive(&mut self, motion: &Arc<BodyMotion>) {
        self.data.rigid.motion = Arc::clone(motion);
        self.stepper.moving.iter_mut().for_each(|moving| moving.equations.bodies = Arc::clone(motion));
    }

    /// Also puts them where it takes them.
    fn carry(&mut self, motion: &Arc<BodyMotion>) {
        self.drive(motion);
        self.stepper.moving.iter_mut().for_each(|moving| moving.begin(motion.start, motion.length));
    }

    /// What Newton's law misses at a `fraction` of the step, by row, with the walls where the motion `carried` has them.
    fn imbalances(
        &mut self,
        bodies: &FreeBodies,
        carried: &BodyMotion,
        timed: &TimedSlab<T>,
        fraction: f64,
    ) -> Result<Vec<f64>> {
        let StepTimes { start, end, length } = timed.times;
        let time = if fraction == 1.0 { end } else { start + fraction * length };
        let clock = std::time::Instant::now();
        let loads = self.recorder.loads(&mut self.stepper, &self.data, &timed.slab, fraction, time)?;
        self.stepper.system.costs.evaluation += clock.elapsed().as_secs_f64();
        let accelerations = bodies.trial.acceleration(time);
        let [displacements, carried] = [&bodies.trial, carried].map(|motion| motion.displacement(time));
        let of_body = |(body, row): (&super::RigidBody, usize)| {
            body.imbalance(&accelerations[row..], &displacements[row..], &carried[row..], &loads[body.wall])
        };
        let mut imbalances: Vec<f64> = bodies.with_rows().flat_map(of_body).collect();
        add_scaled(&mut imbalances, -1.0, &bodies.drives(self.scan, time)?);
        Ok(imbalances)
    }

    /// Finds the `gains` that obey Newton's law to the speed `aim`, with the walls kept where they are.
    fn balance(
        &mut self,
        bodies: &mut FreeBodies,
        times: StepTimes,
        gains: &mut [f64],
        aim: f64,
    ) -> Result<BalancedFlow<T>> {
        let carried = Arc::clone(&bodies.trial);
        let models = bodies.models(times.length);
        let rows = bodies.rows();
        let mut method =
            bodies.methods.remove(&times.length.to_bits()).unwrap_or_else(|| SecantMethod::new(gains.len()));
        if self.stepper.moving.is_some() {
            method.doubt();
        }
        let mut before: Option<[Vec<f64>; 2]> = None;
        let mut errors: Vec<f64> = Vec::new();
        loop {
            bodies.trial = bodies.motion(times, gains);
            self.drive(&bodies.trial);
            let Attempt { slab, logged, .. } = self.attempt_flow(times, false, &Default::default())?;
            let timed = TimedSlab { times, slab };
            let at_nodes = bodies.nodes.iter().map(|&node| self.imbalances(bodies, &carried, &timed, node));
            let imbalances = Matrix::from_columns(rows, at_nodes.collect::<Result<Vec<_>>>()?.concat()).transposed();
            let mut residual = imbalances.clone();
            models
                .iter()
                .enumerate()
                .for_each(|(row, model)| model.solve(imbalances.column(row), residual.column_mut(row)));
            let residual = residual.transposed().into_values();
            if let Some([step, mut change]) = before.take() {
                add_scaled(&mut change, -1.0, &residual);
                method.learn(&step, &change);
            }
            let correction = method.correction(&residual);
            let error = largest(&correction);
            if !error.is_finite() {
                return Err(Error::Diverged { time: times.end, growth: f64::INFINITY });
            }
            errors.push(error);
            let best = errors.iter().enumerate().min_by(|a, b| a.1.total_cmp(b.1)).map_or(0, |(index, _)| index);
            if error <= aim || errors.len() > best + PATIENCE || errors.len() == MOST_SOLVES {
                bodies.methods.insert(times.length.to_bits(), method);
                return Ok(BalancedFlow {
                    attempt: Attempt { slab: timed.slab, check: None, logged },
                    error,
                    imbalances,
                });
            }
            add_scaled(gains, -1.0, &correction);
            before = Some([correction, residual]);
        }
    }

    /// The error in velocity from the external loads between the nodes of a step, where a pulse may hide.
    fn unseen_drives(&self, bodies: &FreeBodies, times: StepTimes) -> Result<f64> {
        let witnesses = self.scan.witnesses(times);
        let at_nodes = bodies.nodes.iter().map(|node| bodies.drives(self.scan, times.start + node * times.length));
        let at_nodes = Matrix::from_columns(bodies.rows(), at_nodes.collect::<Result<Vec<_>>>()?.concat());
        let mut weights = Matrix::zeros(bodies.nodes.len(), 1);
        witnesses.into_iter().try_fold(0.0f64, |most, time| {
            lagrange(&bodies.nodes, (time - times.start) / times.length, weights.as_mut_slice());
            let mut defects = bodies.drives(self.scan, time)?;
            add_scaled(&mut defects, -1.0, at_nodes.times(&weights).as_slice());
            // The polynomial strays most before the first node, for a short time.
            Ok(most.max(CHECK_SHARE * bodies.nodes[0] * bodies.speed_of(&defects, times.length)))
        })
    }

    /// Tries a step, if there are free bodies. Its check also holds their errors.
    pub(in crate::simulation) fn attempt_free(&mut self, times: StepTimes) -> Option<Result<Attempt<T>>> {
        let mut bodies = self.bodies.take()?;
        let attempt = self.seek_motion(&mut bodies, times);
        self.bodies = Some(bodies);
        if !(matches!(attempt, Err(Error::Contact(_))) && self.state.controller.is_adaptive()) {
            return Some(attempt);
        }
        // A guess has run into a wall, which a shorter step may avoid.
        let mismatch = BLIND_EXCESS * self.allowed(times) * self.speed();
        let slab = Slab::new(times.length, Matrix::zeros(self.stepper.system.state_length(), 1));
        Some(Ok(Attempt {
            slab,
            check: Some(SlabCheck { mismatch, unresolved: Vec::new(), free_speed: 0.0 }),
            logged: Vec::new(),
        }))
    }

    fn seek_motion(&mut self, bodies: &mut FreeBodies, times: StepTimes) -> Result<Attempt<T>> {
        let grid = Arc::clone(self.stepper.system.grid());
        let unit = self.state.unit;
        let is_adaptive = self.state.controller.is_adaptive();
        let allowed = self.allowed(times).max(self.stepper.system.tolerance * ITERATION_SHARE) * self.speed() * unit;
        // A wall that is misplaced by δ changes the flow by δ over the length on which that varies.
        let layer = grid.outline.feature().min((grid.viscosity() * times.length).sqrt());
        let smallest = bodies.bodies.iter().map(|body| body.radius).fold(f64::INFINITY, f64::min);
        let mut gains = bodies.first_guess(times);
        let mut passes = 0;
        loop {
            passes += 1;
            let carried = bodies.motion(times, &gains);
            bodies.trial = Arc::clone(&carried);
            self.carry(&carried);
            let BalancedFlow { attempt, error, imbalances } =
                self.balance(bodies, times, &mut gains, ITERATION_SHARE * allowed)?;
            let at_nodes = || bodies.nodes.iter().map(|node| times.start + node * times.length);
            let lag_at = |time: f64| {
                let is_carried =
                    bodies.bodies.iter().flat_map(|body| body.impedances.iter().map(|_| !body.given.is_small));
                let lags = bodies.trial.displacement(time).into_iter().zip(carried.displacement(time)).zip(is_carried);
                bodies.on_walls(lags.map(|((own, wall), is_carried)| if is_carried { own - wall } else { 0.0 }))
            };
            let lag = at_nodes().map(lag_at).fold(0.0, f64::max);
            let speed = at_nodes().map(|time| bodies.on_walls(bodies.trial.velocity(time))).fold(0.0, f64::max);
            let of_lag = lag / layer * speed.max(self.speed() * unit);
            let is_hopeless =
                passes == MOST_PASSES[usize::from(!is_adaptive)] || (is_adaptive && lag > LARGEST_LAG * smallest);
            if of_lag > LAG_SHARE * allowed && !is_hopeless {
                continue;
            }
            let timed = TimedSlab { times, slab: attempt.slab };
            // What the iterations leave on purpose does not shrink with the step, and would keep it from growing.
            let mut between = self.imbalances(bodies, &carried, &timed, CHECK)?;
            let mut weights = Matrix::zeros(1, bodies.nodes.len());
            lagrange(&bodies.nodes, CHECK, weights.as_mut_slice());
            add_scaled(&mut between, -1.0, weights.times(&imbalances).as_slice());
            let unless_met = |error: f64, share: f64| if error <= share * allowed { 0.0 } else { error };
            let of_bodies = largest(&[
                unless_met(error, ITERATION_SHARE),
                unless_met(of_lag, LAG_SHARE),
                CHECK_SHARE * bodies.speed_of(&between, times.length),
                self.unseen_drives(bodies, times)?,
            ]) / unit;
            let check = self.check_flow(times, &timed.slab)?;
            let check = SlabCheck { mismatch: check.mismatch.max(of_bodies), free_speed: speed / unit, ..check };
            return Ok(Attempt { slab: timed.slab, check: Some(check), logged: attempt.logged });
        }
    }

    /// Gives the walls the motion that a `timed` slab holds, and returns the flow's part of it.
    pub(in crate::simulation) fn unjoin(&mut self, timed: &TimedSlab<T>) -> Slab<T> {
        if let Some(bodies) = &mut self.bodies {
            bodies.trial = bodies.motion_in(timed.times, &timed.slab, self.state.unit);
            let motion = Arc::clone(&bodies.trial);
            self.carry(&motion);
        }
        timed.slab.leading_rows(self.stepper.system.state_length()).into_owned()
    }

    /// Makes that motion part of the past, and adds it to the records that lack it.
    pub(in crate::simulation) fn accept_bodies(&mut self) {
        let Some(bodies) = &mut self.bodies else { return };
        bodies.accepted = Arc::clone(&bodies.trial);
        let lacking = self.recorder.records.iter_mut().rev().take_while(|record| record.bodies.is_empty());
        lacking.for_each(|record| record.bodies = bodies.states(record.time));
    }

    /// Refuses a `change` of the data at `time`, whose impulse would make the velocity of a free body jump.
    pub(in crate::simulation) fn refuse_impulse(&self, change: &[f64], time: f64) -> Result<()> {
        match self.bodies.is_some() && largest(change) > ITERATION_SHARE * self.decay.tolerance * self.speed() {
            true => Err(Error::invalid(
                format!("free bodies cannot be combined with a velocity that jumps, as it does at t = {time}"),
                "let the walls and the stream start from rest and change continuously; a force may jump",
            )),
            false => Ok(()),
        }
    }
}
