//! The lattice laid over the walls: all of advection that does not depend on time.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::fine_wall::{FineWall, curve_places};
use super::flux::{FluxOperator, RoughnessGauge};
use super::green::LatticeGreen;
use super::lattice::FlowLattice;
use super::near::NearField;
use super::rim::LatticeRim;
use super::stencils::{LatticeReach, PointStencils};
use super::ties::{TieCandidates, WallTies};
use crate::error::Result;
use crate::numerics::extension::{CLEARANCE, ExtensionRule, LatticeRegion, depths};
use crate::numerics::fourier::{Complex, fast_size};
use crate::wall::grid::plane::PlaneGrid;
use crate::wall::grid::{Budget, Reservation, WallGrid};

/// About the numbers that are held for each node: kernels, terms, tables of weights and the work of a step.
const NUMBERS_PER_NODE: f64 = 260.0;
const NAME: &str = "the grid for advection";
/// The walls are drawn as polygons with at least so many sides to a cell.
const SIDES_PER_CELL: f64 = 6.0;
/// Within so many cells of a singular corner the velocity is not expected to be smooth.
pub(crate) const CORNER_CELLS: f64 = 8.0;

/// What fixes a lattice.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LatticeLayout {
    /// The lowest and the highest corner of the rectangle in which the flow is resolved.
    pub(crate) core: [Complex; 2],
    pub(crate) is_unbounded: bool,
    pub(crate) spacing: f64,
    /// The relative accuracy of the potentials on it.
    pub(crate) accuracy: f64,
    pub(crate) rule: ExtensionRule,
    /// Viscosity × the longest step.
    pub(crate) step_lag: f64,
}

impl LatticeLayout {
    fn reach(&self) -> LatticeReach {
        LatticeReach::new(self.accuracy)
    }

    /// The longest lag that the wall holds. Its oldest slab ended less than δ before the present step.
    fn longest_lag(&self) -> f64 {
        self.reach().smooth_lag() * self.spacing.powi(2) + 2.0 * self.step_lag
    }

    /// The corners of the lattice. In a vessel, no slab that it takes over may reach the fluid from a periodic image.
    fn corners(&self) -> [Complex; 2] {
        let reach = self.reach();
        let of_slabs = reach.of_lag(self.longest_lag()) / self.spacing;
        let of_wall = self.rule.width.max(reach.of_sinc()).max(reach.of_lag(reach.smooth_lag()).ceil());
        let cells = if self.is_unbounded { of_slabs.max(LatticeRim::width(reach)) } else { 0.5 * of_slabs };
        let margin = Complex::new(1.0, 1.0) * (cells.max(of_wall) + 1.0) * self.spacing;
        [self.core[0] - margin, self.core[1] + margin]
    }

    /// Refuses a lattice that would take more than a `limit` of bytes.
    pub(crate) fn check_memory(&self, limit: f64) -> Result<()> {
        Budget::new(limit).reserve::<f64>(NAME, NUMBERS_PER_NODE * self.nodes()).map(drop)
    }

    /// About its nodes.
    pub(crate) fn nodes(&self) -> f64 {
        let [low, high] = self.corners();
        (high.re - low.re) * (high.im - low.im) / self.spacing.powi(2)
    }
}

pub(crate) struct FlowDomain {
    pub(super) plane: Arc<PlaneGrid>,
    pub(crate) green: Arc<LatticeGreen>,
    pub(super) reach: LatticeReach,
    pub(super) viscosity: f64,
    /// The nodes that are clear of the walls.
    pub(super) fluid: Vec<usize>,
    /// Those of them that are clear of corners and of the rim too.
    pub(super) trusted: Vec<usize>,
    pub(super) ties: WallTies,
    pub(super) near: NearField,
    pub(super) flux: FluxOperator,
    pub(super) gauge: RoughnessGauge,
    pub(super) corner_gauge: RoughnessGauge,
    pub(crate) has_singular_corners: bool,
    /// Whether some wall is open or slips, and so needs the lattice's pressure and vorticity.
    pub(super) bears_stress: bool,
    /// The wall for Gaussians of the lag δ, and their stencils.
    smooth_wall: FineWall,
    spreading: PointStencils,
    pub(super) at_walls: PointStencils,
    _memory: [Reservation; 2],
}

fn corner_places(plane: &PlaneGrid, lattice: &FlowLattice) -> Vec<Complex> {
    plane.singular_corners().map(|corner| lattice.place([corner.re, corner.im, 0.0])).collect()
}

