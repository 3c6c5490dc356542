//! In three dimensions.

use std::f64::consts::PI;

use mixpot::boundary::{Sphere, Torus};
use mixpot::{Helmholtz, Precision, Problem, Settings, SpaceHelmholtz, Wall};
use nalgebra::{Matrix3, Vector3};

use super::tolerance;

type Vector = Vector3<f64>;

const VISCOSITY: f64 = 0.3;
const END_TIME: f64 = 0.25;
const CENTER: Vector = Vector::new(0.25, -0.1, 0.15);
const AXIS: Vector = Vector::new(0.6, -1.0, 0.8);
const PROBES: [[f64; 3]; 3] = [[0.6, 0.1, -0.2], [-0.3, 0.4, 0.3], [0.1, -0.5, 0.55]];

fn sphere(radius: f64) -> Wall {
    Wall::surface(Sphere::new([0.0; 3], radius).unwrap())
}

struct SpaceState {
    velocity: Vector,
    pressure: f64,
    force: Vector,
}

/// A travelling shear wave, and a pressure with a mean gradient.
fn wave(point: Vector, time: f64) -> SpaceState {
    let wavenumber = Vector::new(1.0, 1.4, 1.0);
    let (sine, cosine) = (wavenumber.dot(&point) + time).sin_cos();
    let slope = Vector::new(point.y, point.x, -2.0);
    SpaceState {
        velocity: cosine * AXIS,
        pressure: point.x * point.y - 2.0 * point.z,
        force: (VISCOSITY * wavenumber.norm_squared() * cosine - sine) * AXIS + slope,
    }
}

/// The velocity (1 + t) ∇G × e and the pressure G, for a Gaussian G.
fn eddy(point: Vector, time: f64) -> SpaceState {
    let offset = point - CENTER;
    let bell = (-3.0 * offset.norm_squared()).exp();
    let swirl = bell * offset.cross(&AXIS);
    let laplacian = (1.0 + time) * (180.0 - 216.0 * offset.norm_squared()) * swirl;
    SpaceState {
        velocity: -6.0 * (1.0 + time) * swirl,
        pressure: bell,
        force: -6.0 * swirl - VISCOSITY * laplacian - 6.0 * bell * offset,
    }
}

/// Solves for a `flow` inside or outside a `wall`, and compares the probes and the load with it.
fn check(flow: fn(Vector, f64) -> SpaceState, region: Problem, wall: Wall, settings: &Settings) {
    let velocity = move |point: [f64; 3], time| <[f64; 3]>::from(flow(point.into(), time).velocity);
    let problem = region.wall(wall.velocity(velocity)).viscosity(VISCOSITY).end_time(END_TIME).probes(PROBES);
    let problem = problem.initial(move |point| velocity(point, 0.0)).record_at([0.0]);
    let solution = problem.force(move |point: [f64; 3], time| flow(point.into(), time).force.into()).solve(settings);
    let solution = solution.unwrap();
    assert_eq!(solution.report().warnings, [""; 0]);
    let within = |what: &str, error: f64, factor: f64| {
        assert!(error < factor * settings.tolerance.unwrap() * solution.report().speed, "{what} is off by {error:e}");
    };
    for record in solution.records() {
        for probe in &record.probes {
            let truth = flow(probe.position.into(), record.time).velocity;
            within("velocity", (Vector::from(probe.velocity) - truth).norm(), 1.0);
        }
    }
    let gradient = |point: Vector| {
        let slope =
            |step: Vector| (flow(point + step, END_TIME).velocity - flow(point - step, END_TIME).velocity) / 2e-5;
        Matrix3::from_columns(&[Vector::x(), Vector::y(), Vector::z()].map(|axis| slope(1e-5 * axis)))
    };
    let level = solution.probes()[0].pressure - flow(PROBES[0].into(), END_TIME).pressure;
    for probe in solution.probes() {
        let point = Vector::from(probe.position);
        let spin = gradient(point) - gradient(point).transpose();
        let vorticity = Vector::new(spin[(2, 1)], spin[(0, 2)], spin[(1, 0)]);
        within("vorticity", (Vector::from(probe.vorticity) - vorticity).norm(), 10.0);
        within("pressure", (probe.pressure - level - flow(point, END_TIME).pressure).abs(), 10.0);
    }
    let mut force = Vector::from(solution.loads()[0].force);
    let mut torque = Vector::from(solution.loads()[0].torque);
    for stress in &solution.flow().stresses().unwrap()[0] {
        let point = Vector::from(stress.position);
        let normal = Vector::from(stress.normal);
        let strain = gradient(point) + gradient(point).transpose();
        let traction = (level + flow(point, END_TIME).pressure) * normal - VISCOSITY * strain * normal;
        within("traction", (Vector::from(stress.traction) - traction).norm(), 30.0);
        force -= stress.weight * traction;
        torque -= stress.weight * point.cross(&traction);
    }
    within("force", force.norm(), 10.0);
    within("torque", torque.norm(), 10.0);
}

#[test]
fn a_flow_in_a_ball_meets_the_tolerance_in_single_precision() {
    check(wave, Problem::interior(), sphere(0.8), &tolerance(1e-3).precision(Precision::F32));
}

