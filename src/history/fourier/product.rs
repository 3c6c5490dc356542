//! Waves that are products over the axes, as the Gaussian is, in the plane or in space.
//!
//! Sources go first to moments against products of Chebyshev polynomials in a box round the walls, which are fewer than
//! the waves, and from there to the waves one axis at a time. Only the first stage knows where the wall is.

use std::sync::Arc;

use super::axis::{WaveAxis, WaveRange};
use super::modes::{ModeSet, WaveTransform};
use super::wall::WaveWall;
use crate::error::Result;
use crate::numerics::polynomial::chebyshev_table;
use crate::numerics::{Matrix, add_scaled, dense};
use crate::wall::grid::WallGrid;

/// Nodes whose polynomials are tabulated together, so that the tables stay in the cache.
const CHUNK: usize = 256;
/// A rough allowance of numbers for each wave or product of polynomials: its state, cached updates and work space.
const NUMBERS_PER_WAVE: f64 = 20.0;
/// An empirical model of the time for two sources, or for a velocity, in the nanoseconds of `PeriodicBox::cost`: for a
/// product of polynomials at a point of the grid, for a term of the sums along an axis, and for a wave.
const COST_PER_POINT_AND_PRODUCT: f64 = 0.3;
const COST_PER_TERM: f64 = 0.15;
const COST_PER_WAVE: f64 = 4.0;

/// One term of a curl: `sign` × the derivative along `axis` of one `component` of the potential.
struct CurlTerm {
    sign: f64,
    axis: usize,
    component: usize,
}

/// The terms of the velocity along one `axis`: ∇⊥ψ = (∂y ψ, −∂x ψ) in the plane, and ∇ × ψ in space.
fn curl(dimension: usize, axis: usize) -> Vec<CurlTerm> {
    match dimension {
        2 => vec![CurlTerm { sign: if axis == 0 { 1.0 } else { -1.0 }, axis: 1 - axis, component: 0 }],
        _ => vec![
            CurlTerm { sign: 1.0, axis: (axis + 1) % 3, component: (axis + 2) % 3 },
            CurlTerm { sign: -1.0, axis: (axis + 2) % 3, component: (axis + 1) % 3 },
        ],
    }
}

/// One axis of the box, with its waves as Chebyshev series (columns).
struct BoxAxis {
    middle: f64,
    half_width: f64,
    series: Matrix<f64>,
    slopes: Matrix<f64>,
}

/// Chebyshev polynomials (columns) at some points (rows).
struct PointTables {
    /// Their products over all axes but the last.
    leading: Matrix<f64>,
    last: Matrix<f64>,
}

/// Arrays have the first axis running fastest, and the components of the potential slowest.
struct ProductTransform {
    wall: WaveWall,
    axes: Vec<BoxAxis>,
}

/// About the nanoseconds of a transform, for walls with these `extents` and so many `points`.
pub(super) fn cost(extents: &[f64], points: usize, range: WaveRange<'_>) -> f64 {
    let axes: Vec<WaveAxis> = extents.iter().map(|&extent| WaveAxis::new(extent, range)).collect();
    let products: f64 = axes.iter().map(|axis| axis.order as f64).product();
    let mut size = products;
    let mut terms = 0.0;
    for axis in &axes {
        terms += size * axis.waves() as f64;
        size *= axis.waves() as f64 / axis.order as f64;
    }
    COST_PER_POINT_AND_PRODUCT * points as f64 * products + COST_PER_TERM * terms + COST_PER_WAVE * size
}

/// The waves that carry a `range` on the walls of `grid`.
pub(super) fn modes(grid: &Arc<WallGrid>, range: WaveRange<'_>) -> Result<ModeSet> {
    let wall = WaveWall::new(grid, range.top)?;
    let spans: Vec<[f64; 2]> = (0..grid.dimension()).map(|axis| wall.span(axis)).collect();
    let rules: Vec<WaveAxis> = spans.iter().map(|[low, high]| WaveAxis::new(high - low, range)).collect();
    let waves: f64 = rules.iter().map(|rule| rule.waves().max(rule.order) as f64).product();
    let numbers = NUMBERS_PER_WAVE * waves * wall.components() as f64;
    let reservation = grid.budget.reserve::<f64>("the Fourier history", numbers)?;
    let mut squares = vec![0.0];
    let mut weights = vec![1.0];
    let mut families = vec![0];
    for rule in &rules {
        let stride = squares.len() as u32;
        let shifts = (0..rule.waves() as u32).map(|wave| wave / 2 * stride);
        families = shifts.flat_map(|shift| families.iter().map(move |family| family + shift)).collect();
        squares = rule.wavenumbers.iter().flat_map(|k| squares.iter().map(move |square| square + k * k)).collect();
        weights = rule.weights.iter().flat_map(|own| weights.iter().map(move |weight| weight * own)).collect();
    }
    weights.iter_mut().zip(&squares).for_each(|(weight, square)| *weight *= (range.share)(f64::sqrt(*square)));
    let axis = |(rule, [low, high]): (&WaveAxis, [f64; 2])| {
        let series = rule.series();
        BoxAxis { middle: 0.5 * (low + high), half_width: rule.half_width, slopes: rule.slopes(&series), series }
    };
    let families = families.repeat(wall.components());
    let transform = ProductTransform { wall, axes: rules.iter().zip(spans).map(axis).collect() };
    Ok(ModeSet { squares, weights, families, transform: Box::new(transform), reservation })
}

