//! A first look at data all over the fluid: how large it is, where it matters and when it changes.

use super::VolumeContext;
use super::confined::ends_at_walls;
use super::mesh::{Extent, Mesh};
use super::piece::{Beyond, DataPiece};
use super::region::Region;
use super::source::{Source, SourceSampler, difference, greatest, magnitude};
use super::stations::{Station, stations};
use crate::error::{Error, Result};
use crate::problem::scattered_share;

/// The times at which a force is looked at, each a little off an even spacing. Each takes one of `SUBSETS` sets of points in turn.
const TIMES: usize = 1024;
const SUBSETS: usize = 31;
/// In space, data that spans less than this share of a vessel's mean side gets a mesh round itself alone. It then needs
/// the levels of free space, which cost more for each point.
const LOCAL_SHARE: f64 = 0.6;

/// A point and a time at which something was seen.
#[derive(Clone, Copy, Default)]
pub(super) struct Event {
    pub(super) point: [f64; 3],
    pub(super) time: f64,
}

pub(super) struct VolumeScan<'a> {
    pub(super) region: &'a Region<'a>,
    pub(super) source: Source,
    /// Whether the data is known in the fluid alone.
    pub(super) is_confined: bool,
    /// An error that the data has anyway, in its own units.
    pub(super) uncertainty: f64,
    /// The relative error allowed in the data.
    pub(super) accuracy: f64,
    /// The square of the distance over which a force can make itself felt by viscosity.
    diffusion: f64,
    /// The radius within which the walls and the bulk of the data lie.
    core: f64,
    /// The side of a square or a cube as large as what the data fills.
    breadth: f64,
    /// Outside bodies, the last ones form the outermost ring or shell.
    pub(super) stations: Vec<Station>,
    /// For each station, the most that the data has differed from its uniform part.
    pub(super) departures: Vec<f64>,
    /// The greatest departure anywhere, and where the stations saw theirs.
    pub(super) size: f64,
    pub(super) peak: Event,
    /// The size of the uniform part, which sets the rounding error of the rest.
    pub(super) uniform: f64,
    /// For the times at which the data was seen to change, in order, where it changed most.
    pub(super) changes: Vec<Event>,
    /// Where the data first fails to be finite, if the scan was cut short there.
    overflow: Option<Event>,
}

impl<'a> VolumeScan<'a> {
    pub(super) fn new(context: &'a VolumeContext<'a>, mut source: Source) -> Result<Self> {
        let region = &context.region;
        let glances = if source.duration > 0.0 { &[0.0, 0.13, 0.37, 0.71, 1.0][..] } else { &[0.0] };
        let glances: Vec<f64> = glances.iter().map(|share| share * source.duration).collect();
        let is_confined = ends_at_walls(region, &source, &glances);
        let mut stations = stations(region, is_confined);
        source.reference = stations[0].point;
        let everywhere = source.at(stations.iter().map(|station| station.point));
        let mut oddness = vec![0.0; stations.len()];
        let mut overflow = None;
        let mut horizon = f64::INFINITY;
        for time in glances {
            let values = everywhere.raw(time);
            let median = [0, 1, 2].map(|axis| {
                let mut components: Vec<f64> = values.iter().map(|value| value[axis]).collect();
                *components.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
            });
            for ((station, value), oddness) in stations.iter().zip(values).zip(&mut oddness) {
                *oddness += magnitude(difference(value, median));
                if !magnitude(value).is_finite() && station.radius < horizon {
                    overflow = Some(Event { point: station.point, time });
                    horizon = station.radius;
                }
            }
        }
        // Far away, a formula that decays may still overflow on the way to its value.
        if let Some(event) = overflow.filter(|_| horizon < 20.0 * region.radius()) {
            return Err(source.not_finite(event.point, event.time));
        }
        stations.retain(|station| station.radius < 0.5 * horizon);
        let typical = (0..stations.len()).min_by(|&left, &right| oddness[left].total_cmp(&oddness[right]));
        source.reference = stations[if region.exterior { stations.len() - 1 } else { typical.unwrap_or(0) }].point;
        let mut scan = Self {
            region,
            is_confined,
            uncertainty: 0.0,
            accuracy: context.accuracy,
            diffusion: context.viscosity * source.duration,
            core: f64::INFINITY,
            breadth: 0.0,
            departures: vec![0.0; stations.len()],
            peak: Event { point: stations[0].point, time: 0.0 },
            stations,
            size: 0.0,
            uniform: 0.0,
            changes: Vec::new(),
            overflow,
            source,
        };
        scan.follow()?;
        let size = scan.size;
        let bulk = || scan.stations.iter().zip(&scan.departures).filter(|(_, most)| **most > 0.1 * size);
        scan.core = bulk().map(|(station, _)| station.radius).fold(region.radius(), f64::max);
        let dimension = region.dimension() as i32;
        let filled: f64 = bulk().map(|(station, most)| station.gap.powi(dimension) * most / size).sum();
        scan.breadth = filled.powf(1.0 / f64::from(dimension));
        Ok(scan)
    }

