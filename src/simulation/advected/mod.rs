//! What a march does differently for the Navier-Stokes equations.

mod coupled;
mod march;
mod outputs;

use std::sync::Arc;

use coupled::{Coupling, EndTerm, WallSide};
pub(super) use outputs::{AddedFlow, StoredAdvection};
use serde::{Deserialize, Serialize};

use super::choices::{LatticePlan, StepTimes, stable_step};
use super::data::{DataSampler, Scene};
use crate::advection::{Advection, AdvectionStep, AdvectionTerm, EARLIER_TERMS};
use crate::error::{Error, Result};
use crate::field::convection::{Convection, FlowDomain, LatticeInstant, LatticeStep, TermValues, TieCandidates};
use crate::field::flow::BoundBackground;
use crate::marcher::Attempt;
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, Real, largest};
use crate::wall::grid::{NodeCondition, Nodes, WallConditions, WallGrid};
use crate::wall::lag::Slab;

/// Candidates for ties lie at most so many cells apart.
const CANDIDATE_GAP: f64 = 0.9;
/// The error in velocity over the amplitude of its shortest waves. It was measured at 0.5 to 2.
const ERROR_OVER_ROUGHNESS: f64 = 2.5;
/// About this share of that error outlasts the roughness that made it.
const LASTING_SHARE: f64 = 0.3;
/// The lattice's shortest waves look like a lack of points on the walls, of up to this many times their amplitude.
const NOISE_OVER_ROUGHNESS: f64 = 4.0;
/// Below this speed × spacing / viscosity, the error that a rough velocity makes is smaller in proportion.
const ADVECTIVE_CELL: f64 = 2.0;
/// A corner's error in the flow beyond it, over its roughness × (speed × spacing / viscosity) × (spacing / length)². It was
/// measured on the lid-driven cavity.
const CORNER_ERROR: f64 = 33.0;
/// Errors add up for this share of the time in which the flow passes the smallest wall, or in which heat does.
const MEMORY_SHARE: f64 = 0.5;
/// Waves two cells long that reach these shares of the data's speed and of the flow's are an instability of the lattice.
const UNSTABLE_OF_DATA: f64 = 0.3;
const UNSTABLE_OF_FLOW: f64 = 0.1;
/// The wake drops circulations below this share of tolerance × speed × length.
const NEGLIGIBLE_CIRCULATION: f64 = 1e-4;

/// What is carried from step to step beside the lattice's own state. The field names are those of checkpoints.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct AdvectionMemory {
    /// The terms at the ends of the last steps, oldest first, each with its age.
    earlier: Vec<(f64, TermValues)>,
    /// The largest speed on the lattice after the last step.
    speed: f64,
    /// The error that the lattice makes: its running mean, and its integral over the time so far.
    recent_error: f64,
    summed_error: f64,
    /// The running mean of the error that the scheme makes.
    scheme_error: f64,
    /// The flow at each snapshot so far.
    instants: Vec<LatticeInstant>,
}

/// The last step that was tried.
struct TriedStep {
    step: LatticeStep,
    terms: Vec<AdvectionTerm>,
    end: EndTerm,
    /// The error in velocity from the polynomial in time.
    error: f64,
}

pub(super) struct Advected<'a> {
    scene: &'a Scene<'a>,
    plan: &'a LatticePlan,
    pub(super) scheme: Arc<dyn Advection>,
    convection: Convection,
    /// The speed that is 1 in the wall's slabs, and the largest in the data.
    unit: f64,
    speed: f64,
    /// The stream, the force and the initial data at so many nodes of the fluid.
    background: Option<(BoundBackground, usize)>,
    candidates: &'a Nodes,
    at_candidates: DataSampler<'a>,
    memory: AdvectionMemory,
    tried: Option<TriedStep>,
    /// While a checkpoint is replayed, the flows of its snapshots.
    replayed: Vec<LatticeInstant>,
}

/// Points along the walls of a `grid` at which their velocity may be tied into the lattice of a `plan`.
pub(super) fn tie_candidates(grid: &WallGrid, plan: &LatticePlan) -> Nodes {
    let count = |nodes: &std::ops::Range<usize>| {
        (nodes.len() as f64 * largest(&grid.weights()[nodes.clone()]) / (CANDIDATE_GAP * plan.spacing)).ceil() as usize
    };
    grid.outline.nodes(&grid.walls().iter().map(count).collect::<Vec<_>>())
}

