//! The potentials of moving walls at points in the fluid, at any distance from a wall down to zero.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::field::flow::Sample;
use crate::numerics::fourier::{Complex, wavenumber};
use crate::numerics::{Matrix, dense};
use crate::wall::grid::plane::NearestOnCurve;
use crate::wall::moving::{KernelSums, MovingState, OffsetRule, ROOTS_PER_DISTANCE, RuleKind, SheetTarget, SheetTrack};

/// Targets are kept this share of accuracy × the wall's feature away from it, where its layers have their limits.
const LEAST_CLEARANCE: f64 = 0.01;
/// The targets of one task, and about the operations for one target and one wall.
const TARGET_BATCH: usize = 64;
const WALL_OPERATIONS: usize = 500_000;

/// Some sheets of one wall, with their rule for targets at one distance.
struct SheetSum {
    track: SheetTrack,
    rule: Arc<OffsetRule>,
    /// For an even rule, their weighted densities at its offsets. Otherwise those at the nodes.
    densities: Matrix<f64>,
    is_centred: bool,
}

/// One wall's part in the flow.
struct WallSum<'a> {
    state: &'a MovingState,
    wall: usize,
}

impl WallSum<'_> {
    fn sheets(&self, track: SheetTrack, sources: &Matrix<f64>, distance: f64) -> SheetSum {
        let assembler = &self.state.assembler;
        let curve = &self.state.frame.geometry.outline.curves[self.wall];
        let kind = RuleKind::near(curve, assembler.plane.grids[self.wall].points(), &track, distance, assembler.digits);
        let rule = assembler.rule(self.wall, kind, &track);
        let densities = assembler.densities(self.wall, sources);
        let is_centred = matches!(kind, RuleKind::Graded { .. });
        SheetSum {
            densities: if is_centred { densities } else { rule.resampling.times(&densities) },
            track,
            rule,
            is_centred,
        }
    }

    /// The `densities` at nodes that are moved on by `shift` in the parameter.
    fn shifted(&self, densities: &Matrix<f64>, shift: f64) -> Matrix<f64> {
        let grid = &self.state.assembler.plane.grids[self.wall];
        let phases: Vec<Complex> =
            (0..grid.points()).map(|mode| Complex::cis(shift * wavenumber(mode, grid.points()))).collect();
        let mut values: Vec<Complex> = densities.as_slice().iter().map(Complex::from).collect();
        grid.transform.analyse(&mut values);
        values.iter_mut().zip(phases.iter().cycle()).for_each(|(value, phase)| *value *= phase);
        grid.transform.synthesise(&mut values);
        Matrix::from_columns(grid.points(), values.iter().map(|value| value.re).collect())
    }

    /// For each density of `sheets`, the integrals of u, −v and the scalar kernel at `point`.
    fn integrals(
        &self,
        work: &mut KernelSums,
        sheets: &SheetSum,
        point: Complex,
        nearest: &NearestOnCurve,
    ) -> Vec<[f64; 3]> {
        let mut target = SheetTarget { point, normal: Complex::from(1.0), foot: 0.0, clearance: None };
        if !sheets.is_centred {
            return work.integrals(&sheets.track, &sheets.rule, &target, &sheets.densities);
        }
        target.foot = nearest.parameter;
        if sheets.track.lags[0] == 0.0 {
            let tangent = self.state.frame.geometry.outline.curves[self.wall].jet(nearest.parameter).tangent;
            target.clearance = (nearest.distance <= self.least_clearance())
                .then(|| Complex::i() * tangent / tangent.norm() * nearest.distance);
        }
        let densities = sheets.rule.resampling.times(&self.shifted(&sheets.densities, nearest.parameter));
        work.integrals(&sheets.track, &sheets.rule, &target, &densities)
    }

    fn least_clearance(&self) -> f64 {
        let curve = &self.state.frame.geometry.outline.curves[self.wall];
        (LEAST_CLEARANCE * self.state.assembler.grid.accuracy() * curve.feature).max(curve.slack)
    }

    /// Adds its flow at the `targets`, which are sorted by the power of 2 in their distance.
    fn add(&self, targets: &[Complex], samples: &mut [Sample]) {
        let MovingState { assembler, frame, wake, unit, layers, .. } = self.state;
        let frame = &frame.geometry;
        let curve = &frame.outline.curves[self.wall];
        let locate = |target: &Complex| {
            let mut nearest = curve.nearest(target - frame.places[self.wall].center);
            nearest.distance = nearest.distance.max(self.least_clearance());
            nearest
        };
        let nearest = dense::map_each(targets.iter().collect(), 5000 * targets.len(), locate);
        let mut levels: BTreeMap<i32, Vec<(usize, &mut Sample)>> = BTreeMap::new();
        for (index, sample) in samples.iter_mut().enumerate() {
            levels.entry(nearest[index].distance.log2().floor() as i32).or_default().push((index, sample));
        }
        for (level, mut members) in levels {
            let distance = f64::from(level).exp2();
            let bound = self.sheets(SheetTrack::bound(&frame.places[self.wall]), layers, distance);
            let shed = wake.recent.iter().map(|slab| {
                let track = assembler.track(
                    &slab.shedding(frame.time - slab.span.start),
                    self.wall,
                    distance / ROOTS_PER_DISTANCE,
                );
                self.sheets(track, &slab.rates, distance)
            });
            let shed: Vec<SheetSum> = shed.collect();
            let operations = WALL_OPERATIONS * members.len();
            dense::for_chunks(&mut members, TARGET_BATCH, operations, |_, members| {
                let mut work = KernelSums::default();
                for (index, sample) in members {
                    let mut integrals = |sheets| self.integrals(&mut work, sheets, targets[*index], &nearest[*index]);
                    let of_layers = integrals(&bound);
                    // A sheet of sources has i times the velocity of one of vortices.
                    sample.velocity[0] += of_layers[0][1] + of_layers[1][0];
                    sample.velocity[1] += of_layers[0][0] - of_layers[1][1];
                    sample.pressure += of_layers[2][2];
                    for [across, down, curl] in shed.iter().flat_map(integrals) {
                        sample.velocity[0] -= unit * across;
                        sample.velocity[1] += unit * down;
                        sample.vorticity[2] -= unit * curl;
                    }
                }
            });
        }
    }
}

/// The flow of a `state` at `points`. It has no stream function.
pub(super) fn sample(state: &MovingState, points: &[[f64; 3]]) -> Vec<Sample> {
    let walls = &state.assembler.walls;
    let targets: Vec<Complex> = points.iter().map(|point| walls.relative(*point)).collect();
    let sample = |(&position, of_clouds): (&[f64; 3], [f64; 3])| {
        let [u, v, curl] = of_clouds.map(|value| state.unit * value);
        Sample { position, velocity: [u, v, 0.0], vorticity: [0.0, 0.0, curl], ..Sample::default() }
    };
    let mut samples: Vec<Sample> = points.iter().zip(super::clouds::field(state, &targets)).map(sample).collect();
    (0..walls.count()).for_each(|wall| WallSum { state, wall }.add(&targets, &mut samples));
    samples
}
