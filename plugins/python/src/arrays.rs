//! NumPy's arrays to and from mixpot's. Each conversion copies, so neither side can change the other's numbers.

use mixpot::Matrix;
use mixpot::ndarray::{Array2, ArrayD, IxDyn};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::errors::invalid;

pub(crate) type Vector<'py> = Bound<'py, PyArray1<f64>>;
pub(crate) type Columns<'py> = Bound<'py, PyArray2<f64>>;

fn numbers(value: &Bound<'_, PyAny>, what: &str) -> PyResult<ArrayD<f64>> {
    let is_plain = |array: &&Bound<'_, PyArrayDyn<f64>>| array.is_contiguous() && array.is_aligned();
    let array = match value.cast::<PyArrayDyn<f64>>().ok().filter(is_plain) {
        Some(array) => array.clone(),
        None => converted(value, what)?,
    };
    if array.ndim() > 2 {
        return Err(invalid(value.py(), format!("{what} has {} axes", array.ndim()), "give at most two"));
    }
    // NumPy gives an empty array strides that ndarray does not accept.
    Ok(if array.is_empty() { ArrayD::zeros(array.shape()) } else { array.try_readonly()?.as_array().to_owned() })
}

fn converted<'py>(value: &Bound<'py, PyAny>, what: &str) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
    let refusal = || {
        let kind = value.get_type().name().map(|name| name.to_string()).unwrap_or_default();
        invalid(value.py(), format!("{what} cannot be this `{kind}`"), "give an array of real numbers")
    };
    let array = value.py().import("numpy")?.call_method1("asarray", (value,)).map_err(|_| refusal())?;
    // NumPy would make NaN of `None`, and drop imaginary parts.
    if !"biuf".contains(&array.getattr("dtype")?.getattr("kind")?.extract::<String>()?) {
        return Err(refusal());
    }
    Ok(array.call_method1("astype", ("float64",))?.cast_into()?)
}

/// A matrix, or a vector as its one column.
pub(crate) fn matrix(value: &Bound<'_, PyAny>, what: &str) -> PyResult<Matrix<f64>> {
    let array = numbers(value, what)?;
    match *array.shape() {
        [rows, ..] if rows > 0 => Ok(Matrix::from_columns(rows, array.t().iter().copied().collect())),
        _ => Err(invalid(value.py(), format!("{what} has the shape {:?}", array.shape()), "give a matrix or a vector")),
    }
}

/// A number, a vector or a single column.
pub(crate) fn vector(value: &Bound<'_, PyAny>, what: &str) -> PyResult<Vec<f64>> {
    let array = numbers(value, what)?;
    match array.shape() {
        [] | [_] | [_, 1] => Ok(array.iter().copied().collect()),
        shape => Err(invalid(value.py(), format!("{what} has the shape {shape:?}"), "give a vector")),
    }
}

/// The rows of a matrix with `D` columns.
pub(crate) fn rows<const D: usize>(value: &Bound<'_, PyAny>, what: &str) -> PyResult<Vec<[f64; D]>> {
    let array = numbers(value, what)?;
    match *array.shape() {
        [_, columns] if columns == D => Ok(array.iter().copied().collect::<Vec<_>>().as_chunks().0.to_vec()),
        _ => {
            let remedy = format!("give a row of {D} numbers for each point");
            Err(invalid(value.py(), format!("{what} has the shape {:?}", array.shape()), remedy))
        }
    }
}

pub(crate) fn from_matrix(py: Python<'_>, matrix: Matrix<f64>) -> Columns<'_> {
    Array2::from(matrix).into_pyarray(py)
}

pub(crate) fn from_values(py: Python<'_>, values: impl IntoIterator<Item = f64>) -> Vector<'_> {
    PyArray1::from_iter(py, values)
}

/// A row for each of `vectors`, with its first `dimension` components.
pub(crate) fn from_rows<'py, const D: usize>(
    py: Python<'py>,
    vectors: impl IntoIterator<Item = [f64; D]>,
    dimension: usize,
) -> Columns<'py> {
    let vectors: Vec<[f64; D]> = vectors.into_iter().collect();
    Array2::from_shape_fn((vectors.len(), dimension), |(row, axis)| vectors[row][axis]).into_pyarray(py)
}

/// Curls, torques or angles: a number for each in the plane, and a row in space.
pub(crate) fn from_turns(
    py: Python<'_>,
    turns: impl IntoIterator<Item = [f64; 3]>,
    dimension: usize,
) -> Bound<'_, PyArrayDyn<f64>> {
    let turns: Vec<[f64; 3]> = turns.into_iter().collect();
    let array = match dimension {
        2 => ArrayD::from_shape_fn(IxDyn(&[turns.len()]), |index| turns[index[0]][2]),
        _ => ArrayD::from_shape_fn(IxDyn(&[turns.len(), 3]), |index| turns[index[0]][index[1]]),
    };
    array.into_pyarray(py)
}
