//! The stresses at the nodes, from the pressure and the vorticity at a few of them and their derivatives along the wall.

use std::f64::consts::TAU;

use super::own::OwnShare;
use super::piece::PointValues;
use super::sum::{CurvePart, PlaneSummation};
use super::tree::TargetTree;
use super::{NODE_OPERATIONS, PlaneField, nodes};
use crate::error::Result;
use crate::field::flow::{Sources, Stress};
use crate::numerics::dense::map_each;
use crate::numerics::fourier::{Complex, wavenumber};
use crate::wall::grid::plane::{CurveGrid, FourierCurve};

/// About the operations for a wall's own stresses. They only decide when to use threads.
const WALL_OPERATIONS: usize = 3_000_000;
/// The binomial weights of neighbouring nodes in a mean that is blind to the ripple which a corner sends along the wall.
const RIPPLE_MEAN: [f64; 7] = [0.015_625, 0.093_75, 0.234_375, 0.312_5, 0.234_375, 0.093_75, 0.015_625];

/// The data may jump at a corner, so there its derivative is tapered by e^(−36 (k/k_max)^this), which keeps ripples local.
const TAPER_POWER: i32 = 12;

/// The derivative of u + iv in the parameter, at the nodes of a curve.
fn velocity_slopes(curve: &FourierCurve, grid: &CurveGrid, velocity: &[[f64; 3]]) -> Vec<Complex> {
    let count = grid.points();
    let mut slopes: Vec<Complex> = velocity.iter().map(|&[u, v, _]| Complex::new(u, v)).collect();
    grid.transform.analyse(&mut slopes);
    for (index, slope) in slopes.iter_mut().enumerate() {
        let mode = if 2 * index == count { 0.0 } else { wavenumber(index, count) };
        let taper = curve.paused().map_or(1.0, |_| (-36.0 * (2.0 * mode / count as f64).powi(TAPER_POWER)).exp());
        *slope *= Complex::new(0.0, taper * mode);
    }
    grid.transform.synthesise(&mut slopes);
    slopes
}

