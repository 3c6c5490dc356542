//! Values of ndarray, nalgebra and faer, in and out.

use std::borrow::Cow;
use std::f64::consts::TAU;

use mixpot::boundary::{Circle, Sampled};
use mixpot::faer::Mat;
use mixpot::nalgebra::{DMatrix, Matrix2x3, Point2, Vector2};
use mixpot::ndarray::{Array1, Array2, ShapeBuilder, array, s};
use mixpot::{Boundary, Matrix, Problem, Real, SampleArrays, Settings, ToPoints, Wall};

/// An entry that tells its place.
fn entry<T: Real>(row: usize, column: usize) -> T {
    T::of((10 * row + column) as f64)
}

fn check_conversions<T: Real>(rows: usize, columns: usize) {
    let mut matrix = Matrix::<T>::from_fn(rows, columns, entry);
    let array = Array2::<T>::from_shape_fn((rows, columns), |(row, column)| entry(row, column));
    let dynamic = DMatrix::<T>::from_fn(rows, columns, entry);
    let padded = Mat::<T>::from_fn(rows, columns, entry);
    assert_eq!(matrix.as_ndarray(), array);
    assert_eq!(matrix.as_ndarray_mut(), array);
    assert_eq!(matrix.as_nalgebra(), dynamic);
    assert_eq!(matrix.as_nalgebra_mut(), dynamic);
    assert!(matrix.as_faer() == padded.as_ref());
    assert_eq!(Array2::from(matrix.clone()), array);
    assert_eq!(DMatrix::from(matrix.clone()), dynamic);
    assert!(Mat::from(matrix.clone()) == padded);
    let borrowed = [Matrix::from(&array), Matrix::from(&dynamic), Matrix::from(&padded)];
    let owned = [Matrix::from(array), Matrix::from(dynamic), Matrix::from(padded)];
    borrowed.iter().chain(&owned).for_each(|converted| assert_eq!(converted, &matrix));
}

#[test]
fn matrices_keep_their_shape_and_entries() {
    for (rows, columns) in [(3, 5), (1, 4), (4, 1), (0, 3), (3, 0), (0, 0)] {
        check_conversions::<f32>(rows, columns);
        check_conversions::<f64>(rows, columns);
    }
}

#[test]
fn views_and_moves_share_the_allocation() {
    let mut matrix = Matrix::<f64>::zeros(2, 3);
    let address = matrix.as_slice().as_ptr();
    matrix.as_ndarray_mut()[(0, 1)] = 1.0;
    matrix.as_nalgebra_mut()[(1, 0)] = 2.0;
    matrix.as_faer_mut()[(1, 2)] = 3.0;
    assert_eq!(matrix.as_slice(), [0.0, 2.0, 1.0, 0.0, 0.0, 3.0]);
    assert_eq!([matrix.as_ndarray().as_ptr(), matrix.as_nalgebra().as_ptr(), matrix.as_faer().as_ptr()], [address; 3]);
    let matrix = Matrix::from(DMatrix::from(Matrix::from(Array2::from(matrix))));
    assert_eq!(matrix.as_slice().as_ptr(), address);
}

#[test]
fn sliced_and_reversed_arrays_give_their_own_entries() {
    for is_fortran in [false, true] {
        for part in [s![.., 1..4], s![1..3, ..], s![..;-1, ..], s![.., ..;-1], s![..;2, 1..;2], s![.., 2..2]] {
            let whole = Array2::<f64>::from_shape_fn((4, 6).set_f(is_fortran), |(row, column)| entry(row, column));
            let array = whole.slice_move(part);
            let expected = Matrix::from_fn(array.nrows(), array.ncols(), |row, column| array[(row, column)]);
            assert_eq!(Matrix::from(array), expected, "{part:?}");
        }
    }
}

