//! The flow that patterns of vorticity and divergence make when there are no walls.
//!
//! A pattern's curl has the amplitude a(t) as a source, so a mode of vorticity with λ = k² is h(λ, t), where
//! h′ = a − νλh. With A(t) = h(0, t), and h = 0 before the start, the lags above s hold this share of it:
//!
//! e^(−λs) · (A(t) − A(t − s/ν) + h(λ, t − s/ν)).
//!
//! A level's vorticity is the difference of that between its two lags.

use std::ops::Range;
use std::sync::Arc;

use super::VolumeContext;
use super::level::{BandedSpectrum, LagLevel, LevelBox};
use super::piece::Beyond;
use super::response::{Amplitudes, Response};
use super::targets::Targets;
use super::waves::WaveTables;
use super::window::WindowedPiece;
use crate::error::Result;
use crate::field::flow::Sample;
use crate::numerics::{Matrix, add_scaled, largest};
use crate::wall::grid::{Budget, Reservation};

/// The error allowed in the sums, as a share of that in the data, down to the floor that rounding sets.
const ACCURACY_SHARE: f64 = 0.03;
const LEAST_ACCURACY: f64 = 1e-15;
/// e^(−λs) stops falling at this exponent, since subnormal numbers would slow the products.
const MAX_EXPONENT: f64 = 80.0;

// For the estimate of memory, in numbers.
/// For each mode: the few series that exist at once while a flow is summed.
const WORK_PER_MODE: usize = 28;
/// For each mode and pattern: four coefficients each of the curl and the divergence.
const SPECTRA_PER_MODE: usize = 8;
/// For each panel and pattern: about a level's nodes.
const STATES_PER_PANEL: usize = 300;

/// Points that are ready for sums, with the levels that they need.
pub(super) struct PreparedPoints {
    targets: Targets,
    levels: Range<usize>,
}

/// One level's part of every pattern.
struct Layer {
    level: LagLevel,
    curls: Vec<BandedSpectrum>,
    divergences: Vec<BandedSpectrum>,
    /// The mean of the initial vorticity over the box.
    mean_vorticity: f64,
    /// h at the level's nodes and then at λ = 0; `None` if the run ends before the first lag.
    response: Option<Response>,
}

pub(super) struct Expansion {
    center: [f64; 2],
    viscosity: f64,
    pub(super) end_time: f64,
    pub(super) accuracy: f64,
    /// The square of the distance over which the data and its vorticity spread.
    spread: f64,
    pub(super) amplitudes: Amplitudes,
    /// A(t).
    totals: Response,
    means: Vec<[f64; 2]>,
    layers: Vec<Layer>,
    budget: Arc<Budget>,
    _memory: Reservation,
}

