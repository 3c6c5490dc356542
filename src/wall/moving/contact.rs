//! Walls that come too close.

use std::ops::Range;

use super::{BodyMotion, MovingWalls};
use crate::error::{Contact, Error, Result};
use crate::numerics::fourier::Complex;
use crate::wall::grid::plane::{FourierCurve, PlaneOutline};

/// Walls are about to touch when the gap is this share of the smaller one's radius, and half of what it was at first.
/// The points grow like its inverse root, and the nodes of the integrals across it like its inverse.
const CONTACT_SHARE: f64 = 0.02;
/// A run that ends at a contact stops where the gap is wider than that by this factor, so as not to meet it again.
const STOPPING_MARGIN: f64 = 1.05;
const BISECTIONS: usize = 24;

/// The closest approach between two of the `candidates` among `curves`, whose centres are measured from `origin`.
pub(super) fn closest(curves: &[FourierCurve], candidates: &[usize], origin: Complex, time: f64) -> Option<Contact> {
    let approach = |own: usize, other: usize, sample: &Complex| {
        let point = curves[own].center + sample;
        let nearest = curves[other].nearest(point - curves[other].center);
        let middle = origin + 0.5 * (point + curves[other].center + curves[other].jet(nearest.parameter).position);
        Contact {
            time,
            point: [middle.re, middle.im, 0.0],
            gap: nearest.distance,
            walls: [own.min(other), own.max(other)],
        }
    };
    let pairs = candidates.iter().flat_map(|&own| candidates.iter().map(move |&other| [own, other]));
    let approaches = pairs
        .filter(|[own, other]| own != other)
        .flat_map(|[own, other]| curves[own].samples.iter().map(move |sample| approach(own, other, sample)));
    approaches.min_by(|a, b| a.gap.total_cmp(&b.gap))
}

impl MovingWalls {
    /// Refuses an `outline` at `time` with a gap below `share` of that at which walls are about to touch.
    pub(super) fn check_gaps(&self, outline: &PlaneOutline, time: f64, share: f64) -> Result<()> {
        let limit =
            |wall: usize| share * (CONTACT_SHARE * self.first.curves[wall].radius).min(0.5 * self.first.gaps[wall]);
        let close: Vec<usize> = (0..self.count()).filter(|&wall| outline.gaps[wall] < limit(wall)).collect();
        let Some(contact) = closest(&outline.curves, &close, outline.origin, time) else { return Ok(()) };
        // The samples may miss the narrowest place, but if these two are each other's nearest, their gaps are the same.
        let [first, second] = contact.walls.map(|wall| outline.gaps[wall]);
        match first == second {
            true => Err(Error::Contact(Contact { gap: first, ..contact })),
            false => Ok(()),
        }
    }

    fn check_gaps_at(&self, time: f64, bodies: &BodyMotion, share: f64) -> Result<()> {
        self.check_gaps(self.outline_at(&self.places(time, bodies), time)?.as_ref(), time, share)
    }

    /// Refuses walls that are about to touch at the end of `times`, with the time at which they come so close.
    pub(crate) fn check_contact(&self, mut times: Range<f64>, bodies: &BodyMotion) -> Result<()> {
        if self.count() == 1 {
            return Ok(());
        }
        let mut contact = match self.check_gaps_at(times.end, bodies, 1.0) {
            Err(Error::Contact(contact)) => contact,
            other => return other,
        };
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (times.start + times.end);
            match self.check_gaps_at(middle, bodies, STOPPING_MARGIN) {
                Err(Error::Contact(earlier)) => {
                    contact = earlier;
                    times.end = middle;
                }
                other => times.start = other.map(|()| middle)?,
            }
        }
        Err(Error::Contact(contact))
    }
}
