//! The meaning of the keys of a case file.

use std::path::Path;

use super::document::{self, Content, Value};
use super::table::{CaseContext, KeyTable};
use super::{Case, Shapes, test_flow, time_series};
use crate::case::formula::{Formula, Place, Program, Scope};
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::problem::{Problem, VectorField, Wall};
use crate::settings::{MAX_POINTS, MIN_POINTS, Settings, check_count};

const KEYS: [&str; 14] = [
    "viscosity",
    "end_time",
    "region",
    "stream",
    "equations",
    "initial",
    "force",
    "probes",
    "break_times",
    "longest_step",
    "define",
    "boundary",
    "method",
    "exact",
];
const EQUATIONS: [&str; 2] = ["stokes", "navier-stokes"];
const TEST_FLOW: &str = "greengard-jiang";

/// Reads tidy `text`, which messages call `name`.
pub(super) fn read(text: &str, name: &str, folder: &Path, shapes: &Shapes) -> Result<Case> {
    let document = document::parse(text, name)?;
    let context = CaseContext::new(name, folder);
    let top = KeyTable::new(&context, "case", &document, Place::Constant)?;
    top.allow_only(&KEYS)?;
    refuse_misplaced(&top, &document)?;
    let equations = if top.get("equations").is_some() { top.choice("equations", &EQUATIONS)? } else { 0 };
    read_definitions(&top)?;

    let exterior = top.get("region").is_some() && top.choice("region", &["interior", "exterior"])? == 1;
    let viscosity = if top.get("viscosity").is_some() { top.number("viscosity")? } else { 1.0 };
    let mut problem = if exterior { Problem::exterior() } else { Problem::interior() };
    problem = problem.viscosity(viscosity).end_time(top.number("end_time")?);
    problem.has_advection = equations == 1;
    if viscosity <= 0.0 {
        // Walls may be sized in terms of `nu`, and their errors would hide this one.
        problem.validate().map_err(|error| top.locate(error))?;
    }
    let all_test_flow = read_walls(&top, shapes, &mut problem)?;
    let dimension = problem.dimension();
    problem.stream = top.vector("stream", dimension, Place::Stream)?.map(Program::field);
    problem.initial = super::grid_file::volume_field(&top, "initial", dimension, Place::Initial(dimension))?;
    problem.force = super::grid_file::volume_field(&top, "force", dimension, Place::Field(dimension))?;
    if top.get("probes").is_some() {
        problem.probes = top.points("probes", dimension)?;
    }
    if top.get("break_times").is_some() {
        problem.break_times = top.numbers("break_times", None)?;
    }
    problem.longest_step = top.get("longest_step").map(|_| top.number("longest_step")).transpose()?;
    problem.validate().map_err(|error| top.locate(error))?;

    let (mut exact_velocity, exact_pressure) = read_exact(&top, dimension)?;
    let is_unforced =
        problem.initial.is_none() && problem.force.is_none() && !problem.has_conditions() && !problem.has_advection;
    if all_test_flow && viscosity == 1.0 && !exterior && is_unforced && test_flow::is_regular_inside(&problem.walls[0])
    {
        exact_velocity.get_or_insert_with(test_flow::greengard_jiang);
    }
    // A default that is written out means the same as one that is left out.
    top.note_numbers("viscosity", &[viscosity]);
    top.note_numbers("region", &[f64::from(exterior)]);
    top.note_numbers("probes", &problem.probes.concat());
    top.note("equations", Digest::of(EQUATIONS[equations]));
    Ok(Case {
        problem,
        settings: read_method(&top)?,
        exact_velocity,
        exact_pressure,
        fingerprint: top.digest().finish(),
    })
}

/// In TOML a key belongs to the table above it, which is easily overlooked.
fn refuse_misplaced(top: &KeyTable<'_>, document: &Value) -> Result<()> {
    for (heading, value) in top.context.entries("case", document)? {
        let tables = if let Content::List(items) = &value.content { items } else { std::slice::from_ref(value) };
        for table in tables {
            let Content::Table(entries) = &table.content else { continue };
            for (key, entry) in entries {
                let is_list = matches!(entry.content, Content::List(_));
                let is_misplaced = match key.to_lowercase().as_str() {
                    "viscosity" | "end_time" | "region" | "equations" => top.get(key).is_none(),
                    "stream" | "initial" | "force" | "probes" | "break_times" => is_list,
                    _ => false,
                };
                if is_misplaced {
                    let cause = format!("`{key}` stands below the heading of `{heading}` and so belongs to that table");
                    return Err(Error::invalid(cause, "move it above the first heading").at(top.context.source(entry)));
                }
            }
        }
    }
    Ok(())
}

fn read_definitions(top: &KeyTable<'_>) -> Result<()> {
    let context = top.context;
    let mut scope = match top.get("viscosity") {
        Some(value) => Scope::new(context.formula("viscosity", value)?, context.source(value)),
        None => Scope::new(Formula::number(1.0), top.source()),
    };
    let definitions = top.get("define").map(|table| context.entries("define", table)).transpose()?.unwrap_or_default();
    let (tables, formulas): (Vec<_>, Vec<_>) =
        definitions.iter().partition(|(_, value)| matches!(value.content, Content::Table(_)));
    for (name, value) in formulas {
        scope.define(name, context.formula(name, value)?, context.source(value))?;
    }
    // A table's period may use the other definitions.
    context.scope.replace(scope);
    for (name, value) in tables {
        let table = time_series::read(&KeyTable::new(context, name, value, Place::Constant)?)?;
        context.scope.borrow_mut().define_table(name, table, context.source(value))?;
    }
    context.scope.borrow_mut().check_definitions()
}

