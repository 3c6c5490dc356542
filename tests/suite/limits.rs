//! Runs that cannot reach their tolerance, or may not go on, end soon and say why.

use mixpot::{Case, Error, Problem, Registry, Settings, Simulation, study::Study};

use crate::disk;

fn ramp() -> Problem {
    Case::parse(&disk::case(1.0, "'t^4'"), ".").unwrap().problem
}

#[test]
fn a_rule_that_cannot_take_short_steps_says_so_after_a_few() {
    let solution = ramp().solve(&Settings::new().potential("alpert")).unwrap();
    let report = solution.report();
    assert!(report.steps <= 16 && report.warnings.concat().contains("more points"), "{report:?}");
    assert!((solution.probes()[0].velocity[1] - 1.070_125_660_9e-1).abs() < report.error_estimate * report.speed);
}

#[test]
fn data_with_a_kink_along_the_wall_gets_an_answer_and_a_warning_from_a_scheme_that_cannot_serve_corners() {
    let text = "end_time = 1\nprobes = [[0, 0]]\n[[boundary]]\nshape = 'circle'\nradius = 1\n\
                velocity = ['max(0, 1 - (y/0.3)^2)*t^4', 0]";
    let solution =
        Case::parse(text, ".").unwrap().problem.solve(&Settings::new().scheme("sdc:3:2").tolerance(1e-5)).unwrap();
    let report = solution.report();
    assert!(report.points[0] < 500 && report.warnings.concat().contains("a kink or a jump"), "{report:?}");
    assert!((solution.probes()[0].velocity[0] - 0.358).abs() < 1e-3);
}

#[test]
fn data_that_no_step_can_follow_gets_an_answer_and_a_warning() {
    for noise in ["1e-3*sin(1e9*t)", "max(0, 1 - cos(t)^2 - sin(t)^2)"] {
        let problem = Case::parse(&disk::case(1.0, &format!("'t^4 + {noise}'")), ".").unwrap().problem;
        let solution = problem.solve(&Settings::new().max_steps(5000)).unwrap();
        assert!(solution.report().warnings.concat().contains("changes too often"), "{:?}", solution.report());
        assert!((solution.probes()[0].velocity[1] - 1.070_125_660_9e-1).abs() < 1e-4);
    }
}

#[test]
fn a_limit_stops_a_run_where_it_can_be_resumed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("c");
    let problem = ramp();
    let whole = problem.solve(&Settings::new()).unwrap();
    for (limited, name) in
        [(Settings::new().max_steps(2), "`max_steps` = 2"), (Settings::new().time_limit(1e-9), "`time_limit`")]
    {
        let error = Simulation::new(&problem, &limited).checkpoint(&path).run().unwrap_err();
        assert!(matches!(error, Error::LimitReached { .. }) && error.to_string().contains(name), "{error}");
        assert_eq!(Simulation::new(&problem, &Settings::new()).resume(&path).run().unwrap().records(), whole.records());
    }
    assert!(problem.solve(&Settings::new().max_steps(whole.report().steps)).is_ok());
}

#[test]
fn a_limit_in_a_later_pass_leaves_the_result_of_the_one_before() {
    let solution = ramp().solve(&Settings::new().scheme("fi:2").max_steps(200)).unwrap();
    let warnings = solution.report().warnings.concat();
    assert!(warnings.contains("coarser pass") && warnings.contains("may be missed"), "{warnings}");
    assert!((solution.probes()[0].velocity[1] - 1.070_125_660_9e-1).abs() < 1e-4);
}

#[test]
fn a_limit_holds_for_each_run_of_a_study() {
    let mut case = Case::new(ramp());
    case.settings = Settings::new().scheme("fi:2").max_steps(100);
    let findings = Study::new(&case, &Registry::new()).vary("steps", [20, 200]).run().unwrap();
    let results = findings.table("results").unwrap();
    assert_eq!([0, 1].map(|row| results.text(row, "status")), [Some("ok"), Some("failed")]);
    assert!(results.text(1, "message").unwrap().contains("`max_steps` = 100"));
}

#[test]
fn a_flow_is_sampled_on_the_threads_of_its_run() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    let body = mixpot::Wall::curve(mixpot::boundary::Circle::new([0.0; 2], 1.0).unwrap());
    let problem = Problem::exterior().wall(body).stream(|time| {
        THREADS.store(rayon::current_num_threads(), Relaxed);
        [time, 0.0]
    });
    let solution = problem.solve(&Settings::new().tolerance(1e-2).threads(5)).unwrap();
    THREADS.store(0, Relaxed);
    solution.flow().at([2.0, 0.0]).unwrap();
    assert_eq!(THREADS.load(Relaxed), 5);
}
