//! Samples and records, with an array for each quantity.

use crate::field::flow::{Load, Sample};
use crate::numerics::Matrix;
use crate::simulation::Solution;

/// [`Sample`]s, with an array for each quantity and a row for each sample. Vectors have three columns, in the plane too.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampleArrays {
    /// The points.
    pub position: Matrix<f64>,
    /// The velocity.
    pub velocity: Matrix<f64>,
    /// The pressure over the density, up to a constant.
    pub pressure: Vec<f64>,
    /// The curl of the velocity. In the plane it is the third column.
    pub vorticity: Matrix<f64>,
    /// The stream function, if every sample has one.
    pub stream_function: Option<Vec<f64>>,
}

impl SampleArrays {
    /// Gathers `samples`, such as those of [`Flow::sample`](crate::Flow::sample) or [`Solution::probes`].
    pub fn new(samples: &[Sample]) -> Self {
        Self {
            position: rows(samples, |sample| sample.position),
            velocity: rows(samples, |sample| sample.velocity),
            pressure: samples.iter().map(|sample| sample.pressure).collect(),
            vorticity: rows(samples, |sample| sample.vorticity),
            stream_function: samples.iter().map(|sample| sample.stream_function).collect(),
        }
    }
}

/// The records of a run as time series: every array has a row for each time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RecordArrays {
    /// The times, in order.
    pub times: Vec<f64>,
    /// For each probe, the flow there.
    pub probes: Vec<SampleArrays>,
    /// For each wall, the force on it, in three columns.
    pub forces: Vec<Matrix<f64>>,
    /// For each wall, the torque about the origin. In the plane it is the third column.
    pub torques: Vec<Matrix<f64>>,
}

impl Solution {
    /// The [`records`](Self::records), with an array for each quantity.
    pub fn record_arrays(&self) -> RecordArrays {
        let records = self.records();
        let probe_series = |probe: usize| {
            let samples: Vec<Sample> = records.iter().map(|record| record.probes[probe]).collect();
            SampleArrays::new(&samples)
        };
        let wall_series = |vector: fn(&Load) -> [f64; 3]| {
            (0..self.loads().len()).map(|wall| rows(records, |record| vector(&record.loads[wall]))).collect()
        };
        RecordArrays {
            times: records.iter().map(|record| record.time).collect(),
            probes: (0..self.probes().len()).map(probe_series).collect(),
            forces: wall_series(|load| load.force),
            torques: wall_series(|load| load.torque),
        }
    }
}

/// The matrix whose rows are the `vector` of each of the `items`.
fn rows<I>(items: &[I], vector: impl Fn(&I) -> [f64; 3]) -> Matrix<f64> {
    Matrix::from_fn(items.len(), 3, |item, axis| vector(&items[item])[axis])
}
