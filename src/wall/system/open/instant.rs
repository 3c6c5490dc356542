//! What follows from the state at one instant: the pressure source, the velocity on the wall, and the response to a jump.

use super::OpenEquations;
use crate::numerics::dense::Factors;
use crate::numerics::{Matrix, add_scaled};

/// Closer to a corner than about this share of its size, the velocity is too noisy to count as the flow's speed.
const LEAST_EMPHASIS: f64 = 0.05;

/// The pressure source at some times (columns), or its rate.
pub(crate) struct PressureSource {
    pub(crate) sources: Matrix<f64>,
    /// The constant in its potential, as one row.
    pub(crate) levels: Matrix<f64>,
}

impl OpenEquations {
    /// The ρ whose normal traces at the closed nodes head the columns of `traces`, for these `states`.
    pub(crate) fn pressure_source(&self, traces: &Matrix<f64>, states: &Matrix<f64>) -> PressureSource {
        let mut given = traces.row_block(0..self.points());
        for (index, &node) in self.open_nodes.iter().enumerate() {
            (0..given.columns()).for_each(|time| given[(node, time)] = states[(self.points() + index, time)]);
        }
        PressureSource { sources: self.mixed.source.times(&given), levels: self.mixed.level.times(&given) }
    }

    /// The traces of the flow of pressure `sources`.
    pub(crate) fn harmonic_traces(&self, sources: &Matrix<f64>) -> Matrix<f64> {
        self.harmonic.times(sources)
    }

    /// The largest speed where the velocity is not data, from `residuals` in the layout of the left sides and the
    /// pressure `sources` at the same times.
    pub(crate) fn free_speed(&self, residuals: &Matrix<f64>, sources: &Matrix<f64>) -> f64 {
        let points = self.points();
        let harmonic = self.harmonic_traces(sources);
        let speed = |node: usize, time: usize| {
            let across = harmonic[(node, time)] - residuals[(node, time)];
            let along = harmonic[(points + node, time)] - residuals[(points + self.state_length() + node, time)];
            across.abs().max(along.abs()) / self.emphases[node].max(LEAST_EMPHASIS)
        };
        let speeds = self.free_nodes.iter().flat_map(|&node| (0..sources.columns()).map(move |time| speed(node, time)));
        speeds.fold(0.0, f64::max)
    }

    /// The nodes where the velocity is not data, each with its normal and tangential velocity in some `traces`.
    pub(crate) fn free_velocities(&self, traces: &[f64]) -> impl Iterator<Item = (usize, [f64; 2])> {
        self.free_nodes
            .iter()
            .map(|&node| (node, [traces[node], -traces[self.points() + node]].map(|trace| trace / self.emphases[node])))
    }

    /// Φ for a pressure `source`.
    pub(crate) fn potential_of(&self, source: &Matrix<f64>) -> Vec<f64> {
        self.single.times(source).as_slice().to_vec()
    }

    /// Φ for a potential with this `value` at each node.
    pub(crate) fn potential_with(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        self.open_nodes.iter().map(|&node| value(node) / self.scale).collect()
    }

    /// The traces of the gradient that a `change` in the traces of the velocity makes at the closed nodes, in a `state`.
    fn gradient(&self, change: &[f64], state: &Matrix<f64>) -> Matrix<f64> {
        self.harmonic_traces(&self.pressure_source(&Matrix::from_columns(change.len(), change.to_vec()), state).sources)
    }

    /// What Φ must gain for a `gradient` to meet a `change` at the nodes that are open by a share alone.
    ///
    /// Those reach far along a closed side, where no step, however short, could close a leak. So the gain δ solves
    /// A (u − g) + share × δ/ℓ = 0 along n, which blends the two sides as the conditions do.
    fn closing_gain(&self, change: &[f64], gradient: &Matrix<f64>) -> Vec<f64> {
        let points = self.points();
        let count = self.open_nodes.len();
        let along_normal = |index: usize, trace: &dyn Fn(usize) -> f64| {
            let node = self.open_nodes[index];
            let of_velocity = self.conditions[node].of_velocity;
            of_velocity[(0, 0)] * trace(node) - of_velocity[(0, 1)] * trace(points + node)
        };
        let sources = Matrix::from_fn(points, count, |node, index| self.mixed.source[(node, self.open_nodes[index])]);
        let responses = self.harmonic_traces(&sources);
        let mut matrix = Matrix::from_fn(count, count, |index, of| along_normal(index, &|row| responses[(row, of)]));
        for (index, &node) in self.open_nodes.iter().enumerate() {
            let condition = &self.conditions[node];
            matrix[(index, index)] += condition.open_share * self.emphases[node] * self.scale / condition.length;
        }
        let leaks: Vec<f64> =
            (0..count).map(|index| along_normal(index, &|row| change[row] - gradient[(row, 0)])).collect();
        let mut gain = vec![0.0; count];
        Factors::new(matrix).solve(&leaks, &mut gain);
        gain
    }

    /// The jump of the state for a `change` in the traces of the velocity, and one in the `potential` at the open nodes.
    ///
    /// Tractions stay finite, so they make no jump. In no time the heat layer gives ½μ and nothing else, so the flow
    /// changes by a gradient, and μ makes up the tangential velocity where the fluid sticks.
    pub(crate) fn jump(&self, change: &[f64], potential: &[f64]) -> Vec<f64> {
        let points = self.points();
        let mut state = Matrix::from_columns(self.state_length(), [&vec![0.0; points], potential].concat());
        if !self.open_nodes.is_empty() {
            let gain = self.closing_gain(change, &self.gradient(change, &state));
            add_scaled(&mut state.as_mut_slice()[points..], 1.0, &gain);
        }
        let gradient = self.gradient(change, &state);
        let vortex = Matrix::from_fn(points, 1, |node, _| {
            2.0 * self.conditions[node].stuck_share * (change[points + node] - gradient[(points + node, 0)])
        });
        let (own_vortex, own_potential) = state.as_mut_slice().split_at_mut(points);
        own_vortex.copy_from_slice(vortex.as_slice());
        add_scaled(own_potential, 1.0, self.conjugate.times(&vortex).as_slice());
        state.into_values()
    }
}
