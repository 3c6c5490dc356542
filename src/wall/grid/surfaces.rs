//! The surfaces and their sources between the nodes, for layer potentials with a quadrature of their own.

use std::fmt;
use std::ops::Range;

use super::WallGrid;
use super::space::{BasisTable, ClosedSurface, ProductRule, SheetGrid, Vector};
use crate::boundary::Topology;
use crate::error::{Error, Result};

/// One wall in space, as a map of the two angles of its [`Topology`]. [`WallGrid::surface`] gives it.
///
/// The angles are those that the wall was given in, but a sphere may have been turned. Take all geometry from here.
#[derive(Clone, Copy)]
pub struct SurfaceView<'a> {
    origin: Vector,
    sheet: &'a ClosedSurface,
    grid: &'a SheetGrid,
}

/// A point of a surface, and the sources there.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SurfacePoint {
    /// Where it is.
    pub position: [f64; 3],
    /// The unit normal out of the fluid.
    pub normal: [f64; 3],
    /// The area for a unit of solid angle on a map of the sphere, and for a unit of both angles on a map of the torus.
    pub stretch: f64,
    /// ρ, for each of the wall's [`pressure_unknowns`](SurfaceView::pressure_unknowns) set to 1.
    pub pressure_sources: Vec<f64>,
    /// **J**, for each of the wall's [`vortex_unknowns`](SurfaceView::vortex_unknowns) set to 1.
    pub vortex_sources: Vec<[f64; 3]>,
}

impl WallGrid {
    /// The surface of a `wall`. It refuses a grid in the plane, and a `wall` that is no index into [`walls`](Self::walls).
    pub fn surface(&self, wall: usize) -> Result<SurfaceView<'_>> {
        let space = self.space("a part that asks for the wall's surfaces")?;
        let (sheet, grid) = space.sheets().nth(wall).ok_or_else(|| {
            let cause = format!("wall {wall} was asked for, and the grid has {}", space.grids.len());
            Error::invalid(cause, "count the walls from 0")
        })?;
        Ok(SurfaceView { origin: space.outline.origin, sheet, grid })
    }

    /// The vector of traces of a `velocity` that is given at all [`positions`](Self::positions).
    pub fn traces(&self, velocity: &[[f64; 3]]) -> Result<Vec<f64>> {
        if velocity.len() != self.positions().len() {
            let cause = format!("{} velocities were given for {} nodes", velocity.len(), self.positions().len());
            return Err(Error::invalid(cause, "give one for each of the grid's positions"));
        }
        let mut traces = vec![0.0; self.trace_length()];
        self.geometry.project(velocity, &mut traces);
        Ok(traces)
    }
}

impl SurfaceView<'_> {
    /// What its angles mean.
    pub fn topology(&self) -> Topology {
        self.sheet.basis.topology
    }

    /// The angles of its nodes, in their order among the grid's [`positions`](WallGrid::positions).
    pub fn node_angles(&self) -> Vec<[f64; 2]> {
        (0..self.grid.rule.size()).map(|node| self.grid.rule.node(node)).collect()
    }

    /// The highest wavenumber of its sources along each angle.
    pub fn degrees(&self) -> [usize; 2] {
        self.grid.basis.degrees
    }

    /// Its places in a pressure source.
    pub fn pressure_unknowns(&self) -> Range<usize> {
        self.grid.pressure.clone()
    }

    /// Its places in a vortex source.
    pub fn vortex_unknowns(&self) -> Range<usize> {
        self.grid.vortex.clone()
    }

    /// The point at any two `angles`.
    ///
    /// ```
    /// use mixpot::{Problem, Settings, Wall, WallGrid, boundary::Sphere};
    ///
    /// let problem = Problem::exterior().wall(Wall::surface(Sphere::new([0.0, 0.0, 5.0], 2.0)?));
    /// let pole = WallGrid::new(&problem, &Settings::new())?.surface(0)?.point([0.0, 0.0]);
    /// assert!((pole.position[2] - 7.0).abs() < 1e-12 && (pole.stretch - 4.0).abs() < 1e-12);
    /// # Ok::<(), mixpot::Error>(())
    /// ```
    pub fn point(&self, angles: [f64; 2]) -> SurfacePoint {
        let rule = ProductRule::at(angles.map(|angle| vec![angle]));
        let frame = self.sheet.frames(&rule)[0];
        let [values, first, second] = BasisTable::new(&self.grid.basis, &rule).at(0);
        // The series are those of source × stretch of areas.
        let stretch = frame.normal.norm();
        let vortex = |(&first, &second): (&f64, &f64)| (frame.along([first, second]) / stretch).into();
        SurfacePoint {
            position: (self.origin + (self.sheet.center + frame.position)).into(),
            normal: (frame.normal / stretch).into(),
            stretch: stretch * self.sheet.length.powi(2) * self.sheet.basis.girth,
            pressure_sources: values.iter().map(|value| value / stretch).collect(),
            vortex_sources: first.iter().zip(&second).map(vortex).collect(),
        }
    }
}

impl fmt::Debug for SurfaceView<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut view = out.debug_struct("SurfaceView");
        view.field("topology", &self.topology()).field("degrees", &self.degrees()).finish_non_exhaustive()
    }
}
