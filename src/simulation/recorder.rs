//! The flow at the output times.

use std::sync::Arc;

use super::advected::AddedFlow;
use super::choices::StepTimes;
use super::data::{Scene, WallData};
use super::march::TimedSlab;
use super::{Record, motion};
use crate::error::Result;
use crate::field::flow::{Background, Field, Flow, InitialState, Load, Sample, Sources, Superposition, kinetic_energy};
use crate::field::volume::initial_on_walls;
use crate::marcher::Stepper;
use crate::numerics::polynomial::{legendre, legendre_derivative};
use crate::numerics::{Matrix, Operator, Real, add_scaled, image};
use crate::problem::OutputTime;
use crate::wall::grid::WallGrid;
use crate::wall::lag::{Order, Past, Slab};
use crate::wall::system::System;

/// The flow on the walls at time 0, before they act.
pub(super) struct InitialWall {
    background: Option<Arc<dyn Background>>,
    /// That background at the nodes.
    on_walls: Vec<Sample>,
    pub(super) wall_velocity: Vec<[f64; 3]>,
    /// Of the part of the velocity that the background lacks, in units.
    pub(super) traces: Matrix<f64>,
}

/// Follows the accepted slabs, and evaluates the flow whenever they pass an output time.
pub(super) struct Recorder<'a, T> {
    scene: &'a Scene<'a>,
    grid: Arc<WallGrid>,
    /// The threads that the flows may use, if the user set them.
    pub(super) threads: Option<usize>,
    /// The speed that is 1 in slabs.
    unit: f64,
    past: Past,
    /// The outputs still to come, last first.
    pending: Vec<OutputTime>,
    /// The operator of the lag basis.
    operator: Option<Arc<dyn Operator<T>>>,
    pub(super) records: Vec<Record>,
    pub(super) snapshots: Vec<Flow>,
}

impl<'a, T: Real> Recorder<'a, T> {
    pub(super) fn new(scene: &'a Scene<'a>, grid: Arc<WallGrid>, unit: f64, threads: Option<usize>) -> Self {
        let past = Past::new(scene.problem.viscosity, grid.accuracy());
        let pending = scene.problem.outputs().into_iter().rev().collect();
        Self { scene, grid, threads, unit, past, pending, operator: None, records: Vec::new(), snapshots: Vec::new() }
    }

    pub(super) fn next_time(&self) -> f64 {
        self.pending.last().map_or(self.scene.problem.end_time, |output| output.time)
    }

    fn keep(&mut self, output: OutputTime, sources: Sources, background: Option<Arc<dyn Background>>) -> Result<()> {
        let data_time = if output.time > 0.0 { self.scene.breaks.limit_from_before(output.time) } else { 0.0 };
        self.keep_flow(output, Flow::new(output.time, sources, background, data_time, self.threads))
    }

    pub(super) fn keep_flow(&mut self, output: OutputTime, flow: Flow) -> Result<()> {
        if output.is_record {
            let problem = self.scene.problem;
            let probes = if problem.has_motion() {
                flow.sample_or_cover(&problem.probes)
            } else {
                flow.sample(&problem.probes)
            }?;
            let place = self.records.partition_point(|record| record.time < output.time);
            self.records.insert(place, Record { time: output.time, probes, loads: flow.loads()?, bodies: Vec::new() });
        }
        self.snapshots.extend(output.is_snapshot.then_some(flow));
        Ok(())
    }

