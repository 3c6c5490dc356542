"""Signals, threads, forks and the command."""

import json
import os
import signal
import subprocess
import sys
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest
from flows import ROOT, VORTEX_CASE, Even, error, vortex_problem

import mixpot

CASE = ROOT / "benches/cases/disk-stir.toml"
#: Far more than a test could wait for.
ENDLESS = {"scheme": "fi:2", "steps": 50_000_000, "points": 16}
#: Only a hang takes so many seconds.
PATIENCE = 120


def python(*arguments, **keys):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=PATIENCE, **keys)


@pytest.fixture
def press_ctrl_c():
    # A job in the background starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: os.kill(os.getpid(), signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    "call",
    [
        lambda: mixpot.solve(CASE, **ENDLESS),
        lambda: mixpot.solve(vortex_problem(), **ENDLESS | {"scheme": Even(1)}),
        lambda: mixpot.study(CASE, {"tolerance": [1e-3, 1e-4]}, **ENDLESS),
        lambda: mixpot.stability("fi:2", modes=range(200), steps=20_000),
    ],
)
def test_ctrl_c_from_a_thread_that_runs_meanwhile(call, press_ctrl_c):
    threading.Timer(0.3, press_ctrl_c).start()
    with pytest.raises(KeyboardInterrupt):
        call()
    assert error(mixpot.solve(VORTEX_CASE, tolerance=1e-4)) < 2e-4


def test_ctrl_c_saves_a_checkpoint(press_ctrl_c, tmp_path):
    def progress(state):
        if state.steps == 5:
            press_ctrl_c()

    path = tmp_path / "saved"
    with pytest.raises(KeyboardInterrupt) as caught:
        mixpot.solve(CASE, checkpoint=path, progress=progress, **ENDLESS)
    assert str(path) in caught.value.__notes__[0]
    assert path.stat().st_size > 0


def test_a_resumed_run_is_the_unbroken_one(tmp_path):
    keys = {"scheme": Even(3), "tolerance": 1e-5}
    with pytest.raises(mixpot.LimitReachedError) as caught:
        mixpot.solve(vortex_problem(), checkpoint=tmp_path / "saved", max_steps=3, **keys)
    resumed = mixpot.solve(vortex_problem(), resume=caught.value.checkpoint, max_steps=10_000, **keys)
    assert resumed.probes.velocity == pytest.approx(mixpot.solve(vortex_problem(), **keys).probes.velocity, abs=1e-12)


def test_threads_solve_side_by_side():
    def run(stages):
        return error(mixpot.solve(vortex_problem(), scheme=Even(stages), tolerance=1e-5))

    with ThreadPoolExecutor(3) as pool:
        assert max(pool.map(run, [2, 3, 4])) < 2e-5


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_solve():
    script = f"""
import multiprocessing, mixpot
def run(_):
    return mixpot.solve({str(CASE)!r}, tolerance=1e-3).velocity([0.1, 0.1])[0]
own = run(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(run, [0]) == [own])
"""
    assert python("-c", script).stdout == "True\n"


def test_the_command():
    printed = json.loads(python("-m", "mixpot", "run", CASE, "--json", "--tolerance", "1e-5").stdout)
    own = mixpot.solve(CASE, tolerance=1e-5).probes.velocity[-1]
    assert printed["probes"][0]["velocity"] == pytest.approx(own[0], abs=1e-14)
    refused = python("-m", "mixpot", "run", "missing.toml")
    assert refused.returncode == 2
    assert "missing.toml" in refused.stderr


def test_the_package_has_the_librarys_version_and_settings():
    assert mixpot.__version__ == tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
    with pytest.raises(mixpot.InputError) as caught:
        mixpot.solve(CASE, nothing_like_it=1)
    assert set(caught.value.remedy.removeprefix("use one of ").split(", ")) == set(mixpot.Settings.__annotations__)


def test_importing_is_light():
    assert python("-c", "import sys, mixpot.__main__; print('numpy' in sys.modules)").stdout == "False\n"
    assert python("-c", "import sys; from mixpot import solve; print('scipy' in sys.modules)").stdout == "False\n"
    assert all(hasattr(mixpot, name) for name in dir(mixpot))
