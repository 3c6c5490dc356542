//! The split operators against the dense ones, on sources that have every mode.

use std::sync::Arc;

use super::{EwaldPotential, SplitWalls};
use crate::boundary::{Circle, Ellipse, Polygon, Star};
use crate::numerics::{Matrix, Operator, image, largest};
use crate::potential::{DensePotential, LayerPotential};
use crate::wall::grid::WallGrid;
use crate::wall::lag::{HeatKernels, Slab};
use crate::{Problem, Settings, Wall};

/// The limit on the error of an operator, over the grid's accuracy. Either potential may miss that a few times.
const MARGIN: f64 = 10.0;

/// Compares the potentials at each of the `splits`, and returns the number of shapes.
fn compare(problem: &Problem, tolerance: f64, splits: &[f64]) -> usize {
    let grid = WallGrid::new(problem, &Settings::new().tolerance(tolerance)).unwrap();
    let plane = grid.plane_with_corners("this test").unwrap();
    let noise = |length: usize| (0..length).map(|index| (index as f64).powi(2).sin());
    let slabs = [HeatKernels::slab(2, 0.004, &[0.001, 0.004]), HeatKernels::slab(1, 0.06, &[0.03, 0.1])];
    // The lag basis holds its accuracy on the moments of a past. Arbitrary ones would weigh single Gaussians heavily.
    let past = Slab::new(0.5, Matrix::from_columns(plane.points(), noise(3 * plane.points()).collect()));
    let weights = |elapsed| grid.lag_basis().slab_weights(&past, elapsed, grid.viscosity()).transposed();
    let moments = [0.001, 0.03, 0.4].map(|elapsed| past.coefficients().times(&weights(elapsed)).into_values()).concat();
    let images = |potential: &dyn LayerPotential<f64>| {
        let applied = |operator: Arc<dyn Operator<f64>>| {
            // Vectors that span few sources, as a history's do, share their transforms.
            let scaled = |divisor: f64| noise(operator.shape().1).map(move |value| value / divisor);
            image(operator.as_ref(), &[1.0, 2.0, 3.0].into_iter().flat_map(scaled).collect::<Vec<_>>(), 1)
        };
        let of_past = image(potential.heat(&grid.lag_basis().kernels()).unwrap().as_ref(), &moments, 1);
        let heat = slabs.iter().map(|kernels| potential.heat(kernels).unwrap());
        heat.chain([potential.harmonic().unwrap()]).map(applied).chain([of_past]).collect::<Vec<_>>()
    };
    let expected = images(&DensePotential::graded(Arc::clone(&grid)).unwrap());
    let mut shapes = 0;
    let mut errors = Vec::new();
    for &split in splits {
        let walls = Arc::new(SplitWalls::new(Arc::clone(&grid), Arc::clone(plane), split).unwrap());
        shapes = walls.shapes.classes.len();
        for (mut found, expected) in images(&EwaldPotential { walls }).into_iter().zip(&expected) {
            found.add_scaled(-1.0, expected);
            errors.push(largest(found.as_slice()) / largest(expected.as_slice()).max(1.0) / grid.accuracy());
        }
    }
    assert!(errors.iter().all(|error| *error < MARGIN), "by split and operator, over the accuracy: {errors:.1?}");
    shapes
}

#[test]
fn a_long_vessel_with_unlike_and_congruent_holes_keeps_its_digits_at_any_split() {
    let mut problem = Problem::interior()
        .viscosity(0.1)
        .wall(Wall::curve(Star::new([0.1, 0.0], 2.0, 0.05, 3).unwrap()).points(260))
        .wall(Wall::curve(Star::new([0.0, 1.2], 0.3, 0.1, 3).unwrap()).points(41))
        .wall(Wall::curve(Circle::new([0.45, 1.2], 0.01).unwrap()).points(12));
    for index in 0..4 {
        let turn = 0.7 * f64::from(index);
        let middle = -1.05 + 0.7 * f64::from(index);
        let ellipse = move |parameter: f64| {
            let [along, across] = [0.25 * parameter.cos(), 0.15 * parameter.sin()];
            [middle + along * turn.cos() - across * turn.sin(), along * turn.sin() + across * turn.cos()]
        };
        problem = problem.wall(Wall::curve(ellipse).points(24));
    }
    assert_eq!(compare(&problem, 1e-6, &[0.002, 0.02]), 4);
}

#[test]
fn the_difference_form_is_split_alike() {
    let problem = Problem::interior()
        .viscosity(0.1)
        .wall(Wall::curve(Ellipse::new([0.0, 0.0], [2.0, 1.5]).unwrap()).points(258))
        .wall(Wall::curve(Polygon::new(&[[0.0, 0.0], [0.9, 0.1], [0.3, 0.8]]).unwrap()))
        .wall(Wall::curve(Circle::new([-0.6, 0.1], 0.3).unwrap()).points(24));
    assert_eq!(compare(&problem, 1e-3, &[0.003, 0.2]), 3);
}
