//! A run with a tolerance and nothing else, against flows known in closed form.

use std::f64::consts::{PI, TAU};

use approx::assert_abs_diff_eq;
use mixpot::boundary::{Circle, Ellipse, Sampled, Star};
use mixpot::{Precision, Problem, Settings, Solution, Wall};

use crate::truth::{Truth, assert_promise, largest_speed, relative, velocities};

const PROBES: [[f64; 2]; 5] = [[0.3, 0.1], [-0.35, 0.05], [0.05, -0.2], [-0.1, 0.22], [0.33, -0.12]];

fn egg(s: f64) -> [f64; 2] {
    [0.55 * s.cos(), 0.35 * s.sin() + 0.04 * (2.0 * s).sin()]
}

fn outside() -> Truth {
    Truth::new(0.4, [0.7, 0.6], [-0.9, -0.5])
}

fn solve(problem: &Problem, tolerance: f64) -> Solution {
    problem.solve(&Settings::new().tolerance(tolerance)).unwrap()
}

#[test]
fn the_tolerance_is_met_in_both_precisions() {
    let problem = outside().interior().wall(outside().wall(egg)).probes(PROBES);
    for tolerance in [1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12] {
        outside().check(&solve(&problem, tolerance), tolerance);
    }
    for tolerance in [1e-2, 1e-3, 1e-4] {
        let settings = Settings::new().tolerance(tolerance).precision(Precision::F32);
        outside().check(&problem.solve(&settings).unwrap(), tolerance);
    }
}

#[test]
fn any_description_of_a_curve_gives_the_flow() {
    let samples: Vec<[f64; 2]> = (0..90).map(|index| egg(TAU * f64::from(index) / 90.0)).collect();
    let truth = outside();
    let star = Star::new([0.0; 2], 0.5, 0.12, 3).unwrap();
    let uneven = |s: f64| egg(s + 0.4 * s.sin());
    for wall in [
        truth.wall(|s: f64| egg(-s)),
        truth.wall(Sampled::new(&samples).unwrap()),
        truth.wall(star),
        truth.wall(uneven),
    ] {
        truth.check(&solve(&truth.interior().wall(wall).probes(PROBES), 1e-6), 1e-6);
    }
}

#[test]
fn outputs_between_steps_meet_the_tolerance() {
    let problem = outside().interior().wall(outside().wall(egg)).probes(PROBES).record_at([0.31, 0.5, 0.777]);
    let solution = solve(&problem, 1e-8);
    assert_eq!(solution.records().iter().map(|record| record.time).collect::<Vec<_>>(), [0.31, 0.5, 0.777, 1.0]);
    outside().check(&solution, 1e-8);
}

#[test]
fn the_flow_is_right_up_to_the_wall() {
    let truth = outside();
    let tolerance = 1e-9;
    let solution = solve(&truth.interior().wall(truth.wall(egg)), tolerance);
    let flow = solution.flow();
    for depth in [1e-2, 1e-5, 1e-10, 0.0, -2e-16] {
        let points = (0..23).map(|index| egg(0.27 * f64::from(index)).map(|coordinate| coordinate * (1.0 - depth)));
        let points: Vec<[f64; 2]> =
            points.chain(flow.grid().positions()[..3].iter().map(|node| [node[0], node[1]])).collect();
        let samples = flow.sample(&points).unwrap();
        assert_promise(&samples, |point| truth.velocity(point, 1.0), tolerance, truth.speed(&solution));
        let errors = truth.errors(&samples, 1.0);
        assert!(errors.velocity < 10.0 * tolerance, "{depth}: {errors:?}");
        assert!(errors.pressure.max(errors.vorticity) < 100.0 * tolerance, "{depth}: {errors:?}");
    }
    assert!(flow.at([0.55 + 1e-9, 0.0]).is_err());
}

#[test]
fn the_stream_function_has_the_velocity_as_its_curl() {
    let solution = solve(&outside().interior().wall(outside().wall(egg)), 1e-9);
    let stream = |x: f64, y: f64| solution.flow().at([x, y]).unwrap().stream_function.unwrap();
    let curl = [stream(0.2, 0.1001) - stream(0.2, 0.0999), stream(0.1999, 0.1) - stream(0.2001, 0.1)];
    assert!(relative(&curl.map(|difference| difference / 2e-4), &outside().velocity([0.2, 0.1], 1.0)) < 1e-6);
}

