//! Where one wall is at any time, and how fast its points move.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::BodyMotion;
use super::rates::{FieldAndRate, bind, values, with_rate};
use crate::numerics::fourier::{Complex, Transform};
use crate::problem::{FIRST_INSTANT, Problem, Shape, VectorField, Wall};
use crate::wall::grid::plane::{FourierCurve, ModePair};

/// Modes of a deforming curve below this many of its rounding errors are noise.
const NOISE: f64 = 2.0;
/// The samples that tell in which direction a curve is walked.
const DIRECTION_SAMPLES: usize = 1024;

pub(super) fn complex([x, y, _]: [f64; 3]) -> Complex {
    Complex::new(x, y)
}

/// The curve centre + turn · Σ (a_k e^(ikα) + b_k e^(−ikα)).
#[derive(Clone, PartialEq)]
pub(crate) struct CurvePlace {
    pub(crate) center: Complex,
    pub(crate) turn: Complex,
    /// All places of a rigid wall share theirs.
    pub(crate) modes: Arc<Vec<ModePair>>,
}

impl CurvePlace {
    /// The series of the curve from its centre, without the curve's measures.
    pub(crate) fn series(&self) -> FourierCurve {
        let turned =
            |pair: &ModePair| ModePair { forward: self.turn * pair.forward, backward: self.turn * pair.backward };
        FourierCurve { center: self.center, modes: self.modes.iter().map(turned).collect(), ..FourierCurve::default() }
    }
}

/// The rigid part of a motion at one time.
#[derive(Clone, Copy, Default)]
pub(super) struct RigidState {
    pub(super) pivot: Complex,
    /// Since time 0.
    pub(super) angle: f64,
    pub(super) velocity: Complex,
    pub(super) spin: f64,
}

impl RigidState {
    /// The velocity of the body's material at `point`.
    pub(super) fn velocity_at(&self, point: Complex) -> Complex {
        self.velocity + Complex::new(0.0, self.spin) * (point - self.pivot)
    }
}

/// Some points of a wall, which are followed as it moves.
pub(super) struct FollowedPoints {
    /// At time 0.
    positions: Vec<Complex>,
    deformation: Option<FieldAndRate>,
}

/// One followed point at one time.
#[derive(Clone, Copy)]
pub(super) struct MovedPoint {
    pub(super) position: Complex,
    /// That of the point itself, and that of the wall's material there. They differ on a circle that spins.
    pub(super) drift: Complex,
    pub(super) material: Complex,
}

pub(super) struct WallCourse {
    pub(super) wall: Wall,
    /// At time 0.
    pub(super) curve: FourierCurve,
    modes: Arc<Vec<ModePair>>,
    origin: Complex,
    /// At time 0. That of a free body is its centroid.
    pub(super) pivot: Complex,
    pose: Option<FieldAndRate>,
    /// The shape, with its rate.
    deformation: Option<VectorField>,
    /// −1 if the grid walks the curve against the user's parameter.
    direction: f64,
    /// The first of a free body's rows in a [`BodyMotion`].
    pub(super) free_row: Option<usize>,
    /// Nodes that slide along the wall cost accuracy, so those of a rigid circle do not turn.
    is_round: bool,
    first_instant: f64,
}

/// Twice the signed area within a wall's own map.
fn signed_area(wall: &Wall) -> f64 {
    let Shape::Curve(map) = &wall.shape else { return 0.0 };
    let point = |index: usize| map(TAU * index as f64 / DIRECTION_SAMPLES as f64);
    let points: Vec<[f64; 2]> = (0..=DIRECTION_SAMPLES).map(point).collect();
    points.windows(2).map(|pair| pair[0][0] * pair[1][1] - pair[0][1] * pair[1][0]).sum()
}

