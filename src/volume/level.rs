//! Periodic boxes whose sum is the flow in free space.
//!
//! With λ = k², the inverse of −Δ is 1/λ = ∫ e^(−λs) ds over all *lags* s > 0. The lags from a to b give a kernel that
//! is negligible beyond a few √b in space and a few 1/√a in wavenumber, so a small periodic box holds it exactly.
//! Bands of lags that grow geometrically reach any distance and any time at a logarithmic cost.
//! Inside a vessel, one box with all the lags will do.

use std::f64::consts::TAU;

use super::waves::{Mesh, Waves};
use crate::numerics::polynomial::{chebyshev, chebyshev_node, chebyshev_transform};
use crate::numerics::{Matrix, dense};

/// The ratio of the last lag of a level to its first.
const RATIO: f64 = 6.0;
/// The nodes at which a multiplier is computed for each factor e in λ.
const NODES: usize = 18;

/// The four coefficients of each mode, in the order of a level's bands.
pub(super) type Spectrum = Vec<[f64; 4]>;

/// A box and its lags.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub(super) waves: Waves,
    pub(super) lags: [f64; 2],
}

impl Scale {
    pub(super) fn periodic(mesh: &Mesh) -> Vec<Self> {
        vec![Self { waves: mesh.waves(), lags: [0.0, f64::INFINITY] }]
    }

    /// The scales for data on `mesh` in free space. Beyond the lag `spread`, the flow falls at least like one over distance.
    pub(super) fn free(mesh: &Mesh, spread: f64, accuracy: f64) -> Vec<Self> {
        let sides = mesh.sides();
        let digits = -accuracy.ln();
        let reach = sides[0].min(sides[1]) * (50.0 / mesh.counts[0].min(mesh.counts[1]) as f64).clamp(0.1, 0.4);
        let mut scales = Vec::new();
        let mut lags = [0.0, reach * reach / (4.0 * digits)];
        loop {
            let digits = digits - 0.5 * (lags[0] / spread).max(1.0).ln();
            if digits < 3.0 {
                return scales;
            }
            let periods = sides.map(|side| side + 2.0 * (4.0 * digits * lags[1]).sqrt());
            let wavenumber = (digits / lags[0]).sqrt().min(0.4999 * TAU / mesh.spacing);
            let highest = periods.map(|period| (wavenumber * period / TAU) as usize);
            scales.push(Self { waves: Waves { periods, highest }, lags });
            lags = [lags[1], RATIO * lags[1]];
        }
    }

    pub(super) fn modes(&self) -> usize {
        (self.waves.highest[0] + 1) * (self.waves.highest[1] + 1)
    }

    /// Whether the box holds a point at this offset from its centre. Beyond it, the level adds nothing.
    pub(super) fn holds(&self, offset: [f64; 2]) -> bool {
        self.lags[1].is_infinite() || (0..2).all(|axis| offset[axis].abs() <= 0.5 * self.waves.periods[axis])
    }
}

/// The modes whose λ lies within one factor e.
struct Band {
    modes: Vec<[usize; 2]>,
    /// Takes values at the band's nodes to values at its modes (rows).
    interpolation: Matrix<f64>,
}

/// A scale that can apply multipliers. These are smooth in log λ, so they are computed at a few nodes only.
pub(super) struct Level {
    pub(super) scale: Scale,
    /// The values of λ at the nodes, band after band.
    pub(super) squares: Vec<f64>,
    bands: Vec<Band>,
}

impl Level {
    /// The numbers that a level keeps for each mode.
    pub(super) const NUMBERS: usize = NODES + 2;

    pub(super) fn new(scale: Scale) -> Self {
        let waves = scale.waves;
        let least = waves.wavenumber(0, 1).min(waves.wavenumber(1, 1)).powi(2);
        let mut sorted: Vec<(Vec<[usize; 2]>, Vec<f64>)> = Vec::new();
        for mode in (0..=waves.highest[1]).flat_map(|y| (0..=waves.highest[0]).map(move |x| [x, y])).skip(1) {
            let place = ((waves.wavenumber(0, mode[0]).powi(2) + waves.wavenumber(1, mode[1]).powi(2)) / least).ln();
            sorted.resize_with(sorted.len().max(place as usize + 1), Default::default);
            let mut polynomials = [0.0; NODES];
            let (modes, table) = &mut sorted[place as usize];
            chebyshev(2.0 * place.fract() - 1.0, &mut polynomials);
            modes.push(mode);
            table.extend(polynomials);
        }
        let square =
            |index: usize| least * ((index / NODES) as f64 + 0.5 + 0.5 * chebyshev_node(index % NODES, NODES)).exp();
        let squares = (0..NODES * sorted.len()).map(square).collect();
        let transform = chebyshev_transform(NODES);
        let band = |(modes, table): (Vec<[usize; 2]>, Vec<f64>)| Band {
            modes,
            interpolation: dense::product(dense::view(&table, NODES).transpose(), transform.view()),
        };
        Self { scale, squares, bands: sorted.into_iter().map(band).collect() }
    }

    fn modes(&self) -> impl Iterator<Item = &[usize; 2]> {
        self.bands.iter().flat_map(|band| &band.modes)
    }

    /// All of `series` but its mean.
    pub(super) fn spectrum(&self, series: &Matrix<f64>) -> Spectrum {
        self.modes().map(|[x, y]| [0, 1, 2, 3].map(|part| series[(2 * x + part % 2, 2 * y + part / 2)])).collect()
    }

    /// The sum of the `spectra`, each times its column of `multipliers` at the nodes.
    pub(super) fn combine(&self, spectra: &[Spectrum], multipliers: &Matrix<f64>) -> Matrix<f64> {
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
