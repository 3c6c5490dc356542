//! Walls in space. Each surface is a series on a reference sphere or torus, and so are the sources on it.

mod basis;
mod circulation;
mod coupling;
mod discrete;
mod fit;
mod grading;
mod groups;
mod integrals;
mod outline;
mod preconditioner;
mod profiles;
mod radial;
mod resolution;
mod rule;
mod sampling;
mod sheet;
mod sheet_grid;
mod sphere;
mod symmetry;
mod table;

pub(crate) use basis::Basis;
pub(crate) use coupling::{ALL_SERIES, Couplings, Exchange, Port, mix_rows};
pub(crate) use discrete::SpaceGrid;
pub(crate) use groups::{Placement, WallGroup};
pub(crate) use integrals::WallNode;
pub(crate) use outline::SpaceOutline;
pub(crate) use radial::RadialKernel;
pub(crate) use rule::ProductRule;
pub(crate) use sheet::{Aim, ClosedSurface, SurfaceFoot, SurfaceFrame};
pub(crate) use sheet_grid::SheetGrid;
pub(crate) use sphere::{SphereSymbol, sphere_symbols};
pub(crate) use symmetry::{Image, Orbits, SeriesKind, Symmetry};
pub(crate) use table::{BasisTable, ModePart};

pub(crate) type Vector = nalgebra::Vector3<f64>;
