"""Tables of results."""

import csv
import html
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: A longer table shows its two ends.
_SHOWN_ROWS = 40


class Table(dict[str, NDArray[Any]]):
    """A dictionary of equally long arrays, which `pandas.DataFrame` takes as it is. A missing number is NaN."""

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(next(iter(self.values()), ()))

    def to_pandas(self) -> Any:
        """Return it as a `pandas.DataFrame`."""
        import pandas

        return pandas.DataFrame(self)

    def _cells(self) -> list[list[str]]:
        def row(index: int) -> list[str]:
            return [_shown(column[index]) for column in self.values()]

        if self.rows <= _SHOWN_ROWS:
            return [row(index) for index in range(self.rows)]
        half = _SHOWN_ROWS // 2
        return [*map(row, range(half)), ["…"] * len(self), *map(row, range(-half, 0))]

    def __repr__(self) -> str:
        lines = [list(self), *self._cells()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)

    def _repr_html_(self) -> str:
        def line(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(line(cells, "td") for cells in self._cells())
        return f"<table><thead>{line(list(self), 'th')}</thead><tbody>{body}</tbody></table>"


def _shown(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.4g}"
    return str(value)


def of_lists(columns: dict[str, Any]) -> Table:
    """Return the table whose columns are these lists or arrays."""
    return Table({name: np.asarray(values) for name, values in columns.items()})


def of_csv(text: str) -> Table:
    """Return the table that mixpot wrote as `text`, in which an apostrophe marks a cell that is no number."""
    header, *rows = csv.reader(io.StringIO(text, newline=""))
    return Table({name.removeprefix("'"): _column([row[at] for row in rows]) for at, name in enumerate(header)})


def _column(cells: list[str]) -> NDArray[Any]:
    if cells and set(cells) <= {"true", "false"}:
        return np.array([cell == "true" for cell in cells])
    for kind in (int, float):
        try:
            return np.array([kind(cell or "nan") for cell in cells], dtype=kind)
        except ValueError:
            continue
    return np.array([cell.removeprefix("'") for cell in cells], dtype=str)
