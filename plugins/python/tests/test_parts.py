"""Marchers, histories and solvers in Python."""

import pickle

import numpy as np
import pytest
import scipy.linalg
from flows import VORTEX_CASE, Even, error, vortex_problem

import mixpot
from mixpot import Stencil


class Backward(mixpot.Marcher):
    """The same as fi:3."""

    order = 3

    def advance(self, step):
        earlier = step.earlier(2)
        if earlier is None:
            return step.advance_with("radau:2")
        assert step.previous().value(1) == pytest.approx(earlier[:, 1])
        assert step.earlier_slabs(1)[0].length == step.length
        return step.collocate(Stencil([-1, 0, 1], 1), earlier)


class InTurn(mixpot.Marcher):
    """Iterates on the two equations, and so reaches fi:2."""

    order = 2
    stencil = Stencil([0, 1], 1)

    def advance(self, step):
        known = step.initial()
        forcing = step.forcing([1])
        end = step.temper(known, known)
        for _ in range(30):
            pressure = step.solve_normal((forcing - step.heat(self.stencil, np.hstack([known, end]))).normal, [1])
            rest = forcing + -1 * step.harmonic(pressure, [1]) - step.heat(self.stencil, known)
            end = step.solve_tangential(self.stencil, rest.column(0).tangential)
        return step.slab(self.stencil, np.hstack([known, end]))


class BySlab(mixpot.History):
    def __init__(self, potential):
        super().__init__(potential)
        self.slabs = []

    def push(self, slab):
        self.slabs.append(slab)

    def evaluate(self, offsets):
        traces = np.zeros((len(offsets), self.potential.grid.trace_length))
        for slab in reversed(self.slabs):
            offsets = offsets + slab.length
            operator = self.potential.slab_operator(slab.degree, slab.length, offsets)
            traces += (operator @ slab.coefficients.T.ravel()).reshape(traces.shape)
        return traces.T

    def usage(self):
        return {"bytes": 8, "slabs": len(self.slabs)}


class Dense(mixpot.Solver):
    def prepare(self, operator, tolerance):
        factors = scipy.linalg.lu_factor(operator.matrix())
        return lambda right_side: scipy.linalg.lu_solve(factors, right_side)


class Stalls(mixpot.Solver):
    def prepare(self, operator, tolerance):
        raise mixpot.NotConvergedError(iterations=7, residual=0.5, tolerance=tolerance)


def velocity(**settings):
    with pytest.warns(mixpot.RunWarning):
        return mixpot.solve(VORTEX_CASE, points=24, tolerance=1e-10, **settings).probes.velocity


def test_a_marcher_meets_the_tolerance_and_logs():
    solution = mixpot.solve(vortex_problem(), scheme=pickle.loads(pickle.dumps(Even(4))), tolerance=1e-7)
    assert error(solution) < 2e-7
    assert solution.report.settings["scheme"] == "even"
    assert set(solution.steps["scheme.stages"]) == {4}


def test_marchers_repeat_the_built_in_ones():
    assert velocity(scheme=Even(1), steps=20) == pytest.approx(velocity(scheme="fi:2", steps=20), abs=1e-12)
    assert velocity(scheme=Backward(), steps=20) == pytest.approx(velocity(scheme="fi:3", steps=20), abs=1e-7)
    in_turn = velocity(scheme=InTurn(), steps=20, stabilise=False)
    assert in_turn == pytest.approx(velocity(scheme="fi:2", steps=20, stabilise=False), abs=1e-6)


def test_a_history_repeats_the_direct_sum():
    assert velocity(history=BySlab, steps=6) == pytest.approx(velocity(history="direct", steps=6), abs=1e-9)


def test_a_solver_takes_no_built_in_name():
    solution = mixpot.solve(VORTEX_CASE, solver=Dense(), tolerance=1e-7)
    assert error(solution) < 2e-7
    assert solution.report.settings["solver"] == "dense#2"


def test_conformance_measures_the_order():
    verdict = mixpot.conformance.marcher(Backward())
    assert verdict
    assert verdict.checks["value"][0] == pytest.approx(3, abs=0.3)


def test_conformance_finds_a_false_claim():
    boastful = Even(1)
    boastful.order = 3
    verdict = mixpot.conformance.marcher(boastful)
    assert not verdict
    assert "claimed 3" in verdict._repr_html_()
    with pytest.raises(AssertionError, match="FAILED order"):
        verdict.assert_passed()


def test_a_study_observes_the_orders():
    vary = {"scheme": [Even(1), Backward(), "fi:2", Even(1)], "steps": [40, 80]}
    findings = mixpot.study(vortex_problem(), vary, points=48, tolerance=1e-10)
    results = findings["results"].to_pandas()
    assert list(results.scheme[::2]) == ["even", "backward", "fi:2", "even#2"]
    assert list(results.order[1::2]) == pytest.approx([2, 3, 2, 2], abs=0.3)
    assert results.steps.dtype == int
    assert "convergence" in findings.figures


def test_a_study_records_a_solver_that_fails():
    vary = {"solver": [Stalls(), Dense()], "history": [BySlab]}
    results = mixpot.study(vortex_problem(), vary, steps=4, points=16, tolerance=1e-3)["results"]
    assert results["status"].tolist() == ["failed", "ok"]
    assert "after 7 iterations" in results["message"][0]
    assert results["history.slabs"][1] == 4


def test_a_failed_solve_passes_through_a_marcher_with_its_cause():
    with pytest.raises(mixpot.NotConvergedError) as caught:
        mixpot.solve(VORTEX_CASE, scheme=Even(1), solver=Stalls(), steps=4)
    assert (caught.value.iterations, caught.value.residual) == (7, 0.5)
    assert caught.value.__cause__.__traceback__ is not None


def test_a_stored_study_is_not_trusted_after_code_may_have_changed(tmp_path):
    def runs(scheme, **keys):
        lines = []
        mixpot.study(VORTEX_CASE, {"steps": [8]}, scheme=scheme, points=16, folder=tmp_path, log=lines.append, **keys)
        return sum(line.startswith("[") for line in lines)

    assert [runs("fi:2"), runs("fi:2")] == [1, 0]
    assert [runs(Even(1)), runs(Even(2)), runs(Even(2), reuse=True)] == [1, 1, 0]


def test_stability_tells_a_stable_scheme_from_an_unstable_one():
    class Explicit(mixpot.Marcher):
        order = 4

        def advance(self, step):
            return step.advance_with("pc:4")

    findings = mixpot.stability([Even(2), Explicit()], modes=[4, 8], step_sizes=[0.1], steps=200)
    assert findings["verdicts"]["verdict"].tolist() == ["stable", "unstable"]


def test_a_step_offers_its_system():
    class Own(Even):
        def advance(self, step):
            shapes.add(step.system(self.stencil).shape)
            return super().advance(step)

    shapes = set()
    velocity(scheme=Own(2), steps=3)
    assert shapes == {(48, 48)}
