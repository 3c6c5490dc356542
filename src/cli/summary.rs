//! A solution as text for people and as JSON.

use serde_json::{Value, json};

use crate::flow::{Load, Sample};
use crate::problem::Problem;
use crate::settings::Settings;
use crate::simulation::Solution;
use crate::study::ProblemRecord;

/// Longer tables are cut in the text.
const MAX_ROWS: usize = 40;

/// The components that a vorticity or a torque has.
fn axial(vector: &[f64; 3], dimension: usize) -> &[f64] {
    if dimension == 2 { &vector[2..] } else { vector }
}

pub(super) fn json(solution: &Solution) -> String {
    format!("{:#}\n", json_object(solution))
}

/// The solution of `problem`, with the record by which a study knows that problem again.
#[allow(dead_code)]
pub(super) fn json_of(solution: &Solution, problem: &Problem) -> String {
    let mut object = json_object(solution);
    object["problem"] = json!(ProblemRecord::of(problem));
    format!("{object:#}\n")
}

fn json_object(solution: &Solution) -> Value {
    let report = solution.report();
    let dimension = solution.flow().grid().dimension();
    let turning = |vector: &[f64; 3]| if dimension == 2 { json!(vector[2]) } else { json!(vector) };
    let probe = |sample: &Sample| {
        json!({
            "position": sample.position[..dimension],
            "velocity": sample.velocity[..dimension],
            "pressure": sample.pressure,
            "vorticity": turning(&sample.vorticity),
            "stream_function": sample.stream_function,
        })
    };
    let load = |load: &Load| json!({ "force": load.force[..dimension], "torque": turning(&load.torque) });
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
        "warnings": report.warnings,
        "settings": Value::Object(Settings::KEYS.iter().map(setting).collect()),
        "rejected_steps": report.rejected_steps,
        "restarts": report.restarts,
        "memory": report.memory,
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
    })
}

/// Columns of text, aligned on the right.
fn table(headings: Vec<String>, rows: impl ExactSizeIterator<Item = Vec<String>>) -> String {
    let count = rows.len();
    let rows = [headings].into_iter().chain(rows.take(MAX_ROWS)).collect::<Vec<_>>();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        row.iter().enumerate().map(|(column, cell)| format!("  {cell:>0$}", width(column))).collect::<String>() + "\n"
    };
    let rest = if count > MAX_ROWS {
        format!("  ... and {} more; --json prints all\n", count - MAX_ROWS)
    } else {
        String::new()
    };
    format!("\n{}{rest}", rows.iter().map(line).collect::<String>())
}

pub(super) fn text(solution: &Solution) -> String {
    let report = solution.report();
    let dimension = solution.flow().grid().dimension();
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
    let digits = (-report.error_estimate.log10()).clamp(2.0, 9.0) as usize;
    let numbers = |parts: &[&[f64]]| parts.concat().into_iter().map(move |number| format!("{number:.digits$e}"));
    let axes = || ["x", "y", "z"].into_iter().take(dimension);
    let vector = |name: &str| axes().map(|axis| format!("{name} {axis}")).collect::<Vec<_>>();
    let turning = |name: &str| if dimension == 2 { vec![name.to_owned()] } else { vector(name) };
    if !solution.probes().is_empty() {
        let headings =
            [axes().map(str::to_owned).collect(), vector("velocity"), vec!["pressure".into()], turning("vorticity")];
        let row = |sample: &Sample| {
            let flow =
                numbers(&[&sample.velocity[..dimension], &[sample.pressure], axial(&sample.vorticity, dimension)]);
            sample.position[..dimension].iter().map(|coordinate| format!("{coordinate:?}")).chain(flow).collect()
        };
        text += &table(headings.concat(), solution.probes().iter().map(row));
    }
    let headings = [vec!["boundary".into(), "points".into()], vector("force"), turning("torque")];
    let row = |(index, load): (usize, &Load)| {
        let loads = numbers(&[&load.force[..dimension], axial(&load.torque, dimension)]);
        [index + 1, report.points[index]].map(|count| count.to_string()).into_iter().chain(loads).collect()
    };
    text + &table(headings.concat(), solution.loads().iter().enumerate().map(row))
}
