"""Unsteady incompressible flow by the mixed potential method.

`solve` takes a case file, a dictionary of its keys or a `Problem`. `study`, `stability` and `conformance` try out a
`Marcher`, a `History` or a `Solver` of your own.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from ._api import *  # noqa: F403
    from .operators import Operator as Operator
    from .operators import StepSystem as StepSystem
else:
    # NumPy and SciPy take longer to import than a small case takes to solve, so each waits until it is needed.
    _NEED_SCIPY = ["Operator", "StepSystem"]

    def __getattr__(name: str) -> object:
        if name == "__all__":
            return import_module("._api", __name__).__all__ + _NEED_SCIPY
        if name in _NEED_SCIPY:
            return getattr(import_module(".operators", __name__), name)
        if name == "conformance":
            return import_module(".conformance", __name__)
        if not name.startswith("_") and name in (api := import_module("._api", __name__)).__all__:
            return getattr(api, name)
        raise AttributeError(f"module 'mixpot' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