impl<'a> Advected<'a> {
    /// `speeds` are the unit of the slabs and the largest in the data.
    pub(super) fn new(
        scene: &'a Scene<'a>,
        grid: &WallGrid,
        plan: &'a LatticePlan,
        candidates: &'a Nodes,
        scheme: Arc<dyn Advection>,
        [unit, speed]: [f64; 2],
    ) -> Result<Self> {
        let conditions = |nodes: &Nodes| WallConditions::of_all(&scene.problem.walls, nodes).nodes;
        let mut ties =
            TieCandidates { points: candidates, is_data: vec![true; candidates.weights.len()], is_open: Vec::new() };
        if scene.problem.has_conditions() {
            ties.is_data = conditions(candidates).iter().map(|condition| !condition.is_free()).collect();
            ties.is_open = conditions(grid.geometry.nodes()).iter().map(NodeCondition::is_open).collect();
        }
        let domain = FlowDomain::new(grid, &plan.layout(scene), &ties)?;
        let points = domain.fluid_points();
        let background = scene.background.as_ref().map(|background| background.tabulate(&points)).transpose()?;
        Ok(Self {
            scene,
            plan,
            scheme,
            convection: Convection::new(domain),
            unit,
            speed: speed.max(f64::MIN_POSITIVE),
            background: background.map(|background| (background, points.len())),
            candidates,
            at_candidates: DataSampler::on_nodes(scene, candidates)?,
            memory: AdvectionMemory::default(),
            tried: None,
            replayed: Vec::new(),
        })
    }

    fn stream(&self, time: f64) -> Complex {
        let time = self.scene.breaks.limit_from_before(time);
        let [x, y, _] =
            self.scene.problem.stream.as_ref().map_or([0.0; 3], |stream| stream.values(&[[0.0; 3]], time)[0]);
        Complex::new(x, y)
    }

    /// The background's velocity in the fluid, and the walls' at the candidates for ties.
    fn data_at(&self, time: f64) -> Result<[Vec<[f64; 3]>; 2]> {
        let mut in_fluid = Vec::new();
        if let Some((background, count)) = &self.background {
            in_fluid.resize(*count, [0.0; 3]);
            background(self.scene.breaks.limit_from_before(time), 1.0, &mut in_fluid)?;
        }
        let mut on_walls = vec![[0.0; 3]; self.candidates.weights.len()];
        self.at_candidates.walls(time, &mut on_walls)?;
        Ok([in_fluid, on_walls])
    }

    /// μ from a `slab` of the wall's, whose first rows are those of so many `points`.
    fn in_own_units<T: Real>(&self, slab: &Slab<T>, points: usize) -> Slab<f64> {
        let own = slab.coefficients();
        Slab::new(
            slab.length(),
            Matrix::from_fn(points, own.columns(), |node, degree| self.unit * own[(node, degree)].as_f64()),
        )
    }

    /// The slabs that the wall still holds, in its units.
    fn held<T: Real>(&self) -> impl Iterator<Item = Slab<T>> {
        self.convection.held().iter().map(|slab| {
            let own = slab.coefficients();
            Slab::new(
                slab.length(),
                Matrix::from_fn(own.rows(), own.columns(), |node, degree| T::of(own[(node, degree)] / self.unit)),
            )
        })
    }

    /// The longest step that is stable in the present flow.
    pub(super) fn longest_step(&self) -> f64 {
        let stable = stable_step(
            self.scheme.courant_number(),
            self.plan.spacing,
            self.memory.speed,
            self.scene.problem.viscosity,
        );
        stable.min(self.plan.longest_step)
    }

    pub(super) fn has_singular_corners(&self) -> bool {
        self.convection.domain.has_singular_corners
    }

    /// The time for which errors add up.
    fn memory_time(&self) -> f64 {
        let length = self.plan.length;
        let problem = self.scene.problem;
        MEMORY_SHARE * (length / self.speed).min(length * length / problem.viscosity).min(problem.end_time)
    }

    /// What rounding in the extension adds to the estimate of a step's error, however short the step is. It is random,
    /// and so does not add up as the estimate assumes.
    fn rounding_noise(&self) -> f64 {
        /// Over speed² × time / length, as measured on a band of this width.
        const NOISE: f64 = 1e-7;
        const WIDTH: f64 = 12.0;
        let rule = self.plan.layout(self.scene).rule;
        let speed = self.speed.max(self.memory.speed);
        NOISE * (rule.width / WIDTH).powi(rule.order as i32) * speed * speed * self.memory_time() / self.plan.length
    }

