//! The lattice's share of the flow at an output time.

use std::f64::consts::TAU;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::flux::TermValues;
use super::green::LatticeGreen;
use super::lattice::{accumulate, multiplied};
use super::packed::PackedModes;
use super::stencils::{LatticeReach, PointStencils};
use super::wake::FarWake;
use crate::error::Result;
use crate::field::flow::{Background, BoundBackground, Sample};
use crate::numerics::add_scaled;
use crate::numerics::dense::map_each;
use crate::numerics::fourier::Complex;
use crate::numerics::simd::logarithm;

/// Points whose stencils are held at once.
const BATCH: usize = 4096;
/// The wake's rate is a central difference over so many cells of its drift.
const DRIFT_STEP: f64 = 0.01;

/// All that the flow depends on, as a checkpoint holds it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LatticeInstant {
    pub(crate) time: f64,
    pub(super) vorticity: PackedModes,
    pub(super) term: TermValues,
    pub(super) wake: FarWake,
    pub(super) stream: [f64; 2],
}

/// Its pressure is the head p + |u|²/2 − |U|²/2, where u is the whole velocity and U the stream.
pub(crate) struct LatticeFlow {
    pub(super) green: Arc<LatticeGreen>,
    pub(super) reach: LatticeReach,
    pub(super) viscosity: f64,
    pub(super) instant: LatticeInstant,
}

/// A node's circulation and force, which act on points beyond the lattice.
struct DistantSource {
    place: Complex,
    vorticity: f64,
    force: Complex,
}

impl LatticeFlow {
    fn stream(&self) -> Complex {
        Complex::new(self.instant.stream[0], self.instant.stream[1])
    }

    /// The wake's velocity on the lattice, after it has drifted so many more `cells`.
    fn wake_velocity(&self, cells: Complex) -> Vec<Complex> {
        let wake = self.instant.wake.carried(cells);
        FarWake::interpolated(&self.green.lattice, |places| wake.velocity(places))
    }

    /// The flow at `places` within the lattice.
    fn within(&self, places: &[Complex]) -> Vec<Sample> {
        let LatticeInstant { vorticity, term, wake, .. } = &self.instant;
        let lattice = &self.green.lattice;
        let mut velocity = self.green.velocity(vorticity.to_vec());
        let head = self.green.head(&term.force);
        let values =
            lattice.synthesise(vorticity.to_vec()).into_iter().zip(self.green.stream_function(vorticity.to_vec()));
        let mut scalars: Vec<Complex> = values.map(|(curl, stream)| Complex::new(curl.re, stream.re)).collect();
        let mut of_wake = lattice.zeros();
        if !wake.is_empty() {
            of_wake = self.wake_velocity(Complex::default());
            accumulate(&mut velocity, 1.0, &of_wake);
            for (sum, own) in
                scalars.iter_mut().zip(FarWake::interpolated(lattice, |places| wake.vorticity_and_stream(places)))
            {
                *sum += Complex::new(own.re / lattice.spacing, own.im * lattice.spacing);
            }
        }
        let head: Vec<Complex> =
            head.iter().zip(of_wake).map(|(head, wake)| head + self.stream().conj() * wake).collect();
        let batch = |places: &[Complex]| -> Vec<Sample> {
            let stencils = PointStencils::interpolating(lattice, places, self.reach);
            let [velocity, head, scalars] = [&velocity, &head, &scalars].map(|values| stencils.gather(values));
            (0..places.len()).map(|point| sample(velocity[point], head[point].re, scalars[point])).collect()
        };
        map_each(places.chunks(BATCH).collect(), BATCH * places.len(), batch).concat()
    }

