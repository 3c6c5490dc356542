//! How far the points of an outline are off: by their decimals, by the steps of pixels, or by scatter.

use super::outline::{CORNER_ANGLE, gaps, greatest, median, turns};
use crate::numerics::fourier::Complex;
use crate::numerics::largest;

/// Rounding to a unit has the standard deviation 1/√12.
const ROUNDING_DEVIATION: f64 = 0.29;
/// Pixels that go by steps along the axes alone scatter by √(1 + |sin 2θ|) times as much across an edge at the angle θ.
const STAIR_DEVIATION: f64 = 0.39;
/// A staircase has this many sides of a single step, and is this many steps across.
const LEAST_STEPS: usize = 8;
/// A side is a whole number of steps if it is this close to one.
const STEP_SLACK: f64 = 0.05;
/// A point with a smaller turn, in radians, is on a straight line.
pub(super) const STRAIGHT: f64 = 1e-5;
/// The median of |x| for a unit normal distribution.
const MEDIAN_DEVIATION: f64 = 0.6745;
/// Differences of the sixth order show noise if they are at least this share of those of the fourth.
const WHITE_SHARE: f64 = 0.55;
/// Those of the fourth must also change sign this often. For white noise they do so four times in five.
const WHITE_FLIPS: f64 = 0.5;
/// A deviation measured on few points may be low by this factor.
const SCATTER_MARGIN: f64 = 1.2;
/// Differences are taken between points that are this many deviations apart.
const CLEAR_GAP: f64 = 6.0;
/// A stray point makes a difference of the sixth order this many times as large as it is without it, and above the next.
const STRAY_CONTRAST: f64 = 8.0;
const LEAST_STRAY: f64 = 5e-4;

/// How far a fit may be from the points.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    /// In the root mean square.
    pub(super) typical: f64,
    pub(super) greatest: f64,
}

impl Allowance {
    /// The greatest of n normal deviates is rarely above √(2 ln n) + ½.
    pub(super) fn of_noise(deviation: f64, count: usize) -> Self {
        Self { typical: 1.05 * deviation, greatest: deviation * ((2.0 * (count as f64).ln()).sqrt() + 0.5) }
    }

    pub(super) fn within(distance: f64) -> Self {
        Self { typical: distance, greatest: distance }
    }

    pub(super) fn admits(self, distances: &[f64]) -> bool {
        let squares: f64 = distances.iter().map(|distance| distance * distance).sum();
        largest(distances) <= self.greatest && squares <= self.typical.powi(2) * distances.len() as f64
    }
}

/// The unit of the last decimal of the coordinates, which are stored with a relative error of `epsilon`.
pub(super) fn last_decimal(points: &[Complex], epsilon: f64) -> f64 {
    let values = || points.iter().flat_map(|point| [point.re, point.im]);
    let slack = 2.0 * epsilon * values().fold(0.0, |most: f64, value| most.max(value.abs()));
    let is_whole = |scale: &f64| values().all(|value| (value - (value * scale).round() / scale).abs() <= slack);
    let scales = std::iter::successors(Some(1.0), |scale| Some(10.0 * scale));
    scales.take_while(|scale| 20.0 * slack * scale < 1.0).find(is_whole).map_or(0.0, f64::recip)
}

/// The standard deviation of points that are rounded to a `unit`.
pub(super) fn of_rounding(unit: f64) -> f64 {
    ROUNDING_DEVIATION * unit
}

/// The standard deviation of points, 1 across, if they step from pixel to pixel.
pub(super) fn of_pixels(points: &[Complex]) -> Option<f64> {
    // Pixels whose size was multiplied in and rounded are not quite in line.
    let bends = points.iter().zip(turns(points)).filter(|(_, turn)| turn.abs() > STEP_SLACK);
    let bends: Vec<Complex> = bends.map(|(point, _)| *point).collect();
    let sides: Vec<Complex> = bends.iter().zip(bends.iter().cycle().skip(1)).map(|(from, to)| to - from).collect();
    let step = |part: fn(&Complex) -> f64| {
        let lengths = sides.iter().filter(|side| part(side).abs() > STEP_SLACK * side.norm());
        lengths.map(|side| part(side).abs()).fold(f64::INFINITY, f64::min)
    };
    let width = step(|side| side.re);
    let height = step(|side| side.im);
    let steps: Vec<[f64; 2]> = sides.iter().map(|side| [side.re.abs() / width, side.im.abs() / height]).collect();
    let is_whole = |count: &f64| (count - count.round()).abs() <= STEP_SLACK * count.max(1.0);
    let singles = steps.iter().filter(|[across, up]| across.max(*up) < 1.5).count();
    let is_staircase = singles >= LEAST_STEPS.max(sides.len() / 10)
        && steps.as_flattened().iter().all(is_whole)
        && width.max(height) * LEAST_STEPS as f64 <= 1.0;
    // Marching squares go by half pixels, but by whole ones along an axis.
    let is_halved = steps.iter().all(|[across, up]| across.min(*up) > 0.5 || (across + up).round() % 2.0 == 0.0);
    let has_diagonals = 5 * steps.iter().filter(|[across, up]| across.min(*up) > 0.5).count() > steps.len();
    let pixel = width.max(height) * if is_halved { 2.0 } else { 1.0 };
    is_staircase.then_some(pixel * if has_diagonals { ROUNDING_DEVIATION } else { STAIR_DEVIATION })
}

