//! The choice of the pieces, and of each one's mesh and window.

use super::Context;
use super::checks::Misfit;
use super::piece::{Cap, Piece};
use super::survey::{Event, Survey};
use super::waves::{Rectangle, sides};
use super::window::{Layout, Window, sharpness};
use crate::error::{Error, Result};
use crate::numerics::largest;

/// The most points of a mesh.
const MAX_MESH: usize = 1_500_000;
/// Beyond so many points, several meshes cost less than one.
const MODEST_MESH: usize = 160_000;
/// The cells across the mesh on which caps are tried.
const TRIAL_CELLS: f64 = 300.0;
/// The most caps that are cut out of one piece, and in all.
const MAX_CAPS: [usize; 2] = [12, 32];
/// Data that no mesh fits to this share of its size is refused.
const WORST_FIT: f64 = 1e-2;

/// A window that fits a piece of the data.
pub(super) struct Fit {
    pub(super) window: Window,
    /// The error that the window is held to, if no mesh could meet the survey's; otherwise zero.
    pub(super) shortfall: f64,
    pub(super) warning: Option<String>,
}

impl From<Window> for Fit {
    fn from(window: Window) -> Self {
        Self { window, shortfall: 0.0, warning: None }
    }
}

/// How a layout fared.
enum Trial {
    Fits(Window),
    Misses(Window, Misfit),
    /// The window reaches a point beyond the fluid where the data is not finite.
    Obstacle(Event),
    /// The data swells beyond the fluid. It would make a large flow, which the walls would have to cancel.
    Swells,
}

/// What is known of the layouts that have failed on a piece.
#[derive(Default)]
struct Failures {
    best: Option<(Layout, Misfit)>,
    /// The narrowest layout that has met an obstacle.
    blocked: Option<(Layout, Event)>,
}

impl Failures {
    /// Whether a finer `layout` with this `error` is worth its cost. At a kink it is not, once the fit is of use.
    fn is_bettered(&self, layout: Layout, error: f64, size: f64) -> bool {
        self.best.is_none_or(|(coarser, best)| {
            let cost = if best.error > 0.3 * WORST_FIT * size { 1.0 } else { coarser.spacing / layout.spacing };
            error * cost < 0.4 * best.error
        })
    }
}

/// Ever finer meshes, of up to `most` points. A wide window comes first, as it leaves smoother data for the walls;
/// a narrow one keeps clear of whatever spoils the data beyond them.
fn layouts(extent: Rectangle, accuracy: f64, most: usize) -> impl Iterator<Item = Layout> {
    let [width, height] = sides(extent);
    let spacings = std::iter::successors(Some(width.max(height) / 24.0), |spacing| Some(spacing / 1.4));
    let narrow = spacings.map(move |spacing| Layout::narrowest(extent, spacing, accuracy));
    narrow.take_while(move |layout| layout.mesh().size() <= most).flat_map(move |narrow| {
        let wide = Layout { radius: 0.1 * (width * height).sqrt(), ..narrow };
        (wide.radius > 1.2 * narrow.radius && wide.mesh().size() <= most).then_some(wide).into_iter().chain([narrow])
    })
}

/// Windows whose pieces add up to `whole`. Each is the first that fits its piece at all of `times`, or else the best.
pub(super) fn cover(context: &Context<'_>, survey: &mut Survey<'_>, whole: Piece, times: &[f64]) -> Result<Vec<Fit>> {
    let mut search = Search { context, survey, times };
    let mut open = vec![whole];
    let mut fits = Vec::<Fit>::new();
    while let Some(piece) = open.pop() {
        let mut failures = Failures::default();
        let ladder = |most| layouts(piece.extent, context.accuracy, most);
        let mut window = search.climb(&piece, ladder(MODEST_MESH), &mut failures)?;
        if window.is_none() && fits.len() + open.len() < MAX_CAPS[1] {
            window = search.divide(piece.clone(), &mut open)?;
        }
        if window.is_none() {
            let large = ladder(MAX_MESH).filter(|layout| layout.mesh().size() > MODEST_MESH);
            window = search.climb(&piece, large, &mut failures)?;
        }
        fits.push(window.map_or_else(|| search.settle(&piece, failures), |window| Ok(window.into()))?);
    }
    fits.retain(|fit| fit.window.meets_fluid());
    Ok(fits)
}

struct Search<'a, 'b> {
    context: &'a Context<'a>,
    survey: &'a mut Survey<'b>,
    times: &'a [f64],
}

