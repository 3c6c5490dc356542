//! mixpot's product kernel against faer's, warm and on one thread. The kernel earns its place only while it wins here.

#[path = "../src/numerics/dense/tiles.rs"]
mod tiles;

use std::hint::black_box;
use std::time::Instant;

use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::{Accum, Par};
use mixpot::{Matrix, Real, Result};

/// The kernels take so many turns each, so that both meet the machine's quiet moments.
const TURNS: usize = 200;
/// A turn repeats a small product up to about so many operations, which the clock can resolve.
const TURN_OPERATIONS: usize = 2_000_000;

/// A product of `rows` × `terms` by `terms` × `columns`.
struct ProductShape {
    case: &'static str,
    rows: usize,
    terms: usize,
    columns: usize,
    /// Whether the left factor is stored by rows.
    transposed: bool,
}

const fn shape(case: &'static str, [rows, terms, columns]: [usize; 3]) -> ProductShape {
    ProductShape { case, rows, terms, columns, transposed: false }
}

/// Shapes that take much of the work in products when these cases run at tolerance 1e-6. The last is one that mixpot
/// leaves to faer.
const SHAPES: [ProductShape; 13] = [
    shape("disk-water", [16, 32, 3]),
    shape("disk-water", [12, 12, 112]),
    shape("star-pulses", [120, 2684, 7]),
    shape("star-pulses", [120, 36, 44]),
    shape("star-pulses", [120, 44, 16]),
    shape("star-pulses", [240, 240, 240]),
    shape("islands", [352, 7744, 7]),
    shape("islands", [352, 44, 15]),
    shape("islands", [216, 167, 68]),
    ProductShape { transposed: true, ..shape("ellipse-forced", [74, 86, 24]) },
    shape("ellipse-forced", [790, 18, 5]),
    shape("ellipsoid-vortex", [70, 88, 43]),
    shape("islands", [176, 176, 2816]),
];

fn filled<T: Real>(rows: usize, columns: usize) -> Matrix<T> {
    Matrix::from_fn(rows, columns, |row, column| T::of(((row * 7 + column * column) as f64).sin()))
}

fn seconds(repeats: usize, mut work: impl FnMut()) -> f64 {
    let clock = Instant::now();
    (0..repeats).for_each(|_| work());
    clock.elapsed().as_secs_f64()
}

/// faer's shortest time over that of the tiles.
fn ratio<T: Real + ComplexField + tiles::Lanes>(shape: &ProductShape) -> f64 {
    let &ProductShape { rows, terms, columns, transposed, .. } = shape;
    let left = if transposed { filled::<T>(terms, rows) } else { filled(rows, terms) };
    let left = if transposed { left.as_faer().transpose() } else { left.as_faer() };
    let right = filled::<T>(terms, columns);
    let mut target = Matrix::<T>::zeros(rows, columns);
    let repeats = TURN_OPERATIONS.div_ceil(2 * rows * terms * columns);
    let mut best_faer = f64::INFINITY;
    let mut best_tiles = f64::INFINITY;
    for _ in 0..TURNS {
        best_faer = best_faer.min(seconds(repeats, || {
            matmul(black_box(target.as_faer_mut()), Accum::Replace, left, right.as_faer(), T::of(1.0), Par::Seq);
        }));
        best_tiles = best_tiles.min(seconds(repeats, || {
            let target = black_box(target.as_faer_mut()).try_as_col_major_mut().expect("it is stored by columns");
            tiles::multiply(target, Accum::Replace, left, right.as_faer(), T::of(1.0));
        }));
    }
    best_faer / best_tiles
}

pub fn run() -> Result<()> {
    println!("faer's time over that of mixpot's kernel.\n");
    println!("| case | rows × terms × columns | f64 | f32 |\n|---|---|---|---|");
    for shape in &SHAPES {
        let ProductShape { case, rows, terms, columns, .. } = shape;
        println!("| {case} | {rows} × {terms} × {columns} | {:.2} | {:.2} |", ratio::<f64>(shape), ratio::<f32>(shape));
    }
    Ok(())
}
