//! The picture of the last frame, and the animation of all.

use std::str::FromStr;

use super::Export;
use super::folder::Folder;
use super::outlines::{curves, section};
use super::sampling::{AXES, MAX_COORDINATE, SamplingGrid};
use crate::error::{Error, Result};
use crate::output::files::FieldGrid;
use crate::output::plot::{Picture, Shading, rounded, write_gif};
use crate::simulation::Solution;
use crate::wall::grid::Outline;

/// The fewest points along the longer side of the picture of a plane flow, and of a slice.
const PLANE_POINTS: usize = 400;
const SLICE_POINTS: usize = 80;
/// A GIF counts in hundredths of a second, and this is 8 of them for a frame.
const FRAMES_PER_SECOND: f64 = 12.5;
/// Streamlines are hidden below the run's error, but not above this share of the largest speed, so that a rough run
/// still has them.
const MAX_NOISE: f64 = 1e-3;

/// What the colours of a picture show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The length of the velocity.
    #[default]
    Speed,
    /// The vorticity; in a slice, its component across the slice.
    Vorticity,
    /// The pressure less its mean over the picture.
    Pressure,
}

impl Quantity {
    const ALL: [Self; 3] = [Self::Speed, Self::Vorticity, Self::Pressure];

    fn name(self) -> &'static str {
        match self {
            Self::Speed => "speed",
            Self::Vorticity => "vorticity",
            Self::Pressure => "pressure",
        }
    }
}

impl FromStr for Quantity {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|known| known.name().eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| Error::unknown("field", name, &Self::ALL.map(Self::name)))
    }
}

/// The plane where coordinate number `normal` equals `level`.
#[derive(Clone, Copy, Debug)]
struct SlicePlane {
    normal: usize,
    level: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct PictureOptions {
    quantity: Quantity,
    slice: Option<SlicePlane>,
    pub(super) animate: bool,
}

impl Export {
    /// Sets what the picture and the animation show. Default: the speed.
    pub fn field(mut self, quantity: Quantity) -> Self {
        self.pictures.quantity = quantity;
        self
    }

    /// In space, shows the plane where coordinate number `axis` (0 for x) equals `level`.
    ///
    /// The default is the plane of constant z through the middle of the view.
    pub fn slice(mut self, axis: usize, level: f64) -> Self {
        self.pictures.slice = Some(SlicePlane { normal: axis, level });
        self
    }

    /// Sets whether to write the frames as a GIF too.
    pub fn animate(mut self, animate: bool) -> Self {
        self.pictures.animate = animate;
        self
    }
}

impl PictureOptions {
    /// The plane of `whole` that is shown.
    fn slice_of(&self, whole: &SamplingGrid) -> Result<SlicePlane> {
        match self.slice {
            None if whole.is_plane() => Ok(SlicePlane { normal: 2, level: 0.0 }),
            None => {
                let [low, high] = whole.view[2];
                Ok(SlicePlane { normal: 2, level: 0.5 * (low + high) })
            }
            Some(_) if whole.is_plane() => Err(Error::invalid("a plane flow has no slices", "leave out the slice")),
            Some(slice) if slice.normal < 3 && slice.level.abs() < MAX_COORDINATE => Ok(slice),
            Some(_) => Err(Error::invalid("the slice is not a plane", "give x, y or z and a finite level")),
        }
    }

    /// A grid on the plane that is shown, with at least so many `points` along its longer side.
    fn plane(&self, whole: &SamplingGrid, points: usize) -> Result<SamplingGrid> {
        let SlicePlane { normal, level } = self.slice_of(whole)?;
        let [across, up] = match normal {
            0 => [1, 2],
            1 => [0, 2],
            _ => [0, 1],
        };
        let refinement = (points as f64 / whole.counts[across].max(whole.counts[up]) as f64).max(1.0);
        let count = |axis: usize| (refinement * whole.counts[axis] as f64).round() as usize;
        Ok(SamplingGrid {
            view: vec![whole.view[across], whole.view[up]],
            counts: vec![count(across), count(up)],
            axes: [across, up, normal],
            level,
        })
    }

    pub(super) fn check(&self, whole: &SamplingGrid, outline: &dyn Outline, frames: usize) -> Result<()> {
        if self.animate && frames < 2 {
            return Err(Error::invalid("an animation needs at least 2 frames", "ask for more frames"));
        }
        // The animation of a plane flow uses the grid as it is.
        let points = if whole.is_plane() { 0 } else { SLICE_POINTS };
        self.plane(whole, points)?.check(outline, if self.animate { frames } else { 1 })
    }

    /// The title of the colour bar. `normal` names the axis across a slice.
    fn label(&self, normal: Option<&str>) -> String {
        match (self.quantity, normal) {
            (Quantity::Vorticity, Some(axis)) => format!("vorticity along {axis}"),
            (Quantity::Pressure, _) => "pressure less its mean".to_owned(),
            (quantity, _) => quantity.name().to_owned(),
        }
    }

    /// `frames` are the snapshots of `solution` on the grid `whole`.
    pub(super) fn write(
        &self,
        folder: &mut Folder<'_>,
        solution: &Solution,
        whole: &SamplingGrid,
        mut frames: Vec<FieldGrid>,
        after_frame: &mut dyn FnMut(usize) -> Result<()>,
    ) -> Result<()> {
        let flows = solution.snapshots();
        let last = flows.len() - 1;
        let is_slice = !whole.is_plane();
        let plane = self.plane(whole, if is_slice { SLICE_POINTS } else { PLANE_POINTS })?;
        if is_slice {
            let first = if self.animate { 0 } else { last };
            frames = plane.sample(&flows[first..], after_frame)?;
        }
        let mut still = match frames.last().filter(|frame| frame.counts() == plane.counts) {
            Some(frame) => frame.clone(),
            None => plane.sample(&flows[last..], &mut |_| Ok(()))?.remove(0),
        };
        if self.quantity == Quantity::Pressure {
            frames.iter_mut().chain([&mut still]).for_each(|frame| frame.subtract_mean("pressure"));
        }

        let name = self.quantity.name();
        let is_speed = self.quantity == Quantity::Speed;
        let label = self.label(is_slice.then(|| plane.normal_name()));
        // Surfaces stay in place, so one section serves all frames.
        let walls = if is_slice { vec![section(solution.flow(), &plane)] } else { flows.iter().map(curves).collect() };
        let place = format!(" in the plane {} = {}", plane.normal_name(), rounded(plane.level, 6));
        let report = solution.report();
        let noise = report.speed * report.error_estimate.max(report.settings.resolved_tolerance()).min(MAX_NOISE);
        let picture = |grid, index: usize| Picture {
            grid,
            field: if is_speed { "velocity" } else { name },
            shading: if is_speed { Shading::Sequential } else { Shading::Diverging },
            title: format!("t = {}{}", rounded(flows[index].time(), 4), if is_slice { &place } else { "" }),
            label: &label,
            axes: [AXES[plane.axes[0]], AXES[plane.axes[1]]],
            walls: &walls[index.min(walls.len() - 1)],
            exterior: !is_slice && flows[index].grid().exterior,
            noise,
        };
        folder.write(&format!("{name}.png"), |path| picture(&still, last).write_png(path))?;
        if self.animate {
            let pictures: Vec<_> = frames.iter().enumerate().map(|(index, frame)| picture(frame, index)).collect();
            folder.write(&format!("{name}.gif"), |path| write_gif(path, &pictures, FRAMES_PER_SECOND))?;
        }
        Ok(())
    }
}
