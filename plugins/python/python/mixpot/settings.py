"""The settings of a run."""

from collections.abc import Callable
from typing import Literal, TypeAlias, TypedDict

from ._native import Potential
from .parts import History, Marcher, Solver

Scheme: TypeAlias = str | Marcher
HistoryKind: TypeAlias = str | Callable[[Potential], History]


class Settings(TypedDict, total=False):
    """The keys of a case file's `[method]`, as keyword arguments. Whatever is left out or None is chosen by the run."""

    tolerance: float | None
    scheme: Scheme | None
    steps: int | None
    points: int | None
    history: HistoryKind | None
    solver: str | Solver | None
    potential: str | None
    precision: Literal["f32", "f64"] | None
    threads: int | None
    stabilise: bool | None
    memory: float | None
    max_steps: int | None
    time_limit: float | None
    subtraction: bool | None
    filter: bool | None
    elimination: bool | None
    preconditioner: bool | None
    audit: bool | None
    advection: str | None
    spacing: float | None
    wake: float | None
