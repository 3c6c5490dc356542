//! The Fourier history against the direct sum, with its bands at work, and its sizes as the step shrinks.

use std::sync::Arc;

use mixpot::boundary::{Circle, Ellipsoid, Polygon, Sphere, Star, Torus};
use mixpot::history::{Direct, Fourier, HistoryOptions, Request};
use mixpot::potential::{DensePotential, EwaldPotential, SurfacePotential};
use mixpot::{HistoryEvaluator, LayerPotential, Matrix, Problem, Real, Result, Settings, Slab, Wall, WallGrid};

/// Steps between the comparisons with the direct sum. It is prime, so they fall in every phase of a band's pace.
const COMPARED: usize = 23;

/// A number between −1 and 1 that looks random.
fn scatter(seed: usize) -> f64 {
    ((seed as f64 + 0.5).sin() * 43_758.545_3).fract()
}

/// Sources of size one that jump from slab to slab about a steady mean.
fn slab<T: Real>(grid: &WallGrid, step: usize, length: f64, degree: usize) -> Slab<T> {
    let value = |unknown: usize, term: usize| {
        let mean = if term == 0 { 0.5 * (0.3 * unknown as f64).cos() + 0.2 } else { 0.0 };
        T::of(mean + 0.3 * scatter(7 * step + term) * scatter(unknown + step % 5) / (1 + term) as f64)
    };
    Slab::new(length, Matrix::from_fn(grid.vortex_unknowns(), degree + 1, value))
}

fn counter<T: Real>(history: &Fourier<T>, name: &str) -> f64 {
    history.usage().counters.iter().find(|(known, _)| known == name).unwrap().1
}

/// Runs to the end in steps of these relative `lengths`, and asserts that the two histories agree to the `limit`.
/// Returns the most slabs that were ever left out of the modes.
#[track_caller]
fn compare<T: Real>(
    potential: impl LayerPotential<T> + 'static,
    options: HistoryOptions,
    lengths: &[f64],
    limit: f64,
) -> Result<f64> {
    let grid = Arc::clone(potential.grid());
    let potential: Arc<dyn LayerPotential<T>> = Arc::new(potential);
    let mut fourier = Fourier::with_options(Arc::clone(&potential), options)?;
    let mut direct = Direct::new(potential)?;
    assert!(counter(&fourier, "delay") <= 0.25 * grid.end_time(), "the modes would hardly be used");
    let unit = grid.end_time() / lengths.iter().sum::<f64>();
    let mut most_slabs = 0.0f64;
    for (step, length) in lengths.iter().map(|length| unit * length).enumerate() {
        let offsets = [0.3 * length, length];
        let found = fourier.evaluate(&Request::new(&offsets))?;
        if step % COMPARED == 0 || step + 3 >= lengths.len() {
            let expected = direct.evaluate(&Request::new(&offsets))?;
            for (found, expected) in found.as_slice().iter().zip(expected.as_slice()) {
                assert!((*found - *expected).abs().as_f64() < limit, "step {step}: {found:e} against {expected:e}");
            }
        }
        let slab = slab(&grid, step, length, 2 + step / 400);
        fourier.push(&slab)?;
        direct.push(&slab)?;
        most_slabs = most_slabs.max(counter(&fourier, "slabs"));
    }
    Ok(most_slabs)
}

fn star(viscosity: f64, tolerance: f64, steps: usize) -> Result<Arc<WallGrid>> {
    let problem = Problem::interior().wall(Wall::curve(Star::new([30.0, -2.0], 0.5, 0.2, 3)?)).viscosity(viscosity);
    WallGrid::new(&problem, &Settings::new().points(24).tolerance(tolerance).steps(steps))
}

/// Runs of equal steps whose lengths differ 4096-fold, and some that never repeat.
fn unequal_steps() -> Vec<f64> {
    let runs = [(150, 1.0 / 64.0), (3, 64.0), (200, 0.25), (1, 16.0), (90, 1.0 / 64.0), (6, 8.0)];
    let equal = runs.into_iter().flat_map(|(count, length)| vec![length; count]);
    equal.chain((0..120).map(|step| 0.2 * (3.0 * scatter(step)).exp())).collect()
}

