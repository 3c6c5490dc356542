//! The flow of one surface at points off it. Points that lie close together, for their distance, share a rule.

use std::collections::BTreeMap;

use super::moments::Moments;
use super::sum::{FlowValues, SurfaceSummation};
use crate::field::flow::Sources;
use crate::numerics::dense::map_each;
use crate::wall::grid::Geometry;
use crate::wall::grid::space::{Aim, ClosedSurface, SpaceGrid, SurfaceFoot, Vector};

/// The weights that extrapolate a parabola from 1, 2 and 3 to 0.
const EXTRAPOLATION: [f64; 3] = [3.0, -3.0, 1.0];
/// Beyond this power of two times a surface's far distance, rules get no smaller.
const FARTHEST_POWER: i32 = 4;
/// The flow has no detail below this many times the root of the lag over which the sources are smooth. Empirical.
const LAYER_SHARE: f64 = 0.3;
/// Closer to the wall than this share of its radius, offsets would lose their digits.
const LEAST_DISTANCE: f64 = 1e-9;
/// The factor on the digits of a shared rule: points away from the middle see a narrower strip of analyticity.
const SHARED_MARGIN: f64 = 1.25;
/// Rough counts of the operations for one foot and for one group, for choosing threads.
const FOOT_COST: usize = 100_000;
const GROUP_COST: usize = 50_000_000;

/// A point at which the sources are summed, and the share that it has in the answer for one target.
struct SummationPoint {
    position: Vector,
    foot: SurfaceFoot,
    target: usize,
    share: f64,
}

/// Points with the same key share a rule.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct GroupKey {
    /// Their distance is at least 2^power times the surface's far distance.
    power: i32,
    /// Within the far distance, the cube of that size in which they lie.
    cube: Option<[i64; 3]>,
}

impl GroupKey {
    fn new(position: Vector, distance: f64, far: f64) -> Self {
        let power = ((distance / far).log2().floor() as i32).min(FARTHEST_POWER);
        let side = distance_at(power, far);
        Self { power, cube: (power < 0).then(|| position.map(|x| (x / side).floor() as i64).into()) }
    }
}

fn distance_at(power: i32, far: f64) -> f64 {
    far * 2f64.powi(power)
}

/// The flow of one surface after another.
pub(super) struct ProbeSum<'a> {
    space: &'a SpaceGrid,
    sources: &'a Sources,
    /// The least far distance of any surface.
    far: f64,
    /// For targets beyond 2^power times that. One set serves two powers, and all surfaces.
    moments: BTreeMap<i32, Moments>,
}

impl<'a> ProbeSum<'a> {
    pub(super) fn new(space: &'a SpaceGrid, sources: &'a Sources) -> Self {
        let far = space.outline.sheets.iter().map(ClosedSurface::far_distance).fold(f64::INFINITY, f64::min);
        Self { space, sources, far, moments: BTreeMap::new() }
    }

    /// The flow of the surface `wall` at `targets`, which are measured from the outline's origin.
    pub(super) fn evaluate(&mut self, wall: usize, targets: &[Vector]) -> Vec<FlowValues> {
        let Self { space, sources, .. } = *self;
        let sheet = &space.outline.sheets[wall];
        let grid = &space.grids[wall];
        let far = sheet.far_distance();
        let groups = group(sheet, targets, closest_distance(space, sources, sheet));
        let doublings = (far / self.far).log2() as i32;
        let moments_power = |key: &GroupKey| 2 * (key.power + doublings).div_euclid(2);
        for power in groups.keys().map(moments_power) {
            let beyond = || Moments::beyond(&sources.past, distance_at(power, self.far), sources.grid.accuracy());
            self.moments.entry(power).or_insert_with(beyond);
        }
        let sums = map_each(groups.iter().collect(), GROUP_COST * groups.len(), |(key, probes)| {
            let digits = space.digits * if probes.len() > 1 { SHARED_MARGIN } else { 1.0 };
            let rule = match key.cube {
                Some(_) => sheet.rule(&aim(probes), grid.basis.degrees, digits),
                None => sheet.even_rule(grid.basis.degrees, space.digits, distance_at(key.power, far)),
            };
            let summation = SurfaceSummation::new(sheet, grid, sources, &self.moments[&moments_power(key)], &rule);
            summation.evaluate(&probes.iter().map(|probe| probe.position).collect::<Vec<_>>())
        });
        let mut values = vec![FlowValues::default(); targets.len()];
        for (probe, sum) in groups.values().flatten().zip(sums.into_iter().flatten()) {
            values[probe.target].add_scaled(probe.share, &sum);
        }
        values
    }
}

/// The distance δ within which the flow is extrapolated. That is off by (δ/L)³, where L is the flow's finest detail.
fn closest_distance(space: &SpaceGrid, sources: &Sources, sheet: &ClosedSurface) -> f64 {
    let scales = space.scales();
    let detail = scales.feature.min(1.0 / scales.wavenumber).min(LAYER_SHARE * sources.past.smooth_lag().sqrt());
    (sources.grid.accuracy().cbrt() * detail).max(LEAST_DISTANCE * sheet.radius)
}

/// The points at which to sum: each target itself or, if it is within `closest` of the wall, three along the normal.
fn group(sheet: &ClosedSurface, targets: &[Vector], closest: f64) -> BTreeMap<GroupKey, Vec<SummationPoint>> {
    let far = sheet.far_distance();
    let feet = map_each(targets.to_vec(), FOOT_COST * targets.len(), |target| sheet.nearest(target - sheet.center));
    let mut groups: BTreeMap<GroupKey, Vec<SummationPoint>> = BTreeMap::new();
    for (target, foot) in feet.into_iter().enumerate() {
        let position = targets[target] - sheet.center;
        let group = groups.entry(GroupKey::new(position, foot.distance.max(closest), far)).or_default();
        if foot.distance >= closest {
            group.push(SummationPoint { position, foot, target, share: 1.0 });
            continue;
        }
        for (index, share) in EXTRAPOLATION.into_iter().enumerate() {
            let distance = foot.distance.max(0.0) + (index + 1) as f64 * closest;
            let moved = position - (distance - foot.distance) * foot.frame.normal.normalize();
            group.push(SummationPoint { position: moved, foot: SurfaceFoot { distance, ..foot }, target, share });
        }
    }
    groups
}

/// The aim of the rule for a group: the probe that is nearest to their mean.
fn aim(probes: &[SummationPoint]) -> Aim {
    let mean = probes.iter().map(|probe| probe.position).sum::<Vector>() / probes.len() as f64;
    let offset = |probe: &SummationPoint| (probe.position - mean).norm();
    let middle = probes.iter().fold(&probes[0], |best, probe| if offset(probe) < offset(best) { probe } else { best });
    Aim {
        target: middle.position,
        foot: middle.foot,
        width: probes.iter().map(|probe| probe.foot.distance).fold(f64::INFINITY, f64::min),
        spread: probes.iter().map(|probe| (probe.position - middle.position).norm()).fold(0.0, f64::max),
    }
}