/// Multiplies an `array` along each axis by a matrix with a row for each of its entries there. Each product moves the
/// fastest axis to the end, so they come out in their order.
fn along_axes<'a>(array: &[f64], matrices: impl Iterator<Item = faer::MatRef<'a, f64>>) -> Vec<f64> {
    matrices.fold(array.to_vec(), |array, matrix| {
        dense::product(dense::view(&array, matrix.nrows()).transpose(), matrix).into_values()
    })
}

impl ProductTransform {
    fn tables(&self, points: &[[f64; 3]]) -> PointTables {
        let table = |index: usize| {
            let axis = &self.axes[index];
            let places: Vec<f64> = points.iter().map(|point| (point[index] - axis.middle) / axis.half_width).collect();
            chebyshev_table(&places, vec![1.0; points.len()], axis.series.rows())
        };
        let last = self.axes.len() - 1;
        let leading = (1..last).fold(table(0), |leading, index| row_products(&leading, &table(index)));
        PointTables { leading, last: table(last) }
    }

    /// The products of polynomials over all axes but the last, and the polynomials along that one.
    fn orders(&self) -> [usize; 2] {
        let last = self.axes.len() - 1;
        [self.axes[..last].iter().map(|axis| axis.series.rows()).product(), self.axes[last].series.rows()]
    }

    fn waves_per_component(&self) -> usize {
        self.axes.iter().map(|axis| axis.series.columns()).product()
    }

    /// Adds the Chebyshev `coefficients` of the velocity along one `axis`, from the `amplitudes` of the potential.
    fn add_velocity(&self, amplitudes: &[f64], axis: usize, coefficients: &mut [f64]) {
        let waves = self.waves_per_component();
        for term in curl(self.axes.len(), axis) {
            let matrices = self.axes.iter().enumerate().map(|(index, axis)| match index == term.axis {
                true => axis.slopes.view().transpose(),
                false => axis.series.view().transpose(),
            });
            add_scaled(coefficients, term.sign, &along_axes(&amplitudes[term.component * waves..][..waves], matrices));
        }
    }
}

/// Every column of `fast` times every column of `slow`, entry by entry.
fn row_products(fast: &Matrix<f64>, slow: &Matrix<f64>) -> Matrix<f64> {
    let mut products = Vec::with_capacity(fast.as_slice().len() * slow.columns());
    for slow in slow.as_slice().chunks_exact(slow.rows()) {
        for fast in fast.as_slice().chunks_exact(fast.rows()) {
            products.extend(fast.iter().zip(slow).map(|(fast, slow)| fast * slow));
        }
    }
    Matrix::from_columns(fast.rows(), products)
}

impl WaveTransform for ProductTransform {
    fn analyse(&self, sources: &Matrix<f64>, receive: &mut dyn FnMut(usize, &[f64])) {
        let strengths = self.wall.strengths(sources);
        let [leading, last] = self.orders();
        let mut moments = Matrix::zeros(leading, last * strengths.columns());
        for (chunk, points) in self.wall.sources.chunks(CHUNK).enumerate() {
            let tables = self.tables(points);
            let strengths = strengths.row_block(chunk * CHUNK..chunk * CHUNK + points.len());
            let weighted = row_products(&tables.last, &strengths);
            dense::multiply_add(moments.view_mut(), 1.0, tables.leading.view().transpose(), weighted.view());
        }
        let each = leading * last;
        for (column, moments) in moments.as_slice().chunks_exact(each * self.wall.components()).enumerate() {
            let integrate = |moments| along_axes(moments, self.axes.iter().map(|axis| axis.series.view()));
            receive(column, &moments.chunks_exact(each).map(integrate).collect::<Vec<_>>().concat());
        }
    }

    fn synthesise(
        &self,
        count: usize,
        fill: &mut dyn FnMut(usize, &mut [f64]),
        receive: &mut dyn FnMut(usize, &[[f64; 3]]),
    ) {
        let dimension = self.axes.len();
        let [leading, last] = self.orders();
        let mut amplitudes = vec![0.0; self.waves_per_component() * self.wall.components()];
        let mut coefficients = Matrix::zeros(leading * last, dimension * count);
        for column in 0..count {
            fill(column, &mut amplitudes);
            for axis in 0..dimension {
                self.add_velocity(&amplitudes, axis, coefficients.column_mut(dimension * column + axis));
            }
        }
        let mut velocities = vec![vec![[0.0; 3]; self.wall.targets.len()]; count];
        for (chunk, points) in self.wall.targets.chunks(CHUNK).enumerate() {
            let tables = self.tables(points);
            let lines = dense::product(tables.leading.view(), dense::view(coefficients.as_slice(), leading));
            for (field, lines) in lines.as_slice().chunks_exact(last * points.len()).enumerate() {
                let mut sums = vec![0.0; points.len()];
                for (degree, line) in lines.chunks_exact(points.len()).enumerate() {
                    for ((sum, value), polynomial) in sums.iter_mut().zip(line).zip(tables.last.column(degree)) {
                        *sum += value * polynomial;
                    }
                }
                let velocity = &mut velocities[field / dimension][chunk * CHUNK..];
                velocity.iter_mut().zip(sums).for_each(|(velocity, sum)| velocity[field % dimension] = sum);
            }
        }
        velocities.iter().enumerate().for_each(|(column, velocity)| receive(column, velocity));
    }
}
