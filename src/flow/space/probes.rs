//! The flow of one surface at points off it. Points that lie close together, for their distance, share a rule.

use std::collections::BTreeMap;

use super::moments::Moments;
use super::sum::{Summation, Values};
use crate::flow::Sources;
use crate::grid::Geometry;
use crate::grid::space::{Aim, Foot, SpaceGrid, Vector};
use crate::numerics::dense::map_each;

/// The weights that extrapolate a parabola from 1, 2 and 3 to 0.
const EXTRAPOLATION: [f64; 3] = [3.0, -3.0, 1.0];
/// Beyond this power of two times a surface's far distance, rules get no smaller.
const FARTHEST_POWER: i32 = 4;

/// A point at which the sources are summed, and the share that it has in the answer for one target.
struct Probe {
    position: Vector,
    foot: Foot,
    target: usize,
    share: f64,
}

/// The flow of the surface `wall` at `targets`, which are measured from the outline's origin.
pub(super) fn evaluate(space: &SpaceGrid, sources: &Sources, wall: usize, targets: &[Vector]) -> Vec<Values> {
    let sheet = &space.outline.sheets[wall];
    let grid = &space.grids[wall];
    let accuracy = sources.grid.accuracy();
    let far = sheet.far_distance();
    // The flow varies on no shorter length than this. Much closer to the wall, offsets would lose their digits.
    let scales = space.scales();
    let detail = scales.feature.min(1.0 / scales.wavenumber).min(0.3 * sources.past.smooth_lag().sqrt());
    let closest = (accuracy.cbrt() * detail).max(1e-9 * sheet.radius);
    let feet = map_each(targets.to_vec(), 100_000 * targets.len(), |target| sheet.nearest(target - sheet.center));

    // The key is the power of two below the distance over `far`, and for near probes a cube of that size.
    let mut groups: BTreeMap<(i32, Option<[i64; 3]>), Vec<Probe>> = BTreeMap::new();
    let size = |power: i32| far * 2f64.powi(power);
    let mut add = |probe: Probe, anchor: Vector, distance: f64| {
        let power = ((distance / far).log2().floor() as i32).min(FARTHEST_POWER);
        let key = (power, (power < 0).then(|| anchor.map(|x| (x / size(power)).floor() as i64).into()));
        groups.entry(key).or_default().push(probe);
    };
    for (target, (position, foot)) in targets.iter().map(|target| target - sheet.center).zip(feet).enumerate() {
        if foot.distance >= closest {
            add(Probe { position, foot, target, share: 1.0 }, position, foot.distance);
            continue;
        }
        for (index, share) in EXTRAPOLATION.into_iter().enumerate() {
            let distance = foot.distance.max(0.0) + (index + 1) as f64 * closest;
            let moved = position - (distance - foot.distance) * foot.frame.normal.normalize();
            add(Probe { position: moved, foot: Foot { distance, ..foot }, target, share }, position, closest);
        }
    }

    // One set of moments serves two powers of two.
    let mut moments = BTreeMap::new();
    let tier = |power: i32| 2 * power.div_euclid(2);
    for tier in groups.keys().map(|(power, _)| tier(*power)) {
        moments.entry(tier).or_insert_with(|| Moments::beyond(&sources.past, size(tier), accuracy));
    }
    let sums = map_each(groups.iter().collect(), 50_000_000 * groups.len(), |(&(power, cube), probes)| {
        // Probes away from the middle of their group see a narrower strip of analyticity.
        let digits = space.digits * if probes.len() > 1 { 1.25 } else { 1.0 };
        let rule = match cube {
            Some(_) => sheet.rule(&aim(probes), grid.basis.degrees, digits),
            None => sheet.even_rule(grid.basis.degrees, space.digits, size(power)),
        };
        let summation = Summation::new((sheet, grid), sources, &moments[&tier(power)], &rule);
        summation.evaluate(&probes.iter().map(|probe| probe.position).collect::<Vec<_>>())
    });
    let mut values = vec![Values::zeros(); targets.len()];
    for (probe, sum) in groups.values().flatten().zip(sums.into_iter().flatten()) {
        values[probe.target] += probe.share * sum;
    }
    values
}

/// The aim of the rule for a group: the probe that is nearest to their mean.
fn aim(probes: &[Probe]) -> Aim {
    let mean = probes.iter().map(|probe| probe.position).sum::<Vector>() / probes.len() as f64;
    let offset = |probe: &Probe| (probe.position - mean).norm();
    let middle = probes.iter().fold(&probes[0], |best, probe| if offset(probe) < offset(best) { probe } else { best });
    Aim {
        target: middle.position,
        foot: middle.foot,
        width: probes.iter().map(|probe| probe.foot.distance).fold(f64::INFINITY, f64::min),
        spread: probes.iter().map(|probe| (probe.position - middle.position).norm()).fold(0.0, f64::max),
    }
}