#[test]
fn points_are_rows_in_every_crate() -> mixpot::Result<()> {
    let expected = [[0.0, 1.0], [10.0, 11.0], [20.0, 21.0]];
    let array = array![[0.0, 1.0], [10.0, 11.0], [20.0, 21.0]];
    assert!(matches!(array.to_points::<2>()?, Cow::Borrowed(points) if points == expected));
    let by_columns = array![[0.0, 10.0, 20.0], [1.0, 11.0, 21.0]];
    assert_eq!(*by_columns.t().to_points::<2>()?, expected);
    assert_eq!(*DMatrix::from_fn(3, 2, entry::<f64>).to_points::<2>()?, expected);
    assert_eq!(*Mat::from_fn(3, 2, entry::<f64>).to_points::<2>()?, expected);
    assert_eq!(*Matrix::from(&by_columns).as_faer().transpose().to_points::<2>()?, expected);
    assert_eq!(*Matrix::from(&array).to_points::<2>()?, expected);
    assert_eq!(*expected.map(Point2::from).to_points::<2>()?, expected);
    assert_eq!(*expected.map(Vector2::from).to_points::<2>()?, expected);

    // Six numbers would also make three points of the plane, but not the right ones.
    for error in [by_columns.to_points::<2>().unwrap_err(), Matrix2x3::<f64>::zeros().to_points::<2>().unwrap_err()] {
        let message = error.to_string();
        assert!(message.contains("2 points of 3 coordinates") && message.contains("transpose"), "{message}");
    }
    Ok(())
}

fn check_outline<T: Real>() -> mixpot::Result<()> {
    let outline = Array2::from_shape_fn((24, 2), |(point, axis)| {
        let angle = TAU * point as f64 / 24.0;
        T::of(if axis == 0 { 2.0 * angle.cos() } else { angle.sin() })
    });
    let ellipse = Sampled::new(&outline.to_points()?)?;
    let [x, y] = ellipse.position(T::of(0.4)).map(T::as_f64);
    assert!(((0.5 * x).hypot(y) - 1.0).abs() < 100.0 * T::epsilon().as_f64());
    Ok(())
}

#[test]
fn an_array_outlines_a_wall() -> mixpot::Result<()> {
    check_outline::<f32>()?;
    check_outline::<f64>()
}

#[test]
fn couette_flow_comes_out_as_arrays() -> mixpot::Result<()> {
    // Between a fixed circle of radius 2 and one of radius 1 that turns at rate 1, the speed settles to (4/r − r)/3,
    // the vorticity to −2/3 and the torque on the inner wall to −16π/3.
    let outer = Wall::curve(Circle::new([0.0, 0.0], 2.0)?);
    let inner = Wall::curve(Circle::new([0.0, 0.0], 1.0)?).velocity(|[x, y], _time| [-y, x]);
    let probes = array![[1.5, 0.0], [0.0, 1.25]];
    let problem = Problem::interior().wall(outer).wall(inner).end_time(3.0).probes(probes.to_points::<2>()?.iter());
    let solution = problem.record_at(Array1::from(vec![0.05, 2.5])).solve(&Settings::new().tolerance(1e-6))?;
    let speed = |radius: f64| (4.0 / radius - radius) / 3.0;

    let samples = solution.flow().sample(&probes.to_points::<2>()?)?;
    let fields = SampleArrays::new(&samples);
    assert_eq!(fields.position.as_ndarray().slice(s![.., ..2]), probes);
    let exact = array![[0.0, speed(1.5), 0.0], [-speed(1.25), 0.0, 0.0]];
    assert!((exact - fields.velocity.as_ndarray()).iter().all(|error| error.abs() < 1e-5));
    assert!(fields.vorticity.column(2).iter().all(|vorticity| (vorticity + 2.0 / 3.0).abs() < 1e-4));
    assert_eq!(fields.pressure, [samples[0].pressure, samples[1].pressure]);
    assert_eq!(fields.stream_function.unwrap()[1], samples[1].stream_function.unwrap());

    let series = solution.record_arrays();
    assert_eq!(series.times, [0.05, 2.5, 3.0]);
    assert!((series.probes[1].velocity[(2, 0)] + speed(1.25)).abs() < 1e-5);
    assert!((series.torques[1][(2, 2)] + 8.0 * TAU / 3.0).abs() < 1e-3);
    for (row, record) in solution.records().iter().enumerate() {
        for index in 0..2 {
            let row_of = |matrix: &Matrix<f64>| matrix.as_ndarray().row(row).to_vec();
            assert_eq!(row_of(&series.probes[index].velocity), record.probes[index].velocity);
            assert_eq!(row_of(&series.forces[index]), record.loads[index].force);
            assert_eq!(row_of(&series.torques[index]), record.loads[index].torque);
        }
    }
    Ok(())
}
