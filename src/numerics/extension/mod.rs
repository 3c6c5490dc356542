//! A smooth continuation, on a plane lattice, of a field that is known in a region alone.
//!
//! The unknowns are the nodes of a *band* beyond the region. They minimise the squares of
//!
//! - the differences of a high order along the lattice's lines, where those lie wholly in the region and the band;
//! - at each *tie*, a point on the region's edge, a large multiple of the interpolant less the value there.
//!
//! Nothing holds the band's far side: to hold it at zero would leave a kink. A window then fades the values to zero.
//! Lengths are in cells, points are x + iy from the first node, and x runs fastest.

mod chain;
mod depths;
mod stage;

use std::f64::consts::PI;

pub(crate) use depths::depths;
use stage::{ExtensionRow, ExtensionStage, RowEntry};

use super::Matrix;
use super::fourier::Complex;
use super::polynomial::lagrange;

/// Nodes closer to the edge than this are unknowns too. Their values may be dear or doubtful, and ties stand in for them.
pub(crate) const CLEARANCE: f64 = 0.25;
const TIE_WEIGHT: f64 = 100.0;
/// The share of the lattice's wavenumbers that the window takes up.
const WINDOW_BAND: f64 = 0.85;
/// The order of a first guess, whose equations are far from singular.
const GUIDE_ORDER: usize = 4;
/// At the distance r from a rough point, second differences count too, with the weight (this/r)^order. That is about the
/// size of the high differences there, which would otherwise be magnified ten thousand times across the band.
const ROUGH_RADIUS: f64 = 3.0;
const ROUGH_WEIGHTS: std::ops::Range<f64> = 1e-4..10.0;

/// The order of the differences, which is even, and the width of the band.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ExtensionRule {
    pub(crate) order: usize,
    pub(crate) width: f64,
}

impl ExtensionRule {
    /// The cheapest that serves a relative `accuracy`. The thresholds are empirical.
    pub(crate) fn for_accuracy(accuracy: f64) -> Self {
        match accuracy {
            3e-5.. => Self { order: 6, width: 9.0 },
            3e-8.. => Self { order: 8, width: 12.0 },
            _ => Self { order: 8, width: 15.0 },
        }
    }
}

/// A region on a lattice that reaches at least the band's width beyond it.
pub(crate) struct LatticeRegion<'a> {
    pub(crate) counts: [usize; 2],
    /// The [`depths`] of the nodes, up to the band's width or more.
    pub(crate) depths: &'a [f64],
    pub(crate) ties: &'a [Complex],
    /// Points of the edge at which the field is not smooth.
    pub(crate) rough_points: &'a [Complex],
}

pub(crate) struct Extension {
    band: Vec<usize>,
    sources: Vec<usize>,
    window: Vec<f64>,
    guide: Option<ExtensionStage>,
    stage: ExtensionStage,
}

/// (−1)^j C(order, j).
pub(crate) fn difference_weights(order: usize) -> Vec<f64> {
    let next = |weight: &mut f64, index: usize| {
        Some(std::mem::replace(weight, -*weight * (order - index) as f64 / (index + 1) as f64))
    };
    (0..=order).scan(1.0, next).collect()
}

impl LatticeRegion<'_> {
    fn point(&self, node: usize) -> Complex {
        Complex::new((node % self.counts[0]) as f64, (node / self.counts[0]) as f64)
    }

    /// The differences of this `order` that hold an unknown and stay within the `width`, each times the `weight` at its
    /// middle node.
    fn differences(&self, order: usize, width: f64, weight: &dyn Fn(usize) -> f64) -> Vec<Vec<RowEntry>> {
        let [across, up] = self.counts;
        let weights = difference_weights(order);
        let mut rows = Vec::new();
        for first in (0..across * up).filter(|&node| (-CLEARANCE - order as f64..width).contains(&self.depths[node])) {
            let strides = [(1, first % across + order < across), (across, first / across + order < up)];
            for (stride, _) in strides.into_iter().filter(|(_, fits)| *fits) {
                let nodes = (0..=order).map(|step| first + step * stride);
                let deepest = nodes.clone().map(|node| self.depths[node]).fold(f64::NEG_INFINITY, f64::max);
                let factor =
                    if (-CLEARANCE..width).contains(&deepest) { weight(first + order / 2 * stride) } else { 0.0 };
                if factor > 0.0 {
                    rows.push(
                        nodes.zip(&weights).map(|(index, own)| RowEntry { index, weight: factor * own }).collect(),
                    );
                }
            }
        }
        rows
    }

    /// The Lagrange interpolant on `order` × `order` nodes at a `tie`, less the value there.
    fn tie_row(&self, tie: usize, order: usize) -> Vec<RowEntry> {
        let point = self.ties[tie];
        let nodes: Vec<f64> = (0..order).map(|node| node as f64).collect();
        let [(column, along_x), (row, along_y)] = [point.re, point.im].map(|place| {
            let first = place.floor() + 1.0 - (order / 2) as f64;
            let mut weights = vec![0.0; order];
            lagrange(&nodes, place - first, &mut weights);
            (first as usize, weights)
        });
        let entry = |cell: usize| RowEntry {
            index: (row + cell / order) * self.counts[0] + column + cell % order,
            weight: TIE_WEIGHT * along_x[cell % order] * along_y[cell / order],
        };
        (0..order * order)
            .map(entry)
            .chain([RowEntry { index: self.depths.len() + tie, weight: -TIE_WEIGHT }])
            .collect()
    }

    fn rows(&self, rule: ExtensionRule) -> Vec<Vec<RowEntry>> {
        let roughness = |node: usize| {
            let distances = self.rough_points.iter().map(|rough| (rough - self.point(node)).norm());
            let weight = (ROUGH_RADIUS / distances.fold(f64::INFINITY, f64::min)).powi(rule.order as i32);
            if weight < ROUGH_WEIGHTS.start { 0.0 } else { weight.min(ROUGH_WEIGHTS.end) }
        };
        let mut rows = self.differences(rule.order, rule.width, &|_| 1.0);
        if !self.rough_points.is_empty() {
            rows.extend(self.differences(2, rule.width, &roughness));
        }
        rows.extend((0..self.ties.len()).map(|tie| self.tie_row(tie, rule.order)));
        rows
    }

    /// The window at some `nodes`: the part within half the `width` of the region, blurred over that radius R by
    /// exp(β √(1 − r²/R²)). It is 1 in the region and 0 beyond the band, whatever the shape.
    fn window(&self, nodes: &[usize], width: f64) -> Vec<f64> {
        let radius = 0.5 * width;
        let offsets = -(radius as isize)..=radius as isize;
        let offsets = offsets.clone().flat_map(|rise| offsets.clone().map(move |run| [run, rise]));
        let tap = |[run, rise]: [isize; 2]| {
            let rest = radius * radius - (run * run + rise * rise) as f64;
            (rest > 0.0).then(|| ([run, rise], (WINDOW_BAND * PI * rest.sqrt()).exp()))
        };
        let taps: Vec<([isize; 2], f64)> = offsets.filter_map(tap).collect();
        let total: f64 = taps.iter().map(|(_, weight)| weight).sum();
        let [across, up] = self.counts;
        let is_near = |node: usize, [run, rise]: [isize; 2]| {
            let column = (node % across).wrapping_add_signed(run);
            let row = (node / across).wrapping_add_signed(rise);
            column < across && row < up && self.depths[row * across + column] < radius
        };
        let value = |&node: &usize| {
            taps.iter().filter(|(offset, _)| is_near(node, *offset)).map(|(_, weight)| weight / total).sum()
        };
        nodes.iter().map(value).collect()
    }
}

