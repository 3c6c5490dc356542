"""The flow at one time."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._functions import Array, numbers
from .errors import invalid
from .quantities import Loads, Samples, Sources, Stresses


class Flow:
    """The flow at one time, which can be evaluated anywhere in the fluid and on its walls.

    `points` is an array of any shape, whose last axis holds the coordinates. One that is not in the fluid is an
    `OutsideFluidError`, unless `outside` gives a value for such points, such as NaN.
    """

    def __init__(self, native: _native.Flow) -> None:
        self._native = native

    @property
    def time(self) -> float:
        """Its time."""
        return self._native.time

    @cached_property
    def grid(self) -> _native.Grid:
        """The discrete wall that it was computed on."""
        return self._native.grid()

    @property
    def sources(self) -> Sources:
        """The sources on the wall."""
        return Sources(*self._native.sources())

    def _points(self, points: ArrayLike) -> Array:
        array = numbers(points, "`points`")
        if array.shape[-1:] != (self.grid.dimension,):
            remedy = f"put the {self.grid.dimension} coordinates along the last axis"
            raise invalid(f"`points` has the shape {array.shape}", remedy)
        return array

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Return whether each point is in the fluid or on a wall."""
        array = self._points(points)
        inside = self._native.contains(array.reshape(-1, array.shape[-1]).T)
        return np.array(inside, dtype=bool).reshape(array.shape[:-1])

    def sample(self, points: ArrayLike, outside: float | None = None) -> Samples:
        """Return all fields at `points`, for the cost of one."""
        array = self._points(points)
        rows = array.reshape(-1, array.shape[-1])
        if outside is None:
            return Samples._of_rows(self._native.sample(rows.T), array.shape[:-1])
        inside = self.contains(rows)
        filled: dict[str, Any] = {}
        for name, values in self._native.sample(rows[inside].T).items():
            filled[name] = np.full((len(rows), *values.shape[1:]), outside, dtype=float)
            filled[name][inside] = values
        return Samples._of_rows(filled | {"position": rows.copy()}, array.shape[:-1])

    def velocity(self, points: ArrayLike, outside: float | None = None) -> Array:
        """Return the velocity, in the shape of `points`."""
        return self.sample(points, outside).velocity

    def pressure(self, points: ArrayLike, outside: float | None = None) -> Array:
        """Return the pressure over the density. It holds up to a constant unless a wall is open."""
        return self.sample(points, outside).pressure

    def vorticity(self, points: ArrayLike, outside: float | None = None) -> Array:
        """Return the curl of the velocity: a number for each point in the plane, and a vector in space."""
        return self.sample(points, outside).vorticity

    def loads(self) -> Loads:
        """Return the force and the torque on each wall."""
        walls = len(self.grid.walls)
        return Loads._of_rows(self._native.loads(), (walls,), wall=np.arange(walls))

    def stresses(self) -> Stresses:
        """Return the pressure, the traction and the shear stress at the nodes of the walls."""
        rows = self._native.stresses()
        return Stresses._of_rows(rows, (len(rows["wall"]),))

    def __repr__(self) -> str:
        return f"<Flow at t = {self.time:g}>"
