//! The keys that move a boundary: `t` in its shape, `center` and `angle`, and the table `free`.

use super::formula::{Place, Program, Term};
use super::table::KeyTable;
use crate::boundary::{Circle, Ellipse, Pose, Star};
use crate::error::{Error, Result};
use crate::problem::{FreeBody, VectorField, Wall};

/// The values of `terms` at time 0.
fn at_start(table: &KeyTable<'_>, terms: &[Term]) -> Result<[f64; 3]> {
    Ok(table.context.scope.borrow_mut().compile(terms)?.at([0.0; 3], 0.0))
}

fn deforming(table: &KeyTable<'_>, curve: [Term; 2]) -> Result<Wall> {
    table.context.scope.borrow_mut().field_with_rate(&curve).map(Wall::deforming)
}

pub(super) fn changing_circle(table: &KeyTable<'_>) -> Result<Wall> {
    let radius = table.terms_of("radius", None, Place::Stream)?;
    Circle::new([0.0; 2], at_start(table, &radius)?[0])?;
    let curve = table.context.scope.borrow_mut().ellipse([radius[0]; 2]);
    deforming(table, curve)
}

pub(super) fn changing_ellipse(table: &KeyTable<'_>) -> Result<Wall> {
    let semi_axes = table.terms_of("semi_axes", Some(2), Place::Stream)?;
    let [width, height, _] = at_start(table, &semi_axes)?;
    Ellipse::new([0.0; 2], [width, height])?;
    let curve = table.context.scope.borrow_mut().ellipse([semi_axes[0], semi_axes[1]]);
    deforming(table, curve)
}

pub(super) fn changing_star(table: &KeyTable<'_>) -> Result<Wall> {
    let radius = table.terms_of("radius", None, Place::Stream)?[0];
    let amplitude = table.terms_of("amplitude", None, Place::Stream)?[0];
    let lobes = table.count("lobes")?;
    let [first_radius, first_amplitude, _] = at_start(table, &[radius, amplitude])?;
    Star::new([0.0; 2], first_radius, first_amplitude, lobes)?;
    let curve = table.context.scope.borrow_mut().star(radius, amplitude, lobes);
    deforming(table, curve)
}

pub(super) fn changing_curve(table: &KeyTable<'_>) -> Result<Wall> {
    deforming(table, [table.terms_of("x", None, Place::Curve)?[0], table.terms_of("y", None, Place::Curve)?[0]])
}

/// The velocity of fluid at rest on a wall that moves.
pub(super) fn at_rest(table: &KeyTable<'_>) -> VectorField {
    table.note_numbers("velocity", &[0.0; 2]);
    VectorField::new(|_, _| [0.0; 2])
}

/// Adds the pose and the free body to a `wall`, as far as its shape has left their keys unclaimed.
pub(super) fn read(table: &KeyTable<'_>, mut wall: Wall) -> Result<Wall> {
    if wall.dimension() == 2 {
        wall = read_pose(table, wall)?;
    }
    if let Some(value) = table.is_unclaimed("free").then(|| table.get("free")).flatten() {
        let free = KeyTable::new(table.context, "boundary.free", value, Place::Constant)?;
        wall.free = Some(read_body(&free, wall.dimension()).map_err(|error| free.locate(error))?);
        table.note("free", free.digest());
    }
    Ok(wall)
}

fn read_pose(table: &KeyTable<'_>, mut wall: Wall) -> Result<Wall> {
    let has_center = !table.is_unclaimed("center") && table.get("center").is_some();
    let has_angle = table.is_unclaimed("angle") && table.get("angle").is_some();
    let center_moves = has_center && table.depends_on_time("center", Place::Stream);
    if !(center_moves || has_angle) {
        return Ok(wall);
    }
    let zero = table.context.scope.borrow_mut().constant(0.0);
    let mut terms = if has_center { table.terms_of("center", Some(2), Place::Stream)? } else { vec![zero; 2] };
    terms.push(if has_angle { table.terms_of("angle", None, Place::Stream)?[0] } else { zero });
    let [x, y, angle] = at_start(table, &terms)?;
    if !(x + y + angle).is_finite() {
        return Err(Error::invalid("`center` or `angle` is not finite at t = 0", "look for a division by zero"));
    }
    if !center_moves {
        // The shape has put itself there already.
        wall.motion.start.center = [x, y];
    }
    let mut scope = table.context.scope.borrow_mut();
    match terms.iter().any(|&term| scope.depends_on_time(term)) {
        true => Ok(wall.carried_by(scope.field_with_rate(&terms)?)),
        false => Ok(wall.posed(Pose::new([x, y], angle))),
    }
}

fn read_body(table: &KeyTable<'_>, dimension: usize) -> Result<FreeBody> {
    table.allow_only(&["density", "force", "torque", "stiffness", "motion"])?;
    let mut body = FreeBody::new(table.number("density")?);
    if table.get("stiffness").is_some() {
        body.stiffness = table.number("stiffness")?;
    }
    body.is_small = table.get("motion").is_some() && table.choice("motion", &["large", "small"])? == 1;
    body.force = table.vector("force", dimension, Place::Stream)?.map(Program::field);
    let torque = match dimension {
        2 => table.get("torque").map(|_| table.formulas(&["torque"], Place::Stream)).transpose()?,
        _ => table.vector("torque", dimension, Place::Stream)?,
    };
    body.torque = torque.map(Program::field);
    Ok(body)
}
