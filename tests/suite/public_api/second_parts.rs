//! What version 0.2 added for those who write parts.

use std::f64::consts::TAU;
use std::sync::Arc;

use approx::assert_abs_diff_eq;
use mixpot::advection::{AdamsMoulton, AdvectionStep, AdvectionTerm, Extrapolation, IteratedCollocation};
use mixpot::boundary::Sampled;
use mixpot::conformance::{self, Verdict};
use mixpot::history::{Direct, Fourier, HistoryOptions, SumOfExponentials};
use mixpot::marcher::{Collocation, Nodes, Radau, Step, SweepPreconditioner, Sweeps, Traces};
use mixpot::potential::{DensePotential, SurfacePotential};
use mixpot::solver::Dense;
use mixpot::study::{Stability, Study};
use mixpot::{
    Advection, Case, Error, HistoryEvaluator, Keywords, LayerPotential, LinearSolver, Matrix, NamedArguments, Parts,
    Problem, Real, Registry, Result, Settings, Simulation, Slab, TimeMarcher, Usage, VectorField, Wall, WallGrid,
};

use super::PUSHED;

/// Collocation that logs what a step offers.
struct Curious(Radau);

impl NamedArguments for Curious {
    const KEYS: &[&str] = &["stages"];

    fn read(given: &Keywords<'_>) -> Result<Self> {
        assert_eq!(given.text("stages"), Some("2"));
        Radau::new(given.value("stages")?.unwrap_or(3)).map(Self)
    }
}

impl<T: Real> TimeMarcher<T> for Curious {
    fn order(&self) -> usize {
        3
    }

    fn earlier_slabs_needed(&self) -> usize {
        20
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        let stencil = self.0.stencil();
        let normal = step.forcing(&[1.0])?.normal;
        let pressure = step.solve_normal_at(&[1.0], &normal)?;
        let traces = step.harmonic_at(&[1.0], &pressure)?;
        assert_abs_diff_eq!(traces.normal[(1, 0)].as_f64(), normal[(1, 0)].as_f64(), epsilon = 1e-4);
        let slabs = step.earlier_slabs(20)?.len();
        let unknowns = step.system(stencil)?.labels().len();
        step.log("slabs", slabs as f64);
        step.log("unknowns", unknowns as f64);
        step.collocate(stencil, &step.initial())
    }
}

#[test]
fn a_marcher_with_named_arguments() -> Result<()> {
    let case = Case::parse(PUSHED, ".")?;
    let mut registry = Registry::new();
    registry.add_marcher("curious", |scheme: Curious| Ok(scheme));
    let settings = case.settings.scheme("curious:stages=2").steps(3);
    let solution = Simulation::new(&case.problem, &settings).registry(&registry).run()?;
    assert_eq!(solution.steps()[2].logged, [("slabs".to_owned(), 2.0), ("unknowns".to_owned(), 32.0)]);
    Ok(())
}

#[test]
fn schemes_as_data() -> Result<()> {
    use SweepPreconditioner::{Entries, ImplicitEuler, Lu, MinSrS, Picard};
    let all = [Nodes::radau(1)?, Nodes::gauss(1)?, Nodes::lobatto(2)?, Nodes::at(&[0.75])?];
    assert_abs_diff_eq!(all.map(|nodes| nodes.stages()[0])[..], [1.0, 0.5, 1.0, 0.75], epsilon = 1e-12);
    let nodes: Nodes = "radau-1".parse()?;
    for (preconditioner, entry) in
        [(ImplicitEuler, 1.0), (Lu, 1.0), (MinSrS, 1.0), (Picard, 0.0), (Entries(vec![0.5]), 0.5)]
    {
        assert_abs_diff_eq!(preconditioner.matrix(&nodes)?[(0, 0)], entry, epsilon = 1e-12);
    }
    let sweeps = Sweeps::new(Nodes::radau(3)?, &"lu".parse()?)?.sweeps(2)?;
    let marchers: [&dyn TimeMarcher<f64>; 2] = [&Collocation::new(Nodes::radau(3)?), &sweeps];
    assert_eq!(marchers.map(|marcher| marcher.order()), [4, 2]);
    Ok(())
}