#[test]
fn a_flow_outside_a_sphere_meets_the_tolerance() {
    check(eddy, Problem::exterior(), sphere(0.4), &tolerance(1e-3));
}

#[test]
fn gravity_gives_buoyancy() {
    let solution = Problem::exterior().wall(sphere(0.5)).force(|_, _| [0.0, 0.0, -6.0]).solve(&tolerance(1e-6));
    assert!((Vector::from(solution.unwrap().loads()[0].force) - PI * Vector::z()).norm() < 1e-9);
}

#[test]
fn potential_flow_as_initial_data_is_the_impulsive_start_of_the_stream() {
    let potential = |point: [f64; 3]| {
        let point = Vector::from(point);
        let dipole = (Vector::x() - 3.0 * point.x * point / point.norm_squared()) / point.norm().powi(3);
        <[f64; 3]>::from(Vector::x() + 0.032 * dipole)
    };
    let problem = Problem::exterior().wall(sphere(0.4)).stream(|_| [1.0, 0.0, 0.0]).probes(PROBES);
    let [plain, given] = [problem.clone(), problem.initial(potential)].map(|problem| problem.solve(&tolerance(1e-4)));
    for (plain, given) in plain.unwrap().probes().iter().zip(given.unwrap().probes()) {
        assert!((Vector::from(plain.velocity) - Vector::from(given.velocity)).norm() < 2e-4);
    }
}

#[test]
fn outside_bodies_and_deep_in_a_vessel_the_split_is_that_of_free_space() {
    // With −ΔN = G, the field G e has φ = −e·∇N and A = ∇N × e. These fall like 1/r², and have no periodic images.
    let field = |point: [f64; 3]| <[f64; 3]>::from((-3.0 * (Vector::from(point) - CENTER).norm_squared()).exp() * AXIS);
    let slope = |point: Vector| {
        let offset = point - CENTER;
        let scaled = 3f64.sqrt() * offset.norm();
        let within = (PI / 3.0).powf(1.5) * (libm::erf(scaled) - 2.0 * scaled * (-scaled * scaled).exp() / PI.sqrt());
        -within / (4.0 * PI * offset.norm().powi(3)) * offset
    };
    let points = [PROBES[0], PROBES[1], [6.0, -5.0, 3.0]];
    for problem in [Problem::exterior().wall(sphere(0.4)), Problem::interior().wall(sphere(10.0))] {
        let split = SpaceHelmholtz::new(&problem, field, &tolerance(1e-5)).unwrap();
        for (point, parts) in points.map(Vector::from).into_iter().zip(split.sample(&points).unwrap()) {
            let along = 1e-4 * AXIS;
            let gradient = (slope(point - along) - slope(point + along)) / 2e-4;
            assert!((Vector::from(parts.gradient) - gradient).norm() < 1e-5);
            assert!((parts.potential + AXIS.dot(&slope(point))).abs() < 1e-5);
            assert!((Vector::from(parts.vector_potential) - slope(point).cross(&AXIS)).norm() < 1e-5);
        }
    }
}

#[test]
fn in_a_torus_the_parts_are_the_derivatives_of_their_potentials() {
    const STEP: f64 = 1e-4;
    let ring = Problem::interior().wall(Wall::surface(Torus::new([0.0; 3], [0.6, 0.25]).unwrap()));
    let field = |[x, y, z]: [f64; 3]| [(2.0 * y + z).sin() + 3.0, x * y.cos(), z - x];
    let split = SpaceHelmholtz::new(&ring, field, &tolerance(1e-5)).unwrap();
    let point = Vector::new(0.5, -0.45, 0.1);
    let at = |point: Vector| split.sample(&[point.into()]).unwrap()[0];
    let pairs = [Vector::x(), Vector::y(), Vector::z()].map(|axis| [at(point - STEP * axis), at(point + STEP * axis)]);
    let gradient = Vector::from(pairs.map(|[from, to]| (to.potential - from.potential) / (2.0 * STEP)));
    let slopes = pairs
        .map(|[from, to]| (Vector::from(to.vector_potential) - Vector::from(from.vector_potential)) / (2.0 * STEP));
    let curl = Vector::new(slopes[1].z - slopes[2].y, slopes[2].x - slopes[0].z, slopes[0].y - slopes[1].x);
    assert!((gradient - Vector::from(at(point).gradient)).norm() < 1e-5);
    assert!((gradient + curl - Vector::from(field(point.into()))).norm() < 1e-5);
    assert!(split.sample(&[[0.0; 3]]).is_err());
}

#[test]
fn bad_data_is_refused() {
    let ball = Problem::interior().wall(sphere(1.0));
    let refused = |problem: Problem, words: &str| {
        let message = problem.solve(&tolerance(1e-3)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    };
    refused(ball.clone().initial(|[x, y, z]| [-y, x, 0.1 * z]), "divergence");
    refused(ball.clone().force(|[_, _, z], _| [0.0, 0.0, (0.5 - z).sqrt()]), "the force is not finite");
    refused(Problem::exterior().wall(sphere(1.0)).force(|[_, _, z], _| [z.sin(), 0.0, 0.0]), "does not become uniform");
    assert!(Helmholtz::new(&ball, |point| point, &tolerance(1e-3)).unwrap_err().to_string().contains("SpaceHelmholtz"));
}
