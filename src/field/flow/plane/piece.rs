//! The flow of a few nodes at a point. This is where the time of sampling goes, so it works on whole vectors.

use std::f64::consts::TAU;
use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::nodes::{DIPOLE_RATE_ROW, HARMONIC_ROWS, INTEGRAL_ROW, PANEL, RATE_ROW, SOURCE_ROW, SourceNode, VORTEX_ROW};
use super::radial::DistanceBands;
use crate::numerics::add_scaled;
use crate::numerics::fourier::Complex;
use crate::numerics::simd::logarithm;

/// The heat kernel, its slope and its rate.
const KERNELS: usize = 3;
/// Targets whose bands are found before any is summed, so that the processor need not wait for a logarithm.
const TOGETHER: usize = 8;

/// A number for each node of a piece.
type ByNode = [f64; PANEL];

/// The flow at a point.
#[derive(Clone, Copy, Default)]
pub(super) struct PointValues {
    pub(super) velocity: Complex,
    pub(super) pressure: f64,
    pub(super) vorticity: f64,
    pub(super) stream_function: f64,
}

impl PointValues {
    /// How many real numbers it holds.
    pub(super) const COUNT: usize = 5;

    pub(super) fn to_array(self) -> [f64; Self::COUNT] {
        [self.velocity.re, self.velocity.im, self.pressure, self.vorticity, self.stream_function]
    }

    pub(super) fn from_array([u, v, pressure, vorticity, stream_function]: [f64; Self::COUNT]) -> Self {
        Self { velocity: Complex::new(u, v), pressure, vorticity, stream_function }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, other: Self) {
        self.velocity.re += other.velocity.re;
        self.velocity.im += other.velocity.im;
        self.pressure += other.pressure;
        self.vorticity += other.vorticity;
        self.stream_function += other.stream_function;
    }
}

/// For a band of distance, the series of the heat kernels times μ: one term after another, each at all nodes.
pub(super) type HeatSeries<'a> = dyn Fn(usize) -> Vec<f64> + 'a;

/// Turns a `table` with so many `rows` for one node after another into one with a full piece of nodes for each row.
pub(super) fn by_rows(table: &[f64], rows: usize) -> Vec<f64> {
    let mut turned = vec![[0.0; PANEL]; rows];
    for (node, column) in table.chunks_exact(rows).take(PANEL).enumerate() {
        for row in 0..rows {
            turned[row][node] = column[row];
        }
    }
    turned.into_flattened()
}

/// Up to a panel's number of nodes, with their sources. Missing nodes have no weight.
pub(super) struct WallPiece<'a> {
    positions: [ByNode; 2],
    tangents: [ByNode; 2],
    weights: ByNode,
    /// The rows of `SourceRule::harmonic`, over 2π.
    harmonic: [ByNode; HARMONIC_ROWS],
    bands: &'a DistanceBands,
    /// For each band; empty until it is met.
    series: Vec<Vec<f64>>,
    make_series: &'a HeatSeries<'a>,
}

impl<'a> WallPiece<'a> {
    /// `harmonic` is laid out [`by_rows`].
    pub(super) fn new(
        nodes: &[SourceNode],
        harmonic: &[f64],
        bands: &'a DistanceBands,
        make_series: &'a HeatSeries<'a>,
    ) -> Self {
        let mut piece = Self {
            positions: [[nodes[0].position.re; PANEL], [nodes[0].position.im; PANEL]],
            tangents: [[0.0; PANEL]; 2],
            weights: [0.0; PANEL],
            harmonic: [[0.0; PANEL]; HARMONIC_ROWS],
            bands,
            series: vec![Vec::new(); bands.count()],
            make_series,
        };
        for (index, SourceNode { position, tangent, weight }) in nodes.iter().enumerate() {
            piece.positions[0][index] = position.re;
            piece.positions[1][index] = position.im;
            piece.tangents[0][index] = tangent.re;
            piece.tangents[1][index] = tangent.im;
            piece.weights[index] = *weight;
        }
        add_scaled(piece.harmonic.as_flattened_mut(), 1.0 / TAU, harmonic);
        piece
    }

