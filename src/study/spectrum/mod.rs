//! The eigenvalues of the system of a step: the paper's own, or that of any scheme.

mod circle;
mod scheme;
mod tables;

use std::sync::Arc;

use scheme::SchemeSystem;
use tables::{SpectrumTables, SystemOrigin};

use super::{Findings, rising_step_sizes};
use crate::boundary::Circle;
use crate::error::{Error, Result};
use crate::numerics::{Matrix, Real};
use crate::problem::{Problem, Wall};
use crate::settings::{Precision, Settings};
use crate::simulation::registry::Registry;
use crate::wall::grid::{Dimension, Reservation, WallGrid};
use crate::wall::lag::HeatKernels;

/// Beyond this, the eigenvalues of one matrix take many minutes.
const MAX_UNKNOWNS: usize = 6000;
/// The memory for the operators, the system and its decompositions, in matrices of the system's size. An estimate.
const MATRICES_HELD: f64 = 5.0;

/// The eigenvalues and the condition number of the paper's implicit system, in both sources, with no stabiliser
/// and no term against its null vector; or those of the system that a [`scheme`](Self::scheme) solves.
///
/// The tables are `condition`, with a row for each step size, and `eigenvalues`, by falling magnitude. On a circle
/// there is also `modes`: the two eigenvalues of each Fourier mode k beside r²/(8νΔt k²), where r is the radius.
///
/// ```
/// let registry = mixpot::Registry::new();
/// let findings = mixpot::study::Spectrum::circle(0.6, &registry)?.step_sizes([0.1]).run()?;
/// assert_eq!(findings.table("condition")?.number(0, "zero_eigenvalues"), Some(1.0));
/// # Ok::<(), mixpot::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Spectrum<'a> {
    problem: Problem,
    settings: Settings,
    registry: &'a Registry,
    step_sizes: Vec<f64>,
    scheme: Option<String>,
}

impl<'a> Spectrum<'a> {
    /// The spectrum on the walls of `problem`, with its viscosity, for the step size 0.1.
    pub fn new(problem: &Problem, registry: &'a Registry) -> Self {
        Self { problem: problem.clone(), settings: Settings::new(), registry, step_sizes: vec![0.1], scheme: None }
    }

    /// The spectrum inside a circle, with viscosity 1 and, unless they are set, 128 points.
    pub fn circle(radius: f64, registry: &'a Registry) -> Result<Self> {
        let wall = Wall::curve(Circle::new([0.0; 2], radius)?).points(128);
        Ok(Self::new(&Problem::interior().wall(wall), registry))
    }

    /// Sets the points, potential, precision, threads, memory and tolerance, which is by default tight.
    /// With a [`scheme`](Self::scheme), `stabilise` and the four switches count too. The other settings have no bearing.
    pub fn settings(self, settings: &Settings) -> Self {
        Self { settings: settings.clone(), ..self }
    }

    /// Takes the system that the scheme called `name` hands to the solver once it has started, in the place of the
    /// paper's. It is preconditioned only if the setting `preconditioner` is set to true. There is no table `modes`.
    pub fn scheme(self, name: &str) -> Self {
        Self { scheme: Some(name.to_owned()), ..self }
    }

    /// Sets the step sizes Δt.
    pub fn step_sizes(self, sizes: impl IntoIterator<Item = f64>) -> Self {
        Self { step_sizes: sizes.into_iter().collect(), ..self }
    }

