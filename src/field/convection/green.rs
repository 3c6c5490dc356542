//! The inverse Laplacian on the lattice, and its gradient: periodic, or in free space by padding with zeros.
//!
//! Vectors are complex numbers, so ∇ = ∂x + i∂y and ∇⊥ = −i∇. A source ρ and a vorticity q make the velocity
//! ∇(−Δ)⁻¹(ρ − iq).

use std::f64::consts::{PI, TAU};

use spec_math::cephes64::expn;

use super::lattice::{FlowLattice, axis_wave, multiplied};
use crate::numerics::RaceCell;
use crate::numerics::fourier::{Complex, Transform, wavenumber};

/// The lags above this many cells² are sampled in space, where their aliasing is e^(−3π²). The rest are local.
const SMOOTH_LAG: f64 = 3.0;
/// Columns that are transformed together.
const BLOCK: usize = 8;
const EULER: f64 = 0.577_215_664_901_532_9;

/// A kernel on a lattice of twice the size.
struct PaddedKernel {
    transforms: [Transform; 2],
    /// With y running fastest, and divided by the number of modes.
    symbol: Vec<Complex>,
}

impl PaddedKernel {
    /// The sum of a `smooth` kernel of the offset and of one with a `local` symbol.
    fn new(lattice: &FlowLattice, smooth: impl Fn(Complex) -> Complex, local: impl Fn(Complex) -> Complex) -> Self {
        let [across, up] = lattice.counts.map(|count| 2 * count);
        let spacing = lattice.spacing;
        let transforms = [across, up].map(Transform::new);
        let offset =
            |node: usize| spacing * Complex::new(wavenumber(node % across, across), wavenumber(node / across, up));
        let mut values: Vec<Complex> = (0..across * up).map(|node| spacing * spacing * smooth(offset(node))).collect();
        transforms[0].sum(&mut values);
        let mut symbol: Vec<Complex> = (0..across * up).map(|mode| values[mode % up * across + mode / up]).collect();
        transforms[1].sum(&mut symbol);
        for (mode, value) in symbol.iter_mut().enumerate() {
            let wave = axis_wave(mode / up, across, spacing).zip(axis_wave(mode % up, up, spacing));
            *value =
                wave.map_or(Complex::default(), |(x, y)| (*value + local(Complex::new(x, y))) / (across * up) as f64);
        }
        Self { transforms, symbol }
    }

    /// The convolution with `values`. Only the lines that hold values or results are transformed.
    fn convolve(&self, [across, up]: [usize; 2], mut values: Vec<Complex>) -> Vec<Complex> {
        let mut rows = vec![Complex::default(); 2 * across * up];
        rows.chunks_exact_mut(2 * across)
            .zip(values.chunks_exact(across))
            .for_each(|(row, own)| row[..across].copy_from_slice(own));
        let is_filled = |row: &[Complex]| row.iter().any(|value| *value != Complex::default());
        let first_row = values.chunks_exact(across).position(is_filled).unwrap_or(0);
        let last_row = values.chunks_exact(across).rposition(is_filled).unwrap_or(0);
        self.transforms[0].sum(&mut rows[2 * across * first_row..2 * across * (last_row + 1)]);
        let mut columns = Vec::new();
        for (block, symbol) in self.symbol.chunks(2 * up * BLOCK).enumerate() {
            let own = block * BLOCK..block * BLOCK + symbol.len() / (2 * up);
            columns.clear();
            columns.resize(symbol.len(), Complex::default());
            for row in first_row..=last_row {
                let values = &rows[2 * across * row..][own.clone()];
                columns.chunks_exact_mut(2 * up).zip(values).for_each(|(column, value)| column[row] = *value);
            }
            self.transforms[1].sum(&mut columns);
            columns = multiplied(columns, symbol);
            self.transforms[1].synthesise(&mut columns);
            for (row, values) in rows.chunks_exact_mut(2 * across).enumerate() {
                values[own.clone()]
                    .iter_mut()
                    .zip(columns.chunks_exact(2 * up))
                    .for_each(|(value, column)| *value = column[row]);
            }
        }
        self.transforms[0].synthesise(&mut rows);
        values
            .chunks_exact_mut(across)
            .zip(rows.chunks_exact(2 * across))
            .for_each(|(own, row)| own.copy_from_slice(&row[..across]));
        values
    }
}

