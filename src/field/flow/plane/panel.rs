//! One Gauss panel at targets that may be close to it. It is halved until each target is clear of each piece.

use std::f64::consts::TAU;
use std::ops::Range;

use super::foot::{CLEARANCE, CurveFoot};
use super::nodes::{GaussPanels, HARMONIC_ROWS, PANEL, PanelDisk, SourceNode, interpolation};
use super::piece::{PointValues, WallPiece, by_rows};
use super::radial::DistanceBands;
use crate::numerics::dense;
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::gauss_on;
use crate::wall::grid::plane::{CurveJet, FourierCurve};

/// The shortest piece that targets share, as a share of its panel. Closer to the wall, a difference of points would
/// lose digits, so each target gets pieces of its own that are measured from its foot.
const SHORTEST_SHARE: f64 = 1.0 / 512.0;

/// Targets, measured from the centre of a curve, and that curve's flow at each.
pub(super) struct TargetBatch {
    pub(super) targets: Vec<Complex>,
    pub(super) values: Vec<PointValues>,
    /// Those that are too close for the shared pieces.
    unresolved: Vec<usize>,
}

impl TargetBatch {
    pub(super) fn new(targets: Vec<Complex>) -> Self {
        Self { values: vec![PointValues::default(); targets.len()], targets, unresolved: Vec::new() }
    }

    /// Adds a `piece` at some of the `targets`.
    pub(super) fn add(&mut self, mut piece: WallPiece<'_>, targets: &[usize]) {
        piece.add(&self.targets, targets, &mut self.values);
    }

    /// The targets whose values lack a piece.
    pub(super) fn take_unresolved(&mut self) -> Vec<usize> {
        self.unresolved.sort_unstable();
        self.unresolved.dedup();
        std::mem::take(&mut self.unresolved)
    }
}

/// The panel `index` of a curve's `panels`.
pub(super) struct PanelSources<'a> {
    pub(super) shape: &'a FourierCurve,
    pub(super) panels: &'a GaussPanels,
    pub(super) index: usize,
    pub(super) bands: &'a DistanceBands,
    /// For a band of distance, the series of the heat kernels at one node after another.
    pub(super) series: &'a dyn Fn(usize) -> &'a [f64],
}

fn is_clear_of(disk: PanelDisk, target: Complex) -> bool {
    (target - disk.middle).norm_sqr() >= (CLEARANCE * disk.half_length).powi(2)
}

impl PanelSources<'_> {
    /// In the curve's parameter.
    fn width(&self) -> f64 {
        TAU / self.panels.disks.len() as f64
    }

    fn harmonic(&self) -> &[f64] {
        self.panels.rule.harmonic.span(self.index * PANEL..(self.index + 1) * PANEL)
    }

    /// Runs `work` on the piece of its own nodes.
    fn with_whole<R>(&self, work: impl FnOnce(WallPiece<'_>) -> R) -> R {
        let nodes = &self.panels.rule.nodes[self.index * PANEL..][..PANEL];
        let series = |band: usize| by_rows((self.series)(band), self.bands.series_length());
        work(WallPiece::new(nodes, &by_rows(self.harmonic(), HARMONIC_ROWS), self.bands, &series))
    }

    /// Runs `work` on the piece with these `nodes`, which are the Gauss nodes of some `shares` of the panel.
    fn with_piece<R>(&self, nodes: &[SourceNode], shares: &Range<f64>, work: impl FnOnce(WallPiece<'_>) -> R) -> R {
        let places = gauss_on(PANEL, 2.0 * shares.start - 1.0, 2.0 * shares.end - 1.0);
        let blend: Vec<[f64; PANEL]> = places.map(|(place, _)| interpolation(place)).collect();
        let interpolate = |values: &[f64]| {
            let blend = dense::view(blend.as_flattened(), PANEL);
            dense::product(blend.transpose(), dense::view(values, values.len() / PANEL).transpose()).into_values()
        };
        let series = |band: usize| interpolate((self.series)(band));
        work(WallPiece::new(nodes, &interpolate(self.harmonic()), self.bands, &series))
    }

    /// Adds it at some `targets` of a `batch`.
    pub(super) fn add(&self, targets: &[usize], batch: &mut TargetBatch) {
        self.add_part(0.0..1.0, self.panels.disks[self.index], targets, batch);
    }

    /// The same for the part between two `shares` of its width, which lies in a `disk`.
    fn add_part(&self, shares: Range<f64>, disk: PanelDisk, targets: &[usize], batch: &mut TargetBatch) {
        let parameter = |share: f64| (self.index as f64 + share) * self.width();
        let length = shares.end - shares.start;
        let mut clear = Vec::with_capacity(targets.len());
        let mut near = Vec::new();
        for &target in targets {
            if is_clear_of(disk, batch.targets[target]) { &mut clear } else { &mut near }.push(target);
        }
        if !clear.is_empty() && length == 1.0 {
            self.with_whole(|piece| batch.add(piece, &clear));
        } else if !clear.is_empty() {
            let node = |(share, weight): (f64, f64)| {
                let CurveJet { position, tangent, .. } = self.shape.jet(parameter(share));
                SourceNode { position, tangent, weight: weight * self.width() }
            };
            let nodes: Vec<SourceNode> = gauss_on(PANEL, shares.start, shares.end).map(node).collect();
            self.with_piece(&nodes, &shares, |piece| batch.add(piece, &clear));
        }
        if near.is_empty() || length <= SHORTEST_SHARE {
            return batch.unresolved.extend(near);
        }
        let middle = shares.start + 0.5 * length;
        for half in [shares.start..middle, middle..shares.end] {
            let CurveJet { position, tangent, .. } = self.shape.jet(parameter(0.5 * (half.start + half.end)));
            let half_length = 0.25 * length * self.width() * tangent.norm_sqr().sqrt();
            self.add_part(half, PanelDisk { middle: position, half_length }, &near, batch);
        }
    }

    /// Its flow at a `target` on the wall or very close to it, by pieces that shrink toward that target's `foot`.
    pub(super) fn near_wall(&self, target: Complex, foot: &CurveFoot) -> PointValues {
        if is_clear_of(self.panels.disks[self.index], target) {
            return self.with_whole(|mut piece| piece.at(target));
        }
        let span = foot.span_of(self.index, self.panels.disks.len());
        let share = |offset: f64| (offset - span.start) / self.width();
        let mut values = PointValues::default();
        for Range { start, end } in foot.clear_pieces(span.clone()) {
            let nodes: Vec<_> = gauss_on(PANEL, start, end).map(|(offset, weight)| foot.node(offset, weight)).collect();
            values.add(self.with_piece(&nodes, &(share(start)..share(end)), |mut piece| piece.at(foot.offset)));
        }
        values
    }
}
