//! What is wanted at a few times only: the rate of the velocity, its potentials, the pressure and the vorticity.

use super::{Expansion, Layer, PreparedPoints};
use crate::error::Result;
use crate::field::flow::Sample;
use crate::field::volume::level::LevelBox;
use crate::numerics::{Matrix, add_scaled};

impl Expansion {
    /// The time derivative of [`evolved`](Self::evolved). The lags above s hold e^(−λs) · (a(t) − νλ h(λ, t − s/ν)) of it.
    fn changing<const COMPONENTS: usize>(
        &self,
        layer: &Layer,
        time: f64,
        amplitudes: &[f64],
    ) -> [Matrix<f64>; COMPONENTS] {
        self.invert(layer, &layer.curls, Some(time), |state, node, pattern| {
            let loss = state.map_or(0.0, |state| self.viscosity * layer.level.squares[node] * state[(node, pattern)]);
            amplitudes[pattern] - loss
        })
    }

    /// The time derivative of the velocity.
    pub(in crate::field::volume) fn rate(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<[f64; 3]>> {
        let prepared = self.targets(points, true)?;
        let amplitudes = self.amplitudes.at(time);
        if self.dimension == 3 {
            return Ok(self.sum(&prepared, |layer| self.changing(layer, time, &amplitudes)));
        }
        let rates = self.sum(&prepared, |layer| layer.curl(&self.changing::<1>(layer, time, &amplitudes)));
        Ok(rates.into_iter().map(|[x, y]| [x, y, 0.0]).collect())
    }

    /// In space, the A without divergence whose curl is the velocity u: A = −Δ⁻¹ curl u.
    pub(in crate::field::volume) fn vector_potential(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<[f64; 3]>> {
        let totals = self.totals.at(&self.amplitudes, time);
        let series = |layer: &Layer| {
            let vorticity: [Matrix<f64>; 3] =
                layer.curl(&self.evolved::<3>(layer, 0..self.amplitudes.count(), time, totals.as_slice()));
            let inverse = |square: f64| if square > 0.0 { 1.0 / square } else { 0.0 };
            vorticity.map(|series| layer.level.scale.waves.filtered(&series, inverse))
        };
        Ok(self.sum(&self.targets(points, false)?, series))
    }

    /// The whole flow. The pressure solves Δp = ∇·f.
    pub(in crate::field::volume) fn sample(&self, points: &[[f64; 3]], time: f64) -> Result<Vec<Sample>> {
        let prepared = self.targets(points, false)?;
        let amplitudes = self.amplitudes.at(time);
        let totals = self.totals.at(&self.amplitudes, time);
        let pressure = |layer: &Layer| {
            let [series] = self.invert(layer, &layer.divergences, None, |_, _, pattern| -amplitudes[pattern]);
            series
        };
        let mut samples = match self.dimension {
            2 => self.plane_samples(&prepared, time, totals.as_slice(), pressure),
            _ => self.space_samples(&prepared, time, totals.as_slice(), pressure),
        };
        let mut gradient = [0.0; 3];
        self.means.iter().zip(&amplitudes).for_each(|(mean, amplitude)| add_scaled(&mut gradient, *amplitude, mean));
        for (sample, &position) in samples.iter_mut().zip(points) {
            sample.position = position;
            sample.pressure += (0..3).map(|axis| gradient[axis] * (position[axis] - self.center[axis])).sum::<f64>();
        }
        Ok(samples)
    }

    fn plane_samples(
        &self,
        points: &PreparedPoints,
        time: f64,
        totals: &[f64],
        pressure: impl Fn(&Layer) -> Matrix<f64>,
    ) -> Vec<Sample> {
        let series = |layer: &Layer| {
            let LevelBox { waves, first_lag, last_lag } = layer.level.scale;
            let [mut stream] = self.evolved(layer, 0..totals.len(), time, totals);
            if last_lag.is_finite() {
                // With this constant a net circulation's stream function, too, falls to zero at the edge of the box.
                stream[(0, 0)] = layer.mean_vorticity * (last_lag - first_lag.max(self.viscosity * time)).max(0.0);
            }
            let [across, up] = layer.curl(std::slice::from_ref(&stream));
            [across, up, pressure(layer), waves.filtered(&stream, |square| square), stream]
        };
        let sample = |[across, up, pressure, vorticity, stream]: [f64; 5]| Sample {
            velocity: [across, up, 0.0],
            pressure,
            vorticity: [0.0, 0.0, vorticity],
            stream_function: Some(stream),
            ..Sample::default()
        };
        self.sum(points, series).into_iter().map(sample).collect()
    }

    fn space_samples(
        &self,
        points: &PreparedPoints,
        time: f64,
        totals: &[f64],
        pressure: impl Fn(&Layer) -> Matrix<f64>,
    ) -> Vec<Sample> {
        let series = |layer: &Layer| {
            let velocity = self.evolved(layer, 0..totals.len(), time, totals);
            let [about_x, about_y, about_z] = layer.curl(&velocity);
            let [u, v, w] = velocity;
            [u, v, w, about_x, about_y, about_z, pressure(layer)]
        };
        let sample = |[u, v, w, about_x, about_y, about_z, pressure]: [f64; 7]| Sample {
            velocity: [u, v, w],
            pressure,
            vorticity: [about_x, about_y, about_z],
            ..Sample::default()
        };
        self.sum(points, series).into_iter().map(sample).collect()
    }
}
