//! The smooth part of the kernels, as multipliers on the modes of a box that is too large for images to be felt.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::split::part_accuracy;
use crate::error::Result;
use crate::numerics::fourier::{Complex, Transform, fast_size};
use crate::numerics::{Matrix, dense, largest};
use crate::wall::grid::plane::{PeriodicBox, PlaneGrid};
use crate::wall::grid::{Reservation, WallGrid};
use crate::wall::lag::{CrossApproximation, LagRule};

/// About the operations for one point in a transform. They only decide when to use threads.
const OPERATIONS: usize = 10_000;
/// Inputs are merged where their weights depend on one another to this share of the accuracy.
const DEPENDENCE_SHARE: f64 = 0.01;
/// The same for the sources of several vectors, and the most that are transformed in their place.
const SOURCE_SHARE: f64 = 0.1;
const MOST_COMMON_SOURCES: usize = 32;

pub(super) struct FarPart {
    periodic_box: PeriodicBox,
    accuracy: f64,
    /// From the inputs (rows) to the sources that are transformed (columns), of which there may be far fewer.
    merging: Matrix<f64>,
    /// For each output and such source, the multiplier by |y index| (rows) and |x index| (columns).
    multipliers: Vec<Vec<Matrix<f64>>>,
    _reservation: Reservation,
}

/// A few sources that span many.
struct CommonSources {
    sources: Matrix<f64>,
    /// The share of each of them (rows) in each of the many (columns).
    shares: Matrix<f64>,
}

impl CommonSources {
    /// Those of the `sources` of some `vectors`, if they are far fewer. A history's are, since it asks for the same past at
    /// several times.
    fn new(sources: &Matrix<f64>, vectors: usize, accuracy: f64) -> Option<Self> {
        let mut scaled = sources.clone();
        for vector in scaled.as_mut_slice().chunks_exact_mut(sources.as_slice().len() / vectors) {
            let size = largest(vector).max(f64::MIN_POSITIVE);
            vector.iter_mut().for_each(|value| *value /= size);
        }
        // Elimination needs finite numbers, not all zero.
        if largest(scaled.as_slice()) != 1.0 {
            return None;
        }
        let cross = CrossApproximation::new(scaled, (SOURCE_SHARE * accuracy).max(f64::EPSILON));
        let rank = cross.pivots.len();
        (2 * rank <= sources.columns() && rank <= MOST_COMMON_SOURCES).then(|| {
            let at_pivots =
                Matrix::from_fn(rank, sources.columns(), |pivot, column| sources[(cross.pivots[pivot], column)]);
            Self { shares: cross.interpolation().times(&at_pivots), sources: cross.functions }
        })
    }
}

/// The box for a range of lags. Arrays are by axis.
struct BoxLayout {
    /// The walls' own size.
    extents: [f64; 2],
    periods: [f64; 2],
    /// The highest that is kept.
    wavenumber: f64,
    /// The lag at which the range starts.
    split: f64,
    /// Gaussians are followed down to e^(−digits).
    digits: f64,
}

impl BoxLayout {
    fn new(plane: &PlaneGrid, lags: Range<f64>, accuracy: f64) -> Self {
        let digits = 1.0 - accuracy.ln();
        let reach = |lag: f64| (4.0 * digits * lag).sqrt();
        let extents = [plane.extent.re, plane.extent.im];
        // Either the kernel dies out before it meets an image, or it is cut off smoothly just beyond the walls' extent.
        let periods = extents.map(|extent| extent + reach(lags.end).min(extent + 2.0 * reach(2.0 * lags.start)));
        Self { extents, periods, wavenumber: (digits / lags.start).sqrt(), split: lags.start, digits }
    }

