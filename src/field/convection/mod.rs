//! Advection in the plane, as a force on a uniform lattice.
//!
//! The lattice holds modes of vorticity, which the curl of the force u × ω drives. Their flow is one more background,
//! which the walls must cancel. The force needs the whole velocity at the nodes, so the walls' potentials are split at a
//! lag δ of about two cells²:
//!
//! - `near` sums the shorter lags at the nodes beside a wall.
//! - The longer lags of ρ are spread on the lattice and summed by `green`.
//! - A slab of μ that is older than δ is handed over: it joins the lattice's vorticity, and the wall forgets it.
//!
//! `flux` then turns the velocity into the force. Outside bodies, the `rim` passes vorticity on to the `wake`.

mod domain;
mod evaluate;
mod fine_wall;
mod flux;
mod green;
mod heat;
mod instant;
mod lattice;
mod near;
mod packed;
mod rim;
mod stencils;
mod ties;
mod wake;

use std::collections::VecDeque;
use std::sync::Arc;

pub(crate) use domain::{CORNER_CELLS, FlowDomain, LatticeLayout};
pub(crate) use evaluate::{StageData, VelocityMeasures};
pub(crate) use flux::TermValues;
use heat::HeatTables;
pub(crate) use instant::{LatticeFlow, LatticeInstant};
use lattice::accumulate;
use packed::PackedModes;
use serde::{Deserialize, Serialize};
pub(crate) use ties::TieCandidates;
use wake::FarWake;

use crate::error::Result;
use crate::field::flow::Sample;
use crate::history::Recent;
use crate::numerics::dense::map_each;
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::lagrange;
use crate::numerics::{Matrix, add_scaled};
use crate::wall::lag::Slab;

/// About the operations for each node of one transform with its products. It only decides when to use threads.
const NODE_OPERATIONS: usize = 3000;
/// Fractions of a step that differ by less than this are the same, as they come from rounded times.
const FRACTION_QUANTUM: f64 = 1.0 / (1u64 << 34) as f64;

/// What the lattice carries from step to step.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LatticeState {
    vorticity: PackedModes,
    wake: FarWake,
}

/// The lattice's flow at one fraction of a step.
struct LatticeStage {
    fraction: f64,
    /// At the nodes, with the wake's.
    velocity: Vec<Complex>,
    /// At the nodes of the walls, which every sweep asks for. The vorticity is empty unless they bear stress.
    wall_velocity: Vec<Complex>,
    wall_vorticity: Vec<Complex>,
}

/// A step that is being tried.
pub(crate) struct LatticeStep {
    length: f64,
    /// How far the stream goes, in cells.
    drift: Complex,
    /// The wake's velocity at the start and at the end. It moves a small share of its own scale, so a line will do.
    wake: Option<[Vec<Complex>; 2]>,
    /// The force is the polynomial through these terms, at these fractions.
    nodes: Vec<f64>,
    terms: Vec<TermValues>,
    stages: Vec<LatticeStage>,
    /// The moments of the slabs that the wall holds, by the offsets that they were asked for.
    past_moments: Vec<(Vec<f64>, Matrix<f64>)>,
}

fn rounded(fraction: f64) -> f64 {
    (fraction / FRACTION_QUANTUM).round() * FRACTION_QUANTUM
}

impl LatticeStep {
    /// Makes the force the polynomial through `terms` at the fractions `nodes`.
    pub(crate) fn drive(&mut self, nodes: Vec<f64>, terms: Vec<TermValues>) {
        self.nodes = nodes;
        self.terms = terms;
        self.stages.clear();
    }

    fn stage(&self, fraction: f64) -> Option<&LatticeStage> {
        self.stages.iter().find(|stage| stage.fraction == rounded(fraction))
    }

    fn wake_velocity(&self, fraction: f64) -> Option<Vec<Complex>> {
        let [start, end] = self.wake.as_ref()?;
        Some(start.iter().zip(end).map(|(start, end)| start + fraction * (end - start)).collect())
    }
}

pub(crate) struct Convection {
    pub(crate) domain: FlowDomain,
    state: LatticeState,
    /// The slabs that the wall still holds.
    held: Recent<f64>,
    /// Holds a step's own slab while its moments are taken, and keeps their weights.
    own: Recent<f64>,
    tables: HeatTables,
}

