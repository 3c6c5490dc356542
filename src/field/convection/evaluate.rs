//! The advection term of a flow: the velocity of all its parts on the lattice, and from that the force.

use super::flux::TermValues;
use super::lattice::accumulate;
use super::ties::WallVelocities;
use super::{Convection, LatticeStep};
use crate::error::Result;
use crate::numerics::dense::map_each;
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, largest};
use crate::wall::grid::Geometry;
use crate::wall::lag::Slab;

/// What the walls and the data add to the flow at one time of a step.
pub(crate) struct StageData<'a> {
    pub(crate) fraction: f64,
    /// ρ.
    pub(crate) pressure_source: &'a [f64],
    /// The velocity of the stream, the force and the initial data at the nodes of the fluid; empty if there is none.
    pub(crate) background: &'a [[f64; 3]],
    pub(crate) stream: Complex,
    /// The velocity of the walls at the candidates for ties.
    pub(crate) at_candidates: &'a [[f64; 3]],
    /// The velocity at the nodes of the walls, where they are open; empty if none is.
    pub(crate) at_open_nodes: &'a [Complex],
}

/// What an evaluation shows of the velocity.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct VelocityMeasures {
    /// The largest speed.
    pub(crate) speed: f64,
    /// The amplitude of its shortest waves.
    pub(crate) roughness: f64,
    /// The same near corners.
    pub(crate) corner_roughness: f64,
}

fn complex([x, y, _]: [f64; 3]) -> Complex {
    Complex::new(x, y)
}