impl Expansion {
    /// Each of the `amplitudes` drives one of the `snapshots`, which follow one another.
    pub(super) fn new(
        context: &VolumeContext<'_>,
        window: &WindowedPiece,
        snapshots: &[f64],
        amplitudes: Amplitudes,
    ) -> Result<Self> {
        let mesh = &window.mesh;
        let is_periodic = window.piece.beyond == Beyond::Walls;
        let patterns = snapshots.chunks_exact(window.length()).map(|snapshot| window.pattern(snapshot));
        let viscosity = context.viscosity;
        let end_time = context.end_time;
        let accuracy = (ACCURACY_SHARE * context.accuracy).max(LEAST_ACCURACY);
        let spread = (0.25 * mesh.sides()[0] * mesh.sides()[1]).max(viscosity * end_time);
        let scales = if is_periodic { LevelBox::periodic(mesh) } else { LevelBox::free(mesh, spread, accuracy) };
        let is_reached = |scale: &LevelBox| scale.first_lag / viscosity <= end_time;
        let numbers = |scale: &LevelBox| {
            let states = if is_reached(scale) { STATES_PER_PANEL * amplitudes.panels().len() } else { 0 };
            scale.modes() * (LagLevel::NUMBERS + WORK_PER_MODE)
                + amplitudes.count() * (SPECTRA_PER_MODE * scale.modes() + states)
        };
        let memory =
            context.budget.reserve::<f64>("the volume flow", scales.iter().map(numbers).sum::<usize>() as f64)?;
        let layer = |scale: &LevelBox| {
            let level = LagLevel::new(*scale);
            let rates = level.squares.iter().map(|square| viscosity * square).chain([0.0]).collect();
            let response = is_reached(scale).then(|| Response::new(&amplitudes, rates));
            Layer { level, curls: Vec::new(), divergences: Vec::new(), mean_vorticity: 0.0, response }
        };
        let mut layers: Vec<Layer> = scales.iter().map(layer).collect();
        let mut means = Vec::new();
        let analyses: Vec<WaveTables> = scales.iter().map(|scale| scale.waves.analysis(mesh)).collect();
        for (pattern, start) in patterns.zip(amplitudes.start()) {
            for (layer, analysis) in layers.iter_mut().zip(&analyses) {
                let curl = analysis.analyse(&pattern.curl);
                layer.mean_vorticity += start * curl[(0, 0)];
                layer.curls.push(layer.level.spectrum(&curl));
                layer.divergences.push(layer.level.spectrum(&analysis.analyse(&pattern.divergence)));
            }
            means.push(pattern.mean);
        }
        let totals = Response::new(&amplitudes, vec![0.0]);
        let budget = Arc::clone(&context.budget);
        let center = mesh.center;
        Ok(Self {
            center,
            viscosity,
            end_time,
            accuracy,
            spread,
            amplitudes,
            totals,
            means,
            layers,
            budget,
            _memory: memory,
        })
    }

    /// Prepares for `points`, and picks the levels that they need: all that reach them, or for the velocity alone fewer.
    pub(super) fn targets(&self, points: &[[f64; 3]], velocity_only: bool) -> Result<PreparedPoints> {
        let offsets: Vec<[f64; 2]> = points.iter().map(|[x, y, _]| [x - self.center[0], y - self.center[1]]).collect();
        let farthest = largest(offsets.as_flattened());
        let last_lag = self.spread.max(farthest * self.spread.sqrt()) / self.accuracy;
        let scales = self.layers.iter().map(|layer| layer.level.scale);
        let scales: Vec<LevelBox> = scales.filter(|scale| !velocity_only || scale.first_lag < last_lag).collect();
        let targets = Targets::new(&offsets, &scales, self.accuracy, &self.budget)?;
        let levels = targets.first_level().min(scales.len())..scales.len();
        Ok(PreparedPoints { targets, levels })
    }

    /// `N` fields at the `points`, from their `series` on each level.
    fn sum<const N: usize>(
        &self,
        points: &PreparedPoints,
        series: impl Fn(&Layer) -> [Matrix<f64>; N],
    ) -> Vec<[f64; N]> {
        points.targets.sum(&self.layers[points.levels.clone()].iter().map(series).collect::<Vec<_>>())
    }

    /// The series of −Δ⁻¹ of `spectra`, where `share(h, node, pattern)` is what the lags above s hold but for
    /// e^(−λs). It is given h at t − s/ν, unless that is before the start.
    fn invert(
        &self,
        layer: &Layer,
        spectra: &[BandedSpectrum],
        time: Option<f64>,
        share: impl Fn(Option<&Matrix<f64>>, usize, usize) -> f64,
    ) -> Matrix<f64> {
        let squares = &layer.level.squares;
        let mut multipliers = Matrix::zeros(squares.len(), spectra.len());
        let LevelBox { first_lag, last_lag, .. } = layer.level.scale;
        for (lag, sign) in [(first_lag, 1.0), (last_lag, -1.0)].into_iter().filter(|(lag, _)| lag.is_finite()) {
            let then = time.map(|time| time.min(self.end_time) - lag / self.viscosity).filter(|then| *then >= 0.0);
            let state = then.zip(layer.response.as_ref()).map(|(then, response)| response.at(&self.amplitudes, then));
            for (node, square) in squares.iter().enumerate() {
                let factor = sign * (-(square * lag).min(MAX_EXPONENT)).exp() / square;
                for pattern in 0..spectra.len() {
                    multipliers[(node, pattern)] += factor * share(state.as_ref(), node, pattern);
                }
            }
        }
        layer.level.combine(spectra, &multipliers)
    }

