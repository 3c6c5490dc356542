"""What every call does first: it names the user's parts, and reads the case."""

import os
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from . import _native
from ._adapters import ADAPTERS
from ._functions import number
from ._toml import case_text, in_keys
from .errors import InputError, invalid
from .problem import Problem, probe_rows

Path: TypeAlias = str | os.PathLike[str]
#: The path of a case file, a dictionary of its keys, or a problem.
Case: TypeAlias = Path | Mapping[str, Any] | Problem


class Session:
    """The parts and the case of one call."""

    def __init__(self) -> None:
        self.native = _native.Session()
        self.has_parts = False
        self._wants_single = False

    def text(self, key: str, value: object) -> str:
        """Return the value of a setting as text. A part is registered, and stands for its name."""
        if key in ADAPTERS and not isinstance(value, str):
            name = self._free_name(key, value)
            self.native.add(key, name, ADAPTERS[key](value))
            self.has_parts = True
            value = name
        self._wants_single |= key == "precision" and str(value).lower() == "f32"
        if self.has_parts and self._wants_single:
            raise invalid("parts in Python work in double precision only", "leave `precision` unset")
        return str(value)

    def _free_name(self, key: str, part: object) -> str:
        # `functools.partial` keeps the class as `func`.
        own = getattr(part, "name", None) or getattr(getattr(part, "func", part), "__name__", type(part).__name__)
        stem = re.sub(r"[:,\s]+", "-", str(own).strip("<> ")).lower()
        taken = {"all", *(re.split(r"[:\[]", form)[0] for form in dict(self.native.names())[key])}
        name = stem
        copy = 1
        while name in taken:
            copy += 1
            name = f"{stem}#{copy}"
        return name

    def settings(self, given: Mapping[str, object]) -> list[tuple[str, str]]:
        """Return the settings that are given, as text."""
        texts = [(key, self.text(key, value)) for key, value in given.items() if value is not None]
        # The parts' precision takes the place of a case file's.
        return [("precision", "f64"), *texts] if self.has_parts else texts

    def case(
        self, case: Case, settings: Mapping[str, object], end_time: float | None = None, probes: ArrayLike = ()
    ) -> _native.Case:
        """Return `case` with these `settings`, and perhaps another end and more probes."""
        if isinstance(case, Problem):
            read = self.native.build(case._keys())
        elif isinstance(case, Mapping):
            try:
                read = self.native.parse(case_text(case))
            except InputError as error:
                error.args = (in_keys(str(error), case),)
                raise
        elif isinstance(case, str | os.PathLike):
            read = self.native.read(case)
        else:
            remedy = "give the path of a case file, a dictionary of its keys or a `mixpot.Problem`"
            raise invalid(f"the case cannot be {case!r:.60}", remedy)
        end_time = None if end_time is None else number(end_time, "`end_time`")
        return read.changed({"settings": self.settings(settings), "end_time": end_time, "probes": probe_rows(probes)})