#[test]
fn bands_agree_with_the_direct_sum_on_equal_and_unequal_steps() -> Result<()> {
    fn check<T: Real>(tolerance: f64, limit: f64) -> Result<()> {
        for (viscosity, lengths) in [(0.02, vec![1.0; 2500]), (0.3, unequal_steps()), (300.0, unequal_steps())] {
            let potential = DensePotential::<T>::graded(star(viscosity, tolerance, lengths.len())?)?;
            let slabs = compare(potential, HistoryOptions::new(), &lengths, limit)?;
            assert!(slabs < 120.0, "{slabs} slabs");
        }
        Ok(())
    }
    // Each history may be off by about a tenth of the tolerance, and these sources are rough.
    check::<f64>(1e-10, 5e-11)?;
    check::<f64>(1e-5, 5e-6)?;
    check::<f32>(1e-4, 5e-5)
}

#[test]
fn the_modes_do_not_grow_as_the_step_shrinks() -> Result<()> {
    let modes = |steps: usize| -> Result<f64> {
        let history = Fourier::<f64>::new(Arc::new(DensePotential::graded(star(0.3, 1e-8, steps)?)?))?;
        Ok(counter(&history, "modes"))
    };
    assert_eq!(modes(1000)?, modes(1_000_000)?);
    Ok(())
}

/// A box alone serves the short run, and the long one takes its low wavenumbers from products.
#[test]
fn scattered_bodies_agree_under_the_ewald_potential() -> Result<()> {
    for (viscosity, lengths) in [(0.2, vec![1.0; 24]), (0.01, vec![1.0; 600]), (400.0, vec![1.0; 48])] {
        let mut problem = Problem::exterior().viscosity(viscosity);
        for center in [[0.0, 0.0], [1.1, 0.3], [9.0, 1.0], [4.0, 7.0]] {
            problem = problem.wall(Wall::curve(Circle::new(center, 0.4)?));
        }
        let grid = WallGrid::new(&problem, &Settings::new().points(12).tolerance(1e-5).steps(lengths.len()))?;
        let options = if viscosity > 1.0 { HistoryOptions::new().delay(1e-5) } else { HistoryOptions::new() };
        compare::<f64>(EwaldPotential::new(grid)?, options, &lengths, 1e-6)?;
    }
    Ok(())
}

#[test]
fn corners_agree() -> Result<()> {
    let triangle = Polygon::new(&[[0.0, 0.0], [1.0, 0.1], [0.3, 0.8]])?;
    let problem = Problem::interior().wall(Wall::curve(triangle)).viscosity(0.05);
    let grid = WallGrid::new(&problem, &Settings::new().tolerance(1e-4))?;
    compare::<f64>(DensePotential::graded(grid)?, HistoryOptions::new(), &unequal_steps(), 1e-5).map(drop)
}

#[test]
fn surfaces_agree_in_both_precisions() -> Result<()> {
    let pair = Problem::exterior()
        .wall(Wall::surface(Ellipsoid::new([5.0, 0.0, 0.0], [0.6, 0.45, 0.35])?))
        .wall(Wall::surface(Sphere::new([5.0, 0.0, 1.2], 0.3)?));
    let grid = WallGrid::new(&pair, &Settings::new().points(50).tolerance(1e-6).steps(8))?;
    compare::<f64>(SurfacePotential::new(grid)?, HistoryOptions::new(), &[1.0; 8], 5e-7)?;
    let ring = Problem::interior().wall(Wall::surface(Torus::new([0.0; 3], [0.6, 0.25])?));
    let grid = WallGrid::new(&ring, &Settings::new().points(128).tolerance(1e-4).steps(100))?;
    compare::<f32>(SurfacePotential::new(grid)?, HistoryOptions::new().delay(0.1), &[1.0; 100], 1e-5).map(drop)
}
