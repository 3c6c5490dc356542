//! The smooth part of the kernels, as multipliers on the modes of a box that is too large for images to be felt.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use crate::error::Result;
use crate::grid::plane::{PeriodicBox, PlaneGrid};
use crate::grid::{Geometry, Reservation, WallGrid};
use crate::lag::LagRule;
use crate::numerics::fourier::{Complex, Transform, fast_size};
use crate::numerics::{Matrix, dense};

pub(super) struct Far {
    frame: PeriodicBox,
    /// For each output and input, the multiplier by |y index| (rows) and |x index| (columns).
    multipliers: Vec<Vec<Matrix<f64>>>,
    _reservation: Reservation,
}

/// The walls' extent along each axis, the periods and the highest wavenumber for kernels with these `lags`.
fn layout(plane: &PlaneGrid, lags: Range<f64>, accuracy: f64) -> ([f64; 2], [f64; 2], f64) {
    let digits = 1.0 - accuracy.ln();
    let size = plane.extent;
    let reach = |lag: f64| (4.0 * digits * lag).sqrt();
    let extents = [size.re, size.im];
    // Either the kernel dies out before it meets an image, or it is cut off smoothly just beyond the walls' extent.
    (
        extents,
        extents.map(|extent| extent + reach(lags.end).min(extent + 2.0 * reach(2.0 * lags.start))),
        (digits / lags.start).sqrt(),
    )
}

impl Far {
    /// About the nanoseconds of one transform.
    pub(super) fn cost(plane: &PlaneGrid, lags: Range<f64>, accuracy: f64) -> f64 {
        let (_, periods, wavenumber) = layout(plane, lags, accuracy);
        PeriodicBox::cost(periods, wavenumber, plane.unknowns().1)
    }

    /// `rules` has the Gaussians of each output, all with lags from `split` up.
    pub(super) fn new(grid: &WallGrid, split: f64, rules: &[LagRule]) -> Result<Self> {
        let plane = grid.plane("the Ewald potential")?;
        let accuracy = grid.accuracy();
        let longest = rules.iter().flat_map(|rule| &rule.lags).copied().fold(split, f64::max);
        let (extents, periods, wavenumber) = layout(plane, split..longest, accuracy);
        let size = PeriodicBox::size(periods, wavenumber);
        let inputs = rules[0].weights.columns() as f64;
        grid.budget.reserve::<f64>("the Ewald transforms", size * (2.0 * inputs + 6.0))?;
        let reservation =
            grid.budget.reserve::<f64>("the Ewald multipliers", 0.25 * size * inputs * rules.len() as f64)?;
        let frame = PeriodicBox::new(plane, periods, wavenumber, accuracy);

        // A Gaussian and the cut-off are both products of factors in x and in y.
        let factors = |axis: usize, lags: &[f64]| {
            let period = periods[axis];
            let highest = frame.highest[axis];
            let cells = fast_size(2 * highest + 2);
            let transform = Transform::new(cells);
            let distances = |cell: usize| [cell, cells - cell].map(|cell| period * cell as f64 / cells as f64);
            let cut = |distance: f64| 0.5 * libm::erfc((distance - 0.5 * period) / (8.0 * split).sqrt());
            let cuts: Vec<[f64; 2]> = (0..cells).map(|cell| distances(cell).map(cut)).collect();
            let mut factors = Vec::new();
            for &lag in lags {
                if extents[axis] + (4.0 * (1.0 - accuracy.ln()) * lag).sqrt() <= period * (1.0 + 1e-9) {
                    factors
                        .extend((0..=highest).map(|mode| (-lag * (TAU * mode as f64 / period).powi(2)).exp() / period));
                } else {
                    let value = |distance: f64| (-0.25 * distance * distance / lag).exp() / (4.0 * PI * lag).sqrt();
                    let samples = (0..cells).map(|cell| {
                        distances(cell).into_iter().zip(cuts[cell]).map(|(distance, cut)| value(distance) * cut).sum()
                    });
                    factors.extend(transform.spectrum(samples)[..=highest].iter().map(|coefficient| coefficient.re));
                }
            }
            Matrix::from_columns(highest + 1, factors)
        };
        let multipliers = rules.iter().map(|rule| {
            let across = factors(0, &rule.lags);
            let up = factors(1, &rule.lags);
            let multiplier = |input: usize| {
                let weighted =
                    Matrix::from_fn(up.rows(), up.columns(), |mode, lag| up[(mode, lag)] * rule.weights[(lag, input)]);
                dense::product(weighted.view(), across.view().transpose())
            };
            (0..rule.weights.columns()).map(multiplier).collect()
        });
        Ok(Self { multipliers: multipliers.collect(), frame, _reservation: reservation })
    }

    /// For each output, (∂x + i∂y) of the potential at the nodes. `source(input, node)` may be complex.
    pub(super) fn gradients(
        &self,
        plane: &PlaneGrid,
        source: &(dyn Fn(usize, usize) -> Complex + Sync),
    ) -> Vec<Vec<Complex>> {
        let count = self.multipliers[0].len();
        let operations = super::OPERATIONS * plane.unknowns().1;
        let analyse = |input| self.frame.analyse(plane, &|node| source(input, node));
        let inputs = dense::map_each((0..count).collect(), operations, analyse);
        let [middle_x, middle_y] = self.frame.highest;
        let output = |multipliers: &Vec<Matrix<f64>>| {
            self.frame.synthesise(&|x, line| {
                for (modes, multiplier) in inputs.iter().zip(multipliers) {
                    let multiplier = multiplier.column(x.abs_diff(middle_x));
                    for (y, (sum, mode)) in line.iter_mut().zip(&modes[x * (2 * middle_y + 1)..]).enumerate() {
                        *sum += mode * multiplier[y.abs_diff(middle_y)];
                    }
                }
                line.iter_mut().enumerate().for_each(|(y, sum)| *sum *= Complex::i() * self.frame.wave(x, y));
            })
        };
        self.multipliers.iter().map(output).collect()
    }
}
