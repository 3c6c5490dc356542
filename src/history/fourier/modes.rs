//! The recurrence that carries old sources in Fourier modes. It knows nothing of the wall's shape or dimension.

use crate::error::Result;
use crate::history::recent::{Footprint, TimeCache};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::exponential_moments;
use crate::numerics::simd::gaussian;
use crate::numerics::{Matrix, Real, add_scaled};
use crate::wall::grid::{Reservation, WallGrid};
use crate::wall::lag::Slab;

/// The lengths of slabs whose weights are kept.
const KEPT_UPDATES: usize = 8;

/// The way between the wall and a set of real waves φ, such as cosines and sines.
pub(super) trait WaveTransform: Send + Sync {
    /// Calls `receive` with the index of each column of `sources`, and with ∮ source · φ for every φ.
    fn analyse(&self, sources: &Matrix<f64>, receive: &mut dyn FnMut(usize, &[f64]));

    /// Calls `receive` with each index below `count`, and with the curl of Σ a φ at the nodes. `fill` writes the
    /// amplitudes a for an index.
    fn synthesise(
        &self,
        count: usize,
        fill: &mut dyn FnMut(usize, &mut [f64]),
        receive: &mut dyn FnMut(usize, &[[f64; 3]]),
    );
}

/// A quadrature of the heat kernel's Fourier integral: G(x − y, s) = Σ weight · e^(−k²s) φ(x) φ(y).
///
/// Waves that share k² and their weight are a *family*.
pub(super) struct ModeSet {
    /// k² for each family. None is zero.
    pub(super) squares: Vec<f64>,
    pub(super) weights: Vec<f64>,
    /// The family of each wave.
    pub(super) families: Vec<u32>,
    pub(super) transform: Box<dyn WaveTransform>,
    /// The memory of the transforms.
    pub(super) reservation: Reservation,
}

/// One set of modes with its state.
pub(super) struct ModeHistory<T> {
    set: ModeSet,
    /// For each wave, weight · |k| · ∫ e^(−k²s) ∮ source · φ ds at the end of the last slab that joined. The factor |k|
    /// makes it a speed, which single precision can hold.
    amplitudes: Vec<T>,
    /// By slab, a row for each family: e^(−k² length) − 1, and then the weights of the slab's coefficients.
    updates: TimeCache<Matrix<T>>,
}

impl<T: Real> ModeHistory<T> {
    pub(super) fn new(set: ModeSet) -> Self {
        Self { amplitudes: vec![T::zero(); set.families.len()], updates: TimeCache::new(KEPT_UPDATES), set }
    }

    /// A cosine and a sine count as one.
    pub(super) fn modes(&self) -> usize {
        self.amplitudes.len() / 2
    }

    pub(super) fn state_bytes(&self) -> usize {
        self.amplitudes.bytes()
    }

    pub(super) fn table_bytes(&self) -> usize {
        self.set.squares.bytes() + self.set.weights.bytes() + self.set.families.bytes() + self.updates.bytes
    }

    pub(super) fn booked_bytes(&self) -> usize {
        self.set.reservation.bytes()
    }

    /// Advances each amplitude over a `slab` whose length is the lag h:
    /// a += (e^(−k²h) − 1) a + weight · |k| ∫ e^(−k²s) ∮ source · φ ds, with s from 0 to h back from the slab's end.
    pub(super) fn absorb(&mut self, viscosity: f64, slab: &Slab<T>) -> Result<()> {
        let set = &self.set;
        let length = viscosity * slab.length();
        let size = slab.degree() + 1;
        let update = self.updates.try_get([&[length, size as f64], &[]], || Ok(update(set, length, size)))?;
        let factors = |column: usize| {
            let factors = update.column(column);
            set.families.iter().map(move |&family| factors[family as usize].as_f64())
        };
        let mut changes: Vec<f64> =
            self.amplitudes.iter().zip(factors(0)).map(|(amplitude, factor)| factor * amplitude.as_f64()).collect();
        set.transform.analyse(&slab.coefficients().cast(), &mut |degree, integrals| {
            for ((change, integral), factor) in changes.iter_mut().zip(integrals).zip(factors(degree + 1)) {
                *change += factor * integral;
            }
        });
        self.amplitudes.iter_mut().zip(changes).for_each(|(amplitude, change)| *amplitude += T::of(change));
        Ok(())
    }

    /// Adds to a column of `traces` those of the curl of Σ e^(−k²s) a φ/|k|, for each of the `lags` s.
    pub(super) fn add_traces(&self, grid: &WallGrid, lags: &[f64], traces: &mut Matrix<T>) {
        let ModeSet { squares, families, transform, .. } = &self.set;
        let wavelengths: Vec<f64> = squares.iter().map(|square| 1.0 / square.sqrt()).collect();
        let mut fades = vec![0.0; squares.len()];
        let mut fill = |column: usize, faded: &mut [f64]| {
            gaussian(1.0, lags[column], squares, &mut fades);
            fades.iter_mut().zip(&wavelengths).for_each(|(fade, wavelength)| *fade *= wavelength);
            for ((faded, amplitude), &family) in faded.iter_mut().zip(&self.amplitudes).zip(families) {
                *faded = fades[family as usize] * amplitude.as_f64();
            }
        };
        let mut projected = Matrix::zeros(traces.rows(), 1);
        transform.synthesise(lags.len(), &mut fill, &mut |column, velocity| {
            grid.geometry.project(velocity, projected.as_mut_slice());
            add_scaled(traces.column_mut(column), 1.0, projected.cast().as_slice());
        });
    }
}

/// The table of [`ModeHistory::updates`] for a slab of `size` coefficients whose `length` is a lag.
fn update<T: Real>(set: &ModeSet, length: f64, size: usize) -> Matrix<T> {
    let mut update = Matrix::zeros(set.squares.len(), size + 1);
    let mut moments = vec![Complex::default(); size];
    for (family, (square, weight)) in set.squares.iter().zip(&set.weights).enumerate() {
        exponential_moments((square * length).into(), &mut moments);
        update[(family, 0)] = T::of((-square * length).exp_m1());
        for (degree, moment) in moments.iter().enumerate() {
            update[(family, degree + 1)] = T::of(weight * square.sqrt() * length * moment.re);
        }
    }
    update
}
