//! Schemes that are given as data, what a marcher sees of the past, and the hints of its conformance checks.

use approx::assert_abs_diff_eq;
use mixpot::boundary::Ellipse;
use mixpot::conformance::{self, Check, Verdict};
use mixpot::marcher::{Nodes, Radau, Stencil, Step, SweepPreconditioner};
use mixpot::study::Stability;
use mixpot::{Parts, Precision, Problem, Registry, Result, Settings, Simulation, Slab, TimeMarcher, Wall};

fn problem() -> Result<Problem> {
    let wall = Wall::curve(Ellipse::new([0.0; 2], [0.8, 0.5])?).velocity(|[_, y], time| [y * time.sin().powi(2), 0.0]);
    Ok(Problem::interior().wall(wall).viscosity(0.1).probes([[0.3, 0.2]]))
}

fn check<'a>(verdict: &'a Verdict, name: &str) -> &'a Check {
    verdict.checks().iter().find(|check| check.name == name).unwrap()
}

#[test]
fn schemes_from_data_conform() -> Result<()> {
    let registry = Registry::new();
    let mut failed = Vec::new();
    for name in [
        "collocation:nodes=gauss-2",
        "collocation:nodes=gauss-3",
        "collocation:nodes=lobatto-4",
        "collocation:nodes=0.5/0.9",
        "sdc:preconditioner=lu",
        "sdc:preconditioner=ie",
        "sdc:preconditioner=min-sr-s",
        "sdc:nodes=lobatto-4",
        "sdc:sweeps=1",
        "sdc:sweeps=2",
        "sdc:sweeps=4",
        "sdc:sweeps=6",
        "sdc:preconditioner=min-sr-s:sweeps=4",
    ] {
        let double = conformance::marcher(registry.marcher::<f64>(name)?);
        let single = conformance::marcher(registry.marcher::<f32>(name)?);
        println!("{name}: {double}\n{single}");
        if !(double.passed() && single.passed()) {
            failed.push(name);
        }
    }
    assert!(failed.is_empty(), "{failed:?}");
    Ok(())
}

/// The expected values are from the Python package qmat 0.1.22, which pySDC uses.
#[test]
fn preconditioners_are_those_of_pysdc() -> Result<()> {
    let lower = SweepPreconditioner::Lu.matrix(&Nodes::radau(3)?)?;
    let columns = [0.1968154772, 0.3944243147, 0.3764030627, 0.0, 0.4234084357, 0.6378201513, 0.0, 0.0, 0.2];
    assert_abs_diff_eq!(lower.as_slice(), &columns[..], epsilon = 1e-9);
    for (nodes, expected) in [
        ("radau-3", &[0.1040499403, 0.3328127454, 0.4812901402][..]),
        ("radau-5", &[0.0319179579, 0.1111677956, 0.204739335, 0.2831555121, 0.3215198629]),
        ("gauss-4", &[0.042525244, 0.148410173, 0.2672600217, 0.3528955919]),
    ] {
        let matrix = SweepPreconditioner::MinSrS.matrix(&nodes.parse()?)?;
        let diagonal: Vec<f64> = (0..matrix.rows()).map(|stage| matrix[(stage, stage)]).collect();
        assert_abs_diff_eq!(&diagonal[..], expected, epsilon = 1e-8);
    }
    let given: SweepPreconditioner = "0.25/0.25/0.75".parse()?;
    let nodes = Nodes::at(&[0.25, 1.0])?;
    assert_eq!(given.matrix(&nodes)?, SweepPreconditioner::ImplicitEuler.matrix(&nodes)?);
    Ok(())
}

#[test]
fn sweeps_reach_the_collocation_solution_and_log_their_work() -> Result<()> {
    let problem = problem()?;
    for (precision, tolerance) in [(Precision::F64, 1e-8), (Precision::F32, 1e-4)] {
        let settings = Settings::new().points(32).steps(8).tolerance(tolerance).precision(precision);
        let solve = |scheme: &str| problem.solve(&settings.clone().scheme(scheme));
        let expected = solve("radau:3")?.probes()[0].velocity[0];
        for preconditioner in ["lu", "ie", "min-sr-s", "0.1/0.33/0.5"] {
            let solution = solve(&format!("sdc:nodes=radau-3:preconditioner={preconditioner}"))?;
            assert_abs_diff_eq!(solution.probes()[0].velocity[0], expected, epsilon = tolerance);
            let logged = &solution.steps()[4].logged;
            assert!((2.0..100.0).contains(&logged[0].1) && logged[1].1 < tolerance, "{preconditioner}: {logged:?}");
        }
        for scheme in ["sdc:3:", "sdc:preconditioner=picard:sweeps="] {
            let logged = |sweeps: usize| solve(&format!("{scheme}{sweeps}")).map(|run| run.steps()[4].logged.clone());
            let many = logged(12)?;
            assert_eq!(many[0], ("sweeps".to_owned(), 12.0));
            assert!(many[1].0 == "sweep_residual" && many[1].1 < 0.5 * logged(1)?[1].1, "{scheme} {many:?}");
        }
    }
    Ok(())
}

