//! The flow beside walls that move.

mod clouds;
mod sum;

use crate::error::Result;
use crate::field::flow::{Field, Sample, Stress, WallSources};
use crate::numerics::fourier::Complex;
use crate::wall::moving::MovingState;

pub(crate) struct MovingField {
    pub(crate) state: MovingState,
    /// The background flow at the nodes; empty if there is none.
    pub(crate) background: Vec<Sample>,
}

impl MovingField {
    /// The sources as densities in arc length.
    pub(crate) fn sources(&self) -> WallSources {
        let dilutions = &self.state.frame.geometry.dilutions;
        let diluted = |source: &[f64]| source.iter().zip(dilutions).map(|(value, dilution)| value * dilution).collect();
        WallSources { pressure: diluted(self.state.layers.column(0)), vortex: diluted(&self.state.vortex_source) }
    }
}

impl Field for MovingField {
    fn sample(&self, points: &[[f64; 3]]) -> Result<Vec<Sample>> {
        Ok(sum::sample(&self.state, points))
    }

    /// With g′ the derivative of the wall velocity in arc length, the fluid exerts (p + 2ν τ·g′) n − ν (ω + 2 n·g′) τ.
    fn stresses(&self) -> Result<Vec<Vec<Stress>>> {
        let MovingState { assembler, frame, pressures, vorticities, slopes, .. } = &self.state;
        let viscosity = assembler.grid.viscosity();
        let frame = &frame.geometry;
        let stress = |node: usize| {
            let background = self.background.get(node).copied().unwrap_or_default();
            let pressure = pressures[node] + background.pressure;
            let vorticity = vorticities[node] + background.vorticity[2];
            let normal = frame.normals[node];
            let slope = slopes[node];
            let traction =
                normal * Complex::new(pressure + 2.0 * viscosity * slope.im, -viscosity * (vorticity + 2.0 * slope.re));
            Stress {
                position: assembler.walls.absolute(frame.nodes[node]),
                normal: [normal.re, normal.im, 0.0],
                weight: assembler.grid.weights()[node] / frame.dilutions[node],
                pressure,
                traction: [traction.re, traction.im, 0.0],
            }
        };
        Ok(assembler.grid.walls().iter().map(|nodes| nodes.clone().map(stress).collect()).collect())
    }
}
