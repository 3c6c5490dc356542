//! One boundary of a problem, with its velocity.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::fmt;
use std::sync::Arc;

use super::VectorField;
use crate::boundary::{Boundary, Surface, Topology};
use crate::error::{Error, Result};
use crate::numerics::Real;

/// A boundary's map in double precision, measured from its anchor.
#[derive(Clone)]
pub(crate) enum Shape {
    Curve(Arc<dyn Fn(f64) -> [f64; 2] + Send + Sync>),
    Surface(Topology, Arc<dyn Fn([f64; 2]) -> [f64; 3] + Send + Sync>),
}

/// What the user should know about a shape. It is passed on with the result.
#[derive(Clone)]
pub(crate) struct ShapeRemark {
    pub(crate) text: String,
    /// How far the shape may be from the one that was meant, over its size.
    pub(crate) doubt: f64,
}

impl ShapeRemark {
    /// Whether it is a warning rather than a note in a run with this `tolerance`.
    pub(crate) fn is_warning(&self, tolerance: f64) -> bool {
        /// The flow beside a wall changes on a length that may be this share of its size.
        const LAYER_SHARE: f64 = 0.1;
        self.doubt > LAYER_SHARE * tolerance
    }
}

/// A curve or surface that stays in place, and the velocity of the fluid on it (zero unless set).
#[derive(Clone)]
pub struct Wall {
    pub(crate) shape: Shape,
    pub(crate) anchor: [f64; 3],
    /// The parameters at which a curve's map is not smooth.
    pub(crate) corners: Vec<f64>,
    /// The relative rounding error of the shape's map.
    pub(crate) rounding: f64,
    pub(crate) velocity: Option<VectorField>,
    /// By side, the velocities that take the place of the wall's.
    side_velocities: BTreeMap<usize, VectorField>,
    pub(crate) points: Option<usize>,
    /// Where the wall was defined, for messages: a file and line.
    pub(crate) source: Option<String>,
    pub(crate) remarks: Vec<ShapeRemark>,
}

impl Wall {
    /// A wall in the plane.
    pub fn curve<T: Real>(curve: impl Boundary<T> + 'static) -> Self {
        let [x, y] = curve.anchor().map(T::as_f64);
        let corners = curve.corners().into_iter().map(T::as_f64).collect();
        let map = move |parameter| curve.position(T::of(parameter)).map(T::as_f64);
        Self { corners, ..Self::at_rest::<T>(Shape::Curve(Arc::new(map)), [x, y, 0.0]) }
    }

    /// A wall in space.
    pub fn surface<T: Real>(surface: impl Surface<T> + 'static) -> Self {
        let anchor = surface.anchor().map(T::as_f64);
        let topology = surface.topology();
        let map = move |angles: [f64; 2]| surface.position(angles.map(T::of)).map(T::as_f64);
        Self::at_rest::<T>(Shape::Surface(topology, Arc::new(map)), anchor)
    }

    fn at_rest<T: Real>(shape: Shape, anchor: [f64; 3]) -> Self {
        let rounding = T::epsilon().as_f64();
        Self {
            shape,
            anchor,
            corners: Vec::new(),
            rounding,
            velocity: None,
            side_velocities: BTreeMap::new(),
            points: None,
            source: None,
            remarks: Vec::new(),
        }
    }

    /// Sets the velocity from a closure of position and time.
    #[must_use]
    pub fn velocity<const D: usize>(
        self,
        velocity: impl Fn([f64; D], f64) -> [f64; D] + Send + Sync + 'static,
    ) -> Self {
        self.velocity_field(VectorField::new(velocity))
    }

    /// Sets the velocity from a field, which may carry its time derivative.
    #[must_use]
    pub fn velocity_field(mut self, velocity: VectorField) -> Self {
        self.velocity = Some(velocity);
        self
    }

    /// Sets the velocity on one `side` of a curve, in place of the wall's. Side i runs from corner i, counted from 0 in
    /// [`Boundary::corners`], to the next. The velocity may jump from side to side.
    #[must_use]
    pub fn side_velocity(mut self, side: usize, velocity: VectorField) -> Self {
        self.side_velocities.insert(side, velocity);
        self
    }

    /// Fixes the number of points on this wall. [`Settings::points`](crate::Settings) takes precedence.
    #[must_use]
    pub fn points(mut self, points: usize) -> Self {
        self.points = Some(points);
        self
    }

    /// The same wall with the fluid at rest on it.
    pub(crate) fn without_data(&self) -> Self {
        Self { velocity: None, side_velocities: BTreeMap::new(), ..self.clone() }
    }

    /// The side that holds a `parameter`, or that starts there. A smooth wall is its own side 0.
    pub(crate) fn side_at(&self, parameter: f64) -> usize {
        let passed = self.corners.partition_point(|corner| *corner <= parameter);
        passed.checked_sub(1).unwrap_or(self.corners.len().max(1) - 1)
    }

    pub(crate) fn velocity_of_side(&self, side: usize) -> Option<&VectorField> {
        self.side_velocities.get(&side).or(self.velocity.as_ref())
    }

    /// The sides that have a velocity of their own.
    pub(crate) fn side_velocities(&self) -> &BTreeMap<usize, VectorField> {
        &self.side_velocities
    }

    /// The wall's velocity and those of its sides.
    pub(crate) fn velocities(&self) -> impl Iterator<Item = &VectorField> {
        self.velocity.iter().chain(self.side_velocities.values())
    }

    pub(super) fn check_sides(&self) -> Result<()> {
        let is_ordered = self.corners.windows(2).all(|pair| pair[0] < pair[1]);
        if !is_ordered || !self.corners.iter().all(|corner| (0.0..TAU).contains(corner)) {
            let cause = format!("the corners cannot be at the parameters {:?}", self.corners);
            return Err(Error::invalid(cause, "give rising parameters from 0 to below 2π"));
        }
        match self.side_velocities.keys().find(|side| **side >= self.corners.len()) {
            Some(side) => Err(Error::invalid(
                format!("side {side} has a velocity, but there are {} corners", self.corners.len()),
                "count the sides from 0, one for each corner",
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn dimension(&self) -> usize {
        match self.shape {
            Shape::Curve(_) => 2,
            Shape::Surface(..) => 3,
        }
    }

    /// How messages call this wall, which is number `index` from zero.
    pub(crate) fn name(&self, index: usize) -> String {
        let source = self.source.as_ref().map(|source| format!(" ({source})")).unwrap_or_default();
        format!("boundary {}{source}", index + 1)
    }
}

impl fmt::Debug for Wall {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Wall").field("anchor", &self.anchor).field("points", &self.points).finish_non_exhaustive()
    }
}
