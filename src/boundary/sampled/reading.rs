//! What traced points are taken for: their noise and their corners, or why they are no outline.

use super::noise::Scatter;
use super::outline::{self, MIN_SAMPLES};
use super::{FitOptions, corners, noise};
use crate::error::{Error, Result};
use crate::numerics::fourier::Complex;

// Lengths are shares of the outline's size.
/// Scatter with a greater deviation is not smoothed unasked.
const MAX_SCATTER: f64 = 1.5e-2;
/// No piece is fitted more closely than this, as each further digit takes knots that slow the solver.
const LEAST_DEVIATION: f64 = 1e-10;
/// Scatter counts as such if it is this many times what the decimals account for.
const ROUGH: f64 = 4.0;
/// The user's smoothing is taken for this many deviations, so that no smaller jog is a corner.
const SMOOTHING_DEVIATIONS: f64 = 10.0;
const MAX_CORNERS: usize = 1000;
/// The corners of a shorter side could not be told apart by their parameters.
const SHORTEST_SIDE: f64 = 1e-12;

/// Points that are about 1 across.
pub(super) struct TracedSamples<'a> {
    pub(super) points: &'a [Complex],
    /// The unit that they are rounded to.
    pub(super) resolution: f64,
    /// Whether the first was repeated at the end.
    pub(super) is_closed: bool,
    /// What messages call the point of an index.
    pub(super) name: &'a dyn Fn(usize) -> String,
}

/// What the points are taken for.
pub(super) struct TraceReading {
    pub(super) corners: Vec<usize>,
    /// Whether the corners are to be rounded off.
    pub(super) rounds_off: bool,
    /// The standard deviation of the noise.
    pub(super) deviation: f64,
    /// Whether the noise is more than the rounding of decimals.
    pub(super) is_rough: bool,
    pub(super) is_pixels: bool,
    /// How far from a corner points are passed over, because noise sets their direction from it.
    pub(super) blind_reach: f64,
    /// How far the curve may pass from a point, if not as the noise says.
    pub(super) smoothing: Option<f64>,
}

