//! A solution as text for people and as JSON.

use serde_json::{Value, json};

use crate::error::Contact;
use crate::field::flow::{Load, Sample};
use crate::problem::Problem;
use crate::settings::Settings;
use crate::simulation::{BodyState, Solution};
use crate::study::ProblemRecord;
use crate::usage::Usage;

/// Longer tables are cut in the text.
const MAX_ROWS: usize = 40;
/// The text shows as many decimals as the error estimate supports, within these bounds.
const MIN_DECIMALS: f64 = 2.0;
const MAX_DECIMALS: f64 = 9.0;

/// The components that a vorticity or a torque has.
fn axial(vector: &[f64; 3], dimension: usize) -> &[f64] {
    if dimension == 2 { &vector[2..] } else { vector }
}

/// The solution of `problem`, with the record by which a study knows that problem again.
pub(super) fn json(solution: &Solution, problem: &Problem) -> String {
    let mut object = json_object(solution);
    object["problem"] = json!(ProblemRecord::of(problem));
    format!("{object:#}\n")
}

fn usage_json(usage: &Usage) -> Value {
    let counters = usage.counters.iter().map(|(name, value)| (name.clone(), json!(value)));
    json!({ "bytes": usage.bytes, "counters": Value::Object(counters.collect()) })
}

fn json_object(solution: &Solution) -> Value {
    let report = solution.report();
    let dimension = solution.flow().grid().dimension();
    let axial_json = |vector: &[f64; 3]| if dimension == 2 { json!(vector[2]) } else { json!(vector) };
    let probe = |sample: &Sample| {
        json!({
            "position": sample.position[..dimension],
            "velocity": sample.velocity[..dimension],
            "pressure": sample.pressure,
            "vorticity": axial_json(&sample.vorticity),
            "stream_function": sample.stream_function,
            "covered": sample.is_covered(),
        })
    };
    let body = |body: &BodyState| {
        json!({
            "boundary": body.wall + 1,
            "center": body.center[..dimension],
            "angle": axial_json(&body.angle),
            "velocity": body.velocity[..dimension],
            "angular_velocity": axial_json(&body.angular_velocity),
        })
    };
    let contact = |contact: Contact| {
        json!({
            "time": contact.time,
            "point": contact.point[..dimension],
            "gap": contact.gap,
            "boundaries": contact.walls.map(|wall| wall + 1),
        })
    };
    let load = |load: &Load| json!({ "force": load.force[..dimension], "torque": axial_json(&load.torque) });
    let setting = |key: &&str| {
        let value = |text: String| serde_json::from_str(&text).unwrap_or(Value::String(text));
        (key.to_string(), report.settings.get(key).map_or(Value::Null, value))
    };
    let costs = &report.costs;
    json!({
        "time": solution.flow().time(),
        "steps": report.steps,
        "points": report.points,
        "mean_iterations": report.mean_iterations(),
        "seconds": report.seconds,
        "error_estimate": report.error_estimate,
        "speed": report.speed,
        "history_error": report.history_error,
        "potential_error": report.potential_error,
        "warnings": report.warnings,
        "notes": report.notes,
        "settings": Value::Object(Settings::KEYS.iter().map(setting).collect()),
        "rejected_steps": report.rejected_steps,
        "restarts": report.restarts,
        "memory": report.memory,
        "usage": {
            "history": usage_json(&report.history_usage),
            "potential": usage_json(&report.potential_usage),
            "solver": usage_json(&report.solver_usage),
        },
        "costs": {
            "assembly": costs.assembly,
            "history": costs.history,
            "solves": costs.solves,
            "evaluation": costs.evaluation,
            "linear_solves": costs.linear_solves,
            "iterations": costs.iterations,
            "preparations": costs.preparations,
        },
        "probes": solution.probes().iter().map(probe).collect::<Vec<_>>(),
        "boundaries": solution.loads().iter().map(load).collect::<Vec<_>>(),
        "bodies": solution.bodies().iter().map(body).collect::<Vec<_>>(),
        "contact": report.contact.map(contact),
    })
}

