//! Curves that change with time.

use crate::numerics::Real;

/// A smooth closed curve in the plane that moves and deforms. It is the sister of [`Boundary`](super::Boundary).
///
/// Each value of the parameter is a point of the wall's material, to which the fluid sticks. Any closure from the
/// parameter and the time to a point is a moving boundary:
///
/// ```
/// let breathing = |s: f64, t: f64| [(1.0 + 0.1 * t * t) * s.cos(), s.sin()];
/// let wall = mixpot::Wall::moving(breathing);
/// ```
///
/// For a rigid body, [`Wall::carried`](crate::Wall::carried) costs less.
pub trait MovingBoundary<T: Real = f64>: Send + Sync {
    /// The point at `parameter`, which runs over [0, 2π), at `time`.
    fn position(&self, parameter: T, time: f64) -> [T; 2];

    /// The derivative of that point in time. By default there is none, and it is found numerically.
    fn velocity(&self, _parameter: T, _time: f64) -> Option<[T; 2]> {
        None
    }
}

impl<T: Real, F: Fn(T, f64) -> [T; 2] + Send + Sync> MovingBoundary<T> for F {
    fn position(&self, parameter: T, time: f64) -> [T; 2] {
        self(parameter, time)
    }
}

/// Where a rigid body in the plane is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Pose {
    /// The place of the origin of the body's own coordinates.
    pub center: [f64; 2],
    /// How far it has turned about that point, in radians, to the left.
    pub angle: f64,
}

impl Pose {
    /// The body's origin is at `center`, and it has turned by `angle`.
    pub fn new(center: [f64; 2], angle: f64) -> Self {
        Self { center, angle }
    }
}
