"""Computing one flow."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._functions import count, numbers
from ._session import Case, Path, Session
from .errors import RunWarning, invalid
from .settings import Settings
from .solution import Solution

#: As many as the command records.
_MOST_TIMES = 100_000


@dataclass(frozen=True)
class Progress:
    """How far a run has come. The time falls back when it begins again with more points or steps."""

    time: float
    end_time: float
    steps: int
    restarts: int


def _times(given: int | ArrayLike, name: str, end_time: float) -> list[float]:
    if not isinstance(given, int | np.integer):
        return [*np.ravel(numbers(given, name))]
    if count(given, name) > _MOST_TIMES:
        raise invalid(f"{name} cannot be {given}", f"give up to {_MOST_TIMES}")
    return [end_time * ((index + 1) / int(given)) for index in range(given)]


def solve(
    case: Case,
    *,
    end_time: float | None = None,
    probes: ArrayLike = (),
    records: int | ArrayLike = (),
    snapshots: int | ArrayLike = (),
    systems: int | ArrayLike = (),
    progress: Callable[[Progress], object] | None = None,
    checkpoint: Path | None = None,
    checkpoint_every: float | None = None,
    resume: Path | None = None,
    **settings: Unpack[Settings],
) -> Solution:
    """Compute the flow of a case file, of a dictionary of its keys, or of a `Problem`.

    Args:
        case: What to solve.
        end_time: Takes the place of the case's.
        probes: Points to record, after those of the case.
        records: The times, besides the end, of the probes and the loads; or an `int`, for so many equal intervals.
        snapshots: Likewise the times at which the whole flow is kept.
        systems: Likewise the times whose step's linear system is kept.
        progress: Called after every step.
        checkpoint: The file to write if Ctrl-C or a limit stops the run.
        checkpoint_every: The seconds after which it is written in any case. It is then written at the end too.
        resume: A checkpoint to continue from.
        **settings: The `Settings`, which take precedence over a case's `[method]`.

    Whatever casts doubt on the result is a `RunWarning`.
    """
    if checkpoint_every is not None and checkpoint is None:
        raise invalid("`checkpoint_every` has no file to write", "give `checkpoint` too")
    session = Session()
    read = session.case(case, settings, end_time, probes)
    keys = {
        "records": _times(records, "`records`", read.end_time),
        "snapshots": _times(snapshots, "`snapshots`", read.end_time),
        "systems": _times(systems, "`systems`", read.end_time),
        "progress": None if progress is None else lambda *fields: progress(Progress(*fields)),
        "checkpoint": checkpoint,
        "checkpoint_every": checkpoint_every,
        "resume": resume,
    }
    solution = Solution(session.native.solve(read, keys))
    for warning in solution.report.warnings:
        warnings.warn(warning, RunWarning, stacklevel=2)
    return solution
