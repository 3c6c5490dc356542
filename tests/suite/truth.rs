//! A flow known in closed form, for any wall that keeps clear of its two singular points.

use std::f64::consts::TAU;

use mixpot::{Boundary, Problem, Sample, Solution, Wall};

/// A vortex that spreads from one point, plus the potential flow of a pulsing dipole at another.
#[derive(Clone, Copy)]
pub struct Truth {
    pub viscosity: f64,
    pub vortex: [f64; 2],
    pub dipole: [f64; 2],
    /// The units of length and time, which keep the speed of order one.
    pub units: [f64; 2],
}

/// The gradient is by component, then by direction.
struct Exact {
    velocity: [f64; 2],
    gradient: [[f64; 2]; 2],
    pressure: f64,
}

/// Relative errors in the l² norm.
#[derive(Debug)]
pub struct Errors {
    pub velocity: f64,
    pub pressure: f64,
    pub vorticity: f64,
}

pub fn relative(found: &[f64], exact: &[f64]) -> f64 {
    assert_eq!(found.len(), exact.len());
    let difference: f64 = found.iter().zip(exact).map(|(found, exact)| (found - exact).powi(2)).sum();
    (difference / exact.iter().map(|exact| exact * exact).sum::<f64>()).sqrt()
}

/// The largest speed in `data`, a function of place and time, at `points` over the run of `solution`.
pub fn largest_speed(solution: &Solution, points: &[[f64; 3]], data: impl Fn([f64; 2], f64) -> [f64; 2]) -> f64 {
    const TIMES: u32 = 64;
    let times = (1..=TIMES).map(|index| solution.flow().time() * f64::from(index) / f64::from(TIMES));
    let velocities = times.flat_map(|time| points.iter().map(move |&[x, y, _]| ([x, y], time)));
    velocities.map(|(point, time)| data(point, time)).map(|[u, v]| u.hypot(v)).fold(0.0, f64::max)
}

/// Asserts what a run promises: at each of `samples` the velocity is within twice `tolerance` × `speed` of `exact`,
/// where `speed` is the largest in the data.
#[track_caller]
pub fn assert_promise(samples: &[Sample], exact: impl Fn([f64; 2]) -> [f64; 2], tolerance: f64, speed: f64) {
    assert!(!samples.is_empty());
    for sample in samples {
        let point = [sample.position[0], sample.position[1]];
        let [u, v] = exact(point);
        let error = (sample.velocity[0] - u).hypot(sample.velocity[1] - v) / speed;
        assert!(error <= 2.0 * tolerance, "at {point:?} the error {error:e} is over twice the tolerance {tolerance:e}");
    }
}

pub fn velocities(samples: &[Sample]) -> Vec<f64> {
    samples.iter().flat_map(|sample| sample.velocity).collect()
}

impl Truth {
    pub fn new(viscosity: f64, vortex: [f64; 2], dipole: [f64; 2]) -> Self {
        Self { viscosity, vortex, dipole, units: [1.0; 2] }
    }

    fn at(&self, point: [f64; 2], time: f64) -> Exact {
        let [length, period] = self.units;
        let time = time / period;
        let viscosity = self.viscosity * period / (length * length);
        let from = |center: [f64; 2]| [0, 1].map(|axis| (point[axis] - center[axis]) / length);
        let [x, y] = from(self.vortex);
        let [a, b] = from(self.dipole);
        let square = x * x + y * y;
        let distance = a * a + b * b;
        let swirl = (-square / (4.0 * viscosity * time)).exp() / square;
        let slope = if swirl > 0.0 { -2.0 * swirl * (0.25 / (viscosity * time) + 1.0 / square) } else { 0.0 };
        // The dipole's potential is strength × a / distance.
        let ramp = -(-6.0 * time).exp_m1();
        let strength = 0.05 * ramp.powi(8) * (2.0 * time).cos();
        let rate = 0.05 * ramp.powi(7) * (48.0 * (1.0 - ramp) * (2.0 * time).cos() - 2.0 * ramp * (2.0 * time).sin());
        let first = strength / distance.powi(2);
        let second = 2.0 * strength / distance.powi(3);
        let stretch = second * a * (a * a - 3.0 * b * b);
        let shear = second * b * (3.0 * a * a - b * b);
        let gradient = [
            [slope * x * y + stretch, swirl + slope * y * y + shear],
            [-swirl - slope * x * x + shear, -slope * x * y - stretch],
        ];
        Exact {
            velocity: [swirl * y + first * (b * b - a * a), -swirl * x - 2.0 * first * a * b],
            gradient: gradient.map(|row| row.map(|entry| entry / length)),
            pressure: -rate * a / distance * length / period,
        }
    }

