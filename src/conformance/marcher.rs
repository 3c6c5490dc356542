//! The checks of a marcher.

use std::sync::Arc;

use super::manufactured::{Manufactured, Pace};
use super::{Verdict, by_precision, exact};
use crate::error::Result;
use crate::marcher::TimeMarcher;
use crate::numerics::Real;
use crate::simulation::registry::Parts;

/// Heat crosses a fraction of the wall in the run. On modes that it crosses within a step, schemes lose order.
const MILD_VISCOSITY: f64 = 0.1;
/// Heat crosses most of the wall in every step.
const STIFF_VISCOSITY: f64 = 64.0;
const MOST_STEPS: usize = 256;
/// With fewer steps, a multistep scheme may be showing its starter's error.
const LEAST_STEPS: usize = 32;
/// An order is measured from an error of at least this many times the rounding error.
const CLEARANCE: f64 = 30.0;
/// The sources are of size one, so an error above this has grown.
const UNSTABLE_ERROR: f64 = 10.0;
/// An error near the size of the sources has no order, even if it falls.
const LARGEST_ORDERLY_ERROR: f64 = 0.2;

/// The error of one run.
#[derive(Clone, Copy)]
struct RunError {
    steps: usize,
    error: f64,
}

/// Checks a marching scheme.
///
/// | Check | What must hold |
/// |---|---|
/// | `order` | As the steps double, the error in known sources falls with the claimed order, less a half. |
/// | `unequal steps` | The same with steps of changing length, if the marcher says that it can take them. |
/// | `no state` | Attempts that are thrown away do not change the result. |
/// | `stability` | The error stays bounded over 256 steps, in each of which heat crosses most of the wall. |
/// | `flow` | A whole run meets an exact flow. |
///
/// In `f32`, rounding hides the difference between orders above about 4, so check the order in `f64` too. A scheme that
/// nears that rounding in two steps can only be judged from one step to two, and may fall short by 1.5 there.
pub fn marcher<T: Real>(marcher: impl TimeMarcher<T> + 'static) -> Verdict {
    check(Arc::new(marcher))
}

fn check<T: Real>(shared: Arc<dyn TimeMarcher<T>>) -> Verdict {
    let mut verdict = Verdict::new::<T>("marcher");
    let marcher = shared.as_ref();
    match Manufactured::new(MILD_VISCOSITY) {
        Ok(problem) => {
            let error = |pace| problem.error(marcher, 16, pace);
            // A multistep scheme gives another result when the steps before are hidden from it.
            let is_multistep =
                matches!((error(Pace::Equal), error(Pace::Forgetful)), (Ok(plain), Ok(other)) if plain != other);
            let advice = if is_multistep {
                "look for a wrong weight, node or starting value, or claim a lower `order`"
            } else {
                "look for a wrong weight or node, or an iteration that stops early, or claim a lower `order`"
            };
            add_order(&mut verdict, "order", marcher, errors(&problem, marcher, Pace::Equal), advice);
            if marcher.can_change_step() {
                let advice = if !verdict.passed() {
                    "mend `order` first: equal steps fail too"
                } else if is_multistep {
                    "allow for the lengths of the steps before, or let `can_change_step` be false"
                } else {
                    "errors may cancel on equal steps only: claim a lower `order`, or let `can_change_step` be false"
                };
                add_order(&mut verdict, "unequal steps", marcher, errors(&problem, marcher, Pace::Unequal), advice);
            }
            // Two runs that both overflow do not differ.
            let gap = |plain: f64, retried: f64| if plain == retried { 0.0 } else { (retried - plain).abs() };
            let change = error(Pace::Equal).and_then(|plain| Ok(gap(plain, error(Pace::Retried)?)));
            let advice = "keep nothing between calls of `advance`: take earlier values from the step";
            verdict.add_bound("no state", "the change from rejected attempts", change, rounding::<T>(), advice);
        }
        Err(error) => verdict.add_error("order", &error),
    }
    let error = Manufactured::new(STIFF_VISCOSITY).and_then(|problem| problem.error(marcher, MOST_STEPS, Pace::Equal));
    let advice = "the scheme is unstable at long steps: `mixpot stability` shows on which modes";
    verdict.add_bound("stability", &format!("the error after {MOST_STEPS} long steps"), error, UNSTABLE_ERROR, advice);
    exact::add_flow(&mut verdict, Parts::new().marcher(shared), 64, 1e-2);
    verdict
}

/// A bound on the error that rounding and the operators leave in the sources.
fn rounding<T: Real>() -> f64 {
    by_precision::<T>(3e-6, 1e-11)
}

/// Doubling numbers of steps with their errors, until those near rounding.
fn errors<T: Real>(problem: &Manufactured<T>, marcher: &dyn TimeMarcher<T>, pace: Pace) -> Result<Vec<RunError>> {
    let mut errors = Vec::new();
    let first = if pace == Pace::Unequal { 2 } else { 0 };
    for steps in (first..=MOST_STEPS.ilog2()).map(|level| 1 << level) {
        let error = problem.error(marcher, steps, pace)?;
        errors.push(RunError { steps, error });
        if steps >= LEAST_STEPS && error <= CLEARANCE * rounding::<T>() {
            break;
        }
    }
    Ok(errors)
}

/// Judges the last doubling that starts well above rounding.
fn add_order<T: Real>(
    verdict: &mut Verdict,
    name: &'static str,
    marcher: &dyn TimeMarcher<T>,
    errors: Result<Vec<RunError>>,
    advice: &str,
) {
    let errors = match errors {
        Ok(errors) => errors,
        Err(error) => return verdict.add_error(name, &error),
    };
    let Some(last) = errors.iter().rposition(|run| run.error > CLEARANCE * rounding::<T>()) else {
        return verdict.add(name, true, None, "the error is near rounding even with the fewest steps".into(), advice);
    };
    let level = last.min(errors.len() - 2);
    let claimed = marcher.order();
    let RunError { steps: fewer, error: coarse } = errors[level];
    let RunError { steps: more, error: fine } = errors[level + 1];
    if fine > UNSTABLE_ERROR {
        let growth = if fine.is_finite() { format!("grows to {fine:.1e}") } else { "overflows".to_owned() };
        let finding = format!("there is no order: in {more} steps the error {growth}");
        let advice = "the scheme is unstable at short steps: look for nodes that lie too early, an extrapolation or an iteration that diverges";
        return verdict.add(name, false, None, finding, advice);
    }
    if fine >= coarse {
        let finding =
            format!("there is no order: from {fewer} to {more} steps the error goes from {coarse:.1e} to {fine:.1e}");
        return verdict.add(name, false, None, finding, advice);
    }
    // One step spans five radians, too many for the order to show: `radau:5` gains only 5.1 from there.
    let margin = if fewer == 1 { by_precision::<T>(1.5, 0.5) } else { 0.5 };
    let observed = (coarse / fine).log2();
    let allowed = coarse * (margin - claimed.max(1) as f64).exp2();
    let finding = format!(
        "observed {observed:.2}{}, claimed {claimed}: from {fewer} to {more} steps the error goes from {coarse:.1e} to {fine:.1e}",
        if fine < rounding::<T>() { " or more" } else { "" },
    );

    verdict.add(name, fine <= (allowed + rounding::<T>()).min(LARGEST_ORDERLY_ERROR), Some(observed), finding, advice);
}
