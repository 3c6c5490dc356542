//! Walls that move, and bodies that the flow moves.

mod free;
mod given;
mod refusals;

use mixpot::{Case, Problem, Settings, Solution};
use serde_json::Value;

use crate::truth::relative;

fn problem(text: &str) -> Problem {
    Case::parse(text, ".").unwrap().problem
}

fn aiming_at(tolerance: f64) -> Settings {
    Settings::new().tolerance(tolerance).threads(1)
}

fn benchmark_file(name: &str, extension: &str) -> String {
    std::fs::read_to_string(format!("{}/benches/cases/{name}.{extension}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Checks a `solution` of the benchmark called `name` against its true velocity and loads.
#[track_caller]
fn assert_matches(name: &str, solution: &Solution, tolerance: f64) {
    let truth: Value = serde_json::from_str(&benchmark_file(name, "json")).unwrap();
    let numbers = |group: &str, key: &str| -> Vec<f64> {
        let values = truth[group].as_array().unwrap().iter().map(|row| &row[key]);
        let flat = values.flat_map(|value| value.as_array().cloned().unwrap_or_else(|| vec![value.clone()]));
        flat.map(|number| number.as_f64().unwrap()).collect()
    };
    let dimension = solution.flow().grid().dimension();
    let velocities: Vec<f64> =
        solution.probes().iter().flat_map(|probe| probe.velocity[..dimension].to_vec()).collect();
    let forces: Vec<f64> = solution.loads().iter().flat_map(|load| load.force[..dimension].to_vec()).collect();
    let first_axis = if dimension == 2 { 2 } else { 0 };
    let torques: Vec<f64> = solution.loads().iter().flat_map(|load| load.torque[first_axis..].to_vec()).collect();
    let velocity = relative(&velocities, &numbers("probes", "velocity"));
    let loads = relative(
        &[forces, torques].concat(),
        &[numbers("boundaries", "force"), numbers("boundaries", "torque")].concat(),
    );
    assert!(velocity < 10.0 * tolerance && loads < 100.0 * tolerance, "{name}: {velocity:e} and {loads:e}");
    assert_eq!(solution.report().warnings, [""; 0]);
}
