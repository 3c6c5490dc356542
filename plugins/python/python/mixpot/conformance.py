"""Checks for parts of your own. The built-in ones, which may be given by name, pass the same."""

from dataclasses import dataclass

from ._session import Session
from .errors import invalid
from .parts import Solver
from .settings import HistoryKind, Scheme
from .tables import Table, of_lists


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """All the checks of one part. It is true if they passed."""

    #: The verdict as it prints.
    text: str
    #: For each check: its `name`, whether it `passed`, the `value` that was measured, and the `finding` in words.
    checks: Table

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return bool(self.checks["passed"].all())

    def assert_passed(self) -> None:
        """Raise `AssertionError`, with the whole table, unless every check passed."""
        if not self.passed:
            raise AssertionError(self.text)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return f"<p>{self.text.splitlines()[0]}</p>{self.checks._repr_html_()}"


def _check(kind: str, part: object, tolerance: float | None = None, in_space: bool = False) -> Verdict:
    session = Session()
    text, checks = session.native.check(kind, session.text(kind, part), tolerance, in_space)
    return Verdict(text, of_lists(checks))


def marcher(scheme: Scheme) -> Verdict:
    """Check a scheme's order on equal and unequal steps, its lack of state, its stability and a whole flow."""
    return _check("scheme", scheme)


def solver(solver: str | Solver) -> Verdict:
    """Check a solver on small systems, on some that have no solution, and in a whole flow."""
    return _check("solver", solver)


def history(history: HistoryKind, *, tolerance: float | None = None, in_space: bool = False) -> Verdict:
    """Check a history against the direct sum, to a `tolerance` of 1e-8 unless it is given; or on surfaces, to 1e-6."""
    if in_space and tolerance is not None:
        raise invalid("the checks in space have their own tolerance", "leave out `tolerance`")
    return _check("history", history, tolerance, in_space)
