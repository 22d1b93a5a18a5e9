//! Products with several columns at once, which go through the rows in tiles.

use std::ops::Range;

use replicarlo_numerics::algebra::Matrix;
use replicarlo_numerics::lanes::Lanes;
use replicarlo_numerics::vectorised;

/// The same rows of a matrix that is stored column after column.
#[derive(Clone, Copy)]
pub(super) struct Columns<'a, V> {
    entries: &'a [V],
    stride: usize,
    len: usize,
}

impl<'a, V> Columns<'a, V> {
    /// All of its `n` rows.
    #[inline(always)]
    pub(super) fn new(entries: &'a [V], n: usize) -> Self {
        Self { entries, stride: n, len: n }
    }

    #[inline(always)]
    pub(super) fn rows(self, rows: Range<usize>) -> Self {
        let entries = self.entries.get(rows.start..).unwrap_or_default();
        Self { entries, stride: self.stride, len: rows.len() }
    }

    /// Without its first `count` columns.
    #[inline(always)]
    pub(super) fn skip(self, count: usize) -> Self {
        Self { entries: &self.entries[count * self.stride..], ..self }
    }

    #[inline(always)]
    pub(super) fn get(&self, j: usize) -> &'a [V] {
        &self.entries[j * self.stride..][..self.len]
    }
}

/// `out` = `start` + the sum of the first of `columns`, each times its weight.
pub(super) fn combine<V: Lanes>(
    start: Option<&[V]>,
    weights: &[V],
    columns: Columns<V>,
    out: &mut [V],
) {
    vectorised!(V, { Combination::<V, ADDED> { start, weights, columns }.write(out) })
}

/// `out` = `from` less that sum.
pub(super) fn remainder<V: Lanes>(from: &[V], weights: &[V], columns: Columns<V>, out: &mut [V]) {
    vectorised!(V, {
        Combination::<V, SUBTRACTED> { start: Some(from), weights, columns }.write(out)
    })
}

/// `out` = the sum of the squares of `columns`, each times its weight.
pub(super) fn combine_squares<V: Lanes>(weights: &[V], columns: Columns<V>, out: &mut [V]) {
    vectorised!(V, { Combination::<V, SQUARED> { start: None, weights, columns }.write(out) })
}

/// What is done with each weighted column.
const ADDED: u8 = 0;
const SUBTRACTED: u8 = 1;
const SQUARED: u8 = 2;

struct Combination<'a, V, const WAY: u8> {
    start: Option<&'a [V]>,
    weights: &'a [V],
    columns: Columns<'a, V>,
}

impl<V: Lanes, const WAY: u8> Combination<'_, V, WAY> {
    #[inline(always)]
    fn write(self, out: &mut [V]) {
        let mut i = 0;
        while i < out.len() {
            i += match out.len() - i {
                8.. if V::REGISTERS >= 16 => self.rows::<8>(i, out),
                4.. => self.rows::<4>(i, out),
                _ => self.rows::<1>(i, out),
            };
        }
    }

    /// Writes `R` rows from `first` on. Returns `R`.
    #[inline(always)]
    fn rows<const R: usize>(&self, first: usize, out: &mut [V]) -> usize {
        let mut sums = [V::splat(0.0); R];
        if let Some(start) = self.start {
            sums.copy_from_slice(&start[first..][..R]);
        }
        for (j, &weight) in self.weights.iter().enumerate() {
            let entries = &self.columns.entries[j * self.columns.stride + first..][..R];
            for r in 0..R {
                sums[r] = match WAY {
                    ADDED => weight.mul_add(entries[r], sums[r]),
                    SUBTRACTED => (-weight).mul_add(entries[r], sums[r]),
                    _ => (weight * entries[r]).mul_add(weight * entries[r], sums[r]),
                };
            }
        }
        out[first..][..R].copy_from_slice(&sums);
        R
    }
}

/// Adds the lower triangle of X'WX to `out`, for the diagonal W that holds `weights`.
pub(super) fn add_gram<V: Lanes>(columns: Columns<V>, weights: &[V], out: &mut Matrix<V>) {
    /// `C` columns from `first` on, with `n` rows.
    #[inline(always)]
    fn tile<V, const C: usize>(columns: Columns<'_, V>, n: usize, first: usize) -> [&[V]; C] {
        let mut tile = [&columns.entries[..n]; C];
        for (c, column) in tile.iter_mut().enumerate() {
            *column = &columns.get(first + c)[..n];
        }
        tile
    }

    #[inline(always)]
    fn add<V: Lanes>(sums: &[V], out: &mut [V]) {
        for (out, &sum) in out[..sums.len()].iter_mut().zip(sums) {
            *out += sum;
        }
    }

    /// The triangle of `C` columns from `first` on. Returns `C`.
    #[inline(always)]
    fn triangle<V: Lanes, const C: usize>(
        columns: Columns<V>,
        weights: &[V],
        first: usize,
        out: &mut Matrix<V>,
    ) -> usize {
        let x = tile::<V, C>(columns, weights.len(), first);
        let mut sums = [[V::splat(0.0); C]; C];
        for (i, &weight) in weights.iter().enumerate() {
            for j in 0..C {
                let weighted = weight * x[j][i];
                for k in 0..j + 1 {
                    sums[j][k] = weighted.mul_add(x[k][i], sums[j][k]);
                }
            }
        }
        for (j, sums) in sums.iter().enumerate() {
            add(sums, &mut out.row_mut(first + j)[first..]);
        }
        C
    }

    vectorised!(V, {
        let (n, p) = (weights.len(), out.rows());
        let mut first = 0;
        while first < p {
            let width = match p - first {
                4.. => triangle::<V, 4>(columns, weights, first, out),
                3 => triangle::<V, 3>(columns, weights, first, out),
                2 => triangle::<V, 2>(columns, weights, first, out),
                _ => triangle::<V, 1>(columns, weights, first, out),
            };
            // Only a full tile has rows below it.
            for j in first + width..p {
                let (x, below) = (tile::<V, 4>(columns, n, first), &columns.get(j)[..n]);
                let mut sums = [V::splat(0.0); 4];
                for i in 0..n {
                    let weighted = weights[i] * below[i];
                    for k in 0..4 {
                        sums[k] = weighted.mul_add(x[k][i], sums[k]);
                    }
                }
                add(&sums, &mut out.row_mut(j)[first..]);
            }
            first += width;
        }
    })
}
