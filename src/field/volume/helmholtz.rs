//! The split of a vector field into a gradient and a part without divergence.

use std::fmt;
use std::sync::Arc;

use super::confined::FluidValues;
use super::expansion::Expansion;
use super::source::{Source, difference};
use super::{VolumeContext, force, gridded};
use crate::error::{Error, Result};
use crate::field::flow::{Background, Sample, Superposition};
use crate::numerics::add_scaled;
use crate::problem::{Problem, VectorField};
use crate::settings::Settings;
use crate::wall::grid::{self, Outline};

/// As a force on a fluid without viscosity, a field leaves its solenoidal part as the velocity at this time.
const UNIT_TIME: f64 = 1.0;

/// What the plane and space share.
struct Decomposition {
    values: FluidValues,
    outline: Arc<dyn Outline>,
    flow: Superposition,
    pieces: Vec<Arc<Expansion>>,
}

/// The gradient part of a field at one point, and the flow whose velocity is the rest.
struct SplitSample {
    gradient: [f64; 3],
    flow: Sample,
}

impl Decomposition {
    fn new(problem: &Problem, field: &VectorField, settings: &Settings) -> Result<Self> {
        problem.validate()?;
        settings.validate()?;
        if field.dimension != problem.dimension() {
            return Err(Error::invalid(
                format!(
                    "the field has {} components, but the walls lie in {} dimensions",
                    field.dimension,
                    problem.dimension()
                ),
                "use `Helmholtz` with curves, and `SpaceHelmholtz` with surfaces",
            ));
        }
        let outline = grid::outline(problem, settings.resolved_tolerance())?;
        let context = VolumeContext::new(problem, outline.as_ref(), settings);
        let context = VolumeContext { viscosity: f64::MIN_POSITIVE, end_time: UNIT_TIME, ..context };
        let source = Source::new("the field", &gridded::adapted(field, &context.region), 0.0);
        let flows = force::flows(&context, source.clone())?;
        let pieces = flows.pieces.clone();
        let flow = context.superpose(flows.into_backgrounds());
        let values = FluidValues::new(&context.region, source, context.tolerance);
        Ok(Self { values, outline, flow, pieces })
    }

    fn sample(&self, points: &[[f64; 3]]) -> Result<Vec<SplitSample>> {
        for point in points {
            if let Some(distance) = self.outline.distance_outside(*point) {
                return Err(Error::OutsideFluid {
                    point: point[..self.values.source.field.dimension].to_vec(),
                    distance,
                });
            }
        }
        let values = self.values.at(self.outline.as_ref(), points)?;
        let split =
            |(flow, value): (Sample, [f64; 3])| SplitSample { gradient: difference(value, flow.velocity), flow };
        Ok(self.flow.sample(points, UNIT_TIME)?.into_iter().zip(values).map(split).collect())
    }
}

/// A field in the fluid of a plane problem, written as ∇φ + (∂ψ/∂y, −∂ψ/∂x). In space, use [`SpaceHelmholtz`].
///
/// The field must be what a [force](Problem::force) may be: smooth in the fluid and, outside bodies, uniform far
/// away. Without a condition on the walls the split is not unique: another one differs by the gradient
/// of a harmonic function. Outside bodies, the second part vanishes far away.
///
/// ```
/// use mixpot::{Helmholtz, Problem, Settings, Wall};
///
/// let disk = Problem::interior().wall(Wall::curve(|s: f64| [s.cos(), s.sin()]));
/// let split = Helmholtz::new(&disk, |[x, y]| [x * x - y, x], &Settings::new())?;
/// let parts = split.sample(&[[0.5, 0.25]])?[0];
/// assert!((parts.gradient[1] + parts.solenoidal[1] - 0.5).abs() < 1e-8);
/// # Ok::<(), mixpot::Error>(())
/// ```
pub struct Helmholtz(Decomposition);

/// The two parts of a field at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HelmholtzParts {
    /// ∇φ, which has no curl.
    pub gradient: [f64; 2],
    /// (∂ψ/∂y, −∂ψ/∂x), which has no divergence.
    pub solenoidal: [f64; 2],
    /// φ.
    pub potential: f64,
    /// ψ.
    pub stream_function: f64,
}