impl TracedSamples<'_> {
    pub(super) fn read(&self, options: &FitOptions) -> Result<TraceReading> {
        let points = self.points;
        let pixels = noise::of_pixels(points);
        let rounding = noise::of_rounding(self.resolution).max(LEAST_DEVIATION);
        let mut named = options.corners.clone();
        if let Some(named) = &mut named {
            named.sort_unstable();
            named.dedup();
        }
        let is_named = |vertices: &Vec<usize>| named.as_ref().is_none_or(|named| named == vertices);
        let polygon = corners::of_polygon(points).filter(|_| pixels.is_none());
        let mut reading = TraceReading {
            corners: Vec::new(),
            rounds_off: false,
            deviation: LEAST_DEVIATION,
            is_rough: false,
            is_pixels: false,
            blind_reach: 0.0,
            smoothing: options.smoothing,
        };
        if let Some(vertices) = polygon.clone().filter(is_named) {
            reading.corners = vertices;
        } else {
            let has_corners = polygon.is_some() || named.as_ref().is_some_and(|named| !named.is_empty());
            self.check_polygon(has_corners)?;
            if !has_corners && options.smoothing.is_none() {
                self.check_order()?;
            }
            // The round numbers of a polygon are exact.
            let least = pixels.unwrap_or(if polygon.is_some() { LEAST_DEVIATION } else { rounding });
            let scatter = |corners: &[usize]| {
                let Scatter { deviation, roughness } = noise::of_scatter(&self.runs(corners));
                let is_more = deviation > least * if pixels.is_some() { 1.0 } else { ROUGH };
                Scatter { deviation: if is_more { deviation } else { least }, roughness }
            };
            let smoothed = options.smoothing.unwrap_or(0.0) / SMOOTHING_DEVIATIONS;
            let find = |scatter: Scatter| match pixels {
                Some(_) => Vec::new(),
                None => corners::find(points, Scatter { deviation: scatter.deviation.max(smoothed), ..scatter }),
            };
            // Noise hides corners, and corners pass for noise, so each is found twice.
            let found = find(scatter(&find(scatter(&[]))));
            reading.rounds_off = named.as_ref().is_some_and(Vec::is_empty);
            reading.corners =
                named.clone().filter(|_| !reading.rounds_off).or(polygon).unwrap_or_else(|| found.clone());
            reading.deviation = scatter(&reading.corners).deviation.min(scatter(&found).deviation);
            reading.is_rough = pixels.is_some() || reading.deviation > least;
            reading.is_pixels = pixels.is_some();
            if named.is_none() || reading.rounds_off {
                reading.blind_reach = corners::arm(reading.deviation).min(outline::median(outline::gaps(points)));
            }
            if options == &FitOptions::default() && pixels.is_none() {
                self.check_noise(reading.deviation)?;
            }
        }
        if named.is_none_or(|named| named.is_empty()) {
            self.check_closure(&reading.corners)?;
        }
        if reading.corners.len() > MAX_CORNERS {
            let cause =
                format!("the outline has {} corners, and at most {MAX_CORNERS} are taken", reading.corners.len());
            return Err(Error::invalid(cause, "name fewer `corners`, or set `smoothing`"));
        }
        self.check_sides(&reading.corners)?;
        Ok(reading)
    }

    fn check_sides(&self, corners: &[usize]) -> Result<()> {
        let is_point = |run: &[Complex]| run.iter().all(|point| (point - run[0]).norm() < SHORTEST_SIDE);
        let Some((&corner, _)) = corners.iter().zip(self.runs(corners)).find(|(_, run)| is_point(run)) else {
            return Ok(());
        };
        let cause = format!("the side that starts at {} has next to no length", (self.name)(corner));
        Err(Error::invalid(cause, "delete that point, or look for a stray one far away"))
    }

    /// Refuses points that are too few, bunched together or on one line.
    fn check_polygon(&self, has_corners: bool) -> Result<()> {
        let points = self.points;
        if points.len() < MIN_SAMPLES && !has_corners {
            let remedy = format!("give {MIN_SAMPLES} or more, or set `corners = \"all\"` for a polygon");
            return Err(Error::invalid(format!("the outline has {} distinct points", points.len()), remedy));
        }
        if outline::separate_count(points) < MIN_SAMPLES.min(points.len()) {
            let furthest = (self.name)(outline::greatest(&outline::gaps(points)));
            let cause = format!("nearly all the points are bunched together, and the outline leaps after {furthest}");
            return Err(Error::invalid(cause, "look for a lost decimal point"));
        }
        if outline::turns(points).iter().all(|turn| turn.sin().abs() < noise::STRAIGHT) {
            return Err(Error::invalid("the outline encloses no area", "check that the columns are x and y"));
        }
        Ok(())
    }

    fn check_order(&self) -> Result<()> {
        if let Some(index) = outline::disorder(self.points) {
            let place = (self.name)(index);
            let cause = format!("the points are out of order: the outline doubles back at {place} and elsewhere");
            return Err(Error::invalid(
                cause,
                "list them as they follow one another round the curve, or set `smoothing` if the cause is noise",
            ));
        }
        Ok(())
    }

    fn check_noise(&self, deviation: f64) -> Result<()> {
        if deviation > MAX_SCATTER {
            return Err(Error::invalid(
                format!("the points lie on no smooth curve: they seem to have noise of {deviation:.1e} of its size"),
                "give more points or more decimals, set `smoothing`, or name the `corners` (\"all\" for a polygon)",
            ));
        }
        noise::stray(self.points, deviation).map_or(Ok(()), |index| {
            let cause = format!("the outline has a stray point or a spike near {}", (self.name)(index));
            Err(Error::invalid(cause, "mend it, name the `corners`, or set `smoothing` above its height"))
        })
    }

    /// A wide gap must be a straight side between two corners, and may close the outline only if that is spelt out.
    fn check_closure(&self, corners: &[usize]) -> Result<()> {
        let Some(index) = outline::opening(self.points) else { return Ok(()) };
        let next = (index + 1) % self.points.len();
        if corners.contains(&index) && corners.contains(&next) && (next > 0 || self.is_closed) {
            return Ok(());
        }
        let ends = format!("{} and {}", (self.name)(index), (self.name)(next));
        Err(Error::invalid(
            format!("the outline is open: the gap between {ends} is over four times as wide as any other"),
            "add points there, so that they go all the way round the curve, or name its ends as `corners`",
        ))
    }

    /// The points from each corner to the next, with both; or all of them, if there is no corner.
    pub(super) fn runs(&self, corners: &[usize]) -> Vec<Vec<Complex>> {
        let count = self.points.len();
        let Some(first) = corners.first() else { return vec![self.points.to_vec()] };
        let ends = corners[1..].iter().copied().chain([first + count]);
        let run = |(&start, end): (&usize, usize)| (start..=end).map(|index| self.points[index % count]).collect();
        corners.iter().zip(ends).map(run).collect()
    }
}
