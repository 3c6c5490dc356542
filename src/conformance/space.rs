//! The checks of a layer potential for surfaces.

use std::f64::consts::PI;
use std::sync::Arc;

use super::ellipsoids::{EllipsoidCarrier, slab_pulls};
use super::potential::{matrix_error, traces};
use super::quadrature::{INPUTS, Kernel};
use super::{Verdict, by_precision, distance, scatter};
use crate::boundary::{Ellipsoid, Sphere};
use crate::error::Result;
use crate::numerics::{Matrix, Real};
use crate::potential::LayerPotential;
use crate::problem::{Problem, Wall};
use crate::settings::Settings;
use crate::simulation::Simulation;
use crate::simulation::registry::{MakePotential, Parts};
use crate::wall::grid::WallGrid;
use crate::wall::grid::space::Vector;
use crate::wall::lag::HeatKernels;

/// Two bodies, so far apart that the nodes of each resolve the flow of the other.
const BODIES: [EllipsoidCarrier; 2] = [
    EllipsoidCarrier { center: [0.2, -0.1, 0.3], semi_axes: [0.4; 3], points: 50 },
    EllipsoidCarrier { center: [2.4, 1.5, -1.0], semi_axes: [0.45, 0.4, 0.35], points: 72 },
];

/// Checks a layer potential for surfaces, given its constructor, outside a sphere and an ellipsoid.
///
/// The checks and their names are those of [`potential`](super::potential()). The `short step` is of 1e-4, and the `flow`
/// is that round a sphere in a stream, whose force is known. The limit is the tolerance: 1e-6, or 1e-4 in `f32`.
pub fn potential_in_space<T: Real, P: LayerPotential<T> + 'static>(
    new: impl Fn(Arc<WallGrid>) -> Result<P> + Send + Sync + 'static,
) -> Verdict {
    check(Arc::new(move |grid| Ok(Arc::new(new(grid)?))))
}

/// What the checks in space ask for. Surfaces are too dear for the plane's 1e-8.
pub(super) fn tolerance<T: Real>() -> f64 {
    by_precision::<T>(1e-4, 1e-6)
}

/// The fluid outside both bodies.
pub(super) fn problem() -> Result<Problem> {
    BODIES.iter().try_fold(Problem::exterior(), |problem, body| {
        Ok(problem.wall(Wall::surface(Ellipsoid::new(body.center, body.semi_axes)?).points(body.points)))
    })
}

fn check<T: Real>(new: MakePotential<T>) -> Verdict {
    let mut verdict = Verdict::new::<T>("potential in space");
    let settings = Settings::new().tolerance(tolerance::<T>());
    match problem().and_then(|problem| WallGrid::new(&problem, &settings)).and_then(new.as_ref()) {
        Ok(potential) => add_operators(&mut verdict, potential.as_ref()),
        Err(error) => verdict.add_error("construction", &error),
    }
    add_flow(&mut verdict, Parts::new().potential(move |grid| new(grid)));
    verdict
}

fn add_operators<T: Real>(verdict: &mut Verdict, potential: &dyn LayerPotential<T>) {
    let mut add = |name, error, advice| verdict.add_bound(name, "the error", error, tolerance::<T>(), advice);
    let advice = "give principal values, with the pressure source before the vortex source";
    let dipole = |_, point: Vector| {
        let offset = (point - Vector::from(BODIES[0].center)) / BODIES[0].semi_axes[0];
        0.1 * (Vector::z() - 3.0 * offset * offset.z / offset.norm_squared()) / offset.norm().powi(3)
    };
    add("jump, fluid side", jump_error(potential, 0.5, &dipole), advice);
    let strain = |wall: usize, point: Vector| {
        let offset = point - Vector::from(BODIES[wall].center);
        Vector::new(0.5 + offset.y, offset.x + 2.0 * offset.z, 2.0 * offset.y - wall as f64)
    };
    add("jump, far side", jump_error(potential, -0.5, &strain), advice);

    let slab_error = |length: f64, shares: [f64; 2]| {
        let moments = shares.map(|share| share * length);
        let kernels = moments.map(|moment| move |square| slab_pulls(length, moment, square));
        heat_error(potential, &HeatKernels::slab(INPUTS - 1, length, &moments), &[&kernels[0], &kernels[1]])
    };
    let advice = "inputs follow one another, as do outputs, and kernels that reach the present are singular";
    add("step", slab_error(0.8, [0.6, 1.0]), advice);
    let short = potential.shortest_lag().clamp(1e-4, 0.4);
    add("short step", slab_error(short, [1.0, 2.0]), "resolve narrow kernels, or say so in `shortest_lag`");
    add("past slab", slab_error(0.2, [1.5, 4.0]), "an output's time may lie beyond the end of its slab");
    let lags = [0.05, 0.7];
    let weight = |lag: usize, input: usize| lags[lag] * scatter([lag, input, 0]);
    let kernel = |square: f64| {
        let pulls = lags.map(|lag| (-0.25 * square / lag).exp() / (2.0 * lag * (4.0 * PI * lag).powf(1.5)));
        std::array::from_fn(|input| weight(0, input) * pulls[0] + weight(1, input) * pulls[1])
    };
    let kernels = HeatKernels::gaussians(lags.to_vec(), Matrix::from_fn(2, INPUTS, weight));
    add("Gaussians", heat_error(potential, &kernels, &[&kernel]), "`HeatKernels::rule` gives the lags and weights");
    add("matrix", matrix_error(potential), "`apply` takes any number of vectors and overwrites its output");
}

