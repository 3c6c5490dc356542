//! The wall data as the driver sees it: its values, and what is known of its course in time.

mod blend;
mod breaks;
mod panels;
mod rigid;
mod sampler;
mod scan;
mod traction;
mod watched;
mod witnesses;

use std::sync::Arc;

pub(super) use breaks::Breaks;
pub(super) use panels::ScanPanel;
pub(super) use sampler::DataSampler;
pub(super) use scan::TimeScan;
pub(super) use watched::WallData;

use crate::field::flow::Background;
use crate::problem::Problem;
use crate::wall::grid::Outline;

/// What stays the same however often a run begins again.
pub(super) struct Scene<'a> {
    pub(super) problem: &'a Problem,
    pub(super) outline: Arc<dyn Outline>,
    pub(super) background: Option<Arc<dyn Background>>,
    pub(super) tolerance: f64,
    pub(super) breaks: Breaks,
}

impl Scene<'_> {
    pub(super) fn has_corners(&self) -> bool {
        (0..self.problem.walls.len()).any(|wall| self.outline.corners(wall).is_some())
    }

    /// The largest error from rounding off corners, over the speed of the data.
    pub(super) fn corner_error(&self) -> f64 {
        let corners = (0..self.problem.walls.len()).filter_map(|wall| self.outline.corners(wall));
        corners.map(|corners| corners.error).fold(0.0, f64::max)
    }
}
