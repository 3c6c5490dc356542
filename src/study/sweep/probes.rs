//! Probes for a case that has none.

use crate::error::{Error, Result};
use crate::grid;
use crate::problem::Problem;

const PROBES: usize = 16;
const MAX_TRIALS: usize = 100_000;

/// Points that are spread through the fluid, or round the bodies, and keep away from the walls.
pub(super) fn spread_probes(problem: &Problem) -> Result<Vec<Vec<f64>>> {
    problem.validate()?;
    let outline = grid::outline(problem, 1e-8)?;
    let dimension = problem.dimension();
    let [low, high] = outline.bounds();
    let reach = if problem.exterior { 2.0 } else { 1.0 };
    // The multiples of these ratios fill a cube evenly.
    let ratios = [0.819_172_513_396_164, 0.671_043_606_703_789, 0.549_700_477_901_97];
    let candidate = |index: usize| -> [f64; 3] {
        let share = |axis: usize| 0.5 + reach * ((index as f64 * ratios[axis]).fract() - 0.5);
        std::array::from_fn(|axis| low[axis] + share(axis) * (high[axis] - low[axis]))
    };
    let nodes = outline.nodes(&vec![200; problem.walls.len()]).positions;
    let clearance = |point: &[f64; 3]| {
        let square = |node: &[f64; 3]| node.iter().zip(point).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        nodes.iter().map(square).fold(f64::INFINITY, f64::min)
    };
    let inside = (1..MAX_TRIALS).map(candidate).filter(|point| outline.distance_outside(*point).is_none());
    let mut points: Vec<_> = inside.take(2 * PROBES).map(|point| (clearance(&point), point)).collect();
    if points.is_empty() {
        return Err(Error::invalid("no point of the fluid was found to measure errors at", "give the case `probes`"));
    }
    points.sort_by(|a, b| b.0.total_cmp(&a.0));
    Ok(points.iter().take(PROBES).map(|(_, point)| point[..dimension].to_vec()).collect())
}
