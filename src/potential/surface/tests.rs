use std::f64::consts::PI;

use rayon::prelude::*;

use super::*;
use crate::boundary::{Ellipsoid, Sphere, Topology, Torus};
use crate::numerics::polynomial::gauss_on;
use crate::numerics::{add_scaled, image, largest};
use crate::wall::grid::space::Vector;
use crate::{Problem, Settings, Wall};

fn potential(problem: &Problem, points: usize, tolerance: f64) -> SurfacePotential<f64> {
    SurfacePotential::new(WallGrid::new(problem, &Settings::new().points(points).tolerance(tolerance)).unwrap())
        .unwrap()
}

struct SphereSymbols {
    /// n·u of the field without divergence.
    normal: f64,
    /// That field's own tangential trace.
    solenoidal: f64,
    /// The gradient field's own tangential trace.
    gradient: f64,
}

/// The principal values on the unit sphere of a mode of `degree` under a kernel whose single layer has the eigenvalue
/// `single(degree)` and, with the distance to the centre, the derivative `outward(degree)`.
fn sphere_symbols(degree: usize, single: impl Fn(usize) -> f64, outward: impl Fn(usize) -> f64) -> SphereSymbols {
    let own = single(degree) + outward(degree);
    SphereSymbols { normal: ((degree * (degree + 1)) as f64).sqrt() * single(degree), solenoidal: own, gradient: -own }
}

#[test]
fn the_operators_of_the_sphere_are_its_exact_symbols() {
    let problem = Problem::interior().wall(Wall::surface(Sphere::new([0.3, 0.0, -1.0], 1.0).unwrap())).viscosity(0.4);
    let potential = potential(&problem, 98, 1e-8);
    let basis = &potential.grid.space("").unwrap().grids[0].basis;
    let size = basis.size();
    let harmonic = potential.harmonic().unwrap().matrix();
    let mut exact = Matrix::zeros(3 * size, 3 * size);
    exact[(0, 0)] = -0.5;
    for (mode, degree) in basis.modes.iter().map(|mode| mode.indices[0]).enumerate().skip(1) {
        let single = |degree: usize| 1.0 / (2 * degree + 1) as f64;
        let SphereSymbols { normal, solenoidal, gradient } =
            sphere_symbols(degree, single, |degree| -0.5 * single(degree));
        exact[(mode, mode)] = -0.5 * single(degree);
        exact[(2 * size + mode, mode)] = normal;
        exact[(mode, 2 * size + mode)] = normal;
        exact[(2 * size + mode, 2 * size + mode)] = solenoidal;
        exact[(size + mode, size + mode)] = gradient;
    }
    exact.add_scaled(-1.0, &harmonic);
    assert!(largest(exact.as_slice()) < 1e-9, "harmonic: {:e}", largest(exact.as_slice()));

    // By the Funk-Hecke formula, each symbol is an integral over the chord c against a Legendre polynomial.
    for lag in [1e-6, 1e-3, 0.02, 0.4] {
        let kernels = HeatKernels::gaussians(vec![lag], Matrix::identity(1));
        let matrix = potential.heat(&kernels).unwrap().matrix();
        let transform = |degree: usize, weight: &dyn Fn(f64) -> f64| -> f64 {
            let term = |(chord, step): (f64, f64)| {
                let mut legendre = vec![0.0; degree + 1];
                crate::numerics::polynomial::legendre(1.0 - 0.5 * chord * chord, &mut legendre);
                let kernel = (-0.25 * chord * chord / lag).exp() / (4.0 * PI * lag).powf(1.5);
                2.0 * PI * chord * step * kernel * weight(chord) * legendre[degree]
            };
            gauss_on(80, 0.0, (13.0 * lag.sqrt()).min(2.0)).map(term).sum()
        };
        let mut exact = Matrix::zeros(3 * size, 2 * size);
        for (mode, degree) in basis.modes.iter().map(|mode| mode.indices[0]).enumerate().skip(1) {
            let outward = |degree| transform(degree, &|chord| -0.25 * chord * chord / lag);
            let SphereSymbols { normal, solenoidal, gradient } =
                sphere_symbols(degree, |degree| transform(degree, &|_| 1.0), outward);
            exact[(mode, size + mode)] = normal;
            exact[(2 * size + mode, size + mode)] = solenoidal;
            exact[(size + mode, mode)] = gradient;
        }
        // What counts is the error of an integral over lags; below the floor, √lag times the operator is smooth.
        let scale = 1.0 / lag.max((lag * potential.grid.lag_basis().floor()).sqrt());
        exact.add_scaled(-1.0, &matrix);
        assert!(largest(exact.as_slice()) < 3e-9 * scale, "lag {lag}: {:e}", largest(exact.as_slice()) / scale);
    }
}

