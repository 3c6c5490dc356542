//! Manufactured flows, and the comparison of a run with them.

use std::f64::consts::TAU;
use std::ops::Add;

use mixpot::{Problem, Settings, Solution};

use super::{circle, pressure_error, relative_error, velocity_error};
use crate::truth::{assert_promise, largest_speed};

pub const VISCOSITY: f64 = 0.2;

/// A flow at one point, with the force that drives it.
#[derive(Clone, Copy, Default)]
pub struct State {
    pub velocity: [f64; 2],
    pub pressure: f64,
    pub vorticity: f64,
    pub force: [f64; 2],
}

impl Add for State {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            velocity: [0, 1].map(|axis| self.velocity[axis] + other.velocity[axis]),
            pressure: self.pressure + other.pressure,
            vorticity: self.vorticity + other.vorticity,
            force: [0, 1].map(|axis| self.force[axis] + other.force[axis]),
        }
    }
}

/// A travelling wave, with a pressure that has nothing to do with it.
pub fn wave([x, y]: [f64; 2], time: f64) -> State {
    let (sine, cosine) = (2.0 * x + 3.0 * y + 3.0 * time + 0.3).sin_cos();
    let phase = 2.0 * x - y + 2.0 * time;
    let push = 13.0 * VISCOSITY * cosine - 3.0 * sine;
    State {
        velocity: [cosine, -2.0 / 3.0 * cosine],
        pressure: phase.cos() + time * x * y,
        vorticity: 13.0 / 3.0 * sine,
        force: [push + time * y - 2.0 * phase.sin(), -2.0 / 3.0 * push + time * x + phase.sin()],
    }
}

/// A point vortex at the origin whose strength changes. Its force is singular there, and is no gradient.
pub fn swirl([x, y]: [f64; 2], time: f64) -> State {
    let shape = [-y, x].map(|component| 0.3 * component / (x * x + y * y));
    State {
        velocity: shape.map(|component| component * time.cos()),
        force: shape.map(|component| -component * time.sin()),
        ..State::default()
    }
}

/// An eddy whose velocity and force fall only like 1/r³.
pub fn eddy([x, y]: [f64; 2], time: f64) -> State {
    let x = x + 0.5;
    let y = y - 0.2;
    let square = x * x + y * y;
    let bell = 1.0 / (1.0 + x * x + y * y);
    let push = -time.sin() * bell * bell - VISCOSITY * time.cos() * (24.0 * square * bell - 16.0) * bell.powi(3);
    State {
        velocity: [-y, x].map(|component| component * time.cos() * bell * bell),
        pressure: 0.0,
        vorticity: time.cos() * (2.0 - 4.0 * square * bell) * bell * bell,
        force: [-y, x].map(|component| component * push),
    }
}

/// The unforced flow whose stream function is the heat kernel at the origin. Only a wall round that point can make it.
pub fn puff([x, y]: [f64; 2], time: f64) -> State {
    if time <= 0.0 {
        return State::default();
    }
    let spread = 4.0 * VISCOSITY * time;
    let square = x * x + y * y;
    let stream = 0.1 * (-square / spread).exp() / spread;
    State {
        velocity: [-y, x].map(|component| 2.0 * stream * component / spread),
        vorticity: 4.0 * stream * (1.0 - square / spread) / spread,
        ..State::default()
    }
}

/// The velocity a(t) (G e − ∇ ∂Φ/∂x), where G is a Gaussian, ΔΦ = G and e points along x.
///
/// Its force has the net momentum ȧ ∫G, so the flow falls only like 1/r² and the pressure like 1/r.
pub fn jet([x, y]: [f64; 2], time: f64) -> State {
    const WIDTH_SQUARED: f64 = 0.16;
    let x = x - 0.7;
    let y = y - 0.3;
    let square = x * x + y * y;
    let strength = (2.0 * time).sin();
    let rate = 2.0 * (2.0 * time).cos();
    let gaussian = (-square / WIDTH_SQUARED).exp();
    // ∇Φ is `radial` times the position, and ∇`radial` is `bend` times it.
    let radial = -0.5 * WIDTH_SQUARED * (-square / WIDTH_SQUARED).exp_m1() / square;
    let bend = (gaussian - 2.0 * radial) / square;
    let laplacian = 4.0 * gaussian * (square / WIDTH_SQUARED - 1.0) / WIDTH_SQUARED;
    State {
        velocity: [gaussian - radial - bend * x * x, -bend * x * y].map(|component| strength * component),
        pressure: rate * radial * x + 2.0 * VISCOSITY * strength * gaussian * x / WIDTH_SQUARED,
        vorticity: 2.0 * strength * gaussian * y / WIDTH_SQUARED,
        force: [rate * gaussian - VISCOSITY * strength * laplacian, 0.0],
    }
}

