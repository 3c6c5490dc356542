"""A flow problem built in code. The names are those of a case file, with functions in the place of formulas.

A function takes each coordinate as an array and the time as a number. It returns the components of a vector, each an
array or a number, as in `lambda x, y, t: (-y * t, x * t)`. A constant vector may stand in its place.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from numpy.typing import ArrayLike

from ._functions import Data, batched, count, number, numbers
from .errors import invalid
from .shapes import Shape


def _checked(value: object, kind: type, name: str) -> Any:
    if not isinstance(value, kind):
        raise invalid(f"{name} cannot be {value!r:.60}", f"give a `{kind.__name__}`")
    return value


def _is_second(value: str, name: str, first: str, second: str) -> bool:
    if value not in (first, second):
        raise invalid(f"`{name}` cannot be {value!r}", f'give "{first}" or "{second}"')
    return value == second


def probe_rows(probes: ArrayLike) -> list[list[float]]:
    """Return the coordinates of each probe."""
    array = numbers(probes, "`probes`")
    return numbers(array, "`probes`", (None, None)).tolist() if array.size else []


@dataclass(frozen=True, kw_only=True)
class Side:
    """What holds on one side of a wall with corners. By default the fluid sticks to it.

    `velocity` and `traction` are functions of (x, y, t). `outflow` makes it a do-nothing outlet, and `slip` is True
    for free slip, or a slip length. `traction` is the force of the fluid on a unit of wall.
    """

    velocity: Data | None = None
    outflow: bool = False
    slip: bool | float = False
    traction: Data | None = None

    def _side_keys(self, name: str, dimension: int, side: int = 0) -> dict[str, Any]:
        slip = math.inf if self.slip is True else number(self.slip, "`slip`")
        if self.outflow and slip:
            raise invalid(f"{name} has both `outflow` and `slip`", "give one of them")
        return {
            "side": side,
            "velocity": batched(self.velocity, f"the velocity of {name}", dimension, dimension),
            "outflow": bool(self.outflow),
            "slip": None if self.slip is False else slip,
            "traction": batched(self.traction, f"the traction of {name}", dimension, dimension),
        }


@dataclass(frozen=True)
class FreeBody:
    """A rigid body that the flow moves, with a `density` relative to the fluid's.

    `force` and `torque` are functions of t, and `stiffness` is that of a spring on its centroid. In `small_motion` its
    wall stays in place, which also works in space.
    """

    density: float
    _: KW_ONLY
    force: Data | None = None
    torque: Data | None = None
    stiffness: float = 0.0
    small_motion: bool = False

    def _keys(self, name: str, dimension: int) -> dict[str, Any]:
        return {
            "density": number(self.density, "`density`"),
            "stiffness": number(self.stiffness, "`stiffness`"),
            "small_motion": bool(self.small_motion),
            "force": batched(self.force, f"the force on {name}", dimension, 0),
            "torque": batched(self.torque, f"the torque on {name}", 1 if dimension == 2 else 3, 0),
        }


@dataclass(frozen=True)
class Wall(Side):
    """A `shape`, with the keys of a `Side` for all of it. In space, its velocity is a function of (x, y, z, t).

    `sides` maps the number of a side, from 0, to what holds there instead. `pose(t)` returns (x, y, angle), and moves
    the shape rigidly: it is turned about its origin, which is put at (x, y). `points` fixes the number of nodes.
    """

    shape: Shape
    _: KW_ONLY
    sides: Mapping[int, Side] = field(default_factory=dict)
    pose: Data | None = None
    free: FreeBody | None = None
    points: int | None = None

    def _keys(self, name: str, dimension: int) -> dict[str, Any]:
        if _checked(self.shape, Shape, f"the shape of {name}").dimension != dimension:
            cause = f"{name} has {self.shape.dimension} dimensions, but the first has {dimension}"
            raise invalid(cause, "use only curves or only surfaces")
        if not isinstance(self.sides, Mapping):
            raise invalid(f"the `sides` of {name} are no dictionary", "write them as {2: Side(...)}")
        return {
            "shape": self.shape._keys(),
            "whole": self._side_keys(name, dimension),
            "sides": [
                _checked(side, Side, "a side")._side_keys(f"side {index} of {name}", dimension, count(index, "a side"))
                for index, side in self.sides.items()
            ],
            "pose": batched(self.pose, f"the pose of {name}", 3, 0),
            "free": None if self.free is None else _checked(self.free, FreeBody, "`free`")._keys(name, dimension),
            "points": None if self.points is None else count(self.points, "`points`"),
        }


@dataclass(frozen=True)
class Problem:
    """Flow of a fluid of density 1, from time 0 to `end_time`. A bare shape among the `walls` is a wall at rest.

    In the interior `region` the first wall encloses the fluid, and in the exterior all are bodies. `stream(t)` is the
    velocity far away, `initial(x, y)` that at time 0, and `force(x, y, t)` the body force. `exact(x, y, t)` is a true
    velocity for studies. Functions are only sampled: give the `break_times` at which they jump or kink, and a
    `longest_step` of about the width of their shortest pulse.
    """

    walls: Wall | Shape | Sequence[Wall | Shape]
    _: KW_ONLY
    end_time: float
    viscosity: float = 1.0
    region: Literal["interior", "exterior"] = "interior"
    equations: Literal["stokes", "navier-stokes"] = "stokes"
    stream: Data | None = None
    initial: Data | None = None
    force: Data | None = None
    exact: Data | None = None
    probes: ArrayLike = ()
    break_times: ArrayLike = ()
    longest_step: float | None = None

    def _keys(self) -> dict[str, Any]:
        given = self.walls if isinstance(self.walls, Sequence) else [self.walls]
        walls = [Wall(wall) if isinstance(wall, Shape) else _checked(wall, Wall, "a wall") for wall in given]
        dimension = _checked(walls[0].shape, Shape, "the shape of boundary 1").dimension if walls else 2
        return {
            "dimension": dimension,
            "walls": [wall._keys(f"boundary {index + 1}", dimension) for index, wall in enumerate(walls)],
            "viscosity": number(self.viscosity, "`viscosity`"),
            "end_time": number(self.end_time, "`end_time`"),
            "exterior": _is_second(self.region, "region", "interior", "exterior"),
            "navier_stokes": _is_second(self.equations, "equations", "stokes", "navier-stokes"),
            "stream": batched(self.stream, "`stream`", dimension, 0),
            "initial": batched(self.initial, "`initial`", dimension, dimension, has_time=False),
            "force": batched(self.force, "`force`", dimension, dimension),
            "exact": batched(self.exact, "`exact`", dimension, dimension),
            "probes": probe_rows(self.probes),
            "break_times": numbers(self.break_times, "`break_times`", (None,)).tolist(),
            "longest_step": None if self.longest_step is None else number(self.longest_step, "`longest_step`"),
        }
