//! Steady flows that are singular at a corner and known in closed form. A vessel settles to them from any start.

use std::f64::consts::{FRAC_PI_2, PI};

use mixpot::boundary::Circle;
use mixpot::{Problem, Settings, Solution, VectorField, Wall};

use super::{SQUARE, polygon};
use crate::truth::assert_promise;

/// The distance beyond which a run says that its tolerance holds.
fn stated_radius(solution: &Solution) -> f64 {
    let note = &solution.report().notes[0];
    note.split("beyond ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
}

/// Checks the promise on arcs round a `corner`, between two `angles`, from the stated distance on.
#[track_caller]
fn check_round(solution: &Solution, corner: [f64; 2], angles: [f64; 2], exact: fn([f64; 2]) -> [f64; 2], speed: f64) {
    let tolerance = solution.report().settings.tolerance.unwrap();
    let least = stated_radius(solution);
    assert!(least < 0.05, "{least}");
    let at = |radius: f64, step: u32| {
        let angle = angles[0] + (angles[1] - angles[0]) * f64::from(step) / 12.0;
        [corner[0] + radius * angle.cos(), corner[1] + radius * angle.sin()]
    };
    let points: Vec<_> =
        [least, 3.0 * least, 0.5].into_iter().flat_map(|radius| (0..=12).map(move |step| at(radius, step))).collect();
    assert_promise(&solution.flow().sample(&points).unwrap(), exact, tolerance, speed);
    assert_eq!(solution.report().warnings, [""; 0]);
}

/// The velocity of the stream function r^power f(θ), from f and f′.
fn polar_flow([x, y]: [f64; 2], power: f64, value: f64, slope: f64) -> [f64; 2] {
    let scale = x.hypot(y).powf(power - 2.0);
    [scale * (slope * x + power * value * y), scale * (slope * y - power * value * x)]
}

/// The strongest flow round a right-angled edge at rest: ψ = r^(1 + λ) (cos (1 + λ)θ + b cos (1 − λ)θ), for |θ| ≤ 3π/4.
fn round_an_edge(point: [f64; 2]) -> [f64; 2] {
    const EXPONENT: f64 = 0.544_483_736_782_464;
    let [high, low] = [1.0 + EXPONENT, 1.0 - EXPONENT];
    let weight = -(0.75 * PI * high).cos() / (0.75 * PI * low).cos();
    let angle = point[1].atan2(point[0]);
    let value = (high * angle).cos() + weight * (low * angle).cos();
    polar_flow(point, high, value, -high * (high * angle).sin() - weight * low * (low * angle).sin())
}

#[test]
fn the_flow_round_an_edge_is_right_after_a_long_run_from_an_impulsive_start() {
    let vessel = polygon(&[[0.0, 0.0], [-0.7, -0.7], [0.7, -0.7], [0.7, 0.7], [-0.7, 0.7]]);
    let field = VectorField::new(|point, _| round_an_edge(point));
    let wall = (1..4).fold(Wall::curve(vessel), |wall, side| wall.side_velocity(side, field.clone()));
    let problem = Problem::interior().viscosity(0.2).end_time(2000.0).wall(wall);
    let solution = problem.solve(&Settings::new().tolerance(1e-4)).unwrap();
    check_round(&solution, [0.0; 2], [-0.75 * PI, 0.75 * PI], round_an_edge, solution.report().speed);
}

/// Taylor's flow between a floor that slides at unit speed and an upright wall at rest.
fn scraped(point: [f64; 2]) -> [f64; 2] {
    let angle = point[1].atan2(point[0]);
    let (sine, cosine) = angle.sin_cos();
    let square = FRAC_PI_2 * FRAC_PI_2;
    let value = square * sine - FRAC_PI_2 * angle * sine - angle * cosine;
    let slope = square * cosine - FRAC_PI_2 * (sine + angle * cosine) - cosine + angle * sine;
    polar_flow(point, 1.0, value / (square - 1.0), slope / (square - 1.0))
}

#[test]
fn the_flow_beside_a_jump_at_a_corner_is_taylors() {
    let wall = Wall::curve(polygon(&SQUARE)).velocity(|point, time| scraped(point).map(|part| part * ramp(time)));
    let floor = VectorField::new(|[_, _], time| [ramp(time), 0.0]);
    let wall = wall.side_velocity(0, floor).side_velocity(3, VectorField::new(|[_, _], _| [0.0; 2]));
    let solution = Problem::interior().end_time(4.0).wall(wall).solve(&Settings::new().tolerance(1e-4)).unwrap();
    check_round(&solution, [0.0; 2], [0.0, FRAC_PI_2], scraped, 1.0);
}

fn ramp(time: f64) -> f64 {
    (-(-6.0 * time).exp_m1()).powi(4)
}

/// The flow in the unit disk whose right half turns at unit speed: ψ = (1 − r²) h/2, where h is the harmonic function
/// ½ + (2/π) Re atan(z), which is 1 on that half and 0 on the other.
fn half_turned([x, y]: [f64; 2]) -> [f64; 2] {
    let deficit = 1.0 - x * x - y * y;
    let harmonic = 0.5 + (2.0 * x).atan2(deficit) / PI;
    let [real, imaginary] = [1.0 + x * x - y * y, 2.0 * x * y];
    let scale = deficit / (PI * (real * real + imaginary * imaginary));
    [scale * imaginary - y * harmonic, x * harmonic - scale * real]
}

#[test]
fn jumps_along_a_smooth_wall_are_found_and_resolved() {
    let velocity = |[x, y]: [f64; 2], time: f64| if x > 0.0 { [-y * ramp(time), x * ramp(time)] } else { [0.0; 2] };
    let wall = Wall::curve(Circle::new([0.0; 2], 1.0).unwrap()).velocity(velocity);
    let solution = Problem::interior().end_time(4.0).wall(wall).solve(&Settings::new().tolerance(1e-3)).unwrap();
    assert!(solution.report().notes[0].contains("2 points where its data is not smooth"));
    let near = stated_radius(&solution);
    let points = [[0.0, 0.0], [0.0, 1.0 - near], [0.6, 0.8], [-0.8, 0.6], [0.3, -0.9], [near.sin(), -near.cos()]];
    assert_promise(&solution.flow().sample(&points).unwrap(), half_turned, 1e-3, 1.0);
    assert_eq!(solution.report().warnings, [""; 0]);
}

#[test]
fn a_parabolic_inlet_gives_the_mean_value_at_the_centre_of_a_disk() {
    // A steady flow has at the centre the mean over the circle of 4 (g·n) n − g.
    let profile = |y: f64| (1.0 - (y / 0.3).powi(2)).max(0.0);
    let wall =
        Wall::curve(Circle::new([0.0; 2], 1.0).unwrap()).velocity(move |[_, y], time| [profile(y) * ramp(time), 0.0]);
    let problem = Problem::interior().end_time(4.0).wall(wall).probes([[0.0, 0.0]]);
    let solution = problem.solve(&Settings::new().tolerance(1e-5)).unwrap();
    let angles = (0..200_000).map(|index| PI * f64::from(index) / 200_000.0);
    let mean = angles.map(|angle| profile(angle.sin()) * (1.0 + 2.0 * (2.0 * angle).cos())).sum::<f64>() / 200_000.0;
    assert_promise(solution.probes(), |_| [mean, 0.0], 1e-5, 1.0);
    assert!(solution.report().notes[0].contains("4 points") && solution.report().warnings.is_empty());
}
