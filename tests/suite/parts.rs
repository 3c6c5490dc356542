//! The built-in parts against one another, and counts that pin their cost.

use mixpot::boundary::{Circle, Ellipse, Star};
use mixpot::{Error, Precision, Problem, Settings, Solution};

use crate::truth::{Truth, relative, velocities};

fn truth() -> Truth {
    Truth::new(0.3, [0.8, 0.6], [-0.9, -0.6])
}

fn star() -> Problem {
    let wall = truth().wall(Star::new([0.0; 2], 0.5, 0.2, 5).unwrap());
    truth().interior().wall(wall).probes([[0.3, 0.1], [-0.3, 0.05], [0.05, -0.2], [0.55, 0.0]])
}

fn ellipse() -> Problem {
    truth()
        .interior()
        .wall(truth().wall(Ellipse::new([0.0; 2], [0.6, 0.35]).unwrap()))
        .probes([[0.3, 0.1], [-0.2, 0.2]])
}

fn difference(first: &Solution, second: &Solution) -> f64 {
    relative(&velocities(first.probes()), &velocities(second.probes()))
}

#[test]
fn histories_solvers_and_potentials_agree() {
    for (precision, tolerance, agreement) in [(Precision::F64, 1e-10, 1e-9), (Precision::F32, 1e-4, 1e-4)] {
        let base = Settings::new().precision(precision).tolerance(tolerance).scheme("fi:3").steps(40).points(40);
        let base = base.history("direct").solver("dense").potential("graded");
        let reference = ellipse().solve(&base).unwrap();
        for (key, name) in [
            ("history", "fourier"),
            ("history", "soe"),
            ("solver", "gmres"),
            ("solver", "gmres-plain"),
            ("potential", "ewald"),
        ] {
            let mut settings = base.clone();
            settings.set(key, name).unwrap();
            let difference = difference(&ellipse().solve(&settings).unwrap(), &reference);
            assert!(difference < agreement, "{name} in {precision:?}: {difference:e}");
        }
    }
}

#[test]
fn every_history_follows_unequal_steps() {
    for history in ["direct", "fourier", "soe"] {
        let solution = ellipse()
            .record_at([0.2])
            .solve(&Settings::new().tolerance(1e-6).scheme("radau:3").history(history))
            .unwrap();
        assert!(solution.report().costs.preparations > 1);
        truth().check(&solution, 1e-6);
    }
}

#[test]
fn alperts_rule_agrees_with_the_graded_one_and_warns_at_short_steps() {
    let settings = Settings::new().tolerance(1e-10).scheme("radau:3").steps(8).points(96);
    let alpert = settings.clone().potential("alpert");
    assert!(difference(&ellipse().solve(&settings).unwrap(), &ellipse().solve(&alpert).unwrap()) < 1e-9);
    let solution = ellipse().viscosity(1e-5).solve(&alpert.points(32)).unwrap();
    assert!(solution.report().warnings.iter().any(|warning| warning.contains("`alpert` loses digits")));
}

#[test]
fn radau_converges_at_its_order() {
    for stages in [2, 3, 4] {
        let settings = Settings::new().tolerance(1e-12).scheme(&format!("radau:{stages}")).points(72);
        let error =
            |steps| truth().errors(ellipse().solve(&settings.clone().steps(steps)).unwrap().probes(), 1.0).velocity;
        let order = (error(16) / error(32)).log2();
        assert!(order > f64::from(stages) + 0.5, "radau:{stages} has order {order}");
    }
}

#[test]
fn preconditioned_iterations_do_not_grow_with_the_points() {
    for (scheme, most) in [("fi:2", 25.0), ("radau:3", 40.0)] {
        for points in [100, 200] {
            let settings = Settings::new().tolerance(1e-12).scheme(scheme).steps(10).points(points).solver("gmres");
            let iterations = star().solve(&settings).unwrap().report().mean_iterations();
            assert!((2.0..=most).contains(&iterations), "{scheme} on {points} points took {iterations}");
        }
    }
}

