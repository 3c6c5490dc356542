"""The shapes of walls. Either orientation will do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._functions import Batched, batched, count, number, numbers
from .errors import invalid


class Shape(ABC):
    """A closed curve in the plane, or a closed surface in space."""

    dimension: ClassVar[int] = 2

    @abstractmethod
    def _keys(self) -> dict[str, Any]: ...


def _keys(kind: str, *values: ArrayLike, function: Batched | None = None) -> dict[str, Any]:
    return {"kind": kind, "numbers": [entry for value in values for entry in np.ravel(value)], "function": function}


def _function(position: object, components: int, coordinates: int, has_time: bool = False) -> Batched | None:
    if not callable(position):
        raise invalid("the shape's `position` is not a function", "give one, or use `Outline` for an array of points")
    return batched(position, "the shape", components, coordinates, has_time)


@dataclass(frozen=True)
class Circle(Shape):
    """A circle."""

    radius: float
    center: ArrayLike = (0, 0)

    def _keys(self) -> dict[str, Any]:
        return _keys("circle", numbers(self.center, "`center`", (2,)), number(self.radius, "`radius`"))


@dataclass(frozen=True)
class Ellipse(Shape):
    """An ellipse with its axes along x and y."""

    semi_axes: ArrayLike
    center: ArrayLike = (0, 0)

    def _keys(self) -> dict[str, Any]:
        return _keys("ellipse", numbers(self.center, "`center`", (2,)), numbers(self.semi_axes, "`semi_axes`", (2,)))


@dataclass(frozen=True)
class Star(Shape):
    """The curve r(s) = radius · (1 + amplitude · cos(lobes · s))."""

    radius: float
    amplitude: float
    lobes: int
    center: ArrayLike = (0, 0)

    def _keys(self) -> dict[str, Any]:
        sizes = [number(self.radius, "`radius`"), number(self.amplitude, "`amplitude`"), count(self.lobes, "`lobes`")]
        return _keys("star", numbers(self.center, "`center`", (2,)), sizes)


@dataclass(frozen=True)
class Polygon(Shape):
    """Straight sides between `vertices`, an N × 2 array. Side i runs from vertex i to the next."""

    vertices: ArrayLike

    def _keys(self) -> dict[str, Any]:
        return _keys("polygon", numbers(self.vertices, "`vertices`", (None, 2)))


@dataclass(frozen=True)
class Outline(Shape):
    """The curve through `points`, an N × 2 array in order round it. Noise is smoothed, and corners are found."""

    points: ArrayLike

    def _keys(self) -> dict[str, Any]:
        return _keys("outline", numbers(self.points, "`points`", (None, 2)))


@dataclass(frozen=True)
class Curve(Shape):
    """The curve (x, y) = position(s) for s in [0, 2π), which is smooth but at the parameters `corners`."""

    position: Callable[..., Any]
    corners: ArrayLike = ()

    def _keys(self) -> dict[str, Any]:
        return _keys("curve", numbers(self.corners, "`corners`", (None,)), function=_function(self.position, 2, 1))


@dataclass(frozen=True)
class MovingCurve(Shape):
    """The smooth curve (x, y) = position(s, t). Each s in [0, 2π) is a point of its material."""

    position: Callable[..., Any]

    def _keys(self) -> dict[str, Any]:
        return _keys("moving curve", function=_function(self.position, 2, 1, has_time=True))


@dataclass(frozen=True)
class Sphere(Shape):
    """A sphere."""

    dimension = 3
    radius: float
    center: ArrayLike = (0, 0, 0)

    def _keys(self) -> dict[str, Any]:
        return _keys("sphere", numbers(self.center, "`center`", (3,)), number(self.radius, "`radius`"))


@dataclass(frozen=True)
class Ellipsoid(Shape):
    """An ellipsoid with its axes along x, y and z."""

    dimension = 3
    semi_axes: ArrayLike
    center: ArrayLike = (0, 0, 0)

    def _keys(self) -> dict[str, Any]:
        return _keys("ellipsoid", numbers(self.center, "`center`", (3,)), numbers(self.semi_axes, "`semi_axes`", (3,)))


@dataclass(frozen=True)
class Torus(Shape):
    """A torus about the z axis, whose `radii` are the major and the minor one."""

    dimension = 3
    radii: ArrayLike
    center: ArrayLike = (0, 0, 0)

    def _keys(self) -> dict[str, Any]:
        return _keys("torus", numbers(self.center, "`center`", (3,)), numbers(self.radii, "`radii`", (2,)))


@dataclass(frozen=True)
class Surface(Shape):
    """The smooth surface (x, y, z) = position(u, v).

    On a sphere, u is the colatitude and v the longitude. On a torus, u runs round the tube and v round the hole.
    """

    dimension = 3
    position: Callable[..., Any]
    topology: Literal["sphere", "torus"] = "sphere"

    def _keys(self) -> dict[str, Any]:
        if self.topology not in ("sphere", "torus"):
            raise invalid(f"`topology` cannot be {self.topology!r}", 'give "sphere" or "torus"')
        return _keys(f"{self.topology} surface", function=_function(self.position, 3, 2))
