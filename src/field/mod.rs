//! The flow in the fluid: that of the sources on the wall, and that of data in the volume.

pub(crate) mod flow;
pub(crate) mod volume;
