//! The choice of the mesh and the window.

use std::sync::Arc;

use super::source::Source;
use super::survey::Survey;
use super::waves::{Rectangle, sides};
use super::window::{Layout, Misfit, Window};
use crate::error::{Error, Result};
use crate::grid::Budget;
use crate::numerics::largest;

/// The most points of a mesh.
const MAX_MESH: usize = 1_500_000;
/// Data that no mesh fits to this share of its size is refused.
const WORST_FIT: f64 = 1e-2;

/// A window that fits the data.
pub(super) struct Fit {
    pub(super) window: Window,
    /// The error that the window is held to; above the survey's if no mesh could meet that.
    pub(super) shortfall: f64,
    pub(super) warning: Option<String>,
}

/// Ever finer meshes. A wide window comes first, as it leaves smoother data for the walls; a narrow one keeps clear of
/// whatever spoils the data beyond them.
fn layouts(extent: Rectangle, accuracy: f64) -> impl Iterator<Item = Layout> {
    let [width, height] = sides(extent);
    let spacings = std::iter::successors(Some(width.max(height) / 24.0), |spacing| Some(spacing / 1.4));
    let narrow = spacings.map(move |spacing| Layout::narrowest(extent, spacing, accuracy));
    narrow.take_while(|layout| layout.mesh().size() <= MAX_MESH).flat_map(move |narrow| {
        let wide = Layout { radius: 0.1 * (width * height).sqrt(), ..narrow };
        (wide.radius > 1.2 * narrow.radius && wide.mesh().size() <= MAX_MESH)
            .then_some(wide)
            .into_iter()
            .chain([narrow])
    })
}

/// The first window over `extent` that fits the data at all of `times`, or failing that the best.
pub(super) fn fit(
    survey: &mut Survey<'_>,
    (extent, is_confined): (Rectangle, bool),
    times: &[f64],
    budget: &Arc<Budget>,
) -> Result<Fit> {
    let (mut best, mut obstacle): (Option<(Layout, Misfit)>, Option<(f64, Error)>) = (None, None);
    let [width, height] = sides(extent);
    'layouts: for layout in layouts(extent, survey.accuracy) {
        if obstacle.as_ref().is_some_and(|(reach, _)| layout.reach() >= *reach) {
            continue;
        }
        let window = Window::new(survey, layout, is_confined, budget)?;
        let mut worst = Misfit::default();
        for &time in times.iter().rev() {
            let snapshot = match window.snapshot(time) {
                Ok(snapshot) => snapshot,
                Err(Error::NotFinite { point, .. }) if !survey.region.contains([point[0], point[1], 0.0]) => {
                    obstacle = Some((layout.reach(), too_close(&survey.source, &point, time, layout)));
                    continue 'layouts;
                }
                Err(error) => return Err(error),
            };
            let misfit = window.misfit(&snapshot, time, survey)?;
            // Data that swells beyond the fluid makes a large flow, which the walls would have to cancel.
            if largest(&snapshot) > 10.0 * survey.size && layout.reach() > 0.2 * width.max(height) {
                continue 'layouts;
            }
            worst = if misfit.error > worst.error { misfit } else { worst };
        }
        if worst.error <= survey.allowed() {
            return Ok(Fit { window, shortfall: 0.0, warning: None });
        }
        if best.is_none_or(|(_, best)| worst.error < 0.4 * best.error) {
            best = Some((layout, worst));
        }
    }
    let Some((layout, Misfit { error, event })) = best else {
        let swells = || Error::invalid(format!("{} grows too fast beyond the fluid", survey.source.name), "bound it");
        return Err(obstacle.map_or_else(swells, |(_, error)| error));
    };
    let finest = layouts(extent, survey.accuracy).last().unwrap_or(layout);
    let (share, place) = (error / survey.size, survey.source.place(event.point, event.time));
    let cause = format!(
        "the volume grid cannot resolve {}: it is off by {share:.1e} of its size near {place}",
        survey.source.name
    );
    let mut remedy = format!(
        "smooth it over a length of {:.1e} or more, in the fluid and up to {:.1e} beyond the walls",
        4.0 * finest.spacing,
        finest.reach()
    );
    if survey.region.exterior {
        remedy += &format!(", or make it decay sooner: the grid must now span {width:.1e} by {height:.1e}");
    }
    if share > WORST_FIT {
        return Err(Error::invalid(cause, remedy));
    }
    let warning =
        (share > 10.0 * survey.accuracy).then(|| format!("{cause}, so the tolerance may be missed; {remedy}"));
    Ok(Fit { window: Window::new(survey, layout, is_confined, budget)?, shortfall: 3.0 * error, warning })
}

fn too_close(source: &Source, point: &[f64], time: f64, layout: Layout) -> Error {
    Error::invalid(
        format!(
            "{} is not finite at {}, which is just beyond a wall",
            source.name,
            source.place([point[0], point[1], 0.0], time)
        ),
        format!("write it so that it stays smooth for at least {:.1e} beyond the fluid", layout.reach()),
    )
}
