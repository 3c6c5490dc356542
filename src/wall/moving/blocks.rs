//! The matrices from shed or bound vortex sheets to the nodes of a frame.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, PoisonError};

use super::frame::FrameGeometry;
use super::{KernelSums, MovingWalls, OffsetRule, RuleKind, Shedding, SheetTarget, SheetTrack, nodes_for};
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, dense};
use crate::wall::grid::WallGrid;
use crate::wall::grid::plane::PlaneGrid;

/// A kernel at the distance d has no feature below the root of the lag d over this.
pub(crate) const ROOTS_PER_DISTANCE: f64 = 6.0;
/// The numbers that the rules, and the blocks of walls at rest, may each hold before they are forgotten.
const CACHED_NUMBERS: usize = 1 << 23;
/// Ages that agree to this share of their step are the same.
const AGE_RESOLUTION: f64 = 1e-11;
/// Targets whose sums are resampled by one product.
const TARGET_BATCH: usize = 16;

/// What a wall's effect on itself depends on, if it is rigid and has not moved meanwhile.
#[derive(Clone, PartialEq, Eq, Hash)]
struct OwnBlockKey {
    wall: usize,
    parts: usize,
    /// Empty for the harmonic layers.
    times: Vec<u64>,
}

/// Values that are kept until they have grown too large, and then all forgotten.
struct BoundedCache<K, V>(Mutex<(HashMap<K, Arc<V>>, usize)>);

impl<K: std::hash::Hash + Eq, V> BoundedCache<K, V> {
    fn new() -> Self {
        Self(Mutex::new((HashMap::new(), 0)))
    }

    /// The lock is not held during `build`, which may itself use threads.
    fn get(&self, key: K, build: impl FnOnce() -> V, numbers: fn(&V) -> usize) -> Arc<V> {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = lock().0.get(&key) {
            return Arc::clone(known);
        }
        let value = Arc::new(build());
        let (values, held) = &mut *lock();
        if *held > CACHED_NUMBERS {
            values.clear();
            *held = 0;
        }
        *held += numbers(&value);
        values.insert(key, Arc::clone(&value));
        value
    }
}

/// Forms matrices whose rows are n·u, −τ·u and perhaps a scalar at all nodes, and whose columns are the nodes for each
/// input in turn.
pub(crate) struct SheetAssembler {
    pub(crate) walls: MovingWalls,
    /// The grid at time 0.
    pub(crate) grid: Arc<WallGrid>,
    pub(crate) plane: Arc<PlaneGrid>,
    pub(crate) digits: f64,
    rules: BoundedCache<(usize, RuleKind, usize), OffsetRule>,
    own_blocks: BoundedCache<OwnBlockKey, Matrix<f64>>,
}

impl SheetAssembler {
    pub(super) fn new(walls: MovingWalls, grid: Arc<WallGrid>, plane: Arc<PlaneGrid>) -> Self {
        let digits = -grid.accuracy().ln();
        Self { walls, grid, plane, digits, rules: BoundedCache::new(), own_blocks: BoundedCache::new() }
    }

    pub(crate) fn rule(&self, wall: usize, kind: RuleKind, track: &SheetTrack) -> Arc<OffsetRule> {
        let modes = OffsetRule::modes_for(track);
        let build = || OffsetRule::new(kind, &self.plane.grids[wall], modes);
        self.rules.get((wall, kind, modes), build, |rule| rule.resampling.as_slice().len())
    }

    /// The sheets that one `wall` sheds, for kernels that have no feature below the root `first`.
    pub(crate) fn track(&self, shedding: &Shedding<'_>, wall: usize, first: f64) -> SheetTrack {
        shedding.track(&self.walls, wall, self.grid.viscosity(), first, self.digits)
    }

    /// The densities in the parameter of `sources` on one `wall`, which is what rules take.
    pub(crate) fn densities(&self, wall: usize, sources: &Matrix<f64>) -> Matrix<f64> {
        let grid = &self.plane.grids[wall];
        Matrix::from_fn(grid.points(), sources.columns(), |node, column| {
            grid.measures[node] * sources[(grid.range.start + node, column)]
        })
    }

