//! Motion that is given.

use std::f64::consts::TAU;

use mixpot::boundary::{Circle, Ellipse, Pose};
use mixpot::{Export, Precision, Problem, Wall};

use super::{aiming_at, assert_matches, benchmark_file, problem};
use crate::truth::{Truth, assert_promise, relative, velocities};

const PROBES: [[f64; 2]; 4] = [[0.1, 0.0], [0.3, -0.1], [0.2, 0.15], [0.0, -0.2]];

fn truth() -> Truth {
    Truth::new(0.5, [0.5, 1.3], [-1.2, 0.3])
}

/// An ellipse that drifts, turns and stretches, walked clockwise.
fn wandering(parameter: f64, time: f64) -> [f64; 2] {
    let along = 0.55 * (1.0 + 0.15 * (3.0 * time).sin()) * parameter.cos();
    let across = -0.45 * parameter.sin();
    let (sine, cosine) = (0.8 * time).sin_cos();
    [0.2 * (2.0 * time).sin() + along * cosine - across * sine, -0.1 * time * time + along * sine + across * cosine]
}

fn through_the_true_flow() -> Problem {
    let truth = truth();
    truth
        .interior()
        .wall(Wall::moving(wandering).velocity(move |point, time| truth.velocity(point, time)))
        .probes(PROBES)
}

#[test]
fn a_deforming_vessel_holds_the_true_flow_up_to_its_wall() {
    let tolerance = 1e-6;
    let truth = truth();
    let solution = through_the_true_flow().record_at([0.63]).solve(&aiming_at(tolerance)).unwrap();
    truth.check(&solution, tolerance);

    let beside = |parameter: f64, share: f64| {
        let [x, y] = wandering(parameter, 1.0);
        [x + share * (0.2 - x), y + share * (-0.1 - y)]
    };
    let points: Vec<_> =
        [0.0, 1e-9, 1e-5, 1e-3, 0.03].iter().flat_map(|&share| [0.4, 2.0, 4.5].map(|at| beside(at, share))).collect();
    let samples = solution.flow().sample(&points).unwrap();
    assert_promise(&samples, |point| truth.velocity(point, 1.0), tolerance, truth.speed(&solution));
    let errors = truth.errors(&samples, 1.0);
    assert!(errors.pressure.max(errors.vorticity) < 100.0 * tolerance, "{errors:?}");

    // So many points are interpolated between fewer.
    let crowd: Vec<_> =
        (0..1500).map(|index| [0.1 + 1e-4 * f64::from(index), -0.1 + 0.05 * f64::from(index).sin()]).collect();
    let crowd = solution.flow().sample(&crowd).unwrap();
    assert_promise(&crowd, |point| truth.velocity(point, 1.0), tolerance, truth.speed(&solution));

    let level = samples[0].pressure - truth.pressure(points[0], 1.0);
    for stress in &solution.flow().stresses().unwrap()[0] {
        let normal = [stress.normal[0], stress.normal[1]];
        let exact = truth.traction([stress.position[0], stress.position[1]], 1.0, normal, 1.0);
        assert!(
            (0..2).all(|axis| (stress.traction[axis] - level * normal[axis] - exact[axis]).abs() < 100.0 * tolerance)
        );
    }
}

#[test]
fn the_benchmarks_have_their_true_values_in_both_precisions() {
    for name in ["cylinder-pulsating", "cylinder-swinging", "cylinder-whirling", "ellipse-stirring"] {
        let precision =
            if name.contains("swinging") || name.contains("stirring") { Precision::F32 } else { Precision::F64 };
        let solution = problem(&benchmark_file(name, "toml")).solve(&aiming_at(1e-4).precision(precision)).unwrap();
        assert_matches(name, &solution, 1e-4);
    }
}

