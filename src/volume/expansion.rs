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

use super::Context;
use super::level::{Level, Scale, Spectrum};
use super::piece::Beyond;
use super::response::{Amplitudes, Response};
use super::targets::Targets;
use super::waves::Tables;
use super::window::Window;
use crate::error::Result;
use crate::flow::Sample;
use crate::grid::{Budget, Reservation};
use crate::numerics::{Matrix, add_scaled, largest};

/// One level's part of every pattern.
struct Layer {
    level: Level,
    curls: Vec<Spectrum>,
    divergences: Vec<Spectrum>,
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
        context: &Context<'_>,
        window: &Window,
        snapshots: &[f64],
        amplitudes: Amplitudes,
    ) -> Result<Self> {
        let mesh = &window.mesh;
        let is_periodic = window.piece.beyond == Beyond::Walls;
        let patterns = snapshots.chunks_exact(window.length()).map(|snapshot| window.pattern(snapshot));
        let viscosity = context.viscosity;
        let end_time = context.end_time;
        let accuracy = (0.03 * context.accuracy).max(1e-15);
        let spread = (0.25 * mesh.sides()[0] * mesh.sides()[1]).max(viscosity * end_time);
        let scales = if is_periodic { Scale::periodic(mesh) } else { Scale::free(mesh, spread, accuracy) };
        let is_reached = |scale: &Scale| scale.lags[0] / viscosity <= end_time;
        let numbers = |scale: &Scale| {
            let states = if is_reached(scale) { 300 * amplitudes.panels().len() } else { 0 };
            scale.modes() * (Level::NUMBERS + 28) + amplitudes.count() * (8 * scale.modes() + states)
        };
        let memory =
            context.budget.reserve::<f64>("the volume flow", scales.iter().map(numbers).sum::<usize>() as f64)?;
        let layer = |scale: &Scale| {
            let level = Level::new(*scale);
            let rates = level.squares.iter().map(|square| viscosity * square).chain([0.0]).collect();
            let response = is_reached(scale).then(|| Response::new(&amplitudes, rates));
            Layer { level, curls: Vec::new(), divergences: Vec::new(), mean_vorticity: 0.0, response }
        };
        let (mut layers, mut means): (Vec<Layer>, _) = (scales.iter().map(layer).collect(), Vec::new());
        let analyses: Vec<Tables> = scales.iter().map(|scale| scale.waves.analysis(mesh)).collect();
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
    pub(super) fn targets(&self, points: &[[f64; 3]], velocity_only: bool) -> Result<(Targets, Range<usize>)> {
        let offsets: Vec<[f64; 2]> = points.iter().map(|[x, y, _]| [x - self.center[0], y - self.center[1]]).collect();
        let farthest = largest(offsets.as_flattened());
        let last_lag = self.spread.max(farthest * self.spread.sqrt()) / self.accuracy;
        let scales = self.layers.iter().map(|layer| layer.level.scale);
        let scales: Vec<Scale> = scales.filter(|scale| !velocity_only || scale.lags[0] < last_lag).collect();
        let targets = Targets::new(&offsets, &scales, self.accuracy, &self.budget)?;
        let levels = targets.first_level().min(scales.len())..scales.len();
        Ok((targets, levels))
    }

    /// The series of −Δ⁻¹ of `spectra`, where `share(h, node, pattern)` is what the lags above s hold but for
    /// e^(−λs). It is given h at t − s/ν, unless that is before the start.
    fn invert(
        &self,
        layer: &Layer,
        spectra: &[Spectrum],
        time: Option<f64>,
        share: impl Fn(Option<&Matrix<f64>>, usize, usize) -> f64,
    ) -> Matrix<f64> {
        let squares = &layer.level.squares;
        let mut multipliers = Matrix::zeros(squares.len(), spectra.len());
        for (lag, sign) in layer.level.scale.lags.into_iter().zip([1.0, -1.0]).filter(|(lag, _)| lag.is_finite()) {
            let then = time.map(|time| time.min(self.end_time) - lag / self.viscosity).filter(|then| *then >= 0.0);
            let state = then.zip(layer.response.as_ref()).map(|(then, response)| response.at(&self.amplitudes, then));
            for (node, square) in squares.iter().enumerate() {
                // Subnormal numbers would slow the products.
                let factor = sign * (-(square * lag).min(80.0)).exp() / square;
                for pattern in 0..spectra.len() {
                    multipliers[(node, pattern)] += factor * share(state.as_ref(), node, pattern);
                }
            }
        }
        layer.level.combine(spectra, &multipliers)
    }

    fn stream_function(&self, layer: &Layer, time: f64, totals: &[f64]) -> Matrix<f64> {
        let zero = layer.level.squares.len();
        self.invert(layer, &layer.curls, Some(time), |state, node, pattern| match state {
            Some(state) => (totals[pattern] - state[(zero, pattern)]) + state[(node, pattern)],
            None => totals[pattern],
        })
    }

    /// Both components of the velocity at each of the [`targets`](Self::targets).
    pub(super) fn velocity(&self, (targets, levels): &(Targets, Range<usize>), time: f64) -> Vec<f64> {
        let totals = self.totals.at(&self.amplitudes, time);
        let series = |layer| rotated_gradient(layer, &self.stream_function(layer, time, totals.as_slice()));
        targets.sum(&self.layers[levels.clone()].iter().map(series).collect::<Vec<_>>()).into_flattened()
    }

    /// The time derivative of the velocity.
    pub(super) fn rate(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<[f64; 3]>> {
        let (targets, levels) = self.targets(points, true)?;
        let amplitudes = self.amplitudes.at(time);
        let series = |layer: &Layer| {
            let share = |state: Option<&Matrix<f64>>, node: usize, pattern: usize| {
                let loss =
                    state.map_or(0.0, |state| self.viscosity * layer.level.squares[node] * state[(node, pattern)]);
                amplitudes[pattern] - loss
            };
            rotated_gradient(layer, &self.invert(layer, &layer.curls, Some(time), share))
        };
        let rates = targets.sum(&self.layers[levels].iter().map(series).collect::<Vec<_>>());
        Ok(rates.into_iter().map(|[x, y]| [x, y, 0.0]).collect())
    }

    /// The whole flow.
    pub(super) fn sample(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<Sample>> {
        let (targets, levels) = self.targets(points, false)?;
        let amplitudes = self.amplitudes.at(time);
        let totals = self.totals.at(&self.amplitudes, time);
        let series = |layer: &Layer| {
            let Scale { waves, lags } = layer.level.scale;
            let mut stream = self.stream_function(layer, time, totals.as_slice());
            if lags[1].is_finite() {
                // With this constant a net circulation's stream function, too, falls to zero at the edge of the box.
                stream[(0, 0)] = layer.mean_vorticity * (lags[1] - lags[0].max(self.viscosity * time)).max(0.0);
            }
            let [across, up] = rotated_gradient(layer, &stream);
            let pressure = self.invert(layer, &layer.divergences, None, |_, _, pattern| -amplitudes[pattern]);
            [across, up, pressure, waves.filtered(&stream, |square| square), stream]
        };
        let values = targets.sum(&self.layers[levels].iter().map(series).collect::<Vec<_>>());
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
