//! A closed curve as a Fourier series.

use std::f64::consts::TAU;

use super::graded::{Grading, PausedWalk};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::exp_minus_one;

/// The largest imaginary part of the parameter that bounds are tried at. Wider strips gain nothing.
const WIDEST_STRIP: f64 = 4.0;
/// The same for the trapezoidal rule's rate of convergence.
const FASTEST_RATE: f64 = 3.0;
/// Enough steps for bisection alone to reach [`PARAMETER_TOLERANCE`].
const NEWTON_STEPS: usize = 40;
const PARAMETER_TOLERANCE: f64 = 1e-10;

/// The coefficients a_k of e^(iks) and b_k of e^(−iks), or those terms at some s.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ModePair {
    pub(crate) forward: Complex,
    pub(crate) backward: Complex,
}

/// A point of a curve with its first two derivatives.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CurveJet {
    /// z, from the curve's centre.
    pub(crate) position: Complex,
    /// dz/ds, whose length is the speed.
    pub(crate) tangent: Complex,
    /// d²z/ds².
    pub(crate) bend: Complex,
}

/// The way from the parameter s to s + offset.
pub(crate) struct Chord {
    /// z(s + offset) − z(s).
    pub(crate) vector: Complex,
    /// z′(s + offset).
    pub(crate) end_tangent: Complex,
}

/// The point of a curve that is nearest to a target.
pub(crate) struct NearestOnCurve {
    pub(crate) parameter: f64,
    /// Negative if the target is outside the fluid.
    pub(crate) distance: f64,
}

/// The curve z(s) = center + Σ (a_k e^(iks) + b_k e^(−iks)), with the fluid on its left.
#[derive(Clone, Debug, Default)]
pub(crate) struct FourierCurve {
    /// Measured from the outline's origin. Every other point is measured from here.
    pub(crate) center: Complex,
    /// (a_k, b_k) for k from 1.
    pub(crate) modes: Vec<ModePair>,
    /// Points at equal steps of the parameter, close enough to follow the shape.
    pub(crate) samples: Vec<Complex>,
    /// A bound on the distance from the centre.
    pub(crate) radius: f64,
    pub(crate) top_speed: f64,
    pub(crate) least_speed: f64,
    /// The smallest radius of curvature or half-width; with corners, the smallest size along its sides.
    pub(crate) feature: f64,
    /// The trapezoidal rule on n points integrates the curve's effect on itself to e^(−n · strip).
    pub(crate) strip: f64,
    /// How far the series may be from the user's curve.
    pub(crate) slack: f64,
    pub(crate) encloses_fluid: bool,
    /// How its parameter was chosen, unless it is the user's.
    pub(crate) grading: Option<Grading>,
    /// On such a curve, the `strip` for targets on the other walls.
    pub(crate) cross_strip: Option<f64>,
}

impl FourierCurve {
    /// Its walk, if it has corners.
    pub(crate) fn paused(&self) -> Option<&PausedWalk> {
        self.grading.as_ref()?.paused.as_deref()
    }

    /// z, dz/ds and d²z/ds² at the parameter s.
    pub(crate) fn jet(&self, parameter: f64) -> CurveJet {
        let turn = Complex::cis(parameter);
        let mut phase = Complex::from(1.0);
        let mut jet = CurveJet::default();
        for (index, ModePair { forward, backward }) in self.modes.iter().enumerate() {
            phase *= turn;
            let wavenumber = (index + 1) as f64;
            let forward = forward * phase;
            let backward = backward * phase.conj();
            jet.position += forward + backward;
            jet.tangent += Complex::new(0.0, wavenumber) * (forward - backward);
            jet.bend -= wavenumber * wavenumber * (forward + backward);
        }
        jet
    }

    /// The jets at `count` equal steps of the parameter.
    pub(crate) fn jets(&self, count: usize) -> impl Iterator<Item = CurveJet> {
        (0..count).map(move |index| self.jet(TAU * index as f64 / count as f64))
    }

    /// The terms of the series at `parameter`, for [`chord`](Self::chord).
    pub(crate) fn terms(&self, parameter: f64) -> Vec<ModePair> {
        let turn = Complex::cis(parameter);
        let mut phase = Complex::from(1.0);
        let term = |ModePair { forward, backward }: &ModePair| {
            phase *= turn;
            ModePair { forward: forward * phase, backward: backward * phase.conj() }
        };
        self.modes.iter().map(term).collect()
    }

    /// e^(ik · offset) − 1 for k from 1, without cancellation.
    pub(crate) fn phase_changes(offset: f64) -> impl Iterator<Item = Complex> {
        let first = exp_minus_one(Complex::new(0.0, offset));
        std::iter::successors(Some(first), move |change| Some(change + first + change * first))
    }