/// The node nearest to each corner of a `curve` whose wall has this `anchor`, in rising order.
fn corner_nodes(curve: &FourierCurve, grid: &CurveGrid, anchor: Complex) -> Vec<usize> {
    let nearest = |corner: Complex| {
        let distance = |node: &usize| (curve.center - anchor + grid.positions[*node] - corner).norm_sqr();
        (0..grid.points()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    };
    let corners = curve.paused().into_iter().flat_map(|walk| &walk.corners);
    let mut nodes: Vec<usize> = corners.filter_map(|corner| nearest(corner.position)).collect();
    nodes.sort_unstable();
    nodes
}

impl PlaneField {
    /// The stresses on all walls. `on_cornered` gives the potentials' values at the nodes of a wall with corners.
    pub(super) fn stresses_with(
        &self,
        on_cornered: impl Fn(&PlaneSummation, usize) -> Vec<PointValues> + Sync,
    ) -> Result<Vec<Vec<Stress>>> {
        let own = OwnShare::new(&self.sources);
        let walls = self.sources.grid.walls().len();
        let operations = walls * WALL_OPERATIONS + NODE_OPERATIONS * self.sources.grid.vortex_unknowns();
        self.with_summation(walls, |summation| {
            let of_others = TargetTree::new(summation, self.sources.grid.accuracy()).between_walls();
            map_each(summation.plane.curves().enumerate().collect(), operations, |(wall, (curve, grid))| {
                if curve.paused().is_some() {
                    return self.stresses_on(curve, grid, &on_cornered(summation, wall));
                }
                let mut first = of_others[wall];
                if summation.plane.has_corners {
                    let own = [CurvePart { curve: wall, panel: None }];
                    summation.add(&own, &[curve.center + grid.positions[0]], std::slice::from_mut(&mut first));
                } else {
                    first.add(own.at_first_node(curve, grid));
                }
                self.stresses_on(curve, grid, &self.integrated_along(grid, first))
            })
        })
    }

    /// The potentials' pressure and vorticity at the nodes of a `wall` with corners, well enough for its load.
    ///
    /// Their derivatives along the wall are not integrable at a corner, so each side takes its constants from its own
    /// fastest nodes. What is then wrong lies at nodes that stand for almost no length.
    pub(super) fn integrated_by_sides(&self, summation: &PlaneSummation, wall: usize) -> Vec<PointValues> {
        let plane = &summation.plane;
        let curve = &plane.outline.curves[wall];
        let grid = &plane.grids[wall];
        let count = grid.points();
        let mut ends = corner_nodes(curve, grid, plane.outline.anchors[wall]);
        ends.push(ends[0] + count);
        // Nodes are counted on past the seam, so that each side is one range.
        let sides = || ends.windows(2).map(|ends| ends[0] + count..ends[1] + count);
        let speed = |node: &usize| grid.speeds[node % count];
        let fastest = sides().map(|side| side.max_by(|a, b| speed(a).total_cmp(&speed(b))).unwrap_or(count));
        let reach = RIPPLE_MEAN.len() / 2;
        let nodes: Vec<usize> = fastest.flat_map(|node| node - reach..=node + reach).collect();
        let targets: Vec<Complex> = nodes.iter().map(|node| curve.center + grid.positions[node % count]).collect();
        let evaluated = TargetTree::new(summation, self.sources.grid.accuracy()).evaluate(&targets);
        let periodic = self.integrated_along(grid, PointValues::default());
        // The periodic integral spreads the false steps at the corners over the whole curve. This puts them back.
        let [pressure_drift, vorticity_drift] = self.slopes_along(grid).map(|slopes| {
            slopes.iter().zip(&grid.measures).map(|(slope, measure)| slope * measure).sum::<f64>() * TAU
                / (count * count) as f64
        });
        let integrated = |node: usize| PointValues {
            pressure: periodic[node % count].pressure + pressure_drift * node as f64,
            vorticity: periodic[node % count].vorticity + vorticity_drift * node as f64,
            ..PointValues::default()
        };
        let mut values = vec![PointValues::default(); count];
        let samples = nodes.chunks_exact(RIPPLE_MEAN.len()).zip(evaluated.chunks_exact(RIPPLE_MEAN.len()));
        for (side, (nodes, evaluated)) in sides().zip(samples) {
            let mut constants = PointValues::default();
            for ((&node, evaluated), weight) in nodes.iter().zip(evaluated).zip(RIPPLE_MEAN) {
                constants.pressure += weight * (evaluated.pressure - integrated(node).pressure);
                constants.vorticity += weight * (evaluated.vorticity - integrated(node).vorticity);
            }
            for node in side {
                values[node % count] = integrated(node);
                values[node % count].add(constants);
            }
        }
        values
    }

    /// The derivatives along a curve of the potentials' pressure and vorticity, weighted as traces are.
    ///
    /// The rates of the traces are those of the pressure and of −viscosity × vorticity.
    fn slopes_along(&self, grid: &CurveGrid) -> [Vec<f64>; 2] {
        let Sources { grid: wall, harmonic_rate, heat_rate, .. } = self.sources.as_ref();
        [
            harmonic_rate[wall.pressure_unknowns()..][grid.range.clone()].to_vec(),
            heat_rate[grid.range.clone()].iter().map(|rate| -rate / wall.viscosity()).collect(),
        ]
    }

    /// The potentials' pressure and vorticity at the nodes of a smooth curve, from their values at the `first`.
    fn integrated_along(&self, grid: &CurveGrid, first: PointValues) -> Vec<PointValues> {
        let [mut pressures, mut curls] = self.slopes_along(grid);
        nodes::integrate(grid, &mut pressures);
        nodes::integrate(grid, &mut curls);
        let at_node = |node: usize| PointValues {
            pressure: first.pressure + (pressures[node] - pressures[0]),
            vorticity: first.vorticity + (curls[node] - curls[0]),
            ..PointValues::default()
        };
        (0..grid.points()).map(at_node).collect()
    }

    /// The stresses on one curve, given the potentials' `values` at its nodes.
    ///
    /// With g′ the derivative of the wall velocity in arc length, the fluid exerts (p + 2ν τ·g′) n − ν (ω + 2 n·g′) τ.
    fn stresses_on(&self, curve: &FourierCurve, grid: &CurveGrid, values: &[PointValues]) -> Vec<Stress> {
        let sources = self.sources.as_ref();
        let nodes = grid.range.clone();
        let wall = &sources.grid;
        let viscosity = sources.grid.viscosity();
        let slopes = velocity_slopes(curve, grid, &sources.wall_velocity[nodes.clone()]);
        let stress = |(index, node): (usize, usize)| {
            let background = sources.background.get(node).copied().unwrap_or_default();
            let pressure = values[index].pressure + background.pressure + sources.pressure_level;
            let vorticity = values[index].vorticity + background.vorticity[2];
            // The wall velocity's derivative along the wall: its normal and its tangential component.
            let slope = slopes[index] * grid.normals[index].conj() / grid.speeds[index];
            let local = Complex::new(pressure + 2.0 * viscosity * slope.im, -viscosity * (vorticity + 2.0 * slope.re));
            let traction = local * grid.normals[index];
            let position = wall.positions()[node];
            let normal = wall.normals()[node];
            let weight = wall.weights()[node];
            Stress { position, normal, weight, pressure, traction: [traction.re, traction.im, 0.0] }
        };
        nodes.clone().enumerate().map(stress).collect()
    }
}