/// Columns of text, aligned on the right.
fn table(headings: Vec<String>, rows: impl ExactSizeIterator<Item = Vec<String>>) -> String {
    let hidden = rows.len().saturating_sub(MAX_ROWS);
    let lines: Vec<Vec<String>> = [headings].into_iter().chain(rows.take(MAX_ROWS)).collect();
    let mut text = "\n".to_owned();
    for line in &lines {
        for (column, cell) in line.iter().enumerate() {
            let width = lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
            text += &format!("  {cell:>width$}");
        }
        text.push('\n');
    }
    if hidden > 0 {
        text += &format!("  ... and {hidden} more; --json prints all\n");
    }
    text
}

/// How the tables of the text show vectors and numbers.
struct SummaryLayout {
    dimension: usize,
    decimals: usize,
}

impl SummaryLayout {
    fn axes(&self) -> Vec<String> {
        ["x", "y", "z"][..self.dimension].iter().map(ToString::to_string).collect()
    }

    fn vector_headings(&self, name: &str) -> Vec<String> {
        self.axes().iter().map(|axis| format!("{name} {axis}")).collect()
    }

    fn axial_headings(&self, name: &str) -> Vec<String> {
        if self.dimension == 2 { vec![name.to_owned()] } else { self.vector_headings(name) }
    }

    fn numbers(&self, groups: &[&[f64]]) -> Vec<String> {
        let decimals = self.decimals;
        groups.concat().iter().map(|number| format!("{number:.decimals$e}")).collect()
    }

    fn probe_table(&self, probes: &[Sample]) -> String {
        let dimension = self.dimension;
        let headings =
            [self.axes(), self.vector_headings("velocity"), vec!["pressure".into()], self.axial_headings("vorticity")];
        let row = |probe: &Sample| {
            let position = probe.position[..dimension].iter().map(|coordinate| format!("{coordinate:?}"));
            let flow = [&probe.velocity[..dimension], &[probe.pressure], axial(&probe.vorticity, dimension)];
            let cell = |number: String| if probe.is_covered() { "covered".to_owned() } else { number };
            position.chain(self.numbers(&flow).into_iter().map(cell)).collect()
        };
        table(headings.concat(), probes.iter().map(row))
    }

    fn body_table(&self, bodies: &[BodyState]) -> String {
        let dimension = self.dimension;
        let place = [vec!["free body".into()], self.axes(), self.axial_headings("angle")];
        let motion = [self.vector_headings("velocity"), self.axial_headings("angular velocity")];
        let row = |body: &BodyState| {
            let place = [&body.center[..dimension], axial(&body.angle, dimension)];
            let motion = [&body.velocity[..dimension], axial(&body.angular_velocity, dimension)];
            [vec![(body.wall + 1).to_string()], self.numbers(&place), self.numbers(&motion)].concat()
        };
        table([place.concat(), motion.concat()].concat(), bodies.iter().map(row))
    }

    /// `points` are those on each wall.
    fn load_table(&self, loads: &[Load], points: &[usize]) -> String {
        let headings =
            [vec!["boundary".into(), "points".into()], self.vector_headings("force"), self.axial_headings("torque")];
        let row = |(wall, load): (usize, &Load)| {
            let mut cells = vec![(wall + 1).to_string(), points[wall].to_string()];
            cells.extend(self.numbers(&[&load.force[..self.dimension], axial(&load.torque, self.dimension)]));
            cells
        };
        table(headings.concat(), loads.iter().enumerate().map(row))
    }
}

pub(super) fn text(solution: &Solution) -> String {
    let report = solution.report();
    let setting = |key: &str| report.settings.get(key).unwrap_or_default();
    let mut text = format!(
        "Flow at t = {}: {} steps of {} on {} points, in {:.3} s.\n\
         History {}, solver {}, potential {}, {}. Tolerance {}, estimated error {:.1e}.\n",
        solution.flow().time(),
        report.steps,
        setting("scheme"),
        report.points.iter().sum::<usize>(),
        report.seconds,
        setting("history"),
        setting("solver"),
        setting("potential"),
        setting("precision"),
        setting("tolerance"),
        report.error_estimate,
    );
    let layout = SummaryLayout {
        dimension: solution.flow().grid().dimension(),
        decimals: (-report.error_estimate.log10()).clamp(MIN_DECIMALS, MAX_DECIMALS) as usize,
    };
    if !solution.probes().is_empty() {
        text += &layout.probe_table(solution.probes());
    }
    text += &layout.load_table(solution.loads(), &report.points);
    if !solution.bodies().is_empty() {
        text += &layout.body_table(solution.bodies());
    }
    text
}