impl Convection {
    pub(crate) fn new(domain: FlowDomain) -> Self {
        let state = LatticeState { vorticity: domain.green.lattice.zeros().into(), wake: FarWake::default() };
        let viscosity = domain.viscosity;
        Self { domain, state, held: Recent::new(viscosity), own: Recent::new(viscosity), tables: HeatTables::new() }
    }

    fn operations(&self, stages: usize) -> usize {
        if stages > 1 { NODE_OPERATIONS * stages * self.domain.green.lattice.size() } else { 0 }
    }

    /// A step of this `length`, in which the stream goes a distance `drift`. It has no force yet.
    pub(crate) fn step(&self, length: f64, drift: Complex) -> LatticeStep {
        let lattice = &self.domain.green.lattice;
        let drift = drift / lattice.spacing;
        let wake = &self.state.wake;
        let velocity = |wake: &FarWake| FarWake::interpolated(lattice, |places| wake.velocity(places));
        let wake = (!wake.is_empty()).then(|| rayon::join(|| velocity(wake), || velocity(&wake.carried(drift))).into());
        LatticeStep {
            length,
            drift,
            wake,
            nodes: Vec::new(),
            terms: Vec::new(),
            stages: Vec::new(),
            past_moments: Vec::new(),
        }
    }

    fn vorticity(&mut self, step: &LatticeStep, fraction: f64) -> Result<Vec<Complex>> {
        let curls = step.terms.iter().map(|term| &term.curl[..]);
        let modes: Vec<&[Complex]> = [&self.state.vorticity[..]].into_iter().chain(curls).collect();
        self.tables.advance(&self.domain, step.length, rounded(fraction), &step.nodes, &modes)
    }

    /// Computes the lattice's flow at those `fractions` that the `step` lacks, side by side.
    pub(crate) fn prepare(&mut self, step: &mut LatticeStep, fractions: &[f64]) -> Result<()> {
        let mut missing = Vec::new();
        for &fraction in fractions.iter().filter(|fraction| step.stage(**fraction).is_none()) {
            missing.push((rounded(fraction), self.vorticity(step, fraction)?));
        }
        let FlowDomain { green, at_walls, bears_stress, .. } = &self.domain;
        let operations = self.operations(missing.len());
        let stages = map_each(missing, operations, |(fraction, vorticity)| {
            let mut velocity = green.velocity(vorticity.clone());
            step.wake_velocity(fraction).iter().for_each(|wake| accumulate(&mut velocity, 1.0, wake));
            let wall_vorticity =
                if *bears_stress { at_walls.gather(&green.lattice.synthesise(vorticity)) } else { Vec::new() };
            LatticeStage { fraction, wall_velocity: at_walls.gather(&velocity), velocity, wall_vorticity }
        });
        step.stages.extend(stages);
        Ok(())
    }

    /// The lattice's velocity at the nodes of the walls at a `fraction` of the `step`, and if they bear stress its
    /// pressure and vorticity too.
    pub(crate) fn on_walls(&mut self, step: &mut LatticeStep, fraction: f64) -> Result<Vec<Sample>> {
        self.prepare(step, &[fraction])?;
        let Some(stage) = step.stage(fraction) else { return Ok(Vec::new()) };
        let velocities = stage.wall_velocity.iter();
        let mut samples: Vec<Sample> =
            velocities.map(|own| Sample { velocity: [own.re, own.im, 0.0], ..Sample::default() }).collect();
        if self.domain.bears_stress {
            let mut weights = vec![0.0; step.nodes.len()];
            lagrange(&step.nodes, fraction, &mut weights);
            let mut pressures = vec![0.0; samples.len()];
            step.terms
                .iter()
                .zip(weights)
                .for_each(|(term, weight)| add_scaled(&mut pressures, weight, &term.wall_pressure));
            for ((sample, curl), pressure) in samples.iter_mut().zip(&stage.wall_vorticity).zip(pressures) {
                sample.vorticity[2] = curl.re;
                sample.pressure = pressure;
            }
        }
        Ok(samples)
    }

