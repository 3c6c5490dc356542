//! The Helmholtz decomposition.

use mixpot::{Error, Helmholtz, Problem};

use super::exact::jet;
use super::{circle, tolerance};

#[test]
fn the_parts_are_the_derivatives_of_their_potentials_and_add_up() {
    const STEP: f64 = 1e-5;
    let field = |[x, y]: [f64; 2]| [(2.0 * x + y).sin() + 3.0, x * y.exp()];
    let vessel = Problem::interior().wall(circle([0.0; 2], 1.0)).wall(circle([0.1, 0.0], 0.3));
    let split = Helmholtz::new(&vessel, field, &tolerance(1e-9)).unwrap();
    for [x, y] in [[0.6, 0.2], [-0.5, -0.8], [0.1, 0.31]] {
        let parts = split.sample(&[[x, y], [x - STEP, y], [x + STEP, y], [x, y - STEP], [x, y + STEP]]).unwrap();
        let gradient = [1, 3].map(|from| (parts[from + 1].potential - parts[from].potential) / (2.0 * STEP));
        let slope = [1, 3].map(|from| (parts[from + 1].stream_function - parts[from].stream_function) / (2.0 * STEP));
        for (axis, solenoidal) in [slope[1], -slope[0]].into_iter().enumerate() {
            assert!((gradient[axis] - parts[0].gradient[axis]).abs() < 1e-7);
            assert!((solenoidal - parts[0].solenoidal[axis]).abs() < 1e-7);
            assert!((gradient[axis] + solenoidal - field([x, y])[axis]).abs() < 1e-7);
        }
    }
    assert!(matches!(split.sample(&[[0.1, 0.0]]), Err(Error::OutsideFluid { .. })));
}

#[test]
fn outside_bodies_the_projection_is_that_of_free_space() {
    // At time 0 the jet's force is twice the Gaussian whose projection is its velocity at time π/4.
    let body = Problem::exterior().wall(circle([-3.0, 0.0], 0.3));
    let split = Helmholtz::new(&body, |point| jet(point, 0.0).force, &tolerance(1e-9)).unwrap();
    let points = [[0.8, 0.1], [-2.0, 0.5], [30.0, -20.0]];
    for (point, parts) in points.into_iter().zip(split.sample(&points).unwrap()) {
        let truth = jet(point, std::f64::consts::FRAC_PI_4).velocity;
        assert!((0..2).all(|axis| (parts.solenoidal[axis] - 2.0 * truth[axis]).abs() < 1e-9));
    }
}