    pub(super) fn initial_state(&self) -> Result<InitialWall> {
        let grid = &self.grid;
        let initial = self.scene.background.clone().filter(|_| self.scene.problem.initial.is_some());
        let initial = initial.map(|background| Arc::new(InitialState(background)) as Arc<dyn Background>);
        let on_walls = initial.as_ref().map(|flow| flow.sample(grid.positions(), 0.0)).transpose()?.unwrap_or_default();
        let wall_velocity =
            initial_on_walls(self.scene.problem, grid.outline.as_ref(), self.scene.tolerance, grid.positions())?;
        // The background has the initial vorticity. The rest of the velocity is a gradient, which ρ supplies.
        let mut rest = wall_velocity.clone();
        rest.iter_mut().zip(&on_walls).for_each(|(rest, sample)| add_scaled(rest, -1.0, &sample.velocity));
        let mut traces = Matrix::zeros(grid.trace_length(), 1);
        grid.geometry.project(&rest, traces.as_mut_slice());
        traces.as_mut_slice().iter_mut().for_each(|trace| *trace /= self.unit);
        Ok(InitialWall { background: initial, on_walls, wall_velocity, traces })
    }

    /// Gives an output at time 0 the initial velocity, before any wall, stream or force has acted.
    pub(super) fn record_start(&mut self, system: &System<T>) -> Result<()> {
        let Some(output) = self.pending.pop_if(|output| output.time == 0.0) else { return Ok(()) };
        let grid = Arc::clone(&self.grid);
        let InitialWall { background: initial, on_walls, wall_velocity, traces } = self.initial_state()?;
        let pressure = system.steady.pressure_sources(&traces.cast())?;
        let at_rest = Slab::new(grid.end_time(), Matrix::<f64>::zeros(grid.vortex_unknowns(), 1));
        let sources = Sources {
            past: self.past.continued(&at_rest, 1.0),
            pressure_source: pressure.as_slice().iter().map(|source| self.unit * source.as_f64()).collect(),
            pressure_source_rate: vec![0.0; grid.pressure_unknowns()],
            pressure_level: 0.0,
            harmonic_rate: vec![0.0; grid.trace_length()],
            heat_rate: vec![0.0; grid.trace_length()],
            wall_velocity,
            background: on_walls,
            allowed_error: self.scene.tolerance * self.unit,
            grid,
        };
        self.keep(output, sources, initial)
    }

    /// Takes the `records` of a checkpoint in the place of their outputs.
    pub(super) fn adopt(&mut self, records: Vec<Record>) {
        self.pending.retain(|output| records.binary_search_by(|record| record.time.total_cmp(&output.time)).is_err());
        self.records.extend(records);
    }

    /// Takes the next output if a `step` holds it, with its fraction of that step.
    pub(super) fn next_within(&mut self, step: StepTimes) -> Option<(OutputTime, f64)> {
        let StepTimes { start, end, length } = step;
        // An output a rounding error past the end would otherwise see a sliver of the next slab.
        let reach = match self.scene.breaks.ending(end) {
            Some(at) => at.last_time(),
            None => end + (4.0 * f64::EPSILON * end).min(1e-6 * length),
        };
        let output = self.pending.pop_if(|output| output.time <= reach)?;
        Some((output, if output.time >= 2.0 * end - reach { 1.0 } else { ((output.time - start) / length).min(1.0) }))
    }

    /// The loads at a `fraction` of a `slab` that would come next, which is at `time`.
    pub(super) fn loads(
        &mut self,
        stepper: &mut Stepper<T>,
        data: &WallData<'_>,
        slab: &Slab<T>,
        fraction: f64,
        time: f64,
    ) -> Result<Vec<Load>> {
        if let Some(moving) = &mut stepper.moving {
            return motion::field(&mut moving.equations, data, slab, [fraction, time], true)?.loads();
        }
        let sources = self.sources(&stepper.system, data, slab, fraction, time, None)?;
        Flow::new(time, sources, None, time, None).loads()
    }

