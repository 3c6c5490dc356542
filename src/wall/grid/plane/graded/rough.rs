//! The points at which a wall's data jumps or kinks, found by halving panels until a polynomial follows it on each.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::Vector2;

use crate::numerics::polynomial::{chebyshev_node, chebyshev_transform};
use crate::numerics::{Matrix, largest};
use crate::problem::{ConditionKind, Shape, Wall};
use crate::wall::grid::RoughPoint;

const NODES: usize = 16;
const FIRST_PANELS: usize = 32;
/// A panel is sampled this share of its width beyond each end, so that nothing hides between two.
const OVERLAP: f64 = 0.1;
/// A panel is smooth if its last Chebyshev coefficients are below this share of the speed.
const SMOOTH_TAIL: f64 = 1e-11;
/// What needs panels narrower than this, in the parameter, is a rough point. They end at the second width.
const ROUGH_WIDTH: f64 = 2e-4;
const NARROWEST: f64 = 1e-12;
/// Points closer than this are one.
const SAME_POINT: f64 = 1e-3;
/// More unresolved panels of one width mean noise, or a roughness that moves.
const MAX_PANELS: usize = 256;
const MAX_POINTS: usize = 12;
/// Data jumps if it changes by this share of the speed between points this far to either side, in the parameter.
const LEAST_JUMP: f64 = 1e-4;
const JUMP_REACH: f64 = 1e-7;
/// The direction of a slipping side is that of a chord so many times as long.
const SLIP_CHORD: f64 = 100.0;

/// A panel on which the data is not smooth.
struct RoughPanel {
    parameters: Range<f64>,
    /// For each time, whether it is rough then.
    when: Vec<bool>,
}

impl RoughPanel {
    fn width(&self) -> f64 {
        self.parameters.end - self.parameters.start
    }

    fn middle(&self) -> f64 {
        (self.parameters.start + 0.5 * self.width()).rem_euclid(TAU)
    }
}

/// The data of one wall, at some times.
struct WallSurvey<'a> {
    wall: &'a Wall,
    map: &'a (dyn Fn(f64) -> [f64; 2] + Send + Sync),
    times: &'a [f64],
    speed: f64,
    transform: Matrix<f64>,
}

fn separation(first: f64, second: f64) -> f64 {
    let apart = (first - second).rem_euclid(TAU);
    apart.min(TAU - apart)
}

