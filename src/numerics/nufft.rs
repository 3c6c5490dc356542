//! Fourier sums between scattered points and the modes of a periodic box.
//!
//! The window is the "exponential of a semicircle" of Barnett, Magland and af Klinteberg (SIAM J. Sci. Comput. 41, 2019).

use std::f64::consts::TAU;

use super::dense::for_chunks;
use super::fourier::{Complex, Transform, fast_size};
use super::polynomial::gauss_on;
use super::simd::{decay, vectorised};

/// Grid lines that one task transforms.
const BAND: usize = 16;

/// A bump a few cells wide, whose transform is negligible beyond three quarters of the sampling frequency.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub(crate) width: usize,
}

impl Window {
    pub(crate) fn new(accuracy: f64) -> Self {
        Self { width: (-accuracy.log10()).ceil() as usize + 2 }
    }

    #[inline(always)]
    fn value(self, cells: f64) -> f64 {
        let scaled = 2.0 * cells / self.width as f64;
        decay(2.3 * self.width as f64 * (1.0 - (1.0 - scaled * scaled).max(0.0).sqrt()))
    }

    /// The first cell that the window at `position` covers; `values` get its values from there on.
    pub(crate) fn place(self, position: f64, values: &mut [f64]) -> isize {
        let first = (position - 0.5 * self.width as f64).ceil();
        vectorised(
            #[inline(always)]
            || {
                values
                    .iter_mut()
                    .enumerate()
                    .for_each(|(cell, value)| *value = self.value(first + cell as f64 - position))
            },
        );
        first as isize
    }

    /// One over the window's transform at the modes from 0 to `highest` of a grid of `cells`.
    pub(crate) fn corrections(self, highest: usize, cells: usize) -> Vec<f64> {
        let nodes = gauss_on(3 * self.width, 0.0, 0.5 * self.width as f64);
        let terms: Vec<(f64, f64)> =
            nodes.map(|(node, weight)| (TAU * node / cells as f64, 2.0 * weight * self.value(node))).collect();
        (0..=highest)
            .map(|mode| 1.0 / terms.iter().map(|(angle, weight)| weight * (angle * mode as f64).cos()).sum::<f64>())
            .collect()
    }
}

struct Axis {
    /// Modes run from −`highest` to `highest`.
    highest: usize,
    cells: usize,
    spacing: f64,
    transform: Transform,
    corrections: Vec<f64>,
}

impl Axis {
    fn modes(&self) -> usize {
        2 * self.highest + 1
    }

    /// For each mode, its bin in the transform and its correction.
    fn bins(&self) -> impl Iterator<Item = (usize, f64)> {
        let below = (1..=self.highest).rev().map(|mode| (self.cells - mode, self.corrections[mode]));
        below.chain(self.corrections.iter().copied().enumerate())
    }
}

/// Points with their windows.
pub(crate) struct Scattered {
    corners: Vec<[usize; 2]>,
    /// For each point, the window along x and then along y.
    windows: Vec<f64>,
    /// The points that touch each band of rows.
    bands: Vec<Vec<usize>>,
}

/// A plan for one box. Modes are stored with the y index running fastest, each index from its most negative value.
///
/// The grid is barely finer than the modes, so the error grows toward the highest. That is harmless here: callers
/// multiply the modes by a Gaussian that falls to the accuracy there.
pub(crate) struct Nufft {
    axes: [Axis; 2],
    window: Window,
}

impl Nufft {
    /// The cells along an axis with modes up to `highest`.
    pub(crate) fn cells(highest: usize) -> usize {
        fast_size((2.25 * highest as f64) as usize + 2)
    }

    pub(crate) fn new(periods: [f64; 2], highest: [usize; 2], accuracy: f64) -> Self {
        let window = Window::new(accuracy);
        let axes = [0, 1].map(|axis| {
            let (highest, cells) = (highest[axis], Self::cells(highest[axis].max(window.width)));
            let corrections = window.corrections(highest, cells);
            Axis {
                highest,
                cells,
                spacing: periods[axis] / cells as f64,
                transform: Transform::new(cells),
                corrections,
            }
        });
        Self { axes, window }
    }

