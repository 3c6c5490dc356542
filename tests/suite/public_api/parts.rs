//! The five traits, what they are given, and the registry.

use std::f64::consts::TAU;
use std::sync::Arc;

use approx::assert_abs_diff_eq;
use mixpot::boundary::{Circle, Sphere};
use mixpot::conformance::{self, Check, Verdict};
use mixpot::history::{Direct, Fourier, Request, SumOfExponentials};
use mixpot::marcher::{DeferredCorrection, FullyImplicit, PredictorCorrector, Radau, Stencil, Step, Traces};
use mixpot::num_traits::Float;
use mixpot::potential::{DensePotential, EwaldPotential, SurfacePotential};
use mixpot::solver::{Dense, Gmres, PreparedSolver};
use mixpot::{
    Arguments, Case, HeatKernels, HistoryEvaluator, LagBasis, LagRule, LayerPotential, LinearSolver, Matrix, Operator,
    Parts, Real, Registry, Result, Settings, Simulation, Slab, TimeMarcher, WallGrid,
};

use super::PUSHED;

/// Implements each trait by its required methods alone.
struct Own<P>(P);

impl<T: Real> Operator<T> for Own<Matrix<T>> {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        self.0.apply(input, output);
    }
}

impl<T: Real> LinearSolver<T> for Own<Dense> {
    fn prepare(&self, operator: Arc<dyn Operator<T>>, tolerance: f64) -> Result<Box<dyn PreparedSolver<T>>> {
        Ok(Box::new(Own(self.0.prepare(Arc::new(Own(operator.matrix())), tolerance)?)))
    }
}

impl<T: Real> PreparedSolver<T> for Own<Box<dyn PreparedSolver<T>>> {
    fn solve(&self, right_side: &[T], solution: &mut [T]) -> Result<usize> {
        self.0.solve(right_side, solution)
    }
}

impl<T: Real> HistoryEvaluator<T> for Own<Direct<T>> {
    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        self.0.push(slab)
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>> {
        self.0.evaluate(&Request::new(request.offsets))
    }
}

