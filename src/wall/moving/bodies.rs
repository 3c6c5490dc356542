//! The motion of the free bodies during one step.

use std::ops::Range;

use nalgebra::Vector3;

use crate::numerics::polynomial::{legendre, legendre_derivative};
use crate::numerics::{Matrix, add_scaled};
use crate::wall::grid::Nodes;

/// The ways in which a rigid body can move: first the shifts, then the turns.
pub(crate) fn freedoms(dimension: usize) -> usize {
    dimension * (dimension + 1) / 2
}

/// The velocity at the end of an `arm` from a body's centroid, for a unit of one of its freedoms.
pub(crate) fn rigid_mode(dimension: usize, freedom: usize, arm: Vector3<f64>) -> Vector3<f64> {
    match freedom < dimension {
        true => Vector3::ith(freedom, 1.0),
        false => Vector3::ith(freedom + 3 - freedoms(dimension), 1.0).cross(&arm),
    }
}

/// The centroid of the body whose wall has this `range` of the `nodes`.
///
/// For f homogeneous of degree k, the integral over the body is −∮ f x·n/(dimension + k).
pub(crate) fn centroid(nodes: &Nodes, range: Range<usize>, dimension: usize) -> Vector3<f64> {
    let first = Vector3::from(nodes.positions[range.start]);
    let mut content = 0.0;
    let mut moment = Vector3::zeros();
    for node in range {
        let arm = Vector3::from(nodes.positions[node]) - first;
        let cone = -nodes.weights[node] * arm.dot(&Vector3::from(nodes.normals[node]));
        content += cone / dimension as f64;
        moment += cone / (dimension + 1) as f64 * arm;
    }
    first + moment / content
}

/// Polynomials in time, with a row for each freedom of each free body.
#[derive(Clone, Debug)]
pub(crate) struct BodyMotion {
    pub(crate) start: f64,
    pub(crate) length: f64,
    /// Legendre coefficients.
    pub(crate) velocities: Matrix<f64>,
    displacements: Matrix<f64>,
}

impl BodyMotion {
    /// Bodies with so many `rows` that stay where they were at time 0.
    pub(crate) fn at_rest(rows: usize) -> Self {
        let zero = Matrix::from_shape(rows, 1, vec![0.0; rows]);
        Self { start: 0.0, length: 1.0, velocities: zero.clone(), displacements: zero }
    }

    /// The integral from the start of a step of this `length`, for a Legendre `series` in each row.
    ///
    /// The integral of P_n from −1 is (P_(n+1) − P_(n−1))/(2n + 1), and that of P_0 is P_1 + P_0.
    pub(crate) fn integral(series: &Matrix<f64>, length: f64) -> Matrix<f64> {
        let mut integral = Matrix::zeros(series.rows(), series.columns() + 1);
        for degree in 0..series.columns() {
            let share = 0.5 * length / (2 * degree + 1) as f64;
            let lower_share = if degree == 0 { share } else { -share };
            add_scaled(integral.column_mut(degree + 1), share, series.column(degree));
            add_scaled(integral.column_mut(degree.saturating_sub(1)), lower_share, series.column(degree));
        }
        integral
    }

    /// The motion that follows this one from `start` for `length`, with these `velocities`.
    pub(crate) fn continued(&self, start: f64, length: f64, velocities: Matrix<f64>) -> Self {
        let mut displacements = Self::integral(&velocities, length);
        add_scaled(displacements.column_mut(0), 1.0, &Self::at_end(&self.displacements));
        Self { start, length, velocities, displacements }
    }

    fn at_end(series: &Matrix<f64>) -> Vec<f64> {
        (0..series.rows()).map(|row| (0..series.columns()).map(|degree| series[(row, degree)]).sum()).collect()
    }

    pub(crate) fn final_velocity(&self) -> Vec<f64> {
        Self::at_end(&self.velocities)
    }

    fn sum(&self, series: &Matrix<f64>, time: f64) -> Vec<f64> {
        let mut basis = vec![0.0; series.columns()];
        legendre(2.0 * (time - self.start) / self.length - 1.0, &mut basis);
        let mut sum = vec![0.0; series.rows()];
        basis.iter().enumerate().for_each(|(degree, &weight)| add_scaled(&mut sum, weight, series.column(degree)));
        sum
    }

    /// Since time 0.
    pub(crate) fn displacement(&self, time: f64) -> Vec<f64> {
        self.sum(&self.displacements, time)
    }

    pub(crate) fn velocity(&self, time: f64) -> Vec<f64> {
        self.sum(&self.velocities, time)
    }

    pub(crate) fn acceleration(&self, time: f64) -> Vec<f64> {
        if self.velocities.rows() == 0 {
            return Vec::new();
        }
        let slopes = self.velocities.times(&legendre_derivative(self.velocities.columns()).transposed());
        self.sum(&slopes, time).into_iter().map(|slope| 2.0 * slope / self.length).collect()
    }
}
