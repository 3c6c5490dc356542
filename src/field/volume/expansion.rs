//! The flow that patterns of vorticity and divergence make when there are no walls.
//!
//! A pattern's curl has the amplitude a(t) as a source, so a mode of vorticity with λ = k² is h(λ, t), where
//! h′ = a − νλh. With A(t) = h(0, t), and h = 0 before the start, the lags above s hold this share of it:
//!
//! e^(−λs) · (A(t) − A(t − s/ν) + h(λ, t − s/ν)).
//!
//! A level's vorticity is the difference of that between its two lags.
//!
//! In the plane the levels keep the curl, and −Δ⁻¹ makes the stream function of it. In space they keep the curl of the
//! curl, of which −Δ⁻¹ makes the velocity itself.

mod fields;

use std::ops::Range;
use std::sync::Arc;

use super::VolumeContext;
use super::level::{BandedSpectrum, LagLevel, LevelBox};
use super::mesh::mean_side;
use super::piece::Beyond;
use super::response::{Amplitudes, Response};
use super::source::difference;
use super::targets::Targets;
use super::waves::WaveTables;
use super::window::WindowedPiece;
use crate::error::Result;
use crate::numerics::{Matrix, RaceCell, add_scaled, largest};
use crate::wall::grid::{Budget, Reservation};

/// The error allowed in the sums, as a share of that in the data, down to the floor that rounding sets.
const ACCURACY_SHARE: f64 = 0.03;
const LEAST_ACCURACY: f64 = 1e-15;
/// e^(−λs) stops falling at this exponent, since subnormal numbers would slow the products.
const MAX_EXPONENT: f64 = 80.0;
/// Up to so many patterns, summing each one's lasting velocity apart costs no more than one panel of time.
const FEW_PATTERNS: usize = 16;

// For the estimate of memory, in numbers.
/// For each coefficient and axis: the few series that exist at once while a flow is summed.
const WORK_PER_COEFFICIENT: usize = 4;
/// For each panel and pattern: about a level's nodes.
const STATES_PER_PANEL: usize = 300;

/// Points that are ready for sums, with the levels that they need.
pub(super) struct PreparedPoints {
    targets: Targets,
    levels: Range<usize>,
    /// Each pattern's velocity on the levels that heat does not reach, where it keeps its shape for the whole run.
    lasting: RaceCell<Vec<Vec<f64>>>,
}

/// One level's part of every pattern.
struct Layer {
    level: LagLevel,
    /// The curl, or in space the curl of the curl.
    curls: Vec<BandedSpectrum>,
    divergences: Vec<BandedSpectrum>,
    /// The mean of the initial vorticity over the box, in the plane.
    mean_vorticity: f64,
    /// h at the level's nodes and then at λ = 0; `None` if the run ends before the first lag.
    response: Option<Response>,
}

