//! Periodic boxes whose sum is the flow in free space.
//!
//! With λ = k², the inverse of −Δ is 1/λ = ∫ e^(−λs) ds over all *lags* s > 0. The lags from a to b give a kernel that
//! is negligible beyond a few √b in space and a few 1/√a in wavenumber, so a small periodic box holds it exactly.
//! Bands of lags that grow geometrically reach any distance and any time at a logarithmic cost.
//! Inside a vessel, one box with all the lags will do.

use std::f64::consts::TAU;

use super::mesh::Mesh;
use super::sizes::VolumeSizes;
use super::waves::PeriodicModes;
use crate::numerics::polynomial::{chebyshev, chebyshev_node, chebyshev_transform};
use crate::numerics::{Matrix, add_scaled, dense};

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
/// The modes that are summed at a time, so that their sums stay in the fastest cache.
const BATCH: usize = 64;

/// Mode after mode in the order of a level's bands, the four or eight coefficients of each component.
pub(super) type BandedSpectrum = Vec<f64>;

/// A box and its lags.
#[derive(Clone, Copy)]
pub(super) struct LevelBox {
    pub(super) waves: PeriodicModes,
    pub(super) first_lag: f64,
    pub(super) last_lag: f64,
}

impl LevelBox {
    pub(super) fn periodic(mesh: &Mesh) -> Vec<Self> {
        vec![Self { waves: PeriodicModes::of(mesh), first_lag: 0.0, last_lag: f64::INFINITY }]
    }

    /// The scales for data on `mesh` in free space. Beyond the lag `spread`, the flow falls at least like one over
    /// distance, and in space like its square.
    ///
    /// At the lag s a kernel falls to e^(−digits) at the distance √(4 digits s) and at the wavenumber √(digits / s).
    pub(super) fn free(mesh: &Mesh, spread: f64, accuracy: f64) -> Vec<Self> {
        let dimension = mesh.dimension;
        let digits = -accuracy.ln();
        let cells = mesh.counts[..dimension].iter().copied().min().unwrap_or(1) as f64;
        let reach = cells * mesh.spacing * (FIRST_REACH_CELLS / cells).clamp(LEAST_FIRST_REACH, MOST_FIRST_REACH);
        let mut scales = Vec::new();
        let mut first_lag = 0.0;
        let mut last_lag = reach * reach / (4.0 * digits);
        loop {
            let digits = digits - 0.5 * (dimension - 1) as f64 * (first_lag / spread).max(1.0).ln();
            if digits < LEAST_DIGITS {
                return scales;
            }
            let mut periods = mesh.sides();
            periods[..dimension].iter_mut().for_each(|period| *period += 2.0 * (4.0 * digits * last_lag).sqrt());
            let wavenumber = (digits / first_lag).sqrt().min(BELOW_NYQUIST * TAU / mesh.spacing);
            let highest = periods.map(|period| (wavenumber * period / TAU) as usize);
            scales.push(Self { waves: PeriodicModes { dimension, periods, highest }, first_lag, last_lag });
            first_lag = last_lag;
            last_lag *= VolumeSizes::of(dimension).lag_ratio;
        }
    }

    pub(super) fn modes(&self) -> usize {
        self.waves.highest.iter().map(|highest| highest + 1).product()
    }

    /// Whether the box holds a point at this offset from its centre. Beyond it, the level adds nothing.
    pub(super) fn holds(&self, offset: [f64; 3]) -> bool {
        self.last_lag.is_infinite() || (0..3).all(|axis| offset[axis].abs() <= 0.5 * self.waves.periods[axis])
    }
}

/// The modes whose λ lies within one factor e.
struct Band {
    /// Where the first coefficient of each lies in a series.
    modes: Vec<usize>,
    /// Takes values at the band's nodes to values at its modes (rows).
    interpolation: Matrix<f64>,
}

