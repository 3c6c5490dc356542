//! The operators and functions of formulas, on single numbers and on runs of them.

/// An argument of an operation on a run of points.
#[derive(Clone, Copy)]
pub(super) enum Argument<'a> {
    /// The same at every point.
    Uniform(f64),
    Varying(&'a [f64]),
}

/// Inlined into each operation, so that its loop has no branch and can be vectorised.
#[inline(always)]
fn fill(target: &mut [f64], left: Argument<'_>, right: Argument<'_>, rule: impl Fn(f64, f64) -> f64) {
    match (left, right) {
        (Argument::Uniform(left), Argument::Uniform(right)) => target.fill(rule(left, right)),
        (Argument::Uniform(left), Argument::Varying(right)) => {
            target.iter_mut().zip(right).for_each(|(target, &right)| *target = rule(left, right));
        }
        (Argument::Varying(left), Argument::Uniform(right)) => {
            target.iter_mut().zip(left).for_each(|(target, &left)| *target = rule(left, right));
        }
        (Argument::Varying(left), Argument::Varying(right)) => {
            target.iter_mut().zip(left).zip(right).for_each(|((target, &left), &right)| *target = rule(left, right));
        }
    }
}

macro_rules! operations {
    ($($variant:ident $name:literal $arity:literal $rule:expr;)*) => {
        /// An operator or a function. One of a single argument ignores the second.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(super) enum Operation { $($variant),* }

        impl Operation {
            pub(super) const ALL: &[Self] = &[$(Self::$variant),*];

            pub(super) fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            pub(super) fn arity(self) -> usize {
                match self { $(Self::$variant => $arity),* }
            }

            #[inline]
            pub(super) fn apply(self, left: f64, right: f64) -> f64 {
                match self { $(Self::$variant => { let rule: fn(f64, f64) -> f64 = $rule; rule(left, right) })* }
            }

            pub(super) fn apply_all(self, target: &mut [f64], left: Argument<'_>, right: Argument<'_>) {
                match self { $(Self::$variant => fill(target, left, right, $rule)),* }
            }
        }
    };
}

operations! {
    Add "+" 2 |left, right| left + right;
    Subtract "-" 2 |left, right| left - right;
    Multiply "*" 2 |left, right| left * right;
    Divide "/" 2 |left, right| left / right;
    Power "^" 2 f64::powf;
    Negate "(-)" 1 |value, _| -value;
    Sin "sin" 1 |value, _| value.sin();
    Cos "cos" 1 |value, _| value.cos();
    Tan "tan" 1 |value, _| value.tan();
    Asin "asin" 1 |value, _| value.asin();
    Acos "acos" 1 |value, _| value.acos();
    Atan "atan" 1 |value, _| value.atan();
    Sinh "sinh" 1 |value, _| value.sinh();
    Cosh "cosh" 1 |value, _| value.cosh();
    Tanh "tanh" 1 |value, _| value.tanh();
    Exp "exp" 1 |value, _| value.exp();
    Log "log" 1 |value, _| value.ln();
    Sqrt "sqrt" 1 |value, _| value.sqrt();
    Abs "abs" 1 |value, _| value.abs();
    Erf "erf" 1 |value, _| libm::erf(value);
    Erfc "erfc" 1 |value, _| libm::erfc(value);
    Atan2 "atan2" 2 f64::atan2;
    // Unlike `f64::min` and `f64::max`, these pass a NaN on.
    Min "min" 2 |left, right| if left < right || left.is_nan() { left } else { right };
    Max "max" 2 |left, right| if left > right || left.is_nan() { left } else { right };
    Step "step" 1 |value, _| if value.is_nan() { value } else { f64::from(value > 0.0) };
    Sign "sign" 1 |value, _| if value == 0.0 { 0.0 } else { value.signum() };
    Floor "floor" 1 |value, _| value.floor();
    // The two halves of `if`. The half that is not taken may be anything, even NaN.
    When "(when)" 2 |truth, value| if truth.is_nan() { truth } else if truth != 0.0 { value } else { 0.0 };
    Unless "(unless)" 2 |truth, value| if truth == 0.0 { value } else { 0.0 };
}

impl Operation {
    /// For an operation that is made of smooth branches, the number of the one that these arguments take.
    pub(super) fn branch(self, left: f64, right: f64) -> Option<i64> {
        match self {
            Self::Abs | Self::Step | Self::Sign => Some(i64::from(left > 0.0) - i64::from(left < 0.0)),
            Self::Min | Self::Max => Some(i64::from(left > right)),
            Self::Floor => Some(left.floor() as i64),
            Self::When | Self::Unless => Some(i64::from(left != 0.0)),
            _ => None,
        }
    }
}