    /// Places points, whose coordinates lie between zero and the periods.
    pub(crate) fn scatter(&self, points: impl Iterator<Item = Complex>) -> Scattered {
        let width = self.window.width;
        let mut scattered = Scattered { corners: Vec::new(), windows: Vec::new(), bands: Vec::new() };
        for (index, point) in points.enumerate() {
            scattered.windows.resize(2 * width * (index + 1), 0.0);
            let corner = [0, 1].map(|axis| {
                // The shift keeps every cell index positive; it is the same for all points, so it cancels.
                let position = [point.re, point.im][axis] / self.axes[axis].spacing + width as f64;
                self.window.place(position, &mut scattered.windows[width * (2 * index + axis)..][..width]).max(0)
                    as usize
            });
            let bands = corner[1] / BAND..=(corner[1] + width - 1) / BAND;
            scattered.bands.resize(scattered.bands.len().max(bands.end() + 1), Vec::new());
            bands.for_each(|band| scattered.bands[band].push(index));
            scattered.corners.push(corner);
        }
        scattered
    }

    fn operations(&self) -> usize {
        400 * self.axes[0].cells * self.axes[1].cells
    }

    /// The length of a grid row, with room for the windows that wrap round.
    fn row_length(&self) -> usize {
        self.axes[0].cells + 2 * self.window.width
    }

    /// Σ strength · e^(−ik·x) for every mode k.
    pub(crate) fn analyse(&self, points: &Scattered, strengths: &[Complex]) -> Vec<Complex> {
        let [across, up] = &self.axes;
        let width = self.window.width;
        let length = self.row_length();
        let mut rows = vec![Complex::default(); points.bands.len() * BAND * across.modes()];
        for_chunks(&mut rows, BAND * across.modes(), self.operations(), |band, rows| {
            let mut grid = vec![Complex::default(); BAND * length];
            vectorised(
                #[inline(always)]
                || {
                    for &point in &points.bands[band] {
                        let [column, first] = points.corners[point];
                        let (along, above) = points.windows[2 * width * point..][..2 * width].split_at(width);
                        for row in first.max(band * BAND)..(first + width).min((band + 1) * BAND) {
                            let strength = strengths[point] * above[row - first];
                            for (cell, &weight) in
                                grid[(row - band * BAND) * length + column..][..width].iter_mut().zip(along)
                            {
                                *cell += strength * weight;
                            }
                        }
                    }
                },
            );
            let mut lines = Vec::with_capacity(BAND * across.cells);
            for row in grid.chunks_exact(length) {
                let start = lines.len();
                lines.extend_from_slice(&row[..across.cells]);
                lines[start..].iter_mut().zip(&row[across.cells..]).for_each(|(cell, wrapped)| *cell += wrapped);
            }
            across.transform.sum(&mut lines);
            for (row, line) in rows.chunks_exact_mut(across.modes()).zip(lines.chunks_exact(across.cells)) {
                row.iter_mut().zip(across.bins()).for_each(|(mode, (bin, correction))| *mode = line[bin] * correction);
            }
        });
        let mut modes = vec![Complex::default(); across.modes() * up.modes()];
        for_chunks(&mut modes, BAND * up.modes(), self.operations(), |band, modes| {
            let count = modes.len() / up.modes();
            let mut lines = vec![Complex::default(); count * up.cells];
            for (index, row) in rows.chunks_exact(across.modes()).enumerate() {
                let cell = index % up.cells;
                row[band * BAND..][..count]
                    .iter()
                    .enumerate()
                    .for_each(|(line, value)| lines[line * up.cells + cell] += value);
            }
            up.transform.sum(&mut lines);
            for (column, line) in modes.chunks_exact_mut(up.modes()).zip(lines.chunks_exact(up.cells)) {
                column.iter_mut().zip(up.bins()).for_each(|(mode, (bin, correction))| *mode = line[bin] * correction);
            }
        });
        modes
    }

