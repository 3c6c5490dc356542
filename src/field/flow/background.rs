//! Flows that obey the forced equations and the initial data, but ignore the walls.

use std::sync::Arc;

use super::Sample;
use crate::error::{Error, Result};
use crate::numerics::differentiate::rate_before;
use crate::numerics::largest;
use crate::problem::{TimeFeatures, VectorField};

/// A background tied to fixed points: it adds `.1` times its velocity there at the time `.0` to `.2`.
pub(crate) type BoundBackground = Box<dyn Fn(f64, f64, &mut [[f64; 3]]) -> Result<()> + Send + Sync>;

/// The paper's u^F. The potentials make up the difference between it and the wall velocity.
///
/// Times lie in [0, end time] and are asked for in any order. Points lie in the fluid or on a wall.
pub(crate) trait Background: Send + Sync {
    /// Prepares to give the velocity at the same `points` at many times.
    fn bind(&self, points: &[[f64; 3]]) -> Result<BoundBackground>;

    /// As [`bind`](Self::bind), for hundreds of times or more.
    fn tabulate(&self, points: &[[f64; 3]]) -> Result<BoundBackground> {
        self.bind(points)
    }

    /// The time derivative of the velocity, from the side of earlier times.
    fn rate(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<[f64; 3]>>;

    /// The whole flow.
    fn sample(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<Sample>>;

    /// About the largest speed in the fluid during the run, where the walls do not show it.
    fn speed(&self) -> f64 {
        0.0
    }

    /// What is known of the course in time of the force that drives it.
    fn time_features(&self) -> Option<TimeFeatures> {
        None
    }

    /// Whether its pressure includes |u|²/2 of the whole flow.
    fn gives_head(&self) -> bool {
        false
    }

    /// The most bytes that it has held.
    fn memory(&self) -> u64 {
        0
    }

    /// What the user should know about its accuracy.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// A uniform stream U(t), whose pressure is −U̇·x.
#[derive(Clone)]
pub(crate) struct Stream {
    pub(crate) velocity: VectorField,
    pub(crate) end_time: f64,
}

impl Stream {
    pub(crate) fn at(&self, time: f64) -> Result<[f64; 3]> {
        let velocity = self.velocity.values(&[[0.0; 3]], time)[0];
        match largest(&velocity).is_finite() {
            true => Ok(velocity),
            false => {
                Err(Error::NotFinite { what: "the stream".into(), point: vec![0.0; self.velocity.dimension], time })
            }
        }
    }

    fn acceleration(&self, time: f64) -> Result<[f64; 3]> {
        let rate = rate_before(time, time.min(0.1 * self.end_time), 3, |time, values| {
            self.at(time).map(|velocity| values.copy_from_slice(&velocity))
        })?;
        Ok([rate[0], rate[1], rate[2]])
    }
}

impl Background for Stream {
    fn bind(&self, _points: &[[f64; 3]]) -> Result<BoundBackground> {
        let stream = self.clone();
        Ok(Box::new(move |time, scale, values| {
            let velocity = stream.at(time)?;
            values.iter_mut().for_each(|value| crate::numerics::add_scaled(value, scale, &velocity));
            Ok(())
        }))
    }

    fn rate(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<[f64; 3]>> {
        Ok(vec![self.acceleration(time)?; points.len()])
    }

    fn sample(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<Sample>> {
        let velocity = self.at(time)?;
        let acceleration = self.acceleration(time)?;
        let sample = |&position: &[f64; 3]| Sample {
            position,
            velocity,
            pressure: -position.iter().zip(acceleration).map(|(coordinate, rate)| coordinate * rate).sum::<f64>(),
            vorticity: [0.0; 3],
            stream_function: Some(velocity[0] * position[1] - velocity[1] * position[0]),
        };
        Ok(points.iter().map(sample).collect())
    }
}

/// A background at time 0, before any pressure has arisen.
pub(crate) struct InitialState(pub(crate) Arc<dyn Background>);

impl Background for InitialState {
    fn bind(&self, points: &[[f64; 3]]) -> Result<BoundBackground> {
        self.0.bind(points)
    }

    fn rate(&self, points: &[[f64; 3]], _time: f64) -> Result<Vec<[f64; 3]>> {
        Ok(vec![[0.0; 3]; points.len()])
    }

    fn sample(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<Sample>> {
        Ok(self.0.sample(points, time)?.into_iter().map(|sample| Sample { pressure: 0.0, ..sample }).collect())
    }
}

/// The sum of several backgrounds.
pub(crate) struct Superposition {
    pub(crate) parts: Vec<Arc<dyn Background>>,
    pub(crate) warnings: Vec<String>,
    pub(crate) memory: u64,
    pub(crate) force_features: Option<TimeFeatures>,
}

impl Superposition {
    pub(crate) fn of(parts: Vec<Arc<dyn Background>>) -> Self {
        Self { parts, warnings: Vec::new(), memory: 0, force_features: None }
    }

    fn bind_each(&self, bind: impl Fn(&dyn Background) -> Result<BoundBackground>) -> Result<BoundBackground> {
        let parts = self.parts.iter().map(|part| bind(part.as_ref())).collect::<Result<Vec<_>>>()?;
        Ok(Box::new(move |time, scale, values| parts.iter().try_for_each(|part| part(time, scale, values))))
    }
}

impl Background for Superposition {
    fn bind(&self, points: &[[f64; 3]]) -> Result<BoundBackground> {
        self.bind_each(|part| part.bind(points))
    }

    fn tabulate(&self, points: &[[f64; 3]]) -> Result<BoundBackground> {
        self.bind_each(|part| part.tabulate(points))
    }

    fn rate(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<[f64; 3]>> {
        let mut sums = vec![[0.0; 3]; points.len()];
        for part in &self.parts {
            crate::numerics::add_scaled(sums.as_flattened_mut(), 1.0, part.rate(points, time)?.as_flattened());
        }
        Ok(sums)
    }

    fn sample(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<Sample>> {
        let rest = |&position| Sample { position, stream_function: Some(0.0), ..Sample::default() };
        let mut sums: Vec<Sample> = points.iter().map(rest).collect();
        for part in &self.parts {
            sums.iter_mut().zip(part.sample(points, time)?).for_each(|(sum, sample)| sum.add(&sample));
        }
        Ok(sums)
    }

    fn speed(&self) -> f64 {
        self.parts.iter().map(|part| part.speed()).fold(0.0, f64::max)
    }

    fn time_features(&self) -> Option<TimeFeatures> {
        self.force_features.clone()
    }

    fn gives_head(&self) -> bool {
        self.parts.iter().any(|part| part.gives_head())
    }

    fn memory(&self) -> u64 {
        self.memory
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }
}
