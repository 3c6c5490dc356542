//! What three dimensions refuse, and how they say so.

use mixpot::boundary::Topology;
use mixpot::{Error, Problem, Settings, Wall};

use super::exact::{Exact, ellipsoid, sphere};
use super::loose;

fn ball() -> Problem {
    Exact::inside([0.9, 0.8, 0.7]).problem([sphere([0.0; 3], 0.5)])
}

fn refuses(problem: &Problem, settings: &Settings, words: &str) {
    let message = problem.solve(settings).unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

#[test]
fn what_works_in_the_plane_alone_is_refused_by_name() {
    refuses(&ball(), &loose().potential("ewald"), "Ewald potential");
    refuses(&ball(), &loose().potential("alpert"), "in the plane only");
    refuses(&ball().navier_stokes(), &loose(), "in the plane only");
}

#[test]
fn a_problem_too_large_is_refused_with_an_estimate() {
    let problem = Problem::interior().wall(ellipsoid([0.0; 3], [0.6, 0.45, 0.35]));
    for points in [20_000, 1_000_000] {
        let error = problem.solve(&loose().points(points)).unwrap_err();
        assert!(matches!(error, Error::TooLarge { bytes, limit, .. } if bytes > limit), "{error}");
    }
}

#[test]
fn too_few_points_are_flagged() {
    let solution = ball().solve(&loose().tolerance(1e-6).points(60)).unwrap();
    let report = solution.report();
    assert_eq!(report.points, [72]);
    assert!(report.warnings.iter().any(|warning| warning.contains("the points on boundary 1")), "{report:?}");
}

#[test]
fn surfaces_that_bound_no_region_are_refused() {
    let pair = |problem: Problem, center| problem.wall(sphere([0.0; 3], 1.0)).wall(sphere(center, 0.5));
    refuses(&pair(Problem::exterior(), [1.2, 0.0, 0.0]), &loose(), "cross, touch");
    refuses(&pair(Problem::exterior(), [0.1, 0.0, 0.0]), &loose(), "do not bound one fluid");
    refuses(&pair(Problem::interior(), [0.0, 3.0, 0.0]), &loose(), "do not bound one fluid");
    let alone = |topology, map: fn([f64; 2]) -> [f64; 3]| Problem::interior().wall(Wall::surface((topology, map)));
    refuses(&alone(Topology::Sphere, |[a, b]| [b.cos(), b.sin(), a]), &loose(), "not closed");
    refuses(&alone(Topology::Sphere, |[a, _]| [a.sqrt().ln(); 3]), &loose(), "not finite");
    let spindle = |[a, b]: [f64; 2]| [(0.3 + a.cos()) * b.cos(), (0.3 + a.cos()) * b.sin(), a.sin()];
    refuses(&alone(Topology::Torus, spindle), &loose(), "crosses or touches itself");
}

#[test]
fn a_net_flux_and_a_probe_outside_are_refused() {
    let filling = Problem::interior().wall(sphere([0.0; 3], 0.5).velocity(|[x, y, z], time| [x * time, y, z]));
    assert!(matches!(filling.solve(&loose()), Err(Error::NetFlux { .. })));
    assert!(matches!(ball().probes([[0.0, 0.3, 0.4001]]).solve(&loose()), Err(Error::OutsideFluid { .. })));
}
