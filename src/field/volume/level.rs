//! Periodic boxes whose sum is the flow in free space.
//!
//! With λ = k², the inverse of −Δ is 1/λ = ∫ e^(−λs) ds over all *lags* s > 0. The lags from a to b give a kernel that
//! is negligible beyond a few √b in space and a few 1/√a in wavenumber, so a small periodic box holds it exactly.
//! Bands of lags that grow geometrically reach any distance and any time at a logarithmic cost.
//! Inside a vessel, one box with all the lags will do.

use std::f64::consts::TAU;

use super::waves::{Mesh, PeriodicModes};
use crate::numerics::polynomial::{chebyshev, chebyshev_node, chebyshev_transform};
use crate::numerics::{Matrix, dense};

/// The ratio of the last lag of a level to its first.
const RATIO: f64 = 6.0;
/// The nodes at which a multiplier is computed for each factor e in λ.
const NODES: usize = 18;
/// The first level's kernel reaches this many cells, but stays within the shares of the mesh's side that follow.
/// These are empirical: a longer reach widens the finest box, and a shorter one adds levels.
const FIRST_REACH_CELLS: f64 = 50.0;
const LEAST_FIRST_REACH: f64 = 0.1;
const MOST_FIRST_REACH: f64 = 0.4;
/// Levels end where the flow is so weak that it needs fewer factors e of accuracy than this.
const LEAST_DIGITS: f64 = 3.0;
/// The highest wavenumber, in cycles for each cell: just below Nyquist's ½.
const BELOW_NYQUIST: f64 = 0.4999;

/// The four coefficients of each mode, in the order of a level's bands.
pub(super) type BandedSpectrum = Vec<[f64; 4]>;

/// A box and its lags.
#[derive(Clone, Copy)]
pub(super) struct LevelBox {
    pub(super) waves: PeriodicModes,
    pub(super) first_lag: f64,
    pub(super) last_lag: f64,
}

impl LevelBox {
    pub(super) fn periodic(mesh: &Mesh) -> Vec<Self> {
        vec![Self { waves: mesh.waves(), first_lag: 0.0, last_lag: f64::INFINITY }]
    }

    /// The scales for data on `mesh` in free space. Beyond the lag `spread`, the flow falls at least like one over distance.
    ///
    /// At the lag s a kernel falls to e^(−digits) at the distance √(4 digits s) and at the wavenumber √(digits / s).
    pub(super) fn free(mesh: &Mesh, spread: f64, accuracy: f64) -> Vec<Self> {
        let sides = mesh.sides();
        let digits = -accuracy.ln();
        let reach = sides[0].min(sides[1])
            * (FIRST_REACH_CELLS / mesh.counts[0].min(mesh.counts[1]) as f64)
                .clamp(LEAST_FIRST_REACH, MOST_FIRST_REACH);
        let mut scales = Vec::new();
        let mut first_lag = 0.0;
        let mut last_lag = reach * reach / (4.0 * digits);
        loop {
            let digits = digits - 0.5 * (first_lag / spread).max(1.0).ln();
            if digits < LEAST_DIGITS {
                return scales;
            }
            let periods = sides.map(|side| side + 2.0 * (4.0 * digits * last_lag).sqrt());
            let wavenumber = (digits / first_lag).sqrt().min(BELOW_NYQUIST * TAU / mesh.spacing);
            let highest = periods.map(|period| (wavenumber * period / TAU) as usize);
            scales.push(Self { waves: PeriodicModes { periods, highest }, first_lag, last_lag });
            first_lag = last_lag;
            last_lag *= RATIO;
        }
    }

    pub(super) fn modes(&self) -> usize {
        (self.waves.highest[0] + 1) * (self.waves.highest[1] + 1)
    }

    /// Whether the box holds a point at this offset from its centre. Beyond it, the level adds nothing.
    pub(super) fn holds(&self, offset: [f64; 2]) -> bool {
        self.last_lag.is_infinite() || (0..2).all(|axis| offset[axis].abs() <= 0.5 * self.waves.periods[axis])
    }
}

