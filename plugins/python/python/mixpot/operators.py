"""mixpot's linear maps as SciPy's."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from . import _native
from ._functions import Array
from .tables import of_lists


def _by_parts(apply: Any, columns: NDArray[Any]) -> Any:
    """Apply a real map to columns that may be complex, as those of eigenvalue solvers are."""
    return apply(columns.real) + 1j * apply(columns.imag) if np.iscomplexobj(columns) else apply(columns)


class Operator(LinearOperator):  # type: ignore[misc]
    """A `scipy.sparse.linalg.LinearOperator`. A product with its transpose forms the matrix."""

    def __init__(self, native: _native.Operator) -> None:
        super().__init__(np.float64, native.shape)
        self._native = native
        #: The vectors that it has been applied to.
        self.products = 0

    def matrix(self) -> Array:
        """Return it as a dense matrix."""
        return self._native.matrix()

    @property
    def preconditioner(self) -> LinearOperator:
        """A cheap approximate inverse of a square system, or else the identity."""
        precondition = self._native.precondition
        size = self.shape[1]
        return LinearOperator((size, size), lambda vector: _by_parts(precondition, vector), dtype=np.float64)

    def _matmat(self, columns: NDArray[Any]) -> Any:
        self.products += columns.shape[1]
        return _by_parts(self._native.apply, columns)

    @cached_property
    def _transposed(self) -> Array:
        return self.matrix().T

    def _rmatvec(self, vector: NDArray[Any]) -> Any:
        return self._transposed @ vector


class StepSystem(Operator):
    """The linear system that couples the stages of a step, as the solver is given it."""

    def __init__(self, native: _native.Operator, step_length: float, labels: dict[str, Any]) -> None:
        super().__init__(native)
        #: The length of the step.
        self.step_length = step_length
        #: For each unknown: its `stage`, that stage's `fraction` of the step, its `source` and its `index` there.
        self.labels = of_lists(labels)
