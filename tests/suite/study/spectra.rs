//! The spectrum of a scheme's own system.

use mixpot::study::{Findings, Spectrum};
use mixpot::{Precision, Registry, Settings};

const POINTS: usize = 32;

fn spectrum(scheme: Option<&str>, settings: Settings) -> Findings {
    let registry = Registry::new();
    let spectrum = Spectrum::circle(0.6, &registry).unwrap().settings(&settings.points(POINTS));
    scheme.into_iter().fold(spectrum, Spectrum::scheme).run().unwrap()
}

fn of_condition(findings: &Findings, column: &str) -> f64 {
    findings.table("condition").unwrap().number(0, column).unwrap()
}

fn magnitudes(findings: &Findings) -> Vec<f64> {
    let table = findings.table("eigenvalues").unwrap();
    (0..table.len()).map(|row| table.number(row, "magnitude").unwrap()).collect()
}

#[test]
fn the_bare_system_of_the_second_order_scheme_is_the_papers() {
    for (precision, accuracy) in [(Precision::F64, 1e-9), (Precision::F32, 1e-4)] {
        let papers = magnitudes(&spectrum(None, Settings::new()));
        let bare = Settings::new().precision(precision).stabilise(false).elimination(false);
        let own = magnitudes(&spectrum(Some("fi:2"), bare));
        // The term against the null vector moves the zero, and no other eigenvalue.
        for magnitude in &papers[..2 * POINTS - 1] {
            assert!(own.iter().any(|other| (other - magnitude).abs() < accuracy), "{magnitude} in {own:?}");
        }
    }
}

#[test]
fn the_scheme_and_the_switches_shape_the_system() {
    let unknowns = |scheme, settings| of_condition(&spectrum(Some(scheme), settings), "unknowns") as usize;
    assert_eq!(unknowns("fi:4", Settings::new()), POINTS, "the start has more stages, and is over");
    assert_eq!(unknowns("radau:3", Settings::new()), 3 * POINTS);
    assert_eq!(unknowns("radau:3", Settings::new().elimination(false)), 6 * POINTS);
    let condition = |settings| of_condition(&spectrum(Some("fi:2"), settings), "condition");
    assert!(condition(Settings::new().preconditioner(true)) < 0.1 * condition(Settings::new()));
}

#[test]
fn a_scheme_among_the_settings_has_no_bearing() {
    let with_scheme = spectrum(None, Settings::new().scheme("radau:3").elimination(true));
    assert_eq!(magnitudes(&with_scheme), magnitudes(&spectrum(None, Settings::new())));
}