impl<T: Real> LayerPotential<T> for Own<DensePotential<T>> {
    fn grid(&self) -> &Arc<WallGrid> {
        self.0.grid()
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>> {
        self.0.harmonic()
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        self.0.heat(kernels)
    }
}

impl<T: Real> TimeMarcher<T> for Own<Stencil> {
    fn order(&self) -> usize {
        2
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        let (stencil, initial) = (&self.0, step.initial());
        assert_eq!((step.previous().is_some(), step.earlier(2).is_some()), (step.start() > 0.0, step.start() > 0.0));
        assert_eq!(step.temper(&initial, initial.column(0))?, initial);
        let mut forcing: Traces<T> = step.forcing(stencil.stage_nodes())?.column(0);
        forcing.subtract(&step.heat(stencil, &initial)?);
        let vortex = step.solve(stencil, &forcing)?;
        let own = step.heat(stencil, &Matrix::zeros(vortex.rows(), 1).joined(&vortex))?;
        forcing.normal.add_scaled(-1.0, &own.normal);
        let pressure = step.solve_normal(&forcing.normal)?;
        forcing.subtract(&step.harmonic(&pressure)?);
        let again = step.solve_tangential(stencil, &forcing.tangential)?;
        let whole = step.collocate(stencil, &initial)?;
        assert!((again[(1, 0)] - whole.value(1.0)[1]).abs().as_f64() < 100.0 * step.tolerance());
        assert_eq!((whole.length(), whole.degree()), (step.length(), 1));
        Ok(step.slab(stencil, &initial.joined(&again))?.with_pressure_source(pressure.as_slice()))
    }
}

fn line<A: Arguments>(_: A) -> Result<Own<Stencil>> {
    Stencil::polynomial(&[0.0, 1.0], 1).map(Own)
}

#[test]
fn own_parts_by_name_and_by_value() -> Result<()> {
    let mut registry = Registry::new();
    registry
        .add_marcher("own", line::<()>)
        .add_marcher("own", line::<(usize, f64)>)
        .add_marcher("own", line::<(f64, f64, usize)>)
        .add_solver("own", |_: f64| Ok(Own(Dense::new())))
        .add_history("own", |wall, ()| Direct::new(wall).map(Own), |wall, ()| Direct::new(wall).map(Own))
        .add_potential(
            "own",
            |grid, _: usize| DensePotential::graded(grid).map(Own),
            |grid, _| DensePotential::graded(grid).map(Own),
        );
    assert!(registry.names().iter().any(|(kind, names)| *kind == "scheme" && names.contains(&"own:N:X".into())));
    let case = Case::parse(&PUSHED.replace("['t^2', '0']", "['y*t^2', '0']"), ".")?;
    let settings = case.settings.steps(3).tolerance(1e-4);
    let named = settings.clone().scheme("own:1:0.5").solver("own:2.5").history("own").potential("own:1");
    let by_name = Simulation::new(&case.problem, &named).registry(&registry).run()?;
    let parts = Parts::<f32>::new().marcher(FullyImplicit::new(2)?).solver(Gmres::preconditioned());
    let by_value = Simulation::new(&case.problem, &settings)
        .run_with(parts.history(Fourier::new).potential(EwaldPotential::new))?;
    assert_abs_diff_eq!(by_name.probes()[0].velocity[1], by_value.probes()[0].velocity[1], epsilon = 1e-4);

    let (marcher, solver) = (registry.marcher::<f32>("own")?, registry.solver::<f32>("own:1")?);
    let potential = registry.potential::<f32>("own:1", WallGrid::new(&case.problem, &settings)?)?;
    assert!(!marcher.can_change_step() && solver.accepts_reduction() && solver.forms_matrix());
    assert!(potential.is_dense() && potential.shortest_lag() == 0.0);
    assert_eq!(registry.history("own", potential)?.evaluate(&Request::new(&[0.1]))?, Matrix::zeros(32, 1));
    Ok(())
}

#[test]
fn built_in_parts() -> Result<()> {
    let (radau, substeps) = (Radau::new(2)?, Stencil::piecewise_linear(&[0.0, 0.2, 0.6], 1)?);
    assert_eq!((radau.stencil().stages(), substeps.known(), substeps.nodes().len()), (2, 2, 3));
    let marchers: [&dyn TimeMarcher<f64>; 3] = [&radau, &PredictorCorrector::new(3)?, &DeferredCorrection::new(3, 1)?];
    assert_eq!(marchers.map(|marcher| marcher.order()), [3, 3, 2]);
    let grid = WallGrid::new(&Case::parse(PUSHED, ".")?.problem, &Settings::new().points(16))?;
    assert!(SurfacePotential::<f64>::new(Arc::clone(&grid)).is_err());
    assert!(DensePotential::<f64>::with_rule(Arc::clone(&grid), |_| Vec::new()).is_err());
    SumOfExponentials::<f64>::new(Arc::new(DensePotential::alpert(grid)?))?;
    Ok(())
}

#[test]
fn the_grid_and_its_kernels() -> Result<()> {
    let grid = WallGrid::new(&Case::parse(PUSHED, ".")?.problem, &Settings::new().points(16).steps(4))?;
    assert_eq!(
        [grid.pressure_unknowns(), grid.vortex_unknowns(), grid.trace_length(), grid.walls()[0].end],
        [16, 16, 32, 16]
    );
    assert_eq!([grid.viscosity(), grid.end_time(), grid.typical_step()], [1.0, 1.0, 0.25]);
    let found = [grid.positions()[0][0], grid.normals()[0][0], grid.weights().iter().sum(), grid.accuracy()];
    assert_abs_diff_eq!(found[..], [1.0, 1.0, TAU, 0.0], epsilon = 1e-8);
    let (basis, slab): (&LagBasis, _) = (grid.lag_basis(), Slab::new(1e-6, Matrix::<f64>::zeros(16, 1)));
    let weight = basis.slab_weights(&slab, 0.1, 1.0)[(0, 0)];
    assert_abs_diff_eq!(weight / 1e-6, basis.values(&[0.1 + 0.5e-6])[(0, 0)], epsilon = 1e-6);
    assert_eq!((basis.kernels().inputs(), slab.coefficients().rows()), (basis.size(), 16));
    let kernels = HeatKernels::slab(1, 0.5, &[0.25, 0.75]);
    assert_eq!((kernels.outputs(), kernels.is_singular(), kernels.longest_lag()), (2, true, 0.75));
    let LagRule { lags, weights, .. } = HeatKernels::gaussians(vec![0.5], Matrix::zeros(1, 2)).rule(0, 1e-3);
    assert_eq!((lags, weights.columns()), (vec![0.5], 2));
    Ok(())
}

#[test]
fn matrices_and_scalars() {
    fn size<T: Real>(value: T) -> T {
        value.abs() * value.signum().abs().max(T::of(0.5)) + Float::sqrt(T::zero())
    }
    let mut matrix = Matrix::from_fn(2, 2, |row, column| size(-((row + 2 * column) as f32)));
    assert_eq!((matrix.column(1), matrix.span(0..1)), (&[2.0, 3.0][..], &[0.0, 1.0][..]));
    matrix.column_mut(0)[0] += 1.0;
    matrix.span_mut(1..2)[0] += 1.0;
    matrix.as_mut_slice()[3] += 1.0;
    matrix[(1, 0)] += 1.0;
    let mut vector = [1.0, 0.0];
    matrix.precondition(&mut vector);
    assert_eq!(
        matrix.transposed().times(&Matrix::from_columns(2, vector.to_vec())).cast::<f64>().as_slice(),
        [1.0, 3.0]
    );
}

#[test]
fn verdicts() -> Result<()> {
    let _: [fn(Radau) -> Verdict; 2] = [conformance::marcher::<f32>, conformance::marcher::<f64>];
    let _: fn(Sphere) -> Verdict = conformance::surface::<f64>;
    let _: [fn() -> Verdict; 2] =
        [|| conformance::history(Direct::<f64>::new), || conformance::potential(DensePotential::<f64>::graded)];
    conformance::boundary(Circle::new([0.0; 2], 1.0)?).assert_passed();
    let verdict = conformance::solver::<f64>(Gmres::plain());
    let Check { name, passed, value, finding, .. } = &verdict.checks()[0];
    assert!(
        verdict.passed() && *passed && *name == "residual" && value.is_some() && verdict.to_string().contains(finding)
    );
    Ok(())
}
