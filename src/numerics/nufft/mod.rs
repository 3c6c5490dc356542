//! Fourier sums between scattered points and the modes of a periodic box.
//!
//! Points are spread onto a grid with a smooth window, the grid is transformed, and each mode is divided by the window's
//! transform. Synthesis is the adjoint of that.

#[cfg(test)]
mod tests;
mod window;

pub(crate) use window::SpreadingWindow;

use std::ops::Range;

use super::dense::{for_chunks, map_each};
use super::fourier::{Complex, Transform, fast_size};
use super::simd::vectorised;

/// Grid lines that one task transforms.
const BAND: usize = 16;
/// Cells for each of the modes from 0 up. Two would only just carry them; see [`Nufft`] for why so few more will do.
const CELLS_PER_MODE: f64 = 2.25;
/// What a transform costs for each cell, for the choice of threads. It is empirical.
const OPERATIONS_PER_CELL: usize = 400;

struct GridAxis {
    /// Modes run from −`highest` to `highest`.
    highest: usize,
    cells: usize,
    spacing: f64,
    transform: Transform,
    corrections: Vec<f64>,
}

impl GridAxis {
    fn modes(&self) -> usize {
        2 * self.highest + 1
    }

    /// For each mode, its bin in the transform and its correction.
    fn bins(&self) -> impl Iterator<Item = (usize, f64)> {
        let below = (1..=self.highest).rev().map(|mode| (self.cells - mode, self.corrections[mode]));
        below.chain(self.corrections.iter().copied().enumerate())
    }

    /// Transforms `lines` of cells in place, and writes the corrected `modes` of each.
    fn analyse(&self, lines: &mut [Complex], modes: &mut [Complex]) {
        self.transform.sum(lines);
        for (modes, line) in modes.chunks_exact_mut(self.modes()).zip(lines.chunks_exact(self.cells)) {
            modes.iter_mut().zip(self.bins()).for_each(|(mode, (bin, correction))| *mode = line[bin] * correction);
        }
    }
}

/// Points with their windows.
pub(crate) struct Scattered {
    /// For each point, the first column and row that its window covers.
    corners: Vec<[usize; 2]>,
    /// For each point, the window along x and then along y.
    windows: Vec<f64>,
    /// The points that touch each band of rows.
    bands: Vec<Vec<usize>>,
}

/// The cells that one point's window covers.
struct WindowCells<'a> {
    first_column: usize,
    first_row: usize,
    along_x: &'a [f64],
    along_y: &'a [f64],
}

impl Scattered {
    #[inline(always)]
    fn footprint(&self, point: usize, width: usize) -> WindowCells<'_> {
        let [first_column, first_row] = self.corners[point];
        let (along_x, along_y) = self.windows[2 * width * point..][..2 * width].split_at(width);
        WindowCells { first_column, first_row, along_x, along_y }
    }
}

impl WindowCells<'_> {
    #[inline(always)]
    fn rows_in(&self, band: usize) -> Range<usize> {
        self.first_row.max(band * BAND)..(self.first_row + self.along_y.len()).min((band + 1) * BAND)
    }
}

/// A plan for one box. Modes are stored with the y index running fastest, each index from its most negative value.
///
/// The grid is barely finer than the modes, so the error grows toward the highest. That is harmless here: callers
/// multiply the modes by a Gaussian that falls to the accuracy there.
pub(crate) struct Nufft {
    axes: [GridAxis; 2],
    window: SpreadingWindow,
}

impl Nufft {
    /// The cells along an axis with modes up to `highest`.
    pub(crate) fn cells(highest: usize) -> usize {
        fast_size((CELLS_PER_MODE * highest as f64) as usize + 2)
    }

    pub(crate) fn new(periods: [f64; 2], highest: [usize; 2], accuracy: f64) -> Self {
        let window = SpreadingWindow::new(accuracy);
        let axes = [0, 1].map(|axis| {
            let highest = highest[axis];
            let cells = Self::cells(highest.max(window.width));
            let corrections = window.corrections(highest, cells);
            GridAxis {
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
                let values = &mut scattered.windows[width * (2 * index + axis)..][..width];
                self.window.place(position, values).max(0) as usize
            });
            let bands = corner[1] / BAND..=(corner[1] + width - 1) / BAND;
            scattered.bands.resize(scattered.bands.len().max(bands.end() + 1), Vec::new());
            bands.for_each(|band| scattered.bands[band].push(index));
            scattered.corners.push(corner);
        }
        scattered
    }

    fn operations(&self) -> usize {
        OPERATIONS_PER_CELL * self.axes[0].cells * self.axes[1].cells
    }

    /// The length of a grid row, with room for the windows that wrap round.
    fn row_length(&self) -> usize {
        self.axes[0].cells + 2 * self.window.width
    }

    /// Σ strength · e^(−ik·x) for every mode k.
    pub(crate) fn analyse(&self, points: &Scattered, strengths: &[Complex]) -> Vec<Complex> {
        let [across, up] = &self.axes;
        let mut rows = vec![Complex::default(); points.bands.len() * BAND * across.modes()];
        for_chunks(&mut rows, BAND * across.modes(), self.operations(), |band, rows| {
            self.analyse_rows(&self.spread(points, strengths, band), rows);
        });
        let mut modes = vec![Complex::default(); across.modes() * up.modes()];
        for_chunks(&mut modes, BAND * up.modes(), self.operations(), |band, modes| {
            self.analyse_columns(&rows, band * BAND, modes);
        });
        modes
    }