#[test]
fn options_and_usage() -> Result<()> {
    let grid = WallGrid::new(&Case::parse(PUSHED, ".")?.problem, &Settings::new().points(16).steps(4))?;
    let potential: Arc<dyn LayerPotential<f64>> = Arc::new(DensePotential::graded(grid)?);
    let options = HistoryOptions::new().accuracy(1e-3).delay(0.1);
    let fourier = Fourier::with_options(Arc::clone(&potential), options)?;
    for Usage { counters, .. } in [fourier.usage(), SumOfExponentials::with_options(potential, options)?.usage()] {
        assert!(counters.contains(&("accuracy".to_owned(), 1e-3)));
    }
    let usage = Usage::new().bytes(8).count("modes", 2.0);
    assert_eq!((usage.bytes, usage.counters.len()), (8, 1));
    let _: fn(&DensePotential<f64>) -> Usage = LayerPotential::usage;
    let _: fn(&Dense) -> Usage = LinearSolver::<f64>::usage;
    let _: [fn() -> Verdict; 3] = [
        || conformance::history_within(1e-3, Direct::<f64>::new),
        || conformance::history_in_space(Direct::<f64>::new),
        || conformance::potential_in_space(SurfacePotential::<f64>::new),
    ];
    Ok(())
}

/// Holds the term at its predicted value in the middle of the step.
struct Midpoint;

impl Advection for Midpoint {
    fn order(&self) -> usize {
        2
    }

    fn advance(&self, step: &mut AdvectionStep<'_>) -> Result<()> {
        let earlier = step.earlier(1);
        step.solve(&earlier)?;
        let middle = step.evaluate(&[0.5])?.remove(0);
        step.log("middle", step.start() + middle.fraction() * step.length());
        step.solve(&[AdvectionTerm::combine(0.5, &[(1.0, &middle)])?])
    }
}

#[test]
fn advection_by_name_and_by_value() -> Result<()> {
    let schemes: [&dyn Advection; 3] =
        [&Extrapolation::new(1)?, &AdamsMoulton::new(2)?, &IteratedCollocation::new(2, 2)?];
    assert_eq!(schemes.map(|scheme| scheme.order()), [1, 2, 3]);
    let mut registry = Registry::new();
    registry.add_advection("midpoint", |()| Ok(Midpoint));
    assert!(registry.advection("midpoint")?.courant_number() > 0.0);
    let problem = Case::parse(PUSHED, ".")?.problem.navier_stokes();
    let settings = Settings::new().tolerance(1e-2).points(16).spacing(0.15).steps(2);
    let solution = Simulation::new(&problem, &settings).run_with(Parts::<f64>::new().advection(Midpoint))?;
    assert_abs_diff_eq!(solution.probes()[0].velocity[0], 1.0, epsilon = 1e-2);
    assert_eq!(solution.steps()[1].logged, [("middle".to_owned(), 0.75)]);
    Ok(())
}

#[test]
fn what_a_binding_needs() -> Result<()> {
    let mut registry = Registry::new();
    registry.add_parts("mine", Parts::new().marcher(Radau::new(3)?)).set_revision("1");
    assert_eq!(registry.marcher::<f64>("mine")?.order(), 4);
    assert_eq!(Traces::<f64>::new(Matrix::zeros(2, 1), Matrix::zeros(3, 1)).tangential.rows(), 3);

    let points: Vec<[f64; 2]> = (0..16).map(|index| (TAU * f64::from(index) / 16.0).sin_cos().into()).collect();
    let push = VectorField::vectorised(|_, time, values| values.fill([time * time, 0.0]));
    let drift = VectorField::new(|[parameter, _], time| [parameter.cos() + 0.5 * time * time, parameter.sin()]);
    for wall in [Wall::fitted(Sampled::new(&points)?).velocity_field(push), Wall::deforming(drift)] {
        let solution = Problem::interior().wall(wall).solve(&Settings::new().tolerance(1e-2).steps(2))?;
        assert_abs_diff_eq!(solution.flow().at([0.2, 0.0])?.velocity[0], 1.0, epsilon = 1e-2);
    }

    let case = Case::parse(PUSHED, ".")?;
    let study = || Study::new(&case, &registry).vary("steps", [2]);
    assert!(study().run()?.captions().any(|(name, _)| name == "results"));
    for stopped in [study().stop_when(&|| true).run(), Stability::new(["fi:2"], &registry).stop_when(&|| true).run()] {
        assert!(matches!(stopped, Err(Error::Interrupted { .. })));
    }
    Ok(())
}

#[cfg(feature = "cli")]
const _: fn(&Registry, &[std::ffi::OsString]) -> u8 = mixpot::cli::main_with;
