"""A dictionary as the text of a case file, so that one reader serves both."""

import json
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .errors import invalid


def case_text(case: Mapping[str, object]) -> str:
    """Return the TOML of `case`, with a line for each key and for each boundary."""
    return "".join(f"\n{_text(key, key)} = {_text(value, key)}" for key, value in case.items() if value is not None)


def in_keys(message: str, case: Mapping[str, Any]) -> str:
    """Return a `message` of the reader's, with the keys of `case` in the place of the lines of its text."""
    lines = []
    for key, value in case.items():
        if key == "boundary" and isinstance(value, list | tuple) and value:
            lines += [f"case['boundary'][{index}]" for index in range(len(value))]
        elif value is not None:
            lines.append(f"case[{key!r}]")
    # A complaint about the whole case is put on its first line, so that line is left empty.
    places = {str(number): place for number, place in enumerate(lines, start=2)}
    return re.sub(r"\bcase:(\d+)", lambda found: places.get(found[1], "case"), message)


def _text(value: object, key: str) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Mapping):
        pairs = (f"{_text(name, name)} = {_text(entry, name)}" for name, entry in value.items() if entry is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + (",\n" if key == "boundary" else ", ").join(_text(entry, key) for entry in value) + "]"
    remedy = "give numbers, formulas in quotes, lists and dictionaries; functions need a `mixpot.Problem`"
    raise invalid(f"`{key}` cannot be {value!r:.60}", remedy)
