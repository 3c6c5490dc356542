"""Cases and problems in code, against exact flows."""

import json

import numpy as np
import pytest
from flows import POINTS, ROOT, VISCOSITY, VORTEX_CASE, error, vortex, vortex_problem

import mixpot
from mixpot import Problem, Side, Wall

ANGLES = np.linspace(0, 2 * np.pi, 64, endpoint=False)


def egg(s):
    return 0.55 * np.cos(s), 0.4 * np.sin(s) + 0.05 * np.sin(2 * s)


def test_a_case_file_meets_its_reference():
    truth = json.loads((ROOT / "benches/cases/disk-stir.json").read_text())["probes"]
    velocity = mixpot.solve(ROOT / "benches/cases/disk-stir.toml", tolerance=1e-8).velocity(
        [probe["position"] for probe in truth]
    )
    assert isinstance(velocity, np.ndarray)
    assert np.abs(velocity - [probe["velocity"] for probe in truth]).max() < 2e-8


def test_a_dictionary_is_a_case_whose_method_yields_to_keywords():
    solution = mixpot.solve(VORTEX_CASE | {"method": {"tolerance": 1e-2, "scheme": "radau:4"}}, tolerance=1e-8)
    assert error(solution) < 2e-8
    assert solution.report.settings["scheme"] == "radau:4"


def test_single_precision():
    solution = mixpot.solve(vortex_problem(), precision="f32", tolerance=1e-4, end_time=0.3)
    assert (solution.time, solution.report.settings["precision"]) == (0.3, "f32")
    assert error(solution) < 2e-4


@pytest.mark.parametrize(
    "shape",
    [
        mixpot.Ellipse([0.6, 0.4], center=[0.05, 0]),
        mixpot.Star(0.5, 0.1, 3),
        mixpot.Curve(egg),
        mixpot.Outline(np.column_stack(egg(ANGLES))),
    ],
    ids=lambda shape: type(shape).__name__,
)
def test_smooth_shapes(shape):
    assert error(mixpot.solve(vortex_problem(shape), tolerance=1e-7)) < 2e-7


@pytest.mark.parametrize(
    "shape, area",
    [
        (mixpot.Ellipse([0.6, 0.4], center=[0.05, 0]), 0.24 * np.pi),
        (mixpot.Star(0.5, 0.1, 3), 0.25 * np.pi * 1.005),
        (mixpot.Curve(egg), 0.22 * np.pi),
    ],
)
def test_the_wall_is_the_shape_that_was_given(shape, area):
    grid = mixpot.solve(vortex_problem(shape), tolerance=1e-4).grid
    assert 0.5 * np.einsum("n,ni,ni", grid.weights, grid.positions, grid.normals) == pytest.approx(area, rel=1e-6)


def test_functions_are_called_for_many_points_at_once():
    sizes = {"shape": [], "velocity": []}

    def counted(name, function):
        return lambda first, *rest: (sizes[name].append(len(first)), function(first, *rest))[1]

    mixpot.solve(vortex_problem(mixpot.Curve(counted("shape", egg)), counted("velocity", vortex)), tolerance=1e-6)
    assert np.mean(sizes["shape"]) > 10
    assert np.mean(sizes["velocity"]) > 10


def test_a_rough_outline_warns():
    with pytest.warns(mixpot.RunWarning, match="fitted"):
        mixpot.solve(vortex_problem(mixpot.Outline(np.column_stack(egg(ANGLES)).round(3))), tolerance=1e-6)


def test_a_channel_driven_by_pressure():
    sides = {1: Side(outflow=True), 3: Side(outflow=True, traction=(-8, 0))}
    channel = Wall(mixpot.Polygon([[0, 0], [1, 0], [1, 1], [0, 1]]), sides=sides)
    solution = mixpot.solve(Problem(channel, end_time=2), tolerance=1e-3)
    assert solution.velocity([[0.5, 0.5], [0.3, 0.25]]) == pytest.approx(np.array([[1, 0], [0.75, 0]]), abs=2e-3)
    assert solution.pressure([0.25, 0.5]) == pytest.approx(6, abs=0.02)


