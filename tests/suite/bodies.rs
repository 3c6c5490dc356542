//! Many bodies, with and without corners, by the potential `ewald`.

use mixpot::boundary::{Circle, Ellipse, Polygon};
use mixpot::{Precision, Problem, Settings, Solution, Wall};

use crate::truth::{Truth, relative, velocities};

const PROBES: [[f64; 2]; 4] = [[0.5, 0.5], [1.5, 0.4], [-0.6, 0.1], [0.45, 1.5]];

/// Unlike ellipses near the points of a lattice. The exact flow is singular within two of them.
fn swarm(truth: &Truth, columns: u32, rows: u32) -> Problem {
    let ellipse = |index: u32| {
        let share = |prime: f64| (f64::from(index) * prime.sqrt()).fract();
        let center = [f64::from(index % columns) + 0.1 * share(2.0), f64::from(index / columns) + 0.1 * share(3.0)];
        truth.wall(Ellipse::new(center, [0.22 + 0.08 * share(5.0), 0.3 - 0.08 * share(7.0)]).unwrap())
    };
    (0..columns * rows).map(ellipse).fold(Problem::exterior().viscosity(truth.viscosity).probes(PROBES), Problem::wall)
}

#[track_caller]
fn assert_parts(solution: &Solution, potential: &str, most_iterations: f64) {
    let report = solution.report();
    assert_eq!(report.settings.potential.as_deref(), Some(potential));
    assert_eq!(report.warnings, [""; 0]);
    assert!(report.mean_iterations() < most_iterations, "{}", report.mean_iterations());
}

#[test]
fn a_swarm_is_split_unasked_and_meets_an_exact_flow_in_both_precisions() {
    let truth = Truth::new(0.2, [0.01, 0.0], [1.04, 0.08]);
    for precision in [Precision::F64, Precision::F32] {
        let solution = swarm(&truth, 6, 5).solve(&Settings::new().tolerance(1e-3).precision(precision)).unwrap();
        truth.check(&solution, 1e-3);
        assert_parts(&solution, "ewald", 7.0);
    }
}

#[test]
fn beyond_the_points_that_are_factored_both_sources_are_iterated_on() {
    let truth = Truth::new(0.2, [0.01, 0.0], [1.04, 0.08]);
    let settings = Settings::new().tolerance(1e-6).scheme("radau:2").steps(2).points(40);
    let problem = swarm(&truth, 7, 6).end_time(0.1);
    let iterated = problem.solve(&settings).unwrap();
    let eliminated = problem.solve(&settings.points(32)).unwrap();
    assert!(iterated.report().mean_iterations() < 14.0, "{}", iterated.report().mean_iterations());
    let difference = relative(&velocities(iterated.probes()), &velocities(eliminated.probes()));
    assert!(difference < 1e-4, "{difference:e}");
}

#[test]
fn cornered_bodies_meet_an_exact_flow_by_iteration() {
    let truth = Truth::new(0.2, [0.0, 0.0], [1.0, 0.0]);
    let square = Polygon::new(&[[-0.3, -0.3], [0.3, -0.25], [0.3, 0.3], [-0.25, 0.3]]).unwrap();
    let triangle = Polygon::new(&[[0.0, 0.7], [0.3, 1.2], [-0.3, 1.2]]).unwrap();
    let problem = Problem::exterior()
        .viscosity(truth.viscosity)
        .wall(truth.wall(square))
        .wall(truth.wall(triangle))
        .wall(truth.wall(Circle::new([1.0, 0.0], 0.3).unwrap()))
        .probes(PROBES);
    for potential in ["ewald", "graded"] {
        let solution = problem.solve(&Settings::new().tolerance(1e-3).potential(potential).solver("gmres")).unwrap();
        truth.check(&solution, 1e-3);
        assert_parts(&solution, potential, 10.0);
    }
}

#[test]
fn the_stresses_on_hundreds_of_bodies_agree_with_the_flow_at_their_nodes() {
    let circle = |index: u32| Wall::curve(Circle::new([f64::from(index % 15), f64::from(index / 15)], 0.1).unwrap());
    let stream = Problem::exterior().viscosity(0.01).stream(|time: f64| [time * time, 0.3 * time]);
    let problem = (0..210).map(circle).fold(stream, Problem::wall);
    let solution = problem.solve(&Settings::new().tolerance(1e-3).points(12).scheme("radau:2").steps(1)).unwrap();
    let stresses = solution.flow().stresses().unwrap();
    let chosen = || stresses.iter().step_by(11).map(|wall| wall[0]);
    let samples = solution.flow().sample(&chosen().map(|stress| stress.position).collect::<Vec<_>>()).unwrap();
    for (stress, sample) in chosen().zip(samples) {
        assert!((stress.pressure - sample.pressure).abs() < 1e-3, "{stress:?}, {sample:?}");
    }
}

#[test]
fn pegs_in_a_vessel_get_their_points_in_one_more_pass() {
    let peg =
        |index: u32| Wall::curve(Circle::new([f64::from(index % 3) - 1.0, f64::from(index / 3) - 1.0], 0.25).unwrap());
    let vessel = Wall::curve(Circle::new([0.0; 2], 2.1).unwrap()).velocity(|[_, _], time| [time.powi(4), 0.0]);
    let problem = (0..9).map(peg).fold(Problem::interior().viscosity(0.2).wall(vessel), Problem::wall);
    let solution = problem.solve(&Settings::new().tolerance(1e-4)).unwrap();
    let report = solution.report();
    assert!(report.restarts <= 1 && report.points.iter().sum::<usize>() < 360, "{report:?}");
    assert_eq!(report.warnings, [""; 0]);
}
