//! The wall data that the potentials must meet: the user's velocity less the background's.

use std::ops::Range;

use super::Scene;
use super::blend::WallNodes;
use super::traction::OpenData;
use crate::error::{Error, Result};
use crate::field::flow::BoundBackground;
use crate::numerics::add_scaled;
use crate::numerics::differentiate::rate_before;
use crate::problem::BoundField;
use crate::wall::grid::Nodes;

/// The velocity of one wall, tied to its points.
struct BoundWall<'a> {
    wall: usize,
    nodes: WallNodes<'a>,
    range: Range<usize>,
    field: BoundField,
}

/// The data at fixed points.
pub(in crate::simulation) struct DataSampler<'a> {
    pub(super) scene: &'a Scene<'a>,
    points: &'a [[f64; 3]],
    /// The walls that have a velocity.
    fields: Vec<BoundWall<'a>>,
    background: Option<BoundBackground>,
    /// `None` unless some wall is open or slips.
    pub(in crate::simulation) open: Option<OpenData<'a>>,
}

impl<'a> DataSampler<'a> {
    /// `walls` says on which wall each range of the `nodes` lies.
    pub(in crate::simulation) fn new(
        scene: &'a Scene<'a>,
        nodes: &'a Nodes,
        walls: impl Iterator<Item = usize>,
    ) -> Result<Self> {
        let points = &nodes.positions[..];
        let bind = |(range, wall): (usize, usize)| {
            let own = WallNodes { wall: &scene.problem.walls[wall], nodes, range };
            Some(BoundWall { wall, nodes: own, range: nodes.ranges[range].clone(), field: own.velocity()? })
        };
        let background = scene.background.as_ref().map(|background| background.bind(points)).transpose()?;
        let walls: Vec<usize> = walls.collect();
        let open = scene.problem.has_conditions().then(|| OpenData::new(scene, nodes, &walls));
        Ok(Self { scene, points, fields: walls.into_iter().enumerate().filter_map(bind).collect(), background, open })
    }

    pub(in crate::simulation) fn on_nodes(scene: &'a Scene<'a>, nodes: &'a Nodes) -> Result<Self> {
        Self::new(scene, nodes, 0..nodes.ranges.len())
    }

    /// Prepares for hundreds of times or more.
    pub(in crate::simulation) fn tabulate(&mut self) -> Result<()> {
        self.background = self.scene.background.as_ref().map(|flow| flow.tabulate(self.points)).transpose()?;
        Ok(())
    }

    fn check_finite(&self, wall: usize, first: usize, values: &[[f64; 3]], time: f64) -> Result<()> {
        // Far larger numbers would overflow in products.
        let is_sound = |value: &f64| value.abs() < 1e150;
        if values.as_flattened().iter().fold(true, |all, value| all & is_sound(value)) {
            return Ok(());
        }
        let index = values.iter().position(|value| !value.iter().all(is_sound));
        let problem = self.scene.problem;
        Err(Error::NotFinite {
            what: format!("the velocity of {}", problem.walls[wall].name(wall)),
            point: self.points[first + index.unwrap_or(0)][..problem.dimension()].to_vec(),
            time,
        })
    }

    /// The wall velocity as the user gave it.
    pub(in crate::simulation) fn walls(&self, time: f64, values: &mut [[f64; 3]]) -> Result<()> {
        values.fill([0.0; 3]);
        self.fields.iter().try_for_each(|BoundWall { wall, range, field, .. }| {
            field(self.scene.breaks.limit_from_before(time), &mut values[range.clone()]);
            self.check_finite(*wall, range.start, &values[range.clone()], time)
        })
    }

    pub(super) fn subtract_background(&self, time: f64, values: &mut [[f64; 3]]) -> Result<()> {
        self.background
            .iter()
            .try_for_each(|background| background(self.scene.breaks.limit_from_before(time), -1.0, values))
    }

    /// The wall velocity less the background's, plus about the velocity that any tractions cause.
    pub(in crate::simulation) fn relative(&self, time: f64, values: &mut [[f64; 3]]) -> Result<()> {
        self.walls(time, values)?;
        if let Some(open) = &self.open {
            open.add_equivalent_velocity(self.scene.breaks.limit_from_before(time), values)?;
        }
        self.subtract_background(time, values)
    }

    /// The last time before a jump within `times`, if the walls or the stream have one of more than `least` there.
    ///
    /// Bisection follows the half with the greater change. That of a jump survives, and that of a slope does not.
    pub(super) fn find_jump(&self, times: Range<f64>, least: f64) -> Option<f64> {
        let values = |time: f64| {
            let mut values = vec![[0.0; 3]; self.points.len()];
            self.fields.iter().for_each(|bound| (bound.field)(time, &mut values[bound.range.clone()]));
            // A traction that is not finite is reported when the march meets it.
            _ = self.open.as_ref().map(|open| open.add_equivalent_velocity(time, &mut values));
            values.extend(self.scene.problem.stream.iter().flat_map(|stream| stream.values(&[[0.0; 3]], time)));
            values.into_flattened()
        };
        let change =
            |from: &[f64], to: &[f64]| from.iter().zip(to).map(|(from, to)| (to - from).abs()).fold(0.0, f64::max);
        let Range { start: mut early, end: mut late } = times;
        let mut at_early = values(early);
        let mut at_late = values(late);
        let least = least.max(0.25 * change(&at_early, &at_late));
        while change(&at_early, &at_late) > least {
            if late - early <= 4.0 * f64::EPSILON * late {
                return Some(early);
            }
            let middle = early + 0.5 * (late - early);
            let at_middle = values(middle);
            if change(&at_early, &at_middle) > change(&at_middle, &at_late) {
                late = middle;
                at_late = at_middle;
            } else {
                early = middle;
                at_early = at_middle;
            }
        }
        None
    }

    /// The time derivative of the wall velocity as the user gave it.
    pub(in crate::simulation) fn wall_rate(&self, time: f64) -> Result<Vec<[f64; 3]>> {
        let mut rates = vec![[0.0; 3]; self.points.len()];
        let problem = self.scene.problem;
        let smooth_since = self.scene.breaks.last_before(time);
        let time = self.scene.breaks.limit_from_before(time);
        let reach = (time - smooth_since).min(0.1 * problem.end_time);
        for BoundWall { wall, nodes, range, field } in &self.fields {
            let rates = &mut rates[range.clone()];
            match nodes.rate() {
                Some(rate) => rate(time, rates),
                None => rates.as_flattened_mut().copy_from_slice(&rate_before(
                    time,
                    reach,
                    3 * range.len(),
                    |time, values| {
                        let values = values.as_chunks_mut().0;
                        field(time, values);
                        self.check_finite(*wall, range.start, values, time)
                    },
                )?),
            }
            self.check_finite(*wall, range.start, rates, time)?;
        }
        Ok(rates)
    }

    /// The time derivative of the wall velocity less the background's.
    pub(in crate::simulation) fn rate(&self, time: f64) -> Result<Vec<[f64; 3]>> {
        let mut rates = self.wall_rate(time)?;
        let time = self.scene.breaks.limit_from_before(time);
        if let Some(background) = &self.scene.background {
            add_scaled(rates.as_flattened_mut(), -1.0, background.rate(self.points, time)?.as_flattened());
        }
        Ok(rates)
    }
}
