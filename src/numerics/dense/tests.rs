use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::numerics::largest;

fn scattered<T: Real>(rows: usize, columns: usize) -> Matrix<T> {
    Matrix::from_fn(rows, columns, |row, column| {
        T::of((((row * 37 + column * 1009 + rows) as f64).powi(2) * 0.37).sin())
    })
}

fn distance<T: Real>(first: &Matrix<T>, second: &Matrix<T>) -> f64 {
    let mut difference = first.clone();
    difference.add_scaled(-1.0, second);
    largest(difference.as_slice()) / T::epsilon().as_f64()
}

/// Which factors are stored by rows, and whether the product adds to its target.
#[derive(Clone, Copy, Default)]
struct ProductWays {
    turn_left: bool,
    turn_right: bool,
    add: bool,
}

/// Multiplies into the middle of a larger matrix, and compares with the definition.
fn check_product<T: Real>([rows, terms, columns]: [usize; 3], ways: ProductWays) {
    let ProductWays { turn_left, turn_right, add } = ways;
    let left = scattered::<T>(rows, terms);
    let right = scattered::<T>(terms, columns);
    let turned_left = left.transposed();
    let turned_right = right.transposed();
    let before = scattered::<T>(rows + 3, columns + 1);
    let expected = Matrix::from_fn(rows + 3, columns + 1, |row, column| {
        if !(1..=rows).contains(&row) || column == 0 {
            return before[(row, column)];
        }
        let sum: f64 = (0..terms).map(|term| left[(row - 1, term)].as_f64() * right[(term, column - 1)].as_f64()).sum();
        T::of(if add { before[(row, column)].as_f64() } else { 0.0 } - 0.5 * sum)
    });
    let left = if turn_left { turned_left.view().transpose() } else { left.view() };
    let right = if turn_right { turned_right.view().transpose() } else { right.view() };
    let mut after = before;
    let mode = if add { Accum::Add } else { Accum::Replace };
    T::product(after.view_mut().submatrix_mut(1, 1, rows, columns), mode, left, right, T::of(-0.5));
    assert!(distance(&after, &expected) <= 2.0 + terms as f64, "{rows} × {terms} × {columns}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn products_of_any_shape_are_right(
        rows in 0..70usize, terms in 0..300usize, columns in 0..30usize, turn_left: bool, turn_right: bool, add: bool,
    ) {
        let ways = ProductWays { turn_left, turn_right, add };
        check_product::<f32>([rows, terms, columns], ways);
        check_product::<f64>([rows, terms, columns], ways);
    }
}

#[test]
fn products_with_a_tall_factor_are_right() {
    for shape in [[301, 700, 1], [301, 700, 8], [2050, 90, 16], [2, 40_000, 3]] {
        check_product::<f32>(shape, ProductWays { add: true, ..Default::default() });
        check_product::<f64>(shape, ProductWays::default());
    }
}

fn check_solve<T: Real>(size: usize) {
    // The zero diagonal needs pivoting.
    let mut matrix = scattered::<T>(size, size);
    (0..size).filter(|_| size > 1).for_each(|index| matrix[(index, index)] = T::zero());
    let right = scattered::<T>(size, 3);
    let mut solution = Matrix::zeros(size, 3);
    Factors::new(matrix.clone()).solve(right.as_slice(), solution.as_mut_slice());
    let residual = distance(&matrix.times(&solution), &right) / largest(solution.as_slice());
    assert!(residual < 10.0 * size as f64, "{size} unknowns leave {residual} roundings");
}

#[test]
fn factors_solve_systems_of_every_size() {
    for size in (1..36).chain([100, 257, 520]) {
        check_solve::<f32>(size);
        check_solve::<f64>(size);
    }
}

#[test]
fn least_squares_leaves_a_residual_that_is_orthogonal() {
    for (rows, columns) in [(5, 1), (90, 37), (600, 41)] {
        let matrix = scattered::<f64>(rows, columns);
        let mut residual = scattered::<f64>(rows + 1, 4).row_block(0..rows);
        let solution = least_squares(&matrix, &residual);
        multiply_add(residual.view_mut(), -1.0, matrix.view(), solution.view());
        assert!(largest(matrix.transposed().times(&residual).as_slice()) < 1e-12);
    }
}

#[test]
fn least_squares_keeps_columns_that_are_nearly_dependent() {
    // The monomials up to degree 39 on [0, 1] are dependent to rounding. Damped, they fit 1/(1 + x) to rounding.
    let samples = 200;
    let terms = 40;
    let place = |row: usize| row as f64 / (samples - 1) as f64;
    let matrix = Matrix::from_fn(samples + terms, terms, |row, degree| match row.checked_sub(samples) {
        None => place(row).powi(degree as i32),
        Some(damped) => 1e-15 * f64::from(damped == degree),
    });
    let right = Matrix::from_fn(samples + terms, 1, |row, _| f64::from(row < samples) / (1.0 + place(row)));
    let solution = least_squares(&matrix, &right);
    assert!(largest(solution.as_slice()) < 100.0);
    assert!(distance(&matrix.times(&solution), &right) < 100.0);
}
