"""Wrong input, failed runs and exceptions in callbacks."""

import pickle
import traceback

import numpy as np
import pytest
from flows import VORTEX_CASE, Even, vortex, vortex_problem

import mixpot
from mixpot import Circle, Problem, Wall


class Oops(Exception):
    pass


def fail(*_):
    raise Oops


class Failing(mixpot.Marcher, mixpot.Solver):
    order = 2
    advance = prepare = fail


def marcher(advance):
    return type("Own", (mixpot.Marcher,), {"order": 2, "advance": lambda _, step: advance(step)})()


def solver(solve):
    return type("Own", (mixpot.Solver,), {"prepare": lambda *_: solve})()


@pytest.mark.parametrize(
    "case, keys, words",
    [
        ("missing.toml", {}, "missing.toml"),
        (3, {}, "path of a case file"),
        (VORTEX_CASE, {"tolerence": 1e-3}, "did you mean `tolerance`"),
        (VORTEX_CASE, {"tolerance": -1}, "tolerance"),
        (VORTEX_CASE, {"threads": 10**6}, "threads"),
        (VORTEX_CASE, {"records": [7.0]}, "outside the run"),
        (VORTEX_CASE, {"records": -1}, "whole number"),
        (VORTEX_CASE, {"checkpoint_every": 1}, "give `checkpoint`"),
        (VORTEX_CASE | {"viscocity": 1}, {}, "did you mean `viscosity`"),
        (VORTEX_CASE | {"force": vortex}, {}, "mixpot.Problem"),
        (VORTEX_CASE | {"boundary": [{"shape": "circle", "radius": 1}, {}]}, {}, "case['boundary'][1]: "),
        (VORTEX_CASE | {"region": "inside"}, {}, "case['region']: "),
        ({"viscosity": 1}, {}, "case: the key `end_time`"),
        (Problem([], end_time=1), {}, "no boundary"),
        (Problem([Circle(1), Circle(-1)], end_time=1), {}, "boundary 2"),
        (Problem([Circle(1), mixpot.Sphere(0.1)], end_time=1), {}, "only curves or only surfaces"),
        (Problem(Circle(1, center=[0, 0, 0]), end_time=1), {}, "give 2 numbers"),
        (Problem(Wall(np.eye(2)), end_time=1), {}, "give a `Shape`"),
        (Problem(Circle(1), end_time=1, region="outside"), {}, '"exterior"'),
        (vortex_problem(velocity=lambda x, y, t: (x, y, x)), {}, "return 2 components"),
        (vortex_problem(velocity=lambda x, y, t: None), {}, "returned None"),
        (vortex_problem(velocity=lambda x, y, t: (1j * x, y)), {}, "real numbers"),
        (vortex_problem(velocity=lambda x, y, t: (np.tile(x, 2), y)), {}, "one value for each point"),
        (VORTEX_CASE, {"scheme": Even}, "give an instance"),
        (VORTEX_CASE, {"scheme": object()}, "mixpot.Marcher"),
        (VORTEX_CASE, {"scheme": Even(2), "precision": "f32"}, "double precision"),
        (VORTEX_CASE, {"scheme": marcher(lambda step: None)}, "step.slab"),
        (VORTEX_CASE, {"scheme": marcher(lambda step: step.forcing([2]))}, "fractions"),
        (VORTEX_CASE, {"scheme": marcher(lambda step: mixpot.Slab(step.length, np.ones((3, 2))))}, "must give it"),
        (VORTEX_CASE, {"solver": solver(lambda right_side: right_side[1:])}, "return a vector"),
        (VORTEX_CASE, {"solver": solver(lambda right_side: None)}, "real numbers"),
        (VORTEX_CASE, {"history": lambda potential: 3}, "mixpot.History"),
    ],
)
def test_wrong_input_names_its_remedy(case, keys, words):
    with pytest.raises(mixpot.InputError) as caught:
        mixpot.solve(case, **keys)
    assert words in str(caught.value)
    assert caught.value.remedy
    assert isinstance(caught.value, ValueError)


