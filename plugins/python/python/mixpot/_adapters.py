"""The user's parts, checked and in the form that the native half takes."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ._functions import Array, count
from ._native import Potential
from .errors import invalid
from .parts import History, Marcher, Solver

if TYPE_CHECKING:
    from .operators import Operator


def _require(part: object, kind: type) -> None:
    if isinstance(part, type) and issubclass(part, kind):
        raise invalid(f"`{part.__name__}` is a class", f"give an instance, as in `{part.__name__}()`")
    if not isinstance(part, kind):
        raise invalid(f"{part!r:.60} is no {kind.__name__.lower()}", f"derive its class from `mixpot.{kind.__name__}`")


def _usage(part: History | Solver) -> Callable[[], list[tuple[str, float]]]:
    return lambda: list(part.usage().items())


def _marcher(marcher: Marcher) -> dict[str, Any]:
    _require(marcher, Marcher)
    if not hasattr(marcher, "order") or count(marcher.order, "the marcher's `order`") == 0:
        raise invalid(f"`{type(marcher).__name__}` claims no order", "set its attribute `order` to 1 or more")
    return {
        "advance": marcher.advance,
        "order": int(marcher.order),
        "can_change_step": bool(marcher.can_change_step),
        "earlier_slabs_needed": count(marcher.earlier_slabs_needed, "`earlier_slabs_needed`"),
    }


def _solver(solver: Solver) -> dict[str, Any]:
    _require(solver, Solver)

    def prepare(operator: "Operator", tolerance: float) -> Callable[[Array], tuple[object, int]]:
        solve = solver.prepare(operator, tolerance)
        if not callable(solve):
            raise invalid(f"`prepare` returned {solve!r:.60}", "return a function of the right-hand side")

        def counted(right_side: Array) -> tuple[object, int]:
            before = operator.products
            return solve(right_side), operator.products - before

        return counted

    return {
        "prepare": prepare,
        "usage": _usage(solver),
        "accepts_reduction": bool(solver.accepts_reduction),
        "forms_matrix": bool(solver.forms_matrix),
    }


def _history(new: Callable[[Potential], History]) -> Callable[[Potential], dict[str, Any]]:
    if not callable(new):
        raise invalid(f"the history cannot be {new!r:.60}", "give its class, which is called for each grid")

    def make(potential: Potential) -> dict[str, Any]:
        history = new(potential)
        _require(history, History)
        return {"push": history.push, "evaluate": history.evaluate, "usage": _usage(history)}

    return make


#: By the setting that takes such a part.
ADAPTERS: dict[str, Callable[[Any], object]] = {"scheme": _marcher, "solver": _solver, "history": _history}
