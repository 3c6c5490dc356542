//! A flow in closed form: a vortex that spreads from a point outside the fluid, plus a potential flow.

use std::f64::consts::PI;

use mixpot::boundary::{Ellipsoid, Sphere, Torus};
use mixpot::{Problem, Settings, Wall};
use nalgebra::{Matrix3, Vector3};

type Vector = Vector3<f64>;

const VISCOSITY: f64 = 0.5;

pub(super) fn sphere(center: [f64; 3], radius: f64) -> Wall {
    Wall::surface(Sphere::new(center, radius).unwrap())
}

pub(super) fn ellipsoid(center: [f64; 3], semi_axes: [f64; 3]) -> Wall {
    Wall::surface(Ellipsoid::new(center, semi_axes).unwrap())
}

pub(super) fn torus(radii: [f64; 2]) -> Wall {
    Wall::surface(Torus::new([0.0; 3], radii).unwrap())
}

#[derive(Clone, Copy)]
pub(super) struct Exact {
    origin: Vector,
    is_exterior: bool,
}

impl Exact {
    pub(super) fn inside(origin: [f64; 3]) -> Self {
        Self { origin: origin.into(), is_exterior: false }
    }

    pub(super) fn outside(origin: [f64; 3]) -> Self {
        Self { origin: origin.into(), is_exterior: true }
    }

    /// A harmonic function and its gradient. Its flow grows like t⁴.
    fn potential(self, point: Vector) -> (f64, Vector) {
        let offset = point - self.origin;
        let [x, y, z] = <[f64; 3]>::from(point);
        match self.is_exterior {
            true => (0.3 / offset.norm(), -0.3 * offset / offset.norm().powi(3)),
            false => (x * x - z * z + x * y * z + y, Vector::new(2.0 * x + y * z, x * z + 1.0, x * y - 2.0 * z)),
        }
    }

    fn velocity(self, point: Vector, time: f64) -> Vector {
        let offset = point - self.origin;
        let distance = offset.norm();
        let reach = (4.0 * VISCOSITY * time).sqrt();
        let tail = libm::erfc(distance / reach);
        let bell = (-(distance / reach).powi(2)).exp();
        let swirl =
            (0.5 / VISCOSITY - time / distance.powi(2)) * tail - (time / (PI * VISCOSITY)).sqrt() * bell / distance;
        swirl / distance * offset.cross(&Vector::new(0.6, -1.0, 0.8)) + 0.25 * time.powi(4) * self.potential(point).1
    }

    /// The velocity's gradient at time 1, with a column for each direction.
    fn gradient(self, point: Vector) -> Matrix3<f64> {
        let slope = |step: Vector| (self.velocity(point + step, 1.0) - self.velocity(point - step, 1.0)) / 2e-5;
        Matrix3::from_columns(&[Vector::x(), Vector::y(), Vector::z()].map(|axis| slope(1e-5 * axis)))
    }

    pub(super) fn problem(self, walls: impl IntoIterator<Item = Wall>) -> Problem {
        let velocity = move |point: [f64; 3], time| <[f64; 3]>::from(self.velocity(point.into(), time));
        let empty = if self.is_exterior { Problem::exterior() } else { Problem::interior() };
        walls.into_iter().fold(empty.viscosity(VISCOSITY), |problem, wall| problem.wall(wall.velocity(velocity)))
    }

    /// Solves, and compares the probes, the stress at every node and the loads with the closed form.
    pub(super) fn check(self, walls: impl IntoIterator<Item = Wall>, probes: &[[f64; 3]], settings: &Settings) {
        let solution = self.problem(walls).probes(probes).solve(settings).unwrap();
        let report = solution.report();
        let first = solution.probes()[0];
        assert_eq!(report.warnings, Vec::<String>::new());
        let within = |what: &str, error: f64, factor: f64| {
            let allowed = factor * settings.tolerance.unwrap() * report.speed;
            assert!(error < allowed, "{what} is off by {error:e}, over {allowed:e}");
        };
        let pressure =
            |point: Vector| first.pressure + self.potential(first.position.into()).0 - self.potential(point).0;
        for sample in solution.probes() {
            let point = Vector::from(sample.position);
            let spin = self.gradient(point) - self.gradient(point).transpose();
            let vorticity = Vector::new(spin[(2, 1)], spin[(0, 2)], spin[(1, 0)]);
            within("velocity", (Vector::from(sample.velocity) - self.velocity(point, 1.0)).norm(), 2.0);
            within("pressure", (sample.pressure - pressure(point)).abs(), 30.0);
            within("vorticity", (Vector::from(sample.vorticity) - vorticity).norm(), 50.0);
        }
        for (stresses, load) in solution.flow().stresses().unwrap().iter().zip(solution.loads()) {
            let mut force = Vector::zeros();
            let mut torque = Vector::zeros();
            for stress in stresses {
                let point = Vector::from(stress.position);
                let normal = Vector::from(stress.normal);
                let strain = self.gradient(point) + self.gradient(point).transpose();
                let traction = pressure(point) * normal - VISCOSITY * strain * normal;
                within("traction", (Vector::from(stress.traction) - traction).norm(), 50.0);
                force += stress.weight * traction;
                torque += stress.weight * point.cross(&traction);
            }
            within("force", (Vector::from(load.force) - force).norm(), 10.0);
            within("torque", (Vector::from(load.torque) - torque).norm(), 10.0);
        }
    }
}
