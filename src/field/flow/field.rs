//! What each dimension provides to turn sources into a flow.

use std::sync::Arc;

use super::{Load, Sample, Stress};
use crate::error::Result;
use crate::wall::grid::WallGrid;
use crate::wall::lag::Past;

/// The state of the potentials at one time, in double precision. A *rate* is a derivative with respect to time.
pub(crate) struct Sources {
    pub(crate) grid: Arc<WallGrid>,
    /// The vortex source up to now.
    pub(crate) past: Past,
    /// The pressure source ρ.
    pub(crate) pressure_source: Vec<f64>,
    pub(crate) pressure_source_rate: Vec<f64>,
    /// The constant in the pressure, which open walls fix.
    pub(crate) pressure_level: f64,
    /// The rate of the traces of the harmonic layer's velocity, seen from the fluid.
    pub(crate) harmonic_rate: Vec<f64>,
    /// The rate of the traces of the heat layer's velocity, seen from the fluid.
    pub(crate) heat_rate: Vec<f64>,
    /// The wall velocity at the nodes, as the user gave it or, where it is not data, as it was found.
    pub(crate) wall_velocity: Vec<[f64; 3]>,
    /// The background flow at the nodes; empty if there is none.
    pub(crate) background: Vec<Sample>,
    /// The error allowed in the velocity, in its own units.
    pub(crate) allowed_error: f64,
}

/// The flow of some [`Sources`].
pub(crate) trait Field: Send + Sync {
    /// The flow of the potentials alone at `points` in the fluid.
    fn sample(&self, points: &[[f64; 3]]) -> Result<Vec<Sample>>;

    /// The stress of the whole flow, background included, at the nodes of each wall.
    fn stresses(&self) -> Result<Vec<Vec<Stress>>>;

    /// The load of the whole flow on each wall.
    fn loads(&self) -> Result<Vec<Load>> {
        Ok(self.stresses()?.iter().map(|stresses| Load::of(stresses)).collect())
    }
}
