//! The statement of a flow problem.

mod condition;
mod field;
mod free;
mod grid;
mod motion;
mod outputs;
mod timing;
mod wall;

pub use condition::Condition;
pub(crate) use condition::ConditionKind;
pub(crate) use field::BoundField;
pub use field::VectorField;
pub use free::FreeBody;
pub(crate) use grid::GridValues;
pub(crate) use motion::Motion;
pub(crate) use outputs::OutputTime;
pub(crate) use timing::{
    BoundedInTime, Break, FIRST_INSTANT, FeatureAim, SAME_INSTANT, SmoothInterval, TimeFeatures, scattered_share,
};
pub use wall::Wall;
pub(crate) use wall::{Shape, ShapeRemark};

use crate::error::{Error, Result};
use crate::settings::{MAX_POINTS, MIN_POINTS, check_count};

/// Output times this close to the end, as a share of the run, are the end.
pub(crate) const END_SLACK: f64 = 1e-12;
/// The most steps that `longest_step` may ask for.
const MAX_FORCED_STEPS: f64 = 1e7;

/// Unsteady Stokes or Navier-Stokes flow of a fluid of density 1, from time 0 to an end time.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) exterior: bool,
    pub(crate) has_advection: bool,
    pub(crate) viscosity: f64,
    pub(crate) end_time: f64,
    pub(crate) walls: Vec<Wall>,
    pub(crate) stream: Option<VectorField>,
    pub(crate) initial: Option<VectorField>,
    pub(crate) force: Option<VectorField>,
    pub(crate) probes: Vec<Vec<f64>>,
    pub(crate) record_times: Vec<f64>,
    pub(crate) snapshot_times: Vec<f64>,
    pub(crate) system_times: Vec<f64>,
    pub(crate) break_times: Vec<f64>,
    pub(crate) longest_step: Option<f64>,
}

impl Problem {
    /// Flow inside the first wall; any further walls are holes. The viscosity and the end time start as 1.
    pub fn interior() -> Self {
        Self {
            exterior: false,
            has_advection: false,
            viscosity: 1.0,
            end_time: 1.0,
            walls: Vec::new(),
            stream: None,
            initial: None,
            force: None,
            probes: Vec::new(),
            record_times: Vec::new(),
            snapshot_times: Vec::new(),
            system_times: Vec::new(),
            break_times: Vec::new(),
            longest_step: None,
        }
    }

    /// Flow outside every wall, in unbounded fluid.
    pub fn exterior() -> Self {
        Self { exterior: true, ..Self::interior() }
    }

    /// Adds a wall.
    #[must_use]
    pub fn wall(mut self, wall: Wall) -> Self {
        self.walls.push(wall);
        self
    }

    /// Solves the Navier-Stokes equations in the place of Stokes's. In the plane only.
    ///
    /// The tolerance then defaults to 1e-4.
    #[must_use]
    pub fn navier_stokes(mut self) -> Self {
        self.has_advection = true;
        self
    }

    /// Sets the kinematic viscosity.
    #[must_use]
    pub fn viscosity(mut self, viscosity: f64) -> Self {
        self.viscosity = viscosity;
        self
    }

    /// Sets the time at which the run ends.
    #[must_use]
    pub fn end_time(mut self, end_time: f64) -> Self {
        self.end_time = end_time;
        self
    }

    /// Sets the uniform velocity far away, as a function of time. For exterior flow only.
    #[must_use]
    pub fn stream<const D: usize>(mut self, velocity: impl Fn(f64) -> [f64; D] + Send + Sync + 'static) -> Self {
        self.stream = Some(VectorField::new(move |_, time| velocity(time)));
        self
    }

    /// Sets the whole velocity at time 0, stream included.
    ///
    /// It must be free of divergence, and smooth in the fluid; in three dimensions, a little beyond it too. Where it
    /// differs from the velocity of a wall, the start is impulsive. Outside bodies, its vorticity must die away.
    #[must_use]
    pub fn initial<const D: usize>(mut self, velocity: impl Fn([f64; D]) -> [f64; D] + Send + Sync + 'static) -> Self {
        self.initial = Some(VectorField::new(move |position, _| velocity(position)));
        self
    }

    /// Sets the body force, a function of position and time.
    ///
    /// It may jump in time. It must be smooth in the fluid and, outside bodies, become uniform far away. In three
    /// dimensions it must be smooth a little beyond the walls too.
    #[must_use]
    pub fn force<const D: usize>(mut self, force: impl Fn([f64; D], f64) -> [f64; D] + Send + Sync + 'static) -> Self {
        self.force = Some(VectorField::new(force));
        self
    }

    /// Adds points at which every record reports the flow.
    #[must_use]
    pub fn probes<P: AsRef<[f64]>>(mut self, points: impl IntoIterator<Item = P>) -> Self {
        self.probes.extend(points.into_iter().map(|point| point.as_ref().to_vec()));
        self
    }

    /// Adds times, besides the end, at which to record the probes and the loads on the walls.
    ///
    /// Where the data jumps, an output is the limit from before. At time 0 that is the initial velocity, with no pressure.
    #[must_use]
    pub fn record_at(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.record_times.extend(times);
        self
    }

