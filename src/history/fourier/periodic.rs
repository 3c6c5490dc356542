//! The modes of a periodic box in the plane, which a non-uniform FFT reaches in about linear time.

use std::sync::Arc;

use super::modes::{ModeSet, WaveTransform};
use crate::error::Result;
use crate::numerics::Matrix;
use crate::numerics::fourier::Complex;
use crate::wall::grid::WallGrid;
use crate::wall::grid::plane::{PeriodicBox, PlaneGrid};

/// A rough allowance of numbers for each mode of a box: its transforms, state and cached updates.
const NUMBERS_PER_MODE: f64 = 30.0;

/// A family is a wave vector k and its negative, and its waves are the real and the imaginary part of e^(−ik·x).
struct PeriodicTransform {
    plane: Arc<PlaneGrid>,
    periodic_box: PeriodicBox,
    /// For each mode of the box, its family, unless it is left out.
    families: Vec<Option<u32>>,
    waves: usize,
}

/// The modes up to the wavenumber `top` of a box with these `periods`. They carry a `share` of the integrand at each
/// wavenumber.
pub(super) fn modes(
    grid: &WallGrid,
    plane: &Arc<PlaneGrid>,
    periods: [f64; 2],
    top: f64,
    share: &dyn Fn(f64) -> f64,
) -> Result<ModeSet> {
    let numbers = NUMBERS_PER_MODE * PeriodicBox::size(periods, top);
    let reservation = grid.budget.reserve::<f64>("the Fourier history", numbers)?;
    let periodic_box = PeriodicBox::new(plane, periods, top, grid.accuracy());
    let [columns, rows] = periodic_box.highest.map(|highest| 2 * highest + 1);
    let mut squares = Vec::new();
    let mut families = vec![None; columns * rows];
    // A mode and its negative are mirrored about the middle of the array.
    for index in columns * rows / 2 + 1..columns * rows {
        let square = periodic_box.wave(index / rows, index % rows).norm_sqr();
        if square <= top * top {
            families[index] = Some(squares.len() as u32);
            families[columns * rows - 1 - index] = families[index];
            squares.push(square);
        }
    }
    let transform = PeriodicTransform { plane: Arc::clone(plane), periodic_box, families, waves: 2 * squares.len() };
    Ok(ModeSet {
        weights: squares.iter().map(|square| 2.0 * share(square.sqrt()) / (periods[0] * periods[1])).collect(),
        families: (0..squares.len() as u32).flat_map(|family| [family; 2]).collect(),
        squares,
        transform: Box::new(transform),
        reservation,
    })
}

impl WaveTransform for PeriodicTransform {
    fn analyse(&self, sources: &Matrix<f64>, receive: &mut dyn FnMut(usize, &[f64])) {
        let mut integrals = Matrix::zeros(self.waves, 2);
        // Two real sources share one complex transform.
        for first in (0..sources.columns()).step_by(2) {
            let last = (first + 1).min(sources.columns() - 1);
            let source = |node: usize| Complex::new(sources[(node, first)], sources[(node, last)]);
            let both = self.periodic_box.analyse(&self.plane, &source);
            for (index, family) in self.families.iter().enumerate().skip(both.len() / 2) {
                let Some(family) = family.map(|family| family as usize) else { continue };
                let own = 0.5 * both[index];
                let mirrored = 0.5 * both[both.len() - 1 - index].conj();
                for (column, value) in [own + mirrored, -Complex::i() * (own - mirrored)].into_iter().enumerate() {
                    integrals[(2 * family, column)] = value.re;
                    integrals[(2 * family + 1, column)] = value.im;
                }
            }
            (first..=last).for_each(|column| receive(column, integrals.column(column - first)));
        }
    }

    /// As a complex number, ∇⊥ e^(ik·x) is (k_x + i k_y) e^(ik·x).
    fn synthesise(
        &self,
        count: usize,
        fill: &mut dyn FnMut(usize, &mut [f64]),
        receive: &mut dyn FnMut(usize, &[[f64; 3]]),
    ) {
        let mut amplitudes = vec![0.0; self.waves];
        for column in 0..count {
            fill(column, &mut amplitudes);
            let velocity = self.periodic_box.synthesise(&|x, line| {
                let first = x * line.len();
                for (y, value) in line.iter_mut().enumerate() {
                    let Some(family) = self.families[first + y].map(|family| family as usize) else { continue };
                    let half = 0.5 * Complex::new(amplitudes[2 * family], amplitudes[2 * family + 1]);
                    let is_own = 2 * (first + y) > self.families.len();
                    *value = self.periodic_box.wave(x, y) * if is_own { half } else { half.conj() };
                }
            });
            receive(column, &velocity.iter().map(|velocity| [velocity.re, velocity.im, 0.0]).collect::<Vec<_>>());
        }
    }
}
