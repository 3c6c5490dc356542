//! The sum of every level's series at scattered points.
//!
//! A few points get the plain sums. For many, the levels are summed on one fine lattice and interpolated from there,
//! as in a non-uniform FFT.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::Arc;

use super::level::LevelBox;
use super::waves::{PeriodicModes, WaveTables};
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
/// The numbers held for each point of a lattice: up to seven fields, and one more while it is summed.
const NUMBERS_PER_POINT: usize = 8;

/// A lattice with four points to the shortest wave.
struct InterpolationLattice {
    dimension: usize,
    low: [f64; 3],
    spacing: f64,
    counts: [usize; 3],
    window: SpreadingWindow,
}

impl InterpolationLattice {
    fn new(offsets: &[Vec<f64>], finest: &PeriodicModes, accuracy: f64) -> Self {
        let dimension = finest.dimension;
        let highest = (0..dimension).map(|axis| finest.wavenumber(axis, finest.highest[axis] + 1)).fold(0.0, f64::max);
        let spacing = 0.5 * PI / highest;
        let window = SpreadingWindow::new(accuracy.max(1e-15));
        let margin = (0.5 * window.width as f64 + 1.0) * spacing;
        let mut low = [0.0; 3];
        let mut counts = [1; 3];
        for (axis, offsets) in offsets.iter().enumerate() {
            low[axis] = offsets.iter().copied().fold(f64::INFINITY, f64::min) - margin;
            let high = offsets.iter().copied().fold(f64::NEG_INFINITY, f64::max) + margin;
            counts[axis] = ((high - low[axis]) / spacing) as usize + 2;
        }
        Self { dimension, low, spacing, counts, window }
    }

    /// About the points at which plain sums of the `finest` series cost as much. The sums along x cost those at as
    /// many points as there are columns; those along y as much again; those along z more as the lattice outgrows the series.
    fn cost(&self, finest: &PeriodicModes) -> usize {
        let [across, up, deep] = self.counts;
        let waves = finest.counts();
        2 * across + if self.dimension == 2 { 0 } else { across * up * deep / (waves[1] * waves[2]) }
    }

    /// The waves on the lattice, each divided by what the interpolation will multiply it by.
    fn tables(&self, scale: &LevelBox) -> WaveTables {
        let line =
            |axis: usize| (0..self.counts[axis]).map(|index| self.low[axis] + index as f64 * self.spacing).collect();
        let mut weights = vec![0.0; self.window.width];
        let first = self.window.place(0.25, &mut weights) as f64 - 0.25;
        scale.waves.tables(&(0..self.dimension).map(line).collect::<Vec<_>>(), |axis, mode| {
            let angle = scale.waves.wavenumber(axis, mode) * self.spacing;
            1.0 / weights
                .iter()
                .enumerate()
                .map(|(cell, weight)| weight * (angle * (first + cell as f64)).cos())
                .sum::<f64>()
        })
    }

    fn interpolate<const N: usize>(&self, lattice: &[[f64; N]], offset: [f64; 3]) -> [f64; N] {
        let width = self.window.width;
        let mut weights = [[1.0; MAX_WIDTH]; 3];
        let mut first = [0; 3];
        for axis in 0..self.dimension {
            let place = (offset[axis] - self.low[axis]) / self.spacing;
            first[axis] = self.window.place(place, &mut weights[axis][..width]) as usize;
        }
        // Summing along the other axes first makes the long loop a contiguous one.
        let mut line = [[0.0; N]; MAX_WIDTH];
        for (plane, &share) in weights[2][..width.min(self.counts[2])].iter().enumerate() {
            let row = (first[2] + plane) * self.counts[1] + first[1];
            for (rise, &weight) in weights[1][..width].iter().enumerate() {
                let values = &lattice[(row + rise) * self.counts[0] + first[0]..][..width];
                crate::numerics::add_scaled(line.as_flattened_mut(), share * weight, values.as_flattened());
            }
        }
        from_fn(|field| line.iter().zip(&weights[0][..width]).map(|(sums, weight)| weight * sums[field]).sum())
    }
}

