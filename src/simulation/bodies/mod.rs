//! Rigid bodies that the flow moves. Their velocities are polynomials on each step, which obey Newton's law at its
//! Radau nodes.

mod rigid;
mod secant;
mod step;

use std::collections::HashMap;
use std::sync::Arc;

pub use rigid::BodyState;
use rigid::{Impedance, RigidBody};
use secant::SecantMethod;

use super::choices::StepTimes;
use super::data::{Scene, TimeScan};
use crate::error::Result;
use crate::numerics::dense::Factors;
use crate::numerics::polynomial::{gauss_on, lagrange, legendre_projection, legendre_table, radau_nodes};
use crate::numerics::{Matrix, Real, add_scaled};
use crate::wall::grid::Nodes;
use crate::wall::lag::Slab;
use crate::wall::moving::BodyMotion;

/// The equally spaced times at which the forces are looked at for a guess at the speed.
const GUESS_TIMES: usize = 64;

pub(super) struct FreeBodies {
    bodies: Vec<RigidBody>,
    /// One for each row of a [`BodyMotion`].
    impedances: Vec<Impedance>,
    /// The fractions of a step at which the accelerations are unknown.
    nodes: Vec<f64>,
    /// From values at those (columns) to the Legendre coefficients of their integral from the start of the step.
    integral: Matrix<f64>,
    /// The motion on the last step that was accepted, and on the one that is being tried.
    accepted: Arc<BodyMotion>,
    trial: Arc<BodyMotion>,
    /// By the bits of the step's length.
    methods: HashMap<u64, SecantMethod>,
}

impl FreeBodies {
    /// Those of `scene`, if it has any, for a scheme of this `order`. The `nodes` resolve its walls.
    pub(super) fn new(scene: &Scene<'_>, nodes: &Nodes, order: usize) -> Option<Self> {
        let problem = scene.problem;
        let free = problem.walls.iter().enumerate().filter_map(|(index, wall)| Some((index, wall.free.as_ref()?)));
        let bodies: Vec<RigidBody> = free.map(|(wall, given)| RigidBody::new(problem, wall, given, nodes)).collect();
        let impedances: Vec<Impedance> = bodies.iter().flat_map(|body| body.impedances.clone()).collect();
        // One node would be the implicit Euler method, whose errors add up far beyond those of its steps.
        let stages = order.clamp(3, 11) - 1;
        let nodes = radau_nodes(stages);
        let of_values = legendre_projection(stages, (-1.0, 1.0), (stages, stages), |x, values| {
            lagrange(&nodes, 0.5 * (x + 1.0), values)
        });
        let integral = BodyMotion::integral(&of_values.transposed(), 1.0).transposed();
        let accepted = Arc::new(BodyMotion::at_rest(impedances.len()));
        let trial = Arc::clone(&accepted);
        (!bodies.is_empty()).then(|| Self {
            bodies,
            impedances,
            nodes,
            integral,
            accepted,
            trial,
            methods: HashMap::new(),
        })
    }

    /// The rows that they add to a slab.
    pub(super) fn rows(&self) -> usize {
        self.impedances.len()
    }

    /// Each body with its first row.
    fn with_rows(&self) -> impl Iterator<Item = (&RigidBody, usize)> {
        self.bodies.iter().zip((0..).step_by(self.rows() / self.bodies.len()))
    }

    /// The external loads at `time`, by row.
    fn drives(&self, scan: &TimeScan, time: f64) -> Result<Vec<f64>> {
        let drives = self.bodies.iter().map(|body| body.drive(scan.breaks.limit_from_before(time)));
        Ok(drives.collect::<Result<Vec<_>>>()?.concat())
    }

    /// The largest speed that `loads` cause in this `time`.
    fn speed_of(&self, loads: &[f64], time: f64) -> f64 {
        self.impedances.iter().zip(loads).map(|(impedance, load)| impedance.speed(*load, time)).fold(0.0, f64::max)
    }

    /// About the speed that the external loads will cause.
    pub(super) fn guess_speed(&self, scan: &TimeScan, end_time: f64) -> Result<f64> {
        let spread = (0..=GUESS_TIMES).map(|index| end_time * index as f64 / GUESS_TIMES as f64);
        let mut times = spread.chain(scan.shape_times.iter().copied());
        times.try_fold(0.0f64, |most, time| Ok(most.max(self.speed_of(&self.drives(scan, time)?, end_time))))
    }

