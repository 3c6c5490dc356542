//! The stress at the nodes. It needs the pressure and the tangential vorticity, which have no jump across the wall.

use super::moments::Moments;
use crate::field::flow::{Sources, Stress};
use crate::numerics::{Matrix, dense};
use crate::wall::grid::Geometry;
use crate::wall::grid::space::{Image, Orbits, RadialKernel, SeriesKind, SpaceGrid, Symmetry, Vector, WallNode};

/// At the nodes of the surface `target`, the vorticity of the surface `source`: the gradient of the layer of div J,
/// less the Laplacian of the layer of J. Its normal part is a principal value.
fn vorticities(space: &SpaceGrid, moments: &Moments, target: usize, source: usize) -> Vec<Vector> {
    let sheets = &space.outline.sheets;
    let targets = &space.grids[target];
    let grid = &space.grids[source];
    let radials: Vec<RadialKernel> = moments.radials().collect();
    let size = grid.basis.size();
    let divergences = grid.divergence(&sheets[source], &moments.values);
    // A Gaussian is twice its lag times its pull.
    let rates = Matrix::from_fn(2 * size, radials.len(), |row, gaussian| {
        -2.0 * moments.lags[gaussian] * moments.rates[(grid.vortex.start + row, gaussian)]
    });
    let symmetry = Symmetry::shared([&sheets[target], &sheets[source]]);
    let Orbits { originals, images } = symmetry.orbits(targets.basis.topology, &targets.rule);
    // The sources are pulled back to the original node, summed with its integrals, and the result moved forward.
    let at_image = |integrals: &Matrix<f64>, image: &Image| {
        let mut sum = Matrix::zeros(3, 1);
        for gaussian in 0..radials.len() {
            let (gradient, turned) = rates.column(gaussian).split_at(size);
            let pulled = [
                image.pull_back(&grid.basis, SeriesKind::Gradient, gradient),
                image.pull_back(&grid.basis, SeriesKind::Turned, turned),
                image.pull_back(&grid.basis, SeriesKind::Scalar, divergences.column(gaussian)),
            ];
            let integrals = integrals.view().subcols(3 * gaussian, 3).transpose();
            dense::multiply_add(sum.view_mut(), 1.0, integrals, dense::view(&pulled.concat(), 3 * size));
        }
        image.motion * Vector::from_column_slice(sum.as_slice())
    };
    let orbits = dense::map_each(originals.into_iter().enumerate().collect(), usize::MAX, |(original, node)| {
        let integrals = space.integrals(WallNode { wall: target, node }, source, &radials, |frame, offset| {
            [frame.tangents[0], frame.tangents[1], offset]
        });
        let orbit = images.iter().enumerate().filter(|(_, image)| image.original == original);
        orbit.map(|(node, image)| (node, at_image(&integrals, image))).collect::<Vec<_>>()
    });
    let mut vorticities = vec![Vector::zeros(); images.len()];
    orbits.into_iter().flatten().for_each(|(node, vorticity)| vorticities[node] = vorticity);
    vorticities
}

/// The stresses on one `wall`, given the potentials' pressure at its first node and the `distant` vorticity at all.
pub(super) fn stresses(
    space: &SpaceGrid,
    sources: &Sources,
    moments: &Moments,
    distant: &[Vector],
    wall: usize,
    first_pressure: f64,
) -> Vec<Stress> {
    let nodes = space.nodes();
    let sheet = &space.outline.sheets[wall];
    let grid = &space.grids[wall];
    let range = nodes.ranges[wall].clone();
    let shares: Vec<_> =
        space.companions(wall).iter().map(|&source| vorticities(space, moments, wall, source)).collect();
    let pressure_unknowns = space.unknowns().pressure;
    let potential_rates = grid.antiderivative(sheet, &sources.harmonic_rate[pressure_unknowns..]);
    let slopes = grid.derivatives(sheet, &sources.wall_velocity[range.clone()]);
    let stress = |(node, place): (usize, usize)| {
        let background = sources.background.get(place).copied().unwrap_or_default();
        let pressure = first_pressure - (potential_rates[node] - potential_rates[0]) + background.pressure;
        let near: Vector = shares.iter().map(|share| share[node]).sum();
        let vorticity = near + distant[place] + Vector::from(background.vorticity);
        // (∇u + ∇uᵀ) n is ω × n + 2 ∇(u·n) at fixed n, and continuity gives that from derivatives along the wall.
        let normal = Vector::from(nodes.normals[place]);
        let along = grid.frames[node].duals().into_iter().zip(slopes[node]);
        let strain: Vector = along.map(|(dual, slope)| normal.dot(&slope) * dual - dual.dot(&slope) * normal).sum();
        let traction = pressure * normal + sources.grid.viscosity() * (normal.cross(&vorticity) - 2.0 * strain);
        let position = nodes.positions[place];
        let weight = nodes.weights[place];
        Stress { position, normal: normal.into(), weight, pressure, traction: traction.into() }
    };
    range.enumerate().map(stress).collect()
}
