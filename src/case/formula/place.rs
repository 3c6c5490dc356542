//! Where a formula stands, which decides the variables that it may use.

use crate::error::Error;

/// Every variable: position, time, the parameter of a curve and the angles of a surface.
pub(super) const VARIABLES: [&str; 7] = ["x", "y", "z", "t", "s", "u", "v"];

/// The role of a formula. The numbers are the dimension.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    Constant,
    /// A number that sizes or places a wall.
    Size,
    Curve,
    Surface,
    Stream,
    Initial(usize),
    Field(usize),
    /// A definition, before it is known where it will be used.
    Anywhere,
}

impl Place {
    pub(super) fn variables(self) -> &'static [&'static str] {
        match self {
            Self::Constant | Self::Size => &[],
            Self::Curve => &["s", "t"],
            Self::Surface => &["u", "v"],
            Self::Stream => &["t"],
            Self::Initial(2) => &["x", "y"],
            Self::Initial(_) => &["x", "y", "z"],
            Self::Field(2) => &["x", "y", "t"],
            Self::Field(_) => &["x", "y", "z", "t"],
            Self::Anywhere => &VARIABLES,
        }
    }

    /// The error for a `variable` that has no meaning here.
    pub(super) fn refuse(self, variable: &str) -> Error {
        if variable == "t" && matches!(self, Self::Size | Self::Surface) {
            return Error::invalid(
                "this part of a shape cannot depend on `t`",
                "walls move in the plane only, by `center`, `angle` and the lengths of a circle, ellipse, star or curve",
            );
        }
        let remedy = match self.variables() {
            [] => "this value must be a constant".to_owned(),
            variables => format!("this value may depend only on {}", variables.join(", ")),
        };
        Error::invalid(format!("the variable `{variable}` is not allowed"), remedy)
    }
}