    /// Adds its flow to the `values` at the `chosen` of some `targets`, which are measured from the same point as the nodes.
    pub(super) fn add(&mut self, targets: &[Complex], chosen: &[usize], values: &mut [PointValues]) {
        pulp::Arch::new().dispatch(PieceSum { piece: self, targets, chosen, values });
    }

    /// Its flow at one `target`.
    pub(super) fn at(&mut self, target: Complex) -> PointValues {
        let mut values = [PointValues::default()];
        self.add(&[target], &[0], &mut values);
        values[0]
    }

    /// Writes log r for the distance r of each node from `target`, and returns the bands that hold those.
    #[inline(always)]
    fn locate<S: Simd>(&self, simd: S, target: Complex, logarithms: &mut ByNode) -> Range<usize> {
        for (node, value) in logarithms.iter_mut().enumerate() {
            let across = target.re - self.positions[0][node];
            let up = target.im - self.positions[1][node];
            *value = 0.5 * logarithm(across.mul_add(across, up * up));
        }
        let mut nearest = vectors::<S>(logarithms)[0];
        let mut farthest = nearest;
        for &logarithm in &vectors::<S>(logarithms)[1..] {
            nearest = simd.select_f64s(simd.less_than_f64s(logarithm, nearest), logarithm, nearest);
            farthest = simd.select_f64s(simd.less_than_f64s(farthest, logarithm), logarithm, farthest);
        }
        self.bands.between(simd.reduce_min_f64s(nearest), simd.reduce_max_f64s(farthest))
    }

    /// Writes the three `kernels` at the nodes whose `logarithms` lie in a `band`, by Horner's rule. The series is summed
    /// at all nodes, which is faster than picking those out.
    #[inline(always)]
    fn write_heat<S: Simd>(&mut self, simd: S, band: usize, logarithms: &ByNode, kernels: &mut [ByNode; KERNELS]) {
        if self.series[band].is_empty() {
            self.series[band] = (self.make_series)(band);
        }
        let Range { start, end } = self.bands.span(band);
        let logarithms = vectors::<S>(logarithms);
        let count = logarithms.len();
        let zero = simd.splat_f64s(0.0);
        let mut places = [zero; PANEL];
        for vector in 0..count {
            let above = simd.sub_f64s(logarithms[vector], simd.splat_f64s(start));
            places[vector] = simd.mul_add_e_f64s(above, simd.splat_f64s(2.0 / (end - start)), simd.splat_f64s(-1.0));
        }
        let mut sums = [[zero; PANEL]; KERNELS];
        for term in self.series[band].as_chunks::<PANEL>().0.as_chunks::<KERNELS>().0 {
            for kernel in 0..KERNELS {
                for vector in 0..count {
                    let coefficient = vectors::<S>(&term[kernel])[vector];
                    sums[kernel][vector] = simd.mul_add_e_f64s(sums[kernel][vector], places[vector], coefficient);
                }
            }
        }
        for vector in 0..count {
            let is_below = simd.less_than_f64s(logarithms[vector], simd.splat_f64s(start));
            let is_within = simd.less_than_f64s(logarithms[vector], simd.splat_f64s(end));
            for kernel in 0..KERNELS {
                let value = &mut S::as_mut_simd_f64s(&mut kernels[kernel]).0[vector];
                *value = simd.select_f64s(is_below, *value, simd.select_f64s(is_within, sums[kernel][vector], zero));
            }
        }
    }

