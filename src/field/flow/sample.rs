//! The flow at a point, and what it does to a wall.

/// The flow at one point. Vectors have three components; in the plane, z points out of it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The point.
    pub position: [f64; 3],
    /// The velocity.
    pub velocity: [f64; 3],
    /// The pressure over the density, up to a constant unless some wall is open.
    pub pressure: f64,
    /// The curl of the velocity. In the plane it is the third component.
    pub vorticity: [f64; 3],
    /// ψ, with velocity (∂ψ/∂y, −∂ψ/∂x), up to a constant. `None` in space, where a hole emits fluid, and where walls move.
    pub stream_function: Option<f64>,
}

impl Sample {
    /// That of a probe at `position` while a moving wall hides it.
    pub(crate) fn covered(position: [f64; 3]) -> Self {
        Self { position, velocity: [f64::NAN; 3], pressure: f64::NAN, vorticity: [f64::NAN; 3], stream_function: None }
    }

    /// Whether this is a probe that a moving wall hides. Its values are then not numbers.
    pub fn is_covered(&self) -> bool {
        self.pressure.is_nan()
    }

    /// Superposes another flow at the same point.
    pub(crate) fn add(&mut self, other: &Self) {
        for axis in 0..3 {
            self.velocity[axis] += other.velocity[axis];
            self.vorticity[axis] += other.vorticity[axis];
        }
        self.pressure += other.pressure;
        self.stream_function = self.stream_function.zip(other.stream_function).map(|(own, other)| own + other);
    }
}

/// The two sources of the representation u = ∇S_L\[ρ\] + ∇⊥S_H\[μ\] at one time.
///
/// In the plane they are values at the nodes, and in space coefficients; see [`WallGrid`](crate::WallGrid).
///
/// If some wall has corners, u = ∇S_L\[ρ\] + ∇⊥S_H\[μ\] − ∇⊥S_L\[μ − μ̄\], with μ̄ the mean of μ on each wall.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WallSources {
    /// The pressure source ρ.
    pub pressure: Vec<f64>,
    /// The vortex source μ.
    pub vortex: Vec<f64>,
}

/// What the fluid exerts on a unit of wall at one node.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stress {
    /// The node.
    pub position: [f64; 3],
    /// The unit normal, out of the fluid.
    pub normal: [f64; 3],
    /// The length or area that the node stands for.
    pub weight: f64,
    /// The pressure, with the same constant as in a [`Sample`].
    pub pressure: f64,
    /// The force on a unit of wall.
    pub traction: [f64; 3],
}

impl Stress {
    /// The wall shear stress: the part of the traction along the wall.
    pub fn shear(&self) -> [f64; 3] {
        let across: f64 = self.traction.iter().zip(self.normal).map(|(traction, normal)| traction * normal).sum();
        std::array::from_fn(|axis| self.traction[axis] - across * self.normal[axis])
    }
}

/// What the fluid exerts on one whole wall.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Load {
    /// The force.
    pub force: [f64; 3],
    /// The torque about the origin. In the plane it is the third component.
    pub torque: [f64; 3],
}

impl Load {
    /// The sum of the `stresses` of one wall.
    pub(crate) fn of(stresses: &[Stress]) -> Self {
        let mut force = nalgebra::Vector3::zeros();
        let mut torque = nalgebra::Vector3::zeros();
        for stress in stresses {
            let share = stress.weight * nalgebra::Vector3::from(stress.traction);
            force += share;
            torque += nalgebra::Vector3::from(stress.position).cross(&share);
        }
        Self { force: force.into(), torque: torque.into() }
    }
}