impl Helmholtz {
    /// Splits `field` in the fluid of `problem`, to the tolerance and within the memory of `settings`.
    pub fn new(
        problem: &Problem,
        field: impl Fn([f64; 2]) -> [f64; 2] + Send + Sync + 'static,
        settings: &Settings,
    ) -> Result<Self> {
        Self::of_field(problem, &VectorField::new(move |position, _| field(position)), settings)
    }

    /// As [`new`](Self::new), for a `field` at time 0, such as [one on a grid](VectorField::from_grid).
    pub fn of_field(problem: &Problem, field: &VectorField, settings: &Settings) -> Result<Self> {
        if field.dimension != 2 {
            return Err(Error::invalid("the field has 3 components", "use `SpaceHelmholtz` in three dimensions"));
        }
        Decomposition::new(problem, field, settings).map(Self)
    }

    /// The parts at `points`, which lie in the fluid or on a wall.
    pub fn sample(&self, points: &[[f64; 2]]) -> Result<Vec<HelmholtzParts>> {
        let points: Vec<[f64; 3]> = points.iter().map(|&[x, y]| [x, y, 0.0]).collect();
        let parts = |SplitSample { gradient, flow }| HelmholtzParts {
            gradient: [gradient[0], gradient[1]],
            solenoidal: [flow.velocity[0], flow.velocity[1]],
            potential: flow.pressure,
            stream_function: flow.stream_function.unwrap_or_default(),
        };
        Ok(self.0.sample(&points)?.into_iter().map(parts).collect())
    }

    /// Why the tolerance may have been missed.
    pub fn warnings(&self) -> Vec<String> {
        self.0.flow.warnings()
    }
}

impl fmt::Debug for Helmholtz {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Helmholtz").finish_non_exhaustive()
    }
}

/// A field in the fluid of a problem in space, written as ∇φ + ∇×A with ∇·A = 0. The field must be smooth a little
/// beyond the walls too. All else is as for [`Helmholtz`].
///
/// ```
/// use mixpot::boundary::Sphere;
/// use mixpot::{Problem, Settings, SpaceHelmholtz, Wall};
///
/// let ball = Problem::interior().wall(Wall::surface(Sphere::new([0.0; 3], 1.0)?));
/// let split = SpaceHelmholtz::new(&ball, |[x, y, z]| [z - y, x, z], &Settings::new().tolerance(1e-4))?;
/// let parts = split.sample(&[[0.5, 0.25, 0.0]])?[0];
/// assert!((parts.gradient[1] + parts.solenoidal[1] - 0.5).abs() < 1e-4);
/// # Ok::<(), mixpot::Error>(())
/// ```
pub struct SpaceHelmholtz(Decomposition);

/// The two parts of a field at one point in space.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpaceHelmholtzParts {
    /// ∇φ, which has no curl.
    pub gradient: [f64; 3],
    /// ∇×A, which has no divergence.
    pub solenoidal: [f64; 3],
    /// φ.
    pub potential: f64,
    /// A.
    pub vector_potential: [f64; 3],
}

impl SpaceHelmholtz {
    /// Splits `field` in the fluid of `problem`, to the tolerance and within the memory of `settings`.
    pub fn new(
        problem: &Problem,
        field: impl Fn([f64; 3]) -> [f64; 3] + Send + Sync + 'static,
        settings: &Settings,
    ) -> Result<Self> {
        Decomposition::new(problem, &VectorField::new(move |position, _| field(position)), settings).map(Self)
    }

    /// The parts at `points`, which lie in the fluid or on a wall.
    pub fn sample(&self, points: &[[f64; 3]]) -> Result<Vec<SpaceHelmholtzParts>> {
        let samples = self.0.sample(points)?;
        let mut potentials = vec![[0.0; 3]; points.len()];
        for piece in &self.0.pieces {
            add_scaled(potentials.as_flattened_mut(), 1.0, piece.vector_potential(points, UNIT_TIME)?.as_flattened());
        }
        let parts = |(SplitSample { gradient, flow }, vector_potential)| SpaceHelmholtzParts {
            gradient,
            solenoidal: flow.velocity,
            potential: flow.pressure,
            vector_potential,
        };
        Ok(samples.into_iter().zip(potentials).map(parts).collect())
    }

    /// Why the tolerance may have been missed.
    pub fn warnings(&self) -> Vec<String> {
        self.0.flow.warnings()
    }
}

impl fmt::Debug for SpaceHelmholtz {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("SpaceHelmholtz").finish_non_exhaustive()
    }
}
