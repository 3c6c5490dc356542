"""What a run gives back."""

import base64
import html
import pathlib
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._functions import Array, count, number, numbers
from ._session import Path
from .errors import invalid
from .flow import Flow
from .quantities import Bodies, Loads, Samples
from .tables import Table, of_lists

if TYPE_CHECKING:
    from .operators import StepSystem

Field: TypeAlias = Literal["speed", "vorticity", "pressure"]
#: An axis and a level, such as ("y", 0.5).
Plane: TypeAlias = tuple[Literal["x", "y", "z"], float]
#: A picture samples its own plane, so the grid for the other files may be this coarse.
_PICTURE_GRID = {2: 32, 3: 6}


class Picture(bytes):
    """The bytes of a PNG file, which a notebook shows."""

    def _repr_png_(self) -> bytes:
        return bytes(self)

    def _image_tag(self, text: str) -> str:
        source = "data:image/png;base64," + base64.b64encode(self).decode()
        return f'<img alt="{html.escape(text)}" style="max-width: min(100%, 45em)" src="{source}">'

    def __repr__(self) -> str:
        return f"<Picture of {len(self)} bytes>"


@dataclass(frozen=True)
class Report:
    """The settings, accuracy and cost of a run."""

    #: Every setting, as given or as chosen, in a form that `solve` takes.
    settings: dict[str, str]
    #: The nodes on each wall.
    points: list[int]
    steps: int
    rejected_steps: int
    restarts: int
    #: The estimated error in velocity, over `speed`, which is the largest in the data.
    error_estimate: float
    speed: float
    warnings: list[str]
    notes: list[str]
    #: When moving walls were about to touch, if the run ended there.
    contact_time: float | None
    seconds: float
    #: Of assembly, history, solves and evaluation.
    phase_seconds: dict[str, float]
    linear_solves: int
    iterations: int
    preparations: int
    #: The most bytes that the large arrays held at once.
    memory: int
    history_usage: dict[str, float]
    solver_usage: dict[str, float]
    #: What the audit found, if there was one.
    history_error: float | None
    potential_error: float | None


class Solution(Flow):
    """The result of a run. It is the `Flow` at the end time, and also holds what was kept on the way."""

    def __init__(self, native: _native.Solution) -> None:
        self._solution = native
        #: The flow at each time of `snapshots`, and at the end.
        self.snapshots = [Flow(flow) for flow in native.snapshots()]
        super().__init__(self.snapshots[-1]._native)
        #: Each time of `records`, and the end.
        self.times: Array = np.array(native.times())
        report = native.report()
        for name in ("settings", "phase_seconds", "history_usage", "solver_usage"):
            report[name] = dict(report[name])
        #: How it was computed, and how far it can be trusted.
        self.report = Report(**report)

    @cached_property
    def probes(self) -> Samples:
        """The flow at the probes, indexed [time, probe]."""
        rows = self._solution.probes()
        shape = (len(self.times), len(rows["pressure"]) // len(self.times))
        return Samples._of_rows(rows, shape, time=self.times[:, None], probe=np.arange(shape[1]))

    @cached_property
    def forces(self) -> Loads:
        """The force and the torque on the walls, indexed [time, wall]."""
        shape = (len(self.times), len(self.grid.walls))
        return Loads._of_rows(self._solution.loads(), shape, time=self.times[:, None], wall=np.arange(shape[1]))

    @cached_property
    def bodies(self) -> Bodies:
        """The motion of the free bodies, indexed [time, body]."""
        rows = self._solution.bodies()
        return Bodies._of_rows(rows, (len(self.times), len(rows["wall"]) // len(self.times)), time=self.times[:, None])

    @cached_property
    def steps(self) -> Table:
        """A row for each attempt at a step in the last pass, with what the marcher logged."""
        return of_lists(self._solution.steps())

    @cached_property
    def systems(self) -> list["StepSystem"]:
        """The linear system of the step at each time of `systems`."""
        return self._solution.systems()

    def write(
        self,
        folder: Path,
        field: Field = "speed",
        *,
        grid: int | Sequence[int] | None = None,
        view: ArrayLike | None = None,
        plane: Plane | None = None,
        animate: bool = False,
    ) -> list[str]:
        """Write the records and the snapshots as CSV, VTK and NumPy files and a picture of `field`. Return the names.

        `grid` is the number of points along the longest side, or along each. `view` is the lowest and the highest
        coordinate along each axis. In space, `plane` is the one that the picture shows.
        """
        if plane is not None and (len(plane) != 2 or plane[0] not in ("x", "y", "z")):
            raise invalid(f"`plane` cannot be {plane!r}", 'give an axis and a level, as in ("y", 0.5)')
        keys = {
            "folder": folder,
            "field": field,
            "grid": None if grid is None else [count(points, "`grid`") for points in np.ravel(grid)],
            "view": None if view is None else numbers(view, "`view`", (None, 2)).tolist(),
            "slice": None if plane is None else ("xyz".index(plane[0]), number(plane[1], "the level of `plane`")),
            "animate": animate,
        }
        return self._solution.write(keys)

    def picture(self, field: Field = "speed", *, view: ArrayLike | None = None, plane: Plane | None = None) -> Picture:
        """Return a picture of `field` and the streamlines at the end time."""
        with tempfile.TemporaryDirectory() as folder:
            self.write(folder, field, grid=_PICTURE_GRID[self.grid.dimension], view=view, plane=plane)
            return Picture(next(pathlib.Path(folder).glob("*.png")).read_bytes())

    def _summary(self) -> Table:
        report = self.report
        summary: dict[str, object] = {"time": self.time, "error_estimate": report.error_estimate}
        summary |= {key: report.settings[key] for key in ("scheme", "history", "solver") if key in report.settings}
        summary |= {"points": sum(report.points), "steps": report.steps, "seconds": report.seconds}
        return of_lists({name: [value] for name, value in summary.items()})

    def __repr__(self) -> str:
        return repr(self._summary())

    @cached_property
    def _shown_picture(self) -> Picture | None:
        # A slice in space takes too long to be drawn unasked.
        return self.picture() if self.grid.dimension == 2 else None

    def _repr_png_(self) -> bytes | None:
        return self._shown_picture and bytes(self._shown_picture)

    def _repr_html_(self) -> str:
        remarks = "".join(f"<p>{html.escape(text)}</p>" for text in self.report.warnings + self.report.notes)
        image = self._shown_picture._image_tag("The speed and the streamlines") if self._shown_picture else ""
        return self._summary()._repr_html_() + remarks + image
