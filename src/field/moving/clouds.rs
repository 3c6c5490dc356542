//! The field of the old vortices at many points. They are wide, so it is smooth and can be interpolated.

use std::collections::BTreeMap;

use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::{chebyshev_node, lagrange};
use crate::numerics::{Matrix, add_scaled, dense};
use crate::wall::moving::{MovingState, VortexCloud};

/// The side of a box over the root of the youngest vortex's lag. In the box's own coordinate that vortex is e^(−x²).
const BOX_SIDE: f64 = 4.0;
/// Chebyshev nodes follow it to e^(−digits) if they are this many for each digit, and so many more.
const NODES_PER_DIGIT: f64 = 0.6;
const SPARE_NODES: usize = 7;
/// Targets that are summed plainly are taken so many at a time.
const TARGET_BATCH: usize = 64;
/// About the operations for one target and one vortex. It only decides when to use threads.
const VORTEX_OPERATIONS: usize = 40;

/// The two components of the velocity, and the vorticity, at each of `targets`, in units.
pub(super) fn field(state: &MovingState, targets: &[Complex]) -> Vec<[f64; 3]> {
    let now = state.assembler.grid.viscosity() * state.frame.geometry.time;
    let plainly = |targets: &[Complex]| -> Vec<[f64; 3]> {
        let field = VortexCloud::field(state.wake.clouds(), targets, now);
        field
            .velocities
            .iter()
            .zip(field.vorticities)
            .map(|(velocity, curl)| [velocity.re, velocity.im, curl])
            .collect()
    };
    let count = (NODES_PER_DIGIT * state.assembler.digits) as usize + SPARE_NODES;
    let nodes: Vec<f64> = (0..count).map(|node| 0.5 + 0.5 * chebyshev_node(node, count)).collect();
    let side = BOX_SIDE * state.wake.clouds().map(|cloud| now - cloud.latest_birth()).fold(now, f64::min).sqrt();
    let corner = |target: Complex| Complex::new((target.re / side).floor(), (target.im / side).floor());
    let interpolated = |targets: &[Complex]| -> Vec<[f64; 3]> {
        let corner = corner(targets[0]);
        let lattice = nodes.iter().flat_map(|&y| nodes.iter().map(move |&x| side * (corner + Complex::new(x, y))));
        let values = Matrix::from_columns(3 * count, plainly(&lattice.collect::<Vec<_>>()).into_flattened());
        let mut weights = Matrix::zeros(count, 1);
        let at_target = |target: &Complex| {
            let local = target / side - corner;
            lagrange(&nodes, local.im, weights.as_mut_slice());
            let line = values.times(&weights);
            lagrange(&nodes, local.re, weights.as_mut_slice());
            let mut sum = [0.0; 3];
            line.as_slice()
                .chunks_exact(3)
                .zip(weights.as_slice())
                .for_each(|(value, &weight)| add_scaled(&mut sum, weight, value));
            sum
        };
        targets.iter().map(at_target).collect()
    };

    let mut boxes: BTreeMap<[u64; 2], Vec<usize>> = BTreeMap::new();
    for (index, corner) in targets.iter().map(|target| corner(*target)).enumerate() {
        boxes.entry([corner.re.to_bits(), corner.im.to_bits()]).or_default().push(index);
    }
    let is_crowded = |members: &Vec<usize>| members.len() > (2 * count * count).max(TARGET_BATCH);
    let (mut groups, sparse): (Vec<_>, Vec<_>) = boxes.into_values().partition(is_crowded);
    groups.extend(sparse.concat().chunks(TARGET_BATCH).map(<[usize]>::to_vec));
    let operations = VORTEX_OPERATIONS * state.wake.vortices() * targets.len();
    let of_groups = dense::map_each(groups.iter().collect(), operations, |members: &Vec<usize>| {
        let own: Vec<Complex> = members.iter().map(|&index| targets[index]).collect();
        if is_crowded(members) { interpolated(&own) } else { plainly(&own) }
    });
    let mut field = vec![[0.0; 3]; targets.len()];
    groups.iter().flatten().zip(of_groups.into_iter().flatten()).for_each(|(&index, value)| field[index] = value);
    field
}
