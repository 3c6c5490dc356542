"""Exact flows, and what the tests share."""

from pathlib import Path

import numpy as np

import mixpot

ROOT = Path(__file__).parents[3]
VISCOSITY = 0.5
POINTS = np.array([[0.1, 0.2], [-0.2, -0.1], [0.3, 0.0]])


def vortex(x, y, t):
    """What a point vortex outside the walls sheds as it switches on. Its pressure is constant."""
    square = (x - 0.5) ** 2 + (y - 1.05) ** 2
    swirl = np.exp(-square / (4 * VISCOSITY * t)) / square
    return swirl * (y - 1.05), -swirl * (x - 0.5)


def vortex_vorticity(x, y, t):
    return np.exp(-((x - 0.5) ** 2 + (y - 1.05) ** 2) / (4 * VISCOSITY * t)) / (2 * VISCOSITY * t)


def exact(flow, points, time):
    return np.stack(np.broadcast_arrays(*flow(*np.moveaxis(points, -1, 0), time)), axis=-1)


def error(solution, flow=vortex, points=POINTS):
    return np.abs(solution.velocity(points) - exact(flow, points, solution.time)).max()


def vortex_problem(shape=None, velocity=vortex, **wall):
    wall = mixpot.Wall(shape or mixpot.Circle(0.5), velocity=velocity, **wall)
    return mixpot.Problem(wall, viscosity=VISCOSITY, end_time=0.5, exact=vortex, probes=POINTS)


VORTEX_CASE = {
    "viscosity": VISCOSITY,
    "end_time": np.float64(0.5),
    "probes": POINTS,
    "define": {"square": "(x - 0.5)^2 + (y - 1.05)^2", "swirl": "exp(-square/(4*nu*t))/square"},
    "boundary": [{"shape": "circle", "radius": 0.5, "velocity": ("swirl*(y - 1.05)", "-swirl*(x - 0.5)")}],
}


class Even(mixpot.Marcher):
    can_change_step = True

    def __init__(self, stages):
        self.stencil = mixpot.Stencil(np.linspace(0, 1, stages + 1), stages)
        self.order = stages + 1

    def advance(self, step):
        step.log("stages", self.stencil.stages)
        return step.collocate(self.stencil, step.initial())