    /// The motion on a `step` with these `gains`: the acceleration × the length × the lever, for each row at each node.
    fn motion(&self, step: StepTimes, gains: &[f64]) -> Arc<BodyMotion> {
        let rows = self.rows();
        let changes =
            Matrix::from_fn(rows, self.nodes.len(), |row, node| gains[node * rows + row] / self.impedances[row].lever);
        let mut velocities = changes.times(&self.integral.transposed());
        add_scaled(velocities.column_mut(0), 1.0, &self.accepted.final_velocity());
        Arc::new(self.accepted.continued(step.start, step.length, velocities))
    }

    /// The gains that continue the last step. Its polynomial is trusted for no more than its own length.
    fn first_guess(&self, step: StepTimes) -> Vec<f64> {
        let at_node = |node: &f64| {
            let ahead = (node * step.length).min(self.accepted.length);
            let accelerations = self.accepted.acceleration(self.accepted.start + self.accepted.length + ahead);
            accelerations.into_iter().zip(&self.impedances).map(|(value, own)| value * step.length * own.lever)
        };
        self.nodes.iter().flat_map(at_node).collect()
    }

    /// For each row, the model's matrix from the gains to the imbalances at the nodes of a step of this `length`.
    ///
    /// The half integral of a polynomial p at c is (2/√π) ∫ p(c − r²) dr, over r from 0 to √c.
    fn models(&self, length: f64) -> Vec<Factors<f64>> {
        let stages = self.nodes.len();
        let places: Vec<f64> = self.nodes.iter().map(|node| 2.0 * node - 1.0).collect();
        let once = legendre_table(&places, vec![1.0; stages], stages + 1).times(&self.integral);
        let mut half = Matrix::zeros(stages, stages);
        let mut values = vec![0.0; stages];
        for (column, node) in self.nodes.iter().enumerate() {
            for (root, weight) in gauss_on(stages, 0.0, node.sqrt()) {
                lagrange(&self.nodes, node - root * root, &mut values);
                add_scaled(half.column_mut(column), std::f64::consts::FRAC_2_SQRT_PI * weight, &values);
            }
        }
        let terms = [Matrix::identity(stages), half.transposed(), once.clone(), once.times(&once)];
        let model = |own: &Impedance| {
            let factors = [own.inertia / length, own.memory / length.sqrt(), own.drag, own.stiffness * length];
            let mut model = Matrix::zeros(stages, stages);
            terms.iter().zip(factors).for_each(|(term, factor)| model.add_scaled(factor / own.lever, term));
            Factors::new(model)
        };
        self.impedances.iter().map(model).collect()
    }

    /// The largest speed or distance on a wall for these `values` of the rows.
    fn on_walls(&self, values: impl IntoIterator<Item = f64>) -> f64 {
        self.impedances.iter().zip(values).map(|(own, value)| own.lever * value.abs()).fold(0.0, f64::max)
    }

    /// A `slab` with the velocities that were tried last below it, in this `unit`.
    pub(super) fn join<T: Real>(&self, slab: &Slab<T>, unit: f64) -> Slab<T> {
        let flow = slab.coefficients();
        let own = &self.trial.velocities;
        let entry = |row: usize, degree: usize| match row.checked_sub(flow.rows()) {
            None if degree < flow.columns() => flow[(row, degree)],
            Some(row) if degree < own.columns() => T::of(own[(row, degree)] / unit),
            _ => T::zero(),
        };
        Slab::new(slab.length(), Matrix::from_fn(flow.rows() + own.rows(), flow.columns().max(own.columns()), entry))
    }

    /// The motion on a `step` that a [joined](Self::join) `slab` holds.
    fn motion_in<T: Real>(&self, step: StepTimes, slab: &Slab<T>, unit: f64) -> Arc<BodyMotion> {
        let joined = slab.coefficients();
        let first = joined.rows() - self.rows();
        let velocities =
            Matrix::from_fn(self.rows(), joined.columns(), |row, degree| unit * joined[(first + row, degree)].as_f64());
        Arc::new(self.accepted.continued(step.start, step.length, velocities))
    }

    /// Their states at a `time` of the last step.
    pub(super) fn states(&self, time: f64) -> Vec<BodyState> {
        let displacement = self.accepted.displacement(time);
        let velocity = self.accepted.velocity(time);
        self.with_rows().map(|(body, row)| body.state(&displacement[row..], &velocity[row..])).collect()
    }
}
