//! Walls that move, and what they cannot be combined with.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::{FreeBody, Problem, Shape, VectorField, Wall, scattered_share};
use crate::boundary::{MovingBoundary, Pose};
use crate::error::{Error, Result};
use crate::numerics::Real;
use crate::numerics::fourier::Complex;

/// The points of a curve at which its formulas are bounded in time.
const BOUNDED_POINTS: usize = 32;

/// How a wall leaves the place that it has at time 0. Each field may carry its exact rate.
#[derive(Clone, Default)]
pub(crate) struct Motion {
    /// The two coordinates of the pivot, and the angle.
    pub(crate) pose: Option<VectorField>,
    /// The shape before the pose acts. Its parameter is passed as the first coordinate.
    pub(crate) deformation: Option<VectorField>,
    /// The pose at time 0, which the wall's own shape and anchor include.
    pub(crate) start: Pose,
    /// The user's velocity, once the wall's own has become one that follows its points.
    pub(crate) given_velocity: Option<VectorField>,
}

/// A formula that drives a wall, with points at which it shows its course in time.
pub(crate) struct Driver<'a> {
    pub(crate) field: &'a VectorField,
    pub(crate) points: Vec<[f64; 3]>,
}

impl Wall {
    /// A wall in the plane that moves and deforms. Unless a velocity is set, the fluid sticks to it.
    pub fn moving<T: Real>(curve: impl MovingBoundary<T> + 'static) -> Self {
        let curve = Arc::new(curve);
        let shape = Arc::clone(&curve);
        let mut field =
            VectorField::new(move |[parameter, _], time| shape.position(T::of(parameter), time).map(T::as_f64));
        if curve.velocity(T::zero(), 0.0).is_some() {
            field = field.with_rate(VectorField::new(move |[parameter, _], time| {
                curve.velocity(T::of(parameter), time).map_or([f64::NAN; 2], |velocity| velocity.map(T::as_f64))
            }));
        }
        Self::deforming(field).rounded_like::<T>()
    }

    /// As [`moving`](Self::moving), with the points given by a `field` in the plane, which may be
    /// [vectorised](VectorField::vectorised). The field's first coordinate is the parameter, and its second is unused.
    pub fn deforming(field: VectorField) -> Self {
        let shape = field.clone();
        let mut wall = Self::curve(move |parameter: f64| {
            let [x, y, _] = shape.values(&[[parameter, 0.0, 0.0]], 0.0)[0];
            [x, y]
        });
        wall.motion.deformation = Some(field);
        wall
    }

    fn rounded_like<T: Real>(mut self) -> Self {
        self.rounding = T::epsilon().as_f64();
        self
    }

    /// Moves a smooth wall in the plane as a rigid body: its point p goes to centre + p turned by the angle, for the
    /// [`Pose`] at each time. Unless a velocity is set, the fluid sticks to it.
    ///
    /// ```
    /// use mixpot::{Wall, boundary::{Ellipse, Pose}};
    ///
    /// let blade = Wall::curve(Ellipse::new([0.0, 0.0], [0.4, 0.2])?);
    /// let stirrer = blade.carried(|t| Pose::new([0.3, 0.0], t * t));
    /// # Ok::<(), mixpot::Error>(())
    /// ```
    #[must_use]
    pub fn carried(self, pose: impl Fn(f64) -> Pose + Send + Sync + 'static) -> Self {
        self.carried_by(VectorField::new(move |_, time| {
            let Pose { center: [x, y], angle } = pose(time);
            [x, y, angle]
        }))
    }

    /// The same for a `pose` whose components are those of [`Motion::pose`]. It replaces any earlier one.
    pub(crate) fn carried_by(mut self, pose: VectorField) -> Self {
        let [x, y, angle] = pose.values(&[[0.0; 3]], 0.0)[0];
        self.motion.pose = Some(pose);
        self.posed(Pose::new([x, y], angle))
    }

    /// This wall with another `pose` at time 0.
    pub(crate) fn posed(mut self, pose: Pose) -> Self {
        let Shape::Curve(map) = self.shape.clone() else { return self };
        let before = std::mem::replace(&mut self.motion.start, pose);
        let turn = Complex::cis(pose.angle - before.angle);
        let arm = turn * Complex::new(self.anchor[0] - before.center[0], self.anchor[1] - before.center[1]);
        self.anchor = [pose.center[0] + arm.re, pose.center[1] + arm.im, 0.0];
        self.shape = Shape::Curve(Arc::new(move |parameter| {
            let [x, y] = map(parameter);
            let turned = turn * Complex::new(x, y);
            [turned.re, turned.im]
        }));
        self
    }

