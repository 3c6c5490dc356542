//! The discrete wall.

mod accuracy;
mod bodies;
mod budget;
mod conditions;
mod curves;
mod dimension;
mod flat;
mod geometry;
mod layout;
pub(crate) mod plane;
pub(crate) mod space;
mod surfaces;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use accuracy::{check_precision, lag_floor, lag_knee, operator_accuracy};
use bodies::{Ball, BodyIndex};
pub(crate) use budget::{Budget, Reservation};
pub(crate) use conditions::{DataTerm, NodeCondition, SideField, WallConditions};
pub(crate) use dimension::Dimension;
use flat::flat_symbol;
pub(crate) use geometry::{CornerSummary, DataSamples, Gauge, Geometry, NodePart, Nodes, Outline, StageMap, Unknowns};
pub(crate) use layout::{NodeLayout, RoughPoint};
pub use surfaces::{SurfacePoint, SurfaceView};

use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::settings::{Precision, Settings};
use crate::wall::lag::LagBasis;

/// A rough allowance of numbers for each point: its nodes, spectra and work vectors.
const NUMBERS_PER_POINT: f64 = 2000.0;
/// The number of steps that tuning assumes when the run chooses them itself.
const TYPICAL_STEPS: usize = 128;

/// Checks the walls of a valid problem.
pub(crate) fn outline(problem: &Problem, tolerance: f64) -> Result<Arc<dyn Outline>> {
    outline_with(problem, tolerance, Precision::F64, &NodeLayout::default())
}

