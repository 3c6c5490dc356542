//! Walls in space. Each surface is a series on a reference sphere or torus, and so are the sources on it.

mod basis;
mod circulation;
mod discrete;
mod fit;
mod integrals;
mod outline;
mod radial;
mod resolution;
mod rule;
mod sampling;
mod sheet;
mod sheet_grid;
mod symmetry;
mod table;

pub(crate) use basis::Basis;
pub(crate) use discrete::SpaceGrid;
pub(crate) use outline::SpaceOutline;
pub(crate) use radial::Radial;
pub(crate) use rule::Rule;
pub(crate) use sheet::{Aim, Foot, Frame, Sheet};
pub(crate) use sheet_grid::SheetGrid;
pub(crate) use symmetry::{Series, Symmetry};
pub(crate) use table::{Part, Table};

pub(crate) type Vector = nalgebra::Vector3<f64>;
