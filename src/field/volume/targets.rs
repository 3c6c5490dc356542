//! The sum of every level's series at scattered points.
//!
//! A few points get the plain sums. For many, the levels are summed on one fine lattice and interpolated from there,
//! as in a non-uniform FFT.

use std::f64::consts::PI;
use std::sync::Arc;

use super::level::LevelBox;
use super::waves::WaveTables;
use crate::error::Result;
use crate::numerics::nufft::SpreadingWindow;
use crate::numerics::{Matrix, dense};
use crate::wall::grid::{Budget, Reservation};

/// Room for the widest window.
const MAX_WIDTH: usize = 20;
/// The points that one thread interpolates at a time.
const CHUNK: usize = 1024;
/// A rough count of the operations for one field at one point, for choosing threads.
const INTERPOLATION_COST: usize = 2000;
/// The numbers held for each point of a lattice: up to five fields, and one more while it is summed.
const NUMBERS_PER_POINT: usize = 6;

/// A lattice with four points to the shortest wave.
struct InterpolationLattice {
    low: [f64; 2],
    spacing: f64,
    counts: [usize; 2],
    window: SpreadingWindow,
}

impl InterpolationLattice {
    fn new(offsets: &[Vec<f64>; 2], finest: &LevelBox, accuracy: f64) -> Self {
        let [across, up] = [0, 1].map(|axis| finest.waves.wavenumber(axis, finest.waves.highest[axis] + 1));
        let spacing = 0.5 * PI / across.max(up);
        let window = SpreadingWindow::new(accuracy.max(1e-15));
        let margin = (0.5 * window.width as f64 + 1.0) * spacing;
        let low = [0, 1].map(|axis| offsets[axis].iter().copied().fold(f64::INFINITY, f64::min) - margin);
        let high = [0, 1].map(|axis| offsets[axis].iter().copied().fold(f64::NEG_INFINITY, f64::max) + margin);
        Self { low, spacing, counts: [0, 1].map(|axis| ((high[axis] - low[axis]) / spacing) as usize + 2), window }
    }

    /// The waves on the lattice, each divided by what the interpolation will multiply it by.
    fn tables(&self, scale: &LevelBox) -> WaveTables {
        let line =
            |axis: usize| (0..self.counts[axis]).map(|index| self.low[axis] + index as f64 * self.spacing).collect();
        let mut weights = vec![0.0; self.window.width];
        let first = self.window.place(0.25, &mut weights) as f64 - 0.25;
        scale.waves.tables(&[line(0), line(1)], |axis, mode| {
            let angle = scale.waves.wavenumber(axis, mode) * self.spacing;
            1.0 / weights
                .iter()
                .enumerate()
                .map(|(cell, weight)| weight * (angle * (first + cell as f64)).cos())
                .sum::<f64>()
        })
    }

    fn interpolate<const N: usize>(&self, lattice: &[[f64; N]], offset: [f64; 2]) -> [f64; N] {
        let mut weights = [[0.0; MAX_WIDTH]; 2];
        let width = self.window.width;
        let [column, row] = [0, 1].map(|axis| {
            self.window.place((offset[axis] - self.low[axis]) / self.spacing, &mut weights[axis][..width]) as usize
        });
        // Summing up the columns first makes the long loop a contiguous one.
        let mut line = [[0.0; N]; MAX_WIDTH];
        for (rise, &weight) in weights[1][..width].iter().enumerate() {
            let values = &lattice[(row + rise) * self.counts[0] + column..][..width];
            crate::numerics::add_scaled(line.as_flattened_mut(), weight, values.as_flattened());
        }
        std::array::from_fn(|field| {
            line.iter().zip(&weights[0][..width]).map(|(sums, weight)| weight * sums[field]).sum()
        })
    }
}

/// The points whose first box is that of level number `first`.
struct TargetGroup {
    first: usize,
    members: Vec<usize>,
    offsets: [Vec<f64>; 2],
    patch: Option<InterpolationLattice>,
    /// For that level and each later one.
    tables: Vec<WaveTables>,
    _memory: Reservation,
}

