//! Walls in space. Each surface is a series on a reference sphere or torus, and so are the sources on it.

mod basis;
mod circulation;
mod discrete;
mod fit;
mod outline;
mod radial;
mod rule;
mod sheet;
mod table;

pub(crate) use basis::Basis;
pub(crate) use discrete::{SheetGrid, SpaceGrid};
pub(crate) use outline::SpaceOutline;
pub(crate) use radial::Radial;
pub(crate) use rule::Rule;
pub(crate) use sheet::{Aim, Foot, Frame, Sheet};
pub(crate) use table::{Part, Table};

pub(crate) type Vector = nalgebra::Vector3<f64>;
