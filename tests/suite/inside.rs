//! What can be seen inside a run, and the parts of the method that can be switched off.

use approx::assert_abs_diff_eq;
use mixpot::boundary::Star;
use mixpot::{Case, Export, Precision, Problem, Settings, SourceKind, Table};

use crate::disk;
use crate::truth::Truth;

fn spinning(spin: &str) -> Problem {
    Case::parse(&disk::case(1.0, spin), ".").unwrap().problem
}

#[test]
fn the_records_of_the_steps_add_up_to_the_run() {
    let solution = spinning("'t > 0.3'").solve(&Settings::new().tolerance(1e-5).solver("gmres")).unwrap();
    let report = solution.report();
    let (accepted, rejected): (Vec<_>, Vec<_>) = solution.steps().iter().partition(|step| step.is_accepted);
    assert_eq!((accepted.len(), rejected.len(), report.restarts), (report.steps, report.rejected_steps, 0));
    assert!(
        accepted.iter().all(|step| step.residual <= step.allowed)
            && accepted.iter().any(|step| (step.start - 0.3).abs() < 1e-15)
    );
    assert!(!rejected.is_empty() && rejected.iter().all(|step| step.residual > step.allowed));
    assert_abs_diff_eq!(accepted.iter().map(|step| step.length).sum::<f64>(), 1.0, epsilon = 1e-13);
    assert_eq!(solution.steps().iter().map(|step| step.iterations).sum::<usize>(), report.costs.iterations);
}

#[test]
fn a_potential_flow_has_a_pressure_source_alone() {
    // On a circle, ρ = 2 cos θ gives the uniform flow (1, 0) inside.
    let text = "end_time = 1\n[[boundary]]\nshape = 'circle'\nradius = 0.5\nvelocity = ['3*t^4', 0]";
    for (precision, epsilon) in [(Precision::F64, 1e-8), (Precision::F32, 1e-4)] {
        let problem = Case::parse(text, ".").unwrap().problem.snapshot_at([0.5]);
        let solution = problem.solve(&Settings::new().precision(precision)).unwrap();
        for flow in solution.snapshots() {
            let sources = flow.sources();
            for (node, normal) in flow.grid().normals().iter().enumerate() {
                assert_abs_diff_eq!(sources.pressure[node], 6.0 * flow.time().powi(4) * normal[0], epsilon = epsilon);
                assert_abs_diff_eq!(sources.vortex[node], 0.0, epsilon = epsilon);
            }
        }
    }
}

#[test]
fn the_reduced_system_is_the_schur_complement_of_the_whole() {
    for (precision, epsilon) in [(Precision::F64, 1e-12), (Precision::F32, 1e-5)] {
        let system = |elimination: bool| {
            let settings =
                Settings::new().scheme("fi:2").steps(4).points(12).precision(precision).elimination(elimination);
            spinning("'t^2'").keep_system_at([0.6]).solve(&settings).unwrap().systems()[0].clone()
        };
        let labels = system(false).labels();
        assert_eq!(
            (labels[11].source, labels[12].source, labels[12].index),
            (SourceKind::Pressure, SourceKind::Vortex, 0)
        );
        assert_eq!((system(true).labels().len(), system(true).step_length()), (12, 0.25));
        let [whole, reduced] = [false, true].map(|elimination| system(elimination).matrix().unwrap());
        let block =
            |row: usize, column: usize| whole.as_nalgebra().view((12 * row, 12 * column), (12, 12)).into_owned();
        let complement = block(1, 1) - block(1, 0) * block(0, 0).try_inverse().unwrap() * block(0, 1);
        assert!((complement - reduced.as_nalgebra()).amax() < epsilon);
    }
}

#[test]
fn each_switch_changes_its_own_part_and_not_the_flow() {
    let truth = Truth::new(0.4, [0.7, 0.6], [-0.9, -0.5]);
    let problem =
        truth.interior().wall(truth.wall(Star::new([0.0; 2], 0.5, 0.12, 3).unwrap())).probes([[0.3, 0.1], [0.0, -0.2]]);
    let base = Settings::new().scheme("fi:4").steps(40).points(56).solver("gmres").tolerance(1e-9);
    let run = |settings: Settings| problem.clone().keep_system_at([1.0]).solve(&settings).unwrap();
    let all = run(base.clone());
    for elimination in [true, false] {
        let [with, without] =
            [true, false].map(|is_on| run(base.clone().elimination(elimination).preconditioner(is_on)));
        assert!(2.0 * with.report().mean_iterations() < without.report().mean_iterations());
        assert_abs_diff_eq!(with.probes()[0].velocity[0], all.probes()[0].velocity[0], epsilon = 1e-8);
        assert_abs_diff_eq!(without.probes()[0].velocity[0], all.probes()[0].velocity[0], epsilon = 1e-8);
    }
    // The two halves of the stabiliser add up to it, and neither is zero.
    let matrix = |settings: Settings| run(settings).systems()[0].matrix().unwrap().as_nalgebra().into_owned();
    let none = matrix(base.clone().stabilise(false));
    let [filter, subtraction] =
        [base.clone().subtraction(false), base.clone().filter(false)].map(|half| matrix(half) - &none);
    assert!(filter.amax() > 1e-3 && subtraction.amax() > 1e-6);
    assert!((matrix(base) - none - filter - subtraction).amax() < 1e-12);
}

#[test]
fn steps_sources_and_a_system_are_written_as_files() {
    let folder = tempfile::tempdir().unwrap();
    let export = Export::new(folder.path()).records(2).frames(2).grid([16]).system_at(0.5);
    let settings = Settings::new().scheme("radau:2").steps(4).points(8).tolerance(1e-2);
    let solution = export.prepare(&spinning("'t^2'"), &settings).unwrap().solve(&settings).unwrap();
    export.write(&solution).unwrap();
    let read = |name: &str| Table::from_csv(&std::fs::read_to_string(folder.path().join(name)).unwrap()).unwrap();
    assert_eq!((read("steps.csv").len(), read("steps.csv").number(3, "start")), (4, Some(0.75)));
    assert_eq!(read("sources.csv").number(15, "vortex_source"), Some(solution.flow().sources().vortex[7]));
    assert_eq!((read("system.csv").len(), read("system.csv").number(8, "fraction")), (16, Some(1.0)));
    let bytes = std::fs::read(folder.path().join("system.npy")).unwrap();
    let last_but_one = f64::from_le_bytes(bytes[bytes.len() - 16..][..8].try_into().unwrap());
    assert_eq!(last_but_one, solution.systems()[0].matrix().unwrap()[(15, 14)]);
}

#[test]
fn exact_parts_pass_an_audit() {
    for (history, precision) in
        [("direct", Precision::F64), ("soe", Precision::F64), ("fourier", Precision::F64), ("soe", Precision::F32)]
    {
        let settings = Settings::new().history(history).precision(precision);
        assert_eq!(spinning("'t^4'").solve(&settings).unwrap().report().history_error, None);
        let report = spinning("'t^4'").solve(&settings.audit(true)).unwrap().report().clone();
        assert!(report.history_error.unwrap() < 0.2 * report.settings.tolerance.unwrap(), "{report:?}");
    }
}
