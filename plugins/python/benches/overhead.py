"""What Python costs: the installed package against the command, and callbacks against built-in parts.

python plugins/python/benches/overhead.py target/release/mixpot examples/cases/mixer.toml
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import mixpot

TOLERANCE = 1e-8


class Radau3(mixpot.Marcher):
    """The same scheme as radau:3."""

    order = 4
    can_change_step = True
    stencil = mixpot.Stencil([0, 0.4 - 0.1 * 6**0.5, 0.4 + 0.1 * 6**0.5, 1], 3)

    def advance(self, step: mixpot.Step) -> mixpot.Slab:
        """Collocate, in the four calls of the guide."""
        known = step.initial()
        forcing = step.forcing(self.stencil.stage_nodes) - step.heat(self.stencil, known)
        return step.slab(self.stencil, np.hstack([known, step.solve(self.stencil, forcing)]))


def compare(title: str, repeats: int, calls: dict[str, Callable[[], object]], clock: Callable[[], float]) -> None:
    """Print the least time of each call, and its ratio to the first. They take turns, so that load hits all alike."""
    least = dict.fromkeys(calls, np.inf)
    for _ in range(repeats):
        for name, call in calls.items():
            start = clock()
            call()
            least[name] = min(least[name], clock() - start)
    print(title)
    for name, seconds in least.items():
        print(f"  {name:<34}{seconds:8.3f} s {seconds / next(iter(least.values())):6.2f}")


def process(*arguments: str) -> Callable[[], object]:
    """Return a call that runs a program."""
    return lambda: subprocess.run(arguments, check=True, capture_output=True)


def callbacks() -> dict[str, Callable[[], object]]:
    """Return one flow, with more and more of it in Python."""
    shape = {"shape": "curve", "x": "cos(s)", "y": "0.7*sin(s) + 0.1*sin(2*s)"}
    case: dict[str, Any] = {"viscosity": 0.1, "end_time": 1, "boundary": [shape | {"velocity": ["-y*t^3", "x*t^3"]}]}
    curve = mixpot.Curve(lambda s: (np.cos(s), 0.7 * np.sin(s) + 0.1 * np.sin(2 * s)))
    wall = mixpot.Wall(curve, velocity=lambda x, y, t: (-y * t**3, x * t**3))
    problem = mixpot.Problem(wall, viscosity=0.1, end_time=1)
    return {
        "formulas and radau:3": lambda: mixpot.solve(case, scheme="radau:3", tolerance=TOLERANCE),
        "shape and velocity in Python": lambda: mixpot.solve(problem, scheme="radau:3", tolerance=TOLERANCE),
        "the marcher in Python": lambda: mixpot.solve(case, scheme=Radau3(), tolerance=TOLERANCE),
    }


def main() -> None:
    """Time the cases on the command line, and then the callbacks."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", help="the command that cargo built")
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()

    def on_case(case: str) -> dict[str, Callable[[], object]]:
        script = f"import mixpot; mixpot.solve({case!r})"
        return {
            "cargo's command": process(given.command, "run", case),
            "mixpot.solve": lambda: mixpot.solve(case),
            "the package's command": process(sys.executable, "-m", "mixpot", "run", case),
            "a script, with Python's start": process(sys.executable, "-c", script),
        }

    for case in given.cases:
        compare(case, given.repeats, on_case(case), time.perf_counter)
    compare("callbacks, in processor time", given.repeats, callbacks(), time.process_time)


if __name__ == "__main__":
    main()
