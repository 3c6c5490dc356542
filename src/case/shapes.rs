//! The names that `shape` may take, and what each makes of a boundary's keys.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::motion;
use super::outlines::points;
use super::table::KeyTable;
use crate::boundary::{Circle, Ellipse, Ellipsoid, Sphere, Star, Topology, Torus};
use crate::case::formula::Place;
use crate::error::Result;
use crate::problem::Wall;

type ShapeConstructor = dyn Fn(&ShapeKeys<'_>) -> Result<Wall> + Send + Sync;

/// The shapes that a case file may name. [`Registry::shapes`](crate::Registry::shapes) gives them.
#[derive(Clone)]
pub struct Shapes(BTreeMap<String, Arc<ShapeConstructor>>);

impl Shapes {
    /// The built-in shapes.
    pub(crate) fn new() -> Self {
        let mut shapes = Self(BTreeMap::new());
        shapes
            .add("circle", circle)
            .add("ellipse", ellipse)
            .add("star", star)
            .add("curve", curve)
            .add("polygon", |keys| Ok(moved(super::sides::polygon(keys.table)?, keys.center::<2>()?)))
            .add("points", points)
            .add("sphere", |keys| Sphere::new(keys.center()?, keys.number("radius")?).map(Wall::surface))
            .add("ellipsoid", |keys| Ellipsoid::new(keys.center()?, keys.array("semi_axes")?).map(Wall::surface))
            .add("torus", |keys| Torus::new(keys.center()?, keys.array("radii")?).map(Wall::surface))
            .add("surface", surface);
        shapes
    }

    /// Adds a shape, in place of any other of the same name. Letter case does not matter.
    pub(crate) fn add(
        &mut self,
        name: &str,
        constructor: impl Fn(&ShapeKeys<'_>) -> Result<Wall> + Send + Sync + 'static,
    ) -> &mut Self {
        self.0.insert(name.trim().to_lowercase(), Arc::new(constructor));
        self
    }

    /// The names of the shapes, in alphabetical order.
    pub(crate) fn names(&self) -> Vec<&str> {
        self.0.keys().map(String::as_str).collect()
    }

    /// The wall that a `[[boundary]]` describes, without its velocity.
    pub(super) fn build(&self, table: &KeyTable<'_>) -> Result<Wall> {
        let names = self.names();
        let wall = self.0[names[table.choice("shape", &names)?]](&ShapeKeys { table });
        wall.and_then(|wall| motion::read(table, wall)).map_err(|error| table.locate(error))
    }
}

impl fmt::Debug for Shapes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Shapes").field(&self.names()).finish()
    }
}

/// The keys of one `[[boundary]]`, in any letter case.
///
/// A key that is missing or of the wrong kind is an error that gives the line. Numbers are finite, and may be
/// written as constant formulas.
pub struct ShapeKeys<'a> {
    pub(super) table: &'a KeyTable<'a>,
}

impl ShapeKeys<'_> {
    /// Whether an optional key is given.
    pub fn has(&self, key: &str) -> bool {
        self.table.get(key).is_some()
    }

    /// A number.
    pub fn number(&self, key: &str) -> Result<f64> {
        self.table.number(key)
    }

    /// A whole number that is not negative.
    pub fn count(&self, key: &str) -> Result<usize> {
        self.table.count(key)
    }

    /// A list of `N` numbers.
    pub fn array<const N: usize>(&self, key: &str) -> Result<[f64; N]> {
        self.table.numbers(key, Some(N)).map(|numbers| std::array::from_fn(|index| numbers[index]))
    }

    /// A list of numbers, of any length.
    pub fn list(&self, key: &str) -> Result<Vec<f64>> {
        self.table.numbers(key, None)
    }

    /// A list of points in `D` dimensions.
    pub fn points<const D: usize>(&self, key: &str) -> Result<Vec<[f64; D]>> {
        Ok(self.table.points(key, D)?.iter().map(|point| std::array::from_fn(|axis| point[axis])).collect())
    }

    /// Text, as it was written.
    pub fn text(&self, key: &str) -> Result<&str> {
        self.table.text(key)
    }

    /// The key `center`, or the origin if it is not given. In the plane it is also the origin if the key depends on
    /// time; the wall is then carried along.
    pub fn center<const D: usize>(&self) -> Result<[f64; D]> {
        self.table.note_numbers("center", &[0.0; D]);
        let is_moving = D == 2 && self.table.depends_on_time("center", Place::Stream);
        if self.has("center") && !is_moving { self.array("center") } else { Ok([0.0; D]) }
    }
}

impl fmt::Debug for ShapeKeys<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("ShapeKeys").field(&self.table.source()).finish()
    }
}

pub(super) fn moved<const D: usize>(mut wall: Wall, shift: [f64; D]) -> Wall {
    wall.anchor.iter_mut().zip(shift).for_each(|(anchor, shift)| *anchor += shift);
    wall
}

fn circle(keys: &ShapeKeys<'_>) -> Result<Wall> {
    if keys.table.depends_on_time("radius", Place::Stream) {
        return Ok(moved(motion::changing_circle(keys.table)?, keys.center::<2>()?));
    }
    Circle::new(keys.center()?, keys.number("radius")?).map(Wall::curve)
}

fn ellipse(keys: &ShapeKeys<'_>) -> Result<Wall> {
    if keys.table.depends_on_time("semi_axes", Place::Stream) {
        return Ok(moved(motion::changing_ellipse(keys.table)?, keys.center::<2>()?));
    }
    Ellipse::new(keys.center()?, keys.array("semi_axes")?).map(Wall::curve)
}

fn star(keys: &ShapeKeys<'_>) -> Result<Wall> {
    if ["radius", "amplitude"].iter().any(|key| keys.table.depends_on_time(key, Place::Stream)) {
        return Ok(moved(motion::changing_star(keys.table)?, keys.center::<2>()?));
    }
    Star::new(keys.center()?, keys.number("radius")?, keys.number("amplitude")?, keys.count("lobes")?).map(Wall::curve)
}

fn curve(keys: &ShapeKeys<'_>) -> Result<Wall> {
    if ["x", "y"].iter().any(|key| keys.table.depends_on_time(key, Place::Curve)) {
        return Ok(moved(motion::changing_curve(keys.table)?, keys.center::<2>()?));
    }
    let program = keys.table.formulas(&["x", "y"], Place::Curve)?;
    let position = move |parameter: f64| {
        let [x, y, _] = program.at([parameter, 0.0, 0.0], 0.0);
        [x, y]
    };
    Ok(moved(Wall::curve(position), keys.center::<2>()?))
}

fn surface(keys: &ShapeKeys<'_>) -> Result<Wall> {
    let topology = [Topology::Sphere, Topology::Torus][keys.table.choice("topology", &["sphere", "torus"])?];
    let program = keys.table.formulas(&["x", "y", "z"], Place::Surface)?;
    let position = move |[first, second]: [f64; 2]| program.at([first, second, 0.0], 0.0);
    Ok(moved(Wall::surface((topology, position)), keys.center::<3>()?))
}
