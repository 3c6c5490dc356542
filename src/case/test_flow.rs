//! The exact solution with which Greengard and Jiang test their method.

use std::f64::consts::{PI, TAU};

use crate::numerics::add_scaled;
use crate::problem::{Shape, VectorField, Wall};

const SOURCES: usize = 10;
/// The time from a vortex switching on to its switching off, and from then to the next switching on.
const INTERVAL: f64 = 0.1;
/// Every switch adds a term, so the work grows with time.
const LATEST: f64 = 1e4;

/// The test flow of Greengard and Jiang (2018), with its exact time derivative.
///
/// Ten vortices, equally spaced on the unit circle, switch on and off every 0.1 units of time, and three potential
/// flows oscillate quickly. It starts from rest, and solves the unsteady Stokes equations with viscosity 1 away
/// from the vortices. After t = 10 000 it is not a number.
pub fn greengard_jiang() -> VectorField {
    field(false).with_rate(field(true))
}

fn source(index: usize) -> [f64; 2] {
    let angle = TAU * index as f64 / SOURCES as f64;
    [angle.cos(), angle.sin()]
}

/// Whether every vortex lies outside a wall in the plane, so that the flow is regular inside.
pub(super) fn is_regular_inside(wall: &Wall) -> bool {
    const SIDES: usize = 1024;
    let Shape::Curve(curve) = &wall.shape else { return false };
    let corners: Vec<[f64; 2]> = (0..=SIDES).map(|index| curve(TAU * (index % SIDES) as f64 / SIDES as f64)).collect();
    (0..SOURCES).map(source).all(|[x, y]| {
        let angles: Vec<f64> =
            corners.iter().map(|at| (at[1] + wall.anchor[1] - y).atan2(at[0] + wall.anchor[0] - x)).collect();
        let winding: f64 = angles.windows(2).map(|pair| (pair[1] - pair[0] + PI).rem_euclid(TAU) - PI).sum();
        winding.abs() < PI
    })
}

/// The strengths of the three potential flows, or their rates of change.
fn strengths(time: f64, rate: bool) -> [f64; 3] {
    let frequencies = [313.0 * PI, 233.0 * PI, 299.0 * PI];
    let [first, second, third] = frequencies.map(|frequency| frequency * time);
    match rate {
        false => [time * first.cos(), 0.25 * time * time * second.cos(), 2.0 * time * third.sin()],
        true => [
            first.cos() - frequencies[0] * time * first.sin(),
            0.5 * time * second.cos() - 0.25 * frequencies[1] * time * time * second.sin(),
            2.0 * third.sin() + 2.0 * frequencies[2] * time * third.cos(),
        ],
    }
}

/// The velocity, or its `rate` of change.
fn field(rate: bool) -> VectorField {
    VectorField::batched(2, move |points| {
        let potential = |&[x, y, _]: &[f64; 3]| {
            [[x, -y], [x.exp() * y.cos(), -x.exp() * y.sin()], [y.exp() * x.cos(), y.exp() * x.sin()]]
        };
        let potentials: Vec<[[f64; 2]; 3]> = points.iter().map(potential).collect();
        let sources: [[f64; 2]; SOURCES] = std::array::from_fn(source);
        let offsets: Vec<[f64; 2]> =
            points.iter().flat_map(|[x, y, _]| sources.map(|at| [x - at[0], y - at[1]])).collect();
        let squares: Vec<f64> = offsets.iter().map(|[x, y]| x * x + y * y).collect();
        Box::new(move |time, values| {
            if time > LATEST {
                return values.fill([f64::NAN; 3]);
            }
            let mut swirls = vec![0.0; squares.len()];
            let mut term = vec![0.0; squares.len()];
            let ages = (1..).map(|switch| time - f64::from(switch) * INTERVAL).take_while(|age| *age > 0.0);
            for (age, sign) in ages.zip([1.0, -1.0].into_iter().cycle()) {
                let scale = if rate { sign / (4.0 * age * age) } else { sign };
                crate::numerics::simd::gaussian(scale, 0.25 / age, &squares, &mut term);
                add_scaled(&mut swirls, 1.0, &term);
            }
            let strengths = strengths(time, rate);
            for (point, (value, potentials)) in values.iter_mut().zip(&potentials).enumerate() {
                let along =
                    |axis: usize| potentials.iter().zip(strengths).map(|(flow, strength)| flow[axis] * strength).sum();
                *value = [along(0), along(1), 0.0];
                for pair in point * SOURCES..(point + 1) * SOURCES {
                    // The time derivative of e^(−r²/4t) brings a factor r², which cancels the vortex's 1/r².
                    let swirl = if rate { swirls[pair] } else { swirls[pair] / squares[pair] };
                    value[0] += swirl * offsets[pair][1];
                    value[1] -= swirl * offsets[pair][0];
                }
            }
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_is_the_derivative_of_the_velocity() {
        let flow = greengard_jiang();
        let points = [[0.5, 0.2, 0.0], [-0.7, -0.3, 0.0]];
        let step = 2e-6;
        for time in [0.05, 0.2, 0.437, 1.93] {
            let at = |steps: f64| flow.values(&points, time + steps * step);
            let rates = flow.rate.as_ref().unwrap().values(&points, time);
            for (point, axis) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let difference = |steps: f64| at(steps)[point][axis] - at(-steps)[point][axis];
                let expected = (8.0 * difference(1.0) - difference(2.0)) / (12.0 * step);
                approx::assert_abs_diff_eq!(rates[point][axis], expected, epsilon = 1e-6);
            }
        }
        assert_eq!(flow.values(&points, 0.0), [[0.0; 3]; 2]);
    }
}
