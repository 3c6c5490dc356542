//! Tables with a row for each time and each probe, wall or node.

use super::sampling::AXES;
use crate::field::flow::Stress;
use crate::output::files::{Cell, Table};
use crate::simulation::{BodyState, Solution};

/// The names and the values of the components of vectors, in the plane or in space.
#[derive(Clone, Copy)]
struct VectorColumns {
    dimension: usize,
}

impl VectorColumns {
    fn names(self, prefix: &str) -> Vec<String> {
        AXES[..self.dimension].iter().map(|axis| format!("{prefix}{axis}")).collect()
    }

    fn of(self, vector: &[f64; 3]) -> &[f64] {
        &vector[..self.dimension]
    }

    /// In the plane, a vorticity or a torque is one number.
    fn axial_names(self, name: &str) -> Vec<String> {
        if self.dimension == 2 { vec![name.to_owned()] } else { self.names(&format!("{name}_")) }
    }

    fn of_axial(self, vector: &[f64; 3]) -> &[f64] {
        if self.dimension == 2 { &vector[2..] } else { vector }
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
    let vectors = VectorColumns { dimension: solution.flow().grid().dimension() };
    let columns =
        [vectors.names(""), vectors.names("velocity_"), vec!["pressure".into()], vectors.axial_names("vorticity")];
    let mut table = table("probe", &columns);
    for record in solution.records() {
        for (index, probe) in record.probes.iter().enumerate() {
            let position = vectors.of(&probe.position);
            let velocity = vectors.of(&probe.velocity);
            let numbers = [position, velocity, &[probe.pressure], vectors.of_axial(&probe.vorticity)];
            table.push(row(record.time, index, &numbers));
        }
    }
    table
}

pub(super) fn forces(solution: &Solution) -> Table {
    let vectors = VectorColumns { dimension: solution.flow().grid().dimension() };
    let mut table = table("boundary", &[vectors.names("force_"), vectors.axial_names("torque")]);
    for record in solution.records() {
        for (index, load) in record.loads.iter().enumerate() {
            table.push(row(record.time, index, &[vectors.of(&load.force), vectors.of_axial(&load.torque)]));
        }
    }
    table
}

/// The paths of the free bodies.
pub(super) fn bodies(solution: &Solution) -> Table {
    let vectors = VectorColumns { dimension: solution.flow().grid().dimension() };
    let [angle, angular_velocity] = ["angle", "angular_velocity"].map(|name| vectors.axial_names(name));
    let mut table = table("boundary", &[vectors.names(""), angle, vectors.names("velocity_"), angular_velocity]);
    for record in solution.records() {
        for BodyState { wall, center, angle, velocity, angular_velocity } in &record.bodies {
            let numbers =
                [vectors.of(center), vectors.of_axial(angle), vectors.of(velocity), vectors.of_axial(angular_velocity)];
            table.push(row(record.time, *wall, &numbers));
        }
    }
    table
}

/// The stresses on each wall at one `time`.
pub(super) fn stresses(dimension: usize, time: f64, walls: &[Vec<Stress>]) -> Table {
    let vectors = VectorColumns { dimension };
    let [position, normal, traction, shear] = ["", "normal_", "traction_", "shear_"].map(|name| vectors.names(name));
    let scalars = vec!["weight".into(), "pressure".into()];
    let mut table = table("boundary", &[position, normal, scalars, traction, shear]);
    for (index, wall) in walls.iter().enumerate() {
        for stress in wall {
            let shear = stress.shear();
            let numbers = [
                vectors.of(&stress.position),
                vectors.of(&stress.normal),
                &[stress.weight, stress.pressure],
                vectors.of(&stress.traction),
                vectors.of(&shear),
            ];
            table.push(row(time, index, &numbers));
        }
    }
    table
}