    /// Forms the system for each step size and takes it apart.
    pub fn run(&self) -> Result<Findings> {
        if self.problem.has_motion() {
            return Err(Error::invalid("a spectrum cannot be taken of moving walls", "keep them in place"));
        }
        let precision = self.settings.precision.unwrap_or_default();
        let dimension = Dimension::of(self.problem.dimension());
        let tightest = precision.smallest_tolerance();
        let tolerance = tightest.max(dimension.affordable_tolerance);
        let settings = self.settings.clone().or(&Settings::new().tolerance(tolerance)).steps(1);
        settings.validate()?;
        let potential = settings.potential.as_deref().unwrap_or(dimension.dense_potential);

        let mut tables = SpectrumTables::new();
        let mut description = None;
        let mut accuracy = 0.0f64;
        for size in rising_step_sizes(self.step_sizes.clone())? {
            let grid = WallGrid::new(&at_rest(&self.problem).end_time(size), &settings)?;
            accuracy = accuracy.max(grid.accuracy());
            settings.on_threads(|| match (&self.scheme, precision) {
                (Some(name), _) => {
                    let settings = settings.clone().scheme(name).potential(potential);
                    let system = SchemeSystem::of(at_rest(&self.problem), &grid, &settings, self.registry)?;
                    tables.add(&grid, &system.matrix, SystemOrigin::Scheme)?;
                    description = Some(system.description);
                    Ok(())
                }
                (None, Precision::F32) => {
                    tables.add(&grid, &system::<f32>(&grid, potential, self.registry)?, SystemOrigin::Paper)
                }
                (None, Precision::F64) => {
                    tables.add(&grid, &system::<f64>(&grid, potential, self.registry)?, SystemOrigin::Paper)
                }
            })?;
        }
        let system = self.scheme.as_ref().map_or("the implicit system".into(), |name| format!("the system of {name}"));
        let mut findings = tables.findings(&system);
        findings.notes.extend(description);
        findings.notes.push(format!("The potential `{potential}` was asked for operators right to {accuracy:.0e}."));
        #[cfg(feature = "plots")]
        let findings = findings.with_figures(|findings| super::figures::of_spectrum(findings, &system))?;
        Ok(findings)
    }
}

/// The walls and the viscosity of `problem`, with nothing that moves the fluid. No system depends on the data.
fn at_rest(problem: &Problem) -> Problem {
    let walls = problem.walls.iter().map(Wall::without_data).collect();
    Problem { exterior: problem.exterior, viscosity: problem.viscosity, walls, ..Problem::interior() }
}

/// Refuses a system of too many unknowns, and books the memory for one of this `size`.
fn reserve_for_spectrum(grid: &WallGrid, size: usize) -> Result<Reservation> {
    if size > MAX_UNKNOWNS {
        let cause = format!("the system has {size} unknowns, and its spectrum is limited to {MAX_UNKNOWNS}");
        return Err(Error::invalid(cause, "use fewer points"));
    }
    grid.budget.reserve::<f64>("the spectrum", MATRICES_HELD * (size * size) as f64)
}

/// The matrix of one step that is as long as the run of `grid`, for a vortex source μ that rises linearly from 0:
///
/// ```text
/// ⎡ ½ + S_Ln      S_Hτ   ⎤ ⎡ρ⎤
/// ⎣  −S_Lτ     ½ + S_Hn  ⎦ ⎣μ⎦
/// ```
fn system<T: Real>(grid: &Arc<WallGrid>, potential: &str, registry: &Registry) -> Result<Matrix<f64>> {
    let size = grid.trace_length();
    let pressure_unknowns = grid.pressure_unknowns();
    let vortex_unknowns = grid.vortex_unknowns();
    let _held = reserve_for_spectrum(grid, size)?;
    let potential = registry.potential::<T>(potential, grid.clone())?;
    let lag = grid.viscosity() * grid.end_time();
    let harmonic = potential.harmonic()?.matrix();
    let heat = potential.heat(&HeatKernels::slab(1, lag, &[lag]))?.matrix();
    // The source that rises from 0 to 1 in the step is half the sum of the first two Legendre polynomials.
    let entry = |row: usize, column: usize| match column.checked_sub(pressure_unknowns) {
        None => harmonic[(row, column)].as_f64(),
        Some(node) => 0.5 * (heat[(row, node)] + heat[(row, vortex_unknowns + node)]).as_f64(),
    };
    Ok(Matrix::from_fn(size, size, |row, column| entry(row, column) + if row == column { 0.5 } else { 0.0 }))
}