    /// The largest speed that a weighted sum of `terms` would add in this `time`.
    pub(crate) fn driven_speed(&self, terms: &[(f64, &TermValues)], time: f64) -> f64 {
        heat::driven_speed(&self.domain, terms, time)
    }

    /// The flow at a `time`, which is a `fraction` of the `step`, where the `term` and the `stream` have these values.
    pub(crate) fn instant(
        &mut self,
        step: &LatticeStep,
        time: f64,
        fraction: f64,
        term: TermValues,
        stream: Complex,
    ) -> Result<LatticeInstant> {
        let vorticity = self.vorticity(step, fraction)?.into();
        Ok(LatticeInstant {
            time,
            vorticity,
            term,
            wake: self.state.wake.carried(fraction * step.drift),
            stream: [stream.re, stream.im],
        })
    }

    /// `None` if the `instant` belongs to another lattice or wall.
    pub(crate) fn flow(&self, instant: LatticeInstant) -> Option<LatticeFlow> {
        let FlowDomain { green, reach, viscosity, plane, .. } = &self.domain;
        let fits = instant.vorticity.len() == green.lattice.size() && self.fits(&instant.term);
        (fits && [0, plane.points()].contains(&instant.term.wall_pressure.len())).then(|| LatticeFlow {
            green: Arc::clone(green),
            reach: *reach,
            viscosity: *viscosity,
            instant,
        })
    }

    /// Whether a stored `term` could be one of this lattice.
    pub(crate) fn fits(&self, term: &TermValues) -> bool {
        [term.force.len(), term.curl.len()] == [self.domain.green.lattice.size(); 2]
    }

    /// The slabs that the wall still holds, oldest first.
    pub(crate) fn held(&self) -> &VecDeque<Slab<f64>> {
        self.held.slabs()
    }

    /// Adds a `slab` to those that the wall holds, and takes out the ones that are older than δ, each with its age.
    pub(crate) fn hold(&mut self, slab: &Slab<f64>) -> Vec<(Slab<f64>, f64)> {
        self.held.push(slab);
        let age = self.domain.smooth_lag() / self.domain.viscosity;
        std::iter::from_fn(|| self.held.pop_older(age).map(|slab| (slab, self.held.duration()))).collect()
    }

    /// Ends a `step`, and takes over the `old` slabs. The sponge acts as in a flow of this `speed`, and the wake drops
    /// circulations below `least`.
    pub(crate) fn accept(
        &mut self,
        step: &LatticeStep,
        old: &[(Slab<f64>, f64)],
        speed: f64,
        least: f64,
    ) -> Result<()> {
        let mut vorticity = self.vorticity(step, 1.0)?;
        for (slab, age) in old {
            accumulate(&mut vorticity, 1.0, &self.tables.of_slab(&self.domain, slab, *age)?);
        }
        let lattice = &self.domain.green.lattice;
        if let Some(rim) = &self.domain.flux.rim {
            let cells = speed * step.length / lattice.spacing;
            let mut values = lattice.synthesise(vorticity);
            let take = |(value, &rate): (&mut Complex, &f64)| {
                let taken = value.re * rate * cells / (1.0 + rate * cells);
                *value = (value.re - taken).into();
                taken
            };
            let taken = Matrix::from_columns(lattice.counts[0], values.iter_mut().zip(&rim.sponge).map(take).collect());
            self.state.wake = self.state.wake.carried(step.drift);
            self.state.wake.absorb(lattice, &taken, least / lattice.spacing);
            vorticity = lattice.analyse(values);
        }
        self.state.vorticity = vorticity.into();
        Ok(())
    }

    /// The sum of the magnitudes of the circulations that have left the lattice.
    pub(crate) fn departed_circulation(&self) -> f64 {
        self.state.wake.strength() * self.domain.green.lattice.spacing
    }

    pub(crate) fn state(&self) -> &LatticeState {
        &self.state
    }

    /// Takes a stored `state`, and says whether it fits.
    pub(crate) fn restore(&mut self, state: LatticeState) -> bool {
        self.state = state;
        self.state.vorticity.len() == self.domain.green.lattice.size()
    }
}