impl Extension {
    /// Its rows cannot fall below about 1e-8 of the values.
    pub(crate) fn new(region: &LatticeRegion<'_>, rule: ExtensionRule) -> Self {
        Self::with_guide(region, rule, None)
    }

    /// One that starts from an extension of lower order, and so gains three digits or more. It takes twice as long to apply.
    pub(crate) fn guided(region: &LatticeRegion<'_>, rule: ExtensionRule) -> Self {
        Self::with_guide(
            region,
            rule,
            (rule.order > GUIDE_ORDER).then_some(ExtensionRule { order: GUIDE_ORDER, ..rule }),
        )
    }

    fn with_guide(region: &LatticeRegion<'_>, rule: ExtensionRule, guide: Option<ExtensionRule>) -> Self {
        let size = region.depths.len();
        let band: Vec<usize> =
            (0..size).filter(|&node| (-CLEARANCE..rule.width).contains(&region.depths[node])).collect();
        let rows = region.rows(rule);
        let guide = guide.map(|rule| region.rows(rule));
        let mut sources: Vec<usize> =
            rows.iter().chain(guide.iter().flatten()).flatten().map(|entry| entry.index).collect();
        sources.retain(|&index| index < size && region.depths[index] < -CLEARANCE);
        sources.sort_unstable();
        sources.dedup();
        let renumber = |entries: Vec<RowEntry>| {
            let mut row = ExtensionRow { free: Vec::new(), given: Vec::new() };
            for RowEntry { index, weight } in entries {
                match (band.binary_search(&index), sources.binary_search(&index)) {
                    (Ok(index), _) => row.free.push(RowEntry { index, weight }),
                    (_, Ok(index)) => row.given.push(RowEntry { index, weight }),
                    _ if index >= size => row.given.push(RowEntry { index: index - size + sources.len(), weight }),
                    _ => {}
                }
            }
            row
        };
        let factorise =
            |rows: Vec<Vec<RowEntry>>| ExtensionStage::new(rows.into_iter().map(&renumber).collect(), band.len());
        Self {
            window: region.window(&band, rule.width),
            guide: guide.map(&factorise),
            stage: factorise(rows),
            band,
            sources,
        }
    }

    /// The nodes that it gives values to.
    pub(crate) fn band(&self) -> &[usize] {
        &self.band
    }

    /// The nodes of the region whose values it needs.
    pub(crate) fn sources(&self) -> &[usize] {
        &self.sources
    }

    /// About the numbers that it holds.
    pub(crate) fn entries(&self) -> usize {
        self.stage.entries() + self.guide.as_ref().map_or(0, ExtensionStage::entries)
    }

    /// The faded values on the [`band`](Self::band) of some fields (columns), which are `given` at the
    /// [`sources`](Self::sources) and then at the ties.
    pub(crate) fn extend(&self, given: &Matrix<f64>) -> Matrix<f64> {
        let mut values = self.continued(given);
        values.as_mut_slice().iter_mut().zip(self.window.iter().cycle()).for_each(|(value, window)| *value *= window);
        values
    }

    /// The same before they are faded.
    pub(crate) fn continued(&self, given: &Matrix<f64>) -> Matrix<f64> {
        // The guide's second pass takes out what its own shift left.
        let guess = self.guide.as_ref().map(|guide| guide.solve(given, Some(&guide.solve(given, None))));
        self.stage.solve(given, guess.as_ref())
    }
}
