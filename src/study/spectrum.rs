//! The eigenvalues of the system that `fi:2` solves at each step, as the paper states it.

use std::f64::consts::TAU;

use super::{Findings, rising_step_sizes};
use crate::boundary::Circle;
use crate::error::{Error, Result};
use crate::grid::WallGrid;
use crate::lag::HeatKernels;
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, Real, dense};
use crate::output::Table;
use crate::problem::{Problem, Wall};
use crate::registry::Registry;
use crate::settings::{Precision, Settings};

/// Beyond this, the eigenvalues of one matrix take many minutes.
const MAX_UNKNOWNS: usize = 6000;

/// The eigenvalues and the condition number of the paper's implicit system, in both sources, with no stabiliser
/// and no term against its null vector.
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
}

/// The tables `condition`, `eigenvalues` and `modes`.
struct Tables([Table; 3]);

impl<'a> Spectrum<'a> {
    /// The spectrum on the walls of `problem`, with its viscosity, for the step size 0.1.
    pub fn new(problem: &Problem, registry: &'a Registry) -> Self {
        Self { problem: problem.clone(), settings: Settings::new(), registry, step_sizes: vec![0.1] }
    }

    /// The spectrum inside a circle, with viscosity 1 and, unless they are set, 128 points.
    pub fn circle(radius: f64, registry: &'a Registry) -> Result<Self> {
        let wall = Wall::curve(Circle::new([0.0; 2], radius)?).points(128);
        Ok(Self::new(&Problem::interior().wall(wall), registry))
    }

    /// Sets the points, potential, precision, threads, memory and tolerance, which is by default tight.
    /// The other settings have no bearing.
    pub fn settings(self, settings: &Settings) -> Self {
        Self { settings: settings.clone(), ..self }
    }

    /// Sets the step sizes Δt.
    pub fn step_sizes(self, sizes: impl IntoIterator<Item = f64>) -> Self {
        Self { step_sizes: sizes.into_iter().collect(), ..self }
    }

    /// Forms the system for each step size and takes it apart.
    pub fn run(&self) -> Result<Findings> {
        let precision = self.settings.precision.unwrap_or_default();
        let (potential, tolerance) = if self.problem.dimension() == 2 { ("graded", 0.0) } else { ("surface", 1e-6) };
        let tolerance = precision.smallest_tolerance().max(tolerance);
        let settings = self.settings.clone().or(&Settings::new().tolerance(tolerance)).steps(1);
        settings.validate()?;
        let mut tables = Tables::new();
        let mut accuracy = 0.0f64;
        for size in rising_step_sizes(self.step_sizes.clone())? {
            let problem = Problem { record_times: Vec::new(), snapshot_times: Vec::new(), ..self.problem.clone() };
            let grid = WallGrid::new(&problem.end_time(size), &settings)?;
            let potential = settings.potential.as_deref().unwrap_or(potential);
            let registry = self.registry;
            accuracy = accuracy.max(grid.accuracy());
            settings.on_threads(|| match precision {
                Precision::F32 => tables.add(&grid, &system::<f32>(&grid, potential, registry)?),
                Precision::F64 => tables.add(&grid, &system::<f64>(&grid, potential, registry)?),
            })?;
        }
        let mut findings = tables.findings();
        let potential = settings.potential.as_deref().unwrap_or(potential);
        findings.notes.push(format!("The potential `{potential}` was asked for operators right to {accuracy:.0e}."));
        #[cfg(feature = "plots")]
        let findings = findings.with_figures(super::figures::of_spectrum)?;
        Ok(findings)
    }
}

/// The matrix of one step that is as long as the run of `grid`.
fn system<T: Real>(grid: &std::sync::Arc<WallGrid>, potential: &str, registry: &Registry) -> Result<Matrix<f64>> {
    let size = grid.trace_length();
    let normal = grid.pressure_unknowns();
    let vortex = grid.vortex_unknowns();
    if size > MAX_UNKNOWNS {
        let cause = format!("the system has {size} unknowns, and its spectrum is limited to {MAX_UNKNOWNS}");
        return Err(Error::invalid(cause, "use fewer points"));
    }
    let _held = grid.budget.reserve::<f64>("the spectrum", 5.0 * (size * size) as f64)?;
    let potential = registry.potential::<T>(potential, grid.clone())?;
    let lag = grid.viscosity() * grid.end_time();
    let harmonic = potential.harmonic()?.matrix();
    let heat = potential.heat(&HeatKernels::slab(1, lag, &[lag]))?.matrix();
    // The source that rises from 0 to 1 in the step is half the sum of the first two Legendre polynomials.
    let entry = |row: usize, column: usize| match column.checked_sub(normal) {
        None => harmonic[(row, column)].as_f64(),
        Some(node) => 0.5 * (heat[(row, node)] + heat[(row, vortex + node)]).as_f64(),
    };
    Ok(Matrix::from_fn(size, size, |row, column| entry(row, column) + if row == column { 0.5 } else { 0.0 }))
}