impl Convection {
    /// The moments of μ in the near field's basis at the `stages`: those of the slabs that the wall holds, and of the
    /// step's own `slab`.
    fn moments(&mut self, step: &mut LatticeStep, slab: &Slab<f64>, stages: &[StageData<'_>]) -> Result<Matrix<f64>> {
        let basis = &self.domain.near.basis;
        let offsets: Vec<f64> = stages.iter().map(|stage| stage.fraction * step.length).collect();
        let known = step.past_moments.iter().find(|(known, _)| *known == offsets);
        let mut moments = match known {
            Some((_, moments)) => moments.clone(),
            None => {
                let mut moments = Matrix::zeros(slab.coefficients().rows(), basis.size() * offsets.len());
                self.held.add_moments(basis, &offsets, &mut moments)?;
                step.past_moments.push((offsets.clone(), moments.clone()));
                moments
            }
        };
        self.own.push(slab);
        let added = self.own.add_moments(
            basis,
            &offsets.iter().map(|offset| offset - step.length).collect::<Vec<_>>(),
            &mut moments,
        );
        self.own.pop_oldest();
        added.map(|()| moments)
    }

    /// ρ + iPμ at a `stage`. Only the difference form has the second term.
    fn harmonic_source(&self, slab: &Slab<f64>, stage: &StageData<'_>) -> Vec<Complex> {
        let plane = &self.domain.plane;
        let mut vortex = vec![0.0; plane.points()];
        if plane.has_corners {
            vortex = slab.value(stage.fraction);
            plane.keep_gradient_part(&mut vortex);
        }
        stage.pressure_source.iter().zip(vortex).map(|(&pressure, vortex)| Complex::new(pressure, vortex)).collect()
    }

    /// u² − 2Uw − U² in the fluid, and zero elsewhere. The stream U already carries the wake, whose velocity is w.
    fn flux(&self, step: &LatticeStep, stage: &StageData<'_>, velocity: &[Complex]) -> Vec<Complex> {
        let mut flux = self.domain.green.lattice.zeros();
        self.domain
            .fluid
            .iter()
            .for_each(|&node| flux[node] = velocity[node] * velocity[node] - stage.stream * stage.stream);
        if let Some(wake) = step.wake_velocity(stage.fraction) {
            self.domain.fluid.iter().for_each(|&node| flux[node] -= 2.0 * stage.stream * wake[node]);
        }
        flux
    }

    /// The same at the ties.
    fn flux_at_ties(&self, step: &LatticeStep, stage: &StageData<'_>) -> Vec<Complex> {
        let ties = &self.domain.ties;
        let own = step.stage(stage.fraction);
        let of_lattice = own.map_or(&[][..], |own| &own.velocity);
        let mut beside_lattice = stage.at_open_nodes.to_vec();
        own.iter().for_each(|own| accumulate(&mut beside_lattice, -1.0, &own.wall_velocity));
        let velocities = ties.velocities(&WallVelocities { data: stage.at_candidates, of_lattice, beside_lattice });
        let wake = step.wake_velocity(stage.fraction).map(|wake| ties.stencils.gather(&wake));
        let flux = |(tie, velocity): (usize, Complex)| {
            let of_wake = wake.as_ref().map_or(Complex::default(), |wake| wake[tie]);
            velocity * velocity - stage.stream * (stage.stream + 2.0 * of_wake)
        };
        velocities.into_iter().enumerate().map(flux).collect()
    }

    /// The terms at some `stages` of a `step` on which μ is `slab`, with their pressure on the walls if they
    /// bear stress. The measures are those of the last stage.
    pub(crate) fn evaluate(
        &mut self,
        step: &mut LatticeStep,
        slab: &Slab<f64>,
        stages: &[StageData<'_>],
    ) -> Result<(Vec<TermValues>, VelocityMeasures)> {
        self.prepare(step, &stages.iter().map(|stage| stage.fraction).collect::<Vec<_>>())?;
        let moments = self.moments(step, slab, stages)?;
        let step = &*step;
        let domain = &self.domain;
        let lattice = &domain.green.lattice;
        let operations = self.operations(stages.len());
        let harmonic: Vec<Vec<Complex>> = stages.iter().map(|stage| self.harmonic_source(slab, stage)).collect();
        let (mut velocities, smooth) = rayon::join(
            || domain.near.velocities(&domain.plane, lattice, &harmonic, &moments),
            || {
                map_each(harmonic.iter().collect(), operations, |source| {
                    domain.green.free_gradient(domain.spread(source))
                })
            },
        );
        let mut fluxes = Vec::new();
        let mut at_ties = Vec::new();
        for ((stage, velocity), smooth) in stages.iter().zip(&mut velocities).zip(&smooth) {
            accumulate(velocity, 1.0, smooth);
            step.stage(stage.fraction).iter().for_each(|own| accumulate(velocity, 1.0, &own.velocity));
            domain.fluid.iter().zip(stage.background).for_each(|(&node, value)| velocity[node] += complex(*value));
            fluxes.push(self.flux(step, stage, velocity));
            at_ties.push(self.flux_at_ties(step, stage));
        }
        domain.flux.extend(&mut fluxes, &at_ties);
        let term = |(flux, stage): (Vec<Complex>, &StageData<'_>)| {
            let on_walls = domain.bears_stress.then(|| domain.at_walls.gather(&flux));
            let mut term = domain.flux.term(lattice, flux);
            if let Some(fluxes) = on_walls {
                let stream = stage.stream;
                let of_wake = step
                    .wake_velocity(stage.fraction)
                    .map_or(vec![Complex::default(); fluxes.len()], |wake| domain.at_walls.gather(&wake));
                let heads = domain.at_walls.gather(&domain.green.head(&term.force));
                let pressure = |node: usize| {
                    let square = (fluxes[node] + stream * (stream + 2.0 * of_wake[node])).norm();
                    heads[node].re + (stream.conj() * of_wake[node]).re + 0.5 * (stream.norm_sqr() - square)
                };
                term.wall_pressure = (0..fluxes.len()).map(pressure).collect();
            }
            term
        };
        let terms = map_each(fluxes.into_iter().zip(stages).collect(), operations, term);
        let mut measures = VelocityMeasures::default();
        if let Some(velocity) = velocities.last().filter(|_| stages[stages.len() - 1].fraction == 1.0) {
            let squares: Vec<f64> = domain.fluid.iter().map(|&node| velocity[node].norm_sqr()).collect();
            measures = VelocityMeasures {
                speed: largest(&squares).sqrt(),
                roughness: domain.gauge.roughness(velocity),
                corner_roughness: domain.corner_gauge.roughness(velocity),
            };
        }
        Ok((terms, measures))
    }
}