impl TargetGroup {
    /// `N` fields at each member, from their `series` on the group's levels.
    fn sum<const N: usize>(&self, series: &[[Matrix<f64>; N]]) -> Vec<[f64; N]> {
        let mut sums = vec![[0.0; N]; self.members.len()];
        let levels = self.tables.iter().zip(series);
        let Some(patch) = &self.patch else {
            for (tables, fields) in levels {
                for (field, series) in fields.iter().enumerate() {
                    sums.iter_mut().zip(tables.at_points(series)).for_each(|(sum, value)| sum[field] += value);
                }
            }
            return sums;
        };
        let mut lattice = vec![[0.0; N]; patch.counts[0] * patch.counts[1]];
        for (tables, fields) in levels {
            for (field, series) in fields.iter().enumerate() {
                let values = tables.on_lattice(series);
                lattice.iter_mut().zip(values.as_slice()).for_each(|(sum, value)| sum[field] += value);
            }
        }
        dense::for_chunks(&mut sums, CHUNK, INTERPOLATION_COST * N * self.members.len(), |chunk, sums| {
            for (sum, member) in sums.iter_mut().zip(chunk * CHUNK..) {
                *sum = patch.interpolate(&lattice, [self.offsets[0][member], self.offsets[1][member]]);
            }
        });
        sums
    }
}

/// Scattered points, sorted by the finest box that holds each.
pub(super) struct Targets {
    count: usize,
    groups: Vec<TargetGroup>,
}

impl Targets {
    /// Prepares for points at these `offsets` from the centre of the boxes.
    pub(super) fn new(offsets: &[[f64; 2]], scales: &[LevelBox], accuracy: f64, budget: &Arc<Budget>) -> Result<Self> {
        let mut members = vec![Vec::new(); scales.len()];
        for (index, &offset) in offsets.iter().enumerate() {
            if let Some(first) = scales.iter().position(|scale| scale.holds(offset)) {
                members[first].push(index);
            }
        }
        let mut groups = Vec::new();
        for (first, members) in members.into_iter().enumerate().filter(|(_, members)| !members.is_empty()) {
            let offsets = [0, 1].map(|axis| members.iter().map(|&index| offsets[index][axis]).collect::<Vec<_>>());
            let scales = &scales[first..];
            // A lattice pays once it has fewer than half as many columns as there are points.
            let patch = Some(InterpolationLattice::new(&offsets, &scales[0], accuracy))
                .filter(|patch| 2 * patch.counts[0] < members.len());
            let [across, up] = patch.as_ref().map_or([members.len(); 2], |patch| patch.counts);
            let waves: usize =
                scales.iter().map(|scale| across * scale.waves.highest[0] + up * scale.waves.highest[1]).sum();
            let lattice = if patch.is_some() { NUMBERS_PER_POINT * across * up } else { 0 };
            let memory = budget.reserve::<f64>("the volume flow at these points", (2 * waves + lattice) as f64)?;
            let tables = |scale: &LevelBox| match &patch {
                Some(patch) => patch.tables(scale),
                None => scale.waves.tables(&offsets, |_, _| 1.0),
            };
            let tables = scales.iter().map(tables).collect();
            groups.push(TargetGroup { first, members, offsets, patch, tables, _memory: memory });
        }
        Ok(Self { count: offsets.len(), groups })
    }

    /// The first level that any point needs.
    pub(super) fn first_level(&self) -> usize {
        self.groups.first().map_or(usize::MAX, |group| group.first)
    }

    /// `N` fields at each point, from their `series` on each level from the [first](Self::first_level) on.
    pub(super) fn sum<const N: usize>(&self, series: &[[Matrix<f64>; N]]) -> Vec<[f64; N]> {
        let mut values = vec![[0.0; N]; self.count];
        for group in &self.groups {
            let sums = group.sum(&series[group.first - self.first_level()..]);
            group.members.iter().zip(sums).for_each(|(&index, sum)| values[index] = sum);
        }
        values
    }
}