/// The same for a run in some `precision`, with the nodes laid out as it has decided.
pub(crate) fn outline_with(
    problem: &Problem,
    tolerance: f64,
    precision: Precision,
    layout: &NodeLayout,
) -> Result<Arc<dyn Outline>> {
    match problem.dimension() {
        2 => Ok(Arc::new(plane::PlaneOutline::new(problem, tolerance, precision, layout)?)),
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

/// The description of the discrete wall that layer potentials and histories are built from.
///
/// In the plane both sources are values at the nodes, which are equally spaced in each curve's parameter and run with
/// the fluid on their left. A vector of *traces* is n·u at every node and then −τ·u, where n points out of the fluid
/// and τ is n turned a quarter left.
///
/// Where a wall has corners, the parameter is the solver's, and its sources and traces are weighted by the spacing of
/// the nodes. Only the potentials `graded` and `ewald` serve such a grid. A run may also choose the parameter of a smooth
/// wall, but only if its points and the potential are left unset.
///
/// In space both sources are series: spherical harmonics on a map of the sphere, Fourier modes on a map of the torus.
/// The vortex source is a tangential field, with two coefficients for each mode. The traces are the coefficients of
/// n·u and then of u × n. The nodes serve to sample data and results. [`surface`](Self::surface) gives the
/// sources at any point, and [`traces`](Self::traces) those of a velocity at the nodes.
pub struct WallGrid {
    pub(crate) geometry: Arc<dyn Geometry>,
    /// The same walls as `geometry`.
    discrete: DiscreteWalls,
    pub(crate) outline: Arc<dyn Outline>,
    pub(crate) budget: Arc<Budget>,
    pub(crate) exterior: bool,
    /// Whether some wall is open or slips.
    has_conditions: bool,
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
        let outline = outline_with(problem, tolerance, settings.precision.unwrap_or_default(), &NodeLayout::default())?;
        let points = problem.walls.iter().enumerate().map(|(index, wall)| match settings.points.or(wall.points) {
            Some(points) => Ok(points),
            None => outline.suggest_points(index, tolerance, 1.0, &|_, _| Ok(Vec::new())),
        });
        Self::with_points(problem, settings, &outline, &points.collect::<Result<Vec<_>>>()?, f64::INFINITY)
    }

    /// `finest_time` is the shortest on which the flow at an output is known to change.
    pub(crate) fn with_points(
        problem: &Problem,
        settings: &Settings,
        outline: &Arc<dyn Outline>,
        points: &[usize],
        finest_time: f64,
    ) -> Result<Arc<Self>> {
        let viscosity = problem.viscosity;
        let end_time = problem.end_time;
        if let Some(wall) = (0..points.len()).find(|&wall| points[wall] < outline.least_points(wall)) {
            return Err(Error::invalid(
                format!("{} points cannot follow the corners of {}", points[wall], problem.walls[wall].name(wall)),
                format!("give {} or more, loosen the tolerance, or leave them unset", outline.least_points(wall)),
            ));
        }
        check_precision(problem, settings, outline.as_ref())?;
        let typical_step = end_time / settings.steps.unwrap_or(TYPICAL_STEPS) as f64;
        let finest_lag = viscosity * finest_time.min(typical_step);
        let floor = lag_floor(problem, settings.resolved_tolerance(), outline.as_ref(), finest_lag);
        let accuracy = operator_accuracy(problem, settings, outline.as_ref(), floor);
        let budget = Budget::new(settings.memory_bytes());
        budget.reserve::<f64>("the grid", NUMBERS_PER_POINT * points.iter().sum::<usize>() as f64)?;
        let discrete = Arc::clone(outline).discretise(points, accuracy, finest_lag);
        let geometry = discrete.geometry();
        Ok(Arc::new(Self {
            basis: match floor {
                Some(floor) => {
                    let knee = lag_knee(problem, settings.resolved_tolerance(), finest_lag, accuracy);
                    LagBasis::of_differences(geometry.scales(), floor..viscosity * end_time, knee, accuracy)
                }
                None => LagBasis::new(geometry.scales(), viscosity * end_time, accuracy),
            },
            geometry,
            discrete,
            outline: Arc::clone(outline),
            budget,
            exterior: problem.exterior,
            has_conditions: problem.has_conditions(),
            viscosity,
            end_time,
            typical_step,
            accuracy,
        }))
    }

    /// The grid of one `wall` of this one, with the same lag basis, accuracy and budget.
    pub(crate) fn alone(&self, wall: Arc<plane::PlaneGrid>) -> Self {
        Self {
            geometry: wall.clone(),
            outline: wall.outline.clone(),
            budget: Arc::clone(&self.budget),
            exterior: !wall.outline.curves[0].encloses_fluid,
            discrete: DiscreteWalls::Plane(wall),
            // With one step, nothing is stored for its length. There may be thousands of such grids.
            typical_step: self.end_time,
            basis: self.basis.clone(),
            ..*self
        }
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

    /// Whether some wall has corners, is open or slips. The heat layer is then taken in its difference form; see [`LagBasis`].
    pub(crate) fn has_corners(&self) -> bool {
        self.basis.impulses().is_some()
    }

    /// Refuses a `part` if some wall is open or slips.
    pub(crate) fn require_velocities(&self, part: &str) -> Result<()> {
        match self.has_conditions {
            true => {
                Err(Error::invalid(format!("{part} cannot serve open or slipping walls"), "leave that setting unset"))
            }
            false => Ok(()),
        }
    }

    /// Refuses a `part` if some wall has corners, is open or slips.
    pub(crate) fn require_smooth(&self, part: &str) -> Result<()> {
        self.require_velocities(part)?;
        match self.has_corners() {
            true => Err(Error::invalid(format!("{part} cannot serve walls with corners"), "leave that setting unset")),
            false => Ok(()),
        }
    }

    /// The curves, for a `part` that works on smooth curves in the plane alone.
    pub(crate) fn plane(&self, part: &str) -> Result<&Arc<plane::PlaneGrid>> {
        self.require_smooth(part)?;
        self.plane_with_corners(part)
    }

    /// The curves, for a `part` that works in the plane alone.
    pub(crate) fn plane_with_corners(&self, part: &str) -> Result<&Arc<plane::PlaneGrid>> {
        match &self.discrete {
            DiscreteWalls::Plane(plane) => Ok(plane),
            DiscreteWalls::Space(_) => {
                Err(Error::invalid(format!("{part} works in the plane only"), "leave that setting unset"))
            }
        }
    }

    /// The surfaces, for a `part` that works in space alone.
    pub(crate) fn space(&self, part: &str) -> Result<&Arc<space::SpaceGrid>> {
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
