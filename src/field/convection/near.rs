//! The velocity that the short lags of the wall's potentials give the nodes near it.
//!
//! Both layers are integrals over the lag s of ∇G(s) against a complex source: ρ for the lags below δ, and −iμ(t − s/ν)
//! for those that the wall still holds. At a node that is clear of the wall, a dozen or two Gaussians span all those
//! lags. Each has a wall of its own fineness and reaches only as far as it must, so a node needs few weights.

use std::f64::consts::PI;
use std::ops::Range;

use super::fine_wall::FineWall;
use super::lattice::FlowLattice;
use super::stencils::LatticeReach;
use crate::numerics::extension::CLEARANCE;
use crate::numerics::fourier::Complex;
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, dense};
use crate::wall::grid::plane::PlaneGrid;
use crate::wall::lag::{LagBasis, Span};

/// Runs are padded to a multiple of this, and summed in as many parts.
const LANES: usize = 4;
type Lanes = [f64; LANES];

/// Consecutive nodes of a fine wall that reach one node of the lattice.
struct NearRun {
    node: usize,
    first_source: usize,
    weights: Range<usize>,
}

/// The Gaussian of one lag.
struct NearGaussian {
    wall: FineWall,
    runs: Vec<NearRun>,
    /// Both components of ∇G.
    weights: Vec<[Lanes; 2]>,
}

impl NearGaussian {
    /// For a `lag` whose Gaussian has this `factor`, at the nodes whose `depths` are below the clearance.
    fn new(
        plane: &PlaneGrid,
        lattice: &FlowLattice,
        depths: &[f64],
        reach: LatticeReach,
        lag: f64,
        factor: f64,
    ) -> Self {
        let wall = FineWall::new(plane, lag, reach.digits);
        let places = wall.places(plane, lattice);
        let cell_lag = lag / lattice.spacing.powi(2);
        let radius = reach.of_lag(cell_lag);
        let [across, up] = lattice.counts;
        let within = |center: f64, half: f64, count: usize| {
            (center - half).ceil() as usize..((center + half) as usize + 1).min(count)
        };
        let mut sources: Vec<Vec<Range<usize>>> = vec![Vec::new(); lattice.size()];
        for (source, place) in places.iter().enumerate() {
            for row in within(place.im, radius, up) {
                let half = (radius * radius - (row as f64 - place.im).powi(2)).max(0.0).sqrt();
                for node in within(place.re, half, across).map(|column| row * across + column) {
                    match sources[node].last_mut() {
                        _ if depths[node] >= -CLEARANCE => {}
                        Some(run) if source < run.end + LANES => run.end = source + 1,
                        _ => sources[node].push(source..source + 1),
                    }
                }
            }
        }
        let scale = -factor * lattice.spacing / (8.0 * PI * lag * lag);
        let mut gaussian = Self { wall, runs: Vec::new(), weights: Vec::new() };
        for (node, run) in sources.iter().enumerate().flat_map(|(node, runs)| runs.iter().map(move |run| (node, run))) {
            let first = gaussian.weights.len();
            for places in places[run.clone()].chunks(LANES) {
                let mut weights = [[0.0; LANES]; 2];
                for (lane, offset) in places.iter().map(|place| lattice.place_of(node) - place).enumerate() {
                    let gradient = offset * scale * (-offset.norm_sqr() / (4.0 * cell_lag)).exp();
                    weights[0][lane] = gradient.re;
                    weights[1][lane] = gradient.im;
                }
                gaussian.weights.push(weights);
            }
            gaussian.runs.push(NearRun { node, first_source: run.start, weights: first..gaussian.weights.len() });
        }
        gaussian
    }

