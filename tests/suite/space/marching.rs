//! The schemes, solvers and histories of the plane, on surfaces.

use mixpot::{Problem, Sample, Settings, Wall};
use nalgebra::Vector3;

use super::exact::{ellipsoid, sphere, torus};

/// A ball whose wall drives both toroidal and poloidal flow, of degree 2 at most.
fn stirred_ball(settings: Settings) -> Sample {
    let velocity = |[x, y, z]: [f64; 3], time: f64| {
        let ramp = (1.0 - (-4.0 * time).exp()).powi(6);
        let square = 4.0 * (x * x - y * y);
        [x - x * square - y * (3.0 * time).sin(), -y - y * square + x * (3.0 * time).sin(), -z * square]
            .map(|u| ramp * u)
    };
    let problem = Problem::interior().wall(sphere([0.0; 3], 0.5).velocity(velocity)).viscosity(0.25);
    problem.probes([[0.16, -0.27, 0.1]]).solve(&settings.points(98).threads(1)).unwrap().probes()[0]
}

fn distance(first: Sample, second: Sample) -> f64 {
    (Vector3::from(first.velocity) - Vector3::from(second.velocity)).norm()
}

#[test]
fn each_scheme_has_its_order() {
    let truth = stirred_ball(Settings::new().tolerance(1e-10));
    for (scheme, order) in [("fi:2", 2.0), ("pc:2", 2.0), ("sdc:3:2", 3.0), ("radau:2", 3.0)] {
        let error = |steps| distance(stirred_ball(Settings::new().scheme(scheme).steps(steps)), truth);
        let seen = (error(40) / error(160)).log2() / 2.0;
        assert!(seen > order - 0.3, "{scheme} shows the order {seen}");
    }
}

#[test]
fn solvers_and_histories_agree() {
    let settings = || Settings::new().scheme("radau:3").steps(30);
    let first = stirred_ball(settings().solver("dense").history("direct"));
    for solver in ["gmres", "gmres-plain"] {
        assert!(distance(stirred_ball(settings().solver(solver).history("soe")), first) < 1e-8, "{solver}");
    }
}

/// Long after the start, the fluid follows its wall in a rigid rotation plus a potential flow.
fn check_long_run(wall: Wall, points: usize, probe: [f64; 3]) {
    let steady = |[x, y, z]: [f64; 3]| [0.3 * z - y + x, x - 0.5 * z - y, 0.5 * y - 0.3 * x + 1.0];
    let wall = wall.velocity(move |point, time| steady(point).map(|u| u * (1.0 - (-time).exp()).powi(3)));
    let problem = Problem::interior().wall(wall).end_time(150.0).probes([probe]);
    let settings = Settings::new().tolerance(1e-4).scheme("radau:2").steps(150).points(points).threads(1);
    let velocity = problem.solve(&settings).unwrap().probes()[0].velocity;
    assert!((Vector3::from(velocity) - Vector3::from(steady(probe))).norm() < 1e-4, "{velocity:?}");
}

#[test]
fn a_hundred_viscous_times_in_a_coarse_ellipsoid_end_in_the_steady_flow() {
    check_long_run(ellipsoid([0.0; 3], [0.6, 0.45, 0.35]), 128, [0.1, 0.2, 0.1]);
}

#[test]
fn a_torus_keeps_its_circulation_in_a_long_run() {
    check_long_run(torus([0.6, 0.25]), 256, [0.6, 0.1, 0.1]);
}
