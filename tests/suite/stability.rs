//! The spectrum of the implicit system, and the stability of schemes.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use mixpot::boundary::Ellipse;
use mixpot::marcher::{FullyImplicit, Stencil, Step};
use mixpot::study::{Findings, Spectrum, Stability};
use mixpot::{Precision, Problem, Real, Registry, Result, Settings, Slab, TimeMarcher, Wall};

#[test]
fn the_circle_has_one_zero_eigenvalue_and_the_papers_law() {
    let registry = Registry::new();
    // The second number is the accuracy of the operators.
    for (precision, epsilon) in [(Precision::F64, 1e-13), (Precision::F32, 1e-5)] {
        let spectrum = Spectrum::circle(0.6, &registry).unwrap().settings(&Settings::new().precision(precision));
        let findings = spectrum.run().unwrap();
        let [condition, all, modes] = ["condition", "eigenvalues", "modes"].map(|name| findings.table(name).unwrap());
        assert_eq!(condition.number(0, "zero_eigenvalues"), Some(1.0), "{findings}");
        for mode in 16..64 {
            // The next term of the expansion is −1/k of the first.
            let law = 0.36 / (0.8 * (mode * mode) as f64) * (1.0 - 1.0 / mode as f64);
            assert_relative_eq!(modes.number(mode, "small").unwrap(), law, max_relative = 0.02, epsilon = epsilon);
            assert_relative_eq!(
                all.number(255 - 2 * (64 - mode), "magnitude").unwrap(),
                law,
                max_relative = 0.02,
                epsilon = epsilon
            );
        }
        let reciprocal = condition.number(0, "condition").unwrap().recip();
        assert_relative_eq!(reciprocal, 0.36 / (0.8 * 63.0 * 63.0), max_relative = 0.03, epsilon = epsilon);
    }
}

#[test]
fn the_other_eigenvalue_of_mode_zero_is_the_papers_integral() {
    // The paper's λ₀ for r = 1 and Δt = ½, with E₁(x) = ∫₀¹ e^(−x/u) du/u, by the midpoint rule.
    let midpoints = || (0..1000).map(|index| (f64::from(index) + 0.5) / 1000.0);
    let integrand = |x: f64| (-x).exp() - x * midpoints().map(|u| (-x / u).exp() / u).sum::<f64>() / 1000.0;
    let expected = 0.5 - 0.5 * midpoints().map(|share| integrand(1.0 - (PI * share).cos())).sum::<f64>() / 1000.0;
    let registry = Registry::new();
    let spectrum = Spectrum::circle(1.0, &registry).unwrap().settings(&Settings::new().points(16)).step_sizes([0.5]);
    let found = spectrum.run().unwrap().table("modes").unwrap().number(0, "large").unwrap();
    assert_relative_eq!(found, expected, max_relative = 1e-5);
}

#[test]
fn only_an_enclosed_fluid_has_a_null_vector() {
    for (region, zeros) in [(Problem::interior(), 1.0), (Problem::exterior(), 0.0)] {
        let problem = region.wall(Wall::curve(Ellipse::new([0.0; 2], [0.8, 0.4]).unwrap()).points(64));
        let findings = Spectrum::new(&problem, &Registry::new()).run().unwrap();
        assert_eq!(findings.table("condition").unwrap().number(0, "zero_eigenvalues"), Some(zeros), "{findings}");
        assert!(findings.table("modes").is_err());
    }
}

fn verdicts(findings: &Findings) -> Vec<&str> {
    let table = findings.table("verdicts").unwrap();
    (0..table.len()).map(|row| table.text(row, "verdict").unwrap()).collect()
}

#[test]
fn the_predictor_corrector_is_stable_to_order_three() {
    for precision in [Precision::F64, Precision::F32] {
        let registry = Registry::new();
        let settings = Settings::new().steps(400).precision(precision);
        let stability = Stability::new(["pc:2", "pc:3", "pc:4", "radau:3"], &registry).settings(&settings);
        let findings = stability.modes([2, 8]).step_sizes([0.01, 1.0]).run().unwrap();
        assert_eq!(verdicts(&findings), ["stable", "stable", "unstable", "stable"], "{findings}");
    }
}