    /// Adds the flow of each of some complex `sources` to its `velocities`. The weights are read once for all.
    fn add(&self, plane: &PlaneGrid, sources: &[Vec<Complex>], velocities: &mut [Vec<Complex>]) {
        let parts = |source: &Vec<Complex>| -> [Vec<f64>; 2] {
            let strengths = self.wall.strengths(plane, source);
            let padded = || strengths.iter().copied().chain([Complex::default(); LANES]);
            [padded().map(|strength| strength.re).collect(), padded().map(|strength| strength.im).collect()]
        };
        let strengths: Vec<[Vec<f64>; 2]> = sources.iter().map(parts).collect();
        vectorised(
            #[inline(always)]
            || {
                for run in &self.runs {
                    let weights = &self.weights[run.weights.clone()];
                    for ([real, imaginary], velocity) in strengths.iter().zip(velocities.iter_mut()) {
                        let real = real[run.first_source..].as_chunks().0;
                        let imaginary = imaginary[run.first_source..].as_chunks().0;
                        velocity[run.node] += complex_sum(weights, real, imaginary);
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn complex_sum(weights: &[[Lanes; 2]], real: &[Lanes], imaginary: &[Lanes]) -> Complex {
    let mut across = [0.0; LANES];
    let mut up = [0.0; LANES];
    for (([x, y], real), imaginary) in weights.iter().zip(real).zip(imaginary) {
        for lane in 0..LANES {
            across[lane] += x[lane].mul_add(real[lane], -y[lane] * imaginary[lane]);
            up[lane] += x[lane].mul_add(imaginary[lane], y[lane] * real[lane]);
        }
    }
    Complex::new((across[0] + across[2]) + (across[1] + across[3]), (up[0] + up[2]) + (up[1] + up[3]))
}

pub(super) struct NearField {
    pub(super) basis: LagBasis,
    gaussians: Vec<NearGaussian>,
    /// The weight of each Gaussian in the integral over the lags below δ.
    harmonic_weights: Matrix<f64>,
}

impl NearField {
    /// For lags up to `longest`, at the nodes of the fluid by their `depths`.
    pub(super) fn new(
        plane: &PlaneGrid,
        lattice: &FlowLattice,
        depths: &[f64],
        reach: LatticeReach,
        longest: f64,
    ) -> Self {
        /// Depths are measured from a polygon, so a node may be a little closer than the clearance.
        const NEAREST_SHARE: f64 = 0.9;
        let basis = LagBasis::off_the_wall(NEAREST_SHARE * CLEARANCE * lattice.spacing, longest, (-reach.digits).exp());
        let gaussian = |(lag, factor)| NearGaussian::new(plane, lattice, depths, reach, lag, factor);
        let gaussians = dense::map_each(basis.gaussians(), usize::MAX, gaussian);
        let short_lags = Span { nearest: 0.0, length: reach.smooth_lag() * lattice.spacing.powi(2) };
        let moments = basis.integrate(&short_lags.rule(1, basis.floor(), 0.0..f64::INFINITY));
        Self { harmonic_weights: basis.mixture().times(&moments), gaussians, basis }
    }

    /// The numbers that it holds.
    pub(super) fn entries(&self) -> usize {
        self.gaussians.iter().map(|gaussian| 2 * LANES * gaussian.weights.len() + 4 * gaussian.runs.len()).sum()
    }

    /// The velocity at the nodes of the `lattice` at several times, each with a `harmonic` source and with `moments` of
    /// μ: a column for each function of the basis, time after time.
    pub(super) fn velocities(
        &self,
        plane: &PlaneGrid,
        lattice: &FlowLattice,
        harmonic: &[Vec<Complex>],
        moments: &Matrix<f64>,
    ) -> Vec<Vec<Complex>> {
        let size = self.basis.size();
        let mixed = |time: usize| {
            dense::product(moments.view().subcols(time * size, size), self.basis.mixture().view().transpose())
        };
        let vortex: Vec<Matrix<f64>> = (0..harmonic.len()).map(mixed).collect();
        let mut velocities = vec![lattice.zeros(); harmonic.len()];
        for (index, gaussian) in self.gaussians.iter().enumerate() {
            let source = |(harmonic, vortex): (&Vec<Complex>, &Matrix<f64>)| {
                let weight = self.harmonic_weights[(index, 0)];
                harmonic
                    .iter()
                    .zip(vortex.column(index))
                    .map(|(own, &vortex)| weight * own - Complex::new(0.0, vortex))
                    .collect()
            };
            gaussian.add(plane, &harmonic.iter().zip(&vortex).map(source).collect::<Vec<_>>(), &mut velocities);
        }
        velocities
    }
}
