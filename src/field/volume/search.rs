//! The choice of the pieces, and of each one's mesh and window.

use super::VolumeContext;
use super::checks::Misfit;
use super::piece::{Cap, DataPiece};
use super::scan::{Event, VolumeScan};
use super::waves::{Rectangle, sides};
use super::window::{Layout, WindowedPiece, sharpness};
use crate::error::{Error, Result};
use crate::numerics::largest;

/// The most points of a mesh.
const MAX_MESH: usize = 1_500_000;
/// Beyond so many points, several meshes cost less than one.
const MODEST_MESH: usize = 160_000;
/// The cells across the mesh on which caps are tried.
const TRIAL_CELLS: f64 = 300.0;
/// The most caps that are cut out of one piece.
const MAX_CAPS: usize = 12;
/// With so many pieces, none is divided any further.
const MAX_PIECES: usize = 32;
/// Data that no mesh fits to this share of its size is refused.
const WORST_FIT: f64 = 1e-2;

// The rest are empirical. They decide which meshes are tried and kept; every mesh is checked against the data.
/// The cells across the coarsest mesh.
const FIRST_CELLS: f64 = 24.0;
/// Each spacing is finer than the last by this factor, which doubles the points.
const REFINEMENT: f64 = 1.4;
/// The radius of a wide window, over the mean side of the extent.
const WIDE_RADIUS: f64 = 0.1;
/// A wide window is tried only if its radius is this many times the narrowest.
const WIDE_GAIN: f64 = 1.2;
/// A window that reaches beyond this share of the extent is watched for data that swells.
const FAR_REACH: f64 = 0.2;
/// Data swells if it is this many times larger beyond the fluid than in it.
const SWELLING: f64 = 10.0;
/// A fit is of use below this share of the data's size.
const USEFUL_FIT: f64 = 0.3 * WORST_FIT;
/// A finer mesh is kept if it cuts error × cost to this share.
const WORTHWHILE: f64 = 0.4;
/// The radius of the smallest cap that a mesh resolves, in spacings for each unit of sharpness.
const CAP_RADIUS: f64 = 1.4;
/// Roughness within this share of a cap's radius shows that the cap did not help.
const CAP_CORE: f64 = 0.6;
/// A misfit that is this many times what is allowed gives a warning.
const WARNING_EXCESS: f64 = 10.0;
/// A window that falls short is held to this many times its misfit, which was seen at a few times only.
const SHORTFALL_MARGIN: f64 = 3.0;

/// A window that fits a piece of the data.
pub(super) struct FittedWindow {
    pub(super) window: WindowedPiece,
    /// The error that the window is held to, if no mesh could meet the scan's; otherwise zero.
    pub(super) shortfall: f64,
    pub(super) warning: Option<String>,
}

impl From<WindowedPiece> for FittedWindow {
    fn from(window: WindowedPiece) -> Self {
        Self { window, shortfall: 0.0, warning: None }
    }
}

/// How a layout fared.
enum LayoutOutcome {
    Fits(WindowedPiece),
    Misses(WindowedPiece, Misfit),
    /// The window reaches a point beyond the fluid where the data is not finite.
    Obstacle(Event),
    /// The data swells beyond the fluid. It would make a large flow, which the walls would have to cancel.
    Swells,
}

/// What is known of the layouts that have failed on a piece.
#[derive(Default)]
struct Failures {
    best: Option<MissedLayout>,
    /// The narrowest layout that has met an obstacle.
    blocked: Option<BlockedLayout>,
}

#[derive(Clone, Copy)]
struct MissedLayout {
    layout: Layout,
    misfit: Misfit,
}

#[derive(Clone, Copy)]
struct BlockedLayout {
    layout: Layout,
    obstacle: Event,
}

impl Failures {
    /// Whether a finer `layout` with this `error` is worth its cost. At a kink it is not, once the fit is of use.
    fn is_improved_by(&self, layout: Layout, error: f64, size: f64) -> bool {
        self.best.is_none_or(|MissedLayout { layout: coarser, misfit: best }| {
            let cost = if best.error > USEFUL_FIT * size { 1.0 } else { coarser.spacing / layout.spacing };
            error * cost < WORTHWHILE * best.error
        })
    }
}

