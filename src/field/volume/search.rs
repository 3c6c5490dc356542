//! The choice of the pieces, and of each one's mesh and window.

use super::VolumeContext;
use super::band;
use super::checks::Misfit;
use super::ladder::{BlockedLayout, Failures, MissedLayout, WORST_FIT, layouts, narrowest};
use super::mesh::Extent;
use super::piece::{Cap, DataPiece};
use super::scan::{Event, VolumeScan};
use super::window::{Layout, WindowedPiece, sharpness};
use crate::error::{Error, Result};
use crate::numerics::extension::ExtensionRule;
use crate::numerics::largest;

/// The cells across the mesh on which caps are tried.
const TRIAL_CELLS: f64 = 300.0;
/// The most caps that are cut out of one piece.
const MAX_CAPS: usize = 12;
/// With so many pieces, none is divided any further.
const MAX_PIECES: usize = 32;

// The rest are empirical. They decide which meshes are tried and kept; every mesh is checked against the data.
/// A window that reaches beyond this share of the extent is watched for data that swells.
const FAR_REACH: f64 = 0.2;
/// Data swells if it is this many times larger beyond the fluid than in it.
const SWELLING: f64 = 10.0;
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
        let may_divide = fits.len() + open.len() < MAX_PIECES;
        let window = search.fit(&piece, may_divide.then_some(&mut open), &mut failures)?;
        fits.push(match window {
            Some(window) => window.into(),
            None => search.best_effort(&piece, failures)?,
        });
    }
    fits.retain(|fit| fit.window.meets_fluid());
    Ok(fits)
}

/// The sides of an `extent`, for a message.
fn spans(extent: Extent) -> String {
    extent.sides()[..extent.dimension].iter().map(|side| format!("{side:.1e}")).collect::<Vec<_>>().join(" by ")
}

struct Search<'a, 'b> {
    context: &'a VolumeContext<'a>,
    scan: &'a mut VolumeScan<'b>,
    times: &'a [f64],
}

impl Search<'_, '_> {
    /// A window for `piece`, or for what is left of it if parts may go to `open`. Cheap ways are tried first.
    fn fit(
        &mut self,
        piece: &DataPiece,
        mut open: Option<&mut Vec<DataPiece>>,
        failures: &mut Failures,
    ) -> Result<Option<WindowedPiece>> {
        let accuracy = self.context.accuracy;
        let sizes = self.context.region.sizes();
        let modest = sizes.modest_mesh.unwrap_or(0);
        let rule = band::rule(accuracy, self.scan.source.field.grid.as_ref().map(|grid| grid.order));
        for is_large in [false, true] {
            for extension in [None, Some(rule)] {
                let is_promising = match extension {
                    None => !self.scan.is_confined,
                    Some(_) if self.scan.is_confined => true,
                    Some(_) if is_large => failures.favour_extension(),
                    Some(_) => failures.blame_walls(&self.context.region),
                };
                if !is_promising {
                    continue;
                }
                let ladder = layouts(piece, accuracy, extension, if is_large { sizes.largest_mesh } else { modest });
                let ladder = ladder.filter(|layout| is_large == (layout.mesh().size() > modest));
                let mut window = self.first_fit(piece, ladder, failures)?;
                // Extensions are dear, so they are not divided unless they are the only way or the best so far.
                let may_divide = !is_large
                    && modest > 0
                    && (extension.is_none() || self.scan.is_confined || failures.favour_extension());
                if let Some(open) = open.as_mut().filter(|_| window.is_none() && may_divide) {
                    window = self.divide(piece.clone(), extension, open)?;
                }
                if window.is_some() {
                    return Ok(window);
                }
            }
        }
        Ok(None)
    }

    fn attempt(&mut self, piece: &DataPiece, layout: Layout) -> Result<LayoutOutcome> {
        let window = WindowedPiece::new(self.scan, piece, layout, &self.context.budget)?;
        let mut worst = Misfit::default();
        let is_wide = layout.reach() > FAR_REACH * layout.extent.longest_side();
        let padded = |point: &[f64]| std::array::from_fn(|axis| point.get(axis).copied().unwrap_or(0.0));
        for &time in self.times.iter().rev().filter(|_| window.meets_fluid()) {
            let snapshot = match window.snapshot(time) {
                Err(Error::NotFinite { point, .. }) if !self.scan.region.contains(padded(&point)) => {
                    return Ok(LayoutOutcome::Obstacle(Event { point: padded(&point), time }));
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
            if layout.reach() > 0.0 && failures.blocked.is_some_and(|blocked| layout.reach() >= blocked.layout.reach())
            {
                continue;
            }
            if failures.has_stalled(layout, self.scan.size) {
                break;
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
    fn divide(
        &mut self,
        mut piece: DataPiece,
        extension: Option<ExtensionRule>,
        open: &mut Vec<DataPiece>,
    ) -> Result<Option<WindowedPiece>> {
        let accuracy = self.context.accuracy;
        let mut caps = Vec::<Cap>::new();
        let mut parts = Vec::new();
        let spacing = piece.extent.mean_side() / TRIAL_CELLS;
        while caps.len() <= MAX_CAPS {
            let center = match self.attempt(&piece, narrowest(&piece, spacing, accuracy, extension))? {
                LayoutOutcome::Fits(window) => {
                    open.extend(parts);
                    let coarser = layouts(&piece, accuracy, extension, window.mesh.size());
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
        let finest = layouts(piece, scan.accuracy, None, scan.region.sizes().largest_mesh).last().unwrap_or(layout);
        let share = error / scan.size;
        let place = source.place(event.point, event.time);
        let cause = format!(
            "the volume grid cannot resolve {}: it is off by {share:.1e} of its size near {place}",
            source.name
        );
        let mut remedy = format!("smooth it over a length of {:.1e} or more", 4.0 * finest.spacing);
        if scan.region.polygons().is_none() {
            remedy += &format!(", in the fluid and up to {:.1e} beyond the walls", finest.reach());
        }
        if piece.extent.longest_side() > 10.0 * scan.region.radius() {
            remedy += &format!(", or make it decay sooner: the grid must now span {}", spans(piece.extent));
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