    /// One band of the grid's rows, with each strength times its window.
    fn spread(&self, points: &Scattered, strengths: &[Complex], band: usize) -> Vec<Complex> {
        let width = self.window.width;
        let length = self.row_length();
        let mut grid = vec![Complex::default(); BAND * length];
        vectorised(
            #[inline(always)]
            || {
                for &point in &points.bands[band] {
                    let footprint = points.footprint(point, width);
                    for row in footprint.rows_in(band) {
                        let strength = strengths[point] * footprint.along_y[row - footprint.first_row];
                        let cells = &mut grid[(row - band * BAND) * length + footprint.first_column..][..width];
                        for (cell, &weight) in cells.iter_mut().zip(footprint.along_x) {
                            *cell += strength * weight;
                        }
                    }
                }
            },
        );
        grid
    }

    /// Wraps a band of the `grid` round the period in x, and writes each row's modes in x to `rows`.
    fn analyse_rows(&self, grid: &[Complex], rows: &mut [Complex]) {
        let [across, _] = &self.axes;
        let mut lines = Vec::with_capacity(BAND * across.cells);
        for row in grid.chunks_exact(self.row_length()) {
            let start = lines.len();
            lines.extend_from_slice(&row[..across.cells]);
            lines[start..].iter_mut().zip(&row[across.cells..]).for_each(|(cell, wrapped)| *cell += wrapped);
        }
        across.analyse(&mut lines, rows);
    }

    /// Wraps the columns of `rows` from the `first` on round the period in y, and fills `modes` with their modes in y.
    fn analyse_columns(&self, rows: &[Complex], first: usize, modes: &mut [Complex]) {
        let [across, up] = &self.axes;
        let count = modes.len() / up.modes();
        let mut lines = vec![Complex::default(); count * up.cells];
        for (index, row) in rows.chunks_exact(across.modes()).enumerate() {
            let cell = index % up.cells;
            for (line, value) in row[first..][..count].iter().enumerate() {
                lines[line * up.cells + cell] += value;
            }
        }
        up.analyse(&mut lines, modes);
    }

    /// Σ coefficient · e^(ik·x) at every point. `fill` writes the coefficients that share an x index.
    pub(crate) fn synthesise(&self, points: &Scattered, fill: impl Fn(usize, &mut [Complex]) + Sync) -> Vec<Complex> {
        let [across, _] = &self.axes;
        let height = points.bands.len() * BAND;
        let mut columns = vec![Complex::default(); across.modes() * height];
        for_chunks(&mut columns, BAND * height, self.operations(), |band, columns| {
            self.synthesise_columns(|index, modes| fill(band * BAND + index, modes), height, columns);
        });
        let shares = map_each((0..points.bands.len()).collect(), self.operations(), |band| {
            self.interpolate(points, &self.synthesise_rows(&columns, height, band), band)
        });
        let mut values = vec![Complex::default(); points.corners.len()];
        points.bands.iter().flatten().zip(shares.iter().flatten()).for_each(|(&point, share)| values[point] += share);
        values
    }

    /// Fills `columns`, each `height` cells long, with the periodic sums in y of the modes that `fill` gives for each.
    fn synthesise_columns(&self, fill: impl Fn(usize, &mut [Complex]), height: usize, columns: &mut [Complex]) {
        let [_, up] = &self.axes;
        let mut lines = vec![Complex::default(); columns.len() / height * up.cells];
        let mut modes = vec![Complex::default(); up.modes()];
        for (index, line) in lines.chunks_exact_mut(up.cells).enumerate() {
            modes.fill(Complex::default());
            fill(index, &mut modes);
            modes.iter().zip(up.bins()).for_each(|(mode, (bin, correction))| line[bin] = mode * correction);
        }
        up.transform.synthesise(&mut lines);
        for (column, line) in columns.chunks_exact_mut(height).zip(lines.chunks_exact(up.cells)) {
            column.chunks_mut(up.cells).for_each(|part| part.copy_from_slice(&line[..part.len()]));
        }
    }

    /// One band of the grid's rows: the periodic sums in x of `columns`.
    fn synthesise_rows(&self, columns: &[Complex], height: usize, band: usize) -> Vec<Complex> {
        let [across, _] = &self.axes;
        let length = self.row_length();
        let mut lines = vec![Complex::default(); BAND * across.cells];
        for (column, (bin, correction)) in columns.chunks_exact(height).zip(across.bins()) {
            for (row, value) in column[band * BAND..][..BAND].iter().enumerate() {
                lines[row * across.cells + bin] = value * correction;
            }
        }
        across.transform.synthesise(&mut lines);
        let mut grid = Vec::with_capacity(BAND * length);
        for line in lines.chunks_exact(across.cells) {
            grid.extend_from_slice(line);
            grid.extend_from_slice(&line[..length - across.cells]);
        }
        grid
    }

    /// For each point that touches a band of the `grid`, the sum of those cells times its window.
    fn interpolate(&self, points: &Scattered, grid: &[Complex], band: usize) -> Vec<Complex> {
        let width = self.window.width;
        let length = self.row_length();
        let share = |&point: &usize| -> Complex {
            let footprint = points.footprint(point, width);
            let row_share = |row: usize| {
                let cells = &grid[(row - band * BAND) * length + footprint.first_column..][..width];
                let sum: Complex = cells.iter().zip(footprint.along_x).map(|(cell, weight)| cell * weight).sum();
                sum * footprint.along_y[row - footprint.first_row]
            };
            footprint.rows_in(band).map(row_share).sum()
        };
        points.bands[band].iter().map(share).collect()
    }
}
