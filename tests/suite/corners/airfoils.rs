//! Airfoils from point files, as coarse as those that people have.

use std::f64::consts::TAU;

use mixpot::{Case, Settings, Solution};

use super::{case_file, check_reference, check_values};

/// The NACA 0012 of the benchmark from so many `points` and `decimals`. The last `coefficient` opens or closes its edge.
fn solve(points: u32, decimals: usize, coefficient: f64, tolerance: f64) -> Solution {
    let row = |index: u32| {
        let angle = TAU * f64::from(index) / f64::from(points - 1);
        let x = 0.5 + 0.5 * angle.cos();
        let half = 0.6 * (0.2969 * x.sqrt() - x * (0.126 + x * (0.3516 - x * (0.2843 - x * coefficient))));
        format!("{x:.decimals$} {:.decimals$}\n", half.copysign(angle.sin()))
    };
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("naca0012.dat"), (0..points).map(row).collect::<String>()).unwrap();
    let text = std::fs::read_to_string(case_file("naca0012", "toml")).unwrap();
    Case::parse(&text, folder.path()).unwrap().problem.solve(&Settings::new().tolerance(tolerance)).unwrap()
}

#[test]
fn coarse_files_give_the_flow_and_the_loads_of_the_true_airfoil() {
    for (points, decimals, error) in [(31, 4, 1e-4), (200, 4, 1e-4), (61, 5, 2e-5), (121, 6, 1e-5)] {
        let solution = solve(points, decimals, 0.1036, 1e-4);
        check_values("naca0012", &solution, error);
        assert!(solution.report().notes[0].contains("has 1 corner"), "{points}: {:?}", solution.report().notes);
    }
}

#[test]
fn a_blunt_edge_has_two_corners_and_nearly_the_same_loads() {
    let solution = solve(81, 5, 0.1015, 1e-3);
    check_values("naca0012", &solution, 1e-3);
    assert!(solution.report().notes[0].contains("has 2 corners"));
}

#[test]
fn a_fine_file_meets_a_tight_tolerance_without_a_warning() {
    check_reference("naca0012", Settings::new().tolerance(1e-6));
}