#[test]
fn holes_and_open_fluid_have_the_right_flow_and_loads() {
    let truth = Truth::new(0.2, [0.42, 0.11], [-0.38, 0.0]);
    let bodies = [([0.4, 0.1], 0.15), ([-0.4, -0.02], 0.2)];
    let vessel = truth.interior().wall(truth.wall(Ellipse::new([0.0; 2], [1.0, 0.7]).unwrap()));
    for mut problem in [vessel, Problem::exterior().viscosity(truth.viscosity)] {
        for (center, radius) in bodies {
            problem = problem.wall(truth.wall(Circle::new(center, radius).unwrap()));
        }
        let solution = solve(&problem.probes([[0.0, 0.0], [0.1, 0.4], [0.7, -0.2], [-0.4, 0.19]]), 1e-6);
        truth.check(&solution, 1e-6);
        for (load, (center, radius)) in solution.loads().iter().rev().zip(bodies.into_iter().rev()) {
            let found = [load.force[0], load.force[1], load.torque[2]];
            assert!(relative(&found, &truth.load(center, radius, 1.0)) < 1e-4, "{found:?}");
        }
    }
}

#[test]
fn a_stream_past_a_body_is_that_body_moving_through_fluid_at_rest() {
    let speed = |time: f64| time.powi(4);
    let body = Ellipse::new([0.0; 2], [0.5, 0.3]).unwrap();
    let problem = Problem::exterior().viscosity(0.1).probes([[0.7, 0.2], [0.0, -0.4], [3.0, 2.0]]);
    let swept = solve(&problem.clone().wall(Wall::curve(body)).stream(move |time| [speed(time), 0.0]), 1e-6);
    let moved = solve(&problem.wall(Wall::curve(body).velocity(move |_, time| [-speed(time), 0.0])), 1e-6);
    for (swept, moved) in swept.probes().iter().zip(moved.probes()) {
        assert_abs_diff_eq!(swept.velocity[0], moved.velocity[0] + 1.0, epsilon = 2e-6);
    }
    // The stream's own pressure gradient pushes like buoyancy.
    assert_abs_diff_eq!(swept.loads()[0].force[0] - moved.loads()[0].force[0], PI * 0.15 * 4.0, epsilon = 1e-4);
}

#[test]
fn units_and_position_do_not_matter() {
    for (length, period, shift) in [(1e-6, 1e-6, 0.0), (1e3, 1e9, 0.0), (1.0, 1.0, 1e4)] {
        let place = move |[x, y]: [f64; 2]| [shift + length * x, length * y - shift];
        let viscosity = 0.4 * length * length / period;
        let units = [length, period];
        let truth = Truth { viscosity, vortex: place([0.7, 0.6]), dipole: place([-0.9, -0.5]), units };
        let wall = truth.wall(Ellipse::new(place([0.0; 2]), [0.55 * length, 0.35 * length]).unwrap());
        truth.check(&solve(&truth.interior().wall(wall).probes(PROBES.map(place)), 1e-7), 1e-7);
    }
}

/// The velocity in a disk of radius 1 whose wall began to turn at unit speed a short `lag` (viscosity × time) ago, from
/// the expansion of I₁(r√p)/I₁(√p) in 1/√p. Its error is of order lag^(3/2).
fn spin_up(radius: f64, lag: f64) -> f64 {
    let depth = (1.0 - radius) / (2.0 * lag.sqrt());
    let once = (-depth * depth).exp() / PI.sqrt() - depth * libm::erfc(depth);
    let twice = 0.25 * (libm::erfc(depth) - 2.0 * depth * once);
    let first = 3.0 / 8.0 * (1.0 - 1.0 / radius);
    let second = 15.0 / 128.0 * (1.0 - radius.powi(-2)) + 3.0 / 8.0 * first;
    (libm::erfc(depth) + first * 2.0 * lag.sqrt() * once + second * 4.0 * lag * twice) / radius.sqrt()
}

#[test]
fn jumps_in_the_data_leave_layers_far_thinner_than_the_grid() {
    let radii = [0.9999, 0.9995, 0.999, 0.998];
    for start in [0.0, 0.371] {
        let turn = move |[x, y]: [f64; 2], time: f64| if time > start { [-y, x] } else { [0.0; 2] };
        let wall = Wall::curve(Circle::new([0.0; 2], 1.0).unwrap()).velocity(turn);
        let solution = solve(&Problem::interior().viscosity(1e-6).wall(wall).probes(radii.map(|r| [r, 0.0])), 1e-8);
        let exact: Vec<f64> = radii.iter().flat_map(|&r| [0.0, spin_up(r, 1e-6 * (1.0 - start)), 0.0]).collect();
        assert!(relative(&velocities(solution.probes()), &exact) < 1e-7, "{:?}", solution.report());
        assert_promise(solution.probes(), |[radius, _]| [0.0, spin_up(radius, 1e-6 * (1.0 - start))], 1e-8, 1.0);
        assert!(solution.report().points[0] <= 32);
    }
}