/// The traces of a velocity that `at` gives for a wall and a point on it.
fn traces_of(grid: &WallGrid, at: &dyn Fn(usize, Vector) -> Vector) -> Result<Vec<f64>> {
    let walls = grid.walls().iter().enumerate();
    let nodes = walls.flat_map(|(wall, nodes)| grid.positions()[nodes.clone()].iter().map(move |point| (wall, *point)));
    grid.traces(&nodes.map(|(wall, point)| at(wall, point.into()).into()).collect::<Vec<_>>())
}

/// The traces of a `flow` without divergence or curl are sources whose principal value is ±½ of them.
fn jump_error<T: Real>(
    potential: &dyn LayerPotential<T>,
    jump: f64,
    flow: &dyn Fn(usize, Vector) -> Vector,
) -> Result<f64> {
    let grid = potential.grid();
    let sources = traces_of(grid, flow)?;
    let expected: Vec<f64> = sources.iter().map(|source| jump * source).collect();
    Ok(distance(traces(potential.harmonic()?.as_ref(), &sources, grid, 1)?.as_slice(), &expected))
}

/// `pulls` has the closed form of each output of `kernels`.
fn heat_error<T: Real>(potential: &dyn LayerPotential<T>, kernels: &HeatKernels, pulls: &[&Kernel<'_>]) -> Result<f64> {
    let grid = potential.grid();
    let mut sources = Vec::new();
    for input in 0..INPUTS {
        let traces = traces_of(grid, &|wall, point| BODIES[wall].generator(input, point))?;
        sources.extend_from_slice(&traces[grid.pressure_unknowns()..]);
    }
    let found = traces(potential.heat(kernels)?.as_ref(), &sources, grid, kernels.outputs())?;
    let mut expected = Vec::new();
    for pull in pulls {
        expected.extend(traces_of(grid, &|own, point| {
            BODIES.iter().enumerate().map(|(wall, body)| body.velocity(pull, point, wall == own)).sum()
        })?);
    }
    Ok(distance(found.as_slice(), &expected))
}

/// Adds the check `flow`. In the stream U = t⁴ a sphere of radius a feels the drag 6πνaU, the inertia 2πa³U′ and Basset's
/// force 6a²√(πν) ∫ U′(s)/√(t − s) ds, whose integral is 128/35 at t = 1.
pub(super) fn add_flow<T: Real>(verdict: &mut Verdict, parts: Parts<T>) {
    const RADIUS: f64 = 0.5;
    const VISCOSITY: f64 = 0.2;
    const DIRECTION: [f64; 3] = [0.8, 0.36, -0.48];
    let basset = 6.0 * RADIUS.powi(2) * (PI * VISCOSITY).sqrt() * 128.0 / 35.0;
    let force = 6.0 * PI * VISCOSITY * RADIUS + 8.0 * PI * RADIUS.powi(3) + basset;
    let error = Sphere::new([0.0; 3], RADIUS).and_then(|sphere| {
        let stream = |time: f64| DIRECTION.map(|part| time.powi(4) * part);
        let problem = Problem::exterior().wall(Wall::surface(sphere)).stream(stream).viscosity(VISCOSITY);
        let settings = Settings::new().scheme("radau:5").steps(10).points(50).tolerance(tolerance::<T>());
        let solution = Simulation::new(&problem, &settings).run_with(parts)?;
        Ok(distance(&solution.loads()[0].force.map(|part| part / force), &DIRECTION))
    });
    let what = "after 10 steps, the error against an exact force";
    verdict.add_bound("flow", what, error, tolerance::<T>(), "a whole run with this part gives a wrong force");
}
