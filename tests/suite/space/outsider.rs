//! A layer potential for maps of the sphere, on the public API alone, and the conformance checks in space.
//!
//! About each node it integrates by a polar rule. The rings take the principal value, and panels halve toward the pole.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use mixpot::boundary::Topology;
use mixpot::history::{Direct, SumOfExponentials};
use mixpot::potential::SurfacePotential;
use mixpot::{Error, HeatKernels, LayerPotential, Matrix, Operator, Result, SurfacePoint, WallGrid, conformance};
use nalgebra::Vector3;

type Vector = Vector3<f64>;

const RING_NODES: usize = 14;
/// Gauss's rule on [−1, 1] with six nodes: the positive ones, with their weights.
const GAUSS: [(f64, f64); 3] = [
    (0.238_619_186_083_196_9, 0.467_913_934_572_691),
    (0.661_209_386_466_264_5, 0.360_761_573_048_138_6),
    (0.932_469_514_203_152, 0.171_324_492_379_170_4),
];

/// The angles and the solid angle of each node of a rule about the `pole`, with so many `halvings` toward it.
fn polar_rule([colatitude, longitude]: [f64; 2], halvings: i32) -> Vec<([f64; 2], f64)> {
    let turn = nalgebra::Rotation3::from_euler_angles(0.0, colatitude, longitude);
    let mut edges = vec![PI, 0.75 * PI];
    edges.extend((1..=halvings).map(|power| PI * 0.5f64.powi(power)).chain([0.0]));
    let mut rule = Vec::new();
    for panel in edges.windows(2) {
        let half = 0.5 * (panel[0] - panel[1]);
        for (node, weight) in GAUSS.into_iter().flat_map(|(node, weight)| [(node, weight), (-node, weight)]) {
            let (sine, cosine) = (panel[1] + half * (1.0 + node)).sin_cos();
            for around in (0..RING_NODES).map(|index| TAU * index as f64 / RING_NODES as f64) {
                let unit = turn * Vector::new(sine * around.cos(), sine * around.sin(), cosine);
                let angles = [unit.xy().norm().atan2(unit.z), unit.y.atan2(unit.x)];
                rule.push((angles, half * weight * sine * TAU / RING_NODES as f64));
            }
        }
    }
    rule
}

struct Polar {
    grid: Arc<WallGrid>,
    /// The operator of the harmonic kernel.
    harmonic: Matrix<f64>,
    /// A column for each Gaussian of the lag basis, which holds its operator.
    gaussians: Matrix<f64>,
}

/// At a `target`, the velocity of each unknown of both sources (rows, in threes) under the harmonic kernel and under each
/// Gaussian (columns). With the offset d to a source and the kernel K, it is −K′/r times ρ d + d × J.
fn velocities(grid: &WallGrid, lags: &[f64], target: Vector, own_wall: usize, pole: [f64; 2]) -> Result<Matrix<f64>> {
    let mut velocities = Matrix::zeros(3 * grid.trace_length(), 1 + lags.len());
    for wall in 0..grid.walls().len() {
        let surface = grid.surface(wall)?;
        let rule = polar_rule(pole, if wall == own_wall { 9 } else { 1 });
        let mut terms = Matrix::zeros(3 * grid.trace_length(), rule.len());
        let mut pulls = Matrix::zeros(rule.len(), 1 + lags.len());
        for (node, &(angles, weight)) in rule.iter().enumerate() {
            let SurfacePoint { position, stretch, pressure_sources, vortex_sources, .. } = surface.point(angles);
            let offset = Vector::from(position) - target;
            let of_pressure = surface.pressure_unknowns().zip(pressure_sources.iter().map(|source| *source * offset));
            let places = surface.vortex_unknowns().map(|place| grid.pressure_unknowns() + place);
            for (place, term) in
                of_pressure.chain(places.zip(vortex_sources.iter().map(|&j| offset.cross(&Vector::from(j)))))
            {
                terms.column_mut(node)[3 * place..][..3].copy_from_slice((weight * stretch * term).as_slice());
            }
            pulls[(node, 0)] = 1.0 / (4.0 * PI * offset.norm().powi(3));
            for (index, lag) in lags.iter().enumerate() {
                let heat = (-0.25 * offset.norm_squared() / lag).exp() / (4.0 * PI * lag * (4.0 * PI * lag).sqrt());
                pulls[(node, 1 + index)] = heat / (2.0 * lag);
            }
        }
        velocities.add_scaled(1.0, &terms.times(&pulls));
    }
    Ok(velocities)
}

