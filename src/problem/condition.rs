//! What holds on a wall where the fluid does not simply stick to it.

use super::VectorField;
use crate::error::{Error, Result};

/// Which quantities a wall or side prescribes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ConditionKind {
    /// The velocity.
    Stick,
    /// The normal velocity, and Navier's law with this slip length, which is positive and may be infinite.
    Slip(f64),
    /// The force of the fluid on the wall.
    Traction,
    /// pn − ν ∂u/∂n.
    Outflow,
}

impl ConditionKind {
    /// Whether the flow through the wall is unknown.
    pub(crate) fn is_open(self) -> bool {
        matches!(self, Self::Traction | Self::Outflow)
    }

    /// Finite numbers that tell it from any other, for fingerprints.
    pub(crate) fn as_numbers(self) -> [f64; 2] {
        match self {
            Self::Stick => [0.0, 0.0],
            Self::Slip(length) => [1.0, if length.is_finite() { length.ln() } else { 1e3 }],
            Self::Traction => [2.0, 0.0],
            Self::Outflow => [3.0, 0.0],
        }
    }
}

/// An open or slipping wall in the plane, for [`Wall::condition`](crate::Wall::condition) and
/// [`Wall::side_condition`](crate::Wall::side_condition).
///
/// Below, n points out of the fluid, and a *traction* f is the force of the fluid on a unit of wall, as in a
/// [`Stress`](crate::Stress). A pressure p is the traction pn.
///
/// ```
/// use mixpot::{Condition, Problem, Settings, VectorField, Wall, boundary::Polygon};
///
/// // A channel, driven by the pressure 8 at its left end.
/// let inlet = Condition::outflow().with_traction(VectorField::new(|[_, _], _| [-8.0, 0.0]));
/// let channel = Wall::curve(Polygon::new(&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])?);
/// let channel = channel.side_condition(1, Condition::outflow()).side_condition(3, inlet);
/// let solution = Problem::interior().wall(channel).end_time(2.0).solve(&Settings::new().tolerance(1e-3))?;
/// assert!((solution.flow().at([0.5, 0.5])?.velocity[0] - 1.0).abs() < 1e-3);
/// # Ok::<(), mixpot::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Condition {
    pub(crate) kind: ConditionKind,
    pub(crate) traction: Option<VectorField>,
}

impl Condition {
    /// The do-nothing outlet, pn − ν ∂u/∂n = f. A fully developed flow leaves through it undisturbed.
    pub fn outflow() -> Self {
        Self { kind: ConditionKind::Outflow, traction: None }
    }

    /// The fluid exerts the given `traction`: pn − ν (∇u + ∇uᵀ) n = f.
    pub fn traction(traction: VectorField) -> Self {
        Self::free_surface().with_traction(traction)
    }

    /// The same with f = 0. The wall stays in place, and the fluid passes through it.
    pub fn free_surface() -> Self {
        Self { kind: ConditionKind::Traction, traction: None }
    }

    /// The normal velocity is the wall's, and the shear stress is that of f.
    pub fn free_slip() -> Self {
        Self::slip(f64::INFINITY)
    }

    /// Navier's law: the normal velocity is that of the wall's velocity g, and the shear stress is that of
    /// f + ν (u − g)/`length`. A length of 0 is no slip.
    pub fn slip(length: f64) -> Self {
        Self { kind: if length == 0.0 { ConditionKind::Stick } else { ConditionKind::Slip(length) }, traction: None }
    }

    /// Sets f, which is otherwise zero.
    #[must_use]
    pub fn with_traction(mut self, traction: VectorField) -> Self {
        self.traction = Some(traction);
        self
    }

    pub(crate) fn check(&self) -> Result<()> {
        match self.kind {
            ConditionKind::Slip(length) if length.is_nan() || length < 0.0 => {
                Err(Error::invalid(format!("the length of `slip` cannot be {length}"), "give 0 or more"))
            }
            _ => Ok(()),
        }
    }
}
