//! The curves between their nodes, for layer potentials with a quadrature of their own.

use super::WallGrid;
use super::plane::FourierCurve;
use crate::error::{Error, Result};

/// In the plane, each wall is a curve z(s) in *the grid's parameter* s, which has the period 2π and runs with the fluid on
/// its left. Node j of a wall with N nodes lies at s = 2πj/N. This need not be the parameter that the wall was given in.
///
/// These methods refuse a grid in space, and a `wall` that is no index into [`walls`](Self::walls).
impl WallGrid {
    /// The point z(s) of a `wall`, at any value of the grid's `parameter`.
    pub fn curve_position(&self, wall: usize, parameter: f64) -> Result<[f64; 2]> {
        let curve = self.curve(wall)?;
        let position = self.plane(ASKER)?.outline.origin + (curve.center + curve.jet(parameter).position);
        Ok([position.re, position.im])
    }

    /// The derivative z′(s) in the grid's `parameter`. Its length is the speed.
    pub fn curve_derivative(&self, wall: usize, parameter: f64) -> Result<[f64; 2]> {
        let derivative = self.curve(wall)?.jet(parameter).tangent;
        Ok([derivative.re, derivative.im])
    }

    /// The chord z(s + `offset`) − z(s) from the grid's `parameter` s.
    ///
    /// It keeps its digits however small the offset is. A difference of two positions does not, and singular kernels
    /// magnify the loss.
    ///
    /// ```
    /// use mixpot::{Problem, Settings, Wall, WallGrid, boundary::Circle};
    ///
    /// let problem = Problem::interior().wall(Wall::curve(Circle::new([5.0, 0.0], 2.0)?));
    /// let [x, y] = WallGrid::new(&problem, &Settings::new())?.curve_chord(0, 1.0, 1e-20)?;
    /// assert!((x.hypot(y) / 2e-20 - 1.0).abs() < 1e-12);
    /// # Ok::<(), mixpot::Error>(())
    /// ```
    pub fn curve_chord(&self, wall: usize, parameter: f64, offset: f64) -> Result<[f64; 2]> {
        let chord = FourierCurve::chord(&self.curve(wall)?.terms(parameter), offset).vector;
        Ok([chord.re, chord.im])
    }

    fn curve(&self, wall: usize) -> Result<&FourierCurve> {
        let curves = &self.plane(ASKER)?.outline.curves;
        curves.get(wall).ok_or_else(|| {
            let cause = format!("wall {wall} was asked for, and the grid has {}", curves.len());
            Error::invalid(cause, "count the walls from 0")
        })
    }
}

/// Who is refused in space.
const ASKER: &str = "a part that asks for the wall's curves";