/// The radius, if the wall is one circle with evenly spaced nodes.
fn radius_of(grid: &WallGrid) -> Option<f64> {
    let nodes = grid.positions();
    let weights = grid.weights();
    let radius = weights.iter().sum::<f64>() / TAU;
    let center = [0, 1].map(|axis| nodes.iter().map(|node| node[axis]).sum::<f64>() / nodes.len() as f64);
    let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * b;
    let is_round = nodes.iter().all(|[x, y, _]| is_near((x - center[0]).hypot(y - center[1]), radius));
    let is_even = weights.iter().all(|weight| is_near(*weight, weights[0]));
    (grid.dimension() == 2 && grid.walls().len() == 1 && is_round && is_even).then_some(radius)
}

/// On a circle each block of the matrix is circulant, so a mode has a 2 × 2 system. The magnitudes of its eigenvalues.
fn mode_eigenvalues(matrix: &Matrix<f64>, mode: usize) -> [f64; 2] {
    let points = matrix.rows() / 2;
    let symbol = |row: usize, column: usize| -> Complex {
        let wave = |node: usize| Complex::cis(TAU * (mode * node % points) as f64 / points as f64);
        (0..points).map(|node| matrix[(row * points, column * points + node)] * wave(node)).sum()
    };
    let mean = 0.5 * (symbol(0, 0) + symbol(1, 1));
    let spread = (mean * mean - symbol(0, 0) * symbol(1, 1) + symbol(0, 1) * symbol(1, 0)).sqrt();
    [(mean - spread).norm(), (mean + spread).norm()]
}

impl Tables {
    fn new() -> Self {
        Self([
            Table::new([
                "step_size",
                "unknowns",
                "zero_eigenvalues",
                "smallest",
                "next",
                "largest",
                "condition",
                "asymptotic",
            ]),
            Table::new(["step_size", "index", "real", "imaginary", "magnitude", "asymptotic"]),
            Table::new(["step_size", "mode", "large", "small", "asymptotic", "ratio"]),
        ])
    }

    fn add(&mut self, grid: &WallGrid, matrix: &Matrix<f64>) -> Result<()> {
        let [condition, all, modes] = &mut self.0;
        let step = grid.end_time();
        let size = matrix.rows();
        let is_finite = matrix.as_slice().iter().all(|entry| entry.is_finite());
        let (mut eigenvalues, singular) = is_finite.then(|| dense::spectrum(matrix)).flatten().ok_or_else(|| {
            Error::invalid(format!("the eigenvalues for the step size {step} were not found"), "try another potential")
        })?;
        eigenvalues.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
        let radius = radius_of(grid);
        let top = (size / 2 - 1) / 2;
        let law = |mode: usize| Some(radius?.powi(2) / (8.0 * grid.viscosity() * step * (mode * mode) as f64));
        // The law holds where it is small. It gives two eigenvalues near 1 and two near 0 for each mode, so counting
        // from either end of the list finds the mode; the smallest of all is the zero of mode 0.
        let nullity = usize::from(!grid.exterior);
        let asymptotic = |index: usize| {
            let rank = if 2 * index < size { index } else { (size - 1 - index).checked_sub(nullity)? };
            let small = law(top.checked_sub(rank / 2)?).filter(|small| *small < 0.5)?;
            Some(if 2 * index < size { 1.0 - small } else { small })
        };
        for (index, value) in eigenvalues.iter().enumerate() {
            let parts = [value.re, value.im, value.norm()].map(Into::into);
            all.push(
                [step.into(), (index + 1).into()].into_iter().chain(parts).chain([asymptotic(index).into()]).collect(),
            );
        }
        for mode in (0..=top).filter(|_| radius.is_some()) {
            let [small, large] = mode_eigenvalues(matrix, mode);
            let law = law(mode).filter(|_| mode > 0);
            let ratio = law.map(|law| small / law);
            modes.push(vec![step.into(), mode.into(), large.into(), small.into(), law.into(), ratio.into()]);
        }
        let zeros = eigenvalues.iter().filter(|value| value.norm() < 30.0 * grid.accuracy().clamp(1e-13, 1e-7)).count();
        let mut row = vec![step.into(), size.into(), zeros.into()];
        row.extend([size - 1, size - 2, 0].map(|index| eigenvalues[index].norm().into()));
        row.push((singular[0] / singular[size - 1 - nullity]).into());
        row.push(law(top).filter(|small| *small < 0.5).map(|small| (1.0 - small) / small).into());
        condition.push(row);
        Ok(())
    }

    fn findings(self) -> Findings {
        let [mut condition, eigenvalues, modes] = self.0;
        let mut findings = Findings::default();
        if modes.is_empty() {
            condition = condition.select(&condition.columns()[..7].iter().map(String::as_str).collect::<Vec<_>>());
        }
        let caption = "The magnitudes of the eigenvalues of the implicit system, and its condition number without the \
                       null vector of an enclosed fluid.";
        findings.add("condition", Some(caption.into()), condition);
        findings.add("eigenvalues", None, eigenvalues);
        if !modes.is_empty() {
            let mut some = Table::new(modes.columns());
            let mode = |row: usize| modes.number(row, "mode").unwrap_or(0.0) as usize;
            let rows = (0..modes.len()).filter(|&row| mode(row).count_ones() <= 1 || mode(row + 1) == 0);
            rows.for_each(|row| some.push(modes.rows()[row].clone()));
            let caption = "The two eigenvalues of some modes k, and the small one's ratio to r²/(8νΔt k²).";
            findings.add("some-modes", Some(caption.into()), some);
            findings.add("modes", None, modes);
        }
        findings
    }
}