impl WallSurvey<'_> {
    /// For each time, the velocity at `parameters` on one side.
    fn velocities(&self, parameters: &[f64]) -> Vec<Vec<[f64; 3]>> {
        let point = |parameter: &f64| {
            let [x, y] = (self.map)(parameter.rem_euclid(TAU));
            [self.wall.anchor[0] + x, self.wall.anchor[1] + y, 0.0]
        };
        let points: Vec<[f64; 3]> = parameters.iter().map(point).collect();
        let field = self.wall.velocity_of_side(self.wall.side_at(parameters[0].rem_euclid(TAU)));
        let bound = field.map(|field| field.bind(&points));
        let at_time = |&time: &f64| {
            let mut values = vec![[0.0; 3]; points.len()];
            bound.iter().for_each(|bound| bound(time, &mut values));
            values
        };
        self.times.iter().map(at_time).collect()
    }

    fn is_jump(&self, parameter: f64) -> bool {
        let [before, after] = [-JUMP_REACH, JUMP_REACH].map(|offset| self.velocities(&[parameter + offset]).concat());
        let kind_at = |offset: f64| self.wall.kind_of_side(self.wall.side_at((parameter + offset).rem_euclid(TAU)));
        let point_at = |offset: f64| Vector2::from((self.map)((parameter + offset).rem_euclid(TAU)));
        // The direction in which a side leaves the velocity free, or zero.
        let free_along = |offset: f64| match kind_at(offset) {
            ConditionKind::Slip(_) => (point_at(SLIP_CHORD * offset) - point_at(offset)).normalize(),
            _ => Vector2::zeros(),
        };
        let [first, second] = [-JUMP_REACH, JUMP_REACH].map(free_along);
        if [-JUMP_REACH, JUMP_REACH].map(kind_at).iter().any(|kind| kind.is_open())
            || first.perp(&second).abs() > LEAST_JUMP
        {
            return false;
        }
        let free = if first == Vector2::zeros() { second } else { first };
        before.iter().zip(&after).any(|(before, after)| {
            let change = Vector2::new(after[0] - before[0], after[1] - before[1]);
            (change - free * free.dot(&change)).amax() > LEAST_JUMP * self.speed
        })
    }

    /// The panel on these `parameters` within the `limits` of its side, unless it is smooth.
    fn examine(&self, parameters: Range<f64>, limits: &Range<f64>) -> Option<RoughPanel> {
        let overlap = OVERLAP * (parameters.end - parameters.start);
        let start = (parameters.start - overlap).max(limits.start);
        let end = (parameters.end + overlap).min(limits.end);
        let node = |node: usize| start + (end - start) * (0.5 + 0.5 * chebyshev_node(node, NODES));
        let is_rough = |values: &Vec<[f64; 3]>| {
            let series = self.transform.times(&Matrix::from_fn(NODES, 2, |node, axis| values[node][axis]));
            let tail = largest(series.row_block(NODES - 3..NODES).as_slice());
            tail.is_finite() && tail > SMOOTH_TAIL * self.speed
        };
        let when: Vec<bool> = self.velocities(&(0..NODES).map(node).collect::<Vec<_>>()).iter().map(is_rough).collect();
        when.contains(&true).then_some(RoughPanel { parameters, when })
    }

    /// The narrow rough panels on one `side`, widest first; `None` if there are too many.
    fn narrow_panels(&self, side: Range<f64>) -> Option<Vec<RoughPanel>> {
        let limits = if self.wall.corners.is_empty() { f64::NEG_INFINITY..f64::INFINITY } else { side.clone() };
        let mut width = (side.end - side.start) / FIRST_PANELS as f64;
        let mut starts: Vec<f64> = (0..FIRST_PANELS).map(|panel| side.start + width * panel as f64).collect();
        let mut narrow = Vec::new();
        while width > NARROWEST && !starts.is_empty() {
            let rough: Vec<_> =
                starts.iter().filter_map(|&start| self.examine(start..start + width, &limits)).collect();
            if rough.len() > MAX_PANELS {
                return None;
            }
            starts =
                rough.iter().flat_map(|panel| [0.0, 0.5 * width].map(|half| panel.parameters.start + half)).collect();
            narrow.extend(rough.into_iter().filter(|_| width < ROUGH_WIDTH));
            width *= 0.5;
        }
        Some(narrow)
    }

    /// The points between the corners; `None` if they are many or differ from time to time.
    fn between_corners(&self) -> Option<Vec<f64>> {
        let corners = &self.wall.corners;
        let mut ends = if corners.is_empty() { vec![0.0] } else { corners.clone() };
        ends.push(ends[0] + TAU);
        let mut panels = Vec::new();
        for side in ends.windows(2) {
            panels.extend(self.narrow_panels(side[0]..side[1])?);
        }
        panels.retain(|panel| corners.iter().all(|corner| separation(*corner, panel.middle()) > SAME_POINT));
        panels.sort_by(|a, b| a.width().total_cmp(&b.width()));
        let mut points: Vec<RoughPanel> = Vec::new();
        for panel in panels {
            match points.iter_mut().find(|point| separation(point.middle(), panel.middle()) < SAME_POINT) {
                Some(point) => point.when.iter_mut().zip(panel.when).for_each(|(known, seen)| *known |= seen),
                None => points.push(panel),
            }
        }
        let at_once = (0..self.times.len()).map(|time| points.iter().filter(|point| point.when[time]).count()).max()?;
        (points.len() <= MAX_POINTS.min(2 * at_once)).then(|| points.iter().map(RoughPanel::middle).collect())
    }
}

/// Where the data of a plane `wall`, which is number `index`, is rough at some of the `times`: at corners where it
/// jumps, and between them. `speed` is the largest in the data. Points that are many or that move are left out.
pub(crate) fn rough_points(wall: &Wall, index: usize, times: &[f64], speed: f64) -> Vec<RoughPoint> {
    let Shape::Curve(map) = &wall.shape else { return Vec::new() };
    if wall.velocities().next().is_none() {
        return Vec::new();
    }
    let survey = WallSurvey { wall, map: map.as_ref(), times, speed, transform: chebyshev_transform(NODES) };
    let point = |&parameter: &f64| RoughPoint { wall: index, parameter, is_jump: survey.is_jump(parameter) };
    let at_corners = wall.corners.iter().map(point).filter(|point| point.is_jump);
    at_corners.chain(survey.between_corners().unwrap_or_default().iter().map(point)).collect()
}
