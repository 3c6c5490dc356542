//! The sources that a matrix acts on.

use crate::wall::grid::Geometry;
use crate::wall::grid::Unknowns;
use crate::wall::grid::space::{SeriesKind, SpaceGrid};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Inputs {
    Vortex,
    /// A pressure source and then a vortex source.
    Both,
}

impl Inputs {
    pub(super) fn length(self, space: &SpaceGrid) -> usize {
        let Unknowns { pressure, vortex } = space.unknowns();
        if self == Self::Both { pressure + vortex } else { vortex }
    }

    /// The series of one surface, in the order of [`SpaceGrid::integrals`].
    pub(super) fn series(self) -> &'static [SeriesKind] {
        match self {
            Self::Vortex => &[SeriesKind::Gradient, SeriesKind::Turned],
            Self::Both => &[SeriesKind::Gradient, SeriesKind::Turned, SeriesKind::Scalar],
        }
    }

    /// Where among the inputs lie the [`series`](Self::series) of one `wall`.
    pub(super) fn places(self, space: &SpaceGrid, wall: usize) -> Vec<usize> {
        let grid = &space.grids[wall];
        let pressure_unknowns = space.unknowns().pressure;
        match self {
            Self::Vortex => grid.vortex.clone().collect(),
            Self::Both => {
                grid.vortex.clone().map(|place| pressure_unknowns + place).chain(grid.pressure.clone()).collect()
            }
        }
    }
}
