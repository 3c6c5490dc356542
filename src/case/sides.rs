//! The shape `polygon`: vertices, joined by sides that may be curved and may have their own data.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::conditions::{self, CONDITION_KEYS};
use super::formula::{Place, Program};
use super::table::KeyTable;
use crate::boundary::{Boundary, PlaceOnSide};
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::numerics::fourier::Complex;
use crate::problem::Wall;

const SIDE_KEYS: [&str; 4] = ["velocity", "through", "x", "y"];
/// A side's formulas may miss its vertices by this share of its extent, as when those are given to six decimals.
const VERTEX_SLACK: f64 = 1e-5;
/// Three points whose directions differ by less than this angle give no circle.
const LEAST_TURN: f64 = 1e-6;

/// How a side leads from its vertex to the next.
enum SidePath {
    Straight,
    /// A circular arc whose tangent turns left by this angle.
    Arc(f64),
    /// x and y as formulas in s from 0 to 1.
    Formulas(Arc<Program>),
}

struct Piece {
    start: Complex,
    end: Complex,
    path: SidePath,
}

fn point_of(program: &Program, share: f64) -> Complex {
    let [x, y, _] = program.at([share, 0.0, 0.0], 0.0);
    Complex::new(x, y)
}

impl Piece {
    /// The way from the start to the point at a `share` of the side.
    fn advance(&self, share: f64) -> Complex {
        let chord = self.end - self.start;
        match &self.path {
            SidePath::Straight => chord * share,
            SidePath::Arc(turn) => {
                chord * Complex::cis(0.5 * turn * (share - 1.0)) * ((0.5 * turn * share).sin() / (0.5 * turn).sin())
            }
            // A linear term takes up what the formulas miss the vertices by.
            SidePath::Formulas(program) => {
                let first = point_of(program, 0.0);
                point_of(program, share) - first + (chord - (point_of(program, 1.0) - first)) * share
            }
        }
    }

    fn read_path(&self, side: &KeyTable<'_>) -> Result<SidePath> {
        let has_formulas = side.get("x").or(side.get("y")).is_some();
        match side.get("through") {
            Some(_) if has_formulas => Err(Error::invalid("the side has both `through` and formulas", "keep one")),
            Some(_) => self.arc_through(&side.numbers("through", Some(2))?),
            None if has_formulas => self.checked_formulas(side.formulas(&["x", "y"], Place::Curve)?),
            None => Ok(SidePath::Straight),
        }
    }

    /// An arc turns by twice the angle between the chords that meet at any `point` of it.
    fn arc_through(&self, point: &[f64]) -> Result<SidePath> {
        let point = Complex::new(point[0], point[1]);
        let turn = 2.0 * ((self.end - point) * (point - self.start).conj()).arg();
        if !(LEAST_TURN..TAU - LEAST_TURN).contains(&turn.abs()) {
            let remedy = "give a point off the line through two different vertices";
            return Err(Error::invalid("`through` and the side's vertices lie on no one circle", remedy));
        }
        Ok(SidePath::Arc(turn))
    }

    fn checked_formulas(&self, program: Arc<Program>) -> Result<SidePath> {
        let extent = (self.end - self.start).norm().max((point_of(&program, 0.5) - self.start).norm());
        for (share, vertex) in [(0.0, self.start), (1.0, self.end)] {
            let found = point_of(&program, share);
            if !found.is_finite() || (found - vertex).norm() > VERTEX_SLACK * extent {
                return Err(Error::invalid(
                    format!(
                        "at s = {share} the side is at ({}, {}), but its vertex is ({}, {})",
                        found.re, found.im, vertex.re, vertex.im
                    ),
                    "let s run from 0 at the side's own vertex to 1 at the next",
                ));
            }
        }
        Ok(SidePath::Formulas(program))
    }
}

struct Pieces(Vec<Piece>);

impl Boundary for Pieces {
    fn position(&self, parameter: f64) -> [f64; 2] {
        let PlaceOnSide { side, share } = PlaceOnSide::new(parameter, self.0.len());
        let position = (self.0[side].start - self.0[0].start) + self.0[side].advance(share);
        [position.re, position.im]
    }

    fn anchor(&self) -> [f64; 2] {
        [self.0[0].start.re, self.0[0].start.im]
    }

    fn corners(&self) -> Vec<f64> {
        PlaceOnSide::starts(self.0.len()).collect()
    }
}

/// The wall of a `[[boundary]]` with `vertices`, and perhaps with `sides`.
pub(super) fn polygon(table: &KeyTable<'_>) -> Result<Wall> {
    let vertices: Vec<Complex> = table.points("vertices", 2)?.iter().map(|at| Complex::new(at[0], at[1])).collect();
    let count = vertices.len();
    let straight =
        |side: usize| Piece { start: vertices[side], end: vertices[(side + 1) % count], path: SidePath::Straight };
    let mut pieces: Vec<Piece> = (0..count).map(straight).collect();
    let sides = if table.get("sides").is_some() {
        table.tables("sides", count, "tables, one for each vertex")?
    } else {
        Vec::new()
    };
    let mut velocities = Vec::new();
    let mut side_conditions = Vec::new();
    for (index, (side, piece)) in sides.iter().zip(&mut pieces).enumerate() {
        side.allow_only(&[&SIDE_KEYS[..], &CONDITION_KEYS].concat())?;
        side_conditions.extend(conditions::read(side, &CONDITION_KEYS)?.map(|condition| (index, condition)));
        if side.get("velocity").is_some() && table.get("velocity").is_some() {
            let cause = "`velocity` is given both for a side and for its whole boundary";
            return Err(side.locate(Error::invalid(cause, "keep one")));
        }
        piece.path = piece.read_path(side).map_err(|error| side.locate(error))?;
        velocities.extend(side.vector("velocity", 2, Place::Field(2))?.map(|program| (index, program.field())));
    }
    table.note("sides", sides.iter().fold(Digest::of("sides"), |digest, side| digest.word(side.digest().finish())));
    if count < 3 && pieces.iter().all(|piece| matches!(piece.path, SidePath::Straight)) {
        return Err(Error::invalid("`vertices` do not make a polygon", "give three or more, or curve a side"));
    }
    let wall = Wall::curve(Pieces(pieces));
    let wall = velocities.into_iter().fold(wall, |wall, (side, field)| wall.side_velocity(side, field));
    Ok(side_conditions.into_iter().fold(wall, |wall, (side, condition)| wall.side_condition(side, condition)))
}
