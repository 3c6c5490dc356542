//! The built-in parts pass the conformance checks, and parts with one fault each fail the check that is meant for it.

use std::f64::consts::TAU;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use mixpot::boundary::{Circle, Ellipse, Ellipsoid, Sampled, Star, Topology};
use mixpot::conformance::{self, Verdict};
use mixpot::history::{Direct, Request};
use mixpot::marcher::{FullyImplicit, Radau, Stencil, Step};
use mixpot::potential::DensePotential;
use mixpot::solver::{Dense, Gmres, PreparedSolver};
use mixpot::{
    HeatKernels, HistoryEvaluator, LayerPotential, LinearSolver, Matrix, Operator, Parts, Problem, Real, Registry,
    Result, Settings, Simulation, Slab, TimeMarcher, Wall, WallGrid,
};

fn failures(verdict: &Verdict) -> Vec<&'static str> {
    println!("{verdict}");
    verdict.checks().iter().filter(|check| !check.passed).map(|check| check.name).collect()
}

#[track_caller]
fn assert_fails(verdict: Verdict, name: &str) {
    assert!(failures(&verdict).contains(&name) && !verdict.passed(), "`{name}` should fail: {verdict}");
}

/// Checks every one of `names` before it gives up.
#[track_caller]
fn assert_all_pass(names: &[&'static str], check: fn(&'static str) -> Verdict) {
    let fails = |name: &&&'static str| {
        print!("{name}: ");
        !failures(&check(name)).is_empty()
    };
    let failed: Vec<_> = names.iter().filter(fails).collect();
    assert!(failed.is_empty(), "{failed:?} failed");
}

fn marcher<T: Real>(name: &'static str) -> Verdict {
    conformance::marcher(Registry::new().marcher::<T>(name).unwrap())
}

fn history<T: Real>(name: &'static str) -> Verdict {
    let registry = Registry::new();
    conformance::history(move |potential| registry.history::<T>(name, potential))
}

fn solver<T: Real>(name: &'static str) -> Verdict {
    conformance::solver(Registry::new().solver::<T>(name).unwrap())
}

fn potential<T: Real>(name: &'static str) -> Verdict {
    let registry = Registry::new();
    conformance::potential(move |grid| registry.potential::<T>(name, grid))
}

#[test]
fn built_in_marchers_of_every_order_pass() {
    let radau = ["radau:2", "radau:3", "radau:4", "radau:5", "radau:6", "radau:7", "radau:8", "radau:9", "radau:10"];
    let others = ["fi:2", "fi:3", "fi:4", "fi:5", "fi:6", "pc:2", "pc:3", "sdc:2:1", "sdc:3:0", "sdc:5:0", "sdc:5:4"];
    assert_all_pass(&[&radau[..], &others].concat(), marcher::<f64>);
    assert_all_pass(&[&radau[..], &others].concat(), marcher::<f32>);
}

#[test]
fn the_predictor_corrector_of_order_four_has_its_order_but_is_unstable() {
    let failed = failures(&marcher::<f64>("pc:4"));
    assert!(failed.contains(&"stability") && !failed.contains(&"order"), "{failed:?}");
}

#[test]
fn built_in_histories_pass() {
    assert_all_pass(&["direct", "soe", "fourier"], history::<f64>);
    assert_all_pass(&["direct", "soe", "fourier"], history::<f32>);
}

#[test]
fn built_in_solvers_pass() {
    assert_all_pass(&["dense", "gmres", "gmres-plain"], solver::<f64>);
    assert_all_pass(&["dense", "gmres", "gmres-plain"], solver::<f32>);
}

#[test]
fn built_in_potentials_pass() {
    assert_all_pass(&["graded", "alpert", "ewald"], potential::<f64>);
    assert_all_pass(&["graded", "alpert", "ewald"], potential::<f32>);
}

#[test]
fn built_in_boundaries_pass() -> Result<()> {
    fn check<T: Real>() -> Result<()> {
        let center = [T::of(30.0), T::of(-2.0)];
        conformance::boundary(Circle::new(center, T::of(0.01))?).assert_passed();
        conformance::boundary(Ellipse::new(center, [T::of(3.0), T::one()])?).assert_passed();
        conformance::boundary(Star::new(center, T::one(), T::of(0.2), 5)?).assert_passed();
        let angles = (0..40).map(|index| f64::from(index) * TAU / 40.0);
        let points: Vec<[T; 2]> = angles.map(|angle| [2.0 * angle.cos(), angle.sin()].map(T::of)).collect();
        conformance::boundary(Sampled::new(&points)?).assert_passed();
        conformance::surface(Ellipsoid::new([T::one(); 3], [1.0, 0.9, 0.8].map(T::of))?).assert_passed();
        Ok(())
    }
    check::<f64>().and(check::<f32>())
}

