//! Quadratures of the heat kernel's Fourier integral that hold for every lag from a delay to the end of the run.

use std::f64::consts::{PI, TAU};

use crate::error::Result;
use crate::grid::plane::{PeriodicBox, PlaneGrid, WaveNodes};
use crate::grid::{Geometry, Reservation, WallGrid};
use crate::numerics::dense::{self, for_chunks};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::{MAX_GAUSS, bandwidth, gauss_on};
use crate::numerics::{Matrix, Real};

/// A wave vector k_x + i k_y, which stands for its negative too, and its weight in ∫ dk/(2π)².
pub(super) type Mode = (Complex, f64);

enum Transfer<T> {
    /// Matrices from a source to the modes' real and imaginary parts, and from those to a real function at the nodes.
    Product { analysis: Matrix<T>, synthesis: Matrix<T> },
    /// A non-uniform FFT, and for each mode of its box the index of that mode or its negative here.
    Grid { frame: Box<PeriodicBox>, indices: Vec<Option<u32>> },
}

/// Modes, and the way between them and the wall.
pub(super) struct ModeSet<T> {
    pub(super) modes: Vec<Mode>,
    transfer: Transfer<T>,
    _reservation: Reservation,
}

/// Circles of wave vectors up to `top`, as radius, radial weight and the number of directions on half of the circle.
/// They crowd toward zero, where long lags live. `blur` widens the distances that the radial rule must resolve.
fn circles(grid: &WallGrid, delay: f64, top: f64, blur: f64) -> Vec<(f64, f64, usize)> {
    let diameter = grid.geometry.scales().diameter;
    let accuracy = grid.accuracy();
    let mut circles = Vec::new();
    let mut upper = top;
    while upper > 0.0 {
        let is_last = upper * upper * grid.viscosity() * grid.end_time() < 4.0;
        let lower = if is_last { 0.0 } else { (0.4 * upper).max(upper - 2.0 * MAX_GAUSS as f64 / (diameter + blur)) };
        // Only faded waves are left at high wavenumbers, and they need fewer digits.
        let allowed = |wavenumber: f64| (accuracy * (wavenumber * wavenumber * delay).exp()).min(0.01);
        let count = (bandwidth(0.5 * (upper - lower) * (diameter + blur), allowed(lower)) as f64)
            .hypot(-0.95 * allowed(lower).ln())
            / 2.0;
        let circle = |(radius, weight)| (radius, weight, bandwidth(radius * diameter, allowed(radius)) / 2 + 2);
        circles.extend(gauss_on(count as usize + 2, lower, upper).map(circle));
        upper = lower;
    }
    circles
}

impl<T: Real> ModeSet<T> {
    /// The cheapest of: circles alone; a box too large for heat to reach an image by the end of the run; or circles for
    /// the low wavenumbers and a box for the high ones, whose kernel has a short range at every lag.
    pub(super) fn choose(grid: &WallGrid, delay: f64) -> Result<Vec<Self>> {
        let plane = grid.plane("the Fourier history")?;
        let digits = 1.0 - grid.accuracy().ln();
        let points = grid.vortex_unknowns();
        let top = (digits / delay).sqrt();
        let diameter = plane.scales().diameter;
        let periods = |margin: f64| [plane.extent.re + margin, plane.extent.im + margin];
        let circle_cost = |circles: &[(f64, f64, usize)]| {
            0.25 * (points * circles.iter().map(|circle| circle.2).sum::<usize>()) as f64
        };
        let reach = (4.0 * digits * grid.viscosity() * grid.end_time()).sqrt();
        let box_cost = PeriodicBox::cost(periods(reach), top, points);
        // The step between the two parts is an error function of this width, whose kernel reaches one diameter.
        let width = 2.0 * digits.sqrt() / diameter;
        let middle = digits.sqrt() * width;
        let all = circles(grid, delay, top, 0.0);
        let low = circles(grid, delay, top.min(2.0 * middle), diameter);
        let mixed_cost = circle_cost(&low) + PeriodicBox::cost(periods(diameter), top, points);
        Ok(if box_cost <= mixed_cost.min(circle_cost(&all)) {
            vec![Self::in_box(grid, periods(reach), top, &|_| 1.0)?]
        } else if circle_cost(&all) <= mixed_cost {
            vec![Self::on_circles(grid, &all, top, &|_| 1.0)?]
        } else {
            let share = |sign: f64| move |wavenumber: f64| 0.5 * libm::erfc(sign * (wavenumber - middle) / width);
            vec![
                Self::on_circles(grid, &low, top, &share(1.0))?,
                Self::in_box(grid, periods(diameter), top, &share(-1.0))?,
            ]
        })
    }

