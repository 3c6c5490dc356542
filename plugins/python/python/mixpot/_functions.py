"""The user's numbers and functions, in the one form that the native half takes."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import invalid

Array: TypeAlias = NDArray[np.float64]
#: A function that returns a vector's components, each an array or a number; or a constant vector.
Data: TypeAlias = Callable[..., Any] | ArrayLike
#: Takes a row for each point and a time, and returns a row for each point.
Batched: TypeAlias = Callable[[Array, float], Array]


def numbers(value: object, name: str, shape: tuple[int | None, ...] | None = None) -> Array:
    """Return `value` as an array of real numbers. In its `shape`, None stands for any length."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise invalid(f"{name} cannot be {value!r:.60}", "give real numbers")
    if shape is not None and (
        array.ndim != len(shape) or any(want not in (None, has) for want, has in zip(shape, array.shape, strict=True))
    ):
        wanted = " × ".join("N" if length is None else str(length) for length in shape)
        raise invalid(f"{name} has the shape {array.shape}", f"give {wanted} numbers" if shape else "give one number")
    return array.astype(np.float64, copy=False)


def number(value: object, name: str) -> float:
    """Return `value` as one real number."""
    return float(numbers(value, name, ()))


def count(value: object, name: str) -> int:
    """Return `value` as a whole number that is not negative."""
    whole = number(value, name)
    if not (0 <= whole < 2**53 and whole.is_integer()):
        raise invalid(f"{name} cannot be {value}", "give a whole number that is not negative")
    return int(whole)


def batched(data: Data | None, name: str, components: int, coordinates: int, has_time: bool = True) -> Batched | None:
    """Wrap `data`, which takes so many `coordinates` as arrays and then perhaps the time."""
    if data is None:
        return None
    if not callable(data):
        constant = numbers(np.atleast_1d(numbers(data, name)), name, (components,))
        return lambda points, _: np.tile(constant, (len(points), 1))
    # With NumPy's float for t, exp(-1/t) is then 0 at t = 0, as in a formula. mixpot names values that are not finite.
    function = np.errstate(all="ignore")(data)

    def evaluate(points: Array, time: float) -> Array:
        try:
            axes = [points[:, axis] for axis in range(coordinates)]
            result = function(*axes, np.float64(time)) if has_time else function(*axes)
        except Exception as exception:
            arguments = [f"an array of {len(points)}"] * coordinates + [f"t = {time}"] * has_time
            exception.add_note(f"mixpot called {name} with ({', '.join(arguments)})")
            raise
        return _as_rows(result, name, len(points), components)

    return evaluate


def _as_rows(result: Any, name: str, rows: int, components: int) -> Array:
    is_sequence = isinstance(result, (tuple, list)) or np.ndim(result) > 0
    parts = result if is_sequence else [result]
    if len(parts) != components or result is None:
        found = f"{len(parts)} values" if is_sequence else repr(result)
        raise invalid(f"{name} returned {found}", f"return {components} components, each an array or a number")
    values = np.empty((rows, components))
    for axis, part in enumerate(parts):
        # A run makes thousands of calls, so the usual result is let through at once.
        is_usual = type(part) is np.ndarray and part.dtype.kind == "f"
        column = part if is_usual else numbers(part, f"a component of {name}")
        if column.shape not in ((rows,), ()):
            cause = f"a component of {name} has the shape {column.shape} at {rows} points"
            raise invalid(cause, "return one value for each point, or a number")
        values[:, axis] = column
    return values
