//! The uniform grid on which advection is computed, and its Fourier modes.

use std::f64::consts::TAU;

use crate::numerics::Matrix;
use crate::numerics::fourier::{Complex, Transform, fast_size, wavenumber};
use crate::numerics::simd::vectorised;

/// Nodes are shifted by this many cells, so that they share no symmetry with a wall and none lies on a straight one.
const OFFSET: Complex = Complex::new(0.323, 0.207);
/// The side of the squares in which a matrix is turned, which fit the first cache.
const TILE: usize = 16;

/// *Values* have x running fastest, and *modes* have y running fastest.
pub(crate) struct FlowLattice {
    /// The first node.
    low: Complex,
    pub(crate) spacing: f64,
    pub(crate) counts: [usize; 2],
    transforms: [Transform; 2],
}

/// Fills `turned` with the transpose of `values`, whose lines have this `length`.
fn transpose(values: &[Complex], length: usize, turned: &mut [Complex]) {
    let lines = values.len() / length;
    for first_line in (0..lines).step_by(TILE) {
        let end = lines.min(first_line + TILE);
        for (place, turned) in turned.chunks_exact_mut(lines).enumerate() {
            for (value, line) in turned[first_line..end].iter_mut().zip(first_line..) {
                *value = values[line * length + place];
            }
        }
    }
}

/// The wavenumber of a bin along an axis of so many nodes; `None` at Nyquist's, which is dropped.
pub(super) fn axis_wave(bin: usize, count: usize, spacing: f64) -> Option<f64> {
    (2 * bin != count).then(|| TAU * wavenumber(bin, count) / (count as f64 * spacing))
}

impl FlowLattice {
    /// The nodes along each axis that cover the rectangle between two corners. They are even, and quick to transform.
    pub(crate) fn counts([low, high]: [Complex; 2], spacing: f64) -> [usize; 2] {
        let sides = high - low;
        [sides.re, sides.im].map(|side| 2 * fast_size((0.5 * side / spacing).ceil() as usize + 1))
    }

    pub(super) fn new(corners: [Complex; 2], spacing: f64) -> Self {
        let counts = Self::counts(corners, spacing);
        let middle = 0.5 * Complex::new(counts[0] as f64 - 1.0, counts[1] as f64 - 1.0);
        let low = 0.5 * (corners[0] + corners[1]) + spacing * (OFFSET - middle);
        Self { low, spacing, counts, transforms: counts.map(Transform::new) }
    }

    pub(crate) fn size(&self) -> usize {
        self.counts[0] * self.counts[1]
    }

    /// A `point`, in cells from the first node.
    pub(super) fn place(&self, [x, y, _]: [f64; 3]) -> Complex {
        (Complex::new(x, y) - self.low) / self.spacing
    }

    /// The point at a `place` in cells.
    pub(super) fn point(&self, place: Complex) -> [f64; 3] {
        let point = self.low + self.spacing * place;
        [point.re, point.im, 0.0]
    }

    pub(super) fn place_of(&self, node: usize) -> Complex {
        Complex::new((node % self.counts[0]) as f64, (node / self.counts[0]) as f64)
    }

    /// How many cells a `place` lies within the outermost nodes.
    pub(super) fn inset(&self, place: Complex) -> f64 {
        let beyond = Complex::new(self.counts[0] as f64 - 1.0, self.counts[1] as f64 - 1.0) - place;
        place.re.min(place.im).min(beyond.re).min(beyond.im)
    }

    pub(super) fn zeros(&self) -> Vec<Complex> {
        vec![Complex::default(); self.size()]
    }

    pub(super) fn analyse(&self, mut values: Vec<Complex>) -> Vec<Complex> {
        let mut modes = self.zeros();
        self.transforms[0].sum(&mut values);
        transpose(&values, self.counts[0], &mut modes);
        self.transforms[1].sum(&mut modes);
        let scale = 1.0 / self.size() as f64;
        modes.iter_mut().for_each(|mode| *mode *= scale);
        modes
    }

    pub(super) fn synthesise(&self, mut modes: Vec<Complex>) -> Vec<Complex> {
        let mut values = self.zeros();
        self.transforms[1].synthesise(&mut modes);
        transpose(&modes, self.counts[1], &mut values);
        self.transforms[0].synthesise(&mut values);
        values
    }

    /// A `symbol` of k = k_x + i k_y at every mode, and zero at Nyquist's.
    pub(super) fn tabulate(&self, symbol: impl Fn(Complex) -> Complex) -> Vec<Complex> {
        let [across, up] = self.counts;
        let entry = |mode: usize| {
            let wave = axis_wave(mode / up, across, self.spacing).zip(axis_wave(mode % up, up, self.spacing));
            wave.map_or(Complex::default(), |(x, y)| symbol(Complex::new(x, y)))
        };
        (0..self.size()).map(entry).collect()
    }

    /// The modes of the real part of the field with these `modes`: (c(k) + conj c(−k))/2.
    pub(super) fn real_part(&self, modes: &[Complex]) -> Vec<Complex> {
        let [across, up] = self.counts;
        let mut real = Vec::with_capacity(modes.len());
        for (line, own) in modes.chunks_exact(up).enumerate() {
            let opposite = &modes[(across - line) % across * up..][..up];
            real.push(0.5 * (own[0] + opposite[0].conj()));
            real.extend(
                own[1..].iter().zip(opposite.iter().rev()).map(|(own, opposite)| 0.5 * (own + opposite.conj())),
            );
        }
        real
    }

    /// So many functions (`columns`) of |k|², which `fill` writes, at the modes with k_x ≥ 0. They are zero at Nyquist's.
    pub(super) fn radial_table(&self, columns: usize, mut fill: impl FnMut(f64, &mut [f64])) -> Matrix<f64> {
        let [across, up] = self.counts;
        let mut table = Matrix::zeros((across / 2 + 1) * up, columns);
        let mut values = vec![0.0; columns];
        let wave = |bin: usize, count: usize| TAU * bin as f64 / (count as f64 * self.spacing);
        for (line, bin) in (0..across / 2).flat_map(|line| (0..up / 2).map(move |bin| (line, bin))) {
            fill(wave(line, across).powi(2) + wave(bin, up).powi(2), &mut values);
            for (column, &value) in values.iter().enumerate() {
                table[(line * up + bin, column)] = value;
                table[(line * up + (up - bin) % up, column)] = value;
            }
        }
        table
    }

    /// Σ factor × modes over `terms`, each with its column of a [`radial_table`](Self::radial_table).
    pub(super) fn radial_sum(&self, table: &Matrix<f64>, terms: &[&[Complex]]) -> Vec<Complex> {
        let [across, up] = self.counts;
        let mut sums = self.zeros();
        vectorised(
            #[inline(always)]
            || {
                for (line, sums) in sums.chunks_exact_mut(up).enumerate() {
                    for (column, modes) in terms.iter().enumerate() {
                        let factors = &table.column(column)[line.min(across - line) * up..][..up];
                        for ((sum, mode), factor) in sums.iter_mut().zip(&modes[line * up..][..up]).zip(factors) {
                            *sum += mode * factor;
                        }
                    }
                }
            },
        );
        sums
    }
}

/// Multiplies each of `values` by its factor.
pub(super) fn multiplied(mut values: Vec<Complex>, factors: &[Complex]) -> Vec<Complex> {
    vectorised(
        #[inline(always)]
        || values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor),
    );
    values
}

/// `target += scale × source`.
pub(super) fn accumulate(target: &mut [Complex], scale: f64, source: &[Complex]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += scale * source);
}
