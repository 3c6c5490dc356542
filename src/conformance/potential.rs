//! The checks of a layer potential.

use std::sync::Arc;

use super::quadrature::{Carrier, INPUTS, slab_kernel};
use super::{Verdict, by_precision, distance, exact, scatter};
use crate::boundary::Ellipse;
use crate::error::{Error, Result};
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, Operator, Real, image, largest};
use crate::potential::LayerPotential;
use crate::problem::{Problem, Wall};
use crate::settings::Settings;
use crate::simulation::registry::{MakePotential, Parts};
use crate::wall::grid::WallGrid;
use crate::wall::lag::HeatKernels;

/// A vessel and a hole in it.
const WALLS: [Carrier; 2] = [
    Carrier { center: [0.0, 0.0], semi_axes: [1.5, 1.25], points: 64 },
    Carrier { center: [-0.5, 0.1], semi_axes: [0.3, 0.25], points: 35 },
];
/// Brute force is slow, so it is compared at one node in so many.
const NODE_STRIDE: usize = 9;

/// Checks a layer potential, given its constructor, on an ellipse with a hole.
///
/// | Check | What must hold |
/// |---|---|
/// | `jump, fluid side` | With the jump +½, the harmonic operator reproduces a potential flow in the fluid from its traces. |
/// | `jump, far side` | With the jump −½, it does so for a potential flow beyond the walls. |
/// | `step` | The heat operator of a step, at two times in it, equals closed forms integrated by brute force. |
/// | `short step` | The same at its [`shortest_lag`](LayerPotential::shortest_lag), or at 1e-8 if that is longer. |
/// | `past slab` | The same after the slab has ended. |
/// | `Gaussians` | The same for single lags, as histories ask. |
/// | `matrix` | The operators' matrices do what the operators do, to several vectors at once. |
/// | `flow` | A whole run meets an exact flow. |
///
/// The sources are of size one. The limit is the tolerance: 1e-8, or 1e-4 in `f32`.
pub fn potential<T: Real, P: LayerPotential<T> + 'static>(
    new: impl Fn(Arc<WallGrid>) -> Result<P> + Send + Sync + 'static,
) -> Verdict {
    check(Arc::new(move |grid| Ok(Arc::new(new(grid)?))))
}

fn check<T: Real>(new: MakePotential<T>) -> Verdict {
    let mut verdict = Verdict::new::<T>("potential");
    let tolerance = by_precision::<T>(1e-4, 1e-8);
    match grid(tolerance).and_then(new.as_ref()) {
        Ok(potential) => add_operators(&mut verdict, potential.as_ref(), tolerance),
        Err(error) => verdict.add_error("construction", &error),
    }
    exact::add_accurate_flow(&mut verdict, Parts::new().potential(move |grid| new(grid)));
    verdict
}

fn grid(tolerance: f64) -> Result<Arc<WallGrid>> {
    let mut problem = Problem::interior();
    for carrier in &WALLS {
        problem = problem.wall(Wall::curve(Ellipse::new(carrier.center, carrier.semi_axes)?).points(carrier.points));
    }
    WallGrid::new(&problem, &Settings::new().tolerance(tolerance))
}

fn add_operators<T: Real>(verdict: &mut Verdict, potential: &dyn LayerPotential<T>, tolerance: f64) {
    let mut add = |name, error, advice| verdict.add_bound(name, "the error", error, tolerance, advice);
    let pole = |point: Complex, x: f64, y: f64| Complex::new(0.2, 0.15) / (point - Complex::new(x, y));
    let advice = "give principal values, with n·u before −τ·u and the pressure source before the vortex source";
    add("jump, fluid side", jump_error(potential, 0.5, &|point| pole(point, -0.5, 0.1) + 0.3 * point * point), advice);
    add("jump, far side", jump_error(potential, -0.5, &|point| 3.0 * pole(point, 0.5, -0.1)), advice);

    let slab_error = |length: f64, shares: [f64; 2]| {
        let moments = shares.map(|share| share * length);
        let kernel = |output: usize, square| slab_kernel(length, moments[output], square);
        heat_error(potential, &HeatKernels::slab(INPUTS - 1, length, &moments), &kernel)
    };
    let advice = "inputs follow one another, as do outputs, and kernels that reach the present are singular";
    add("step", slab_error(0.4, [0.6, 1.0]), advice);
    let short = potential.shortest_lag().clamp(1e-8, 0.4);
    add("short step", slab_error(short, [1.0, 2.0]), "resolve narrow kernels, or say so in `shortest_lag`");
    add("past slab", slab_error(0.2, [1.5, 4.0]), "an output's time may lie beyond the end of its slab");
    let lags = [0.05, 0.7];
    let weight = |lag: usize, input: usize| 0.3 * scatter([lag, input, 0]);
    let kernel = |_, square: f64| {
        let term = |lag: usize, input| weight(lag, input) * (-0.25 * square / lags[lag]).exp() / lags[lag].powi(2);
        std::array::from_fn(|input| term(0, input) + term(1, input))
    };
    let kernels = HeatKernels::gaussians(lags.to_vec(), Matrix::from_fn(2, INPUTS, weight));
    add("Gaussians", heat_error(potential, &kernels, &kernel), "`HeatKernels::rule` gives the lags and weights");
    add("matrix", matrix_error(potential), "`apply` takes any number of vectors and overwrites its output");
}

