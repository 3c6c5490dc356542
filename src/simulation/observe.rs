//! The flow at the output times.

use std::sync::Arc;

use super::Record;
use super::data::{Scene, WallData};
use crate::error::Result;
use crate::flow::{Flow, Sources};
use crate::lag::{Order, Past, Slab};
use crate::numerics::{Matrix, Operator, Real, add_scaled, image};
use crate::problem::Problem;
use crate::system::System;

/// A time at which the flow is wanted.
#[derive(Clone, Copy)]
pub(super) struct Output {
    pub(super) time: f64,
    is_record: bool,
    is_snapshot: bool,
}

/// The output times of a problem, rising to the end time.
pub(super) fn outputs(problem: &Problem) -> Vec<Output> {
    let end_time = problem.end_time;
    let output = |time: f64, is_record, is_snapshot| Output {
        time: if time > end_time * (1.0 - 1e-12) { end_time } else { time },
        is_record,
        is_snapshot,
    };
    let mut outputs = vec![output(end_time, true, true)];
    outputs.extend(problem.record_times.iter().map(|&time| output(time, true, false)));
    outputs.extend(problem.snapshot_times.iter().map(|&time| output(time, false, true)));
    outputs.sort_by(|a, b| a.time.total_cmp(&b.time));
    outputs.dedup_by(|later, kept| {
        let is_same = later.time == kept.time;
        kept.is_record |= is_same && later.is_record;
        kept.is_snapshot |= is_same && later.is_snapshot;
        is_same
    });
    outputs
}

/// Follows the accepted slabs, and evaluates the flow whenever they pass an output time.
pub(super) struct Recorder<'a, T> {
    scene: &'a Scene<'a>,
    /// The speed that is 1 in slabs.
    unit: f64,
    past: Past,
    /// The outputs still to come, last first.
    pending: Vec<Output>,
    /// The operator of the lag basis.
    operator: Option<Arc<dyn Operator<T>>>,
    pub(super) records: Vec<Record>,
    pub(super) snapshots: Vec<Flow>,
}

impl<'a, T: Real> Recorder<'a, T> {
    pub(super) fn new(scene: &'a Scene<'a>, unit: f64, accuracy: f64) -> Self {
        let (past, mut pending) = (Past::new(scene.problem.viscosity, accuracy), outputs(scene.problem));
        pending.reverse();
        Self { scene, unit, past, pending, operator: None, records: Vec::new(), snapshots: Vec::new() }
    }

    pub(super) fn next_time(&self) -> f64 {
        self.pending.last().map_or(self.scene.problem.end_time, |output| output.time)
    }

    /// Takes the slab that runs from `start` to `end`.
    pub(super) fn push(
        &mut self,
        system: &System<T>,
        data: &WallData<'_>,
        slab: &Slab<T>,
        [start, end]: [f64; 2],
    ) -> Result<()> {
        // An output a rounding error past the end would otherwise see a sliver of the next slab.
        let reach = end + (4.0 * f64::EPSILON * end).min(1e-6 * slab.length());
        while let Some(output) = self.pending.pop_if(|output| output.time <= reach) {
            let fraction = if output.time >= 2.0 * end - reach { 1.0 } else { (output.time - start) / slab.length() };
            let sources = self.sources(system, data, slab, fraction.min(1.0), output.time)?;
            let flow = Flow::new(output.time, sources, self.scene.background.clone())?;
            if output.is_record {
                let (probes, loads) = (flow.sample(&self.scene.problem.probes)?, flow.loads()?);
                self.records.push(Record { time: output.time, probes, loads });
            }
            self.snapshots.extend(output.is_snapshot.then_some(flow));
        }
        self.past.push(slab);
        Ok(())
    }

    /// The traces of the heat layer, and their rate times the end time, which keeps it in range of single precision.
    fn heat_traces(&mut self, system: &System<T>, past: &Past) -> Result<Matrix<f64>> {
        let (grid, coefficients) = (system.grid(), past.coefficients());
        let basis = grid.lag_basis();
        let operator = match &self.operator {
            Some(operator) => operator,
            None => self.operator.insert(system.potential.heat(&basis.kernels())?),
        };
        let orders = [(Order::Value, 1.0), (Order::Rate, grid.viscosity() * grid.end_time())];
        let mut moments = Vec::new();
        for (order, factor) in orders {
            let weights = past.weights(order, basis.floor(), |rule| basis.integrate(rule));
            let product = crate::numerics::dense::product(coefficients.view(), weights.view().transpose());
            moments.extend(product.as_slice().iter().map(|moment| T::of(factor * moment)));
        }
        let mut traces: Matrix<f64> = image(operator.as_ref(), &moments, grid.trace_length()).cast();
        for (column, (order, factor)) in orders.into_iter().enumerate() {
            add_scaled(&mut traces.column_mut(column)[grid.pressure_unknowns()..], 0.5 * factor, &past.present(order));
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
    ) -> Result<Sources> {
        let (grid, unit, mut past) = (system.grid(), self.unit, self.past.continued(slab, fraction));
        let (heat, data_rate) = (self.heat_traces(system, &past)?, data.sampler.rate(time)?);
        let mut traces = Matrix::zeros(grid.trace_length(), 2);
        data.traces(grid, unit, time, traces.column_mut(0))?;
        grid.geometry.project(&data_rate, traces.column_mut(1));
        let rate_unit = unit / grid.end_time();
        traces.column_mut(1).iter_mut().for_each(|rate| *rate /= rate_unit);
        traces.add_scaled(-1.0, &heat);
        let pressure = system.steady.pressure_sources(&traces.cast())?;
        let own_pressure = slab.pressure_source.as_deref().filter(|_| fraction == 1.0);
        let scaled = |values: &[T], unit: f64| values.iter().map(|value| unit * value.as_f64()).collect();
        let mut wall_velocity = vec![[0.0; 3]; grid.positions().len()];
        data.sampler.walls(time, &mut wall_velocity)?;
        past.scale(unit);
        Ok(Sources {
            grid: Arc::clone(grid),
            past,
            pressure_source: scaled(own_pressure.unwrap_or(pressure.column(0)), unit),
            pressure_source_rate: scaled(pressure.column(1), rate_unit),
            harmonic_rate: scaled(system.steady.harmonic.of_pressure(pressure.column(1)).as_slice(), rate_unit),
            heat_rate: heat.column(1).iter().map(|rate| rate_unit * rate).collect(),
            wall_velocity,
            background: match &self.scene.background {
                Some(background) => background.sample(grid.positions(), time)?,
                None => Vec::new(),
            },
            allowed_error: self.scene.tolerance * data.speed.get(),
        })
    }
}
