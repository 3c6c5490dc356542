//! A problem from the dictionaries that `mixpot.problem` makes of the user's classes.

use mixpot::boundary::{Circle, Ellipse, Ellipsoid, Polygon, Pose, Sampled, Sphere, Star, Topology, Torus};
use mixpot::{Case, Condition, Error, FreeBody, Problem, Result, VectorField, Wall};
use pyo3::prelude::*;

use crate::data::{Curve, Function, RememberedShape};
use crate::supervisor::Supervisor;

type Callable = Py<PyAny>;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct ProblemKeys {
    dimension: usize,
    walls: Vec<WallKeys>,
    viscosity: f64,
    end_time: f64,
    exterior: bool,
    navier_stokes: bool,
    stream: Option<Callable>,
    initial: Option<Callable>,
    force: Option<Callable>,
    exact: Option<Callable>,
    probes: Vec<Vec<f64>>,
    break_times: Vec<f64>,
    longest_step: Option<f64>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct WallKeys {
    shape: ShapeKeys,
    whole: SideKeys,
    sides: Vec<SideKeys>,
    points: Option<usize>,
    pose: Option<Callable>,
    free: Option<BodyKeys>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ShapeKeys {
    kind: String,
    /// Its centre and then its sizes, the coordinates of its points, or its corners.
    numbers: Vec<f64>,
    function: Option<Callable>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct SideKeys {
    side: usize,
    velocity: Option<Callable>,
    outflow: bool,
    slip: Option<f64>,
    traction: Option<Callable>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct BodyKeys {
    density: f64,
    stiffness: f64,
    small_motion: bool,
    force: Option<Callable>,
    torque: Option<Callable>,
}

struct Builder<'a> {
    supervisor: &'a Supervisor,
    dimension: usize,
}

/// The case of a problem whose functions report to `supervisor`.
pub(crate) fn build(keys: ProblemKeys, supervisor: &Supervisor) -> Result<Case> {
    let builder = Builder { supervisor, dimension: keys.dimension };
    let region = if keys.exterior { Problem::exterior() } else { Problem::interior() };
    let mut problem = region.viscosity(keys.viscosity).end_time(keys.end_time);
    problem = problem.probes(keys.probes).break_times(keys.break_times);
    for (index, wall) in keys.walls.into_iter().enumerate() {
        problem = problem.wall(builder.wall(wall).map_err(|error| of_wall(error, index))?);
    }
    problem = with(problem, keys.navier_stokes.then_some(()), |problem, ()| problem.navier_stokes());
    problem = with(problem, keys.longest_step, Problem::longest_step);
    problem = with(problem, builder.field(keys.initial), Problem::initial_field);
    problem = with(problem, builder.field(keys.force), Problem::force_field);
    problem = with(problem, builder.function(keys.stream), |problem, stream| match keys.dimension {
        2 => problem.stream::<2>(stream.of_time()),
        _ => problem.stream::<3>(stream.of_time()),
    });
    Ok(with(Case::new(problem), builder.field(keys.exact), Case::with_exact_velocity))
}

/// Calls a builder's method if there is a value for it.
pub(crate) fn with<B, V>(builder: B, value: Option<V>, set: impl FnOnce(B, V) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}

fn of_wall(error: Error, index: usize) -> Error {
    match error {
        Error::Invalid { cause, remedy, .. } => Error::invalid(format!("boundary {}: {cause}", index + 1), remedy),
        other => other,
    }
}

impl Builder<'_> {
    fn function(&self, callable: Option<Callable>) -> Option<Function> {
        callable.map(|callable| Function::new(callable, self.supervisor))
    }

    fn field(&self, callable: Option<Callable>) -> Option<VectorField> {
        self.function(callable).map(|function| function.field(self.dimension))
    }

    fn wall(&self, keys: WallKeys) -> Result<Wall> {
        let SideKeys { velocity, outflow, slip, traction, .. } = keys.whole;
        let mut wall = with(self.shape(keys.shape)?, self.field(velocity), Wall::velocity_field);
        wall = with(wall, self.condition(outflow, slip, traction), Wall::condition);
        for SideKeys { side, velocity, outflow, slip, traction } in keys.sides {
            wall = with(wall, self.field(velocity), |wall, velocity| wall.side_velocity(side, velocity));
            wall = with(wall, self.condition(outflow, slip, traction), |wall, law| wall.side_condition(side, law));
        }
        wall = with(wall, self.function(keys.pose).map(Function::of_time), |wall, pose| {
            wall.carried(move |time| {
                let [x, y, angle] = pose(time);
                Pose::new([x, y], angle)
            })
        });
        wall = with(wall, keys.free.map(|body| self.body(body)), Wall::free);
        Ok(with(wall, keys.points, Wall::points))
    }

    fn shape(&self, keys: ShapeKeys) -> Result<Wall> {
        let surface = |topology: Topology, function: Function| {
            let shape = RememberedShape::new(function);
            Ok(Wall::surface((topology, move |angles: [f64; 2]| shape.point(angles, Vec::new))))
        };
        match (keys.kind.as_str(), &keys.numbers[..], self.function(keys.function)) {
            ("circle", &[x, y, radius], _) => Circle::new([x, y], radius).map(Wall::curve),
            ("ellipse", &[x, y, width, height], _) => Ellipse::new([x, y], [width, height]).map(Wall::curve),
            ("star", &[x, y, radius, amplitude, lobes], _) => {
                Star::new([x, y], radius, amplitude, lobes as usize).map(Wall::curve)
            }
            ("polygon", vertices, _) => Polygon::new(vertices.as_chunks().0).map(Wall::curve),
            ("outline", points, _) => Sampled::new(points.as_chunks().0).map(Wall::fitted),
            ("curve", corners, Some(function)) => {
                Ok(Wall::curve(Curve { shape: RememberedShape::new(function), corners: corners.to_vec() }))
            }
            ("moving curve", _, Some(function)) => Ok(Wall::deforming(function.field(2))),
            ("sphere", &[x, y, z, radius], _) => Sphere::new([x, y, z], radius).map(Wall::surface),
            ("ellipsoid", &[x, y, z, length, width, height], _) => {
                Ellipsoid::new([x, y, z], [length, width, height]).map(Wall::surface)
            }
            ("torus", &[x, y, z, major, minor], _) => Torus::new([x, y, z], [major, minor]).map(Wall::surface),
            ("sphere surface", _, Some(function)) => surface(Topology::Sphere, function),
            ("torus surface", _, Some(function)) => surface(Topology::Torus, function),
            (kind, ..) => Err(Error::invalid(format!("the {kind} is incomplete"), "use one of mixpot's shapes")),
        }
    }

    fn condition(&self, outflow: bool, slip: Option<f64>, traction: Option<Callable>) -> Option<Condition> {
        let law = if outflow { Some(Condition::outflow()) } else { slip.map(Condition::slip) };
        match self.field(traction) {
            Some(traction) => Some(law.unwrap_or_else(Condition::free_surface).with_traction(traction)),
            None => law,
        }
    }

    fn body(&self, keys: BodyKeys) -> FreeBody {
        let mut body = FreeBody::new(keys.density).stiffness(keys.stiffness);
        body = with(body, keys.small_motion.then_some(()), |body, ()| body.small_motion());
        body = with(body, self.function(keys.force), |body, force| match self.dimension {
            2 => body.force::<2>(force.of_time()),
            _ => body.force::<3>(force.of_time()),
        });
        with(body, self.function(keys.torque), |body, torque| match self.dimension {
            2 => body.torque::<1>(torque.of_time()),
            _ => body.torque::<3>(torque.of_time()),
        })
    }
}
