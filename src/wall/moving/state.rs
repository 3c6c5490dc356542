//! The sources, the pressure and the vorticity on moving walls at one time.

use std::sync::Arc;

use super::stage::{MovingStage, SmoothPart};
use super::wake::{ShedSlab, Wake};
use super::{MovingEquations, SheetAssembler, WallFrame};
use crate::error::Result;
use crate::numerics::fourier::{Complex, wavenumber};
use crate::numerics::{Matrix, add_scaled};
use crate::wall::lag::Slab;

/// The data at the nodes of a frame, in its own units.
pub(crate) struct WallKinematics {
    /// The given velocity, and its rate at each node as that moves.
    pub(crate) velocities: Vec<Complex>,
    pub(crate) rates: Vec<Complex>,
    /// The background's velocity, and its rate at a fixed place.
    pub(crate) background: Vec<Complex>,
    pub(crate) background_rates: Vec<Complex>,
}

/// The flow of the potentials at one time.
pub(crate) struct MovingState {
    pub(crate) assembler: Arc<SheetAssembler>,
    pub(crate) frame: Arc<WallFrame>,
    /// It includes the present step. Its sources are in units.
    pub(crate) wake: Wake,
    pub(crate) unit: f64,
    /// Three columns: the pressure source, the bound sheet, and the source whose single layer is the pressure.
    pub(crate) layers: Matrix<f64>,
    pub(crate) vortex_source: Vec<f64>,
    /// At the nodes.
    pub(crate) pressures: Vec<f64>,
    pub(crate) vorticities: Vec<f64>,
    /// The derivative of the whole wall velocity in arc length: its components along n and τ.
    pub(crate) slopes: Vec<Complex>,
}

/// The derivative in arc length of `values` at the nodes.
fn along_walls(assembler: &SheetAssembler, frame: &WallFrame, mut values: Vec<Complex>) -> Vec<Complex> {
    for grid in &assembler.plane.grids {
        let own = &mut values[grid.range.clone()];
        grid.transform.analyse(own);
        for (index, value) in own.iter_mut().enumerate() {
            *value *=
                Complex::new(0.0, if 2 * index == grid.points() { 0.0 } else { wavenumber(index, grid.points()) });
        }
        grid.transform.synthesise(own);
    }
    values.iter().zip(&frame.geometry.speeds).map(|(value, speed)| value / speed).collect()
}

impl MovingEquations {
    /// The state at a `fraction` of the present step, if it has this `slab`. `data` is given the places of the nodes.
    ///
    /// With `is_repeated`, it keeps what another slab of that degree could use.
    pub(crate) fn state(
        &mut self,
        slab: &Slab<f64>,
        fraction: f64,
        is_repeated: bool,
        data: impl FnOnce(&[[f64; 3]]) -> Result<WallKinematics>,
    ) -> Result<MovingState> {
        let parts = [SmoothPart::of_slab(slab.degree() + 1)];
        let fresh;
        let stage = if is_repeated {
            let place = self.assemble(&[fraction], &parts)?[0];
            &self.stages[place]
        } else {
            fresh = MovingStage::new(&self.assembler, &self.wake, &self.span, fraction, 3)?;
            &fresh
        };
        let frame = &stage.frame;
        let unit = self.options.unit;
        let mut traces = stage.of_shed(&self.assembler, &self.span, &parts, slab.coefficients());
        add_scaled(&mut traces, 1.0, &stage.past);
        let mut vortex_source = slab.value(fraction);
        traces.iter_mut().chain(&mut vortex_source).for_each(|value| *value *= unit);
        let vorticities = traces.split_off(2 * self.count());
        let bound = self.present.bound_sheet(&vortex_source);
        frame.add_bound(&bound, &mut traces);

        let mut data = data(&self.positions(&frame.geometry))?;
        let drifts = self.add_bodies(frame, &mut data);
        traces.iter_mut().for_each(|trace| *trace = -*trace);
        frame.geometry.add_traces(
            1.0,
            data.velocities.iter().zip(&data.background).map(|(own, other)| own - other),
            &mut traces,
        );
        let normals = &frame.geometry.normals;
        let mut slopes = along_walls(&self.assembler, frame, data.velocities);
        slopes.iter_mut().zip(normals).for_each(|(slope, normal)| *slope *= normal.conj());
        let curls = along_walls(&self.assembler, frame, vorticities.iter().map(Complex::from).collect());
        // ∂p/∂n = −n·∂t u − ν ∂s ω, where n·∂t u = n·ġ − (τ·ẏ) n·∂s g + (n·ẏ) τ·∂s g since u has no divergence.
        let normal_gradient = |node: usize| {
            let drift = drifts[node] * normals[node].conj();
            let rate = (data.rates[node] - data.background_rates[node]) * normals[node].conj();
            drift.im * slopes[node].re
                - drift.re * slopes[node].im
                - rate.re
                - self.assembler.grid.viscosity() * curls[node].re
        };
        let [pressure_source, of_pressure] = [traces, (0..self.count()).map(normal_gradient).collect()]
            .map(|normal| frame.pressure_sources(&Matrix::from_columns(normal.len(), normal)));
        let mut wake = self.wake.clone();
        wake.recent.push(Arc::new(ShedSlab::new(self.span.clone(), slab.coefficients())));
        Ok(MovingState {
            assembler: Arc::clone(&self.assembler),
            frame: Arc::clone(frame),
            wake,
            unit,
            pressures: frame.single_layer(&of_pressure).into_values(),
            layers: pressure_source.joined(&Matrix::from_columns(self.count(), bound)).joined(&of_pressure),
            vortex_source,
            vorticities,
            slopes,
        })
    }

    /// Adds the velocity of the free bodies and its rate to the `data`. Returns the velocities of the nodes.
    fn add_bodies(&self, frame: &WallFrame, data: &mut WallKinematics) -> Vec<Complex> {
        let time = frame.geometry.time;
        let velocities = self.bodies.velocity(time);
        let of_velocity = self.rigid_velocities(&frame.geometry, &velocities);
        let of_acceleration = self.rigid_velocities(&frame.geometry, &self.bodies.acceleration(time));
        let mut drifts = Vec::new();
        for (wall, grid) in self.assembler.plane.grids.iter().enumerate() {
            let walls = &self.assembler.walls;
            drifts.extend(walls.nodes(wall, time, &self.span.bodies).iter().map(|node| node.drift));
            let Some(row) = walls.course(wall).free_row else { continue };
            let of_pivot = walls.course(wall).rigid_state(time, &self.span.bodies).velocity;
            for node in grid.range.clone() {
                data.velocities[node] += of_velocity[node];
                data.rates[node] +=
                    of_acceleration[node] + Complex::new(0.0, velocities[row + 2]) * (drifts[node] - of_pivot);
            }
        }
        drifts
    }
}