    /// Takes the next slab. With advection, `added` gives the rest of the flow at an output and its fraction of the slab.
    pub(super) fn push(
        &mut self,
        system: &System<T>,
        data: &WallData<'_>,
        timed: &TimedSlab<T>,
        added: &mut dyn FnMut(OutputTime, f64) -> Result<Option<AddedFlow>>,
    ) -> Result<()> {
        while let Some((output, fraction)) = self.next_within(timed.times) {
            let added = added(output, fraction)?;
            let sources = self.sources(system, data, &timed.slab, fraction, output.time, added.as_ref())?;
            let mut background = self.scene.background.clone();
            if let Some(AddedFlow { flow, .. }) = added {
                background = Some(Arc::new(Superposition::of(background.into_iter().chain([flow as _]).collect())));
            }
            self.keep(output, sources, background)?;
        }
        self.past.push(&timed.slab.leading_rows(self.grid.vortex_unknowns()));
        Ok(())
    }

    /// The traces of the heat layer, and their rate times the end time, which keeps it in range of single precision.
    fn heat_traces(&mut self, system: &System<T>, past: &Past) -> Result<Matrix<f64>> {
        let grid = system.grid();
        let coefficients = past.coefficients();
        let basis = grid.lag_basis();
        let operator = match &self.operator {
            Some(operator) => operator,
            None => self.operator.insert(system.potential.heat(&basis.kernels())?),
        };
        let orders = [(Order::Value, 1.0), (Order::Rate, grid.viscosity() * grid.end_time())];
        let mut moments = Vec::new();
        for (order, factor) in orders {
            let weights = past.weights(order, basis.floor(), |rule| basis.integrate(rule));
            let mut product = crate::numerics::dense::product(coefficients.view(), weights.view().transpose());
            if let Some(impulses) = basis.impulses() {
                let present = Matrix::from_columns(grid.vortex_unknowns(), past.present(order));
                product.add_scaled(1.0, &present.times(&impulses.transposed()));
            }
            moments.extend(product.as_slice().iter().map(|moment| T::of(factor * moment)));
        }
        let mut traces: Matrix<f64> = image(operator.as_ref(), &moments, grid.trace_length()).cast();
        for (column, (order, factor)) in orders.into_iter().enumerate() {
            add_scaled(
                &mut traces.column_mut(column)[grid.pressure_unknowns()..],
                system.steady.jump * factor,
                &past.present(order),
            );
        }
        Ok(traces)
    }

