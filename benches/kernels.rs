//! The hot loops, beside what this machine can do.

#[path = "../src/numerics/simd.rs"]
#[expect(dead_code, reason = "only the Gaussian is timed")]
mod simd;

use std::sync::Arc;

use mixpot::potential::{DensePotential, EwaldPotential};
use mixpot::solver::Dense;
use mixpot::{LayerPotential, LinearSolver, Matrix, Result, Settings, WallGrid};

use crate::case;

/// A neighbour on the machine can slow it for a second at a time, and here different loops are compared.
fn fastest<R>(mut work: impl FnMut() -> R) -> f64 {
    (0..8).map(|_| crate::fastest(&mut work)).fold(f64::INFINITY, f64::min)
}

fn filled(rows: usize, columns: usize) -> Matrix<f64> {
    Matrix::from_fn(rows, columns, |row, column| {
        ((row * 7 + column * column) as f64).sin() + f64::from(row == column) * 9.0
    })
}

pub fn run() -> Result<()> {
    let square = filled(768, 768);
    let peak = 2.0 * 768f64.powi(3) / fastest(|| square.times(&square));
    let report = |name: &str, operations: f64, seconds: f64| {
        let rate = operations / seconds;
        println!("| {name} | {:.3} | {:.1} | {:.0}% |", 1e3 * seconds, 1e-9 * rate, 100.0 * rate / peak);
    };
    println!("| loop | ms | GFLOP/s | of the product |\n|---|---|---|---|");
    report("matrix product, 768²", 2.0 * 768f64.powi(3), 2.0 * 768f64.powi(3) / peak);

    let squares = filled(2048, 1).as_slice().iter().map(|x| x * x).collect::<Vec<_>>();
    let mut values = vec![0.0; 2048];
    let seconds =
        fastest(|| (0..500).for_each(|_| simd::gaussian(1.0, 2.0, &squares, std::hint::black_box(&mut values))));
    // One value takes 15 fused multiply-adds and 3 other operations.
    report("a million Gaussians", 33e6, seconds / 1.024);

    let problem = case("star-vortex")?.problem;
    let points = 128;
    let grid = WallGrid::new(&problem, &Settings::new().tolerance(1e-9).points(points))?;
    let basis = grid.lag_basis();
    let potential = || DensePotential::<f64>::graded(Arc::clone(&grid));
    // There are two traces at each point, and the star's mirror halves the entries.
    let operator = potential()?.heat(&basis.kernels())?;
    let entries = (points * points * basis.size()) as f64;
    let input = filled(points * basis.size(), 8);
    let mut output = vec![0.0; 2 * points * 8];
    report(
        "history traces, 128 points, 8 times",
        16.0 * entries,
        fastest(|| operator.apply(input.as_slice(), &mut output)),
    );
    let system = Arc::new(filled(640, 640));
    report("factoring 640 unknowns", 640f64.powi(3) / 1.5, fastest(|| Dense::new().prepare(system.clone(), 1e-9)));

    let seconds = fastest(|| potential().and_then(|potential| potential.heat(&basis.kernels())));
    println!("\nAssembling {} Gaussians on 128 points: {:.1} ns an entry", basis.size(), 1e9 * seconds / entries);
    for points in [512, 2048, 8192] {
        let grid = WallGrid::new(&problem, &Settings::new().tolerance(1e-9).points(points))?;
        let operator = LayerPotential::<f64>::harmonic(&EwaldPotential::new(grid)?)?;
        let input = filled(2 * points, 1);
        let mut output = vec![0.0; 2 * points];
        let seconds = fastest(|| operator.apply(input.as_slice(), &mut output));
        println!("Ewald harmonic potential on {points} points: {:.2} µs a point", 1e6 * seconds / points as f64);
    }
    let solution = problem.solve(&Settings::new().tolerance(1e-6))?;
    for side in [30, 300] {
        let place = |index: usize| 1.2 * index as f64 / side as f64 - 0.6;
        let points = (0..side * side).map(|index| [place(index % side), place(index / side)]);
        let points: Vec<[f64; 2]> = points.filter(|point| solution.flow().contains(point)).collect();
        let seconds = fastest(|| solution.flow().sample(&points));
        println!("The flow at {} points: {:.1} µs a point", points.len(), 1e6 * seconds / points.len() as f64);
    }
    Ok(())
}
