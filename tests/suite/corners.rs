//! Walls with corners, data that is not smooth along a wall, and nodes that the solver crowds.

mod airfoils;
mod crowding;
mod refusals;
mod singular;

use mixpot::boundary::{Circle, Polygon};
use mixpot::{Boundary, Case, Precision, Problem, Settings, Simulation, Solution, Wall};
use serde_json::Value;

use crate::truth::{Truth, relative};

const SQUARE: [[f64; 2]; 4] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];

fn polygon(vertices: &[[f64; 2]]) -> Polygon {
    Polygon::new(vertices).unwrap()
}

pub fn case(text: &str) -> mixpot::Result<Problem> {
    Case::parse(text, "").map(|case| case.problem)
}

fn numbers(value: &Value) -> Vec<f64> {
    value
        .as_array()
        .map_or_else(|| value.as_f64().into_iter().collect(), |list| list.iter().flat_map(numbers).collect())
}

fn case_file(name: &str, extension: &str) -> String {
    format!("{}/benches/cases/{name}.{extension}", env!("CARGO_MANIFEST_DIR"))
}

/// Runs a case of the benchmark, whose true values come from other methods. The velocity must be within 10 times the
/// tolerance and the rest within 100 times.
#[track_caller]
pub fn check_reference(name: &str, settings: Settings) -> Solution {
    let solution = reference_problem(name).solve(&settings).unwrap();
    check_values(name, &solution, settings.tolerance.unwrap());
    assert_eq!(solution.report().warnings, [""; 0], "{name}");
    solution
}

#[track_caller]
fn check_values(name: &str, solution: &Solution, tolerance: f64) {
    let truth: Value = serde_json::from_str(&std::fs::read_to_string(case_file(name, "json")).unwrap()).unwrap();
    let exact = |rows: &str, key: &str| -> Vec<f64> {
        truth[rows].as_array().into_iter().flatten().flat_map(|row| numbers(&row[key])).collect()
    };
    let centred = |values: Vec<f64>| -> Vec<f64> {
        values.iter().map(|value| value - values.iter().sum::<f64>() / values.len() as f64).collect()
    };
    let probes = || solution.probes().iter();
    let loads = || solution.loads().iter();
    let quantities: [(f64, Vec<f64>, Vec<f64>); 5] = [
        (10.0, probes().flat_map(|at| at.velocity[..2].to_vec()).collect(), exact("probes", "velocity")),
        (100.0, centred(probes().map(|at| at.pressure).collect()), centred(exact("probes", "pressure"))),
        (100.0, probes().map(|at| at.vorticity[2]).collect(), exact("probes", "vorticity")),
        (100.0, loads().flat_map(|load| load.force[..2].to_vec()).collect(), exact("boundaries", "force")),
        (100.0, loads().map(|load| load.torque[2]).collect(), exact("boundaries", "torque")),
    ];
    for (index, (margin, found, exact)) in quantities.iter().enumerate() {
        if index < 3 || exact.iter().any(|value| value.abs() > 1e-6) {
            let error = relative(found, exact);
            assert!(error < margin * tolerance, "{name}: quantity {index} has the error {error:e}");
        }
    }
}

#[test]
fn cavities_and_bodies_agree_with_finite_elements() {
    for name in ["cavity-smooth", "cavity-lid", "l-vessel", "square-stream", "naca0012"] {
        let solution = check_reference(name, Settings::new().tolerance(1e-3));
        assert!(solution.report().notes[0].contains("; the tolerance holds for its force and torque"));
    }
}

fn reference_problem(name: &str) -> Problem {
    Case::read(case_file(name, "toml")).unwrap().problem
}

#[test]
fn single_precision_serves_every_kind_of_corner_and_warns_beyond_its_reach() {
    let single = |tolerance: f64| Settings::new().tolerance(tolerance).precision(Precision::F32);
    for name in ["cavity-smooth", "cavity-lid"] {
        check_reference(name, single(1e-3));
    }
    for name in ["l-vessel", "square-stream", "step-outflow"] {
        // The check allows ten times what it is given.
        check_values(name, &check_reference(name, single(1e-2)), 1e-3);
    }
    let solution = reference_problem("square-stream").solve(&single(1e-4)).unwrap();
    let report = solution.report();
    assert!(report.warnings.iter().any(|warning| warning.contains("the corners")), "{:?}", report.warnings);
    assert!(report.steps < 64, "{}", report.steps);
}

#[test]
fn with_nothing_set_a_square_gets_a_tight_tolerance_that_it_can_meet() {
    let solution = reference_problem("square-stream").solve(&Settings::new()).unwrap();
    let report = solution.report();
    assert_eq!(report.settings.tolerance, Some(1e-6));
    assert!(report.notes[0].starts_with("the tolerance is 1e-6") && report.steps < 32, "{report:?}");
    assert_eq!(report.warnings, [""; 0]);
    check_values("square-stream", &solution, 1e-6);
}

#[test]
fn the_load_of_a_cornered_wall_is_the_sum_of_its_stresses() {
    for name in ["naca0012", "step-outflow"] {
        let solution = reference_problem(name).solve(&Settings::new().tolerance(1e-3)).unwrap();
        let mut sums = [0.0; 3];
        for stress in &solution.flow().stresses().unwrap()[0] {
            let [x, y, _] = stress.position;
            let [along_x, along_y, _] = stress.traction.map(|traction| stress.weight * traction);
            sums = [sums[0] + along_x, sums[1] + along_y, sums[2] + x * along_y - y * along_x];
        }
        let load = solution.loads()[0];
        assert!(relative(&[load.force[0], load.force[1], load.torque[2]], &sums) < 1e-4, "{name}");
    }
}

