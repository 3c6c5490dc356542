//! A closed curve as a Fourier series.

use std::f64::consts::TAU;

use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::exp_minus_one;

/// The curve z(s) = center + Σ (a_k e^(iks) + b_k e^(−iks)), with the fluid on its left.
#[derive(Clone, Debug, Default)]
pub(crate) struct Curve {
    /// Measured from the outline's origin. Every other point is measured from here.
    pub(crate) center: Complex,
    /// (a_k, b_k) for k from 1.
    pub(crate) modes: Vec<[Complex; 2]>,
    /// Points at equal steps of the parameter, close enough to follow the shape.
    pub(crate) samples: Vec<Complex>,
    /// A bound on the distance from the centre.
    pub(crate) radius: f64,
    pub(crate) top_speed: f64,
    pub(crate) least_speed: f64,
    /// The smallest radius of curvature or half-width.
    pub(crate) feature: f64,
    /// The trapezoidal rule on n points integrates the curve's effect on itself to e^(−n · strip).
    pub(crate) strip: f64,
    /// How far the series may be from the user's curve.
    pub(crate) slack: f64,
    pub(crate) encloses_fluid: bool,
}

impl Curve {
    /// z, dz/ds and d²z/ds² at the parameter s.
    pub(crate) fn jet(&self, parameter: f64) -> [Complex; 3] {
        let turn = Complex::cis(parameter);
        let mut phase = Complex::from(1.0);
        let mut jet = [Complex::default(); 3];
        for (index, [forward, backward]) in self.modes.iter().enumerate() {
            phase *= turn;
            let wavenumber = (index + 1) as f64;
            let forward = forward * phase;
            let backward = backward * phase.conj();
            jet[0] += forward + backward;
            jet[1] += Complex::new(0.0, wavenumber) * (forward - backward);
            jet[2] -= wavenumber * wavenumber * (forward + backward);
        }
        jet
    }

    /// The jets at `count` equal steps of the parameter.
    pub(crate) fn jets(&self, count: usize) -> impl Iterator<Item = [Complex; 3]> {
        (0..count).map(move |index| self.jet(TAU * index as f64 / count as f64))
    }

    /// The terms of the series at `parameter`, for [`chord`](Self::chord).
    pub(crate) fn terms(&self, parameter: f64) -> Vec<[Complex; 2]> {
        let turn = Complex::cis(parameter);
        let mut phase = Complex::from(1.0);
        let term = |[forward, backward]: &[Complex; 2]| {
            phase *= turn;
            [forward * phase, backward * phase.conj()]
        };
        self.modes.iter().map(term).collect()
    }

    /// e^(ik · offset) − 1 for k from 1, without cancellation.
    pub(crate) fn phase_changes(offset: f64) -> impl Iterator<Item = Complex> {
        let first = exp_minus_one(Complex::new(0.0, offset));
        std::iter::successors(Some(first), move |change| Some(change + first + change * first))
    }

    /// z(s + offset) − z(s) and z′(s + offset), from the `terms` at s. Subtracting points would lose digits.
    pub(crate) fn chord(terms: &[[Complex; 2]], offset: f64) -> (Complex, Complex) {
        let mut chord = Complex::default();
        let mut tangent = Complex::default();
        for (index, ([forward, backward], change)) in terms.iter().zip(Self::phase_changes(offset)).enumerate() {
            let ahead = forward * change;
            let behind = backward * change.conj();
            chord += ahead + behind;
            tangent += (index + 1) as f64 * (forward + ahead - backward - behind);
        }
        (chord, Complex::i() * tangent)
    }

    /// The parameter of the point nearest to `point`, and the distance to it, which is negative outside the fluid.
    pub(crate) fn nearest(&self, point: Complex) -> (f64, f64) {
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
        refined.min_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap_or((0.0, f64::NAN))
    }

    /// Newton's method on the distance, falling back on bisection within `reach` of `parameter`.
    fn refine_nearest(&self, point: Complex, mut parameter: f64, reach: f64) -> (f64, f64) {
        let mut low = parameter - reach;
        let mut high = parameter + reach;
        for _ in 0..40 {
            let [position, tangent, bend] = self.jet(parameter);
            let slope = ((position - point) * tangent.conj()).re;
            *(if slope > 0.0 { &mut high } else { &mut low }) = parameter;
            let newton = parameter - slope / (tangent.norm_sqr() + ((position - point) * bend.conj()).re);
            let next = if (low..=high).contains(&newton) { newton } else { 0.5 * (low + high) };
            if (std::mem::replace(&mut parameter, next) - next).abs() < 1e-10 {
                break;
            }
        }
        let [position, tangent, _] = self.jet(parameter);
        let separation = point - position;
        (parameter, separation.norm().copysign((separation * tangent.conj()).im))
    }

    /// A bound on how far the curve moves when its parameter gains the imaginary part `strip`.
    pub(crate) fn displacement(&self, strip: f64) -> f64 {
        let growth = |(index, [forward, backward]): (usize, &[Complex; 2])| {
            (forward.norm() + backward.norm()) * ((index + 1) as f64 * strip).min(300.0).exp_m1()
        };
        self.modes.iter().enumerate().map(growth).sum()
    }

    /// The wavenumber in the parameter beyond which a Gaussian at `lag` has faded to e^(−`digits`).
    pub(crate) fn gaussian_bandwidth(&self, lag: f64, digits: f64) -> f64 {
        // Where the parameter has the imaginary part a and a chord at most d, the Gaussian is below e^(d²/4 lag).
        let bound = |strip: f64| {
            let growth = strip.exp_m1();
            let mut power = 1.0;
            let mut change = 0.0;
            let sinh = |[forward, backward]: &[Complex; 2]| {
                change += growth * power;
                power = (1.0 + change).min(1e100);
                (forward.norm_sqr().sqrt() + backward.norm_sqr().sqrt()) * 0.5 * change * (1.0 + 1.0 / power)
            };
            (digits + self.modes.iter().map(sinh).sum::<f64>().powi(2) / (4.0 * lag)) / strip
        };
        let mut strip = ((4.0 * digits * lag).sqrt() / self.top_speed).min(4.0);
        let mut best = f64::INFINITY;
        loop {
            let value = bound(strip);
            if value >= best && best.is_finite() {
                return best;
            }
            best = value;
            strip = 0.8 * strip;
        }
    }

    /// The trapezoidal rule's rate of convergence, as in `strip`, for targets at `distance` or more.
    pub(crate) fn strip_at(&self, distance: f64) -> f64 {
        let mut strip = (distance / self.top_speed).min(3.0);
        // Noise in a long series overstates that bound; the curve's own strip shows how far the series can be trusted.
        while self.displacement(strip) > distance && strip > (0.5 * distance / self.top_speed).min(self.strip) {
            strip *= 0.9;
        }
        strip
    }
}