    fn on_circles(
        grid: &WallGrid,
        circles: &[(f64, f64, usize)],
        top: f64,
        share: &dyn Fn(f64) -> f64,
    ) -> Result<Self> {
        let plane = grid.plane("the Fourier history")?;
        let size = grid.vortex_unknowns();
        let count: usize = circles.iter().map(|circle| circle.2).sum();
        let reservation = grid.budget.reserve::<T>("the Fourier history", 4.0 * count as f64 * size as f64)?;
        let circle = |&(radius, weight, directions): &(f64, f64, usize)| {
            let weight = 2.0 * share(radius) * radius * weight * PI / directions as f64 / (TAU * TAU);
            (0..directions)
                .map(move |index| (Complex::from_polar(radius, PI * index as f64 / directions as f64), weight))
        };
        let modes: Vec<Mode> = circles.iter().flat_map(circle).collect();
        let targets = plane.targets();
        let nodes = WaveNodes::new(plane, top);
        let mut analysis = Matrix::zeros(size, 2 * count);
        let mut synthesis = Matrix::zeros(size, 2 * count);
        let store = |columns: &mut [T], node: usize, value: Complex| {
            (columns[node], columns[size + node]) = (T::of(value.re), T::of(value.im))
        };
        for_chunks(synthesis.as_mut_slice(), 2 * size, 400 * size * count, |mode, columns| {
            targets
                .iter()
                .enumerate()
                .for_each(|(node, target)| store(columns, node, Complex::cis(-(modes[mode].0.conj() * target).re)));
        });
        for_chunks(analysis.as_mut_slice(), 2 * size, 1000 * size * count, |mode, columns| {
            // The wave is projected onto the grid's own modes, which integrates it against their interpolant.
            for (grid, (nodes, transform)) in plane.grids.iter().zip(&nodes.curves) {
                let mut wave: Vec<Complex> =
                    nodes.iter().map(|node| Complex::cis(-(modes[mode].0.conj() * node).re)).collect();
                transform.analyse(&mut wave);
                let points = grid.points();
                let fine = nodes.len();
                let kept = |index: usize| match (2 * index).cmp(&points) {
                    std::cmp::Ordering::Less => wave[index],
                    std::cmp::Ordering::Equal => 0.5 * (wave[index] + wave[fine - index]),
                    std::cmp::Ordering::Greater => wave[fine + index - points],
                };
                let mut projected: Vec<Complex> = (0..points).map(kept).collect();
                grid.transform.synthesise(&mut projected);
                for (node, value) in projected.iter().enumerate() {
                    store(columns, grid.range.start + node, value * (grid.speeds[node] * TAU / points as f64));
                }
            }
        });
        Ok(Self { modes, transfer: Transfer::Product { analysis, synthesis }, _reservation: reservation })
    }

    fn in_box(grid: &WallGrid, periods: [f64; 2], top: f64, share: &dyn Fn(f64) -> f64) -> Result<Self> {
        let reservation = grid.budget.reserve::<f64>("the Fourier history", 30.0 * PeriodicBox::size(periods, top))?;
        let frame = Box::new(PeriodicBox::new(grid.plane("the Fourier history")?, periods, top, grid.accuracy()));
        let [columns, rows] = frame.highest.map(|highest| 2 * highest + 1);
        let mut modes = Vec::new();
        let mut indices = vec![None; columns * rows];
        // A mode and its negative are mirrored about the middle of the array.
        for index in columns * rows / 2 + 1..columns * rows {
            let wave = frame.wave(index / rows, index % rows);
            if wave.norm_sqr() <= top * top {
                indices[index] = Some(modes.len() as u32);
                indices[columns * rows - 1 - index] = Some(modes.len() as u32);
                modes.push((wave, 2.0 * share(wave.norm()) / (periods[0] * periods[1])));
            }
        }
        Ok(Self { modes, transfer: Transfer::Grid { frame, indices }, _reservation: reservation })
    }

    /// ∮ source · e^(−ik·y) for each column of `sources`: the real and the imaginary part of each mode in turn.
    pub(super) fn analyse(&self, plane: &PlaneGrid, sources: &Matrix<T>) -> Matrix<T> {
        match &self.transfer {
            Transfer::Product { analysis, .. } => dense::product(analysis.view().transpose(), sources.view()),
            Transfer::Grid { frame, indices } => {
                let mut modes = Matrix::zeros(2 * self.modes.len(), sources.columns());
                // Two real sources share one complex transform.
                for first in (0..sources.columns()).step_by(2) {
                    let second = (first + 1).min(sources.columns() - 1);
                    let real = sources.column(first);
                    let imaginary = sources.column(second);
                    let both =
                        frame.analyse(plane, &|node| Complex::new(real[node].as_f64(), imaginary[node].as_f64()));
                    for (index, mode) in indices
                        .iter()
                        .enumerate()
                        .skip(both.len() / 2)
                        .filter_map(|(index, mode)| Some((index, (*mode)? as usize)))
                    {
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
        (amplitudes, directions): (&[T], &[Complex]),
        fades: &Matrix<f64>,
        traces: &mut Matrix<T>,
    ) {
        let amplitude = |mode: usize, time: usize| {
            Complex::new(amplitudes[2 * mode].as_f64(), amplitudes[2 * mode + 1].as_f64()) * fades[(mode, time)]
        };
        match &self.transfer {
            Transfer::Product { synthesis, .. } => {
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
            Transfer::Grid { frame, indices } => {
                for time in 0..fades.columns() {
                    let velocity = frame.synthesise(&|x, line| {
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
