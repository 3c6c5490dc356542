//! Rigid bodies that the flow moves.

use super::VectorField;
use crate::error::{Error, Result};

/// A rigid body of uniform density that starts from rest, and that the flow moves. See [`Wall::free`](super::Wall::free).
///
/// Forces act at its centroid, and torques about it. Gravity is a [`force`](Self::force): the weight less the buoyancy.
///
/// ```
/// use mixpot::{FreeBody, Wall, boundary::Circle};
///
/// let sinking = FreeBody::new(2.0).force(|_| [0.0, -1.0]);
/// let wall = Wall::curve(Circle::new([0.0, 0.0], 0.5)?).free(sinking);
/// # Ok::<(), mixpot::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct FreeBody {
    pub(crate) density: f64,
    pub(crate) stiffness: f64,
    pub(crate) force: Option<VectorField>,
    /// In the plane it has one component, the first.
    pub(crate) torque: Option<VectorField>,
    pub(crate) is_small: bool,
}

impl FreeBody {
    /// A body with this `density` relative to the fluid's. It may be 0.
    pub fn new(density: f64) -> Self {
        Self { density, stiffness: 0.0, force: None, torque: None, is_small: false }
    }

    /// Sets the external force, a function of time.
    pub fn force<const D: usize>(self, force: impl Fn(f64) -> [f64; D] + Send + Sync + 'static) -> Self {
        Self { force: Some(VectorField::new(move |_, time| force(time))), ..self }
    }

    /// Sets the external torque, a function of time with one component in the plane and three in space.
    pub fn torque<const D: usize>(self, torque: impl Fn(f64) -> [f64; D] + Send + Sync + 'static) -> Self {
        let padded = move |_, time| {
            let torque = torque(time);
            std::array::from_fn(|axis| torque.get(axis).copied().unwrap_or(0.0))
        };
        let mut field = VectorField::new::<3>(padded);
        field.dimension = D;
        Self { torque: Some(field), ..self }
    }

    /// Adds a spring, whose force is −`stiffness` × the displacement of the centroid. It gives no torque.
    pub fn stiffness(self, stiffness: f64) -> Self {
        Self { stiffness, ..self }
    }

    /// Keeps the wall in place, as suits displacements far below the body's size. This also works in space.
    pub fn small_motion(self) -> Self {
        Self { is_small: true, ..self }
    }

    /// The force and the torque, as far as they are given.
    pub(crate) fn drives(&self) -> impl Iterator<Item = &VectorField> {
        self.force.iter().chain(&self.torque)
    }

    pub(super) fn check(&self, dimension: usize) -> Result<()> {
        for (name, value) in [("density", self.density), ("stiffness", self.stiffness)] {
            if !(0.0..1e100).contains(&value) {
                return Err(Error::invalid(format!("`{name}` cannot be {value}"), "give a number from 0 to 1e100"));
            }
        }
        let turns = if dimension == 2 { 1 } else { 3 };
        for (name, field, wanted) in [("force", &self.force, dimension), ("torque", &self.torque, turns)] {
            if let Some(field) = field.as_ref().filter(|field| field.dimension != wanted) {
                let cause = format!("the `{name}` on a free body has {} components", field.dimension);
                return Err(Error::invalid(cause, format!("give it {wanted}")));
            }
        }
        Ok(())
    }
}