/// Adds the walls, and says whether all move with the paper's test flow.
fn read_walls(top: &KeyTable<'_>, shapes: &Shapes, problem: &mut Problem) -> Result<bool> {
    let tables = match top.get("boundary") {
        Some(Value { content: Content::List(tables), .. }) if !tables.is_empty() => tables,
        Some(table) => std::slice::from_ref(table),
        None => {
            return Err(
                Error::invalid("the case has no boundary", "add a table headed [[boundary]]").at(&top.context.name)
            );
        }
    };
    let mut digest = Digest::of("walls");
    let mut all_test_flow = true;
    for value in tables {
        let table = KeyTable::new(top.context, "[boundary]", value, Place::Size)?;
        let velocity = table.get("velocity");
        let points = table.get("points");
        let mut wall = shapes.build(&table)?;
        if let Some(condition) = super::conditions::read_unclaimed(&table, wall.dimension())? {
            if wall.has_side_conditions() {
                let cause = "`outflow`, `slip` or `traction` is given both for a side and for its whole boundary";
                return Err(table.locate(Error::invalid(cause, "give it side by side")));
            }
            wall.condition = Some(condition);
        }
        table.refuse_strangers()?;
        if !problem.walls.is_empty() && wall.dimension() != problem.dimension() {
            let cause =
                format!("this boundary has {} dimensions, but the first has {}", wall.dimension(), problem.dimension());
            return Err(Error::invalid(cause, "use only curves or only surfaces").at(table.source()));
        }
        if points.is_some() {
            wall.points = Some(table.count("points")?);
            check_count("points", wall.points, MIN_POINTS, MAX_POINTS).map_err(|error| table.locate(error))?;
        }
        let is_named = velocity.is_some_and(|value| matches!(value.content, Content::Text(_)));
        if velocity.is_some() {
            wall.velocity = read_velocity(&table, &wall, is_named)?;
        }
        wall.source = Some(table.source());
        problem.walls.push(wall);
        digest = digest.word(table.digest().finish());
        all_test_flow = all_test_flow && is_named && !problem.has_motion();
    }
    top.note("boundary", digest);
    Ok(all_test_flow)
}

fn read_velocity(table: &KeyTable<'_>, wall: &Wall, is_named: bool) -> Result<Option<VectorField>> {
    let dimension = wall.dimension();
    if !is_named {
        let field = table.vector("velocity", dimension, Place::Field(dimension))?.map(Program::field);
        // On a wall that moves, fluid at rest differs from fluid that sticks.
        return Ok(field.or_else(|| wall.is_driven().then(|| super::motion::at_rest(table))));
    }
    if table.choice("velocity", &[TEST_FLOW]).is_err() || dimension != 2 {
        let wanted = format!("a list of {dimension} formulas or, in the plane, \"{TEST_FLOW}\"");
        return Err(table.context.mismatch("velocity", table.require("velocity")?, &wanted));
    }
    Ok(Some(test_flow::greengard_jiang()))
}

/// The exact velocity and pressure.
fn read_exact(top: &KeyTable<'_>, dimension: usize) -> Result<(Option<VectorField>, Option<VectorField>)> {
    let Some(value) = top.get("exact") else { return Ok((None, None)) };
    let table = KeyTable::new(top.context, "exact", value, Place::Constant)?;
    let place = Place::Field(dimension);
    table.allow_only(&["velocity", "pressure"])?;
    table.require("velocity")?;
    let at_rest = || VectorField::batched(dimension, |_| Box::new(|_, values| values.fill([0.0; 3])));
    let velocity = table.vector("velocity", dimension, place)?.map_or_else(at_rest, Program::field);
    let pressure = table.get("pressure").map(|_| table.formulas(&["pressure"], place)).transpose()?;
    top.note("exact", table.digest());
    Ok((Some(velocity), pressure.map(Program::field)))
}

fn read_method(top: &KeyTable<'_>) -> Result<Settings> {
    let context = top.context;
    let mut settings = Settings::new();
    let Some(value) = top.get("method") else { return Ok(settings) };
    let table = KeyTable::new(context, "method", value, Place::Constant)?;
    table.allow_only(Settings::KEYS)?;
    for (key, value) in Settings::KEYS.iter().filter_map(|key| Some((*key, table.get(key)?))) {
        // The numeric settings are those that take a number and refuse a word.
        let takes = |text: &str| Settings::new().set(key, text).is_ok();
        let text = match &value.content {
            _ if takes("1") && !takes("one") => table.number(key)?.to_string(),
            Content::Text(text) => text.clone(),
            Content::Flag(flag) => flag.to_string(),
            _ => {
                return Err(context.mismatch(
                    key,
                    value,
                    if takes("true") && !takes("one") { "true or false" } else { "a name in quotes" },
                ));
            }
        };
        settings
            .set(key, &text)
            .and_then(|()| check_ranges(&settings))
            .map_err(|error| error.at(context.source(value)))?;
    }
    Ok(settings)
}

/// Leaves out whether the precision allows the tolerance, as a flag may yet change either.
fn check_ranges(settings: &Settings) -> Result<()> {
    let tolerance = settings.tolerance.filter(|tolerance| !(*tolerance > 0.0 && *tolerance < 1.0));
    Settings { tolerance, precision: None, ..settings.clone() }.validate()
}
