//! Approximate inverses of a step's system, body by body and mode by mode.
//!
//! On a sphere each mode keeps to itself, so its inverse is exact. Any other map of the sphere gets that of the sphere
//! with its area, and a torus that of a flat wall.

use std::ops::Range;

use super::{ClosedSurface, RadialKernel, SheetGrid, SpaceGrid, SphereSymbol, sphere_symbols};
use crate::boundary::Topology;
use crate::numerics::Matrix;
use crate::numerics::dense::Factors;
use crate::wall::grid::{Geometry, Unknowns, flat_symbol};
use crate::wall::lag::{HeatKernels, LagRule};

/// The inverse on one mode. Matrices have a row and a column for each stage.
struct ModeInverse {
    /// 1/N.
    normal: f64,
    /// H/N.
    elimination: f64,
    /// The inverse on the part of the vortex source that has divergence.
    gradient: Matrix<f64>,
    /// R, the inverse on the rest once ρ is eliminated.
    turned: Matrix<f64>,
    /// E, the normal trace of that part's heat layer, less that of its steady flow.
    leak: Matrix<f64>,
}

/// The inverses of one wall and its copies.
struct WallInverse {
    /// Their places in a pressure source. Those in a vortex source are twice these.
    copies: Vec<Range<usize>>,
    inverses: Vec<ModeInverse>,
    /// Which of them each mode takes.
    choices: Vec<usize>,
}

/// Where the three series of one mode lie.
struct ModePlaces {
    pressure: usize,
    gradient: usize,
    turned: usize,
}

pub(super) struct StageInverse {
    walls: Vec<WallInverse>,
    unknowns: Unknowns,
    stages: usize,
}

impl StageInverse {
    pub(super) fn new(space: &SpaceGrid, kernels: &HeatKernels, filtered: bool) -> Self {
        let stages = kernels.outputs();
        let floor = space.scales().wavenumber.powi(-2);
        let rules: Vec<_> = (0..stages).map(|stage| kernels.rule_within(stage, floor, 0.0..f64::INFINITY)).collect();
        let mut walls = Vec::new();
        for group in &space.groups {
            for (index, &wall) in group.walls.iter().enumerate() {
                let sheet = &space.outline.sheets[wall];
                let grid = &space.grids[wall];
                let dampings: Vec<f64> = grid.damping().map(|damping| if filtered { damping } else { 0.0 }).collect();
                let copies = group.placements.iter().map(|copy| space.grids[copy.walls[index]].pressure.clone());
                let modes = &grid.basis.modes;
                let (inverses, choices) = match grid.basis.topology {
                    Topology::Sphere => {
                        (on_sphere(sheet, grid, &rules, &dampings), modes.iter().map(|mode| mode.indices[0]).collect())
                    }
                    Topology::Torus => (on_flat_wall(sheet, grid, &rules, &dampings), (0..modes.len()).collect()),
                };
                walls.push(WallInverse { copies: copies.collect(), inverses, choices });
            }
        }
        Self { walls, unknowns: space.unknowns(), stages }
    }

    fn for_modes(&self, mut visit: impl FnMut(&ModeInverse, ModePlaces)) {
        for wall in &self.walls {
            for copy in &wall.copies {
                for (mode, &choice) in wall.choices.iter().enumerate() {
                    let gradient = 2 * copy.start + mode;
                    let places = ModePlaces { pressure: copy.start + mode, gradient, turned: gradient + copy.len() };
                    visit(&wall.inverses[choice], places);
                }
            }
        }
    }

    /// Applies the inverse of the reduced system to the tangential `traces` at all stages.
    pub(super) fn invert_reduced(&self, traces: &mut [f64]) {
        let stride = self.unknowns.vortex;
        let mut given = vec![0.0; self.stages];
        self.for_modes(|inverse, places| {
            transform(&inverse.gradient, &mut traces[places.gradient..], stride, &mut given);
            transform(&inverse.turned, &mut traces[places.turned..], stride, &mut given);
        });
    }

    /// The same for the deficit form. For the traces (f, g), μ = R(g − H f/N) and ρ = (f − Eμ)/N.
    pub(super) fn invert_deficit(&self, traces: &mut [f64]) {
        let Unknowns { pressure: normal, vortex } = self.unknowns;
        let stride = normal + vortex;
        let mut given = vec![0.0; self.stages];
        self.for_modes(|inverse, ModePlaces { pressure, gradient, turned }| {
            for stage in traces.chunks_exact_mut(stride) {
                stage[normal + turned] -= inverse.elimination * stage[pressure];
            }
            transform(&inverse.gradient, &mut traces[normal + gradient..], stride, &mut given);
            transform(&inverse.turned, &mut traces[normal + turned..], stride, &mut given);
            for stage in 0..self.stages {
                let leak = |input: usize| inverse.leak[(stage, input)] * traces[input * stride + normal + turned];
                let leak: f64 = (0..self.stages).map(leak).sum();
                let trace = &mut traces[stage * stride + pressure];
                *trace = inverse.normal * (*trace - leak);
            }
        });
    }
}