    /// The flow at `target`, given the `logarithms` of the distances and the heat `kernels` there: K of the past, its
    /// slope −r ∂K/∂r and its rate ∂K/∂(lag), each times μ.
    ///
    /// With d = target − node as a complex number of length r, and before its weight, a node adds
    /// u + iv = (−ρ/2π + i slope) d/r², p = log r (∂ρ/∂t)/2π and ω = −rate. The difference form takes Pμ/2π from
    /// the slope. That flow is a gradient too, of a double layer whose density is the integral of Pμ.
    #[inline(always)]
    fn flow<S: Simd>(&self, simd: S, target: Complex, logarithms: &ByNode, kernels: &[ByNode; KERNELS]) -> PointValues {
        let [kernel, slope, rate] = kernels;
        let [mut u, mut v, mut pressure, mut curl, mut stream] = [simd.splat_f64s(0.0); PointValues::COUNT];
        for (vector, &weight) in vectors::<S>(&self.weights).iter().enumerate() {
            let at = |values: &ByNode| vectors::<S>(values)[vector];
            let across = simd.sub_f64s(simd.splat_f64s(target.re), at(&self.positions[0]));
            let up = simd.sub_f64s(simd.splat_f64s(target.im), at(&self.positions[1]));
            let scale = simd.div_f64s(weight, simd.mul_add_e_f64s(across, across, simd.mul_f64s(up, up)));
            let across = simd.mul_f64s(scale, across);
            let up = simd.mul_f64s(scale, up);
            let single = simd.mul_f64s(weight, at(logarithms));
            let double =
                simd.sub_f64s(simd.mul_f64s(at(&self.tangents[1]), across), simd.mul_f64s(at(&self.tangents[0]), up));
            let source = at(&self.harmonic[SOURCE_ROW]);
            let vortex = at(&self.harmonic[VORTEX_ROW]);
            let swirl = simd.sub_f64s(at(slope), vortex);
            u = simd.sub_f64s(u, simd.mul_add_e_f64s(swirl, up, simd.mul_f64s(source, across)));
            v = simd.sub_f64s(simd.mul_add_e_f64s(swirl, across, v), simd.mul_f64s(source, up));
            pressure = simd.mul_add_e_f64s(single, at(&self.harmonic[RATE_ROW]), pressure);
            pressure = simd.mul_add_e_f64s(double, at(&self.harmonic[DIPOLE_RATE_ROW]), pressure);
            curl = simd.sub_f64s(curl, simd.mul_f64s(weight, at(rate)));
            stream = simd.mul_add_e_f64s(weight, at(kernel), simd.mul_add_e_f64s(single, vortex, stream));
            // The harmonic layer's conjugate is a Cauchy integral, after integrating by parts.
            stream = simd.sub_f64s(stream, simd.mul_f64s(double, at(&self.harmonic[INTEGRAL_ROW])));
        }
        PointValues {
            velocity: Complex::new(simd.reduce_sum_f64s(u), simd.reduce_sum_f64s(v)),
            pressure: simd.reduce_sum_f64s(pressure),
            vorticity: simd.reduce_sum_f64s(curl),
            stream_function: simd.reduce_sum_f64s(stream),
        }
    }
}

/// A panel's nodes fill whole vectors of every width.
#[inline(always)]
fn vectors<S: Simd>(values: &ByNode) -> &[S::f64s] {
    S::as_simd_f64s(values).0
}

/// The arguments of [`WallPiece::add`].
struct PieceSum<'a, 'b> {
    piece: &'a mut WallPiece<'b>,
    targets: &'a [Complex],
    chosen: &'a [usize],
    values: &'a mut [PointValues],
}

impl WithSimd for PieceSum<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { piece, targets, chosen, values } = self;
        let mut logarithms = [[0.0; PANEL]; TOGETHER];
        let mut bands = [const { 0..0 }; TOGETHER];
        for chosen in chosen.chunks(TOGETHER) {
            for (slot, &target) in chosen.iter().enumerate() {
                bands[slot] = piece.locate(simd, targets[target], &mut logarithms[slot]);
            }
            for (slot, &target) in chosen.iter().enumerate() {
                let mut kernels = [[0.0; PANEL]; KERNELS];
                for band in bands[slot].clone() {
                    piece.write_heat(simd, band, &logarithms[slot], &mut kernels);
                }
                values[target].add(piece.flow(simd, targets[target], &logarithms[slot], &kernels));
            }
        }
    }
}
