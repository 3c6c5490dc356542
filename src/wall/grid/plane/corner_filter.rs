//! The filter on a curve with corners, and the error that it shows.
//!
//! Where the spacing h is below the distance that heat travels in a step, the equations hold the vortex source only by
//! h²/lag, and it grows without bound toward a corner. The plain filter F would spread that peak along the whole wall, so
//! it is W F W, with weights W that shrink like the spacing.

use std::f64::consts::TAU;

use super::{CurveGrid, CurveJet, FourierCurve};
use crate::numerics::fourier::Complex;

/// The weight is near 1 down to a spacing of √lag over this. Weights that shrink on coarser nodes let short steps grow.
const WEIGHT_FACTOR: f64 = 0.3;

#[derive(Clone)]
pub(super) struct CornerFilter {
    weights: Vec<f64>,
    /// The nodes at which the tolerance is to hold.
    clear_nodes: Vec<usize>,
}

impl CornerFilter {
    /// That of so many `points` on a `curve` whose wall has this `anchor`, for steps of about `finest_lag` or more.
    pub(super) fn new(curve: &FourierCurve, anchor: Complex, points: usize, finest_lag: f64) -> Option<Self> {
        let corners = &curve.paused()?.corners;
        let jets: Vec<CurveJet> = curve.jets(points).collect();
        let gain = (WEIGHT_FACTOR * TAU * curve.top_speed / points as f64 / finest_lag.sqrt()).max(1.0);
        // A kink in the weights would show in every spectrum.
        let weight = |jet: &CurveJet| {
            let share = jet.tangent.norm() / curve.top_speed;
            gain * share / (1.0 + (gain * gain - 1.0) * share * share).sqrt()
        };
        let is_clear = |node: &usize| {
            let position = curve.center - anchor + jets[*node].position;
            corners.iter().all(|corner| (position - corner.position).norm() > corner.radius)
        };
        Some(Self { weights: jets.iter().map(weight).collect(), clear_nodes: (0..points).filter(is_clear).collect() })
    }

    pub(super) fn weigh(&self, source: &mut [f64]) {
        source.iter_mut().zip(&self.weights).for_each(|(value, weight)| *value *= weight);
    }

    /// The error in velocity away from the corners: what the filter takes from the vortex source, which the data is
    /// missed by, and what it would take from the pressure source.
    pub(super) fn unresolved(&self, grid: &CurveGrid, pressure_source: &[f64], vortex_source: &[f64]) -> f64 {
        let filtered = |source: &[f64]| {
            let mut source = source.to_vec();
            self.weigh(&mut source);
            grid.convolve(&mut source, |wavenumber| grid.damping(wavenumber).into());
            self.weigh(&mut source);
            self.clear_nodes.iter().map(|&node| source[node].abs() / grid.emphases[node]).fold(0.0, f64::max)
        };
        filtered(vortex_source) + filtered(pressure_source)
    }
}