/// A field without divergence or curl in the fluid is the harmonic layer of its own traces. On the wall, that holds
/// only if both jumps are +½ and every block of the operator is right.
#[test]
fn potential_flows_reproduce_their_traces_through_the_jumps() {
    let ellipsoid = || Wall::surface(Ellipsoid::new([0.0; 3], [0.6, 0.45, 0.35]).unwrap());
    let mirrored = |[tube, hole]: [f64; 2]| {
        let ring = 0.6 + 0.25 * (tube + hole).cos();
        [ring * hole.cos(), -ring * hole.sin(), 0.2 * (tube + hole).sin()]
    };
    let linear = |x: Vector| Vector::new(1.0 + x.y, x.x + 2.0 * x.z, 2.0 * x.y - 0.5);
    let dipole = |x: Vector| (Vector::z() - 3.0 * x * x.z / x.norm_squared()) / (x.norm() / 0.2).powi(3);
    let ball = |radius| Wall::surface(Sphere::new([0.0; 3], radius).unwrap());
    type PotentialFlow<'a> = &'a dyn Fn(Vector) -> Vector;
    let cases: [(Problem, usize, PotentialFlow<'_>); 5] = [
        (Problem::interior().wall(ellipsoid()), 72, &linear),
        (Problem::interior().wall(Wall::surface(Torus::new([0.0; 3], [0.6, 0.25]).unwrap())), 196, &linear),
        (Problem::interior().wall(Wall::surface((Topology::Torus, mirrored))), 400, &linear),
        (Problem::exterior().wall(ball(0.2)), 50, &dipole),
        (
            Problem::interior().wall(ellipsoid()).wall(Wall::surface(Sphere::new([0.1, 0.0, 0.1], 0.2).unwrap())),
            72,
            &linear,
        ),
    ];
    for (index, (problem, points, flow)) in cases.into_iter().enumerate() {
        let potential = potential(&problem, points, 1e-6);
        let grid = &potential.grid;
        let velocity: Vec<[f64; 3]> = grid.positions().iter().map(|&x| flow(x.into()).into()).collect();
        let mut traces = vec![0.0; grid.trace_length()];
        grid.geometry.project(&velocity, &mut traces);
        let mut miss = image(potential.harmonic().unwrap().as_ref(), &traces, traces.len());
        add_scaled(miss.as_mut_slice(), -0.5, &traces);
        assert!(largest(miss.as_slice()) < 1e-7 * largest(&traces), "case {index}: {:e}", largest(miss.as_slice()));
    }
}

/// Between groups, the operators are those that rules crowded toward each node give. Copies may be turned.
#[test]
fn walls_that_are_apart_have_the_operators_of_one_group() {
    let turned = |[colatitude, longitude]: [f64; 2]| {
        let ring = colatitude.sin();
        let point = Vector::new(0.4 * ring * longitude.cos(), 0.3 * ring * longitude.sin(), 0.35 * colatitude.cos());
        (nalgebra::Rotation3::new(Vector::new(0.3, -0.8, 0.5)) * point + Vector::new(0.6, 4.3, 0.8)).into()
    };
    let problem = Problem::exterior()
        .wall(Wall::surface(Ellipsoid::new([0.0; 3], [0.4, 0.3, 0.35]).unwrap()))
        .wall(Wall::surface((Topology::Sphere, turned)))
        .wall(Wall::surface(Torus::new([4.6, 1.0, -1.4], [0.4, 0.2]).unwrap()))
        .wall(Wall::surface(Sphere::new([-2.6, 1.2, 2.4], 0.3).unwrap()));
    let potential = potential(&problem, 72, 1e-5);
    let space = potential.grid.space("").unwrap();
    assert_eq!(space.groups.iter().map(|group| group.placements.len()).collect::<Vec<_>>(), [2, 1, 1]);
    let gaussian = RadialKernel::Gaussian { lag: 0.9, factor: 0.9 };
    let heat = potential.heat(&HeatKernels::gaussians(vec![0.9], Matrix::from_columns(1, vec![0.9]))).unwrap();
    for (operator, radial, inputs) in
        [(potential.harmonic().unwrap(), space.harmonic(), Inputs::Both), (heat, gaussian, Inputs::Vortex)]
    {
        let mut miss = operator.matrix();
        let assembly = Assembly { space, radials: &[radial], inputs };
        for (target, source) in (0..4).flat_map(|target| (0..4).map(move |source| (target, source))) {
            assembly.add_pair::<f64>(target, source, |ColumnTerms { input, rows, values, .. }| {
                rows.iter().zip(values).for_each(|(&row, value)| miss[(row, input)] -= value);
            });
        }
        assert!(largest(miss.as_slice()) < 1e-6, "{inputs:?}: {:e}", largest(miss.as_slice()));
    }
}

/// While a thread waits for its share of the assembly, rayon hands it other jobs, which may ask for operators too.
#[test]
fn operators_may_be_asked_for_from_parallel_work() {
    let problem = Problem::interior().wall(Wall::surface(Ellipsoid::new([0.0; 3], [0.6, 0.45, 0.35]).unwrap()));
    let kernels = HeatKernels::gaussians(vec![0.02], Matrix::identity(1));
    let expected = potential(&problem, 50, 1e-3).heat(&kernels).unwrap().matrix();
    let shared = potential(&problem, 50, 1e-3);
    let check = || {
        let mut miss = shared.heat(&kernels).unwrap().matrix();
        miss.add_scaled(-1.0, &expected);
        assert!(largest(miss.as_slice()) < 1e-12 * largest(expected.as_slice()));
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
    pool.scope(|scope| {
        (0..2).into_par_iter().for_each(|_| {
            // This job is for the calling thread alone, which takes it up as soon as it waits inside `heat`.
            let caller = rayon::current_thread_index();
            scope.spawn_broadcast(move |_, context| {
                if Some(context.index()) == caller {
                    check();
                }
            });
            check();
        });
    });
}
