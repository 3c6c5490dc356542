//! Forces and torques without the stress at any node.
//!
//! For a rigid motion v = a + e × x, the load on a wall is ∮ p v·n + ν ω·(v × n) + 2ν e·(n × u). The heat kernel is
//! symmetric, so in the second term it can act on v × n, once for the whole run, and not on the source.

use nalgebra::Matrix3;

use super::moments::Moments;
use crate::flow::{Load, Sources};
use crate::grid::Geometry;
use crate::grid::space::{Part, Radial, SpaceGrid, Symmetry, Vector};
use crate::numerics::{Matrix, dense};

/// The three components of n, and the nine of n xᵀ.
const LEVERS: usize = 12;

/// The integrals of the levers of `wall` times each Gaussian's pull (columns) toward one `node` of any wall.
fn layers(space: &SpaceGrid, wall: usize, node: (usize, usize), radials: &[Radial]) -> Matrix<f64> {
    let sheet = &space.outline.sheets[wall];
    let aim = space.aim(node, wall, Radial::narrowest(radials));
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

fn unpack(levers: &[f64]) -> (Vector, Matrix3<f64>) {
    (Vector::from_column_slice(&levers[..3]), Matrix3::from_column_slice(&levers[3..LEVERS]))
}

/// The [`layers`] of `wall` at all nodes, a column for each.
fn levers(space: &SpaceGrid, wall: usize, radials: &[Radial]) -> Matrix<f64> {
    let mut levers = Vec::new();
    for (own, (sheet, grid)) in space.sheets().enumerate() {
        let symmetry = Symmetry::shared([sheet, &space.outline.sheets[wall]]);
        let (originals, images) = symmetry.orbits(grid.basis.topology, &grid.rule);
        let layers = dense::map_each(originals, usize::MAX, |node| layers(space, wall, (own, node), radials));
        for image in images {
            for (normal, outer) in layers[image.original].as_slice().chunks_exact(LEVERS).map(unpack) {
                levers.extend((image.motion * normal).iter().chain(&(image.motion * outer * image.motion.transpose())));
            }
        }
    }
    Matrix::from_columns(LEVERS * radials.len(), levers)
}

/// The load on each wall.
pub(super) fn loads(space: &SpaceGrid, sources: &Sources) -> Vec<Load> {
    let moments = Moments::new(&sources.past, sources.grid.lag_basis());
    let nodes = space.nodes();
    let radials: Vec<Radial> = moments.radials().collect();
    // Nothing may wait on the cell: rayon, which makes the levers, may hand this thread other work that needs them.
    let levers = space.levers.get().unwrap_or_else(|| {
        let made = (0..space.grids.len()).map(|wall| levers(space, wall, &radials)).collect();
        space.levers.get_or_init(|| made)
    });
    let viscosity = sources.grid.viscosity();
    // The force, and the torque about the wall's own centre.
    let mut sums = vec![[Vector::zeros(); 2]; levers.len()];
    for (own, ((sheet, grid), range)) in space.sheets().zip(&nodes.ranges).enumerate() {
        let divergences = grid.table.sum(Part::Value, grid.with_divergence(sheet, &moments.values).1.view());
        let rates = grid.table.sum_tangential(moments.rates.view().subrows(grid.vortex.start, grid.vortex.len()));
        let potential_rates = grid.antiderivative(sheet, &sources.harmonic_rate[space.unknowns().0..]);
        for (node, place) in range.clone().enumerate() {
            let frame = &grid.frames[node];
            let weight = viscosity * sheet.measure() * grid.weights[node];
            for (gaussian, lag) in moments.lags.iter().enumerate() {
                // A Gaussian is twice its lag times its pull.
                let weight = 2.0 * lag * weight;
                let rate = weight * frame.along(rates.each_ref().map(|rates| grid.table.read(rates, node, gaussian)));
                let divergence = weight * grid.table.read(&divergences, node, gaussian);
                for ([force, torque], levers) in sums.iter_mut().zip(levers) {
                    let (normal, outer) = unpack(&levers.column(place)[LEVERS * gaussian..]);
                    *force -= normal.cross(&rate);
                    *torque -= outer * rate - outer.trace() * rate + 2.0 * divergence * normal;
                }
            }
            let background = sources.background.get(place).copied().unwrap_or_default();
            let area = nodes.weights[place] * Vector::from(nodes.normals[place]);
            let force = (background.pressure - potential_rates[node]) * area
                + viscosity * area.cross(&Vector::from(background.vorticity));
            sums[own][0] += force;
            sums[own][1] += frame.position.cross(&force)
                + 2.0 * viscosity * area.cross(&Vector::from(sources.wall_velocity[place]));
        }
    }
    let centers = space.outline.sheets.iter().map(|sheet| space.outline.origin + sheet.center);
    let load = |([force, torque], center): ([Vector; 2], Vector)| Load {
        force: force.into(),
        torque: (torque + center.cross(&force)).into(),
    };
    sums.into_iter().zip(centers).map(load).collect()
}