    /// The flow at `places` beyond the lattice, by plain sums.
    fn beyond(&self, places: &[Complex]) -> Vec<Sample> {
        let LatticeInstant { vorticity, term, wake, .. } = &self.instant;
        let lattice = &self.green.lattice;
        let spacing = lattice.spacing;
        let values = lattice.synthesise(vorticity.to_vec()).into_iter().zip(lattice.synthesise(term.force.to_vec()));
        let source = |(node, (curl, force)): (usize, (Complex, Complex))| DistantSource {
            place: lattice.place_of(node),
            vorticity: curl.re,
            force,
        };
        let mut sources: Vec<DistantSource> = values.enumerate().map(source).collect();
        let least =
            |size: fn(&DistantSource) -> f64| (-self.reach.digits).exp() * sources.iter().map(size).fold(0.0, f64::max);
        let least_vorticity = least(|source| source.vorticity.abs());
        let least_force = least(|source| source.force.l1_norm());
        sources.retain(|source| source.vorticity.abs() > least_vorticity || source.force.l1_norm() > least_force);
        let of_wake = wake.velocity(places).into_iter().zip(wake.vorticity_and_stream(places));
        let at = |(place, (of_wake, scalars)): (&Complex, (Complex, Complex))| {
            let mut swirl = Complex::default();
            let mut head = 0.0;
            let mut stream = 0.0;
            for source in &sources {
                let offset = place - source.place;
                let square = offset.norm_sqr().max(1.0);
                swirl += offset * (source.vorticity / square);
                head += (offset.conj() * source.force).re / square;
                stream -= 0.5 * source.vorticity * logarithm(square * spacing * spacing);
            }
            let scalars = Complex::new(scalars.re / spacing, spacing * (scalars.im + spacing * stream / TAU));
            sample(
                of_wake + Complex::i() * swirl * spacing / TAU,
                head * spacing / TAU + (self.stream().conj() * of_wake).re,
                scalars,
            )
        };
        map_each(places.iter().zip(of_wake).collect(), 30 * places.len() * sources.len(), at)
    }

    /// Its pressure at the nodes of the walls, less |u|²/2.
    pub(crate) fn wall_pressure(&self) -> &[f64] {
        &self.instant.term.wall_pressure
    }
}

/// `scalars` are the vorticity and the stream function.
fn sample(velocity: Complex, pressure: f64, scalars: Complex) -> Sample {
    Sample {
        velocity: [velocity.re, velocity.im, 0.0],
        pressure,
        vorticity: [0.0, 0.0, scalars.re],
        stream_function: Some(scalars.im),
        ..Sample::default()
    }
}

impl Background for LatticeFlow {
    fn bind(&self, points: &[[f64; 3]]) -> Result<BoundBackground> {
        let samples = self.sample(points, 0.0)?;
        Ok(Box::new(move |_, scale, values| {
            values.iter_mut().zip(&samples).for_each(|(value, sample)| add_scaled(value, scale, &sample.velocity));
            Ok(())
        }))
    }

    /// On the walls. The vorticity changes by curl F + νΔq.
    fn rate(&self, points: &[[f64; 3]], _time: f64) -> Result<Vec<[f64; 3]>> {
        let lattice = &self.green.lattice;
        let mut rate =
            multiplied(lattice.tabulate(|wave| (-self.viscosity * wave.norm_sqr()).into()), &self.instant.vorticity);
        accumulate(&mut rate, 1.0, &self.instant.term.curl);
        let mut rate = self.green.velocity(rate);
        let speed = self.stream().norm();
        for side in [-1.0, 1.0].into_iter().filter(|_| speed > 0.0 && !self.instant.wake.is_empty()) {
            let moved = self.wake_velocity(side * DRIFT_STEP / speed * self.stream());
            accumulate(&mut rate, side * speed / (2.0 * DRIFT_STEP * lattice.spacing), &moved);
        }
        let places: Vec<Complex> = points.iter().map(|point| lattice.place(*point)).collect();
        let rates = PointStencils::interpolating(lattice, &places, self.reach).gather(&rate);
        Ok(rates.into_iter().map(|rate| [rate.re, rate.im, 0.0]).collect())
    }

    fn sample(&self, points: &[[f64; 3]], _time: f64) -> Result<Vec<Sample>> {
        let lattice = &self.green.lattice;
        let is_within = |place: &Complex| lattice.inset(*place) >= self.reach.of_sinc();
        let (within, beyond): (Vec<Complex>, Vec<Complex>) =
            points.iter().map(|point| lattice.place(*point)).partition(is_within);
        let mut within = if within.is_empty() { Vec::new() } else { self.within(&within) }.into_iter();
        let mut beyond = if beyond.is_empty() { Vec::new() } else { self.beyond(&beyond) }.into_iter();
        let next = |&position: &[f64; 3]| {
            let sample =
                if is_within(&lattice.place(position)) { within.next() } else { beyond.next() }.unwrap_or_default();
            Sample { position, pressure: sample.pressure + 0.5 * self.stream().norm_sqr(), ..sample }
        };
        Ok(points.iter().map(next).collect())
    }

    fn gives_head(&self) -> bool {
        true
    }
}