/// Applies `operator`, which must map `input` to `outputs` vectors of traces.
pub(super) fn traces<T: Real>(
    operator: &dyn Operator<T>,
    input: &[f64],
    grid: &WallGrid,
    outputs: usize,
) -> Result<Matrix<f64>> {
    let due = (outputs * grid.trace_length(), input.len());
    if operator.shape() != due {
        let cause = format!("the operator has the shape {:?} where {due:?} is due", operator.shape());
        return Err(Error::invalid(cause, "give a row for each trace and a column for each value of a source"));
    }
    let input: Vec<T> = input.iter().map(|value| T::of(*value)).collect();
    Ok(image(operator, &input, grid.trace_length()).cast())
}

/// n·u and −τ·u.
fn components(velocity: Complex, [x, y, _]: [f64; 3]) -> [f64; 2] {
    [x * velocity.re + y * velocity.im, y * velocity.re - x * velocity.im]
}

/// By Cauchy's formula, the traces of a flow u − iv = `analytic`(x + iy) are sources whose principal value is ±½ of them.
fn jump_error<T: Real>(
    potential: &dyn LayerPotential<T>,
    jump: f64,
    analytic: &dyn Fn(Complex) -> Complex,
) -> Result<f64> {
    let grid = potential.grid();
    let nodes = || grid.positions().iter().zip(grid.normals());
    let part = |part: usize| {
        nodes().map(move |([x, y, _], normal)| components(analytic(Complex::new(*x, *y)).conj(), *normal)[part])
    };
    let sources: Vec<f64> = part(0).chain(part(1)).collect();
    let expected: Vec<f64> = sources.iter().map(|source| jump * source).collect();
    Ok(distance(traces(potential.harmonic()?.as_ref(), &sources, grid, 1)?.as_slice(), &expected))
}

/// `kernel` is the closed form of each output of `kernels`.
fn heat_error<T: Real>(
    potential: &dyn LayerPotential<T>,
    kernels: &HeatKernels,
    kernel: &dyn Fn(usize, f64) -> [f64; INPUTS],
) -> Result<f64> {
    let grid = potential.grid();
    let positions = grid.positions();
    let wall_of = |node: usize| usize::from(node >= grid.walls()[0].end);
    let sources =
        Matrix::from_fn(positions.len(), INPUTS, |node, input| WALLS[wall_of(node)].source(input, positions[node]));
    let found = traces(potential.heat(kernels)?.as_ref(), sources.as_slice(), grid, kernels.outputs())?;
    let mut most = 0.0f64;
    for (node, output) in (1..positions.len())
        .step_by(NODE_STRIDE)
        .flat_map(|node| (0..kernels.outputs()).map(move |output| (node, output)))
    {
        let from = |wall: usize| {
            WALLS[wall].velocity(&|square| kernel(output, square), positions[node], wall == wall_of(node))
        };
        let expected = components(from(0) + from(1), grid.normals()[node]);
        most = most.max(distance(&[found[(node, output)], found[(positions.len() + node, output)]], &expected));
    }
    Ok(most)
}

pub(super) fn matrix_error<T: Real>(potential: &dyn LayerPotential<T>) -> Result<f64> {
    let error = |operator: Arc<dyn Operator<T>>| {
        let (rows, columns) = operator.shape();
        let matrix = operator.matrix();
        let inputs = Matrix::from_fn(columns, 3, |row, column| T::of(scatter([row, column, 0])));
        let mut outputs = vec![T::nan(); 3 * rows];
        operator.apply(inputs.as_slice(), &mut outputs);
        if matrix.shape() == (rows, columns) {
            distance(&outputs, matrix.times(&inputs).as_slice())
        } else {
            f64::INFINITY
        }
    };
    Ok(largest(&[potential.harmonic()?, potential.heat(&HeatKernels::slab(0, 0.4, &[0.3, 0.4]))?].map(error)))
}
