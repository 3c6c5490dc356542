//! The layer potentials on the wall, as operators.

mod combination;
mod cross_block;
mod dense;
mod ewald;
mod interpolation;
mod kernel;
mod matrices;
mod mirror;
mod own_block;
mod reach;
mod rule;
mod separations;
mod shapes;
mod stored;
mod surface;

use std::sync::Arc;

pub(crate) use cross_block::CrossRule;
pub use dense::DensePotential;
pub use ewald::EwaldPotential;
pub(crate) use interpolation::resampling;
pub(crate) use rule::graded as graded_rule;
pub(crate) use shapes::{ShapeClass, ValueCounts, WallShapes};
pub use surface::SurfacePotential;

use crate::error::Result;
use crate::numerics::{Operator, Real};
use crate::usage::{Sealed, Usage};
use crate::wall::grid::WallGrid;
use crate::wall::lag::HeatKernels;

/// The traces on the wall of the velocity u = ∇S_L\[ρ\] + ∇⊥S_H\[μ\], where S_L and S_H are the harmonic and the heat
/// single layer. In space, a curl takes the place of ∇⊥.
///
/// Operators give principal values: the caller adds the jumps. [`WallGrid`] says how vectors are laid out.
pub trait LayerPotential<T: Real>: Send + Sync {
    /// The wall that it works on.
    fn grid(&self) -> &Arc<WallGrid>;

    /// The map from a pressure source ρ, followed by a vortex source μ, to the traces of ∇S_L\[ρ\] + ∇⊥S_L\[μ\].
    /// The second term is the steady limit of the heat layer.
    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>>;

    /// The map from a vortex source for each input of `kernels` to a vector of traces for each output.
    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>>;

    /// Whether the wall is small enough for callers to form matrices of these operators. By default it is.
    fn is_dense(&self) -> bool {
        true
    }

    /// The least viscosity × step at which the heat operators keep their accuracy. By default there is no limit.
    ///
    /// A run's error estimate cannot see the loss, so one that takes a shorter step ends with a warning.
    fn shortest_lag(&self) -> f64 {
        0.0
    }

    /// Its memory and any counts of its own, for reports and studies. By default there are none.
    fn usage(&self) -> Usage {
        Usage::new()
    }

    /// Whether it is built in and works to the grid's accuracy. Any other is audited.
    #[doc(hidden)]
    fn is_exact(&self, _: Sealed) -> bool {
        false
    }

    /// Its walls one by one, if it keeps them so. A step is then preconditioned with each wall's own inverse.
    #[doc(hidden)]
    fn wall_shapes(&self, _: Sealed) -> Option<Arc<WallShapes>> {
        None
    }
}

impl<T: Real> LayerPotential<T> for Arc<dyn LayerPotential<T>> {
    fn grid(&self) -> &Arc<WallGrid> {
        self.as_ref().grid()
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>> {
        self.as_ref().harmonic()
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        self.as_ref().heat(kernels)
    }

    fn is_dense(&self) -> bool {
        self.as_ref().is_dense()
    }

    fn shortest_lag(&self) -> f64 {
        self.as_ref().shortest_lag()
    }

    fn usage(&self) -> Usage {
        self.as_ref().usage()
    }

    fn is_exact(&self, sealed: Sealed) -> bool {
        self.as_ref().is_exact(sealed)
    }

    fn wall_shapes(&self, sealed: Sealed) -> Option<Arc<WallShapes>> {
        self.as_ref().wall_shapes(sealed)
    }
}
