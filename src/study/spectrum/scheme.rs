//! The system that a scheme solves, taken from a short run.

use super::reserve_for_spectrum;
use crate::error::{Error, Result};
use crate::numerics::{Matrix, image};
use crate::problem::Problem;
use crate::settings::Settings;
use crate::simulation::Simulation;
use crate::simulation::registry::Registry;
use crate::wall::grid::WallGrid;
use crate::wall::system::{SourceKind, StepSystem, Switches};

pub(super) struct SchemeSystem {
    pub(super) matrix: Matrix<f64>,
    /// What its unknowns are and what was added to it, as a note.
    pub(super) description: String,
}

impl SchemeSystem {
    /// The system of the scheme in `settings` on the walls of `problem`, for a step as long as the run of `grid`.
    pub(super) fn of(mut problem: Problem, grid: &WallGrid, settings: &Settings, registry: &Registry) -> Result<Self> {
        let name = settings.scheme.as_deref().unwrap_or_default();
        reserve_for_spectrum(grid, grid.vortex_unknowns())?;
        // A multistep scheme has started after as many steps as its order.
        let steps = registry.marcher::<f64>(name)?.order() + 2;
        let length = grid.end_time();
        let end_time = steps as f64 * length;
        // Curves keep the points of the grid. A surface's nodes are not its `points`, which the run then chooses.
        problem.walls.iter_mut().zip(grid.walls()).for_each(|(wall, nodes)| {
            wall.points = wall.points.or((grid.dimension() == 2).then_some(nodes.len()));
        });
        let problem = problem.end_time(end_time).keep_system_at([end_time - 0.5 * length]);
        // An iterative solver factors nothing, and has nothing to do for a fluid at rest.
        let run = Settings { max_steps: None, ..settings.clone() }.steps(steps).solver("gmres").audit(false);
        let solution = Simulation::new(&problem, &Settings { history: None, ..run }).registry(registry).run()?;
        let Some(system) = solution.systems().first() else {
            let cause = format!("the scheme `{name}` solved no system in the vortex source, with the fluid at rest");
            return Err(Error::invalid(cause, "take its system from `Step::system` instead"));
        };
        let _held = reserve_for_spectrum(grid, system.operator().shape().0)?;
        let is_preconditioned = settings.preconditioner == Some(true);
        let matrix = if is_preconditioned { preconditioned(system) } else { system.matrix()? };
        Ok(Self { matrix, description: describe(system, Switches::of(settings), is_preconditioned) })
    }
}

/// A M⁻¹, where A is the system and M⁻¹ its preconditioner.
fn preconditioned(system: &StepSystem) -> Matrix<f64> {
    let operator = system.operator();
    let size = operator.shape().0;
    let mut inverse = Matrix::identity(size);
    (0..size).for_each(|column| operator.precondition(inverse.column_mut(column)));
    image(operator.as_ref(), inverse.as_slice(), size)
}

fn describe(system: &StepSystem, switches: Switches, is_preconditioned: bool) -> String {
    let labels = system.labels();
    let sources = if labels.iter().any(|label| label.source == SourceKind::Pressure) { "ρ and μ" } else { "μ" };
    let stages = match labels.last().map_or(0, |label| label.stage) {
        0 => "one stage".to_owned(),
        last => format!("{} stages", last + 1),
    };
    let with = |is_on: bool| if is_on { "with" } else { "without" };
    format!(
        "The system is in {sources} at {stages}: {} the subtraction, {} the filter and {} the preconditioner.",
        with(switches.subtraction),
        with(switches.filter),
        with(is_preconditioned),
    )
}
