//! Smooth shares of the data that add up to all of it, so that a sharp feature can have a fine mesh of its own.

use super::mesh::{Extent, distance};
use super::region::Region;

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
        distance(self.center, point) / self.radius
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
    pub(super) extent: Extent,
    pub(super) beyond: Beyond,
    /// Whether it has died away on every face of its extent, so that a mesh needs no margin for a window.
    pub(super) is_enclosed: bool,
    factors: Vec<CapFactor>,
}

impl DataPiece {
    /// All of the data.
    pub(super) fn whole(region: &Region<'_>, extent: Extent, beyond: Beyond) -> Self {
        let is_enclosed = beyond == Beyond::Nothing && region.leaves_clear(&extent);
        Self { extent, beyond, is_enclosed, factors: Vec::new() }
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
        let under = Extent::around(self.extent.dimension, cap.center, cap.radius);
        if self.beyond == Beyond::Irrotational {
            // The cut leaves a curl all over the cap.
            self.extent = self.extent.joined(under);
        }
        let factors = self.factors.iter().copied().chain([CapFactor { cap, side: CapSide::Inside }]).collect();
        self.factors.push(CapFactor { cap, side: CapSide::Outside });
        Self { extent: under.clipped(self.extent), beyond: Beyond::Nothing, is_enclosed: false, factors }
    }
}
