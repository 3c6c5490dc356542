//! The discrete wall.

mod bodies;
mod budget;
mod curves;
mod dimension;
mod flat;
mod geometry;
pub(crate) mod plane;
pub(crate) mod space;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use bodies::{Ball, BodyIndex};
pub(crate) use budget::{Budget, Reservation};
pub(crate) use dimension::Dimension;
use flat::flat_symbol;
pub(crate) use geometry::{DataSamples, Gauge, Geometry, Nodes, Outline, StageMap, Unknowns};

use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::settings::{Precision, Settings};
use crate::wall::lag::LagBasis;

/// The share of the tolerance that operators and histories may use up.
const OPERATOR_SHARE: f64 = 0.1;
/// Operators are at least this accurate, however loose the tolerance.
const LOOSEST_ACCURACY: f64 = 1e-5;
/// A rough allowance of numbers for each point: its nodes, spectra and work vectors.
const NUMBERS_PER_POINT: f64 = 2000.0;
/// The number of steps that tuning assumes when the run chooses them itself.
const TYPICAL_STEPS: usize = 128;

/// Checks the walls of a valid problem.
pub(crate) fn outline(problem: &Problem, tolerance: f64) -> Result<Arc<dyn Outline>> {
    match problem.dimension() {
        2 => Ok(Arc::new(plane::PlaneOutline::new(problem, tolerance)?)),
        _ => Ok(Arc::new(space::SpaceOutline::new(problem, tolerance)?)),
    }
}

/// The discrete walls as their own type, for the parts that work in one dimension alone.
pub(crate) enum DiscreteWalls {
    Plane(Arc<plane::PlaneGrid>),
    Space(Arc<space::SpaceGrid>),
}

impl DiscreteWalls {
    fn geometry(&self) -> Arc<dyn Geometry> {
        match self {
            Self::Plane(plane) => plane.clone(),
            Self::Space(space) => space.clone(),
        }
    }
}

/// The relative accuracy that operators need: a share of the tolerance over the growth of the sources.
///
/// Under a steady pressure gradient the sources grow like the time, and the velocity is a difference of them. The growth
/// is taken as 1 + νT max(1/(2 feature)², 10/width²), where the two rates are rough ones for a channel and a vessel.
fn operator_accuracy(problem: &Problem, settings: &Settings, outline: &dyn Outline) -> f64 {
    let [low, high] = outline.bounds();
    let width = (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max);
    let rate = (0.25 / outline.feature().powi(2)).max(10.0 / (width * width));
    let growth = 1.0 + problem.viscosity * problem.end_time * rate;
    let rounding = if settings.precision == Some(Precision::F32) { 3e-8 } else { 4e-15 };
    (OPERATOR_SHARE * settings.resolved_tolerance() / growth).clamp(rounding, LOOSEST_ACCURACY)
}

/// The description of the discrete wall that layer potentials and histories are built from.
///
/// In the plane both sources are values at the nodes, which are equally spaced in each curve's parameter and run with
/// the fluid on their left. A vector of *traces* is n·u at every node and then −τ·u, where n points out of the fluid
/// and τ is n turned a quarter left.
///
/// In space both sources are series: spherical harmonics on a map of the sphere, Fourier modes on a map of the torus.
/// The vortex source is a tangential field, with two coefficients for each mode. The traces are the coefficients of
/// n·u and then of u × n. The nodes serve to sample data and results.
pub struct WallGrid {
    pub(crate) geometry: Arc<dyn Geometry>,
    /// The same walls as `geometry`.
    discrete: DiscreteWalls,
    pub(crate) outline: Arc<dyn Outline>,
    pub(crate) budget: Arc<Budget>,
    pub(crate) exterior: bool,
    viscosity: f64,
    end_time: f64,
    typical_step: f64,
    accuracy: f64,
    basis: LagBasis,
}

impl WallGrid {
    /// The grid of a problem, for work outside a run. Walls whose points are not set get what their shape needs.
    pub fn new(problem: &Problem, settings: &Settings) -> Result<Arc<Self>> {
        problem.validate()?;
        settings.validate()?;
        let tolerance = settings.resolved_tolerance();
        let outline = outline(problem, tolerance)?;
        let points = problem.walls.iter().enumerate().map(|(index, wall)| match settings.points.or(wall.points) {
            Some(points) => Ok(points),
            None => outline.suggest_points(index, tolerance, 1.0, &|_, _| Ok(Vec::new())),
        });
        Self::with_points(problem, settings, &outline, &points.collect::<Result<Vec<_>>>()?)
    }

