//! The stored operators of a few walls, and the steps that a run spends on them.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use mixpot::boundary::{Circle, Ellipse};
use mixpot::potential::DensePotential;
use mixpot::{HeatKernels, LayerPotential, Matrix, Operator, Problem, Real, Settings, Wall, WallGrid};

use crate::truth::{Truth, assert_promise, relative};

/// Two circles whose gap is a tenth of the larger radius, with points that do not fill the strips of the assembly.
fn pair(tolerance: f64) -> Arc<WallGrid> {
    let circle = |center, radius, points| Wall::curve(Circle::new(center, radius).unwrap()).points(points);
    let problem = Problem::exterior().wall(circle([0.0; 2], 1.0, 57)).wall(circle([0.96, 1.28], 0.5, 38));
    WallGrid::new(&problem, &Settings::new().tolerance(tolerance)).unwrap()
}

fn image<T: Real>(operator: &dyn Operator<T>, input: &[f64]) -> Vec<f64> {
    let mut output = vec![T::zero(); operator.shape().0];
    operator.apply(&input.iter().copied().map(T::of).collect::<Vec<_>>(), &mut output);
    output.into_iter().map(T::as_f64).collect()
}

/// The traces of lag × the Gaussian on a wave round the first circle, against a long midpoint rule.
fn check_gaussians<T: Real>(tolerance: f64) {
    const NODES: u32 = 1500;
    let grid = pair(tolerance);
    let potential = DensePotential::<T>::graded(Arc::clone(&grid)).unwrap();
    let wave = |x: f64, y: f64| (11.0 * y.atan2(x) + 0.4).cos() + 0.5;
    let mut source: Vec<f64> = grid.positions().iter().map(|&[x, y, _]| wave(x, y)).collect();
    source[grid.walls()[1].clone()].fill(0.0);
    for lag in [3e-5, 1e-3, 0.02, 0.9] {
        let kernels = HeatKernels::gaussians(vec![lag], Matrix::from_columns(1, vec![lag]));
        let traces = image(potential.heat(&kernels).unwrap().as_ref(), &source);
        for (node, (&[x, y, _], &[across, up, _])) in grid.positions().iter().zip(grid.normals()).enumerate() {
            let mut exact = [0.0; 2];
            for (sine, cosine) in (0..NODES).map(|index| (TAU * f64::from(index) / f64::from(NODES)).sin_cos()) {
                let [right, above] = [cosine - x, sine - y];
                let gaussian = (-(right * right + above * above) / (4.0 * lag)).exp() / (8.0 * PI * lag);
                let weight = gaussian * wave(cosine, sine) * TAU / f64::from(NODES);
                exact[0] += weight * (above * across - right * up);
                exact[1] += weight * (right * across + above * up);
            }
            let error = (traces[node] - exact[0]).hypot(traces[source.len() + node] - exact[1]);
            assert!(error < tolerance, "lag {lag}, node {node}: {error:e}");
        }
    }
}

#[test]
fn gaussians_of_every_width_are_right_on_a_wall_and_across_a_gap() {
    check_gaussians::<f64>(1e-6);
    check_gaussians::<f64>(1e-11);
    check_gaussians::<f32>(1e-4);
}

#[test]
fn operators_in_single_precision_keep_the_range_and_the_linearity_of_double() {
    let grid = pair(1e-6);
    let potential = DensePotential::<f64>::graded(Arc::clone(&grid)).unwrap();
    let instants: Vec<f64> = (1..=8).map(|instant| 0.01 * f64::from(instant)).collect();
    let waves = |count: usize| (0..count).map(|index| (index as f64).powi(2).sin()).collect::<Vec<_>>();
    let scaled = |values: &[f64], factor: f64| values.iter().map(|value| factor * value).collect::<Vec<_>>();

    let basis = potential.heat(&grid.lag_basis().kernels()).unwrap();
    let moments = waves(basis.shape().1);
    let expected = image(&basis.matrix(), &moments);
    for factor in [1e-200, 1.0, 3e200] {
        let found = scaled(&image(basis.as_ref(), &scaled(&moments, factor)), 1.0 / factor);
        assert!(relative(&found, &expected) < grid.accuracy(), "{factor:e}");
    }
    // An iterative solver would stall on the noise of single precision.
    let step = potential.heat(&HeatKernels::slab(8, 0.08, &instants)).unwrap();
    let sources = waves(step.shape().1);
    let thrice = image(step.as_ref(), &scaled(&sources, 3.0));
    assert!(relative(&thrice, &scaled(&image(step.as_ref(), &sources), 3.0)) < 1e-14);
}

#[test]
fn a_sharp_start_in_a_vessel_needs_few_steps_and_lengths() {
    let truth = Truth::new(0.5, [0.42, 0.11], [-1.4, 0.3]);
    let problem = truth
        .interior()
        .wall(truth.wall(Ellipse::new([0.0; 2], [1.0, 0.8]).unwrap()))
        .wall(truth.wall(Circle::new([0.4, 0.1], 0.2).unwrap()))
        .probes([[0.0, 0.0], [0.1, 0.4], [0.7, -0.2], [0.6, 0.1], [-1.0, 0.0]]);
    let solution = problem.solve(&Settings::new().tolerance(1e-6)).unwrap();
    truth.check_promise(&solution, 1e-6);
    // The pressure here is far below its natural size, so the points would hide the error of the steps in it.
    truth.check(&problem.solve(&Settings::new().tolerance(1e-6).points(96)).unwrap(), 1e-6);
    let report = solution.report();
    assert!(report.warnings.is_empty());
    assert!(report.steps <= 26 && report.costs.preparations <= 4 && report.restarts == 0, "{report:?}");
}

#[test]
fn the_errors_of_short_early_steps_have_faded_at_the_output() {
    // The wall of the unit disk turns at the rate √t e^(−t/τ), which no polynomial follows. Mode n has the velocity
    // −2 j J₁(j r)/J₀(j) · e^(−j² t) ∫ e^(j² s) rate(s) ds, at the roots j of J₁, and the pulse is soon over.
    const DURATION: f64 = 2e-3;
    let rate = |time: f64| (time / DURATION).sqrt() * (-time / DURATION).exp();
    let radii = [0.2, 0.5, 0.9];
    for (end_time, tolerance) in [(0.3, 1e-5), (0.3, 1e-8), (0.7, 1e-7), (1.0, 1e-9)] {
        let mode = |root: f64, radius: f64| {
            let integral = 0.5 * PI.sqrt() * DURATION * (1.0 - root * root * DURATION).powf(-1.5);
            -2.0 * root * libm::j1(root * radius) / libm::j0(root) * (-root * root * end_time).exp() * integral
        };
        let exact =
            |[radius, _]: [f64; 2]| [0.0, mode(3.831_705_970_207_512, radius) + mode(7.015_586_669_815_619, radius)];
        let wall =
            Wall::curve(Circle::new([0.0; 2], 1.0).unwrap()).velocity(move |[x, y], t| [-y * rate(t), x * rate(t)]);
        let problem = Problem::interior().end_time(end_time).wall(wall).probes(radii.map(|radius| [radius, 0.0]));
        let solution = problem.solve(&Settings::new().tolerance(tolerance)).unwrap();
        assert_promise(solution.probes(), exact, 0.5 * tolerance, rate(0.5 * DURATION));
    }
}
