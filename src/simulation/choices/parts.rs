//! The cheapest scheme, history, solver and potential for a grid. The thresholds are empirical.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::{ErrorDecay, Forecast};
use crate::settings::Settings;
use crate::simulation::data::TimeScan;
use crate::wall::grid::plane::PlaneGrid;
use crate::wall::grid::{Dimension, WallGrid};

/// Beyond so many points in the plane, dense operators cost more than split ones.
pub(in crate::simulation) const DENSE_POINTS: usize = 900;
/// So they do on fewer, beyond these points and this many walls. Unlike walls count as (Σ points)²/Σ points².
const FEW_POINTS: usize = 300;
const FEW_WALLS: f64 = 4.0;
/// The free steps of a run with simple data.
const USUAL_STEPS: usize = 16;
/// A graded wall has dense matrices in any case, so splitting gains nothing if it has this share of all points.
const DOMINANT_SHARE: f64 = 0.7;
/// Beyond so many unknowns in a step, iterating costs less than factoring.
const DENSE_UNKNOWNS: usize = 2600;
/// Up to so many equal steps, summing them all costs less than fitting exponentials.
const DIRECT_STEPS: usize = 24;
/// Factoring costs the cube of the stages, so walls with more unknowns take fewer stages and more steps.
const SMALL_WALL: usize = 100;

/// What the choice of parts depends on.
pub(in crate::simulation) struct PartChoice<'a> {
    pub(in crate::simulation) grid: &'a WallGrid,
    pub(in crate::simulation) scan: &'a TimeScan,
    pub(in crate::simulation) decay: &'a ErrorDecay,
    pub(in crate::simulation) equal_steps: Option<usize>,
    /// About the stages of the user's marcher, if there is one.
    pub(in crate::simulation) given_stages: Option<usize>,
    /// Whether the user's potential is dense, if there is one.
    pub(in crate::simulation) given_density: Option<bool>,
    /// Whether the user's solver, scheme and switches leave a step to a preconditioned iteration on both equations.
    pub(in crate::simulation) may_iterate: bool,
    /// Whether the solver chose the parameter of some wall. Its preconditioner then costs as much as factoring.
    pub(in crate::simulation) is_graded: bool,
}

impl PartChoice<'_> {
    /// Settings that name all four parts.
    pub(in crate::simulation) fn names(&self) -> Settings {
        let unknowns = self.grid.vortex_unknowns();
        let dimension = Dimension::of(self.grid.dimension());
        let is_dense = self.given_density.unwrap_or_else(|| {
            !self.grid.geometry.is_scattered() && (dimension.fast_parts.is_none() || self.suits_dense())
        });
        let fast_parts = dimension.fast_parts.filter(|_| !is_dense);
        let mut stages = self.usual_stages();
        if dimension.has_cost_model && is_dense && self.equal_steps.is_none() && self.given_stages.is_none() {
            stages = self.cheapest_stages(stages);
        }
        let usual_history = if self.equal_steps.is_some_and(|steps| steps <= DIRECT_STEPS) { "direct" } else { "soe" };
        let history = fast_parts.map_or(usual_history, |fast| fast.history);
        let is_small = self.given_stages.unwrap_or(stages) * unknowns <= DENSE_UNKNOWNS || self.is_graded;
        let solver = if is_dense && is_small { "dense" } else { "gmres" };
        let potential = fast_parts.map_or(dimension.dense_potential, |fast| fast.potential);
        Settings::new().scheme(&format!("radau:{stages}")).history(history).solver(solver).potential(potential)
    }

    /// Whether dense operators cost less than split ones, in the plane.
    fn suits_dense(&self) -> bool {
        let points = self.grid.vortex_unknowns();
        if points <= DENSE_POINTS {
            let squares: usize = self.grid.walls().iter().map(|nodes| nodes.len().pow(2)).sum();
            return !self.may_iterate
                || self.heat_crosses_walls()
                || points <= FEW_POINTS
                || points.pow(2) as f64 <= FEW_WALLS * squares as f64;
        }
        let is_dominant = |plane: &Arc<PlaneGrid>| {
            plane
                .curves()
                .any(|(curve, grid)| curve.grading.is_some() && grid.points() as f64 > DOMINANT_SHARE * points as f64)
        };
        (self.grid.has_corners() && !self.may_iterate) || self.grid.plane_with_corners("").is_ok_and(is_dominant)
    }

    /// Whether heat travels further in a step than the walls' mean radius. A wall's own inverse then misses much.
    fn heat_crosses_walls(&self) -> bool {
        let radius = self.grid.weights().iter().sum::<f64>() / (TAU * self.grid.walls().len() as f64);
        let step = self.grid.end_time() / self.equal_steps.unwrap_or(USUAL_STEPS) as f64;
        self.grid.viscosity() * step > radius * radius
    }

    /// About one stage for every two digits.
    fn usual_stages(&self) -> usize {
        let digits = -self.decay.tolerance.log10();
        let most = if self.grid.vortex_unknowns() <= SMALL_WALL { 7.0 } else { 5.0 };
        (1.5 + 0.55 * digits).round().clamp(3.0, most) as usize
    }

    /// The forecast knows the data alone, and the flow may be harder, so far fewer stages than `usual` are not tried.
    fn cheapest_stages(&self, usual: usize) -> usize {
        let candidates =
            (usual.max(4) - 1..=usual + 2).filter(|stages| stages * self.grid.vortex_unknowns() <= DENSE_UNKNOWNS);
        let costs = candidates.map(|stages| (stages, self.operations(stages)));
        costs.min_by(|(_, a), (_, b)| a.total_cmp(b)).map_or(usual, |(stages, _)| stages)
    }

    /// About the operations of a whole run with K `stages` on N unknowns, by the direct solver.
    ///
    /// A step applies the lag basis 1.5 (K + 5) times. A new step length combines it K (K + 4) times, and eliminates and
    /// factors for K² (K + 2) N³.
    fn operations(&self, stages: usize) -> f64 {
        /// Some forty Gaussians, two traces, a multiplication and an addition.
        const FOR_EACH_PAIR: f64 = 160.0;
        /// The work that does not depend on the wall.
        const OVERHEAD: f64 = 2e5;
        let run = 0.0..self.grid.end_time();
        let forecast = Forecast::new(self.scan, self.decay, run.end, stages + 1);
        let stages = stages as f64;
        let unknowns = self.grid.vortex_unknowns() as f64;
        let application = FOR_EACH_PAIR * unknowns * unknowns + OVERHEAD;
        let each_length = stages * (stages + 4.0) * application + stages * stages * (stages + 2.0) * unknowns.powi(3);
        let each_step = 1.5 * (stages + 5.0) * application;
        let with_doublings = |doublings: i32| {
            let longest = forecast.shortest(run.clone()) * 2f64.powi(doublings);
            f64::from(doublings.min(6) + 1) * each_length + forecast.steps(run.clone(), longest) * each_step
        };
        [0, 1, 2, 3, 4, 24].into_iter().map(with_doublings).fold(f64::INFINITY, f64::min)
    }
}
