//! The other walls, as one wall sees them.

use super::graded::Surroundings;
use super::{FourierCurve, PlaneOutline};
use crate::numerics::fourier::Complex;

/// The share of distance/speed that the trapezoidal rule is trusted to have as its strip, since the speed varies.
const STRIP_SHARE: f64 = 0.7;

/// A wall by itself.
pub(super) struct Alone;

impl Surroundings for Alone {
    fn size_at(&self, _: Complex, _: f64) -> f64 {
        f64::INFINITY
    }

    fn distance(&self, _: Complex) -> f64 {
        f64::INFINITY
    }
}

pub(super) struct Neighbours<'a> {
    outline: &'a PlaneOutline,
    wall: usize,
    /// The walls that are close enough to matter.
    others: Vec<usize>,
}

impl<'a> Neighbours<'a> {
    pub(super) fn new(outline: &'a PlaneOutline, wall: usize) -> Self {
        let curve = &outline.curves[wall];
        let mut others = outline.curves_near(curve.center, 3.0 * curve.radius);
        others.retain(|other| *other != wall);
        Self { outline, wall, others }
    }

    /// The distance to an `other` wall from a `point` that is measured from this one's anchor.
    fn gap(&self, other: usize, point: Complex) -> f64 {
        let curve = &self.outline.curves[other];
        curve.nearest(point + self.outline.anchors[self.wall] - curve.center).distance.abs()
    }

    /// The imaginary part of this wall's parameter at which the nearest image of another wall lies.
    ///
    /// Each pair is taken for two circles, with the radii r and r′ and with centres d apart. The images of the other then
    /// gather at the strip a, with cosh a = (d² + r² − r′²)/(2dr).
    pub(super) fn image_strip(&self) -> f64 {
        let own = &self.outline.curves[self.wall];
        let strip = |&other: &usize| {
            let other = &self.outline.curves[other];
            if other.encloses_fluid {
                return (other.nearest(own.center - other.center).distance.abs() / own.radius).acosh();
            }
            let nearest = own.nearest(other.center - own.center);
            let foot = own.jet(nearest.parameter);
            let reach = nearest.distance.abs();
            let other_radius = reach - other.nearest(own.center + foot.position - other.center).distance.abs();
            let radius = foot.tangent.norm();
            let apart = if own.encloses_fluid { radius - reach } else { radius + reach };
            ((apart * apart + radius * radius - other_radius * other_radius) / (2.0 * apart * radius)).acosh()
        };
        // A pair that is unlike two circles may give no number, and is then passed over.
        self.others.iter().map(strip).filter(|strip| *strip > 0.0).fold(f64::INFINITY, f64::min)
    }

    /// The trapezoidal rule's rate of convergence on this wall's graded `curve`, for targets on the others.
    pub(super) fn cross_strip(&self, curve: &FourierCurve) -> f64 {
        let offset = curve.center - self.outline.anchors[self.wall];
        let jets = curve.jets(curve.samples.len());
        let strips = jets.map(|jet| STRIP_SHARE * self.distance(offset + jet.position) / jet.tangent.norm());
        strips.fold(curve.strip, f64::min)
    }
}

impl Surroundings for Neighbours<'_> {
    /// Across a gap the sources vary on its geometric mean with the smaller radius; a small body is seen from afar.
    fn size_at(&self, point: Complex, radius: f64) -> f64 {
        let size = |&other: &usize| {
            let curve = &self.outline.curves[other];
            let gap = self.gap(other, point);
            let local = point + self.outline.anchors[self.wall] - self.outline.anchors[other];
            let corners = curve.paused().into_iter().flat_map(|walk| &walk.corners);
            let for_corners = corners.map(|corner| corner.size + (local - corner.position).norm());
            for_corners.fold((gap * radius.min(gap + curve.radius)).sqrt(), f64::min)
        };
        self.others.iter().map(size).fold(f64::INFINITY, f64::min)
    }

    fn distance(&self, point: Complex) -> f64 {
        self.others.iter().map(|&other| self.gap(other, point)).fold(f64::INFINITY, f64::min)
    }
}
