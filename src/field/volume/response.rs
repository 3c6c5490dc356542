//! The exponential integrator: h′ = a(t) − rate · h for every amplitude a and several rates.

use super::panel::{NODES, TimePanel};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::exponential_moments;
use crate::numerics::{Matrix, dense};

/// A time is moved back by this share, so that one at a jump falls in the earlier panel in spite of rounding.
const JUMP_MARGIN: f64 = 1e-13;
/// A cap on rate × step that keeps its square finite.
const MAX_EXPONENT: f64 = 1e150;

/// What drives each pattern, and the value that it starts from.
pub(super) struct Amplitudes {
    start: Vec<f64>,
    /// The Legendre coefficients (columns) of each amplitude (row). Without panels nothing is driven.
    panels: Vec<(TimePanel, Matrix<f64>)>,
}

impl Amplitudes {
    /// One pattern that starts at full strength and is left alone.
    pub(super) fn released() -> Self {
        Self { start: vec![1.0], panels: Vec::new() }
    }

    /// `count` patterns that start at zero. Early panels may lack the last rows.
    pub(super) fn driven(count: usize, mut panels: Vec<(TimePanel, Matrix<f64>)>) -> Self {
        for (_, series) in &mut panels {
            *series =
                Matrix::from_fn(count, NODES, |row, degree| series.column(degree).get(row).copied().unwrap_or(0.0));
        }
        Self { start: vec![0.0; count], panels }
    }

    pub(super) fn count(&self) -> usize {
        self.start.len()
    }

    pub(super) fn start(&self) -> &[f64] {
        &self.start
    }

    pub(super) fn panels(&self) -> impl ExactSizeIterator<Item = TimePanel> {
        self.panels.iter().map(|(panel, _)| *panel)
    }

    fn index(&self, time: f64) -> usize {
        self.panels.partition_point(|(panel, _)| panel.end < time).min(self.panels.len().saturating_sub(1))
    }

    /// The amplitudes at `time`; at a jump, those before it.
    pub(super) fn at(&self, time: f64) -> Vec<f64> {
        match self.panels.get(self.index(time * (1.0 - JUMP_MARGIN))) {
            Some((panel, series)) => panel.value(series, time),
            None => vec![0.0; self.count()],
        }
    }
}

/// The solutions h, with a row for each rate and a column for each pattern.
pub(super) struct Response {
    rates: Vec<f64>,
    /// At the start of each panel.
    states: Vec<Matrix<f64>>,
}

impl Response {
    pub(super) fn new(amplitudes: &Amplitudes, rates: Vec<f64>) -> Self {
        let first = Matrix::from_fn(rates.len(), amplitudes.count(), |_, pattern| amplitudes.start[pattern]);
        let mut response = Self { rates, states: vec![first] };
        for (index, (panel, series)) in amplitudes.panels.iter().enumerate() {
            response.states.push(response.advance(index, panel.width(), Some(series)));
        }
        response
    }

    pub(super) fn at(&self, amplitudes: &Amplitudes, time: f64) -> Matrix<f64> {
        let index = amplitudes.index(time);
        match amplitudes.panels.get(index) {
            Some((panel, series)) => {
                let part = TimePanel { end: time, ..*panel };
                self.advance(index, part.width(), Some(&panel.restrict(series, part)))
            }
            None => self.advance(0, time, None),
        }
    }

    /// State number `index` after a `step`, on which the amplitudes have the Legendre coefficients `series`.
    ///
    /// h(step) = e^(−rate × step) h(0) + ∫ e^(−rate (step − t)) a(t) dt, which is exact for each polynomial.
    fn advance(&self, index: usize, step: f64, series: Option<&Matrix<f64>>) -> Matrix<f64> {
        let mut state = self.states[index].clone();
        let decays: Vec<f64> = self.rates.iter().map(|rate| (-rate * step).exp()).collect();
        state.as_mut_slice().iter_mut().zip(decays.iter().cycle()).for_each(|(value, decay)| *value *= decay);
        if let Some(series) = series {
            let mut weights = Vec::new();
            let mut moments = [Complex::default(); NODES];
            for rate in &self.rates {
                exponential_moments((rate * step).min(MAX_EXPONENT).into(), &mut moments);
                weights.extend(moments.map(|moment| moment.re));
            }
            dense::multiply_add(
                state.view_mut(),
                step,
                dense::view(&weights, NODES).transpose(),
                series.view().transpose(),
            );
        }
        state
    }
}