/// A claimed order, whether the step may change, and a way to advance.
struct Scheme<F>(usize, bool, F);

impl<T: Real, F: Fn(&mut Step<'_, T>) -> Result<Slab<T>> + Send + Sync> TimeMarcher<T> for Scheme<F> {
    fn order(&self) -> usize {
        self.0
    }

    fn can_change_step(&self) -> bool {
        self.1
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        self.2(step)
    }
}

#[test]
fn a_marcher_that_claims_one_order_too_many_fails() {
    fn boastful<T: Real>(order: usize) -> Verdict {
        let advance = move |step: &mut Step<'_, T>| FullyImplicit::new(order)?.advance(step);
        conformance::marcher(Scheme(order + 1, false, advance))
    }
    for verdict in [boastful::<f64>(2), boastful::<f64>(4), boastful::<f32>(2)] {
        assert_eq!(failures(&verdict), ["order"]);
    }
}

#[test]
fn wrong_marchers_fail() {
    let without_pressure = |step: &mut Step<'_, f64>| {
        let stencil = Stencil::polynomial(&[0.0, 1.0], 1)?;
        let mut forcing = step.forcing(&[1.0])?;
        forcing.subtract(&step.heat(&stencil, &step.initial())?);
        let end = step.solve_tangential(&stencil, &forcing.tangential)?;
        step.slab(&stencil, &step.initial().joined(&end))
    };
    let verdict = conformance::marcher(Scheme(1, false, without_pressure));
    assert_fails(verdict.clone(), "order");
    assert_fails(verdict, "flow");

    let blind_to_length = |step: &mut Step<'_, f64>| match step.previous().map(|slab| slab.value(0.0)) {
        Some(before) => {
            let known = Matrix::from_columns(before.len(), before).joined(&step.initial());
            step.collocate(&Stencil::polynomial(&[-1.0, 0.0, 1.0], 1)?, &known)
        }
        None => Radau::new(2)?.advance(step),
    };
    assert_eq!(failures(&conformance::marcher(Scheme(3, true, blind_to_length))), ["unequal steps"]);

    let last = Mutex::new(None);
    let remembering = move |step: &mut Step<'_, f64>| {
        let mut last = last.lock().unwrap();
        let known = last.take().filter(|_| step.start() > 0.0).unwrap_or(step.initial());
        let slab = step.collocate(&Stencil::polynomial(&[0.0, 1.0], 1)?, &known)?;
        *last = Some(Matrix::from_columns(known.rows(), slab.value(1.0)));
        Ok(slab)
    };
    assert_eq!(failures(&conformance::marcher(Scheme(2, false, remembering))), ["no state"]);
}

#[test]
fn a_verdict_gives_the_error_that_a_part_returned() {
    let shapeless = |step: &mut Step<'_, f64>| Ok(Slab::new(step.length(), Matrix::zeros(3, 2)));
    let verdict = conformance::marcher(Scheme(2, false, shapeless));
    assert!(verdict.to_string().contains("FAILED order") && verdict.to_string().contains("3 × 2"), "{verdict}");
    assert!(std::panic::catch_unwind(|| verdict.assert_passed()).is_err());
}

/// The direct history of slabs that have been tampered with, given their number.
struct Tampered<T>(Direct<T>, usize, fn(usize, &Slab<T>) -> Matrix<T>);

impl<T: Real> HistoryEvaluator<T> for Tampered<T> {
    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        self.1 += 1;
        self.0.push(&Slab::new(slab.length(), self.2(self.1, slab)))
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>> {
        self.0.evaluate(request)
    }
}

#[test]
fn wrong_histories_fail() {
    fn check<T: Real>(tamper: fn(usize, &Slab<T>) -> Matrix<T>) -> Vec<&'static str> {
        failures(&conformance::history(move |potential| Ok(Tampered(Direct::new(potential)?, 0, tamper))))
    }
    let up_to_degree_five = check::<f64>(|_, slab| {
        Matrix::from_fn(slab.coefficients().rows(), slab.degree().min(5) + 1, |row, degree| {
            slab.coefficients()[(row, degree)]
        })
    });
    assert_eq!(up_to_degree_five, ["unequal steps"]);
    let full_after_a_while = check::<f32>(|count, slab| match count {
        ..500 => slab.coefficients().clone(),
        _ => Matrix::zeros(slab.coefficients().rows(), 1),
    });
    assert_eq!(full_after_a_while, ["long run"]);
}

enum Careless {
    Loose,
    Transposing,
    Silent,
    Greedy,
}

struct Unchecked<T>(Box<dyn PreparedSolver<T>>);