    /// Σ coefficient · e^(ik·x) at every point. `fill` writes the coefficients that share an x index.
    pub(crate) fn synthesise(&self, points: &Scattered, fill: impl Fn(usize, &mut [Complex]) + Sync) -> Vec<Complex> {
        let [across, up] = &self.axes;
        let width = self.window.width;
        let length = self.row_length();
        let height = points.bands.len() * BAND;
        let mut columns = vec![Complex::default(); across.modes() * height];
        for_chunks(&mut columns, BAND * height, self.operations(), |band, columns| {
            let mut lines = vec![Complex::default(); columns.len() / height * up.cells];
            let mut modes = vec![Complex::default(); up.modes()];
            for (index, line) in lines.chunks_exact_mut(up.cells).enumerate() {
                modes.fill(Complex::default());
                fill(band * BAND + index, &mut modes);
                modes.iter().zip(up.bins()).for_each(|(mode, (bin, correction))| line[bin] = mode * correction);
            }
            up.transform.synthesise(&mut lines);
            for (column, line) in columns.chunks_exact_mut(height).zip(lines.chunks_exact(up.cells)) {
                column.chunks_mut(up.cells).for_each(|part| part.copy_from_slice(&line[..part.len()]));
            }
        });
        let shares =
            super::dense::map_each(points.bands.iter().enumerate().collect(), self.operations(), |(band, members)| {
                let mut lines = vec![Complex::default(); BAND * across.cells];
                for (column, (bin, correction)) in columns.chunks_exact(height).zip(across.bins()) {
                    column[band * BAND..][..BAND]
                        .iter()
                        .enumerate()
                        .for_each(|(row, value)| lines[row * across.cells + bin] = value * correction);
                }
                across.transform.synthesise(&mut lines);
                let mut grid = Vec::with_capacity(BAND * length);
                for line in lines.chunks_exact(across.cells) {
                    grid.extend_from_slice(line);
                    grid.extend_from_slice(&line[..length - across.cells]);
                }
                let share = |&point: &usize| -> Complex {
                    let [column, first] = points.corners[point];
                    let (along, above) = points.windows[2 * width * point..][..2 * width].split_at(width);
                    let row_sum = |row: usize| -> Complex {
                        grid[(row - band * BAND) * length + column..][..width]
                            .iter()
                            .zip(along)
                            .map(|(cell, weight)| cell * weight)
                            .sum()
                    };
                    (first.max(band * BAND)..(first + width).min((band + 1) * BAND))
                        .map(|row| row_sum(row) * above[row - first])
                        .sum()
                };
                members.iter().map(share).collect::<Vec<_>>()
            });
        let mut values = vec![Complex::default(); points.corners.len()];
        points.bands.iter().flatten().zip(shares.iter().flatten()).for_each(|(&point, share)| values[point] += share);
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filtered_round_trip_matches_the_plain_sums() {
        let periods = [2.0, 1.0];
        let highest = [30, 15];
        let accuracy = 1e-10f64;
        let plan = Nufft::new(periods, highest, accuracy);
        let points: Vec<Complex> =
            (0..12).map(|index| Complex::new((index as f64 * 0.73) % 2.0, (index as f64 * 0.331) % 1.0)).collect();
        let strengths: Vec<Complex> = (0..12).map(|index| Complex::cis(index as f64)).collect();
        let wave = |x: usize, y: usize| Complex::new((x as f64 - 30.0) * TAU / 2.0, (y as f64 - 15.0) * TAU);
        let filter = |x, y| accuracy.powf(wave(x, y).norm_sqr() / (15.0 * TAU).powi(2)) / 100.0;
        let scattered = plan.scatter(points.iter().copied());
        let modes = plan.analyse(&scattered, &strengths);
        let fast = plan.synthesise(&scattered, |x, line| {
            line.iter_mut().enumerate().for_each(|(y, mode)| *mode = modes[31 * x + y] * filter(x, y))
        });
        for (target, fast) in points.iter().zip(fast) {
            let term = |(x, y)| -> Complex {
                let phase = |source: &Complex| Complex::cis((wave(x, y).conj() * (target - source)).re);
                points.iter().zip(&strengths).map(|(source, strength)| filter(x, y) * strength * phase(source)).sum()
            };
            let plain: Complex = (0..61).flat_map(|x| (0..31).map(move |y| (x, y))).map(term).sum();
            assert!((fast - plain).norm() < accuracy, "{fast} against {plain}");
        }
    }
}
