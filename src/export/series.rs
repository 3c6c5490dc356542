//! Tables with a row for each time and each probe, wall or node.

use super::lattice::AXES;
use crate::flow::Stress;
use crate::output::{Cell, Table};
use crate::simulation::Solution;

/// The names and the values of the components that vectors have in one dimension.
#[derive(Clone, Copy)]
struct Components(usize);

impl Components {
    fn names(self, prefix: &str) -> Vec<String> {
        AXES[..self.0].iter().map(|axis| format!("{prefix}{axis}")).collect()
    }

    fn of(self, vector: &[f64; 3]) -> &[f64] {
        &vector[..self.0]
    }

    /// In the plane, a vorticity or a torque is one number.
    fn axial_names(self, name: &str) -> Vec<String> {
        if self.0 == 2 { vec![name.to_owned()] } else { self.names(&format!("{name}_")) }
    }

    fn of_axial(self, vector: &[f64; 3]) -> &[f64] {
        if self.0 == 2 { &vector[2..] } else { vector }
    }
}

fn table(counted: &str, columns: &[Vec<String>]) -> Table {
    Table::new(["time".to_owned(), counted.to_owned()].into_iter().chain(columns.concat()))
}

/// Probes and walls count from 1, as in messages.
fn row(time: f64, index: usize, numbers: &[&[f64]]) -> Vec<Cell> {
    [time.into(), (index + 1).into()].into_iter().chain(numbers.concat().into_iter().map(Cell::from)).collect()
}

pub(super) fn probes(solution: &Solution) -> Table {
    let parts = Components(solution.flow().grid().dimension());
    let columns = [parts.names(""), parts.names("velocity_"), vec!["pressure".into()], parts.axial_names("vorticity")];
    let mut table = table("probe", &columns);
    for record in solution.records() {
        for (index, probe) in record.probes.iter().enumerate() {
            let position = parts.of(&probe.position);
            let velocity = parts.of(&probe.velocity);
            let numbers = [position, velocity, &[probe.pressure], parts.of_axial(&probe.vorticity)];
            table.push(row(record.time, index, &numbers));
        }
    }
    table
}

pub(super) fn forces(solution: &Solution) -> Table {
    let parts = Components(solution.flow().grid().dimension());
    let mut table = table("boundary", &[parts.names("force_"), parts.axial_names("torque")]);
    for record in solution.records() {
        for (index, load) in record.loads.iter().enumerate() {
            table.push(row(record.time, index, &[parts.of(&load.force), parts.of_axial(&load.torque)]));
        }
    }
    table
}

/// The stresses on each wall at one `time`.
pub(super) fn stresses(dimension: usize, time: f64, walls: &[Vec<Stress>]) -> Table {
    let parts = Components(dimension);
    let [position, normal, traction, shear] = ["", "normal_", "traction_", "shear_"].map(|name| parts.names(name));
    let scalars = vec!["weight".into(), "pressure".into()];
    let mut table = table("boundary", &[position, normal, scalars, traction, shear]);
    for (index, stress) in walls.iter().enumerate().flat_map(|(index, wall)| wall.iter().map(move |node| (index, node)))
    {
        let position = parts.of(&stress.position);
        let normal = parts.of(&stress.normal);
        let shear = stress.shear();
        let numbers =
            [position, normal, &[stress.weight, stress.pressure], parts.of(&stress.traction), parts.of(&shear)];
        table.push(row(time, index, &numbers));
    }
    table
}
