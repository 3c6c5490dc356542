//! Probes for a case that has none.

use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::wall::grid;

const PROBES: usize = 16;
/// The probes are those of so many points in the fluid that are furthest from the walls.
const CANDIDATES: usize = 2 * PROBES;
const MAX_TRIALS: usize = 100_000;
/// The multiples of these ratios, less their whole parts, fill a cube evenly. They are 1/g, 1/g², 1/g³ for g⁴ = g + 1.
const RATIOS: [f64; 3] = [0.819_172_513_396_164, 0.671_043_606_703_789, 0.549_700_477_901_97];
/// Round bodies, the probes fill a box that is so many times as wide as theirs.
const EXTERIOR_REACH: f64 = 2.0;
/// Distances are measured to so many nodes of each wall, which is ample to rank them.
const WALL_NODES: usize = 200;
/// The walls are resolved to this whatever the study's tolerance, so that all its runs have the same probes.
const WALL_TOLERANCE: f64 = 1e-8;

/// Points that are spread through the fluid, or round the bodies, and keep away from the walls.
pub(super) fn spread_probes(problem: &Problem) -> Result<Vec<Vec<f64>>> {
    problem.validate()?;
    if problem.has_motion() {
        return Err(Error::invalid("a study of moving walls cannot choose its probes", "give the case `probes`"));
    }
    let outline = grid::outline(problem, WALL_TOLERANCE)?;
    let [low, high] = outline.bounds();
    let reach = if problem.exterior { EXTERIOR_REACH } else { 1.0 };
    let trial = |index: usize| -> [f64; 3] {
        let share = |axis: usize| 0.5 + reach * ((index as f64 * RATIOS[axis]).fract() - 0.5);
        std::array::from_fn(|axis| low[axis] + share(axis) * (high[axis] - low[axis]))
    };
    let in_fluid = (1..MAX_TRIALS).map(trial).filter(|point| outline.distance_outside(*point).is_none());

    let nodes = outline.nodes(&vec![WALL_NODES; problem.walls.len()]).positions;
    let squared_clearance = |point: &[f64; 3]| {
        let square = |node: &[f64; 3]| node.iter().zip(point).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        nodes.iter().map(square).fold(f64::INFINITY, f64::min)
    };
    let mut candidates: Vec<_> = in_fluid.take(CANDIDATES).map(|point| (squared_clearance(&point), point)).collect();
    if candidates.is_empty() {
        return Err(Error::invalid("no point of the fluid was found to measure errors at", "give the case `probes`"));
    }
    candidates.sort_by(|(first, _), (second, _)| second.total_cmp(first));
    Ok(candidates.iter().take(PROBES).map(|(_, point)| point[..problem.dimension()].to_vec()).collect())
}
