//! The flow in the fluid: that of the sources on the wall, of data in the volume, and of advection.

pub(crate) mod convection;
pub(crate) mod flow;
pub(crate) mod moving;
pub(crate) mod volume;
