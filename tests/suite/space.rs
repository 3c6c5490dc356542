//! Flows in three dimensions, against closed forms.

mod exact;
mod limits;
mod marching;
mod outsider;
mod scattered;

use std::f64::consts::PI;

use exact::{Exact, ellipsoid, sphere, torus};
use mixpot::boundary::Topology;
use mixpot::{Case, Precision, Problem, Settings, Wall};
use nalgebra::Vector3;

fn loose() -> Settings {
    Settings::new().tolerance(1e-3).threads(1)
}

#[test]
fn a_sphere_in_a_stream_feels_drag_added_mass_and_the_basset_force() {
    let radius = 0.5f64;
    let viscosity = 0.2;
    let time = 1.3f64;
    let direction = Vector3::new(0.8, 0.3, -0.4);
    let center = [0.2, -1.0, 0.4];
    let stream = move |time: f64| <[f64; 3]>::from(time.powi(4) * direction);
    let problem = Problem::exterior().wall(sphere(center, radius)).stream(stream).viscosity(viscosity).end_time(time);
    // For U = t⁴, the integral of U′(s)/√(t − s) is 128/35 t^(7/2).
    let basset = 6.0 * radius.powi(2) * (PI * viscosity).sqrt() * 128.0 / 35.0 * time.powf(3.5);
    let drag = 6.0 * PI * viscosity * radius * time.powi(4);
    let inertia = 8.0 * PI * (radius * time).powi(3);
    let force = (drag + inertia + basset) * direction;
    for (precision, tolerance) in [(Precision::F64, 1e-9), (Precision::F32, 1e-4)] {
        let load = problem.solve(&loose().tolerance(tolerance).precision(precision)).unwrap().loads()[0];
        assert!((Vector3::from(load.force) - force).norm() < 10.0 * tolerance * force.norm(), "{load:?}");
        let torque = Vector3::from(center).cross(&force);
        assert!((Vector3::from(load.torque) - torque).norm() < 10.0 * tolerance * force.norm(), "{load:?}");
    }
}

#[test]
fn flow_inside_an_ellipsoid_meets_the_tolerance_in_both_precisions() {
    let exact = Exact::inside([0.7, 0.7, 0.6]);
    let walls = || [ellipsoid([0.0; 3], [0.6, 0.45, 0.35])];
    let probes = [[0.2, -0.03, 0.07], [-0.47, 0.03, 0.05], [0.0, 0.1, 0.33]];
    exact.check(walls(), &probes, &loose());
    exact.check(walls(), &probes, &loose().precision(Precision::F32).history("direct").solver("gmres"));
}

#[test]
fn flow_inside_a_torus_meets_the_tolerance() {
    let probes = [[-0.64, 0.19, 0.04], [0.4, -0.45, -0.1], [0.0, 0.36, 0.0]];
    Exact::inside([0.15, -0.1, 0.9]).check([torus([0.6, 0.25])], &probes, &loose().tolerance(1e-4));
}

#[test]
fn flow_outside_two_spheres_in_any_position_meets_the_tolerance() {
    let walls = [sphere([-0.5, 0.1, 0.0], 0.3), sphere([0.5, 0.4, 0.3], 0.4)];
    let probes = [[0.0, 0.2, 0.1], [-0.5, 0.1, 0.31], [3.0, -2.0, 1.0]];
    Exact::outside([-0.48, 0.12, 0.03]).check(walls, &probes, &loose().tolerance(1e-4));
}

#[test]
fn flow_between_surfaces_that_share_one_mirror_meets_the_tolerance() {
    let walls = [ellipsoid([0.0; 3], [1.0, 0.95, 0.9]), sphere([0.1, 0.0, 0.15], 0.3)];
    Exact::inside([0.1, 0.02, 0.15]).check(walls, &[[0.5, 0.2, 0.1], [-0.3, -0.6, 0.4], [0.1, 0.0, -0.2]], &loose());
}

#[test]
fn a_left_handed_map_without_symmetry_meets_the_tolerance() {
    let bumpy = |[colatitude, longitude]: [f64; 2]| {
        let ring = colatitude.sin();
        let [x, y, z] = [ring * longitude.cos(), -ring * longitude.sin(), colatitude.cos()];
        [0.5 * x + 0.03 * y * z, 0.45 * y + 0.05 * x, 0.5 * z + 0.03 * x * x + 0.02 * x * y]
    };
    let probes = [[0.1, 0.2, -0.1], [-0.3, 0.0, 0.3]];
    Exact::inside([0.9, 0.8, 0.7]).check([Wall::surface((Topology::Sphere, bumpy))], &probes, &loose());
}

#[test]
fn probes_keep_the_tolerance_up_to_the_wall() {
    let at = |depth: f64| <[f64; 3]>::from((0.5 - depth) * Vector3::new(2.0, 3.0, 6.0) / 7.0);
    let probes = [at(0.0), at(1e-10), at(1e-6), at(1e-3), [0.0, 0.0, -0.5]];
    Exact::inside([0.9, 0.8, 0.7]).check([sphere([0.0; 3], 0.5)], &probes, &loose().tolerance(1e-5));
}

#[test]
fn the_example_case_runs_without_a_warning() {
    let case = Case::read(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/cases/two-spheres.toml")).unwrap();
    let solution = case.problem.solve(&loose()).unwrap();
    assert_eq!(solution.report().warnings, Vec::<String>::new());
    // The sphere at rest is dragged the way that the other one spins.
    assert!(solution.loads()[0].torque[2] < 0.0 && solution.loads()[1].force[1] > 0.0, "{:?}", solution.loads());
}
