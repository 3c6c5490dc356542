//! The lattice's share of the outputs and of a checkpoint.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Advected, AdvectionMemory};
use crate::advection::AdvectionTerm;
use crate::error::{Error, Result};
use crate::field::convection::{LatticeFlow, LatticeInstant, LatticeState, TermValues};
use crate::field::flow::{Load, Sample};
use crate::numerics::polynomial::lagrange;
use crate::problem::OutputTime;
use crate::simulation::Record;
use crate::wall::grid::WallGrid;
use crate::wall::lag::Past;

/// What the flow at an output has beside the data and the present slab.
pub(in crate::simulation) struct AddedFlow {
    pub(in crate::simulation) flow: Arc<LatticeFlow>,
    /// The slabs that the wall still holds, in its units.
    pub(in crate::simulation) past: Past,
}

/// Slabs cannot restore the lattice, nor the outputs that are past, so a checkpoint holds these too.
#[derive(Serialize, Deserialize)]
pub(in crate::simulation) struct StoredAdvection {
    lattice: LatticeState,
    memory: AdvectionMemory,
    records: Vec<StoredRecord>,
}

#[derive(Serialize, Deserialize)]
struct StoredRecord {
    time: f64,
    /// For each probe: x, y, u, v, the pressure and the vorticity; and the stream function.
    probes: Vec<([f64; 6], Option<f64>)>,
    /// For each wall, the force and the torque.
    loads: Vec<[f64; 3]>,
}

impl From<&Record> for StoredRecord {
    fn from(record: &Record) -> Self {
        let probe =
            |&Sample { position: [x, y, _], velocity: [u, v, _], pressure, vorticity, stream_function }: &Sample| {
                ([x, y, u, v, pressure, vorticity[2]], stream_function)
            };
        let loads = record.loads.iter().map(|load| [load.force[0], load.force[1], load.torque[2]]).collect();
        Self { time: record.time, probes: record.probes.iter().map(probe).collect(), loads }
    }
}

impl From<StoredRecord> for Record {
    fn from(stored: StoredRecord) -> Self {
        let probe = |([x, y, u, v, pressure, curl], stream_function): ([f64; 6], Option<f64>)| Sample {
            position: [x, y, 0.0],
            velocity: [u, v, 0.0],
            pressure,
            vorticity: [0.0, 0.0, curl],
            stream_function,
        };
        let load = |[x, y, torque]: [f64; 3]| Load { force: [x, y, 0.0], torque: [0.0, 0.0, torque] };
        Self {
            time: stored.time,
            probes: stored.probes.into_iter().map(probe).collect(),
            loads: stored.loads.into_iter().map(load).collect(),
            bodies: Vec::new(),
        }
    }
}

fn not_kept(what: String) -> Error {
    Error::invalid(
        format!("the checkpoint does not hold {what}, and a Navier-Stokes run cannot go back"),
        "ask for the same probes and earlier outputs as before, or run without resuming",
    )
}

impl Advected<'_> {
    /// The flow at a `fraction` of the step that was tried.
    fn instant(&mut self, time: f64, fraction: f64) -> Result<Option<LatticeInstant>> {
        let stream = self.stream(time);
        let Some(tried) = &self.tried else { return Ok(None) };
        let mut weights = vec![0.0; tried.terms.len()];
        lagrange(&tried.terms.iter().map(AdvectionTerm::fraction).collect::<Vec<_>>(), fraction, &mut weights);
        // The flow's own term gives the better pressure, but open walls have balanced that of the polynomial.
        let is_own = fraction == 1.0 && !self.scene.problem.has_conditions();
        let polynomial =
            TermValues::sum(weights.into_iter().zip(tried.terms.iter().map(|term| &term.values)).filter(|_| !is_own));
        let term = polynomial.unwrap_or_else(|| tried.end.values.clone());
        self.convection.instant(&tried.step, time, fraction, term, stream).map(Some)
    }

    /// What an `output` at a `fraction` of the present step needs. Snapshots are remembered if they are to be `stored`.
    pub(in crate::simulation) fn added_flow(
        &mut self,
        grid: &WallGrid,
        output: OutputTime,
        fraction: f64,
        is_stored: bool,
    ) -> Result<AddedFlow> {
        let instant = match self.instant(output.time, fraction)? {
            Some(instant) => Some(instant),
            None => self.replayed.iter().find(|instant| instant.time == output.time).cloned(),
        };
        let missing = || not_kept(format!("the flow at t = {}", output.time));
        let instant = instant.ok_or_else(missing)?;
        self.memory.instants.extend((is_stored && output.is_snapshot).then(|| instant.clone()));
        let mut past = Past::new(grid.viscosity(), grid.accuracy());
        self.held::<f64>().for_each(|slab| past.push(&slab));
        Ok(AddedFlow { flow: Arc::new(self.convection.flow(instant).ok_or_else(missing)?), past })
    }

    pub(in crate::simulation) fn stored(&self, records: &[Record]) -> StoredAdvection {
        StoredAdvection {
            lattice: self.convection.state().clone(),
            memory: self.memory.clone(),
            records: records.iter().map(StoredRecord::from).collect(),
        }
    }

    /// Takes the state of a checkpoint at `time`, and returns the records up to then.
    pub(in crate::simulation) fn restore(&mut self, stored: Option<StoredAdvection>, time: f64) -> Result<Vec<Record>> {
        let lacks_grid = || not_kept("this grid".to_owned());
        let StoredAdvection { lattice, mut memory, records } = stored.ok_or_else(lacks_grid)?;
        if !(self.convection.restore(lattice) && memory.earlier.iter().all(|(_, term)| self.convection.fits(term))) {
            return Err(lacks_grid());
        }
        self.replayed = std::mem::take(&mut memory.instants);
        self.memory = memory;
        let problem = self.scene.problem;
        let records: Vec<Record> = records.into_iter().map(Record::from).collect();
        let has_probes = |record: &Record| {
            record.probes.len() == problem.probes.len()
                && record.probes.iter().zip(&problem.probes).all(|(own, probe)| own.position[..2] == probe[..])
        };
        let find = |output: OutputTime| {
            let found = records.iter().find(|record| record.time == output.time && has_probes(record));
            found.cloned().ok_or_else(|| not_kept(format!("these probes at t = {}", output.time)))
        };
        // A snapshot gives its own record, with any probes.
        let is_past = |output: &OutputTime| output.time > 0.0 && output.time <= time && !output.is_snapshot;
        problem.outputs().into_iter().filter(is_past).map(find).collect()
    }
}
