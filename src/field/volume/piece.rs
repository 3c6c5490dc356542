//! Smooth shares of the data that add up to all of it, so that a sharp feature can have a fine mesh of its own.

use super::region::Region;
use super::waves::Rectangle;

/// A cap is 1 up to this share of its radius.
const FLAT: f64 = 0.125;

/// A round function that falls smoothly from 1 to 0 at its radius.
#[derive(Clone, Copy)]
pub(super) struct Cap {
    pub(super) center: [f64; 3],
    pub(super) radius: f64,
    /// Its transform falls to e^(−sharpness) at about the wavenumber 2.3 · sharpness / radius.
    pub(super) sharpness: f64,
}

impl Cap {
    /// The distance from the centre, in radii.
    pub(super) fn distance(&self, point: [f64; 3]) -> f64 {
        (point[0] - self.center[0]).hypot(point[1] - self.center[1]) / self.radius
    }

    /// The share of the data at `point` that goes to one `side`. The two add up to 1.
    ///
    /// With p from −1 to 1 across the slope, the share inside is ½ erfc(p √(sharpness / (1 + √(1 − p²)))).
    fn share(&self, point: [f64; 3], side: CapSide) -> f64 {
        let outward = 2.0 * (self.distance(point) - FLAT) / (1.0 - FLAT) - 1.0;
        match if side == CapSide::Inside { outward } else { -outward } {
            ..=-1.0 => 1.0,
            1.0.. => 0.0,
            place => 0.5 * libm::erfc(place * (self.sharpness / (1.0 + (1.0 - place * place).sqrt())).sqrt()),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum CapSide {
    Inside,
    Outside,
}

/// A cap, and the side of it that a piece keeps.
#[derive(Clone, Copy)]
struct CapFactor {
    cap: Cap,
    side: CapSide,
}

/// What lies beyond a piece's extent.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Beyond {
    /// No fluid, so periodic images of the piece do no harm.
    Walls,
    /// Fluid in which the piece is zero.
    Nothing,
    /// Fluid in which the piece has no curl.
    Irrotational,
}

/// The data times some caps and the complements of others.
#[derive(Clone)]
pub(super) struct DataPiece {
    pub(super) extent: Rectangle,
    pub(super) beyond: Beyond,
    factors: Vec<CapFactor>,
}

impl DataPiece {
    /// All of the data. Outside bodies, it is as `far_away` says beyond `extent`.
    pub(super) fn whole(region: &Region<'_>, extent: Rectangle, far_away: Beyond) -> Self {
        Self { extent, beyond: if region.exterior { far_away } else { Beyond::Walls }, factors: Vec::new() }
    }

    /// The piece's share of the data at `point`.
    pub(super) fn weight(&self, point: [f64; 3]) -> f64 {
        self.factors.iter().map(|factor| factor.cap.share(point, factor.side)).product()
    }

    /// The radius of the widest cap that has been cut out of it, or zero.
    pub(super) fn gap(&self) -> f64 {
        let holes = self.factors.iter().filter(|factor| factor.side == CapSide::Outside);
        holes.map(|hole| hole.cap.radius).fold(0.0, f64::max)
    }

    /// Takes the part under `cap` out of this piece.
    pub(super) fn cut(&mut self, cap: Cap) -> Self {
        let [low, high] = [-cap.radius, cap.radius].map(|offset| [cap.center[0] + offset, cap.center[1] + offset]);
        let [own_low, own_high] = self.extent;
        let lesser = |left: [f64; 2], right: [f64; 2]| [left[0].min(right[0]), left[1].min(right[1])];
        let greater = |left: [f64; 2], right: [f64; 2]| [left[0].max(right[0]), left[1].max(right[1])];
        let extent = if self.beyond == Beyond::Irrotational {
            // The cut leaves a curl all over the cap.
            self.extent = [lesser(low, own_low), greater(high, own_high)];
            [low, high]
        } else {
            [greater(low, own_low), lesser(high, own_high)]
        };
        let factors = self.factors.iter().copied().chain([CapFactor { cap, side: CapSide::Inside }]).collect();
        self.factors.push(CapFactor { cap, side: CapSide::Outside });
        Self { extent, beyond: Beyond::Nothing, factors }
    }
}
