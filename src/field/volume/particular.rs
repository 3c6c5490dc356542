//! The flow of one piece of the data, as a background.

use std::sync::{Arc, Mutex};

use super::expansion::Expansion;
use super::interpolant::TimeInterpolant;
use crate::error::Result;
use crate::field::flow::{Background, BoundBackground, Sample};
use crate::numerics::add_scaled;

pub(super) struct Particular {
    pub(super) expansion: Arc<Expansion>,
    /// That of all pieces together.
    pub(super) speed: f64,
}

fn bound(dimension: usize, velocity: impl Fn(f64) -> Result<Vec<f64>> + Send + Sync + 'static) -> BoundBackground {
    Box::new(move |time, scale, values| {
        if !values.is_empty() {
            let velocity = velocity(time)?;
            values
                .iter_mut()
                .zip(velocity.chunks_exact(dimension))
                .for_each(|(value, parts)| add_scaled(value, scale, parts));
        }
        Ok(())
    })
}

impl Background for Particular {
    fn bind(&self, points: &[[f64; 3]]) -> Result<BoundBackground> {
        let flow = Arc::clone(&self.expansion);
        let targets = self.expansion.targets(points, true)?;
        Ok(bound(flow.dimension, move |time| Ok(flow.velocity(&targets, time))))
    }

    fn tabulate(&self, points: &[[f64; 3]]) -> Result<BoundBackground> {
        let flow = Arc::clone(&self.expansion);
        let targets = self.expansion.targets(points, true)?;
        let interpolant =
            Mutex::new(TimeInterpolant::new(flow.amplitudes.panels(), flow.end_time, flow.accuracy * self.speed));
        // A thread that waited for the lock might be holding up the very work that it waits for.
        Ok(bound(flow.dimension, move |time| match interpolant.try_lock() {
            Ok(mut interpolant) => interpolant.value(time, &|time| flow.velocity(&targets, time)),
            Err(_) => Ok(flow.velocity(&targets, time)),
        }))
    }

    fn rate(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<[f64; 3]>> {
        self.expansion.rate(points, time)
    }

    fn sample(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<Sample>> {
        self.expansion.sample(points, time)
    }

    fn speed(&self) -> f64 {
        self.speed
    }
}