/// Multiplies by `matrix` the vector whose entries lie `stride` apart in `values`. `given` is room for it.
fn transform(matrix: &Matrix<f64>, values: &mut [f64], stride: usize, given: &mut [f64]) {
    given.iter_mut().enumerate().for_each(|(stage, given)| *given = values[stage * stride]);
    for stage in 0..given.len() {
        values[stage * stride] = given.iter().enumerate().map(|(input, given)| matrix[(stage, input)] * given).sum();
    }
}

/// `diagonal` times the identity plus `scale` times `matrix`.
fn shifted(diagonal: f64, scale: f64, matrix: &Matrix<f64>) -> Matrix<f64> {
    Matrix::from_fn(matrix.rows(), matrix.columns(), |row, column| {
        scale * matrix[(row, column)] + if row == column { diagonal } else { 0.0 }
    })
}

fn inverted(matrix: Matrix<f64>) -> Matrix<f64> {
    Factors::new(matrix).inverse()
}

impl ModeInverse {
    /// On the constant, the vortex source meets its jump alone. N is 1: outside a body by Gauss's law, and in a vessel by
    /// the gauge.
    fn of_constant(stages: usize) -> Self {
        let leak = Matrix::zeros(stages, stages);
        Self {
            normal: 1.0,
            elimination: 0.0,
            gradient: shifted(2.0, 0.0, &leak),
            turned: shifted(2.0, 0.0, &leak),
            leak,
        }
    }
}

/// For each mode. The part with divergence meets its jump alone, and the rest behaves as μ does in the plane.
fn on_flat_wall(sheet: &ClosedSurface, grid: &SheetGrid, rules: &[LagRule], dampings: &[f64]) -> Vec<ModeInverse> {
    let of_mode = |mode: usize| {
        let symbol = flat_symbol(rules, grid.basis.modes[mode].wavenumber / sheet.length, 0.0);
        ModeInverse {
            normal: 2.0,
            elimination: sheet.orientation,
            gradient: shifted(2.0, 0.0, &symbol),
            turned: inverted(shifted(dampings[mode], 1.0, &symbol)),
            leak: shifted(0.0, -sheet.orientation, &symbol),
        }
    };
    std::iter::once(ModeInverse::of_constant(rules.len())).chain((1..grid.basis.size()).map(of_mode)).collect()
}

/// For each degree.
fn on_sphere(sheet: &ClosedSurface, grid: &SheetGrid, rules: &[LagRule], dampings: &[f64]) -> Vec<ModeInverse> {
    let degrees = grid.basis.degrees[0] + 1;
    let stages = rules.len();
    let steady = sphere_symbols(sheet, RadialKernel::Harmonic { cut: 0.0 }, degrees);
    let of_lag = |&lag: &f64| sphere_symbols(sheet, RadialKernel::Gaussian { lag, factor: 1.0 }, degrees);
    let heat: Vec<Vec<_>> = rules.iter().map(|rule| rule.lags.iter().map(of_lag).collect()).collect();
    let of_degree = |degree: usize| {
        let integral = |part: fn(&SphereSymbol) -> f64| {
            Matrix::from_fn(stages, stages, |stage, input| {
                let terms = heat[stage].iter().zip(rules[stage].weights.column(input));
                terms.map(|(symbols, weight)| weight * part(&symbols[degree])).sum()
            })
        };
        let coupling = integral(|symbol| symbol.coupling);
        let tangential = integral(|symbol| symbol.tangential);
        let normal = 1.0 / (0.5 + steady[degree].normal);
        let elimination = steady[degree].coupling * normal;
        // The first modes are the zonal ones, by degree.
        let mut reduced = shifted(0.5 + dampings[degree], 1.0, &tangential);
        reduced.add_scaled(-elimination, &coupling);
        ModeInverse {
            normal,
            elimination,
            gradient: inverted(shifted(0.5, -1.0, &tangential)),
            turned: inverted(reduced),
            leak: shifted(-steady[degree].coupling, 1.0, &coupling),
        }
    };
    std::iter::once(ModeInverse::of_constant(stages)).chain((1..degrees).map(of_degree)).collect()
}
