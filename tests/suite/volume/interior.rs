//! Inside a vessel.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use mixpot::boundary::Star;
use mixpot::{Error, Precision, Problem, Progress, Simulation, Wall};

use super::exact::{Manufactured, puff, swirl, wave};
use super::{circle, pressure_error, tolerance, velocity_error};
use crate::truth::assert_promise;

const PROBES: &[[f64; 2]] = &[[0.6, 0.1], [-0.5, 0.3], [0.1, -0.7], [-0.4, -0.45], [0.2, 0.9]];
const DISK: Manufactured = Manufactured { flow: wave, exterior: false, circles: &[([0.1, 0.0], 1.0)], probes: PROBES };
const HOLED: Manufactured = Manufactured {
    flow: |point, time| wave(point, time) + puff(point, time),
    circles: &[([0.1, 0.0], 1.0), ([0.02, 0.03], 0.4)],
    ..DISK
};

#[test]
fn gravity_gives_hydrostatic_pressure_buoyancy_and_no_flow() {
    let star = Wall::curve(Star::new([0.0, 0.0], 1.2, 0.1, 3).unwrap());
    let vessel = Problem::interior().wall(star).wall(circle([0.0, 0.1], 0.25)).probes(PROBES);
    let solution = vessel.force(|_, _| [0.0, -9.81]).solve(&tolerance(1e-8)).unwrap();
    assert!(solution.probes().iter().all(|probe| probe.velocity == [0.0; 3] && probe.vorticity == [0.0; 3]));
    assert!(pressure_error(solution.probes(), |[_, y]| -9.81 * y) < 1e-13);
    assert!((solution.loads()[1].force[1] - 9.81 * PI * 0.0625).abs() < 1e-10);
    assert_eq!(solution.report().warnings, [""; 0]);
}

#[test]
fn any_gradient_is_balanced_by_the_pressure() {
    let force = |[x, y]: [f64; 2], time: f64| [2.0 * x * y, x * x - y.exp()].map(|part| part * (1.0 + time));
    let solution = Problem::interior().wall(circle([0.0; 2], 1.0)).force(force).probes(PROBES).solve(&tolerance(1e-8));
    let probes = solution.as_ref().unwrap().probes();
    assert!(probes.iter().all(|probe| probe.velocity[0].hypot(probe.velocity[1]) < 1e-8));
    assert!(pressure_error(probes, |[x, y]| 2.0 * (x * x * y - y.exp())) < 1e-7);
}

#[test]
fn a_flow_with_a_hole_meets_the_tolerance() {
    for allowed in [1e-4, 1e-9] {
        HOLED.assert_met(&HOLED.problem().record_at([0.37]).solve(&tolerance(allowed)).unwrap(), allowed);
    }
}

#[test]
fn a_flow_with_a_hole_converges_at_the_order_of_the_scheme() {
    for (scheme, expected) in [("fi:2", 2.0), ("fi:3", 3.0)] {
        let order = HOLED.order(&tolerance(1e-8).points(48).scheme(scheme), 64);
        assert!((order - expected).abs() < 0.4, "{scheme}: {order}");
    }
}

#[test]
fn data_may_be_singular_inside_a_small_hole() {
    let circles = &[([0.1, 0.0], 1.0), ([0.0, 0.0], 0.04)];
    let singular = Manufactured { flow: |point, time| wave(point, time) + swirl(point, time), circles, ..DISK };
    singular.assert_met(&singular.problem().solve(&tolerance(1e-4)).unwrap(), 1e-4);
}

#[test]
fn single_precision_meets_its_tolerance() {
    HOLED.assert_met(&HOLED.problem().solve(&tolerance(1e-4).precision(Precision::F32)).unwrap(), 1e-4);
}

#[test]
fn every_marcher_history_and_solver_works() {
    for (scheme, history, solver) in [
        ("radau:3", "direct", "gmres-plain"),
        ("sdc:3:2", "fourier", "dense"),
        ("fi:3", "soe", "gmres"),
        ("pc:3", "soe", "dense"),
    ] {
        let solution = DISK.problem().solve(&tolerance(1e-4).scheme(scheme).history(history).solver(solver)).unwrap();
        DISK.assert_promise(&solution, 1e-4);
        let error = velocity_error(solution.probes(), |point| wave(point, 1.0).velocity);
        assert!(error < 1e-3, "{scheme}, {history}, {solver}: {error}");
    }
}

/// The first `count` zeros of the Bessel function J₁.
fn bessel_zeros(count: usize) -> impl Iterator<Item = f64> {
    let newton = |zero: f64, _| zero - libm::j1(zero) / (libm::j0(zero) - libm::j1(zero) / zero);
    (1..=count).map(move |index| (0..6).fold(PI * (index as f64 + 0.25), newton))
}

/// The rotation (−y, x) in the unit disk, with each of its modes J₁(kr) multiplied by `factor(k²)`.
fn filtered_rotation([x, y]: [f64; 2], factor: impl Fn(f64) -> f64) -> [f64; 2] {
    let radius = x.hypot(y);
    let mode = |zero: f64| -2.0 * libm::j1(zero * radius) / (zero * libm::j0(zero)) * factor(zero * zero);
    let speed: f64 = bessel_zeros(40).map(mode).sum();
    [-speed * y / radius, speed * x / radius]
}

#[test]
fn slip_along_the_wall_is_an_impulsive_start() {
    let disk = Problem::interior().wall(circle([0.0; 2], 1.0)).end_time(0.05).probes(PROBES);
    let solution = disk.initial(|[x, y]| [-y, x]).solve(&tolerance(1e-8)).unwrap();
    let truth = |point| filtered_rotation(point, |square| (-0.05 * square).exp());
    assert!(velocity_error(solution.probes(), truth) < 1e-7);
    assert_promise(solution.probes(), truth, 1e-8, 1.0);
}

