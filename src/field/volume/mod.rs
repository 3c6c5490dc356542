//! Body forces and initial data: the flow that they would make without walls.
//!
//! It is found before the march, in four stages:
//!
//! 1. `scan` learns where and when the data matters.
//! 2. `search` cuts it into `piece`s if it must, each with a `window` whose Fourier series matches it in the fluid.
//!    Data that is `confined` to the fluid is first extended over a `band` beyond the walls.
//! 3. `timeline` writes a force as patterns in space times polynomials in time.
//! 4. `expansion` takes the curl and the divergence of each pattern, and advances their modes exactly.
//!
//! The last stage takes values on a mesh, however they were extended beyond the fluid. All serve both the plane and
//! space; `sizes` holds the numbers in which they differ.

mod band;
mod checks;
mod confined;
mod expansion;
mod facets;
mod force;
mod gridded;
mod helmholtz;
mod initial;
mod interpolant;
mod ladder;
mod level;
mod mesh;
mod panel;
mod particular;
mod piece;
mod polygons;
mod region;
mod response;
mod scan;
mod search;
mod sizes;
mod source;
mod stations;
mod targets;
mod timeline;
mod waves;
mod window;

use std::cell::RefCell;
use std::sync::Arc;

pub use helmholtz::{Helmholtz, HelmholtzParts, SpaceHelmholtz, SpaceHelmholtzParts};

use self::confined::FluidValues;
use self::region::Region;
use self::source::Source;
use crate::error::Result;
use crate::field::flow::{Background, Stream, Superposition};
use crate::numerics::largest;
use crate::problem::{Problem, TimeFeatures};
use crate::settings::Settings;
use crate::wall::grid::{Budget, Outline};

/// How messages call it.
const INITIAL: &str = "the initial velocity";

/// The flow of a problem's stream, initial velocity and force, if it has any of them.
pub(crate) fn background(
    problem: &Problem,
    outline: &dyn Outline,
    settings: &Settings,
) -> Result<Option<Arc<dyn Background>>> {
    let stream = problem.stream.clone().map(|velocity| Stream { velocity, end_time: problem.end_time });
    let mut parts: Vec<Arc<dyn Background>> = stream.iter().map(|stream| Arc::new(stream.clone()) as _).collect();
    if problem.initial.is_none() && problem.force.is_none() {
        return Ok(parts.pop());
    }
    let context = VolumeContext::new(problem, outline, settings);
    if let Some(field) = &problem.initial {
        let far = stream.map_or(Ok([0.0; 3]), |stream| stream.at(0.0))?;
        parts.extend(initial::flows(
            &context,
            Source::new(INITIAL, &gridded::adapted(field, &context.region), 0.0),
            far,
        )?);
    }
    if let Some(field) = &problem.force {
        parts.extend(
            force::flows(
                &context,
                Source::new("the force", &gridded::adapted(field, &context.region), problem.end_time),
            )?
            .into_backgrounds(),
        );
    }
    Ok(Some(Arc::new(context.superpose(parts))))
}

/// The initial velocity at `points` on the walls, as the fluid has it.
pub(crate) fn initial_on_walls(
    problem: &Problem,
    outline: &dyn Outline,
    tolerance: f64,
    points: &[[f64; 3]],
) -> Result<Vec<[f64; 3]>> {
    let Some(field) = &problem.initial else { return Ok(vec![[0.0; 3]; points.len()]) };
    let region = Region::new(problem, outline);
    FluidValues::new(&region, Source::new(INITIAL, &gridded::adapted(field, &region), 0.0), tolerance)
        .at(outline, points)
}

/// What every stage needs to know of the problem.
struct VolumeContext<'a> {
    region: Region<'a>,
    viscosity: f64,
    end_time: f64,
    break_times: Vec<f64>,
    longest_step: Option<f64>,
    has_openings: bool,
    tolerance: f64,
    /// The relative error allowed in the data.
    accuracy: f64,
    budget: Arc<Budget>,
    warnings: RefCell<Vec<String>>,
    force_features: RefCell<Option<TimeFeatures>>,
}

impl<'a> VolumeContext<'a> {
    fn new(problem: &Problem, outline: &'a dyn Outline, settings: &Settings) -> Self {
        let tolerance = settings.resolved_tolerance();
        let budget = Budget::new(settings.memory_bytes());
        let region = Region::new(problem, outline);
        // Far from the origin, data is no more exact than the coordinates that it is computed from.
        let rounding = 2.0 * f64::EPSILON * largest(&region.center()) / region.radius();
        let accuracy = (0.1 * tolerance).min(1e-4).max(rounding);
        let warning = (accuracy > tolerance).then(|| {
            format!("this far from the origin, data in the volume is resolved to {accuracy:.1e} only; move the walls closer to it")
        });
        let warnings = RefCell::new(Vec::from_iter(warning));
        Self {
            region,
            viscosity: problem.viscosity,
            end_time: problem.end_time,
            break_times: problem.break_times.clone(),
            longest_step: problem.longest_step,
            has_openings: problem.has_openings(),
            tolerance,
            accuracy,
            budget,
            warnings,
            force_features: RefCell::default(),
        }
    }

    fn superpose(&self, parts: Vec<Arc<dyn Background>>) -> Superposition {
        Superposition {
            parts,
            warnings: self.warnings.take(),
            memory: self.budget.peak(),
            force_features: self.force_features.take(),
        }
    }
}
