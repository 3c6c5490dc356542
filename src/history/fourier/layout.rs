//! The choice of the delay, and of modes that hold for every lag from there to the end of the run.

use std::f64::consts::PI;
use std::sync::Arc;

use super::axis::WaveRange;
use super::modes::ModeSet;
use super::{periodic, product};
use crate::error::{Error, Result};
use crate::wall::grid::WallGrid;
use crate::wall::grid::plane::PeriodicBox;

/// The *size* of a set of modes is (highest wavenumber × diameter/π) to the power of the dimension. The delay is
/// raised to keep it below a limit, which is the larger of a fixed one and one for each point.
#[derive(Clone, Copy)]
struct SizeLimit {
    fixed: f64,
    per_point: f64,
}

/// In space there is no FFT, so a mode costs work at every point. Both are empirical.
const PLANE_LIMIT: SizeLimit = SizeLimit { fixed: 3e5, per_point: 30.0 };
const SPACE_LIMIT: SizeLimit = SizeLimit { fixed: 2e3, per_point: 1.0 };
/// A given delay may ask for so many times more.
const GIVEN_EXCESS: f64 = 30.0;
/// At this size for each point, a transform costs about as much as the operators of a dense potential. Empirical.
const DENSE_SIZE_PER_POINT: f64 = 6.0;
/// The least delay, in steps. It is just short of one, so that rounding keeps no extra slab.
const SHORTEST_DELAY: f64 = 0.999;
/// The longest, as a share of the run, so that the modes hold most of it.
const LONGEST_DELAY: f64 = 0.125;

/// The least lag at which the potential's kernel is the Gaussian. With corners, shorter ones count by a moment alone.
pub(super) fn least_lag(grid: &WallGrid) -> f64 {
    if grid.has_corners() { grid.lag_basis().floor() } else { 0.0 }
}

/// The lag at which a slab may join the modes, which must then reach the wavenumber √(digits/lag).
///
/// It balances the modes against the potential, and so depends on the step only by being no shorter. A sparse
/// potential is balanced by waves as short as the grid's.
pub(super) fn delay_lag(grid: &WallGrid, is_dense: bool, accuracy: f64, given_delay: Option<f64>) -> Result<f64> {
    let digits = -accuracy.ln();
    let dimension = grid.dimension() as f64;
    let points = grid.weights().len() as f64;
    let lag_of_size = |size: f64| digits * (grid.geometry.scales().diameter / PI).powi(2) / size.powf(2.0 / dimension);
    let limit = if grid.dimension() == 2 { PLANE_LIMIT } else { SPACE_LIMIT };
    let largest_size = limit.fixed.max(limit.per_point * points);
    let least_true_lag = grid.lag_basis().least_true_lag();
    let Some(delay) = given_delay else {
        let spacing = (grid.weights().iter().sum::<f64>() / points).powf(1.0 / (dimension - 1.0));
        let balanced =
            if is_dense { lag_of_size(DENSE_SIZE_PER_POINT * points) } else { digits * (spacing / PI).powi(2) };
        let step = SHORTEST_DELAY * grid.viscosity() * grid.typical_step();
        let longest = LONGEST_DELAY * grid.viscosity() * grid.end_time();
        return Ok(balanced.min(longest).max(step).max(lag_of_size(largest_size)).max(least_true_lag));
    };
    let least_delay = lag_of_size(GIVEN_EXCESS * largest_size) / grid.viscosity();
    if delay < least_delay {
        return Err(Error::invalid(
            format!("the Fourier history would need too many modes for a `delay` of {delay:e}"),
            format!("give more than {least_delay:.1e}, or leave it unset"),
        ));
    }
    Ok((SHORTEST_DELAY * grid.viscosity() * delay).max(least_true_lag))
}

/// Modes for the lags from `delay` on. In the plane they are the cheapest of: products over the axes; a box too large
/// for heat to reach an image by the end of the run; or products for the low wavenumbers and a box for the high ones,
/// whose kernel has a short range at every lag.
pub(super) fn cheapest(grid: &Arc<WallGrid>, delay: f64) -> Result<Vec<ModeSet>> {
    let accuracy = grid.accuracy();
    let digits = 1.0 - accuracy.ln();
    // Beyond this wavenumber, e^(−k² delay) is below e^(−digits).
    let top = (digits / delay).sqrt();
    let longest_lag = delay.max(grid.viscosity() * grid.end_time());
    let all = WaveRange { shortest_lag: delay, longest_lag, top, share: &|_| 1.0, blur: 0.0, accuracy };
    let Ok(plane) = grid.plane_with_corners("a periodic box") else { return Ok(vec![product::modes(grid, all)?]) };

    let points = plane.points();
    let diameter = grid.geometry.scales().diameter;
    let extents = [plane.extent.re, plane.extent.im];
    let periods = |margin: f64| extents.map(|extent| extent + margin);
    let reach = (4.0 * digits * longest_lag).sqrt();
    let box_cost = PeriodicBox::cost(periods(reach), top, points);
    let product_cost = product::cost(&extents, points, all);
    // The step between the two parts is an error function of this width, whose kernel reaches one diameter.
    let width = 2.0 * digits.sqrt() / diameter;
    let middle = digits.sqrt() * width;
    let low_share = |wavenumber: f64| 0.5 * libm::erfc((wavenumber - middle) / width);
    let high_share = |wavenumber: f64| 0.5 * libm::erfc((middle - wavenumber) / width);
    let low = WaveRange { top: top.min(2.0 * middle), share: &low_share, blur: diameter, ..all };
    let mixed_cost = product::cost(&extents, points, low) + PeriodicBox::cost(periods(diameter), top, points);

    Ok(if box_cost <= mixed_cost.min(product_cost) {
        vec![periodic::modes(grid, plane, periods(reach), top, all.share)?]
    } else if product_cost <= mixed_cost {
        vec![product::modes(grid, all)?]
    } else {
        vec![product::modes(grid, low)?, periodic::modes(grid, plane, periods(diameter), top, &high_share)?]
    })
}
