//! Corners rounded off by arcs that are nearly circular.

use super::series::CurvePoint;
use super::spline::Spline;
use crate::numerics::fourier::Complex;

/// A fillet takes at most this share of each piece beside it.
const LONGEST_SHARE: f64 = 0.45;
const HALVINGS: usize = 40;
const FILLET_POINTS: usize = 16;
/// Away from a fillet the steps grow by this share of the way gone, up to the next share of the piece.
const GRADING: f64 = 0.25;
const LONGEST_STEP: f64 = 0.01;

/// A cubic Bézier curve from the piece before a corner to the piece after it.
struct Fillet {
    controls: [Complex; 4],
    /// The shares of the two pieces' parameters that it replaces.
    before: f64,
    after: f64,
    radius: f64,
}

impl Fillet {
    /// The fillet that starts about `reach` from the corner. A circle that turns by θ over the chord c has handles of
    /// c/(3 cos²(θ/4)).
    fn new(incoming: &Spline, outgoing: &Spline, reach: f64) -> Self {
        let before = (reach / incoming.at(1.0).tangent.norm()).min(LONGEST_SHARE);
        let after = (reach / outgoing.at(0.0).tangent.norm()).min(LONGEST_SHARE);
        let start = incoming.at(1.0 - before);
        let end = outgoing.at(after);
        let turn = (end.tangent / start.tangent).arg().abs();
        let chord = (end.position - start.position).norm();
        let length = chord / (3.0 * (0.25 * turn).cos().powi(2));
        let handle = |point: CurvePoint| point.tangent * (length / point.tangent.norm());
        let controls = [start.position, start.position + handle(start), end.position - handle(end), end.position];
        Self { controls, before, after, radius: 0.5 * chord / (0.5 * turn).sin() }
    }

    /// The largest fillet that passes within `distance` of the corner, by bisection.
    fn within(incoming: &Spline, outgoing: &Spline, distance: f64) -> Self {
        let mut low = 0.0;
        let mut high = LONGEST_SHARE * incoming.at(1.0).tangent.norm().min(outgoing.at(0.0).tangent.norm());
        for _ in 0..HALVINGS {
            let reach = 0.5 * (low + high);
            let cut = (Self::new(incoming, outgoing, reach).at(0.5) - outgoing.at(0.0).position).norm();
            if cut > distance { high = reach } else { low = reach }
        }
        Self::new(incoming, outgoing, high)
    }

    fn at(&self, share: f64) -> Complex {
        let rest = 1.0 - share;
        let weights = [rest.powi(3), 3.0 * rest * rest * share, 3.0 * rest * share * share, share.powi(3)];
        self.controls.iter().zip(weights).map(|(control, weight)| control * weight).sum()
    }

    fn step(&self) -> f64 {
        (self.at(1.0 / FILLET_POINTS as f64) - self.controls[0]).norm()
    }
}

/// Points round an outline whose corners have fillets.
pub(super) struct RoundedOutline {
    pub(super) points: Vec<Complex>,
    pub(super) least_radius: f64,
}

impl RoundedOutline {
    /// Cuts up to `distance` off the corner at the start of each of the `pieces`.
    pub(super) fn new(pieces: &[Spline], distance: f64) -> Self {
        let count = pieces.len();
        let fillet = |index: usize| Fillet::within(&pieces[(index + count - 1) % count], &pieces[index], distance);
        let fillets: Vec<Fillet> = (0..count).map(fillet).collect();
        let mut points = Vec::new();
        for (index, piece) in pieces.iter().enumerate() {
            let first = &fillets[index];
            let last = &fillets[(index + 1) % count];
            points.extend((0..FILLET_POINTS).map(|point| first.at(point as f64 / FILLET_POINTS as f64)));
            let end = 1.0 - last.before;
            let mut parameter = first.after;
            loop {
                let CurvePoint { position, tangent } = piece.at(parameter);
                let from_first = first.step() / tangent.norm() + GRADING * (parameter - first.after);
                let from_last = last.step() / tangent.norm() + GRADING * (end - parameter);
                let step = from_first
                    .min(from_last)
                    .clamp(f64::EPSILON, LONGEST_STEP.max(first.step().min(last.step()) / tangent.norm()));
                points.push(position);
                parameter += step;
                if parameter.is_nan() || parameter + 0.5 * step > end {
                    break;
                }
            }
        }
        Self { points, least_radius: fillets.iter().map(|fillet| fillet.radius).fold(f64::INFINITY, f64::min) }
    }
}
