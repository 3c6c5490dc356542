//! The split of a vector field into a gradient and a part without divergence.

use std::fmt;
use std::sync::Arc;

use super::source::Source;
use super::{VolumeContext, force, refuse_space};
use crate::error::{Error, Result};
use crate::field::flow::{Background, Superposition};
use crate::problem::{Problem, VectorField};
use crate::settings::Settings;
use crate::wall::grid::{self, Outline};

/// A field in the fluid of a plane problem, written as ∇φ + (∂ψ/∂y, −∂ψ/∂x).
///
/// The field must be what a [force](Problem::force) may be: smooth a little beyond the fluid and, outside bodies,
/// uniform far away. Without a condition on the walls the split is not unique: another one differs by the gradient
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
pub struct Helmholtz {
    source: Source,
    outline: Arc<dyn Outline>,
    flow: Superposition,
}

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
        problem.validate()?;
        settings.validate()?;
        refuse_space(problem, "the Helmholtz decomposition")?;
        let outline = grid::outline(problem, settings.resolved_tolerance())?;
        let source = Source::new("the field", &VectorField::new(move |position, _| field(position)), 0.0);
        // As a force on a fluid without viscosity, the field leaves its solenoidal part as the velocity at time 1.
        let context = VolumeContext::new(problem, outline.as_ref(), settings);
        let context = VolumeContext { viscosity: f64::MIN_POSITIVE, end_time: 1.0, ..context };
        let flow = context.superpose(force::flows(&context, source.clone())?);
        Ok(Self { source, outline, flow })
    }

    /// The parts at `points`, which lie in the fluid or on a wall.
    pub fn sample(&self, points: &[[f64; 2]]) -> Result<Vec<HelmholtzParts>> {
        let points: Vec<[f64; 3]> = points.iter().map(|&[x, y]| [x, y, 0.0]).collect();
        for point in &points {
            if let Some(distance) = self.outline.distance_outside(*point) {
                return Err(Error::OutsideFluid { point: point[..2].to_vec(), distance });
            }
        }
        let samples = self.flow.sample(&points, 1.0)?.into_iter().zip(self.source.field.values(&points, 0.0));
        let parts = samples.map(|(sample, [x, y, _])| match x.is_finite() && y.is_finite() {
            true => Ok(HelmholtzParts {
                gradient: [x - sample.velocity[0], y - sample.velocity[1]],
                solenoidal: [sample.velocity[0], sample.velocity[1]],
                potential: sample.pressure,
                stream_function: sample.stream_function.unwrap_or_default(),
            }),
            false => Err(self.source.not_finite(sample.position, 0.0)),
        });
        parts.collect()
    }

    /// Why the tolerance may have been missed.
    pub fn warnings(&self) -> Vec<String> {
        self.flow.warnings()
    }
}

impl fmt::Debug for Helmholtz {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Helmholtz").finish_non_exhaustive()
    }
}