    /// Column (target × inputs + input) × `parts` + part holds that effect of each node of the `source` wall.
    fn block(
        &self,
        frame: &FrameGeometry,
        [wall, source]: [usize; 2],
        track: &SheetTrack,
        parts: usize,
    ) -> Matrix<f64> {
        let curve = &frame.outline.curves[source];
        let grid = &self.plane.grids[source];
        let points = grid.points();
        let kind = if wall == source {
            RuleKind::near(curve, points, track, 0.0, self.digits)
        } else {
            let strip = |distance| curve.strip_at(distance).min(curve.strip.max(1.0));
            RuleKind::even(nodes_for(curve, points, track, frame.distance(wall, source), self.digits, strip), points)
        };
        let rule = self.rule(source, kind, track);
        let is_centred = matches!(kind, RuleKind::Graded { .. });
        let targets = self.plane.grids[wall].range.clone();
        let width = parts * track.weights.columns();
        let mut block = Matrix::zeros(points, width * targets.len());
        let operations = targets.len() * rule.size() * (60 * track.lags.len() + 2 * width * points);
        dense::for_chunks(block.as_mut_slice(), TARGET_BATCH * width * points, operations, |batch, block| {
            let mut work = KernelSums::default();
            let mut sums = vec![0.0; block.len() / points * rule.size()];
            for (index, sums) in (TARGET_BATCH * batch..).zip(sums.chunks_exact_mut(width * rule.size())) {
                let target = SheetTarget {
                    point: frame.nodes[targets.start + index],
                    normal: frame.normals[targets.start + index],
                    foot: if is_centred { TAU * index as f64 / points as f64 } else { 0.0 },
                    clearance: (is_centred && track.lags[0] == 0.0).then(Complex::default),
                };
                work.write(track, &rule, &target, parts, sums);
            }
            if rule.is_plain {
                block.iter_mut().zip(&sums).for_each(|(entry, sum)| *entry = TAU / points as f64 * sum);
            } else {
                dense::multiply(
                    dense::view_mut(block, points),
                    rule.resampling.view().transpose(),
                    dense::view(&sums, rule.size()),
                );
            }
            for (column, entries) in block.chunks_exact_mut(points).enumerate() {
                if is_centred {
                    entries.rotate_right(TARGET_BATCH * batch + column / width);
                }
                entries.iter_mut().zip(&grid.measures).for_each(|(entry, measure)| *entry *= measure);
            }
        });
        block
    }

    /// Hands the block of each pair of walls to `take`. Without a `shedding` they are those of the harmonic layers.
    fn for_blocks(
        &self,
        frame: &FrameGeometry,
        shedding: Option<&Shedding<'_>>,
        parts: usize,
        mut take: impl FnMut([usize; 2], &Matrix<f64>),
    ) {
        for source in 0..self.walls.count() {
            let track = |first: f64| match shedding {
                Some(shedding) => self.track(shedding, source, first),
                None => SheetTrack::bound(&frame.places[source]),
            };
            let curve = &frame.outline.curves[source];
            let spacing = TAU * curve.least_speed / self.plane.grids[source].points() as f64;
            let own_track = track(spacing);
            let own = || self.block(frame, [source; 2], &own_track, parts);
            if self.walls.course(source).is_rigid()
                && own_track.places.iter().all(|place| *place == frame.places[source])
            {
                let times = shedding.map(|Shedding { span, age, fractions, inputs }| {
                    let age = if span.length > 0.0 { (age / span.length / AGE_RESOLUTION).round() } else { *age };
                    [age, span.length, fractions.start, fractions.end, *inputs as f64].map(f64::to_bits).to_vec()
                });
                let key = OwnBlockKey { wall: source, parts, times: times.unwrap_or_default() };
                take([source; 2], &self.own_blocks.get(key, own, |block| block.as_slice().len()));
            } else {
                take([source; 2], &own());
            }
            let mut others = (0..self.walls.count()).filter(|wall| *wall != source).peekable();
            if others.peek().is_some() {
                let track = track(frame.outline.gaps[source] / ROOTS_PER_DISTANCE);
                others.for_each(|wall| take([wall, source], &self.block(frame, [wall, source], &track, parts)));
            }
        }
    }

    /// The matrix of a `shedding`, or else that of a bound sheet's principal value and of S_L.
    pub(super) fn matrix(&self, frame: &FrameGeometry, shedding: Option<&Shedding<'_>>, parts: usize) -> Matrix<f64> {
        let count = self.plane.points();
        let inputs = shedding.map_or(1, |shedding| shedding.inputs);
        let mut matrix = Matrix::zeros(parts * count, inputs * count);
        self.for_blocks(frame, shedding, parts, |pair, block| {
            let [targets, sources] = pair.map(|wall| self.plane.grids[wall].range.clone());
            for input in 0..inputs {
                for (row, source) in sources.clone().enumerate() {
                    let column = matrix.column_mut(input * count + source);
                    for part in 0..parts {
                        let entries = block.as_slice()[(input * parts + part) * sources.len() + row..].iter();
                        let entries = entries.step_by(inputs * parts * sources.len());
                        column[part * count..][targets.clone()]
                            .iter_mut()
                            .zip(entries)
                            .for_each(|(to, from)| *to = *from);
                    }
                }
            }
        });
        matrix
    }

    /// Subtracts that matrix times the `rates`, which have a column for each input, from the `traces`.
    pub(super) fn subtract(
        &self,
        frame: &FrameGeometry,
        shedding: &Shedding<'_>,
        rates: &Matrix<f64>,
        traces: &mut [f64],
    ) {
        let count = self.plane.points();
        let parts = traces.len() / count;
        self.for_blocks(frame, Some(shedding), parts, |pair, block| {
            let [targets, sources] = pair.map(|wall| self.plane.grids[wall].range.clone());
            for column in 0..block.columns() {
                let rate = &rates.column(column / parts % shedding.inputs)[sources.clone()];
                traces[column % parts * count + targets.start + column / (parts * shedding.inputs)] -=
                    super::kernel::dot(block.column(column), rate);
            }
        });
    }
}
