"""The names that `mixpot` offers, but for those that need SciPy."""

from . import conformance
from ._native import Grid, Potential, Slab, Stencil, Step
from .errors import (
    ContactError,
    DivergedError,
    Error,
    InputError,
    LimitReachedError,
    NetFluxError,
    NotConvergedError,
    NotFiniteError,
    OutsideFluidError,
    RunError,
    RunWarning,
    TooLargeError,
    WriteError,
)
from .flow import Flow
from .parts import History, Marcher, Solver, Traces
from .problem import FreeBody, Problem, Side, Wall
from .quantities import Bodies, Loads, Samples, Sources, Stresses
from .running import Progress, solve
from .settings import Settings
from .shapes import Circle, Curve, Ellipse, Ellipsoid, MovingCurve, Outline, Polygon, Sphere, Star, Surface, Torus
from .solution import Picture, Report, Solution
from .studies import Findings, spectrum, stability, study
from .tables import Table

__all__ = [
    "Bodies",
    "Circle",
    "ContactError",
    "Curve",
    "DivergedError",
    "Ellipse",
    "Ellipsoid",
    "Error",
    "Findings",
    "Flow",
    "FreeBody",
    "Grid",
    "History",
    "InputError",
    "LimitReachedError",
    "Loads",
    "Marcher",
    "MovingCurve",
    "NetFluxError",
    "NotConvergedError",
    "NotFiniteError",
    "Outline",
    "OutsideFluidError",
    "Picture",
    "Polygon",
    "Potential",
    "Problem",
    "Progress",
    "Report",
    "RunError",
    "RunWarning",
    "Samples",
    "Settings",
    "Side",
    "Slab",
    "Solution",
    "Solver",
    "Sources",
    "Sphere",
    "Star",
    "Stencil",
    "Step",
    "Stresses",
    "Surface",
    "Table",
    "TooLargeError",
    "Torus",
    "Traces",
    "Wall",
    "WriteError",
    "conformance",
    "solve",
    "spectrum",
    "stability",
    "study",
]
