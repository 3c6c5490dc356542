//! The keys `outflow`, `slip` and `traction`, of a boundary or of a side.

use super::document::Content;
use super::formula::{Place, Program};
use super::table::KeyTable;
use crate::error::{Error, Result};
use crate::problem::Condition;

pub(super) const CONDITION_KEYS: [&str; 3] = ["outflow", "slip", "traction"];

/// The condition that a `table` gives under its `own` keys, which are those that no shape has claimed.
pub(super) fn read(table: &KeyTable<'_>, own: &[&str]) -> Result<Option<Condition>> {
    let get = |key: &str| own.contains(&key).then(|| table.get(key)).flatten();
    let outflow = match get("outflow").map(|value| (value, &value.content)) {
        None | Some((_, Content::Flag(false))) => None,
        Some((_, Content::Flag(true))) => Some(Condition::outflow()),
        Some((value, _)) => return Err(table.context.mismatch("outflow", value, "true or false")),
    };
    let slip = match get("slip").map(|value| &value.content) {
        None | Some(Content::Flag(false)) => None,
        Some(Content::Flag(true)) => Some(Condition::free_slip()),
        Some(_) => Some(Condition::slip(table.number("slip")?)),
    };
    let condition = match (outflow, slip) {
        (Some(_), Some(_)) => {
            return Err(table.locate(Error::invalid("`outflow` and `slip` are both given", "keep one")));
        }
        (outflow, slip) => outflow.or(slip).or(get("traction").map(|_| Condition::free_surface())),
    };
    let Some(mut condition) = condition else { return Ok(None) };
    condition.check().map_err(|error| table.locate(error))?;
    if condition.kind.is_open() && table.get("velocity").is_some() {
        let cause = "`velocity` is given for an open wall, where it is a result";
        return Err(table.locate(Error::invalid(cause, "keep either it, or `outflow` and `traction`")));
    }
    table.note_numbers("condition", &condition.kind.as_numbers());
    if get("traction").is_some() {
        condition.traction = table.vector("traction", 2, Place::Field(2))?.map(Program::field);
    }
    Ok(Some(condition))
}

/// The condition of a whole boundary, once its shape has read its own keys.
pub(super) fn read_unclaimed(table: &KeyTable<'_>, dimension: usize) -> Result<Option<Condition>> {
    let strangers = table.strangers();
    let is_free = |key: &&str| table.is_unclaimed(key);
    let own: Vec<&str> = CONDITION_KEYS.into_iter().filter(is_free).collect();
    match strangers.iter().find(|(key, _)| own.contains(key)) {
        Some((key, value)) if dimension != 2 => {
            let cause = format!("`{key}`: open and slipping walls work in the plane only");
            Err(Error::invalid(cause, "give the `velocity` there").at(table.context.source(value)))
        }
        _ => read(table, &own),
    }
}