    /// The pressure source comes from the normal equation, and so does its rate: the data may vary faster than the steps.
    fn sources(
        &mut self,
        system: &System<T>,
        data: &WallData<'_>,
        slab: &Slab<T>,
        fraction: f64,
        time: f64,
        added: Option<&AddedFlow>,
    ) -> Result<Sources> {
        let grid = system.grid();
        let unit = self.unit;
        let mut past = added
            .map_or(&self.past, |added| &added.past)
            .continued(&slab.leading_rows(grid.vortex_unknowns()), fraction);
        let heat = self.heat_traces(system, &past)?;
        let mut data_rate = data.sampler.rate(time)?;
        data.rigid.add_rate(time, &mut data_rate);
        let mut on_walls = Vec::new();
        if let Some(AddedFlow { flow, .. }) = added {
            on_walls = flow.sample(grid.positions(), time)?;
            add_scaled(data_rate.as_flattened_mut(), -1.0, flow.rate(grid.positions(), time)?.as_flattened());
        }
        let mut traces = Matrix::zeros(grid.trace_length(), 2);
        data.traces_beside(grid, unit, time, &on_walls, traces.column_mut(0))?;
        grid.geometry.project(&data_rate, traces.column_mut(1));
        let rate_unit = unit / grid.end_time();
        traces.column_mut(1).iter_mut().for_each(|rate| *rate /= rate_unit);
        traces.add_scaled(-1.0, &heat);
        let mixed = system.open.as_ref().map(|open| open.pressure_source(&traces, &self.states(slab, fraction)));
        let pressure = match &mixed {
            Some(mixed) => mixed.sources.cast(),
            None => system.steady.pressure_sources(&traces.cast())?,
        };
        let own_pressure = slab.pressure_source.as_deref().filter(|_| fraction == 1.0);
        let scaled = |values: &[T], unit: f64| values.iter().map(|value| unit * value.as_f64()).collect();
        let mut wall_velocity = vec![[0.0; 3]; grid.positions().len()];
        data.sampler.walls(time, &mut wall_velocity)?;
        data.rigid.add_velocity(time, &mut wall_velocity);
        let mut harmonic_rate = system.steady.harmonic.of_pressure(pressure.column(1)).cast::<f64>();
        let mut heat_rate = heat.column(1).to_vec();
        if grid.has_corners() {
            // The difference form counts the steady flow of Pμ with the heat layer, but it is a gradient, with a pressure.
            let mut rate = past.present(Order::Rate);
            grid.geometry.keep_gradient_part(&mut rate);
            let rate: Vec<T> = rate.iter().map(|rate| T::of(grid.viscosity() * grid.end_time() * rate)).collect();
            let steady = system.steady.harmonic.of_vortex(&rate).cast();
            harmonic_rate.add_scaled(-1.0, &steady);
            add_scaled(&mut heat_rate, 1.0, steady.as_slice());
        }
        past.scale(unit);
        let mut sources = Sources {
            grid: Arc::clone(grid),
            past,
            pressure_source: scaled(own_pressure.unwrap_or(pressure.column(0)), unit),
            pressure_source_rate: scaled(pressure.column(1), rate_unit),
            pressure_level: 0.0,
            harmonic_rate: harmonic_rate.as_slice().iter().map(|rate| rate_unit * rate).collect(),
            heat_rate: heat_rate.iter().map(|rate| rate_unit * rate).collect(),
            wall_velocity,
            background: match &self.scene.background {
                Some(background) => background.sample(grid.positions(), self.scene.breaks.limit_from_before(time))?,
                None => Vec::new(),
            },
            allowed_error: self.scene.tolerance * data.speed.get(),
        };
        sources.background.resize(sources.background.len().max(on_walls.len()), Sample::default());
        sources.background.iter_mut().zip(&on_walls).for_each(|(sum, sample)| sum.add(sample));
        if let (Some(open), Some(mixed), Some(open_data)) = (&system.open, mixed, &data.sampler.open) {
            let pressures = added.map_or(&[][..], |added| added.flow.wall_pressure());
            on_walls.iter_mut().zip(pressures).for_each(|(sample, pressure)| sample.pressure = *pressure);
            sources.pressure_level = open_data.mean_pressure(time, &on_walls)? - rate_unit * mixed.levels[(0, 1)];
            let mut traces = open.harmonic_traces(&mixed.sources);
            traces.add_scaled(1.0, &heat);
            for (node, [across, along]) in open.free_velocities(traces.column(0)) {
                let [x, y, _] = grid.normals()[node];
                let mut velocity = sources.background.get(node).map_or([0.0; 3], |sample| sample.velocity);
                add_scaled(&mut velocity, unit, &[x * across - y * along, y * across + x * along]);
                sources.wall_velocity[node] = velocity;
            }
        }
        for (sample, &velocity) in sources.background.iter_mut().zip(&sources.wall_velocity).filter(|_| added.is_some())
        {
            sample.pressure -= kinetic_energy(velocity);
        }
        Ok(sources)
    }

    /// The state at a `fraction` of its `slab`, and its rate times the end time.
    fn states(&self, slab: &Slab<T>, fraction: f64) -> Matrix<f64> {
        let size = slab.degree() + 1;
        let mut values = Matrix::zeros(size, 1);
        legendre(2.0 * fraction - 1.0, values.as_mut_slice());
        let mut rates = Matrix::zeros(size, 1);
        rates.add_scaled(
            2.0 * self.grid.end_time() / slab.length(),
            &legendre_derivative(size).transposed().times(&values),
        );
        slab.coefficients().cast().times(&values.joined(&rates))
    }
}
