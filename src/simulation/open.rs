//! What a march does differently where walls are open or slip.

use super::choices::Plan;
use super::march::March;
use crate::error::Result;
use crate::numerics::{Matrix, Real, add_scaled, largest};
use crate::wall::system::OpenEquations;

/// The speed that tractions were guessed to cause stands unless the flow is slower by more than this factor.
const GUESS_MARGIN: f64 = 2.0;
/// A flow that is weaker than this share of the guess is not given all its digits.
const WEAKEST: f64 = 1e-4;

impl<T: Real> March<'_, T> {
    /// The stream at `time`, in units.
    fn stream(&self, time: f64) -> [f64; 3] {
        let stream = self.data.scene().problem.stream.as_ref();
        let time = self.scan.breaks.limit_from_before(time);
        stream.map_or([0.0; 3], |stream| stream.values(&[[0.0; 3]], time)[0].map(|value| value / self.state.unit))
    }

    /// The potential at the open nodes that cancels the impulse of pressure from a `change` of the stream.
    fn against_stream(&self, open: &OpenEquations, change: [f64; 3]) -> Vec<f64> {
        let positions = self.stepper.system.grid().positions();
        open.potential_with(|node| (0..2).map(|axis| change[axis] * (positions[0][axis] - positions[node][axis])).sum())
    }

    /// The potential at the open nodes of the part of the initial velocity that the background lacks.
    fn of_initial(&self, open: &OpenEquations, rest: &Matrix<f64>) -> Result<Vec<f64>> {
        Ok(open.potential_of(&self.stepper.system.steady.pressure_sources(&rest.cast())?.cast()))
    }

    /// Responds to the `data` at time 0.
    pub(super) fn start_open(&mut self, open: &OpenEquations, data: &[f64]) -> Result<()> {
        let potential = match self.data.scene().problem.initial {
            Some(_) => {
                let initial = self.recorder.initial_state()?;
                // Through open walls a gradient may flow that neither the background nor the data shows.
                self.state.speed = self.state.speed.max(largest(initial.wall_velocity.as_flattened()));
                self.data.speed.set(self.state.speed);
                self.of_initial(open, &initial.traces)?
            }
            None => self.against_stream(open, self.stream(0.0)),
        };
        self.stepper.shift(&open.jump(data, &potential));
        Ok(())
    }

    /// Responds to a `change` of the data between two `times`.
    pub(super) fn jump_open(&mut self, open: &OpenEquations, change: &[f64], times: [f64; 2]) {
        let [before, mut stream] = times.map(|time| self.stream(time));
        add_scaled(&mut stream, -1.0, &before);
        self.stepper.shift(&open.jump(change, &self.against_stream(open, stream)));
    }

    /// If tractions or free bodies moved the fluid far less than was guessed, makes the errors relative to the speed that it reached.
    /// Returns the plan with that speed.
    pub(super) fn settle_speed(&mut self, plan: &Plan) -> Option<Plan> {
        let state = &mut self.state;
        let is_guess = plan.speed.is_none()
            && state.errors.is_complete
            && (self.stepper.system.open.is_some() || self.bodies.is_some());
        let reached = state.free_speed.max(self.scan.wall_speed).max(WEAKEST * state.speed);
        (is_guess && GUESS_MARGIN * reached < state.speed).then(|| {
            state.errors.magnify(state.speed / reached);
            state.speed = reached;
            let mut plan = plan.clone();
            plan.speed = Some(reached);
            plan
        })
    }
}
