"""What can go wrong. A message names the cause and the remedy, and the numbers in it are attributes too."""

import math
from pathlib import Path


class Error(Exception):
    """Any failure in mixpot."""

    remedy: str = ""

    def __init__(self, message: str = "", **details: object) -> None:
        super().__init__(message)
        vars(self).update(details)


class InputError(Error, ValueError):
    """The input is wrong, or asks for something that is not supported."""


class NetFluxError(InputError):
    """The wall data pumps a `flux` out of a closed vessel."""

    time: float
    flux: float


class OutsideFluidError(InputError):
    """The flow was asked for at a `point` that is not in the fluid."""

    point: list[float]
    distance: float


class NotFiniteError(InputError):
    """Data is infinite or not a number where it is needed."""

    point: list[float]
    time: float


class TooLargeError(InputError):
    """The run would need more `bytes` than the `limit` that the setting `memory` gives."""

    bytes: float
    limit: float


class RunError(Error, RuntimeError):
    """The input was accepted, but the run failed."""


class DivergedError(RunError):
    """The solution grew without bound."""

    time: float
    growth: float


class NotConvergedError(RunError):
    """A linear solve did not reach its tolerance. A solver of your own raises it, with these three as keywords."""

    iterations: int = 0
    residual: float = math.nan
    tolerance: float = math.nan


class LimitReachedError(RunError):
    """The run met `max_steps` or `time_limit`."""

    time: float
    checkpoint: Path | None


class ContactError(RunError):
    """Two `walls`, counted from 0, are about to touch as the run starts."""

    time: float
    point: list[float]
    gap: float
    walls: list[int]


class WriteError(RunError):
    """A file could not be written."""

    path: Path


class RunWarning(UserWarning):
    """A result may not be what was asked for, as when the tolerance was missed or walls touched."""


def invalid(cause: str, remedy: str) -> InputError:
    """Return the error for wrong input."""
    return InputError(f"{cause}; {remedy}", remedy=remedy)
