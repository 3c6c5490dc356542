//! `mixpot walls`.

use std::f64::consts::TAU;
use std::path::PathBuf;

use clap::Args;

use super::flags::Flags;
use super::{print, tell};
use crate::error::Result;
use crate::output::plot::{AxisScale, Chart, Style};
use crate::problem::{Problem, Shape, Wall};
use crate::simulation::first_grid;
use crate::simulation::registry::Registry;
use crate::wall::grid::WallGrid;

/// The straight lines that a curve is drawn with.
const LINES: usize = 2048;

#[derive(Args)]
pub(super) struct WallsCommand {
    /// The case file
    case: PathBuf,
    /// The picture to write, as .png or .svg
    #[arg(long, value_name = "FILE", default_value = "walls.png")]
    out: PathBuf,
    #[command(flatten)]
    flags: Flags,
}

/// The points of a wall in the plane at some parameters. A surface has none.
fn places(wall: &Wall, parameters: &[f64]) -> Vec<[f64; 2]> {
    let Shape::Curve(map) = &wall.shape else { return Vec::new() };
    parameters.iter().map(|&parameter| map(parameter)).map(|[x, y]| [x + wall.anchor[0], y + wall.anchor[1]]).collect()
}

/// A line through all of a wall's corners, with a gap after it.
fn line(wall: &Wall) -> Vec<[f64; 2]> {
    let mut parameters: Vec<f64> = (0..=LINES).map(|index| TAU * index as f64 / LINES as f64).collect();
    parameters.extend(&wall.corners);
    parameters.sort_by(f64::total_cmp);
    [places(wall, &parameters), vec![[f64::NAN; 2]]].concat()
}

fn chart(title: &str, problem: &Problem, nodes: &[[f64; 3]]) -> Chart {
    let mut chart = Chart::new(title, ("x", AxisScale::Linear), ("y", AxisScale::Linear));
    chart.set_equal_aspect();
    let mut add = |label: &str, style: Style, points: Vec<[f64; 2]>| {
        if points.iter().any(|[x, _]| x.is_finite()) {
            chart.add(label, style, points);
        }
    };
    add("walls", Style::Line, problem.walls.iter().flat_map(line).collect());
    add("nodes", Style::Markers, nodes.iter().map(|&[x, y, _]| [x, y]).collect());
    add("corners", Style::Markers, problem.walls.iter().flat_map(|wall| places(wall, &wall.corners)).collect());
    add("probes", Style::Markers, problem.probes.iter().map(|probe| [probe[0], probe[1]]).collect());
    chart
}

impl WallsCommand {
    pub(super) fn execute(self, registry: &Registry) -> Result<()> {
        let case = self.flags.read_case(&self.case, registry)?;
        let walls = &case.problem.walls;
        for remark in walls.iter().flat_map(|wall| &wall.remarks) {
            let kind = if remark.is_warning(case.settings.resolved_tolerance()) { "warning" } else { "note" };
            tell(&format!("{kind}: {}", remark.text));
        }
        // Walls that cannot be solved on are drawn too: the picture shows what is wrong with them.
        // Faults in the data are left to the run.
        let grid = first_grid(&case.problem, &case.settings, registry)
            .or_else(|_| WallGrid::new(&case.problem, &case.settings));
        let nodes = grid.as_ref().map_or(&[][..], |grid| grid.positions());
        let title = self.case.file_name().unwrap_or_default().to_string_lossy();
        chart(&title, &case.problem, nodes).write(&self.out)?;
        let drawn = format!("The walls are drawn in {}.", self.out.display());
        let grid = grid.inspect_err(|_| tell(&drawn))?;
        let measure = if grid.dimension() == 2 { "perimeter" } else { "area" };
        let mut table = format!("wall    nodes  corners {measure:>12}\n");
        for (index, (wall, nodes)) in walls.iter().zip(grid.walls()).enumerate() {
            let size: f64 = grid.weights()[nodes.clone()].iter().sum();
            table += &format!("{:>4} {:>8} {:>8} {size:>12.5e}\n", index + 1, nodes.len(), wall.corners.len());
        }
        print(&format!("{table}\n{drawn}\n"))
    }
}