/// How far points are off across the curve.
#[derive(Clone, Copy)]
pub(super) struct Scatter {
    /// The standard deviation of what is surely noise.
    pub(super) deviation: f64,
    /// The same with what may as well be bends that have too few points.
    pub(super) roughness: f64,
}

/// The scatter of the points.
///
/// `runs` have no corner but at their ends. Differences of high order leave little of a smooth curve, and all of the
/// noise.
pub(super) fn of_scatter(runs: &[Vec<Complex>]) -> Scatter {
    let mut stride = 1;
    // The last estimate from points that were too close together for a good one.
    let mut crowded = 0.0;
    loop {
        let sparse: Vec<Vec<Complex>> = runs.iter().map(|run| run.iter().copied().step_by(stride).collect()).collect();
        let differences = |order: usize| -> Vec<f64> {
            let windows = sparse.iter().flat_map(|run| run.windows(order + 1));
            windows.map(difference).filter(|value| value.is_finite()).collect()
        };
        let deviation = |values: &[f64]| median(values.iter().map(|value| value.abs()).collect()) / MEDIAN_DEVIATION;
        let fourths = differences(4);
        let flips = fourths.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count();
        let sixth = deviation(&differences(6));
        let is_white = sixth > WHITE_SHARE * deviation(&fourths) && flips as f64 >= WHITE_FLIPS * fourths.len() as f64;
        let gap = median(sparse.iter().flat_map(|run| gaps(run)).collect());
        if gap >= CLEAR_GAP * sixth {
            let deviation = SCATTER_MARGIN * if is_white { sixth } else { crowded };
            return Scatter { deviation, roughness: if stride == 1 { sixth } else { deviation } };
        }
        crowded = sixth;
        stride *= 2;
    }
}

/// A point that alone leaves a smooth stretch of the outline, and by far more than the `deviation`.
pub(super) fn stray(points: &[Complex], deviation: f64) -> Option<usize> {
    let count = points.len();
    let height = |index: usize| {
        let mut near: Vec<Complex> = (0..11).map(|step| points[(index + 5 * count + step - 5) % count]).collect();
        let with = difference(&near[2..9]).abs();
        let turning = |near: &[Complex]| turns(near)[1..near.len() - 1].iter().map(|turn| turn.abs()).sum::<f64>();
        let turning_with = turning(&near);
        near.remove(5);
        // A corner adds no turning, as the outline does not swerve back from it.
        let swerves = turning_with > turning(&near) + CORNER_ANGLE;
        let without = near.windows(7).map(|window| difference(window).abs()).fold(deviation, f64::max);
        if swerves && with > LEAST_STRAY.max(STRAY_CONTRAST * without) { with } else { 0.0 }
    };
    let heights: Vec<f64> = (0..count).map(height).collect();
    Some(greatest(&heights)).filter(|&index| heights[index] > 0.0)
}

/// The part across the chord of the divided difference Σ w_i z_i, with w_i = 1/Π(t_i − t_j) scaled to Σ w_i² = 1,
/// where t is the length along the polygon.
fn difference(points: &[Complex]) -> f64 {
    let lengths: Vec<f64> =
        gaps(points).iter().scan(0.0, |length, gap| Some(std::mem::replace(length, *length + gap))).collect();
    let weight =
        |own: &f64| lengths.iter().filter(|other| *other != own).map(|other| own - other).product::<f64>().recip();
    let weights: Vec<f64> = lengths.iter().map(weight).collect();
    let sum: Complex = weights.iter().zip(points).map(|(weight, point)| (point - points[0]) * weight).sum();
    let chord = points[points.len() - 1] - points[0];
    (sum * chord.conj()).im / chord.norm() / weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt()
}