    fn subset(&self, first: usize, stride: usize) -> SourceSampler {
        self.source.at(self.stations.iter().skip(first).step_by(stride).map(|station| station.point))
    }

    fn visit(&mut self, sampler: &SourceSampler, first: usize, stride: usize, time: f64) -> Result<Vec<[f64; 3]>> {
        let (values, uniform) = sampler.split(time)?;
        self.uniform = self.uniform.max(magnitude(uniform));
        for (index, &value) in values.iter().enumerate() {
            let departure = magnitude(value);
            let most = &mut self.departures[first + index * stride];
            *most = most.max(departure);
            if departure > self.size {
                self.size = departure;
                self.peak = Event { point: sampler.points[index], time };
            }
        }
        Ok(values)
    }

    /// Looks at every station at one more time.
    pub(super) fn include(&mut self, time: f64) -> Result<Vec<[f64; 3]>> {
        self.visit(&self.subset(0, 1), 0, 1, time)
    }

    fn follow(&mut self) -> Result<()> {
        let start = self.include(0.0)?;
        let duration = self.source.duration;
        if duration == 0.0 {
            return Ok(());
        }
        let subset = |first: usize| (self.subset(first, SUBSETS), start.iter().skip(first).step_by(SUBSETS).copied());
        let mut subsets: Vec<(SourceSampler, Vec<[f64; 3]>)> =
            (0..SUBSETS).map(subset).map(|(sampler, values)| (sampler, values.collect())).collect();
        // A long run often has a short push at its start.
        let early = (1..200).rev().map(|index| 10.0 * 0.92f64.powi(index));
        for (index, steps) in early.chain((10..TIMES).map(|steps| steps as f64 + scattered_share(steps))).enumerate() {
            let time = duration * (steps / TIMES as f64);
            let (sampler, before) = &mut subsets[index % SUBSETS];
            let values = self.visit(sampler, index % SUBSETS, SUBSETS, time)?;
            let (most, change) =
                greatest(values.iter().zip(&*before).map(|(now, then)| magnitude(difference(*now, *then))));
            if change > 0.0 {
                self.changes.push(Event { point: sampler.points[most], time });
            }
            *before = values;
        }
        self.include(duration)?;
        self.include(self.peak.time).map(drop)
    }

    /// Looks at every station at more `times`, and notes where the data changes most from each to the next.
    pub(super) fn follow_at(&mut self, mut times: Vec<f64>) -> Result<()> {
        times.sort_by(f64::total_cmp);
        let everywhere = self.subset(0, 1);
        let mut before = self.visit(&everywhere, 0, 1, 0.0)?;
        for time in times {
            let values = self.visit(&everywhere, 0, 1, time)?;
            let (most, change) =
                greatest(values.iter().zip(&before).map(|(now, then)| magnitude(difference(*now, *then))));
            if change > 0.0 {
                self.changes.push(Event { point: everywhere.points[most], time });
            }
            before = values;
        }
        self.changes.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(())
    }