    /// Makes this wall a rigid `body` that the flow moves.
    #[must_use]
    pub fn free(mut self, body: FreeBody) -> Self {
        self.free = Some(body);
        self
    }

    /// Whether its motion is given.
    pub(crate) fn is_driven(&self) -> bool {
        self.motion.pose.is_some() || self.motion.deformation.is_some()
    }

    /// Whether it leaves its place.
    pub(crate) fn moves(&self) -> bool {
        self.is_driven() || self.free.as_ref().is_some_and(|body| !body.is_small)
    }

    /// The formulas behind its motion, whose breaks and pulses its velocity inherits.
    pub(crate) fn drivers(&self) -> Vec<Driver<'_>> {
        let parameters = || (0..BOUNDED_POINTS).map(|index| TAU * scattered_share(index + 1));
        let with_rate = |field| std::iter::successors(field, |field: &&VectorField| field.rate.as_deref());
        let uniform = with_rate(self.motion.pose.as_ref()).chain(self.free.iter().flat_map(FreeBody::drives));
        let mut drivers: Vec<_> = uniform.map(|field| Driver { field, points: vec![[0.0; 3]] }).collect();
        for field in with_rate(self.motion.deformation.as_ref()) {
            drivers.push(Driver { field, points: parameters().map(|parameter| [parameter, 0.0, 0.0]).collect() });
        }
        if let (Some(field), Shape::Curve(map)) = (&self.motion.given_velocity, &self.shape) {
            let place = |[x, y]: [f64; 2]| [self.anchor[0] + x, self.anchor[1] + y, 0.0];
            drivers.push(Driver { field, points: parameters().map(|parameter| place(map(parameter))).collect() });
        }
        drivers
    }

    pub(super) fn check_motion(&self) -> Result<()> {
        if self.moves() && self.dimension() != 2 {
            let remedy = "keep the wall in place: give it a `velocity`, or a free body `motion = \"small\"`";
            return Err(Error::invalid("large motion of walls works in the plane only", remedy));
        }
        let Some(body) = &self.free else { return Ok(()) };
        if self.is_driven() || self.velocities().next().is_some() {
            let cause = "a free body has a given motion or `velocity`, which are results";
            return Err(Error::invalid(cause, "keep either those, or `free`"));
        }
        body.check(self.dimension())
    }
}

impl Problem {
    /// Whether some wall leaves its place.
    pub(crate) fn has_motion(&self) -> bool {
        self.walls.iter().any(Wall::moves)
    }

    pub(crate) fn has_free_bodies(&self) -> bool {
        self.walls.iter().any(|wall| wall.free.is_some())
    }

    /// Refuses what moving walls and free bodies cannot be combined with.
    pub(crate) fn validate_motion(&self) -> Result<()> {
        if self.walls[0].free.is_some() && !self.exterior {
            let cause = format!("{} encloses the fluid, and cannot be free", self.walls[0].name(0));
            return Err(Error::invalid(cause, "make the region exterior, or list a vessel first"));
        }
        let refuse = |what: &str, remedy: &str| {
            let kind = if self.has_motion() { "moving walls" } else { "free bodies" };
            Err(Error::invalid(format!("{kind} cannot be combined with {what}"), remedy))
        };
        if (self.has_motion() || self.has_free_bodies()) && self.has_conditions() {
            return refuse("open or slipping walls", "give those walls a velocity");
        }
        if (self.has_motion() || self.has_free_bodies()) && self.has_advection {
            return refuse("the Navier-Stokes equations", "use Stokes's equations, or keep the walls in place");
        }
        if self.has_free_bodies() && self.initial.is_some() {
            let cause = "free bodies cannot be combined with an `initial` velocity";
            return Err(Error::invalid(cause, "start from rest, and drive the flow by walls, a stream or a force"));
        }
        if !self.has_motion() {
            return Ok(());
        }
        if let Some(index) = self.walls.iter().position(|wall| !wall.corners.is_empty()) {
            return refuse(&format!("the corners of {}", self.walls[index].name(index)), "use a smooth curve");
        }
        if !self.system_times.is_empty() {
            return refuse("keeping the system of a step", "do not ask for it");
        }
        Ok(())
    }
}
