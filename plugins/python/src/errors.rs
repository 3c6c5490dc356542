//! mixpot's errors as the exceptions of `mixpot.errors`, and back.

use std::cell::RefCell;

use mixpot::Error;
use pyo3::prelude::*;
use pyo3::types::PyDict;

const MODULE: &str = "mixpot.errors";

thread_local! {
    /// The error that this thread last raised inside a callback. Most errors cannot be made again from outside mixpot.
    static LAST_RAISED: RefCell<Option<Error>> = const { RefCell::new(None) };
}

/// For mixpot's results where no callback of the user's can have failed.
pub(crate) trait OrRaise<R> {
    fn or_raise(self, py: Python<'_>) -> PyResult<R>;
}

impl<R> OrRaise<R> for mixpot::Result<R> {
    fn or_raise(self, py: Python<'_>) -> PyResult<R> {
        self.map_err(|error| {
            let exception = to_python(py, &error);
            LAST_RAISED.set(Some(error));
            exception
        })
    }
}

/// An `InputError`.
pub(crate) fn invalid(py: Python<'_>, cause: impl Into<String>, remedy: impl Into<String>) -> PyErr {
    to_python(py, &Error::invalid(cause, remedy))
}

pub(crate) fn to_python(py: Python<'_>, error: &Error) -> PyErr {
    exception(py, error).map_or_else(|failure| failure, PyErr::from_value)
}

fn exception<'py>(py: Python<'py>, error: &Error) -> PyResult<Bound<'py, PyAny>> {
    let message = error.to_string();
    let details = PyDict::new(py);
    details.set_item("remedy", message.split_once("; ").map_or("", |(_, remedy)| remedy))?;
    macro_rules! class {
        ($class:literal $(, $detail:ident)*) => {{
            $(details.set_item(stringify!($detail), $detail)?;)*
            $class
        }};
    }
    let class = match error {
        Error::Invalid { remedy, .. } => class!("InputError", remedy),
        Error::NetFlux { time, flux, .. } => class!("NetFluxError", time, flux),
        Error::OutsideFluid { point, distance, .. } => class!("OutsideFluidError", point, distance),
        Error::NotFinite { point, time, .. } => class!("NotFiniteError", point, time),
        Error::TooLarge { bytes, limit, .. } => class!("TooLargeError", bytes, limit),
        Error::Diverged { time, growth, .. } => class!("DivergedError", time, growth),
        Error::NotConverged { iterations, residual, tolerance, .. } => {
            class!("NotConvergedError", iterations, residual, tolerance)
        }
        Error::LimitReached { time, checkpoint, .. } => class!("LimitReachedError", time, checkpoint),
        Error::Contact(mixpot::Contact { time, point, gap, walls, .. }) => {
            class!("ContactError", time, point, gap, walls)
        }
        Error::Write { path, .. } => class!("WriteError", path),
        other if other.is_input() => "InputError",
        _ => "RunError",
    };
    py.import(MODULE)?.getattr(class)?.call((message,), Some(&details))
}

/// The error behind an `exception` of a part, if it is one that a run or a study deals with.
pub(crate) fn numerical_failure(py: Python<'_>, exception: &PyErr) -> Option<Error> {
    let value = exception.value(py);
    let message = value.str().ok()?.to_string();
    if let Some(error) = LAST_RAISED.take().filter(|error| error.to_string() == message) {
        return Some(error).filter(|error| !matches!(error, Error::Invalid { .. }));
    }
    let class = py.import(MODULE).ok()?.getattr("NotConvergedError").ok()?;
    if !value.is_instance(&class).ok()? {
        return None;
    }
    let number = |name: &str| value.getattr(name).ok()?.extract::<f64>().ok();
    Some(Error::not_converged(number("iterations")? as usize, number("residual")?, number("tolerance")?))
}