#[test]
fn schemes_from_data_are_stable() -> Result<()> {
    let schemes = ["collocation:nodes=gauss-3", "collocation:nodes=lobatto-4", "sdc:sweeps=3"];
    let registry = Registry::new();
    let stability = Stability::new(schemes, &registry).settings(&Settings::new().steps(300));
    let findings = stability.modes([2, 8]).step_sizes([0.001, 1.0]).run()?;
    let verdicts = findings.table("verdicts")?;
    assert!((0..schemes.len()).all(|row| verdicts.text(row, "verdict") == Some("stable")), "{findings}");
    Ok(())
}

#[test]
fn wrong_data_is_refused() {
    for (name, cause) in [
        ("collocation:nodes=0.2/0.5", "multiplies an error by 4.000"),
        ("collocation:nodes=1/0.5", "rising"),
        ("collocation:nodes=nan", "rising"),
        ("collocation:nodes=0", "cannot be 0"),
        ("collocation:nodes=lobatto-1", "cannot be 1"),
        ("collocation:nodes=gauss", "`gauss-3`"),
        ("sdc:sweep=3", "did you mean `sweeps`"),
        ("sdc:sweeps=3:sweeps=4", "twice"),
        ("sdc:sweeps=many", "a whole number"),
        ("sdc:preconditioner=0.1/0.2", "give 3 for a diagonal, or 6"),
        ("sdc:preconditioner=0/0.1/0/0.1/0.5/0", "implicit substeps"),
        ("sdc:preconditioner=ee", "`min-sr-s`"),
    ] {
        let error = Registry::new().marcher::<f64>(name).err().unwrap();
        assert!(error.is_input() && error.to_string().contains(cause), "{name}: {error}");
    }
}

/// A way to advance that claims order 3, with the slabs that it says it needs.
struct Custom<F> {
    slabs: usize,
    advance: F,
}

impl<F: Fn(&mut Step<'_, f64>) -> Result<Slab<f64>> + Send + Sync> TimeMarcher<f64> for Custom<F> {
    fn order(&self) -> usize {
        3
    }

    fn advance(&self, step: &mut Step<'_, f64>) -> Result<Slab<f64>> {
        (self.advance)(step)
    }

    fn can_change_step(&self) -> bool {
        true
    }

    fn earlier_slabs_needed(&self) -> usize {
        self.slabs
    }
}

#[test]
fn a_marcher_reads_as_many_slabs_as_it_says() -> Result<()> {
    let advance = |step: &mut Step<'_, f64>| {
        let covered: f64 = step.earlier_slabs(usize::MAX)?.iter().map(|slab| slab.length()).sum();
        assert_abs_diff_eq!(covered, step.start(), epsilon = 1e-12);
        Radau::new(2)?.advance(step)
    };
    let problem = problem()?;
    let settings = Settings::new().points(32).tolerance(1e-7);
    let run = |slabs| Simulation::new(&problem, &settings).run_with(Parts::new().marcher(Custom { slabs, advance }));
    assert!(run(usize::MAX)?.report().steps > 17);
    assert!(run(20).err().unwrap().to_string().contains("earlier_slabs_needed"));
    Ok(())
}

#[test]
fn hints_fit_the_scheme() {
    let one_step = |node: f64| {
        let advance =
            move |step: &mut Step<'_, f64>| step.collocate(&Stencil::polynomial(&[0.0, node], 1)?, &step.initial());
        conformance::marcher(Custom { slabs: 0, advance })
    };
    let boastful = one_step(1.0);
    assert!(!check(&boastful, "unequal steps").passed && !boastful.to_string().contains("before"), "{boastful}");
    let unstable = one_step(0.3);
    let order = check(&unstable, "order");
    assert!(!order.passed && order.value.is_none() && order.finding.contains("unstable"), "{unstable}");

    let blind_to_length = |step: &mut Step<'_, f64>| match step.previous().map(|slab| slab.value(0.0)) {
        Some(before) => {
            let known = mixpot::Matrix::from_columns(before.len(), before).joined(&step.initial());
            step.collocate(&Stencil::polynomial(&[-1.0, 0.0, 1.0], 1)?, &known)
        }
        None => Radau::new(2)?.advance(step),
    };
    let multistep = conformance::marcher(Custom { slabs: 1, advance: blind_to_length });
    assert!(check(&multistep, "unequal steps").finding.contains("steps before"), "{multistep}");
}
