//! All walls of a problem at any time.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::course::{CurvePlace, FollowedPoints, MovedPoint, WallCourse, complex};
use super::{BodyMotion, StepSpan, centroid, freedoms};
use crate::boundary::Circle;
use crate::error::{Error, Result};
use crate::numerics::fourier::{Complex, Transform, fast_size};
use crate::problem::{Problem, Wall, scattered_share};
use crate::settings::Precision;
use crate::wall::grid::plane::PlaneOutline;
use crate::wall::grid::{NodeLayout, Outline};

/// A deforming curve is sampled at this many times its nodes, and at least at so many points.
const SAMPLES_PER_NODE: usize = 2;
const FEWEST_SAMPLES: usize = 64;
/// The fractions of a step at which the speed of a wall is looked at, and the margin for those between.
const SPEED_FRACTIONS: [f64; 4] = [0.01, 0.35, 0.65, 0.99];
const SPEED_MARGIN: f64 = 1.1;
/// The times at which the reach of a vessel is measured, and the margin for those between.
const ENVELOPE_TIMES: usize = 1024;
const ENVELOPE_MARGIN: f64 = 1.05;

struct SampledCourse {
    course: WallCourse,
    nodes: FollowedPoints,
    samples: FollowedPoints,
    transform: Transform,
}

pub(crate) struct MovingWalls {
    walls: Vec<SampledCourse>,
    /// The walls at time 0.
    pub(crate) first: Arc<PlaneOutline>,
    /// The problem without its walls and its data.
    bare: Problem,
    tolerance: f64,
}

fn equal_steps(count: usize) -> Vec<f64> {
    (0..count).map(|index| TAU * index as f64 / count as f64).collect()
}

impl MovingWalls {
    /// The problem by which a run is planned: the walls stay as they are at time 0, and each of their points has the
    /// velocity that the fluid has at that point as it moves.
    pub(crate) fn frozen(problem: &Problem, tolerance: f64) -> Result<Problem> {
        let outline = PlaneOutline::new(problem, tolerance, Precision::F64, &NodeLayout::default())?;
        let mut frozen = problem.clone();
        for (index, wall) in frozen.walls.iter_mut().enumerate().filter(|(_, wall)| wall.is_driven()) {
            let course = Arc::new(WallCourse::new(problem, index, &outline.curves[index], outline.origin));
            wall.motion.given_velocity = wall.velocity.replace(course.velocity_by_first_place());
        }
        Ok(frozen)
    }

    /// The walls of `problem`, with so many `points` each.
    pub(crate) fn new(problem: &Problem, tolerance: f64, points: &[usize]) -> Result<Self> {
        let first = Arc::new(PlaneOutline::new(problem, tolerance, Precision::F64, &NodeLayout::default())?);
        let nodes = first.nodes(points);
        let mut rows = (0..).step_by(freedoms(2));
        let sampled = |(index, &count): (usize, &usize)| {
            let mut course = WallCourse::new(problem, index, &first.curves[index], first.origin);
            if course.wall.free.is_some() {
                course.free_row = rows.next();
                course.pivot = complex(centroid(&nodes, nodes.ranges[index].clone(), 2).into()) - first.origin;
            }
            let samples = fast_size((SAMPLES_PER_NODE * count).max(FEWEST_SAMPLES));
            SampledCourse {
                nodes: course.follow(&equal_steps(count)),
                samples: course.follow(&equal_steps(samples)),
                transform: Transform::new(samples),
                course,
            }
        };
        let walls = points.iter().enumerate().map(sampled).collect();
        let bare = if problem.exterior { Problem::exterior() } else { Problem::interior() };
        Ok(Self { walls, first, bare: bare.viscosity(problem.viscosity).end_time(problem.end_time), tolerance })
    }

    pub(crate) fn count(&self) -> usize {
        self.walls.len()
    }

    pub(super) fn course(&self, wall: usize) -> &WallCourse {
        &self.walls[wall].course
    }

    /// The free bodies, as they are at time 0.
    pub(crate) fn bodies_at_rest(&self) -> Arc<BodyMotion> {
        let count = self.walls.iter().filter(|own| own.course.free_row.is_some()).count();
        Arc::new(BodyMotion::at_rest(freedoms(2) * count))
    }

    pub(crate) fn place(&self, wall: usize, time: f64, bodies: &BodyMotion) -> CurvePlace {
        let SampledCourse { course, samples, transform, .. } = &self.walls[wall];
        course.place(samples, transform, time, bodies)
    }

    pub(crate) fn places(&self, time: f64, bodies: &BodyMotion) -> Vec<CurvePlace> {
        (0..self.count()).map(|wall| self.place(wall, time, bodies)).collect()
    }

    pub(super) fn nodes(&self, wall: usize, time: f64, bodies: &BodyMotion) -> Vec<MovedPoint> {
        self.walls[wall].course.moved(&self.walls[wall].nodes, time, bodies)
    }

