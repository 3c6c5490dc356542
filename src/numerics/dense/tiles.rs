//! Products that are small or narrow, one tile of registers at a time.
//!
//! `cargo bench -- products` times this kernel against faer's at the shapes that runs use.

use faer::{Accum, ContiguousFwd, MatMut, MatRef};
use pulp::{Simd, WithSimd};

/// The vectors down a tile and the columns across it. With their operands they fit in sixteen registers.
const HEIGHT: usize = 2;
const WIDTH: usize = 6;
/// The most terms that are summed in one visit to a tile.
const DEPTH: usize = 128;
/// Beyond so many columns, a contiguous copy of the left factor pays for itself.
pub(super) const NARROW: usize = 16;
/// A left factor of more bytes does not stay in the cache, and is fetched a quarter of this ahead.
const CACHED: usize = 256 << 10;
/// Bytes in a cache line.
const LINE: usize = 64;
/// With fewer terms to a visit, loading and storing the tile would take longer than its sums.
const LEAST_DEPTH: usize = 16;

type ColumnMajor<'a, T> = MatRef<'a, T, usize, usize, ContiguousFwd>;
type ColumnMajorMut<'a, T> = MatMut<'a, T, usize, usize, ContiguousFwd>;

/// A scalar's vectors in any instruction set.
pub(super) trait Lanes: Copy + Default {
    type Register<S: Simd>: Copy;
    /// This number in every lane.
    fn splat<S: Simd>(self, simd: S) -> Self::Register<S>;
    /// `first · second + addend`.
    fn fused<S: Simd>(
        simd: S,
        first: Self::Register<S>,
        second: Self::Register<S>,
        addend: Self::Register<S>,
    ) -> Self::Register<S>;
    /// The whole vectors at the start of `values`.
    fn vectors<S: Simd>(values: &[Self]) -> &[Self::Register<S>];
    /// Replaces the vector `index` of `values`, which may be cut short by their end.
    fn update<S: Simd>(
        simd: S,
        values: &mut [Self],
        index: usize,
        new: impl Fn(Self::Register<S>) -> Self::Register<S>,
    );
}

macro_rules! lanes {
    ($scalar:ty, $vector:ident, $splat:ident, $fused:ident, $cut:ident, $cut_mut:ident, $load:ident, $store:ident) => {
        impl Lanes for $scalar {
            type Register<S: Simd> = S::$vector;

            #[inline(always)]
            fn splat<S: Simd>(self, simd: S) -> S::$vector {
                simd.$splat(self)
            }

            #[inline(always)]
            fn fused<S: Simd>(simd: S, first: S::$vector, second: S::$vector, addend: S::$vector) -> S::$vector {
                simd.$fused(first, second, addend)
            }

            #[inline(always)]
            fn vectors<S: Simd>(values: &[Self]) -> &[S::$vector] {
                S::$cut(values).0
            }

            #[inline(always)]
            fn update<S: Simd>(simd: S, values: &mut [Self], index: usize, new: impl Fn(S::$vector) -> S::$vector) {
                let (whole, rest) = S::$cut_mut(values);
                match whole.get_mut(index) {
                    Some(vector) => *vector = new(*vector),
                    None => simd.$store(rest, new(simd.$load(rest))),
                }
            }
        }
    };
}
lanes!(f32, f32s, splat_f32s, mul_add_e_f32s, as_simd_f32s, as_mut_simd_f32s, partial_load_f32s, partial_store_f32s);
lanes!(f64, f64s, splat_f64s, mul_add_e_f64s, as_simd_f64s, as_mut_simd_f64s, partial_load_f64s, partial_store_f64s);

/// Replaces `target` by `scale · left · right`, or adds that to it. The factors are not empty.
pub(super) fn multiply<T: Lanes>(
    target: ColumnMajorMut<'_, T>,
    mode: Accum,
    left: MatRef<'_, T>,
    right: MatRef<'_, T>,
    scale: T,
) {
    pulp::Arch::new().dispatch(TiledProduct { target, add: mode == Accum::Add, left, right, scale });
}

/// The arguments of [`multiply`], as a job for any instruction set.
struct TiledProduct<'a, T> {
    target: ColumnMajorMut<'a, T>,
    add: bool,
    left: MatRef<'a, T>,
    right: MatRef<'a, T>,
    scale: T,
}

impl<T: Lanes> WithSimd for TiledProduct<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let left = self.left;
        let right = self.right;
        let rows = left.nrows();
        let terms = left.ncols();
        let lanes = size_of::<T::Register<S>>() / size_of::<T>();
        assert!(self.target.shape() == (rows, right.ncols()) && right.nrows() == terms, "the factors do not match");
        let stored = left.try_as_col_major();
        let column_bytes = rows * size_of::<T>();
        let streamed = stored.filter(|_| column_bytes * terms > CACHED && right.ncols() <= NARROW);
        let depth = if streamed.is_some() { (CACHED / 4 / column_bytes).clamp(LEAST_DEPTH, DEPTH) } else { DEPTH };
        let mut copy = Vec::new();
        for first in (0..terms).step_by(depth) {
            let count = depth.min(terms - first);
            let mut ahead = Prefetcher { left: streamed, column: first + count, row: 0 };
            for row in (0..rows).step_by(HEIGHT * lanes) {
                let height = (HEIGHT * lanes).min(rows - row);
                let padded = height.next_multiple_of(lanes);
                let panel = match stored {
                    Some(stored) if padded == height && right.ncols() <= NARROW => {
                        stored.submatrix(row, first, height, count)
                    }
                    // The same as the last arm, but a constant height lets the copy unroll.
                    _ if padded == HEIGHT * lanes && padded == height => {
                        pack(left.submatrix(row, first, HEIGHT * lanes, count), HEIGHT * lanes, &mut copy)
                    }
                    _ => pack(left.submatrix(row, first, height, count), padded, &mut copy),
                };
                let strip =
                    RowStrip { row, height, panel, right: right.subrows(first, count), add: self.add || first > 0 };
                match padded / lanes {
                    1 => self.strip::<S, 1>(simd, strip, &mut ahead),
                    _ => self.strip::<S, HEIGHT>(simd, strip, &mut ahead),
                }
            }
        }
    }
}