def test_errors_hold_their_numbers_and_can_be_pickled():
    with pytest.raises(mixpot.OutsideFluidError) as caught:
        mixpot.solve(VORTEX_CASE, tolerance=1e-3).velocity([[2, 0]])
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.point, copy.distance) == ([2, 0], pytest.approx(1.5))

    with pytest.raises(mixpot.NetFluxError) as caught:
        mixpot.solve(vortex_problem(velocity=lambda x, y, t: (x, y)))
    assert caught.value.flux == pytest.approx(0.5 * np.pi)


def test_each_failure_has_its_type(tmp_path):
    with pytest.raises(mixpot.NotFiniteError):
        mixpot.solve(vortex_problem(velocity=lambda x, y, t: (np.sqrt(x), 0)))
    with pytest.raises(mixpot.TooLargeError):
        mixpot.solve(VORTEX_CASE, points=4000, memory=1e-3)
    with pytest.raises(mixpot.LimitReachedError):
        mixpot.solve(VORTEX_CASE, max_steps=2)
    with pytest.raises(mixpot.DivergedError):
        mixpot.solve(VORTEX_CASE, scheme=marcher(lambda step: mixpot.Slab(step.length, np.nan * step.initial())))
    (tmp_path / "file").touch()
    with pytest.raises(mixpot.WriteError):
        mixpot.solve(VORTEX_CASE, tolerance=1e-3).write(tmp_path / "file" / "folder")


def test_a_missed_tolerance_is_a_warning_at_the_caller():
    with pytest.warns(mixpot.RunWarning, match="tolerance") as caught:
        mixpot.solve(VORTEX_CASE, scheme="fi:2", steps=4)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "call",
    [
        lambda: mixpot.solve(vortex_problem(velocity=fail)),
        lambda: mixpot.solve(vortex_problem(velocity=lambda x, y, t: fail() if 0.2 < t < 0.3 else vortex(x, y, t))),
        lambda: mixpot.solve(vortex_problem(mixpot.Curve(fail))),
        lambda: mixpot.solve(vortex_problem(mixpot.MovingCurve(fail))),
        lambda: mixpot.solve(vortex_problem(pose=fail)),
        lambda: mixpot.solve(Problem(mixpot.Surface(fail), end_time=1)),
        lambda: mixpot.solve(Problem(Circle(1), end_time=1, force=fail)),
        lambda: mixpot.solve(Problem(Circle(1), end_time=1, initial=fail)),
        lambda: mixpot.solve(Problem(Circle(1), end_time=1, region="exterior", stream=fail)),
        lambda: mixpot.solve(VORTEX_CASE, progress=fail),
        lambda: mixpot.solve(VORTEX_CASE, scheme=Failing()),
        lambda: mixpot.solve(VORTEX_CASE, scheme=Even(2), solver=Failing()),
        lambda: mixpot.solve(VORTEX_CASE, history=fail),
        lambda: mixpot.study(VORTEX_CASE, {"scheme": ["radau:3", Failing()]}, tolerance=1e-3),
        lambda: mixpot.study(VORTEX_CASE, {"tolerance": [1e-2, 1e-3]}, log=fail),
        lambda: mixpot.stability(Failing()),
        lambda: mixpot.conformance.marcher(Failing()),
        lambda: mixpot.conformance.solver(Failing()),
        lambda: mixpot.conformance.history(fail),
    ],
)
def test_an_exception_in_a_callback_arrives_with_its_traceback(call):
    with pytest.raises(Oops) as caught:
        call()
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "fail"


def test_an_exception_in_data_says_how_it_was_called():
    with pytest.raises(TypeError) as caught:
        mixpot.solve(vortex_problem(velocity=lambda points, t: points))
    assert "the velocity of boundary 1 with (an array of" in caught.value.__notes__[0]


def test_a_step_that_was_kept_is_refused():
    kept = []

    def advance(step):
        kept.append(step)
        return kept[0].advance_with("fi:2")

    with pytest.raises(mixpot.InputError, match="step is over"):
        mixpot.solve(VORTEX_CASE, scheme=marcher(advance))
    assert len(kept) == 2
    with pytest.raises(mixpot.InputError, match="step is over"):
        kept[1].initial()
