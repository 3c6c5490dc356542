//! Forces and torques without the stress at any node.
//!
//! For a rigid motion v = a + e × x, the load on a wall is ∮ p v·n + ν ω·(v × n) + 2ν e·(n × u). The heat kernel is
//! symmetric, so in the second term it can act on v × n, once for the whole run, and not on the source. The
//! vorticity from other groups of walls is smooth, and is taken at the nodes.

use nalgebra::Matrix3;

use super::distant::distant_vorticity;
use super::moments::Moments;
use crate::error::Result;
use crate::field::flow::{Load, Sources};
use crate::numerics::{Matrix, dense};
use crate::wall::grid::Geometry;
use crate::wall::grid::space::{
    ClosedSurface, ModePart, Orbits, Placement, RadialKernel, SpaceGrid, Symmetry, Vector, WallGroup, WallNode,
};

/// The three components of n, and the nine of n xᵀ.
const LEVERS: usize = 12;

/// The integrals of the levers against one kernel.
struct LeverIntegrals {
    /// Of n.
    normal: Vector,
    /// Of n xᵀ.
    outer: Matrix3<f64>,
}

impl LeverIntegrals {
    fn read(levers: &[f64]) -> Self {
        Self { normal: Vector::from_column_slice(&levers[..3]), outer: Matrix3::from_column_slice(&levers[3..LEVERS]) }
    }
}

/// The force on a wall, and the torque about its own centre.
#[derive(Clone, Copy, Default)]
struct CentralLoad {
    force: Vector,
    torque: Vector,
}

/// The integrals of the levers of `wall` times each Gaussian's pull (columns) toward a `target` on any wall.
fn layers(space: &SpaceGrid, wall: usize, target: WallNode, radials: &[RadialKernel]) -> Matrix<f64> {
    let sheet = &space.outline.sheets[wall];
    let aim = space.aim((target.wall, target.node), wall, RadialKernel::narrowest(radials));
    let rule = sheet.rule(&aim, sheet.basis.degrees.map(|degree| 2 * degree), space.digits);
    let mut squares = Vec::with_capacity(rule.size());
    let mut levers = Vec::with_capacity(LEVERS * rule.size());
    for (frame, weight) in sheet.frames(&rule).iter().zip(rule.weights(sheet.measure())) {
        squares.push((frame.position - aim.target).norm_squared());
        levers.extend_from_slice((weight * frame.normal).as_slice());
        levers.extend_from_slice((weight * frame.normal * frame.position.transpose()).as_slice());
    }
    let mut kernels = Matrix::zeros(rule.size(), radials.len());
    radials.iter().enumerate().for_each(|(index, radial)| radial.pulls(&squares, kernels.column_mut(index)));
    dense::product(dense::view(&levers, LEVERS), kernels.view())
}

/// The [`layers`] of `wall` at all nodes of its `group`, a column for each.
fn levers(space: &SpaceGrid, group: &WallGroup, wall: usize, radials: &[RadialKernel]) -> Matrix<f64> {
    let mut levers = Vec::new();
    for &own in &group.walls {
        let grid = &space.grids[own];
        let symmetry = Symmetry::shared([&space.outline.sheets[own], &space.outline.sheets[wall]]);
        let Orbits { originals, images } = symmetry.orbits(grid.basis.topology, &grid.rule);
        let layers =
            dense::map_each(originals, usize::MAX, |node| layers(space, wall, WallNode { wall: own, node }, radials));
        for image in images {
            for LeverIntegrals { normal, outer } in
                layers[image.original].as_slice().chunks_exact(LEVERS).map(LeverIntegrals::read)
            {
                levers.extend((image.motion * normal).iter().chain(&(image.motion * outer * image.motion.transpose())));
            }
        }
    }
    Matrix::from_columns(LEVERS * radials.len(), levers)
}