/// Ever finer meshes, of up to `most` points. A wide window comes first, as it leaves smoother data for the walls;
/// a narrow one keeps clear of whatever spoils the data beyond them.
fn layouts(extent: Rectangle, accuracy: f64, most: usize) -> impl Iterator<Item = Layout> {
    let [width, height] = sides(extent);
    let spacings = std::iter::successors(Some(width.max(height) / FIRST_CELLS), |spacing| Some(spacing / REFINEMENT));
    let narrow = spacings.map(move |spacing| Layout::narrowest(extent, spacing, accuracy));
    narrow.take_while(move |layout| layout.mesh().size() <= most).flat_map(move |narrow| {
        let wide = Layout { radius: WIDE_RADIUS * (width * height).sqrt(), ..narrow };
        (wide.radius > WIDE_GAIN * narrow.radius && wide.mesh().size() <= most)
            .then_some(wide)
            .into_iter()
            .chain([narrow])
    })
}

/// Windows whose pieces add up to `whole`. Each is the first that fits its piece at all of `times`, or else the best.
pub(super) fn cover(
    context: &VolumeContext<'_>,
    scan: &mut VolumeScan<'_>,
    whole: DataPiece,
    times: &[f64],
) -> Result<Vec<FittedWindow>> {
    let mut search = Search { context, scan, times };
    let mut open = vec![whole];
    let mut fits = Vec::<FittedWindow>::new();
    while let Some(piece) = open.pop() {
        let mut failures = Failures::default();
        let ladder = |most| layouts(piece.extent, context.accuracy, most);
        let mut window = search.first_fit(&piece, ladder(MODEST_MESH), &mut failures)?;
        if window.is_none() && fits.len() + open.len() < MAX_PIECES {
            window = search.divide(piece.clone(), &mut open)?;
        }
        if window.is_none() {
            let large = ladder(MAX_MESH).filter(|layout| layout.mesh().size() > MODEST_MESH);
            window = search.first_fit(&piece, large, &mut failures)?;
        }
        fits.push(match window {
            Some(window) => window.into(),
            None => search.best_effort(&piece, failures)?,
        });
    }
    fits.retain(|fit| fit.window.meets_fluid());
    Ok(fits)
}

struct Search<'a, 'b> {
    context: &'a VolumeContext<'a>,
    scan: &'a mut VolumeScan<'b>,
    times: &'a [f64],
}

impl Search<'_, '_> {
    fn attempt(&mut self, piece: &DataPiece, layout: Layout) -> Result<LayoutOutcome> {
        let window = WindowedPiece::new(self.scan, piece, layout, &self.context.budget)?;
        let mut worst = Misfit::default();
        let is_wide = layout.reach() > FAR_REACH * largest(&sides(layout.extent));
        for &time in self.times.iter().rev().filter(|_| window.meets_fluid()) {
            let snapshot = match window.snapshot(time) {
                Err(Error::NotFinite { point, .. }) if !self.scan.region.contains([point[0], point[1], 0.0]) => {
                    return Ok(LayoutOutcome::Obstacle(Event { point: [point[0], point[1], 0.0], time }));
                }
                snapshot => snapshot?,
            };
            let misfit = window.misfit(&snapshot, time, self.scan)?;
            if is_wide && largest(&snapshot) > SWELLING * self.scan.size {
                return Ok(LayoutOutcome::Swells);
            }
            worst = if misfit.error > worst.error { misfit } else { worst };
        }
        let fits = worst.error <= self.scan.allowed_misfit(piece, &window.mesh);
        Ok(if fits { LayoutOutcome::Fits(window) } else { LayoutOutcome::Misses(window, worst) })
    }

