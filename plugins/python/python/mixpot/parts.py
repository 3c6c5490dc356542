"""The parts of the method that can be written in Python. They work in double precision.

A part's `name`, by default that of its class, is what reports and tables call it. mixpot may call a part from any of
its threads, and in a stability map from several at once.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from ._functions import Array
from ._native import Potential, Slab, Step

if TYPE_CHECKING:
    from .operators import Operator


class Marcher(ABC):
    """A scheme in time. It keeps no state, since a step may be tried and thrown away."""

    #: The order of accuracy that it claims. The steps are chosen by it.
    order: int
    #: Whether the length may change from one step to the next.
    can_change_step: bool = False
    #: How many slabs back it reads.
    earlier_slabs_needed: int = 16

    @abstractmethod
    def advance(self, step: Step) -> Slab:
        """Return the vortex source on `step`."""


class History(ABC):
    """The effect of finished steps. Pass the class, or any function that makes one from a `Potential`."""

    def __init__(self, potential: Potential) -> None:
        self.potential = potential

    @abstractmethod
    def push(self, slab: Slab) -> None:
        """Append a slab, which starts where the one before it ended."""

    @abstractmethod
    def evaluate(self, offsets: Array) -> ArrayLike:
        """Return the traces of all slabs so far, with a column for each time after the end of the last."""

    def usage(self) -> Mapping[str, float]:
        """Return counters for reports and studies, among which `bytes` is the memory. It is called after every step."""
        return {}


class Solver(ABC):
    """A way to solve square, real, unsymmetric systems. Its products with the operator count as iterations."""

    #: Whether it calls `operator.matrix()`, so that the memory is checked first.
    forms_matrix: bool = True
    #: Whether it may be given a smaller equivalent of the system in both sources.
    accepts_reduction: bool = True

    @abstractmethod
    def prepare(self, operator: "Operator", tolerance: float) -> Callable[[Array], ArrayLike]:
        """Return a function from a right-hand side to the solution.

        Either of them raises `NotConvergedError` if the relative residual cannot be brought to `tolerance`.
        """

    def usage(self) -> Mapping[str, float]:
        """Return counters for reports and studies, among which `bytes` is the memory."""
        return {}


@dataclass
class Traces:
    """The two sides of the equations on the wall, with a column for each time. They add, subtract and scale."""

    normal: Array
    tangential: Array

    # Without this, a NumPy number on the left would take the traces for an array.
    __array_ufunc__ = None

    def column(self, index: int) -> "Traces":
        """Return a copy of one column."""
        return Traces(self.normal[:, [index]], self.tangential[:, [index]])

    def __add__(self, other: "Traces") -> "Traces":
        return Traces(self.normal + other.normal, self.tangential + other.tangential)

    def __sub__(self, other: "Traces") -> "Traces":
        return Traces(self.normal - other.normal, self.tangential - other.tangential)

    def __mul__(self, scale: float) -> "Traces":
        return Traces(scale * self.normal, scale * self.tangential)

    __rmul__ = __mul__