impl<T: Real> PreparedSolver<T> for Unchecked<T> {
    fn solve(&self, right_side: &[T], solution: &mut [T]) -> Result<usize> {
        Ok(self.0.solve(right_side, solution).unwrap_or(0))
    }
}

impl<T: Real> LinearSolver<T> for Careless {
    fn prepare(&self, operator: Arc<dyn Operator<T>>, tolerance: f64) -> Result<Box<dyn PreparedSolver<T>>> {
        match self {
            Self::Loose => Gmres::preconditioned().prepare(operator, 100.0 * tolerance),
            Self::Transposing => Dense::new().prepare(Arc::new(operator.matrix().transposed()), tolerance),
            Self::Silent => Ok(Box::new(Unchecked(Dense::new().prepare(operator, tolerance)?))),
            Self::Greedy => Dense::new().prepare(operator, tolerance),
        }
    }

    fn forms_matrix(&self) -> bool {
        !matches!(self, Self::Greedy)
    }
}

#[test]
fn wrong_solvers_fail() {
    assert_fails(conformance::solver::<f64>(Careless::Loose), "residual");
    assert_fails(conformance::solver::<f32>(Careless::Transposing), "residual");
    assert_eq!(failures(&conformance::solver::<f64>(Careless::Silent)), ["failure"]);
    assert_eq!(failures(&conformance::solver::<f32>(Careless::Greedy)), ["memory"]);
}

/// A potential that adds `.1` times the identity to the harmonic operator, and claims to work at any step.
struct Altered<T>(DensePotential<T>, f64);

impl<T: Real> LayerPotential<T> for Altered<T> {
    fn grid(&self) -> &Arc<WallGrid> {
        self.0.grid()
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>> {
        let mut matrix = self.0.harmonic()?.matrix();
        (0..matrix.rows()).for_each(|index| matrix[(index, index)] += T::of(self.1));
        Ok(Arc::new(matrix))
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        self.0.heat(kernels)
    }
}

#[test]
fn wrong_potentials_fail() {
    let with_the_jump = conformance::potential(|grid| Ok(Altered(DensePotential::<f32>::graded(grid)?, 0.5)));
    assert_eq!(failures(&with_the_jump), ["jump, fluid side", "jump, far side", "flow"]);
    let overconfident = conformance::potential(|grid| Ok(Altered(DensePotential::<f64>::alpert(grid)?, 0.0)));
    assert_eq!(failures(&overconfident), ["short step"]);
    let midpoints = |points: usize| {
        let spacing = TAU / (2 * points) as f64;
        (0..points).map(|node| (spacing * (node as f64 + 0.5), spacing)).collect()
    };
    assert_fails(conformance::potential(move |grid| DensePotential::<f64>::with_rule(grid, midpoints)), "step");
}

#[test]
fn a_run_warns_of_steps_that_are_too_short_for_its_potential() -> Result<()> {
    let warns = |viscosity: f64| -> Result<bool> {
        let wall = Wall::curve(Circle::new([0.0; 2], 1.0)?).velocity(|[x, y], time| [-y * time, x * time]);
        let problem = Problem::interior().wall(wall).viscosity(viscosity);
        let settings = Settings::new().points(64);
        let parts = Parts::<f64>::new().potential(DensePotential::alpert);
        let solution = Simulation::new(&problem, &settings.steps(2)).run_with(parts)?;
        Ok(solution.report().warnings.iter().any(|warning| warning.contains("loses digits")))
    };
    assert_eq!((warns(1.0)?, warns(1e-4)?), (false, true));
    Ok(())
}

#[test]
fn wrong_boundaries_fail() {
    let check = |curve: fn(f64) -> [f64; 2]| failures(&conformance::boundary(curve));
    assert_eq!(check(|s| [s.cos(), s.sin().sqrt()]), ["no state"]);
    assert_eq!(check(|s| [(0.9 * s).cos(), (0.9 * s).sin()]), ["closed"]);
    assert_eq!(check(|s| [s.sin(), (2.0 * s).sin()]), ["smooth and simple"]);
    assert_eq!(check(|s| [s.cos(), s.sin()].map(|x| x / (s.cos().abs() + s.sin().abs()))), ["smooth and simple"]);
    let tube = |[along, round]: [f64; 2]| [round.cos(), round.sin(), along.cos()];
    assert_eq!(failures(&conformance::surface((Topology::Sphere, tube))), ["smooth and simple"]);
    let calls = AtomicUsize::new(0);
    let swelling = move |s: f32| [s.cos(), s.sin() * (1.0 + 1e-4 * calls.fetch_add(1, Ordering::Relaxed) as f32)];
    assert_eq!(failures(&conformance::boundary(swelling)), ["no state"]);
}
