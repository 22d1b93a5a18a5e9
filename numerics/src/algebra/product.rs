//! Products of matrices in lanes.
//!
//! Every entry is one chain of multiply-adds in the order of its index, so tiles change the speed
//! and never the bits.

use std::ops::Range;

use crate::lanes::Lanes;
use crate::vectorised;

use super::Matrix;

/// A tile's 12 sums and its operands just fit the 16 registers of AVX2.
pub(super) const TILE_ROWS: usize = 4;
pub(super) const TILE_COLUMNS: usize = 3;
/// For the one or two rows that are left over.
const WIDE_TILE_COLUMNS: usize = 4;
/// About so much of the right factor stays in the second cache while the left factor streams past.
const BLOCK_BYTES: usize = 256 << 10;

/// An entry of a left factor: a constant, or a vector.
pub(super) trait Entry<V>: Copy {
    /// Whether a full tile would push one of its sums out to memory, which halves the speed.
    const CROWDS_TILE: bool = false;

    fn widen(self) -> V;
}

impl<V: Lanes> Entry<V> for V {
    #[inline(always)]
    fn widen(self) -> V {
        self
    }
}

#[derive(Debug, Clone, Copy)]
struct Constant(f64);

impl<V: Lanes> Entry<V> for Constant {
    // The compiler broadcasts a constant early, and AVX2 has no register to spare for it.
    const CROWDS_TILE: bool = V::WIDTH <= 4;

    #[inline(always)]
    fn widen(self) -> V {
        V::splat(self.0)
    }
}

/// A constant matrix A whose products skip the zeros that begin and end its rows.
#[derive(Debug, Clone)]
pub struct Banded {
    matrix: Matrix<Constant>,
    /// The columns in use, for each tile of rows.
    spans: Vec<Range<usize>>,
}

impl Banded {
    /// Copies `a` into the order in which products read it.
    pub fn new(a: &Matrix<f64>) -> Self {
        let span = |first: usize| {
            let rows = first..a.rows.min(first + TILE_ROWS);
            let used = |&j: &usize| rows.clone().any(|i| a[(i, j)] != 0.0);
            let start = (0..a.columns).find(used).unwrap_or(0);
            start..(0..a.columns).rfind(used).map_or(0, |last| last + 1)
        };
        Self {
            matrix: Matrix::from_fn(a.rows, a.columns, |i, j| Constant(a[(i, j)])),
            spans: (0..a.rows).step_by(TILE_ROWS).map(span).collect(),
        }
    }

    /// `out` = A x.
    pub fn apply<V: Lanes>(&self, x: &[V], out: &mut [V]) {
        vectorised!(V, {
            let (a, spans) = (&self.matrix, Some(&self.spans[..]));
            Product { a, spans, b: x, b_rows: 1, shift: None, lower: false }.columns(0..1, out);
        })
    }

    /// `out` = A B', less `shift[i]` throughout row i.
    #[inline(always)]
    pub fn cross<V: Lanes>(&self, b: &Matrix<V>, shift: Option<&[V]>, out: &mut Matrix<V>) {
        let (a, spans) = (&self.matrix, Some(&self.spans[..]));
        Product { a, spans, b: &b.entries, b_rows: b.rows, shift, lower: false }
            .write(&mut out.entries);
    }
}

/// `out` = A B'.
#[inline(always)]
pub fn cross<V: Lanes>(a: &Matrix<V>, b: &Matrix<V>, out: &mut Matrix<V>) {
    let (b, b_rows) = (&b.entries[..], b.rows);
    Product { a, spans: None, b, b_rows, shift: None, lower: false }.write(&mut out.entries);
}

/// The lower triangle of A A'. The rest of `out` holds nothing of use.
#[inline(always)]
pub fn gram<V: Lanes>(a: &Matrix<V>, out: &mut Matrix<V>) {
    let (b, b_rows) = (&a.entries[..], a.rows);
    Product { a, spans: None, b, b_rows, shift: None, lower: true }.write(&mut out.entries);
}

/// a'b.
#[inline(always)]
pub fn dot<V: Lanes>(a: &[V], b: &[V]) -> V {
    let mut sum = V::splat(0.0);
    for (a, b) in a.iter().zip(b) {
        sum = a.mul_add(*b, sum);
    }
    sum
}

/// x'x, in four chains so that no addition waits for the one before.
#[inline(always)]
pub fn sum_of_squares<V: Lanes>(x: &[V]) -> V {
    let (fours, rest) = x.as_chunks::<4>();
    let mut sums = [V::splat(0.0); 4];
    for four in fours {
        for (sum, x) in sums.iter_mut().zip(four) {
            *sum = x.mul_add(*x, *sum);
        }
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + dot(rest, rest)
}

/// `out` = A'w: the sum of A's rows, each times its weight.
pub fn combine<V: Lanes>(weights: &[V], a: &Matrix<V>, out: &mut [V]) {
    #[inline(always)]
    fn columns<V: Lanes, const C: usize>(
        weights: &[V],
        a: &Matrix<V>,
        j: usize,
        out: &mut [V],
    ) -> usize {
        let mut sums = [V::splat(0.0); C];
        for (i, weight) in weights.iter().enumerate() {
            let entries = &a.entries[i * a.columns + j..][..C];
            for c in 0..C {
                sums[c] = weight.mul_add(entries[c], sums[c]);
            }
        }
        out[j..][..C].copy_from_slice(&sums);
        C
    }
    vectorised!(V, {
        let mut j = 0;
        while j < a.columns {
            j += match a.columns - j {
                8.. if V::REGISTERS >= 16 => columns::<V, 8>(weights, a, j, out),
                4.. => columns::<V, 4>(weights, a, j, out),
                _ => columns::<V, 1>(weights, a, j, out),
            };
        }
    })
}

/// A B', where B's rows are as long as A's.
struct Product<'a, A, V> {
    a: &'a Matrix<A>,
    spans: Option<&'a [Range<usize>]>,
    b: &'a [V],
    b_rows: usize,
    shift: Option<&'a [V]>,
    /// Whether tiles above the diagonal may be skipped.
    lower: bool,
}