    /// ψ = −Δ⁻¹ ω on one level, where `totals` is A(t).
    fn stream_function(&self, layer: &Layer, time: f64, totals: &[f64]) -> Matrix<f64> {
        let zero = layer.level.squares.len();
        self.invert(layer, &layer.curls, Some(time), |state, node, pattern| match state {
            Some(state) => (totals[pattern] - state[(zero, pattern)]) + state[(node, pattern)],
            None => totals[pattern],
        })
    }

    /// Both components of the velocity at each of the [`targets`](Self::targets).
    pub(super) fn velocity(&self, points: &PreparedPoints, time: f64) -> Vec<f64> {
        let totals = self.totals.at(&self.amplitudes, time);
        let series = |layer: &Layer| rotated_gradient(layer, &self.stream_function(layer, time, totals.as_slice()));
        self.sum(points, series).into_flattened()
    }

    /// The time derivative of the velocity. The lags above s hold e^(−λs) · (a(t) − νλ h(λ, t − s/ν)) of it.
    pub(super) fn rate(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<[f64; 3]>> {
        let prepared = self.targets(points, true)?;
        let amplitudes = self.amplitudes.at(time);
        let series = |layer: &Layer| {
            let share = |state: Option<&Matrix<f64>>, node: usize, pattern: usize| {
                let loss =
                    state.map_or(0.0, |state| self.viscosity * layer.level.squares[node] * state[(node, pattern)]);
                amplitudes[pattern] - loss
            };
            rotated_gradient(layer, &self.invert(layer, &layer.curls, Some(time), share))
        };
        let rates = self.sum(&prepared, series);
        Ok(rates.into_iter().map(|[x, y]| [x, y, 0.0]).collect())
    }

    /// The whole flow. The pressure solves Δp = ∇·f.
    pub(super) fn sample(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<Sample>> {
        let prepared = self.targets(points, false)?;
        let amplitudes = self.amplitudes.at(time);
        let totals = self.totals.at(&self.amplitudes, time);
        let series = |layer: &Layer| {
            let LevelBox { waves, first_lag, last_lag } = layer.level.scale;
            let mut stream = self.stream_function(layer, time, totals.as_slice());
            if last_lag.is_finite() {
                // With this constant a net circulation's stream function, too, falls to zero at the edge of the box.
                stream[(0, 0)] = layer.mean_vorticity * (last_lag - first_lag.max(self.viscosity * time)).max(0.0);
            }
            let [across, up] = rotated_gradient(layer, &stream);
            let pressure = self.invert(layer, &layer.divergences, None, |_, _, pattern| -amplitudes[pattern]);
            [across, up, pressure, waves.filtered(&stream, |square| square), stream]
        };
        let values = self.sum(&prepared, series);
        let mut gradient = [0.0; 2];
        self.means.iter().zip(&amplitudes).for_each(|(mean, amplitude)| add_scaled(&mut gradient, *amplitude, mean));
        let sample = |(&position, [across, up, pressure, vorticity, stream]): (&[f64; 3], [f64; 5])| Sample {
            position,
            velocity: [across, up, 0.0],
            pressure: pressure + (0..2).map(|axis| gradient[axis] * (position[axis] - self.center[axis])).sum::<f64>(),
            vorticity: [0.0, 0.0, vorticity],
            stream_function: Some(stream),
        };
        Ok(points.iter().zip(values).map(sample).collect())
    }
}

/// (∂/∂y, −∂/∂x) of a series.
fn rotated_gradient(layer: &Layer, series: &Matrix<f64>) -> [Matrix<f64>; 2] {
    let waves = layer.level.scale.waves;
    [waves.derivative(series, 1, 1.0), waves.derivative(series, 0, -1.0)]
}