    /// The window of the first of `layouts` that fits.
    fn first_fit(
        &mut self,
        piece: &DataPiece,
        layouts: impl Iterator<Item = Layout>,
        failures: &mut Failures,
    ) -> Result<Option<WindowedPiece>> {
        for layout in layouts {
            if failures.blocked.is_some_and(|blocked| layout.reach() >= blocked.layout.reach()) {
                continue;
            }
            match self.attempt(piece, layout)? {
                LayoutOutcome::Fits(window) => return Ok(Some(window)),
                LayoutOutcome::Misses(_, misfit) if failures.is_improved_by(layout, misfit.error, self.scan.size) => {
                    failures.best = Some(MissedLayout { layout, misfit });
                }
                LayoutOutcome::Obstacle(obstacle) => failures.blocked = Some(BlockedLayout { layout, obstacle }),
                LayoutOutcome::Misses(..) | LayoutOutcome::Swells => {}
            }
        }
        Ok(None)
    }

    /// Cuts caps out of `piece` where it is roughest, until a modest mesh fits the rest; they go to `open`.
    /// This gives up if the roughness is not confined to a few spots.
    fn divide(&mut self, mut piece: DataPiece, open: &mut Vec<DataPiece>) -> Result<Option<WindowedPiece>> {
        let accuracy = self.context.accuracy;
        let mut caps = Vec::<Cap>::new();
        let mut parts = Vec::new();
        let spacing = sides(piece.extent).iter().product::<f64>().sqrt() / TRIAL_CELLS;
        while caps.len() <= MAX_CAPS {
            let center = match self.attempt(&piece, Layout::narrowest(piece.extent, spacing, accuracy))? {
                LayoutOutcome::Fits(window) => {
                    open.extend(parts);
                    let coarser = layouts(piece.extent, accuracy, window.mesh.size());
                    return Ok(self.first_fit(&piece, coarser, &mut Failures::default())?.or(Some(window)));
                }
                LayoutOutcome::Misses(window, misfit) => window.roughest(misfit)?,
                LayoutOutcome::Obstacle(event) => event.point,
                LayoutOutcome::Swells => break,
            };
            if caps.iter().any(|cap| cap.distance(center) < CAP_CORE) {
                break;
            }

            let cap =
                Cap { center, radius: CAP_RADIUS * sharpness(accuracy) * spacing, sharpness: sharpness(accuracy) };
            caps.push(cap);
            parts.push(piece.cut(cap));
        }
        Ok(None)
    }

    /// The best of the `failures` with a warning, or an error if even that is of no use.
    fn best_effort(&self, piece: &DataPiece, failures: Failures) -> Result<FittedWindow> {
        let scan = &*self.scan;
        let source = &self.scan.source;
        let Some(MissedLayout { layout, misfit: Misfit { error, event } }) = failures.best else {
            return Err(match failures.blocked {
                Some(BlockedLayout { layout, obstacle: Event { point, time } }) => Error::invalid(
                    format!("{} is not finite at {}, just beyond a wall", source.name, source.place(point, time)),
                    format!("write it so that it stays smooth for at least {:.1e} beyond the fluid", layout.reach()),
                ),
                None => Error::invalid(format!("{} grows too fast beyond the fluid", source.name), "bound it"),
            });
        };
        let finest = layouts(piece.extent, scan.accuracy, MAX_MESH).last().unwrap_or(layout);
        let share = error / scan.size;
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
        if width.max(height) > 10.0 * scan.region.radius() {
            remedy += &format!(", or make it decay sooner: the grid must now span {width:.1e} by {height:.1e}");
        }
        if share > WORST_FIT {
            return Err(Error::invalid(cause, remedy));
        }
        let is_missed = error > WARNING_EXCESS * scan.allowed_misfit(piece, &layout.mesh());
        let warning = is_missed.then(|| format!("{cause}, so the tolerance may be missed; {remedy}"));
        Ok(FittedWindow {
            window: WindowedPiece::new(scan, piece, layout, &self.context.budget)?,
            shortfall: SHORTFALL_MARGIN * error,
            warning,
        })
    }
}
