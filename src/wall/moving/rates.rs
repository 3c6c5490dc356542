//! The fields that describe a motion, with their rates.

use crate::numerics::differentiate::rate_before;
use crate::problem::{BoundField, Problem, VectorField};

/// A numerical derivative looks over at most this share of the run.
const RATE_REACH: f64 = 0.1;

/// A field of time with its rate, tied to its points.
pub(super) struct FieldAndRate {
    pub(super) field: BoundField,
    pub(super) rate: BoundField,
}

/// `field` with a rate. Unless it has one, that is taken on the side that has more room before the next break.
pub(super) fn with_rate(field: &VectorField, problem: &Problem) -> VectorField {
    if field.rate.is_some() {
        return field.clone();
    }
    let own = field.clone();
    let breaks = problem.break_times.clone();
    let end_time = problem.end_time;
    field.clone().with_rate(VectorField::batched(field.dimension, move |points| {
        let bound = own.bind(points);
        let breaks = breaks.clone();
        Box::new(move |time, rates| {
            let before = time - breaks.iter().copied().filter(|at| *at < time).fold(0.0, f64::max);
            let after = breaks.iter().copied().filter(|at| *at >= time).fold(end_time, f64::min) - time;
            let sign = if before >= after.min(RATE_REACH * end_time) { 1.0 } else { -1.0 };
            let reach = if sign > 0.0 { before } else { after }.min(RATE_REACH * end_time);
            let found = rate_before(sign * time, reach, 3 * rates.len(), |time, values| {
                bound(sign * time, values.as_chunks_mut().0);
                Ok(())
            });
            rates.as_flattened_mut().iter_mut().zip(found.unwrap_or_default()).for_each(|(to, rate)| *to = sign * rate);
        })
    }))
}

pub(super) fn bind(field: &VectorField, points: &[[f64; 3]]) -> Option<FieldAndRate> {
    Some(FieldAndRate { field: field.bind(points), rate: field.rate.as_ref()?.bind(points) })
}

pub(super) fn values(field: &BoundField, count: usize, time: f64) -> Vec<[f64; 3]> {
    let mut values = vec![[0.0; 3]; count];
    field(time, &mut values);
    values
}
