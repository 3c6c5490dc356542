//! The wall data as a run takes it: watched for its size and for a net flux, and turned into traces.

use std::cell::{Cell, RefCell};

use super::rigid::RigidData;
use super::{DataSampler, Scene};
use crate::error::{Error, Result};
use crate::field::flow::Sample;
use crate::numerics::{add_scaled, largest};
use crate::wall::grid::{Dimension, Nodes, WallGrid};

/// Data below this many units is zero. As it fades in, it would fill the products with slow subnormal numbers.
const FAINTEST: f64 = 1e-20;

impl Scene<'_> {
    /// Refuses a net flux at `time` that two fine grids agree on. One that they do not is an error of quadrature.
    fn confirm_flux(&self, points: &[usize], time: f64, allowed: f64) -> Result<()> {
        let mut fluxes = [0.0; 2];
        let factors = Dimension::of(self.problem.dimension()).flux_refinements;
        for (flux, factor) in fluxes.iter_mut().zip(factors) {
            // Very few points would all round up to the same coarsest grid on a surface.
            let nodes = self.outline.nodes(&points.iter().map(|&count| factor * count.max(64) + 1).collect::<Vec<_>>());
            let mut velocity = vec![[0.0; 3]; nodes.weights.len()];
            DataSampler::on_nodes(self, &nodes)?.walls(time, &mut velocity)?;
            *flux = net_flux(&nodes, &velocity);
        }
        match fluxes[1].abs() > allowed && (fluxes[0] - fluxes[1]).abs() < 0.01 * fluxes[1].abs() {
            true => Err(Error::NetFlux { time, flux: fluxes[1] }),
            false => Ok(()),
        }
    }
}

fn net_flux(nodes: &Nodes, velocity: &[[f64; 3]]) -> f64 {
    let outflow = |(([u, v, w], [x, y, z]), weight): ((&[f64; 3], &[f64; 3]), &f64)| weight * (u * x + v * y + w * z);
    velocity.iter().zip(&nodes.normals).zip(&nodes.weights).map(outflow).sum()
}

/// The data on some nodes, watched for its size and for a net flux.
pub(in crate::simulation) struct WallData<'a> {
    pub(in crate::simulation) sampler: DataSampler<'a>,
    pub(in crate::simulation) rigid: RigidData,
    nodes: &'a Nodes,
    points: &'a [usize],
    /// The length or area of all walls.
    measure: f64,
    /// Whether the data must carry no net flux through these nodes.
    is_closed: bool,
    /// The largest speed so far.
    pub(in crate::simulation) speed: Cell<f64>,
    /// The largest flux that proved to be an error of quadrature.
    dismissed: Cell<f64>,
    velocity: RefCell<Vec<[f64; 3]>>,
}

impl<'a> WallData<'a> {
    /// `nodes` are those of so many `points` on each wall; the data is known to reach `speed`.
    pub(in crate::simulation) fn new(
        scene: &'a Scene<'a>,
        nodes: &'a Nodes,
        points: &'a [usize],
        speed: f64,
    ) -> Result<Self> {
        Ok(Self {
            sampler: DataSampler::on_nodes(scene, nodes)?,
            rigid: RigidData::new(scene.problem, nodes),
            nodes,
            points,
            measure: nodes.weights.iter().sum(),
            is_closed: !(scene.problem.exterior || scene.problem.has_openings() || scene.problem.has_motion()),
            speed: Cell::new(speed),
            dismissed: Cell::new(0.0),
            velocity: RefCell::new(vec![[0.0; 3]; nodes.weights.len()]),
        })
    }

    pub(in crate::simulation) fn scene(&self) -> &'a Scene<'a> {
        self.sampler.scene
    }

    /// Takes the data at `time`.
    pub(in crate::simulation) fn watch(&self, time: f64) -> Result<()> {
        let scene = self.sampler.scene;
        let velocity = &mut self.velocity.borrow_mut()[..];
        self.sampler.walls(time, velocity)?;
        let flux = if self.is_closed { net_flux(self.nodes, velocity).abs() } else { 0.0 };
        if scene.background.is_some() {
            self.speed.set(self.speed.get().max(largest(velocity.as_flattened())));
            self.sampler.subtract_background(time, velocity)?;
        }
        self.speed.set(self.speed.get().max(largest(velocity.as_flattened())));
        let allowed = scene.tolerance.min(1e-6) * self.speed.get() * self.measure;
        if flux > allowed.max(2.0 * self.dismissed.get()) {
            scene.confirm_flux(self.points, time, allowed)?;
            self.dismissed.set(flux);
        }
        Ok(())
    }

    /// The two components of the given velocity at each node, in `unit`s of speed. This is the data of moving walls.
    pub(in crate::simulation) fn velocities(&self, unit: f64, time: f64, components: &mut [f64]) -> Result<()> {
        self.watch(time)?;
        let velocity = &mut self.velocity.borrow_mut()[..];
        if self.scene().background.is_some() {
            self.sampler.walls(time, velocity)?;
        }
        for (component, value) in components.iter_mut().zip(velocity.iter().flat_map(|velocity| &velocity[..2])) {
            *component = if value.abs() < FAINTEST * unit { 0.0 } else { value / unit };
        }
        Ok(())
    }

    /// The data as the stepper takes it.
    pub(in crate::simulation) fn for_stepper(
        &self,
        grid: &WallGrid,
        unit: f64,
        time: f64,
        values: &mut [f64],
    ) -> Result<()> {
        match self.scene().problem.has_motion() {
            true => self.velocities(unit, time, values),
            false => self.traces(grid, unit, time, values),
        }
    }

    /// The traces of the data at `time`, in `unit`s of speed. With open or slipping walls, `traces` may have room for
    /// the other [parts](crate::wall::system::DATA_PARTS) of the data.
    pub(in crate::simulation) fn traces(
        &self,
        grid: &WallGrid,
        unit: f64,
        time: f64,
        traces: &mut [f64],
    ) -> Result<()> {
        self.traces_beside(grid, unit, time, &[], traces)
    }

    /// The same beside one more background, which has these `added` samples at the nodes.
    pub(in crate::simulation) fn traces_beside(
        &self,
        grid: &WallGrid,
        unit: f64,
        time: f64,
        added: &[Sample],
        traces: &mut [f64],
    ) -> Result<()> {
        self.watch(time)?;
        let add = |values: &mut [[f64; 3]], scale: f64| {
            values.iter_mut().zip(added).for_each(|(value, sample)| add_scaled(value, scale, &sample.velocity))
        };
        add(&mut self.velocity.borrow_mut(), -1.0);
        self.rigid.add_velocity(time, &mut self.velocity.borrow_mut());
        let (of_velocity, rest) = traces.split_at_mut(grid.trace_length());
        grid.geometry.project(&self.velocity.borrow(), of_velocity);
        if let Some(open) = self.sampler.open.as_ref().filter(|_| !rest.is_empty()) {
            let (sides, of_background) = rest.split_at_mut(grid.trace_length());
            open.right_sides(time, added, sides)?;
            let mut background = vec![[0.0; 3]; self.nodes.weights.len()];
            self.sampler.subtract_background(time, &mut background)?;
            background.as_flattened_mut().iter_mut().for_each(|component| *component = -*component);
            add(&mut background, 1.0);
            grid.geometry.project(&background, of_background);
        }
        let factor = 1.0 / unit;
        let least = FAINTEST * unit;
        traces.iter_mut().for_each(|trace| *trace = if trace.abs() < least { 0.0 } else { factor * *trace });
        Ok(())
    }
}