    pub(crate) fn with_points(
        problem: &Problem,
        settings: &Settings,
        outline: &Arc<dyn Outline>,
        points: &[usize],
    ) -> Result<Arc<Self>> {
        let viscosity = problem.viscosity;
        let end_time = problem.end_time;
        let accuracy = operator_accuracy(problem, settings, outline.as_ref());
        let budget = Budget::new(settings.memory_bytes());
        budget.reserve::<f64>("the grid", NUMBERS_PER_POINT * points.iter().sum::<usize>() as f64)?;
        let discrete = Arc::clone(outline).discretise(points, accuracy);
        let geometry = discrete.geometry();
        Ok(Arc::new(Self {
            basis: LagBasis::new(geometry.scales(), viscosity * end_time, accuracy),
            geometry,
            discrete,
            outline: Arc::clone(outline),
            budget,
            exterior: problem.exterior,
            viscosity,
            end_time,
            typical_step: end_time / settings.steps.unwrap_or(TYPICAL_STEPS) as f64,
            accuracy,
        }))
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.geometry.scales().dimension
    }

    /// The length of a pressure source, and of the normal part of a vector of traces.
    pub fn pressure_unknowns(&self) -> usize {
        self.geometry.unknowns().pressure
    }

    /// The length of a vortex source, and of the tangential part of a vector of traces.
    pub fn vortex_unknowns(&self) -> usize {
        self.geometry.unknowns().vortex
    }

    /// The length of a vector of traces: the normal part and then the tangential part.
    pub fn trace_length(&self) -> usize {
        self.pressure_unknowns() + self.vortex_unknowns()
    }

    /// The nodes. In the plane their third component is zero.
    pub fn positions(&self) -> &[[f64; 3]] {
        &self.geometry.nodes().positions
    }

    /// The unit normals at the nodes, out of the fluid.
    pub fn normals(&self) -> &[[f64; 3]] {
        &self.geometry.nodes().normals
    }

    /// The length or area that each node stands for.
    pub fn weights(&self) -> &[f64] {
        &self.geometry.nodes().weights
    }

    /// The nodes of each wall.
    pub fn walls(&self) -> &[Range<usize>] {
        &self.geometry.nodes().ranges
    }

    /// The segments or faces that join the nodes of one `wall`, each as its corners, counted from that wall's first node.
    pub fn cells(&self, wall: usize) -> Vec<Vec<usize>> {
        self.geometry.cells(wall)
    }

    /// The kinematic viscosity.
    pub fn viscosity(&self) -> f64 {
        self.viscosity
    }

    /// The time at which the run ends.
    pub fn end_time(&self) -> f64 {
        self.end_time
    }

    /// The length of the steps if they are equal, and otherwise a guess at it. For tuning only.
    pub fn typical_step(&self) -> f64 {
        self.typical_step
    }

    /// The relative accuracy that operators and histories need for the run to meet its tolerance.
    pub fn accuracy(&self) -> f64 {
        self.accuracy
    }

    /// The basis for the dependence of this wall's heat operator on the lag.
    pub fn lag_basis(&self) -> &LagBasis {
        &self.basis
    }

    /// The curves, for a `part` that works in the plane alone.
    pub(crate) fn plane(&self, part: &str) -> Result<&Arc<plane::PlaneGrid>> {
        match &self.discrete {
            DiscreteWalls::Plane(plane) => Ok(plane),
            DiscreteWalls::Space(_) => {
                Err(Error::invalid(format!("{part} works in the plane only"), "leave that setting unset"))
            }
        }
    }

    /// The surfaces, for a `part` that works in space alone.
    pub(crate) fn space(&self, part: &str) -> Result<&space::SpaceGrid> {
        match &self.discrete {
            DiscreteWalls::Space(space) => Ok(space),
            DiscreteWalls::Plane(_) => {
                Err(Error::invalid(format!("{part} works in three dimensions only"), "leave that setting unset"))
            }
        }
    }
}

impl fmt::Debug for WallGrid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("WallGrid")
            .field("walls", &self.walls())
            .field("accuracy", &self.accuracy)
            .finish_non_exhaustive()
    }
}
