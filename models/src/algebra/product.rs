//! Products of matrices in lanes.
//!
//! Every entry is one chain of multiply-adds in the order of its index, so tiles change the speed
//! and never the bits.

use std::ops::Range;

use replicarlo_common::lanes::Lanes;
use replicarlo_common::vectorised;

use super::Matrix;

/// A tile's 12 sums and its operands just fit the 16 registers of AVX2.
pub(super) const TILE_ROWS: usize = 4;
pub(super) const TILE_COLUMNS: usize = 3;
/// So much of the left factor stays in the second cache while the right factor streams past.
const BLOCK_BYTES: usize = 256 << 10;

/// An entry of a left factor: a constant, or a vector.
pub(super) trait Entry<V>: Copy {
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
    #[inline(always)]
    fn widen(self) -> V {
        V::splat(self.0)
    }
}

/// A constant matrix A whose products skip the zeros that begin and end its rows.
#[derive(Debug, Clone)]
pub(crate) struct Banded {
    matrix: Matrix<Constant>,
    /// The columns in use, for each tile of rows.
    spans: Vec<Range<usize>>,
}

impl Banded {
    pub(crate) fn new(a: &Matrix<f64>) -> Self {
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
    #[inline(always)]
    pub(crate) fn apply<V: Lanes>(&self, x: &[V], out: &mut [V]) {
        self.product(x, 1, None, out);
    }

    /// `out` = A B', less `shift[i]` throughout row i.
    #[inline(always)]
    pub(crate) fn cross<V: Lanes>(&self, b: &Matrix<V>, shift: Option<&[V]>, out: &mut Matrix<V>) {
        self.product(&b.entries, b.rows, shift, &mut out.entries);
    }

    #[inline(always)]
    fn product<V: Lanes>(&self, b: &[V], b_rows: usize, shift: Option<&[V]>, out: &mut [V]) {
        let (a, spans) = (&self.matrix, Some(&self.spans[..]));
        Product { a, spans, b, b_rows, shift, lower: false }.write(out);
    }
}

/// `out` = A B'.
#[inline(always)]
pub(crate) fn cross<V: Lanes>(a: &Matrix<V>, b: &Matrix<V>, out: &mut Matrix<V>) {
    let (b, b_rows) = (&b.entries[..], b.rows);
    Product { a, spans: None, b, b_rows, shift: None, lower: false }.write(&mut out.entries);
}

/// The lower triangle of A A'. The rest of `out` holds nothing of use.
#[inline(always)]
pub(crate) fn gram<V: Lanes>(a: &Matrix<V>, out: &mut Matrix<V>) {
    let (b, b_rows) = (&a.entries[..], a.rows);
    Product { a, spans: None, b, b_rows, shift: None, lower: true }.write(&mut out.entries);
}

/// a'b.
#[inline(always)]
pub(crate) fn dot<V: Lanes>(a: &[V], b: &[V]) -> V {
    let mut sum = V::splat(0.0);
    for (a, b) in a.iter().zip(b) {
        sum = a.mul_add(*b, sum);
    }
    sum
}

/// `out` = A'w: the sum of A's rows, each times its weight.
pub(crate) fn combine<V: Lanes>(weights: &[V], a: &Matrix<V>, out: &mut [V]) {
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
                8.. => columns::<V, 8>(weights, a, j, out),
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
            let row_bytes = (self.a.columns * size_of::<A>()).next_power_of_two();
            let block = (BLOCK_BYTES >> row_bytes.ilog2()).max(TILE_ROWS);
            let mut first = 0;
            while first < self.a.rows {
                let end = self.a.rows.min(first + block);
                let columns = if self.lower { end } else { self.b_rows };
                let mut j = 0;
                while j < columns {
                    j += match columns - j {
                        TILE_COLUMNS.. => self.strip::<TILE_COLUMNS>(first..end, j, out),
                        _ => self.strip::<1>(first..end, j, out),
                    };
                }
                first = end;
            }
        })
    }

    /// Writes `C` columns from `j` on, in `rows`, and returns `C`.
    #[inline(always)]
    fn strip<const C: usize>(&self, rows: Range<usize>, j: usize, out: &mut [V]) -> usize {
        let mut i = if self.lower { rows.start.max(j) } else { rows.start };
        while i < rows.end {
            i += match rows.end - i {
                TILE_ROWS.. => self.tile::<TILE_ROWS, C>(i, j, out),
                2.. => self.tile::<2, C>(i, j, out),
                _ => self.tile::<1, C>(i, j, out),
            };
        }
        C
    }

    /// Writes `R` rows from `i` on, in `C` columns from `j` on, and returns `R`.
    #[inline(always)]
    fn tile<const R: usize, const C: usize>(&self, i: usize, j: usize, out: &mut [V]) -> usize {
        let depth = self.a.columns;
        let span = self.spans.map_or(0..depth, |spans| spans[i / TILE_ROWS].clone());
        let mut sums = [[V::splat(0.0); C]; R];
        if let Some(shift) = self.shift {
            for r in 0..R {
                sums[r] = [-shift[i + r]; C];
            }
        }
        accumulate(&self.a.entries[i * depth..], &self.b[j * depth..], depth, span, &mut sums);
        for (r, sums) in sums.iter().enumerate() {
            out[(i + r) * self.b_rows + j..][..C].copy_from_slice(sums);
        }
        R
    }
}

/// Adds to `sums[r][c]` the product of row r of `a` and row c of `b`, within the columns `span`.
#[inline(always)]
pub(super) fn accumulate<V: Lanes, A: Entry<V>, const R: usize, const C: usize>(
    a: &[A],
    b: &[V],
    stride: usize,
    span: Range<usize>,
    sums: &mut [[V; C]; R],
) {
    let (a, b) = (rows::<A, R>(a, stride, &span), rows::<V, C>(b, stride, &span));
    for t in 0..span.len() {
        for r in 0..R {
            let entry = a[r][t].widen();
            for c in 0..C {
                sums[r][c] = entry.mul_add(b[c][t], sums[r][c]);
            }
        }
    }
}

/// Slices of one known length, which spare the inner loop its bounds checks.
#[inline(always)]
fn rows<'a, T, const N: usize>(
    entries: &'a [T],
    stride: usize,
    span: &Range<usize>,
) -> [&'a [T]; N] {
    let mut rows = [&entries[..0]; N];
    for (i, row) in rows.iter_mut().enumerate() {
        *row = &entries[i * stride + span.start..][..span.len()];
    }
    rows
}
