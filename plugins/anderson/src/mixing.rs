//! Anderson's acceleration of a fixed-point iteration (J. ACM 12, 1965).

use mixpot::Matrix;

/// A change of which less than this share is new would mostly add rounding error.
const LEAST_NOVELTY: f64 = 1e-5;

fn dot(first: &Matrix<f64>, second: &Matrix<f64>) -> f64 {
    first.as_slice().iter().zip(second.as_slice()).map(|(first, second)| first * second).sum()
}

pub(crate) fn norm(vector: &Matrix<f64>) -> f64 {
    dot(vector, vector).sqrt()
}

/// A corrected guess and its correction, or a linear combination of such.
#[derive(Clone)]
struct Pair {
    corrected: Matrix<f64>,
    correction: Matrix<f64>,
}

impl Pair {
    fn add_scaled(&mut self, scale: f64, other: &Self) {
        self.corrected.add_scaled(scale, &other.corrected);
        self.correction.add_scaled(scale, &other.correction);
    }

    /// Subtracts the combination of `changes` that leaves the least correction.
    fn reduce(&mut self, changes: &[Self]) {
        for change in changes {
            let overlap = dot(&self.correction, &change.correction) / dot(&change.correction, &change.correction);
            self.add_scaled(-overlap, change);
        }
    }
}

#[derive(Default)]
pub(crate) struct Mixer {
    last: Option<Pair>,
    /// The changes from one iteration to the next, combined so that their corrections are orthogonal.
    changes: Vec<Pair>,
}

impl Mixer {
    /// The guess to try after one that needed this `correction`.
    pub(crate) fn next(&mut self, mut guess: Matrix<f64>, correction: Matrix<f64>) -> Matrix<f64> {
        guess.add_scaled(1.0, &correction);
        let mut pair = Pair { corrected: guess, correction };
        if let Some(mut change) = self.last.replace(pair.clone()) {
            change.add_scaled(-1.0, &pair);
            let size = norm(&change.correction);
            change.reduce(&self.changes);
            if norm(&change.correction) > LEAST_NOVELTY * size {
                self.changes.push(change);
            } else {
                self.changes.clear();
            }
        }
        pair.reduce(&self.changes);
        pair.corrected
    }
}