pub(super) struct Expansion {
    pub(super) dimension: usize,
    center: [f64; 3],
    viscosity: f64,
    pub(super) end_time: f64,
    pub(super) accuracy: f64,
    /// The square of the distance over which the data and its vorticity spread.
    spread: f64,
    pub(super) amplitudes: Amplitudes,
    /// A(t).
    totals: Response,
    means: Vec<[f64; 3]>,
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
        let core = &window.core;
        let dimension = mesh.dimension;
        let is_periodic = window.piece.beyond == Beyond::Walls;
        let patterns = snapshots.chunks_exact(window.length()).map(|snapshot| window.pattern(snapshot));
        let viscosity = context.viscosity;
        let end_time = context.end_time;
        let accuracy = (ACCURACY_SHARE * context.accuracy).max(LEAST_ACCURACY);
        let spread = (0.25 * mean_side(&mesh.sides()[..dimension]).powi(2)).max(viscosity * end_time);
        let scales = if is_periodic { LevelBox::periodic(core) } else { LevelBox::free(core, spread, accuracy) };
        let is_reached = |scale: &LevelBox| scale.first_lag / viscosity <= end_time;
        let numbers = |scale: &LevelBox| {
            let states = if is_reached(scale) { STATES_PER_PANEL * amplitudes.panels().len() } else { 0 };
            let coefficients = scale.modes() << dimension;
            // The divergence, and one or three components of a curl.
            let spectra = 2 * dimension - 2;
            scale.modes() * LagLevel::NUMBERS
                + WORK_PER_COEFFICIENT * dimension * coefficients
                + amplitudes.count() * (spectra * coefficients + states)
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
                let mut curl: Vec<_> = pattern.curl.iter().map(|curl| analysis.analyse(curl)).collect();
                match dimension {
                    2 => layer.mean_vorticity += start * curl[0][(0, 0)],
                    _ => curl = layer.level.scale.waves.curl(&curl),
                }
                layer.curls.push(layer.level.spectrum(&curl));
                layer.divergences.push(layer.level.spectrum(&[analysis.analyse(&pattern.divergence)]));
            }
            means.push(pattern.mean);
        }
        let totals = Response::new(&amplitudes, vec![0.0]);
        let budget = Arc::clone(&context.budget);
        let center = mesh.center;
        Ok(Self {
            dimension,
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
        let offsets: Vec<[f64; 3]> = points.iter().map(|point| difference(*point, self.center)).collect();
        let farthest = largest(offsets.as_flattened());
        // The lags above s hold a velocity that falls like s^(−dimension/2).
        let last_lag = self.spread.max(farthest * self.spread.sqrt()) / self.accuracy.powf(2.0 / self.dimension as f64);
        let scales = self.layers.iter().map(|layer| layer.level.scale);
        let scales: Vec<LevelBox> = scales.filter(|scale| !velocity_only || scale.first_lag < last_lag).collect();
        let targets = Targets::new(&offsets, &scales, self.accuracy, &self.budget)?;
        let levels = targets.first_level().min(scales.len())..scales.len();
        Ok(PreparedPoints { targets, levels, lasting: RaceCell::new() })
    }

    /// `N` fields at the `points`, from their `series` on each level.
    fn sum<const N: usize>(
        &self,
        points: &PreparedPoints,
        series: impl Fn(&Layer) -> [Matrix<f64>; N],
    ) -> Vec<[f64; N]> {
        self.sum_over(points, points.levels.clone(), series)
    }

    fn sum_over<const N: usize>(
        &self,
        points: &PreparedPoints,
        levels: Range<usize>,
        series: impl Fn(&Layer) -> [Matrix<f64>; N],
    ) -> Vec<[f64; N]> {
        points.targets.sum(levels.start, &self.layers[levels].iter().map(series).collect::<Vec<_>>())
    }

    /// The series of −Δ⁻¹ of `spectra`, where `share(h, node, pattern)` is what the lags above s hold but for
    /// e^(−λs). It is given h at t − s/ν, unless that is before the start.
    fn invert<const COMPONENTS: usize>(
        &self,
        layer: &Layer,
        spectra: &[BandedSpectrum],
        time: Option<f64>,
        share: impl Fn(Option<&Matrix<f64>>, usize, usize) -> f64,
    ) -> [Matrix<f64>; COMPONENTS] {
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

    /// −Δ⁻¹ of the curls of some `patterns` on one level, where `totals` is A(t): the stream function, or in space the velocity.
    fn evolved<const COMPONENTS: usize>(
        &self,
        layer: &Layer,
        patterns: Range<usize>,
        time: f64,
        totals: &[f64],
    ) -> [Matrix<f64>; COMPONENTS] {
        let zero = layer.level.squares.len();
        self.invert(layer, &layer.curls[patterns], Some(time), |state, node, pattern| match state {
            Some(state) => (totals[pattern] - state[(zero, pattern)]) + state[(node, pattern)],
            None => totals[pattern],
        })
    }

    /// The two or three components of the velocity at each of the [`targets`](Self::targets).
    pub(super) fn velocity(&self, points: &PreparedPoints, time: f64) -> Vec<f64> {
        let totals = self.totals.at(&self.amplitudes, time);
        let totals = totals.as_slice();
        let patterns = 0..totals.len();
        let Range { start, end } = points.levels;
        let reached = self.layers.partition_point(|layer| layer.response.is_some());
        let split = if totals.len() <= FEW_PATTERNS { reached.clamp(start, end) } else { end };
        let mut velocity = self.partial_velocity(points, start..split, patterns.clone(), time, totals);
        if split < end {
            let alone = |pattern: usize| self.partial_velocity(points, split..end, pattern..pattern + 1, 0.0, &[1.0]);
            let lasting = points.lasting.get_or_compute(|| patterns.map(alone).collect());
            lasting.iter().zip(totals).for_each(|(lasting, total)| add_scaled(&mut velocity, *total, lasting));
        }
        velocity
    }

    /// The velocity of some `patterns` on some `levels`. Where heat reaches these, the patterns begin with the first.
    fn partial_velocity(
        &self,
        points: &PreparedPoints,
        levels: Range<usize>,
        patterns: Range<usize>,
        time: f64,
        totals: &[f64],
    ) -> Vec<f64> {
        if self.dimension == 3 {
            let velocity = |layer: &Layer| self.evolved(layer, patterns.clone(), time, totals);
            return self.sum_over::<3>(points, levels, velocity).into_flattened();
        }
        let velocity = |layer: &Layer| layer.curl(&self.evolved::<1>(layer, patterns.clone(), time, totals));
        self.sum_over::<2>(points, levels, velocity).into_flattened()
    }
}

impl Layer {
    /// The `COMPONENTS` of the curl of a `field`.
    fn curl<const COMPONENTS: usize>(&self, field: &[Matrix<f64>]) -> [Matrix<f64>; COMPONENTS] {
        let mut curl = self.level.scale.waves.curl(field).into_iter();
        std::array::from_fn(|_| curl.next().unwrap_or_else(|| self.level.scale.waves.zeros()))
    }
}
