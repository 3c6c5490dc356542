"""Results as named arrays. Their last axis holds the components, and walls and probes count from 0."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ._functions import Array
from .tables import Table


@dataclass(frozen=True, eq=False, repr=False)
class Quantities:
    """Arrays that share their leading axes."""

    #: Their lengths.
    shape: tuple[int, ...] = field(kw_only=True)
    #: What the rows of the table belong to, such as a time and a probe. Each broadcasts to the shape.
    labels: dict[str, NDArray[Any]] = field(kw_only=True)

    @classmethod
    def _of_rows(cls, rows: dict[str, Any], shape: tuple[int, ...], **labels: NDArray[Any]) -> Self:
        arrays = {name: np.reshape(values, shape + np.shape(values)[1:]) for name, values in rows.items()}
        return cls(**arrays, shape=shape, labels=labels)

    def table(self) -> Table:
        """Return a table with a column for each component, such as `velocity_x`."""
        table = Table({name: np.broadcast_to(label, self.shape).flatten() for name, label in self.labels.items()})
        for name in (entry.name for entry in fields(self) if not entry.kw_only):
            array = getattr(self, name)
            if array is not None and array.shape == self.shape:
                table[name] = array.flatten()
            elif array is not None:
                prefix = "" if name == "position" else f"{name}_"
                table.update({prefix + "xyz"[axis]: array[..., axis].flatten() for axis in range(array.shape[-1])})
        return table

    def to_pandas(self) -> Any:
        """Return that table as a `pandas.DataFrame`."""
        return self.table().to_pandas()

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


@dataclass(frozen=True, eq=False, repr=False)
class Samples(Quantities):
    """The flow at some points. A probe that a moving wall covers has NaN.

    The pressure is over the density, and up to a constant unless a wall is open. In the plane the vorticity is a
    number for each point. The stream function is None where the flow has none.
    """

    position: Array
    velocity: Array
    pressure: Array
    vorticity: Array
    stream_function: Array | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Loads(Quantities):
    """The force of the fluid on each wall, and its torque about the origin."""

    force: Array
    torque: Array


@dataclass(frozen=True, eq=False, repr=False)
class Bodies(Quantities):
    """The centroid of each free body, the angle that it has turned by, and their rates."""

    wall: NDArray[np.int_]
    center: Array
    angle: Array
    velocity: Array
    angular_velocity: Array


@dataclass(frozen=True, eq=False, repr=False)
class Stresses(Quantities):
    """At each node of the walls, the force of the fluid on a unit of wall. The normal points out of the fluid."""

    wall: NDArray[np.int_]
    position: Array
    normal: Array
    weight: Array
    pressure: Array
    traction: Array
    shear: Array


@dataclass(frozen=True, eq=False)
class Sources:
    """The pressure source ρ and the vortex source μ: values at the nodes in the plane, and coefficients in space."""

    pressure: Array
    vortex: Array