    /// The Fourier coefficients up to `highest` (rows) along one `axis` of the Gaussians at `lags` (columns).
    ///
    /// They are e^(−lag k²)/period for one that reaches no image. A wider one is first multiplied by the cut-off
    /// ½ erfc((x − period/2)/√(8 split)), and transformed numerically.
    fn factors(&self, axis: usize, highest: usize, lags: &[f64]) -> Matrix<f64> {
        let period = self.periods[axis];
        let cells = fast_size(2 * highest + 2);
        let transform = Transform::new(cells);
        let distances = |cell: usize| [cell, cells - cell].map(|cell| period * cell as f64 / cells as f64);
        let cut = |distance: f64| 0.5 * libm::erfc((distance - 0.5 * period) / (8.0 * self.split).sqrt());
        let cuts: Vec<[f64; 2]> = (0..cells).map(|cell| distances(cell).map(cut)).collect();
        let mut factors = Vec::new();
        for &lag in lags {
            if self.extents[axis] + (4.0 * self.digits * lag).sqrt() <= period * (1.0 + 1e-9) {
                factors.extend((0..=highest).map(|mode| (-lag * (TAU * mode as f64 / period).powi(2)).exp() / period));
            } else {
                let value = |distance: f64| (-0.25 * distance * distance / lag).exp() / (4.0 * PI * lag).sqrt();
                let samples = (0..cells).map(|cell| {
                    distances(cell).into_iter().zip(cuts[cell]).map(|(distance, cut)| value(distance) * cut).sum()
                });
                factors.extend(transform.spectrum(samples)[..=highest].iter().map(|coefficient| coefficient.re));
            }
        }
        Matrix::from_columns(highest + 1, factors)
    }
}

impl FarPart {
    /// About the nanoseconds of one transform.
    pub(super) fn cost(plane: &PlaneGrid, lags: Range<f64>, accuracy: f64) -> f64 {
        let BoxLayout { periods, wavenumber, .. } = BoxLayout::new(plane, lags, accuracy);
        PeriodicBox::cost(periods, wavenumber, plane.points())
    }

    /// `rules` has the Gaussians of each output, all with lags from `split` up.
    pub(super) fn new(grid: &WallGrid, plane: &PlaneGrid, split: f64, rules: &[LagRule]) -> Result<Self> {
        let accuracy = part_accuracy(grid);
        let longest = rules.iter().flat_map(|rule| &rule.lags).copied().fold(split, f64::max);
        let layout = BoxLayout::new(plane, split..longest, accuracy);
        let BoxLayout { periods, wavenumber, .. } = layout;
        let size = PeriodicBox::size(periods, wavenumber);
        let shares = rules.iter().flat_map(|rule| {
            let inputs = 0..rule.weights.columns();
            (0..rule.lags.len())
                .flat_map(move |lag| inputs.clone().map(move |input| rule.weights[(lag, input)] / rule.lags[lag]))
        });
        let shares = Matrix::from_columns(rules[0].weights.columns(), shares.collect());
        let mut merging = Matrix::identity(shares.rows());
        let mut kept: Vec<usize> = (0..shares.rows()).collect();
        if largest(shares.as_slice()) > 0.0 {
            let cross = CrossApproximation::new(shares, (DEPENDENCE_SHARE * accuracy).max(f64::EPSILON));
            merging = cross.functions.times(&cross.interpolation());
            kept = cross.pivots;
        }
        let inputs = kept.len() as f64;
        // Each input has a complex array of modes, beside about three for work. The multipliers are even in both axes.
        grid.budget.reserve::<f64>("the Ewald transforms", size * (2.0 * inputs + 6.0))?;
        let reservation =
            grid.budget.reserve::<f64>("the Ewald multipliers", 0.25 * size * inputs * rules.len() as f64)?;
        let periodic_box = PeriodicBox::new(plane, periods, wavenumber, accuracy);

        // A Gaussian and the cut-off are both products of factors in x and in y.
        let multipliers = rules.iter().map(|rule| {
            if rule.lags.is_empty() {
                return Vec::new();
            }
            let [across, up] = [0, 1].map(|axis| layout.factors(axis, periodic_box.highest[axis], &rule.lags));
            let multiplier = |input: usize| {
                let weighted =
                    Matrix::from_fn(up.rows(), up.columns(), |mode, lag| up[(mode, lag)] * rule.weights[(lag, input)]);
                dense::product(weighted.view(), across.view().transpose())
            };
            kept.iter().copied().map(multiplier).collect()
        });
        Ok(Self { multipliers: multipliers.collect(), accuracy, merging, periodic_box, _reservation: reservation })
    }