#[test]
fn the_stabiliser_does_not_unsettle_the_split_schemes() {
    let registry = Registry::new();
    let stability =
        Stability::new(["pc:3", "sdc:5:0", "sdc:5:1"], &registry).settings(&Settings::new().points(24).steps(300));
    let findings = stability.modes([9, 10, 11]).step_sizes([0.1, 1.0]).run().unwrap();
    assert_eq!(verdicts(&findings), ["stable"; 3], "{findings}");
}

/// `fi:8`, which acts on fine modes like the backward differentiation formula of order 7.
struct Eighth;

impl<T: Real> TimeMarcher<T> for Eighth {
    fn order(&self) -> usize {
        8
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        match step.earlier(7) {
            Some(known) => {
                step.collocate(&Stencil::polynomial(&[-6.0, -5.0, -4.0, -3.0, -2.0, -1.0, 0.0, 1.0], 1)?, &known)
            }
            None => FullyImplicit::new(2)?.advance(step),
        }
    }
}

#[test]
fn a_plug_in_grows_by_its_known_root() {
    let mut registry = Registry::new();
    registry.add_marcher("eighth", |()| Ok(Eighth));
    let findings = Stability::new(["eighth"], &registry).modes([12]).step_sizes([10.0]).run().unwrap();
    // The largest root of that formula's characteristic polynomial.
    assert_relative_eq!(findings.table("growth").unwrap().number(0, "growth").unwrap(), 1.022_218, epsilon = 3e-4);
    assert_eq!(verdicts(&findings), ["unstable"]);
}

#[test]
fn implicit_schemes_damp_fine_modes_by_their_parasitic_roots() {
    let registry = Registry::new();
    let stability = Stability::new(["fi:3", "fi:2", "radau:5"], &registry).modes([32]).step_sizes([0.01, 1.0]);
    let findings = stability.run().unwrap();
    assert_eq!(verdicts(&findings), ["stable"; 3], "{findings}");
    // Those of the backward differentiation formulas are ⅓ for order 2, and none for one step.
    let growth = |row: usize| findings.table("growth").unwrap().number(row, "growth").unwrap();
    assert!((growth(1) - 1.0 / 3.0).abs() < 0.005 && growth(3) < 0.01 && growth(5) < 0.01, "{findings}");
}

#[test]
fn wrong_input_is_refused() {
    let registry = Registry::new();
    let stability = || Stability::new(["pc:2"], &registry);
    let spectrum = Spectrum::circle(1.0, &registry).unwrap();
    for (result, cause) in [
        (Stability::new(["pc:9"], &registry).run(), "cannot be 9"),
        (stability().modes([]).run(), "nothing to measure"),
        (stability().step_sizes([0.1, f64::NAN]).run(), "step sizes"),
        (stability().settings(&Settings::new().points(32)).run(), "cannot carry mode 32"),
        (stability().settings(&Settings::new().steps(10)).run(), "`steps` cannot be 10"),
        (spectrum.clone().step_sizes([0.0]).run(), "step sizes"),
        (spectrum.settings(&Settings::new().points(5000)).run(), "fewer points"),
    ] {
        let error = result.unwrap_err();
        assert!(error.is_input() && error.to_string().contains(cause), "{error}");
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_commands_print_and_draw() {
    let folder = tempfile::tempdir().unwrap();
    for (arguments, text, figure) in [
        (
            "stability --scheme pc:4 --modes 0,4 --step-sizes 0.1,1 --steps 200",
            "pc:4 is unstable",
            "stability-pc-4.png",
        ),
        ("spectrum --points 16 --step-sizes 0.1,1", "zero_eigenvalues", "eigenvalues.png"),
        ("paper --only figure-3", "alpert", "figure-3.svg"),
    ] {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_mixpot"));
        let output = command.args(arguments.split(' ')).arg("--out").arg(folder.path()).output().unwrap();
        assert!(output.status.success() && String::from_utf8_lossy(&output.stdout).contains(text), "{output:?}");
        assert!(folder.path().join(figure).is_file());
    }
}
