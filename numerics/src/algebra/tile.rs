//! Tiles: the few sums of a product that advance together in registers.
//!
//! Every sum is one chain of multiply-adds in the order of its index, so tiles change the speed and
//! never the bits. A tile of fewer than eight registers waits for its own multiply-adds.

use std::ops::Range;

use crate::lanes::Lanes;
use crate::vectorised;

/// A tile's 12 sums and its operands just fit the 16 registers of AVX2.
pub(super) const TILE_ROWS: usize = 4;
pub(super) const TILE_COLUMNS: usize = 3;
/// About so much of the right factor stays in the second cache while the left factor streams past.
const BLOCK_BYTES: usize = 256 << 10;

/// Evaluates `body` with the constant `N` equal to `count`, which must be one of those listed.
macro_rules! with_constant {
    ($N:ident = $count:expr, [$($value:literal)*], $body:expr) => {
        match $count {
            $($value => {
                const $N: usize = $value;
                $body
            })*
            _ => unreachable!("no tile has that size"),
        }
    };
}
pub(super) use with_constant;

/// How many rows of `len` vectors make a block of the right factor: a multiple of every tile.
#[inline(always)]
pub(super) fn block_rows<V>(len: usize) -> usize {
    12 * ((BLOCK_BYTES / size_of::<[V; 12]>()) >> (len | 1).ilog2()).max(1)
}

/// `0..len` in pieces of `step`. It is `step_by` without the division, which small products notice.
#[inline(always)]
pub(super) fn pieces(len: usize, step: usize) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let start = end;
            end = len.min(start + step);
            (start < len).then_some(start..end)
        },
    )
}

/// Writes a tile from `out[first]` on, with `stride` between its rows.
#[inline(always)]
pub(super) fn store<V: Lanes, const R: usize, const C: usize>(
    sums: &[[V; C]; R],
    out: &mut [V],
    first: usize,
    stride: usize,
) {
    // The stride is that of allocated rows, so this cannot overflow.
    let out = &mut out[first..first + (R - 1) * stride + C];
    for (r, sums) in sums.iter().enumerate() {
        // SAFETY: the last row ends where `out` does.
        unsafe { out.get_unchecked_mut(r * stride..r * stride + C) }.copy_from_slice(sums);
    }
}

/// Multiplies an R x D constant matrix, given as its `columns`, by each of `count` vectors, which
/// begin `strides[0]` apart. Adds `start`, and writes rows that begin `strides[1]` apart.
///
/// With so few columns, a loop over them or a check for each vector would cost as much as they do.
pub(super) fn short_products<V: Lanes, const R: usize, const D: usize>(
    columns: &[[f64; R]; D],
    start: &[V; R],
    (vectors, count): (&[V], usize),
    out: &mut [V],
    strides: [usize; 2],
) {
    vectorised!(V, {
        let Some(last) = count.checked_sub(1) else { return };
        // The strides are those of allocated rows, so these cannot overflow.
        assert!(last * strides[0] + D <= vectors.len() && (R - 1) * strides[1] + last < out.len());
        for j in 0..count {
            let mut sums = *start;
            for (t, column) in columns.iter().enumerate() {
                // SAFETY: the largest index was checked above.
                let x = unsafe { *vectors.get_unchecked(j * strides[0] + t) };
                for (sum, &constant) in sums.iter_mut().zip(column) {
                    *sum = V::splat(constant).mul_add(x, *sum);
                }
            }
            for (r, &sum) in sums.iter().enumerate() {
                // SAFETY: likewise.
                unsafe { *out.get_unchecked_mut(r * strides[1] + j) = sum };
            }
        }
    })
}

/// `len` entries from each of `N` rows of a matrix. Its bounds are checked once: for a small
/// model, checking each row would cost as much as the arithmetic.
#[derive(Clone, Copy)]
pub(super) struct Window<'a, V, const N: usize> {
    entries: &'a [V],
    stride: usize,
    len: usize,
}

impl<'a, V: Lanes, const N: usize> Window<'a, V, N> {
    #[inline(always)]
    pub(super) fn new(entries: &'a [V], first: usize, stride: usize, len: usize) -> Self {
        // The strides and lengths are those of allocated rows, so this cannot overflow.
        Self { entries: &entries[first..first + (N - 1) * stride + len], stride, len }
    }

    /// Adds to `sums[r][c]` the product of row r with row c of `other`.
    #[inline(always)]
    pub(super) fn accumulate<const C: usize>(
        self,
        other: Window<'_, V, C>,
        sums: &mut [[V; C]; N],
    ) {
        for t in 0..self.len.min(other.len) {
            for (r, sums) in sums.iter_mut().enumerate() {
                for (c, sum) in sums.iter_mut().enumerate() {
                    // SAFETY: `r` and `c` count the windows' rows, and `t` is below both lengths.
                    *sum = unsafe { self.at(r, t).mul_add(other.at(c, t), *sum) };
                }
            }
        }
    }

    /// Adds to `sums[r][c]` the product of rows r and c, where c is at most r.
    #[inline(always)]
    pub(super) fn accumulate_triangle(self, sums: &mut [[V; N]; N]) {
        for t in 0..self.len {
            for (r, sums) in sums.iter_mut().enumerate() {
                for (c, sum) in sums.iter_mut().enumerate() {
                    if c <= r {
                        // SAFETY: `r` and `c` count the rows, and `t` is below the length.
                        *sum = unsafe { self.at(r, t).mul_add(self.at(c, t), *sum) };
                    }
                }
            }
        }
    }

    /// Adds to `sums[r][c]` the product of row r of a constant matrix, given as its `columns`, with
    /// row c.
    #[inline(always)]
    pub(super) fn accumulate_constant<const R: usize>(
        self,
        columns: &[[f64; R]],
        sums: &mut [[V; N]; R],
    ) {
        for (t, column) in columns[..self.len].iter().enumerate() {
            for (sums, &constant) in sums.iter_mut().zip(column) {
                for (c, sum) in sums.iter_mut().enumerate() {
                    // SAFETY: `c` counts the rows, and `t` is below the length.
                    *sum = V::splat(constant).mul_add(unsafe { self.at(c, t) }, *sum);
                }
            }
        }
    }

    /// # Safety
    ///
    /// `row` must be below `N`, and `t` below the length.
    #[inline(always)]
    unsafe fn at(self, row: usize, t: usize) -> V {
        // SAFETY: the index is then within the slice that `new` took.
        unsafe { *self.entries.get_unchecked(row * self.stride + t) }
    }
}
