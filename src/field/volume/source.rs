//! The user's data in the volume, less its uniform part.

use crate::error::{Error, Result};
use crate::problem::{BoundField, VectorField};

/// An initial velocity or a force.
#[derive(Clone)]
pub(super) struct Source {
    /// How messages call it.
    pub(super) name: &'static str,
    pub(super) field: VectorField,
    /// The data is needed from time 0 to this time, which is 0 if it cannot change.
    pub(super) duration: f64,
    /// The value here is the uniform part. It is a gradient, so it needs no grid.
    pub(super) reference: [f64; 3],
}

impl Source {
    pub(super) fn new(name: &'static str, field: &VectorField, duration: f64) -> Self {
        Self { name, field: field.clone(), duration, reference: [0.0; 3] }
    }

    pub(super) fn at(&self, points: impl IntoIterator<Item = [f64; 3]>) -> SourceSampler {
        let points: Vec<[f64; 3]> = points.into_iter().chain([self.reference]).collect();
        SourceSampler { source: self.clone(), bound: self.field.bind(&points), points }
    }

    pub(super) fn not_finite(&self, point: [f64; 3], time: f64) -> Error {
        if self.field.grid.is_some() {
            let cause = format!("{} has no values near {}, which is in the fluid", self.name, self.place(point, time));
            return Error::invalid(cause, "let its grid cover the fluid, in the same units as the walls");
        }
        Error::NotFinite { what: self.name.to_owned(), point: point[..self.field.dimension].to_vec(), time }
    }

    /// Names a place for a message, with the time if that matters.
    pub(super) fn place(&self, point: [f64; 3], time: f64) -> String {
        let round = |value: f64| format!("{value:.8e}").parse().unwrap_or(value);
        let when = if self.duration > 0.0 && self.field.grid.is_none() {
            format!(", t = {:?}", round(time))
        } else {
            String::new()
        };
        format!("{:?}{when}", &point.map(round)[..self.field.dimension])
    }
}

/// The largest component of a vector; infinite if one is not a number.
pub(super) fn magnitude([x, y, z]: [f64; 3]) -> f64 {
    if x.is_nan() || y.is_nan() || z.is_nan() { f64::INFINITY } else { x.abs().max(y.abs()).max(z.abs()) }
}

pub(super) fn difference(left: [f64; 3], right: [f64; 3]) -> [f64; 3] {
    [left[0] - right[0], left[1] - right[1], left[2] - right[2]]
}

/// The index and the value of the greatest of `values`, or zeros if none is positive.
pub(super) fn greatest(values: impl IntoIterator<Item = f64>) -> (usize, f64) {
    values.into_iter().enumerate().fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best })
}

/// A source tied to fixed points.
pub(super) struct SourceSampler {
    source: Source,
    bound: BoundField,
    /// The points, and then the reference.
    pub(super) points: Vec<[f64; 3]>,
}

impl SourceSampler {
    /// The data as it is given, at the points and then at the reference.
    pub(super) fn raw(&self, time: f64) -> Vec<[f64; 3]> {
        let mut values = vec![[0.0; 3]; self.points.len()];
        (self.bound)(time, &mut values);
        // A switch such as (t − 1)/abs(t − 1) is 0/0 at one instant, which does not matter to the flow.
        let components = values.as_flattened();
        let duration = self.source.duration;
        if duration > 0.0 && components.iter().any(|x| x.is_nan()) && !components.iter().any(|x| x.is_infinite()) {
            let nearby = if time > 0.0 { time * (1.0 - 4.0 * f64::EPSILON) } else { 1e-30 * duration };
            (self.bound)(nearby, &mut values);
        }
        values
    }

    /// The data less its uniform part, and that part.
    pub(super) fn split(&self, time: f64) -> Result<(Vec<[f64; 3]>, [f64; 3])> {
        let mut values = self.raw(time);
        if let Some(index) = values.iter().position(|value| !value.iter().all(|part| part.is_finite())) {
            return Err(self.source.not_finite(self.points[index], time));
        }
        let uniform = values.pop().unwrap_or_default();
        values.iter_mut().for_each(|value| *value = difference(*value, uniform));
        Ok((values, uniform))
    }

    /// The data less its uniform part.
    pub(super) fn values(&self, time: f64) -> Result<Vec<[f64; 3]>> {
        Ok(self.split(time)?.0)
    }
}
