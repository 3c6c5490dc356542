//! Sets of plane waves, and the transforms between them and the wall.

use std::cmp::Ordering;
use std::f64::consts::{PI, TAU};

use crate::error::Result;
use crate::numerics::dense::{self, for_chunks};
use crate::numerics::fourier::Complex;
use crate::wall::grid::plane::{CurveGrid, FineCurve, PeriodicBox, PlaneGrid, WaveNodes};
use crate::wall::grid::{Reservation, WallGrid};

use crate::numerics::{Matrix, Real};

/// A rough allowance of numbers for each mode of a box: its transforms, state and cached updates.
const NUMBERS_PER_BOX_MODE: f64 = 30.0;

/// A node of a quadrature over wave vectors. It stands for its negative too.
pub(super) struct WaveMode {
    /// k_x + i k_y.
    pub(super) vector: Complex,
    /// In ∫ dk/(2π)².
    pub(super) weight: f64,
}

impl WaveMode {
    /// e^(−ik·x).
    fn phase(&self, point: Complex) -> Complex {
        Complex::cis(-(self.vector.conj() * point).re)
    }

    /// The weights at a curve's nodes that integrate a source against this wave.
    ///
    /// The wave is projected onto the grid's own modes, which integrates it against their interpolant.
    fn weights_on(&self, grid: &CurveGrid, fine: &FineCurve) -> Vec<Complex> {
        let mut wave: Vec<Complex> = fine.nodes.iter().map(|node| self.phase(*node)).collect();
        fine.transform.analyse(&mut wave);
        let points = grid.points();
        let kept = |index: usize| match (2 * index).cmp(&points) {
            Ordering::Less => wave[index],
            Ordering::Equal => 0.5 * (wave[index] + wave[wave.len() - index]),
            Ordering::Greater => wave[wave.len() + index - points],
        };
        let mut weights: Vec<Complex> = (0..points).map(kept).collect();
        grid.transform.synthesise(&mut weights);
        weights.iter_mut().zip(&grid.speeds).for_each(|(weight, speed)| *weight *= speed * TAU / points as f64);
        weights
    }
}

/// Wave vectors of one length.
pub(super) struct WaveCircle {
    pub(super) radius: f64,
    /// In the integral over the radius.
    pub(super) weight: f64,
    /// Equally spaced on half of the circle.
    pub(super) directions: usize,
}

impl WaveCircle {
    pub(super) fn modes(circles: &[Self]) -> usize {
        circles.iter().map(|circle| circle.directions).sum()
    }
}

enum WaveTransfer<T> {
    /// Matrices from a source to the modes' real and imaginary parts, and from those to a real function at the nodes.
    Product { analysis: Matrix<T>, synthesis: Matrix<T> },
    /// A non-uniform FFT, and for each mode of its box the index of that mode or its negative here.
    Grid { periodic_box: Box<PeriodicBox>, indices: Vec<Option<u32>> },
}

/// Modes, and the way between them and the wall.
pub(super) struct ModeSet<T> {
    pub(super) modes: Vec<WaveMode>,
    transfer: WaveTransfer<T>,
    /// The memory of the transforms.
    pub(super) reservation: Reservation,
}

impl<T: Real> ModeSet<T> {
    /// Modes on `circles` up to the wavenumber `top`, which carry a `share` of the integrand at each wavenumber.
    pub(super) fn on_circles(
        grid: &WallGrid,
        plane: &PlaneGrid,
        circles: &[WaveCircle],
        top: f64,
        share: &dyn Fn(f64) -> f64,
    ) -> Result<Self> {
        let size = grid.vortex_unknowns();
        let count = WaveCircle::modes(circles);
        let reservation = grid.budget.reserve::<T>("the Fourier history", 4.0 * count as f64 * size as f64)?;
        let circle = |&WaveCircle { radius, weight, directions }: &WaveCircle| {
            // dk = |k| d|k| dθ, and each mode counts twice.
            let weight = 2.0 * share(radius) * radius * weight * PI / directions as f64 / (TAU * TAU);
            (0..directions).map(move |index| WaveMode {
                vector: Complex::from_polar(radius, PI * index as f64 / directions as f64),
                weight,
            })
        };
        let modes: Vec<WaveMode> = circles.iter().flat_map(circle).collect();
        let targets = plane.targets();
        let nodes = WaveNodes::new(plane, top);
        let mut analysis = Matrix::zeros(size, 2 * count);
        let mut synthesis = Matrix::zeros(size, 2 * count);
        let store = |columns: &mut [T], node: usize, value: Complex| {
            columns[node] = T::of(value.re);
            columns[size + node] = T::of(value.im);
        };
        for_chunks(synthesis.as_mut_slice(), 2 * size, 400 * size * count, |mode, columns| {
            targets.iter().enumerate().for_each(|(node, target)| store(columns, node, modes[mode].phase(*target)));
        });
        for_chunks(analysis.as_mut_slice(), 2 * size, 1000 * size * count, |mode, columns| {
            for (grid, fine) in plane.grids.iter().zip(&nodes.curves) {
                for (node, weight) in grid.range.clone().zip(modes[mode].weights_on(grid, fine)) {
                    store(columns, node, weight);
                }
            }
        });
        Ok(Self { modes, transfer: WaveTransfer::Product { analysis, synthesis }, reservation })
    }

