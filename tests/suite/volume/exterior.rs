//! Outside bodies.

use mixpot::{Precision, Problem, Simulation};

use super::exact::{Manufactured, VISCOSITY, eddy, jet, puff};
use super::{circle, pressure_error, tolerance, velocity_error};
use crate::truth::{assert_promise, largest_speed};

const PROBES: &[[f64; 2]] = &[[0.6, 0.1], [-0.5, 0.3], [0.1, -0.7], [1.2, 0.6], [-3.0, 2.0]];
const JET: Manufactured = Manufactured {
    flow: |point, time| jet(point, time) + puff(point, time),
    exterior: true,
    circles: &[([0.02, 0.03], 0.4)],
    probes: PROBES,
};

fn cylinder() -> Problem {
    Problem::exterior().wall(circle([0.0; 2], 0.4)).viscosity(VISCOSITY).probes(PROBES)
}

#[test]
fn a_force_with_net_momentum_meets_the_tolerance_near_and_far() {
    for allowed in [1e-4, 1e-9] {
        let solution = JET.problem().record_at([0.37]).solve(&tolerance(allowed)).unwrap();
        JET.assert_met(&solution, allowed);
        // The far field has no periodic images: it is right relative to its own small size.
        let far = solution.flow().sample(&[[40.0, 25.0], [-90.0, 10.0]]).unwrap();
        assert!(velocity_error(&far, |point| jet(point, 1.0).velocity) < 100.0 * allowed);
    }
}

#[test]
fn a_force_with_net_momentum_converges_at_the_order_of_the_scheme() {
    for (scheme, expected) in [("fi:2", 2.0), ("fi:3", 3.0)] {
        let order = JET.order(&tolerance(1e-8).points(48).scheme(scheme), 256);
        assert!((order - expected).abs() < 0.4, "{scheme}: {order}");
    }
}

#[test]
fn data_may_decay_like_a_power() {
    let slow = Manufactured { flow: |point, time| eddy(point, time) + jet(point, time), ..JET };
    slow.assert_met(&slow.problem().solve(&tolerance(1e-5)).unwrap(), 1e-5);
}

#[test]
fn single_precision_meets_its_tolerance() {
    JET.assert_met(&JET.problem().solve(&tolerance(1e-4).precision(Precision::F32)).unwrap(), 1e-4);
}

#[test]
fn a_vortex_with_net_circulation_spreads_in_a_stream() {
    let vortex = |[x, y]: [f64; 2], time: f64| {
        let square = (x - 0.8).powi(2) + y * y;
        let rate = -(-square / (0.1 + 4.0 * VISCOSITY * time)).exp_m1() / square.max(1e-300);
        [1.0 + time - rate * y, rate * (x - 0.8)]
    };
    let body = Problem::exterior().wall(circle([0.0; 2], 0.4).velocity(vortex)).viscosity(VISCOSITY).probes(PROBES);
    let problem = body.stream(|time| [1.0 + time, 0.0]).initial(move |point| vortex(point, 0.0));
    let solution = problem.solve(&tolerance(1e-7)).unwrap();
    assert!(velocity_error(solution.probes(), |point| vortex(point, 1.0)) < 1e-6);
    let speed = largest_speed(&solution, solution.flow().grid().positions(), vortex);
    assert_promise(solution.probes(), |point| vortex(point, 1.0), 1e-7, speed);
    assert!(pressure_error(solution.probes(), |[x, _]| -x) < 1e-5);
}

#[test]
fn potential_flow_as_initial_data_is_the_impulsive_start_of_the_stream() {
    let potential = |[x, y]: [f64; 2]| {
        let factor = 0.16 / (x * x + y * y).powi(2);
        [1.0 - factor * (x * x - y * y), -2.0 * factor * x * y]
    };
    let problem = cylinder().stream(|_| [1.0, 0.0]);
    let [plain, given] = [problem.clone(), problem.initial(potential)].map(|problem| problem.solve(&tolerance(1e-6)));
    for (plain, given) in plain.unwrap().probes().iter().zip(given.unwrap().probes()) {
        assert!((0..2).all(|axis| (plain.velocity[axis] - given.velocity[axis]).abs() < 2e-6));
    }
}

#[test]
fn gravity_gives_buoyancy() {
    let solution = cylinder().force(|_, _| [0.0, -2.0]).solve(&tolerance(1e-8)).unwrap();
    assert!((solution.loads()[0].force[1] - 0.32 * std::f64::consts::PI).abs() < 1e-10);
    assert!(solution.probes().iter().all(|probe| probe.velocity == [0.0; 3]));
}

#[test]
fn a_checkpoint_knows_a_force_that_acts_away_from_the_body() {
    let pushed = |strength: f64| {
        cylinder().force(move |[x, y], _| [strength * (-20.0 * ((x - 3.0).powi(2) + y * y)).exp(), -1.0])
    };
    let folder = tempfile::tempdir().unwrap();
    let settings = tolerance(1e-3).steps(4);
    let path = folder.path().join("run");
    Simulation::new(&pushed(1.0), &settings).checkpoint(&path).checkpoint_every(Default::default()).run().unwrap();
    let error = Simulation::new(&pushed(1.1), &settings).resume(&path).run().unwrap_err();
    assert!(error.to_string().contains("the force"), "{error}");
}
