//! The paper's tables. Where the error comes from the steps alone, fewer points than the paper's give the same.

use mixpot::study::{Paper, Study};
use mixpot::{Case, Registry, Settings, Table};

/// The results of one of the paper's cases.
fn results(name: &str, settings: Settings, schemes: &[&str], steps: &[usize]) -> Table {
    let mut case = Case::read(format!("{}/src/study/paper/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap();
    case.settings = settings;
    let findings = Study::new(&case, &Registry::new()).vary("scheme", schemes).vary("steps", steps).run().unwrap();
    findings.table("results").unwrap().clone()
}

#[test]
fn the_first_table_comes_out_with_its_iterations() {
    let findings = Paper::new(&Registry::new()).only(["table-1"]).run().unwrap();
    let table = findings.table("table-1").unwrap();
    for (row, printed) in [2.0e-2, 1.2e-2, 3.8e-3, 7.5e-4, 1.8e-4].into_iter().enumerate() {
        assert!((0.7..1.3).contains(&(table.number(row, "error").unwrap() / printed)), "{findings}");
        assert!((80.0..110.0).contains(&table.number(row, "iterations").unwrap()), "{findings}");
    }
}

#[test]
fn the_last_rows_of_the_next_two_tables_come_out_with_the_fourier_history() {
    for (name, points, scheme, steps, printed) in [
        ("hexagram", 96, "fi:2", 80, [2.8e-4, 6.1e-5]),
        ("ellipse-t2", 48, "pc:2", 640, [4.8e-5, 9.0e-6]),
        ("hexagram-t2", 96, "pc:2", 640, [9.9e-5, 1.7e-5]),
    ] {
        let settings = Settings::new().history("fourier").points(points).tolerance(1e-6);
        let table = results(name, settings, &[scheme], &[steps, 2 * steps]);
        for (row, printed) in printed.into_iter().enumerate() {
            assert!((0.5..2.0).contains(&(table.number(row, "error").unwrap() / printed)), "{name}: {table}");
        }
    }
}

#[test]
fn the_predictor_corrector_needs_few_iterations() {
    let table = results("ellipse", Settings::new().solver("gmres-plain").tolerance(1e-11), &["pc:2"], &[160]);
    assert!((6.0..8.5).contains(&table.number(0, "iterations").unwrap()), "{table}");
}

#[test]
fn one_sweep_gains_four_digits_on_the_circle() {
    let schemes = ["sdc:5:0", "sdc:5:1", "sdc:5:2", "sdc:5:3", "sdc:5:4"];
    let table = results("circle", Settings::new().points(48).tolerance(1e-9), &schemes, &[128]);
    for (row, bound) in [3e-4, 3e-8, 3e-8, 3e-8, 3e-8].into_iter().enumerate() {
        assert!(table.number(row, "error").unwrap() < bound, "{table}");
    }
}

#[test]
fn the_condition_number_grows_like_the_step() {
    let registry = Registry::new();
    let findings = Paper::new(&registry).only(["figure-1"]).run().unwrap();
    let table = findings.table("figure-1").unwrap();
    for row in 0..table.len() {
        let law = 8.0 * table.number(row, "step_size").unwrap() * (63.0_f64 / 0.6).powi(2);
        assert!((0.7..1.1).contains(&(table.number(row, "condition").unwrap() / law)), "{findings}");
    }
    assert!(Paper::new(&registry).only(["table-5"]).run().is_err());
}
