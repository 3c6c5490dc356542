//! Walls that stand apart, in no symmetry.

use mixpot::boundary::{Topology, Torus};
use mixpot::{Precision, Problem, Wall};
use nalgebra::{Rotation3, Vector3};

use super::exact::{Exact, ellipsoid, sphere};
use super::loose;

#[test]
fn flow_outside_three_spheres_meets_the_tolerance_in_both_precisions() {
    let walls = || [sphere([0.0; 3], 0.4), sphere([1.4, 0.3, 0.2], 0.3), sphere([0.3, 1.4, -0.6], 0.3)];
    let probes = [[0.7, 0.2, 0.1], [0.3, 1.4, -0.29], [3.0, -2.0, 1.0]];
    let exact = Exact::outside([0.02, -0.03, 0.04]);
    exact.check(walls(), &probes, &loose().tolerance(1e-5));
    exact.check(walls(), &probes, &loose().precision(Precision::F32));
}

#[test]
fn flow_outside_an_ellipsoid_its_turned_copy_and_a_torus_meets_the_tolerance() {
    let turned = |[colatitude, longitude]: [f64; 2]| {
        let ring = colatitude.sin();
        let point = Vector3::new(0.4 * ring * longitude.cos(), 0.35 * ring * longitude.sin(), 0.3 * colatitude.cos());
        (Rotation3::new(Vector3::new(0.3, -0.8, 0.5)) * point + Vector3::new(0.3, 1.6, 0.4)).into()
    };
    let walls = [
        ellipsoid([0.0; 3], [0.4, 0.35, 0.3]).points(200),
        Wall::surface((Topology::Sphere, turned)).points(200),
        Wall::surface(Torus::new([1.9, 0.2, -0.5], [0.4, 0.15]).unwrap()),
    ];
    Exact::outside([0.02, 0.01, 0.0]).check(walls, &[[0.2, 0.8, 0.1], [1.9, 0.2, -0.5]], &loose());
}

#[test]
fn flow_round_two_spheres_in_a_vessel_meets_the_tolerance() {
    let walls = [sphere([0.0; 3], 1.2), sphere([0.4, 0.1, 0.0], 0.2), sphere([-0.3, 0.2, 0.3], 0.2)];
    Exact::inside([0.41, 0.1, 0.02]).check(walls, &[[0.0, 0.1, 0.1], [0.2, -0.9, 0.5]], &loose());
}

fn lattice(side: usize) -> Problem {
    let center = |index: usize| [1, side, side * side].map(|step| 2.0 * (index / step % side) as f64);
    let spheres = (0..side.pow(3)).map(|index| sphere(center(index), 0.3));
    spheres.fold(Problem::exterior(), Problem::wall).viscosity(0.1).stream(|time| [time * time, 0.0, 0.0])
}

/// Dense matrices would grow 11-fold. The preconditioner is exact on each sphere, so only their coupling takes iterations.
#[test]
fn more_bodies_take_little_more_than_their_share_of_memory_and_few_iterations() {
    let settings = loose().scheme("radau:3").steps(2).points(72);
    let [few, many] = [2, 3].map(|side| lattice(side).solve(&settings).unwrap().report().clone());
    assert!(many.memory < 5 * few.memory, "{} bytes, and {} for eight", many.memory, few.memory);
    assert!(many.costs.iterations <= 4 * many.costs.linear_solves, "{:?}", many.costs);
}