/// (1 − e^(−x))/x.
fn saturation(x: f64) -> f64 {
    if x > 0.0 { -(-x).exp_m1() / x } else { 1.0 }
}

/// The lags above `lag` of (−Δ)⁻¹ at the distance whose `square` is given: −(ln r² + E₁(r²/4s))/4π.
pub(super) fn smooth_logarithm(square: f64, lag: f64) -> f64 {
    let sum = if square > 0.0 { square.ln() + expn(1, square / (4.0 * lag)) } else { (4.0 * lag).ln() - EULER };
    -sum / (4.0 * PI)
}

pub(crate) struct LatticeGreen {
    pub(crate) lattice: FlowLattice,
    /// In a vessel any flow will do beyond the walls, so the vorticity may be periodic.
    pub(super) is_periodic: bool,
    /// ik/|k|².
    periodic_gradient: Vec<Complex>,
    free_gradient: PaddedKernel,
    free_potential: RaceCell<PaddedKernel>,
}

impl LatticeGreen {
    pub(super) fn new(lattice: FlowLattice, is_periodic: bool) -> Self {
        let lag = SMOOTH_LAG * lattice.spacing.powi(2);
        let free_gradient = PaddedKernel::new(
            &lattice,
            |offset| -offset * saturation(offset.norm_sqr() / (4.0 * lag)) / (4.0 * lag * TAU),
            |wave| Complex::i() * wave * lag * saturation(wave.norm_sqr() * lag),
        );
        let periodic_gradient = lattice.tabulate(|wave| Complex::i() * wave / wave.norm_sqr().max(f64::MIN_POSITIVE));
        Self { lattice, is_periodic, periodic_gradient, free_gradient, free_potential: RaceCell::new() }
    }

    /// ∇(−Δ)⁻¹ of `values`, in free space.
    pub(super) fn free_gradient(&self, values: Vec<Complex>) -> Vec<Complex> {
        self.free_gradient.convolve(self.lattice.counts, values)
    }

    /// The values of ∇(−Δ)⁻¹ of `modes`, in the periodic box.
    pub(super) fn periodic_gradient(&self, modes: Vec<Complex>) -> Vec<Complex> {
        self.lattice.synthesise(multiplied(modes, &self.periodic_gradient))
    }

    /// The values of ∇(−Δ)⁻¹ of the `modes` of a field that the lattice's own vorticity is consistent with.
    pub(super) fn gradient(&self, modes: Vec<Complex>) -> Vec<Complex> {
        if self.is_periodic {
            self.periodic_gradient(modes)
        } else {
            self.free_gradient(self.lattice.synthesise(modes))
        }
    }

    /// The velocity of a `vorticity`, given by its modes.
    pub(super) fn velocity(&self, mut vorticity: Vec<Complex>) -> Vec<Complex> {
        vorticity.iter_mut().for_each(|mode| *mode = Complex::new(mode.im, -mode.re));
        self.gradient(vorticity)
    }

    /// A field whose real part is Δ⁻¹∇·F, from the modes of the `force` F. It is −∇(−Δ)⁻¹ conj F.
    pub(super) fn head(&self, force: &[Complex]) -> Vec<Complex> {
        let mut opposite = force.to_vec();
        super::lattice::accumulate(&mut opposite, -2.0, &self.lattice.real_part(force));
        self.gradient(opposite)
    }

    /// The values of (−Δ)⁻¹ of a `vorticity`, given by its modes.
    pub(super) fn stream_function(&self, vorticity: Vec<Complex>) -> Vec<Complex> {
        let lattice = &self.lattice;
        if self.is_periodic {
            let inverse: Vec<Complex> = self.periodic_gradient.iter().map(|factor| factor.norm_sqr().into()).collect();
            return lattice.synthesise(multiplied(vorticity, &inverse));
        }
        let lag = SMOOTH_LAG * lattice.spacing.powi(2);
        let smooth = |offset: Complex| smooth_logarithm(offset.norm_sqr(), lag).into();
        let local = |wave: Complex| (lag * saturation(wave.norm_sqr() * lag)).into();
        let kernel = self.free_potential.get_or_compute(|| PaddedKernel::new(lattice, smooth, local));
        kernel.convolve(lattice.counts, lattice.synthesise(vorticity))
    }
}
