//! The functions in which the sparse matrix takes each curve's source, so that few of them reach any one target.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::numerics::fourier::{Complex, Transform};
use crate::numerics::nufft::SpreadingWindow;
use crate::numerics::{Matrix, Real};
use crate::potential::resampling;
use crate::wall::grid::plane::{CurveGrid, FourierCurve, PlaneGrid};

/// A curve with up to this many points is short.
pub(super) const SHORT: usize = 64;

pub(super) fn is_short(grid: &CurveGrid) -> bool {
    grid.points() <= SHORT
}

enum BasisKind {
    /// For a short curve, the Hartley modes cos ks + sin ks, few of which reach other curves.
    Hartley,
    /// For a long one, windows on a grid twice as fine, so that interpolation is local.
    Windows {
        fine: Transform,
        /// For each |k|, the factor that undoes the window's smoothing.
        corrections: Vec<f64>,
    },
}

/// The basis on one curve.
pub(super) struct SourceBasis {
    /// Its coefficients among those of all curves.
    pub(super) range: Range<usize>,
    kind: BasisKind,
}

impl SourceBasis {
    pub(super) fn for_each_curve(plane: &PlaneGrid, window: &SpreadingWindow) -> Vec<Self> {
        let mut bases = Vec::<Self>::new();
        for grid in &plane.grids {
            let start = bases.last().map_or(0, |basis| basis.range.end);
            let points = grid.points();
            bases.push(if is_short(grid) {
                Self { range: start..start + points, kind: BasisKind::Hartley }
            } else {
                let corrections = window.corrections(points / 2, 2 * points);
                Self {
                    range: start..start + 2 * points,
                    kind: BasisKind::Windows { fine: Transform::new(2 * points), corrections },
                }
            });
        }
        bases
    }

    /// Appends the `coefficients` of `source` × speed, from the source at this curve's nodes.
    pub(super) fn expand<T: Real>(
        &self,
        curve: &FourierCurve,
        grid: &CurveGrid,
        source: &[T],
        coefficients: &mut Vec<T>,
    ) {
        let mut spectrum = grid.spectrum(source.iter().map(|value| value.as_f64().into()));
        match &self.kind {
            BasisKind::Hartley => {
                coefficients.extend(spectrum.iter().map(|mode| T::of((mode.re - mode.im) / curve.top_speed)))
            }
            BasisKind::Windows { fine, corrections } => {
                for (index, value) in spectrum.iter_mut().enumerate() {
                    *value *= corrections[index.min(source.len() - index)];
                }
                coefficients.extend(fine.refine(&spectrum).iter().map(|value| T::of(value.re)));
            }
        }
    }
}

/// The sources that a short curve's Hartley modes (columns) stand for.
pub(super) struct HartleyModes {
    /// At the nodes of its grid.
    pub(super) on_grid: Matrix<f64>,
    /// At the nodes of its rule for other curves, with their weights.
    pub(super) weighted: Matrix<f64>,
}

impl HartleyModes {
    pub(super) fn new(curve: &FourierCurve, grid: &CurveGrid) -> Self {
        let points = grid.points();
        let wave = |index: usize| Complex::cis(TAU * index as f64 / points as f64);
        let waves: Vec<f64> = (0..points).map(wave).map(|wave| curve.top_speed * (wave.re + wave.im)).collect();
        let on_grid = Matrix::from_fn(points, points, |node, mode| waves[node * mode % points] / grid.speeds[node]);
        Self { weighted: resampling(grid, &grid.cross_rule()).times(&on_grid), on_grid }
    }
}
