//! A straight channel with open ends, whose flow is a sine series.

use std::f64::consts::PI;

use mixpot::{Problem, Settings, Simulation, Solution};

use crate::corners::case;
use crate::truth::{assert_promise, relative, velocities};

const VISCOSITY: f64 = 0.1;

/// The channel from (0, 0) to (2, 1), with some keys at the `top` of its file.
fn channel(top: &str, sides: &str) -> Problem {
    let walls =
        format!("[[boundary]]\nshape = 'polygon'\nvertices = [[0, 0], [2, 0], [2, 1], [0, 1]]\nsides = [{sides}]");
    let problem = case(&format!("viscosity = {VISCOSITY}\n{top}\n{walls}")).unwrap();
    problem.probes([[0.5, 0.5], [1.5, 0.2], [1.9, 0.8], [2.0, 0.5], [0.1, 0.1]])
}

/// The channel with a `pressure` at its left end, and none at its right.
fn pressed(end_time: f64, pressure: &str) -> Problem {
    let sides = format!("{{}}, {{outflow = true}}, {{}}, {{outflow = true, traction = ['-({pressure})', 0]}}");
    channel(&format!("end_time = {end_time}"), &sides)
}

/// The velocity at the height `y` between walls a `width` apart, where a unit pressure gradient has acted for a `time`.
fn started(y: f64, width: f64, time: f64) -> f64 {
    let decaying = |mode: u32| {
        let wavenumber = f64::from(2 * mode + 1) * PI / width;
        4.0 / (width * wavenumber.powi(3)) * (wavenumber * y).sin() * (-VISCOSITY * wavenumber.powi(2) * time).exp()
    };
    (0.5 * y * (width - y) - (0..200).map(decaying).sum::<f64>()) / VISCOSITY
}

#[track_caller]
fn check(solution: &Solution, tolerance: f64, speed: f64, exact: impl Fn(f64) -> f64) {
    assert_promise(solution.probes(), |[_, y]| [exact(y), 0.0], tolerance, speed);
    assert!((0.4..2.5).contains(&(solution.report().speed / speed)), "{:?}", solution.report());
    assert_eq!(solution.report().warnings, [""; 0]);
}

#[test]
fn a_pressure_alone_drives_a_flow_that_stays_bounded() {
    let solution = pressed(1000.0, "2").solve(&Settings::new().tolerance(1e-4)).unwrap();
    check(&solution, 1e-4, 1.25, |y| started(y, 1.0, 1000.0));
    assert!(solution.probes().iter().all(|at| (at.pressure - (2.0 - at.position[0])).abs() < 1e-3));
    // In a steady flow the pressure on the ends and the shear on the sides cancel.
    assert!(solution.loads()[0].force[0].abs() < 1e-3, "{:?}", solution.loads());
}

#[test]
fn a_short_pulse_of_pressure_is_not_stepped_over() {
    let solution = pressed(1.0, "2*(t > 0.3)*(t < 0.301)").solve(&Settings::new().tolerance(1e-3)).unwrap();
    check(&solution, 1e-3, 1e-3, |y| started(y, 1.0, 0.7) - started(y, 1.0, 0.699));
}

#[test]
fn a_line_of_symmetry_slips_and_an_ambient_pressure_costs_no_digits() {
    let sides =
        "{slip = true}, {outflow = true, traction = [1e5, 0]}, {}, {outflow = true, traction = ['-1e5 - 2', 0]}";
    let solution = channel("end_time = 1", sides).solve(&Settings::new().tolerance(1e-4)).unwrap();
    check(&solution, 1e-4, 1.0, |y| started(1.0 + y, 2.0, 1.0));
    assert!(solution.probes().iter().all(|at| (at.pressure - (1e5 + 2.0 - at.position[0])).abs() < 1e-2));
}

#[test]
fn a_uniform_force_drives_a_flow_through_open_ends() {
    let problem = channel("end_time = 1\nforce = ['step(t - 0.4)', 0]", "{}, {outflow = true}, {}, {outflow = true}");
    check(&problem.solve(&Settings::new().tolerance(1e-3)).unwrap(), 1e-3, 0.5, |y| started(y, 1.0, 0.6));
}

#[test]
fn a_plug_that_starts_at_once_slides_through() {
    let sides = "{slip = true}, {outflow = true}, {slip = true}, {velocity = ['1 + t', 0]}";
    let solution = channel("end_time = 1", sides).solve(&Settings::new().tolerance(1e-4).max_steps(200)).unwrap();
    check(&solution, 1e-4, 2.0, |_| 2.0);
    assert!(solution.probes().iter().all(|at| (at.pressure - (2.0 - at.position[0])).abs() < 1e-2));
}

#[test]
fn a_run_resumes_with_the_same_conditions_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("channel.checkpoint");
    let problem = pressed(1.0, "sin(5*t)^4");
    let settings = Settings::new().tolerance(1e-2).scheme("fi:3").steps(24);
    let whole = problem.solve(&settings).unwrap();
    let stopped = Simulation::new(&problem, &settings).checkpoint(&path).observer(|progress| {
        if progress.steps < 9 { std::ops::ControlFlow::Continue(()) } else { std::ops::ControlFlow::Break(()) }
    });
    assert!(matches!(stopped.run(), Err(mixpot::Error::Interrupted { .. })));
    let resumed = Simulation::new(&problem, &settings).resume(&path).run().unwrap();
    assert!(relative(&velocities(resumed.probes()), &velocities(whole.probes())) < 1e-10);
    let other = Simulation::new(&pressed(1.0, "sin(6*t)^4"), &settings).resume(&path).run().unwrap_err().to_string();
    assert!(other.contains("the traction of side 4 of boundary 1 differs"), "{other}");
}
