//! One boundary of a problem, with its velocity.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::fmt;
use std::sync::Arc;

use super::{Condition, ConditionKind, FreeBody, Motion, VectorField};
use crate::boundary::{Boundary, Sampled, Surface, Topology};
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
    /// Points that leave their curve more uncertain than this, relative to the size, get a remark.
    pub(crate) const SILENT_DOUBT: f64 = 1e-9;

    /// Whether it is a warning rather than a note in a run with this `tolerance`.
    pub(crate) fn is_warning(&self, tolerance: f64) -> bool {
        /// The flow beside a wall changes on a length that may be this share of its size.
        const LAYER_SHARE: f64 = 0.1;
        self.doubt > LAYER_SHARE * tolerance
    }
}

/// A curve or surface, and the velocity of the fluid on it. Unless they are set, it stays in place and the fluid sticks to it.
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
    /// What holds in the place of no slip, on the whole wall and by side.
    pub(crate) condition: Option<Condition>,
    side_conditions: BTreeMap<usize, Condition>,
    pub(crate) motion: Motion,
    pub(crate) free: Option<FreeBody>,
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

    /// The wall along a fitted `curve`. Unlike [`curve`](Self::curve), it has the run report the doubt in the fit: as a
    /// warning if that spoils the tolerance, and otherwise as a note.
    pub fn fitted(curve: Sampled) -> Self {
        let doubt = curve.doubt();
        let text = format!(
            "the curve fitted to the points may be off by about {doubt:.1e} of its size; the flow is computed for the \
             fitted curve, so for a closer one give more decimals or more points"
        );
        let remarks = if doubt > ShapeRemark::SILENT_DOUBT { vec![ShapeRemark { text, doubt }] } else { Vec::new() };
        Self { remarks, ..Self::curve(curve) }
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
            condition: None,
            side_conditions: BTreeMap::new(),
            motion: Motion::default(),
            free: None,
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

    /// Opens a curve, or lets the fluid slip along it.
    #[must_use]
    pub fn condition(mut self, condition: Condition) -> Self {
        self.condition = Some(condition);
        self
    }

    /// Sets the condition on one `side` of a curve, in place of the wall's. Sides count as in
    /// [`side_velocity`](Self::side_velocity). The wall's velocity does not hold on a side that is open.
    #[must_use]
    pub fn side_condition(mut self, side: usize, condition: Condition) -> Self {
        self.side_conditions.insert(side, condition);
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
        self.side_velocities.get(&side).or(self.velocity.as_ref()).filter(|_| !self.kind_of_side(side).is_open())
    }

    fn condition_of_side(&self, side: usize) -> Option<&Condition> {
        self.side_conditions.get(&side).or(self.condition.as_ref())
    }

    pub(crate) fn kind_of_side(&self, side: usize) -> ConditionKind {
        self.condition_of_side(side).map_or(ConditionKind::Stick, |condition| condition.kind)
    }

    /// That of each side in turn.
    pub(crate) fn kinds(&self) -> impl Iterator<Item = ConditionKind> {
        (0..self.corners.len().max(1)).map(|side| self.kind_of_side(side))
    }

    pub(crate) fn traction_of_side(&self, side: usize) -> Option<&VectorField> {
        self.condition_of_side(side)?.traction.as_ref()
    }

    pub(crate) fn tractions(&self) -> impl Iterator<Item = &VectorField> {
        (0..self.corners.len().max(1)).filter_map(|side| self.traction_of_side(side))
    }

    pub(crate) fn has_side_conditions(&self) -> bool {
        !self.side_conditions.is_empty()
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
        self.check_motion()?;
        let is_ordered = self.corners.windows(2).all(|pair| pair[0] < pair[1]);
        if !is_ordered || !self.corners.iter().all(|corner| (0.0..TAU).contains(corner)) {
            let cause = format!("the corners cannot be at the parameters {:?}", self.corners);
            return Err(Error::invalid(cause, "give rising parameters from 0 to below 2π"));
        }
        let with_velocity = self.side_velocities.keys().map(|side| (side, "velocity"));
        let mut given = with_velocity.chain(self.side_conditions.keys().map(|side| (side, "condition")));
        match given.find(|(side, _)| **side >= self.corners.len()) {
            Some((side, what)) => Err(Error::invalid(
                format!("side {side} has a {what}, but there are {} corners", self.corners.len()),
                "count the sides from 0, one for each corner",
            )),
            None => self.check_conditions(),
        }
    }

    fn check_conditions(&self) -> Result<()> {
        self.condition.iter().chain(self.side_conditions.values()).try_for_each(Condition::check)?;
        let kinds: Vec<ConditionKind> = self.kinds().collect();
        if self.dimension() != 2 && kinds[0] != ConditionKind::Stick {
            return Err(Error::invalid("open and slipping walls work in the plane only", "give the velocity there"));
        }
        let is_unused = self.velocity.is_some() && kinds.iter().all(|kind| kind.is_open());
        if is_unused || self.side_velocities.keys().any(|side| kinds[*side].is_open()) {
            let cause = "a velocity is given for an open wall, where it is a result";
            return Err(Error::invalid(cause, "keep either the velocity or the condition"));
        }
        // Where these two meet, the flow has no limit at the corner.
        let is_clash = |side: usize| {
            let next = kinds[(side + 1) % kinds.len()];
            kinds[side].is_open() && next.is_open() && kinds[side] != next
        };
        match (0..kinds.len()).any(is_clash) {
            true => Err(Error::invalid(
                "a side with `outflow` meets one with a plain `traction`, which leaves the flow there undetermined",
                "give both the same kind of condition",
            )),
            false => Ok(()),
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