    pub fn velocity(&self, point: [f64; 2], time: f64) -> [f64; 2] {
        self.at(point, time).velocity
    }

    pub fn pressure(&self, point: [f64; 2], time: f64) -> f64 {
        self.at(point, time).pressure
    }

    /// pn − ν (∇u + `transposed` ∇uᵀ) n, for a `normal` n.
    pub fn traction(&self, point: [f64; 2], time: f64, normal: [f64; 2], transposed: f64) -> [f64; 2] {
        let Exact { gradient, pressure, .. } = self.at(point, time);
        [0, 1].map(|axis| {
            let strain = |other: usize| (gradient[axis][other] + transposed * gradient[other][axis]) * normal[other];
            pressure * normal[axis] - self.viscosity * (strain(0) + strain(1))
        })
    }

    pub fn wall(self, curve: impl Boundary + 'static) -> Wall {
        Wall::curve(curve).velocity(move |point, time| self.velocity(point, time))
    }

    pub fn interior(&self) -> Problem {
        Problem::interior().viscosity(self.viscosity).end_time(self.units[1])
    }

    pub fn errors(&self, samples: &[Sample], time: f64) -> Errors {
        let exact: Vec<Exact> =
            samples.iter().map(|sample| self.at([sample.position[0], sample.position[1]], time)).collect();
        let centred = |values: Vec<f64>| {
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            values.into_iter().map(|value| value - mean).collect::<Vec<_>>()
        };
        let velocity: Vec<f64> = exact.iter().flat_map(|exact| [exact.velocity[0], exact.velocity[1], 0.0]).collect();
        Errors {
            velocity: relative(&velocities(samples), &velocity),
            pressure: relative(
                &centred(samples.iter().map(|sample| sample.pressure).collect()),
                &centred(exact.iter().map(|exact| exact.pressure).collect()),
            ),
            vorticity: relative(
                &samples.iter().map(|sample| sample.vorticity[2]).collect::<Vec<_>>(),
                &exact.iter().map(|exact| exact.gradient[1][0] - exact.gradient[0][1]).collect::<Vec<_>>(),
            ),
        }
    }

    /// The largest speed of the walls of `solution`.
    pub fn speed(&self, solution: &Solution) -> f64 {
        largest_speed(solution, solution.flow().grid().positions(), |point, time| self.velocity(point, time))
    }

    /// [`assert_promise`] for every record.
    #[track_caller]
    pub fn check_promise(&self, solution: &Solution, tolerance: f64) {
        let speed = self.speed(solution);
        for record in solution.records() {
            assert_promise(&record.probes, |point| self.velocity(point, record.time), tolerance, speed);
        }
    }

    /// Checks that the promise is kept with no warning. Relative to their own size at the probes, every record must
    /// also have the velocity within 10 times `tolerance` and the rest within 100 times.
    #[track_caller]
    pub fn check(&self, solution: &Solution, tolerance: f64) {
        self.check_promise(solution, tolerance);
        for record in solution.records() {
            let errors = self.errors(&record.probes, record.time);
            let is_met =
                errors.velocity < 10.0 * tolerance && errors.pressure.max(errors.vorticity) < 100.0 * tolerance;
            assert!(is_met, "at t = {}, {errors:?} misses {tolerance:e}: {:?}", record.time, solution.report());
        }
        assert_eq!(solution.report().warnings, [""; 0]);
    }

    /// The force and the torque on a circular body, from the exact stress.
    pub fn load(&self, center: [f64; 2], radius: f64, time: f64) -> [f64; 3] {
        let mut load = [0.0; 3];
        for node in 0..256 {
            let (sine, cosine) = (TAU * f64::from(node) / 256.0).sin_cos();
            let point = [center[0] + radius * cosine, center[1] + radius * sine];
            let Exact { gradient, pressure, .. } = self.at(point, time);
            let [x, y] = [0, 1].map(|axis| {
                let strain = |other: usize| gradient[axis][other] + gradient[other][axis];
                let viscous = self.viscosity * (strain(0) * cosine + strain(1) * sine);
                (viscous - pressure * [cosine, sine][axis]) * TAU * radius / 256.0
            });
            load = [load[0] + x, load[1] + y, load[2] + point[0] * y - point[1] * x];
        }
        load
    }
}