    /// Tries a step, and checks its slab if it `is_checked`.
    fn attempt<T: Real>(
        &mut self,
        wall: WallSide<'_, '_, T>,
        times: StepTimes,
        is_checked: bool,
    ) -> Result<Attempt<T>> {
        if times.length > self.plan.longest_step * (1.0 + 1e-9) {
            let cause =
                format!("advection needs steps below {:.1e}, which the potential cannot take", self.plan.longest_step);
            return Err(Error::invalid(cause, "give more points, or use the potential `graded`"));
        }
        let term = |(age, values): &(f64, TermValues)| AdvectionTerm {
            fraction: 0.0 - age / times.length,
            values: values.clone(),
        };
        let earlier: Vec<AdvectionTerm> = self.memory.earlier.iter().map(term).collect();
        let steps = (self.memory_time() / times.length).max(1.0);
        let noise = self.rounding_noise();
        let scheme = Arc::clone(&self.scheme);
        let mut coupling = Coupling::new(self, wall, times);
        scheme.advance(&mut AdvectionStep {
            coupled: &mut coupling,
            start: times.start,
            length: times.length,
            earlier: &earlier,
        })?;
        let error = coupling.error(&earlier, steps)?;
        let error = if error < noise { 0.0 } else { error - noise };
        let end = coupling.end_term()?;
        let attempt = coupling.finish(is_checked)?;
        let Coupling { step, terms, .. } = coupling;
        self.tried = Some(TriedStep { step, terms, end, error });
        Ok(attempt)
    }

    /// The error in velocity that the advection scheme made on the last step that was tried.
    pub(super) fn step_error(&self) -> f64 {
        self.tried
            .as_ref()
            .map_or(0.0, |tried| if tried.end.measures.speed.is_finite() { tried.error } else { f64::INFINITY })
    }

    /// Whether the lattice's shortest waves have taken over the flow, on the last step that was tried.
    fn is_outrun(&self) -> bool {
        self.tried.as_ref().map(|tried| tried.end.measures).is_some_and(|measures| {
            measures.roughness > (UNSTABLE_OF_DATA * self.speed).max(UNSTABLE_OF_FLOW * measures.speed)
        })
    }

    /// What the lattice's shortest waves added to the walls' own error on the last step that was tried, as a velocity.
    pub(super) fn wall_noise(&self) -> f64 {
        self.tried.as_ref().map_or(0.0, |tried| {
            NOISE_OVER_ROUGHNESS * tried.end.measures.roughness.max(tried.end.measures.corner_roughness)
        })
    }

    /// The error in velocity that the lattice leaves at an output at this `time`, as far as the steps up to `now` tell.
    ///
    /// The long waves of an error stay, so their mean over the run counts. The short ones fade within the memory time.
    fn lattice_error(&self, now: f64, time: f64) -> f64 {
        (LASTING_SHARE * self.memory.summed_error / time)
            .max(self.memory.recent_error * ((now - time) / self.memory_time()).min(0.0).exp())
    }

    /// Ends the step that was tried, or a stored one, whose μ is `slab`. Returns how many slabs the wall must forget.
    fn accept(&mut self, slab: &Slab<f64>, times: StepTimes) -> Result<usize> {
        let old = self.convection.hold(slab);
        let Some(TriedStep { step, end: EndTerm { values, measures }, error: of_scheme, .. }) = self.tried.take()
        else {
            return Ok(old.len());
        };
        let least = NEGLIGIBLE_CIRCULATION * self.scene.tolerance * self.speed * self.plan.length;
        self.convection.accept(&step, &old, self.speed, least)?;
        let cell = measures.speed * self.plan.spacing / self.scene.problem.viscosity;
        let error = ERROR_OVER_ROUGHNESS * measures.roughness * (cell / ADVECTIVE_CELL).min(1.0);
        let of_corners =
            CORNER_ERROR * measures.corner_roughness * cell * (self.plan.spacing / self.plan.length).powi(2);
        let error = error.max(of_corners);
        let share = -(-times.length / self.memory_time()).exp_m1();
        let memory = &mut self.memory;
        memory.recent_error += share * (error - memory.recent_error);
        memory.summed_error += times.length * error;
        memory.scheme_error += share * (of_scheme - memory.scheme_error);
        memory.speed = measures.speed;
        memory.earlier.iter_mut().for_each(|(age, _)| *age += times.length);
        memory.earlier.push((0.0, values));
        memory.earlier.drain(..memory.earlier.len().saturating_sub(EARLIER_TERMS));
        if self.scene.breaks.ending(times.end).is_some_and(|at| at.time < self.scene.problem.end_time) {
            memory.earlier.clear();
        }
        Ok(old.len())
    }
}
