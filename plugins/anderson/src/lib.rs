//! A marcher for mixpot: the predictor-corrector, with its corrector repeated under Anderson acceleration.
//!
//! It reaches the result of `fi:P`, and so is stable at order 4 and above, while it only ever solves the normal and the
//! tangential equation apart, as `pc:P` does.

mod mixing;

use mixpot::marcher::{Radau, Stencil, Step};
use mixpot::{Error, Matrix, Real, Registry, Result, Slab, TimeMarcher};

use mixing::{Mixer, norm};

const MOST_CORRECTIONS: usize = 500;

/// Adds the scheme `anderson:P`.
pub fn register(registry: &mut Registry) {
    registry.add_marcher("anderson", Anderson::new);
}

/// `anderson:P`: the vortex source is the polynomial through its last P values.
#[derive(Clone, Debug)]
pub struct Anderson {
    stencil: Stencil,
    /// Collocation, for the steps that have too few before them.
    starter: Stencil,
}

impl Anderson {
    /// The scheme of an `order` from 2 to 6.
    pub fn new(order: usize) -> Result<Self> {
        if !(2..=6).contains(&order) {
            return Err(Error::invalid(format!("the order of `anderson` cannot be {order}"), "give 2 to 6"));
        }
        let nodes: Vec<f64> = (0..order).map(|node| (node + 2) as f64 - order as f64).collect();
        Ok(Self { stencil: Stencil::polynomial(&nodes, 1)?, starter: Radau::new(order.max(3) - 1)?.stencil().clone() })
    }
}

impl<T: Real> TimeMarcher<T> for Anderson {
    fn order(&self) -> usize {
        self.stencil.nodes().len()
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        if let (Some(known), Some(before)) = (step.earlier(self.stencil.known()), step.previous()) {
            // The polynomial of the step before, carried on to the end of this one.
            let prediction = Matrix::from_columns(known.rows(), before.value(2.0));
            return correct(step, &self.stencil, &known, prediction);
        }
        let initial = step.initial();
        let constant = Matrix::from_fn(initial.rows(), self.starter.stages(), |row, _| initial[(row, 0)]);
        correct(step, &self.starter, &initial, constant)
    }
}

/// Corrects a `guess` at the vortex source at the stages until both equations hold.
fn correct<T: Real>(
    step: &mut Step<'_, T>,
    stencil: &Stencil,
    known: &Matrix<T>,
    mut guess: Matrix<T>,
) -> Result<Slab<T>> {
    let forcing = step.forcing(stencil.stage_nodes())?;
    let scale = norm(&forcing.normal.cast()).max(norm(&forcing.tangential.cast())).max(norm(&guess.cast()));
    let mut mixer = Mixer::default();
    let mut size = f64::INFINITY;
    for _ in 0..MOST_CORRECTIONS {
        let mut residual = forcing.clone();
        residual.subtract(&step.heat(stencil, &known.joined(&guess))?);
        let pressure = step.solve_normal_at(stencil.stage_nodes(), &residual.normal)?;
        residual.subtract(&step.harmonic_at(stencil.stage_nodes(), &pressure)?);
        let correction = step.solve_tangential(stencil, &residual.tangential)?.cast();
        size = norm(&correction);
        if size <= step.tolerance() * scale {
            return step.slab(stencil, &known.joined(&guess));
        }
        guess = mixer.next(guess.cast(), correction).cast();
    }
    Err(Error::not_converged(MOST_CORRECTIONS, size / scale, step.tolerance()))
}