impl Polar {
    fn new(grid: Arc<WallGrid>) -> Result<Self> {
        let lags = grid.lag_basis().kernels().rule(0, 0.0).lags;
        let mut at_nodes = Vec::new();
        for (wall, nodes) in grid.walls().iter().enumerate() {
            let surface = grid.surface(wall)?;
            if surface.topology() != Topology::Sphere {
                return Err(Error::invalid("this potential serves maps of the sphere only", "leave `potential` unset"));
            }
            for (&target, angles) in grid.positions()[nodes.clone()].iter().zip(surface.node_angles()) {
                at_nodes.push(velocities(&grid, &lags, target.into(), wall, angles)?);
            }
        }
        let length = grid.trace_length();
        let operator = |kernel: usize, first: usize| {
            let velocity = |place: usize| -> Vec<[f64; 3]> {
                at_nodes.iter().map(|node| std::array::from_fn(|axis| node[(3 * place + axis, kernel)])).collect()
            };
            Ok((first..length).map(|place| grid.traces(&velocity(place))).collect::<Result<Vec<_>>>()?.concat())
        };
        let harmonic = Matrix::from_columns(length, operator(0, 0)?);
        let gaussians = (1..=lags.len()).map(|kernel| operator(kernel, grid.pressure_unknowns()));
        let gaussians = gaussians.collect::<Result<Vec<_>>>()?.concat();
        Ok(Self { harmonic, gaussians: Matrix::from_columns(length * grid.vortex_unknowns(), gaussians), grid })
    }
}

impl LayerPotential<f64> for Polar {
    fn grid(&self) -> &Arc<WallGrid> {
        &self.grid
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<f64>>> {
        Ok(Arc::new(self.harmonic.clone()))
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<f64>>> {
        let basis = self.grid.lag_basis();
        let own = basis.kernels().rule(0, 0.0);
        let narrowest = own.lags.iter().copied().fold(f64::INFINITY, f64::min).sqrt();
        let of_output = |output: usize| {
            let rule = kernels.rule(output, narrowest);
            self.gaussians.times(&own.weights.times(&basis.values(&rule.lags).times(&rule.weights)))
        };
        let outputs: Vec<Matrix<f64>> = (0..kernels.outputs()).map(of_output).collect();
        let rows = self.grid.trace_length();
        let columns = self.grid.vortex_unknowns();
        Ok(Arc::new(Matrix::from_fn(kernels.outputs() * rows, kernels.inputs() * columns, |row, column| {
            outputs[row / rows][(column % columns * rows + row % rows, column / columns)]
        })))
    }
}

#[test]
fn a_potential_on_the_public_api_conforms() {
    conformance::potential_in_space(Polar::new).assert_passed();
}

#[test]
fn the_built_in_potential_conforms() {
    conformance::potential_in_space(SurfacePotential::<f64>::new).assert_passed();
    conformance::potential_in_space(SurfacePotential::<f32>::new).assert_passed();
}

/// The built-in potential, with heat operators that are a thousandth too large.
struct Inflated(SurfacePotential<f64>);

impl LayerPotential<f64> for Inflated {
    fn grid(&self) -> &Arc<WallGrid> {
        self.0.grid()
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<f64>>> {
        self.0.harmonic()
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<f64>>> {
        let mut matrix = self.0.heat(kernels)?.matrix();
        matrix.as_mut_slice().iter_mut().for_each(|entry| *entry *= 1.001);
        Ok(Arc::new(matrix))
    }
}

#[test]
fn a_potential_that_is_slightly_wrong_fails() {
    let verdict = conformance::potential_in_space(|grid| Ok(Inflated(SurfacePotential::new(grid)?)));
    let failed: Vec<_> = verdict.checks().iter().filter(|check| !check.passed).map(|check| check.name).collect();
    assert_eq!(failed, ["step", "short step", "past slab", "Gaussians", "flow"], "{verdict}");
}

#[test]
fn the_built_in_histories_conform() {
    conformance::history_in_space(Direct::<f32>::new).assert_passed();
    conformance::history_in_space(SumOfExponentials::<f64>::new).assert_passed();
    conformance::history_in_space(SumOfExponentials::<f32>::new).assert_passed();
}