    /// The same for the modes of a box with these `periods`.
    pub(super) fn in_box(
        grid: &WallGrid,
        plane: &PlaneGrid,
        periods: [f64; 2],
        top: f64,
        share: &dyn Fn(f64) -> f64,
    ) -> Result<Self> {
        let reservation = grid
            .budget
            .reserve::<f64>("the Fourier history", NUMBERS_PER_BOX_MODE * PeriodicBox::size(periods, top))?;
        let periodic_box = Box::new(PeriodicBox::new(plane, periods, top, grid.accuracy()));
        let [columns, rows] = periodic_box.highest.map(|highest| 2 * highest + 1);
        let mut modes = Vec::new();
        let mut indices = vec![None; columns * rows];
        // A mode and its negative are mirrored about the middle of the array.
        for index in columns * rows / 2 + 1..columns * rows {
            let wave = periodic_box.wave(index / rows, index % rows);
            if wave.norm_sqr() <= top * top {
                indices[index] = Some(modes.len() as u32);
                indices[columns * rows - 1 - index] = Some(modes.len() as u32);
                modes.push(WaveMode { vector: wave, weight: 2.0 * share(wave.norm()) / (periods[0] * periods[1]) });
            }
        }
        Ok(Self { modes, transfer: WaveTransfer::Grid { periodic_box, indices }, reservation })
    }

    /// ∮ source · e^(−ik·y) for each column of `sources`: the real and the imaginary part of each mode in turn.
    pub(super) fn analyse(&self, plane: &PlaneGrid, sources: &Matrix<T>) -> Matrix<T> {
        match &self.transfer {
            WaveTransfer::Product { analysis, .. } => dense::product(analysis.view().transpose(), sources.view()),
            WaveTransfer::Grid { periodic_box, indices } => {
                let mut modes = Matrix::zeros(2 * self.modes.len(), sources.columns());
                // Two real sources share one complex transform.
                for first in (0..sources.columns()).step_by(2) {
                    let second = (first + 1).min(sources.columns() - 1);
                    let real = sources.column(first);
                    let imaginary = sources.column(second);
                    let both = periodic_box
                        .analyse(plane, &|node| Complex::new(real[node].as_f64(), imaginary[node].as_f64()));
                    for (index, mode) in indices.iter().enumerate().skip(both.len() / 2) {
                        let Some(mode) = mode.map(|mode| mode as usize) else { continue };
                        let own = 0.5 * both[index];
                        let mirrored = 0.5 * both[both.len() - 1 - index].conj();
                        for (column, value) in [(second, -Complex::i() * (own - mirrored)), (first, own + mirrored)] {
                            modes[(2 * mode, column)] = T::of(value.re);
                            modes[(2 * mode + 1, column)] = T::of(value.im);
                        }
                    }
                }
                modes
            }
        }
    }

    /// Adds to each column of `traces` those of ∇⊥ Σ Re(a e^(ik·x))/|k|, where a is `amplitudes` times that column of `fades`.
    pub(super) fn add_traces(
        &self,
        plane: &PlaneGrid,
        amplitudes: &[T],
        directions: &[Complex],
        fades: &Matrix<f64>,
        traces: &mut Matrix<T>,
    ) {
        let amplitude = |mode: usize, time: usize| {
            Complex::new(amplitudes[2 * mode].as_f64(), amplitudes[2 * mode + 1].as_f64()) * fades[(mode, time)]
        };
        match &self.transfer {
            WaveTransfer::Product { synthesis, .. } => {
                let mut components = Vec::with_capacity(2 * amplitudes.len() * fades.columns());
                for (time, is_x) in (0..fades.columns()).flat_map(|time| [(time, true), (time, false)]) {
                    for (mode, direction) in directions.iter().enumerate() {
                        let value =
                            Complex::i() * amplitude(mode, time) * if is_x { direction.im } else { -direction.re };
                        components.extend([T::of(value.re), T::of(value.im)]);
                    }
                }
                let values = synthesis.times(&Matrix::from_columns(amplitudes.len(), components));
                for time in 0..fades.columns() {
                    let pairs = values.column(2 * time).iter().zip(values.column(2 * time + 1));
                    plane.add_traces(
                        &pairs.map(|(u, v)| Complex::new(u.as_f64(), v.as_f64())).collect::<Vec<_>>(),
                        traces.column_mut(time),
                    );
                }
            }
            WaveTransfer::Grid { periodic_box, indices } => {
                for time in 0..fades.columns() {
                    let velocity = periodic_box.synthesise(&|x, line| {
                        for (index, value) in (x * line.len()..).zip(line) {
                            let Some(mode) = indices[index].map(|mode| mode as usize) else { continue };
                            let half = 0.5 * amplitude(mode, time);
                            *value = directions[mode] * if 2 * index > indices.len() { half } else { -half.conj() };
                        }
                    });
                    plane.add_traces(&velocity, traces.column_mut(time));
                }
            }
        }
    }
}
