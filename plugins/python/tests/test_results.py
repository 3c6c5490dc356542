"""Results as arrays, tables, operators and pictures."""

import numpy as np
import pandas
import pytest
from flows import POINTS, VORTEX_CASE, exact, vortex, vortex_vorticity
from scipy.sparse.linalg import LinearOperator, eigs, gmres

import mixpot

PNG = b"\x89PNG"


@pytest.fixture(scope="module")
def solution():
    return mixpot.solve(VORTEX_CASE, tolerance=1e-8, records=5, snapshots=[0.25], systems=[0.3])


def test_fields_keep_the_shape_of_the_points(solution):
    points = np.stack(np.meshgrid(np.linspace(-0.6, 0.6, 14), np.linspace(-0.3, 0.3, 9)), axis=-1)
    inside = np.hypot(points[..., 0], points[..., 1]) < 0.5
    samples = solution.sample(points, outside=np.nan)
    assert np.array_equal(solution.contains(points), inside)
    assert np.array_equal(np.isnan(samples.pressure), ~inside)
    assert np.abs(samples.velocity - exact(vortex, points, 0.5))[inside].max() < 2e-8
    assert np.abs(samples.vorticity - vortex_vorticity(points[..., 0], points[..., 1], 0.5))[inside].max() < 1e-5
    assert np.ptp(samples.pressure[inside]) < 1e-5


def test_one_point_and_none(solution):
    assert solution.velocity(POINTS[0]) == pytest.approx(vortex(*POINTS[0], 0.5), abs=2e-8)
    assert solution.velocity(np.empty((0, 2))).shape == (0, 2)
    assert np.isnan(solution.velocity([[5, 5]], outside=np.nan)).all()


def test_points_may_lie_anyhow_in_memory(solution):
    packed = np.zeros(len(POINTS), dtype=[("flag", "u1"), ("point", ">f8", 2)])
    packed["point"] = POINTS
    for points in (packed["point"], np.asfortranarray(POINTS), POINTS[::-1].copy()[::-1], pandas.DataFrame(POINTS)):
        assert np.array_equal(solution.velocity(points), solution.velocity(POINTS))


def test_series_and_snapshots(solution):
    assert solution.times == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5])
    truth = [exact(vortex, POINTS, time) for time in solution.times]
    assert np.abs(solution.probes.velocity - truth).max() < 2e-8
    assert [flow.time for flow in solution.snapshots] == [0.25, 0.5]
    assert np.abs(solution.snapshots[0].velocity(POINTS) - exact(vortex, POINTS, 0.25)).max() < 2e-8


def test_series_go_into_pandas(solution):
    frame = solution.probes.to_pandas()
    assert len(frame) == 15
    assert np.abs(vortex(frame.x, frame.y, frame.time)[1] - frame.velocity_y).max() < 2e-8
    assert list(solution.forces.to_pandas()) == ["time", "wall", "force_x", "force_y", "torque"]
    assert solution.bodies.to_pandas().empty


def test_stresses_sum_to_the_loads(solution):
    stresses = solution.stresses()
    assert stresses.weight.sum() == pytest.approx(np.pi)
    assert stresses.weight @ stresses.traction == pytest.approx(solution.loads().force[0], abs=1e-7)
    assert solution.loads().force == pytest.approx(solution.forces.force[-1])
    assert solution.sources.vortex.shape == (solution.grid.vortex_unknowns,)


def test_the_steps_cover_the_run(solution):
    steps = pandas.DataFrame(solution.steps)
    assert steps[steps.accepted].length.sum() == pytest.approx(0.5)
    assert steps.accepted.sum() == solution.report.steps


def test_a_system_is_a_linear_operator(solution):
    (system,) = solution.systems
    matrix = system.matrix()
    vector = np.cos(np.arange(system.shape[0]))
    assert isinstance(system, LinearOperator)
    assert system.labels.rows == len(vector)
    assert system @ (vector * (1 + 2j)) == pytest.approx(matrix @ vector * (1 + 2j))
    assert system.T @ vector == pytest.approx(vector @ matrix)
    result, failure = gmres(system, matrix @ vector, M=system.preconditioner, rtol=1e-11, restart=200)
    assert not failure
    assert result == pytest.approx(vector, abs=1e-6)
    largest = eigs(system, k=1, v0=vector, tol=1e-3, return_eigenvectors=False)
    assert abs(largest[0]) == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max(), rel=1e-2)


def test_results_show_themselves(solution):
    assert solution._repr_png_().startswith(PNG)
    assert "error_estimate" in repr(solution)
    assert "<img" in solution._repr_html_()
    assert "<th>velocity_x</th>" in solution.probes._repr_html_()
    assert "&lt;b&gt;" in mixpot.Table(name=np.array(["<b>"]))._repr_html_()


def test_files(solution, tmp_path):
    assert "vorticity.png" in solution.write(tmp_path, "vorticity", grid=[9, 7], view=[[-0.2, 0.2], [-0.1, 0.1]])
    points = np.stack(np.meshgrid(np.load(tmp_path / "x.npy"), np.load(tmp_path / "y.npy")), axis=-1)
    assert np.abs(np.load(tmp_path / "velocity.npy")[-1] - exact(vortex, points, 0.5)).max() < 2e-8


def test_a_spectrum_has_the_one_zero_of_a_closed_vessel():
    findings = mixpot.spectrum(VORTEX_CASE, step_sizes=[0.1], points=32)
    assert findings["condition"]["zero_eigenvalues"].tolist() == [1]
    assert findings.figures["eigenvalues"].startswith(PNG)
    assert "<table>" in findings._repr_html_()
