"""The code of docs/python.md, as one program."""

import re

import numpy as np
from flows import ROOT

import mixpot


def test_the_guide_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for block in re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text(), re.DOTALL | re.MULTILINE):
        exec(compile(block, "docs/python.md", "exec"), names)

    assert names["vorticity"].shape == (40, 40)
    assert set(names["study"]["results"]["status"]) == {"ok"}
    # The last solution has the history and the solver in Python.
    solution = names["solution"]
    built_in = mixpot.solve(names["problem"], tolerance=1e-6)
    assert np.abs(solution.velocity([0.3, 0]) - built_in.velocity([0.3, 0])).max() < 2e-4 * solution.report.speed
    assert solution.report.iterations > solution.report.linear_solves
