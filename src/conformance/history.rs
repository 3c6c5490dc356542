//! The checks of a history.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::{Verdict, by_precision, distance, exact, scatter, space};
use crate::boundary::{Circle, Ellipse};
use crate::error::{Error, Result};
use crate::history::{Direct, HistoryEvaluator, Request};
use crate::numerics::{Matrix, Operator, Real};
use crate::potential::{DensePotential, LayerPotential, SurfacePotential};
use crate::problem::{Problem, Wall};
use crate::settings::Settings;
use crate::simulation::registry::{MakeHistory, Parts};
use crate::wall::grid::WallGrid;
use crate::wall::lag::Slab;

/// The sources are of size one, so a history of zeros would come near a looser limit.
const LOOSEST_TOLERANCE: f64 = 0.1;

/// Slabs to push, and when to ask about them.
struct HistoryTrial {
    name: &'static str,
    advice: &'static str,
    viscosity: f64,
    steps: usize,
    /// The relative length of each slab.
    length: fn(usize) -> f64,
    /// The degree of each slab.
    degree: fn(usize) -> usize,
    /// The slabs from one request to the next.
    period: usize,
}

const TRIALS: [HistoryTrial; 4] = [
    HistoryTrial {
        name: "equal steps",
        advice: "offsets count from the end of the last slab, a lag is viscosity × time, and a request must change nothing",
        viscosity: 0.3,
        steps: 24,
        length: |_| 1.0,
        degree: |_| 3,
        period: 1,
    },
    HistoryTrial {
        name: "unequal steps",
        advice: "slabs differ in length, by any factor, and in degree, from 0 to 16",
        viscosity: 0.3,
        steps: 30,
        length: |step| 0.25f64.powi([9, 7, 4, 2, 1, 0, 0, 5, 1, 0][step % 10]),
        degree: |step| [5, 0, 1, 16, 2, 9, 3][step % 7],
        period: 1,
    },
    HistoryTrial {
        name: "thin layers",
        advice: "at a low viscosity, heat moves less than the spacing of the points in a step",
        viscosity: 2e-3,
        steps: 40,
        length: |_| 1.0,
        degree: |_| 2,
        period: 13,
    },
    HistoryTrial {
        name: "long run",
        advice: "old slabs still count, and a restart pushes many slabs with no request between them",
        viscosity: 20.0,
        steps: 600,
        length: |_| 1.0,
        degree: |_| 1,
        period: 299,
    },
];

/// Checks a history, given its constructor, against [`Direct`] on two bodies in the plane.
///
/// | Check | What must hold |
/// |---|---|
/// | `equal steps` | It agrees after every slab and before the first, with requests repeated as after a rejected step. |
/// | `unequal steps` | The same with lengths that differ 260 000-fold and degrees from 0 to 16. |
/// | `thin layers` | The same at a low viscosity. |
/// | `long run` | The same after 600 slabs, pushed with hardly a request between them. |
/// | `flow` | A whole run meets an exact flow. |
///
/// The sources are of size one and jump from slab to slab. The limit is the tolerance: 1e-8, or 1e-4 in `f32`.
pub fn history<T: Real, H: HistoryEvaluator<T> + 'static>(
    new: impl Fn(Arc<dyn LayerPotential<T>>) -> Result<H> + Send + Sync + 'static,
) -> Verdict {
    history_within(usual_tolerance::<T>(), new)
}

/// The checks of [`history`] with another `tolerance`, from 1e-12 (1e-5 in `f32`) to 0.1.
///
/// The grids are made for that tolerance, so this suits a history that follows their accuracy as well as one whose
/// accuracy is fixed.
pub fn history_within<T: Real, H: HistoryEvaluator<T> + 'static>(
    tolerance: f64,
    new: impl Fn(Arc<dyn LayerPotential<T>>) -> Result<H> + Send + Sync + 'static,
) -> Verdict {
    check(Arc::new(move |potential| Ok(Box::new(new(potential)?))), tolerance)
}

/// The checks of [`history`] on a sphere and an ellipsoid. The `flow` is that round a sphere in a stream, whose force is
/// known. The limit is the tolerance: 1e-6, or 1e-4 in `f32`.
pub fn history_in_space<T: Real, H: HistoryEvaluator<T> + 'static>(
    new: impl Fn(Arc<dyn LayerPotential<T>>) -> Result<H> + Send + Sync + 'static,
) -> Verdict {
    check_in_space(Arc::new(move |potential| Ok(Box::new(new(potential)?))))
}

fn check_in_space<T: Real>(new: MakeHistory<T>) -> Verdict {
    let mut verdict = Verdict::new::<T>("history in space");
    add_trials(&mut verdict, &new, space::problem, space::tolerance::<T>());
    space::add_flow(&mut verdict, Parts::new().history(move |potential| new(potential)));
    verdict
}

