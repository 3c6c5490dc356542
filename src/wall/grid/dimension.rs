//! What differs between the plane and space, for code that is otherwise the same in both.

use std::f64::consts::PI;

pub(crate) struct Dimension {
    /// The potential that stores its matrices.
    pub(crate) dense_potential: &'static str,
    /// The parts for large walls, if there are any.
    pub(crate) fast_parts: Option<FastParts>,
    /// Whether the driver's model of a run's cost holds.
    pub(crate) has_cost_model: bool,
    /// The tightest tolerance at which a whole matrix is assembled in seconds.
    pub(crate) affordable_tolerance: f64,
    /// The points on each wall that show when the data changes.
    pub(crate) scan_points: usize,
    /// Two unrelated factors on a wall's points, for finer grids that confirm a net flux.
    pub(crate) flux_refinements: [usize; 2],
    /// A lower bound on the first Stokes eigenvalue of a vessel, from its area or volume.
    pub(crate) least_eigenvalue: fn(f64) -> f64,
}

#[derive(Clone, Copy)]
pub(crate) struct FastParts {
    pub(crate) potential: &'static str,
    pub(crate) history: &'static str,
}

impl Dimension {
    const PLANE: Self = Self {
        dense_potential: "graded",
        fast_parts: Some(FastParts { potential: "ewald", history: "soe" }),
        has_cost_model: true,
        affordable_tolerance: 0.0,
        scan_points: 13,
        flux_refinements: [4, 9],
        // Ashbaugh and Laugesen's bound for the buckling of a plate.
        least_eigenvalue: |area| 14.3 * PI / area,
    };

    const SPACE: Self = Self {
        dense_potential: "surface",
        fast_parts: None,
        has_cost_model: false,
        affordable_tolerance: 1e-6,
        scan_points: 8,
        flux_refinements: [2, 3],
        // Faber and Krahn's bound: π²/r² for the ball of the same volume.
        least_eigenvalue: |volume| PI * PI / (0.75 * volume / PI).powf(2.0 / 3.0),
    };

    /// That of 2 or 3 `axes`.
    pub(crate) fn of(axes: usize) -> &'static Self {
        if axes == 2 { &Self::PLANE } else { &Self::SPACE }
    }
}