    /// Σ (a_k e^(iks) (e^(ik · offset) − 1) + …), from the `terms` at s. Subtracting points would lose digits.
    pub(crate) fn chord(terms: &[ModePair], offset: f64) -> Chord {
        let mut chord = Complex::default();
        let mut tangent = Complex::default();
        for (index, (ModePair { forward, backward }, change)) in
            terms.iter().zip(Self::phase_changes(offset)).enumerate()
        {
            let ahead = forward * change;
            let behind = backward * change.conj();
            chord += ahead + behind;
            tangent += (index + 1) as f64 * (forward + ahead - backward - behind);
        }
        Chord { vector: chord, end_tangent: Complex::i() * tangent }
    }

    /// Refines each local minimum of the distance among the samples that could hide the least, and takes the best.
    pub(crate) fn nearest(&self, point: Complex) -> NearestOnCurve {
        let count = self.samples.len();
        let spacing = TAU / self.samples.len() as f64;
        let square = |index: usize| (self.samples[index % count] - point).norm_sqr();
        let least = self.samples.iter().fold(f64::INFINITY, |least, sample| least.min((sample - point).norm_sqr()));
        let bound = (least.sqrt() + 0.5 * spacing * self.top_speed).powi(2);
        let dips = (0..count).filter(|&index| {
            let here = (self.samples[index] - point).norm_sqr();
            here <= bound && here <= square(index + 1) && here <= square(index + count - 1)
        });
        let refined = dips.map(|index| self.refine_nearest(point, spacing * index as f64, spacing));
        let nearest = refined.min_by(|a, b| a.distance.abs().total_cmp(&b.distance.abs()));
        nearest.unwrap_or(NearestOnCurve { parameter: 0.0, distance: f64::NAN })
    }

    /// Newton's method on (z − point) · z′ = 0, falling back on bisection within `reach` of `parameter`.
    fn refine_nearest(&self, point: Complex, mut parameter: f64, reach: f64) -> NearestOnCurve {
        let mut low = parameter - reach;
        let mut high = parameter + reach;
        for _ in 0..NEWTON_STEPS {
            let CurveJet { position, tangent, bend } = self.jet(parameter);
            let slope = ((position - point) * tangent.conj()).re;
            if slope > 0.0 {
                high = parameter;
            } else {
                low = parameter;
            }
            let newton = parameter - slope / (tangent.norm_sqr() + ((position - point) * bend.conj()).re);
            let next = if (low..=high).contains(&newton) { newton } else { 0.5 * (low + high) };
            let change = (parameter - next).abs();
            parameter = next;
            if change < PARAMETER_TOLERANCE {
                break;
            }
        }
        let CurveJet { position, tangent, .. } = self.jet(parameter);
        let separation = point - position;
        NearestOnCurve { parameter, distance: separation.norm().copysign((separation * tangent.conj()).im) }
    }

    /// A bound on how far the curve moves when its parameter gains the imaginary part `strip`:
    /// Σ (|a_k| + |b_k|) (e^(k · strip) − 1), with the exponent capped against overflow.
    pub(crate) fn displacement(&self, strip: f64) -> f64 {
        let growth = |(index, ModePair { forward, backward }): (usize, &ModePair)| {
            (forward.norm() + backward.norm()) * ((index + 1) as f64 * strip).min(300.0).exp_m1()
        };
        self.modes.iter().enumerate().map(growth).sum()
    }

    /// The wavenumber in the parameter beyond which a Gaussian at `lag` has faded to e^(−`digits`).
    ///
    /// Where the parameter has the imaginary part a, that of a chord is at most d = Σ (|a_k| + |b_k|) sinh(ka), so the
    /// Gaussian is below e^(d²/4 lag). The wavenumber is the least over a of (digits + d²/4 lag)/a.
    pub(crate) fn gaussian_bandwidth(&self, lag: f64, digits: f64) -> f64 {
        let bound = |strip: f64| {
            let growth = strip.exp_m1();
            // e^(ka) and e^(ka) − 1, by recurrence.
            let mut power = 1.0;
            let mut change = 0.0;
            let sinh = |ModePair { forward, backward }: &ModePair| {
                change += growth * power;
                power = (1.0 + change).min(1e100);
                (forward.norm_sqr().sqrt() + backward.norm_sqr().sqrt()) * 0.5 * change * (1.0 + 1.0 / power)
            };
            (digits + self.modes.iter().map(sinh).sum::<f64>().powi(2) / (4.0 * lag)) / strip
        };
        let mut strip = ((4.0 * digits * lag).sqrt() / self.top_speed).min(WIDEST_STRIP);
        let mut best = f64::INFINITY;
        loop {
            let value = bound(strip);
            if value >= best && best.is_finite() {
                return best;
            }
            best = value;
            strip *= 0.8;
        }
    }

    /// The trapezoidal rule's rate of convergence, as in `strip`, for targets at `distance` or more.
    pub(crate) fn strip_at(&self, distance: f64) -> f64 {
        let mut strip = (distance / self.top_speed).min(FASTEST_RATE);
        // Noise in a long series overstates that bound; the curve's own strip shows how far the series can be trusted.
        while self.displacement(strip) > distance && strip > (0.5 * distance / self.top_speed).min(self.strip) {
            strip *= 0.9;
        }
        strip
    }
}
