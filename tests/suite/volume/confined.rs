//! Data that is known in the fluid alone, as a function or on a grid.

use std::f64::consts::TAU;

use mixpot::boundary::Polygon;
use mixpot::{Case, Helmholtz, Precision, Problem, VectorField, Wall};

use super::exact::{Manufactured, VISCOSITY, jet, puff, wave};
use super::{circle, tolerance, velocity_error};

const PROBES: &[[f64; 2]] = &[[0.6, 0.1], [-0.5, 0.3], [0.1, -0.7], [-0.4, -0.45], [0.2, 0.9]];
const DISK: Manufactured = Manufactured { flow: wave, exterior: false, circles: &[([0.0; 2], 1.0)], probes: PROBES };
const HOLED: Manufactured = Manufactured { circles: &[([0.0; 2], 1.0), ([0.0; 2], 0.4)], ..DISK };
const OUTSIDE: Manufactured = Manufactured {
    flow: |point, time| jet(point, time) + puff(point, time),
    exterior: true,
    circles: &[([0.0; 2], 0.4)],
    ..DISK
};

/// The problem of `truth`, with the value `beyond` for all data on and beyond its walls.
fn confined(truth: &'static Manufactured, beyond: f64) -> Problem {
    let is_fluid = |[x, y]: [f64; 2]| {
        let is_outer = |wall: usize| wall == 0 && !truth.exterior;
        truth.circles.iter().enumerate().all(|(wall, (_, radius))| (x.hypot(y) < *radius) == is_outer(wall))
    };
    let initial = move |point| if is_fluid(point) { (truth.flow)(point, 0.0).velocity } else { [beyond; 2] };
    let force = move |point, time| if is_fluid(point) { (truth.flow)(point, time).force } else { [beyond; 2] };
    truth.problem().initial(initial).force(force)
}

#[test]
fn data_may_be_missing_or_zero_beyond_the_walls() {
    HOLED.assert_met(&confined(&HOLED, f64::NAN).solve(&tolerance(1e-7)).unwrap(), 1e-7);
    DISK.assert_met(&confined(&DISK, 0.0).solve(&tolerance(1e-4).precision(Precision::F32)).unwrap(), 1e-4);
    OUTSIDE.assert_met(&confined(&OUTSIDE, f64::NAN).solve(&tolerance(1e-4)).unwrap(), 1e-4);
}

#[test]
fn the_record_at_the_start_takes_the_limit_from_the_fluid() {
    for beyond in [f64::NAN, 0.0] {
        let solution = confined(&DISK, beyond).end_time(0.01).record_at([0.0]).solve(&tolerance(1e-5)).unwrap();
        assert!(velocity_error(&solution.records()[0].probes, |point| wave(point, 0.0).velocity) < 1e-5);
    }
}

#[test]
fn a_field_in_a_vessel_with_corners_is_split_up_to_its_walls() {
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 0.5], [0.5, 0.5], [0.5, 1.0], [0.0, 1.0]];
    let vessel = Problem::interior().wall(Wall::curve(Polygon::new(&corners).unwrap()));
    let field = |[x, y]: [f64; 2]| [(2.0 * x + y).sin() + 3.0, x * y.exp()];
    let is_fluid = |[x, y]: [f64; 2]| x.min(y) > 0.0 && x.max(y) < 1.0 && x.min(y) < 0.5;
    let inner = move |point| if is_fluid(point) { field(point) } else { [f64::NAN; 2] };
    let split = Helmholtz::new(&vessel, inner, &tolerance(1e-5)).unwrap();
    assert_eq!(split.warnings(), [""; 0]);
    for [x, y] in [[0.3, 0.2], [0.45, 0.48], [0.8, 0.0]] {
        let parts = split.sample(&[[x, y], [x - 1e-5, y], [x + 1e-5, y]]).unwrap();
        assert!(((parts[2].potential - parts[1].potential) / 2e-5 - parts[0].gradient[0]).abs() < 3e-5);
        assert!((parts[0].gradient[1] + parts[0].solenoidal[1] - field([x, y])[1]).abs() < 3e-5);
    }
}

/// A `field` at the nodes of a square grid of so many `cells` that reaches `radius` from the origin.
fn on_grid(cells: usize, radius: f64, field: impl Fn([f64; 2]) -> [f64; 2]) -> VectorField {
    let line = |index: usize| radius * (2.0 * index as f64 / cells as f64 - 1.0);
    let points: Vec<_> =
        (0..(cells + 1).pow(2)).map(|node| [node / (cells + 1), node % (cells + 1)].map(line)).collect();
    VectorField::from_grid(&points, &points.iter().map(|point| field(*point)).collect::<Vec<_>>()).unwrap()
}