#[test]
fn a_flow_that_has_died_down_keeps_its_digits() {
    // After the wall stops, the slowest mode J₁(j r) e^(−j² t) is soon all that is left.
    let root = 3.831_705_970_207_512_f64;
    let bessel = libm::j1;
    let wall = Wall::curve(Circle::new([0.0; 2], 1.0).unwrap());
    let wall = wall.velocity(|[x, y], time| if time < 0.25 { [-y, x] } else { [0.0; 2] });
    let solution = solve(&Problem::interior().end_time(0.75).wall(wall).probes([[0.5, 0.0]]), 1e-9);
    let fade = |time: f64| (-root * root * time).exp();
    let exact = -2.0 * bessel(0.5 * root) / (root * libm::j0(root)) * (fade(0.5) - fade(0.75));
    assert_abs_diff_eq!(solution.probes()[0].velocity[1], exact, epsilon = 1e-9);
}

#[test]
fn a_steady_pressure_gradient_can_be_held_for_long() {
    let channel = |[_, y]: [f64; 2], time: f64| [(-(-time).exp_m1()).powi(8) * y * y, 0.0];
    let wall = Wall::curve(Ellipse::new([0.0; 2], [0.55, 0.35]).unwrap()).velocity(channel);
    let solution = solve(&Problem::interior().end_time(500.0).wall(wall).probes(PROBES), 1e-6);
    let exact: Vec<f64> = PROBES.iter().flat_map(|[_, y]| [y * y, 0.0, 0.0]).collect();
    assert!(relative(&velocities(solution.probes()), &exact) < 1e-5);
    assert_promise(solution.probes(), |[_, y]| [y * y, 0.0], 1e-6, 0.35 * 0.35);
    assert_abs_diff_eq!(solution.probes()[0].pressure - solution.probes()[1].pressure, 2.0 * 0.65, epsilon = 1e-4);
}

#[test]
fn thin_shapes_and_narrow_gaps_are_resolved() {
    let thin = outside().wall(Ellipse::new([0.0; 2], [0.6, 0.06]).unwrap());
    outside()
        .check(&solve(&outside().interior().wall(thin).probes([[0.3, 0.02], [-0.5, 0.0], [0.0, 0.05]]), 1e-4), 1e-4);
    let [vessel, hole] =
        [([0.0, 0.0], 0.5), ([0.28, 0.0], 0.2)].map(|(at, r)| outside().wall(Circle::new(at, r).unwrap()));
    let problem = outside().interior().wall(vessel).wall(hole).probes([[0.49, 0.0], [-0.2, 0.1], [0.2, 0.3]]);
    outside().check(&solve(&problem, 1e-4), 1e-4);
}

#[test]
fn explicit_settings_are_kept_and_their_error_is_reported() {
    let problem = outside().interior().wall(outside().wall(egg)).probes(PROBES);
    for (settings, cause) in
        [(Settings::new().points(16), "points"), (Settings::new().scheme("fi:2").steps(10), "steps")]
    {
        let solution = problem.solve(&settings).unwrap();
        let report = solution.report();
        let error = outside().errors(solution.probes(), 1.0).velocity;
        assert!(settings.points.is_none_or(|points| report.points == [points]));
        assert!(settings.steps.is_none_or(|steps| report.steps == steps));
        assert!(report.warnings.iter().any(|warning| warning.contains(cause)), "{:?}", report.warnings);
        assert!(error > 1e-7 && error < 3.0 * report.error_estimate, "{error} against {}", report.error_estimate);
    }
}

#[test]
fn schemes_with_equal_steps_get_enough_of_them() {
    let problem = outside().interior().wall(outside().wall(egg)).probes(PROBES);
    for scheme in ["fi:4", "pc:3", "sdc:4:2"] {
        let solution = problem.solve(&Settings::new().tolerance(1e-4).scheme(scheme)).unwrap();
        assert!(outside().errors(solution.probes(), 1.0).velocity < 1e-3, "{scheme}");
        outside().check_promise(&solution, 1e-4);
    }
}

#[test]
fn weak_flows_and_large_sources_keep_their_relative_accuracy() {
    // A wave on the wall of the unit disk, with the steady stream function (r^(k+2) − r^k) cos(kθ)/2 inside.
    for (mode, last) in [(7, 1.0), (2, 1e-3)] {
        let slide = move |[x, y]: [f64; 2], time: f64| {
            let speed = (-(-time * time).exp_m1()).powi(4) * (last + (-time * time).exp());
            [-y, x].map(|along| along * speed * (f64::from(mode) * y.atan2(x)).cos())
        };
        let wall = Wall::curve(Circle::new([0.0; 2], 1.0).unwrap()).velocity(slide);
        let solution = solve(&Problem::interior().end_time(8.0).wall(wall).probes([[0.85, 0.0]]), 1e-6);
        let exact = 0.5 * last * (f64::from(mode + 2) * 0.7225 - f64::from(mode)) * 0.85f64.powi(mode - 1);
        assert!(relative(&velocities(solution.probes()), &[0.0, exact, 0.0]) < 5e-6, "{:?}", solution.report());
        let speed = largest_speed(&solution, &[[1.0, 0.0, 0.0]], slide);
        assert_promise(solution.probes(), |_| [0.0, exact], 1e-6, speed);
    }
}
