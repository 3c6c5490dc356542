//! The sources that a matrix acts on.

use crate::grid::Geometry;
use crate::grid::space::{Series, SpaceGrid};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Inputs {
    Vortex,
    /// A pressure source and then a vortex source.
    Both,
}

impl Inputs {
    pub(super) fn length(self, space: &SpaceGrid) -> usize {
        space.unknowns().1 + if self == Self::Both { space.unknowns().0 } else { 0 }
    }

    /// The series of one surface, in the order of [`SpaceGrid::integrals`].
    pub(super) fn series(self) -> &'static [Series] {
        match self {
            Self::Vortex => &[Series::Gradient, Series::Turned],
            Self::Both => &[Series::Gradient, Series::Turned, Series::Scalar],
        }
    }

    /// Where among the inputs lie the [`series`](Self::series) of one `wall`.
    pub(super) fn places(self, space: &SpaceGrid, wall: usize) -> Vec<usize> {
        let grid = &space.grids[wall];
        let normal = space.unknowns().0;
        match self {
            Self::Vortex => grid.vortex.clone().collect(),
            Self::Both => grid.vortex.clone().map(|place| normal + place).chain(grid.pressure.clone()).collect(),
        }
    }
}