/// Some rows of the target, and the terms that they get in one visit.
#[derive(Clone, Copy)]
struct RowStrip<'a, T> {
    row: usize,
    height: usize,
    /// Those rows of the left factor, padded to whole vectors.
    panel: ColumnMajor<'a, T>,
    right: MatRef<'a, T>,
    add: bool,
}

impl<T: Lanes> TiledProduct<'_, T> {
    #[inline(always)]
    fn strip<S: Simd, const VECTORS: usize>(&mut self, simd: S, strip: RowStrip<'_, T>, ahead: &mut Prefetcher<'_, T>) {
        let columns = strip.right.ncols();
        let mut column = 0;
        let share = (strip.height * strip.right.nrows()).div_ceil(columns.div_ceil(WIDTH));
        while column < columns {
            ahead.fetch(share);
            // A thin tile waits on its own sums, so the last two are of about equal width.
            column += match columns - column {
                1 => self.tile::<S, VECTORS, 1>(simd, strip, column),
                2 => self.tile::<S, VECTORS, 2>(simd, strip, column),
                3 => self.tile::<S, VECTORS, 3>(simd, strip, column),
                4 | 7 | 8 => self.tile::<S, VECTORS, 4>(simd, strip, column),
                5 | 9 | 10 => self.tile::<S, VECTORS, 5>(simd, strip, column),
                _ => self.tile::<S, VECTORS, WIDTH>(simd, strip, column),
            };
        }
    }

    /// Does `COLUMNS` columns from the `first`, and returns their number.
    #[inline(always)]
    fn tile<S: Simd, const VECTORS: usize, const COLUMNS: usize>(
        &mut self,
        simd: S,
        strip: RowStrip<'_, T>,
        first: usize,
    ) -> usize {
        let zero = T::default().splat(simd);
        let terms = strip.right.nrows();
        let left = strip.panel.submatrix(0, 0, VECTORS * size_of::<T::Register<S>>() / size_of::<T>(), terms);
        let right = strip.right.subcols(first, COLUMNS);
        let mut sums = [[zero; VECTORS]; COLUMNS];
        for term in 0..terms {
            let vectors = T::vectors::<S>(left.col(term).as_slice());
            for (column, sums) in sums.iter_mut().enumerate() {
                let factor = right[(term, column)].splat(simd);
                for (index, sum) in sums.iter_mut().enumerate() {
                    *sum = T::fused(simd, vectors[index], factor, *sum);
                }
            }
        }
        let scale = self.scale.splat(simd);
        for (column, sums) in sums.into_iter().enumerate() {
            let entries = &mut self.target.as_mut().col_mut(first + column).as_slice_mut()[strip.row..][..strip.height];
            for (index, sum) in sums.into_iter().enumerate() {
                T::update(
                    simd,
                    entries,
                    index,
                    #[inline(always)]
                    |old| T::fused(simd, sum, scale, if strip.add { old } else { zero }),
                );
            }
        }
        COLUMNS
    }
}

/// Copies `part` into columns of `rows` entries. What pads them is never stored.
#[inline(always)]
fn pack<'a, T: Lanes>(part: MatRef<'_, T>, rows: usize, copy: &'a mut Vec<T>) -> ColumnMajor<'a, T> {
    copy.resize(rows * part.ncols(), T::default());
    for (index, entries) in copy.chunks_exact_mut(rows).enumerate() {
        let column = part.col(index);
        let entries = &mut entries[..part.nrows()];
        match column.try_as_col_major() {
            Some(column) => entries.copy_from_slice(column.as_slice()),
            None => entries.iter_mut().enumerate().for_each(|(row, entry)| *entry = column[row]),
        }
    }
    MatRef::from_column_major_slice(copy, rows, part.ncols()).try_as_col_major().expect("a slice is contiguous")
}

/// A place in the left factor, beyond the columns in use.
struct Prefetcher<'a, T> {
    left: Option<ColumnMajor<'a, T>>,
    column: usize,
    row: usize,
}

impl<T> Prefetcher<'_, T> {
    /// Asks the cache for so many `entries`, in the order of memory.
    #[inline(always)]
    fn fetch(&mut self, mut entries: usize) {
        while let Some(left) = self.left.filter(|left| entries > 0 && self.column < left.ncols()) {
            let rest = &left.col(self.column).as_slice()[self.row..];
            let count = entries.min(rest.len());
            rest[..count].iter().step_by(LINE / size_of::<T>()).for_each(prefetch);
            entries -= count;
            self.row += count;
            if count == rest.len() {
                self.column += 1;
                self.row = 0;
            }
        }
    }
}

#[inline(always)]
fn prefetch<T>(_entry: &T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::core_arch::x86::Sse::try_new() {
        simd._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(std::ptr::from_ref(_entry).cast());
    }
}