def test_fluid_slips_along_a_spinning_wall():
    def spin(slip):
        wall = Wall(mixpot.Circle(1), velocity=lambda x, y, t: (-y * t**2, x * t**2), slip=slip)
        return mixpot.solve(Problem(wall, end_time=0.2), tolerance=1e-4).velocity([0.9, 0])[1]

    assert spin(False) > spin(0.1) > spin(1.0) > 1e-4


def cells(x, y, t, stream=(0.8, 0.4)):
    """Taylor and Green's cells in a stream, at the viscosity 0.1."""
    across, up = 2.5 * (x - stream[0] * t) + 0.3, 2.5 * (y - stream[1] * t) + 0.3
    size = 0.6 * np.exp(-1.25 * t)
    return stream[0] + size * np.sin(across) * np.cos(up), stream[1] - size * np.cos(across) * np.sin(up)


def test_advection_and_initial_data():
    wall = Wall(mixpot.Circle(0.5), velocity=cells)
    keys = {"equations": "navier-stokes", "viscosity": 0.1, "end_time": 0.1, "initial": lambda x, y: cells(x, y, 0)}
    assert error(mixpot.solve(Problem(wall, **keys), tolerance=1e-3), cells) < 2e-3


def test_a_force_spins_the_fluid_up_with_its_wall():
    def spin(x, y, t):
        return -y * t**2, x * t**2

    wall = Wall(mixpot.Circle(0.5), velocity=spin)
    problem = Problem(wall, viscosity=0.01, end_time=0.5, force=lambda x, y, t: (-2 * y * t, 2 * x * t))
    assert error(mixpot.solve(problem, tolerance=1e-5), spin) < 1e-5


@pytest.mark.parametrize(
    "shape, pose",
    [
        (mixpot.Circle(0.5), lambda t: (0.4 * t**2, 0, t)),
        (mixpot.MovingCurve(lambda s, t: (0.4 * t**2 + 0.5 * np.cos(s), 0.5 * np.sin(s))), None),
    ],
)
def test_moving_walls(shape, pose):
    solution = mixpot.solve(vortex_problem(shape, pose=pose), tolerance=1e-4)
    assert error(solution) < 2e-4
    assert np.hypot(*(solution.grid.positions - [0.1, 0]).T) == pytest.approx(0.5)


def test_a_free_body_meets_its_reference():
    def pull(t):
        return 1 - np.exp(-3 * t)

    body = mixpot.FreeBody(
        1.0, force=lambda t: (pull(t), 0), torque=lambda t: 0.1 * pull(t), stiffness=3, small_motion=True
    )
    problem = Problem(Wall(mixpot.Circle(0.4), free=body), region="exterior", viscosity=0.05, end_time=1.5)
    bodies = mixpot.solve(problem, tolerance=1e-5).bodies
    # The reference has one probe, on the wall at (0.4, 0).
    truth = json.loads((ROOT / "benches/cases/free-disk.json").read_text())["probes"][0]["velocity"]
    assert [bodies.velocity[-1, 0, 0], 0.4 * bodies.angular_velocity[-1, 0]] == pytest.approx(truth, abs=1e-4)


@pytest.mark.parametrize(
    "shape",
    [mixpot.Sphere(1), mixpot.Surface(lambda u, v: (np.sin(u) * np.cos(v), np.sin(u) * np.sin(v), np.cos(u)))],
)
def test_a_sphere_in_a_stream_feels_bassets_force(shape):
    problem = Problem(shape, region="exterior", viscosity=VISCOSITY, end_time=1, stream=lambda t: (0, 0, t**2))
    solution = mixpot.solve(problem, tolerance=1e-4)
    drag = 6 * np.pi * VISCOSITY + 16 * np.sqrt(np.pi * VISCOSITY) + 4 * np.pi
    assert solution.forces.force[-1, 0] == pytest.approx([0, 0, drag], abs=1e-3 * drag)
    assert solution.vorticity([[2, 0, 0]]).shape == (1, 3)


def test_probes_are_added_to_those_of_the_case():
    probes = mixpot.solve(VORTEX_CASE, probes=[[0, 0]], tolerance=1e-3).probes
    assert probes.position[0].tolist() == [*POINTS.tolist(), [0, 0]]