    /// Adds times, besides the end, at which to keep the whole flow, for evaluation anywhere.
    #[must_use]
    pub fn snapshot_at(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.snapshot_times.extend(times);
        self
    }

    /// Adds times for which the linear system of the step is kept, as [`Solution::systems`](crate::Solution::systems).
    #[must_use]
    pub fn keep_system_at(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.system_times.extend(times);
        self
    }

    /// Adds times at which data that is given as a closure jumps or kinks. Steps end exactly there.
    ///
    /// Formulas and tables need none: their switching times are found.
    #[must_use]
    pub fn break_times(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.break_times.extend(times);
        self
    }

    /// Limits the length of the steps. A closure is only sampled, so give about the width of its shortest pulse.
    #[must_use]
    pub fn longest_step(mut self, length: f64) -> Self {
        self.longest_step = Some(length);
        self
    }

    /// 2 or 3, as the first wall has it.
    pub fn dimension(&self) -> usize {
        self.walls.first().map_or(2, Wall::dimension)
    }

    /// The data that may depend on time.
    pub(crate) fn data(&self) -> impl Iterator<Item = &VectorField> {
        let of_walls = self.walls.iter().flat_map(|wall| wall.velocities().chain(wall.tractions()));
        let of_bodies = self.walls.iter().flat_map(|wall| &wall.free).flat_map(FreeBody::drives);
        of_walls.chain(of_bodies).chain(&self.stream).chain(&self.force)
    }

    /// Whether some wall or side is open or slips.
    pub(crate) fn has_conditions(&self) -> bool {
        self.walls.iter().flat_map(Wall::kinds).any(|kind| kind != ConditionKind::Stick)
    }

    /// Whether the flow through some wall or side is unknown.
    pub(crate) fn has_openings(&self) -> bool {
        self.walls.iter().flat_map(Wall::kinds).any(ConditionKind::is_open)
    }

    /// Refuses what is wrong without looking at the geometry or the data.
    pub(crate) fn validate(&self) -> Result<()> {
        for (name, value) in [("viscosity", self.viscosity), ("end_time", self.end_time)] {
            if !(1e-100..1e100).contains(&value) {
                return Err(Error::invalid(
                    format!("`{name}` cannot be {value}"),
                    "give a positive number from 1e-100 to 1e100",
                ));
            }
        }
        if self.walls.is_empty() {
            return Err(Error::invalid("the problem has no boundary", "add at least one"));
        }
        if self.stream.is_some() && !self.exterior {
            return Err(Error::invalid(
                "`stream` needs unbounded fluid",
                "make the region exterior, or remove the stream",
            ));
        }
        let dimension = self.dimension();
        if self.has_advection && dimension != 2 {
            return Err(Error::invalid(
                "the Navier-Stokes equations work in the plane only",
                "use curves, or Stokes's equations",
            ));
        }
        let check = |what: String, found: usize| match found == dimension {
            true => Ok(()),
            false => Err(Error::invalid(
                format!("{what} has {found} dimensions, but the first boundary has {dimension}"),
                format!("give it {dimension}"),
            )),
        };
        for (index, wall) in self.walls.iter().enumerate() {
            check(wall.name(index), wall.dimension())?;
            check_count("points", wall.points, MIN_POINTS, MAX_POINTS).map_err(|error| error.at(wall.name(index)))?;
            wall.check_sides().map_err(|error| error.at(wall.name(index)))?;
            for field in wall.velocities().flat_map(|field| [Some(field), field.rate.as_deref()]).flatten() {
                check(format!("the velocity of {}", wall.name(index)), field.dimension)?;
            }
            for field in wall.tractions() {
                check(format!("the traction of {}", wall.name(index)), field.dimension)?;
            }
        }
        if self.has_conditions() && !self.system_times.is_empty() {
            let cause = "the system of a step cannot be kept with open or slipping walls";
            return Err(Error::invalid(cause, "do not ask for it, or give every wall a velocity"));
        }
        for (name, field) in [("stream", &self.stream), ("initial", &self.initial), ("force", &self.force)] {
            field.iter().try_for_each(|field| check(format!("`{name}`"), field.dimension))?;
        }
        self.probes.iter().try_for_each(|probe| check(format!("the probe {probe:?}"), probe.len()))?;
        self.validate_motion()?;
        self.validate_times()
    }

    fn validate_times(&self) -> Result<()> {
        let mut outputs = self.record_times.iter().chain(&self.snapshot_times).chain(&self.system_times);
        if let Some(time) = outputs.find(|time| !(0.0..=self.end_time * (1.0 + END_SLACK)).contains(*time)) {
            let remedy = format!("give times from 0 to {}", self.end_time);
            return Err(Error::invalid(format!("the output time {time} lies outside the run"), remedy));
        }
        if let Some(time) = self.break_times.iter().find(|time| !(0.0..f64::INFINITY).contains(*time)) {
            return Err(Error::invalid(format!("`break_times` cannot hold {time}"), "give finite times from 0 on"));
        }
        let least = self.end_time / MAX_FORCED_STEPS;
        match self.longest_step.filter(|length| !(least..).contains(length)) {
            Some(length) => {
                Err(Error::invalid(format!("`longest_step` cannot be {length}"), format!("give {least:e} or more")))
            }
            None => Ok(()),
        }
    }
}