impl WallCourse {
    /// The course of wall number `index`, which is the `curve` at time 0, measured from `origin`.
    pub(super) fn new(problem: &Problem, index: usize, curve: &FourierCurve, origin: Complex) -> Self {
        let wall = problem.walls[index].clone();
        let [x, y] = wall.motion.start.center;
        let deformation = wall.motion.deformation.as_ref().map(|field| with_rate(field, problem));
        let is_reversed = deformation.is_some() && (signed_area(&wall) > 0.0) != curve.encloses_fluid;
        let terms = curve.modes.iter().flat_map(|pair| [pair.forward, pair.backward]);
        Self {
            curve: curve.clone(),
            modes: Arc::new(curve.modes.clone()),
            origin,
            pivot: Complex::new(x, y) - origin,
            pose: wall.motion.pose.as_ref().and_then(|pose| bind(&with_rate(pose, problem), &[[0.0; 3]])),
            direction: if is_reversed { -1.0 } else { 1.0 },
            free_row: None,
            is_round: deformation.is_none() && terms.filter(|term| *term != Complex::default()).count() == 1,
            deformation,
            first_instant: FIRST_INSTANT * problem.end_time,
            wall,
        }
    }

    pub(super) fn is_rigid(&self) -> bool {
        self.deformation.is_none()
    }

    /// The rows of `bodies` that carry this wall along.
    fn carrying_row(&self) -> Option<usize> {
        self.free_row.filter(|_| self.wall.moves())
    }

    /// The pivot and the angle at `time`, with no velocities.
    pub(super) fn pose(&self, time: f64, bodies: &BodyMotion) -> RigidState {
        let mut state = RigidState { pivot: self.pivot, ..RigidState::default() };
        if let Some(pose) = &self.pose {
            let value = values(&pose.field, 1, time)[0];
            state.pivot = complex(value) - self.origin;
            state.angle = value[2] - self.wall.motion.start.angle;
        } else if let Some(row) = self.carrying_row() {
            let displacement = bodies.displacement(time);
            state.pivot += Complex::new(displacement[row], displacement[row + 1]);
            state.angle = displacement[row + 2];
        }
        state
    }

    pub(super) fn rigid_state(&self, time: f64, bodies: &BodyMotion) -> RigidState {
        let rate = match (&self.pose, self.carrying_row()) {
            (Some(pose), _) => values(&pose.rate, 1, time.max(self.first_instant))[0],
            (_, Some(row)) => {
                let velocity = bodies.velocity(time);
                std::array::from_fn(|freedom| velocity[row + freedom])
            }
            _ => [0.0; 3],
        };
        RigidState { velocity: complex(rate), spin: rate[2], ..self.pose(time, bodies) }
    }

    /// Follows the points of the curve at the grid's `parameters`.
    pub(super) fn follow(&self, parameters: &[f64]) -> FollowedPoints {
        let own: Vec<_> = parameters.iter().map(|at| [(self.direction * at).rem_euclid(TAU), 0.0, 0.0]).collect();
        FollowedPoints {
            positions: parameters.iter().map(|&at| self.curve.center + self.curve.jet(at).position).collect(),
            deformation: self.deformation.as_ref().and_then(|field| bind(field, &own)),
        }
    }

    /// The point from which a deforming shape is measured, and the turn that it is given.
    fn deformation_frame(&self, state: &RigidState) -> [Complex; 2] {
        let anchor = complex(self.wall.anchor) - self.origin;
        let turn = Complex::cis(state.angle);
        [state.pivot + turn * (anchor - self.pivot), turn * Complex::cis(self.wall.motion.start.angle)]
    }

    fn center(&self, state: &RigidState) -> Complex {
        // This form leaves the centre of a wall at rest unchanged to the last bit.
        self.curve.center
            + (state.pivot - self.pivot)
            + (Complex::cis(state.angle) - 1.0) * (self.curve.center - self.pivot)
    }