impl<A: Entry<V>, V: Lanes> Product<'_, A, V> {
    fn write(self, out: &mut [V]) {
        vectorised!(V, {
            let (rows, depth) = (self.a.rows, self.a.columns);
            assert!(self.b.len() == self.b_rows * depth && out.len() == rows * self.b_rows);
            let tiles = (BLOCK_BYTES / size_of::<[V; TILE_COLUMNS]>()) >> (depth | 1).ilog2();
            let mut j = 0;
            while j < self.b_rows {
                let end = self.b_rows.min(j + tiles.max(1) * TILE_COLUMNS);
                self.columns(j..end, out);
                j = end;
            }
        })
    }

    #[inline(always)]
    fn columns(&self, columns: Range<usize>, out: &mut [V]) {
        let mut i = if self.lower { columns.start - columns.start % TILE_ROWS } else { 0 };
        while i < self.a.rows {
            i += match self.a.rows - i {
                TILE_ROWS.. => self.strip::<TILE_ROWS>(i, columns.clone(), out),
                2.. => self.strip::<2>(i, columns.clone(), out),
                _ => self.strip::<1>(i, columns.clone(), out),
            };
        }
    }

    /// Writes `R` rows from `i` on, in `columns`, and returns `R`.
    #[inline(always)]
    fn strip<const R: usize>(&self, i: usize, columns: Range<usize>, out: &mut [V]) -> usize {
        let depth = self.a.columns;
        let span = self.spans.map_or(0..depth, |spans| spans[i / TILE_ROWS].clone());
        let a = Window::<A, R>::new(&self.a.entries, i * depth + span.start, depth, span.len());
        let mut start = [V::splat(0.0); R];
        if let Some(shift) = self.shift {
            for (start, &shift) in start.iter_mut().zip(&shift[i..][..R]) {
                *start = -shift;
            }
        }
        let (mut j, end) =
            (columns.start, if self.lower { columns.end.min(i + R) } else { columns.end });
        while j < end {
            let (first, out) = (j * depth + span.start, &mut out[i * self.b_rows + j..]);
            // A tile of fewer than eight sums waits for its own multiply-adds.
            j += match end - j {
                2.. if V::REGISTERS < 16 && R < TILE_ROWS => {
                    self.tile::<R, 2>(a, first, start, out)
                }
                _ if V::REGISTERS < 16 => self.tile::<R, 1>(a, first, start, out),
                WIDE_TILE_COLUMNS.. if R < TILE_ROWS => {
                    self.tile::<R, WIDE_TILE_COLUMNS>(a, first, start, out)
                }
                1 => self.tile::<R, 1>(a, first, start, out),
                2 | 4 => self.tile::<R, 2>(a, first, start, out),
                _ if R == TILE_ROWS && A::CROWDS_TILE => self.tile::<R, 2>(a, first, start, out),
                _ => self.tile::<R, TILE_COLUMNS>(a, first, start, out),
            };
        }
        R
    }

    /// Writes the products of `a` with `C` rows of B, from its entry `first` on. Returns `C`.
    #[inline(always)]
    fn tile<const R: usize, const C: usize>(
        &self,
        a: Window<'_, A, R>,
        first: usize,
        start: [V; R],
        out: &mut [V],
    ) -> usize {
        let mut sums = [[V::splat(0.0); C]; R];
        for r in 0..R {
            sums[r] = [start[r]; C];
        }
        a.accumulate(Window::new(self.b, first, a.stride, a.len), &mut sums);
        for (r, sums) in sums.iter().enumerate() {
            out[r * self.b_rows..][..C].copy_from_slice(sums);
        }
        C
    }
}

/// `len` entries from each of `N` rows of a matrix. Its bounds are checked once: for a small
/// model, checking each row would cost as much as the arithmetic.
#[derive(Clone, Copy)]
pub(super) struct Window<'a, T, const N: usize> {
    entries: &'a [T],
    stride: usize,
    len: usize,
}

impl<'a, T: Copy, const N: usize> Window<'a, T, N> {
    #[inline(always)]
    pub(super) fn new(entries: &'a [T], first: usize, stride: usize, len: usize) -> Self {
        // The strides and lengths are those of allocated rows, so this cannot overflow.
        Self { entries: &entries[first..first + (N - 1) * stride + len], stride, len }
    }

    /// Adds to `sums[r][c]` the product of row r with row c of `other`.
    #[inline(always)]
    pub(super) fn accumulate<V: Lanes, const C: usize>(
        self,
        other: Window<'_, V, C>,
        sums: &mut [[V; C]; N],
    ) where
        T: Entry<V>,
    {
        for t in 0..self.len.min(other.len) {
            for (r, sums) in sums.iter_mut().enumerate() {
                for (c, sum) in sums.iter_mut().enumerate() {
                    // SAFETY: `r` and `c` are below the windows' row counts, and `t` is below both
                    // lengths, so both indices are within the slices that `new` took.
                    let (a, b) = unsafe {
                        (
                            self.entries.get_unchecked(r * self.stride + t),
                            other.entries.get_unchecked(c * other.stride + t),
                        )
                    };
                    *sum = a.widen().mul_add(*b, *sum);
                }
            }
        }
    }
}