impl FlowDomain {
    pub(crate) fn new(grid: &WallGrid, layout: &LatticeLayout, candidates: &TieCandidates<'_>) -> Result<Self> {
        let plane = Arc::clone(grid.plane_with_corners("advection")?);
        let of_lattice = grid.budget.reserve::<f64>(NAME, NUMBERS_PER_NODE * layout.nodes())?;
        let lattice = FlowLattice::new(layout.corners(), layout.spacing);
        let reach = layout.reach();
        let polygons = plane.outline.curves.iter().map(|curve| {
            let sides = (SIDES_PER_CELL * TAU * curve.top_speed / layout.spacing) as usize;
            curve_places(&plane, curve, &lattice, fast_size(sides.max(curve.samples.len())))
        });
        let depths =
            depths(lattice.counts, &polygons.collect::<Vec<_>>(), layout.is_unbounded, layout.rule.width + 1.0);
        let corners = corner_places(&plane, &lattice);
        let is_clear =
            |place: Complex, cells: f64| corners.iter().all(|corner| (place - corner).norm_sqr() > cells * cells);
        let ties = WallTies::new(candidates, &plane, &lattice, &corners, reach);
        let region =
            LatticeRegion { counts: lattice.counts, depths: &depths, ties: &ties.places, rough_points: &corners };
        let rim = layout.is_unbounded.then(|| LatticeRim::new(&lattice, reach));
        // The rim's own steepness shows a few cells beyond it.
        let least_inset = if layout.is_unbounded { LatticeRim::width(reach) + layout.rule.width } else { 0.0 };
        let is_trusted = |node: usize| {
            let place = lattice.place_of(node);
            depths[node] < -CLEARANCE && lattice.inset(place) > least_inset && is_clear(place, CORNER_CELLS)
        };
        let trusted: Vec<bool> = (0..lattice.size()).map(is_trusted).collect();
        let is_at_corner =
            |node: usize| depths[node] < -CLEARANCE && !is_clear(lattice.place_of(node), 2.0 * CORNER_CELLS);
        let corner_gauge = RoughnessGauge::new(&lattice, &(0..lattice.size()).map(is_at_corner).collect::<Vec<_>>());
        let flux = FluxOperator::new(&lattice, &region, layout.rule, rim);
        let near = NearField::new(&plane, &lattice, &depths, reach, layout.longest_lag());
        let of_walls = grid.budget.reserve::<f64>(
            "the walls on the grid for advection",
            (flux.extension.entries() + near.entries()) as f64,
        )?;
        let smooth_wall = FineWall::new(&plane, reach.smooth_lag() * layout.spacing.powi(2), reach.digits);
        let wall_places: Vec<Complex> = grid.positions().iter().map(|point| lattice.place(*point)).collect();
        Ok(Self {
            reach,
            viscosity: grid.viscosity(),
            fluid: (0..lattice.size()).filter(|&node| depths[node] < -CLEARANCE).collect(),
            gauge: RoughnessGauge::new(&lattice, &trusted),
            trusted: (0..lattice.size()).filter(|&node| trusted[node]).collect(),
            corner_gauge,
            has_singular_corners: !corners.is_empty(),
            bears_stress: !candidates.is_open.is_empty(),
            ties,
            near,
            flux,
            spreading: PointStencils::spreading(&lattice, &smooth_wall.places(&plane, &lattice), reach),
            smooth_wall,
            at_walls: PointStencils::interpolating(&lattice, &wall_places, reach),
            green: Arc::new(LatticeGreen::new(lattice, !layout.is_unbounded)),
            plane,
            _memory: [of_lattice, of_walls],
        })
    }

    /// The nodes at which the velocity is computed.
    pub(crate) fn fluid_points(&self) -> Vec<[f64; 3]> {
        let lattice = &self.green.lattice;
        self.fluid.iter().map(|&node| lattice.point(lattice.place_of(node))).collect()
    }

    /// δ.
    pub(super) fn smooth_lag(&self) -> f64 {
        self.reach.smooth_lag() * self.green.lattice.spacing.powi(2)
    }

    /// The Gaussians of the lag δ of a complex `source` on the walls, at the nodes.
    pub(super) fn spread(&self, source: &[Complex]) -> Vec<Complex> {
        let mut values = self.green.lattice.zeros();
        self.spreading.spread(&self.smooth_wall.strengths(&self.plane, source), &mut values);
        values
    }
}