#[test]
fn a_brief_push_is_not_missed() {
    let push = |[x, y]: [f64; 2], time: f64| if (0.61..0.62).contains(&time) { [-y, x] } else { [0.0; 2] };
    let disk = Problem::interior().wall(circle([0.0; 2], 1.0)).viscosity(0.1).probes(PROBES);
    let solution = disk.force(push).solve(&tolerance(1e-6)).unwrap();
    let factor = |square: f64| ((-0.038 * square).exp() - (-0.039 * square).exp()) / (0.1 * square);
    assert!(velocity_error(solution.probes(), |point| filtered_rotation(point, factor)) < 1e-5);
    // The push gives the fluid at the wall the speed 0.01.
    assert_promise(solution.probes(), |point| filtered_rotation(point, factor), 1e-6, 0.01);
}

#[test]
fn a_force_with_a_kink_meets_a_loose_tolerance_and_warns_at_a_tight_one() {
    let kinked = |[x, y]: [f64; 2], _| [-y, x].map(|part| part * (1.0 - 4.0 * (x * x + y * y)).max(0.0));
    let probes = [[0.1, 0.2], [0.3, -0.4], [0.4998, -0.0149], [-0.502, 0.0], [0.2, 0.8]];
    let disk = Problem::interior().wall(circle([0.0; 2], 1.0)).end_time(2.0).probes(probes).force(kinked);
    let solution = disk.solve(&tolerance(1e-4)).unwrap();
    // Outside the forced disk the steady flow is Couette's, with the torque that the force exerts.
    let turning = |square: f64| match square < 0.25 {
        true => 11.0 / 384.0 - square / 8.0 + square * square / 6.0,
        false => (1.0 / square - 1.0) / 384.0,
    };
    let steady = |[x, y]: [f64; 2]| [-y, x].map(|part| part * turning(x * x + y * y));
    assert!(velocity_error(solution.probes(), steady) < 2e-4);
    // The flow is fastest near this radius.
    assert_promise(solution.probes(), steady, 1e-4, steady([0.3, 0.0])[1]);
    assert_eq!(solution.report().warnings, [""; 0]);
    let warnings = disk.solve(&tolerance(1e-6)).unwrap().report().warnings.join("\n");
    assert!(warnings.contains("the volume grid cannot resolve the force"), "{warnings}");
}

#[test]
fn a_thin_channel_meets_the_tolerance_although_its_walls_hold_the_flow_back() {
    const INNER: f64 = 0.9;
    let channel = Problem::interior().wall(circle([0.0; 2], 1.0)).wall(circle([0.0; 2], INNER)).end_time(0.5);
    let solution = channel.force(|[x, y], _| [-y, x]).probes([[0.95, 0.0], [0.6, 0.7]]).solve(&tolerance(1e-5));
    let steady = |[x, y]: [f64; 2]| {
        let square = x * x + y * y;
        [-y, x].map(|part| part * (1.0 - square) * (square - INNER * INNER) / (8.0 * square))
    };
    let solution = solution.unwrap();
    assert!(velocity_error(solution.probes(), steady) < 1e-4);
    // The flow is fastest in the middle of the channel.
    assert_promise(solution.probes(), steady, 1e-5, steady([0.95, 0.0])[1]);
}

#[test]
fn many_points_get_the_same_flow_as_few() {
    let solution = DISK.problem().solve(&tolerance(1e-8)).unwrap();
    let spiral = |index: usize| (2.4 * index as f64).sin_cos();
    let point = |index: usize| [spiral(index).0, spiral(index).1].map(|part| 0.89 * part * (index as f64 / 3e3).sqrt());
    let samples = solution.flow().sample(&(0..3000).map(point).collect::<Vec<_>>()).unwrap();
    assert!(velocity_error(&samples, |point| wave(point, 1.0).velocity) < 1e-7);
    assert_promise(&samples, |point| wave(point, 1.0).velocity, 1e-8, DISK.speed(&solution));
    assert!(pressure_error(&samples, |point| wave(point, 1.0).pressure) < 1e-6);
    // This wave's stream function is its vorticity over the square of its wavenumber.
    let offset = |sample: &mixpot::Sample| sample.stream_function.unwrap() - sample.vorticity[2] / 13.0;
    assert!(samples.iter().all(|sample| (offset(sample) - offset(&samples[0])).abs() < 1e-6));
}

#[test]
fn the_example_case_pumps_fluid_round_its_island() {
    let case = mixpot::Case::read(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/cases/pump.toml")).unwrap();
    let solution = case.problem.solve(&tolerance(1e-4)).unwrap();
    let [below, above] = [0, 1].map(|probe| solution.probes()[probe].velocity[0]);
    assert!(below > 0.0 && above < 0.0 && solution.report().warnings.is_empty());
}

#[test]
fn a_resumed_run_gives_the_same_numbers() {
    let folder = tempfile::tempdir().unwrap();
    let problem = DISK.problem();
    let settings = tolerance(1e-6).steps(12);
    let path = folder.path().join("run");
    let stop =
        |progress: &Progress| if progress.steps < 7 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    let stopped = Simulation::new(&problem, &settings).observer(stop).checkpoint(&path).run();
    assert!(matches!(stopped, Err(Error::Interrupted { .. })));
    let resumed = Simulation::new(&problem, &settings).resume(&path).run().unwrap();
    assert_eq!(resumed.records(), problem.solve(&settings).unwrap().records());
}
