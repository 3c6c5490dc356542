//! Files and their formats: tables, fields on grids, and walls. Everything here works on plain data.

mod atomic;
mod escape;
mod grid;
mod npy;
mod table;
mod table_csv;
mod vtk;

pub(crate) use atomic::{prepare_folder, write_atomically, write_bytes};
#[cfg(feature = "plots")]
pub(crate) use escape::{one_line, xml};
pub(crate) use grid::FieldGrid;
pub(crate) use npy::write_npy;
pub(crate) use table::Cell;
pub use table::Table;
pub(crate) use vtk::{WallMesh, write_pvd};