    /// Where the `points` are at `time`, when the wall has the pose in `state`.
    fn positions(&self, points: &FollowedPoints, state: &RigidState, time: f64) -> Vec<Complex> {
        if let Some(deformation) = &points.deformation {
            let [anchor, turn] = self.deformation_frame(state);
            let shape = values(&deformation.field, points.positions.len(), time);
            return shape.into_iter().map(|point| anchor + turn * complex(point)).collect();
        }
        let center = self.center(state);
        let turn = Complex::cis(if self.is_round { 0.0 } else { state.angle });
        points.positions.iter().map(|first| center + turn * (first - self.curve.center)).collect()
    }

    pub(super) fn moved(&self, points: &FollowedPoints, time: f64, bodies: &BodyMotion) -> Vec<MovedPoint> {
        let state = self.rigid_state(time, bodies);
        let count = points.positions.len();
        let [_, turn] = self.deformation_frame(&state);
        let rates = points.deformation.as_ref().map(|own| values(&own.rate, count, time.max(self.first_instant)));
        let of_center = self.is_round.then(|| state.velocity_at(self.center(&state)));
        let moved = |(index, position): (usize, Complex)| {
            let of_shape = rates.as_ref().map_or(Complex::default(), |rates| turn * complex(rates[index]));
            let material = state.velocity_at(position) + of_shape;
            MovedPoint { position, drift: of_center.unwrap_or(material), material }
        };
        self.positions(points, &state, time).into_iter().enumerate().map(moved).collect()
    }

    /// The curve at `time`. If it deforms, its series comes from `samples` at equal steps, which `transform` fits.
    pub(super) fn place(
        &self,
        samples: &FollowedPoints,
        transform: &Transform,
        time: f64,
        bodies: &BodyMotion,
    ) -> CurvePlace {
        let state = self.pose(time, bodies);
        let Some(deformation) = &samples.deformation else {
            let turn = Complex::cis(if self.is_round { 0.0 } else { state.angle });
            return CurvePlace { center: self.center(&state), turn, modes: Arc::clone(&self.modes) };
        };
        let count = samples.positions.len();
        let mut series: Vec<Complex> = values(&deformation.field, count, time).into_iter().map(complex).collect();
        let size = series.iter().map(Complex::norm_sqr).fold(0.0, f64::max);
        transform.analyse(&mut series);
        let cut = (NOISE * self.wall.rounding).powi(2) * size;
        let kept = |term: Complex| if term.norm_sqr() <= cut { Complex::default() } else { term };
        let pair = |mode: usize| ModePair { forward: kept(series[mode]), backward: kept(series[count - mode]) };
        let mut modes: Vec<ModePair> = (1..count / 2).map(pair).collect();
        modes.truncate(modes.iter().rposition(|pair| *pair != ModePair::default()).map_or(0, |last| last + 1));
        let [anchor, turn] = self.deformation_frame(&state);
        CurvePlace { center: anchor + turn * series[0], turn, modes: Arc::new(modes) }
    }

    /// The velocity of the fluid on this wall, as a field of the places that its points had at time 0.
    pub(super) fn velocity_by_first_place(self: Arc<Self>) -> VectorField {
        VectorField::batched(2, move |points| {
            let course = Arc::clone(&self);
            let parameter = |&point| self.curve.nearest(complex(point) - self.origin - self.curve.center).parameter;
            let followed = self.follow(&points.iter().map(parameter).collect::<Vec<_>>());
            let at_rest = BodyMotion::at_rest(0);
            Box::new(move |time, velocities| {
                let padded = |vector: Complex| [vector.re, vector.im, 0.0];
                let Some(given) = &course.wall.velocity else {
                    let moved = course.moved(&followed, time, &at_rest);
                    return velocities.iter_mut().zip(moved).for_each(|(to, point)| *to = padded(point.material));
                };
                let positions = course.positions(&followed, &course.pose(time, &at_rest), time);
                let places: Vec<_> = positions.iter().map(|position| padded(course.origin + position)).collect();
                given.bind(&places)(time, velocities);
            })
        })
    }
}