#[test]
fn long_runs_on_coarse_grids_stay_bounded() {
    let settings = Settings::new().scheme("fi:4").steps(400).tolerance(1e-6);
    let shear = |[x, y]: [f64; 2], time: f64| [y, x].map(|speed| speed * (-(-time).exp_m1()).powi(6));
    let wall = mixpot::Wall::curve(Star::new([0.0; 2], 0.5, 0.3, 6).unwrap()).velocity(shear);
    let problem = Problem::interior().end_time(400.0).wall(wall).probes([[0.2, 0.1]]);
    for (points, allowed) in [(64, 1e-2), (97, 1e-4)] {
        let solution = problem.solve(&settings.clone().points(points)).unwrap();
        assert!(relative(&velocities(solution.probes()), &[0.1, 0.2, 0.0]) < allowed, "{points} points");
    }
    let unstabilised = problem.solve(&settings.points(64).stabilise(false));
    assert!(matches!(unstabilised, Err(Error::Diverged { .. })), "{unstabilised:?}");
}

#[test]
fn many_bodies_need_no_dense_matrix() {
    let truth = Truth::new(0.2, [1.02, 0.99], [2.0, 2.01]);
    let solve = |side: usize, potential: &str| {
        let mut problem = Problem::exterior().viscosity(0.2).probes([[0.5, 1.5], [1.5, 1.4], [-0.6, 0.1]]);
        for index in 0..side * side {
            problem =
                problem.wall(truth.wall(Circle::new([(index % side) as f64, (index / side) as f64], 0.25).unwrap()));
        }
        // With memory to spare, the harmonic operator of so few points would be stored.
        let settings = Settings::new().tolerance(1e-4).scheme("radau:2").steps(8).points(16).memory(0.03);
        problem.solve(&settings.potential(potential)).unwrap()
    };
    let few = solve(3, "ewald");
    let many = solve(6, "ewald");
    assert!(difference(&few, &solve(3, "graded")) < 1e-4);
    assert!(truth.errors(many.probes(), 1.0).velocity < 1e-2);
    assert!(many.report().mean_iterations() < few.report().mean_iterations() + 8.0);
    assert!(many.report().memory < 8 * few.report().memory, "{} against {}", many.report().memory, few.report().memory);
}

#[test]
fn the_sparse_operators_keep_their_digits_between_unlike_bodies() {
    let truth = Truth::new(0.2, [0.0, 0.02], [1.0, 0.01]);
    let problem = Problem::exterior()
        .viscosity(0.2)
        .probes([[0.5, 0.4], [0.6, -0.3], [-0.6, 0.1]])
        .wall(truth.wall(Star::new([0.0; 2], 0.3, 0.1, 3).unwrap()).points(47))
        .wall(truth.wall(Circle::new([1.0, 0.0], 0.2).unwrap()).points(32))
        .wall(truth.wall(Circle::new([0.5, 0.1], 0.003).unwrap()).points(12))
        .wall(truth.wall(Circle::new([0.3, 1.0], 0.4).unwrap()).points(70));
    let settings = Settings::new().tolerance(1e-10).scheme("radau:2").steps(4).history("direct");
    let [sparse, dense] = ["ewald", "graded"].map(|name| problem.solve(&settings.clone().potential(name)).unwrap());
    assert!(difference(&sparse, &dense) < 1e-9, "{:e}", difference(&sparse, &dense));
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let solve =
        |threads| star().solve(&Settings::new().scheme("radau:3").steps(4).points(200).threads(threads)).unwrap();
    assert!(difference(&solve(1), &solve(3)) < 1e-12);
}

#[test]
fn a_tolerance_alone_needs_few_steps_and_factorisations() {
    let solution = star().solve(&Settings::new().tolerance(1e-9)).unwrap();
    let report = solution.report();
    truth().check(&solution, 1e-9);
    assert!(report.steps <= 40 && report.costs.preparations <= 3 && report.restarts == 0, "{report:?}");
}