/// The load on each wall.
pub(super) fn loads(space: &SpaceGrid, sources: &Sources) -> Result<Vec<Load>> {
    let moments = Moments::new(&sources.past, sources.grid.lag_basis());
    let radials: Vec<RadialKernel> = moments.radials().collect();
    let of_group = |group: &WallGroup| group.walls.iter().map(|&wall| levers(space, group, wall, &radials)).collect();
    let levers = space.levers.get_or_compute(|| space.groups.iter().map(of_group).collect());
    let distant = distant_vorticity(&sources.grid, space, &moments)?;
    let mut loads: Vec<_> = (0..space.grids.len()).map(|wall| local_terms(space, sources, &distant, wall)).collect();
    let viscosity = sources.grid.viscosity();
    for (group, levers) in space.groups.iter().zip(levers) {
        for copy in &group.placements {
            for (&wall, terms) in copy.walls.iter().zip(vorticity_terms(space, &moments, group, copy, levers)) {
                loads[wall].force += viscosity * copy.rotation * terms.force;
                loads[wall].torque += viscosity * copy.rotation * terms.torque;
            }
        }
    }
    let about_origin = |(sheet, CentralLoad { force, torque }): (&ClosedSurface, CentralLoad)| {
        let center = space.outline.origin + sheet.center;
        Load { force: force.into(), torque: (torque + center.cross(&force)).into() }
    };
    Ok(space.outline.sheets.iter().zip(loads).map(about_origin).collect())
}

/// The terms that are known at the nodes of a `wall`: the pressure, the wall's velocity, and the vorticity of the
/// background and of `distant` walls.
fn local_terms(space: &SpaceGrid, sources: &Sources, distant: &[Vector], wall: usize) -> CentralLoad {
    let nodes = space.nodes();
    let grid = &space.grids[wall];
    let viscosity = sources.grid.viscosity();
    let pressure_unknowns = space.unknowns().pressure;
    let potential_rates = grid.antiderivative(&space.outline.sheets[wall], &sources.harmonic_rate[pressure_unknowns..]);
    let mut load = CentralLoad::default();
    for (node, place) in nodes.ranges[wall].clone().enumerate() {
        let background = sources.background.get(place).copied().unwrap_or_default();
        let area = nodes.weights[place] * Vector::from(nodes.normals[place]);
        let force = (background.pressure - potential_rates[node]) * area
            + viscosity * area.cross(&(distant[place] + Vector::from(background.vorticity)));
        load.force += force;
        load.torque += grid.frames[node].position.cross(&force)
            + 2.0 * viscosity * area.cross(&Vector::from(sources.wall_velocity[place]));
    }
    load
}

/// ∮ ω·(v × n) on each wall of one `copy` of a `group`, for the vorticity of those walls, as if it stood like the group.
///
/// With R the source of the Laplacian, and N and M the integrals of n and n xᵀ, a node adds −N × R to the force and
/// (tr M − M) R − 2 N div J to the torque.
fn vorticity_terms(
    space: &SpaceGrid,
    moments: &Moments,
    group: &WallGroup,
    copy: &Placement,
    levers: &[Matrix<f64>],
) -> Vec<CentralLoad> {
    let mut loads = vec![CentralLoad::default(); levers.len()];
    let mut first_node = 0;
    for (&original, &source) in group.walls.iter().zip(&copy.walls) {
        let sheet = &space.outline.sheets[source];
        let grid = &space.grids[source];
        let divergences = grid.table.sum(ModePart::Value, grid.divergence(sheet, &moments.values).view());
        let rates = grid.table.sum_tangential(grid.vortex_rows(&moments.rates));
        for (node, frame) in space.grids[original].frames.iter().enumerate() {
            for (gaussian, lag) in moments.lags.iter().enumerate() {
                // A Gaussian is twice its lag times its pull.
                let weight = 2.0 * lag * sheet.measure() * grid.weights[node];
                let rate = weight * frame.along(rates.each_ref().map(|rates| grid.table.read(rates, node, gaussian)));
                let divergence = weight * grid.table.read(&divergences, node, gaussian);
                for (load, levers) in loads.iter_mut().zip(levers) {
                    let levers = &levers.column(first_node + node)[LEVERS * gaussian..];
                    let LeverIntegrals { normal, outer } = LeverIntegrals::read(levers);
                    load.force -= normal.cross(&rate);
                    load.torque -= outer * rate - outer.trace() * rate + 2.0 * divergence * normal;
                }
            }
        }
        first_node += grid.frames.len();
    }
    loads
}