/// The points whose first box is that of level number `first`.
struct TargetGroup {
    first: usize,
    members: Vec<usize>,
    /// Along each axis.
    offsets: Vec<Vec<f64>>,
    patch: Option<InterpolationLattice>,
    /// For that level and each later one.
    tables: Vec<WaveTables>,
    _memory: Reservation,
}

impl TargetGroup {
    /// `N` fields at each member, from their `series` on the levels from number `first` on.
    fn sum<const N: usize>(&self, first: usize, series: &[[Matrix<f64>; N]]) -> Vec<[f64; N]> {
        let mut sums = vec![[0.0; N]; self.members.len()];
        let own_tables = self.tables.iter().skip(first.saturating_sub(self.first));
        let levels = own_tables.zip(series.iter().skip(self.first.saturating_sub(first)));
        if levels.len() == 0 {
            return sums;
        }
        let Some(patch) = &self.patch else {
            for (tables, fields) in levels {
                for (field, series) in fields.iter().enumerate() {
                    sums.iter_mut().zip(tables.at_points(series)).for_each(|(sum, value)| sum[field] += value);
                }
            }
            return sums;
        };
        let mut lattice = vec![[0.0; N]; patch.counts.iter().product()];
        for (tables, fields) in levels {
            for (field, series) in fields.iter().enumerate() {
                let values = tables.on_lattice(series);
                lattice.iter_mut().zip(values.as_slice()).for_each(|(sum, value)| sum[field] += value);
            }
        }
        dense::for_chunks(&mut sums, CHUNK, INTERPOLATION_COST * N * self.members.len(), |chunk, sums| {
            for (sum, member) in sums.iter_mut().zip(chunk * CHUNK..) {
                *sum = patch
                    .interpolate(&lattice, from_fn(|axis| self.offsets.get(axis).map_or(0.0, |line| line[member])));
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
    pub(super) fn new(offsets: &[[f64; 3]], scales: &[LevelBox], accuracy: f64, budget: &Arc<Budget>) -> Result<Self> {
        let mut members = vec![Vec::new(); scales.len()];
        for (index, &offset) in offsets.iter().enumerate() {
            if let Some(first) = scales.iter().position(|scale| scale.holds(offset)) {
                members[first].push(index);
            }
        }
        let mut groups = Vec::new();
        for (first, members) in members.into_iter().enumerate().filter(|(_, members)| !members.is_empty()) {
            let scales = &scales[first..];
            let finest = &scales[0].waves;
            let line = |axis: usize| members.iter().map(|&index| offsets[index][axis]).collect();
            let offsets: Vec<Vec<f64>> = (0..finest.dimension).map(line).collect();
            let patch = Some(InterpolationLattice::new(&offsets, finest, accuracy))
                .filter(|patch| patch.cost(finest) < members.len());
            let counts = patch.as_ref().map_or([members.len(); 3], |patch| patch.counts);
            let in_tables =
                |scale: &LevelBox| (0..3).map(|axis| counts[axis] * scale.waves.highest[axis]).sum::<usize>();
            let waves: usize = scales.iter().map(in_tables).sum();
            let lattice = if patch.is_some() { NUMBERS_PER_POINT * counts.iter().product::<usize>() } else { 0 };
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

    /// `N` fields at each point, from their `series` on some levels from number `first` on.
    pub(super) fn sum<const N: usize>(&self, first: usize, series: &[[Matrix<f64>; N]]) -> Vec<[f64; N]> {
        let mut values = vec![[0.0; N]; self.count];
        for group in &self.groups {
            let sums = group.sum(first, series);
            group.members.iter().zip(sums).for_each(|(&index, sum)| values[index] = sum);
        }
        values
    }
}