#[test]
fn a_moving_wall_at_rest_is_a_fixed_wall_even_at_an_impulsive_start() {
    let body = || Wall::curve(Ellipse::new([0.1, 0.0], [0.4, 0.3]).unwrap()).velocity(|[x, y], _| [-y, x + 0.3]);
    let settings = aiming_at(1e-9).points(64).steps(4).scheme("radau:3");
    let solve = |wall| {
        let problem = Problem::exterior().viscosity(0.1).wall(wall).stream(|time| [1.0 + time, 0.0]);
        problem.probes([[0.6, 0.1], [-0.4, 0.5]]).solve(&settings).unwrap()
    };
    let fixed = solve(body());
    let moving = solve(body().carried(|_| Pose::default()));
    assert!(relative(&velocities(moving.probes()), &velocities(fixed.probes())) < 1e-8);
    let [found, known] =
        [moving, fixed].map(|solution| [solution.loads()[0].force, solution.loads()[0].torque].concat());
    assert!(relative(&found, &known) < 1e-7, "{found:?} {known:?}");
}

#[test]
fn each_scheme_shows_its_order() {
    for (scheme, order, steps) in [("radau:2", 3.0, 12), ("fi:3", 3.0, 24), ("pc:2", 2.0, 24), ("sdc:2:1", 2.0, 12)] {
        let error = |steps: usize| {
            let settings = aiming_at(1e-5).scheme(scheme).points(32).steps(steps);
            truth().errors(through_the_true_flow().solve(&settings).unwrap().probes(), 1.0).velocity
        };
        let observed = (error(steps) / error(2 * steps)).log2();
        assert!(observed > order - 0.4, "{scheme} has the order {observed}");
    }
}

#[test]
fn histories_solvers_and_sweeps_agree() {
    let solve = |history: &str, solver: &str, scheme: &str, steps: usize| {
        let settings = aiming_at(1e-5).points(16).steps(steps).scheme(scheme).history(history).solver(solver);
        through_the_true_flow().solve(&settings).unwrap()
    };
    let plain = solve("direct", "dense", "fi:2", 128);
    let fast = solve("fourier", "gmres", "fi:2", 128);
    assert!(fast.report().history_usage.bytes < plain.report().history_usage.bytes);
    let swept = ["radau:2", "sdc:nodes=radau-2"].map(|scheme| solve("fourier", "dense", scheme, 4));
    for [one, other] in [[plain, fast], swept] {
        assert!(relative(&velocities(one.probes()), &velocities(other.probes())) < 1e-5);
    }
}

/// With the stream function e^(−t) sin x sin 2y.
#[test]
fn a_force_and_initial_data_hold_wherever_the_fluid_goes() {
    let exact = |[x, y]: [f64; 2], time: f64| {
        [2.0 * x.sin() * (2.0 * y).cos(), -x.cos() * (2.0 * y).sin()].map(|u| u * (-time).exp())
    };
    let rod = Wall::curve(Circle::new([0.0; 2], 0.25).unwrap()).carried(|time| Pose::new([0.6 * time - 0.3, 0.1], 0.0));
    let problem = Problem::interior()
        .viscosity(0.3)
        .wall(Wall::curve(Circle::new([0.0; 2], 1.0).unwrap()).velocity(exact))
        .wall(rod.velocity(exact))
        .initial(move |point| exact(point, 0.0))
        .force(move |point, time| exact(point, time).map(|u| 0.5 * u))
        .probes([[-0.3, 0.1], [0.3, 0.5]]);
    let solution = problem.solve(&aiming_at(1e-5)).unwrap();
    assert_promise(solution.probes(), |point| exact(point, 1.0), 1e-5, 2.0);
    // The true pressure is uniform.
    assert!((solution.probes()[0].pressure - solution.probes()[1].pressure).abs() < 1e-3);
}