    /// (∂x + i∂y) of the potential at the nodes, from the modes of some `sources` and their `multipliers`.
    fn gradient(&self, sources: &[Vec<Complex>], multipliers: &[Matrix<f64>]) -> Vec<Complex> {
        let [middle_x, middle_y] = self.periodic_box.highest;
        self.periodic_box.synthesise(&|x, line| {
            for (modes, multiplier) in sources.iter().zip(multipliers) {
                let multiplier = multiplier.column(x.abs_diff(middle_x));
                let by_mode = multiplier.iter().rev().chain(&multiplier[1..]);
                let terms = line.iter_mut().zip(&modes[x * (2 * middle_y + 1)..]).zip(by_mode);
                terms.for_each(|((sum, mode), multiplier)| *sum += mode * multiplier);
            }
            line.iter_mut().enumerate().for_each(|(y, sum)| *sum *= Complex::i() * self.periodic_box.wave(x, y));
        })
    }

    /// The modes of −iμ for one or two vortex `sources` μ. Two share a transform, since those of a real source at k and
    /// −k are conjugate.
    fn vortex_modes(&self, plane: &PlaneGrid, sources: &[f64]) -> Vec<Vec<Complex>> {
        let (first, second) = sources.split_at(plane.points());
        let both = |node: usize| Complex::new(second.get(node).copied().unwrap_or(0.0), -first[node]);
        let modes = self.periodic_box.analyse(plane, &both);
        if second.is_empty() {
            return vec![modes];
        }
        let opposite = || modes.iter().zip(modes.iter().rev().map(Complex::conj));
        vec![
            opposite().map(|(mode, opposite)| 0.5 * (mode - opposite)).collect(),
            opposite().map(|(mode, opposite)| Complex::new(0.0, -0.5) * (mode + opposite)).collect(),
        ]
    }

    /// The same for any number of `sources`.
    fn modes_of_all(&self, plane: &PlaneGrid, sources: &[f64], operations: usize) -> Vec<Vec<Complex>> {
        let pairs = sources.chunks(2 * plane.points()).collect();
        dense::map_each(pairs, operations, |pair| self.vortex_modes(plane, pair)).into_iter().flatten().collect()
    }

    /// Adds the traces of ∇⊥ of the kernels, for each vector of vortex sources in `input`.
    pub(super) fn add_traces(&self, plane: &PlaneGrid, input: &[f64], output: &mut [f64]) {
        let size = plane.points();
        let outputs = self.multipliers.len();
        let count = self.merging.columns();
        let operations = OPERATIONS * output.len();
        let merged = |vector: &[f64]| dense::product(dense::view(vector, size), self.merging.view()).into_values();
        let sources = dense::map_each(input.chunks_exact(self.merging.rows() * size).collect(), operations, merged);
        let vectors = sources.len();
        let sources = Matrix::from_columns(size, sources.concat());
        let add = |modes: &[Vec<Complex>], multipliers: &[Matrix<f64>], traces: &mut [f64]| {
            if !multipliers.is_empty() {
                plane.add_traces(&self.gradient(modes, multipliers), traces);
            }
        };
        let Some(common) = (vectors > 1).then(|| CommonSources::new(&sources, vectors, self.accuracy)).flatten() else {
            return dense::for_chunks(output, 2 * size * outputs, operations, |vector, output| {
                let modes = self.modes_of_all(plane, sources.span(vector * count..(vector + 1) * count), operations);
                dense::for_chunks(output, 2 * size, operations, |index, traces| {
                    add(&modes, &self.multipliers[index], traces)
                });
            });
        };
        let modes = self.modes_of_all(plane, common.sources.as_slice(), operations);
        dense::for_chunks(output, 2 * size, operations, |index, traces| {
            let multipliers = &self.multipliers[index % outputs];
            let summed = |source: usize| {
                let mut sum = Matrix::zeros(multipliers.first()?.rows(), multipliers[0].columns());
                for (column, multiplier) in (index / outputs * count..).zip(multipliers) {
                    sum.add_scaled(common.shares[(source, column)], multiplier);
                }
                Some(sum)
            };
            add(&modes, &(0..modes.len()).filter_map(summed).collect::<Vec<_>>(), traces);
        });
    }
}