    pub(super) fn rounding(&self) -> f64 {
        16.0 * f64::EPSILON * self.uniform
    }

    /// The error allowed in data that is spread over this `radius`, in its own units.
    ///
    /// Viscosity holds a wide force back less than a narrow one, so in a long run a faint tail can drive much of the flow.
    fn allowed_over(&self, radius: f64) -> f64 {
        self.accuracy * self.size / (self.diffusion.min(radius * radius) / (self.core * self.core)).max(1.0)
    }

    /// The error allowed in a `piece`, in the data's own units.
    pub(super) fn allowed(&self, piece: &DataPiece) -> f64 {
        self.allowed_over(piece.gap()) + self.rounding() + self.uncertainty
    }

    /// The error allowed in a piece's series on `mesh`.
    ///
    /// That error has the length of a cell, so viscosity damps the flow that it drives. Counting on this pays only
    /// where the mesh is large, as it is for a force with few derivatives.
    pub(super) fn allowed_misfit(&self, piece: &DataPiece, mesh: &Mesh) -> f64 {
        let damping = self.breadth.min(self.diffusion / self.breadth.max(mesh.spacing)) / mesh.spacing;
        self.allowed(piece)
            * if mesh.size() > self.region.sizes().damped_mesh { damping.clamp(1.0, 100.0) } else { 1.0 }
    }

    pub(super) fn is_uniform(&self) -> bool {
        self.size <= self.rounding()
    }

    /// All of the data, in an extent outside which it is uniform or there is no fluid.
    pub(super) fn whole(&self) -> Result<DataPiece> {
        let region = self.region;
        if region.exterior {
            return Ok(DataPiece::whole(region, self.extent()?, Beyond::Nothing));
        }
        // In the plane, caps give local data a mesh of its own.
        let extent =
            if region.sizes().modest_mesh.is_some() { region.bounds } else { self.extent()?.clipped(region.bounds) };
        Ok(match extent.mean_side() < LOCAL_SHARE * region.bounds.mean_side() {
            true => DataPiece::whole(region, extent, Beyond::Nothing),
            false => DataPiece::whole(region, region.bounds, Beyond::Walls),
        })
    }

    /// Outside this the data is uniform.
    fn extent(&self) -> Result<Extent> {
        let threshold =
            |station: &Station| 0.03 * self.allowed_over(station.radius) + self.rounding() + 0.1 * self.uncertainty;
        let stations = self.stations.iter().zip(&self.departures).filter(|(station, most)| **most > threshold(station));
        self.enclose(
            stations.map(|(station, _)| *station),
            "does not become uniform far from the bodies",
            "make it decay, for instance by a factor exp(-(x^2 + y^2)/R^2); \
             a gradient moves no fluid, so leave it out and add its potential to the pressure",
        )
    }

    /// An extent round `stations` and their gaps; or, if they reach the horizon, the error that the data has this `fault`.
    pub(super) fn enclose(&self, stations: impl Iterator<Item = Station>, fault: &str, remedy: &str) -> Result<Extent> {
        let region = self.region;
        let sizes = region.sizes();
        let mut extent: Option<Extent> = None;
        let horizon = self.stations[self.stations.len() - 1].radius;
        for Station { point, gap, radius } in stations {
            if region.exterior && radius > 0.3 * horizon {
                return Err(match self.overflow {
                    Some(event) => self.source.not_finite(event.point, event.time),
                    None => Error::invalid(format!("{} {fault}", self.source.name), remedy),
                });
            }
            let padding = sizes.padding * gap.max(region.radius() / sizes.across as f64);
            let own = Extent::around(region.dimension(), point, padding);
            extent = Some(extent.map_or(own, |extent| extent.joined(own)));
        }
        Ok(extent.unwrap_or(region.bounds))
    }
}