    /// The step from `start` for `length`, on which the free bodies move like `bodies`.
    pub(crate) fn span(&self, start: f64, length: f64, bodies: Arc<BodyMotion>) -> StepSpan {
        let top_speed = |wall: usize| {
            let fractions = SPEED_FRACTIONS.iter().filter(|_| length > 0.0 && self.course(wall).wall.moves());
            let nodes = fractions.flat_map(|fraction| self.nodes(wall, start + fraction * length, &bodies));
            SPEED_MARGIN * nodes.map(|node| node.drift.norm_sqr()).fold(0.0, f64::max).sqrt()
        };
        StepSpan { start, length, speeds: (0..self.count()).map(top_speed).collect(), bodies }
    }

    /// The problem of fixed walls at these `places`.
    pub(crate) fn problem_at(&self, places: &[CurvePlace]) -> Problem {
        let fixed = |(place, own): (&CurvePlace, &SampledCourse)| {
            let series = place.series();
            let mut wall = Wall::curve(move |parameter: f64| {
                let position = series.jet(parameter).position;
                [position.re, position.im]
            });
            let anchor = self.first.origin + place.center;
            wall.anchor = [anchor.re, anchor.im, 0.0];
            wall.rounding = own.course.wall.rounding;
            wall.source.clone_from(&own.course.wall.source);
            wall
        };
        Problem { walls: places.iter().zip(&self.walls).map(fixed).collect(), ..self.bare.clone() }
    }

    /// The checked outline of the walls at `places`, which they have at `time`.
    ///
    /// Its curves have the parameter of those at time 0, but its origin is its own. Walls that cross are a contact.
    pub(crate) fn outline_at(&self, places: &[CurvePlace], time: f64) -> Result<Arc<PlaneOutline>> {
        let problem = self.problem_at(places);
        let build =
            |problem: &Problem| PlaneOutline::new(problem, self.tolerance, Precision::F64, &NodeLayout::default());
        let at_time = |error: Error| error.at(format!("at t = {time:.6}"));
        let error = match build(&problem) {
            Ok(outline) => return Ok(Arc::new(outline)),
            Err(error) => error,
        };
        let mut curves = Vec::new();
        for (index, (wall, place)) in problem.walls.iter().zip(places).enumerate() {
            let alone = Problem { exterior: problem.exterior || index > 0, ..self.bare.clone() }.wall(wall.clone());
            let Ok(mut outline) = build(&alone) else { return Err(at_time(error)) };
            outline.curves[0].center = place.center;
            curves.append(&mut outline.curves);
        }
        let all: Vec<usize> = (0..curves.len()).collect();
        Err(super::contact::closest(&curves, &all, self.first.origin, time).map_or(at_time(error), Error::Contact))
    }

    /// Refuses a wall whose places at two `times` differ by more than a `share` of its size.
    pub(crate) fn check_continuity(&self, times: [f64; 2], share: f64) -> Result<()> {
        let bodies = self.bodies_at_rest();
        let leaps = |wall: &usize| {
            let [before, after] = times.map(|time| self.nodes(*wall, time, &bodies));
            let limit = share * self.course(*wall).curve.radius;
            !before.iter().zip(after).all(|(before, after)| (after.position - before.position).norm() <= limit)
        };
        let Some(wall) = (0..self.count()).find(leaps) else { return Ok(()) };
        let cause = format!("{} leaps to another place at t = {:.6}", self.course(wall).wall.name(wall), times[0]);
        Err(Error::invalid(cause, "make its position continuous; its velocity may jump"))
    }

    /// The net flux out of the fluid at `time`, for the given `velocities` at the nodes, whose `ranges` are the walls'.
    pub(crate) fn flux(&self, ranges: &[Range<usize>], velocities: &[[f64; 3]], time: f64) -> f64 {
        let of_wall = |(place, nodes): (&CurvePlace, &Range<usize>)| {
            let series = place.series();
            let outflows = series.jets(nodes.len()).zip(&velocities[nodes.clone()]);
            outflows.map(|(jet, &velocity)| (jet.tangent * complex(velocity).conj()).im).sum::<f64>() * TAU
                / nodes.len() as f64
        };
        self.places(time, &self.bodies_at_rest()).iter().zip(ranges).map(of_wall).sum()
    }

    /// A circle that holds the first wall up to the `end_time`.
    pub(crate) fn circle_round_vessel(&self, end_time: f64) -> Result<Circle> {
        let bodies = self.bodies_at_rest();
        let center = self.first.curves[0].center;
        let times = (0..=ENVELOPE_TIMES).map(|index| end_time * scattered_share(index));
        let nodes = times.chain([end_time]).flat_map(|time| self.nodes(0, time, &bodies));
        let reach = nodes.map(|node| (node.position - center).norm_sqr()).fold(0.0, f64::max).sqrt();
        let [x, y, _] = self.absolute(center);
        Circle::new([x, y], ENVELOPE_MARGIN * reach)
    }

    /// A point as the walls' places are measured.
    pub(crate) fn relative(&self, point: [f64; 3]) -> Complex {
        self.first.relative(point)
    }

    pub(crate) fn absolute(&self, point: Complex) -> [f64; 3] {
        let point = self.first.origin + point;
        [point.re, point.im, 0.0]
    }
}
