//! Reference files of the study's problem and of others.

use mixpot::study::Study;
use mixpot::{Registry, Settings};

use super::{STIRRED_TRUTH, stirred};

#[test]
fn a_reference_without_a_record_of_its_problem_is_judged_by_the_finest_run() {
    let notes = |viscosity: Option<f64>| {
        let mut case = stirred(Settings::new().scheme("fi:4").points(24));
        if let Some(viscosity) = viscosity {
            case.problem = case.problem.viscosity(viscosity);
        }
        let registry = Registry::new();
        Study::new(&case, &registry).reference(STIRRED_TRUTH).vary("steps", [5, 160]).run().unwrap().notes().join("\n")
    };
    let right = notes(None);
    assert!(right.contains("cannot check") && !right.contains("disagrees"), "{right}");
    let wrong = notes(Some(0.37));
    assert!(wrong.contains("disagrees") && wrong.contains("probably of another problem"), "{wrong}");
}

#[cfg(feature = "cli")]
#[test]
fn the_output_of_a_run_serves_its_own_problem_and_no_other() {
    use std::fs;
    use std::process::Command;

    const CASE: &str = "viscosity = 0.1\nend_time = 1\nprobes = [[0.25, 0]]\n\
                        [[boundary]]\nshape = 'circle'\nradius = 0.5\nvelocity = ['-y*t^4', 'x*t^4']\n";
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| folder.path().join(name);
    fs::write(file("case.toml"), format!("{CASE}points = 20")).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_mixpot"));
    command.args("run case.toml --json --out out --frames 0 --records 3".split(' ')).current_dir(folder.path());
    fs::write(file("printed.json"), command.output().unwrap().stdout).unwrap();

    let registry = Registry::new();
    for reference in [file("printed.json"), file("out/summary.json")] {
        let study = |text: &str| {
            let case = mixpot::Case::parse(text, ".").unwrap();
            Study::new(&case, &registry).reference(&reference).vary("tolerance", [1e-4]).run()
        };
        let notes = study(CASE).unwrap().notes().join("\n");
        assert!(!notes.contains("cannot check") && !notes.contains("disagrees"), "{notes}");
        for (text, part) in [
            (CASE.replace("0.1", "0.1000001"), "the viscosity differs"),
            (CASE.replace("0.5", "0.6"), "the shape of a boundary differs"),
            (CASE.replace("t^4", "t^3"), "the velocity of a boundary differs"),
            (format!("force = ['y', '0']\n{CASE}"), "the force differs"),
        ] {
            let error = study(&text).unwrap_err();
            assert!(error.is_input() && error.to_string().contains(part), "{error}");
        }
    }
}