/// The modes whose λ lies within one factor e.
struct Band {
    modes: Vec<[usize; 2]>,
    /// Takes values at the band's nodes to values at its modes (rows).
    interpolation: Matrix<f64>,
}

/// A band while its modes are being collected.
#[derive(Default)]
struct BandModes {
    modes: Vec<[usize; 2]>,
    /// The Chebyshev polynomials at each mode's place in the band.
    table: Vec<f64>,
}

/// A scale that can apply multipliers. These are smooth in log λ, so they are computed at a few nodes only.
pub(super) struct LagLevel {
    pub(super) scale: LevelBox,
    /// The values of λ at the nodes, band after band.
    pub(super) squares: Vec<f64>,
    bands: Vec<Band>,
}

impl LagLevel {
    /// The numbers that a level keeps for each mode.
    pub(super) const NUMBERS: usize = NODES + 2;

    pub(super) fn new(scale: LevelBox) -> Self {
        let waves = scale.waves;
        let least = waves.wavenumber(0, 1).min(waves.wavenumber(1, 1)).powi(2);
        let mut sorted: Vec<BandModes> = Vec::new();
        for mode in (0..=waves.highest[1]).flat_map(|y| (0..=waves.highest[0]).map(move |x| [x, y])).skip(1) {
            let place = ((waves.wavenumber(0, mode[0]).powi(2) + waves.wavenumber(1, mode[1]).powi(2)) / least).ln();
            sorted.resize_with(sorted.len().max(place as usize + 1), Default::default);
            let mut polynomials = [0.0; NODES];
            let BandModes { modes, table } = &mut sorted[place as usize];
            chebyshev(2.0 * place.fract() - 1.0, &mut polynomials);
            modes.push(mode);
            table.extend(polynomials);
        }
        let square =
            |index: usize| least * ((index / NODES) as f64 + 0.5 + 0.5 * chebyshev_node(index % NODES, NODES)).exp();
        let squares = (0..NODES * sorted.len()).map(square).collect();
        let transform = chebyshev_transform(NODES);
        let band = |BandModes { modes, table }| Band {
            modes,
            interpolation: dense::product(dense::view(&table, NODES).transpose(), transform.view()),
        };
        Self { scale, squares, bands: sorted.into_iter().map(band).collect() }
    }

    fn modes(&self) -> impl Iterator<Item = &[usize; 2]> {
        self.bands.iter().flat_map(|band| &band.modes)
    }

    /// All of `series` but its mean.
    pub(super) fn spectrum(&self, series: &Matrix<f64>) -> BandedSpectrum {
        self.modes().map(|[x, y]| [0, 1, 2, 3].map(|part| series[(2 * x + part % 2, 2 * y + part / 2)])).collect()
    }

    /// The sum of the `spectra`, each times its column of `multipliers` at the nodes.
    pub(super) fn combine(&self, spectra: &[BandedSpectrum], multipliers: &Matrix<f64>) -> Matrix<f64> {
        let mut series = self.scale.waves.zeros();
        let mut first = 0;
        let rows = series.rows();
        for (index, band) in self.bands.iter().enumerate() {
            let factors = dense::product(band.interpolation.view(), multipliers.view().subrows(index * NODES, NODES));
            let mut sums = vec![[0.0; 4]; band.modes.len()];
            for (pattern, spectrum) in spectra.iter().enumerate() {
                for ((sum, parts), factor) in sums.iter_mut().zip(&spectrum[first..]).zip(factors.column(pattern)) {
                    sum[0] += factor * parts[0];
                    sum[1] += factor * parts[1];
                    sum[2] += factor * parts[2];
                    sum[3] += factor * parts[3];
                }
            }
            let values = series.as_mut_slice();
            for ([x, y], sum) in band.modes.iter().zip(sums) {
                let corner = 2 * (y * rows + x);
                [values[corner], values[corner + 1], values[corner + rows], values[corner + rows + 1]] = sum;
            }
            first += band.modes.len();
        }
        series
    }
}
