//! Trigonometric interpolation from a curve's nodes to a pattern that repeats along it.

use crate::numerics::Matrix;
use crate::numerics::fourier::{Complex, Transform, wavenumber};
use crate::wall::grid::plane::{CurveGrid, FourierCurve};

/// Nodes at the same offsets in each of some equal stretches of the parameter.
pub(super) struct Resampler {
    count: usize,
    transform: Transform,
    /// For each offset, the factors that shift the grid's modes to it.
    shifts: Vec<Complex>,
}

impl Resampler {
    /// From so many `points` to these `offsets` in `count` stretches.
    pub(super) fn new(points: usize, count: usize, offsets: &[f64]) -> Self {
        let shift = |&offset: &f64| {
            let phases: Vec<Complex> =
                FourierCurve::phase_changes(offset).take(points / 2).map(|change| change + 1.0).collect();
            (0..points).map(move |index| match index {
                0 => Complex::from(1.0),
                _ if 2 * index <= points => phases[index - 1],
                _ => phases[points - index - 1].conj(),
            })
        };
        Self { count, transform: Transform::new(count), shifts: offsets.iter().flat_map(shift).collect() }
    }

    /// Interpolates an even number of functions (rows) from the grid to its nodes.
    ///
    /// The nodes that share a place in their stretches are equally spaced, so each place takes one short transform.
    pub(super) fn resample(&self, grid: &CurveGrid, values: &Matrix<f64>) -> Matrix<f64> {
        let points = grid.points();
        let count = self.count;
        let places = self.shifts.len() / points;
        let rows = values.rows();
        let bin = |index: usize| (wavenumber(index, points) as isize).rem_euclid(count as isize) as usize;
        let bins: Vec<usize> = (0..points).map(bin).collect();
        // Two functions share a complex transform. Their units differ, so each is scaled to keep its own digits.
        let mut sizes = vec![1e-290; rows];
        for column in values.as_slice().chunks_exact(rows) {
            sizes.iter_mut().zip(column).for_each(|(size, value)| *size += value.abs());
        }
        let pair = |row: usize| {
            let first = 1.0 / sizes[row];
            let second = 1.0 / sizes[row + 1];
            (0..points).map(move |node| Complex::new(first * values[(row, node)], second * values[(row + 1, node)]))
        };
        let mut spectra: Vec<Complex> = (0..rows).step_by(2).flat_map(pair).collect();
        grid.transform.analyse(&mut spectra);
        let mut result = Matrix::zeros(rows, count * places);
        let mut folded = vec![Complex::default(); count * rows / 2];
        for (place, shifts) in self.shifts.chunks_exact(points).enumerate() {
            folded.fill(Complex::default());
            for (folded, spectrum) in folded.chunks_exact_mut(count).zip(spectra.chunks_exact(points)) {
                spectrum.iter().zip(shifts).zip(&bins).for_each(|((mode, shift), &bin)| folded[bin] += mode * shift);
                if points.is_multiple_of(2) {
                    // The Nyquist mode is shared between its two signs.
                    let half = 0.5 * spectrum[points / 2];
                    let shift = shifts[points / 2];
                    let bin = bins[points / 2];
                    folded[bin] -= half * shift;
                    folded[(count - bin) % count] += half * shift.conj();
                }
            }
            self.transform.synthesise(&mut folded);
            for stretch in 0..count {
                let pairs = result.column_mut(stretch * places + place).chunks_exact_mut(2).zip(sizes.chunks_exact(2));
                for ((pair, sizes), values) in pairs.zip(folded.chunks_exact(count)) {
                    pair[0] = sizes[0] * values[stretch].re;
                    pair[1] = sizes[1] * values[stretch].im;
                }
            }
        }
        result
    }
}
