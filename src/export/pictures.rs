//! The picture of the last frame, and the animation of all.

use std::str::FromStr;

use super::Export;
use super::folder::Folder;
use super::lattice::{AXES, Lattice};
use super::outlines::{curves, section};
use crate::error::{Error, Result};
use crate::flow::Flow;
use crate::grid::Outline;
use crate::output::FieldGrid;
use crate::plot::{Picture, Shading, rounded, write_gif};
use crate::simulation::Solution;

/// The fewest points along the longer side of the picture of a plane flow, and of a slice.
const PLANE_POINTS: usize = 400;
const SLICE_POINTS: usize = 80;
const FRAMES_PER_SECOND: f64 = 12.5;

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

#[derive(Clone, Debug, Default)]
pub(super) struct Pictures {
    quantity: Quantity,
    slice: Option<(usize, f64)>,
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
        self.pictures.slice = Some((axis, level));
        self
    }

    /// Sets whether to write the frames as a GIF too.
    pub fn animate(mut self, animate: bool) -> Self {
        self.pictures.animate = animate;
        self
    }
}

impl Pictures {
    /// The plane of `whole` that is shown, with at least so many `points` along its longer side.
    fn plane(&self, whole: &Lattice, points: usize) -> Result<Lattice> {
        let (normal, level) = match (self.slice, &whole.view[..]) {
            (None, [_, _, [low, high]]) => (2, 0.5 * (low + high)),
            (None, _) => (2, 0.0),
            (Some((axis, level)), [_, _, _]) if axis < 3 && level.abs() < 1e100 => (axis, level),
            (Some(_), [_, _, _]) => {
                return Err(Error::invalid("the slice is not a plane", "give x, y or z and a finite level"));
            }
            (Some(_), _) => return Err(Error::invalid("a plane flow has no slices", "leave out the slice")),
        };
        let axes = [[1, 2, 0], [0, 2, 1], [0, 1, 2]][normal];
        let view = [0, 1].map(|own| whole.view[axes[own]]);
        let counts = [0, 1].map(|own| whole.counts[axes[own]]);
        let factor = (points as f64 / counts[0].max(counts[1]) as f64).max(1.0);
        let counts = counts.map(|count| (factor * count as f64).round() as usize);
        Ok(Lattice { view: view.to_vec(), counts: counts.to_vec(), axes, level })
    }

    pub(super) fn check(&self, whole: &Lattice, outline: &dyn Outline, frames: usize) -> Result<()> {
        if self.animate && frames < 2 {
            return Err(Error::invalid("an animation needs at least 2 frames", "ask for more frames"));
        }
        let points = if whole.counts.len() == 2 { 0 } else { SLICE_POINTS };
        self.plane(whole, points)?.check(outline, if self.animate { frames } else { 1 })
    }

    /// `grids` are the snapshots of `solution` on the lattice `whole`.
    pub(super) fn write(
        &self,
        folder: &mut Folder<'_>,
        solution: &Solution,
        (whole, mut grids): (&Lattice, Vec<FieldGrid>),
        after_frame: &mut dyn FnMut(usize) -> Result<()>,
    ) -> Result<()> {
        let flows = solution.snapshots();
        let name = self.quantity.name();
        let is_plane = whole.counts.len() == 2;
        let plane = self.plane(whole, if is_plane { PLANE_POINTS } else { SLICE_POINTS })?;
        let last = flows.len() - 1;
        if !is_plane {
            grids = plane.sample(&flows[if self.animate { 0 } else { last }..], after_frame)?;
        }
        let mut still = match grids.last().filter(|grid| grid.counts() == plane.counts) {
            Some(grid) => grid.clone(),
            None => plane.sample(&flows[last..], &mut |_| Ok(()))?.remove(0),
        };
        if self.quantity == Quantity::Pressure {
            grids.iter_mut().chain([&mut still]).for_each(|grid| grid.subtract_mean("pressure"));
        }
        let walls = if is_plane { curves(solution.flow()) } else { section(solution.flow(), &plane) };
        let (field, shading, label) = match self.quantity {
            Quantity::Speed => ("velocity", Shading::Sequential, name.to_owned()),
            Quantity::Vorticity if is_plane => (name, Shading::Diverging, name.to_owned()),
            Quantity::Vorticity => (name, Shading::Diverging, format!("vorticity along {}", AXES[plane.axes[2]])),
            Quantity::Pressure => (name, Shading::Diverging, "pressure less its mean".to_owned()),
        };
        let place = format!(" in the plane {} = {}", AXES[plane.axes[2]], rounded(plane.level, 6));
        let report = solution.report();
        let picture = |(grid, flow): (_, &Flow)| Picture {
            grid,
            field,
            shading,
            title: format!("t = {}{}", rounded(flow.time(), 4), if is_plane { "" } else { &place }),
            label: &label,
            axes: [0, 1].map(|own| AXES[plane.axes[own]]),
            walls: &walls,
            exterior: is_plane && flow.grid().exterior,
            // A rough run still shows its streamlines.
            noise: report.speed * report.error_estimate.max(report.settings.resolved_tolerance()).min(1e-3),
        };
        folder.write(&format!("{name}.png"), |path| picture((&still, &flows[last])).write_png(path))?;
        if self.animate {
            let pictures: Vec<Picture<'_>> = grids.iter().zip(flows).map(picture).collect();
            folder.write(&format!("{name}.gif"), |path| write_gif(path, &pictures, FRAMES_PER_SECOND))?;
        }
        Ok(())
    }
}