impl Search<'_, '_> {
    fn attempt(&mut self, piece: &Piece, layout: Layout) -> Result<Trial> {
        let window = Window::new(self.survey, piece, layout, &self.context.budget)?;
        let mut worst = Misfit::default();
        let is_wide = layout.reach() > 0.2 * largest(&sides(layout.extent));
        for &time in self.times.iter().rev().filter(|_| window.meets_fluid()) {
            let snapshot = match window.snapshot(time) {
                Err(Error::NotFinite { point, .. }) if !self.survey.region.contains([point[0], point[1], 0.0]) => {
                    return Ok(Trial::Obstacle(Event { point: [point[0], point[1], 0.0], time }));
                }
                snapshot => snapshot?,
            };
            let misfit = window.misfit(&snapshot, time, self.survey)?;
            if is_wide && largest(&snapshot) > 10.0 * self.survey.size {
                return Ok(Trial::Swells);
            }
            worst = if misfit.error > worst.error { misfit } else { worst };
        }
        let fits = worst.error <= self.survey.allowed_misfit(piece, &window.mesh);
        Ok(if fits { Trial::Fits(window) } else { Trial::Misses(window, worst) })
    }

    /// The window of the first of `layouts` that fits.
    fn climb(
        &mut self,
        piece: &Piece,
        layouts: impl Iterator<Item = Layout>,
        failures: &mut Failures,
    ) -> Result<Option<Window>> {
        for layout in layouts {
            if failures.blocked.is_some_and(|(blocked, _)| layout.reach() >= blocked.reach()) {
                continue;
            }
            match self.attempt(piece, layout)? {
                Trial::Fits(window) => return Ok(Some(window)),
                Trial::Misses(_, misfit) if failures.is_bettered(layout, misfit.error, self.survey.size) => {
                    failures.best = Some((layout, misfit));
                }
                Trial::Obstacle(event) => failures.blocked = Some((layout, event)),
                Trial::Misses(..) | Trial::Swells => {}
            }
        }
        Ok(None)
    }

    /// Cuts caps out of `piece` where it is roughest, until a modest mesh fits the rest; they go to `open`.
    /// This gives up if the roughness is not confined to a few spots.
    fn divide(&mut self, mut piece: Piece, open: &mut Vec<Piece>) -> Result<Option<Window>> {
        let accuracy = self.context.accuracy;
        let mut caps = Vec::<Cap>::new();
        let mut parts = Vec::new();
        let spacing = sides(piece.extent).iter().product::<f64>().sqrt() / TRIAL_CELLS;
        while caps.len() <= MAX_CAPS[0] {
            let center = match self.attempt(&piece, Layout::narrowest(piece.extent, spacing, accuracy))? {
                Trial::Fits(window) => {
                    open.extend(parts);
                    let coarser = layouts(piece.extent, accuracy, window.mesh.size());
                    return Ok(self.climb(&piece, coarser, &mut Failures::default())?.or(Some(window)));
                }
                Trial::Misses(window, misfit) => window.roughest(misfit)?,
                Trial::Obstacle(event) => event.point,
                Trial::Swells => break,
            };
            if caps.iter().any(|cap| cap.distance(center) < 0.6) {
                break;
            }
            // This is about the smallest cap that the mesh resolves.
            let cap = Cap { center, radius: 1.4 * sharpness(accuracy) * spacing, sharpness: sharpness(accuracy) };
            caps.push(cap);
            parts.push(piece.cut(cap));
        }
        Ok(None)
    }

    /// The best of the `failures` with a warning, or an error if even that is of no use.
    fn settle(&self, piece: &Piece, failures: Failures) -> Result<Fit> {
        let survey = &*self.survey;
        let source = &self.survey.source;
        let Some((layout, Misfit { error, event })) = failures.best else {
            return Err(match failures.blocked {
                Some((layout, Event { point, time })) => Error::invalid(
                    format!("{} is not finite at {}, just beyond a wall", source.name, source.place(point, time)),
                    format!("write it so that it stays smooth for at least {:.1e} beyond the fluid", layout.reach()),
                ),
                None => Error::invalid(format!("{} grows too fast beyond the fluid", source.name), "bound it"),
            });
        };
        let finest = layouts(piece.extent, survey.accuracy, MAX_MESH).last().unwrap_or(layout);
        let share = error / survey.size;
        let place = source.place(event.point, event.time);
        let cause = format!(
            "the volume grid cannot resolve {}: it is off by {share:.1e} of its size near {place}",
            source.name
        );
        let mut remedy = format!(
            "smooth it over a length of {:.1e} or more, in the fluid and up to {:.1e} beyond the walls",
            4.0 * finest.spacing,
            finest.reach()
        );
        let [width, height] = sides(piece.extent);
        if width.max(height) > 10.0 * survey.region.radius() {
            remedy += &format!(", or make it decay sooner: the grid must now span {width:.1e} by {height:.1e}");
        }
        if share > WORST_FIT {
            return Err(Error::invalid(cause, remedy));
        }
        let is_missed = error > 10.0 * survey.allowed_misfit(piece, &layout.mesh());
        let warning = is_missed.then(|| format!("{cause}, so the tolerance may be missed; {remedy}"));
        Ok(Fit { window: Window::new(survey, piece, layout, &self.context.budget)?, shortfall: 3.0 * error, warning })
    }
}