/// A band while its modes are being collected.
#[derive(Default)]
struct BandModes {
    /// Where the first coefficient of each lies in a series.
    modes: Vec<usize>,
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
        let least = (0..waves.dimension).map(|axis| waves.wavenumber(axis, 1).powi(2)).fold(f64::INFINITY, f64::min);
        let strides = waves.strides();
        let [across, up, _] = waves.highest.map(|highest| highest + 1);
        let mut sorted: Vec<BandModes> = Vec::new();
        for mode in (1..scale.modes()).map(|index| [index % across, index / across % up, index / (across * up)]) {
            let place = ((0..3).map(|axis| waves.wavenumber(axis, mode[axis]).powi(2)).sum::<f64>() / least).ln();
            sorted.resize_with(sorted.len().max(place as usize + 1), Default::default);
            let mut polynomials = [0.0; NODES];
            let BandModes { modes, table } = &mut sorted[place as usize];
            chebyshev(2.0 * place.fract() - 1.0, &mut polynomials);
            modes.push((0..3).map(|axis| 2 * mode[axis] * strides[axis]).sum());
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

    /// From a mode's first coefficient, the distance in memory to each of its others.
    fn parts(&self) -> Vec<usize> {
        let waves = self.scale.waves;
        let distance = |part: usize| (0..3).map(|axis| (part >> axis & 1) * waves.strides()[axis]).sum();
        (0..1 << waves.dimension).map(distance).collect()
    }

    /// All of the series of each of some `components` but their means.
    pub(super) fn spectrum(&self, components: &[Matrix<f64>]) -> BandedSpectrum {
        let parts = self.parts();
        let mut spectrum = Vec::with_capacity(self.scale.modes() * components.len() * parts.len());
        for mode in self.bands.iter().flat_map(|band| &band.modes) {
            for series in components {
                spectrum.extend(parts.iter().map(|part| series.as_slice()[mode + part]));
            }
        }
        spectrum
    }

    /// The sum of the `spectra` of `COMPONENTS`, each times its column of `multipliers` at the nodes.
    pub(super) fn combine<const COMPONENTS: usize>(
        &self,
        spectra: &[BandedSpectrum],
        multipliers: &Matrix<f64>,
    ) -> [Matrix<f64>; COMPONENTS] {
        match self.scale.waves.dimension {
            2 => self.combine_parts::<COMPONENTS, 4>(spectra, multipliers),
            _ => self.combine_parts::<COMPONENTS, 8>(spectra, multipliers),
        }
    }

    fn combine_parts<const COMPONENTS: usize, const PARTS: usize>(
        &self,
        spectra: &[BandedSpectrum],
        multipliers: &Matrix<f64>,
    ) -> [Matrix<f64>; COMPONENTS] {
        let mut components = std::array::from_fn(|_| self.scale.waves.zeros());
        let parts = self.parts();
        let mut first = 0;
        for (index, band) in self.bands.iter().enumerate() {
            let factors = dense::product(band.interpolation.view(), multipliers.view().subrows(index * NODES, NODES));
            for (batch, modes) in band.modes.chunks(BATCH).enumerate() {
                let mut sums = [[[0.0; PARTS]; COMPONENTS]; BATCH];
                for (pattern, spectrum) in spectra.iter().enumerate() {
                    let terms = spectrum[first..].chunks_exact(COMPONENTS * PARTS);
                    for ((sum, term), factor) in
                        sums.iter_mut().zip(terms).zip(&factors.column(pattern)[batch * BATCH..])
                    {
                        add_scaled(sum.as_flattened_mut(), *factor, term);
                    }
                }
                for (component, series) in components.iter_mut().map(Matrix::as_mut_slice).enumerate() {
                    for (mode, sum) in modes.iter().zip(&sums) {
                        sum[component].iter().zip(&parts[..PARTS]).for_each(|(sum, part)| series[mode + part] = *sum);
                    }
                }
                first += modes.len() * COMPONENTS * PARTS;
            }
        }
        components
    }
}
