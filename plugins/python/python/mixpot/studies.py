"""Ready-made experiments, on built-in parts and your own alike."""

import html
import pathlib
import tempfile
import uuid
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._functions import count, numbers
from ._revision import native_revision
from ._session import Case, Path, Session
from .errors import invalid
from .problem import Problem
from .settings import Scheme, Settings
from .solution import Picture
from .tables import Table, of_csv


class Findings(dict[str, Table]):
    """The tables of an experiment by name, with its notes and figures. It prints as the command's output."""

    def __init__(self, native: _native.Findings) -> None:
        super().__init__({name: of_csv(native.csv(name)) for name, _ in native.captions()})
        self._native = native
        #: What a reader of the tables should know.
        self.notes = native.notes()
        #: The printed tables as text, as Markdown and as LaTeX.
        self.text, self.markdown, self.latex = native.pages()

    def write(self, folder: Path) -> None:
        """Write each table as CSV, and each figure as PNG and SVG."""
        self._native.write(folder)

    @cached_property
    def figures(self) -> dict[str, Picture]:
        """The figures by name."""
        with tempfile.TemporaryDirectory() as folder:
            self.write(folder)
            return {path.stem: Picture(path.read_bytes()) for path in sorted(pathlib.Path(folder).glob("*.png"))}

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        captioned = [(name, caption) for name, caption in self._native.captions() if caption is not None]
        tables = [f"<p>{html.escape(caption)}</p>{self[name]._repr_html_()}" for name, caption in captioned]
        notes = [f"<p>{html.escape(note)}</p>" for note in self.notes]
        return "".join([*tables, *notes, *(figure._image_tag(name) for name, figure in self.figures.items())])


def _several(values: Any) -> list[Any]:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _step_sizes(sizes: ArrayLike) -> list[float]:
    return [*np.ravel(numbers(sizes, "`step_sizes`"))]


def study(
    case: Case,
    vary: Mapping[str, Any],
    *,
    end_time: float | None = None,
    probes: ArrayLike = (),
    reference: Path | None = None,
    repeats: int = 1,
    ablation: bool = False,
    plots: Iterable[tuple[str, str]] = (),
    folder: Path | None = None,
    reuse: bool = False,
    log: Callable[[str], object] | None = None,
    **settings: Unpack[Settings],
) -> Findings:
    """Run a case with every combination of some settings, and measure error, order and cost.

    The table `results` has a row for each run, and `summary` its main columns. A run that diverges is recorded, and
    the rest go on. Any other exception of a callback ends the study.

    Args:
        case: As for `solve`.
        vary: The values of each setting, or of `end_time`. Parts may stand among names.
        end_time: Takes the place of the case's.
        probes: Points at which to measure the error, after those of the case.
        reference: The truth, as `mixpot run --json` writes it. By default it is the exact velocity, or a finer run.
        repeats: Each row is the fastest of so many runs.
        ablation: Also vary the four switches.
        plots: More figures, each as the names of the columns y and x.
        folder: Where to keep the findings and each finished run, for the same call to take up later.
        reuse: Trust the runs in `folder` even if Python code, which may have been edited, had a part in them.
        log: Called with a line of text after each run.
        **settings: Those that are not varied.
    """
    if not isinstance(vary, Mapping):
        raise invalid(f"`vary` cannot be {vary!r:.60}", 'give a dictionary, as in {"steps": [20, 40]}')
    plots = list(plots)
    if not all(isinstance(plot, tuple | list) and len(plot) == 2 for plot in plots):
        raise invalid(f"`plots` cannot be {plots!r:.60}", 'give pairs of columns, as in [("error", "seconds")]')
    session = Session()
    varied = [(key, [session.text(key, value) for value in _several(values)]) for key, values in vary.items()]
    read = session.case(case, settings, end_time, probes)
    if folder is not None:
        has_code = session.has_parts or isinstance(case, Problem)
        session.native.set_revision(uuid.uuid4().hex if has_code else native_revision())
    keys = {
        "vary": varied,
        "plots": [tuple(plot) for plot in plots],
        "repeats": count(repeats, "`repeats`"),
        "ablation": ablation,
        "reuse": reuse,
        "reference": reference,
        "folder": folder,
        "log": log,
    }
    return Findings(session.native.study(read, keys))


def stability(
    schemes: Scheme | Iterable[Scheme],
    *,
    modes: Iterable[int] | None = None,
    step_sizes: ArrayLike | None = None,
    exterior: bool = False,
    log: Callable[[str], object] | None = None,
    **settings: Unpack[Settings],
) -> Findings:
    """Measure the growth per step of each Fourier mode on the unit circle, at step sizes νΔt.

    The table `verdicts` has a row for each scheme, and `growth` one for each scheme, step size and mode.
    """
    session = Session()
    keys = {
        "schemes": [session.text("scheme", scheme) for scheme in _several(schemes)],
        "settings": session.settings(settings),
        "modes": None if modes is None else [count(mode, "a mode") for mode in _several(modes)],
        "step_sizes": None if step_sizes is None else _step_sizes(step_sizes),
        "exterior": exterior,
        "log": log,
    }
    return Findings(session.native.stability(keys))


def spectrum(case: Case, *, step_sizes: ArrayLike = 0.1, **settings: Unpack[Settings]) -> Findings:
    """Find the eigenvalues of the paper's system on the walls of a case, or of the one that `scheme` solves.

    The tables are `condition` and `eigenvalues`.
    """
    session = Session()
    scheme = settings.pop("scheme", None)
    name = None if scheme is None else session.text("scheme", scheme)
    return Findings(session.native.spectrum(session.case(case, settings), name, _step_sizes(step_sizes)))
