//! Products of matrices in lanes.

use std::ops::Range;

use crate::lanes::Lanes;
use crate::vectorised;

use super::Matrix;
use super::tile::{TILE_COLUMNS, TILE_ROWS, Window, block_rows, pieces, store, with_constant};

/// So much of each row is taken at a time, so that a strip's rows stay in the first cache.
const STRETCH_BYTES: usize = 4 << 10;
/// A matrix larger than this is read a few rows at a time, which a CPU can fetch ahead.
const CACHED_BYTES: usize = 256 << 10;
const STREAMED_ROWS: usize = 8;

/// `out` = A B'.
pub fn cross<V: Lanes>(a: &Matrix<V>, b: &Matrix<V>, out: &mut Matrix<V>) {
    product(a, b, false, out);
}

/// The lower triangle of A A'. The rest of `out` holds nothing of use.
pub fn gram<V: Lanes>(a: &Matrix<V>, out: &mut Matrix<V>) {
    product(a, a, true, out);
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
    /// Adds `rows` to the sums of `C` columns from `j` on.
    #[inline(always)]
    fn columns<V: Lanes, const C: usize>(
        weights: &[V],
        a: &Matrix<V>,
        rows: Range<usize>,
        j: usize,
        out: &mut [V],
    ) {
        let (mut sums, out) = ([V::splat(0.0); C], &mut out[j..][..C]);
        if rows.start > 0 {
            sums.copy_from_slice(out);
        }
        for (i, weight) in rows.clone().zip(&weights[rows]) {
            let entries = &a.entries[i * a.columns + j..][..C];
            for c in 0..C {
                sums[c] = weight.mul_add(entries[c], sums[c]);
            }
        }
        out.copy_from_slice(&sums);
    }
    vectorised!(V, {
        if weights.is_empty() {
            out[..a.columns].fill(V::splat(0.0));
        }
        let is_cached = size_of_val(a.entries()) <= CACHED_BYTES;
        let (usual, most) = (V::REGISTERS / 2, 3 * V::REGISTERS / 4);
        for rows in pieces(weights.len(), if is_cached { weights.len() } else { STREAMED_ROWS }) {
            let mut j = 0;
            while j < a.columns {
                let count = if a.columns - j <= most { a.columns - j } else { usual };
                with_constant!(C = count, [1 2 3 4 5 6 7 8 9 10 11 12], {
                    columns::<V, C>(weights, a, rows.clone(), j, out)
                });
                j += count;
            }
        }
    })
}

/// A B', or only its `lower` triangle.
fn product<V: Lanes>(a: &Matrix<V>, b: &Matrix<V>, lower: bool, out: &mut Matrix<V>) {
    vectorised!(V, {
        assert!(a.columns == b.columns && (out.rows, out.columns) == (a.rows, b.rows));
        if a.columns == 0 {
            out.entries.fill(V::splat(0.0));
        }
        let tallest = if V::REGISTERS < 16 { 2 } else { TILE_ROWS };
        for block in pieces(b.rows, block_rows::<V>(b.columns)) {
            let mut i = if lower { block.start } else { 0 };
            while i < a.rows {
                let rows = tallest.min(a.rows - i);
                let columns = block.start..if lower { block.end.min(i) } else { block.end };
                for stretch in pieces(a.columns, STRETCH_BYTES / size_of::<V>()) {
                    with_constant!(R = rows, [1 2 3 4], {
                        let strip = Strip::<V, R>::new(a, i, stretch);
                        strip.multiply(b, columns.clone(), out);
                        if lower && i < block.end {
                            strip.square(out);
                        }
                    })
                }
                i += rows;
            }
        }
    })
}

/// A stretch of `R` rows of A, from row `i` on. Its products add to those of the stretch before.
struct Strip<'a, V, const R: usize> {
    rows: Window<'a, V, R>,
    i: usize,
    stretch: Range<usize>,
}

impl<'a, V: Lanes, const R: usize> Strip<'a, V, R> {
    #[inline(always)]
    fn new(a: &'a Matrix<V>, i: usize, stretch: Range<usize>) -> Self {
        let rows = Window::new(&a.entries, i * a.columns + stretch.start, a.columns, stretch.len());
        Self { rows, i, stretch }
    }

    /// Its products with the rows of B that are these `columns` of `out`.
    #[inline(always)]
    fn multiply(&self, b: &Matrix<V>, columns: Range<usize>, out: &mut Matrix<V>) {
        let mut j = columns.start;
        while j < columns.end {
            j += match columns.end - j {
                4.. if R * 4 <= V::REGISTERS / 2 => self.tile::<4>(b, j, out),
                3 | 5.. if V::REGISTERS >= 16 => self.tile::<TILE_COLUMNS>(b, j, out),
                2.. => self.tile::<2>(b, j, out),
                _ => self.tile::<1>(b, j, out),
            };
        }
    }

    /// The lower triangle of its products with itself.
    #[inline(always)]
    fn square(&self, out: &mut Matrix<V>) {
        let mut sums = self.load::<R>(self.i, out);
        self.rows.accumulate_triangle(&mut sums);
        self.store(&sums, self.i, out);
    }

    /// Its products with `C` rows of B, from row `j` on. Returns `C`.
    #[inline(always)]
    fn tile<const C: usize>(&self, b: &Matrix<V>, j: usize, out: &mut Matrix<V>) -> usize {
        let (first, len) = (j * b.columns + self.stretch.start, self.stretch.len());
        let mut sums = self.load::<C>(j, out);
        self.rows.accumulate(Window::new(&b.entries, first, b.columns, len), &mut sums);
        self.store(&sums, j, out);
        C
    }

    #[inline(always)]
    fn load<const C: usize>(&self, j: usize, out: &Matrix<V>) -> [[V; C]; R] {
        let mut sums = [[V::splat(0.0); C]; R];
        if self.stretch.start > 0 {
            for (r, sums) in sums.iter_mut().enumerate() {
                sums.copy_from_slice(&out.entries[(self.i + r) * out.columns + j..][..C]);
            }
        }
        sums
    }

    #[inline(always)]
    fn store<const C: usize>(&self, sums: &[[V; C]; R], j: usize, out: &mut Matrix<V>) {
        store(sums, &mut out.entries, self.i * out.columns + j, out.columns);
    }
}