fn usual_tolerance<T: Real>() -> f64 {
    by_precision::<T>(1e-4, 1e-8)
}

fn check<T: Real>(new: MakeHistory<T>, tolerance: f64) -> Verdict {
    let mut verdict = Verdict::new::<T>("history");
    let tightest = by_precision::<T>(1e-5, 1e-12);
    if !(tightest..=LOOSEST_TOLERANCE).contains(&tolerance) {
        let remedy = format!("give one from {tightest:e} to {LOOSEST_TOLERANCE}");
        verdict.add_error("tolerance", &Error::invalid(format!("the tolerance cannot be {tolerance:e}"), remedy));
        return verdict;
    }
    add_trials(&mut verdict, &new, plane_problem, tolerance);
    exact::add_flow_within(&mut verdict, Parts::new().history(move |potential| new(potential)), tolerance);
    verdict
}

fn plane_problem() -> Result<Problem> {
    Ok(Problem::exterior()
        .wall(Wall::curve(Ellipse::new([2.0, 1.0], [0.7, 0.5])?).points(24))
        .wall(Wall::curve(Circle::new([3.3, 1.6], 0.3)?).points(17)))
}

fn add_trials<T: Real>(verdict: &mut Verdict, new: &MakeHistory<T>, walls: fn() -> Result<Problem>, tolerance: f64) {
    for trial in &TRIALS {
        let difference = walls().and_then(|walls| trial.difference(new, walls, tolerance));
        verdict.add_bound(trial.name, "the difference from the direct history", difference, tolerance, trial.advice);
    }
}

impl HistoryTrial {
    fn difference<T: Real>(&self, new: &MakeHistory<T>, walls: Problem, tolerance: f64) -> Result<f64> {
        let problem = walls.viscosity(self.viscosity).end_time(2.0);
        let grid = WallGrid::new(&problem, &Settings::new().tolerance(tolerance).steps(self.steps))?;
        let potential: Arc<dyn LayerPotential<T>> = match grid.dimension() {
            2 => Arc::new(DensePotential::graded(Arc::clone(&grid))?),
            _ => Arc::new(SurfacePotential::new(Arc::clone(&grid))?),
        };
        let mut history = new(Arc::clone(&potential))?;
        let mut direct = Direct::new(potential)?;
        let unit = grid.end_time() / (0..self.steps).map(self.length).sum::<f64>();
        let mut time = 0.0;
        let mut most = 0.0f64;
        for step in 0..self.steps {
            let length = unit * (self.length)(step);
            if step % self.period == 0 {
                let rejected = [(8.0 * length).min(grid.end_time() - time)];
                for offsets in [&rejected[..], &[0.3 * length, length, 0.01 * length]] {
                    let request = Request::new(offsets);
                    most = most.max(compare(&history.evaluate(&request)?, &direct.evaluate(&request)?)?);
                }
            }
            let slab = Slab::new(length, source(&grid, step, (self.degree)(step)).cast());
            history.push(&slab)?;
            direct.push(&slab)?;
            time += length;
        }
        Ok(most)
    }
}

fn compare<T: Real>(found: &Matrix<T>, expected: &Matrix<T>) -> Result<f64> {
    if found.shape() == expected.shape() {
        return Ok(distance(found.as_slice(), expected.as_slice()));
    }
    Err(Error::invalid(
        format!("the answer has the shape {:?} where {:?} is due", found.shape(), expected.shape()),
        "give a row for each trace and a column for each offset",
    ))
}

/// A slab's coefficients: a steady part, and random amounts of the first few modes along each wall.
fn source(grid: &WallGrid, step: usize, degree: usize) -> Matrix<f64> {
    if grid.dimension() == 3 {
        // The unknowns are modes already, some twenty of each kind.
        let amplitude = |mode, degree| scatter([step, degree, mode]) + f64::from(degree == 0);
        let entry = |mode, degree| 0.2 * amplitude(mode, degree) / (1 + degree) as f64;
        return Matrix::from_fn(grid.vortex_unknowns(), degree + 1, entry);
    }
    let mut coefficients = Matrix::zeros(grid.vortex_unknowns(), degree + 1);
    for (nodes, degree) in grid.walls().iter().flat_map(|nodes| (0..=degree).map(move |degree| (nodes, degree))) {
        for node in nodes.clone() {
            let angle = TAU * (node - nodes.start) as f64 / nodes.len() as f64;
            let wave = |mode: usize| {
                let amplitude = scatter([step, degree, nodes.start + mode]) + f64::from(degree == 0);
                amplitude * (mode as f64 * (angle + 1.0)).cos() / ((2 + mode) * (1 + degree)) as f64
            };
            coefficients[(node, degree)] = (0..6).map(wave).sum();
        }
    }
    coefficients
}