/// The fluid on the wall has the velocity of the formulas' derivative, which differences of a closure confirm.
#[test]
fn the_fluid_sticks_to_a_wall_of_any_formula() {
    let radius = |t: f64| {
        let rough = (t - 2.0).abs() + t.min(0.2 + t * t) + (3.0 * t).max(1.0) + t.atan2(2.0 - t) + (1.0 + t).powf(t);
        let smooth = t.tan() + (0.5 * t).asin() - (0.3 * t).acos() + t.atan() + t.sinh() * t.cosh() / (2.0 + t.tanh());
        1.0 + 0.03 * (rough + smooth + (1.0 + t).ln() + (1.0 + t).sqrt() + (1.0 + t).powf(1.5) + (-t).exp() + t * t)
    };
    let case = "end_time = 0.25\nregion = 'exterior'\n[[boundary]]\nshape = 'circle'\ncenter = ['sin(t)', 0]\nangle = 'cos(t)'\n\
        radius = '1 + 0.03*(abs(t - 2) + min(t, 0.2 + t^2) + max(3*t, 1) + atan2(t, 2 - t) + (1 + t)^t + tan(t) + asin(t/2) \
        - acos(0.3*t) + atan(t) + sinh(t)*cosh(t)/(2 + tanh(t)) + log(1 + t) + sqrt(1 + t) + (1 + t)^1.5 + exp(-t) \
        + if(t < 5, t^2, t) + erf(t) + erfc(t) - 1)'";
    let place = |t: f64| [t.sin() + radius(t) * (1.0 + t.cos()).cos(), radius(t) * (1.0 + t.cos()).sin()];
    let solution = problem(case).probes([place(0.25)]).solve(&aiming_at(1e-6)).unwrap();
    let expected = [0, 1].map(|axis| (place(0.25 + 1e-5)[axis] - place(0.25 - 1e-5)[axis]) / 2e-5);
    assert_promise(solution.probes(), |_| expected, 1e-6, 1.5);
}

#[test]
fn outputs_follow_the_wall() {
    let rod =
        Wall::curve(Circle::new([0.0; 2], 0.2).unwrap()).carried(|time| Pose::new([time * time, 0.0], TAU * time));
    let folder = tempfile::tempdir().unwrap();
    let export = Export::new(folder.path()).records(2).frames(0);
    let settings = aiming_at(1e-3);
    let problem = Problem::exterior().wall(rod).probes([[0.1, 0.0], [1.0, 0.1]]);
    let solution = export.prepare(&problem, &settings).unwrap().solve(&settings).unwrap();
    let covered: Vec<Vec<bool>> = solution
        .records()
        .iter()
        .map(|record| record.probes.iter().map(|probe| probe.is_covered()).collect())
        .collect();
    assert_eq!(covered, [[true, false], [false, true]]);
    assert!(solution.flow().contains([0.0, 0.0]) && !solution.flow().contains([1.0, 0.0]));
    assert!(solution.flow().grid().positions().iter().all(|[x, y, _]| ((x - 1.0).hypot(*y) - 0.2).abs() < 1e-9));
    export.write(&solution).unwrap();
    let probes = std::fs::read_to_string(folder.path().join("probes.csv")).unwrap();
    assert_eq!(probes.lines().count(), 5);
}

#[test]
fn walls_that_are_about_to_touch_end_the_run() {
    let case = "end_time = 1\nregion = 'exterior'\n[[boundary]]\nshape = 'circle'\nradius = 0.5\ncenter = [1.5, 0]\n\
        [[boundary]]\nshape = 'circle'\nradius = 0.5\ncenter = ['t^2', 0]";
    let solution = problem(case).record_at([0.3, 0.9]).solve(&aiming_at(1e-2).points(48)).unwrap();
    let contact = solution.report().contact.unwrap();
    assert!((contact.time.powi(2) + contact.gap - 0.5).abs() < 1e-4 && contact.gap < 0.02, "{contact}");
    assert!(contact.walls == [0, 1] && (contact.point[0] - 1.0).hypot(contact.point[1]) < 0.05, "{contact}");
    assert_eq!(solution.records().iter().map(|record| record.time).collect::<Vec<_>>(), [0.3, contact.time]);
    // To first order in the gap, lubrication gives the force 3√2 π ν V (R/gap)^1.5, where R is half the radius.
    let force = 3.0 * 2f64.sqrt() * 0.5 * TAU * 2.0 * contact.time * (0.25 / contact.gap).powf(1.5);
    assert!((solution.loads()[0].force[0] / force - 1.0).abs() < 0.15, "{:?}", solution.loads());
    assert_eq!(solution.report().warnings.last(), Some(&contact.to_string()));
}