/// A wave that decays without a force.
fn decaying([x, y]: [f64; 2], time: f64) -> [f64; 2] {
    [1.0, -2.0].map(|part| part * (2.0 * x + y + 0.3).sin() * (-5.0 * VISCOSITY * time).exp())
}

fn decay_from(initial: VectorField) -> Problem {
    let disk = Problem::interior().wall(circle([0.0; 2], 1.0).velocity(decaying)).viscosity(VISCOSITY);
    disk.initial_field(initial).end_time(0.1).probes(PROBES)
}

#[test]
fn values_on_a_fine_grid_meet_the_tolerance_whatever_stands_beyond_the_walls() {
    for beyond in [f64::NAN, 0.0] {
        let grid = on_grid(40, 1.0, |[x, y]| if x.hypot(y) < 1.0 { decaying([x, y], 0.0) } else { [beyond; 2] });
        let solution = decay_from(grid).record_at([0.0]).solve(&tolerance(1e-6)).unwrap();
        assert_eq!(solution.report().warnings, [""; 0]);
        for record in solution.records() {
            assert!(velocity_error(&record.probes, |point| decaying(point, record.time)) < 1e-6);
        }
    }
}

#[test]
fn noisy_values_are_used_with_a_warning() {
    let noisy = |[x, y]: [f64; 2]| {
        let noise = 1e-3 * (1e4 * (x + TAU * y * y + x * x)).sin();
        decaying([x, y], 0.0).map(|part| if x.hypot(y) < 1.0 { part + noise } else { f64::NAN })
    };
    let solution = decay_from(on_grid(40, 1.0, noisy)).solve(&tolerance(1e-5)).unwrap();
    assert!(solution.report().warnings[0].contains("is given on a grid"), "{:?}", solution.report().warnings);
    assert!(velocity_error(solution.probes(), |point| decaying(point, 0.1)) < 1e-3);
}

#[test]
fn outside_bodies_a_grid_need_only_hold_the_vorticity() {
    let vortex = |[x, y]: [f64; 2], time: f64| {
        let square = (x - 0.21).powi(2) + y * y;
        let rate = -0.3 * (-square / (0.2 + 4.0 * VISCOSITY * time)).exp_m1() / square;
        [1.0 - rate * y, rate * (x - 0.21)]
    };
    let grid = on_grid(80, 2.0, |[x, y]| if x.hypot(y) > 0.4 { vortex([x, y], 0.0) } else { [f64::NAN; 2] });
    let body = Problem::exterior().wall(circle([0.0; 2], 0.4).velocity(vortex)).viscosity(VISCOSITY).end_time(0.1);
    let problem = body.stream(|_| [1.0, 0.0]).initial_field(grid).probes(PROBES).probes([[5.0, -3.0]]);
    let solution = problem.solve(&tolerance(1e-4)).unwrap();
    assert_eq!(solution.report().warnings, [""; 0]);
    assert!(velocity_error(solution.probes(), |point| vortex(point, 0.1)) < 1e-4);
}

#[test]
fn a_case_reads_a_force_from_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let nodes = (0..31 * 31).map(|node| [node % 31, node / 31].map(|line| f64::from(line) / 15.0 - 1.0));
    let rows =
        nodes.filter(|[x, y]| x.hypot(*y) < 1.0).map(|[x, y]| format!("{y},{x},{},{}\n", 2.0 * x * y, x * x - y.exp()));
    std::fs::write(folder.path().join("f.csv"), format!("y,x,fx,fy\n{}", rows.collect::<String>())).unwrap();
    let text = "end_time = 1\nforce = { file = 'f.csv' }\n[[boundary]]\nshape = 'circle'\nradius = 1";
    std::fs::write(folder.path().join("case.toml"), text).unwrap();
    let problem = Case::read(folder.path().join("case.toml")).unwrap().problem;
    let solution = problem.probes(PROBES).solve(&tolerance(1e-6)).unwrap();
    assert!(super::pressure_error(solution.probes(), |[x, y]| x * x * y - y.exp()) < 1e-5);
}

#[test]
fn grids_that_cannot_serve_are_refused() {
    let message = |points: &[[f64; 2]]| VectorField::from_grid(points, points).unwrap_err().to_string();
    let stretched: Vec<_> = (0..100).map(|node| [f64::from(node % 10).powf(1.3), f64::from(node / 10)]).collect();
    assert!(message(&stretched).contains("even spacing"));
    assert!(message(&[]).contains("do not span"));
    let refusal = |field| decay_from(field).solve(&tolerance(1e-4)).unwrap_err().to_string();
    assert!(refusal(on_grid(20, 0.5, |point| decaying(point, 0.0))).contains("has no values near"));
    assert!(refusal(on_grid(20, 1.0, |point| point)).contains("divergence"));
}
