//! Data that cannot be used.

use mixpot::Problem;

use super::{circle, tolerance};

fn disk() -> Problem {
    Problem::interior().wall(circle([0.0; 2], 1.0))
}

fn cylinder() -> Problem {
    Problem::exterior().wall(circle([0.0; 2], 1.0))
}

/// The message with which `problem` is refused, which must hold `words`.
fn refusal(problem: Problem, words: &str) -> String {
    let message = problem.solve(&tolerance(1e-4)).unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
    message
}

/// How far the first point that a `message` names is from `point`.
fn distance_named(message: &str, point: [f64; 2]) -> f64 {
    let list = message.split(['[', ']']).nth(1).unwrap();
    let named: Vec<f64> = list.split(", ").map(|number| number.parse().unwrap()).collect();
    (named[0] - point[0]).hypot(named[1] - point[1])
}

#[test]
fn a_divergence_is_located() {
    let leak = |[x, y]: [f64; 2]| [-y + 1e-3 * (-100.0 * ((x - 0.3).powi(2) + (y + 0.4).powi(2))).exp(), x];
    assert!(distance_named(&refusal(disk().initial(leak), "divergence"), [0.3, -0.4]) < 0.1);
}

#[test]
fn data_that_is_not_finite_is_located() {
    let root = |[x, y]: [f64; 2], _| [((x - 0.3).hypot(y) - 0.05).sqrt(), 0.0];
    assert!(distance_named(&refusal(disk().force(root), "the force"), [0.3, 0.0]) < 0.06);
    refusal(disk().force(|[_, y], time| [y * (0.5 - time).sqrt(), 0.0]), "the force");
}

#[test]
fn a_jump_in_space_is_located() {
    let step = |[_, y]: [f64; 2], _| [(y - 0.3).signum(), 0.0];
    let message = refusal(disk().force(step), "cannot resolve the force");
    assert!(message.contains(", 0.3") || message.contains(", 0.29"), "{message}");
}

#[test]
fn data_must_settle_far_from_bodies() {
    refusal(cylinder().force(|[_, y], _| [y.sin(), 0.0]), "does not become uniform");
    refusal(cylinder().initial(|[_, y]| [y, 0.0]), "does not settle");
    refusal(cylinder().initial(|_| [1.0, 0.0]), "the stream starts at [0.0, 0.0]");
}