#[test]
fn a_run_whose_cuts_depend_on_its_length_is_not_extended() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("square.checkpoint");
    let problem = reference_problem("square-stream");
    let settings = Settings::new().precision(Precision::F32);
    Simulation::new(&problem, &settings.clone().max_steps(2)).checkpoint(&path).run().unwrap_err();
    let error = Simulation::new(&problem.clone().end_time(3.0), &settings).resume(&path).run().unwrap_err();
    assert!(error.to_string().contains("cannot be extended"), "{error}");
    let resumed = Simulation::new(&problem, &settings).resume(&path).run().unwrap();
    check_values("square-stream", &resumed, 1e-3);
}

#[test]
fn a_multistep_scheme_and_the_direct_history_serve_corners() {
    check_reference("l-vessel", Settings::new().tolerance(1e-4).scheme("fi:4").history("direct"));
}

#[test]
fn cornered_bodies_and_a_smooth_one_meet_an_exact_flow() {
    let truth = Truth::new(0.2, [0.45, 0.55], [2.2, 0.3]);
    let problem = Problem::exterior()
        .viscosity(truth.viscosity)
        .wall(truth.wall(polygon(&SQUARE)))
        .wall(truth.wall(polygon(&[[1.5, 0.0], [2.6, 0.9], [2.8, -0.2]])))
        .wall(truth.wall(Circle::new([1.5, 1.2], 0.3).unwrap()))
        .probes([[1.25, 0.3], [-0.2, 0.5], [0.5, 1.0], [1.05, 1.05], [2.0, -0.4], [3.0, 0.5]]);
    let solution = problem.solve(&Settings::new().tolerance(1e-4)).unwrap();
    truth.check(&solution, 1e-4);
    let load = solution.loads()[2];
    assert!(relative(&[load.force[0], load.force[1], load.torque[2]], &truth.load([1.5, 1.2], 0.3, 1.0)) < 1e-2);
}

/// Half of the unit disk, in single precision and with no corner at the parameter 0.
struct HalfDisk;

impl Boundary<f32> for HalfDisk {
    fn position(&self, parameter: f32) -> [f32; 2] {
        [parameter.cos().max(0.0), parameter.sin()]
    }

    fn corners(&self) -> Vec<f32> {
        [0.5, 1.5].map(|turns| turns * std::f32::consts::PI).to_vec()
    }
}

#[test]
fn curved_sides_come_from_a_plug_in_or_from_a_case_file() {
    mixpot::conformance::boundary::<f32>(HalfDisk).assert_passed();
    // The dipole is too far away to be felt.
    let truth = Truth::new(0.2, [-0.4, 0.2], [1e12, 0.0]);
    for side in ["{through = [0.6, 0.8]}", "{x = 'sin(pi*s)', y = '-cos(pi*s)'}"] {
        let text = format!(
            "end_time = 1\nviscosity = 0.2\n[define]\nr2 = '(x + 0.4)^2 + (y - 0.2)^2'\nswirl = 'exp(-r2/(4*nu*t))/r2'\n\
             [[boundary]]\nshape = 'polygon'\nvertices = [[0, -1], [0, 1]]\nsides = [{side}, {{}}]\n\
             velocity = ['swirl*(y - 0.2)', '-swirl*(x + 0.4)']"
        );
        let problem = case(&text).unwrap().probes([[0.5, 0.0], [0.6, 0.8], [0.0, 0.3], [0.1, -0.9]]);
        let solution = problem.solve(&Settings::new().tolerance(1e-5)).unwrap();
        truth.check_promise(&solution, 1e-5);
        // A vortex alone has a uniform pressure.
        assert!(solution.probes().iter().all(|at| (at.pressure - solution.probes()[0].pressure).abs() < 1e-3));
        assert!(truth.errors(solution.probes(), 1.0).vorticity < 1e-3 && solution.report().warnings.is_empty());
        assert!(!solution.flow().contains([0.61, 0.81]));
    }
}

#[test]
fn a_box_that_starts_at_once_carries_its_fluid_and_feels_its_inertia() {
    let wall = Wall::curve(polygon(&SQUARE)).velocity(|[_, _], time| [1.0 + time, 0.5]);
    let problem = Problem::interior().viscosity(0.1).wall(wall).probes([[0.5, 0.5], [0.05, 0.95]]).record_at([0.01]);
    let solution = problem.solve(&Settings::new().tolerance(1e-5)).unwrap();
    for record in solution.records() {
        crate::truth::assert_promise(&record.probes, |_| [1.0 + record.time, 0.5], 1e-5, 2.0);
        let load = record.loads[0];
        assert!(relative(&[load.force[0], load.force[1], load.torque[2]], &[-1.0, 0.0, 0.5]) < 1e-3, "{load:?}");
    }
}

#[test]
fn a_run_with_a_jump_in_its_data_resumes_on_the_same_nodes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("lid.checkpoint");
    let problem = Case::read(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/cases/cavity-lid.toml")).unwrap().problem;
    let settings = Settings::new().tolerance(1e-3);
    let whole = problem.solve(&settings).unwrap();
    let stopped = Simulation::new(&problem, &settings.clone().max_steps(2)).checkpoint(&path).run();
    assert!(matches!(stopped, Err(mixpot::Error::LimitReached { .. })));
    let resumed = Simulation::new(&problem, &settings).resume(&path).run().unwrap();
    assert_eq!(resumed.flow().grid().positions(), whole.flow().grid().positions());
    assert!(relative(&crate::truth::velocities(resumed.probes()), &crate::truth::velocities(whole.probes())) < 1e-9);
}
