//! Functions of the lag that span the entries of a wall's heat operator.

use crate::numerics::Matrix;
use crate::numerics::polynomial::chebyshev_node;
use crate::numerics::simd::{decay, gaussian, vectorised};

/// The family reaches so far beyond the wall's highest wavenumber, and so far within its smallest feature, since both
/// are estimates.
const WAVENUMBER_MARGIN: f64 = 1.2;
const FEATURE_MARGIN: f64 = 0.7;
/// A parameter gets so many values for each e-fold of accuracy, and so many more for each e-fold of its range. Empirical.
const BASE_VALUES: f64 = 0.45;
const VALUES_PER_FOLD: f64 = 0.17;
/// Off the wall no waves are carried, and the distances alone must span the family, so they are denser. Empirical.
const OFF_WALL_DENSITY: f64 = 1.8;
/// The bumps vary slowly with their width, so fewer will do. Empirical.
const BUMP_DENSITY: f64 = 0.3;
/// Distances end where the Gaussian of the longest lag is so many e-folds below the accuracy.
const SPARE_FOLDS: f64 = 5.0;

/// What a discrete wall can tell apart.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scales {
    pub(crate) dimension: usize,
    /// The highest wavenumber along the wall that the grid carries.
    pub(crate) wavenumber: f64,
    /// The smallest radius of curvature or half-width of a gap.
    pub(crate) feature: f64,
    /// A bound on the distance between two points of the wall.
    pub(crate) diameter: f64,
}

/// The factor that turns a density in the lag into a bounded, smooth function.
pub(super) fn scale(lag: f64, floor: f64) -> f64 {
    if lag < floor { (lag * floor).sqrt() } else { lag }
}

/// The responses of a flat wall to each wavenumber and to each bump, and the Gaussian's gradient at each distance.
/// Each has an integral over the lag s of order one.
pub(super) struct KernelFamily {
    scales: Scales,
    /// The highest wavenumber and the least distance in the family.
    wavenumber: f64,
    nearest: f64,
    /// −ln of the accuracy.
    digits: f64,
}

impl KernelFamily {
    pub(super) fn new(scales: Scales, digits: f64) -> Self {
        let wavenumber = WAVENUMBER_MARGIN * scales.wavenumber;
        Self { scales, wavenumber, nearest: FEATURE_MARGIN * scales.feature, digits }
    }

    /// Below this lag no wave has decayed by more than e², and no Gaussian has reached the nearest distance.
    pub(super) fn smooth_lag(&self) -> f64 {
        (2.0 / self.wavenumber.powi(2)).min(self.nearest * self.nearest / (4.0 * self.digits))
    }

    /// The functions (columns) at rising `lags` (rows), times the [`scale`] of each lag.
    pub(super) fn sample(&self, lags: &[f64], floor: f64) -> Matrix<f64> {
        let longest = lags[lags.len() - 1];
        let factors = lags.iter().map(|&lag| scale(lag, floor) / lag.sqrt()).collect();
        let mut table = FamilyTable { lags, factors, dimension: self.scales.dimension, values: Vec::new() };
        let lowest_square = self.scales.feature.powi(-2).min(1.0 / longest);
        for square in self.parameters(0.0, self.wavenumber * self.wavenumber, 4.0 / longest, 1.0) {
            table.add_wave(square, 0.5 * (square + lowest_square).sqrt());
        }
        let least = self.nearest * self.nearest;
        let widest = self.scales.diameter.powi(2);
        let most = widest.min(4.0 * (self.digits + SPARE_FOLDS) * longest);
        if most > least {
            let density = if self.wavenumber > 0.0 { 1.0 } else { OFF_WALL_DENSITY };
            self.parameters(least, most, least, density).for_each(|square| table.add_gradient(square));
        }
        self.parameters(least, widest, least, BUMP_DENSITY).for_each(|square| table.add_bump(square));
        Matrix::from_columns(lags.len(), table.values)
    }

    /// Chebyshev nodes in ln(1 + (x − from)/bend): even where the functions are polynomials in x, geometric beyond.
    fn parameters(&self, from: f64, to: f64, bend: f64, density: f64) -> impl Iterator<Item = f64> {
        let range = ((to - from).max(0.0) / bend).ln_1p();
        let count = (density * self.digits * (BASE_VALUES + VALUES_PER_FOLD * range)).ceil() as usize + 2;
        (0..count).map(move |index| from + bend * (range * (0.5 + 0.5 * chebyshev_node(index, count))).exp_m1())
    }
}

/// The columns of [`KernelFamily::sample`], as they are added.
struct FamilyTable<'a> {
    lags: &'a [f64],
    /// scale(s)/√s for each lag s.
    factors: Vec<f64>,
    dimension: usize,
    values: Vec<f64>,
}

/// Appends a column of zeros to `values`.
fn new_column(values: &mut Vec<f64>, rows: usize) -> &mut [f64] {
    let start = values.len();
    values.resize(start + rows, 0.0);
    &mut values[start..]
}

impl FamilyTable<'_> {
    /// `amplitude` · e^(−k²s)/√s, for the `square` of a wavenumber k.
    fn add_wave(&mut self, square: f64, amplitude: f64) {
        let column = new_column(&mut self.values, self.lags.len());
        gaussian(amplitude, square, self.lags, column);
        column.iter_mut().zip(&self.factors).for_each(|(value, factor)| *value *= factor);
    }

    /// x^(d/2) e^(−x)/s with x = r²/4s, for the `square` of a distance r in d dimensions.
    fn add_gradient(&mut self, square: f64) {
        let column = new_column(&mut self.values, self.lags.len());
        let is_plane = self.dimension == 2;
        vectorised(
            #[inline(always)]
            || {
                for ((value, &lag), factor) in column.iter_mut().zip(self.lags).zip(&self.factors) {
                    let x = 0.25 * square / lag;
                    let power = if is_plane { x } else { x * x.sqrt() };
                    *value = power * decay(x) * factor / lag.sqrt();
                }
            },
        );
    }

    /// (w²/(w² + 4s))^((d + 1)/2) / (w√s), for the `square` of a bump's width w in d dimensions.
    fn add_bump(&mut self, square: f64) {
        let column = new_column(&mut self.values, self.lags.len());
        for ((value, &lag), factor) in column.iter_mut().zip(self.lags).zip(&self.factors) {
            let share = square / (square + 4.0 * lag);
            let power = if self.dimension == 2 { share * share.sqrt() } else { share * share };
            *value = factor * power / square.sqrt();
        }
    }
}
