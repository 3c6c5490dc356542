//! The vorticity that has left the lattice. The stream alone carries it, as vortices that coarsen with their distance.
//!
//! Vortices sit on square nets that move with the stream, each twice as wide as the last. Vorticity is put on a net by a
//! Gaussian, which leaves its flow unchanged beyond a few meshes. Lengths are in cells of the lattice.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use super::green::smooth_logarithm;
use super::lattice::FlowLattice;
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::lagrange;
use crate::numerics::simd::{decay, vectorised};
use crate::numerics::{Matrix, dense};

/// The mesh of the finest net.
const FINEST_MESH: f64 = 6.0;
/// The lag of the Gaussian, and that of a vortex's core, over the mesh². The net then errs by e^(−4π² × this) = 1e-6.
const CORE_LAG: f64 = 0.35;
/// The meshes that the Gaussian reaches.
const SPREAD: f64 = 4.5;
/// A vortex moves to the next net once it is so many of that net's meshes from the lattice.
const COARSENING_DISTANCE: f64 = 4.0;
/// The flow is summed at points that are so many cells apart, and interpolated with so many of them along each axis.
const SAMPLE_GAP: f64 = 10.0;
const SAMPLE_ORDER: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct NetNode {
    level: u8,
    column: i64,
    row: i64,
}

fn mesh(level: u8) -> f64 {
    FINEST_MESH * f64::from(level).exp2()
}

/// The share of the vorticity at a `place` along one axis, in meshes, that goes to a `node`.
fn share(place: f64, node: i64) -> f64 {
    (-(place - node as f64).powi(2) / (4.0 * CORE_LAG)).exp() / (4.0 * PI * CORE_LAG).sqrt()
}

