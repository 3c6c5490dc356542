//! Smooth walls whose parameter the solver chooses.

use mixpot::boundary::{Circle, Ellipse};
use mixpot::{Problem, Settings, Solution, Wall};

use super::check_reference;
use crate::truth::assert_promise;

fn points(solution: &Solution) -> usize {
    solution.report().points.iter().sum()
}

#[test]
fn two_close_cylinders_need_few_points() {
    let solution = check_reference("close-pair", Settings::new().tolerance(1e-6));
    assert!(points(&solution) < 320, "{}", points(&solution));
    assert_eq!(solution.report().settings.points, None);
}

#[test]
fn a_thin_vessel_needs_few_points_unless_they_are_given() {
    let strain = |[x, y]: [f64; 2], time: f64| [time.powi(4) * x, -time.powi(4) * y];
    let wall = Wall::curve(Ellipse::new([0.0; 2], [0.6, 0.006]).unwrap()).velocity(strain);
    let problem = Problem::interior().viscosity(0.1).wall(wall).probes([[0.3, 0.001], [0.599, 0.0], [0.0, 0.006]]);
    let solution = problem.solve(&Settings::new().tolerance(1e-5)).unwrap();
    assert_promise(solution.probes(), |point| strain(point, 1.0), 1e-5, 0.6);
    assert!(points(&solution) < 300, "{}", points(&solution));

    let given = problem.solve(&Settings::new().tolerance(1e-3).points(16)).unwrap();
    assert!((given.flow().grid().positions()[2][0] - 0.6 * 0.5f64.sqrt()).abs() < 1e-12);
}

#[test]
fn a_bearing_with_a_gap_of_a_thousandth_has_jefferys_flow() {
    let [outer, inner, offset] = [1.0f64, 0.5f64, 0.4995f64];
    let spin = move |[x, y]: [f64; 2], time: f64| {
        let rate = (-(-6.0 * time).exp_m1()).powi(4);
        [-rate * y, rate * (x - offset)]
    };
    let problem = Problem::interior()
        .end_time(4.0)
        .wall(Wall::curve(Circle::new([0.0; 2], outer).unwrap()))
        .wall(Wall::curve(Circle::new([offset, 0.0], inner).unwrap()).velocity(spin));
    let solution = problem.solve(&Settings::new().tolerance(1e-4)).unwrap();
    // The steady flow in bipolar coordinates, whose six terms meet the data to 1e-12.
    let exact = [
        ([0.99975, 0.0], [0.0, 0.374_921_8]),
        ([0.9935, 0.1], [0.013_173_1, -0.123_761_5]),
        ([-0.5, 0.0], [0.0, 0.110_833_1]),
        ([0.3, 0.7], [0.115_731_3, -0.036_724_7]),
    ];
    for (point, velocity) in exact {
        assert_promise(&[solution.flow().at(point).unwrap()], |_| velocity, 1e-4, 0.5);
    }
    assert_eq!(solution.report().warnings, [""; 0]);
}
