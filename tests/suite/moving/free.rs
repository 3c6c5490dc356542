//! Motion that is a result.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use mixpot::boundary::{Circle, Ellipse, Pose};
use mixpot::{FreeBody, Precision, Problem, Simulation, Wall};

use super::{aiming_at, assert_matches, benchmark_file, problem};
use crate::truth::relative;

#[test]
fn a_disk_and_a_sphere_in_small_motion_have_their_closed_forms() {
    for (name, tolerance, precision) in [
        ("free-disk", 1e-6, Precision::F64),
        ("free-disk", 1e-4, Precision::F32),
        ("free-sphere", 1e-4, Precision::F64),
    ] {
        let solution =
            problem(&benchmark_file(name, "toml")).solve(&aiming_at(tolerance).precision(precision)).unwrap();
        assert_matches(name, &solution, tolerance);
    }
}

#[test]
fn schemes_of_second_order_move_a_body_to_the_tolerance() {
    for scheme in ["fi:2", "pc:2", "sdc:3:2"] {
        let solution = problem(&benchmark_file("free-disk", "toml")).solve(&aiming_at(1e-3).scheme(scheme)).unwrap();
        assert_matches("free-disk", &solution, 2e-4);
    }
}

#[test]
fn large_motion_under_a_faint_force_is_small_motion_even_without_mass() {
    let velocity = |body: FreeBody| {
        let body = body.force(|time| [1e-7 * time * time, 0.0]).torque(|time| [2e-8 * time * time]).stiffness(1.0);
        let wall = Wall::curve(move |at: f64| [1.0 + 0.4 * at.cos() + 0.1 * at.sin(), 0.3 * at.sin()]).free(body);
        let state = Problem::exterior().viscosity(0.1).wall(wall).solve(&aiming_at(1e-4)).unwrap().bodies()[0];
        [state.velocity[0], state.velocity[1], 0.4 * state.angular_velocity[2]]
    };
    assert!(relative(&velocity(FreeBody::new(0.0)), &velocity(FreeBody::new(0.0).small_motion())) < 3e-4);
}

/// A body as dense as the fluid feels the stream's pressure gradient as the fluid does, and goes along with it.
#[test]
fn a_neutral_body_drifts_with_the_stream() {
    let body = Wall::curve(Ellipse::new([0.5, 0.0], [0.4, 0.3]).unwrap()).free(FreeBody::new(1.0));
    let problem = Problem::exterior().viscosity(0.2).wall(body).stream(|time| [time.sin(), time * time]);
    let state = problem.solve(&aiming_at(1e-5)).unwrap().bodies()[0];
    assert!(
        relative(&state.center, &[1.5 - 1f64.cos(), 1.0 / 3.0, 0.0]) < 1e-5 && state.angle[2].abs() < 1e-5,
        "{state:?}"
    );
}

/// The loads on a given path are the force that makes a free body take that path.
#[test]
fn a_body_takes_the_path_whose_loads_it_is_given() {
    const NODES: usize = 14;
    let shape = || Wall::curve(Ellipse::new([0.0; 2], [0.4, 0.3]).unwrap());
    let times: Vec<f64> =
        (1..=NODES).map(|node| (0.5 - 0.5 * (PI * node as f64 / NODES as f64).cos()).powi(2)).collect();
    let fluid = Problem::exterior().viscosity(0.3);
    let given = fluid.clone().wall(shape().carried(|time| Pose::new([0.8 * time.powi(3), 0.0], time.powi(3))));
    let records = given.record_at(times).solve(&aiming_at(1e-5)).unwrap().records().to_vec();
    // The loads are smooth in √t, and vanish at the start.
    let load = move |time: f64| {
        let mut sum = [0.0; 3];
        for record in &records {
            let others = records.iter().map(|other| other.time).filter(|other| *other != record.time).chain([0.0]);
            let weight: f64 =
                others.map(|other| (time.sqrt() - other.sqrt()) / (record.time.sqrt() - other.sqrt())).product();
            let [x, y, _] = record.loads[0].force;
            let about_center = record.loads[0].torque[2] - 0.8 * record.time.powi(3) * y;
            sum.iter_mut().zip([x, y, about_center]).for_each(|(sum, value)| *sum += weight * value);
        }
        sum
    };
    let mass = 2.0 * PI * 0.4 * 0.3;
    let for_torque = load.clone();
    let body = FreeBody::new(2.0)
        .force(move |time| [mass * 4.8 * time - load(time)[0], -load(time)[1]])
        .torque(move |time| [mass * 0.25 / 4.0 * 6.0 * time - for_torque(time)[2]]);
    let state = fluid.wall(shape().free(body)).solve(&aiming_at(1e-4)).unwrap().bodies()[0];
    assert!(relative(&[state.center[0], state.center[1], state.angle[2]], &[0.8, 0.0, 1.0]) < 2e-4, "{state:?}");
}

#[test]
fn two_bodies_in_a_vessel_resume_from_a_checkpoint() {
    let disk = |center, density: f64| {
        Wall::curve(Circle::new(center, 0.25).unwrap())
            .free(FreeBody::new(density).force(move |time| [0.0, time * (1.0 - density)]))
    };
    let vessel =
        Problem::interior().viscosity(0.2).end_time(0.5).wall(Wall::curve(Circle::new([0.0; 2], 1.0).unwrap()));
    let problem = vessel.clone().wall(disk([-0.4, 0.1], 2.0)).wall(disk([0.4, 0.0], 0.0)).record_at([0.1]);
    let settings = aiming_at(1e-2);
    let whole = Simulation::new(&problem, &settings).run().unwrap();
    let [heavy, light] = whole.bodies() else { panic!("there are two bodies") };
    assert!(heavy.center[1] < 0.1 && light.center[1] > 0.0 && heavy.angle[2] != 0.0);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("checkpoint");
    let halfway = |progress: &mixpot::Progress| {
        if progress.time > 0.2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    Simulation::new(&problem, &settings).observer(halfway).checkpoint(&path).run().unwrap_err();
    let resumed = Simulation::new(&problem, &settings).resume(&path).run().unwrap();
    assert_eq!(resumed.records()[0], whole.records()[0]);
    // The iteration has forgotten its Jacobian, so the later steps agree to the tolerance alone.
    assert!(relative(&resumed.bodies()[0].velocity, &heavy.velocity) < 1e-2);

    let other = vessel.wall(disk([-0.4, 0.1], 3.0)).wall(disk([0.4, 0.0], 0.0)).record_at([0.1]);
    let refusal = Simulation::new(&other, &settings).resume(&path).run().unwrap_err().to_string();
    assert!(refusal.contains("the motion of boundary 2"), "{refusal}");
}