fn nodes_round(low: f64, high: f64) -> std::ops::RangeInclusive<i64> {
    (low - SPREAD).ceil() as i64..=(high + SPREAD).floor() as i64
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct FarWake {
    /// How far the stream has carried the nets.
    drift: [f64; 2],
    /// Each with its circulation, over the spacing.
    vortices: Vec<(NetNode, f64)>,
}

impl FarWake {
    pub(super) fn is_empty(&self) -> bool {
        self.vortices.is_empty()
    }

    /// The sum of the magnitudes of its circulations, over the spacing.
    pub(super) fn strength(&self) -> f64 {
        self.vortices.iter().map(|(_, strength)| strength.abs()).sum()
    }

    fn place(&self, node: NetNode) -> Complex {
        mesh(node.level) * Complex::new(node.column as f64, node.row as f64)
            + Complex::new(self.drift[0], self.drift[1])
    }

    /// The same wake, carried on by so many `cells`.
    pub(super) fn carried(&self, cells: Complex) -> Self {
        Self { drift: [self.drift[0] + cells.re, self.drift[1] + cells.im], vortices: self.vortices.clone() }
    }

    /// Takes in the `vorticity` at the nodes of a `lattice`, and drops the vortices that are weaker than `least`.
    pub(super) fn absorb(&mut self, lattice: &FlowLattice, vorticity: &Matrix<f64>, least: f64) {
        let mut net: BTreeMap<NetNode, f64> = BTreeMap::new();
        for &(node, strength) in &self.vortices {
            let level = node.level + 1;
            if -lattice.inset(self.place(node)) < COARSENING_DISTANCE * mesh(level) {
                *net.entry(node).or_default() += strength;
                continue;
            }
            let [x, y] = [node.column, node.row].map(|index| 0.5 * index as f64);
            for (column, row) in nodes_round(x, x).flat_map(|column| nodes_round(y, y).map(move |row| (column, row))) {
                *net.entry(NetNode { level, column, row }).or_default() += strength * share(x, column) * share(y, row);
            }
        }
        let [(first_column, along_x), (first_row, along_y)] = [0, 1].map(|axis| {
            let place = |node: usize| (node as f64 - self.drift[axis]) / FINEST_MESH;
            let nodes = nodes_round(place(0), place(lattice.counts[axis]));
            let first = *nodes.start();
            (
                first,
                Matrix::from_fn(nodes.count(), lattice.counts[axis], |index, node| {
                    share(place(node), first + index as i64)
                }),
            )
        });
        let taken = dense::product(along_x.times(vorticity).view(), along_y.view().transpose());
        for (index, &sum) in taken.as_slice().iter().enumerate() {
            let column = first_column + (index % taken.rows()) as i64;
            let node = NetNode { level: 0, column, row: first_row + (index / taken.rows()) as i64 };
            *net.entry(node).or_default() += lattice.spacing * sum;
        }
        self.vortices = net.into_iter().filter(|(_, strength)| strength.abs() > least).collect();
    }

    /// Σ Γ i d (1 − e^(−|d|²/4s))/(2π|d|²) at each of `places`, where d is its offset from a vortex of the core lag s.
    pub(super) fn velocity(&self, places: &[Complex]) -> Vec<Complex> {
        let (across, up): (Vec<f64>, Vec<f64>) = places.iter().map(|place| (place.re, place.im)).unzip();
        let mut along_x = vec![0.0; places.len()];
        let mut along_y = along_x.clone();
        for &(node, strength) in &self.vortices {
            let center = self.place(node);
            let rate = 0.25 / (CORE_LAG * mesh(node.level).powi(2));
            vectorised(
                #[inline(always)]
                || {
                    for (((x, y), u), v) in across.iter().zip(&up).zip(&mut along_x).zip(&mut along_y) {
                        let offset = Complex::new(x - center.re, y - center.im);
                        let square = offset.norm_sqr() + 1e-8;
                        let swirl = strength / TAU * (1.0 - decay(rate * square)) / square;
                        *u -= swirl * offset.im;
                        *v += swirl * offset.re;
                    }
                },
            );
        }
        along_x.into_iter().zip(along_y).map(|(u, v)| Complex::new(u, v)).collect()
    }

    /// Its vorticity times the spacing, plus i times its stream function over the spacing, at each of `places`.
    pub(super) fn vorticity_and_stream(&self, places: &[Complex]) -> Vec<Complex> {
        let at = |place: &Complex| -> Complex {
            let of_vortex = |&(node, strength): &(NetNode, f64)| {
                let lag = CORE_LAG * mesh(node.level).powi(2);
                let square = (place - self.place(node)).norm_sqr();
                strength * Complex::new(decay(square / (4.0 * lag)) / (4.0 * PI * lag), smooth_logarithm(square, lag))
            };
            self.vortices.iter().map(of_vortex).sum()
        };
        places.iter().map(at).collect()
    }

    /// A smooth `field` at all nodes of the `lattice`, from its values at a few.
    pub(super) fn interpolated(lattice: &FlowLattice, field: impl Fn(&[Complex]) -> Vec<Complex>) -> Vec<Complex> {
        let nodes: Vec<f64> = (0..SAMPLE_ORDER).map(|node| node as f64).collect();
        let [along_x, along_y] = lattice.counts.map(|count| {
            let samples = ((count as f64 / SAMPLE_GAP).ceil() as usize + 1).max(SAMPLE_ORDER);
            let mut weights = Matrix::zeros(samples, count);
            for node in 0..count {
                let place = node as f64 / SAMPLE_GAP;
                let first = (place as usize + 1).saturating_sub(SAMPLE_ORDER / 2).min(samples - SAMPLE_ORDER);
                lagrange(&nodes, place - first as f64, &mut weights.column_mut(node)[first..][..SAMPLE_ORDER]);
            }
            weights
        });
        let place = |sample: usize| {
            SAMPLE_GAP * Complex::new((sample % along_x.rows()) as f64, (sample / along_x.rows()) as f64)
        };
        let samples = field(&(0..along_x.rows() * along_y.rows()).map(place).collect::<Vec<_>>());
        let [real, imaginary] =
            [|value: &Complex| value.re, |value: &Complex| value.im].map(|part: fn(&Complex) -> f64| {
                let values = Matrix::from_columns(along_x.rows(), samples.iter().map(part).collect());
                dense::product(along_x.view().transpose(), values.view()).times(&along_y)
            });
        real.as_slice().iter().zip(imaginary.as_slice()).map(|(&re, &im)| Complex::new(re, im)).collect()
    }
}
