//! Quadratures of the heat kernel's Fourier integral that hold for every lag from a delay to the end of the run.

use super::modes::{ModeSet, WaveCircle};
use crate::error::Result;
use crate::numerics::Real;
use crate::numerics::polynomial::{MAX_GAUSS, bandwidth, gauss_on};
use crate::wall::grid::WallGrid;
use crate::wall::grid::plane::{PeriodicBox, PlaneGrid};

/// An empirical time for one mode at one point of a product, in the nanoseconds of [`PeriodicBox::cost`].
const COST_PER_ENTRY: f64 = 0.25;
/// The least ratio of the ends of a radial panel.
const PANEL_RATIO: f64 = 0.4;
/// On such a panel, e^(−k² lag) needs about this degree for each unit in the exponent of the accuracy. It is empirical.
const DEGREE_PER_DIGIT: f64 = 0.95;
/// The last panel reaches down to zero once k² × the longest lag is below this, so that every Gaussian is smooth on it.
const SMOOTH_EXPONENT: f64 = 4.0;
/// However faded a wave is, it is integrated this well.
const LOOSEST_ACCURACY: f64 = 0.01;

/// Circles of wave vectors up to `top`, on Gauss panels in the radius that crowd toward zero, where long lags live.
/// `blur` widens the distances that the radial rule must resolve.
fn circles(grid: &WallGrid, delay: f64, top: f64, blur: f64) -> Vec<WaveCircle> {
    let diameter = grid.geometry.scales().diameter;
    let distance = diameter + blur;
    // Only faded waves are left at high wavenumbers, and they need fewer digits.
    let allowed = |wavenumber: f64| (grid.accuracy() * (wavenumber * wavenumber * delay).exp()).min(LOOSEST_ACCURACY);
    let mut circles = Vec::new();
    let mut upper = top;
    while upper > 0.0 {
        let is_last = upper * upper * grid.viscosity() * grid.end_time() < SMOOTH_EXPONENT;
        let lower = if is_last { 0.0 } else { (PANEL_RATIO * upper).max(upper - 2.0 * MAX_GAUSS as f64 / distance) };
        let wave_degree = bandwidth(0.5 * (upper - lower) * distance, allowed(lower)) as f64;
        let gaussian_degree = -DEGREE_PER_DIGIT * allowed(lower).ln();
        let count = (wave_degree.hypot(gaussian_degree) / 2.0) as usize + 2;
        for (radius, weight) in gauss_on(count, lower, upper) {
            circles.push(WaveCircle {
                radius,
                weight,
                directions: bandwidth(radius * diameter, allowed(radius)) / 2 + 2,
            });
        }
        upper = lower;
    }
    circles
}

/// The cheapest of: circles alone; a box too large for heat to reach an image by the end of the run; or circles for
/// the low wavenumbers and a box for the high ones, whose kernel has a short range at every lag.
pub(super) fn cheapest<T: Real>(grid: &WallGrid, plane: &PlaneGrid, delay: f64) -> Result<Vec<ModeSet<T>>> {
    let digits = 1.0 - grid.accuracy().ln();
    let points = plane.points();
    // Beyond this wavenumber, e^(−k² delay) is below e^(−digits).
    let top = (digits / delay).sqrt();
    let diameter = grid.geometry.scales().diameter;
    let periods = |margin: f64| [plane.extent.re + margin, plane.extent.im + margin];
    let circle_cost = |circles: &[WaveCircle]| COST_PER_ENTRY * (points * WaveCircle::modes(circles)) as f64;

    let reach = (4.0 * digits * grid.viscosity() * grid.end_time()).sqrt();
    let box_cost = PeriodicBox::cost(periods(reach), top, points);
    let all = circles(grid, delay, top, 0.0);
    // The step between the two parts is an error function of this width, whose kernel reaches one diameter.
    let width = 2.0 * digits.sqrt() / diameter;
    let middle = digits.sqrt() * width;
    let low = circles(grid, delay, top.min(2.0 * middle), diameter);
    let mixed_cost = circle_cost(&low) + PeriodicBox::cost(periods(diameter), top, points);

    Ok(if box_cost <= mixed_cost.min(circle_cost(&all)) {
        vec![ModeSet::in_box(grid, plane, periods(reach), top, &|_| 1.0)?]
    } else if circle_cost(&all) <= mixed_cost {
        vec![ModeSet::on_circles(grid, plane, &all, top, &|_| 1.0)?]
    } else {
        let low_share = |wavenumber: f64| 0.5 * libm::erfc((wavenumber - middle) / width);
        let high_share = |wavenumber: f64| 0.5 * libm::erfc((middle - wavenumber) / width);
        vec![
            ModeSet::on_circles(grid, plane, &low, top, &low_share)?,
            ModeSet::in_box(grid, plane, periods(diameter), top, &high_share)?,
        ]
    })
}