/// A flow, and circles (centre and radius) to bound it.
pub struct Manufactured {
    pub flow: fn([f64; 2], f64) -> State,
    pub exterior: bool,
    pub circles: &'static [([f64; 2], f64)],
    pub probes: &'static [[f64; 2]],
}

impl Manufactured {
    /// A run to time 1.
    pub fn problem(&self) -> Problem {
        let flow = self.flow;
        let empty = if self.exterior { Problem::exterior() } else { Problem::interior() };
        let wall = |&(center, radius)| circle(center, radius).velocity(move |point, time| flow(point, time).velocity);
        (self.circles.iter().map(wall).fold(empty, Problem::wall))
            .viscosity(VISCOSITY)
            .initial(move |point| flow(point, 0.0).velocity)
            .force(move |point, time| flow(point, time).force)
            .probes(self.probes)
    }

    pub fn velocity_error(&self, settings: &Settings) -> f64 {
        velocity_error(self.problem().solve(settings).unwrap().probes(), |point| (self.flow)(point, 1.0).velocity)
    }

    /// The order that the velocity shows between `steps` and twice as many.
    pub fn order(&self, settings: &Settings, steps: usize) -> f64 {
        let [coarse, fine] = [steps, 2 * steps].map(|steps| self.velocity_error(&settings.clone().steps(steps)));
        (coarse / fine).log2()
    }

    /// The largest speed of the true flow on the walls and at the probes.
    pub fn speed(&self, solution: &Solution) -> f64 {
        let mut points = solution.flow().grid().positions().to_vec();
        points.extend(self.probes.iter().map(|&[x, y]| [x, y, 0.0]));
        largest_speed(solution, &points, |point, time| (self.flow)(point, time).velocity)
    }

    /// [`assert_promise`] for every record.
    pub fn assert_promise(&self, solution: &Solution, tolerance: f64) {
        let speed = self.speed(solution);
        for record in solution.records() {
            assert_promise(&record.probes, |point| (self.flow)(point, record.time).velocity, tolerance, speed);
        }
    }

    /// Asserts that the promise is kept with no warning. Relative to their own size, every record must also have the
    /// velocity within 10 times the `tolerance`, and all else within 100.
    pub fn assert_met(&self, solution: &Solution, tolerance: f64) {
        self.assert_promise(solution, tolerance);
        assert_eq!(solution.report().warnings, [""; 0]);
        for record in solution.records() {
            let samples = &record.probes;
            let flow = |point| (self.flow)(point, record.time);
            let vorticities = samples.iter().zip(self.probes).map(|(own, &at)| (own.vorticity[2], flow(at).vorticity));
            let loads = record.loads.iter().enumerate().flat_map(|(wall, load)| {
                [load.force[0], load.force[1], load.torque[2]].into_iter().zip(self.load(wall, record.time))
            });
            let errors = [
                10.0 * velocity_error(samples, |point| flow(point).velocity),
                pressure_error(samples, |point| flow(point).pressure),
                relative_error(vorticities),
                relative_error(loads),
            ];
            assert!(errors.iter().all(|error| *error < 100.0 * tolerance), "{errors:?} at t = {}", record.time);
        }
    }

    /// The force and the torque on a wall, from differences of the true velocity.
    fn load(&self, wall: usize, time: f64) -> [f64; 3] {
        const POINTS: usize = 200;
        const STEP: f64 = 2e-4;
        let (center, radius) = self.circles[wall];
        let mut load = [0.0; 3];
        let into_fluid = if wall == 0 && !self.exterior { -1.0 } else { 1.0 };
        for (sine, cosine) in (0..POINTS).map(|index| (TAU * index as f64 / POINTS as f64).sin_cos()) {
            let [x, y] = [center[0] + radius * cosine, center[1] + radius * sine];
            let slope = |[run, rise]: [f64; 2], axis: usize| {
                let at = |steps: f64| (self.flow)([x + steps * run, y + steps * rise], time).velocity[axis];
                (8.0 * (at(1.0) - at(-1.0)) - (at(2.0) - at(-2.0))) / (12.0 * STEP)
            };
            let stretch = 2.0 * VISCOSITY * slope([STEP, 0.0], 0);
            let shear = VISCOSITY * (slope([STEP, 0.0], 1) + slope([0.0, STEP], 0));
            let pressure = (self.flow)([x, y], time).pressure;
            let weight = into_fluid * TAU * radius / POINTS as f64;
            let across = weight * ((stretch - pressure) * cosine + shear * sine);
            let up = weight * (shear * cosine - (stretch + pressure) * sine);
            load = [load[0] + across, load[1] + up, load[2] + x * up - y * across];
        }
        load
    }
}
