//! The discrete wall, the heat potential in time, and the equations of a step.

pub(crate) mod grid;
pub(crate) mod lag;
pub(crate) mod moving;
pub(crate) mod system;
